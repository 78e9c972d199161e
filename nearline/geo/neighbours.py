"""A spatial index of routes, for bounds on how near they come to one another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.frames import Array, geocentric
from nearline.geo.routes import Route

_CHUNK_M = 3000.0
# Up to this many pairs of chunks, trying them all is quicker than importing a tree.
_FEW_PAIRS = 30_000


@dataclass(frozen=True, eq=False)
class Chunks:
    """Short lengths of routes, in order. Each is a ball in space: its centre, and half its length."""

    balls: Array
    owner: Indices

    @classmethod
    def of(cls, routes: Sequence[Route]) -> "Chunks":
        counts = [math.ceil(route.length_m / _CHUNK_M) for route in routes]
        lengths = [route.length_m / n for route, n in zip(routes, counts, strict=True)]
        centres = [
            r.near((np.arange(n) + 0.5) * size) for r, n, size in zip(routes, counts, lengths, strict=True)
        ]
        owner = np.arange(len(routes)).repeat(counts)
        radii_m = np.array(lengths)[owner, None] / 2
        return cls(np.concatenate((geocentric(np.concatenate(centres)), radii_m), axis=1), owner)

    @property
    def centre(self) -> Array:
        return self.balls[:, :3]

    @property
    def length_m(self) -> Array:
        return 2 * self.balls[:, 3]

    @cached_property
    def starts(self) -> Indices:
        """Where each route's chunks start, and the last one's end."""
        return self.owner.searchsorted(np.arange(self.owner[-1] + 2))

    @cached_property
    def route_balls(self) -> Array:
        """A ball around each route's chunks."""
        first, centres = self.starts[:-1], self.centre
        middles = (np.minimum.reduceat(centres, first) + np.maximum.reduceat(centres, first)) / 2
        reach_m = np.linalg.norm(centres - middles[self.owner], axis=1) + self.balls[:, 3]
        return np.column_stack([middles, np.maximum.reduceat(reach_m, first)])

    @property
    def ball(self) -> Array:
        """One around them all."""
        middle = (self.centre.min(axis=0) + self.centre.max(axis=0)) / 2
        return np.append(middle, (np.linalg.norm(self.centre - middle, axis=1) + self.balls[:, 3]).max())

    def routes_within(self, other: "Chunks", reach_m: float) -> Indices:
        """The routes here that may come within reach of the other chunks."""
        theirs, mine = self._plan.query(other._squares(reach_m))
        apart = self.centre[mine] - other.centre[theirs]
        gaps_m = np.linalg.norm(apart, axis=1) - self.balls[mine, 3] - other.balls[theirs, 3]
        return np.unique(self.owner[mine[gaps_m <= reach_m]])

    def nearest(self, other: "Chunks") -> tuple[int, float]:
        """The route here that comes nearest to the other chunks, and roughly how near."""
        if len(self.owner) * len(other.owner) > _FEW_PAIRS:
            distance, index = self._tree.query(other.centre)
        else:
            every = np.linalg.norm(other.centre[:, None] - self.centre, axis=2)
            distance, index = every.min(axis=1), every.argmin(axis=1)
        k = int(np.argmin(distance))
        return int(self.owner[index[k]]), float(distance[k])

    def _squares(self, margin_m: float) -> np.ndarray:
        """Around the balls, as they are seen from above the pole."""
        x, y, _, radius_m = self.balls.T
        half_m = radius_m + margin_m
        return shapely.box(x - half_m, y - half_m, x + half_m, y + half_m)

    @cached_property
    def _plan(self) -> shapely.STRtree:
        return shapely.STRtree(self._squares(0))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.centre)
