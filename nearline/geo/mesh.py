"""A mesh of four-sided cells on ribbons, cut finer only where a contour would otherwise be out of place.

It holds a smooth positive quantity as its inverse square root, its remoteness, which beside a line grows
nearly as the distance and so interpolates well. A cell is halved by itself, along s or t or both. Each node
is linked to the next along both, so a cell finds the nodes that its neighbours have put on its sides.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nearline.arrays import Flags2, Floats1, Floats2, Indices, Ints2, Mask
from nearline.compiled import compiled, inner
from nearline.errors import InputError
from nearline.geo.frames import Array
from nearline.geo.ribbons import Grid
from nearline.messages import say

MAX_GRID_SAMPLES = 20_000_000
# A node's row. The last two are the sizes of the remoteness's second derivatives, along s and along t.
X, Y, Z, S, T, REMOTENESS, _TOLERANCE, _BEND = range(8)
_COLUMNS = _BEND + 2
# A bend that is not yet measured. It counts for nothing in a mean.
_UNKNOWN = -1e-30
# A node's links: the next nodes along s and along t, and then the previous ones.
_BEHIND, _NONE = 2, -1
# An edge may be out by this share of its offset, while the remoteness is right to the second figure.
_SHARE_OF_OFFSET, _LOOSEST = 0.004, 0.004
# An error along a ribbon lies at a turn or an end, and hardly bears on the width.
_SLACK_ALONG = 1.5
# The least errors that are worth mending, along a ribbon and across it.
_NOISE_ALONG, _NOISE_ACROSS = 5e-4, 1e-4
# At a kink, the error is up to so many times that which the bends suggest.
_KINK = 4.0
# Along a straight edge that runs aslant, a cell may be twisted by so many times what its bends are allowed.
_TWIST = 2.0
# A cell that is more remote than its nearest mark by this share holds no contour.
_CLEAR = 0.15
# The remoteness is capped at so many times the lowest level's, since the quantity may vanish.
_MOST_REMOTE = 10.0
_NEW_NODES_TO_A_CELL = 5

# The quantity at n × 3 points.
Sampler = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Mesh:
    """A cell is its nodes at (s, t) = (0, 0), (0, 1), (1, 0) and (1, 1).

    A row of `rim` is a side with a cell on one hand only: its first node, its last, its axis, and 1 if it is
    a cell's side at t = 0 or at s = 1.
    """

    nodes: Array
    links: Indices
    cells: Indices
    rim: Indices


def first_mesh(grids: Sequence[Grid], heights_m: Sequence[float]) -> Mesh:
    """Some grids at each height, not yet sampled. Nodes above one another are numbered together."""
    nodes, links, cells, rim, count = [], [], [], [], 0
    for grid in grids:
        own = np.zeros((len(grid.s) + 1, len(grid.t) + 1), bool)
        own[1:-1, 1:-1] = grid.own

        used = own[1:, 1:] | own[1:, :-1] | own[:-1, 1:] | own[:-1, :-1]
        row, column = used.nonzero()
        number = np.full((len(grid.s) + 2, len(grid.t) + 2), _NONE)
        number[1:-1, 1:-1][used] = count + np.arange(len(row))
        count += len(row)
        here, ahead = number[1:-1, 1:-1], (number[2:, 1:-1], number[1:-1, 2:])
        neighbours = (*ahead, number[:-2, 1:-1], number[1:-1, :-2])
        links.append(np.stack([side[used] for side in neighbours], axis=1))
        corners = here[:-1, :-1], here[:-1, 1:], here[1:, :-1], here[1:, 1:]
        cells.append(np.stack([corner[grid.own] for corner in corners], axis=1))
        for axis, (hand, other) in enumerate(((own[1:, 1:], own[1:, :-1]), (own[:-1, 1:], own[1:, 1:]))):
            side = hand != other
            first = here[side]
            rim.append(np.stack([first, ahead[axis][side], np.full(len(first), axis), hand[side]], axis=1))
        axis_xy, right = grid.ribbon.rows(grid.s)
        ground, values = axis_xy[row] + grid.t[column] * right[row], np.zeros((len(row), _COLUMNS))
        values[:, X], values[:, Y], values[:, _TOLERANCE] = ground.real, ground.imag, grid.tolerance_m
        values[:, S], values[:, T], values[:, _BEND:] = grid.s[row], grid.t[column], _UNKNOWN
        nodes.append(values)

    sheets = len(heights_m)

    def at_each_height(parts: list[Indices], node_columns: int = 4) -> Indices:
        """A missing node's number stays negative."""
        rows = np.concatenate(parts)
        rows[:, :node_columns] *= sheets
        shift = np.outer(np.arange(sheets), np.arange(4) < node_columns)
        return (np.tile(rows, sheets) + shift.ravel()).reshape(-1, 4)

    stacked = np.repeat(np.concatenate(nodes), sheets, axis=0)
    stacked.reshape(count, sheets, -1)[:, :, Z] = heights_m
    return Mesh(stacked, at_each_height(links), at_each_height(cells), at_each_height(rim, 2))


