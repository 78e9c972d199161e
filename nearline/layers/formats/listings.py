"""Tables as layers: a point, a span or a whole geometry in each row."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from nearline.errors import InputError
from nearline.layers import headings
from nearline.layers.columns import EVERY, find_column, fold, no_column, quoted
from nearline.layers.crs import parse_crs
from nearline.layers.encodings import decode_file
from nearline.layers.files import read_head, record, sidecars
from nearline.layers.formats.cell_shapes import hemisphere, parse_coordinate, parse_geometry
from nearline.layers.formats.request import LISTING, Frames, Request
from nearline.layers.formats.towers import line_column
from nearline.layers.headings import Family, Pair, coordinate_pairs, find_heading, find_spacing
from nearline.layers.shapes import holds
from nearline.layers.sheets import GEOMETRY_TEXT, Header, Sheet, read_sheets
from nearline.messages import listed, say

_WGS84 = "EPSG:4326"
# Two pairs of columns hold the same points, rounded or on another datum, if they differ by less.
_SAME_PLACE_DEG, _SAME_PLACE_M = 0.00002, 2.0
# How near to a row's point another must lie for its columns to be taken as coordinates without a heading.
_NEAR_DEG, _NEAR_M, _NEAR_SHARE = 0.2, 20e3, 0.05
_SAMPLED_ROWS = 20


@dataclass(frozen=True)
class _Listing:
    """One table with what is known of it. `prj` is the CRS in the file beside it."""

    table: pd.DataFrame
    decimal_comma: bool
    request: Request
    prj: str | None


@dataclass(frozen=True)
class _Shapes:
    geometry: np.ndarray
    lost: list[str | None]
    crs: str | None


def read_listing(path: Path, request: Request) -> Frames:
    named = request.columns
    wanted = [name for name in (named.x, named.y, named.end_x, named.end_y, named.geometry) if name]
    header = Header(
        lambda names: _has_shapes(names, wanted),
        say("layers.the_columns", names=quoted(wanted)) if wanted else say("layers.coordinate_columns"),
        say("layers.name_coordinates"),
    )
    sheets, others = read_sheets(
        path, request.label, header, request.access, names=request.sublayers, encoding=request.encoding
    )
    if others and EVERY in request.sublayers:
        request.doubt(say("layers.other_sheets", file=request.label, names=listed(others)))
    prj = _prj_beside(path, request)
    return {
        name: _features(sheet, prj, request.within(name) if len(sheets) > 1 else request)
        for name, sheet in sheets.items()
    }


def _has_shapes(names: list[str], wanted: list[str]) -> bool:
    if wanted:
        return {fold(name) for name in wanted} <= {fold(name) for name in names}
    return bool(_usable(coordinate_pairs(names)) or find_heading(names, headings.GEOMETRY))


def _usable(pairs: list[Pair]) -> list[Pair]:
    """An X and a Y among unknown words may be anything."""
    return [pair for pair in pairs if pair.family == Family.DEGREES or not pair.qualifier]


def _prj_beside(path: Path, request: Request) -> str | None:
    file = sidecars(path, (".prj",)).get(".prj") if request.crs is None else None
    if file is None:
        return None
    record(file, request.access)
    return decode_file(read_head(file), file.name, request.access).strip() or None


def _features(sheet: Sheet, prj: str | None, request: Request) -> gpd.GeoDataFrame:
    listing = _Listing(_table(sheet, request), sheet.decimal_comma, request, prj)
    table = listing.table
    pairs = coordinate_pairs(table.columns)
    first = _first_pair(listing, pairs)
    column = _geometry_column(listing, has_points=first is not None)
    if column:
        shapes = _from_cells(listing, column, first)
        table = table.drop(columns=column)
    elif first:
        shapes = _from_pairs(listing, first, pairs)
    else:
        raise InputError(say("layers.no_geometry_cells", file=request.label, names=quoted(table.columns)))
    if line := line_column(table, request):
        # A merged cell, or a name typed once, stands on a line's first row alone.
        table[line] = table[line].where(table[line].notna(), None).ffill()
    geometry = shapes.geometry
    if request.kind == "places" and (request.spacing_column or find_spacing(table.columns)):
        # So does the place of a sounding.
        geometry = pd.Series(geometry).ffill().to_numpy()
    frame = request.frame(table, geometry, list(table.index), shapes.crs, shapes.lost)
    frame.attrs[LISTING] = True
    return frame


def _table(sheet: Sheet, request: Request) -> pd.DataFrame:
    header, rows = sheet.header, dict(sheet.rows)
    number, first = next(iter(rows.items()))
    axes = {name for pair in coordinate_pairs(header) for name in (pair.x, pair.y)}
    under_axes = [cell for name, cell in zip(header, first, strict=True) if name in axes and cell is not None]
    if under_axes and len(rows) > 1 and all(headings.is_unit(str(cell)) for cell in under_axes):
        header = [
            f"{name}, {unit}" if name and unit else name for name, unit in zip(header, first, strict=True)
        ]
        del rows[number]
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=object).set_axis(header, axis=1)
    if twice := [name for name in table.columns[table.columns.duplicated()] if name]:
        raise InputError(say("layers.column_twice", file=request.label, name=twice[0]))
    _refuse_split_degrees(table, request)
    return table.loc[:, [bool(name) for name in header]].copy()


def _refuse_split_degrees(table: pd.DataFrame, request: Request) -> None:
    """Whole degrees whose minutes stand in the next column would put every tower on a graticule."""
    header = list(table.columns)
    for pair in [pair for pair in coordinate_pairs(header) if pair.family == Family.DEGREES][:1]:
        following = [header[header.index(axis) + 1 :][:1] for axis in (pair.x, pair.y)]
        cells = [str(cell) for axis in (pair.x, pair.y) for cell in table[axis].dropna()]
        is_whole = bool(cells) and all(cell.strip("-°").isdecimal() for cell in cells)
        if is_whole and ([""] in following or find_heading(header, headings.MINUTES)):
            raise InputError(say("layers.split_degrees", file=request.label))


def _named(listing: _Listing, name: str) -> str:
    cells = find_column(listing.table.rename(columns={"geometry": "Geometry"}), name, listing.request.label)
    if cells is None:
        raise no_column(listing.table, name, listing.request.label)
    return "geometry" if cells.name not in listing.table else str(cells.name)


def _first_pair(listing: _Listing, pairs: list[Pair]) -> Pair | None:
    """The columns of each row's point, or of the start of its span."""
    request, named = listing.request, listing.request.columns
    if named.x and named.y:
        x, y = _named(listing, named.x), _named(listing, named.y)
        return next((pair for pair in pairs if (pair.x, pair.y) == (x, y)), Pair(x, y, _family(request)))
    starts = [pair for pair in _usable(pairs) if not any(other.is_ended_by(pair) for other in pairs)]
    on_grid = request.crs is not None and parse_crs(request.crs, request.label, request.access).is_projected

    def rank(pair: Pair) -> tuple[bool, bool]:
        return not any(map(pair.is_ended_by, pairs)), on_grid and pair.family.in_degrees

    return min(starts, key=rank, default=None)


