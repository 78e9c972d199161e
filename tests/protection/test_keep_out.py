import pickle
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.optimize import brentq

from nearline.errors import InputError
from nearline.geo.frames import geocentric
from nearline.physics.neighbour_gain import GROUP_STEPS, Steps, gathered_beside
from nearline.protection.changes import with_routes
from nearline.protection.keep_out import keep_out_rows
from nearline.protection.keep_out_gain import Legs
from nearline.protection.keep_out_sources import networks_of
from tests.runs import PLANE, Run, along, metres, points, z_ohm_per_m

POWER = {"fault_current_ka": 10, "clearing_time_s": 0.3}
WIRES = [{"phase": phase, "x_m": x, "y_m": 12} for phase, x in zip("ABC", (-8, 0, 8), strict=True)]
EARTH_WIRES = [{"x_m": x, "y_m": 20, "resistance_ohm_per_km": 0.3} for x in (-5, 5)]


def width_at(table, x):
    return metres(table).iloc[0].intersection(shapely.LineString([(x, 0), (x, 1e5)])).length


def needed_m(ampere_metres, limit, rho=100, heights=(15, 6)):
    return brentq(lambda a: ampere_metres * z_ohm_per_m(a, rho, heights) - limit, 1, 1e5)


def test_it_is_drawn_without_telecom_lines_for_a_stated_default():
    run = Run(None)
    table = run.measures()["keep_out"]
    assert 1 <= width_at(table, 0) / needed_m(7e3 * 5000, 1500) <= 1.03
    assert (table.telecom_kind[0], table.telecom_length_km[0], table.limit_v[0]) == ("overhead_wood", 5, 1500)
    assert any("wooden poles" in line and "5 km" in line for line in run.assumptions)


def test_another_kind_and_a_length_beyond_the_power_line_s():
    keys = {"kind": "cable", "test_voltage_v": 500, "length_km": 30, "screening_factor": 0.4}
    table = Run(None, axis=along(0, 0, 8e3), keep_out=keys).measures()["keep_out"]
    assert 1 <= table.width_max_m[0] / needed_m(7e3 * 8e3 * 0.4, 500, heights=(15, -0.9)) <= 1.03


def test_it_widens_over_poor_soil():
    boxes = [shapely.box(-50e3, -20e3, 0, 20e3), shapely.box(0, -20e3, 50e3, 20e3)]
    soil = {"layer": gpd.GeoDataFrame({"RHO": [30, 3000]}, geometry=boxes, crs=PLANE), "column": "RHO"}
    table = Run(None, soil=soil).measures()["keep_out"]
    assert table.is_valid.all()
    for x, rho in ((-20e3, 30), (20e3, 3000)):
        assert 1 <= width_at(table, x) / needed_m(7e3 * 5000, 1500, rho) <= 1.03


def test_poor_soil_beside_the_line_counts_too():
    boxes = [shapely.box(-50e3, -20e3, 50e3, 150), shapely.box(-50e3, 150, 50e3, 20e3)]
    soil = {"layer": gpd.GeoDataFrame({"RHO": [30, 3000]}, geometry=boxes, crs=PLANE), "column": "RHO"}
    width = width_at(Run(None, soil=soil).measures()["keep_out"], 0)
    assert Run(along(width, -2500, 2500), soil=soil).pair.check.verdict == "pass"


@pytest.mark.parametrize("x", [-27e3, 0, 20e3])
@pytest.mark.parametrize("more", [{}, {"conductors": WIRES, "earth_wires": EARTH_WIRES}])
def test_a_line_passes_on_its_edge_and_fails_inside(x, more):
    levels = {"start": {"single_phase_ka": 20}, "end": {"single_phase_ka": 8}}
    levels |= {"z1_ohm_per_km": [0.1, 0.4], "z0_ohm_per_km": [0.25, 1.2]}
    power = {"voltage_kv": 220, "fault_levels": levels, "clearing_time_s": 1} | more
    width = width_at(Run(None, power).measures()["keep_out"], x)
    reaching = [(start, start + 5000) for start in (x - 5000, x - 2500, x)]
    assert {Run(along(width, *span), power).pair.check.verdict for span in reaching} == {"pass"}
    assert "fail" in {Run(along(0.9 * width, *span), power).pair.check.verdict for span in reaching}


