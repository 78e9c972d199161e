"""Soil resistivity at points, along routes and over the ground between two lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import shapely
from numpy.typing import ArrayLike

from nearline.geo.bundles import Bundle, Marks, each_pair
from nearline.geo.frames import Array, geocentric, wrap_near
from nearline.geo.routes import Route

Range = tuple[float, float]

# A route is cut where its resistivity passes from one band to another; each band spans this ratio.
_BAND = math.log(1.3)
_HALVINGS = 7
_SEARCH_MARGINS_DEG = (0.2, 1.0, 5.0)
_NO_SOIL_OHM_M = 1e-9
_ACROSS = (np.arange(6) + 0.5) / 6


class SoilSource(Protocol):
    """Mapped resistivity in Ω·m, NaN where there is none."""

    @property
    def cell_size_m(self) -> float: ...

    def sample(self, lonlat: Array) -> Array: ...

    def resistivity_range(self, west: float, south: float, east: float, north: float) -> Range | None: ...


@dataclass(frozen=True, eq=False)
class SoilMap:
    """A source, the value that fills its gaps, and bounds on every value within the study.

    `fills_with_highest` says that the study gave no value for the gaps. `deep` is the depth and the
    resistivity of the ground below a top layer.
    """

    source: SoilSource | None
    default_ohm_m: float
    range_ohm_m: Range
    fills_with_highest: bool = False
    deep: tuple[float, float] | None = None

    @classmethod
    def uniform(cls, resistivity_ohm_m: float) -> "SoilMap":
        return cls(None, resistivity_ohm_m, (resistivity_ohm_m, resistivity_ohm_m))

    def at(self, lonlat: Array) -> Array:
        if self.source is None:
            return np.full(len(lonlat), float(self.default_ohm_m))
        mapped = self.source.sample(lonlat)
        return np.where(np.isnan(mapped), self.default_ohm_m, mapped)

    def along(self, route: Route, chainage_m: ArrayLike) -> Array:
        return self.at(route.at(chainage_m))

    def under(self, routes: Sequence[Route]) -> list[tuple["SoilMap", Array]]:
        """For each route: the map as that route sees it, and the chainages at which its soil changes.

        The map has the range under the route and, unless the study gives one, a fill of its own.
        """
        if self.source is None:
            return [(self, np.empty(0))] * len(routes)
        lines = Bundle.of([route.rows for route in routes])
        places = Marks.of([sample_places(route, self.source.cell_size_m) for route in routes])
        mapped = self.source.sample(lines.at(*places))
        starts = places.pair.searchsorted(np.arange(len(routes)))
        lowest, highest = np.fmin.reduceat(mapped, starts).tolist(), np.fmax.reduceat(mapped, starts).tolist()
        changes = self._changes(lines, places, mapped)
        maps = map(self._with_range, routes, lowest, highest)
        return list(zip(maps, each_pair(changes.chainage_m, changes.pair, len(routes)), strict=True))

    def _with_range(self, route: Route, lowest_ohm_m: float, highest_ohm_m: float) -> "SoilMap":
        known = [] if math.isnan(lowest_ohm_m) else [lowest_ohm_m, highest_ohm_m]
        fill_ohm_m = self.default_ohm_m
        if self.fills_with_highest:
            fill_ohm_m = highest_ohm_m if known else self._highest_around(route)
        known.append(fill_ohm_m)
        return replace(self, default_ohm_m=fill_ohm_m, range_ohm_m=(min(known), max(known)))

    def _highest_around(self, route: Route) -> float:
        assert self.source is not None
        for margin_deg in _SEARCH_MARGINS_DEG:
            box = (*(route.lonlat.min(axis=0) - margin_deg), *(route.lonlat.max(axis=0) + margin_deg))
            if found := self.source.resistivity_range(*box):
                return found[1]
        return self.default_ohm_m

    def log_mean_between(self, first: Array, second: Array, fill_ohm_m: Array) -> Array:
        """Mean of ln ρ over strips of ground, each with its own value for the gaps.

        The strips are given as facing points in degrees (strips × points × 2).
        """
        assert self.source is not None
        step = second - first
        step[..., 0] = wrap_near(step[..., 0], 0)
        points = first + step * _ACROSS[:, None, None, None]
        mapped = self.source.sample(points.reshape(-1, 2)).reshape(points.shape[:3])
        return np.log(np.where(np.isnan(mapped), fill_ohm_m[:, None], mapped)).mean(axis=0).mean(axis=1)

    def _changes(self, lines: Bundle, places: Marks, mapped: Array) -> Marks:
        assert self.source is not None
        # What fills a gap depends on the other line of a pair too, so a gap is a band of its own.
        gap_ohm_m = _NO_SOIL_OHM_M if self.fills_with_highest else self.default_ohm_m

        def band(resistivity_ohm_m: Array) -> Array:
            return np.round(
                np.log(np.where(np.isnan(resistivity_ohm_m), gap_ohm_m, resistivity_ohm_m)) / _BAND
            )

        bands = band(mapped)
        k = np.flatnonzero((bands[1:] != bands[:-1]) & (places.pair[1:] == places.pair[:-1]))
        line, before, after = places.pair[k], places.chainage_m[k], places.chainage_m[k + 1]
        for _ in range(_HALVINGS if len(k) else 0):
            middle = (before + after) / 2
            same = band(self.source.sample(lines.at(line, middle))) == bands[k]
            before, after = np.where(same, middle, before), np.where(same, after, middle)
        return Marks(line, (before + after) / 2)


def sample_places(route: Route, cell_size_m: float) -> Array:
    """Evenly spread chainages, close enough to see a map with cells of this size."""
    count = max(math.ceil(route.length_m / min(max(cell_size_m / 2, 100), 500)), 20)
    return (np.arange(count) + 0.5) * route.length_m / count


@dataclass(frozen=True, eq=False)
class _Features:
    geometry: np.ndarray
    resistivity_ohm_m: Array
    cell_size_m: float = 200.0

    def resistivity_range(self, west: float, south: float, east: float, north: float) -> Range:
        return float(self.resistivity_ohm_m.min()), float(self.resistivity_ohm_m.max())


@dataclass(frozen=True, eq=False)
class SoilPolygons(_Features):
    """Where polygons overlap, the highest resistivity holds: it couples the most."""

    def sample(self, lonlat: Array) -> Array:
        points = shapely.points(wrap_near(lonlat[:, 0], 0), lonlat[:, 1])
        polygon, point = shapely.STRtree(points).query(self.geometry, predicate="intersects")
        found = np.full(len(lonlat), np.nan)
        np.fmax.at(found, point, self.resistivity_ohm_m[polygon])
        return found


@dataclass(frozen=True, eq=False)
class SoilSurvey(_Features):
    """Survey points, weighted in the logarithm by inverse squared distance, each within its reach."""

    reach_m: float = 5000.0

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(geocentric(shapely.get_coordinates(self.geometry)))

    def sample(self, lonlat: Array) -> Array:
        distance, index = self._tree.query(geocentric(lonlat), k=8, distance_upper_bound=self.reach_m)
        weight = np.maximum(distance, 0.01) ** -2.0
        logs = np.append(np.log(self.resistivity_ohm_m), 0)[index]
        with np.errstate(invalid="ignore"):
            return np.exp((weight * logs).sum(axis=1) / weight.sum(axis=1))
