"""Networks as a whole: against an independent solution, and however their lines are cut."""

from itertools import pairwise

import numpy as np
import pytest
import shapely
from pytest import approx
from shapely.ops import substring

import nearline
from nearline.workflow.preparation import check_study, prepare
from tests.induction.slow_network import worst_emf_v
from tests.studies import carson, lines, points, study

NAMED = {"name": {"column": "name"}}
GRID = {
    "voltage_kv": 220,
    "fault_current_ka": None,
    "z1_ohm_per_km": [0.08, 0.42],
    "z0_ohm_per_km": [0.25, 1.25],
}
LEVELS = {"levels": "infeed", "single_phase_ka": {"column": "ka"}} | NAMED


def assess(*routes, **keys):
    prepared = prepare(study(*routes, **keys), False, lambda *_: None)
    return prepared.engine.assess(prepared.scene)


def busbars(*places, ka, **keys):
    return {"layer": points(*places, ka=ka, name=[f"S{k}" for k in range(len(places))])} | LEVELS | keys


def random_network(seed):
    """A ring with two tails and perhaps a chord; and beside it a wire with two spurs."""
    random = np.random.default_rng(seed)
    lattice = np.array([(0, 0), (9, 0), (9, 8), (0, 8), (18, 0), (-7, -6)])
    nodes = 1e3 * (lattice + random.uniform(-0.8, 0.8, lattice.shape))
    ends = [
        pair[:: random.choice([1, -1])] for pair in [(0, 1), (1, 2), (2, 3), (3, 0), (1, 4), (5, 0), (0, 2)]
    ]
    ends = ends[: random.choice([6, 7])]
    levels_ka = {k: random.uniform(3, 25) for k in random.choice(6, random.integers(1, 4), replace=False)}

    def below(x_km):
        edge_m = np.interp(1e3 * x_km, *nodes[[5, 0, 1, 4]].T)
        return 1e3 * x_km, edge_m - random.uniform(400, 1200)

    trunk = [below(x_km) for x_km in (-3, nodes[0, 0] / 1e3, 4, nodes[1, 0] / 1e3, 14)]
    spurs = {}
    for corner in random.choice([1, 2, 3], 2, replace=False):
        x, y = trunk[corner]
        spurs[corner] = [
            (x, y - 1500 - 700 * len(spurs)),
            (x + random.uniform(-3e3, 3e3), y - 1500 - 700 * len(spurs)),
        ]
    return nodes, ends, levels_ka, trunk, spurs, random.choice([30, 300, 3000])


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
def test_random_networks_match_a_slow_solution(seed):
    nodes, ends, levels_ka, trunk, spurs, rho = network = random_network(seed)
    found = assess(
        lines(*([nodes[a], nodes[b]] for a, b in ends), name=[f"L{k}" for k in range(len(ends))]),
        lines(trunk, *([trunk[corner], *spur] for corner, spur in spurs.items()), name=["T", "U", "V"]),
        power=GRID | NAMED | {"height_m": 0},
        telecom=NAMED | {"height_m": 0},
        soil=rho,
        method="integral",
        busbars=busbars(*nodes, ka=[levels_ka.get(k) for k in range(6)]),
    )
    (outcome,) = found.outcomes
    by_line = {finding.power: finding.check.value for finding in outcome.opened.findings}
    assert [by_line[f"L{k}"] for k in range(len(ends))] == approx(
        worst_emf_v(*network, step_m=60), rel=0.01, abs=1
    )


def pieces(route, random, widest_gap_m):
    """Cut anywhere, with gaps, each piece drawn either way and in any order."""
    line = shapely.LineString(route)
    cuts_m = np.sort(random.uniform(0, line.length, random.integers(1, 5)))
    kept = []
    for start_m, end_m in pairwise([0, *cuts_m, line.length]):
        gap_m = (
            random.choice([0, 1, 1])
            * random.uniform(0, min(widest_gap_m, (end_m - start_m) / 2))
            * (start_m > 0)
        )
        kept.append(substring(line, start_m + gap_m, end_m).coords[:: random.choice([1, -1])])
    return [kept[k] for k in random.permutation(len(kept))]


