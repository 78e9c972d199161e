"""Which railway, if any, screens each part of a route."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.geo.frames import Array
from nearline.geo.neighbours import Chunks
from nearline.geo.routes import Route

_STEP_M = 20.0
# Rails that cross a line carry no current along it.
_ALONGSIDE = math.cos(math.radians(30))


@dataclass(frozen=True, eq=False)
class Steps:
    """A value that changes at given chainages."""

    changes_m: Array
    values: Array

    def at(self, chainage_m: Array) -> Array:
        return self.values[np.searchsorted(self.changes_m, chainage_m)]


UNSCREENED = Steps(np.empty(0), np.ones(1))


@dataclass(frozen=True, eq=False)
class Rails:
    """Railways, with a screening factor for each (rows) in each band of distance (columns)."""

    routes: list[Route]
    factors: Array
    bands_m: Array

    def along(self, route: Route) -> Steps:
        """The best factor that any railway running alongside gives at each place."""
        reach_m = self.bands_m[-1] + _STEP_M
        near = self._chunks.routes_within(Chunks.of([route]), reach_m)
        if not len(near):
            return UNSCREENED
        count, line = math.ceil(route.length_m / _STEP_M), route.local()
        places = (np.arange(count) + 0.5) * route.length_m / count
        factor, points = np.ones(count), line.at(places)
        for k in near:
            rail = self.routes[k].local(route.frame)
            low, high = rail.xy.min(axis=0) - reach_m, rail.xy.max(axis=0) + reach_m
            boxed = np.flatnonzero(((points > low) & (points < high)).all(axis=1))
            foot, distance = rail.locate(points[boxed])
            beside = (distance < reach_m) & (foot > 0) & (foot < rail.length_m)
            boxed, foot, distance = boxed[beside], foot[beside], distance[beside]
            alongside = (
                np.abs((rail.direction(foot) * line.direction(places[boxed])).sum(axis=1)) > _ALONGSIDE
            )
            found = np.append(self.factors[k], 1)[np.searchsorted(self.bands_m, distance)]
            factor[boxed] = np.minimum(factor[boxed], np.where(alongside, found, 1))
        k = np.flatnonzero(np.diff(factor))
        return Steps((places[k] + places[k + 1]) / 2, np.append(factor[k], factor[-1]))

    @cached_property
    def _chunks(self) -> Chunks:
        return Chunks.of(self.routes)
