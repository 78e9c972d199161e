"""The page as a file, with no browser."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely

import nearline
import nearline.report.map
from nearline.errors import InputError
from nearline.findings import SoilImage
from nearline.messages import catalogue
from nearline.report.map import check_base_map, render_map
from nearline.report.map.shapes import pack_shapes

SCRIPTS = "\n".join(p.read_text("utf-8") for p in Path(nearline.report.map.__file__).parent.glob("*/*.js"))


def content_of(page):
    return json.loads(re.search(r'<script type="application/json" id="content">(.*?)</script>', page)[1])


def test_the_page_refers_to_no_other_file(findings):
    page = render_map(findings)
    assert "L.map(" in page
    assert not re.search(r"<script[^>]+src=|<link[^>]+stylesheet|url\(images|sourceMappingURL", page)


def test_equal_results_give_equal_files(findings):
    assert render_map(findings) == render_map(findings)


@pytest.mark.parametrize("lang", ["en", "ru"])
def test_every_word_that_the_script_names_is_in_the_catalogue(lang):
    part = {"word": "map", "term": "terms"}
    named = {f"{part[call]}.{key}" for call, key in re.findall(r'\b(word|term)\("(\w+)"\)', SCRIPTS)}
    assert len(named) > 50
    assert named <= catalogue(lang).keys()


def test_infinities_and_missing_cells_are_written(findings):
    pairs = findings.tables["pairs"].assign(share_of_limit=np.inf)
    pairs.loc[1:, "share_of_limit"] = np.nan
    page = render_map(replace(findings, tables=findings.tables | {"pairs": pairs}))
    columns = content_of(page)["tables"]["pairs"]["columns"]
    assert columns["share_of_limit"]["texts"] == ["∞"]
    assert columns["share_of_limit"]["index"][:2] == [0, -1]


def test_soil_that_is_unmapped_everywhere_is_left_out(findings):
    soil = SoilImage(np.full((2, 2), np.nan, dtype=np.float32), 39, 54, 40, 55)
    assert content_of(render_map(replace(findings, soil=soil)))["soil"] is None


@pytest.mark.parametrize("at_once", [1, 5, 1000])
def test_shapes_of_every_kind_share_a_table(monkeypatch, at_once):
    monkeypatch.setattr("nearline.report.map.shapes._VERTICES_AT_ONCE", at_once)
    holed = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    shapes = [shapely.Point(1, 2), None, shapely.MultiPolygon([holed, shapely.box(5, 5, 6, 6)])]
    shapes += [shapely.LineString(), shapely.LineString([(0, 0), (-7.1234567, 8)])]
    packed = pack_shapes(np.array(shapes, dtype=object), meridian=0)
    assert packed["paths"] == [1, 0, 3, 0, 1]
    assert packed["points"] == [1, 5, 5, 5, 2]
    points = np.reshape(json.loads(f"[{packed['steps']}]"), (-1, 2)).cumsum(axis=0) / packed["per_degree"]
    assert points == pytest.approx(shapely.get_coordinates(shapes), abs=1e-7)


@pytest.mark.parametrize(
    ("base_map", "start"),
    [
        ("OpenTopoMap", "https://{s}.tile.opentopomap.org/{z}/{x}/{y}"),
        ("openstreetmap", "https://tile.openstreetmap.org/{z}/{x}/{y}"),
        ("https://tiles.example.org/{z}/{x}/{-y}.png", "https://tiles.example.org/{z}/{x}/{-y}"),
    ],
)
def test_a_base_map_is_a_name_or_a_url(findings, base_map, start):
    assert content_of(render_map(findings, base_map=base_map))["base_map"]["url"].startswith(start)


@pytest.mark.parametrize(
    ("base_map", "message"),
    [
        ("OpenTopoMapp", "Did you mean OpenTopoMap"),
        ("", "no base map named"),
        ("MapBox", "access key"),
        ("https://tiles.example.org/tile.png", "needs the fields"),
        ("https://tiles.example.org/{z}/{x}/{y}.png?key={key}", "needs the fields"),
        ("tiles/{z}/{x}/{y}.png", "not an http"),
        ("https://[/{z}/{x}/{y}", "not a URL"),
    ],
)
def test_a_bad_base_map_is_refused(base_map, message):
    with pytest.raises(InputError, match=message):
        check_base_map(base_map)