@pytest.mark.parametrize("case", ["earth_fault", "busbars", "asymmetric", "standing", "electric"])
@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (0, 3, 4, 5))]
)
def test_no_cutting_renaming_or_gap_turns_a_fail_into_a_pass(seed, case):
    random = np.random.default_rng(seed)
    corners = np.column_stack([np.arange(5) * 4e3, random.normal(0, 500, 5)])
    beside = corners[1:] + np.column_stack([np.full(4, -800), random.uniform(150, 500, 4)])
    if seed % 3 == 2:
        beside = np.vstack([beside, beside[-2] + (0, 900)])

    def keys(size):
        power = {
            "earth_fault": {"fault_current_ka": size},
            "busbars": GRID,
            "asymmetric": {"fault_current_ka": 0.01, "asymmetric_current_a": 10 * size},
            "standing": {"fault_current_ka": 0.01, "residual_current_a": 10 * size},
            "electric": {"fault_current_ka": None, "neutral": "isolated", "voltage_kv": 30 * size},
        }[case]
        fed = {"busbars": busbars(corners[0], ka=[size], radius_m=1)} if case == "busbars" else {}
        return {"power": power | NAMED, "telecom": NAMED} | fed

    def verdicts(power, wire, size, are_renamed=False):
        layers = [
            lines(*routes, name=[f"{label}{k * are_renamed}" for k in range(len(routes))])
            for label, routes in (("P", power), ("T", wire))
        ]
        return assess(*layers, **keys(size))

    size = 1.0
    for _ in range(4 if case == "busbars" else 1):
        size *= 1.06 / verdicts([corners], [beside], size).outcomes[0].check.share
    assert verdicts([corners], [beside], size).verdict == "fail"
    for are_renamed, widest_gap_m in ((True, 290), (False, 600)):
        power, wire = (pieces(route, random, widest_gap_m) for route in (corners, beside))
        for routes in ((power, [beside]), ([corners], wire), (power, wire)):
            found = verdicts(*routes, size, are_renamed)
            assert "pass" not in {outcome.check.verdict for outcome in found.outcomes}
            assert found.doubts or all(not outcome.is_in_doubt for outcome in found.outcomes)


WIRE = [(30e3, 300), (40e3, 300)]
TWINS = [[(0, 0), (40e3, 0)], [(0, -30), (40e3, -30)]]


def test_twin_circuits_are_coupled_and_each_is_tried_out_of_service():
    keys = {"power": GRID | NAMED, "busbars": busbars((0, -15), (40e3, -15), ka=[20, None])}
    result = nearline.run(study(lines(*TWINS, name=["C1", "C2"]), WIRE, **keys))
    source = 1.1 * 220e3 / 3**0.5 / 20e3 * (1 + 15j) / np.hypot(1, 15)
    z1, z0, mutual = 40 * (0.08 + 0.42j), 40 * (0.25 + 1.25j), 3 * 40e3 * carson(30, h1=15, h2=15)
    both_ka, one_ka = (
        1.1 * 220 * 3**0.5 / abs(3 * source + line) for line in (z1 + (z0 + mutual) / 2, 2 * z1 + z0)
    )
    end = result.fault_currents.query("power == 'C1'").iloc[-1]
    assert [end.from_start_ka, end.from_end_ka] == approx([both_ka / 2] * 2, rel=0.01)
    assert end.outage_from_start_ka == approx(one_ka, rel=0.002)
    assert result.fault_shares.emf_v.sum() == approx(result.telecom_lines.emf_v[0])
    assert sorted(result.fault_shares.power) == ["C1", "C2"]


def test_the_outage_governs_where_the_twin_runs_elsewhere():
    power = lines(TWINS[0], [(0, 0), (20e3, -20e3), (40e3, 0)], name=["Near", "Round"])
    keys = {"power": GRID | NAMED, "busbars": busbars((0, 0), (40e3, 0), ka=[20, None]), "method": "integral"}
    result = nearline.run(study(power, [(25e3, 200), (33e3, 200)], **keys))
    alone = nearline.run(study(power[:1], [(25e3, 200), (33e3, 200)], **keys))
    assert (result.pairs.outage[0], result.pairs.emf_v[0]) == (
        "Round",
        approx(alone.pairs.emf_v[0], rel=1e-3),
    )


@pytest.mark.parametrize("columns", [{"name": ["C1", "C2"]}, {"name": [None, None], "ref": [1, 2]}])
def test_twin_circuits_on_one_route_are_two_lines(columns):
    keys = {"power": GRID | NAMED, "busbars": busbars((0, 0), (40e3, 0), ka=[20, None])}
    found = assess(lines(TWINS[0], TWINS[0], **columns), WIRE, **keys)
    assert (len(found.pairs), len(found.outcomes[0].finding.worst.shares)) == (2, 2)


def test_a_line_drawn_twice_may_be_a_second_circuit():
    found = assess(lines(TWINS[0], TWINS[0]), WIRE, power={"fault_current_ka": 2})
    assert (found.verdict, [doubt.link.cause for doubt in found.doubts]) == ("not_assessed", ["copy"])


