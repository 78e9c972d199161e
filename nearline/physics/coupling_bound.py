"""A bound on the coupling of any parts of two routes, from balls that hold short chunks of them.

|∬ P cos ε| is at most the sum, over pairs of chunks, of both lengths times the most that |P| can be at their
distance. The hand method does not see that lines end, so its own estimate is taken if larger.
"""

import numpy as np

from nearline.arrays import Floats1, Floats2, Indices, Ints1
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array
from nearline.physics.kernel_table import DISTANCES_M, KernelTable

# Distances in a local frame are at least this share of those in space.
_LEAST_SCALE = 0.998


def bounds_ohm(
    source: tuple[Array, Array], victims: tuple[Array, Array, Indices], least_ohm: float,
    kernel: KernelTable, spread_m: float,
) -> tuple[Indices, Array]:  # fmt: skip
    """The victims whose bound is over the least, and their bounds.

    Either side has a ball around each route, and one around each chunk, whose radius is half its length. A
    route's chunks are equally long. The victims also have the place at which each one's chunks start.
    """
    numbers, found = np.empty(len(victims[0]), np.int64), np.empty(len(victims[0]))
    element, parallel = kernel.envelopes
    balls = *source, *victims
    count = _bounds(*balls, least_ohm, DISTANCES_M, element, parallel, spread_m, numbers, found)
    return numbers[:count], found[:count]


def most_per_metre(balls: Array, lengths_m: Array, ball: Array, kernel: KernelTable) -> Array:
    """For routes of these lengths within these balls, a bound for each metre of a route in the other ball."""
    element, parallel = kernel.envelopes
    gaps_m = _LEAST_SCALE * np.linalg.norm(balls[:, :3] - ball[:3], axis=1) - balls[:, 3] - ball[3]
    columns = np.maximum(np.searchsorted(DISTANCES_M, gaps_m, side="right") - 1, 0)
    return np.maximum(element[columns] * lengths_m, parallel[columns])


@compiled
def _bounds(
    source: Floats2, source_chunks: Floats2, victims: Floats2, chunks: Floats2, starts: Ints1,
    least_ohm: float, distances_m: Floats1, element: Floats1, parallel: Floats1, spread_m: float,
    numbers: Ints1, found: Floats1,
) -> int:  # fmt: skip
    count, k, source_m = 0, 0, 2 * source_chunks[0, 3]
    for victim in range(len(victims)):
        first, after = starts[victim], starts[victim + 1]
        own_m, k = 2 * chunks[first, 3], _column(distances_m, source[0], victims[victim], spread_m, k)
        both_m2, facing_m = source_m * own_m, min(source_m, own_m)
        # Most routes are settled as if all their chunks were as near as the whole.
        if (after - first) * max(
            element[k] * both_m2 * len(source_chunks), parallel[k] * facing_m
        ) <= least_ohm:
            continue
        integral, by_hand = 0.0, 0.0
        for j in range(first, after):
            most = 0.0
            for i in range(len(source_chunks)):
                k = _column(distances_m, source_chunks[i], chunks[j], spread_m, k)
                integral, most = integral + element[k], max(most, parallel[k])
            by_hand += most
        numbers[count], found[count] = victim, max(integral * both_m2, by_hand * facing_m)
        count += found[count] > least_ohm
    return count


@inner
def _column(distances_m: Floats1, a: Floats1, b: Floats1, spread_m: float, near: int) -> int:
    """The last of the distances that two balls are sure to be apart."""
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    gap_m = _LEAST_SCALE * np.sqrt(x * x + y * y + z * z) - a[3] - b[3] - spread_m
    while near > 0 and distances_m[near] > gap_m:
        near -= 1
    while near < len(distances_m) - 1 and distances_m[near + 1] <= gap_m:
        near += 1
    return near
