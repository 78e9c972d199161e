"""Earth faults in a meshed grid. The figures of the first tests come from two independent solutions."""

import cmath
import math

import numpy as np
import power_grid_model as pgm
import pytest
from pytest import approx

from nearline.physics.fault_levels import Levels, infeed_levels_a, total_levels_a, with_infeeds, with_totals
from nearline.physics.grid import Grid, Mutual
from nearline.physics.grid_faults import Outages, SolvedGrid, SpanFaults

PHASE_V = 1.1 * 220e3 / math.sqrt(3)
Z1, Z0, MUTUAL = 0.098 + 0.429j, 0.248 + 1.3j, 0.15 + 0.75j
# AB twice, BC, CD and DA.
LINES = [(0, 1, 60), (0, 1, 60), (1, 2, 40), (2, 3, 30), (3, 0, 80)]
SOURCES = {0: (1 + 10j, 0.8 + 8j), 2: (2 + 20j, 5 + 50j)}
TOTAL_SINGLE_A, TOTAL_THREE_A = [17874.0, 6909.0, 8061.8, 5117.3], [17493.8, 9756.0, 11789.2, 7731.2]


def grid(lines=LINES, sources=SOURCES, mutual=0):
    start, end, km = map(np.array, zip(*lines, strict=True))
    count = max(start.max(), end.max()) + 1
    sources_s = np.array([1 / np.array(sources[k]) if k in sources else [0j, 0j] for k in range(count)]).T
    mutuals = [Mutual(a, b, np.array([0, 1.0]), np.array([0, mutual * km[0]])) for a, b in ((0, 1), (1, 0))]
    return Grid(
        start, end, Z1 * km, Z0 * km, np.full(count, PHASE_V), *sources_s, tuple(mutuals * bool(mutual))
    )


def currents(grid, span, share, out=()):
    """The fault's, then each span's at its start."""
    fault = SolvedGrid(grid).earth_fault(span, np.array([float(share)]), out)
    found = (fault.weights @ fault.patterns)[0]
    found[span] += fault.total_a[0]
    return fault.total_a[0], found


@pytest.mark.parametrize(
    ("span", "share", "mutual", "total_a", "lines"),
    [
        (0, 1, 0, 6909.02, [(2285.31, -80.15), (2285.31, -80.15), (2338.64, 98.84), (396.54, 102.02)]),
        (0, 1, MUTUAL, 6053.36, [(1710.08, -79.8), (1710.08, -79.8), (2633.6, 98.86), (514.71, 102.15)]),
        (3, 1, 0, 5117.31, [(467.93, -77.8), (467.93, -77.8), (935.87, -77.8), (3126.81, -80.79)]),
        (3, 1, MUTUAL, 5076.76, [(396.48, -77.59), (396.48, -77.59), (792.96, -77.59), (3063.41, -80.88)]),
        (0, 0.25, 0, 8619.2, [(7038.93, -80.9), (574.53, -81.06), (1005.76, 99.32), (52.4, -78.37)]),
        (0, 0.25, MUTUAL, 8557.96, [(6905.67, -80.86), (487.2, -80.81), (1165.1, 99.08), (4.39, -73.47)]),
    ],
)
def test_the_reference_grid(span, share, mutual, total_a, lines):
    total, found = currents(grid(mutual=mutual), span, share)
    assert abs(total) == approx(total_a, rel=1e-5)
    assert list(found[:4]) == approx(
        [cmath.rect(a, math.radians(deg)) for a, deg in lines], rel=1e-3, abs=0.006
    )


def test_an_outage_is_the_grid_without_that_line():
    total, found = currents(grid(mutual=MUTUAL), 0, 0.4, out=(1,))
    alone_total, alone = currents(grid(LINES[:1] + LINES[2:]), 0, 0.4)
    assert [total, *found] == approx([alone_total, alone[0], 0, *alone[1:]], abs=1e-3)


def test_an_outage_of_several_spans_in_a_row():
    tapped = [LINES[0], (0, 4, 25), (4, 1, 35), *LINES[2:]]
    total, found = currents(grid(tapped), 3, 0.5, out=(1, 2))
    alone_total, alone = currents(grid(LINES[:1] + LINES[2:]), 1, 0.5)
    assert [total, *found] == approx([alone_total, alone[0], 0, 0, *alone[1:]], abs=0.01)


def totals(single_a=TOTAL_SINGLE_A, three_a=TOTAL_THREE_A, x_over_r=10.0):
    return Levels(
        np.arange(len(single_a)), np.array(single_a), np.array(three_a), np.full(len(single_a), x_over_r)
    )


def test_the_sources_are_recovered_from_the_total_levels():
    true, fitted = grid(), with_totals(grid(sources={}), totals())
    assert list(fitted.positive_source_s) == approx(list(true.positive_source_s), rel=1e-3, abs=2e-6)
    assert list(fitted.zero_source_s) == approx(list(true.zero_source_s), rel=1e-3, abs=2e-6)


def test_a_level_below_what_the_lines_bring_gets_no_source():
    fitted = with_totals(
        grid(sources={}), totals([17874.0, 3000, 8061.8, 5117.3], [17493.8, 4000, 11789.2, 7731.2])
    )
    assert list(total_levels_a(fitted, np.arange(4))[0]) == approx(TOTAL_SINGLE_A, rel=1e-3)


