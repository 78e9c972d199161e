"""Files that GDAL reads and that may hold several layers."""

import re
from contextlib import suppress
from itertools import count
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from nearline.errors import InputError
from nearline.layers import limits
from nearline.layers.columns import EVERY, pick_sublayers, several_layers
from nearline.layers.encodings import decode_file
from nearline.layers.files import read_bytes, scratch_folder
from nearline.layers.formats import databases
from nearline.layers.formats.domains import geodatabase_domains, geopackage_domains, with_labels
from nearline.layers.formats.ogr import BYTES, gdal, read_ogr
from nearline.layers.formats.request import Frames, Request
from nearline.layers.markup import scan_xml, without_declaration
from nearline.layers.shapes import holds
from nearline.messages import listed, say

DECLARED_TYPES = {
    "lines": "Line|Curve",
    "points": "Point",
    "polygons": "Polygon|Surface",
    "places": "Point|Polygon|Surface",
}


def read_layers(path: Path | str, request: Request, **options: str) -> Frames:
    """The layers that `sublayer` names, or those that have features of the wanted kind."""
    with gdal(request, **options):
        layers = {name: declared for name, declared in pyogrio.list_layers(path) if declared}
        if not layers:
            raise InputError(say("layers.no_spatial_layer", file=request.label))
        names = list(layers)
        if request.sublayers and EVERY not in request.sublayers:
            names = pick_sublayers(names, request.sublayers, request.label)
        elif len(names) > 1:
            suitable = [name for name in names if _suits(path, name, layers[name], request)]
            names = choose_suitable(names, suitable, request)
        return {name: _read_layer(path, name, request) for name in names}


def choose_suitable(names: list[str], suitable: list[str], request: Request) -> list[str]:
    """The one layer that has the wanted kind of geometry or, under `sublayer = "*"`, all that have."""
    chosen = suitable or names
    if not request.sublayers and len(chosen) > 1:
        raise several_layers(chosen, request.label)
    if request.sublayers and (others := [name for name in names if name not in chosen]):
        request.access.notes.assume("layers.other_layers", file=request.label, names=listed(others))
    return chosen


def read_database(path: Path, request: Request) -> Frames:
    """A GeoPackage or a SpatiaLite file."""
    databases.refuse_outward_tables(path, request.label, request.access)
    return read_layers(path, request)


def read_gpx(path: Path, request: Request) -> Frames:
    """Routes and tracks together for lines, and waypoints for points."""
    data = read_bytes(path, limits.MAX_TEXT_BYTES, request.label)
    request.refuse_size(features=data.count(b"<wpt"), vertices=data.count(b"<trkpt") + data.count(b"<rtept"))
    text = decode_file(data, request.label, request.access, given=request.encoding)
    _check_gpx_points(text, request.label)
    # GDAL parses few encodings, so it is given a copy in UTF-8.
    with scratch_folder() as scratch, gdal(request):
        copy = scratch / "layer.gpx"
        copy.write_text('<?xml version="1.0"?>' + without_declaration(text), encoding="utf-8")
        if request.sublayers and EVERY not in request.sublayers:
            return read_layers(copy, request)
        names = ["waypoints"] if request.kind in ("points", "places") else ["routes", "tracks"]
        frames = {name: frame for name in names if len(frame := read_ogr(copy, name, request))}
        if len(frames) > 1:
            return {"": pd.concat(frame.set_axis(f"{name}/" + frame.index) for name, frame in frames.items())}
        return frames or {"waypoints": read_ogr(copy, "waypoints", request)}


def _check_gpx_points(text: str, label: str) -> None:
    """GDAL passes over a point without a coordinate, and reads 55,7 as 55."""
    numbers = count(1)

    def check(tag: str, attributes: dict[str, str]) -> None:
        if tag not in ("wpt", "rtept", "trkpt"):
            return
        number = next(numbers)
        with suppress(KeyError, ValueError):
            if abs(float(attributes["lat"])) <= 90 and abs(float(attributes["lon"])) <= 360:
                return
        raise InputError(say("layers.bad_gpx_point", file=label, number=number))

    scan_xml(text, label, check, lambda _: None)


def _suits(path: Path | str, name: str, declared: str, request: Request) -> bool:
    if re.search("Unknown|Collection", declared):
        return bool(holds(_read_layer(path, name, request).geometry.to_numpy(), request.kind).any())
    wanted = re.search(DECLARED_TYPES[request.kind], declared)
    return bool(wanted) and pyogrio.read_info(path, layer=name)["features"] != 0


def _read_layer(path: Path | str, name: str, request: Request) -> gpd.GeoDataFrame:
    info = pyogrio.read_info(path, layer=name, encoding=BYTES)
    request.refuse_size(features=info["features"])
    driver, column = info["driver"] if isinstance(path, Path) else None, info["geometry_name"]
    if driver in ("GPKG", "SQLite"):
        request.refuse_size(vertices=databases.least_vertices(Path(path), name, column))
    try:
        frame = read_ogr(path, name, request, expected=info["features"])
    except UnicodeDecodeError:
        frame = read_ogr(path, name, request, recode=True, declared="utf-8", encoding=BYTES)
    if len(frame) < info["features"]:
        raise InputError(say("layers.cut_short", file=request.label))
    # A GIS shows the key of a database table as a column, and it may be the user's own numbering.
    if (key := info["fid_column"]) and key not in frame:
        frame[key] = frame.index.astype(int)
    if driver in ("GPKG", "SQLite"):
        if others := databases.other_geometry_columns(Path(path), name, column):
            request.doubt(
                say("layers.second_geometry", file=request.label, read=column, columns=listed(others))
            )
        return with_labels(frame, geopackage_domains(Path(path), name))
    if driver == "OpenFileGDB":
        return with_labels(frame, geodatabase_domains(Path(path), name, request.label))
    return frame
