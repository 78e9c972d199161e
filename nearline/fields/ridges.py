"""How fast the lines' field can change across the ground, and along the lines."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nearline.fields.sources import FINEST_M, FieldSource
from nearline.geo.routes import Polyline
from nearline.physics.constants import Array

if TYPE_CHECKING:
    from scipy.spatial import KDTree

# A gentler turn raises the field by less than 0.5 %.
_TURN_DEG = 0.5
_TILES_TO_A_CHANGE = 6
_LEAST_SINE = 0.02
# Within each square, lines this much farther off than the nearest are not measured point by point.
_SQUARE_M, _CLOSE_M = 64.0, 250.0


class Ridges:
    """The field runs in ridges beside the lines, which are level wherever nothing changes along them.

    It is sought at `heights_m`, and on each receptor up to its own `top_m`.
    """

    def __init__(self, lines: list[tuple[FieldSource, Polyline]], heights_m: Array, top_m: Array) -> None:
        self._lines, self._top_m = lines, top_m
        self._up_m = [source.clearance_m(heights_m) for source, _ in lines]

    def scale_m(self, xy: Array, owner: NDArray[np.intp]) -> Array:
        """The distance to the nearest wire."""
        least, close = self._located(xy, owner)
        for _, index, _, scale in close:
            least[index] = np.minimum(least[index], scale)
        return least

    def likeness(self, xy: Array, owner: NDArray[np.intp], size_m: Array) -> Array:
        """Keys that are equal for cells at one offset from their nearest line, on a level stretch."""
        change, close = self._located(xy, owner)
        least, nearest, station = np.full(len(xy), np.inf), np.zeros(len(xy)), np.zeros(len(xy))
        heading, foot = np.ones(len(xy), dtype=complex), np.zeros(len(xy), dtype=complex)
        headings = [self._lines[k][1].direction(chainage) @ (1, 1j) for k, _, chainage, _ in close]
        for (k, index, chainage, scale), own in zip(close, headings, strict=True):
            nearer = scale < least[index]
            i = index[nearer]
            least[i], nearest[i], station[i], heading[i] = scale[nearer], k, chainage[nearer], own[nearer]
            foot[i] = self._lines[k][1].at(station[i]) @ (1, 1j)
        for (k, index, _, scale), own in zip(close, headings, strict=True):
            sine = np.maximum(np.abs((own / heading[index]).imag), _LEAST_SINE)
            change[index] = np.min([change[index], scale / sine, np.hypot(scale, self._level_m[k])], axis=0)
        change = np.minimum(change, np.hypot(self._changes.query(xy)[0], least))
        tile = 2 ** np.floor(np.log2(change / _TILES_TO_A_CHANGE))
        offset = ((xy @ (1, 1j) - foot) / heading).imag
        alone = np.arange(1, len(xy) + 1) * (tile <= size_m)
        return np.column_stack([nearest, tile, station // tile, 2 * offset // size_m, alone])

    def _located(
        self, xy: Array, owner: NDArray[np.intp]
    ) -> tuple[Array, list[tuple[int, NDArray[np.intp], Array, Array]]]:
        """For each place, a least distance to the lines that are far from it; and each line's close places.

        Those are given by the line's number, their own, their chainages and their distances from the wires.
        """
        square, squares = pd.factorize((xy // _SQUARE_M) @ (1, 1j))
        centres = _SQUARE_M * (np.column_stack([squares.real, squares.imag]) + 0.5)
        gaps = np.array([axis.locate(centres)[1] - source.half_width_m for source, axis in self._lines])
        near = gaps <= np.maximum(gaps.min(axis=0), 0) + _CLOSE_M
        close = []
        for k in np.flatnonzero(near.any(axis=1)).tolist():
            (source, axis), index = self._lines[k], np.flatnonzero(near[k, square])
            chainage, distance = axis.locate(xy[index])
            up = np.clip(source.wire_heights_m[0] - self._top_m[owner[index]], FINEST_M, self._up_m[k])
            scale = np.hypot(np.maximum(distance - source.half_width_m, 0), up)
            close.append((k, index, chainage, scale))
        return np.where(near, np.inf, gaps).min(axis=0)[square] - _SQUARE_M, close

    @cached_property
    def _changes(self) -> "KDTree":
        from scipy.spatial import KDTree  # slow to import, and needed only for large plots

        return KDTree(np.vstack([axis.at(source.changes_m(_TURN_DEG)) for source, axis in self._lines]))

    @cached_property
    def _level_m(self) -> list[float]:
        """For each line, how far its own ridges keep level at most: sag and loops make summits anywhere."""

        def level_m(source: FieldSource, axis: Polyline) -> float:
            if not axis.geometry.is_simple:
                return 0.0
            return float(np.median(np.diff(source.towers_m))) / 8 if source.sags else np.inf

        return [level_m(*line) for line in self._lines]