def refined(mesh: Mesh, sample: Sampler, marks: Array) -> Mesh:
    """Sampled, and cut until the contours at some marks of remoteness are right to about its tolerance.

    The first mesh must show every feature, if only roughly.
    """
    nodes, links, cells, settled = mesh.nodes, mesh.links, mesh.cells, []
    sampled, count, least = 0, len(nodes), (_MOST_REMOTE * marks.max()) ** -2
    while len(cells):
        if count > MAX_GRID_SAMPLES:
            raise InputError(say("fields.grid_too_fine", most=MAX_GRID_SAMPLES))
        new = nodes[sampled:count]
        new[:, REMOTENESS] = 1 / np.sqrt(np.maximum(sample(new[:, :S]), least))
        cuts = np.zeros((len(cells), 2), bool)
        _choose_cuts(nodes, links, sampled, count, cells, marks, cuts)
        rough: Mask = cuts[:, 0] | cuts[:, 1]
        settled.append(cells.compress(~rough, axis=0))
        cells, cuts = cells.compress(rough, axis=0), cuts.compress(rough, axis=0)
        if (room := count + _NEW_NODES_TO_A_CELL * len(cells)) > len(nodes):
            nodes, links = _enlarged(nodes[:count], 2 * room), _enlarged(links[:count], 2 * room)
        parts = np.empty((4 * len(cells), 4), np.int64)
        sampled, (count, made) = count, _cut(nodes, links, count, cells, cuts, parts)
        cells = parts[:made]
    return Mesh(nodes[:count], links[:count], np.concatenate(settled), mesh.rim)


def _enlarged(rows: np.ndarray, count: int) -> np.ndarray:
    larger = np.empty((count, rows.shape[1]), rows.dtype)
    larger[: len(rows)] = rows
    return larger


