"""Networks of lines as trees of ever finer chords, so that a search takes each part as coarsely as it may."""

from dataclasses import dataclass

import numpy as np

from nearline.arrays import Indices
from nearline.geo.frames import Array
from nearline.geo.places import numbered

# A straight stretch is halved, as if each of its vertices strayed this far.
_LEAST_STRAY_M = 0.5


@dataclass(frozen=True, eq=False)
class LegTree:
    """Each node is the chord between two vertices. It is followed by its two halves, unless it is a leg.

    A node holds either a part of one line, or whole lines.
    """

    first: Indices
    last: Indices
    # How far the vertices between them lie from the chord, at most.
    stray_m: Array
    # The next node that is no part of this one.
    after: Indices
    # Each network's first node.
    roots: Indices


def leg_tree(space: Array, line: Indices, network: Indices) -> LegTree:
    """For vertices in space, whose lines and networks are numbered in order. Near lines should be close."""
    legs_before = np.arange(len(line)) - line
    ends_a_line = np.diff(line, append=-1) != 0
    first = np.flatnonzero(np.diff(network, prepend=-1))
    last = np.append(first[1:], len(line)) - 1
    node = roots = 2 * legs_before[first] - np.arange(len(first))
    count = 2 * (legs_before[-1] + 1) - 2 - len(roots)
    firsts, lasts, after = np.zeros((3, count), dtype=np.int64)
    strays_m = np.zeros(count)
    columns = np.ascontiguousarray(space.T)
    while True:
        firsts[node], lasts[node] = first, last
        after[node] = node + 2 * (legs_before[last] - legs_before[first]) - 1
        has_parts = last - first > 1
        if not has_parts.any():
            return LegTree(firsts, lasts, strays_m, after, roots)
        node, first, last = node[has_parts], first[has_parts], last[has_parts]

        inside = last - first - 1
        owner, rank = numbered(inside)
        vertex, starts = first[owner] + 1 + rank, inside.cumsum() - inside
        off_m = _off_chord_m(*(columns.take(own, axis=1) for own in (vertex, first[owner], last[owner])))
        strays_m[node] = np.maximum.reduceat(off_m, starts)

        # Lines are parted first, then each at its corners. Favouring the middle keeps the tree shallow.
        has_lines = line[first] != line[last]
        merit = np.where(has_lines[owner], ends_a_line[vertex], off_m + _LEAST_STRAY_M)
        merit *= np.sqrt(np.minimum(rank + 1, inside[owner] - rank))
        is_best = merit == np.maximum.reduceat(merit, starts)[owner]
        middle = np.maximum.reduceat(vertex * is_best, starts)
        node = np.concatenate([node + 1, node + 2 * (legs_before[middle] - legs_before[first])])
        first, last = np.concatenate([first, middle + has_lines]), np.concatenate([middle, last])


def _off_chord_m(point: Array, start: Array, end: Array) -> Array:
    """Each has a row for each coordinate."""
    point, chord = point - start, end - start
    along = (point * chord).sum(axis=0) / np.maximum((chord * chord).sum(axis=0), 1e-12)
    return np.linalg.norm(point - np.clip(along, 0, 1) * chord, axis=0)
