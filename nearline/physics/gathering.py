"""What straight legs of one line and short elements of another gather from each other.

By reciprocity a wire has a vector field over the ground, and any route's coupling with it is that field's
line integral. These figures are quick and good to a few per cent. They steer a search, and judge nothing.
"""

import math

import numpy as np

from nearline.arrays import Complexes2, Complexes3, Floats1, Floats2
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.kernel_table import DISTANCES_M, KernelTable

# The table runs in the logarithm of the distance d from a leg's axis, from 1 m, and in asinh(s / d).
_STEP, _SIZE = 0.1, 140
# Where an element crosses a leg, this share of its width across gives about its mean coupling.
_CROSSING_SHARE = 0.2


def leg_table(kernel: KernelTable, log_resistivity: float) -> ComplexArray:
    """∫ P ds along a straight wire, from the foot of a point's perpendicular out to s, in Ω/m."""
    level = round(float(kernel.level(np.array(log_resistivity))))
    element = kernel.element_ohm_per_m2[level, :, 0]
    steps = np.arange(_SIZE) * _STEP
    distance_m = np.exp(steps)[:, None] * np.cosh(steps)
    integrand = np.interp(np.log(distance_m), np.log(DISTANCES_M), element * DISTANCES_M)
    return (integrand.cumsum(axis=1) - (integrand + integrand[:, :1]) / 2) * _STEP


def leg_field(table: ComplexArray, xy: Array, points: Array, scales: Array, blur_m: float) -> ComplexArray:
    """The east and north Ω/m that a polyline gives at each point, no nearer than `blur_m`."""
    field = np.zeros((len(points), 2), dtype=complex)
    _leg_field(table, _plain(xy), _plain(points), _plain(scales), float(blur_m), field)
    return field


def leg_ohms(table: ComplexArray, xy: Array, leg_scales: Array, elements: Array) -> ComplexArray:
    """Ohms between each leg of a power line and each element of a wire: by the integral, then by hand.

    An element is its middle, its step and its scale. The hand method projects it on its nearest leg, and
    takes that for endless. Legs that are about as near share it, so that the sum has no jumps.
    """
    legs = len(xy) - 1
    ohms = np.zeros((2, legs, len(elements)), dtype=complex)
    _leg_ohms(table, _plain(xy), _plain(leg_scales), _plain(elements), np.empty(legs), np.empty(legs), ohms)
    return ohms


def _plain(values: Array) -> Array:
    return np.require(values, float, ["C", "W"])


@inner
def _out_to(table: Complexes2, distance_m: float, along_m: float) -> complex:
    row = min(max(math.log(distance_m) / _STEP, 0.0), _SIZE - 1.001)
    ratio = abs(along_m) / distance_m
    column = min(math.log(ratio + math.sqrt(ratio * ratio + 1)) / _STEP, _SIZE - 1.001)
    i, j = int(row), int(column)
    near = table[i, j] + (column - j) * (table[i, j + 1] - table[i, j])
    far = table[i + 1, j] + (column - j) * (table[i + 1, j + 1] - table[i + 1, j])
    value = near + (row - i) * (far - near)
    return value if along_m >= 0 else -value


@inner
def _between(table: Complexes2, distance_m: float, along_m: float, length_m: float, scale: float) -> complex:
    """For a point that lies `along_m` past a leg's start. Distances scale as one over √ρ."""
    before = _out_to(table, scale * distance_m, scale * along_m)
    return before + _out_to(table, scale * distance_m, scale * (length_m - along_m))


@inner
def _beside(xy: Floats2, leg: int, x: float, y: float) -> tuple[float, float, float, float, float]:
    """A leg's direction and length, and a point's place along it and across it."""
    dx, dy = xy[leg + 1, 0] - xy[leg, 0], xy[leg + 1, 1] - xy[leg, 1]
    length_m = max(math.sqrt(dx * dx + dy * dy), 1e-9)
    tx, ty, px, py = dx / length_m, dy / length_m, x - xy[leg, 0], y - xy[leg, 1]
    return tx, ty, length_m, px * tx + py * ty, px * ty - py * tx


@compiled
def _leg_field(
    table: Complexes2, xy: Floats2, points: Floats2, scales: Floats1, blur_m: float, field: Complexes2
) -> None:
    for k in range(len(points)):
        for leg in range(len(xy) - 1):
            tx, ty, length_m, along_m, across_m = _beside(xy, leg, points[k, 0], points[k, 1])
            distance_m = math.sqrt(across_m * across_m + blur_m * blur_m)
            ohm_per_m = _between(table, distance_m, along_m, length_m, scales[k])
            field[k, 0] += tx * ohm_per_m
            field[k, 1] += ty * ohm_per_m


@compiled
def _leg_ohms(
    table: Complexes2,
    xy: Floats2,
    leg_scales: Floats1,
    elements: Floats2,
    gap_m: Floats1,
    share: Floats1,
    ohms: Complexes3,
) -> None:
    legs = len(xy) - 1
    for k in range(len(elements)):
        x, y, dx, dy, scale = elements[k, 0], elements[k, 1], elements[k, 2], elements[k, 3], elements[k, 4]
        size_m, nearest_m = math.sqrt(dx * dx + dy * dy) + 1e-9, math.inf
        for leg in range(legs):
            tx, ty, length_m, along_m, across_m = _beside(xy, leg, x, y)
            crossing_m = _CROSSING_SHARE * (dx * ty - dy * tx)
            distance_m = math.sqrt(across_m * across_m + crossing_m * crossing_m + 1)
            projected_m, own = dx * tx + dy * ty, scale * leg_scales[leg]
            ohms[0, leg, k] = projected_m * _between(table, distance_m, along_m, length_m, own)
            beyond_m = max(-along_m, along_m - length_m, 0.0)
            gap_m[leg] = math.sqrt(across_m * across_m + beyond_m * beyond_m)
            nearest_m = min(nearest_m, gap_m[leg])
            reach_m = abs(projected_m) / 2 + 1e-9
            facing_m = min(along_m + reach_m, length_m) - max(along_m - reach_m, 0.0)
            share[leg] = max(facing_m, 0.0) / reach_m / 2
            if share[leg]:
                ohms[1, leg, k] = projected_m * 2 * abs(_out_to(table, distance_m * own, 1e12))
        total = 0.0
        for leg in range(legs):
            share[leg] *= max(1 - (gap_m[leg] - nearest_m) / size_m, 0.0)
            total += share[leg]
        for leg in range(legs):
            ohms[1, leg, k] *= share[leg] / max(total, 1.0)
