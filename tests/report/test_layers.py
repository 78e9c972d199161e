import sqlite3
import xml.etree.ElementTree as ET
from contextlib import closing

import ezdxf
import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely

import nearline
from nearline.layers.export import write_exports
from nearline.layers.staging import staged_output
from nearline.report.wording import Wording
from nearline.workflow import output
from tests.report.support import BESIDE, POWER
from tests.studies import lines, run

ALWAYS = {"map.html", "report.html", "results.gpkg", "results.json", "results.qgz", "results.xlsx"}
MSK = "+proj=tmerc +lon_0=38.5 +x_0=2250000 +y_0=-5612900 +ellps=krass"


@pytest.fixture(scope="module")
def small():
    return run(POWER, BESIDE, power={"fault_current_ka": 0.5})


def listed(folder):
    return {path.name for path in folder.iterdir() if not path.name.startswith(".")}


def assert_same(loaded, result):
    assert list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        again = loaded.tables[name]
        assert type(again) is type(table)
        if isinstance(table, gpd.GeoDataFrame):
            assert again.crs == "EPSG:4326"
            moved = shapely.get_coordinates(again.geometry) - shapely.get_coordinates(table.geometry)
            assert (abs((moved + 180) % 360 - 180) < 2e-7).all()
            assert shapely.length(again.geometry.to_numpy()) == pytest.approx(
                shapely.length(table.geometry.to_numpy()), abs=1e-5
            )
    assert loaded.to_dict() | {"crs": None} == result.to_dict() | {"crs": None}


def test_a_stored_result_comes_back_whole(sample, sample_out):
    assert_same(nearline.load_result(sample_out), sample)


@pytest.mark.parametrize("crs", ["EPSG:28407", 4284, f"{MSK} +towgs84=23.57,-140.95,-79.8"])
def test_in_a_chosen_crs_it_comes_back_and_is_written_again(small, tmp_path, crs):
    small.write(tmp_path / "a", crs=crs)
    loaded = nearline.load_result(tmp_path / "a")
    assert_same(loaded, small)
    loaded.write(tmp_path / "b")
    assert (tmp_path / "a/results.json").read_bytes() == (tmp_path / "b/results.json").read_bytes()
    # PROJ's own choice of a datum shift may differ from ours by metres.
    written = gpd.read_file(tmp_path / "b/results.gpkg", layer="power_lines").to_crs(4326)
    assert written.total_bounds == pytest.approx(small.power_lines.total_bounds, abs=1e-4)


@pytest.mark.parametrize(
    ("source", "chosen", "east", "north"),
    [
        ("EPSG:28407", None, 7_500_000, 6_060_000),
        ("EPSG:28404", "EPSG:28404", 4_600_000, 6_300_000),
        ("EPSG:28431", None, 31_358_000, 7_400_000),
        (MSK, None, 2_260_000, 450_000),
    ],
    ids=["Russia", "Latvia, chosen", "across 180°", "no shift"],
)
def test_pulkovo_layers_lie_on_their_source(tmp_path, source, chosen, east, north):
    power, telecom = (
        lines([(east + x, north + y) for x, y in route]).set_crs(source, allow_override=True)
        for route in (POWER, BESIDE)
    )
    result = run(power, telecom, power={"fault_current_ka": 0.5})
    result.write(tmp_path, crs=chosen)
    written = gpd.read_file(tmp_path / "results.gpkg", layer="power_lines")
    assert written.total_bounds == pytest.approx(power.total_bounds, abs=0.02)
    assert written.crs.to_epsg() == power.crs.to_epsg()
    assert_same(nearline.load_result(tmp_path), result)


def test_the_geopackage_has_every_table_and_its_fixed_layers(sample, sample_out, small, tmp_path):
    for name, table in sample.tables.items():
        info = pyogrio.read_info(sample_out / "results.gpkg", layer=name)
        assert (info["features"], list(info["fields"])) == (len(table), [c for c in table if c != "geometry"])
    small.write(tmp_path)
    assert pyogrio.read_info(tmp_path / "results.gpkg", layer="arresters")["geometry_type"] == "Point"
    corridors = gpd.read_file(tmp_path / "results.gpkg", layer="field_corridors")
    assert corridors.empty and corridors["level_a_per_m"].dtype == float


def test_a_plain_table_keeps_its_types_and_gaps(sample, sample_out):
    for name, table in sample.tables.items():
        if "geometry" not in table:
            stored = pyogrio.read_dataframe(sample_out / "results.gpkg", layer=name)
            assert (
                stored.to_numpy(object, na_value=None).tolist()
                == table.to_numpy(object, na_value=None).tolist()
            )
    checks = pyogrio.read_info(sample_out / "results.gpkg", layer="cable_schemes")
    types = dict(zip(checks["fields"], checks["dtypes"], strict=True))
    assert [types[c] for c in ("scheme", "joints", "rating_a", "chosen")] == [
        "object",
        "int64",
        "float64",
        "bool",
    ]


def test_each_layer_has_a_default_style_that_fits_it(sample, sample_out):
    styles = pyogrio.read_dataframe(sample_out / "results.gpkg", layer="layer_styles").set_index(
        "f_table_name"
    )
    assert styles["useAsDefault"].all()
    for name, table in sample.tables.items():
        if (
            isinstance(table, gpd.GeoDataFrame)
            and len(set(table.geom_type.dropna().str.removeprefix("Multi"))) == 1
        ):
            renderer = ET.fromstring(styles["styleQML"][name]).find("renderer-v2")
            kind = ("marker", "line", "fill")[shapely.get_dimensions(table.geometry.dropna().iloc[0])]
            assert {symbol.get("type") for symbol in renderer.find("symbols")} == {kind}
            if column := renderer.get("attr"):
                assert set(table[column]) <= {category.get("value") for category in renderer.iter("category")}


