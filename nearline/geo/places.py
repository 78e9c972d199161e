"""Places along many lines, held end to end in one array so that one call serves them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.arrays import Indices
from nearline.geo.frames import GEOD, Array

_GAP_M = 1.0


def numbered(counts: Indices) -> tuple[Indices, Indices]:
    """For groups of these sizes, end to end: each item's group, and its rank within it.

    >>> [own.tolist() for own in numbered(np.array([2, 0, 3]))]
    [[0, 0, 2, 2, 2], [0, 1, 0, 1, 2]]
    """
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def ranges(firsts: Indices, counts: Indices) -> Indices:
    """Runs of consecutive numbers, one after another.

    >>> ranges(np.array([7, 2]), np.array([2, 3])).tolist()
    [7, 8, 2, 3, 4]
    """
    return np.arange(counts.sum()) + np.repeat(firsts - counts.cumsum() + counts, counts)


def geodetic(space: Array) -> Array:
    """Degrees, for points in space that lie on the ground or near it."""
    x, y, z = space.T
    return np.degrees(
        np.column_stack([np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y) * (1 - GEOD.es))])
    )


@dataclass(frozen=True, eq=False)
class Tracks:
    """Values that run evenly between given chainages of each line. `run_m` runs on from line to line."""

    line: Indices
    run_m: Array
    values: Array
    starts_m: Array
    lengths_m: Array

    @classmethod
    def of(cls, chainages_m: Sequence[Array], values: Array) -> "Tracks":
        """Each line's chainages start at 0, and `values` has a row for each of them all."""
        lengths_m = np.array([own[-1] for own in chainages_m])
        starts_m = np.append(0, np.cumsum(lengths_m[:-1] + _GAP_M))
        line = np.repeat(np.arange(len(lengths_m)), [len(own) for own in chainages_m])
        return cls(line, starts_m[line] + np.concatenate(chainages_m), values, starts_m, lengths_m)

    def at(self, line: Indices, chainage_m: Array) -> Array:
        return self.at_run(self.starts_m[line] + np.clip(chainage_m, 0, self.lengths_m[line]))

    def at_run(self, run_m: Array) -> Array:
        if self.values.ndim == 1:
            return np.interp(run_m, self.run_m, self.values)
        return np.column_stack([np.interp(run_m, self.run_m, column) for column in self.values.T])

    def line_at(self, run_m: Array) -> Indices:
        return np.searchsorted(self.starts_m, run_m, side="right") - 1


@dataclass(frozen=True, eq=False)
class Places:
    """The ends of equal steps along each line. Values for them have a row for each place."""

    lengths_m: Array
    steps: Indices

    @cached_property
    def step_m(self) -> Array:
        return self.lengths_m / self.steps

    @cached_property
    def first(self) -> Indices:
        """Each line's first row."""
        return np.cumsum(self.steps + 1) - (self.steps + 1)

    @cached_property
    def line(self) -> Indices:
        return np.repeat(np.arange(len(self.steps)), self.steps + 1)

    @cached_property
    def rank(self) -> Indices:
        return np.arange(len(self)) - self.first[self.line]

    @cached_property
    def chainage_m(self) -> Array:
        return self.rank / self.steps[self.line] * self.lengths_m[self.line]

    def __len__(self) -> int:
        return int(self.steps.sum()) + len(self.steps)

    def rows(self, line: int) -> slice:
        return slice(self.first[line], self.first[line] + self.steps[line] + 1)

    def only(self, lines: Indices) -> tuple["Places", Indices]:
        """The places of these lines, which may repeat, and their rows here."""
        chosen = Places(self.lengths_m[lines], self.steps[lines])
        return chosen, self.first[lines][chosen.line] + chosen.rank

    def most(self, values: Array) -> Array:
        """Of each line."""
        return np.maximum.reduceat(values, self.first)

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.first)

    def most_within(self, values: Array, lengths_m: Array) -> Array:
        """Within each line's given length, centred on each of its places."""
        reach = np.minimum(lengths_m / 2 / self.step_m, self.steps).round().astype(np.int64)[self.line]
        rows = np.arange(len(values))
        first = rows - np.minimum(reach, self.rank)
        after = rows + np.minimum(reach, self.steps[self.line] - self.rank) + 1
        return np.maximum.reduceat(np.append(values, 0), np.column_stack([first, after]).ravel())[::2]

    def mean_within(self, values: Array, length_m: float) -> Array:
        """Of each column, over the whole steps within a length, centred on each place or next to an end."""
        count = np.clip(length_m / self.step_m + 1e-9, 1, self.steps + 1).astype(np.int64)[self.line]
        # Each line starts afresh, so that great values on one do not drown those on the next.
        spaced = np.insert(values, self.first, 0, axis=0)
        starts = self.first + np.arange(len(self.first))
        spaced[starts[1:]] = -np.add.reduceat(values, self.first)[:-1]
        summed = spaced.cumsum(axis=0)
        first = starts[self.line] + np.clip(self.rank - count // 2, 0, self.steps[self.line] + 1 - count)
        return (summed.take(first + count, axis=0) - summed.take(first, axis=0)) / count[:, None]

    def at(self, values: Array, line: Indices, chainage_m: Array) -> Array:
        """Between the places. Beyond a line's end, it is the value there."""
        row = self.first[line] + np.clip(chainage_m / self.step_m[line], 0, self.steps[line])
        return np.interp(row, np.arange(len(values)), values)
