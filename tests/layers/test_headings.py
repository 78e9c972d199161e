"""Tables whose columns are headed, and whose cells are filled, as programs and offices do it."""

import json

import numpy as np
import pytest
import shapely
from pyproj import CRS

from nearline.errors import InputError
from nearline.layers.column_names import ColumnNames
from nearline.layers.headings import coordinate_pairs
from nearline.layers.tags import parse_tags
from nearline.layers.vector import read_layer
from nearline.study.inputs.fault_table import usual_key

ROUTE = shapely.LineString([(37, 55), (37.01, 55), (37.02, 55.01)])


def vertices(layer):
    return shapely.get_coordinates(layer.features.geometry).round(6).tolist()


@pytest.mark.parametrize(
    "names",
    [
        "Longitud;Latitud",
        "Longitudine [°];Latitudine [°]",
        "Längengrad;Breitengrad",
        "Geogr. Länge;Geogr. Breite",
        "Długość geograficzna;Szerokość geograficzna",
        "Долгота (WGS-84), град.;Широта (WGS-84), град.",
        "в.д.;с.ш.",
        "Долгота опоры;Широта опоры",
        "LON_DD;LAT_DD",
        "GPSLongitude;GPSLatitude",
        "decimalLongitude;decimalLatitude",
        "Rechtswert [m];Hochwert [m]",
        "Este (m);Norte (m)",
        "X Easting (ft);Y Northing (ft)",
        "Y (восток), м;X (север), м",
        "UTM_E;UTM_N",
        "Position X;Position Y",
        "POINT_X;POINT_Y",
        "xcoord;ycoord",
        "Coordonnée X (Lambert 93);Coordonnée Y (Lambert 93)",
        "Координата Х МСК-50;Координата У МСК-50",
    ],
)
def test_usual_headings(names):
    east, north = names.split(";")
    (pair,) = coordinate_pairs(["N опоры", north, "Longitud vano (m)", east, "Scale X", "Scale Y"])
    assert (pair.x, pair.y, pair.qualifier, pair.end) == (east, north, (), "")


def test_other_headings_are_shown_with_the_keys_that_name_them(save, access):
    path = save("a.csv", "Pituus, aste;Leveys, aste;Pylväs\n37,01;55;2\n37;55;1\n")
    with pytest.raises(InputError, match=r'"Pituus, aste", "Leveys, aste", "Pylväs".*columns = { x ='):
        read_layer(path, "lines", access)
    columns = ColumnNames(x="pituus, aste", y="Leveys, aste", order="Pylväs")
    assert vertices(read_layer(path, "lines", access, crs=4326, columns=columns)) == [[37, 55], [37.01, 55]]


@pytest.mark.parametrize(
    "header",
    [
        "lon;lat;lon2;lat2",
        "x1;y1;x2;y2",
        "lon_a;lat_a;lon_b;lat_b",
        "lon;lat;loppu 1;loppu 2",
        "Start X;Start Y;End X;End Y",
        "from_lon;from_lat;to_lon;to_lat",
        "Долгота начала;Широта начала;Долгота конца;Широта конца",
        "Начало;;Конец;\nДолгота;Широта;Долгота;Широта",
    ],
)
def test_a_row_for_each_span(save, access, doubts, header):
    path = save("a.csv", f"{header}\n37;55;37.01;55\n37.01;55;37.02;55.01\n37.02;55.01;;\n")
    layer = read_layer(path, "lines", access, crs=4326)
    assert shapely.line_merge(layer.features.union_all()).equals(ROUTE)
    assert not doubts()


@pytest.mark.parametrize("second", ["lon2;lat2", "lon ЛС;lat ЛС", "p;q"])
def test_a_second_pair_of_other_places_stops_a_pass_until_columns_are_named(save, access, doubts, second):
    path = save("a.csv", f"lon;lat;{second}\n37;55;37;55.1\n37.01;55;37.01;55.1\n")
    read_layer(path, "lines", access, columns=ColumnNames(x="lon", y="lat"))
    assert not doubts()
    assert vertices(read_layer(path, "lines", access)) == [[37, 55], [37.01, 55]]
    assert "other places" in doubts()


def test_the_same_towers_in_two_systems(save, access, doubts):
    text = "lon;lat;X;Y\n37;55;6098000;7372000\n37.01;55;6098000;7372600\n"
    read_layer(save("a.csv", text), "lines", access)
    assert not doubts()
    read_layer(save("a.csv", text + ";;6098000;7373200\n"), "lines", access)
    assert 'only in "X", "Y"' in doubts()