@pytest.mark.parametrize("degrees", [20, 45, 90])
def test_a_line_that_follows_its_edge_inside_a_bend_passes(degrees):
    turn = np.radians(degrees)
    axis = [(-30e3, 0), (0, 0), (30e3 * np.cos(turn), 30e3 * np.sin(turn))]
    table = Run(None, axis=axis).measures()["keep_out"]
    edge, width = metres(table).iloc[0].geoms[0].exterior, table.width_max_m[0]
    corner = edge.project(shapely.Point(-width * np.tan(turn / 2), width))
    route = [edge.interpolate((corner + d) % edge.length).coords[0] for d in np.linspace(-2500, 2500, 41)]
    assert Run(route, axis=axis).pair.check.verdict == "pass"


@pytest.mark.parametrize(("degrees", "kiloamperes"), [(7.4, 4), (7, 25), (15, 10)])
def test_a_wire_that_is_short_beside_its_distance_passes_inside_a_slight_bend(degrees, kiloamperes):
    turn, kind = np.radians(degrees), {"kind": "overhead_concrete"}
    for start in (-20e3, -20.5e3, -21e3):
        axis = [(start, 0), (0, 0), (20e3 * np.cos(turn), 20e3 * np.sin(turn))]
        keys = {"power": POWER | {"fault_current_ka": kiloamperes}, "axis": axis, "rho": 3000}
        table = Run(None, keep_out=kind | {"length_km": 1}, **keys).measures()["keep_out"]
        inwards, ahead = (
            np.array([-np.sin(turn / 2), np.cos(turn / 2)]),
            np.array([np.cos(turn / 2), np.sin(turn / 2)]),
        )
        routes = shapely.linestrings(
            np.geomspace(300, 30e3, 3000)[:, None, None] * inwards + [-500 * ahead, 500 * ahead]
        )
        nearest = routes[~shapely.intersects(metres(table).iloc[0], routes)][0]
        assert Run(list(nearest.coords), telecom=kind, **keys).pair.check.verdict == "pass"


@pytest.mark.parametrize(("half", "centre"), [(500, 2000), (1500, 1000), (2500, 0)])
def test_a_line_that_follows_its_edge_past_a_patch_of_poor_soil_passes(half, centre):
    boxes = [shapely.box(a, -20e3, b, 20e3) for a, b in ((-50e3, -half), (-half, half), (half, 50e3))]
    soil = {"layer": gpd.GeoDataFrame({"RHO": [30, 3000, 30]}, geometry=boxes, crs=PLANE), "column": "RHO"}
    table = Run(None, soil=soil).measures()["keep_out"]
    route = [(x, width_at(table, x)) for x in np.linspace(centre - 2500, centre + 2500, 21)]
    assert Run(route, soil=soil).pair.check.verdict == "pass"


def test_there_is_none_where_the_line_passes_even_underneath():
    weak = Run(None, {"fault_current_ka": 0.2}).measures()
    assert list(weak) == ["keep_out_family"] and not (weak["keep_out_family"].telecom_length_km <= 5).any()
    assert Run(None, {}).measures() == {}


def test_its_area_is_that_of_a_band():
    table = Run(None, axis=[(0, 0), (20e3, 0), (40e3, 5e3)]).measures()["keep_out"]
    assert metres(table).area[0] == approx(2 * table.width_max_m[0] * 40.6e3, rel=0.04)


def test_a_cable_needs_its_test_voltage():
    with pytest.raises(InputError, match="test_voltage_v"):
        Run(None, keep_out={"kind": "cable"})


def test_the_family_is_nested_and_has_the_study_s_own_length():
    tables = Run(None, keep_out={"length_km": 8}).measures()
    family = tables["keep_out_family"]
    assert list(family.telecom_length_km) == approx([1, 5, 8, 20, np.nan], nan_ok=True)
    for width, km in zip(family.width_max_m, [1, 5, 8, 20, 60], strict=True):
        assert 1 <= width / needed_m(7e3 * km * 1e3, 1500) <= 1.03
    assert list(tables["keep_out"].telecom_length_km) == [8]
    assert "up to 20 km" in family.assumption[3] and "any length" in family.assumption[4]


def test_twin_circuits_add():
    axes = {"A": along(0, 0, 60e3), "B": [(0, 0), (100, -30), (59.9e3, -30), (60e3, 0)]}
    table = Run(None, axis=axes).measures()["keep_out"]
    assert 1 <= width_at(table, 30e3) / needed_m(2 * 7e3 * 5000, 1500) <= 1.1


