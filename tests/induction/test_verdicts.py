"""Limits, currents and screening."""

import numpy as np
import pytest

import nearline
from tests.studies import carson, lines, pair, run

AXIS, BESIDE = [(0, 0), (20000, 0)], [(8000, 100), (12000, 100)]
OHM = abs(carson(100)) * 4000
CABLE = {"kind": "cable", "test_voltage_v": 1800}


@pytest.mark.parametrize(
    ("kind", "limits"),
    [
        ("overhead_wood", [2000, 1500, 1500, 1000, 750, 750, 750]),
        ("overhead_concrete", [320, 240, 240, 160, 120, 120, 120]),
    ],
)
def test_table_2_1_by_clearing_time(kind, limits):
    times = [0.15, 0.16, 0.3, 0.6, 0.61, 5, None]
    power = lines(*([(0, y), (1000, y)] for y in range(0, 700, 100)), time=times, name=list("abcdefg"))
    keys = {"clearing_time_s": {"column": "time"}, "name": {"column": "name"}, "fault_current_ka": 0.01}
    assert (
        list(run(power, [(0, 900), (1000, 900)], keys, {"kind": kind}).pairs.sort_values("power").limit_v)
        == limits
    )


@pytest.mark.parametrize(
    ("telecom", "limit"),
    [
        (CABLE, 1800),
        (CABLE | {"kind": "city_cable"}, 1800),
        (CABLE | {"remote_feeding": "wire_wire", "remote_feeding_v": 450}, 1800),
        (CABLE | {"remote_feeding": "wire_earth_dc", "remote_feeding_v": 450}, 1800 - 450 / 2**0.5),
        (CABLE | {"remote_feeding": "earthed_pole_dc", "remote_feeding_v": 450}, 1800 - 450 / 2**0.5),
        (CABLE | {"remote_feeding": "earthed_midpoint_ac", "remote_feeding_v": 450}, 1575),
        (
            {"remote_feeding": "wire_earth_dc", "remote_feeding_v": 400, "test_voltage_v": 1000},
            1000 - 400 / 2**0.5,
        ),
        ({"kind": "block_signalling"}, 60),
    ],
)
def test_table_2_1_by_kind(telecom, limit):
    assert pair(AXIS, BESIDE, {"fault_current_ka": 0.01}, telecom).limit_v == pytest.approx(limit)


@pytest.mark.parametrize(
    ("telecom", "hours", "limit"),
    [
        ({}, None, 60),
        ({}, 1, 120),
        ({}, 2, 60),
        ({"kind": "overhead_concrete"}, 1, 70),
        ({"kind": "overhead_concrete"}, 3, 36),
        (CABLE, 1, 70),
        (CABLE, 3, 36),
        (CABLE | {"working_voltage_v": 450}, 3, 450),
        (
            CABLE
            | {"working_voltage_v": 450, "remote_feeding": "earthed_midpoint_ac", "remote_feeding_v": 300},
            3,
            300,
        ),
        ({"kind": "block_signalling"}, None, 30),
    ],
)
def test_asymmetric_operation(telecom, hours, limit):
    power = {"fault_current_ka": 0.01, "asymmetric_current_a": 150, "asymmetric_duration_h": hours}
    found = pair(AXIS, BESIDE, power, telecom)
    assert (found.case, found.limit_v) == ("asymmetric", limit)
    assert found.emf_rules_v == pytest.approx(150 * OHM, rel=3e-3)
    assert found.verdict == ("fail" if limit < 150 * OHM else "pass")


@pytest.mark.parametrize(
    "telecom",
    [
        {"kind": "cable"},
        CABLE | {"remote_feeding": "wire_earth_dc"},
        CABLE | {"remote_feeding_v": 450},
        CABLE | {"remote_feeding": "wire_earth_dc", "remote_feeding_v": 4500},
        {"remote_feeding": "wire_earth_dc", "remote_feeding_v": 400},
    ],
)
def test_a_missing_figure_is_never_a_pass(telecom):
    found = pair(AXIS, BESIDE, {"fault_current_ka": 0.01}, telecom)
    assert found.verdict == "not_assessed"
    assert "_v" in found.reason or "remote_feeding" in found.reason


