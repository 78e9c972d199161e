import datetime
from itertools import permutations

import geopandas as gpd
import openpyxl
import pytest
import shapely

from nearline.errors import InputError
from nearline.layers.column_names import ColumnNames
from nearline.layers.vector import read_layer

RUSSIAN = """Ведомость опор

Наименование ВЛ;№ опоры;Широта;Долгота;U, кВ
Южная;10;55,5;37,52;220
Южная;2;55°30'00" с.ш.;37°30' в.д.;220
Северная;1;55 36 0;37,5;110
Южная;2а;55,505;E 37 30,6;
Северная;2;55,6;37,52;110
"""


def test_towers_become_lines_in_the_order_of_their_numbers(save, access, assert_clean):
    path = save("a.csv", RUSSIAN.replace("Наименование ВЛ", "Линия"), "cp1251")
    layer = read_layer(path, "lines", access)
    layer.features["name"] = layer.column("линия")
    assert_clean(layer)
    assert list(layer.column("U, кВ")) == ["220", "110"]
    assert layer.ids == ["4", "6"]
    assert not access.notes.warnings
    assert len(read_layer(path, "points", access).ids) == 5
    assert read_layer(save("b.csv", RUSSIAN), "lines", access, where='"U, кВ" = 110').ids == ["6"]


def test_workbook_with_merged_names_in_a_surveyors_axes(lines, access, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Title page"])
    sheet = book.create_sheet("Towers")
    sheet.append(["Line", "X, м", "Y, м"])
    for name, line in zip(lines["name"], lines.to_crs(28407).geometry, strict=True):
        for place, (east, north) in enumerate(line.coords):
            sheet.append([None if place else name, north, east])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="swap_axes"):
        read_layer(tmp_path / "a.xlsx", "lines", access, crs=28407)
    layer = read_layer(tmp_path / "a.xlsx", "lines", access, crs=28407, swap_axes=True)
    assert list(layer.column("line")) == list(lines["name"])
    assert shapely.equals_exact(layer.features.geometry.values, lines.geometry.values, 1e-4).all()


def test_a_gantry_keeps_the_order_of_the_rows(save, access):
    path = save("a.csv", "tower,lon,lat\nGantry,-70.1,-33\n1,70.2 W,33 S\n2,-70 18 0,-33\n")
    xy = shapely.get_coordinates(read_layer(path, "lines", access).features.geometry)
    assert xy.tolist() == [[-70.1, -33], [-70.2, -33], [-70.3, -33]]


def test_values_that_differ_between_towers_are_all_kept(save, access):
    layer = read_layer(save("a.csv", "lon,lat,h\n37,55,12\n37.01,55,18\n"), "lines", access)
    assert list(layer.column("h")) == ["12;18"]


def test_a_mistyped_coordinate_draws_a_warning(save, access):
    rows = "".join(f"{37 + step / 200},{55.1 if step == 4 else 55}\n" for step in range(9))
    read_layer(save("a.csv", "lon,lat\n" + rows), "lines", access)
    assert "span far longer" in access.notes.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tower,lon,lat\n1,37,55\n2,38,55\n1,37,56\n2,38,56\n", "tower 1 .* two places"),
        ("lon,lat\n37,55\n38,\n", "row 3 lacks a coordinate"),
        ("lon,lat\n37,55\n0,0\n", "row 3 lacks a coordinate"),
        ("lon,lat\n37,55\n38,55°75'\n", "row 3.*60 minutes"),
        ("lon,lat\n37,5,55,5\n38,5,55,5\n", "more cells than the header"),
        ("line,lon,lat\nA,37,55\nA,38,55\nB,37,56\n", "row 4 is the only tower"),
        ("x,y\n400000,6000000\n400100,6000000\n", "does not say what CRS"),
        ("name,lon,lat\nP,37,55\nU,37.1,55\nP,37.2,55\nU,37.3,55\n", "lines or types of tower"),
        ("a,b\n1,2\n", 'coordinate columns.*It has: "a", "b"'),
    ],
)
def test_bad_lists_are_explained(save, access, text, message):
    with pytest.raises(InputError, match=message):
        read_layer(save("a.csv", text), "lines", access)


def longitudes(layer):
    return shapely.get_coordinates(layer.features.geometry)[:, 0].tolist()


def test_a_form_with_a_header_of_two_rows_and_numbered_columns(save, access):
    text = "Линия;Опора;Координаты;\n;;Широта;Долгота\n1;2;3;4\n"
    text += "А;2;55;37,01\nА;1;55;37\nБ;1;56;38\nБ;2;56;38,01\n"
    layer = read_layer(save("a.csv", text), "lines", access)
    assert (list(layer.column("Линия")), longitudes(layer)) == (["А", "Б"], [37, 37.01, 38, 38.01])
    assert "row 3 numbers the columns" in access.notes.warnings[0]


@pytest.mark.parametrize("header", ["lat;;;lon;;;h", "lat;lat min;lat sec;lon;lon min;lon sec;h"])
def test_degrees_split_over_columns_are_refused(save, access, header):
    with pytest.raises(InputError, match="separate columns"):
        read_layer(save("a.csv", f"{header}\n55;59;0;37;59;0;9\n56;0;30;38;0;30;9\n"), "lines", access)


