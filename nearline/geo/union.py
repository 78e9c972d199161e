"""The union of the areas within many rings, in degrees.

The rings are cut into arcs where they cross. An arc bounds the union if no area lies on its right, and that
depth changes by one at each crossing. So each vertex is handled once, where a cascade of general overlays
handles it many times. Each ring is first moved by a different hair's breadth, so that none merely touch.
"""

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.frames import Array
from nearline.geo.outlines import Rings, Shapes, valid_parts
from nearline.geo.places import ranges

_HAIR_DEG = 1e-9
# Crossings are sought between runs of so many sides, which are then halved down to single ones.
_RUN = 16
_PAIRS_AT_ONCE = 2**14
_TRIES = 5


def dissolved(rings: Rings) -> tuple[Shapes, Indices, Indices]:
    """The polygons of the union; and pairs, as two arrays, of a polygon and a ring that is part of it."""
    for seed in range(_TRIES):
        shifts = np.random.default_rng(seed).uniform(-_HAIR_DEG, _HAIR_DEG, (len(rings), 2))
        simple, filled, origin = _untangled(
            Rings(rings.xy + np.repeat(shifts, rings.sizes, axis=0), rings.starts)
        )
        if found := _union(simple, filled):
            polygons, polygon, ring = found
            return polygons, polygon, origin[ring]
    raise ArithmeticError("The rings touch however they are moved.")


def _untangled(rings: Rings) -> tuple[Rings, Shapes, Indices]:
    """Rings that do not cross themselves, those as polygons, and the ring that each comes from."""
    filled = rings.filled()
    valid = shapely.is_valid(filled)
    whole, broken = np.flatnonzero(valid), np.flatnonzero(~valid)
    parts, origin = valid_parts(filled[broken])
    if not len(parts):
        return rings.taken(whole), filled[whole], whole
    origin = np.repeat(broken[origin], shapely.get_num_interior_rings(parts) + 1)
    mended = Rings.around(parts)
    # The parts of a hole are holes. All of them are moved apart, since they touch where the ring crossed.
    point, ring = np.arange(len(mended.xy)), np.repeat(np.arange(len(mended)), mended.sizes)
    backwards = mended.starts[ring] + mended.starts[ring + 1] - 1 - point
    shifts = np.random.default_rng(len(mended)).uniform(-_HAIR_DEG, _HAIR_DEG, (len(mended), 2))
    xy = mended.xy[np.where(rings.areas[origin][ring] < 0, backwards, point)] + shifts[ring]
    mended = Rings(xy, mended.starts)
    both = Rings.joined([rings.taken(whole), mended])
    return both, np.concatenate([filled[whole], mended.filled()]), np.concatenate([whole, origin])


def _union(rings: Rings, filled: Shapes) -> tuple[Shapes, Indices, Indices] | None:
    """None if two rings touch after all, so that the arcs do not fit together."""
    count, first_points = len(rings), rings.xy[rings.starts[:-1]]
    if not count:
        return filled, np.zeros(0, np.int64), np.zeros(0, np.int64)
    ring_of = np.repeat(np.arange(count), rings.sizes)
    side, share, change, crossing_xy = _crossings(rings)

    # An arc starts at each ring's first point, and at each crossing on each of the two rings.
    crossings = len(side) // 2
    partner = np.concatenate([np.roll(np.arange(len(side)), crossings), len(side) + np.arange(count)])
    side, share = np.concatenate([side, rings.starts[:-1]]), np.concatenate([share, np.full(count, -1.0)])
    order = np.lexsort((share, side))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order))
    side, partner = side[order], rank[partner[order]]
    start_xy = np.concatenate([crossing_xy, crossing_xy, first_points])[order]
    ring, first_arc = ring_of[side], rank[2 * crossings :]
    last_arc = np.append(first_arc[1:], len(order)) - 1
    ending = np.arange(1, len(order) + 1)
    ending[last_arc] = first_arc

    around, within = _containing(filled, first_points)
    first_depth = np.bincount(within, np.sign(rings.areas)[around] * (around != within), count)
    # On a hole's right lies its own inside.
    first_depth -= rings.areas < 0
    gained = np.concatenate([change, np.zeros(count, np.int64)])[order].cumsum()
    bounding = first_depth[ring] + gained == 0
    onward = partner[ending]
    if gained[last_arc].any() or not bounding[onward[bounding]].all():
        return None

    arcs, lengths = _cycles(np.flatnonzero(bounding), onward)
    last_side = side[ending]
    last_side[last_arc] = rings.starts[1:] - 2
    outlines = _drawn(rings, start_xy[arcs], side[arcs], last_side[arcs], lengths)
    hidden = np.flatnonzero(np.bincount(ring[arcs], minlength=count) == 0)
    polygons, holder = _assembled(outlines, first_points[hidden])
    polygon = np.concatenate([np.repeat(holder[: len(outlines)], lengths), holder[len(outlines) :]])
    return polygons, polygon[polygon >= 0], np.concatenate([ring[arcs], hidden])[polygon >= 0]


def _containing(polygons: Shapes, xy: Array) -> tuple[Indices, Indices]:
    """Pairs of a polygon and a point in it."""
    around, within = shapely.STRtree(shapely.points(xy)).query(polygons, "intersects")
    return around, within