def test_a_line_without_a_current_is_not_assessed():
    power = lines(AXIS, [(0, 5000), (20000, 5000)], ka=[0.1, None])
    result = run(power, BESIDE, {"fault_current_ka": {"column": "ka"}})
    assert (list(result.pairs.verdict), result.verdict) == (["not_assessed", "pass"], "not_assessed")
    with pytest.raises(nearline.InputError, match="fault_current_ka"):
        run(AXIS, BESIDE, {"fault_current_ka": None})


def test_a_users_norm(tmp_path):
    norm = tmp_path / "norm.toml"
    norm.write_text(
        'name = "Ours"\ncurrent_factor = 1\n[[limits]]\ncase = "earth_fault"\nkinds = ["overhead_wood"]\n'
        "up_to_s = [0.2, 0.5]\nlimits_v = [1030, 650]\n"
    )
    found = pair(AXIS, BESIDE, {"fault_current_ka": 1}, norm=norm)
    assert (found.limit_v, found.clause, found.verdict) == (650, "Ours", "pass")
    assert found.emf_rules_v == pytest.approx(1000 * OHM, rel=3e-3)
    assert (
        pair(AXIS, BESIDE, {"fault_current_ka": 1, "clearing_time_s": 1}, norm=norm).verdict == "not_assessed"
    )
    assert pair(AXIS, BESIDE, {"fault_current_ka": 1}, CABLE, norm=norm).verdict == "not_assessed"


def fault_table(tmp_path, rows):
    path = tmp_path / "faults.csv"
    path.write_text("km,from_start_ka,from_end_ka\n" + rows)
    return {"fault_current_ka": None, "fault_currents": path}


def test_a_table_of_currents(tmp_path):
    found = pair(AXIS, BESIDE, fault_table(tmp_path, "20,2,12\n0,10,2\n"), method="rules")
    assert (found.worst_fault_km, found.fed_from) == (pytest.approx(8, abs=0.01), "end")
    assert found.emf_v == pytest.approx(0.7 * 6000 * OHM, rel=3e-3)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("0,10,2\n12,2,12\n", "covers km 0 to 12"),
        ("0,10000,2000\n20,2000,12000\n", "row 2: from_start_ka"),
        ("0,10,2\n20,,12\n", "row 3: from_start_ka is empty"),
        ("0,10,2\n0,9,2\n20,2,12\n", "stands twice"),
        ("0,0,0\n20,0,0\n", "no end feeds"),
    ],
)
def test_a_bad_table_is_named(tmp_path, rows, cause):
    with pytest.raises(nearline.InputError, match=cause):
        run(AXIS, BESIDE, fault_table(tmp_path, rows))


def test_fault_levels_on_a_line_fed_from_one_end():
    source = {"single_phase_ka": 10, "x_over_r": 1e6}
    levels = {"start": source, "z1_ohm_per_km": [0, 0.4], "z0_ohm_per_km": [0, 1.3], "voltage_factor": 1}
    found = pair(
        AXIS, BESIDE, {"fault_current_ka": None, "voltage_kv": 110, "fault_levels": levels}, method="rules"
    )
    phase_v = 110e3 / 3**0.5
    assert found.worst_fault_km == pytest.approx(12, abs=0.01)
    assert found.emf_v == pytest.approx(
        0.7 * OHM * phase_v / (phase_v / 10e3 + 12 * (2 * 0.4 + 1.3) / 3), rel=3e-3
    )


@pytest.mark.parametrize(
    ("material", "size", "factor"),
    [
        ("steel", 70, 0.95),
        ("steel", 120, 0.9),
        ("non_ferrous", 95, 0.65),
        ("non_ferrous", 150, 0.55),
        ("steel", 35, 1),
    ],
)
def test_table_2_6_multiplies_with_the_given_factors(material, size, factor):
    power = {"earth_wire": material, "earth_wire_mm2": size, "screening_factor": 0.5, "fault_current_ka": 1}
    screened, bare = (
        pair(AXIS, BESIDE, power, {"screening_factor": 0.8}),
        pair(AXIS, BESIDE, {"fault_current_ka": 1}),
    )
    assert screened.emf_rules_v == pytest.approx(700 * OHM * factor * 0.4, rel=3e-3)
    assert screened.emf_integral_v == pytest.approx(bare.emf_integral_v * factor * 0.4)


