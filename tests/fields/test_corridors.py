import pickle

import numpy as np
import pytest
import shapely
from scipy.optimize import brentq

from nearline.errors import InputError
from nearline.fields.step import compute_fields
from nearline.workflow.preparation import prepare
from tests.fields.support import (
    CABLE,
    OVERHEAD,
    PHASORS,
    PLANE,
    corridor,
    endless_h,
    flat,
    major_by_time,
    run,
    study,
    summed_h,
    width_at,
)

STRAIGHT = [(-3000, 0), (3000, 0)]
MAGNETIC = {"levels_v_per_m": [], "heights_m": [1.8]}


def endless_width(keys, height, level):
    """The breadth of ground above a level, from formula (Г.1) on a fine grid."""
    x = np.linspace(0, 60 if keys is not CABLE else 8, 24001)
    field = endless_h(keys["conductors"], keys["load_current_a"], x, height)
    major = np.sqrt(((np.abs(field) ** 2).sum(-1) + np.abs((field**2).sum(-1))) / 2)
    return 2 * np.trapezoid(1.0 * (major > level), x)


def right(width):
    return pytest.approx(width, rel=0.01, abs=0.05)


@pytest.mark.parametrize("keys", [CABLE, OVERHEAD], ids=["cable", "overhead"])
def test_a_straight_corridor_has_the_width_of_the_cross_section(keys):
    tables, _ = run({"L": (STRAIGHT, keys)}, levels_v_per_m=[])
    assert tables["field_corridors"].is_valid.all()
    for height in (0.5, 1.5, 1.8):
        for level in (4, 8, 16):
            shape = corridor(tables, level_a_per_m=level, height_m=height)
            for x in (-1999, 0, 1234):
                assert width_at(shape, x) == right(endless_width(keys, height, level))


def test_two_narrow_lobes_just_under_the_peak_are_found():
    keys = {"load_current_a": 1000, "conductors": flat(11.5, 11.23)}
    tables, _ = run({"L": (STRAIGHT, keys)}, levels_a_per_m=[15.5], **MAGNETIC)
    shape = corridor(tables, kind="magnetic")
    assert not shape.intersects(shapely.Point(0, 0))
    assert width_at(shape, 0) == pytest.approx(endless_width(keys, 1.8, 15.5), abs=0.1)


def test_an_electric_corridor_has_the_width_of_one_wire_and_its_image():
    wire = {"voltage_kv": 110, "conductors": [{"phase": "A", "x_m": 0, "y_m": 10, "diameter_mm": 20}]}
    tables, _ = run({"L": (STRAIGHT, wire)}, heights_m=[0], levels_v_per_m=[500])
    charge = 110e3 / np.sqrt(3) / np.log(2 * 10 / 0.01)
    assert width_at(corridor(tables, kind="electric"), 0) == right(2 * np.sqrt(2 * charge * 10 / 500 - 100))


@pytest.mark.parametrize(("lat", "lon"), [(55.7, 37.4), (68, 180)])
def test_a_long_narrow_corridor_is_right_everywhere_and_compact(lat, lon):
    plane = f"+proj=aeqd +lat_0={lat} +lon_0={lon} +datum=WGS84"
    lines = {"L": ([(-50e3, 0), (50e3, 0)], CABLE)}
    tables, _ = run(lines, plane=plane, heights_m=[0.5], levels_a_per_m=[16])
    shape = corridor(tables, plane, kind="magnetic")
    for x in np.linspace(-49e3, 49e3, 23):
        assert width_at(shape, x) == right(1.66)
        assert shape.contains(shapely.box(x, -0.78, x + 1, 0.78))
    assert shapely.get_num_coordinates(shape) < 1500


def assert_edge_is_on_the_level(shape, field, level, inside):
    """Midpoints of the outline, against a field computed without the product."""
    ring = shapely.get_coordinates(shape.boundary.intersection(inside))
    points = shapely.get_coordinates(
        shapely.line_interpolate_point(shape.boundary, shape.boundary.project(shapely.points(ring)) + 0.07)
    )
    assert len(points) > 8
    for xy in points[:: len(points) // 8]:
        around = [field(xy + step) for step in 0.04 * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])]
        assert min(around) < level < max(around)


