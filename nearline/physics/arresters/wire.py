"""A telecom network as the arresters' circuit sees it, and the EMFs that faults put on it.

Voltages in this package are shares of each fault's own limit, so lines with different clearing times compare.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearline.arrays import Floats1, Floats2, Floats3, Indices, Ints1, Ints2, Mask, Singles2, Singles3
from nearline.compiled import compiled
from nearline.physics.constants import Array, ComplexArray

Singles = NDArray[np.float32]


class Wire(NamedTuple):
    """The points of all its spans, one span after another. Stretch p joins points p and p + 1.

    A span's last point has no stretch, and so no length.
    """

    # The number of the junction at each end of a span, and −1 elsewhere.
    junction: Indices
    # The points at which the capacitance is lumped. The impedance per metre changes only there.
    is_node: Mask
    length_m: Array
    series_ohm: ComplexArray
    shunt_siemens: ComplexArray
    # Whether the point belongs to a link that may not exist.
    is_doubtful: Mask

    def only(self, points: Indices) -> "Wire":
        """The same wire with fewer points, which must include its nodes and junctions."""
        sums = (np.add.reduceat(own, points) for own in (self.length_m, self.series_ohm, self.shunt_siemens))
        length_m, series_ohm, shunt_siemens = sums
        own = self.junction[points], self.is_node[points]
        return Wire(*own, length_m, series_ohm, shunt_siemens, self.is_doubtful[points])


@dataclass(frozen=True, eq=False)
class States:
    """Fault states. `emf` is points × (real, imaginary) × states: the EMF gathered along each span.

    Some power spans carry a current that is known only within a bound. `span_emf` has a column for each,
    and a state may add up to `slack` (spans × states) times that column, of either sign.
    """

    emf: Singles
    span_emf: Singles
    slack: Singles
    limit_v: Array
    # The number of each state's faulted line.
    source: Indices

    @property
    def by_kind(self) -> list[tuple[Indices, "States"]]:
        """The known states and the others, each with their numbers, and with only the spans that they use."""
        return self._kinds or [(np.arange(len(self)), self)]

    @cached_property
    def _kinds(self) -> list[tuple[Indices, "States"]]:
        if not len(self.slack):
            return []
        found, is_bounded = [], self.slack.any(axis=0)
        for numbers in filter(len, (np.flatnonzero(~is_bounded), np.flatnonzero(is_bounded))):
            part = self if len(numbers) == len(self) else self.only(numbers)
            spans = np.flatnonzero(part.slack.any(axis=1))
            span_emf = part.span_emf.take(spans, axis=2)
            found.append((numbers, replace(part, span_emf=span_emf, slack=part.slack[spans])))
        return found

    def __len__(self) -> int:
        return len(self.limit_v)

    def only(self, chosen: Indices) -> "States":
        emf, slack = self.emf.take(chosen, axis=2), self.slack.take(chosen, axis=1)
        return States(emf, self.span_emf, slack, self.limit_v[chosen], self.source[chosen])

    @classmethod
    def joined(cls, parts: Sequence["States"]) -> "States":
        return cls(
            np.concatenate([part.emf for part in parts], axis=2),
            parts[0].span_emf,
            np.concatenate([part.slack for part in parts], axis=1),
            np.concatenate([part.limit_v for part in parts]),
            np.concatenate([part.source for part in parts]),
        )


@dataclass(frozen=True, eq=False)
class Path:
    """A way along the wire. An end is free unless it lies on an earlier path, or on this one."""

    points: Indices
    # From each point to the next. Across a junction it is the wire's last point, which has no length.
    stretches: Indices
    free_ends: tuple[bool, bool]

    def gathered(self, values: Array) -> Array:
        """The sum of a figure of each stretch, up to each point."""
        return np.append(0, values[self.stretches].cumsum())

    def gathered_at(self, emf: Singles, steps: Indices) -> Singles:
        """The EMF gathered along the path up to these of its points. Both are shaped like `States.emf`."""
        crossings, found = np.flatnonzero(self.stretches == len(emf) - 1), emf[self.points[steps]]
        if len(crossings):
            jumps = (emf[self.points[crossings]] - emf[self.points[crossings + 1]]).cumsum(axis=0)
            crossed = np.searchsorted(crossings, steps)
            found[crossed > 0] += jumps[crossed[crossed > 0] - 1]
        return found


def as_phasors(emf: Singles) -> ComplexArray:
    """Points × states, from points × parts × states."""
    return emf[:, 0] + 1j * emf[:, 1]


def sizes_of(emf: Singles) -> Singles:
    return np.sqrt(emf[:, 0] ** 2 + emf[:, 1] ** 2)


def paths_of(wire: Wire, line: Indices, weight: Array) -> list[Path]:
    """All the certain spans, in paths that keep to one `line` where they can. The heaviest come first."""
    first, last = np.flatnonzero(wire.junction >= 0).reshape(-1, 2).T
    heaviest = np.argsort(-np.add.reduceat(weight, first), kind="stable")
    left = {span: None for span in heaviest.tolist() if not wire.is_doubtful[first[span]]}
    # From each junction: a span, the point where it is entered and the point where it is left.
    ways: dict[int, list[tuple[int, int, int]]] = {}
    for span in left:
        for near, far in ((first[span], last[span]), (last[span], first[span])):
            ways.setdefault(wire.junction[near], []).append((span, near, far))
    reached: set[int] = set()

    def onward(point: int) -> tuple[list[tuple[int, int]], bool]:
        legs: list[tuple[int, int]] = []
        while wire.junction[point] not in reached:
            reached.add(wire.junction[point])
            open_ways = [way for way in ways[wire.junction[point]] if way[0] in left]
            if not open_ways:
                return legs, True
            span, near, far = next((way for way in open_ways if line[way[1]] == line[point]), open_ways[0])
            del left[span]
            legs.append((near, far))
            point = far
        return legs, False

    paths = []
    while left:
        span = next(iter(left))
        del left[span]
        (before, free_start), (after, free_end) = onward(first[span]), onward(last[span])
        legs = [*((far, near) for near, far in reversed(before)), (first[span], last[span]), *after]
        runs = [np.linspace(near, far, abs(far - near) + 1).round().astype(np.int64) for near, far in legs]
        stretches = [np.append(np.minimum(run[:-1], run[1:]), len(weight) - 1) for run in runs]
        paths.append(Path(np.concatenate(runs), np.concatenate(stretches)[:-1], (free_start, free_end)))
    return paths


def nearest_sites(wire: Wire, sites: Indices) -> tuple[Indices, Array]:
    """For each point, the two nearest sites with no other in between (or −1), and the distances to them."""
    count = len(wire.junction)
    # The points of one junction share a slot.
    slot = np.where(wire.junction < 0, np.arange(count), count + wire.junction)
    size = slot.max() + 1
    site, distance_m = np.full((size, 2), -1), np.full((size, 2), np.inf)
    site[slot[sites], 0], distance_m[slot[sites], 0] = np.arange(len(sites)), 0
    _pass_on(slot, wire.length_m, site, distance_m)
    return site.take(slot, axis=0), distance_m.take(slot, axis=0)


@compiled
def _pass_on(slot: Ints1, length_m: Floats1, site: Ints2, distance_m: Floats2) -> None:
    """Offer each point's two sites to the next point, forth and back, until none is taken."""
    last, changed = len(slot) - 2, True
    while changed:
        changed = False
        for step in range(2 * last + 2):
            p = step if step <= last else 2 * last + 1 - step
            near, far = (slot[p], slot[p + 1]) if step <= last else (slot[p + 1], slot[p])
            if length_m[p] == 0 or distance_m[far, 0] == 0:
                continue
            for rank in range(2):
                offered, way_m = site[near, rank], distance_m[near, rank] + length_m[p]
                if way_m < distance_m[far, 0]:
                    if offered != site[far, 0]:
                        site[far, 1], distance_m[far, 1] = site[far, 0], distance_m[far, 0]
                    site[far, 0], distance_m[far, 0], changed = offered, way_m, True
                elif way_m < distance_m[far, 1] and offered != site[far, 0]:
                    site[far, 1], distance_m[far, 1], changed = offered, way_m, True


def gathered_at_points(emf: np.ndarray, first: Indices) -> Singles:
    """From states × stretches to `States.emf`. Span k has the stretches from `first[k]` to `first[k + 1]`."""
    found = np.empty((first[-1] + len(first) - 1, 2, len(emf)), np.float32)
    found[first[:-1] + np.arange(len(first) - 1)] = 0
    parts = np.ascontiguousarray(emf, np.complex64).view(np.float32)
    _gather(parts, first, np.zeros((len(first) - 1, 2, len(emf))), found)
    return found


@compiled
def _gather(parts: Singles2, first: Ints1, running: Floats3, found: Singles3) -> None:
    for span in range(len(running)):
        for column in range(2 * first[span], 2 * first[span + 1]):
            point, part = column // 2 + span + 1, column % 2
            for f in range(len(parts)):
                running[span, part, f] += parts[f, column]
                found[point, part, f] = running[span, part, f]