@compiled
def _choose_cuts(
    nodes: Floats2, links: Ints2, first_new: int, count: int, cells: Ints2, marks: Floats1, cuts: Flags2
) -> None:
    """Measures the bends at the new nodes, and tells for each cell whether to halve it along s and along t.

    In a cell that a contour may cross, linear interpolation errs by h²|g″|/8, which moves the contour by
    that over the gradient. A node that ends a row or a column keeps the bend that it has from its neighbours.
    """
    for n in range(first_new, count):
        for axis in range(2):
            ahead, behind = links[n, axis], links[n, _BEHIND + axis]
            if ahead >= 0 and behind >= 0:
                place, value = nodes[n, S + axis], nodes[n, REMOTENESS]
                before, after = place - nodes[behind, S + axis], nodes[ahead, S + axis] - place
                rise, fall = nodes[ahead, REMOTENESS] - value, value - nodes[behind, REMOTENESS]
                nodes[n, _BEND + axis] = (
                    2 * abs(rise * before - fall * after) / (before * after * (before + after))
                )
    for k in range(len(cells)):
        first, last = cells[k, 0], cells[k, 3]
        low, high, bend_s, bend_t = np.inf, 0.0, _UNKNOWN, _UNKNOWN
        for corner in range(4):
            n = cells[k, corner]
            low, high = min(low, nodes[n, REMOTENESS]), max(high, nodes[n, REMOTENESS])
            bend_s, bend_t = max(bend_s, nodes[n, _BEND]), max(bend_t, nodes[n, _BEND + 1])
        gap, mark = np.inf, 0.0
        for m in range(len(marks)):
            away = max(low - marks[m], marks[m] - high)
            if away < gap:
                gap, mark = away, marks[m]
        hs, ht = nodes[last, S] - nodes[first, S], nodes[last, T] - nodes[first, T]
        error_s = bend_s * hs * hs / 8 if bend_s >= 0 else mark
        error_t = bend_t * ht * ht / 8 if bend_t >= 0 else mark
        if gap > _KINK * (error_s + error_t) or low > (1 + _CLEAR) * mark:
            continue
        diagonal = nodes[last, REMOTENESS] - nodes[first, REMOTENESS]
        other = nodes[cells[k, 2], REMOTENESS] - nodes[cells[k, 1], REMOTENESS]
        along, across = (diagonal + other) / hs, (diagonal - other) / ht
        slope, tolerance_m = np.sqrt(along * along + across * across) / 2, nodes[first, _TOLERANCE]
        offset_m = min(abs(nodes[first, T]), abs(nodes[last, T]))
        allowed = max(slope * tolerance_m, min(slope * _SHARE_OF_OFFSET * offset_m, _LOOSEST * mark))
        twist = nodes[last, REMOTENESS] + nodes[first, REMOTENESS]
        twist = abs(twist - nodes[cells[k, 2], REMOTENESS] - nodes[cells[k, 1], REMOTENESS]) / 4
        twisted = twist > _TWIST * max(allowed, _NOISE_ALONG * mark)
        cuts[k, 0] = (
            twisted or error_s > max(_SLACK_ALONG * allowed, _NOISE_ALONG * mark)
        ) and hs > 2 * tolerance_m
        cuts[k, 1] = (twisted or error_t > max(allowed, _NOISE_ACROSS * mark)) and ht > 2 * tolerance_m


@compiled
def _cut(
    nodes: Floats2, links: Ints2, count: int, cells: Ints2, cuts: Flags2, parts: Ints2
) -> tuple[int, int]:
    """Halves the cells into `parts`. Gives the count of nodes, and that of the parts."""
    made = 0
    for k in range(len(cells)):
        first = made
        for corner in range(4):
            parts[first, corner] = cells[k, corner]
        made += 1
        for axis in range(2):
            for part in range(first, made if cuts[k, axis] else first):
                # A corner's number grows by `step` along this axis, and by `aside` along the other.
                step, aside = 2 - axis, 1 + axis
                for side in range(2):
                    start, end = parts[part, side * aside], parts[part, side * aside + step]
                    middle = _middle(nodes, links, start, end, axis, count)
                    count += middle == count
                    parts[made, side * aside], parts[made, side * aside + step] = middle, end
                    parts[part, side * aside + step] = middle
                one, other = parts[made, 0], parts[made, aside]
                links[one, 1 - axis], links[other, _BEHIND + 1 - axis] = other, one
                made += 1
    return count, made


@inner
def _middle(nodes: Floats2, links: Ints2, start: int, end: int, axis: int, spare: int) -> int:
    """The node halfway along a side. If there is none yet, the spare one is put there."""
    if links[start, axis] != end:
        halfway, node = (nodes[start, S + axis] + nodes[end, S + axis]) / 2, start
        while nodes[node, S + axis] < halfway:
            node = links[node, axis]
        return node
    for column in range(_COLUMNS):
        nodes[spare, column] = (nodes[start, column] + nodes[end, column]) / 2
    links[spare, axis], links[spare, _BEHIND + axis] = end, start
    links[spare, 1 - axis] = links[spare, _BEHIND + 1 - axis] = _NONE
    links[start, axis] = links[end, _BEHIND + axis] = spare
    return spare
