"""The fields of segments: by the Biot–Savart law, or by Coulomb's with each charge's image in the ground.

Either is a segment's strength over 4π, times a closed form in its ends.
"""

from collections.abc import Iterator

import numpy as np

from nearline.arrays import (
    Flags1,
    Flags2,
    Floats1,
    Floats2,
    Floats3,
    Indices,
    Ints1,
    Mask,
    Singles1,
    Singles2,
    Singles3,
)
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.fields import ellipse
from nearline.physics.fields.ellipse import LANES, ROW, SIZE, XI, XR, Single, aligned_rows
from nearline.physics.fields.segments import (
    CLOSEST,
    FARTHEST,
    IMAG,
    LENGTH,
    LIFTS,
    REAL,
    SET,
    Segments,
    unpacked,
)

# The kernel's own row: a run's points, and then the field at them of each segment of a set, at unit strength.
_X, _Y, _Z = range(0, 3 * LANES, LANES)
_FIRST, _SECOND, _THIRD = range(3 * LANES, ROW, 3 * LANES)
# Measured from a run's first point, single precision places a wire this far away to 0.03 mm.
_RUN_REACH_M = 400.0
_ROWS_AT_ONCE = 256
# Within a centimetre of a wire's axis the field falls to nothing, as it does inside a wire.
_CORE_M2, _TINY_M2 = Single(1e-4), Single(1e-12)
_ZERO, _ONE = Single(0), Single(1)


