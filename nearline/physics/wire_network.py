"""The largest EMF between any two points of a wire that branches, doubles back or closes on itself."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nearline.arrays import Complexes1, Complexes2, Floats1, Indices, Ints1, Ints2
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray

# The search for the two points may miss this share of their EMF.
_SLACK = 2e-4
# A span's EMF drops by less than this share of it in a far ring.
_LEAST_DROP = 1e-7


class Course(NamedTuple):
    """A cut wire for the kernels. A volt in span `drop_from[k]` drops `drop_share[k]` in `drop_in[k]`."""

    first: Ints1
    of_span: Floats1
    walk: Ints2
    start: Ints1
    drop_from: Ints1
    drop_in: Ints1
    drop_share: Floats1


class Room(NamedTuple):
    """What a kernel works in: the potentials of points and nodes, and each span's EMF and drop."""

    points: Complexes1
    nodes: Complexes1
    span_v: Complexes1
    drops_v: Complexes1


@dataclass(frozen=True, eq=False)
class Spans:
    """The spans of a connected wire, each from its start node to its end node."""

    start: Indices
    end: Indices
    length_m: Array

    @cached_property
    def node_count(self) -> int:
        return int(max(self.start.max(), self.end.max())) + 1

    @property
    def has_rings(self) -> bool:
        return len(self.start) >= self.node_count

    @cached_property
    def walk(self) -> tuple[Indices, Indices]:
        """Rows of a span, the node it is entered from and the other; and the row that reaches each node."""
        ways: list[list[tuple[int, int]]] = [[] for _ in range(self.node_count)]
        for span, (a, b) in enumerate(zip(self.start.tolist(), self.end.tolist(), strict=True)):
            ways[a].append((span, b))
            ways[b].append((span, a))
        rows: dict[int, tuple[int, int, int]] = {}
        reached_by, queue = {0: -1}, [0]
        for node in queue:
            for span, other in ways[node]:
                if other not in reached_by:
                    reached_by[other] = len(rows)
                    queue.append(other)
                rows.setdefault(span, (span, node, other))
        return np.array(list(rows.values())), np.array([reached_by[node] for node in range(self.node_count)])

    @cached_property
    def rings(self) -> tuple[Array, Array]:
        """Two matrices with a row for each ring. The first has ±1 for its spans, and so gives its EMF.

        The second gives each span's drop for a volt in that ring, with resistances in proportion to length.
        """
        rows, reached_by = self.walk
        loops = np.zeros((len(rows) - self.node_count + 1, len(rows)))
        closing = np.setdiff1d(np.arange(len(rows)), reached_by)
        for loop, span in zip(loops, rows[closing, 0], strict=True):
            loop += self.from_root(self.start[span]) - self.from_root(self.end[span])
            loop[span] = 1
        weighted = loops * self.length_m
        return loops, np.linalg.solve(weighted @ loops.T, weighted).astype(float)

    @cached_property
    def drops(self) -> tuple[Indices, Indices, Array]:
        """Spans, other spans, and the drop in each of the latter for a volt in the former."""
        if not self.has_rings:
            return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64), np.empty(0)
        loops, drops = self.rings
        shares = loops.T @ drops
        is_kept = np.abs(shares) > _LEAST_DROP
        spans, others = np.nonzero(is_kept)
        return spans.copy(), others.copy(), shares[is_kept]

    def from_root(self, node: int) -> Array:
        """±1 for each span on the walk's way to a node, by whether it is passed along its chainage."""
        signs = np.zeros(len(self.start))
        for span, sign in self._way_back(node):
            signs[span] = sign
        return signs

    def _way_back(self, node: int) -> Iterator[tuple[int, int]]:
        while step := self._steps_back[node]:
            span, sign, node = step
            yield span, sign

    @cached_property
    def _steps_back(self) -> list[tuple[int, int, int] | None]:
        """For each node but the root: the span that the walk reaches it by, its sign, and its other end."""
        rows, reached_by = self.walk
        spans, before = rows[reached_by[1:], 0], rows[reached_by[1:], 1]
        signs = np.where(before == self.start[spans], 1, -1)
        return [None, *zip(spans.tolist(), signs.tolist(), before.tolist(), strict=True)]


