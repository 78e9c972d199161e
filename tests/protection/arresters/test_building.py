"""What can be built, and what is cheapest."""

from itertools import combinations, product

import numpy as np
import pytest

from nearline.physics.arresters.wire import States
from nearline.protection.arrester_ground import Basis
from nearline.protection.arrester_network import protect
from nearline.workflow.preparation import prepare
from tests.studies import points, run, study

POWER, TELECOM = [(0, 0), (12e3, 0)], [(0, 200), (12e3, 200)]
THIN_TOPSOIL = {"topsoil_ohm_m": 30, "topsoil_thickness_m": 1.5}


def built(soil=100, telecom=None, ka=3, **arresters):
    return run(POWER, TELECOM, {"fault_current_ka": ka}, telecom, soil, method="rules", arresters=arresters)


def rods_ohm(count, ohm_m):
    """Dwight's rod of 5 m by 16 mm, and its neighbours 10 m apart."""
    return np.array(
        [ohm_m / (10 * np.pi * n) * (np.log(2500) - 1 + sum(1 / np.arange(2, n + 1))) for n in count]
    )


def test_in_poor_soil_sites_are_added_before_any_takes_too_many_rods():
    good, poor = (built(topsoil_ohm_m=ohm_m, max_rods_per_site=20).arresters for ohm_m in (30, 1500))
    assert len(poor) > len(good)
    assert poor.rods.max() <= 20
    rods = poor[poor.electrode == "rods"]
    assert np.all(rods_ohm(rods.rods, 1500) <= rods.earthing_ohm)
    assert poor.highest_topsoil_ohm_m.isna().all()


def test_where_nothing_can_be_built_the_reason_has_its_figures():
    result = built(topsoil_ohm_m=20000, ka=6, max_earthing_ohm=1000)
    (row,) = result.protection.itertuples()
    assert row.outcome == "not_protected"
    assert "in soil of 20000 Ω·m" in row.reason
    assert "arresters" not in result.tables


def test_each_site_can_be_built_up_to_the_topsoil_that_it_states():
    sites = built().arresters
    assert rods_ohm([50], 1)[0] * sites.highest_topsoil_ohm_m.to_numpy() == pytest.approx(
        sites.earthing_ohm, rel=0.01
    )


@pytest.mark.parametrize(
    ("soil", "keys", "electrode"),
    [
        (30, {"topsoil_ohm_m": 3000, "topsoil_thickness_m": 10}, "deep_electrodes"),
        (
            {"resistivity_ohm_m": 3000, "top_thickness_m": 10, "deep_resistivity_ohm_m": 30},
            {},
            "deep_electrodes",
        ),
        (1000, THIN_TOPSOIL | {"max_strip_m": 500, "prices": {"strip_per_m": 0.08}}, "strip"),
    ],
)
def test_two_layer_soil_chooses_the_electrode(soil, keys, electrode):
    assert set(built(soil, ka=4, **keys).arresters.electrode) == {electrode}


def test_an_arrester_is_held_against_its_rating():
    wires = {"copper_wires": 2}
    result = built(telecom=wires, ka=5)
    sites = result.arresters
    assert sites.arrester_current_a.to_numpy() == pytest.approx(sites.current_a / 2)
    assert sites.arrester_rating_a.to_numpy() == pytest.approx(30 * np.sqrt(10 / 0.3))
    assert sites.overloaded.tolist() == (sites.arrester_current_a > 173.2).tolist()
    assert sites.overloaded.any() == any("carry more" in warning for warning in result.warnings)
    (row,) = built(telecom=wires, arrester_rating_a=5).protection.itertuples()
    assert (row.outcome, "rated for 5 A" in row.reason) == ("not_protected", True)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
def test_no_layout_on_a_few_poles_is_cheaper(seed):
    rng = np.random.default_rng(seed)
    poles_m = np.linspace(0, 10e3, 6) + np.append(0, rng.uniform(-600, 600, 5)).clip(max=[0, *[600] * 4, 0])
    keys = {"poles": {"layer": points(*((x, 200) for x in poles_m))}, "topsoil_ohm_m": rng.uniform(30, 70)}
    keys |= {
        "max_rods_per_site": 5,
        "max_deep_per_site": 0,
        "max_strip_m": 0,
        "prices": {"site": rng.uniform(1, 6)},
    }
    power = [(0, rng.uniform(-300, 100)), (5e3, rng.uniform(-300, 100)), (10e3, rng.uniform(-300, 100))]
    currents, wire = {"fault_current_ka": rng.uniform(3, 4.2)}, [(0, 200), (10e3, 200)]
    ready = prepare(study(power, wire, currents, method="rules", arresters=keys), False, lambda *_: None)
    (found,) = protect(
        Basis.of(ready.scene, ready.arresters, ready.engine.setting), ready.engine.outcomes(ready.scene)
    )
    sizer, best = found.search.designer.sizer, found.design
    sizer.states = States.joined(list(found.search.designer.faults()))
    assert best.holds
    places = np.flatnonzero(sizer.ground.is_place)
    for sites in (np.array(own) for count in range(2, 7) for own in combinations(places, count)):
        layout = sizer.lay_out(sites)
        for rungs in map(np.array, product(*map(range, layout.top + 1))) if layout.solid.max() <= 1 else ():
            if sizer.prices(layout, rungs).sum() < best.trial.price - 1e-6:
                assert not sizer.tried(layout, rungs).holds
