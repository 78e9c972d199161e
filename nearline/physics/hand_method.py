"""The Rules' hand method, (2-1): each section couples by |z| × its signed length × its screening."""

import numpy as np

from nearline.arrays import Floats1, Floats2
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array


def equivalent_width(narrowest_m: Array | float, widest_m: Array | float) -> Array:
    """Width of the parallel approach that stands in for an oblique one (Rules, appendix 2).

    Valid while the widest point is at most three times the narrowest.

    >>> print(f"{equivalent_width(100, 150):.1f}")
    122.5
    """
    return np.sqrt(narrowest_m * widest_m)


def spread(slices: Array, power_edges_m: Array, telecom_edges_m: Array) -> tuple[Array, Array]:
    """A coupling table, and its row sums in each soil.

    A slice is straight. It has its power from and to, its telecom from and to, and its Ω/m in three soils.
    """
    rows = len(power_edges_m) - 1
    ohms, sums = np.zeros((rows, len(telecom_edges_m) - 1)), np.zeros((rows, 3))
    if len(slices):
        _spread(slices, power_edges_m, telecom_edges_m, ohms, sums)
    return ohms, sums


@compiled
def _spread(slices: Floats2, power_m: Floats1, telecom_m: Floats1, ohms: Floats2, sums: Floats2) -> None:
    (rows, columns), i, j = ohms.shape, 0, 0
    for n in range(len(slices)):
        own = slices[n]
        s, length, t, run = own[0], own[1] - own[0], own[2], own[3] - own[2]
        i, j, step = _stretch_at(power_m, s, i), _stretch_at(telecom_m, t, j), 1 if length > 0 else -1
        done = 0.0 if length else 1.0
        while done < 1:
            # The shares of the slice at which it leaves this row, and this column.
            next_row = (power_m[i + (step > 0)] - s) / length if 0 <= i + step < rows else 1.0
            next_column = (telecom_m[j + 1] - t) / run if j + 1 < columns and run > 0 else 1.0
            reached = max(min(min(next_row, next_column), 1.0), done)
            part_m, done = (reached - done) * length, reached
            ohms[i, j] += part_m * own[4]
            for soil in range(3):
                sums[i, soil] += part_m * own[4 + soil]
            if done < 1:
                i, j = (i + step, j) if next_row <= next_column else (i, j + 1)


@inner
def _stretch_at(edges_m: Floats1, place_m: float, near: int) -> int:
    while near > 0 and edges_m[near] >= place_m:
        near -= 1
    while near < len(edges_m) - 2 and edges_m[near + 1] < place_m:
        near += 1
    return near
