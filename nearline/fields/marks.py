"""Looking up the lines near a place, anywhere on the globe."""

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.frames import Array, geocentric
from nearline.geo.routes import Route

# Lines are looked up by points this far apart along them.
_GAP_M = 200.0


class Marks:
    """Points in space along some routes. They are indexed in the plane that fits them best."""

    def __init__(self, routes: list[Route]) -> None:
        self.along = [
            geocentric(route.near(np.linspace(0, route.length_m, int(route.length_m / _GAP_M) + 2)))
            for route in routes
        ]
        self._route = np.repeat(np.arange(len(routes)), [len(marks) for marks in self.along])
        self._points = np.vstack([np.empty((0, 3)), *self.along])
        spread = self._points - self._points.sum(axis=0) / max(len(self._points), 1)
        self._plane = np.linalg.eigh(spread.T @ spread)[1][:, 1:]
        self._tree = shapely.STRtree(shapely.points(self._points @ self._plane))

    def routes_near(self, points_m: Array, distance_m: float) -> Indices:
        """The numbers of all that come within a distance of some points in space, and perhaps a few more."""
        reach_m, flat = distance_m + _GAP_M, points_m @ self._plane
        point, mark = self._tree.query(shapely.box(*(flat - reach_m).T, *(flat + reach_m).T))
        away = points_m[point] - self._points[mark]
        return np.unique(self._route[mark[np.einsum("ij,ij->i", away, away) <= reach_m**2]])
