"""Lines through numbered towers, from a table or from any layer of points."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, islice

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from nearline.errors import InputError
from nearline.layers import headings
from nearline.layers.attributes import is_missing
from nearline.layers.columns import find_column, fold, no_column, quoted
from nearline.layers.formats.request import LOST, Request
from nearline.layers.headings import coordinate_pairs, find_heading
from nearline.messages import listed, say

# What a spreadsheet makes of tower 2/1 when it saves a CSV file.
_DAY_AND_MONTH = re.compile(
    r"\d\d?[.-](янв|фев|мар|апр|ма[йя]|июн|июл|авг|сен|окт|ноя|дек"
    r"|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)|\d\d\.\d\d\.\d{4}"
)
# Where KML and DXF keep each line's towers apart.
_HOLDERS = ("folder", "Layer")
_MOST_LISTED = 20
_EARTH_RADIUS_M = 6_371_000
_LONG_SPAN_M, _LONG_SPAN_MEDIANS = 2000, 10
# No tower turns a line by more than 150°.
_SHARPEST_TURN_COSINE = -0.87
# A gap of up to this many spans may be a missing span. One of a few metres is a shared tower.
_WIDEST_GAP_SPANS, _SHARED_TOWER_M = 1.5, 5.0
# The cosines of the turns at both ends of a gap add up to 2 in a straight run, and to 0 for lines abreast.
_ONWARD_COSINES = 0.5


@dataclass(frozen=True)
class TowerLines:
    """One line for each name, whose id is that of its first tower, and the column of the names."""

    frame: gpd.GeoDataFrame
    column: str | None


def connect_towers(towers: gpd.GeoDataFrame, request: Request, is_listing: bool) -> TowerLines:
    """`towers` holds one point or none in each row. Only in a table does the order of the rows count."""
    label, notes = request.label, request.access.notes
    placed = towers[towers.geometry.notna()]
    order = order_column(placed, request, is_listing)
    if order is None and not is_listing:
        raise InputError(say("layers.unnumbered_points", file=label, names=quoted(_attributes(placed))))
    _account_for_unplaced(towers[towers.geometry.isna()], order, request)
    column = line_column(placed, request, order)
    keys = [fold(str(cell)) for cell in _cells(placed, column, request)] if column else [""] * len(placed)
    if column:
        is_guess = find_heading([column], headings.NAME) and not request.columns.line
        if is_guess and is_listing and len(list(groupby(keys))) > len(set(keys)):
            raise InputError(say("layers.lines_or_types", file=label, column=column))
        notes.assume("layers.towers_by_line", file=label, column=column)
    records, lines, ids = [], [], []
    for _, group in placed.groupby(np.array(keys), sort=False):
        if len(group) < 2:
            raise InputError(say("layers.only_tower", file=label, row=group.index[0]))
        ids.append(group.index[0])
        records.append({name: _shared(group[name]) for name in _attributes(group)})
        if column and column in group:
            records[-1][column] = group[column].iloc[0]
        if order and order in group and find_heading([order], headings.NAME):
            records[-1][order] = records[-1].get(column or "")
        ordered = group.iloc[_in_order(group, order, request, is_listing)]
        lines.append(shapely.LineString(shapely.get_coordinates(ordered.geometry.values)))
    frame = request.frame(pd.DataFrame(records, dtype=object), lines, ids, towers.crs)
    return TowerLines(frame.drop(columns=LOST), column)


def line_column(table: pd.DataFrame, request: Request, order: str | None = None) -> str | None:
    """The column that says which line a tower belongs to."""
    if request.columns.line:
        return str(_cells(table, request.columns.line, request).name)
    names = [name for name in _attributes(table) if name != order]
    if column := find_heading(names, headings.LINE):
        return column
    wanted = fold(request.name_column or "")
    column = next((name for name in names if fold(str(name)) == wanted), None)
    if column and not find_heading([column], headings.NAME) and table[column].notna().any():
        return column
    # "name" may be the line's or the tower's. A line's name repeats, or is typed on few rows.
    column = find_heading(names, headings.NAME)
    if column and 0 < table[column].map(str, na_action="ignore").nunique() <= len(table) / 2:
        return column
    return next((name for name in _HOLDERS if name in names and table[name].notna().any()), None)


def order_column(table: pd.DataFrame, request: Request, is_listing: bool) -> str | None:
    """The column of the towers' numbers. Outside a table, their names serve if most have a number."""
    if request.columns.order:
        return str(_cells(table, request.columns.order, request).name)
    axes = {name for pair in coordinate_pairs(map(str, table.columns)) for name in (pair.x, pair.y)}
    names = [name for name in _attributes(table) if name not in axes and table[name].notna().any()]
    if is_listing:
        return find_heading(names, *headings.ORDERS)
    numbered = [name for name in names if _are_numbers(table[name])]
    column = find_heading(numbered, *headings.ORDERS, headings.NAME)
    # A name that repeats is a line's, or a type's.
    is_repeated = column and find_heading([column], headings.NAME) and table[column].map(str).nunique() < 2
    return None if is_repeated else column


