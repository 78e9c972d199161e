"""The compiled searches along lines, against GEOS and against trying everything."""

import numpy as np
import pytest
import shapely

from nearline.geo.approaches import corners, cut_sections, zoned_rows
from nearline.geo.bundles import Bundle
from nearline.geo.frames import geocentric
from nearline.geo.neighbours import Chunks
from nearline.geo.routes import Polyline, Route, parts_between
from nearline.geo.stretches import plan_stretches

COUNTS = [2, 3, 4, 5, 8, 9, 10, 17, 33, 100, 1000]
NONE = np.empty(0)


def polyline(xy):
    xy = np.array(xy, dtype=float)
    return Polyline(xy, np.append(0, np.linalg.norm(np.diff(xy, axis=0), axis=1).cumsum()))


def wander(random, count):
    heading = random.uniform(0, 2 * np.pi) + random.normal(0, 0.5, count).cumsum()
    steps = random.uniform(1, 200, (count, 1)) * np.column_stack([np.cos(heading), np.sin(heading)])
    return polyline(random.uniform(-500, 500, 2) + steps.cumsum(axis=0))


@pytest.mark.parametrize("count", COUNTS)
def test_nearest_points(count):
    random = np.random.default_rng(count)
    line = wander(random, count)
    points = np.vstack(
        [line.xy, line.xy[0] + random.normal(0, 1, (300, 2)) * np.geomspace(1, 1e6, 300)[:, None]]
    )
    chainage_m, distance_m = line.locate(points)
    assert distance_m == pytest.approx(shapely.distance(line.geometry, shapely.points(points)), abs=1e-6)
    assert np.linalg.norm(line.at(chainage_m) - points, axis=1) == pytest.approx(distance_m, abs=1e-6)


def test_least_distances():
    random = np.random.default_rng(0)
    first, second = ([wander(random, count) for count in random.choice(COUNTS, 200)] for _ in range(2))
    found = Bundle.of([line.rows for line in first]).least_distances(
        Bundle.of([line.rows for line in second])
    )
    expected = shapely.distance([line.geometry for line in first], [line.geometry for line in second])
    assert 20 < np.count_nonzero(expected) < 180
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("tolerance_m", [0.02, 3, 100, 1e4])
@pytest.mark.parametrize("count", COUNTS)
def test_corners(count, tolerance_m):
    line = wander(np.random.default_rng(count), count)
    expected = shapely.simplify(line.geometry, tolerance_m, preserve_topology=False)
    assert corners(line, tolerance_m).xy.tolist() == shapely.get_coordinates(expected).tolist()


def test_a_ring_does_not_collapse():
    ring = polyline([(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)])
    assert corners(ring, 100).xy.tolist() == ring.xy.tolist()


@pytest.mark.parametrize("counts", [(2, 2), (9, 100), (100, 9), (300, 1000)])
def test_sections_hold_all_that_lies_square_to_each_span(counts):
    random = np.random.default_rng(counts[0])
    power, telecom = (corners(wander(random, count), 0.02) for count in counts)
    spans = np.diff(power.xy, axis=0)
    length_m = np.linalg.norm(spans, axis=1)
    along_m = np.einsum("tpk,pk->tp", telecom.xy[:, None] - power.xy[:-1], spans) / length_m
    projections_m = np.diff(along_m.clip(0, length_m), axis=0)
    lines = (Bundle.of([zoned_rows(line, NONE)]) for line in (power, telecom))
    cut = cut_sections(*lines, np.array([9.0]), np.array([0.5]))[0]
    slices = cut.slices()[0]
    for found_m in (cut.sections.length_m, slices[:, 1] - slices[:, 0]):
        assert found_m.sum() == pytest.approx(projections_m.sum(), abs=0.1)
        assert np.abs(found_m).sum() == pytest.approx(np.abs(projections_m).sum(), abs=0.1)


def test_close_lines_get_the_finest_stretches_however_many():
    power, telecom = polyline([(0, 0), (2**15, 0)]), polyline([(0, 5), (2**15, 5)])
    for edges_m in plan_stretches(power, telecom, NONE, NONE, 8.0):
        assert edges_m == pytest.approx(np.arange(0, 2**15 + 1, 8))


def test_parts_of_routes():
    routes = [Route.through([(lon, 55), (lon + 0.01, 55.01), (lon + 0.02, 55)]) for lon in (30, 100)]
    owner, spans_m = np.array([0, 0, 1]), np.array([[10.0, 500], [-1, 1e9], [700, 2000]])
    for part, k, span_m in zip(parts_between(routes, owner, spans_m), owner, spans_m, strict=True):
        expected = shapely.LineString(routes[k].between(*span_m.clip(0, routes[k].length_m)))
        assert shapely.hausdorff_distance(part, expected) < 1e-9


@pytest.mark.parametrize("centre", [(30, 0), (180, 65)])
def test_no_route_within_reach_is_missed(centre):
    random = np.random.default_rng(1)
    routes = [
        Route.through(centre + random.uniform(-0.3, 0.3, 2) + [(0, 0), (0.05, 0.03)]) for _ in range(60)
    ]
    points = np.array([geocentric(route.at(np.linspace(0, route.length_m, 40))) for route in routes])
    distance_m = np.linalg.norm(points[:, :, None] - points[0], axis=3).min(axis=(1, 2))
    found = set(Chunks.of(routes).routes_within(Chunks.of(routes[:1]), 8000).tolist())
    assert set(np.flatnonzero(distance_m < 8000)) <= found <= set(np.flatnonzero(distance_m < 15000))
    assert len(found) > 1
