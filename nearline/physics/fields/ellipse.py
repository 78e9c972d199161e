"""The polarisation ellipse, and the worst sum of fields whose phases are unknown.

The kernels work on a run of `LANES` points at a time, in single precision. A row holds several parts, each
with one number for every point of the run. Its fixed strides let the compiler vectorise every loop.
"""

import math

import numpy as np

from nearline.arrays import Flags2, Indices, Ints1, Mask, Singles1, Singles2, Singles3
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray

Single = np.float32

LANES = 64
# The real and imaginary parts of x, y and z come first; the major axis follows, as a size and a direction.
XR, XI, YR, YI, ZR, ZI, SIZE, _UX, _UY, _UZ, _TRACE, _ALONG, ROW = range(0, 13 * LANES, LANES)
_DIRECTION = 3 * LANES
_SUM, _STATE, _CHOICE, _BEST, _LEAD, _START, _WORK_ROWS = range(7)
_ZERO, _HALF, _ONE, _TINY = Single(0), Single(0.5), Single(1), Single(1e-15)

EXACT, QUICK = 2e-6, 2e-4
"""An ascent ends when a step gains less than this share."""
# A further start is followed for so many steps. Among so many rivals, there are starts all round.
_MOST_STEPS, _RIVALS = 60, 2
_QUICK_STEPS, _QUICK_RIVALS = 2, 5
# A field of less than this share of the strongest makes no summit of its own.
_WEAK = Single(0.005)
# Directions spread evenly over a hemisphere, along a golden spiral.
_UP, _AROUND = (np.arange(24) + 0.5) / 24, np.arange(24) * np.pi * (3 - np.sqrt(5))
_SPREAD = np.column_stack([np.sqrt(1 - _UP**2) * np.cos(_AROUND), np.sqrt(1 - _UP**2) * np.sin(_AROUND), _UP])
_CACHE_LINE_BYTES = 64


def semi_axes(field: ComplexArray) -> tuple[Array, Array, Array]:
    """Major semi-axis, minor semi-axis and resultant of phasor vectors along the last axis.

    >>> [round(float(value), 3) for value in semi_axes(np.array([1, 1j]))]
    [1.0, 1.0, 1.414]
    """
    total = np.einsum("...i,...i", field, field.conj()).real
    swing = np.abs(np.einsum("...i,...i", field, field))
    return np.sqrt((total + swing) / 2), np.sqrt(np.maximum(total - swing, 0) / 2), np.sqrt(total)


def major_axis(field: ComplexArray) -> Array:
    """The major semi-axis as a vector: the field at the moment when it is greatest."""
    moment = np.angle(np.einsum("...i,...i", field, field)) / 2
    return (field * np.exp(-1j * moment)[..., None]).real


def worst_sum(fields: ComplexArray) -> ComplexArray:
    """The sum of points × groups × 3 fields, each turned in phase so that the major axis is greatest.

    A reversed current is a turn of 180°, so unknown directions are covered too.
    """
    count, groups = fields.shape[:2]
    if groups <= 1 or not count:
        return fields.sum(axis=1)
    starts = np.append(np.arange(0, count, LANES), count)
    axis = major_axis(fields)
    size = np.linalg.norm(axis, axis=2, keepdims=True)
    phasors = np.ascontiguousarray(fields, dtype=complex).view(float)
    parts = np.concatenate([phasors, size, axis / np.maximum(size, _TINY)], axis=2)
    padded = parts[np.minimum(starts[:-1, None] + np.arange(LANES), count - 1)]
    runs = np.zeros((len(padded), groups, ROW), Single)
    runs[:, :, :_TRACE] = padded.transpose(0, 2, 3, 1).reshape(len(padded), groups, _TRACE)
    apart = np.arange(groups)
    sums = worst_of_runs(runs, np.ones(runs.shape[:2], bool), apart, apart, starts, EXACT, work_rows())
    return sums[:, :6].astype(float).view(complex)