def _family(request: Request) -> Family:
    """Of columns that the user has named, whose headings say nothing."""
    is_geographic = request.crs and parse_crs(request.crs, request.label, request.access).is_geographic
    return Family.DEGREES if is_geographic else Family.GRID


def _geometry_column(listing: _Listing, has_points: bool) -> str | None:
    """Whole geometries win over a pair of coordinates, which may be their middles."""
    table, request, named = listing.table, listing.request, listing.request.columns
    if named.geometry or named.x:
        return _named(listing, named.geometry) if named.geometry else None
    found = {}
    for name in table.columns:
        cells = [cell for cell in table[name] if isinstance(cell, str) and GEOMETRY_TEXT.match(cell[:2000])]
        if cells:
            found[name] = any("point" not in cell[:60].casefold() for cell in cells)
    # Lines and areas are wanted unless points are.
    fitting = [name for name, is_extended in found.items() if is_extended == (request.kind != "points")]
    if has_points and (request.kind == "points" or not fitting):
        return None
    if len(fitting) > 1:
        request.doubt(
            say("layers.second_column", file=request.label, read=fitting[0], columns=quoted(fitting[1:]))
        )
    return next(iter(fitting or found), None)


def _from_cells(listing: _Listing, column: str, pair: Pair | None) -> _Shapes:
    request = listing.request
    reads, systems = zip(*map(parse_geometry, listing.table[column]), strict=True)
    geometry, lost = _objects([shape for shape, _ in reads]), [cause for _, cause in reads]
    stated = sorted(set(filter(None, systems)))
    if len(stated) > 1:
        raise InputError(say("layers.several_crs", file=request.label, names=listed(stated)))
    crs = next(iter(stated), listing.prj)
    if pair:
        _note_unused(listing, pair, shapely.is_missing(geometry), lost)
        in_degrees = (np.abs(shapely.get_coordinates(geometry)) <= (360, 90)).all()
        if crs is None and pair.is_wgs84 and in_degrees and holds(geometry, request.kind).any():
            crs = _degrees_crs(listing, pair)
    return _Shapes(geometry, lost, crs)