def test_tower_numbers_that_a_spreadsheet_made_dates_keep_the_order_of_the_rows(save, access, tmp_path):
    path = save("a.csv", "tower;lon;lat\n9;37;55\n09.янв;37,01;55\n09.фев;37,02;55\n10;37,03;55\n")
    assert longitudes(read_layer(path, "lines", access)) == [37, 37.01, 37.02, 37.03]
    book = openpyxl.Workbook()
    for row in (["tower", "lon", "lat"], [2, 37, 55], [datetime.date(2020, 1, 2), 37.01, 55], [3, 37.02, 55]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert longitudes(read_layer(tmp_path / "a.xlsx", "lines", access)) == [37, 37.01, 37.02]


def test_a_mistyped_tower_number_draws_a_warning(save, access):
    read_layer(
        save("a.csv", "tower,lon,lat\n1,37,55\n22,37.01,55\n3,37.02,55\n4,37.03,55\n"), "lines", access
    )
    assert "Check its tower numbers" in access.notes.warnings[0]


def test_the_study_s_name_column_sorts_towers_into_lines(save, access):
    path = save("a.csv", "Объект,lon,lat\nА,37,55\nА,37.01,55\nБ,37,55.01\nБ,37.01,55.01\n")
    assert list(read_layer(path, "lines", access, name_column="объект").column("Объект")) == ["А", "Б"]


@pytest.mark.parametrize("heading", ["Участок", "line"])
@pytest.mark.parametrize("pieces", list(permutations(range(3))))
def test_pieces_of_one_line_in_any_order_stop_a_pass(save, access, doubts, heading, pieces):
    towers = [3 * piece + step for piece in pieces for step in ((2, 1, 0) if piece == 1 else (0, 1, 2))]
    rows = "".join(f"s{tower // 3},{37 + tower / 150},55\n" for tower in towers)
    layer = read_layer(save("a.csv", f"{heading},lon,lat\n{rows}"), "lines", access, name_column=heading)
    assert len(layer.ids) == 3
    assert doubts().count(" / ") == 2


@pytest.mark.parametrize(
    "second", [[(37.001, 55.001), (37.011, 55.001)], [(37.01, 55), (37.02, 55)]], ids=["abreast", "touching"]
)
def test_lines_that_do_not_run_on_across_a_span_are_no_doubt(save, access, doubts, second):
    rows = "A,37,55\nA,37.01,55\n" + "".join(f"B,{x},{y}\n" for x, y in second)
    read_layer(save("a.csv", "line,lon,lat\n" + rows), "lines", access)
    assert not doubts()


def test_rows_out_of_order_stop_a_pass(save, access, doubts):
    read_layer(save("a.csv", "lon,lat\n37,55\n37.02,55\n37.01,55\n37.03,55\n"), "lines", access)
    assert "double back" in doubts()


@pytest.mark.parametrize(
    ("last", "is_doubtful"), [("3;;", True), ("Составил Иванов;;", False), ("Итого;74;110", False)]
)
def test_a_tower_without_a_place_stops_a_pass_and_a_closing_row_does_not(
    save, access, doubts, last, is_doubtful
):
    layer = read_layer(save("a.csv", f"Опора;lon;lat\n1;37;55\n2;37,01;55\n{last}\n"), "lines", access)
    assert longitudes(layer) == [37, 37.01]
    assert bool(doubts()) == is_doubtful


def test_a_line_may_be_called_total(save, access):
    path = save("a.csv", "line,lon,lat\nA,37,56\nA,37.01,56\nTotal,37,55\nTotal,37.01,55\n")
    assert list(read_layer(path, "lines", access).column("line")) == ["A", "Total"]


def towers(**columns):
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy([37.02, 37, 37.01], [55] * 3), crs=4326)


@pytest.mark.parametrize("name", [None, "a.shp", "a.gpkg", "a.geojson", "a.kml"])
@pytest.mark.parametrize("columns", [{"name": ["Опора 10", "Опора 1", "Опора 2"]}, {"tower_no": [10, 1, 2]}])
def test_numbered_points_make_a_line_in_any_format(save, access, name, columns):
    layer = read_layer(save(name, towers(**columns)) if name else towers(**columns), "lines", access)
    assert longitudes(layer) == [37, 37.01, 37.02]


def test_gpx_waypoints_make_a_line(save, access):
    points = "".join(f'<wpt lat="55" lon="37.0{n}"><name>00{n}</name></wpt>' for n in (3, 1, 2))
    path = save("a.gpx", f'<gpx version="1.1" creator="x">{points}</gpx>')
    assert longitudes(read_layer(path, "lines", access)) == [37.01, 37.02, 37.03]


def test_each_kml_folder_of_towers_is_a_line(save, access):
    mark = "<Placemark><name>{0}</name><Point><coordinates>37.0{0},{1}</coordinates></Point></Placemark>"
    folders = "".join(
        f"<Folder><name>L{y}</name>{mark.format(2, y)}{mark.format(1, y)}</Folder>" for y in (55, 56)
    )
    layer = read_layer(save("a.kml", f"<kml><Document>{folders}</Document></kml>"), "lines", access)
    assert (list(layer.column("name")), longitudes(layer)) == (["L55", "L56"], [37.01, 37.02] * 2)


def test_points_without_known_numbers_need_their_column_named(access):
    with pytest.raises(InputError, match=r'columns = { order.*It has: "kennung"'):
        read_layer(towers(kennung=[3, 1, 2]), "lines", access)
    layer = read_layer(towers(kennung=[3, 1, 2]), "lines", access, columns=ColumnNames(order="Kennung"))
    assert longitudes(layer) == [37, 37.01, 37.02]


def test_two_series_of_numbers_in_one_layer_stop_a_pass(access, doubts):
    read_layer(towers(name=["B1", "A1", "A2"]).iloc[[1, 2, 0]], "lines", access)
    assert "several series" in doubts()