def test_exports_hold_the_arresters_where_they_are(sample, sample_out):
    sites = shapely.get_coordinates(sample.arresters.geometry)
    stored = gpd.read_file(sample_out / "results.gpkg", layer="arresters").get_coordinates().to_numpy()
    geojson = gpd.read_file(sample_out / "geojson/arresters.geojson")
    kml = gpd.read_file(sample_out / "results.kml", layer="arresters")
    for layer in (geojson, kml):
        assert layer.get_coordinates().to_numpy() == pytest.approx(sites, abs=1e-7)
    shp = gpd.read_file(sample_out / "shp/arresters.shp")
    assert shp.get_coordinates().to_numpy() == pytest.approx(stored)
    key = (
        pd.read_csv(sample_out / "shp/columns.csv").query("layer == 'arresters'").set_index("column")["field"]
    )
    for column in ("earthing_ohm", "earthing_voltage_v"):
        assert shp[key[column]].tolist() == pytest.approx(sample.arresters[column].tolist())
    drawing = ezdxf.readfile(sample_out / "results.dxf")
    assert not drawing.audit().has_errors
    points = [shapely.Point(point.dxf.location.vec2) for point in drawing.query('POINT[layer=="arresters"]')]
    drawn = gpd.GeoSeries(points, crs=(sample_out / "results.prj").read_text()).to_crs(4326)
    assert drawn.get_coordinates().to_numpy() == pytest.approx(sites, abs=1e-4)


def test_a_drawing_is_never_in_degrees(small, tmp_path):
    small.write(tmp_path, crs="EPSG:4326", export=["dxf"])
    (line,) = ezdxf.readfile(tmp_path / "results.dxf").query('LWPOLYLINE[layer=="power_lines"]')
    assert shapely.LineString(line.get_points("xy")).length == pytest.approx(10_000, rel=1e-3)


def test_a_later_run_leaves_no_stale_output_and_none_of_the_users_files_go(small, tmp_path):
    written = small.write(tmp_path, docx=True, export=("geojson", "kml", "dxf", "shp"))
    assert {path.name for path in written} == listed(tmp_path) > ALWAYS
    (tmp_path / "notes.txt").write_text("mine")
    small.write(tmp_path)
    assert listed(tmp_path) == ALWAYS | {"notes.txt"}


def test_a_failure_leaves_the_earlier_output(small, tmp_path, monkeypatch):
    small.write(tmp_path)
    before = (tmp_path / "report.html").read_bytes()

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(output.xlsx, "pack", full)
    with pytest.raises(nearline.OutputError, match="No space left"):
        small.write(tmp_path, lang="ru")
    assert (tmp_path / "report.html").read_bytes() == before


@pytest.mark.parametrize("lacking", [1, 2, 300])
@pytest.mark.parametrize(
    ("table", "file"),
    [
        ("arresters", "geojson/arresters.geojson"),
        ("arresters", "shp/arresters.dbf"),
        ("keep_out", "shp/keep_out.shp"),
        ("arresters", "results.kml"),
    ],
)
def test_a_disk_that_fills_in_the_last_bytes_is_noticed(sample, tmp_path, table, file, lacking):
    resource = pytest.importorskip("resource")
    tables, kind = {table: sample.tables[table]}, file.replace("results.", "").partition("/")[0]

    def write(folder):
        with staged_output(folder) as scratch:
            write_exports(tables, scratch, sample._findings.crs, [kind], Wording())

    write(tmp_path / "whole")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(nearline.OutputError, match="free space"):
        resource.setrlimit(
            resource.RLIMIT_FSIZE, ((tmp_path / "whole" / file).stat().st_size - lacking, limits[1])
        )
        try:
            write(tmp_path / "cut")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not (tmp_path / "cut").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lang": "de"}, "Choose from en, ru"),
        ({"export": ["gpx"]}, "Choose from geojson, kml, dxf, shp"),
        ({"crs": "EPSG:999999"}, "is unknown"),
        ({"crs": MSK}, "no known shift"),
        ({"crs": "+proj=ortho +lat_0=-55 +lon_0=-141 +datum=WGS84"}, "does not reach"),
        ({"base_map": "no such map"}, "no such map"),
    ],
)
def test_a_wrong_option_is_refused_and_nothing_is_written(small, tmp_path, options, message):
    with pytest.raises(nearline.InputError, match=message):
        small.write(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_file_in_the_folders_place_is_refused_before_the_run(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(nearline.OutputError, match="is a file"):
        output.check_output_options(tmp_path / "file/out", "en", None, (), None)


def test_an_edited_or_missing_geopackage_is_refused(small, tmp_path):
    small.write(tmp_path)
    with closing(sqlite3.connect(tmp_path / "results.gpkg")) as database, database:
        database.execute("DELETE FROM width_profiles WHERE fid = 1")
    with pytest.raises(nearline.InputError, match="no longer matches"):
        nearline.load_result(tmp_path)
    (tmp_path / "results.gpkg").unlink()
    with pytest.raises(nearline.InputError, match=r"results\.gpkg is missing"):
        nearline.load_result(tmp_path)
