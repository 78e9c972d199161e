import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from nearline.layers.geopackage_tables import Table, add_tables

SHAPES = {
    "Point": ["POINT (1 2)", None, "POINT (-3 0.1)"],
    "MultiLineString": ["LINESTRING (0 0, 1 1)", "MULTILINESTRING ((0 0, 5 1), (2 2, 3 -3))", None],
    "MultiPolygon": [
        "POLYGON ((0 0, 1 0, 1 1, 0 0))",
        "MULTIPOLYGON EMPTY",
        "MULTIPOLYGON (((4 4, 5 4, 5 7, 4 4)))",
    ],
    "Unknown": ["POINT (1 2)", "LINESTRING (0 0, 1 1)", "POLYGON EMPTY"],
}
CELLS = {
    "volts": pd.Series([0.1 + 0.2, np.nan, 1e-300]),
    "count": pd.Series([1, None, -7], dtype="Int64"),
    "number": pd.Series([1, 2, 2**40]),
    "works": pd.Series([True, None, False], dtype="boolean"),
    "case": pd.Series(["Л-1 'a' \"b\"", None, ""], dtype=object),
}


@pytest.mark.parametrize("copies", [0, 1, 400])
@pytest.mark.parametrize("kind", SHAPES)
def test_a_layer_reads_as_the_one_that_gdal_writes(tmp_path, kind, copies):
    path = tmp_path / "layers.gpkg"
    layer = gpd.GeoDataFrame(CELLS, geometry=shapely.from_wkt(SHAPES[kind]), crs=28407).iloc[
        [0, 1, 2] * copies
    ]
    pyogrio.write_dataframe(layer, path, layer="gdal", geometry_type=kind, promote_to_multi="Multi" in kind)
    add_tables([Table("own", {name: layer[name] for name in CELLS}, layer.geometry.to_numpy(), kind)], path)

    own, theirs = (pyogrio.read_dataframe(path, layer=name, fid_as_index=True) for name in ("own", "gdal"))
    pd.testing.assert_frame_equal(own.to_wkb(), theirs.to_wkb(), check_exact=True)
    own, theirs = (pyogrio.read_info(path, layer=name) for name in ("own", "gdal"))
    for fact in ("crs", "geometry_type", "features", "total_bounds"):
        assert own[fact] == theirs[fact]
    own, theirs = (pyogrio.read_dataframe(path, layer=name, bbox=(0.5, 0, 2, 3)) for name in ("own", "gdal"))
    assert len(own) == len(theirs) >= copies
