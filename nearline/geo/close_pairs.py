"""The points that lie close to one another."""

import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.geo.frames import Array


def close_pairs(points_m: Array, reach_m: float) -> tuple[Indices, Indices]:
    """The numbers of each two geocentric points within a distance, the lower first, in order."""
    if not len(points_m):
        return np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64)
    # Seen along an axis, no two points are further apart than they are.
    flat_m = np.delete(points_m, np.abs(points_m.mean(axis=0)).argmax(), axis=1)
    boxes = shapely.box(*(flat_m - reach_m).T, *(flat_m + reach_m).T)
    first, second = shapely.STRtree(shapely.points(flat_m)).query(boxes).astype(np.int64)
    first, second = first[first < second], second[first < second]
    is_close = np.linalg.norm(points_m[first] - points_m[second], axis=1) <= reach_m
    first, second = first[is_close], second[is_close]
    order = np.lexsort((second, first))
    return first[order], second[order]