def random_grid(seed):
    random = np.random.default_rng(seed)
    count = random.integers(4, 14)
    lines = [(random.integers(k), k, random.uniform(2, 90)) for k in range(1, count)]
    lines += [(*random.choice(count, 2, replace=False), random.uniform(5, 120)) for _ in range(count // 2)]
    fed = random.choice(count, random.integers(1, 4), replace=False)
    return lines, {k: (0.1 + 1j) * random.uniform(5, 60) * np.array([1, random.uniform(0.6, 3)]) for k in fed}


@pytest.mark.parametrize("seed", range(8))
def test_levels_survive_the_round_trip_on_random_grids(seed):
    lines, sources = random_grid(seed)
    true = grid(lines, sources)
    nodes = np.arange(len(true.phase_v))
    fitted = with_totals(grid(lines, {}), totals(*total_levels_a(true, nodes)))
    assert list(fitted.zero_source_s) == approx(list(true.zero_source_s), rel=1e-3, abs=1e-5)
    fed = np.array(list(sources))
    again = with_infeeds(grid(lines, {}), Levels(fed, *infeed_levels_a(true, fed), np.full(len(fed), 10.0)))
    assert list(again.zero_source_s) == approx(list(true.zero_source_s))


@pytest.mark.parametrize("seed", range(8))
def test_power_grid_model_agrees_on_random_grids(seed):
    lines, sources = random_grid(seed)
    span, share, count = seed % len(lines), 0.3, max(max(line[:2]) for line in lines) + 1
    a, b, km = lines[span]
    split = [*lines[:span], (a, count, share * km), *lines[span + 1 :], (count, b, (1 - share) * km)]

    def table(kind, first_id, **columns):
        rows = pgm.initialize_array("input", kind, len(next(iter(columns.values()))))
        rows["id"] = first_id + np.arange(len(rows))
        for name, values in columns.items():
            rows[name] = values
        return rows

    start, end, km = map(np.array, zip(*split, strict=True))
    z1, z0 = np.array(list(sources.values())).T
    ohms = {"r1": Z1.real * km, "x1": Z1.imag * km, "r0": Z0.real * km, "x0": Z0.imag * km}
    ideal = dict.fromkeys(("c1", "c0", "tan1", "tan0"), 0)
    strength = {"sk": 220e3**2 / abs(z1), "rx_ratio": 0.1, "z01_ratio": abs(z0 / z1)}
    fault = {"fault_type": pgm.FaultType.single_phase_to_ground, "fault_phase": pgm.FaultPhase.a}
    data = {
        "node": table("node", 0, u_rated=np.full(count + 1, 220e3)),
        "line": table("line", 100, from_node=start, to_node=end, from_status=1, to_status=1, **ohms, **ideal),
        "source": table("source", 200, node=list(sources), status=1, u_ref=1, **strength),
        "fault": table("fault", 300, fault_object=[count], status=1, r_f=0, x_f=0, **fault),
    }
    theirs = pgm.PowerGridModel(data).calculate_short_circuit(short_circuit_voltage_scaling="maximum")["line"]
    three_i0 = (theirs["i_from"] * np.exp(1j * theirs["i_from_angle"])).sum(axis=1)
    assert list(currents(grid(lines, sources), span, share)[1]) == approx(
        list(three_i0[:-1]), rel=1e-4, abs=0.01
    )


def test_of_two_levels_at_one_node_the_higher_is_met():
    levels = Levels(
        np.array([0, 0, 2]), np.array([9e3, 12e3, 8e3]), np.array([9e3, 12e3, 8e3]), np.full(3, 10.0)
    )
    found_a = total_levels_a(with_totals(grid(sources={}), levels), np.array([0, 2]))
    assert np.ravel(found_a) == approx([12e3, 8e3] * 2, rel=1e-6)


def test_a_long_grid_keeps_only_near_responses_and_loses_nothing_by_it():
    count, source_ohm = 200, 1 + 10j
    long = grid([(k, k + 1, 50) for k in range(count)], dict.fromkeys(range(count + 1), (source_ohm,) * 2))
    kept = SolvedGrid(long).zero.responses[1]
    assert (kept.after - kept.first).max() < count / 4

    def endless_ohm(line_ohm):
        """An endless ladder, seen from one of its nodes along one line."""
        return line_ohm / 2 + np.sqrt(line_ohm) * np.sqrt(line_ohm / 4 + source_ohm)

    positive, zero = (1 / (1 / source_ohm + 2 / endless_ohm(50 * z)) for z in (Z1, Z0))
    total, found = currents(long, count // 2, 0)
    assert total == approx(3 * PHASE_V / (2 * positive + zero), rel=1e-7)
    assert found[count // 2 - 1] == approx(total * zero / endless_ohm(50 * Z0), rel=1e-7)


def test_a_tie_that_carries_current_only_in_an_outage_is_counted():
    mirrored = [(0, 1, 30), (0, 2, 30), (1, 3, 30), (2, 3, 30), (1, 2, 5), (3, 4, 20)]
    solved, shares = SolvedGrid(grid(mirrored, {0: SOURCES[0]})), np.array([0.0])
    faults = SpanFaults(solved, 5, Outages(solved, [(0,)]))
    most_a = dict(zip(*faults.most_a(shares, np.array([0, 1])), strict=True))
    _, without_a = currents(grid(mirrored[1:], {0: SOURCES[0]}), 4, 0)
    assert most_a[4] == approx(abs(without_a[3]), rel=1e-6)
