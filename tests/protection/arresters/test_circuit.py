from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from nearline.physics.arresters import circuit as under_test
from nearline.physics.arresters.kinks import Kinked
from nearline.physics.arresters.wire import nearest_sites, paths_of
from nearline.physics.coupling import Coupling
from tests.protection.arresters.circuits import Circuit, Graph, Y, Z

# A main line with a spur, a ring like a double track, and a loop on one junction.
TANGLE = [(0, 1, 6e3), (1, 2, 9e3), (2, 1, 8e3), (1, 3, 4e3), (2, 4, 7e3), (4, 4, 3e3)]


def highest_voltages(wire, states, sites, *rest):
    return under_test.Circuit(wire, sites).peaks(states, *rest)


def tangle(seed, states=8, **options):
    rng, graph = np.random.default_rng(seed), Graph(TANGLE, **options)
    sites = np.sort(rng.choice(np.flatnonzero((graph.wire.junction < 0) & ~graph.wire.is_doubtful), 5, False))
    rows_v = rng.normal(0, 150, (states, 36)) * np.exp(1j * rng.uniform(0.6, 1.4, 36))
    return graph, sites, rng.uniform(0.5, 20, 5), rows_v, rng


@pytest.mark.parametrize("shunt", [Y, 20 * Y])
def test_a_long_line_under_an_even_emf_follows_the_telegraph_equations(shunt):
    length, field, ohms = 300e3, 0.01, 40.0
    graph, x = Graph([(0, 1, length)], 60, shunt=shunt), np.linspace(0, length, 61)
    states, gamma, surge = graph.states([np.diff(x) * field]), np.sqrt(Z * shunt), np.sqrt(Z / shunt)
    half = gamma * length / 2
    for striking_v, load in ((1e9, 0), (1, surge / ohms)):
        found = (
            1000
            * highest_voltages(graph.wire, states, np.array([0, 60]), np.full(2, 1 / ohms), striking_v)[0]
        )
        expected = field / gamma * np.sinh(gamma * (x - length / 2)) / (np.cosh(half) + load * np.sinh(half))
        assert found == pytest.approx(abs(expected), abs=2e-3 * abs(expected).max())


@pytest.mark.parametrize(("emf_v", "fires"), [(390, False), (400, True)])
def test_an_arrester_fires_when_the_peak_reaches_its_striking_voltage(emf_v, fires):
    graph = Graph([(0, 1, 1000)], 2)
    peaks = highest_voltages(graph.wire, graph.states([[emf_v / 2] * 2]), np.array([0, 2]), np.ones(2), 280)
    assert peaks.on_earthings.all() == fires


