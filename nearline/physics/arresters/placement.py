"""Where sites may stand, and sites spread along a wire so that each span bears the same weight."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.physics.arresters.earthing import APPROACH_END_SHARE
from nearline.physics.arresters.electrodes import Soil
from nearline.physics.arresters.wire import Path, Wire, paths_of
from nearline.physics.constants import Array

# A site's electrodes may take this share of the distance to the next site.
GROUND_SHARE = 0.8
DENSITY_LENGTH_M = 100e3
# What may lie beyond an outer site that is already built, and on a branch that gets no site at its end.
_FIXED_END_SHARE, _BARE_BRANCH_SHARE = 0.5, 0.3
# An outer site this near the line's end goes to the end itself, where the station is.
_STATION_REACH_M = 1000.0
# A span whose stretches gather nothing is still divided, by length.
_LEAST_WEIGHT_PER_M = 1e-9
_HALVINGS = 10


@dataclass(frozen=True, eq=False)
class Ground:
    """A wire, and what is known of each of its points. Sites are given as points, in rising order."""

    wire: Wire
    line: Indices
    # A bound on the EMF of the stretch after each point, for a fault that is fed from one side.
    gathers: Array
    is_place: Mask
    # Sites that stand already, and those too that must stand where a bundle ends.
    is_built: Mask
    is_fixed: Mask
    is_preferred: Mask
    # NaN where no earthing has been measured.
    built_ohm: Array
    soil: list[Soil]
    xyz_m: Array
    # With the doubtful links open the wire falls into parts. Each of `failing_parts` needs two sites.
    part: Indices
    failing_parts: Indices
    closest_m: float

    @cached_property
    def paths(self) -> list[Path]:
        return paths_of(self.wire, self.line, self.gathers)

    @cached_property
    def along_m(self) -> Array:
        """Each point's place with all the spans laid end to end."""
        return self.wire.length_m.cumsum() - self.wire.length_m

    @cached_property
    def _on_paths_m(self) -> list[Array]:
        return [path.gathered(self.wire.length_m) for path in self.paths]

    def is_whole(self, sites: Indices) -> bool:
        counts = np.bincount(self.part[sites], minlength=self.part.max() + 1)
        return len(sites) >= 2 and bool((counts[self.failing_parts] >= 2).all())

    def room_m(self, sites: Indices, apart_m: Array) -> Array:
        """The ground for each site's electrodes. `apart_m` is the way along the wire to the nearest site.

        Two sites that stand side by side, as on a double track, share the ground up to a third one.
        """
        room_m = apart_m
        if len(sites) > 2:
            xyz_m = self.xyz_m[sites] - self.xyz_m[sites[0]]
            squares = (xyz_m**2).sum(axis=1)
            nearest = np.partition(squares[:, None] + squares - 2 * xyz_m @ xyz_m.T, (1, 2), axis=1)[:, 1:3]
            first_m, second_m = np.sqrt(np.maximum(nearest, 0)).T
            room_m = np.minimum(apart_m, np.maximum(first_m, second_m / 2))
        return GROUND_SHARE * room_m

    def sites_per_100_km(self, sites: Indices) -> float:
        """The most in any 100 km of a path; on a shorter network, in proportion."""
        length_m = self.wire.length_m.sum()
        most = len(sites) * DENSITY_LENGTH_M / length_m
        if length_m <= DENSITY_LENGTH_M:
            return float(most)
        is_site = self._marked(sites)
        for path, along_m in zip(self.paths, self._on_paths_m, strict=True):
            at_m = along_m[is_site[path.points]]
            counts = np.searchsorted(at_m, at_m + DENSITY_LENGTH_M) - np.arange(len(at_m))
            most = max(most, counts.max(initial=0))
        return float(most)

    def spread(self, weights: Array) -> Indices:
        """The fixed sites and the outer ones, and enough between them that no span weighs more than 1."""
        weights = np.minimum(weights, self.wire.length_m / self.closest_m)
        found = [np.flatnonzero(self.is_fixed)]
        for path, along_m, anchors in zip(self.paths, self._on_paths_m, self._anchors, strict=True):
            weight, places = path.gathered(weights), np.flatnonzero(self.is_place[path.points])
            steps = [step for step in anchors if self._is_outer_site(path, step)]
            for start, end in pairwise(anchors):
                spans = int(np.ceil(weight[end] - weight[start] - 1e-6))
                targets = np.linspace(weight[start], weight[end], max(spans, 1) + 1)[1:-1]
                steps += self._nearest_places(places, weight, along_m, targets, (start, end))
            found.append(path.points[steps])
        sites, places = np.unique(np.concatenate(found)), np.flatnonzero(self.is_place)
        if len(sites) >= 2 or not len(places):
            return sites
        # A ring has no end at which to begin.
        gathered = self.gathers.cumsum()
        quarters = np.searchsorted(gathered[places], gathered[-1] * np.array([0.25, 0.75]))
        return np.union1d(sites, places[quarters.clip(0, len(places) - 1)])

    def respread(self, sites: Indices, is_between: Mask, count: int) -> Indices:
        """About this many sites, crowded where these are. `is_between` leaves out the tails."""
        weights, found = self.reweighted(sites, is_between.astype(float)), sites
        low, high = 0.0, 2 * count / len(sites)
        for _ in range(_HALVINGS):
            found = self.spread(weights * (low + high) / 2)
            if len(found) == count:
                break
            low, high = ((low + high) / 2, high) if len(found) < count else (low, (low + high) / 2)
        return found

    def reweighted(self, sites: Indices, wanted: Array) -> Array:
        """Weights under which each span weighs the most that `wanted` asks at any of its points."""
        is_site, found = self._marked(sites), np.zeros(len(wanted))
        shape = self.gathers + _LEAST_WEIGHT_PER_M * self.wire.length_m
        for path in self.paths:
            starts = np.union1d(0, np.flatnonzero(is_site[path.points[:-1]]))
            weights = np.maximum.reduceat(wanted[path.points[:-1]], starts)
            own = shape[path.stretches]
            factors = weights / np.maximum(np.add.reduceat(own, starts), _LEAST_WEIGHT_PER_M)
            found[path.stretches] = own * np.repeat(factors, np.diff(starts, append=len(own)))
        return found

    def _marked(self, sites: Indices) -> Mask:
        is_site = np.zeros(len(self.is_place), bool)
        is_site[sites] = True
        return is_site

    def _is_outer_site(self, path: Path, step: int) -> bool:
        """An end that lies on another path is taken as earthed there."""
        is_attached = (step == 0 and not path.free_ends[0]) or (
            step == len(path.points) - 1 and not path.free_ends[1]
        )
        return not is_attached

    def _nearest_places(
        self, places: Indices, weight: Array, along_m: Array, targets: Array, between: tuple[int, int]
    ) -> list[int]:
        found, last_m = [], along_m[between[0]]
        places = places[along_m[places] <= along_m[between[1]] - self.closest_m]
        if not len(places) or not len(targets):
            return []
        nearest = np.interp(targets, weight[places], np.arange(len(places))).round().astype(int)
        places_m = along_m[places]
        for wanted in nearest.tolist():
            k = max(wanted, int(places_m.searchsorted(last_m + self.closest_m)))
            if k < len(places):
                found.append(int(places[k]))
                last_m = places_m[k]
        return found

    @cached_property
    def _anchors(self) -> list[list[int]]:
        """The steps of each path between which sites are spread: its two outer ones, and the fixed sites."""
        found = []
        for path, along_m in zip(self.paths, self._on_paths_m, strict=True):
            gathered, points = path.gathered(self.gathers), path.points
            steps = set(np.flatnonzero(self.is_fixed[points]).tolist())
            if gathered[-1] > _BARE_BRANCH_SHARE and self.is_place[points].any():
                last = len(points) - 1
                backwards = points[::-1], gathered[-1] - gathered[::-1], along_m[-1] - along_m[::-1]
                steps.add(self._outer(points, gathered, along_m) if path.free_ends[0] else 0)
                steps.add(last - self._outer(*backwards) if path.free_ends[1] else last)
            found.append(sorted(steps))
        return found

    def _outer(self, points: Indices, gathered: Array, along_m: Array) -> int:
        """The first site from a free end: at the end of the approach (Rules 2-22)."""
        fixed, places = np.flatnonzero(self.is_fixed[points]), np.flatnonzero(self.is_place[points])
        if len(fixed) and gathered[fixed[0]] <= _FIXED_END_SHARE:
            return int(fixed[0])
        outside = places[gathered[places] <= APPROACH_END_SHARE]
        return int(outside[-1] if len(outside) and along_m[outside[-1]] > _STATION_REACH_M else places[0])
