"""The coupling table, and the fault currents that act through it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nearline.physics.constants import Array, ComplexArray
from nearline.physics.facing import Facing


@dataclass(frozen=True, eq=False)
class Coupling:
    """Ohms, screening included, between each stretch of a power line (rows) and of a telecom line (columns).

    The edges are chainages, from 0 to each line's length. The sign follows both lines' directions. Stretches
    are short where the lines are close, so sums over part of one may be interpolated. The hand method's
    table is real.
    """

    power_edges_m: Array
    telecom_edges_m: Array
    ohms: ComplexArray | Array

    def at(self, power_edges_m: Array, telecom_edges_m: Array) -> "Coupling":
        """The table on other edges, with each stretch's coupling spread evenly along it."""

        def shares(old: Array, new: Array) -> Array:
            return np.diff(np.clip((new - old[:-1, None]) / np.diff(old)[:, None], 0, 1))

        columns = self.ohms @ shares(self.telecom_edges_m, telecom_edges_m)
        return Coupling(power_edges_m, telecom_edges_m, shares(self.power_edges_m, power_edges_m).T @ columns)

    def gathered(self, power_m: Array, telecom_edges_m: Array) -> ComplexArray:
        """Ohms between the power line, from its start up to each chainage, and each of other stretches."""
        return Facing.of([self], [0.0]).summed().gathered(power_m, telecom_edges_m)

    def transposed(self) -> "Coupling":
        return Coupling(self.telecom_edges_m, self.power_edges_m, self.ohms.T)

    @cached_property
    def running_size(self) -> Array:
        """The sum of the sizes of all rows up to each power edge."""
        return np.append(0, np.abs(self.ohms).sum(axis=1).cumsum())

    def running_emf_v(self, currents: "FaultCurrents") -> tuple[ComplexArray | Array, ComplexArray | Array]:
        """The EMF gathered from the telecom line's start up to each of its edges, by I₁ and by I₂.

        There is a row for a fault at each power edge. I₂ flows against the chainage, so with the two
        currents in phase the wire's EMF is the first array less the second.
        """
        shape = len(self.power_edges_m), len(self.telecom_edges_m)
        summed: np.ndarray = np.zeros(shape, dtype=self.ohms.dtype)
        summed[1:, 1:] = self.ohms.cumsum(axis=0).cumsum(axis=1)
        from_start, from_end = currents.at(self.power_edges_m)
        return from_start[:, None] * summed, from_end[:, None] * (summed[-1] - summed)


@dataclass(frozen=True, eq=False)
class FaultCurrents:
    """I₁ from the line's start and I₂ from its end, for a fault at each chainage; linear in between.

    `together` is whether the two are known to flow at once, rather than one or the other.
    """

    chainage_m: Array
    from_start_a: Array
    from_end_a: Array
    together: bool = False

    @classmethod
    def constant(cls, length_m: float, current_a: float) -> "FaultCurrents":
        """The same current from either end, one end at a time."""
        return cls(np.array([0, length_m]), np.full(2, float(current_a)), np.full(2, float(current_a)))

    @cached_property
    def content(self) -> tuple[bytes, bool]:
        """Equal for equal currents."""
        return np.array([self.chainage_m, self.from_start_a, self.from_end_a]).tobytes(), self.together

    def at(self, chainage_m: Array) -> tuple[Array, Array]:
        return (
            np.interp(chainage_m, self.chainage_m, self.from_start_a),
            np.interp(chainage_m, self.chainage_m, self.from_end_a),
        )

    def passing(self) -> "FaultCurrents":
        """The most that passes each chainage from either end, for a fault anywhere beyond it."""
        from_start_a = np.maximum.accumulate(self.from_start_a[::-1])[::-1]
        return replace(self, from_start_a=from_start_a, from_end_a=np.maximum.accumulate(self.from_end_a))

    def scaled(self, factor: float) -> "FaultCurrents":
        return replace(self, from_start_a=self.from_start_a * factor, from_end_a=self.from_end_a * factor)

    @cached_property
    def largest_a(self) -> float:
        return float(max(self.from_start_a.max(), self.from_end_a.max()))

    @cached_property
    def is_constant(self) -> bool:
        return not (np.ptp(self.from_start_a) or np.ptp(self.from_end_a))


def resampled(rows: ComplexArray, edges_m: Array, new_edges_m: Array) -> ComplexArray:
    """Rows with a value for each stretch, on other edges. Each value is spread evenly along its stretch."""
    places = np.arange(len(rows) + 1.0)
    return np.diff(Coupling(places, edges_m, rows).gathered(places, new_edges_m), axis=0)
