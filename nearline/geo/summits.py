"""The greatest value of a smooth quantity on each of many points and polygons."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from nearline.arrays import Indices
from nearline.geo.frames import Array
from nearline.geo.outlines import Rings, Shapes
from nearline.geo.places import ranges

_QUARTERS = np.array([(-1, -1), (1, -1), (-1, 1), (1, 1)]) / 4
# A cell is resolved once it is this small against the quantity's scale, and finished at the second figure.
_RESOLVED, _FINISHED = 1 / 6, 1 / 500
_BEAM = 4
# A smaller polygon holds no ridge long enough to be worth thinning.
_LARGE_M = 60.0
_FEW_POINTS = 40

# The number of the shape that each place belongs to.
Owners = NDArray[np.intp]


def summits(
    shapes: NDArray[np.object_],
    value: Callable[[Array, Owners], Array],
    scale_m: Callable[[Array, Owners], Array],
    likeness: Callable[[Array, Owners, Array], Array],
    floors: Array,
) -> tuple[Array, Array]:
    """For each shape, the greatest value and the place where it is found.

    `scale_m` is the distance to the nearest source, whose field may fall as fast as its cube. Square cells
    are quartered while they could hold a greater value. Once they are small, only the best few are followed.
    `likeness` gives cells, by centre and size, a row of keys each. Cells with equal keys lie side by side
    along a ridge, so that one of them serves for all. Nothing below a shape's floor is followed.
    """
    parts, part_of = shapely.get_parts(shapes, return_index=True)
    best, place = np.full(len(shapes), -1.0), np.zeros((len(shapes), 2))

    def record(owner: Owners, xy: Array) -> Array:
        values = value(xy, owner)
        np.maximum.at(best, owner, values)
        top = values == best[owner]
        place[owner[top]] = xy[top]
        return values

    corners, corner_of = shapely.get_coordinates(parts, return_index=True)
    record(part_of[corner_of], corners)

    part = np.flatnonzero(shapely.area(parts) > 0)
    bounds = shapely.bounds(parts[part])
    centre, size = (bounds[:, :2] + bounds[:, 2:]) / 2, (bounds[:, 2:] - bounds[:, :2]).max(axis=1)
    outlines = _Outlines(parts)
    large, within = shapely.area(parts) > _LARGE_M**2, np.zeros(len(part), dtype=bool)
    while len(part):
        tried = np.flatnonzero(large[part] & ~within)
        corners = np.hstack([centre[tried] - size[tried, None] / 2, centre[tried] + size[tried, None] / 2])
        within[tried] = shapely.contains_properly(parts[part[tried]], shapely.box(*corners.T))
        xy = centre.copy()
        xy[~within] = outlines.snapped(part[~within], centre[~within])
        touches = np.linalg.norm(xy - centre, axis=1) <= size * np.sqrt(0.5)
        part, centre, size, xy, within = (own[touches] for own in (part, centre, size, xy, within))
        if not len(part):
            break
        owner = part_of[part]
        values, coarseness = record(owner, xy), size / scale_m(xy, owner)
        # No point of a cell is farther from its sample than half its diagonal, or all of it once snapped.
        farthest = np.where((xy == centre).all(axis=1), 0.75, 1.5)
        # Clear of the outline a summit is level, so the fall from it is of the second order.
        farthest = np.where(within, np.minimum(farthest, 1.5 * coarseness), farthest)
        may_win = values >= np.maximum(best, floors)[owner] * np.maximum(1 - farthest * coarseness, 0) ** 3
        order = np.lexsort((-values, owner))
        rank = np.empty(len(order), dtype=int)
        rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
        split = may_win & (coarseness > _FINISHED) & ((coarseness > _RESOLVED) | (rank < _BEAM))
        if len(inner := order[(split & within)[order]]):
            keys = np.column_stack([part[inner], likeness(centre[inner], owner[inner], size[inner])])
            split[inner] = ~pd.DataFrame(keys).duplicated().to_numpy()
        centre = (centre[split, None, :] + size[split, None, None] * _QUARTERS).reshape(-1, 2)
        part, size = np.repeat(part[split], 4), np.repeat(size[split] / 2, 4)
        within = np.repeat(within[split], 4)
    return best, place


class _Outlines:
    def __init__(self, parts: Shapes) -> None:
        shapely.prepare(parts)
        rings, part = shapely.get_rings(parts, return_index=True)
        xy = shapely.get_coordinates(rings)
        self._parts, self._rings = parts, Rings.sized(xy, shapely.get_num_coordinates(rings).astype(np.int64))
        self._firsts = self._rings.starts[np.searchsorted(part, np.arange(len(parts) + 1))]

    def snapped(self, part: Indices, xy: Array) -> Array:
        """Each point, or the nearest point of its polygon. GEOS is the quicker only among many sides."""
        outside, snapped = ~shapely.intersects_xy(self._parts[part], *xy.T), xy.copy()
        many = self._firsts[part + 1] - self._firsts[part] > _FEW_POINTS
        if (some := outside & many).any():
            ways = shapely.shortest_line(self._parts[part[some]], shapely.points(xy[some]))
            snapped[some] = shapely.get_coordinates(ways)[::2]
        if (some := outside & ~many).any():
            snapped[some] = (
                self._nearest(part[some], xy[some].view(complex).ravel()).view(float).reshape(-1, 2)
            )
        return snapped

    def _nearest(self, part: Indices, place: NDArray[np.complex128]) -> NDArray[np.complex128]:
        counts = self._firsts[part + 1] - self._firsts[part]
        side = ranges(self._firsts[part], counts)
        start, step = self._rings.xy.view(complex).ravel()[side], self._rings.steps[side]
        away = np.repeat(place, counts) - start
        along = step * np.clip((away / np.where(step == 0, np.inf, step)).real, 0, 1)
        gap, first = np.abs(away - along), counts.cumsum() - counts
        least = np.flatnonzero(gap == np.repeat(np.minimum.reduceat(gap, first), counts))
        nearest = least[np.searchsorted(least, first)]
        return start[nearest] + along[nearest]
