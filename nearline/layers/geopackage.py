"""results.gpkg: every table of a result, with a default QGIS style for each."""

import os
import sqlite3
from contextlib import closing, suppress
from itertools import groupby
from pathlib import Path
from xml.etree.ElementTree import Element

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from nearline.errors import InputError
from nearline.findings import empty_table
from nearline.layers import gdal_paths
from nearline.layers.crs import datum_of
from nearline.layers.geopackage_tables import Table, add_tables
from nearline.layers.output_crs import back_to_wgs84
from nearline.layers.qgis_style import VERSION, as_xml, describe_drawing, styled
from nearline.layers.styles import ANSWERS, Words
from nearline.layers.vector import stated_crs
from nearline.messages import say
from nearline.schema import schemas
from nearline.schema.samples import SAMPLES

# Readers may rely on these layers even where a study has none of the kind.
_ALWAYS = ("sections", "arresters", "field_corridors")
_TEXTS = ("string", "empty")
_UNINDEXED_ROWS = 1000
_TYPES = (("Point", "MultiPoint"), ("LineString", "MultiLineString"), ("Polygon", "MultiPolygon"))


def stored_tables(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return tables | {name: empty_table(name) for name in _ALWAYS if name not in tables}


def write_geopackage(
    tables: dict[str, pd.DataFrame], fields: dict[str, list[Element]], path: Path, crs: str, words: Words
) -> None:
    """`fields` is what `describe_fields` gives for each table."""
    styles, layers, plain = [], [], []
    system, datum = stated_crs(crs), datum_of(CRS(crs))
    for name, table in tables.items():
        drawing: list[Element] = []
        columns = {column: _typed(cells) for column, cells in table.items() if column != "geometry"}
        if isinstance(table, gpd.GeoDataFrame):
            shapes = shapely.transform(table.geometry.to_numpy(), datum.from_wgs84)
            kind = _geometry_type(name, shapes)
            layers.append(Table(name, columns, shapes, kind))
            if kind != "Unknown":
                dimension = [kind in types for types in _TYPES].index(True)
                drawing = describe_drawing(name, table, dimension, words)
        else:
            plain.append(Table(name, columns))
        categories = "Fields|Forms|MapTips|LayerConfiguration" + ("|Symbology|Labeling" if drawing else "")
        style = styled("qgis", drawing + fields[name], version=VERSION, styleCategories=categories)
        styles.append((name, "geom" if "geometry" in table else "", as_xml(style)))
    plain.append(Table("layer_styles", dict(_style_table(styles).items())))
    # GDAL opens the file anew for each table, so it only starts the file and builds the spatial indexes.
    for needs_gdal, run in groupby(layers + plain, lambda table: table is layers[0] or _is_indexed(table)):
        if needs_gdal:
            for layer in run:
                _write_with_gdal(layer, path, system)
        else:
            add_tables(run, path)


def read_geometry(tables: dict[str, pd.DataFrame], path: Path, crs: str) -> dict[str, pd.DataFrame]:
    """The tables, each with the geometry of its layer in WGS 84."""
    try:
        with gdal_paths.readable(path) as file:
            types = dict(pyogrio.list_layers(file).tolist())
            shapes = {name: _shapes(file, name, len(t)) for name, t in tables.items() if types[name]}
    except (DataSourceError, DataLayerError, KeyError, OSError) as error:
        raise InputError(say("output.damaged_layers", path=str(path), cause=str(error))) from None
    for name, found in shapes.items():
        if found is None:
            raise InputError(say("output.edited_layer", name=name, path=str(path)))
        tables = tables | {name: gpd.GeoDataFrame(tables[name], geometry=back_to_wgs84(found, crs), crs=4326)}
    return tables


def read_answers(path: Path) -> dict[tuple[str, str], dict[int, str]]:
    """Of each column that a user fills in and that is not empty, the cells by row, counted from 0."""
    found = {}
    for table, column in ANSWERS if os.path.isfile(path) else ():
        # Not read-only, which would leave SQLite's side files behind.
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
            if cells := dict(database.execute(f"SELECT fid - 1, {column} FROM {table} WHERE {column} <> ''")):
                found[table, column] = cells
    return found


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """Numbers and booleans with gaps in their own types, since GDAL takes any other object for text."""
    return table.assign(**{column: _typed(cells) for column, cells in table.items() if cells.dtype == object})


def _typed(cells: pd.Series) -> pd.Series:
    is_loose = cells.dtype == object and pd.api.types.infer_dtype(cells) not in _TEXTS
    return cells.convert_dtypes() if is_loose else cells


def _is_indexed(table: Table) -> bool:
    return table.shapes is not None and len(table.shapes) > _UNINDEXED_ROWS and table.name not in SAMPLES


def _write_with_gdal(layer: Table, path: Path, crs: CRS) -> None:
    pyogrio.write_dataframe(
        gpd.GeoDataFrame(layer.columns, geometry=layer.shapes, crs=crs),
        path,
        layer=layer.name,
        driver="GPKG",
        geometry_type=layer.geometry_type,
        promote_to_multi="Multi" in layer.geometry_type,
        # Version 1.2 is the last that QGIS 3.22 and ArcGIS open without a warning.
        dataset_options={} if path.exists() else {"VERSION": "1.2"},
        layer_options={"SPATIAL_INDEX": _is_indexed(layer)},
    )


def _geometry_type(name: str, shapes: np.ndarray) -> str:
    _, examples = np.unique(shapely.get_type_id(shapes), return_index=True)
    found = {shape.geom_type for shape in shapes[examples] if shape is not None}
    if not found:
        return schemas()[name].geometry or "Unknown"
    for single, multi in _TYPES:
        if found <= {single, multi}:
            return multi if multi in found else single
    return "Unknown"


def _style_table(styles: list[tuple[str, str, str]]) -> pd.DataFrame:
    """The table in which QGIS keeps a GeoPackage's styles: a layer, its geometry column and its QML."""
    names, columns, documents = map(list, zip(*styles, strict=True))
    return pd.DataFrame(
        {
            "f_table_catalog": "",
            "f_table_schema": "",
            "f_table_name": names,
            "f_geometry_column": columns,
            "styleName": names,
            "styleQML": documents,
            "styleSLD": "",
            "useAsDefault": True,
            **dict.fromkeys(("description", "owner", "ui"), ""),
            "update_time": pd.Series([pd.NaT] * len(styles), dtype="datetime64[ms]"),
        }
    )


def _shapes(path: Path, name: str, count: int) -> np.ndarray | None:
    """None if rows were added or removed."""
    _, ids, shapes, _ = pyogrio.raw.read(path, layer=name, columns=[], return_fids=True)
    return shapely.from_wkb(shapes) if np.array_equal(ids, np.arange(1, count + 1)) else None
