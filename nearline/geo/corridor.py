"""The ground within a varying distance of routes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.frames import Array
from nearline.geo.places import Tracks, numbered
from nearline.geo.routes import Route

# The route and its widths are each straightened to this share of the least width.
_WANDER, _LEAST_TOLERANCE_M = 0.005, 0.1
# A round corner has a vertex for each such angle, and so reaches 0.5 % too far at most.
_CORNER_RAD = np.pi / 16
# A width that falls faster than this, along the route, lies within the circle before it anyway.
_STEEPEST = 0.999
_SHORTEST_LEG_M = 1e-3
# A side that is straight on the ground bows in degrees by its length squared over about this.
_BOW_M, _LONG_SIDE_M = 2e7, 1000.0


@dataclass(frozen=True, eq=False)
class Band:
    """The widths run evenly between chainages from 0 to the route's length. Not all may be zero."""

    route: Route
    chainage_m: Array
    widths_m: Array


def corridors(groups: Sequence[Sequence[Band]]) -> np.ndarray:
    """Each group's ground, as a multipolygon in degrees. It falls short of the widths by under 2 %."""
    bands = [band for group in groups for band in group]
    group = np.repeat(np.arange(len(groups)), [len(own) for own in groups])
    frames = [own[0].route.frame for own in groups]
    xy = np.vstack([band.route.local(frames[k]).xy for band, k in zip(bands, group, strict=True)])
    axes = Tracks.of([band.route.chainage_m for band in bands], xy)
    widths = Tracks.of([band.chainage_m for band in bands], np.concatenate([b.widths_m for b in bands]))
    least_m = np.full(len(bands), np.inf)
    np.minimum.at(least_m, widths.line, np.where(widths.values > 0, widths.values, np.inf))
    tolerance_m = np.maximum(_WANDER * least_m, _LEAST_TOLERANCE_M)

    # The circles stand at the corners of the route, and at those of its width.
    corners_m = _straightened(np.column_stack([xy, axes.run_m]), axes.line, tolerance_m)[:, 2]
    steps_m = _straightened(np.column_stack([widths.run_m, widths.values]), widths.line, tolerance_m)[:, 0]
    run_m = np.union1d(corners_m, steps_m)
    rings = _outlines(axes.at_run(run_m), widths.at_run(run_m), axes.line_at(run_m))
    # A buffer of zero keeps all the ground that its rings go round, once or more.
    areas = shapely.buffer(shapely.multipolygons(shapely.polygons(rings), indices=group), 0)

    finest_m = np.minimum.reduceat(tolerance_m, np.flatnonzero(np.diff(group, prepend=-1)))
    areas = shapely.segmentize(areas, np.maximum(np.sqrt(finest_m * _BOW_M), _LONG_SIDE_M))
    by_frame = defaultdict(list)
    for k, frame in enumerate(frames):
        by_frame[frame].append(k)
    for frame, own in by_frame.items():
        areas[own] = frame.unproject(areas[own])
    parts, owner = shapely.get_parts(areas, return_index=True)
    return shapely.multipolygons(parts, indices=owner)


def _straightened(points: Array, line: Indices, tolerance_m: Array) -> Array:
    straight = shapely.simplify(
        shapely.linestrings(points, indices=line), tolerance_m, preserve_topology=False
    )
    return shapely.get_coordinates(straight, include_z=True)


def _outlines(centres: Array, radii_m: Array, line: Indices) -> np.ndarray:
    """For each line, a ring along the tangents of its circles: out on the right hand, and back on the left.

    It may cross itself, but it goes anticlockwise round all that the circles sweep.
    """
    counts = np.bincount(line)
    ring, rank = numbered(2 * counts - 2)
    first, turn = (counts.cumsum() - counts)[ring], counts[ring] - 1
    # Each corner of the ring has a circle, and a leg that leaves it for the next.
    circle = first + turn - np.abs(rank - turn)
    following = first + turn - np.abs(rank + 1 - turn)
    previous = np.arange(len(ring)) + np.where(rank > 0, -1, 2 * turn - 1)
    radii_m = _gentle(centres, radii_m, line)
    dx, dy = (centres[following] - centres[circle]).T
    heading_rad = np.arctan2(dy, dx)
    slope = (radii_m[following] - radii_m[circle]) / np.maximum(np.hypot(dx, dy), _SHORTEST_LEG_M)
    lean_rad = np.arcsin(slope.clip(-1, 1))

    # The way back undoes each turn of the way out, even one of exactly half a circle.
    bend_rad = (heading_rad - heading_rad[previous] + np.pi) % (2 * np.pi) - np.pi
    is_back = rank > turn
    bend_rad[is_back] = -bend_rad[np.flatnonzero(is_back) - 2 * (rank - turn)[is_back]]
    bend_rad[(rank == 0) | (rank == turn)] = np.pi
    sweep_rad = bend_rad - lean_rad + lean_rad[previous]
    end_rad = heading_rad - np.pi / 2 - lean_rad

    # An outer corner is drawn round its arc, and an inner one straight from tangent to tangent.
    is_outer = sweep_rad >= 0
    pieces = np.where(is_outer, np.maximum(np.ceil(sweep_rad / _CORNER_RAD - 1e-9), 1), 2).astype(np.int64)
    corner, piece = numbered(pieces)
    share = np.where(is_outer[corner], (piece + 0.5) / pieces[corner], piece)
    angle_rad = end_rad[corner] - (1 - share) * sweep_rad[corner]
    reach_m = (radii_m[circle] / np.cos(is_outer * sweep_rad / pieces / 2))[corner]
    offsets = reach_m[:, None] * np.column_stack([np.cos(angle_rad), np.sin(angle_rad)])
    return shapely.linearrings(centres[circle[corner]] + offsets, indices=ring[corner])


def _gentle(centres: Array, radii_m: Array, line: Indices) -> Array:
    """The radii, raised until no circle lies wholly within the next. The ground is hardly any more."""
    falls_m = np.where(np.diff(line), radii_m.max(), _STEEPEST * np.hypot(*np.diff(centres, axis=0).T))
    fallen_m = np.append(0, falls_m.cumsum())
    ahead_m = np.maximum.accumulate(radii_m + fallen_m) - fallen_m
    behind_m = np.maximum.accumulate((radii_m - fallen_m)[::-1])[::-1] + fallen_m
    return np.maximum(ahead_m, behind_m)
