"""Conductors and the places at which they are joined, as nodes and the spans between them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.geo.frames import Array
from nearline.geo.joining import Groups, Place

_SAME_NODE_M = 0.5


@dataclass(frozen=True, eq=False)
class Graph:
    """One row for each span, in order of conductor and chainage. A conductor of no length is a bare node."""

    conductor: Indices
    from_m: Array
    to_m: Array
    start: Indices
    end: Indices
    # The node at each conductor's first point.
    first_node: Indices

    @classmethod
    def of(cls, lengths_m: Sequence[float], joints: Sequence[tuple[Place, Place]]) -> "Graph":
        wanted = defaultdict(list)
        for conductor, at_m in (place for joint in joints for place in joint):
            wanted[conductor].append(at_m)
        marks = [_marks(length_m, wanted[k]) for k, length_m in enumerate(lengths_m)]
        first = np.cumsum([0, *map(len, marks)])
        groups = Groups(first[-1])
        for joint in joints:
            groups.merge(*(first[k] + np.abs(marks[k] - at_m).argmin() for k, at_m in joint))
        node = np.unique([groups.of(mark) for mark in range(first[-1])], return_inverse=True)[1]
        owner, chainage_m = np.repeat(np.arange(len(marks)), np.diff(first)), np.concatenate(marks)
        k = np.flatnonzero(owner[:-1] == owner[1:])
        return cls(owner[k], chainage_m[k], chainage_m[k + 1], node[k], node[k + 1], node[first[:-1]])

    @cached_property
    def length_m(self) -> Array:
        return self.to_m - self.from_m

    @cached_property
    def node_count(self) -> int:
        return int(np.concatenate([self.start, self.end, self.first_node]).max()) + 1

    @property
    def degree(self) -> Indices:
        """How many ends of spans meet at each node."""
        return np.bincount(np.append(self.start, self.end))

    @cached_property
    def first_span(self) -> list[int]:
        """Of each conductor, and the count of all."""
        return np.searchsorted(self.conductor, np.arange(len(self.first_node) + 1)).tolist()

    def spans_of(self, conductor: int) -> range:
        return range(self.first_span[conductor], self.first_span[conductor + 1])

    def bounds_m(self, conductor: int) -> Array:
        """The chainages at which a conductor's spans start and end."""
        return np.append(0.0, self.to_m[self.first_span[conductor] : self.first_span[conductor + 1]])

    @cached_property
    def part_of_node(self) -> Indices:
        """A number shared by the nodes that spans connect."""
        return self.parts_by(np.arange(len(self.start)))

    def parts_by(self, spans: Indices) -> Indices:
        """The same, for these spans alone."""
        groups = Groups(self.node_count)
        for start, end in zip(self.start[spans].tolist(), self.end[spans].tolist(), strict=True):
            groups.merge(start, end)
        return np.unique([groups.of(node) for node in range(self.node_count)], return_inverse=True)[1]

    def ways_towards(self, span: int) -> tuple[Indices, Indices]:
        """How each span that is connected with this one lies to it.

        First, the way along it that leads here: 1 with its chainage, −1 against it, and 0 on a ring, where
        both do. Second, the end of this span that it lies behind: −1 for the start and 1 for the end, or 0
        if this span is on a ring.
        """
        entered, left, lower, is_only_way = self._search

        def below(spans: Indices | int, nodes: Indices | int) -> Mask:
            return (entered[lower[spans]] <= entered[nodes]) & (entered[nodes] < left[lower[spans]])

        every = np.arange(len(lower))
        runs_down = np.where(lower == self.end, 1, -1)
        direction = np.where(below(every, self.start[span]), runs_down, -runs_down) * is_only_way
        side = is_only_way[span] * np.where(below(span, self.start), runs_down[span], -runs_down[span])
        return direction, side

    def branches_behind(self, span: int, at_end: bool) -> list[int]:
        """The other spans at the first junction beyond one end of a span that lies on no ring."""
        node = self.end[span] if at_end else self.start[span]
        while True:
            others = [
                k for k in np.flatnonzero((self.start == node) | (self.end == node)).tolist() if k != span
            ]
            if len(others) != 1 or self.start[others[0]] == self.end[others[0]]:
                return others
            span = others[0]
            node = self.start[span] + self.end[span] - node

    @cached_property
    def _search(self) -> tuple[Indices, Indices, Indices, Mask]:
        """Tarjan's search for the spans that are the only way between their ends.

        It gives the times at which each node is entered and left, each span's lower node, and those spans.
        """
        ways = defaultdict(list)
        for span, (a, b) in enumerate(zip(self.start.tolist(), self.end.tolist(), strict=True)):
            ways[a].append((span, b))
            ways[b].append((span, a))
        entered, left = np.full((2, self.node_count), -1)
        highest = np.zeros(self.node_count, dtype=np.int64)
        lower, is_only_way = self.end.copy(), np.zeros(len(self.end), dtype=bool)
        clock = 0
        stack: list[tuple[int, int]] = []
        while stack or (entered < 0).any():
            if not stack:
                root = int(entered.argmin())
                entered[root] = highest[root] = clock
                clock, stack = clock + 1, [(root, -1)]
            node, came_by = stack[-1]
            if ways[node]:
                span, other = ways[node].pop()
                if entered[other] < 0:
                    entered[other] = highest[other] = clock
                    lower[span], clock = other, clock + 1
                    stack.append((other, span))
                elif span != came_by:
                    highest[node] = min(highest[node], entered[other])
                continue
            stack.pop()
            left[node] = clock
            if stack:
                parent = stack[-1][0]
                highest[parent] = min(highest[parent], highest[node])
                is_only_way[came_by] = highest[node] > entered[parent]
        return entered, left, lower, is_only_way


def _marks(length_m: float, wanted_m: list[float]) -> Array:
    marks = [0.0]
    for at_m in sorted(wanted_m):
        if marks[-1] + _SAME_NODE_M < at_m < length_m - _SAME_NODE_M:
            marks.append(at_m)
    return np.array([*marks, length_m] if length_m else marks)