def _from_pairs(listing: _Listing, first: Pair, pairs: list[Pair]) -> _Shapes:
    request = listing.request
    crs = _degrees_crs(listing, first) if first.family.in_degrees else listing.prj
    if first.family == Family.XY and request.swap_axes is None:
        request.access.notes.assume("layers.x_is_east", file=request.label)
    starts = _coordinates(listing, first)
    placed = ~np.isnan(starts[:, 0])
    lost: list[str | None] = [None] * len(starts)
    others = [pair for pair in pairs if pair != first] + _unheaded_pairs(listing, first, starts, pairs)
    last = _end_pair(listing, first, starts, others)
    for other in others:
        if last is None or other.x != last.x:
            _review_other(listing, first, other, starts, lost)
    scale = _to_crs_unit(first, request.crs or crs, request)
    geometry = np.where(placed, shapely.points(starts * scale), np.array(None))
    if last:
        ends = _coordinates(listing, last)
        whole = placed & ~np.isnan(ends[:, 0])
        geometry[whole] = shapely.linestrings(np.stack([starts, ends], axis=1)[whole] * scale)
        # The last tower of a line may have a row of its own, with no span after it.
        closing = placed & ~whole & _are_among(starts, ends)
        geometry[closing] = shapely.LineString()
        for row in np.flatnonzero(~whole & ~closing & (placed | ~np.isnan(ends[:, 0]))):
            lost[row] = say("layers.lost_span_end")
    return _Shapes(geometry, lost, crs)


def _end_pair(listing: _Listing, first: Pair, starts: np.ndarray, others: list[Pair]) -> Pair | None:
    """The columns of the far end, if each row is a span: by their headings, or because the spans meet."""
    named = listing.request.columns
    if named.end_x and named.end_y:
        return replace(first, x=_named(listing, named.end_x), y=_named(listing, named.end_y))
    for other in others if listing.request.kind == "lines" else ():
        if first.is_ended_by(other) and (other.end == "end" or len(starts) == 1):
            return other
        if other.family == first.family and (ends := _readable(listing, other)) is not None:
            meeting = _are_among(ends, starts) & (ends != starts).any(axis=1)
            if meeting.sum() >= max(len(starts) - 1, 1) / 2:
                return other
    return None


def _unheaded_pairs(listing: _Listing, first: Pair, starts: np.ndarray, pairs: list[Pair]) -> list[Pair]:
    """Two columns under any headings whose numbers lie beside each row's own coordinates."""
    rows = np.flatnonzero(~np.isnan(starts[:, 0]))[:_SAMPLED_ROWS]
    known = {name for pair in (first, *pairs) for name in (pair.x, pair.y)}
    # Near the origin of a site's grid, any number would seem to be a coordinate.
    in_degrees = (np.abs(starts[rows]) <= 360).all() and first.family != Family.GRID
    reach = _NEAR_DEG if in_degrees else np.minimum(_NEAR_M, _NEAR_SHARE * np.abs(starts[rows]))
    found: tuple[list[str], list[str]] = [], []
    for name in listing.table.columns.difference(known, sort=False):
        with suppress(ValueError):
            numbers = np.array(
                [parse_coordinate(cell, True) for cell in listing.table[name].iloc[rows]], dtype=float
            )
            is_near = (np.abs(numbers[:, None] - starts[rows]) < reach).sum(axis=0) >= max(len(rows), 1) / 2
            for axis in np.flatnonzero(is_near):
                found[axis].append(name)
    return [replace(first, x=x, y=y, end="") for x, y in zip(*found, strict=False) if x != y]