def test_a_busbar_feeds_one_line_as_its_fault_levels_do():
    levels = {"start": {"single_phase_ka": 8}, "z1_ohm_per_km": [0.08, 0.42], "z0_ohm_per_km": [0.25, 1.25]}
    stated = assess(TWINS[0], WIRE, power=GRID | {"fault_levels": levels})
    solved = assess(TWINS[0], WIRE, power=GRID, busbars=busbars((0, 0), ka=[8]))
    assert solved.pairs[0].check.value == approx(stated.pairs[0].check.value, rel=1e-3)


def test_which_currents_a_line_takes():
    power = lines([(0, 0), (9e3, 0)], [(9e3, 0), (20e3, 0)], [(0, 9e3), (9e3, 9e3)], name=["A", "B", "Unfed"])
    keys = GRID | NAMED | {"fault_current_ka": 3, "lines": {"B": {"fault_current_ka": 1}}}
    result = nearline.run(
        study(power, [(0, 900), (1e3, 900)], keys, busbars=busbars((0, 0), (9e3, 0), ka=[8, None]))
    )
    found = result.power_lines.set_index("name")
    assert found.fault_current_ka.to_dict() == approx({"A": 8, "B": 1, "Unfed": 3}, rel=1e-4)
    assert list(found.currents_from) == ["busbars", "line", "line"]


def test_total_levels_are_reproduced_or_named():
    def run(far_ka):
        fed = busbars((0, 0), (40e3, 0), ka=[20, far_ka], levels="total")
        return nearline.run(study(TWINS[0], WIRE, GRID, busbars=fed))

    assert list(run(9).busbars.total_single_phase_ka) == approx([20, 9], rel=1e-4)
    assert any("'S1'" in warning and "cannot reproduce" in warning for warning in run(2).warnings)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"busbars": busbars((0, 0), (5e3, 900), ka=[8, 8])}, "within 300 m of busbar 'S1'"),
        (
            {"busbars": busbars((0, 0), ka=[8], voltage_kv=110)},
            "of its voltage ends within 300 m of busbar 'S0'",
        ),
        ({"busbars": busbars((0, 0), ka=[8000])}, "busbar 'S0': single_phase_ka = 8000"),
        ({"busbars": busbars((0, 0), ka=[0.008])}, "busbar 'S0': single_phase_ka = 0.008"),
        ({"busbars": busbars((0, 0), ka=[8], three_phase_ka=5)}, "'S0': single_phase_ka = 8 is impossible"),
        ({"busbars": {"layer": points((0, 0)), "single_phase_ka": 8}}, "busbars.levels is missing"),
        ({"links": {"layer": points((9e3, 5e3), answer=["joined"])}}, "feature 0, at .* lies near no link"),
        ({"links": {"layer": points((9e3, 5e3), answer=["yes"])}}, "feature 0: the answer is 'yes'"),
    ],
)
def test_bad_input_is_named(keys, complaint):
    with pytest.raises(nearline.InputError, match=complaint):
        assess(TWINS[0], WIRE, power={"voltage_kv": 220}, **keys)


@pytest.mark.parametrize(
    ("kv", "networks"), [([110, 220, 220], 2), ([None, 220, 220], 1), ([110, None, 220], 2)]
)
def test_two_stated_voltages_never_link(kv, networks):
    power = lines(*([(x, 0), (x + 3e3, 0)] for x in (0, 3e3, 6e3)), kv=kv, height=[14, 15, 16])
    keys = {"voltage_kv": {"column": "kv", "default": 35}, "height_m": {"column": "height"}}
    described = check_study(study(power, [(0, 900), (1e3, 900)], keys), False)["networks"]["power"]
    assert (len(described["networks"]), described["doubtful_links"]) == (networks, 0)


@pytest.mark.parametrize(("kv", "verdict"), [(115, "not_assessed"), (150, "pass")])
def test_two_ways_of_writing_one_voltage_may_be_one_line(kv, verdict):
    power = lines([(0, 0), (6e3, 0)], [(6e3, 0), (12e3, 0)], kv=[110, kv])
    keys = {"voltage_kv": {"column": "kv"}, "fault_current_ka": 2.6}
    half_v = 0.7 * 2600 * 6e3 * abs(carson(300))
    assert half_v < 1500 < 1.9 * half_v
    assert assess(power, [(0, 300), (12e3, 300)], keys).verdict == verdict


