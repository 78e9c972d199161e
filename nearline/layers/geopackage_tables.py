"""Adding tables to a GeoPackage through SQLite (OGC 12-128, clauses 2.1 and 2.4)."""

import sqlite3
import struct
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from nearline.findings import plain_cells

_SQL_TYPES = {"f": "REAL", "i": "INTEGER", "u": "INTEGER", "b": "BOOLEAN", "M": "DATETIME"}
# In one statement, for any SQLite.
_MOST_VALUES = 999
_MULTI = {
    "MultiPoint": shapely.multipoints,
    "MultiLineString": shapely.multilinestrings,
    "MultiPolygon": shapely.multipolygons,
}
# What precedes a shape's WKB: a mark, a version, flags and the CRS.
_HEADER = struct.Struct("<2sBBi")
_LITTLE_ENDIAN, _EMPTY = 0b1, 0b10000


@dataclass(frozen=True, eq=False)
class Table:
    """A layer also has shapes, in the file's CRS, and a geometry type as GDAL spells it."""

    name: str
    columns: dict[str, pd.Series]
    shapes: np.ndarray | None = None
    geometry_type: str = ""


def add_tables(tables: Iterable[Table], path: Path) -> None:
    """In one transaction. Layers take the CRS of those that the file has, and get no spatial index."""
    with closing(sqlite3.connect(path)) as database, database:
        # The output is made safe as a whole, once every file is written.
        database.execute("PRAGMA synchronous = OFF")
        (crs,) = database.execute("SELECT srs_id FROM gpkg_geometry_columns").fetchone()
        for table in tables:
            declared = [f'"{c}" {_SQL_TYPES.get(v.dtype.kind, "TEXT")}' for c, v in table.columns.items()]
            cells = [plain_cells(column) for column in table.columns.values()]
            if table.shapes is None:
                _list(database, table.name, "attributes", 0, [None] * 4)
            else:
                kind = table.geometry_type.upper().replace("UNKNOWN", "GEOMETRY")
                _list(database, table.name, "features", crs, _extent(table.shapes))
                database.execute(
                    "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, 0, 0)",
                    (table.name, kind, crs),
                )
                declared.insert(0, f'"geom" {kind}')
                cells.insert(0, _blobs(_promoted(table.shapes, table.geometry_type), crs))
            columns = ", ".join(["fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL", *declared])
            database.execute(f'CREATE TABLE "{table.name}" ({columns})')
            _insert(database, table.name, cells)


def _insert(database: sqlite3.Connection, name: str, columns: list[list[object]]) -> None:
    """Many rows to a statement, which costs more than the values of one."""
    row = "(NULL" + ", ?" * len(columns) + ")"
    values = list(chain.from_iterable(zip(*columns, strict=True)))
    step = _MOST_VALUES // len(columns) * len(columns)
    for start in range(0, len(values), step):
        batch = values[start : start + step]
        rows = ", ".join([row] * (len(batch) // len(columns)))
        database.execute(f'INSERT INTO "{name}" VALUES {rows}', batch)


def _list(database: sqlite3.Connection, name: str, kind: str, crs: int, extent: list[float | None]) -> None:
    database.execute(
        "INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id, min_x, min_y, max_x, max_y) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (name, name, kind, crs, *extent),
    )


def _extent(shapes: np.ndarray) -> list[float | None]:
    x, y = shapely.get_coordinates(shapes).T
    return [x.min(), y.min(), x.max(), y.max()] if len(x) else [None] * 4


def _promoted(shapes: np.ndarray, geometry_type: str) -> np.ndarray:
    if geometry_type not in _MULTI:
        return shapes
    is_single = (shapely.get_type_id(shapes) < shapely.GeometryType.MULTIPOINT) & ~shapely.is_missing(shapes)
    promoted = shapes.copy()
    promoted[is_single] = _MULTI[geometry_type](shapes[is_single, None])
    return promoted


def _blobs(shapes: np.ndarray, crs: int) -> list[object]:
    filled, empty = (_HEADER.pack(b"GP", 0, _LITTLE_ENDIAN | flag, crs) for flag in (0, _EMPTY))
    return [
        wkb and (empty if is_empty else filled) + wkb
        for wkb, is_empty in zip(
            shapely.to_wkb(shapes).tolist(), shapely.is_empty(shapes).tolist(), strict=True
        )
    ]
