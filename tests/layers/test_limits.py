import sqlite3
import struct
import subprocess
import sys
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from nearline.errors import InputError
from nearline.layers import limits
from nearline.layers.vector import read_layer

CAPPED = """
import resource, sys, openpyxl, rasterio
from nearline.errors import InputError
from nearline.layers.access import Access
from nearline.layers.raster import open_raster
from nearline.layers.tables import read_table
from nearline.layers.vector import read_layer

held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 400 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        if path.endswith(".tif"):
            print(open_raster(path, Access()).sample([[37.00005, 55.99995], [50, 40]]).tolist())
        elif path.endswith((".csv", ".xlsx")):
            read_table(path, ["km"], Access())
        else:
            read_layer(path, "lines", Access())
    except InputError as error:
        print(error)
"""


def claiming(path, size):
    """An archive whose directory gives its one file a size."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", bytes(1000))
        archive.infolist()[0].file_size = size
    return path


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_oversized_input_is_refused_and_a_huge_raster_is_read_under_caps(save, lines, tmp_path):
    shapefile, size = save("a.shp", lines), 20 * limits.MAX_VERTICES * 4
    with shapefile.open("rb+") as file:
        file.truncate(size)  # sparse
        file.seek(24)
        file.write(struct.pack(">I", size // 2))
    grid = {"width": 200_000, "height": 200_000, "transform": rasterio.Affine(1e-4, 0, 37, 0, -1e-4, 56)}
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True, "bigtiff": "yes"}
    with rasterio.open(
        tmp_path / "a.tif", "w", count=1, dtype="float32", crs=4326, nodata=0, **grid, **layout
    ) as file:
        file.write(np.full((1, 1), 70, "float32"), 1, window=((0, 1), (0, 1)))
    laughs = "".join(f'<!ENTITY e{level + 1} "{f"&e{level};" * 10}">' for level in range(10))
    expected = {
        shapefile: "vertices",
        save(
            "a.geojson", b'{"type":"LineString","coordinates":[' + b"[0,0]," * (limits.MAX_VERTICES + 9)
        ): "vertices",
        save("a.csv", b"km\n" + b"1\n" * (limits.MAX_TABLE_ROWS + 1)): "rows",
        claiming(tmp_path / "a.zip", limits.MAX_UNPACKED_BYTES + 1): "bytes when unpacked",
        claiming(tmp_path / "a.kmz", limits.MAX_UNPACKED_BYTES + 1): "bytes when unpacked",
        claiming(tmp_path / "a.xlsx", limits.MAX_TEXT_BYTES + 1): "bytes when unpacked",
        claiming(tmp_path / "understated.zip", 10): "cannot be unpacked",
        save("a.kml", f'<!DOCTYPE kml [<!ENTITY e0 "ha">{laughs}]><kml>&e10;</kml>'): "entities",
        tmp_path / "a.tif": "[70.0, nan]",
    }
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *expected], capture_output=True, text=True, timeout=300
    )
    assert run.returncode == 0, run.stderr
    for line, words in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert words in line


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_a_layer_just_over_a_limit_is_refused_under_caps(save):
    features, vertices = limits.MAX_FEATURES + 1, limits.MAX_VERTICES + 1
    line = b"<kml><Placemark><LineString><coordinates>%s</coordinates></LineString></Placemark></kml>"
    feature = b'{"type":"Feature","geometry":{"type":"Point","coordinates":[1,2]}}'
    mark = b"<Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
    expected = {
        save("flat.kml", line % (b"37.1,55.1 " * vertices)): "vertices",
        save("high.kml", line % (b"37.1,55.1,0 " * vertices)): "vertices",
        save("many.kml", b"<kml>%s</kml>" % (mark * features)): "features",
        save("many.geojson", b'{"features":[%s]}' % b",".join([feature] * features)): "features",
        save("many.gpx", b"<gpx>%s</gpx>" % (b'<wpt lat="1" lon="2"/>' * features)): "features",
        save("many.mif", b"Version 300\nColumns 0\nData\n" + b"Point 1 2\n" * features): "features",
    }
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *expected], capture_output=True, text=True, timeout=300
    )
    for path in expected:
        path.unlink()
    assert run.returncode == 0, run.stderr
    for said, words in zip(run.stdout.splitlines(), expected.values(), strict=True):
        assert f"{words}, which is Nearline's limit" in said


def test_heights_do_not_count_as_vertices(save, access, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 3)
    text = "<kml><LineString><coordinates>37,55,0 38,55,0 39,55,0</coordinates></LineString></kml>"
    assert len(read_layer(save("a.kml", text), "lines", access).ids) == 1


@pytest.mark.parametrize("name", [None, "a.gpkg", "a.fgb", "a.kml"])
@pytest.mark.parametrize(("limit", "value"), [("VERTICES", 4), ("FEATURES", 1)])
def test_every_reader_counts(save, lines, access, monkeypatch, name, limit, value):
    monkeypatch.setattr(limits, f"MAX_{limit}", value)
    with pytest.raises(InputError, match=f"more than {value} {limit.lower()}"):
        read_layer(save(name, lines) if name else lines, "lines", access)


def test_features_beyond_a_files_own_count_are_read(tmp_path, access):
    path = tmp_path / "a.gpkg"
    routes = [shapely.LineString([(37, 55 + k / 10), (38, 55)]) for k in range(5)]
    gpd.GeoDataFrame(geometry=routes, crs=4326).to_file(path)
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = 2")
    assert len(read_layer(path, "lines", access).ids) == 5
