"""How much more a straight wire gathers beside a bent, branching or twin line than beside a straight one."""

import math
from dataclasses import dataclass

import numpy as np

from nearline.arrays import Floats1, Floats2, Indices, Ints1
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array

# The columns of a chord of a network's tree. START and END have three each, in space. STRAY_M is how far its
# legs lie from it, and it stands for them all when seen from WHOLE_M or more. THROUGH is the most current
# that passes for a fault elsewhere, and FAULTED the most that a fault on its own line adds to that.
START, END = 0, 3
STRAY_M, WHOLE_M, THROUGH, FAULTED, LINE = range(6, 11)
# The wire is tried in this many directions, which misses at most 2 %.
_DIRECTIONS = 8
_COSINES, _SINES = (turn(np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS) for turn in (np.cos, np.sin))
# So many steps of a line share one search of the tree, and the processor takes their wires side by side.
GROUP_STEPS = 8
_WIRES = 2 * GROUP_STEPS
# The columns of a group: its plane's origin and axes, in space; how far its wires lie from that origin; the
# fields of `Steps`; and what an endless line gives.
_ORIGIN, _X_AXIS, _Y_AXIS = 0, 3, 6
_SPREAD_M, _STEP_M, _DISTANCE_M, _DEPTH_M, _ENDLESS = range(9, 14)
# Where each figure of a group's wires starts: their place and heading; the angle to the present chord, and
# its share by either method. Then come the sums, each by either method: of the present line's faulted
# current, of the worst line's, and of the through currents in each direction.
_X, _Y, _HEADING_X, _HEADING_Y, _COSINE, _SINE, _HAND, _INTEGRAL = range(0, 8 * _WIRES, _WIRES)
_OWN_LINE, _WORST_LINE, _THROUGH_SUMS = range(8 * _WIRES, 14 * _WIRES, 2 * _WIRES)
_FIGURES = _THROUGH_SUMS + 2 * _DIRECTIONS * _WIRES
_MANTISSA_BITS, _ROOT_HALF_BITS, _LOG_2 = 52, int(np.sqrt(0.5).view(np.int64)), math.log(2)
# A leg is left out where an endless line would add less than this share.
_FAINT = 0.01
_HAIR_M = 1e-6


@dataclass(frozen=True, eq=False)
class Steps:
    """Groups of equal steps along power lines, with a wire beside each, on either side."""

    # In space, by coordinate, group and step: their middles, and from the start of each to its end.
    middles: Array
    runs: Array
    # For each group: the steps' length, the wires' distance, the depth of the return, and the tree's root.
    step_m: Array
    distance_m: Array
    depth_m: Array
    root: Indices


def return_depth_m(resistivity_ohm_m: float, frequency_hz: float) -> float:
    """Of the image in the Rules' z ∝ ln(1 + D²/a²), appendix 2.

    >>> round(return_depth_m(100, 50))
    1132
    """
    return 1e3 * math.sqrt(resistivity_ohm_m / 78 * 50 / frequency_hz)