@pytest.mark.parametrize(
    ("heading", "cell", "crs"),
    [
        ("the_geom", ROUTE.wkt, 4326),
        ("Геометрия", f"SRID=4326;{ROUTE.wkt}", None),
        ("Geo Shape", json.dumps(ROUTE.__geo_interface__, indent=1), None),
        ("geom", shapely.to_wkb(shapely.set_srid(ROUTE, 4326), hex=True, include_srid=True), None),
        ("geometry", ROUTE.segmentize(2e-6).wkt, 4326),
    ],
    ids=["wkt", "ewkt", "geojson", "wkb", "long"],
)
def test_geometry_in_a_cell(save, access, heading, cell, crs):
    quoted = cell.replace('"', '""')
    layer = read_layer(save("a.csv", f'name,{heading}\nA,"{quoted}"\n'), "lines", access, crs=crs)
    assert layer.features.geometry[0].simplify(1e-9).equals_exact(ROUTE, 1e-9)


def test_lines_under_any_heading_win_over_their_middles(save, access):
    layer = read_layer(save("a.csv", f"shape;path;lon;lat\nPolyline;{ROUTE.wkt};37.01;55\n"), "lines", access)
    assert layer.features.geometry[0] == ROUTE


def test_the_prj_beside_a_table_and_the_unit_in_its_headings(save, access):
    prj = save("a.PRJ", CRS(32637).to_wkt("WKT1_ESRI"))
    for header, scale in (("X;Y", 1), ("X, km;Y, km", 1e3), ("X;Y\nft;ft", 0.3048)):
        path = save("a.csv", f"{header}\n{5e5 / scale};{6e6 / scale}\n{501e3 / scale};{6e6 / scale}\n")
        xy = shapely.get_coordinates(read_layer(path, "lines", access).features.to_crs(32637).geometry)
        assert xy == pytest.approx(np.array([[5e5, 6e6], [501e3, 6e6]]), abs=1e-3)
    assert prj in access.files


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Долгота СК-42;Широта СК-42\n37;55\n37,01;55\n", "other than WGS 84"),
        ("lon;lat\n55.0 N;37.0 E\n55.0 N;37.1 E\n", "latitude where the longitude"),
        (
            "wkt\nSRID=4326;POINT (1 2)\nSRID=4284;POINT (1 2)\n".replace("wkt", "sep=|\nwkt"),
            "different coord",
        ),
    ],
)
def test_what_would_misplace_a_line_is_refused(save, access, text, message):
    with pytest.raises(InputError, match=message):
        read_layer(save("a.csv", text), "lines", access)


@pytest.mark.parametrize(
    "cell",
    [
        "cables: 3, voltage: 220000;110000, line:voltage: 10",
        "line:voltage=10;voltage=220000;110000;cables=3",
        "cables=3|voltage=220000;110000",
        '"cables"=>"3","voltage"=>"220000;110000"',
        '{"cables": 3, "voltage": [220000, 110000]}',
        "{'cables': '3', 'voltage': '220000;110000'}",
        "cables: 3\nvoltage: 220000;110000\n",
    ],
)
def test_cells_of_tags(cell):
    assert {"cables": "3", "voltage": "220000;110000"}.items() <= parse_tags(cell).items()


@pytest.mark.parametrize(
    "names",
    [
        "Distance (km);Current from start (kA);Current from end (kA)",
        "Расстояние от начала линии, км;3I0 со стороны начала, А;3I0 со стороны конца, А",
        "L, км;Iкз(1) от начала, кА;Ток однофазного КЗ от конца, кА",
        "Chainage [m];Ik1 sending end [kA];Ik1 receiving end [kA]",
        "Entfernung [km];Strom vom Anfang [kA];Strom vom Ende [kA]",
        "PK (km);Courant depuis le début (kA);Courant depuis la fin (kA)",
        "Distancia (km);Corriente desde el inicio (kA);Corriente desde el final (kA)",
    ],
)
def test_usual_headings_of_fault_tables(names):
    assert list(map(usual_key, names.split(";"))) == ["km", "from_start_ka", "from_end_ka"]


@pytest.mark.parametrize(
    "name",
    ["I0 от начала, кА", "Ik3 from start, kA", "Трёхфазный ток от конца, кА", "Расстояние от конца, км"],
)
def test_another_current_or_distance_is_not_taken(name):
    assert usual_key(name) is None