def review_towers(lines: np.ndarray, ids: list[str], column: str | None, request: Request) -> None:
    """Look for the slips of a list in its lines, which are in WGS 84."""
    label = request.label
    towers = [_geocentric(shapely.get_coordinates(line)) for line in lines]
    long, folded = [], []
    for name, places in zip(ids, towers, strict=True):
        spans = np.diff(places, axis=0)
        lengths = np.linalg.norm(spans, axis=1)
        if lengths.max() > max(_LONG_SPAN_M, _LONG_SPAN_MEDIANS * np.median(lengths)):
            long.append(name)
        directions = spans[lengths > _SHARED_TOWER_M] / lengths[lengths > _SHARED_TOWER_M, None]
        if ((directions[1:] * directions[:-1]).sum(axis=1) < _SHARPEST_TURN_COSINE).any():
            folded.append(name)
    if long:
        request.access.notes.alert("layers.long_span", file=label, rows=listed(long))
    if folded:
        request.doubt(say("layers.towers_fold", file=label, rows=listed(folded)))
    if cuts := [f"{ids[first]} / {ids[second]}" for first, second in _running_on(towers)]:
        request.doubt(say("layers.towers_run_on", file=label, column=column, rows=listed(cuts)))


def _running_on(lines: list[np.ndarray]) -> list[tuple[int, int]]:
    """The lines that about one span parts, in any order. Judged apart, each shows a share of the EMF."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    ends = np.array([line[end] for line in lines for end in (0, -1)])
    outward = ends - [line[inner] for line in lines for inner in (1, -2)]
    spans = np.maximum(np.linalg.norm(outward, axis=1), 1e-9)
    outward /= spans[:, None]
    near = KDTree(ends).query_ball_point(ends, _WIDEST_GAP_SPANS * spans)
    # An end that another line touches carries on there.
    is_free = KDTree(ends).query(ends, 2)[0][:, 1] > _SHARED_TOWER_M
    found = set()
    for end in np.flatnonzero(is_free).tolist():
        for other in near[end]:
            if other // 2 != end // 2 and is_free[other]:
                gap = ends[other] - ends[end]
                if gap @ (outward[end] - outward[other]) > _ONWARD_COSINES * np.linalg.norm(gap):
                    found.add((min(end, other) // 2, max(end, other) // 2))
    return sorted(found)


def _geocentric(lonlat: np.ndarray) -> np.ndarray:
    east, north = np.radians(lonlat).T
    sphere = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.column_stack(sphere) * _EARTH_RADIUS_M


def _attributes(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if name != "geometry"]


def _cells(table: pd.DataFrame, name: str, request: Request) -> pd.Series:
    cells = find_column(table, name, request.label)
    if cells is None:
        raise no_column(table, name, request.label)
    return cells


def _are_numbers(cells: pd.Series) -> bool:
    return 2 * sum(not is_missing(cell) and bool(re.search(r"\d", str(cell))) for cell in cells) > len(cells)


def _account_for_unplaced(rows: pd.DataFrame, order: str | None, request: Request) -> None:
    """A tower without coordinates shortens or straightens its line. A title or a signature does not."""
    if rows.empty:
        return
    if order in rows:
        are_towers = [bool(re.fullmatch(r"\D{0,8}\d\S{0,8}", str(cell))) for cell in rows[order]]
    else:
        are_towers = (rows[_attributes(rows)].notna().sum(axis=1) > 1).to_list()
    message = say("layers.towers_unplaced", file=request.label, rows=listed(rows.index))
    if any(are_towers):
        request.doubt(message)
    else:
        request.access.notes.warn("layers.towers_unplaced", **message.arguments)


def _in_order(group: gpd.GeoDataFrame, column: str | None, request: Request, is_listing: bool) -> list[int]:
    label, notes = request.label, request.access.notes
    cells = list(_cells(group, column, request)) if column else []
    labels = [fold(str(cell)).removesuffix(".0") for cell in cells]
    prefixes = {re.sub(r"\d.*", "", text) if re.search(r"\d", text) else None for text in labels}
    has_dates = any(isinstance(cell, datetime.date) for cell in cells) or any(
        map(_DAY_AND_MONTH.fullmatch, labels)
    )
    # Gantries and taps have names of their own, which no sorting would put in place.
    if len(prefixes) != 1 or None in prefixes or has_dates:
        if not is_listing and len(prefixes - {None}) > 1:
            request.doubt(say("layers.towers_series", file=label, column=column, row=group.index[0]))
        notes.assume("layers.towers_by_row", file=label)
        return list(range(len(group)))
    distinct = Counter(text for text, _ in set(zip(labels, group.geometry.to_wkb(), strict=True)))
    if repeated := [text for text, count in distinct.items() if count > 1]:
        raise InputError(say("layers.tower_twice", file=label, tower=min(repeated), column=column))
    notes.assume("layers.towers_by_number", file=label, column=column)
    keys = [
        [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d{1,18})", text))]
        for text in labels
    ]
    order = sorted(range(len(group)), key=keys.__getitem__)
    xy = shapely.get_coordinates(group.geometry.values)
    # A mistyped number sends the line back and forth.
    if shapely.LineString(xy[order]).length > 1.001 * shapely.LineString(xy).length:
        notes.alert("layers.towers_zigzag", file=label, column=column, row=group.index[0])
    return order


def _shared(cells: pd.Series) -> object:
    """A line's value from its towers'. Where they differ it is a list, so that none wins by chance."""
    distinct = {str(cell): cell for cell in cells}.values()
    values = list(islice((cell for cell in distinct if not is_missing(cell)), _MOST_LISTED + 1))
    if len(values) < 2:
        return values[0] if values else None
    return ";".join(map(str, values[:_MOST_LISTED])) + (";…" if len(values) > _MOST_LISTED else "")