def test_a_line_keeps_its_stated_current_while_its_link_to_a_weak_grid_is_in_doubt():
    axes = {"Stated": along(0, -30e3, 0), "Fed": along(0, 200, 30e3)}
    busbars = {"layer": points((30e3, 0), I1=[1.0]), "levels": "infeed", "single_phase_ka": {"column": "I1"}}
    keys = {"power": POWER | {"voltage_kv": 110}, "axis": axes, "busbars": busbars}
    table = Run(None, **keys).measures()["keep_out"]
    width = width_at(table[table.power == "Stated"], -15e3)
    assert 1 <= width / needed_m(7e3 * 5000, 1500) <= 1.1
    assert Run(along(width, -17.5e3, -12.5e3), **keys).assessment.verdict == "pass"
    assert Run(along(0.8 * width, -17.5e3, -12.5e3), **keys).assessment.verdict == "not_assessed"


def test_the_standing_emf_and_electric_influence_have_corridors_too():
    loaded = {"fault_current_ka": 0.3, "conductors": WIRES, "load_current_a": 1500}
    for power in (loaded, {"neutral": "isolated", "voltage_kv": 35}):
        width = width_at(Run(None, power).measures()["keep_out"], 0)
        verdicts = [Run(along(share * width, 0, 5000), power).assessment.verdict for share in (1, 0.9)]
        assert verdicts == ["pass", "fail"]


def random_grid(seed):
    """A bent line, its continuation, a tap and perhaps a twin; with stated currents, or fed from busbars."""
    rng = np.random.default_rng(seed)
    headings = np.cumsum(rng.uniform(-1.3, 1.3, 6))
    steps = rng.uniform(1e3, 7e3, (6, 1)) * np.column_stack([np.cos(headings), np.sin(headings)])
    xy = np.vstack([[0, 0], steps.cumsum(axis=0)])
    axes = {"A": xy[:5], "B": xy[4:], "Tap": xy[2] + np.cumsum([[0, 0], *rng.normal(0, 4e3, (2, 2))], axis=0)}
    if seed % 4 >= 2:
        axes["Twin"] = np.vstack([xy[0], xy[1:4] + rng.normal(0, rng.choice([40, 800]), 2), xy[4]])
    power = {"voltage_kv": 220, "fault_current_ka": rng.uniform(2, 12), "clearing_time_s": 0.3}
    keys = {"axis": {name: own.tolist() for name, own in axes.items()}, "rho": 10 ** rng.uniform(1.3, 3.3)}
    if seed % 8 in (4, 5):
        keys["axis"] = xy.tolist()
    if seed % 3 == 1:
        keys |= {"keep_out": {"kind": "overhead_concrete"}, "telecom": {"kind": "overhead_concrete"}}
    if seed % 5 == 1:
        boxes = [shapely.box(x, -3e5, x + 4e3, 3e5) for x in np.arange(-120e3, 120e3, 4e3)]
        strips = gpd.GeoDataFrame({"RHO": 10 ** rng.uniform(1.3, 3.3, 60)}, geometry=boxes, crs=PLANE)
        keys["soil"] = {"layer": strips, "column": "RHO"}
    if seed % 2:
        layer = points(xy[0], xy[6], I1=rng.uniform(3, 25, 2))
        keys["busbars"] = {"layer": layer, "levels": "infeed", "single_phase_ka": {"column": "I1"}}
    return keys | {"power": power}


def test_the_corridors_are_the_same_however_the_lines_are_shared_out(monkeypatch):
    def elsewhere(work, shared, jobs):
        counts.append(len(jobs))
        sent = (pickle.loads(pickle.dumps((work, shared, job))) for job in reversed(jobs))
        return iter([pickle.loads(pickle.dumps(work(shared, job))) for work, shared, job in sent][::-1])

    run, counts = Run(None, **random_grid(11)), []
    power, keys = run.assessment.power, run.scene.study.keep_out
    together = keep_out_rows(power, keys, run.engine)
    monkeypatch.setattr("nearline.protection.keep_out._JOB_M", 1)
    apart = keep_out_rows(power, keys, replace(run.engine, workers=elsewhere))
    assert counts == [4] and len(together) > 8
    for first, second in zip(together, apart, strict=True):
        areas = first.pop("geometry"), second.pop("geometry")
        assert first == approx(second) and (areas[0] ^ areas[1]).area < 1e-5 * areas[0].area