def _readable(listing: _Listing, pair: Pair) -> np.ndarray | None:
    try:
        return _coordinates(listing, pair)
    except InputError:
        return None


def _are_among(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.isin(points @ (1, 1j), others @ (1, 1j))


def _review_other(listing: _Listing, first: Pair, other: Pair, starts: np.ndarray, lost: list[Any]) -> None:
    """A further pair holds the same points in another system, or else something that may be a line."""
    request = listing.request
    is_alike = (other.family.in_degrees, other.system) == (first.family.in_degrees, first.system)
    if is_alike and not request.columns.x and other.family == first.family:
        places = _readable(listing, other)
        tolerance = _SAME_PLACE_DEG if np.nan_to_num(np.abs(starts)).max() <= 360 else _SAME_PLACE_M
        if places is None or (np.abs(places - starts) > tolerance).any():
            read, columns = quoted([first.x, first.y]), quoted([other.x, other.y])
            request.doubt(say("layers.second_pair", file=request.label, read=read, columns=columns))
            return
    _note_unused(listing, other, np.isnan(starts[:, 0]), lost)


def _note_unused(listing: _Listing, pair: Pair, unplaced: np.ndarray, lost: list[Any]) -> None:
    columns = quoted([pair.x, pair.y])
    listing.request.access.notes.assume("layers.pair_unused", file=listing.request.label, columns=columns)
    for row in np.flatnonzero(unplaced & listing.table[pair.x].notna().to_numpy()):
        lost[row] = lost[row] or say("layers.lost_other_pair", columns=columns)


def _degrees_crs(listing: _Listing, pair: Pair) -> str | None:
    request = listing.request
    # A GIS writes the .prj of its layer, whatever the columns of degrees were computed in.
    if listing.prj and parse_crs(listing.prj, request.label, request.access).is_geographic:
        return listing.prj
    if request.crs is None and not pair.is_wgs84:
        raise InputError(say("layers.other_datum", file=request.label, column=pair.x))
    if request.crs is None:
        request.access.notes.assume("layers.degrees_wgs84", file=request.label)
    return _WGS84


def _to_crs_unit(pair: Pair, crs: Any, request: Request) -> float:
    system = parse_crs(crs, request.label, request.access) if crs and pair.unit_m else None
    if system is None or pair.unit_m is None or not system.is_projected:
        return 1
    factor = pair.unit_m / system.axis_info[0].unit_conversion_factor
    # "ft" in a heading means whichever foot the grid uses.
    return 1 if abs(factor - 1) < 1e-5 else factor


def _coordinates(listing: _Listing, pair: Pair) -> np.ndarray:
    """NaN for a row that has none."""
    table, label = listing.table, listing.request.label
    decimal_comma = listing.decimal_comma or pair.family.in_degrees
    sides = ("ns", "ew") if listing.request.swap_axes else ("ew", "ns")
    found = np.full((len(table), 2), np.nan)
    for place, (row, *cells) in enumerate(zip(table.index, table[pair.x], table[pair.y], strict=True)):
        try:
            east, north = (parse_coordinate(cell, decimal_comma) for cell in cells)
        except ValueError as error:
            raise InputError(
                say("layers.bad_coordinate", file=label, row=row, cause=error.args[0])
            ) from error
        if any((hemisphere(cell) or own) not in own for cell, own in zip(cells, sides, strict=True)):
            raise InputError(
                say("layers.wrong_hemisphere", file=label, row=row, cells=quoted(map(str, cells)))
            )
        if east is None and north is None:
            continue
        if east is None or north is None or east == north == 0:
            raise InputError(say("layers.half_a_point", file=label, row=row))
        found[place] = east, north
    return found


def _objects(items: list[Any]) -> np.ndarray:
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array