def _crossings(rings: Rings) -> tuple[Indices, Array, Indices, Array]:
    """For each crossing on one ring and then each on the other: the side, which has its first point's number,
    the share of it, and the change of depth along it. Then the crossings' places.
    """
    one, other = _sides_close_together(rings)
    place, step = rings.xy.view(complex).ravel(), rings.steps

    def lefts(side: Indices, crossing: Indices) -> tuple[Array, Array]:
        """How far the ends of one side lie to the left of another, times that one's length."""
        start, heading = place[crossing], step[crossing]
        first, last = place[side] - start, place[side + 1] - start
        return (
            heading.real * first.imag - heading.imag * first.real,
            heading.real * last.imag - heading.imag * last.real,
        )

    for _ in range(2):
        first, last = lefts(one, other)
        straddles = (first > 0) != (last > 0)
        one, other = other[straddles], one[straddles]
    side = np.concatenate([one, other])
    first, last = lefts(side, np.concatenate([other, one]))
    share = first / (first - last)
    xy = (place[one] + share[: len(one)] * step[one]).view(float).reshape(-1, 2)
    return side, share, np.where(last > 0, 1, -1), xy


def _sides_close_together(rings: Rings) -> tuple[Indices, Indices]:
    """The pairs of sides, of two different rings, whose bounds overlap."""
    sides = rings.sizes - 1
    runs = -(-sides // _RUN)
    slots, side = ranges((runs.cumsum() - runs) * _RUN, sides), ranges(rings.starts[:-1], sides)
    side_in = np.zeros(runs.sum() * _RUN, np.int64)
    side_in[slots] = side
    # West, south, and minus east and north. A slot that holds no side overlaps nothing.
    bounds = np.full((4, len(side_in)), np.inf)
    for row, ends in zip(bounds, (*rings.xy.T, *-rings.xy.T), strict=True):
        row[slots] = np.minimum(ends[:-1], ends[1:])[side]
    tiers = [bounds]
    while tiers[-1].shape[1] > runs.sum():
        tiers.append(np.minimum(tiers[-1][:, ::2], tiers[-1][:, 1::2]))
    west, south, east, north = tiers.pop()
    boxes, ring = (
        shapely.linestrings(np.stack([west, south, -east, -north], 1).reshape(-1, 2, 2)),
        np.repeat(np.arange(len(rings)), runs),
    )
    pairs = shapely.STRtree(boxes).query(boxes)
    pairs = pairs[:, ring[pairs[0]] < ring[pairs[1]]]
    found = [np.zeros((2, 0), np.int64)]
    for first in range(0, pairs.shape[1], _PAIRS_AT_ONCE):
        one, other = pairs[:, first : first + _PAIRS_AT_ONCE]
        for tier in reversed(tiers):
            one, other = (2 * one + [[0], [0], [1], [1]]).ravel(), (2 * other + [[0], [1], [0], [1]]).ravel()
            for low, high in zip(tier[:2], tier[2:], strict=True):
                overlap = np.flatnonzero((low[one] + high[other] <= 0) & (low[other] + high[one] <= 0))
                one, other = one[overlap], other[overlap]
        found.append(side_in[[one, other]])
    one, other = np.hstack(found)
    return one, other


def _cycles(members: Indices, onward: Indices) -> tuple[Indices, Indices]:
    """The members in the order of their cycles, and the length of each cycle."""
    following, lengths = dict(zip(members.tolist(), onward[members].tolist(), strict=True)), []
    order: list[int] = []
    for member in members.tolist():
        before = len(order)
        while member in following:
            order.append(member)
            member = following.pop(member)
        if len(order) > before:
            lengths.append(len(order) - before)
    return np.array(order, np.int64), np.array(lengths, np.int64)


def _drawn(rings: Rings, start_xy: Array, first_side: Indices, last_side: Indices, lengths: Indices) -> Rings:
    """Cycles of so many arcs each, as rings. An arc's start replaces its first side's first point."""
    counts = last_side - first_side + 1
    xy = rings.xy.take(ranges(first_side, counts), axis=0)
    xy[counts.cumsum() - counts] = start_xy
    open_rings = Rings.sized(xy, np.add.reduceat(counts, lengths.cumsum() - lengths))
    closed = np.insert(
        xy.view(complex).ravel(), open_rings.starts[1:], xy.view(complex).ravel()[open_rings.starts[:-1]]
    )
    return Rings.sized(closed.view(float).reshape(-1, 2), open_rings.sizes + 1)


def _assembled(outlines: Rings, xy: Array) -> tuple[Shapes, Indices]:
    """Polygons; and the one that holds each outline, and then each of some points, or -1."""
    solid = outlines.sizes > 3
    shells, holes = np.flatnonzero(solid & (outlines.areas > 0)), np.flatnonzero(solid & (outlines.areas < 0))
    # An island lies within other shells too, so the smallest has the last word.
    shells = shells[np.argsort(-outlines.areas[shells], kind="stable")]
    points = np.concatenate([outlines.xy[outlines.starts[holes]], xy])
    around, within = _containing(outlines.taken(shells).filled(), points)
    holder = np.full(len(outlines) + len(xy), -1)
    holder[shells] = np.arange(len(shells))
    np.maximum.at(holder, np.concatenate([holes, len(outlines) + np.arange(len(xy))])[within], around)
    members = np.concatenate([shells, holes[holder[holes] >= 0]])
    members = members[np.argsort(holder[members], kind="stable")]
    ordered, firsts = outlines.taken(members), np.searchsorted(holder[members], np.arange(len(shells) + 1))
    return shapely.from_ragged_array(
        shapely.GeometryType.POLYGON, ordered.xy, (ordered.starts, firsts)
    ), holder
