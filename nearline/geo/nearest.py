"""Searches along polylines, whose vertices are rows of x, y, chainage and bulge.

A line's segments form a binary tree of blocks: a block of 2ⁿ segments starts at a multiple of 2ⁿ, or is cut
short by the line's end. Its bulge is the farthest that it strays from its chord, and stands at the vertex
that parts its halves. So a search passes over a whole block by looking at that chord.
"""

import numpy as np

from nearline.arrays import Floats1, Floats2, Ints1, Ints2
from nearline.compiled import compiled, inner
from nearline.geo.frames import Array
from nearline.vertices import CHAINAGE, X, Y, point_at

BULGE = 3

# Added to each bulge, so that rounding cannot hide a block.
_ROUNDING_M = 1e-6


def searchable(xy: Array, chainage_m: Array, *more: np.ndarray) -> Array:
    """A line's rows, with any further columns."""
    rows = np.array([xy[:, 0], xy[:, 1], chainage_m, np.zeros(len(xy)), *more]).T.copy()
    _measure_bulges(rows)
    return rows


def prominences(xy: Array, least_m: float) -> Array:
    """For each vertex, the tolerance up to which Douglas and Peucker's method keeps it; 0 below the least."""
    found = np.zeros(len(xy))
    found[0] = found[-1] = np.inf
    _rank_vertices(np.ascontiguousarray(xy, dtype=float), least_m, found)
    return found


@inner
def chord_gap(line: Floats2, first: int, last: int, x: float, y: float) -> tuple[float, float]:
    """From a point to the chord between two vertices: the distance, and the foot's share of the chord."""
    a, b = line[np.uint64(first)], line[np.uint64(last)]
    dx, dy, x, y = b[X] - a[X], b[Y] - a[Y], x - a[X], y - a[Y]
    share = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
    x, y = x - share * dx, y - share * dy
    return np.sqrt(x * x + y * y), share


@inner
def whole_block(first: int, last: int, size: int) -> int:
    """The size of the block that starts at a vertex, halved until both its halves hold a segment."""
    while size > 1 and first + size // 2 >= last:
        size //= 2
    return size


@inner
def root_block(line: Floats2) -> int:
    size = 1
    while size < len(line) - 1:
        size *= 2
    return size


@inner
def nearest(line: Floats2, x: float, y: float, reach_m: float, enough_m: float) -> tuple[float, float]:
    """The chainage of the nearest point within reach, and its distance, which is infinite if there is none.

    Once the distance is sure to be less than `enough_m`, a bound on it is given, with no chainage.
    """
    chainage_m, least_m, i, size, last = 0.0, np.inf, 0, root_block(line), len(line) - 1
    while i < last:
        size = whole_block(i, last, size)
        gap_m, share = chord_gap(line, i, min(i + size, last), x, y)
        bulge_m = line[i + size // 2, BULGE] if size > 1 else 0.0
        if gap_m - bulge_m <= reach_m:
            reach_m = min(reach_m, gap_m + bulge_m)
            if reach_m < enough_m:
                return np.nan, reach_m
            if size > 1:
                size //= 2
                continue
            if gap_m < least_m:
                start_m = line[i, CHAINAGE]
                chainage_m, least_m = start_m + share * (line[i + 1, CHAINAGE] - start_m), gap_m
        i += size
        size = i & -i
    return chainage_m, least_m


@compiled
def points_at(rows: Floats2, ranges: Ints2, line: Ints1, chainage_m: Floats1, points: Floats2) -> None:
    for n in range(len(line)):
        _, points[n, 0], points[n, 1] = point_at(rows[ranges[line[n], 0] : ranges[line[n], 1]], chainage_m[n])


@compiled
def locate(
    rows: Floats2, ranges: Ints2, line: Ints1, points: Floats2, chainage_m: Floats1, distance_m: Floats1
) -> None:
    for n in range(len(line)):
        own, x, y = rows[ranges[line[n], 0] : ranges[line[n], 1]], points[n, 0], points[n, 1]
        chainage_m[n], distance_m[n] = nearest(own, x, y, np.inf, 0.0)


@compiled
def _measure_bulges(line: Floats2) -> None:
    last = len(line) - 1
    for middle in range(1, last):
        half, bulge_m = middle & -middle, 0.0
        start, end = middle - half, min(middle + half, last)
        for k in range(start + 1, end):
            bulge_m = max(bulge_m, chord_gap(line, start, end, line[k, X], line[k, Y])[0])
        line[middle, BULGE] = bulge_m + _ROUNDING_M


@compiled
def _rank_vertices(xy: Floats2, least_m: float, ranks_m: Floats1) -> None:
    start = 0
    while start < len(xy) - 1:
        end, most_m, corner = start + 1, least_m, 0
        while ranks_m[end] == 0:
            end += 1
        for k in range(start + 1, end):
            gap_m = chord_gap(xy, start, end, xy[k, X], xy[k, Y])[0]
            if gap_m > most_m:
                most_m, corner = gap_m, k
        if corner:
            ranks_m[corner] = min(most_m, min(ranks_m[start], ranks_m[end]))
        else:
            start = end


@compiled
def least_distances(
    rows: Floats2, ranges: Ints2, other_rows: Floats2, other_ranges: Ints2, waiting: Ints2, found: Floats1
) -> None:
    for n in range(len(found)):
        a, b = rows[ranges[n, 0] : ranges[n, 1]], other_rows[other_ranges[n, 0] : other_ranges[n, 1]]
        i, a_size, j, b_size, top, least_m = 0, root_block(a), 0, root_block(b), 0, np.inf
        while top >= 0:
            a_size, b_size = whole_block(i, len(a) - 1, a_size), whole_block(j, len(b) - 1, b_size)
            i_end, j_end = min(i + a_size, len(a) - 1), min(j + b_size, len(b) - 1)
            to_a_m, b_crosses = _ends_to_chord(a, i, i_end, b[j], b[j_end])
            to_b_m, a_crosses = _ends_to_chord(b, j, j_end, a[i], a[i_end])
            gap_m = 0.0 if a_crosses and b_crosses else min(to_a_m, to_b_m)
            a_bulge_m = a[i + a_size // 2, BULGE] if a_size > 1 else 0.0
            b_bulge_m = b[j + b_size // 2, BULGE] if b_size > 1 else 0.0
            least_m = min(least_m, gap_m + a_bulge_m + b_bulge_m)
            if least_m > max(gap_m - a_bulge_m - b_bulge_m, 0.0):
                halves = int(a_bulge_m > b_bulge_m)
                a_size, b_size, top = a_size >> halves, b_size >> (1 - halves), top + 1
                later = waiting[top]
                later[0], later[1] = i + halves * a_size, a_size
                later[2], later[3] = j + (1 - halves) * b_size, b_size
            else:
                later, top = waiting[top], top - 1
                i, a_size, j, b_size = later[0], later[1], later[2], later[3]
        found[n] = least_m


@inner
def _ends_to_chord(line: Floats2, first: int, last: int, p: Floats1, q: Floats1) -> tuple[float, bool]:
    """The distance from a chord to the nearer of two points, and whether they lie on its opposite sides."""
    x, y = line[first, X], line[first, Y]
    dx, dy = line[last, X] - x, line[last, Y] - y
    sides = (dx * (p[Y] - y) - dy * (p[X] - x)) * (dx * (q[Y] - y) - dy * (q[X] - x))
    return min(
        chord_gap(line, first, last, p[X], p[Y])[0], chord_gap(line, first, last, q[X], q[Y])[0]
    ), sides < 0