def aligned_rows(*shape: int) -> np.ndarray:
    """Unset memory that starts on a cache line, so that no vector of the kernels straddles two."""
    count, size = math.prod(shape), Single().itemsize
    memory = np.empty(count + _CACHE_LINE_BYTES // size, Single)
    first = -memory.__array_interface__["data"][0] % _CACHE_LINE_BYTES // size
    return memory[first : first + count].reshape(shape)


def work_rows() -> Singles2:
    return aligned_rows(_WORK_ROWS, ROW)


def worst_of_runs(
    runs: Singles3,
    present: Mask,
    line: Indices,
    state: Indices,
    starts: Indices,
    tolerance: float,
    work: Singles2,
) -> Singles2:
    """For each point, the six parts of the worst sum and then its major semi-axis.

    `runs` is runs × groups × `ROW`, described, with the groups in order of line and state. Each line is in
    whichever of its states is worst at the point, and each group of that state is at its worst phase.
    """
    sums = np.empty((starts[-1] - starts[0], 7), Single)
    chosen = np.empty(len(line), np.int64)
    _worst_of_runs(runs, present, line, state, starts, tolerance, work, chosen, sums)
    return sums


@compiled
def _worst_of_runs(
    runs: Singles3,
    present: Flags2,
    line: Ints1,
    state: Ints1,
    starts: Ints1,
    tolerance: float,
    work: Singles2,
    chosen: Ints1,
    sums: Singles2,
) -> None:
    """Maximises Σ|Hₖ·u| over directions u by ascent, which never loses ground.

    It starts from the strongest field's major axis. Unless that summit is proved the highest, it starts again
    with each other field's axis added and taken away, among many fields from all round, and at last
    from the best.
    """
    best, lead, start = work[_BEST], work[_LEAD], work[_START]
    steps, crowd = (_MOST_STEPS, _RIVALS) if tolerance < QUICK / 2 else (_QUICK_STEPS, _QUICK_RIVALS)
    for r in range(len(runs)):
        fields, count, has_states, adds_up = runs[r], 0, False, False
        clear(best)
        for k in range(len(line)):
            if present[r, k]:
                keep_greater(fields[k], best)
                if count:
                    last = chosen[count - 1]
                    either_or = line[k] == line[last] and state[k] != state[last]
                    has_states, adds_up = has_states or either_or, adds_up or not either_or
                chosen[count] = k
                count += 1
        # If no two of the groups are there at once, the strongest is the answer.
        rivals, final = 0, 2 * count + len(_SPREAD)
        for attempt in range(-1, final + 1 if adds_up else -1):
            whole = attempt < 0 or attempt == final
            if whole:
                for i in range(_DIRECTION):
                    start[_UX + i] = best[_UX + i]
                if attempt < 0:
                    for i in range(LANES + _DIRECTION):
                        lead[SIZE + i] = best[SIZE + i]
            elif attempt < 2 * count:
                if not _aim(lead, fields[chosen[attempt // 2]], Single(2 * (attempt % 2) - 1), start):
                    continue
                rivals += attempt % 2
            elif rivals >= crowd:
                for i in range(_DIRECTION):
                    start[_UX + i] = _SPREAD[attempt - 2 * count, i // LANES]
            else:
                continue
            proved = _ascend(
                fields, chosen[:count], line, state, tolerance, _MOST_STEPS if whole else steps, work
            )
            keep_greater(start, best)
            if attempt < 0 and proved and not has_states:
                break
        for i in range(starts[r + 1] - starts[r]):
            for part in range(7):
                sums[starts[r] - starts[0] + i, part] = best[part * LANES + i]


@inner
def _aim(lead: Singles1, other: Singles1, sign: Single, start: Singles1) -> bool:
    """Sets out along one field's axis, with that of another added or taken away.

    Tells whether the other is anywhere strong enough to make a summit, without being the strongest there.
    """
    count = 0
    for i in range(LANES):
        ax, ay, az, size = lead[_UX + i], lead[_UY + i], lead[_UZ + i], lead[SIZE + i]
        bx, by, bz, other_size = other[_UX + i], other[_UY + i], other[_UZ + i], other[SIZE + i]
        count += ((other_size < size) | (ax != bx) | (ay != by) | (az != bz)) & (other_size > _WEAK * size)
        x, y, z = ax + sign * bx, ay + sign * by, az + sign * bz
        scale = _ONE / (np.sqrt(x * x + y * y + z * z) + _TINY)
        start[_UX + i], start[_UY + i], start[_UZ + i] = x * scale, y * scale, z * scale
    return count > 0


@inner
def _ascend(
    fields: Singles2, groups: Ints1, line: Ints1, state: Ints1, tolerance: float, steps: int, work: Singles2
) -> bool:
    """Climbs from the start's direction, leaves the summit in its row, and tells whether none is higher.

    With wₖ = |Hₖ·u| at a summit, Cauchy's inequality bounds every other by the eigenvalues of
    Σ Re(HₖHₖ*)/wₖ. One of them is Σwₖ, and it is the greatest if the trace is at most twice that.
    """
    start, total, own, choice = work[_START], work[_SUM], work[_STATE], work[_CHOICE]
    gain, unproved = Single(tolerance), 0
    for _ in range(steps):
        clear(total)
        first = 0
        while first < len(groups):
            last = first
            while last + 1 < len(groups) and line[groups[last + 1]] == line[groups[first]]:
                last += 1
            has_states = state[groups[first]] != state[groups[last]]
            if has_states:
                clear(choice)
            for n in range(first, last + 1):
                if has_states and (n == first or state[groups[n]] != state[groups[n - 1]]):
                    clear(own)
                _add_in_phase(fields[groups[n]], start, own if has_states else total)
                if has_states:
                    keep_greater(own, choice)
            if has_states:
                add(choice, total)
            first = last + 1
        describe(total)
        climbing = unproved = 0
        for i in range(LANES):
            climbing += total[SIZE + i] - total[_ALONG + i] > gain * total[SIZE + i]
            unproved += _HALF * total[_TRACE + i] > total[_ALONG + i]
        for i in range(ROW):
            start[i] = total[i]
        if not climbing:
            break
    return unproved == 0


@inner
def _add_in_phase(field: Singles1, start: Singles1, total: Singles1) -> None:
    """Adds a field, turned so that its part along the start's direction is real and positive."""
    for i in range(LANES):
        xr, xi, yr, yi = field[XR + i], field[XI + i], field[YR + i], field[YI + i]
        zr, zi, x, y, z = field[ZR + i], field[ZI + i], start[_UX + i], start[_UY + i], start[_UZ + i]
        c, s = xr * x + yr * y + zr * z, xi * x + yi * y + zi * z
        along = np.sqrt(c * c + s * s)
        inverse = _ONE / max(along, _TINY)
        c, s = c * inverse, s * inverse
        total[XR + i] += c * xr + s * xi
        total[XI + i] += c * xi - s * xr
        total[YR + i] += c * yr + s * yi
        total[YI + i] += c * yi - s * yr
        total[ZR + i] += c * zr + s * zi
        total[ZI + i] += c * zi - s * zr
        total[SIZE + i] += along
        total[_TRACE + i] += (xr * xr + xi * xi + yr * yr + yi * yi + zr * zr + zi * zi) * inverse


@inner
def describe(row: Singles1) -> None:
    """Fills in the size and the direction of a field's major axis."""
    for i in range(LANES):
        xr, xi, yr, yi, zr, zi = row[XR + i], row[XI + i], row[YR + i], row[YI + i], row[ZR + i], row[ZI + i]
        real, imaginary = xr * xr + yr * yr + zr * zr, xi * xi + yi * yi + zi * zi
        half_gap, mixed = _HALF * (real - imaginary), xr * xi + yr * yi + zr * zi
        swing = np.sqrt(half_gap * half_gap + mixed * mixed)
        # Either pair has half the angle of the field's square, give or take π; the larger is the more exact.
        larger = swing + abs(half_gap)
        ratio = mixed / max(larger, _TINY)
        c = _ONE if half_gap >= _ZERO else ratio
        s = ratio if half_gap >= _ZERO else _ONE
        x, y, z = c * xr + s * xi, c * yr + s * yi, c * zr + s * zi
        scale = _ONE / max(np.sqrt(x * x + y * y + z * z), _TINY)
        row[_UX + i], row[_UY + i], row[_UZ + i] = x * scale, y * scale, z * scale
        row[_ALONG + i] = row[SIZE + i]
        row[SIZE + i] = np.sqrt(_HALF * (real + imaginary) + swing)


@inner
def keep_greater(row: Singles1, best: Singles1) -> None:
    """At each point where a row's size is greater than the best's, it becomes the best."""
    for i in range(LANES):
        wins = row[SIZE + i] > best[SIZE + i]
        for part in range(0, _ALONG, LANES):
            new, old = row[part + i], best[part + i]
            best[part + i] = new if wins else old


@inner
def clear(row: Singles1) -> None:
    for i in range(ROW):
        row[i] = _ZERO


@inner
def add(row: Singles1, total: Singles1) -> None:
    for i in range(ROW):
        total[i] += row[i]
