"""Where to cut two routes into the stretches of their coupling table."""

from collections.abc import Sequence

import numpy as np

from nearline.arrays import Floats1, Floats2, Indices, Ints1, Ints2
from nearline.compiled import compiled
from nearline.geo.bundles import Bundle, Marks
from nearline.geo.frames import Array
from nearline.geo.nearest import nearest
from nearline.geo.routes import Polyline
from nearline.vertices import CHAINAGE, point_at

# A turn counts if it takes a line off its course by this share of a stretch.
_TURN_TOLERANCE_SHARE = 1 / 40
# Edges face each other where the lines are within this many stretches.
_FACING_STRETCHES = 4
# The power line's stretches may be longer by this, so that those that face others are not halved again.
_POWER_SLACK = 1.2
_CLOSEST_EDGES_SHARE = 1 / 200
_USUAL_EDGES, _MOST_HALVINGS = 1000, 64


def plan_stretches(
    power: Polyline, telecom: Polyline, power_fixed_m: Array, telecom_fixed_m: Array, finest_m: float
) -> tuple[Array, Array]:
    """Edges on both lines: `finest_m` apart where they are close, and about half their distance elsewhere."""
    on_power, on_telecom = plan_all_stretches(
        ([power], power.alone, [Marks(np.zeros(len(power_fixed_m), np.int64), power_fixed_m)]),
        ([telecom], telecom.alone, [Marks(np.zeros(len(telecom_fixed_m), np.int64), telecom_fixed_m)]),
        np.array([finest_m], dtype=float),
    )
    return on_power.chainage_m.copy(), on_telecom.chainage_m.copy()


# The lines on one side of many pairs, the same as a bundle, and the edges that they must have.
Side = tuple[Sequence[Polyline], Bundle, list[Marks]]


def plan_all_stretches(power: Side, telecom: Side, finest_m: Array) -> tuple[Marks, Marks]:
    """The same for many pairs, in order."""
    (power_lines, axes, power_fixed), (telecom_lines, victims, telecom_fixed) = power, telecom
    # The gathered EMF peaks where the wire turns back.
    turns = Marks.of([line.sharp_turns_m for line in telecom_lines])
    edges, starts = _edges(victims, axes, [*telecom_fixed, turns], finest_m, 1.0)
    # The wire's voltage peaks opposite the fault, so close edges must face each other.
    feet_m, distance_m = axes.locate(edges.pair, victims.at(*edges))
    is_close = distance_m < _FACING_STRETCHES * finest_m[edges.pair]
    feet = Marks(edges.pair[is_close], feet_m[is_close])
    # The summed coupling peaks where the power line turns back.
    tolerances_m = np.maximum(finest_m, np.minimum.reduceat(distance_m, starts)) * _TURN_TOLERANCE_SHARE
    turns = Marks.of(
        [line.chainage_m[line.prominence_m > m] for line, m in zip(power_lines, tolerances_m, strict=True)]
    )
    return _edges(axes, victims, [*power_fixed, turns, feet], finest_m, _POWER_SLACK)[0], edges


def _edges(
    lines: Bundle, others: Bundle, fixed: list[Marks], finest_m: Array, slack: float
) -> tuple[Marks, Indices]:
    """With the place at which each pair's begin."""
    pair, fixed_m = map(np.concatenate, zip(*fixed, strict=True))
    order = np.lexsort((fixed_m, pair))
    pair, fixed_m, starts = pair[order], fixed_m[order], np.empty(len(finest_m), np.int64)
    room, count = 0, _USUAL_EDGES * len(finest_m)
    while count > room:
        room, found = count, Marks(np.empty(count + 1, np.int64), np.empty(count + 1))
        count = _refine(
            *lines, *others, pair, fixed_m, finest_m, slack, np.empty(_MOST_HALVINGS), starts, *found
        )
    return Marks(found.pair[:count], found.chainage_m[:count]), starts


@compiled
def _refine(
    rows: Floats2, ranges: Ints2, other_rows: Floats2, other_ranges: Ints2,
    fixed_pair: Ints1, fixed_m: Floats1, finest_m: Floats1, slack: float,
    waiting: Floats1, starts: Ints1, edge_pair: Ints1, edges_m: Floats1,
) -> int:  # fmt: skip
    """Halve the stretches between the fixed edges until each is short enough, and count the edges."""
    count, k = 0, 0
    for pair in range(len(ranges)):
        line = rows[ranges[pair, 0] : ranges[pair, 1]]
        other = other_rows[other_ranges[pair, 0] : other_ranges[pair, 1]]
        length = line[len(line) - 1, CHAINAGE]
        closest = min(finest_m[pair] * _CLOSEST_EDGES_SHARE, length / 4)
        starts[pair], waiting[0], start, top = count, 0.0, 0.0, 0
        while start < length:
            if top < 0:
                top, waiting[0] = 0, length
                while waiting[0] == length and k < len(fixed_m) and fixed_pair[k] <= pair:
                    if (
                        (fixed_pair[k] == pair)
                        & (start + closest < fixed_m[k])
                        & (fixed_m[k] < length - closest)
                    ):
                        waiting[0] = fixed_m[k]
                    k += 1
            size = waiting[top] - start
            if size > slack * finest_m[pair]:
                _, x, y = point_at(line, start + size / 2)
                needed_m = 2 * size / slack
                if nearest(other, x, y, needed_m, needed_m)[1] < needed_m:
                    top += 1
                    waiting[top] = start + size / 2
                    continue
            start, n = waiting[top], min(count, len(edges_m) - 1)
            edge_pair[n], edges_m[n], top, count = pair, start, top - 1, count + 1
    return count