class Wiring:
    """Segments made ready for one thread to sum. That is quickest where each point is near the last."""

    def __init__(self, segments: Segments, electric: bool) -> None:
        self._segments, self._electric = segments, electric
        self._firsts = np.concatenate([[0], segments.counts.cumsum()])
        labels, self._slot = np.unique(segments.labels, return_inverse=True)
        groups, self._group = np.unique(labels // LIFTS, return_inverse=True)
        first = np.searchsorted(self._group, self._group)
        self._common = np.where(labels[first] % LIFTS == 0, first, -1)
        self._line, self._state, _ = unpacked(groups * LIFTS)
        self._fields = aligned_rows(max(_ROWS_AT_ONCE // len(groups), 1), len(groups), ROW)
        self._slots, self._work = aligned_rows(len(labels) + 1, ROW), ellipse.work_rows()

    def major(self, points_m: Array) -> Array:
        """The greatest major semi-axis that any states and phases give, by a quick search."""
        return self._sums(points_m, ellipse.QUICK)[:, 6].astype(float)

    def worst(self, points_m: Array) -> ComplexArray:
        """The sum, points × 3, whose major semi-axis is the greatest."""
        return self._sums(points_m, ellipse.EXACT)[:, :6].astype(float).view(complex)

    def states_along(self, points_m: Array, axis: Array) -> Iterator[tuple[int, Indices, Array]]:
        """Each line that has several states, with those, and points × states of its field along an axis."""
        along = np.zeros((len(points_m), len(self._line)))
        for starts, runs, present in self._runs(points_m):
            parts = np.where(present[:, :, None], runs[:, :, :SIZE], 0).reshape(len(runs), -1, 3, 2, LANES)
            fields = parts.transpose(0, 4, 1, 2, 3)[np.arange(LANES) < np.diff(starts)[:, None]] @ (1, 1j)
            some = slice(starts[0], starts[-1])
            along[some] = np.abs(np.einsum("pgi,pi->pg", fields, axis[some]))
        for line in np.unique(self._line[self._state > 0]):
            own = self._line == line
            states, first = np.unique(self._state[own], return_index=True)
            yield int(line), states, np.add.reduceat(along[:, own], first, axis=1)

    def _sums(self, points_m: Array, tolerance: float) -> Singles2:
        sums = [
            ellipse.worst_of_runs(runs, present, self._line, self._state, starts, tolerance, self._work)
            for starts, runs, present in self._runs(points_m)
        ]
        return np.concatenate(sums) if sums else np.empty((0, 7), Single)

    def _runs(self, points_m: Array) -> Iterator[tuple[Indices, Singles3, Mask]]:
        """Some runs at a time: their first points, each group's field, and whether the group has any."""
        points, own = np.ascontiguousarray(points_m, dtype=float), self._segments
        runs, slots, used, first = self._fields, self._slots, np.zeros(len(self._group), bool), 0
        while first < len(points):
            starts, present = np.full(len(runs) + 1, first), np.zeros(runs.shape[:2], bool)
            count = _sum_runs(
                own.rows, own.blocks, self._firsts, own.finer, self._slot, self._group, self._common,
                self._electric, points, slots, used, starts, runs, present,
            )  # fmt: skip
            yield starts[: count + 1], runs[:count], present[:count]
            first = starts[count]


@compiled
def _sum_runs(
    rows: Floats3,
    blocks: Floats2,
    firsts: Ints1,
    finer: Ints1,
    slot: Ints1,
    group: Ints1,
    common: Ints1,
    electric: bool,
    points: Floats2,
    slots: Singles2,
    used: Flags1,
    starts: Ints1,
    runs: Singles3,
    present: Flags2,
) -> int:
    """Fills as many runs as there are points or room for. A slot is one lift of one group.

    `common` gives each slot the one that holds what counts at all its group's lifts, or -1.
    """
    lanes = slots[len(used)]
    for r in range(len(runs)):
        last = starts[r]
        if last == len(points):
            return r
        # A run takes the points that lie near its first, and repeats its last to fill the lanes.
        x, y = points[last, 0], points[last, 1]
        for i in range(LANES):
            lanes[_X + i], lanes[_Y + i], lanes[_Z + i] = (
                points[last, 0] - x,
                points[last, 1] - y,
                points[last, 2],
            )
            if i + 1 < LANES and last + 1 < len(points):
                last += max(abs(points[last + 1, 0] - x), abs(points[last + 1, 1] - y)) < _RUN_REACH_M
        starts[r + 1], b = last + 1, 0
        while b < len(blocks):
            close, counts = _within(blocks[b], x, y, lanes)
            for k in range(firsts[b], firsts[b + 1] if counts and not close else 0):
                for n in range(SET if k == firsts[b] or not _same_place(rows[k], rows[k - 1]) else 0):
                    unit = lanes[_FIRST * (n + 1) :]
                    if rows[k, n, LENGTH] == 0:
                        for i in range(_FIRST):
                            unit[i] = _ZERO
                    elif electric:
                        _coulomb(rows[k, n], x, y, lanes, unit)
                    else:
                        _biot_savart(rows[k, n], x, y, lanes, unit)
                _add(lanes, rows[k], used[slot[k]], slots[slot[k]])
                used[slot[k]] = True
            b += 1 if close else 1 + finer[b]
        for n in range(len(used) - 1, -1, -1):
            if used[n] and not (common[n] == n and present[r, group[n]]):
                own, best = slots[n], runs[r, group[n]]
                if 0 <= common[n] < n and used[common[n]]:
                    ellipse.add(slots[common[n]], own)
                ellipse.describe(own)
                if not present[r, group[n]]:
                    present[r, group[n]] = True
                    for i in range(LANES):
                        best[SIZE + i] = -_ONE
                ellipse.keep_greater(own, best)
            used[n] = False
    return len(runs)


@inner
def _within(block: Floats1, x: float, y: float, lanes: Singles1) -> tuple[bool, bool]:
    """Whether any point is within a block's closest distance, and whether any is within its farthest."""
    ax, ay, dx, dy = (
        Single(block[0] - x),
        Single(block[1] - y),
        Single(block[2] - block[0]),
        Single(block[3] - block[1]),
    )
    inverse, closest, farthest = (
        _ONE / (dx * dx + dy * dy + _TINY_M2),
        Single(block[CLOSEST]),
        Single(block[FARTHEST]),
    )
    close = near = False
    for i in range(LANES):
        px, py = lanes[_X + i] - ax, lanes[_Y + i] - ay
        share = min(max((px * dx + py * dy) * inverse, _ZERO), _ONE)
        px, py = px - share * dx, py - share * dy
        close |= px * px + py * py < closest * closest
        near |= px * px + py * py < farthest * farthest
    return close, near


@inner
def _same_place(rows: Floats2, others: Floats2) -> bool:
    differences = 0
    for n in range(SET):
        for column in range(REAL):
            differences += rows[n, column] != others[n, column]
    return differences == 0


@inner
def _biot_savart(row: Floats1, x: float, y: float, lanes: Singles1, unit: Singles1) -> None:
    """The segment runs from s to t along its line, from a point's foot. Its ends are a and b away."""
    ax, ay, az, ux, uy, uz = row[0] - x, row[1] - y, row[2], row[3], row[4], row[5]
    along = ax * ux + ay * uy + az * uz
    start, end, dx, dy, dz = Single(along), Single(along + row[LENGTH]), Single(ux), Single(uy), Single(uz)
    ox, oy, oz = Single(ay * uz - az * uy), Single(az * ux - ax * uz), Single(ax * uy - ay * ux)
    for i in range(LANES):
        px, py, pz = lanes[_X + i], lanes[_Y + i], lanes[_Z + i]
        foot = px * dx + py * dy + pz * dz
        fx, fy, fz = ox - py * dz + pz * dy, oy - pz * dx + px * dz, oz - px * dy + py * dx
        s, t, gap = start - foot, end - foot, fx * fx + fy * fy + fz * fz + _TINY_M2
        a, b = np.sqrt(s * s + gap), np.sqrt(t * t + gap)
        size = (t * a - s * b) / (a * b * max(gap, _CORE_M2))
        unit[_X + i], unit[_Y + i], unit[_Z + i] = fx * size, fy * size, fz * size


@inner
def _coulomb(row: Floats1, x: float, y: float, lanes: Singles1, unit: Singles1) -> None:
    """As `_biot_savart`. The image's field is the reflection of the segment's at the reflected point."""
    ax, ay, az, ux, uy, uz = row[0] - x, row[1] - y, row[2], row[3], row[4], row[5]
    along = ax * ux + ay * uy + az * uz
    start, end, dx, dy, dz = Single(along), Single(along + row[LENGTH]), Single(ux), Single(uy), Single(uz)
    ox, oy, oz = Single(along * ux - ax), Single(along * uy - ay), Single(along * uz - az)
    for i in range(LANES):
        px, py, pz = lanes[_X + i], lanes[_Y + i], lanes[_Z + i]
        ex = ey = ez = _ZERO
        for n in range(2):
            side = Single(1 - 2 * n)
            foot = px * dx + py * dy + side * pz * dz
            fx, fy, fz = ox + px - foot * dx, oy + py - foot * dy, oz + side * pz - foot * dz
            s, t, gap = start - foot, end - foot, fx * fx + fy * fy + fz * fz + _TINY_M2
            a, b, core = np.sqrt(s * s + gap), np.sqrt(t * t + gap), max(gap, _CORE_M2)
            inverse = _ONE / (a * b * core)
            size, axial = (t * a - s * b) * inverse, (a - b) * core * inverse
            ex += side * (fx * size + axial * dx)
            ey += side * (fy * size + axial * dy)
            ez += fz * size + axial * dz
        unit[_X + i], unit[_Y + i], unit[_Z + i] = ex, ey, ez


@inner
def _add(lanes: Singles1, rows: Floats2, used: bool, total: Singles1) -> None:
    """Adds a set's fields at their strengths. A total that is not yet used starts from nothing."""
    for i in range(0 if used else SIZE):
        total[i] = _ZERO
    ar, br, cr = Single(rows[0, REAL]), Single(rows[1, REAL]), Single(rows[2, REAL])
    ai, bi, ci = Single(rows[0, IMAG]), Single(rows[1, IMAG]), Single(rows[2, IMAG])
    for axis in range(0, 3 * LANES, LANES):
        for i in range(LANES):
            a, b, c = lanes[_FIRST + axis + i], lanes[_SECOND + axis + i], lanes[_THIRD + axis + i]
            total[XR + 2 * axis + i] += a * ar + b * br + c * cr
            total[XI + 2 * axis + i] += a * ai + b * bi + c * ci