@dataclass(frozen=True, eq=False)
class Stretches:
    """The spans cut into stretches. Span k has stretches `first[k]` up to `first[k + 1]`.

    Each span has a point at both ends of each of its stretches, so its first point is `first[k] + k`.
    """

    spans: Spans
    first: Indices
    length_m: Array

    @cached_property
    def span(self) -> Indices:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def span_of_point(self, point: int) -> int:
        return int(np.searchsorted(self.first + np.arange(len(self.first)), point, side="right")) - 1

    def largest_v(self, emf_v: ComplexArray) -> tuple[Array, Indices]:
        """For rows of each stretch's EMF: the most between any two points, and those points.

        A ring may be open anywhere. Any path gathers at most the potential difference of the closed rings
        plus all their circulating drops, and at most the sum of all sizes. The less of those two is taken.
        """
        volts, points = np.empty(len(emf_v)), np.empty((len(emf_v), 2), dtype=np.int64)
        _largest(self.course, np.require(emf_v, complex, ["C", "W"]), self.room(), volts, points)
        return volts, points

    def potentials_v(self, emf_v: ComplexArray) -> tuple[ComplexArray, Array]:
        """Each point's potential with the rings closed, and the most that opening them could add."""
        room, rows = self.room(), np.require(emf_v, complex, ["C", "W"])
        points, rings_v = np.empty((len(rows), len(room.points)), dtype=complex), np.empty(len(rows))
        for k in range(len(rows)):
            _largest(self.course, rows[k : k + 1], room, np.empty(1), np.empty((1, 2), dtype=np.int64))
            points[k], rings_v[k] = room.points, np.abs(room.drops_v).sum()
        return points, rings_v

    @cached_property
    def course(self) -> Course:
        start = np.ascontiguousarray(self.spans.start)
        return Course(self.first, self._of_span, self.spans.walk[0], start, *self.spans.drops)

    def room(self) -> Room:
        count = len(self.spans.start)
        sizes = len(self.length_m) + count, count + 1, count, count
        return Room(*[np.empty(size, dtype=complex) for size in sizes])

    def path(self, from_point: int, to_point: int) -> Array:
        """The share of each stretch's EMF that appears between two points, with the rings closed."""
        shares = self._from_root(to_point) - self._from_root(from_point)
        if not self.spans.has_rings:
            return shares
        loops, drops = self.spans.rings
        return shares - (drops @ np.add.reduceat(shares * self._of_span, self.first[:-1]) @ loops)[self.span]

    def _from_root(self, point: int) -> Array:
        span = self.span_of_point(point)
        shares = self.spans.from_root(self.spans.start[span])[self.span]
        shares[self.first[span] : point - span] += 1
        return shares

    @cached_property
    def _of_span(self) -> Array:
        return self.length_m / np.add.reduceat(self.length_m, self.first[:-1])[self.span]


@compiled
def _largest(wire: Course, emf_v: Complexes2, room: Room, volts: Floats1, points: Ints2) -> None:
    for row in range(len(emf_v)):
        volts[row], points[row, 0], points[row, 1] = largest_of(wire, emf_v[row], room)


@inner
def largest_of(wire: Course, emf_v: Complexes1, room: Room) -> tuple[float, int, int]:
    """One row of `Stretches.largest_v`. It leaves the potentials and the drops in `room`."""
    rings_v, summed_v = _gather(wire, emf_v, room)
    volts, a, b = _diameter(room.points)
    return summed_v if summed_v < volts + rings_v else volts + rings_v, a, b


@inner
def _gather(wire: Course, emf_v: Complexes1, room: Room) -> tuple[float, float]:
    """Fill in the potentials, and return the summed sizes of the drops and, with rings, of the EMFs."""
    first, points, drops_v, rings_v = wire.first, room.points, room.drops_v, 0.0
    summed_v = _circulate(wire, emf_v, room)
    room.nodes[0] = 0
    for step in range(len(wire.walk)):
        span, near, far = wire.walk[step, 0], wire.walk[step, 1], wire.walk[step, 2]
        potential, drop_v = room.nodes[near], drops_v[span]
        rings_v += math.sqrt(_square(drop_v))
        if near == wire.start[span]:
            points[first[span] + span] = potential
            for k in range(first[span], first[span + 1]):
                potential += emf_v[k] - drop_v * wire.of_span[k]
                points[k + span + 1] = potential
        else:
            points[first[span + 1] + span] = potential
            for k in range(first[span + 1] - 1, first[span] - 1, -1):
                potential -= emf_v[k] - drop_v * wire.of_span[k]
                points[k + span] = potential
        room.nodes[far] = potential
    return rings_v, summed_v


@inner
def _circulate(wire: Course, emf_v: Complexes1, room: Room) -> float:
    """Fill in each span's drop, of the currents that circulate in the rings."""
    for span in range(len(room.drops_v)):
        room.drops_v[span] = 0
    if not len(wire.drop_share):
        return math.inf
    summed_v = 0.0
    for span in range(len(room.span_v)):
        span_v = 0j
        for k in range(wire.first[span], wire.first[span + 1]):
            span_v += emf_v[k]
            summed_v += math.sqrt(_square(emf_v[k]))
        room.span_v[span] = span_v
    for k in range(len(wire.drop_share)):
        room.drops_v[wire.drop_in[k]] += wire.drop_share[k] * room.span_v[wire.drop_from[k]]
    return summed_v


@inner
def _diameter(points: Complexes1) -> tuple[float, int, int]:
    """Two far points span a circle. Only a point outside it can belong to a pair that is farther apart."""
    a = _farthest(points, points[0])[1]
    square, b = _farthest(points, points[a])
    centre = 0.5 * (points[a] + points[b])
    outside, negligible = square * (0.5 + _SLACK) ** 2, square * _SLACK**2
    tried = centre
    for k in range(len(points)):
        if _square(points[k] - centre) > outside and _square(points[k] - tried) > negligible:
            tried = points[k]
            further, other = _farthest(points, tried)
            if further > square:
                square, a, b = further, k, other
    return math.sqrt(square), min(a, b), max(a, b)


@inner
def _farthest(points: Complexes1, origin: complex) -> tuple[float, int]:
    most, found = 0.0, 0
    for k in range(len(points)):
        square = _square(points[k] - origin)
        if square > most:
            most, found = square, k
        elif math.isnan(square):  # it is kept, and so cannot pass
            return square, k
    return most, found


@inner
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