@pytest.mark.parametrize(("distance_m", "depth_m"), [(30, 1000), (300, 8000), (1500, 3000), (1500, 600)])
def test_the_tree_of_chords_gives_what_every_metre_of_the_network_adds(distance_m, depth_m):
    rng = np.random.default_rng(0)

    def wavy(start, heading_rad):
        turns = heading_rad + 0.3 * np.sin(np.arange(150) / 9) + rng.normal(0, 0.02, 150)
        return start + np.cumsum([[0, 0], *(200 * np.c_[np.cos(turns), np.sin(turns)])], axis=0)

    axes = {"A": along(0, -20e3, 6000), "B": wavy([6000, 0], 1.2), "C": wavy([6000, 0], -0.9)}
    axes["D"] = np.vstack([[6000, 0], wavy([6000, 4000], 2.8)])
    run = Run(None, axis={name: np.array(xy).tolist() for name, xy in axes.items()})
    (network,) = networks_of(run.assessment.power, run.scene.study.keep_out.line, run.setting)
    legs, route = Legs.of([network]), run.scene.power[0].route
    places_m = 22e3 + 250 * np.arange(GROUP_STEPS)
    middles, ahead = (geocentric(route.at(places_m + on_m)).T[:, None] for on_m in (0, 250))
    figures = (np.array([float(own)]) for own in (250, distance_m, depth_m))
    found = gathered_beside(legs.chords, legs.after, Steps(middles, ahead - middles, *figures, legs.roots))[0]

    def plane(line, chainage_m):
        return line.route.local(route.frame).at(chainage_m) @ [1, 1j]

    ends = [plane(line, np.linspace(0, line.route.length_m, 6000)) for line in run.scene.power]
    at, runs = (
        np.hstack([(own[1:] + own[:-1]) / 2 for own in ends]),
        np.hstack([np.diff(own) for own in ends]),
    )
    centres = plane(run.scene.power[0], places_m)
    heading = np.exp(1j * np.angle(centres[1] - centres[0]))
    directions = heading * np.exp(1j * np.pi * np.arange(8) / 8)
    for column, side in ((2, 1j), (3, -1j)):
        r = np.maximum(np.abs(at - (centres + side * heading * distance_m)[:, None]), distance_m)
        summed = (1 / r - 1 / np.hypot(r, depth_m)) @ np.abs((runs[:, None] / directions).real)
        expected = network.every[0].through * summed.max(axis=1) / np.log1p((depth_m / distance_m) ** 2)
        assert found[:, column] == approx(expected, rel=0.02)


def grazing_routes(area, length_m, count, rng):
    """Straight routes that touch the area from outside, most of them along its edge."""
    routes, edge = [], area.boundary
    for _ in range(200 * count):
        at_m = rng.uniform(0, edge.length)
        first, second = shapely.get_coordinates(edge.interpolate([at_m, at_m + rng.uniform(0, length_m)]))
        step = (second - first) / (np.hypot(*(second - first)) or 1) * length_m
        ends = np.array([first, first + step]) - rng.uniform(0, 1) * step
        out = rng.choice([1, -1]) * step[::-1] * [1, -1] / length_m
        tried = shapely.linestrings(ends + np.geomspace(0.5, length_m / 4, 60)[:, None, None] * out)
        if len(free := tried[~shapely.intersects(area, tried)]) and step.any():
            routes.append(list(free[0].coords))
        if len(routes) == count:
            break
    return routes


def shares_outside(seed, count):
    keys, rng, found = random_grid(seed), np.random.default_rng(seed), []
    run = Run(along(1e3, 0, 100), **keys)
    family, line = run.measures()["keep_out_family"], run.scene.telecom[0]
    for km, own in family.groupby(family.telecom_length_km.fillna(80)):
        for route in grazing_routes(metres(own).union_all(), 1e3 * km, count, rng):
            lonlat = shapely.get_coordinates(gpd.GeoSeries(shapely.LineString(route), crs=PLANE).to_crs(4326))
            (outcome,) = run.engine.outcomes(with_routes(run.scene, {line.name: lonlat}), brief=True)
            found.append((km, outcome.check.verdict, outcome.closed.share))
    return found


@pytest.mark.parametrize(
    "seed", [2, 3, *(pytest.param(k, marks=pytest.mark.slow) for k in (0, 1, *range(4, 13)))]
)
def test_a_straight_route_outside_the_corridor_of_its_length_passes(seed):
    found = shares_outside(seed, count=5)
    assert {verdict for _, verdict, _ in found} == {"pass"}
    assert {km for km, _, _ in found} >= {5, 20, 80}