def test_a_stub_has_no_pairs_but_carries_the_fault_on():
    power = lines([(0, 0), (9e3, 0)], [(9e3, 0), (9008, 0)], [(9008, 0), (20e3, 0)], name=["A", "Stub", "B"])
    fed = busbars((0, 0), (9004, 0), ka=[20, None])
    result = nearline.run(study(power, [(5e3, 300), (13e3, 300)], GRID | NAMED, busbars=fed))
    assert (sorted(result.pairs.power), result.pairs.power[0]) == (["A", "B"], "B")
    assert result.power_lines.set_index("name").stub_of["Stub"] in ("A", "B")


def test_links_that_decide_nothing_are_not_mentioned():
    wire = lines([(0, 300), (1e3, 300)], [(1100, 300), (2e3, 300)])
    for fault_ka, verdict in ((1, "pass"), (30, "fail")):
        result = nearline.run(study(TWINS[0], wire, {"fault_current_ka": fault_ka}))
        assert (set(result.telecom_lines.verdict), len(result.doubts)) == ({verdict}, 0)
        assert not any("link" in warning for warning in result.warnings)


def test_only_the_deciding_link_is_asked_about():
    """The third piece runs square to the power line."""
    wire = lines(
        [(9e3, 300), (10.5e3, 300)],
        [(10.6e3, 300), (12e3, 300)],
        [(12e3, 400), (12e3, 3e3)],
        name=list("ABC"),
    )
    found = assess(TWINS[0], wire, telecom=NAMED)
    assert [(doubt.link.names, doubt.telecom) for doubt in found.doubts] == [
        (("A", "B"), ("A", "B", "C")),
        (("B", "C"), ("C",)),
    ]


def test_the_reaches_are_the_users():
    wire = lines([(9e3, 300), (10.5e3, 300)], [(10.9e3, 300), (12.4e3, 300)])
    assert assess(TWINS[0], wire).verdict == "pass"
    assert assess(TWINS[0], wire, links={"end_reach_m": 500}).verdict == "not_assessed"


def test_exchanges_affect_only_the_network_that_they_touch():
    wire = lines([(-1e3, 100), (0, 100), (0, 3e3)], [(0, 120), (1e3, 120)], [(9e3, 5e3), (10e3, 5e3)])
    assert assess([(-20e3, 0), (20e3, 0)], wire, telecom={"exchanges": points((9e3, 5e3))}).verdict == "fail"


def test_a_network_is_held_to_its_lowest_limit():
    wire = lines(
        [(9e3, 300), (10e3, 300)], [(10e3, 300), (10e3, 5e3)], kind=["overhead_wood", "overhead_concrete"]
    )
    (outcome,) = assess(TWINS[0], wire, telecom={"kind": {"column": "kind"}}).outcomes
    assert (outcome.check.verdict, outcome.check.limit < outcome.check.value < 1500) == ("fail", True)


def test_a_constant_current_that_the_line_could_not_carry_is_warned_of():
    for length_m, is_warned in ((232e3, True), (20e3, False)):
        found = check_study(
            study([(0, 0), (length_m, 0)], WIRE, {"fault_current_ka": 3, "voltage_kv": 220}), False
        )
        assert any("could not carry" in warning for warning in found["warnings"]) == is_warned


def test_the_standing_emf_is_tried_with_each_circuit_alone():
    def circuit(number, x_m, phases):
        return [
            {"phase": p, "x_m": x_m, "y_m": y, "circuit": number}
            for p, y in zip(phases, (12, 18, 24), strict=True)
        ]

    def standing_v(conductors, **keys):
        found = assess(
            TWINS[0], [(9e3, 40), (19e3, 40)], power={"conductors": conductors, "load_current_a": 800} | keys
        )
        return found.outcomes[0].settled.sums.standing_v

    near, far = circuit(1, -4, "ABC"), circuit(2, 4, "CBA")
    assert standing_v(near + far) == approx(standing_v(near), rel=1e-3)
    assert standing_v(near + far, circuit_outages=False) < 0.6 * standing_v(near)


def test_moving_one_route_leaves_the_other_pairs_as_they_were(tmp_path):
    """Not even through the soil that fills a map's gaps."""
    patches = [shapely.box(0, -2e3, 33e3, 2e3), shapely.box(0, 9e3, 40e3, 12e3)]
    soil = {"layer": lines(TWINS[0], TWINS[0], rho=[50, 5000]).set_geometry(patches), "column": "rho"}

    def emf_v(other_y_m):
        wires = lines(WIRE, [(0, other_y_m), (5e3, other_y_m)], name=["T", "Other"])
        found = assess(TWINS[0], wires, telecom=NAMED, soil=soil)
        return found.outcome_of("T").check.value

    assert emf_v(1e3) == emf_v(10e3)


