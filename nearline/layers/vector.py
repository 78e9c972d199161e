"""Vector layers in any format and CRS, read into WGS 84."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from nearline.errors import InputError
from nearline.layers import shapes
from nearline.layers.access import Access, PlacedLayer
from nearline.layers.accounting import report_lost, review_others
from nearline.layers.column_names import ColumnNames
from nearline.layers.columns import EVERY, clean_text, find_column, fold, no_column
from nearline.layers.crs import Datum, datum_of, no_crs, settle
from nearline.layers.files import label_of
from nearline.layers.formats.containers import choose_suitable
from nearline.layers.formats.datasets import read_source
from nearline.layers.formats.request import LISTING, LOST, Frames, Kind, Request
from nearline.layers.formats.towers import connect_towers, review_towers
from nearline.layers.where import meeting_rows, nothing_left
from nearline.messages import say

_METRES_IN_A_DEGREE = 111e3
# A datum transformation that is less accurate than this draws a warning.
_ROUGH_DATUM_M = 10


@dataclass(frozen=True)
class Layer:
    """The features of one layer, flat and in WGS 84, with the source's id of each row."""

    features: gpd.GeoDataFrame
    ids: list[str]
    label: str
    crs: pyproj.CRS
    datum: Datum

    def column(self, name: str) -> pd.Series:
        """A column by its name in any case, cut to a DBF file's ten bytes, or among OpenStreetMap's tags."""
        cells = find_column(self.features, name, self.label)
        if cells is None:
            raise no_column(self.features, name, self.label)
        return clean_text(cells)


@np.errstate(invalid="ignore")  # a NaN coordinate is reported by name
def read_layer(
    source: str | Path | gpd.GeoDataFrame,
    kind: Kind,
    access: Access,
    *,
    where: str | None = None,
    sublayer: str | Sequence[str] | None = None,
    crs: Any = None,
    encoding: str | None = None,
    swap_axes: bool | None = None,
    name_column: str | None = None,
    columns: ColumnNames | None = None,
    accept_as_read: bool = False,
    spacing_column: str | None = None,
) -> Layer:
    """Read the features of one kind, with a row for each line or point. Places are points and polygons.

    `name_column` sorts a list of towers into lines where no heading does.
    """
    label = label_of(source) if isinstance(source, str | Path) else "GeoDataFrame"
    sublayers = tuple(filter(None, [sublayer] if isinstance(sublayer, str) else sublayer or ()))
    named = columns or ColumnNames()
    request = Request(
        label,
        kind,
        access,
        where,
        sublayers,
        crs,
        encoding,
        name_column,
        named,
        swap_axes,
        accept_as_read,
        spacing_column,
    )
    frames = read_source(source, request) if isinstance(source, str | Path) else {"": _adopt(source, request)}
    frames = _with_features(frames, request)
    requests = {name: request.within(name) if len(frames) > 1 else request for name in frames}
    if where and where.strip():
        frames = _filtered(frames, where, requests, label)
    layers = {name: _placed(frame, requests[name]) for name, frame in frames.items()}
    check_datums(list(layers.values()), access, accept_as_read)
    return _merged(layers, label) if len(requests) > 1 else layers.popitem()[1]


def _with_features(frames: Frames, request: Request) -> Frames:
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    if not frames:
        raise InputError(say("layers.no_features", file=request.label))
    geometry = np.concatenate([frame.geometry.to_numpy() for frame in frames.values()])
    request.refuse_size(features=len(geometry), vertices=shapely.get_num_coordinates(geometry).sum())
    if EVERY not in request.sublayers:
        return frames
    suitable = [
        name
        for name, frame in frames.items()
        if LISTING in frame.attrs
        or frame[LOST].notna().any()
        or shapes.holds(frame.geometry.to_numpy(), request.kind).any()
    ]
    return {name: frames[name] for name in choose_suitable(list(frames), suitable, request)}


def _filtered(frames: Frames, where: str, requests: dict[str, Request], label: str) -> Frames:
    tables = {name: pd.DataFrame(frame.drop(columns=[LOST, "geometry"])) for name, frame in frames.items()}
    kept = {
        name: frames[name][meeting_rows(table, where, requests[name].label, requests[name].access)]
        for name, table in tables.items()
    }
    if not any(map(len, kept.values())):
        raise nothing_left(pd.concat(tables.values()), where, label)
    return {name: frame for name, frame in kept.items() if len(frame)}


