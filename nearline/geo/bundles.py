"""The lines of many pairs, and places on them, held so that one step can serve them all."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nearline.arrays import Indices
from nearline.geo.frames import Array
from nearline.geo.nearest import least_distances, locate, points_at
from nearline.vertices import CHAINAGE

_MOST_HALVINGS = 128


class Bundle(NamedTuple):
    """Lines for one compiled search: all their rows, and the range of these that each line has."""

    rows: Array
    ranges: Indices

    @classmethod
    def of(cls, lines: Sequence[Array]) -> "Bundle":
        """A line that comes again takes no more room."""
        if len(lines) == 1:
            return cls(lines[0], np.array([[0, len(lines[0])]], dtype=np.int64))
        distinct, ranges, first = {id(line): line for line in lines}, {}, 0
        for key, line in distinct.items():
            ranges[key] = first, first + len(line)
            first += len(line)
        return cls(np.concatenate([*distinct.values()]), np.array([ranges[id(k)] for k in lines], np.int64))

    def take(self, lines: Indices) -> "Bundle":
        return Bundle(self.rows, self.ranges[lines])

    @property
    def length_m(self) -> Array:
        return self.rows[self.ranges[:, 1] - 1, CHAINAGE]

    def at(self, line: Indices, chainage_m: Array) -> Array:
        """The point, n × 2, at each chainage of each line."""
        points = np.empty((len(line), 2))
        points_at(self.rows, self.ranges, line, chainage_m, points)
        return points

    def locate(self, line: Indices, points: Array) -> tuple[Array, Array]:
        """For each point, the chainage of its line's nearest point and the distance to it."""
        chainage_m, distance_m = np.empty(len(line)), np.empty(len(line))
        locate(self.rows, self.ranges, line, points, chainage_m, distance_m)
        return chainage_m, distance_m

    def least_distances(self, others: "Bundle") -> Array:
        """The distance in plan between each line and the other bundle's."""
        found = np.empty(len(self.ranges))
        least_distances(*self, *others, np.empty((_MOST_HALVINGS, 4), np.int64), found)
        return found


class Marks(NamedTuple):
    """Chainages on the lines of many pairs, each with the number of its pair."""

    pair: Indices
    chainage_m: Array

    @classmethod
    def of(cls, chainages_m: Sequence[Array]) -> "Marks":
        counts = [len(own) for own in chainages_m]
        return cls(np.arange(len(counts)).repeat(counts), np.concatenate(chainages_m))


def ranges_of(pair: Indices, count: int) -> list[slice]:
    """The rows of each pair, among rows that are in the order of their pairs."""
    return [slice(*own) for own in pairwise(pair.searchsorted(np.arange(count + 1)).tolist())]


def each_pair(rows: Array, pair: Indices, count: int) -> list[Array]:
    return [rows[own] for own in ranges_of(pair, count)]


def rows_of_each(group: Indices, count: int) -> list[Indices]:
    """The rows of each group, in whatever order they come."""
    order = group.argsort(kind="stable")
    return [order[own] for own in ranges_of(group[order], count)]
