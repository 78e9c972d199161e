"""Points that stand on routes: poles, arrester sites and earthings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.duplicates import routes_near
from nearline.geo.frames import Array, wrap_near
from nearline.geo.routes import Route

# Routes that meet at a point share it.
_TIE_M = 1.0


@dataclass(frozen=True, eq=False)
class OnRoute:
    """The points of one route, in order of chainage."""

    points: Indices
    chainage_m: Array


def points_on_routes(routes: Sequence[Route], lonlat: Array, reach_m: float) -> list[OnRoute]:
    """Each point goes to the nearest route within reach, and not to another that runs beside it."""
    around, nearest, found = routes_near(list(routes), lonlat, reach_m), np.full(len(lonlat), np.inf), []
    for k, route in enumerate(routes):
        near = np.array(around.get(k, []), dtype=np.int64)
        chainage_m, distance_m = route.local().locate(route.frame.forward(lonlat[near]))
        nearest[near] = np.minimum(nearest[near], distance_m)
        order = np.argsort(chainage_m)
        found.append((near[order], chainage_m[order], distance_m[order]))
    owned = [distance_m <= np.minimum(nearest[near] + _TIE_M, reach_m) for near, _, distance_m in found]
    return [OnRoute(near[own], along[own]) for (near, along, _), own in zip(found, owned, strict=True)]


def as_points(lonlat: Array) -> np.ndarray:
    """Point geometries, with longitudes brought back within ±180°."""
    return shapely.points(wrap_near(lonlat[:, 0], 0), lonlat[:, 1])
