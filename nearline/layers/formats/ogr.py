"""Reading one layer through GDAL, with its text decoded here."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from nearline.errors import InputError
from nearline.layers import limits
from nearline.layers.encodings import choose_encoding, decode_field
from nearline.layers.formats.request import Request
from nearline.layers.formats.wkb import from_flat_wkb
from nearline.layers.network import GDAL_OFFLINE
from nearline.messages import say

# Latin-1 maps each byte to one character, so text read in it can be decoded later.
BYTES = "ISO-8859-1"
_HARMLESS = re.compile(
    r"Measured \(M\)|Non closed ring|winding order|does not support open option|GPKG .*version"
)
_OF_GEOMETRY = re.compile(r"(?i)\b(geometry|coordinates?|vertex|latitude|longitude|curve|rtept|trkpt)\b")
_PATH = re.compile(r"(?:[A-Za-z]:)?(?:[/\\][^\s/\\]+){2,}")
_USUAL_FEATURES = 20_000
# GDAL's options belong to the process.
_OPTIONS_LOCK = threading.RLock()


@contextmanager
def gdal(request: Request, **options: str) -> Iterator[None]:
    """Set GDAL's options for a while, and turn its errors and warnings into Nearline's."""
    options = {"OGR_ARC_STEPSIZE": "0.5"} | options  # degrees of arc to a chord
    options = options if request.access.allow_network else options | GDAL_OFFLINE
    with _OPTIONS_LOCK, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before = {name: pyogrio.get_gdal_config_option(name) for name in options}
        pyogrio.set_gdal_config_options(options)
        try:
            yield
        except (DataSourceError, DataLayerError, ValueError, IndexError) as error:
            # GDAL's own words name its source files and the scratch copies.
            raise InputError(say("layers.cut_short", file=request.label)) from error
        except UnboundLocalError as error:  # how pyogrio fails on a CRS that is not UTF-8
            raise InputError(say("layers.crs_encoding", file=request.label)) from error
        finally:
            pyogrio.set_gdal_config_options(before)
    said = [str(item.message) for item in caught if issubclass(item.category, RuntimeWarning)]
    said = [_PATH.sub("…", text) for text in said if not _HARMLESS.search(text)]
    if grave := [text for text in said if _OF_GEOMETRY.search(text)]:
        request.doubt(say("layers.gdal", file=request.label, text=grave[0]))
    for text in [text for text in said if text not in grave][:3]:
        request.access.notes.warn("layers.gdal", file=request.label, text=text)


def read_ogr(
    path: Path | str,
    layer: str | None,
    request: Request,
    *,
    recode: bool = False,
    declared: str | None = None,
    expected: int | None = _USUAL_FEATURES,
    **options: Any,
) -> gpd.GeoDataFrame:
    """One layer. With `recode`, its strings arrive as Latin-1 and their encoding is found here.

    pyogrio fills arrays for as many features as it may read, so the count `expected` is tried before the
    limit. None is for a file that is too small to pass the limit.
    """
    options |= {"layer": layer, "force_2d": True, "return_fids": True, "datetime_as_string": True}
    room = None if expected is None else min(max(expected, 0), limits.MAX_FEATURES) + 1
    meta, ids, wkb, fields = pyogrio.raw.read(path, max_features=room, **options)
    if len(ids) == room and room <= limits.MAX_FEATURES:
        meta, ids, wkb, fields = pyogrio.raw.read(path, max_features=limits.MAX_FEATURES + 1, **options)
    if wkb is None:
        raise InputError(say("layers.no_spatial_layer", file=request.label))
    request.refuse_size(features=len(ids), vertices=sum(len(item) for item in wkb if item) // 16)
    names, columns = list(meta["fields"]), [_flat(field) for field in fields]
    if recode:
        names, columns = _recode(names, columns, declared, request)
    table = pd.DataFrame(dict(enumerate(columns)), index=range(len(ids))).set_axis(names, axis=1)
    geometry, lost = from_flat_wkb(wkb)
    crs = None if "Undefined" in (meta["crs"] or "")[:40] else meta["crs"]
    cause = say("layers.lost_unreadable")
    return request.frame(table, geometry, ids, crs, [cause if flag else None for flag in lost])


def _flat(field: np.ndarray) -> np.ndarray:
    if field.dtype == np.float32:
        # Widening would turn a clearing time of 0.15 into 0.150000006, past a step of the norm.
        return field.astype(str).astype(float)
    if field.dtype == object and np.ndarray in set(map(type, field)):
        return np.array([cell if cell is None else ";".join(map(str, cell)) for cell in field], dtype=object)
    return field


def _recode(
    names: list[str], columns: list[np.ndarray], declared: str | None, request: Request
) -> tuple[list[str], list[np.ndarray]]:
    strings = dict.fromkeys(names)
    for column in columns:
        if column.dtype == object:
            strings |= dict.fromkeys(column)
    raw = {
        text: text.encode(BYTES, "replace")
        for text in strings
        if isinstance(text, str) and not text.isascii()
    }
    encoding = choose_encoding(
        list(raw.values()), request.label, request.access, given=request.encoding, declared=declared
    )
    decoded = {text: decode_field(data, encoding) for text, data in raw.items()}
    return [decoded.get(name, name) for name in names], [
        np.array(list(map(decoded.get, column, column)), dtype=object) if column.dtype == object else column
        for column in columns
    ]
