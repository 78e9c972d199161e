"""Points of one route against the straight pieces of another that lie near them."""

from dataclasses import dataclass

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.approaches import corners
from nearline.geo.frames import Array
from nearline.geo.routes import Polyline

# Two ends within this distance are one place.
_MEETING_M = 5.0
# A way along the routes that is less than this many times the straight one has only gone round a bend.
_BEND_DETOUR = 1.5
_STRAIGHT_M = 0.003


@dataclass(frozen=True, eq=False)
class Nearby:
    """Each pair of a point and a piece. `foot` is the piece's nearest place to the point."""

    point: Indices
    piece: Indices
    foot_xy: Array
    distance_m: Array

    def nearest(self) -> Indices:
        """For each point that has any, the index of its nearest pair."""
        order = np.lexsort((self.distance_m, self.point))
        return order[np.unique(self.point[order], return_index=True)[1]]


def right_of(direction: Array) -> Array:
    """The unit vectors to the right of these directions."""
    return np.column_stack([direction[:, 1], -direction[:, 0]])


def straightened(line: Polyline) -> Polyline:
    """The line without the vertices that turn it by less than a few millimetres."""
    return corners(line, _STRAIGHT_M)


def nearby(
    own: Polyline, chainage_m: Array, other: Polyline, reach_m: float, may_continue: bool, same: bool
) -> Nearby:
    """The pairs within reach.

    With `may_continue`, the pieces that only carry the route on are left out: those of the `same` route, or
    of one that meets it end to end, unless they have turned back to run beside it.
    """
    xy, starts, steps = own.at(chainage_m), other.xy[:-1], np.diff(other.xy, axis=0)
    pieces = shapely.STRtree(shapely.linestrings(np.stack([starts, other.xy[1:]], axis=1)))
    point, piece = pieces.query(shapely.box(*(xy - reach_m).T, *(xy + reach_m).T))
    step = steps[piece]
    squared = np.maximum(np.sum(step**2, axis=1), 1e-18)
    share = np.clip(np.sum((xy[point] - starts[piece]) * step, axis=1) / squared, 0, 1)
    foot = starts[piece] + share[:, None] * step
    distance = np.linalg.norm(xy[point] - foot, axis=1)
    keep = (distance <= reach_m) & (squared > 1e-12)
    if may_continue:
        foot_m = other.chainage_m[piece] + share * np.diff(other.chainage_m)[piece]
        way = _way_along(own, chainage_m[point], other, foot_m, same)
        keep &= way > _BEND_DETOUR * distance + _MEETING_M
    return Nearby(point[keep], piece[keep], foot[keep], distance[keep])


def _way_along(own: Polyline, own_m: Array, other: Polyline, other_m: Array, same: bool) -> Array:
    """The shortest way between the places along the routes; infinite if they are not joined."""
    way = abs(own_m - other_m) if same else np.full(len(own_m), np.inf)
    for mine in (0, -1):
        for theirs in (0, -1):
            if np.linalg.norm(own.xy[mine] - other.xy[theirs]) <= _MEETING_M:
                through = abs(own_m - own.chainage_m[mine]) + abs(other_m - other.chainage_m[theirs])
                way = np.minimum(way, through)
    return way


def crossings(own: Polyline, other: Polyline) -> tuple[Array, Array]:
    """The chainage of each point at which the other route crosses this one, and the sine of the angle."""
    parts = shapely.get_parts(shapely.intersection(own.geometry, other.geometry))
    xy = shapely.get_coordinates(parts[shapely.get_dimensions(parts) == 0])
    if not len(xy):
        return np.zeros(0), np.zeros(0)
    mine, theirs = own.locate(xy)[0], other.locate(xy)[0]
    return mine, abs(np.sum(right_of(own.direction(mine)) * other.direction(theirs), axis=1))
