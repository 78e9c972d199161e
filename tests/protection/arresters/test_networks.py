"""Designs on branching wires and for linked power lines, held against independent circuits."""

from pathlib import Path

import numpy as np
import pytest

import nearline
from tests.protection.arresters.circuits import Circuit, beside
from tests.studies import carson, lines, points, run

CASES = Path(__file__).parent / "cases"
NAMED = {"name": {"column": "NAME"}}
KA = 0.7 * 1000


def case(name, tmp_path, more=""):
    text = (CASES / name / "study.toml").read_text() + more
    for file in (CASES / name).iterdir():
        (tmp_path / file.name).write_text(text if file.suffix == ".toml" else file.read_text())
    return nearline.load_study(tmp_path / "study.toml")


def straight(result, length_m, name=None):
    """Nodes every 200 m and at the sites of one line, and those sites."""
    sites = result.arresters.query("telecom == @name") if name else result.arresters
    x = np.union1d(
        np.linspace(0, length_m, int(length_m / 200) + 1), sites.chainage_m.round().clip(0, length_m)
    )
    return x, Circuit.line(x, sites.chainage_m, sites.earthing_ohm)


def test_twin_circuits_that_feed_one_fault_pass_in_ngspice(tmp_path):
    result = nearline.run(case("arresters-double-circuit", tmp_path))
    (row,) = result.protection.itertuples()
    assert row.outcome == "protected"
    x, circuit = straight(result, 20e3)
    near, far = (abs(carson(width_m)) for width_m in (300, 330))
    # A fault on the far busbar, and faults on either circuit that the other feeds from that busbar.
    rows_v = [(near + far) * 3 * KA * np.diff(x)]
    for own, other in ((near, far), (far, near)):
        rows_v += list(beside(x, own, 3 * KA, 3 * KA, x) + other * 3 * KA * np.diff(x))
    assert 800 < circuit.worst_by_ngspice(rows_v, tmp_path) <= row.after_v <= 1000


def test_a_branch_is_designed_with_its_main_line_and_passes_in_ngspice(tmp_path):
    # The branch leaves at km 6, crosses to the other side of the power line, and runs on for 9 km.
    routes = lines([(0, 200), (12e3, 200)], [(6e3, 200), (6e3, -300), (15e3, -300)], NAME=["Main", "Branch"])
    result = run([(0, 0), (20e3, 0)], routes, {"fault_current_ka": 3}, NAMED, method="rules")
    assert result.protection.outcome.tolist() == ["protected"] * 2
    (x, main), (y, branch) = straight(result, 12e3, "Main"), straight(result, 9.5e3, "Branch")
    joined = np.append(np.searchsorted(x, 6e3), len(x) + np.arange(len(y) - 1))
    circuit = Circuit(
        np.append(main.start, joined[branch.start]),
        np.append(main.end, joined[branch.end]),
        np.append(main.length_m, branch.length_m),
        main.earthings | {joined[node]: ohm for node, ohm in branch.earthings.items()},
    )
    faults_m, along_m = np.linspace(0, 16e3, 81), np.maximum(y + 5.5e3, 6e3)
    rows_v = [
        np.hstack(
            [
                beside(at_m, abs(carson(width_m)), *amperes, faults_m)
                for at_m, width_m in ((x, 200), (along_m, 300))
            ]
        )
        for amperes in 3 * KA * np.array([(1, 1), (1, 0), (0, 1)])
    ]
    found_v = result.protection.after_v.max()
    assert 0.95 * found_v < circuit.worst_by_ngspice(np.vstack(rows_v), tmp_path) <= found_v <= 1000


def test_a_fault_on_a_tap_is_designed_for_with_the_main_line_that_feeds_it():
    # The main line turns away at km 7 and its tap carries on, so a fault on the tap acts along all 14 km.
    power = lines([(0, 0), (7e3, 0), (7e3, -9e3)], [(7e3, -50), (14e3, -50)])
    keys = {"fault_current_ka": 3, "fed_from": "start", "voltage_kv": 110, "neutral": "earthed"}
    result = run(power, [(0, 200), (14e3, 200)], keys, method="rules")
    assert result.protection.outcome.tolist() == ["protected"]
    x, circuit = straight(result, 14e3)
    ohm_per_m = np.where(x[1:] <= 7e3, abs(carson(200)), abs(carson(250)))
    assert (
        circuit.envelopes(beside(x, ohm_per_m, 3 * KA, 0, x))[0].max() <= result.protection.after_v[0] <= 1000
    )


def test_a_wire_that_doubles_back_gets_arresters_that_hold_at_the_bend(tmp_path):
    result = nearline.run(case("doubles-back", tmp_path))
    (row,) = result.protection.itertuples()
    assert (row.outcome, row.before_v) == ("protected", pytest.approx(4565, rel=0.01))
    x, circuit = straight(result, 12.1e3)
    along_m = np.minimum(np.minimum(x, 6e3), 12.1e3 - x)
    ohm_per_m = np.where(x[1:] <= 6e3, carson(200), carson(300))
    faults_m = np.linspace(0, 6e3, 31)
    rows_v = np.vstack([beside(along_m, ohm_per_m, 10 * KA, after_a, faults_m) for after_a in (0, 10 * KA)])
    assert circuit.envelopes(rows_v)[0].max() <= row.after_v <= 1000


