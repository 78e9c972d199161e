"""Many lines: the bound that skips pairs, a cluster, and a real region."""

import threading

import numpy as np
import pandas as pd
import pytest

import nearline
from nearline.induction import judging, selection, workers
from nearline.workflow.sample import sample_folder
from tests.studies import lines, study

COLUMNS = ["power", "telecom", "verdict", "emf_rules_v", "emf_integral_v"]


def region(seed, count=12, rho=1000):
    random = np.random.default_rng(seed)

    def layer():
        starts = random.uniform(0, 150e3, (count, 1, 2))
        return lines(
            *(
                starts
                + np.cumsum(random.normal(0, 1, (count, 5, 2)), axis=1)
                * random.uniform(200, 8000, (count, 1, 1))
            )
        )

    return study(layer(), layer(), {"fault_current_ka": 1}, {"kind": "overhead_concrete"}, rho)


@pytest.mark.parametrize(("seed", "rho"), [(0, 10), (1, 1000), (2, 10000)])
def test_what_the_bound_skips_is_negligible(seed, rho, monkeypatch):
    some = nearline.run(region(seed, rho=rho))
    monkeypatch.setattr(selection, "SMALL_STUDY_PAIRS", 1000)
    every = nearline.run(region(seed, rho=rho)).pairs
    skipped = every.merge(some.pairs[["power", "telecom"]], how="left", indicator=True).query(
        "_merge == 'left_only'"
    )
    assert (len(every), len(skipped) > 30) == (144, True)
    assert skipped.share_of_limit.max() < 0.05
    assert set(some.pairs.telecom) == set(every.telecom)
    assert any(f"({len(skipped)})" in note for note in some.assumptions)


def test_sections_are_listed_near_the_limit_unless_all_are_asked_for():
    power = lines(*([(0, -y), (5000, -y)] for y in range(0, 5500, 500)))
    telecom = lines(*([(0, y), (5000, y)] for y in range(300, 5300, 500)))
    keys = {"power": {"fault_current_ka": 2}, "soil": 10000}
    near = nearline.run(study(power, telecom, **keys))
    assert (
        set(near.sections.pair_id)
        == set(near.pairs.pair_id[near.pairs.emf_high_v > 1200])
        < set(near.pairs.pair_id)
    )
    assert nearline.run(study(power, telecom, **keys, detail="all")).sections.pair_id.nunique() == 110


@pytest.mark.slow
def test_a_cluster_gives_the_same_result_though_a_worker_stops():
    distributed = pytest.importorskip("distributed")
    alone = nearline.run(region(3, count=9))
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        stopped = threading.Event()

        def stop_a_worker(stage, done, total):
            if stage == "Coupling" and done < total and not stopped.is_set():
                stopped.set()
                cluster.sync(cluster.workers[0].close, timeout=1)

        shared = nearline.run(region(3, count=9), scheduler=cluster.scheduler_address, progress=stop_a_worker)
        assert stopped.is_set()
        assert len(cluster.scheduler.workers) == 1
    pd.testing.assert_frame_equal(shared.pairs[COLUMNS], alone.pairs[COLUMNS], rtol=1e-9)


@pytest.mark.slow
def test_a_cluster_gives_the_same_networks_and_refuses_another_version(sample, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    sample_study = nearline.load_study(sample_folder() / "study.toml")
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        monkeypatch.setattr(judging, "_FEWEST_SENT_COUPLINGS", 0)
        shared = nearline.run(sample_study, scheduler=cluster.scheduler_address)
        monkeypatch.setattr(workers, "__version__", "0.0.1")
        with pytest.raises(nearline.InputError, match="same version"):
            nearline.run(sample_study, scheduler=cluster.scheduler_address)
    assert shared.warnings == sample.warnings
    for name, table in sample.tables.items():
        pd.testing.assert_frame_equal(shared.tables[name], table, rtol=1e-9, obj=name)