def gathered_beside(chords: Array, after: Indices, steps: Steps) -> Array:
    """For each wire: the current in one endless line, as far off, that gives as much as its whole tree.

    By group and step, with four columns: the hand method and the integral, on either side. All legs add, and
    none counts as nearer than the step itself.
    """
    origin = steps.middles[..., GROUP_STEPS // 2]
    x_axis = np.array([-origin[1], origin[0], 0 * origin[2]]) / np.hypot(*origin[:2])
    y_axis = np.cross(origin / np.linalg.norm(origin, axis=0), x_axis, axis=0)
    places, headings = (
        np.einsum("acg,cgs->gas", [x_axis, y_axis], own)
        for own in (steps.middles - origin[..., None], steps.runs)
    )
    # A step that ends where it began may head anywhere.
    headings[:, 0] += _HAIR_M
    headings /= np.sqrt((headings**2).sum(axis=1, keepdims=True))
    aside = steps.distance_m[:, None, None] * headings[:, ::-1] * [[-1], [1]]
    wires = np.zeros((len(steps.root), _FIGURES))
    wires[:, _X:_HEADING_X] = np.dstack([places + aside, places - aside]).reshape(len(wires), -1)
    wires[:, _HEADING_X:_COSINE] = np.dstack([headings, headings]).reshape(len(wires), -1)

    spread_m = np.sqrt((places**2).sum(axis=1).max(axis=1)) + steps.distance_m
    endless = np.log1p((steps.depth_m / steps.distance_m) ** 2)
    figures = spread_m, steps.step_m, steps.distance_m, steps.depth_m, endless
    groups = np.ascontiguousarray(np.vstack([origin, x_axis, y_axis, *figures]).T)
    _gather(chords, after, groups, steps.root, wires)
    through = wires[:, _THROUGH_SUMS:].reshape(len(wires), _DIRECTIONS, -1).max(axis=1)
    found = (through + wires[:, _WORST_LINE:_THROUGH_SUMS]) / endless[:, None]
    return found.reshape(len(wires), 4, GROUP_STEPS).transpose(0, 2, 1)


@compiled
def _gather(chords: Floats2, after: Ints1, groups: Floats2, roots: Ints1, wires: Floats2) -> None:
    """Each group takes the coarsest chords that will do, and passes over those out of reach."""
    for g in range(len(groups)):
        least_m, depth_m = groups[g, _DISTANCE_M], groups[g, _DEPTH_M]
        far_m = depth_m / math.sqrt(_FAINT * groups[g, _ENDLESS])
        node, line = roots[g], -1.0
        while node < after[roots[g]]:
            x = y = dx = dy = 0.0
            for axis in range(3):
                start_m = chords[node, START + axis] - groups[g, _ORIGIN + axis]
                run_m = chords[node, END + axis] - chords[node, START + axis]
                to_x, to_y = groups[g, _X_AXIS + axis], groups[g, _Y_AXIS + axis]
                x, y, dx, dy = x + start_m * to_x, y + start_m * to_y, dx + run_m * to_x, dy + run_m * to_y
            length_m = math.sqrt(dx * dx + dy * dy) + _HAIR_M
            dx, dy = dx / length_m, dy / length_m
            foot_m = min(max(-x * dx - y * dy, 0.0), length_m)
            gap_x, gap_y = x + foot_m * dx, y + foot_m * dy
            gap_m = math.sqrt(gap_x * gap_x + gap_y * gap_y) - chords[node, STRAY_M] - groups[g, _SPREAD_M]
            if gap_m > far_m:
                node = after[node]
            elif max(gap_m, least_m) < chords[node, WHOLE_M]:
                node += 1
            else:
                _find_shares(wires[g], x, y, dx, dy, length_m, groups[g, _STEP_M], least_m, depth_m)
                _add_shares(
                    wires[g], chords[node, THROUGH], chords[node, FAULTED], chords[node, LINE] == line
                )
                node, line = after[node], chords[node, LINE]


@inner
def _find_shares(
    wires: Floats1,
    x: float,
    y: float,
    dx: float,
    dy: float,
    length_m: float,
    step_m: float,
    least_m: float,
    depth_m: float,
) -> None:
    """Of a chord that starts at x, y and heads along dx, dy."""
    least_m2, depth_m2 = least_m * least_m, depth_m * depth_m
    for n in range(_WIRES):
        off_x, off_y = wires[_X + n] - x, wires[_Y + n] - y
        along_m, across_m = off_x * dx + off_y * dy, off_x * dy - off_y * dx
        rest_m, across_m2 = length_m - along_m, across_m * across_m
        wires[_COSINE + n] = cosine = dx * wires[_HEADING_X + n] + dy * wires[_HEADING_Y + n]
        wires[_SINE + n] = dx * wires[_HEADING_Y + n] - dy * wires[_HEADING_X + n]
        # The hand method counts the share of the wire whose projection falls on the chord.
        shadow_m = max(abs(cosine) * step_m, 1.0)
        facing = max(min(rest_m, shadow_m / 2) + min(along_m, shadow_m / 2), 0.0) / shadow_m
        wires[_HAND + n] = facing * _log(1 + depth_m2 / max(across_m2, least_m2))
        # The integral of 1/r, less that to the image, follows from the distances to the chord's ends.
        beyond_m = min(min(along_m, rest_m), 0.0)
        aside_m2 = max(max(across_m2, least_m2 - beyond_m * beyond_m), 1.0)
        start_m2, end_m2 = along_m * along_m + aside_m2, rest_m * rest_m + aside_m2
        direct_m = math.sqrt(start_m2) + math.sqrt(end_m2)
        image_m = math.sqrt(start_m2 + depth_m2) + math.sqrt(end_m2 + depth_m2)
        above, below = (
            (direct_m + length_m) * (image_m - length_m),
            (direct_m - length_m) * (image_m + length_m),
        )
        wires[_INTEGRAL + n] = _log(above / below)


@inner
def _add_shares(wires: Floats1, through: float, faulted: float, is_same_line: bool) -> None:
    for n in range(2 * _WIRES):
        wires[_OWN_LINE + n] = own = is_same_line * wires[_OWN_LINE + n] + faulted * wires[_HAND + n]
        wires[_WORST_LINE + n] = max(wires[_WORST_LINE + n], own)
    for k in range(_DIRECTIONS):
        sums, cosine, sine = _THROUGH_SUMS + 2 * _WIRES * k, through * _COSINES[k], through * _SINES[k]
        for n in range(_WIRES):
            current = abs(wires[_COSINE + n] * cosine + wires[_SINE + n] * sine)
            wires[sums + n] += current * wires[_HAND + n]
            wires[sums + _WIRES + n] += current * wires[_INTEGRAL + n]


@inner
def _log(value: float) -> float:
    """Good to 1e-5 of itself. Unlike the library's, it can be worked on several values at once."""
    bits = np.float64(value).view(np.int64)
    power = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    rest = np.int64(bits - (power << _MANTISSA_BITS)).view(np.float64)
    t = (rest - 1) / (rest + 1)
    return power * _LOG_2 + t * (2 + t * t * (2 / 3 + t * t * (2 / 5)))