@pytest.mark.parametrize("seed", range(6))
def test_the_envelopes_on_a_network_match_dense_nodal_analysis(seed):
    graph, sites, ohms, rows_v, _ = tangle(seed)
    peaks = highest_voltages(graph.wire, graph.states(rows_v), sites, 1 / ohms, 280)
    wire, earthings = graph.circuit(sites, ohms).envelopes(rows_v)
    assert 1000 * peaks.on_wire == pytest.approx(wire[graph.nodes], abs=0.05)
    assert 1000 * peaks.on_earthings == pytest.approx(earthings, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_one_sequence_of_firings_serves_three_striking_voltages(seed):
    # More states than are solved side by side, on a mesh whose elimination fills in.
    rng = np.random.default_rng(seed)
    graph = Graph([(a, b, rng.uniform(2e3, 9e3)) for a, b in combinations(range(5), 2)], 4)
    sites, ohms = (
        np.sort(rng.choice(np.flatnonzero(graph.wire.junction < 0), 9, False)),
        rng.uniform(1, 20, 9),
    )
    rows_v = rng.normal(0, 200, (40, 40)) * np.exp(1j * rng.uniform(0.6, 1.4, 40))
    circuit, step_v = graph.circuit(sites, ohms), 50 * np.sqrt(2)
    for rows in (rows_v, *rows_v[:8, None]):
        each = [circuit.envelopes(rows, 280 + sign * step_v) for sign in (-1, 0, 1)]
        wire, earthings = (np.max(own, axis=0) for own in zip(*each, strict=True))
        peaks = highest_voltages(graph.wire, graph.states(rows), sites, 1 / ohms, 280, 0.05)
        assert 1000 * peaks.on_wire == pytest.approx(wire[graph.nodes], abs=0.05)
        assert 1000 * peaks.on_earthings == pytest.approx(earthings, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_known_and_bounded_states_together_name_the_worst_of_either_kind(seed):
    graph, sites, ohms, rows_v, rng = tangle(seed)
    slack = rng.uniform(0, 0.3, (2, 6)) * [[0, 1, 0, 1, 0, 0], [0, 0, 0, 1, 0, 1]]
    states = graph.states(rows_v[:6], rows_v[6:], slack)
    alone = [highest_voltages(graph.wire, states.only([k]), sites, 1 / ohms, 280).on_wire for k in range(6)]
    peaks = highest_voltages(graph.wire, states, sites, 1 / ohms, 280)
    assert peaks.on_wire == pytest.approx(np.max(alone, axis=0), abs=1e-5)
    assert peaks.wire_state.tolist() == np.argmax(alone, axis=0).tolist()


def test_a_wire_with_fewer_points_has_the_same_voltages_at_those():
    graph, sites, ohms, rows_v, _ = tangle(0)
    wire, states = graph.wire._replace(is_node=graph.wire.junction >= 0), graph.states(rows_v)
    points = np.union1d(np.flatnonzero(wire.is_node), [*sites, 9, 10])
    fewer = replace(states, emf=states.emf[points])
    found = highest_voltages(wire.only(points), fewer, points.searchsorted(sites), 1 / ohms, 280).on_wire
    assert found == pytest.approx(
        highest_voltages(wire, states, sites, 1 / ohms, 280).on_wire[points], abs=1e-5
    )


def test_a_network_with_a_spur_and_rings_matches_ngspice(tmp_path):
    graph, sites, ohms, rows_v, _ = tangle(0, states=1)
    circuit = graph.circuit(sites, ohms)
    expected = circuit.by_ngspice(rows_v[0], circuit.fired(rows_v[0]), tmp_path)
    found = 1000 * highest_voltages(graph.wire, graph.states(rows_v), sites, 1 / ohms, 280).on_wire
    assert found == pytest.approx(expected[graph.nodes], abs=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_a_doubtful_link_is_taken_both_open_and_closed(seed):
    graph, sites, ohms, rows_v, _ = tangle(seed, doubtful=[2])
    closed, kept = graph.circuit(sites, ohms), np.arange(36) // 6 != 2
    # The link's own nodes stay, hanging from one end and with no EMF.
    hanging = kept | (np.arange(36) < 17)
    opened = Circuit(*(values[hanging] for values in graph.stretches), closed.earthings)
    opened.matrix += np.diag(np.isin(np.arange(len(opened.matrix)), graph.nodes[15:20]) * -Y * 8e3 / 6)
    expected = np.maximum(closed.envelopes(rows_v)[0], opened.envelopes((rows_v * kept)[:, hanging])[0])
    found = 1000 * highest_voltages(graph.wire, graph.states(rows_v), sites, 1 / ohms, 280).on_wire
    is_certain = ~graph.wire.is_doubtful
    assert found[is_certain] == pytest.approx(expected[graph.nodes][is_certain], abs=0.5)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_for_any_current_within_it_and_any_sites_that_can_stay_idle(seed):
    graph, sites, ohms, rows_v, rng = tangle(seed, states=3)
    own_v, spans_v, slack = 3 * rows_v[0], rows_v[1:], rng.uniform(0.1, 1, 2)
    peaks = highest_voltages(graph.wire, graph.states([own_v], spans_v, slack[:, None]), sites, 1 / ohms, 280)
    circuit, highest = graph.circuit(sites, ohms), 0
    nodes = list(circuit.earthings)
    for shares in [*rng.uniform(-1, 1, (8, 2)), (1, 1), (1, -1), (-1, 1), (-1, -1)]:
        for fired in (own for count in range(6) for own in combinations(nodes, count)):
            volts = circuit.volts(own_v + (slack * shares) @ spans_v, fired)
            if all(volts[node] * np.sqrt(2) <= 280 for node in nodes if node not in fired):
                assert np.all(volts[graph.nodes] <= 1000 * peaks.on_wire + 0.05)
                assert all(volts[n] <= 1000 * peaks.on_earthings[nodes.index(n)] + 0.05 for n in fired)
                highest = max(highest, volts.max())
    assert 1000 * peaks.on_wire.max() < 1.2 * highest + 200


def test_a_state_that_is_not_a_number_cannot_pass():
    graph = Graph([(0, 1, 1000)], 2)
    states = graph.states([[1, 1], [np.nan, 1]])
    assert np.isinf(highest_voltages(graph.wire, states, np.array([0, 2]), np.ones(2), 280).on_wire).any()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_coarse_table_keeps_the_kink_opposite_the_fault(sign):
    # Lines side by side, cut at other places, and running the same way or opposite ways.
    power_m, telecom_m, fine_m = np.linspace(0, 6, 4), np.array([0, 1.0, 3.5, 6]), np.linspace(0, 6, 25)
    facing_m = telecom_m if sign > 0 else 6 - telecom_m
    ohms = np.diff(np.diff(np.minimum(power_m[:, None], facing_m), axis=0))
    found = Kinked(Coupling(power_m, telecom_m, ohms)).gathered(fine_m[::-1], fine_m)
    assert found == pytest.approx(np.diff(np.minimum(fine_m[::-1, None], fine_m if sign > 0 else 6 - fine_m)))


def test_paths_cover_each_stretch_once_and_sites_see_each_other_through_junctions():
    wire = Graph(TANGLE).wire
    paths = paths_of(wire, np.zeros(42, int), wire.length_m)
    stretches = np.concatenate([path.stretches for path in paths])
    assert sorted(stretches[wire.length_m[stretches] > 0]) == np.flatnonzero(wire.length_m).tolist()
    # Sites 2 km before junction 1, and 2 km up the spur from it. The wire's start sees only the first.
    nearest, distance_m = nearest_sites(wire, np.array([4, 24]))
    assert (nearest[0].tolist(), distance_m[0, 0]) == ([0, -1], pytest.approx(4000))
    assert (sorted(nearest[8]), distance_m[8].tolist()) == ([0, 1], pytest.approx([3500, 3500]))
