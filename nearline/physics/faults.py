"""Earth-fault currents along a line, and the search for the worst place of the fault."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import FaultCurrents

# EMFs within this share of each other are as bad.
_PLATEAU = 1e-9


@dataclass(frozen=True)
class SequenceImpedance:
    """Positive- and zero-sequence impedance: a source's in Ω, or a line's in Ω/m."""

    positive: complex
    zero: complex


@dataclass(frozen=True, eq=False)
class Sweep:
    """The EMF for a fault at each chainage, and the worst of them (Rules 2-13)."""

    chainage_m: Array
    emf_v: Array
    worst_v: float
    worst_m: float
    from_start: bool
    current_a: float
    # Whether the worst EMF is that of both currents at once. `current_a` is then I₁.
    both_ends: bool = False


def source_impedance(
    voltage_v: float, single_phase_a: float, three_phase_a: float, x_over_r: float
) -> SequenceImpedance:
    """The network behind a busbar with these fault levels. Valid below 1.5 times the three-phase level."""
    phase_v, turn = voltage_v / math.sqrt(3), complex(1, x_over_r) / math.hypot(1, x_over_r)
    positive = phase_v / three_phase_a
    return SequenceImpedance(positive * turn, (3 * phase_v / single_phase_a - 2 * positive) * turn)


def earth_fault_currents(
    voltage_v: float,
    length_m: float,
    line: SequenceImpedance,
    start: SequenceImpedance | None,
    end: SequenceImpedance | None,
) -> FaultCurrents:
    """3I₀ from each end of a line, for a solid earth fault, with no other path between its two sources."""
    # The currents fall fastest near the ends.
    x = length_m * (1 - np.cos(np.linspace(0, np.pi, 121))) / 2
    positive, zero = np.zeros((2, 2, len(x)), dtype=complex)
    for side, (source, distance) in enumerate(((start, x), (end, length_m - x))):
        if source is not None:
            positive[side] = 1 / (source.positive + line.positive * distance)
            zero[side] = 1 / (source.zero + line.zero * distance)
    total = math.sqrt(3) * voltage_v / (2 / positive.sum(axis=0) + 1 / zero.sum(axis=0))
    from_start, from_end = np.abs(total * zero / zero.sum(axis=0))
    return FaultCurrents(x, from_start, from_end, together=True)


def places_between(edges_m: Array, marks_m: Array) -> Array:
    """Where to try a fault. `marks_m` are the points of a current that varies, and else empty."""
    if not len(marks_m):
        return edges_m
    # A falling current times a rising coupling peaks between the edges.
    places_m = np.interp(np.arange(4 * len(edges_m) - 3) / 4, np.arange(len(edges_m)), edges_m)
    return np.union1d(places_m, np.clip(marks_m, edges_m[0], edges_m[-1]))


def most_through_a(voltage_v: float, length_m: float, line: SequenceImpedance) -> float:
    """The earth-fault current at the far end of a line, were its source infinitely strong."""
    return math.sqrt(3) * voltage_v / abs((2 * line.positive + line.zero) * length_m)


def sweep_fault(edges_m: Array, row_ohms: Array | ComplexArray, currents: FaultCurrents) -> Sweep:
    """The larger of |E₁| and |E₂| for a fault at every place, from a coupling table's row sums.

    Currents that flow together give the wire E₁ − E₂, which is larger still where the power line turns back.
    """
    return sweep_tables(edges_m, row_ohms[None], currents).of(0)


class Sweeps(NamedTuple):
    """The same for several tables. The EMFs are by table, then by E₁, E₂ and E₁ − E₂, then by place."""

    chainage_m: Array
    currents_a: tuple[Array, Array]
    emf_v: Array
    worst_v: Array

    def of(self, table: int) -> Sweep:
        """On a plateau, the worst fault is the one nearest to the end that feeds it."""
        emf_v, worst_v = self.emf_v[table], float(self.worst_v[table])
        is_worst = emf_v >= worst_v / (1 + _PLATEAU)
        way, k = divmod(int(is_worst.argmax()), len(self.chainage_m))
        if way == 1:
            k = len(self.chainage_m) - 1 - int(is_worst[1, ::-1].argmax())
        place_m, current_a = float(self.chainage_m[k]), float(self.currents_a[way == 1][k])
        return Sweep(self.chainage_m, emf_v.max(axis=0), worst_v, place_m, way != 1, current_a, way == 2)


def sweep_tables(edges_m: Array, row_ohms: Array | ComplexArray, currents: FaultCurrents) -> Sweeps:
    """`row_ohms` has a row for each table."""
    x = edges_m
    summed: np.ndarray = np.zeros((len(row_ohms), len(edges_m)), dtype=row_ohms.dtype)
    row_ohms.cumsum(axis=1, out=summed[:, 1:])
    if not currents.is_constant:
        x = places_between(edges_m, currents.chainage_m)
        summed = np.array([np.interp(x, edges_m, own) for own in summed])
    from_start, from_end = currents.at(x)
    ways = [from_start * summed, from_end * (summed[:, -1:] - summed)]
    if currents.together:
        ways.append(ways[0] - ways[1])
    emf_v = np.abs(np.concatenate(ways, axis=1))
    # A NaN is kept, and so cannot pass.
    return Sweeps(x, (from_start, from_end), emf_v.reshape(len(summed), len(ways), -1), emf_v.max(axis=1))
