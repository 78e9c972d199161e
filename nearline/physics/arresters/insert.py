"""Where along a path a stretch of transformers, cable or fibre would pay best. These are estimates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from nearline.arrays import Indices
from nearline.physics.arresters.design import Faults, picked
from nearline.physics.arresters.placement import DENSITY_LENGTH_M, Ground
from nearline.physics.arresters.sizing import Trial
from nearline.physics.arresters.wire import as_phasors, sizes_of
from nearline.physics.constants import Array

# A part without arresters is planned for this share of its limit.
_AIM = 0.93
# The marks lie this much EMF apart, within bounds on their number. Only every few can end a stretch.
_MARK_SHARE, _MARK_BOUNDS, _MOST_ENDS = 0.1, (30, 400), 30
_MOST_STATES = 200


@dataclass(frozen=True)
class Insert:
    """A stretch between two marks, and the arresters that the rest of the path would still need."""

    first: int
    last: int
    sites: int
    arresters_price: float


@dataclass(frozen=True, eq=False)
class Marks:
    """Places on a wire's main path, with running figures up to each."""

    # Their numbers along the path, and on the wire.
    steps: Indices
    points: Indices
    along_m: Array
    # Marks × states, as shares of table 2-1's limit: the EMF, and the size of what unknown currents add.
    emf: np.ndarray
    slack: Array
    # Of arresters alone: their sites, their price, and the points that they leave overloaded.
    sites: Array
    price: Array
    overloaded: Array
    most_per_100_km: float

    @classmethod
    def of(
        cls, ground: Ground, faults: Faults, scales: Array, trial: Trial, most_per_100_km: float
    ) -> "Marks":
        """`scales` turn each faulted line's shares into shares of the limit for a wire without arresters."""
        path = ground.paths[0]
        gathered, places = path.gathered(ground.gathers), np.flatnonzero(ground.is_place[path.points])
        wanted = np.linspace(0, gathered[-1], int(np.clip(gathered[-1] / _MARK_SHARE, *_MARK_BOUNDS)))[1:-1]
        inner = (
            places[np.searchsorted(gathered[places], wanted).clip(0, len(places) - 1)] if len(places) else []
        )
        steps = np.union1d([0, len(path.points) - 1], inner).astype(np.int64)
        totals: list[Array] = []
        highest, worst = np.zeros(len(steps) - 1), np.zeros(len(steps) - 1, int)
        span_rises = sizes_of(np.diff(path.gathered_at(next(iter(faults())).span_emf, steps), axis=0))
        for states in faults():
            rises = sizes_of(np.diff(path.gathered_at(states.emf, steps), axis=0))
            if states.slack.any():
                rises += span_rises @ states.slack
            rises *= scales[states.source].astype(np.float32)
            is_higher = rises.max(axis=1) > highest
            worst[is_higher] = sum(len(own) for own in totals) + rises[is_higher].argmax(axis=1)
            highest[is_higher] = rises[is_higher].max(axis=1)
            totals.append(rises.sum(axis=0))
        # The states that gather most in all, and those that gather most in each step.
        kept = picked(faults, np.union1d(np.argsort(-np.concatenate(totals))[:_MOST_STATES], worst))
        scale = scales[kept.source].astype(np.float32)
        slack = np.vstack([np.zeros(len(kept), np.float32), span_rises.cumsum(axis=0) @ kept.slack])

        def running(at_sites: Array) -> Array:
            at_points = np.bincount(trial.layout.sites, at_sites, len(ground.gathers))
            return at_points[path.points].cumsum()[steps]

        return cls(
            steps,
            path.points[steps],
            path.gathered(ground.wire.length_m)[steps],
            as_phasors(path.gathered_at(kept.emf, steps)) * scale,
            slack * scale,
            np.append(0, running(np.ones(len(trial.prices)))[1:]),
            np.append(0, running(trial.prices)[1:]),
            (trial.load[path.points] > 1).cumsum()[steps],
            most_per_100_km,
        )

    @property
    def end(self) -> int:
        return len(self.points) - 1

    def cuts_within(self, first: int, last: int) -> list[int] | None:
        """The transformers that part this stretch from the rest, and divide it; None if it cannot be."""
        found = [first]
        while self._reach[found[-1]] < last:
            if self._reach[found[-1]] == found[-1]:
                return None
            found.append(self._reach[found[-1]])
        return [mark for mark in (*found, last) if 0 < mark < self.end]

    def parting(self) -> Iterator[Insert]:
        """Each stretch whose removal leaves two sides that pass, or that arresters can protect."""
        for first, last in self._stretches:
            sides = [self._arresters(0, first), self._arresters(last, self.end)]
            if sides[0] is not None and sides[1] is not None:
                sites = sides[0][0] + sides[1][0]
                if self._is_sparse(sites, self.along_m[-1]):
                    yield Insert(first, last, sites, sides[0][1] + sides[1][1])

    def screened(self, factor: float) -> Iterator[Insert]:
        """The same for a stretch whose EMF falls by this factor."""
        steps, passing = np.arange(self.end), set()
        emf, slack = np.diff(self.emf, axis=0), np.diff(self.slack, axis=0)
        for first, last in self._stretches:
            if first in passing:
                continue
            left = np.where((first <= steps) & (steps < last), factor, 1).astype(np.float32)
            sites = max(int(np.ceil(left @ np.diff(self.sites))), 2)
            if (np.abs(left @ emf) + left @ slack).max() <= _AIM and _passes(left, emf, slack):
                passing.add(first)
                yield Insert(first, last, 0, 0.0)
            elif not np.diff(self.overloaded)[left == 1].any() and self._is_sparse(sites, self.along_m[-1]):
                yield Insert(first, last, sites, sites * self.price[-1] / max(self.sites[-1], 1))

    @cached_property
    def _stretches(self) -> list[tuple[int, int]]:
        ends = np.unique(np.linspace(0, self.end, _MOST_ENDS).round().astype(int))
        return list(combinations(ends.tolist(), 2))

    @cached_property
    def _reach(self) -> list[int]:
        """The farthest mark up to which the wire from each mark passes without arresters."""
        found, last = [], 0
        for first in range(self.end + 1):
            last = max(last, first)
            while last < self.end and self._share(first, last + 1) <= _AIM:
                last += 1
            found.append(last)
        return found

    def _share(self, first: int, last: int) -> float:
        """The most between a mark and any from `first` on."""
        emf, slack = self.emf[last] - self.emf[first:last], self.slack[last] - self.slack[first:last]
        return float((np.abs(emf) + slack).max())

    def _arresters(self, first: int, last: int) -> tuple[int, float] | None:
        """The sites that a part needs, and their price; None if they would not do."""
        if self._reach[first] >= last:
            return 0, 0.0
        within = self.sites[last] - self.sites[first]
        sites = max(int(within) + 1, 2)
        if self.overloaded[last] > self.overloaded[first]:
            return None
        if not self._is_sparse(sites, self.along_m[last] - self.along_m[first]):
            return None
        each = (
            (self.price[last] - self.price[first]) / within
            if within
            else self.price[-1] / max(self.sites[-1], 1)
        )
        return sites, sites * each

    def _is_sparse(self, sites: int, length_m: float) -> bool:
        return sites <= max(2, self.most_per_100_km * length_m / DENSITY_LENGTH_M)


def _passes(left: np.ndarray, emf: np.ndarray, slack: Array) -> bool:
    """From either end up to each mark, since a wire that doubles back gathers most at its bend."""
    steps = left[:, None] * emf, left[:, None] * slack
    ways = (np.abs(steps[0][::way].cumsum(axis=0)) + steps[1][::way].cumsum(axis=0) for way in (1, -1))
    return all(shares.max() <= _AIM for shares in ways)
