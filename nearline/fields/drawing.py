"""A line's wires in a frame, drawn ever more finely for places that are ever closer."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearline.arrays import Indices
from nearline.geo.routes import Polyline
from nearline.physics.constants import Array
from nearline.physics.fields.segments import CLOSEST, FARTHEST, Segments
from nearline.physics.fields.spans import Strands


@dataclass(frozen=True, eq=False)
class Tier:
    """Strands in blocks between some stations, for places at least so far from the line's axis."""

    stations_m: Array
    strands: Strands
    closest_m: float


@dataclass(frozen=True, eq=False)
class Drawing:
    """For each block of the first tier: its bounds, its number among all blocks, and its first set's."""

    segments: Segments
    low: Array
    high: Array
    first_block: Indices
    first_row: Indices

    @classmethod
    def along(cls, axis: Polyline, tiers: Sequence[Tier]) -> "Drawing":
        """The tiers run from rough to fine, and each has the stations of those before it."""
        start_m = np.concatenate([tier.stations_m[:-1] for tier in tiers])
        end_m = np.concatenate([tier.stations_m[1:] for tier in tiers])
        sizes = np.array([len(tier.stations_m) - 1 for tier in tiers])
        # Each block is followed by those that lie within it.
        order = np.argsort(start_m, kind="stable")
        rank = np.argsort(order)
        finer = np.searchsorted(start_m[order], end_m[order]) - np.arange(len(order)) - 1
        blocks = np.zeros((len(order), FARTHEST + 1))
        blocks[:, :CLOSEST] = np.hstack([axis.at(start_m[order]), axis.at(end_m[order])])
        blocks[:, CLOSEST] = np.repeat([tier.closest_m for tier in tiers], sizes)[order]

        def blocks_of(tier: Tier, first: int) -> Indices:
            middle_m = (tier.strands.start[:, 0, 0] + tier.strands.end[:, 0, 0]) / 2
            return rank[first + np.searchsorted(tier.stations_m[1:-1], middle_m, "right")]

        block = np.concatenate([*map(blocks_of, tiers, sizes.cumsum() - sizes)])
        strands = Strands.joined([tier.strands for tier in tiers]).taken(np.argsort(block, kind="stable"))
        right = Polyline(axis.offset(1.0).xy - axis.xy, axis.chainage_m)

        def points(sets: Array) -> Array:
            ends = sets.reshape(-1, 3)
            return np.column_stack([axis.at(ends[:, 0]) + ends[:, 1:2] * right.at(ends[:, 0]), ends[:, 2]])

        placed = Segments.between(points(strands.start), points(strands.end), strands.strength.ravel())
        counts, first_block = (
            np.bincount(block, minlength=len(order)),
            np.append(rank[: sizes[0]], len(order)),
        )
        ends = blocks[first_block[:-1], :CLOSEST].reshape(-1, 2, 2)
        segments = Segments(placed.rows, strands.labels, blocks, counts, finer)
        first_row = np.append(0, counts.cumsum())[first_block]
        return cls(segments, ends.min(axis=1), ends.max(axis=1), first_block, first_row)

    def near(self, bounds: Array, farthest_m: float) -> Segments | None:
        """The blocks that come within a distance of some bounds, set to count up to that distance."""
        gap = np.maximum(np.maximum(self.low - bounds[2:], bounds[:2] - self.high), 0)
        near = np.flatnonzero(np.einsum("ij,ij->i", gap, gap) < farthest_m**2)
        if not len(near):
            return None
        numbers = near.tolist()
        breaks = [n for n in range(1, len(numbers)) if numbers[n] > numbers[n - 1] + 1]
        ends = [(numbers[a], numbers[b - 1] + 1) for a, b in itertools.pairwise([0, *breaks, len(numbers)])]
        rows, blocks = self.first_row, self.first_block
        found = Segments.joined(
            [self.segments.part(slice(rows[a], rows[b]), slice(blocks[a], blocks[b])) for a, b in ends]
        )
        found.blocks[:, FARTHEST] = farthest_m
        return found
