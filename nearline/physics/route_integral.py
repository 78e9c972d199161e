"""The coupling of two finite, bent routes: Z = ∬ P(r) cos ε dS ds.

Two pieces of route that are small against their distance are integrated in one step, by expanding P to
second order about their centres. However a piece bends, it then enters as its chord and the loop that it
makes with that chord. Other pairs are halved until that holds, so the quadrature is fine only at close range.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearline.arrays import Floats1, Floats2, Floats3, Ints2
from nearline.compiled import compiled_lean, inner_lean
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.kernel_table import KernelTable, absolute_level
from nearline.physics.table_reading import (
    FIELDS,
    FIRST,
    LEVEL,
    PARTS,
    SECOND,
    SQUARED,
    TARGET,
    VALUE,
    add_terms,
)

# Two pieces are far apart when their radii, added in quadrature, are less than this share of their distance.
_OPENING = 0.16

_FROM, _TO, _LEVEL, _SCREENING = range(4)
# A piece: its key, centre and squared radius; its chord; and its loop's area, with that area's moments.
_KEY, _X, _Y, _RADIUS_2, _DX, _DY, _AREA, _MOMENT_X, _MOMENT_Y, _SIZE = range(10)
# Pieces are kept for reuse, each in the slot of its key.
_SLOTS_PER_STRETCH, _FEWEST_SLOTS = 4, 128
_MOST_HALVINGS, _TERMS_AT_ONCE = 128, 200


@dataclass(frozen=True, eq=False)
class Wire:
    """A route cut into stretches, each with the logarithm of its resistivity and its rails' factor."""

    xy: Array
    chainage_m: Array
    edges_m: Array
    log_resistivity: Array
    screening: Array


class Integral(NamedTuple):
    """Ohms between every two stretches; and for each soil factor, each row's sum and the sum of all sizes."""

    ohms: ComplexArray
    row_ohms: ComplexArray
    sizes_ohm: Array


def route_integral(power: Wire, telecom: Wire, kernel: KernelTable) -> Integral:
    """The coupling of two routes.

    Two stretches couple through the geometric mean of their resistivities, screened by the better of
    their factors.
    """
    source, victim = (np.concatenate((w.xy, w.chainage_m[:, None]), axis=1) for w in (power, telecom))
    rows, columns = (
        stretch_rows(w.edges_m[:-1], w.edges_m[1:], w.log_resistivity, w.screening) for w in (power, telecom)
    )
    return integrate(source, victim, rows, columns, kernel)


def stretch_rows(from_m: Array, to_m: Array, log_resistivity: Array, screening: Array) -> Array:
    """Stretches as `integrate` takes them."""
    return np.array([from_m, to_m, absolute_level(log_resistivity), screening]).T.copy()


def integrate(power: Array, telecom: Array, rows: Array, columns: Array, kernel: KernelTable) -> Integral:
    """The same, for routes whose vertices are rows that begin with x, y and the chainage."""
    count = len(columns)
    slots = 1 << (_SLOTS_PER_STRETCH * count + _FEWEST_SLOTS - 1).bit_length()
    ohms, sums, sizes = np.empty((len(rows), 2 * count)), np.empty((len(rows), PARTS)), np.zeros(3)
    _integrate(
        power, telecom, rows, columns,
        kernel.element_ohm_per_m2.view(float), kernel.first_level, kernel.rise_m, kernel.softening_m,
        np.zeros((2, slots, _SIZE)), np.empty((_MOST_HALVINGS, 2), np.int64),
        np.empty((FIELDS, _TERMS_AT_ONCE)), np.zeros(count * PARTS),
        ohms, sums, sizes,
    )  # fmt: skip
    return Integral(ohms.view(complex), sums.view(complex), sizes)


