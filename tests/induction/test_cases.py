"""Networks that pass falsely when judged pair by pair. The true figures are from a brute-force integral."""

import shutil
import tomllib
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
from pytest import approx

import nearline
from nearline.messages import Notes
from nearline.workflow.running import withheld

CASES = Path(__file__).parents[1] / "cases/networks"


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(case, file="study.toml", **keys):
        monkeypatch.chdir(CASES / case)
        return nearline.run(nearline.Study(**(tomllib.loads(Path(file).read_text("utf-8")) | keys)))

    return run


def answered(result, answer):
    return {"layer": result.doubts.assign(answer=answer)}


@pytest.mark.parametrize(("case", "true_v"), [("series-substation", 1936), ("double-circuit", 1873)])
def test_a_fault_is_fed_along_other_lines(run, case, true_v):
    (line,) = run(case, "network.toml").telecom_lines.itertuples()
    assert (line.verdict, line.emf_v) == ("fail", approx(true_v, rel=0.03))

    stated = run(case)
    assert (stated.verdict, set(stated.doubts.side)) == ("not_assessed", {"power"})
    assert run(case, links=answered(stated, "apart")).verdict == "pass"
    bounded = run(case, links=answered(stated, "joined"))
    (line,) = bounded.telecom_lines.itertuples()
    assert (line.verdict, len(bounded.doubts)) == ("not_assessed", 0)
    assert line.emf_alone_v < 1500 < true_v <= line.emf_bound_v == line.emf_v
    assert "busbars" in line.reason


@pytest.mark.parametrize(
    ("case", "doubts", "apart_v", "true_v", "verdict"),
    [
        ("tap-gap", 1, 1288, 2431, "not_assessed"),
        ("different-names", 5, 1359, 8079, "fail"),
        ("gap-150m", 1, 1393, 2849, "fail"),
        ("branch-gap", 1, 1359, 2519, "fail"),
    ],
)
def test_a_doubt_withholds_a_pass_until_it_is_answered(run, case, doubts, apart_v, true_v, verdict):
    asked = run(case)
    assert (set(asked.telecom_lines.verdict), len(asked.doubts)) == ({"not_assessed"}, doubts)
    assert asked.doubts.value_apart.max() == approx(apart_v, rel=0.01)
    assert run(case, links=answered(asked, "apart")).verdict == "pass"
    joined = run(case, links=answered(asked, "joined"), method="integral")
    assert set(joined.telecom_lines.verdict) == {verdict}
    assert list(joined.telecom_lines.emf_v) == approx([true_v] * len(joined.telecom_lines), rel=0.01)
    assert (len(joined.doubts), list(joined.links.answer)) == (0, ["joined"] * doubts)


def test_a_gap_in_a_track_gives_what_the_whole_track_gives(run):
    asked = run("gpx-gap-in-track")
    assert asked.verdict == "not_assessed"
    joined, clean = run("gpx-gap-in-track", links=answered(asked, "joined")), run("gpx-gap-in-track/clean")
    assert (joined.verdict, joined.pairs.emf_v[0]) == ("fail", approx(clean.pairs.emf_v[0], rel=0.005))


def test_the_written_layer_of_doubts_is_answered_and_given_back(tmp_path):
    folder = shutil.copytree(CASES / "branch-gap", tmp_path / "case")
    nearline.run(nearline.load_study(folder / "study.toml")).write(folder / "out", crs="EPSG:28407")
    doubts = gpd.read_file(folder / "out/results.gpkg", layer="doubts")
    doubts.assign(answer="Joined").to_file(folder / "answers.gpkg")
    with (folder / "study.toml").open("a") as file:
        file.write('\n[links]\nlayer = "answers.gpkg"\n')
    assert nearline.run(nearline.load_study(folder / "study.toml")).verdict == "fail"


@pytest.mark.parametrize(
    ("case", "method", "check", "true_v", "limit_v"),
    [
        ("branch-standing", "integral", "standing", 98, 60),
        ("doubles-back", "integral", "earth_fault", 4565, 1500),
        ("asymmetric-earth-fault", "integral", "earth_fault", 1660, 750),
        ("long-cable-middle", "integral", "asymmetric", 50.7, 36),
        ("end-effect-doubled", "rules", "earth_fault", 907, 750),
    ],
)
def test_it_fails(run, case, method, check, true_v, limit_v):
    result = run(case, method=method)
    row = result.checks.query("case == @check").iloc[0]
    assert set(result.telecom_lines.verdict) == {row.verdict} == {"fail"}
    assert (row.value, row.limit) == (approx(true_v, rel=0.005), limit_v)


def test_the_worst_points_are_the_bend_and_the_middle_of_a_long_cable(run):
    bend = run("doubles-back").worst_points.query("role != 'fault'")
    assert list(bend.chainage_m) == approx([0, 6000], abs=110)
    peak = run("long-cable-middle").worst_points.query("role == 'wire_to'")
    assert min(abs(peak.chainage_m.item() - at_m) for at_m in (74.5e3, 160e3 - 74.5e3)) < 1e3


def test_feeders_of_one_isolated_network_add_up(run):
    asked = run("isolated-one-network")
    assert (asked.verdict, list(asked.doubts.unit)) == ("not_assessed", ["mA"])
    joined = run("isolated-one-network", links=answered(asked, "joined"))
    found = joined.checks.groupby("case").value.max().to_dict()
    assert found == approx({"body_current": 16.9, "wire_potential": 299}, rel=0.03)
    assert joined.verdict == "fail"


def test_each_isolation_site_cuts_its_own_wire(run):
    result = run("isolation-shared-route")
    assert sorted(result.telecom_lines.name) == [f"{wire} [{k}]" for wire in "AB" for k in range(1, 6)]
    assert result.verdict == "pass"


def test_a_flaw_that_withholds_every_pass_withholds_that_of_advice_too():
    notes = Notes()
    notes.withhold("networks.nothing_near")
    advice = pd.DataFrame({"works": [True, False], "verdict": ["pass", "fail"]})
    held = withheld({"advice": advice}, notes)["advice"]
    assert list(held.verdict) == ["not_assessed", "fail"]
    assert held.works.isna().tolist() == [True, False]


def test_a_flaw_that_withholds_every_pass_withholds_plans_too():
    notes = Notes()
    notes.withhold("networks.nothing_near")
    plans = pd.DataFrame({"network": [1, 1], "outcome": ["protected", "not_protected"]})
    held = withheld({"protection_plans": plans}, notes)["protection_plans"]
    assert list(held.outcome) == ["not_assessed", "not_protected"]
