"""Branch and bound against computing every fault, with plain NumPy."""

import numpy as np
import pytest
from pytest import approx

from nearline.physics.coupling import Coupling
from nearline.physics.facing import Facing
from nearline.physics.fault_search import Places, worst_place
from nearline.physics.wire_network import Spans, Stretches

LINE_M, WIRE_M, STRETCHES = 1000.0, 600.0, 12
EDGES_M = np.linspace(0, WIRE_M, STRETCHES + 1)
WIRE = Stretches(
    Spans(np.array([0]), np.array([1]), np.array([WIRE_M])), np.array([0, STRETCHES]), np.diff(EDGES_M)
)


def phasors(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def search(ohms, fault_m, fault_a, weights, rows_ohm, more_v, above_v=-1.0, prefer_last=False):
    """The wire is two conductors, each with a table of its own."""
    power_m, half = np.linspace(0, LINE_M, len(ohms) + 1), STRETCHES // 2
    tables = [Coupling(power_m, EDGES_M[: half + 1], part) for part in (ohms[:, :half], ohms[:, half:])]
    line = Facing.of(tables, [0.0, WIRE_M / 2]).summed()
    places = Places(0.0, LINE_M, fault_m, fault_a, weights, more_v, rows_ohm, EDGES_M)
    return worst_place(places, line, WIRE, above_v, prefer_last)


@pytest.mark.parametrize("seed", range(20))
def test_it_finds_what_computing_every_fault_finds(seed):
    rng = np.random.default_rng(seed)
    ohms, fault_m = phasors(rng, 30, STRETCHES), np.linspace(0, LINE_M, 200)
    fault_a = phasors(rng, 1) * 1e3 / (1 + fault_m / 300)
    weights = fault_a[:, None] * (phasors(rng, 3) + phasors(rng, 3) * fault_m[:, None] / LINE_M)
    rows_ohm, more_v = phasors(rng, 3, STRETCHES), rng.uniform(0, 2e3) * (1 - fault_m / LINE_M)

    rows_ohm[0] = ohms.sum(axis=0)

    reached = np.clip(fault_m[:, None] / LINE_M * len(ohms) - np.arange(len(ohms)), 0, 1)
    emf_v = fault_a[:, None] * (reached @ ohms) + weights @ rows_ohm
    points = np.hstack([np.zeros((len(emf_v), 1)), emf_v.cumsum(axis=1)])
    every_v = np.abs(points[:, :, None] - points[:, None]).max(axis=(1, 2)) + more_v

    volts, row = search(ohms, fault_m, fault_a, weights, rows_ohm, more_v)
    assert volts == approx(every_v.max(), rel=2e-4)
    assert volts == approx(every_v[row], rel=2e-4)
    assert search(ohms, fault_m, fault_a, weights, rows_ohm, more_v, above_v=1.001 * volts)[1] == -1


def steady(ohms, **options):
    count = len(ohms) + 1
    nothing = np.zeros((count, 1), dtype=complex), np.zeros((1, STRETCHES), dtype=complex), np.zeros(count)
    return search(ohms, np.linspace(0, LINE_M, count), np.full(count, 100 + 0j), *nothing, **options)


def test_on_a_plateau_the_first_or_the_last_fault_counts():
    ohms = np.zeros((10, STRETCHES))
    ohms[2:4] = 0.5
    assert steady(ohms) == (approx(1200), 4)
    assert steady(ohms, prefer_last=True) == (approx(1200), 10)


def test_a_nan_is_kept():
    ohms = np.ones((10, STRETCHES))
    ohms[7, 3] = np.nan
    volts, row = steady(ohms, above_v=1e9)
    assert np.isnan(volts)
    assert row >= 0
