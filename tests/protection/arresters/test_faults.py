"""The faults of a design, against the engine's own way to the same EMFs."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from nearline.induction.states import GridFaults
from nearline.protection.arrester_sources import gathered_by, sources_of
from nearline.protection.arrester_step import design_arresters
from nearline.protection.fault_emfs import Currents, felt_states
from nearline.workflow.preparation import prepare
from tests.studies import lines, points, study


def prepared(on_grid):
    """Twin circuits and a tap, beside a wire that turns back."""
    routes = [(0, 0), (12e3, 0)], [(0, -30), (12e3, -30)], [(5e3, 0), (6e3, 900), (11e3, 900)]
    keys = {"name": {"column": "NAME"}, "voltage_kv": 220, "neutral": "earthed", "end_effect": True}
    busbars = {"layer": points((0, -15), (12e3, -15), KA=[6, 3]), "levels": "infeed"}
    more = {"busbars": busbars | {"single_phase_ka": {"column": "KA"}}} if on_grid else {}
    keys["fault_current_ka"] = None if on_grid else 3
    wire = [(0, 200), (10e3, 300), (8e3, 700)]
    return prepare(study(lines(*routes, NAME=list("ABT")), wire, keys, **more), False, lambda *_: None)


@pytest.fixture(scope="module", params=[True, False], ids=["grid", "bound"])
def ready(request):
    return prepared(request.param)


@pytest.fixture(scope="module")
def source(ready):
    (outcome,) = ready.engine.outcomes(ready.scene)
    return max(sources_of(outcome.closed, [], ready.setting), key=lambda own: len(own.exposure.spans))


def test_all_states_at_once_have_the_emfs_of_each_alone(source):
    exposure, tried = source.exposure, 0
    for own, faults in source.faults():
        every = faults.at(np.linspace(faults.from_m, faults.to_m, 5))
        currents = Currents.of(every, exposure)
        for method in exposure.setting.methods:
            expected = np.vstack([exposure.emf_v(flows, method, 0) for flows in every]) / own.limit_v
            assert currents.shares(exposure, method, 0, own.limit_v)[0] == pytest.approx(expected, abs=1e-5)
            tried += len(every)
    assert tried > 10


def test_no_state_is_left_out_that_gathers_the_share_asked_for():
    ready = prepared(on_grid=True)
    (outcome,) = ready.engine.outcomes(ready.scene)
    (source,), left_out = sources_of(outcome.closed, [], ready.setting), 0
    exposure = source.exposure
    for _, faults in source.faults():
        assert isinstance(faults, GridFaults)
        for least_v in (1500, 3000, 6000):
            kept = felt_states(faults, exposure, exposure.sizes_ohm, 1000, least_v / 1000)
            for state in set(faults.states) - set(kept):
                (flows,) = state.at(np.linspace(faults.from_m, faults.to_m, 30))
                assert abs(exposure.emf_v(flows, "integral", 0)).sum(axis=1).max() <= least_v
                left_out += 1
    assert left_out


def test_the_bound_along_the_wire_is_the_sum_of_each_spans(source):
    along_m, found = gathered_by([source], source.exposure.wire)
    network, expected = source.power.network, 0
    for span, profile in source.exposure.profiles.items():
        current_a = 0.7 * network.lines[network.graph.conductor[span]].fault_currents.largest_a
        expected += current_a / 1000 * np.interp(along_m, profile.edges_m, profile.size_ohm)
    assert found == pytest.approx(expected, abs=1e-6)


def test_a_worker_elsewhere_gives_the_same_tables(ready):
    def elsewhere(work, shared, jobs):
        def sent(value):
            return pickle.loads(pickle.dumps(value))

        return (sent(sent(work)(sent(shared), sent(job))) for job in jobs)

    assessment = ready.engine.assess(ready.scene)
    here, there = (
        design_arresters(ready.scene, ready.arresters, engine, assessment)
        for engine in (ready.engine, replace(ready.engine, workers=elsewhere))
    )
    assert here.keys() == there.keys() >= {"protection", "voltage_profiles"}
    for name, table in here.items():
        pd.testing.assert_frame_equal(table, there[name])
