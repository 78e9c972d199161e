"""What their bends, and the other lines of their networks, add beside power lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import compress

import geopandas as gpd
import numpy as np
import shapely

from nearline.arrays import Indices, Mask
from nearline.geo.frames import Array, geocentric
from nearline.geo.leg_tree import leg_tree
from nearline.geo.places import Places, Tracks
from nearline.physics.neighbour_gain import GROUP_STEPS, Steps, gathered_beside
from nearline.protection.keep_out_sources import Source, Sources

# The gain is found at these distances, and runs evenly between them.
RUNGS_M = 16 * 2.0 ** np.arange(15)
# Legs count as one chord if they stray from it by less than this share of their distance from the wire,
_WANDER = 0.03
# and if their current changes by less than this share over such a distance.
_SAME_CURRENT = 0.1
_FEWEST_LEGS = 8
# Longitudes run on across the 180th meridian.
_WORLD_DEG = -360, -360, 360, 360
# A step is half the distance, or else this fine; but a wire always has several, or it could hide a bend.
_FINE_STEP_M, _STEPS_IN_A_LENGTH, _MOST_STEPS = 250.0, 4, 40_000
# The Rules' approximate z, from which the gain is found, is at most this many times too low.
_FORMULA_ERROR = 1.12


def axes_of(sources: Sequence[Source]) -> Tracks:
    """Their routes, in space."""
    routes = [source.line.route for source in sources]
    space = geocentric(np.vstack([route.lonlat for route in routes]))
    return Tracks.of([route.chainage_m for route in routes], space)


def weights_of(sources: Sequence[Source]) -> Tracks:
    chainages_m, weights = zip(*(source.weights for source in sources), strict=True)
    return Tracks.of(chainages_m, np.concatenate(weights))


def steps_at(axes: Tracks, line: Indices, chainage_m: Array, step_m: Array | float) -> tuple[Array, Array]:
    """The middle of a step at each chainage, and the vector from its start to its end."""
    start, end = (axes.at(line, chainage_m + share * step_m) for share in (-0.5, 0.5))
    return axes.at(line, chainage_m), end - start


@dataclass(frozen=True, eq=False)
class Legs:
    """The trees of all the networks, as `gathered_beside` takes them."""

    chords: Array
    after: Indices
    roots: Indices

    @classmethod
    def of(cls, networks: Sequence[Sources]) -> "Legs":
        every = [source for sources in networks for source in sources.every]
        network = np.repeat(np.arange(len(networks)), [len(sources.every) for sources in networks])
        middles = shapely.points([source.line.route.lonlat.mean(axis=0) for source in every])
        by_place = gpd.GeoSeries(middles).hilbert_distance(total_bounds=_WORLD_DEG).to_numpy()
        every = [every[k] for k in np.lexsort((by_place, network))]

        axes, weights = axes_of(every), weights_of(every)
        marks_m = axes.starts_m[:, None] + axes.lengths_m[:, None] * np.linspace(0, 1, _FEWEST_LEGS + 1)
        run_m = np.union1d(axes.run_m, marks_m)
        line, space = axes.line_at(run_m), axes.at_run(run_m)
        tree = leg_tree(space, line, network[line])

        is_plain = np.array([sources.is_plain for sources in networks])[network]
        through = np.where(is_plain, 1, [source.through * source.screening.max() for source in every])
        weight = np.where(is_plain[line], 1, weights.at_run(run_m))
        # A line's current falls from either end, so on any part of it the most is at an end.
        most = np.maximum(weight[tree.first], weight[tree.last])
        bounds = np.column_stack([tree.first, tree.last]).ravel()
        least = np.minimum(np.minimum.reduceat(weight, bounds)[::2], weight[tree.last])
        change_m = (1 - least / most) * (run_m[tree.last] - run_m[tree.first])
        whole_m = np.maximum(tree.stray_m / _WANDER, change_m / _SAME_CURRENT)
        own = line[tree.first]
        whole_m[tree.last == tree.first + 1] = 0
        whole_m[line[tree.last] != own] = np.inf
        ends = space[tree.first], space[tree.last]
        chords = np.column_stack([*ends, tree.stray_m, whole_m, through[own], most - through[own], own])
        return cls(chords, tree.after, tree.roots)


@dataclass(frozen=True, eq=False)
class Gains:
    """For some lines: against each alone, straight and endless, with the most current at each place.

    They are costly, so each line's are found only at the rungs that are asked for, and kept.
    """

    legs: Legs
    axes: Tracks
    weights: Tracks
    # For each line: its network's number, whether only the shape counts there, and the depth of its return.
    network: Indices
    is_plain: Mask
    depth_m: Array
    # By line and rung: a row for each of its equal steps.
    _known: dict[tuple[int, int], Array] = field(default_factory=dict)

    def at(self, line: Indices, rung: Indices, places: Places, length_m: float) -> Array:
        """For a wire of this length centred near each place: the most by either method, on either side.

        `places` has one line for each of these lines and rungs. Shorter wires must be asked about first.
        """
        keys = list(zip(line.tolist(), rung.tolist(), strict=True))
        is_new = np.array([key not in self._known for key in keys])
        if is_new.any():
            found = self._find(line[is_new], rung[is_new], length_m)
            self._known.update(zip(compress(keys, is_new), found, strict=True))
        gains = [self._known[key] for key in keys]
        middles = self._middles(line, np.array([len(own) for own in gains]))
        most = reduce(np.maximum, middles.mean_within(np.concatenate(gains), length_m).T)
        # A bend's peak may lie between two places, or between two steps.
        most = middles.most_within(most, places.step_m + middles.step_m)
        most = middles.at(most, places.line, places.chainage_m - middles.step_m[places.line] / 2)
        return 1 + _FORMULA_ERROR * np.maximum(most - 1, 0)

    def _middles(self, line: Indices, steps: Indices) -> Places:
        """Those of each line's equal steps."""
        return Places(self.axes.lengths_m[line] * (1 - 1 / steps), steps - 1)

    def _find(self, line: Indices, rung: Indices, length_m: float) -> list[Array]:
        longest_m = np.minimum(np.maximum(RUNGS_M[rung] / 2, _FINE_STEP_M), length_m / _STEPS_IN_A_LENGTH)
        counts = np.ceil(self.axes.lengths_m[line] / longest_m).clip(2, _MOST_STEPS).astype(np.int64)
        middles = self._middles(line, counts)
        own, step_m = line[middles.line], middles.step_m[middles.line]
        chainage_m = middles.chainage_m + step_m / 2

        # A line's last group is filled up with its last step.
        member = middles.rank % GROUP_STEPS
        first = np.flatnonzero(member == 0)
        left = (middles.steps[middles.line] - middles.rank)[first, None]
        grouped = first[:, None] + np.minimum(np.arange(GROUP_STEPS), left)
        space, runs = (rows.T.take(grouped, axis=1) for rows in steps_at(self.axes, own, chainage_m, step_m))
        distance_m, root = RUNGS_M[rung[middles.line[first]]], self.legs.roots[self.network[own[first]]]
        steps = Steps(space, runs, step_m[first], distance_m, self.depth_m[own[first]], root)
        found = gathered_beside(self.legs.chords, self.legs.after, steps)[np.cumsum(member == 0) - 1, member]
        found /= np.where(self.is_plain[own], 1, self.weights.at(own, chainage_m))[:, None]
        return [found[start : start + count] for start, count in zip(middles.first, counts, strict=True)]