def _placed(frame: gpd.GeoDataFrame, request: Request) -> Layer:
    """One layer's features of the wanted kind, in WGS 84."""
    label, kind, access = request.label, request.kind, request.access
    lost, is_listing = frame[LOST], LISTING in frame.attrs
    frame, explained = frame.drop(columns=LOST), lost.notna().to_numpy()
    if explained.any():
        report_lost(frame, lost, request)
    towers = None
    if kind == "lines" and (points := _single_points(frame)) is not None:
        towers = connect_towers(points[~explained | points.geometry.notna()], request, is_listing)
        frame, explained = towers.frame, np.zeros(len(towers.frame), dtype=bool)
    elif request.columns.line or request.columns.order:
        raise InputError(say("layers.columns_need_towers", file=label))

    ids = frame.index.to_numpy(dtype=object)
    parts, rows = shapes.select_parts(frame.geometry.to_numpy(), ids, explained, request)
    if request.swap_axes:
        parts = shapely.transform(parts, lambda xy: xy[:, ::-1])
    xy = shapely.get_coordinates(parts)
    if frame.crs is None:
        raise no_crs(xy, label)
    system, datum = settle(frame.crs, xy, label, access)
    unit_m = system.axis_info[0].unit_conversion_factor if system.is_projected else None
    if kind == "lines":
        review_others(frame, unit_m or _METRES_IN_A_DEGREE, request)
    parts = shapes.to_wgs84(parts, ids[rows], datum, unit_m, label)
    parts, rows = shapes.tidy(parts, rows, ids, kind, label, access)
    if towers:
        review_towers(parts, list(ids[rows]), towers.column, request)

    table = pd.DataFrame(frame.drop(columns="geometry")).iloc[rows].reset_index(drop=True)
    features = gpd.GeoDataFrame(table, geometry=parts, crs="EPSG:4326")
    return Layer(features, list(ids[rows]), label, system, datum)


def _single_points(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame | None:
    """The frame with a plain point or nothing in each row, if that is all that it holds."""
    geometry = frame.geometry.to_numpy()
    counts = shapely.get_num_coordinates(geometry)
    if counts.max() != 1:
        return None
    points = np.full(len(frame), None, dtype=object)
    points[counts == 1] = shapely.points(shapely.get_coordinates(geometry))
    return frame.set_geometry(gpd.GeoSeries(points, index=frame.index, crs=frame.crs))


def _merged(layers: dict[str, Layer], label: str) -> Layer:
    """Several layers as one, in the CRS of the first. Columns whose names differ in case alone are one."""
    spellings: dict[str, str] = {}
    tables = []
    for layer in layers.values():
        names = {name: spellings.setdefault(fold(str(name)), name) for name in layer.features.columns}
        is_clear = len(set(names.values())) == len(names)
        tables.append(layer.features.rename(columns=names) if is_clear else layer.features)
    ids = [f"{name}/{own}" for name, layer in layers.items() for own in layer.ids]
    first = next(iter(layers.values()))
    return Layer(pd.concat(tables, ignore_index=True), ids, label, first.crs, first.datum)


def check_datums(layers: list[Layer], access: Access, accepted: bool = False) -> None:
    """Record each datum transformation, and stop a pass where a layer without one meets another.

    `read_layer` calls this, and `access` remembers, so every layer of a run is compared with every other.
    """
    for layer in layers:
        datum, facts = layer.datum, {"file": layer.label, "crs": layer.crs.name}
        ellipsoid = layer.crs.ellipsoid if datum.ballpark else None
        known = PlacedLayer(
            layer.label, layer.crs.name, ellipsoid.semi_major_metre if ellipsoid else None, accepted
        )
        if known not in access.datums:
            access.datums.append(known)
        if datum.ballpark:
            access.notes.assume("layers.no_datum_shift", **facts)
        elif datum.accuracy_m is None:
            access.notes.assume("layers.datum_unrated", **facts, shift=datum.transformation)
        elif datum.shifted:
            note = access.notes.warn if datum.accuracy_m > _ROUGH_DATUM_M else access.notes.assume
            note("layers.datum", **facts, shift=datum.transformation, accuracy=datum.accuracy_m)
    for known in access.datums:
        # Two layers that both lack a shift on one ellipsoid are displaced alike.
        if known.unshifted_axis_m and any(
            o.unshifted_axis_m != known.unshifted_axis_m for o in access.datums
        ):
            access.doubt(say("layers.datums_meet", file=known.label, crs=known.crs), known.accepted)


def from_wgs84(frame: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    """Results in a layer's CRS, by the inverse of the transformation that the layer was read with."""
    moved = shapely.transform(frame.geometry.to_numpy(), datum_of(pyproj.CRS.from_user_input(crs)).from_wgs84)
    return frame.set_geometry(
        gpd.GeoSeries(moved, index=frame.index, crs=stated_crs(crs), name=frame.geometry.name)
    )


def stated_crs(crs: Any) -> pyproj.CRS:
    """A GIS knows a CRS by its code, which a CRS bound to a transformation has lost."""
    system = pyproj.CRS.from_user_input(crs)
    if system.is_bound and system.source_crs and "id" in system.source_crs.to_json_dict():
        return system.source_crs
    return system


def _adopt(source: Any, request: Request) -> gpd.GeoDataFrame:
    try:
        geometry = source.geometry
        table = pd.DataFrame(index=source.index) if source.ndim == 1 else source.drop(columns=geometry.name)
        return request.frame(pd.DataFrame(table), np.asarray(geometry), list(source.index), geometry.crs)
    except AttributeError as error:
        raise InputError(say("layers.not_a_layer")) from error