def test_the_edge_follows_the_field_round_a_bend_and_an_end():
    tables, _ = run({"L": ([(-60, 0), (0, 0), (0, 15)], CABLE)}, heights_m=[0.5], levels_a_per_m=[4])

    def field(xy):
        total = 0
        for c in CABLE["conductors"]:
            x = c["x_m"]
            path = [(-60, -x, -1.6), (x, -x, -1.6), (x, 15, -1.6)]
            total = total + summed_h(path, 1000 * PHASORS[c["phase"]], (*xy, 0.5))
        return major_by_time(total)

    assert_edge_is_on_the_level(corridor(tables, kind="magnetic"), field, 4, shapely.box(-10, -10, 10, 30))


def test_sag_narrows_the_corridor_at_the_towers():
    keys = OVERHEAD | {"conductors": flat(7, 17), "sag_m": 8, "span_m": 300}
    tables, _ = run({"L": ([(-900, 0), (900, 0)], keys)}, levels_a_per_m=[4], **MAGNETIC)
    s = np.linspace(-900, 900, 1801)
    z = 9 + 8 * (2 * (s % 300) / 300 - 1) ** 2

    def excess(y, x):
        paths = {c["phase"]: np.column_stack([s, 0 * s - c["x_m"], z]) for c in keys["conductors"]}
        return (
            major_by_time(sum(summed_h(p, 1000 * PHASORS[n], (x, y, 1.8), 1) for n, p in paths.items())) - 4
        )

    shape = corridor(tables, kind="magnetic")
    for x in (0, 70, 150):
        assert width_at(shape, x) == right(2 * brentq(excess, 5, 40, args=(x,), xtol=0.002))


def test_without_towers_the_wires_hang_at_their_lowest():
    keys = OVERHEAD | {"conductors": flat(7, 17), "sag_m": 8}
    tables, notes = run({"L": (STRAIGHT, keys)}, levels_a_per_m=[8], **MAGNETIC)
    assert width_at(corridor(tables, kind="magnetic"), 0) == right(endless_width(OVERHEAD, 1.8, 8))
    assert any("hang at their lowest" in note for note in notes.assumptions)


def test_a_stretch_takes_its_own_cross_section():
    wide = CABLE | {"conductors": flat(0.9, -1.6)}
    keys = CABLE | {"cross_sections": [{"from_km": 0.4, "to_km": 0.6, "conductors": wide["conductors"]}]}
    tables, _ = run({"L": ([(0, 0), (1000, 0)], keys)}, levels_a_per_m=[8], **MAGNETIC)
    shape = corridor(tables, kind="magnetic")
    assert width_at(shape, 200) == right(0)
    assert width_at(shape, 500) == right(endless_width(wide, 1.8, 8))
    assert tables["field_sections"]["section_id"].tolist() == [1, 2, 1]


def test_the_corridor_widens_where_high_wires_come_down_to_a_cable():
    trench = {"from_km": 0.5, "to_km": 1, "conductors": flat(0.3, -1.6)}
    keys = OVERHEAD | {"conductors": flat(7, 35), "load_current_a": 900, "cross_sections": [trench]}
    points = [(x, y) for x in range(-24, 25, 3) for y in range(-24, 25, 3)]
    tables, _ = run({"L": ([(-500, 0), (500, 0)], keys)}, points, levels_a_per_m=[4], **MAGNETIC)
    found = tables["receptors"]
    inside = found.to_crs(PLANE).within(corridor(tables, kind="magnetic"))
    clear = (found["h_max_a_per_m"] / 4 - 1).abs() > 0.01
    assert inside.sum() > 30 and (inside == (found["h_max_a_per_m"] > 4))[clear].all()


def test_two_lines_exceed_a_level_that_neither_reaches_alone():
    lines = {"N": ([(-500, 0.7), (500, 0.7)], CABLE), "S": ([(-500, -0.7), (500, -0.7)], CABLE)}
    alone, _ = run({"N": lines["N"]}, levels_a_per_m=[10], **MAGNETIC)
    both, notes = run(lines, levels_a_per_m=[10], **MAGNETIC)
    assert corridor(alone, kind="magnetic").is_empty
    assert both["field_corridors"].query("kind == 'magnetic'")["power"].tolist() == ["N, S"]
    assert width_at(corridor(both, kind="magnetic"), 0) > 2
    assert any("worst case" in note for note in notes.assumptions)