@compiled_lean
def _integrate(
    power: Floats2, telecom: Floats2, rows: Floats2, columns: Floats2,
    table: Floats3, first_level: int, rise_m: float, softening_m: float,
    pieces: Floats3, waiting: Ints2, terms: Floats2, row: Floats1,
    ohms: Floats2, sums: Floats2, sizes: Floats1,
) -> None:  # fmt: skip
    """The third line of arguments is room to work in. A stretch is piece 1, and piece k has 2k and 2k + 1."""
    last_slot, row_count, column_count = np.uint64(pieces.shape[1] - 1), len(rows), len(columns)
    for i in range(row_count):
        count = np.int64(0)
        for j in range(column_count):
            source, victim = rows[i], columns[j]
            level = (source[_LEVEL] + victim[_LEVEL]) / 2 - first_level
            screening = min(source[_SCREENING], victim[_SCREENING])
            a = b = np.int64(1)
            top = 0
            while top >= 0:
                p_key, t_key = a * row_count + i, b * column_count + j
                p, t = pieces[0, np.uint64(a) & last_slot], pieces[1, np.uint64(t_key) & last_slot]
                if p[_KEY] != p_key:
                    _measure(power, source, a, p_key, p)
                if t[_KEY] != t_key:
                    _measure(telecom, victim, b, t_key, t)
                x, y, p_size, t_size = t[_X] - p[_X], t[_Y] - p[_Y], p[_RADIUS_2], t[_RADIUS_2]
                squared = x * x + y * y
                if p_size + t_size > _OPENING**2 * (squared + rise_m * rise_m):
                    halves = int(p_size > t_size)
                    a, b, top = a << halves, b << (1 - halves), top + 1
                    waiting[top, 0], waiting[top, 1] = a + halves, b + 1 - halves
                    continue
                px, py, p_area, pmx, pmy = p[_DX], p[_DY], p[_AREA], p[_MOMENT_X], p[_MOMENT_Y]
                tx, ty, t_area, tmx, tmy = t[_DX], t[_DY], t[_AREA], t[_MOMENT_X], t[_MOMENT_Y]
                p_along, p_across = x * px + y * py, x * py - y * px
                t_along, t_across = x * tx + y * ty, x * ty - y * tx
                # Chord with chord, and loop with loop; then each loop with the other's chord.
                dot, areas = px * tx + py * ty, p_area * t_area
                first = dot * (px * px + py * py + tx * tx + ty * ty) / 24 - 2 * areas
                second = dot * (p_along * p_along + t_along * t_along) / 24 - squared * areas
                first += t_area * p_across - p_area * t_across + tmx * py - tmy * px + pmx * ty - pmy * tx
                second += (x * tmx + y * tmy) * p_across + (x * pmx + y * pmy) * t_across
                n = np.uint64(count)
                terms[SQUARED, n], terms[VALUE, n] = squared + softening_m * softening_m, screening * dot
                terms[FIRST, n], terms[SECOND, n] = screening * first, screening * second
                terms[LEVEL, n], terms[TARGET, n] = level, j
                a, b, top, count = waiting[top, 0], waiting[top, 1], top - 1, count + 1
                if count == _TERMS_AT_ONCE or (top < 0 and j == column_count - 1):
                    add_terms(table, terms, count, row)
                    count = 0
        for soil in range(3):
            real_sum, imag_sum, size = 0.0, 0.0, 0.0
            for j in range(column_count):
                real, imag = row[PARTS * j + 2 * soil], row[PARTS * j + 2 * soil + 1]
                real_sum, imag_sum = real_sum + real, imag_sum + imag
                size += np.sqrt(real * real + imag * imag)
            sums[i, 2 * soil], sums[i, 2 * soil + 1] = real_sum, imag_sum
            sizes[soil] += size
        for j in range(column_count):
            ohms[i, 2 * j], ohms[i, 2 * j + 1] = row[PARTS * j], row[PARTS * j + 1]
        for k in range(len(row)):
            row[k] = 0.0


@inner_lean
def _measure(line: Floats2, stretch: Floats1, number: int, key: int, piece: Floats1) -> None:
    """Describe one piece of a stretch."""
    parts = 1
    while 2 * parts <= number:
        parts *= 2
    length = (stretch[_TO] - stretch[_FROM]) / parts
    start = stretch[_FROM] + (number - parts) * length
    first, start_x, start_y = _point(line, start)
    last, end_x, end_y = _point(line, start + length)
    x, y = (start_x + end_x) / 2, (start_y + end_y) / 2
    ax, ay = start_x - x, start_y - y
    squared, area, moment_x, moment_y = ax * ax + ay * ay, 0.0, 0.0, 0.0
    for i in range(first + 1, last + 2):
        bx, by = (end_x - x, end_y - y) if i > last else (line[i, 0] - x, line[i, 1] - y)
        squared, triangle = max(squared, bx * bx + by * by), (ax * by - ay * bx) / 2
        area += triangle
        moment_x += triangle * (ax + bx) / 3
        moment_y += triangle * (ay + by) / 3
        ax, ay = bx, by
    found = (float(key), x, y, squared, end_x - start_x, end_y - start_y, area, moment_x, moment_y)
    for k in range(_SIZE):
        piece[k] = found[k]


@inner_lean
def _point(line: Floats2, chainage_m: float) -> tuple[int, float, float]:
    """The segment that holds a chainage, and the point there."""
    i, count = 0, len(line) - 1
    while count > 1:
        half = count // 2
        i, count = i + half * (line[i + half, 2] <= chainage_m), count - half
    a, b = line[i], line[i + 1]
    share = (chainage_m - a[2]) / (b[2] - a[2])
    return i, a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])
