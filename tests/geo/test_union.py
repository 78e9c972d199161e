import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from nearline.geo.outlines import Rings
from nearline.geo.union import dissolved

UNIT_DEG = 1e-4


def in_degrees(shapes):
    return shapely.transform(np.array(shapes), lambda xy: (127.3, 52.1) + UNIT_DEG * xy)


def assert_is_their_union(shapes):
    shapes = in_degrees(shapes)
    polygons, polygon, ring = dissolved(Rings.around(shapes))
    found = shapely.multipolygons(polygons)
    assert found.is_valid
    assert found.symmetric_difference(shapely.union_all(shapes)).area < 0.01 * UNIT_DEG**2
    shape = np.repeat(np.arange(len(shapes)), shapely.get_num_interior_rings(shapes) + 1)[ring]
    assert set(shape) == set(range(len(shapes)))
    shared = shapely.area(shapely.intersection(polygons[polygon], shapes[shape]))
    assert shared / shapely.area(shapes[shape]) == pytest.approx(1, abs=1e-3)


@settings(max_examples=25)
@given(st.integers(0, 10_000))
def test_bands_and_loops_give_the_union_of_a_general_overlay(seed):
    rng = np.random.default_rng(seed)
    lines = shapely.linestrings(rng.uniform(0, 30, (12, 1, 2)) + rng.normal(0, 5, (12, 5, 2)).cumsum(axis=1))
    assert_is_their_union(shapely.buffer(lines, rng.uniform(0.2, 2, 12)))


@settings(max_examples=25)
@given(st.integers(0, 10_000))
def test_sides_and_corners_may_coincide(seed):
    corners = np.random.default_rng(seed).integers(0, 6, (2, 25))
    assert_is_their_union(shapely.box(*corners, *(corners + 2)))


def test_an_island_in_a_hole_keeps_its_own_hole():
    discs = shapely.Point(0, 0).buffer(9), *shapely.buffer(shapely.Point(0, 0), [7, 5, 3, 1])
    assert_is_their_union([discs[0] - discs[1], discs[2] - discs[3], discs[4]])


def test_a_ring_that_crosses_itself_keeps_both_its_lobes():
    bow = shapely.get_coordinates(
        in_degrees([shapely.LinearRing([(0, 0), (6, -2), (6, 2), (-3, -1), (-3, 1)])])
    )
    polygons, *_ = dissolved(Rings(bow, np.array([0, len(bow)])))
    assert shapely.area(polygons).sum() / UNIT_DEG**2 == pytest.approx(12 + 3, rel=1e-3)


def test_no_rings_give_no_polygons():
    assert [len(part) for part in dissolved(Rings.joined([]))] == [0, 0, 0]
