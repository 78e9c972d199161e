import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import nearline
from nearline.errors import InputError
from tests import studies
from tests.runs import Run, along, z_ohm_per_m

ROUTE = along(240, 0, 2000)
NAMES = {"power": "P", "telecom": "T"}
WIRES = {"frequency_hz": 800, "current_a": 0.2, "test_length_m": 1000, "test_width_m": 240}


def calibrate(**keys):
    run = Run(ROUTE, measurements=[NAMES | keys])
    return run.measures()["calibrations"].iloc[0], run.warnings


def measured_study(emf_v, fault_ka):
    named, reading = {"name": {"column": "name"}}, {"power": "P", "telecom": "T", "emf_v": emf_v} | WIRES
    power = studies.lines([(-5e3, 0), (15e3, 0)], name=["P"])
    telecom = studies.lines([(0, 240), (10e3, 240)], name=["T"])
    return studies.study(
        power, telecom, named | {"fault_current_ka": fault_ka}, named, 2000, measurements=[reading]
    )


def foster_ohm(live_m, pickup_m, width_m, rho, frequency=800):
    """Foster's closed-form kernel for wires on uniform ground, integrated over both."""
    gamma = np.sqrt(2j * np.pi * frequency * 4e-7 * np.pi / rho)

    def kernel(x):
        r, facing_m = np.hypot(x, width_m), min((live_m + pickup_m) / 2 - x, live_m, pickup_m)
        return facing_m * rho / (2 * np.pi * r**3) * (1 - (1 + gamma * r) * np.exp(-gamma * r))

    return 2 * abs(quad(kernel, 0, (live_m + pickup_m) / 2, complex_func=True)[0])


@pytest.mark.parametrize(("rho", "pickup_m"), [(30, None), (100, 1000), (1000, 5000), (20000, 300)])
def test_test_wires_count_at_their_real_length(rho, pickup_m):
    emf_v = 0.2 * foster_ohm(1000, pickup_m or 2000, 240, rho)
    row, _ = calibrate(**WIRES, emf_v=emf_v, test_pickup_length_m=pickup_m)
    assert row.implied_ohm_m == approx(rho, rel=0.01)


def test_short_test_wires_do_not_hide_a_failing_soil():
    power, reading = {"fault_current_ka": 1.1, "clearing_time_s": 0.3}, NAMES | WIRES | {"emf_v": 0.3275}
    run = Run(along(240, 0, 10e3), power, axis=along(0, -5e3, 15e3), rho=2000, measurements=[reading])
    row = run.measures()["calibrations"].iloc[0]
    assert (row.verdict, row.implied_verdict) == ("pass", "fail")
    assert row.implied_ohm_m == approx(5000, rel=2e-3)
    assert row.implied_emf_v == approx(770 * 10e3 * z_ohm_per_m(240, 5000), rel=2e-3)


@pytest.mark.parametrize(("emf_v", "verdict"), [(0.3275, "not_assessed"), (0.2, "pass")])
def test_a_wire_that_fails_in_the_measured_soil_does_not_pass(emf_v, verdict):
    study = measured_study(emf_v, 1.1)
    result = nearline.run(study)
    assert nearline.Workspace(study).assess().verdict == verdict
    assert (result.verdict, result.pairs.verdict[0], result.telecom_lines.verdict[0]) == (verdict,) * 3


@pytest.mark.parametrize(("emf_v", "holds"), [(0.3275, False), (0.2, True)])
def test_no_design_protects_a_wire_whose_measured_emf_is_higher(emf_v, holds):
    study = measured_study(emf_v, 1.6)
    tables = nearline.run(study).tables
    assert list(tables["telecom_lines"].verdict) == ["fail"]
    assert list(tables["protection"].outcome) == ["protected" if holds else "not_assessed"]
    assert (tables["advice"].verdict == "pass").any() == holds
    assert tables["advice"].works.any() == holds


def test_the_implied_verdict_is_that_of_the_whole_network():
    routes = {"T": along(240, 0, 1000), "Spur": [(500, 240), (500, 260), (2000, 260)]}
    emf_v = 20 * 1000 * z_ohm_per_m(240, 3000)
    run = Run(routes, measurements=[NAMES | {"frequency_hz": 50, "current_a": 20, "emf_v": emf_v}])
    row = run.measures()["calibrations"].iloc[0]
    assert row.implied_verdict == "fail"
    assert row.implied_emf_v == approx(Run(routes, rho=3000).pair.check.value, rel=0.01)


def test_a_long_pickup_wire_that_reads_appendix_4_s_inductance_implies_its_soil():
    row, warnings = calibrate(**WIRES, emf_v=0.2 * 2 * math.pi * 800 * 95.8e-6, test_pickup_length_m=5e4)
    assert (row.assumed_ohm_m, row.implied_ohm_m) == approx((100, 100), rel=5e-3)
    assert row.converted_ohm == approx(2 * math.pi * 50 * 311.5e-6, rel=2e-3)
    assert not row.optimistic and not any("Measurement" in warning for warning in warnings)


@pytest.mark.parametrize("frequency", [50, 800])
@pytest.mark.parametrize("rho", [20, 1500])
def test_a_reading_on_the_pair_recovers_the_true_soil(frequency, rho):
    emf = 20 * 2000 * z_ohm_per_m(240, rho, frequency=frequency)
    row, warnings = calibrate(name="Autumn", frequency_hz=frequency, current_a=20, emf_v=emf)
    assert row.implied_ohm_m == approx(rho, rel=0.03)
    assert row.implied_emf_v == approx(7e3 * 2000 * z_ohm_per_m(240, rho), rel=0.01)
    assert (row.verdict, row.implied_verdict) == ("pass", "fail" if rho > 100 else "pass")
    assert row.optimistic == (rho > 100)
    assert sum("Autumn" in warning for warning in warnings) == 2 * (rho > 100)


def test_only_the_energised_stretch_counts():
    row, _ = calibrate(frequency_hz=50, current_a=20, emf_v=20 * 1000 * z_ohm_per_m(240), to_km=31)
    assert row.implied_ohm_m == approx(100, rel=0.03)


def test_appendix_4_s_own_3_v_fits_no_soil():
    row, warnings = calibrate(**WIRES, emf_v=3)
    assert row.measured_ohm / row.calculated_ohm == approx(15 / foster_ohm(1000, 2000, 240, 100), rel=1e-3)
    assert math.isnan(row.implied_ohm_m) and row.implied_verdict == "not_assessed"
    assert any("No uniform soil" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"telecom": "U"}, "no such line"), ({"to_km": 90}, "60.00 km"), ({"test_width_m": 9}, "both")],
)
def test_a_measurement_that_fits_nothing_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        calibrate(frequency_hz=50, current_a=1, emf_v=1, **keys)
