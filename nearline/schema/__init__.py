"""The declared columns of every table, from the TOML files beside this one.

A column's type is one of `_PLAIN_TYPES`, or else the unit of a number, as `terms.unit_*` names it in the
catalogues. Its label is `terms.column_NAME` there.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

_PLAIN_TYPES = {
    "text",  # a name, which is never translated
    "word",  # one of a few English words, each with a label `terms.value_WORD`
    "message",  # a sentence with its key
    "unit",  # the unit of the row's `mixed` columns
    "boolean",
    "integer",
    "number",
    "share",  # a fraction, which people read in per cent
    "coordinate",  # degrees of WGS 84
    "mixed",
}
# Without gaps, and with them.
_WHOLE_TYPES = {"boolean": (bool, "boolean"), "integer": (int, "Int64")}
# Declared like a table: the settings of a result, and figures that are shown without being stored.
_LOOSE_FIGURES = "figures"


@dataclass(frozen=True)
class TableSchema:
    """`geometry` is the type of a table's layer, or `Unknown` if it varies; None where it has no layer."""

    columns: dict[str, str]
    geometry: str | None = None


@cache
def schemas() -> dict[str, TableSchema]:
    return {name: schema for name, schema in _declared().items() if name != _LOOSE_FIGURES}


@cache
def column_type(column: str, table: str = "") -> str:
    """Its type in the table, or else among the figures, or else where it is first declared."""
    own = [_declared()[name] for name in (table, _LOOSE_FIGURES) if name in _declared()]
    holders = (schema for schema in (*own, *_declared().values()) if column in schema.columns)
    return next((schema.columns[column] for schema in holders), "text")


def column_unit(column: str, table: str = "") -> str | None:
    kind = column_type(column, table)
    return None if kind in _PLAIN_TYPES else kind


def message_columns(table: str) -> list[str]:
    columns = schemas()[table].columns if table in schemas() else {}
    return [column for column, kind in columns.items() if kind == "message"]


def build_table(name: str, data: list[dict[str, Any]] | dict[str, Any] | pd.DataFrame) -> pd.DataFrame:
    """Rows or whole columns as a table with every declared column, in order and typed.

    With `geometry`, in WGS 84, it is a GeoDataFrame. Build messages into a table only through this, since
    pandas may otherwise keep their text alone.
    """
    schema = schemas()[name]
    given, count = _columns_of(data)
    if undeclared := given.keys() - {*schema.columns, "geometry"}:
        raise KeyError(f"The schema of {name} does not declare {sorted(undeclared)}")
    nothing, index = np.full(count, None), pd.RangeIndex(count)
    table = pd.DataFrame(
        {c: _typed(given.get(c, nothing), kind, index) for c, kind in schema.columns.items()}, index=index
    )
    if "geometry" in given or (schema.geometry and not count):
        shapes = gpd.array.from_shapely(np.asarray(given.get("geometry", nothing)), crs=_wgs84())
        return gpd.GeoDataFrame(table, geometry=shapes)
    return table


@cache
def _wgs84() -> CRS:
    return CRS(4326)


@cache
def _declared() -> dict[str, TableSchema]:
    return {
        name: TableSchema(**table)
        for path in sorted(Path(__file__).parent.glob("*.toml"))
        for name, table in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }


def _columns_of(data: list[dict[str, Any]] | dict[str, Any] | pd.DataFrame) -> tuple[dict[str, Any], int]:
    """Arrays by name, and the number of rows."""
    if isinstance(data, list):
        names = {name for row in data for name in row}
        return {name: _objects([row.get(name) for row in data]) for name in names}, len(data)
    if isinstance(data, dict):
        data = pd.DataFrame(
            {c: pd.Series(v, dtype=object) if isinstance(v, list) else v for c, v in data.items()}
        )
    return {name: cells.values for name, cells in data.items()}, len(data)


def _objects(cells: list[Any]) -> np.ndarray:
    return np.fromiter(cells, dtype=object, count=len(cells))


def _typed(cells: Any, kind: str, index: pd.Index) -> Any:
    """An array, or a Series where pandas must not infer a type."""
    if kind in ("text", "word", "unit"):
        texts = [str(cell) if isinstance(cell, str) else None for cell in np.asarray(cells).tolist()]
        return _objects(texts) if any(texts) else pd.Series(texts, index, dtype=object)
    gaps = pd.isna(cells)
    if kind == "message":
        return pd.Series(np.where(gaps, np.array(None), np.asarray(cells, dtype=object)), index, dtype=object)
    plain, with_gaps = _WHOLE_TYPES.get(kind, (float, None))
    if not gaps.any():
        return np.asarray(cells).astype(plain)
    if with_gaps:
        return pd.array(cells, dtype=with_gaps)
    return np.where(gaps, np.nan, np.asarray(cells)).astype(float)