@pytest.mark.parametrize(
    ("names", "verdict"),
    [
        (["Northern trunk", "Bridge", "Northern trunk"], "fail"),
        (["Northern trunk", "Northerrn trunk (NT)", "northern-trunk"], "fail"),
        (["Northern trunk 1", "Northern trunk 2", "Northern trunk 3"], "not_assessed"),
    ],
)
def test_an_insert_or_another_spelling_is_the_same_line(names, verdict):
    wire = lines(*([(x, 300), (x + 1500, 300)] for x in (9000, 10500, 12000)), name=names)
    assert assess(TWINS[0], wire, telecom=NAMED).verdict == verdict


@pytest.mark.parametrize(("closest_m", "verdict"), [(4, "fail"), (7, "not_assessed")])
def test_a_spur_that_runs_into_a_line_just_before_its_end_touches_it(closest_m, verdict):
    spur = [(10300, 308), (10400, 300 + closest_m), (10500, 320), (12000, 320)]
    wire = lines([(9000, 300), (10450, 300), (10450, -3000)], spur)
    assert assess(TWINS[0], wire, power={"fault_current_ka": 11}).verdict == verdict


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("on_grid", [True, False])
def test_a_brief_trial_has_the_same_worst_finding_and_all_that_do_not_pass(seed, on_grid):
    random = np.random.default_rng(seed)
    nodes = [(9e3 * (k % 3), 4e3 * (k // 3)) for k in range(6)]
    ways = [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)]
    power = lines(*([nodes[a], nodes[b]] for a, b in ways), name=[f"P{k}" for k in range(len(ways))])
    telecom = lines(*(random.uniform(0, (18e3, 4e3)) + random.normal(0, 900, (3, 2)) for _ in range(3)))
    keys = {"fault_current_ka": random.uniform(0.5, 5)}
    more = {}
    if on_grid:
        busbars = points(*nodes[::5], name=["A", "B"], ka=random.uniform(2, 15, 2))
        keys, more = GRID, {"busbars": {"layer": busbars} | LEVELS}
    prepared = prepare(study(power, telecom, NAMED | keys, **more), False, lambda *_: None)
    whole, brief = (prepared.engine.outcomes(prepared.scene, brief) for brief in (False, True))

    def unpassed(outcome):
        return {(f.power, f.check.verdict) for f in outcome.opened.findings if f.check.verdict != "pass"}

    for expected, found in zip(whole, brief, strict=True):
        assert found.check.verdict == expected.check.verdict
        assert [found.opened.share, found.closed.share] == approx(
            [expected.opened.share, expected.closed.share], rel=1e-3
        )
        assert unpassed(found) == unpassed(expected)
    assert sum(len(own.opened.findings) for own in brief) < sum(len(own.opened.findings) for own in whole)


TOWER = {"conductors": [{"x_m": x, "y_m": 12, "phase": p} for x, p in zip((-12, 0, 12), "ABC", strict=True)]}


def by_line(power, wire, busbar, ka):
    busbars = {"layer": points(busbar, name=["A"], ka=[ka])} | LEVELS
    (outcome,) = assess(power, lines(wire), GRID | NAMED | TOWER, busbars=busbars, method="integral").outcomes
    return {finding.power: finding.check.value for finding in outcome.opened.findings}


def test_a_wire_on_either_side_of_a_line_has_at_least_the_emf_of_each_approach():
    power = lines([(-5e3, 0), (0, 0), (80e3, 0)], name=["L"])
    left = [(-1500, 15), (-10, 15)]
    whole = [*left, (-10, 9000), (15e3, 9000), (15e3, -15), (16.6e3, -15)]
    assert by_line(power, whole, (0, 0), 6)["L"] >= 0.999 * by_line(power, left, (0, 0), 6)["L"] > 1500


def test_an_approach_that_carries_no_current_does_not_choose_the_phase_of_one_that_does():
    power = lines([(-5e3, 0), (0, 0), (80e3, 0)], [(0, 0), (0, 1500)], name=["L", "Tap"])
    wire = [(-1500, 15), (-15, 15), (-15, 9000), (30e3, 9000), (30e3, -15)]
    short, long = (by_line(power, [*wire, (30e3 + m, -15)], (-5e3, 0), 3)["Tap"] for m in (500, 1700))
    assert long == approx(short, rel=2e-3)
    assert long > 1500
