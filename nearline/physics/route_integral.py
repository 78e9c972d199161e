"""The coupling of two finite, bent routes: Z = ∬ P(r) cos ε dS ds.

Two pieces of route that are small against their distance are integrated in one step, by expanding P to
second order about their centres. Other pairs are halved until that holds. So the quadrature is coarse far
away and fine at a crossing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearline.arrays import Complexes3, Floats1, Floats2, Ints2
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.kernel_table import KernelTable, absolute_level
from nearline.physics.route_pieces import RADIUS_2, SIZE, measure, piece_in, term
from nearline.physics.table_reading import (
    FIELDS,
    FIRST,
    LEVEL,
    PARTS,
    SECOND,
    SOILS,
    SQUARED,
    TARGET,
    VALUE,
    add_terms,
)

# Two pieces are far apart when their radii, added in quadrature, are less than this share of their distance.
# Within the skin depth P falls as 1/r, not 1/r³, and the expansion errs a fifteenth as much.
_OPENING, _CLOSE_OPENING = 0.16, 0.22

_FROM, _TO, _LEVEL, _SCREENING = range(4)
# The telecom line's stretches keep the first slots, each with its screening, level and range of vertices.
# All other pieces take turns in this many slots for each line, each with a key that tells which it is.
_SLOTS, _SLOTS_APART = 256, 16
_KEY = _OWN_SCREENING = SIZE
_OWN_LEVEL, _FIRST_VERTEX, _AFTER_VERTEX, _PIECE_FIELDS = range(SIZE + 1, SIZE + 5)
_MOST_HALVINGS, _MORE_TERMS = 128, 500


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
    lines = [np.concatenate((wire.xy, wire.chainage_m[:, None]), axis=1) for wire in (power, telecom)]
    rows, columns = (
        stretch_rows(w.edges_m[:-1], w.edges_m[1:], w.log_resistivity, w.screening) for w in (power, telecom)
    )
    return integrate(lines[0], lines[1], rows, columns, kernel)


def stretch_rows(from_m: Array, to_m: Array, log_resistivity: Array, screening: Array) -> Array:
    """Stretches as `integrate` takes them."""
    return np.array((from_m, to_m, absolute_level(log_resistivity), screening), order="F").T


def integrate(power: Array, telecom: Array, rows: Array, columns: Array, kernel: KernelTable) -> Integral:
    """The same, for routes that are rows of vertices."""
    count = len(columns)
    ohms, sums = np.empty((len(rows), count), complex), np.empty((len(rows), SOILS), complex)
    sizes = np.zeros(SOILS)
    _integrate(
        power, telecom, rows, columns,
        kernel.element_ohm_per_m2, kernel.first_level, kernel.skin_m2, kernel.rise_m, kernel.softening_m,
        np.zeros((_PIECE_FIELDS, count + 2 * _SLOTS + 1)), np.empty((_MOST_HALVINGS, 2), np.int64),
        np.empty((FIELDS, count + _MORE_TERMS)), np.zeros(count * PARTS),
        ohms.view(float), sums.view(float), sizes,
    )  # fmt: skip
    return Integral(ohms, sums, sizes)


@compiled
def _integrate(
    power: Floats2, telecom: Floats2, rows: Floats2, columns: Floats2,
    table: Complexes3, first_level: int, skin_m2: Floats1, rise_m: float, softening_m: float,
    pieces: Floats2, waiting: Ints2, terms: Floats2, row: Floats1,
    ohms: Floats2, sums: Floats2, sizes: Floats1,
) -> None:  # fmt: skip
    """The third and fourth lines of arguments are room to work in."""
    row_count, column_count = len(rows), len(columns)
    height_m2 = rise_m * rise_m - softening_m * softening_m
    for j in range(column_count):
        own = columns[j]
        vertices = measure(telecom, own[_FROM], own[_TO], 1, pieces, j)
        pieces[_FIRST_VERTEX, j], pieces[_AFTER_VERTEX, j] = vertices
        pieces[_OWN_SCREENING, j], pieces[_OWN_LEVEL, j] = own[_SCREENING], own[_LEVEL] - first_level
    for i in range(row_count):
        from_m, to_m, level = rows[i, _FROM], rows[i, _TO], rows[i, _LEVEL] - first_level
        first, after = measure(power, from_m, to_m, 1, pieces, column_count + 1)
        pieces[_KEY, column_count + 1] = row_count + i
        source, stretch, count = power[first:after], piece_in(pieces, column_count + 1), column_count
        # Most cells need one term. These two loops are so plain that the processor takes several at once.
        for j in range(column_count):
            found = term(stretch, piece_in(pieces, j), softening_m)
            terms[SQUARED, j], terms[VALUE, j], terms[FIRST, j], terms[SECOND, j] = found
        for j in range(column_count):
            terms[LEVEL, j], terms[TARGET, j] = (level + pieces[_OWN_LEVEL, j]) / 2, j
        for j in range(column_count):
            if not stretch[RADIUS_2] + pieces[RADIUS_2, j] > _OPENING**2 * terms[SQUARED, j]:
                continue
            # Piece a of the row against piece b of the column. The cell's first term replaces the one above.
            a, b, top, n, cell_level = 1, 1, 0, j, terms[LEVEL, j]
            victim = telecom[int(pieces[_FIRST_VERTEX, j]) : int(pieces[_AFTER_VERTEX, j])]
            close_m2 = skin_m2[min(max(int(cell_level), 0), len(skin_m2) - 1)]
            while top >= 0:
                p_key, t_key = a * row_count + i, b * column_count + j
                p_slot = column_count + (a & (_SLOTS - 1))
                t_slot = column_count + _SLOTS + ((b + _SLOTS_APART * j) & (_SLOTS - 1)) if b > 1 else j
                if pieces[_KEY, p_slot] != p_key:
                    pieces[_KEY, p_slot] = p_key
                    measure(source, from_m, to_m, a, pieces, p_slot)
                if b > 1 and pieces[_KEY, t_slot] != t_key:
                    pieces[_KEY, t_slot] = t_key
                    measure(victim, columns[j, _FROM], columns[j, _TO], b, pieces, t_slot)
                p, t = piece_in(pieces, p_slot), piece_in(pieces, t_slot)
                found = term(p, t, softening_m)
                opening = _CLOSE_OPENING if found[SQUARED] < close_m2 else _OPENING
                if p[RADIUS_2] + t[RADIUS_2] > opening * opening * (found[SQUARED] + height_m2):
                    halves = int(p[RADIUS_2] > t[RADIUS_2])
                    a, b, top = a << halves, b << (1 - halves), top + 1
                    waiting[top, 0], waiting[top, 1] = a + halves, b + 1 - halves
                    continue
                terms[SQUARED, n], terms[VALUE, n], terms[FIRST, n], terms[SECOND, n] = found
                terms[LEVEL, n], terms[TARGET, n] = cell_level, j
                a, b, top, count = waiting[top, 0], waiting[top, 1], top - 1, count + (n != j)
                if count == terms.shape[1]:
                    add_terms(table, terms, column_count, count, row)
                    count = column_count
                n = count
        add_terms(table, terms, int(np.int64(0)), count, row)  # a literal would compile it again
        _finish_row(row, rows[i, _SCREENING], pieces[_OWN_SCREENING], ohms[i], sums[i], sizes)


@inner
def _finish_row(
    row: Floats1, screening: float, screenings: Floats1, ohms: Floats1, sums: Floats1, sizes: Floats1
) -> None:
    """Screen its cells, add them up in each soil, and clear it."""
    sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = size0 = size1 = size2 = 0.0
    for j in range(len(row) // PARTS):
        factor, k = min(screening, screenings[j]), PARTS * j
        x0, y0, x1 = factor * row[k], factor * row[k + 1], factor * row[k + 2]
        y1, x2, y2 = factor * row[k + 3], factor * row[k + 4], factor * row[k + 5]
        ohms[2 * j], ohms[2 * j + 1] = x0, y0
        sum0, sum1, sum2, sum3, sum4, sum5 = sum0 + x0, sum1 + y0, sum2 + x1, sum3 + y1, sum4 + x2, sum5 + y2
        size0 += np.sqrt(x0 * x0 + y0 * y0)
        size1 += np.sqrt(x1 * x1 + y1 * y1)
        size2 += np.sqrt(x2 * x2 + y2 * y2)
    for k in range(len(row)):
        row[k] = 0.0
    for k in range(PARTS):
        sums[k] = (sum0, sum1, sum2, sum3, sum4, sum5)[k]
    for soil in range(SOILS):
        sizes[soil] += (size0, size1, size2)[soil]
