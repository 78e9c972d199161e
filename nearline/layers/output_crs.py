"""The CRS of the layers written out, and the way back from it."""

from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.crs import BoundCRS
from pyproj.exceptions import ProjError

from nearline.errors import InputError
from nearline.layers.access import Access
from nearline.layers.crs import datum_of, parse_crs
from nearline.messages import say

_ROUND_TRIP_DEG = 1e-5
_POINTS_TRIED = 2000


def parse_output_crs(value: Any) -> CRS:
    """A CRS that results can be brought into."""
    crs = parse_crs(value, say("output.label"), Access())
    try:
        datum_of(crs)
    except ProjError as error:
        raise InputError(say("output.crs_unreachable", name=crs.name)) from error
    return crs


def choose_crs(chosen: Any, source: str) -> str:
    """The chosen CRS or, without one, the source's. On the source's datum it takes the source's shift.

    Otherwise the results would lie a few metres off the layers that they were computed from.
    """
    if chosen is None:
        return source
    crs, read_in = parse_output_crs(chosen), CRS(source)
    if crs.is_bound:
        return crs.to_wkt()
    if crs.datum == (read_in.source_crs if read_in.is_bound and read_in.source_crs else read_in).datum:
        shift = read_in.coordinate_operation if read_in.is_bound else None
        return (BoundCRS(crs, "EPSG:4326", shift) if shift else crs).to_wkt()
    if datum_of(crs).ballpark and not (datum_of(read_in).ballpark and crs.ellipsoid == read_in.ellipsoid):
        raise InputError(say("output.crs_unshifted", name=crs.name))
    return crs.to_wkt()


def check_fit(crs: str, layers: list[np.ndarray]) -> None:
    """Refuse a CRS whose coordinates would not lead back to these layers' shapes, which are in degrees."""
    tried = [points[:: len(points) // _POINTS_TRIED + 1] for points in map(shapely.get_coordinates, layers)]
    lonlat = np.vstack([np.empty((0, 2)), *tried])
    datum = datum_of(CRS(crs))
    with np.errstate(invalid="ignore"):
        error = (datum.to_wgs84(datum.from_wgs84(lonlat)) - lonlat + 180) % 360 - 180
    lost = lonlat[~(np.abs(error) < _ROUND_TRIP_DEG).all(axis=1)]
    if len(lost):
        longitude, latitude = lost[0]
        raise InputError(
            say("output.crs_too_small", name=CRS(crs).name, latitude=latitude, longitude=longitude)
        )


def back_to_wgs84(shapes: np.ndarray, crs: str) -> np.ndarray:
    """The inverse of `vector.from_wgs84`. A shape's longitudes run on across the 180th meridian."""
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    lonlat = datum_of(CRS(crs)).to_wgs84(xy)
    first = lonlat[np.searchsorted(owner, owner), 0]
    lonlat[:, 0] -= 360 * np.round((lonlat[:, 0] - first) / 360)
    return shapely.set_coordinates(shapes.copy(), lonlat)
