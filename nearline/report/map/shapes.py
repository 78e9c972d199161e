"""Geometry packed for the page: whole numbers, each the step from the point before."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from pydantic_core import to_json

# About a centimetre, since a corridor over a cable may be a metre wide.
_PER_DEGREE = 10_000_000
_VERTICES_AT_ONCE = 100_000


def central_meridian(longitudes: NDArray[np.float64]) -> float:
    """The meridian opposite the widest gap between these, so that no route is cut in two.

    >>> central_meridian(np.array([178.0, -176.0])), central_meridian(np.array([-10.0, 30.0]))
    (-179.0, 10.0)
    """
    if not len(longitudes):
        return 0.0
    east = np.unique(longitudes % 360)
    gaps = np.diff(east, append=east[0] + 360)
    widest = gaps.argmax()
    return float((east[widest] + gaps[widest] / 2) % 360 - 180)


def beside(longitude: ArrayLike, meridian: float) -> NDArray[np.float64]:
    """The same longitudes, within half a turn of a meridian."""
    return (np.asarray(longitude, dtype=float) - meridian + 180) % 360 - 180 + meridian


def pack_shapes(geometry: NDArray[np.object_], meridian: float) -> dict[str, object]:
    """Each row as its dimension and its paths: points, lines, or rings to be filled by the even-odd rule.

    The steps are one text, with commas between them, since a region's corridors have millions.
    """
    paths, points, steps, last = [], [], [], np.zeros((1, 2), dtype=np.int64)
    batches = shapely.get_num_coordinates(geometry).cumsum() // _VERTICES_AT_ONCE
    for batch in np.split(geometry, np.flatnonzero(np.diff(batches)) + 1):
        found, rows = _paths(batch)
        paths += np.bincount(rows, minlength=len(batch)).tolist()
        points += shapely.get_num_coordinates(found).tolist()
        lonlat = shapely.get_coordinates(found)
        lonlat[:, 0] = beside(lonlat[:, 0], meridian)
        places = np.vstack([last, np.rint(lonlat * _PER_DEGREE).astype(np.int64)])
        steps.append(to_json(np.diff(places, axis=0).ravel().tolist()).decode()[1:-1])
        last = places[-1:]
    return {
        "per_degree": _PER_DEGREE,
        "dimension": shapely.get_dimensions(geometry).tolist(),
        "paths": paths,
        "points": points,
        "steps": ",".join(filter(None, steps)),
    }


def _paths(geometry: NDArray[np.object_]) -> tuple[NDArray[np.object_], NDArray[np.int64]]:
    """The points, lines or rings of each row's own dimension, and the row of each."""
    parts, row = shapely.get_parts(geometry, return_index=True)
    dimension = shapely.get_dimensions(geometry)
    keep = (shapely.get_dimensions(parts) == dimension[row]) & ~shapely.is_empty(parts)
    parts, row = parts[keep], row[keep]
    areas = dimension[row] == 2
    parts[areas] = shapely.boundary(parts[areas])
    paths, part = shapely.get_parts(parts, return_index=True)
    return paths, row[part]