def test_earthings_that_can_be_built_do_better_than_13_sites_with_801_rods(tmp_path):
    result = nearline.run(case("earthings-too-low", tmp_path, "\n[arresters]\nmax_rods_per_site = 100\n"))
    (row,), sites = result.protection.itertuples(), result.arresters
    assert row.outcome == "protected"
    assert row.sites <= 13
    assert row.rods == sites.rods.sum() <= 801
    assert sites.rods.max() <= 100
    assert result.arrester_options.query("chosen").rods.tolist() == [row.rods]
    half_m = sites.electrode_extent_m.to_numpy() / 2
    assert np.all(half_m[:-1] + half_m[1:] < np.diff(sites.chainage_m))


def test_twin_circuits_of_a_grid_are_designed_for_with_either_one_out():
    power = lines([(0, 0), (20e3, 0)], [(0, -30), (20e3, -30)], NAME=["A", "B"])
    keys = NAMED | {"fault_current_ka": None, "voltage_kv": 220, "neutral": "earthed"}
    keys |= {"z1_ohm_per_km": [0.08, 0.42], "z0_ohm_per_km": [0.25, 1.25]}
    busbars = {"layer": points((0, -15), (20e3, -15), KA=[6, None]), "levels": "infeed"}
    busbars["single_phase_ka"] = {"column": "KA"}
    result = run(power, [(0, 200), (20e3, 200)], keys, method="rules", busbars=busbars)
    assert result.protection.outcome.tolist() == ["protected"]
    # With B out, A alone carries 3E/(2Z₁ + Z₀) to each fault.
    x, circuit = straight(result, 20e3)
    volts = 1.1 * 220e3 / np.sqrt(3)
    source_ohm = 3 * volts / 6e3 * np.exp(1j * np.arctan(15))
    amperes = 0.7 * abs(3 * volts / (source_ohm + (0.41 + 2.09j) * x / 1000))
    highest_v = circuit.envelopes(beside(x, abs(carson(200)), np.c_[amperes], 0, x))[0].max()
    assert 700 < highest_v <= result.protection.after_v[0] <= 1000


def test_a_ring_gets_sites_although_it_has_no_end():
    ring = [(0, 200), (9e3, 200), (9e3, 260), (0, 260), (0, 200)]
    result = run([(0, 0), (9e3, 0)], ring, {"fault_current_ka": 3}, method="rules")
    (row,) = result.protection.itertuples()
    assert (row.outcome, row.sites >= 2, row.after_v <= 1000) == ("protected", True, True)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_design_on_a_random_network_passes_when_it_is_checked_as_built(seed):
    rng = np.random.default_rng(seed)
    main = np.column_stack([np.linspace(0, 15e3, 5), rng.uniform(100, 600, 5)])
    # A spur, a line that may be linked across a gap, and a loop.
    spur, beyond = [main[1], main[1] + (3e3, 900)], [main[4] + (80, 0), main[4] + (4e3, -200)]
    wires = lines(main, spur, beyond, [main[2], (9e3, 1500), main[3]], NAME=list("ABCD"))
    power = lines([(0, 0), (8e3, 0), (20e3, -300)], [(8e3, 0), (9e3, -500), (18e3, -900)])
    keys = {"fault_current_ka": rng.uniform(2.5, 5), "voltage_kv": 110, "neutral": "earthed"}
    designed = run(power, wires, keys, NAMED, method="rules")
    assert set(designed.protection.outcome) == {"protected"}
    existing = {"layer": designed.arresters, "earthing_ohm": {"column": "earthing_ohm"}}
    checked = run(
        power, wires, keys, NAMED, method="rules", arresters={"existing": existing, "add_sites": False}
    )
    assert set(checked.protection.outcome) == {"protected"}
    assert len(checked.arresters) == len(designed.arresters)


@pytest.mark.slow
def test_a_design_of_many_sites_passes_an_independent_circuit():
    result = run([(0, 0), (130e3, 0)], [(0, 200), (130e3, 200)], {"fault_current_ka": 6}, method="rules")
    (row,) = result.protection.itertuples()
    assert (row.outcome, row.sites > 40) == ("protected", True)
    at_m = result.arresters.chainage_m.to_numpy().round()
    x = np.union1d([0, 130e3, *at_m], (at_m[1:] + at_m[:-1]) / 2)
    circuit = Circuit.line(x, at_m, result.arresters.earthing_ohm)
    highest_v = circuit.envelopes(beside(x, abs(carson(200)), 6 * KA, 6 * KA, x[::3]))[0].max()
    assert 0.9 * row.after_v < highest_v <= row.after_v <= 1000
