"""Pieces of route as the route integral sees them, and what two of them give when they are far apart.

However a piece bends, to second order it is its chord and the loop that it makes with that chord.
"""

import numpy as np

from nearline.arrays import Floats2
from nearline.compiled import inner
from nearline.vertices import point_at

# Its centre and squared radius; its chord; and its loop's area, with that area's moments about the centre.
Piece = tuple[float, float, float, float, float, float, float, float]
RADIUS_2, SIZE = 2, 8


@inner
def term(p: Piece, t: Piece, softening_m: float) -> tuple[float, float, float, float]:
    """∬ f cos ε dS ds, expanded about the centres: the first four fields of a term of `add_terms`."""
    p_x, p_y, _, px, py, p_area, pmx, pmy = p
    t_x, t_y, _, tx, ty, t_area, tmx, tmy = t
    x, y = t_x - p_x, t_y - p_y
    p_along, p_across = x * px + y * py, x * py - y * px
    t_along, t_across = x * tx + y * ty, x * ty - y * tx
    # Chord with chord, and loop with loop; then each loop with the other's chord.
    squared, dot, areas = x * x + y * y, px * tx + py * ty, p_area * t_area
    first = dot * (px * px + py * py + tx * tx + ty * ty) / 24 - 2 * areas
    second = dot * (p_along * p_along + t_along * t_along) / 24 - squared * areas
    first += t_area * p_across - p_area * t_across + tmx * py - tmy * px + pmx * ty - pmy * tx
    second += (x * tmx + y * tmy) * p_across + (x * pmx + y * pmy) * t_across
    return squared + softening_m * softening_m, dot, first, second


@inner
def piece_in(pieces: Floats2, slot: int) -> Piece:
    k = np.uint64(slot)
    return (
        pieces[0, k], pieces[1, k], pieces[2, k], pieces[3, k],
        pieces[4, k], pieces[5, k], pieces[6, k], pieces[7, k],
    )  # fmt: skip


@inner
def measure(
    line: Floats2, from_m: float, to_m: float, number: int, pieces: Floats2, slot: int
) -> tuple[int, int]:
    """Put a piece of a stretch in a slot, and give the range of the vertices around it.

    The stretch itself is number 1, and the halves of number k are 2k and 2k + 1.
    """
    parts = 1
    while 2 * parts <= number:
        parts *= 2
    length_m = (to_m - from_m) / parts
    start_m = from_m + (number - parts) * length_m
    first, start_x, start_y = point_at(line, start_m)
    last, end_x, end_y = point_at(line, start_m + length_m)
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
    found = x, y, squared, end_x - start_x, end_y - start_y, area, moment_x, moment_y
    for k in range(SIZE):
        pieces[k, slot] = found[k]
    return first, last + 2
