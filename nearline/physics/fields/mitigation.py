"""Changes to a cross-section that bring its field within limits."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from nearline.physics.fields.profile import peak
from nearline.physics.fields.section import Quantity, Section

MOST_REORDERED_CIRCUITS = 4


@dataclass(frozen=True)
class Target:
    """A limit that holds everywhere or, with `margin_m`, from that far outside the outermost phases."""

    limit: float
    margin_m: float | None = None

    def edges_m(self, section: Section) -> tuple[float, float] | None:
        if self.margin_m is None:
            return None
        x = section.x_m[section.circuit > 0]
        return float(x.min() - self.margin_m), float(x.max() + self.margin_m)


@dataclass(frozen=True)
class Goal:
    """What one field has to meet, with the wires raised by each of `rises_m`, as they are along a span."""

    quantity: Quantity
    heights_m: Sequence[float]
    targets: Sequence[Target]
    rises_m: Sequence[float] = (0.0,)

    def share(self, section: Section) -> float:
        """The greatest ratio of the field to a limit."""
        return max(self._shares(section))

    def met_by(self, section: Section) -> bool:
        return all(share <= 1 for share in self._shares(section))

    def _shares(self, section: Section) -> Iterator[float]:
        for hung in map(section.raised, self.rises_m):
            for target in self.targets:
                yield peak(hung, self.quantity, self.heights_m, target.edges_m(section))[0] / target.limit

    def least_change(self, changed: Callable[[float], Section], most: float, step: float) -> float | None:
        """The first multiple of `step`, up to `most`, whose section meets the goal; None if none does.

        A coarse scan comes before the bisection, because a field need not fall steadily with the change.
        """
        count = int(most / step + 1e-9)
        low = 0
        for high in np.unique(np.geomspace(1, max(count, 1), 14).round().astype(int))[:count]:
            if self.met_by(changed(high * step)):
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (low, middle) if self.met_by(changed(middle * step)) else (middle, high)
                return float(high * step)
            low = high
        return None


def circuits(section: Section) -> list[NDArray[np.intp]]:
    """The wires of each circuit."""
    return [np.flatnonzero(section.circuit == n) for n in np.unique(section.circuit) if n > 0]


def phase_orders(section: Section) -> Iterator[Section]:
    """The section with each order of phases in every circuit after the first; the present one first."""
    wires = circuits(section)
    three_phase = all(sorted(section.phase[i] for i in own) == ["A", "B", "C"] for own in wires)
    if not three_phase or not 2 <= len(wires) <= MOST_REORDERED_CIRCUITS:
        return
    for orders in itertools.product(*(itertools.permutations(own) for own in wires[1:])):
        index = np.arange(len(section.x_m))
        index[np.concatenate(wires[1:])] = np.concatenate(orders)
        yield replace(
            section.with_currents(partial(np.take, indices=index, axis=1)),
            voltage_v=section.voltage_v[:, index],
            phase=tuple(section.phase[i] for i in index),
        )


def circuit_spacing_m(section: Section) -> float:
    """The horizontal distance between the centres of a double circuit; 0 for any other line."""
    wires = circuits(section)
    return float(abs(section.x_m[wires[1]].mean() - section.x_m[wires[0]].mean())) if len(wires) == 2 else 0.0


def circuits_moved(section: Section, apart_m: float) -> Section:
    """A double circuit with its centres this much farther apart."""
    x = section.x_m.copy()
    left, right = sorted(circuits(section), key=lambda own: x[own].mean())
    x[left] -= apart_m / 2
    x[right] += apart_m / 2
    return replace(section, x_m=x)


def phase_spacing_m(section: Section) -> float:
    """The least distance between two wires of one circuit; 0 where no circuit has two."""
    place = section.x_m + 1j * section.y_m
    gaps = [abs(a - b) for own in circuits(section) for a, b in itertools.combinations(place[own], 2)]
    return float(min(gaps, default=0.0))


def phases_scaled(section: Section, factor: float) -> Section:
    """Each circuit drawn together, with its wire nearest to the ground kept at its height."""
    x, y = section.x_m.copy(), section.y_m.copy()
    for own in circuits(section):
        centre, kept = x[own].mean(), y[own][np.abs(y[own]).argmin()]
        x[own], y[own] = centre + factor * (x[own] - centre), kept + factor * (y[own] - kept)
    return replace(section, x_m=x, y_m=y)