def test_crossing_lines_make_one_valid_corridor():
    lines = {"A": ([(-300, 0), (300, 0)], OVERHEAD), "B": ([(-60, -80), (60, 80)], CABLE)}
    tables, _ = run(lines, levels_a_per_m=[4], **MAGNETIC)
    shape = corridor(tables, kind="magnetic")
    assert shape.is_valid and shape.geom_type == "Polygon"
    assert shape.contains(shapely.LineString([(-57, -76), (57, 76)]))


def test_the_dip_between_two_lines_that_cross_a_third_is_left_out():
    lines = {"A": (STRAIGHT, OVERHEAD)} | {f"B{x}": ([(x, -900), (x, 900)], OVERHEAD) for x in (-30, 30)}
    points = [(x, y) for x in range(-24, 25, 8) for y in range(-70, 71, 5)]
    tables, _ = run(lines, points, levels_a_per_m=[8], **MAGNETIC)
    found = tables["receptors"]
    inside = found.to_crs(PLANE).within(corridor(tables, kind="magnetic"))
    clear = (found["h_max_a_per_m"] / 8 - 1).abs() > 0.01
    assert (~inside).sum() > 50 and (inside == (found["h_max_a_per_m"] > 8))[clear].all()


def test_workers_that_share_no_memory_give_the_same_corridors():
    def elsewhere(work, shared, jobs):
        done = [pickle.loads(pickle.dumps((work, shared, job))) for job in reversed(jobs)]
        return reversed([pickle.loads(pickle.dumps(work(shared, job))) for work, shared, job in done])

    routes = {"A": [(-300, 0), (0, 0), (300, 90)], "B": [(-300, 40), (0, 35), (90, -200)]}
    lines = {name: (xy, {"voltage_kv": 500, "load_current_a": 900}) for name, xy in routes.items()}
    prepared = prepare(study(lines), False, lambda *_: None)
    here = compute_fields(prepared.scene, prepared.fields)["field_corridors"]
    there = compute_fields(prepared.scene, prepared.fields, workers=elsewhere)["field_corridors"]
    assert len(here) > 12 and here.to_wkb().equals(there.to_wkb())


@pytest.mark.parametrize(("kv", "gap"), [(220, 0), (330, 20), (400, 30), (500, 30), (750, 40), (1150, 55)])
def test_the_sanitary_gap_runs_from_the_outer_wire(kv, gap):
    keys = {
        "voltage_kv": kv,
        "conductors": flat(11.5, 12, diameter_mm=27, bundle_count=3, bundle_spacing_m=0.4),
    }
    tables, _ = run({"L": (STRAIGHT, keys)}, levels_v_per_m=[])
    assert width_at(corridor(tables, kind="sanitary_gap"), 0) == pytest.approx(
        gap and 2 * (11.7 + gap), abs=0.1
    )


def test_a_cables_zone_runs_one_metre_from_its_outer_surface():
    tables, _ = run({"L": (STRAIGHT, CABLE | {"conductors": flat(0.64, -2, diameter_mm=150)})})
    assert width_at(corridor(tables, kind="cable_zone"), 0) == pytest.approx(2 * 1.715, abs=0.01)


@pytest.mark.parametrize("kind", ["overhead", "cable"])
def test_a_voltage_and_a_load_give_a_corridor_marked_typical(kind):
    tables, notes = run({"L": ([(0, 0), (300, 0)], {"kind": kind, "voltage_kv": 110, "load_current_a": 900})})
    corridors = tables["field_corridors"]
    assert corridors["typical"].all() and 4 in corridors["level_a_per_m"].to_numpy()
    assert any("typical" in note for note in notes.assumptions)


def test_too_many_samples_are_refused_before_any_work():
    keys = OVERHEAD | {"conductors": flat(7, 40), "sag_m": 30, "span_m": 10}
    with pytest.raises(InputError, match="limit is 500,000,000"):
        run({"L": ([(0, 0), (250e3, 0)], keys)}, heights_m=list(range(20)))


def test_a_level_that_is_exceeded_for_miles_is_refused():
    with pytest.raises(InputError, match="Raise the level"):
        run({"L": (STRAIGHT, OVERHEAD)}, levels_a_per_m=[1e-5])


def test_a_stretch_past_the_end_is_refused():
    keys = CABLE | {"cross_sections": [{"from_km": 400, "to_km": 600, "typical_layout": "ducts"}]}
    with pytest.raises(InputError, match="from_km = 400"):
        run({"L": (STRAIGHT, keys)})