@pytest.mark.parametrize(
    ("y", "tracks", "electrified", "factor"),
    [
        (130, 1, False, 0.9),
        (130, 2, True, 0.46),
        (-30, 1, True, 0.56),
        (180, 2, False, 0.9),
        (-80, 2, True, 0.7),
        (220, 2, True, 1),
    ],
)
def test_table_2_5_where_the_rails_run_alongside(y, tracks, electrified, factor):
    rails = lines([(0, y), (10000, y)], [(11000, -900), (11000, 900)])
    railway = {"layer": rails, "tracks": tracks, "electrified": electrified}
    found = pair(AXIS, BESIDE, {"fault_current_ka": 1}, railway=railway)
    assert found.emf_rules_v == pytest.approx(700 * OHM * (1 + factor) / 2, rel=5e-3)
    assert found.emf_integral_v == pytest.approx(found.emf_rules_v, rel=0.03)


def test_a_described_earth_wire_replaces_the_table():
    wire = {"x_m": 0, "y_m": 22, "resistance_ohm_per_km": 0.3, "diameter_mm": 14}
    found = pair(AXIS, BESIDE, {"earth_wires": [wire], "earth_wire": "steel", "fault_current_ka": 1})
    own = 0.3e-3 + carson(0.007 * np.exp(-0.25), 100, 22, 22)
    left = carson(100) - carson(0, 100, 15, 22) / own * carson(100, 100, 22, 6)
    assert found.emf_rules_v == pytest.approx(700 * abs(left) * 4000, rel=3e-3)


def test_the_fault_is_put_on_the_nearest_phase():
    conductors = [{"phase": phase, "x_m": x, "y_m": 15} for phase, x in zip("ABC", (-12, 0, 12), strict=True)]
    found = pair(AXIS, [(8000, 30), (12000, 30)], {"conductors": conductors, "fault_current_ka": 1})
    assert found.phase_x_m == -12
    assert found.emf_rules_v == pytest.approx(700 * abs(carson(18)) * 4000, rel=3e-3)


def test_the_larger_method_governs_and_a_split_is_flagged():
    result = run([(0, 0), (4000, 0)], [(4010, 20), (8000, 20)], {"fault_current_ka": 30}, soil=3000)
    (found,) = result.pairs.itertuples()
    assert found.emf_rules_v < found.limit_v < found.emf_integral_v == pytest.approx(found.emf_v, rel=1e-12)
    assert (found.verdict, found.methods_disagree) == ("fail", True)
    assert any("disagree" in warning for warning in result.warnings)


def test_earth_potential_is_reported_apart():
    expected = 100 * 20e3 / (2 * np.pi * 100)
    assert pair(AXIS, BESIDE).earth_potential_v == pytest.approx(expected, rel=2e-3)


def test_currents_from_both_ends_add_inside_a_hairpin(tmp_path):
    """With the fault at the tip, both currents run the same way past the telecom line."""
    hairpin, between = [(0, 0), (6000, 0), (6000, 600), (0, 600)], [(1000, 300), (5000, 300)]
    one_arm = 0.7 * 4000 * abs(carson(300)) * 4000
    result = run(hairpin, between, fault_table(tmp_path, "0,4,4\n12.6,4,4\n"))
    (found,) = result.pairs.itertuples()
    assert (found.verdict, found.rules_fed_from) == ("fail", "both_sides")
    assert found.emf_rules_v == pytest.approx(2 * one_arm, rel=3e-3) == result.sections.emf_v.sum()
    either = run(hairpin, between, {"fault_current_ka": 4})
    assert either.pairs.emf_rules_v[0] == pytest.approx(one_arm, rel=3e-3)
    assert (either.verdict, "both ends at once" in either.pairs.reason[0]) == ("not_assessed", True)


def test_earth_wires_are_not_credited_where_they_are_not():
    layer = {"earth_wires": [{"x_m": 0, "y_m": 22, "resistance_ohm_per_km": 0.3}], "fault_current_ka": 1}
    bare = pair(AXIS, BESIDE, layer | {"name": "L", "lines": {"L": {"earth_wire": "none"}}})
    assert bare.emf_rules_v == pytest.approx(700 * OHM, rel=3e-3)
    assert pair(AXIS, BESIDE, layer | {"kind": "cable"}).emf_rules_v == pytest.approx(700 * OHM, rel=0.01)
