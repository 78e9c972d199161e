import numpy as np
import pytest

from nearline.physics.earth_return import DeepLayer, mutual_impedance
from nearline.physics.kernel_table import kernel_table
from nearline.physics.route_integral import Wire, route_integral
from tests.physics import brute_force

# By brute force with the element kernel: 50 Hz, wires at 15 and 6 m.
CASES = {
    "parallel": (100, [(0, 0), (10000, 0)], [(0, 100), (10000, 100)], 0.4312 + 1.37444j),
    "short": (100, [(0, 0), (1000, 0)], [(0, 300), (1000, 300)], 0.01703 + 0.04686j),
    "short beside long": (100, [(-20000, 0), (20000, 0)], [(-1000, 200), (1000, 200)], 0.09122 + 0.19753j),
    "oblique": (300, [(0, 0), (8000, 0)], [(1000, 50), (7000, 1500)], 0.20357 + 0.38739j),
    "crossing": (100, [(-4000, 0), (4000, 0)], [(-1732.05, -1000), (1732.05, 1000)], 0.12622 + 0.22611j),
    "bend": (
        1000,
        [(0, 0), (5000, 0), (5000, 5000)],
        [(1000, 400), (4600, 400), (4600, 4000)],
        0.19878 + 0.7894j,
    ),
    "hairpin": (
        500,
        [(0, 0), (6000, 0), (6000, 900), (0, 900)],
        [(500, 300), (5500, 300)],
        0.01272 + 0.20721j,
    ),
    "past the end": (3000, [(0, 0), (4000, 0)], [(4200, 80), (8000, 80)], 0.03607 + 0.07914j),
}


def wire(route, rho, stretches=1):
    xy = np.array(route, dtype=float)
    chainage = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(xy, axis=0), axis=1))])
    edges = np.linspace(0, chainage[-1], stretches + 1)
    return Wire(xy, chainage, edges, np.log(rho) * np.ones(stretches), np.ones(stretches))


def total(power, telecom, rho, h1=15, h2=6, frequency=50, stretches=1, deep=None):
    kernel = kernel_table(h1, h2, frequency, (rho, rho), deep)
    return route_integral(wire(power, rho, stretches), wire(telecom, rho, stretches), kernel)[0].sum()


def wander(random, start, step):
    heading = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.8, 6))
    steps = step * random.uniform(0.3, 1.7, 6)[:, None] * np.column_stack([np.cos(heading), np.sin(heading)])
    return start + np.vstack([[0, 0], np.cumsum(steps, axis=0)])


@pytest.mark.parametrize("stretches", [1, 37])
@pytest.mark.parametrize("name", CASES)
def test_reference_routes(name, stretches):
    rho, power, telecom, expected = CASES[name]
    assert total(power, telecom, rho, stretches=stretches) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(16))
def test_random_overhead_routes_against_brute_force(seed):
    random = np.random.default_rng(seed)
    rho, frequency = 10 ** (seed * 4 / 15), (16.7, 50, 800, 5000)[seed % 4]
    power, telecom = wander(random, np.zeros(2), 350), wander(random, random.uniform(-300, 300, 2), 350)
    expected = brute_force.coupling(power, telecom, brute_force.element(rho, 20, 5, frequency, 8000), 12)
    assert total(power, telecom, rho, 20, 5, frequency, 1 + seed) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("seed", range(16))
def test_random_distant_routes_against_brute_force(seed):
    random = np.random.default_rng(100 + seed)
    rho = 10 ** (seed * 4 / 15)
    power, telecom = wander(random, np.zeros(2), 3000), wander(random, np.zeros(2), 3000)
    telecom[:, 1] += power[:, 1].max() - telecom[:, 1].min() + 10 ** random.uniform(2.5, 4.7)
    expected = brute_force.coupling(power, telecom, brute_force.element(rho, 0, 0, 50, None), 200)
    assert total(power, telecom, rho, 0, 0, stretches=1 + seed) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("deep", [None, DeepLayer(20, 1000)])
@pytest.mark.parametrize("heights", [(15, 6), (15, -0.9), (-1.5, 6), (-1, -0.8)])
@pytest.mark.parametrize(("separation", "frequency"), [(0.5, 50), (300, 16.7), (3000, 50), (40, 5000)])
def test_an_endless_line_gives_the_parallel_value(separation, frequency, heights, deep):
    found = total(
        [(-1e6, 0), (1e6, 0)], [(0, separation), (200, separation)], 100, *heights, frequency, deep=deep
    )
    assert found / 200 == pytest.approx(
        mutual_impedance(separation, 100, *heights, frequency, deep), rel=2e-3
    )


def test_square_crossing_couples_nothing():
    assert abs(total([(-900, 0), (700, 0)], [(30, -500), (30, 800)], 100)) < 1e-12


def test_buried_lines_crossing_at_one_depth():
    """Short lines couple as Neumann's formula says, less a uniform term from the earth."""
    half, angle, omega = 20, np.radians(30), 100 * np.pi
    across = half * np.array([np.cos(angle), np.sin(angle)])
    inductance = sum(
        8e-7 * half * np.cos(angle) * np.arctanh(1 / (1 + 2 * np.sin(a / 2))) for a in (angle, np.pi - angle)
    )
    earth = -2 / 3 * np.sqrt(1j * omega * 4e-7 * np.pi / 1e4) * 1e-7 * np.cos(angle) * (2 * half) ** 2
    # Neumann's thin wires against ones that never come nearer than 0.1 m.
    thickness = -2 * np.pi * 0.1 * 1e-7 / np.tan(angle)
    found = total([(-half, 0), (half, 0)], [-across, across], 1e4, -1, -1)
    assert found == pytest.approx(1j * omega * (inductance + earth + thickness), rel=2e-3)


def test_soil_that_changes_along_the_route():
    power, telecom = wire([(0, 0), (4000, 0)], [30, 3000], 2), wire([(0, 250), (4000, 400)], [30, 3000], 2)
    ohms, sums, _ = route_integral(power, telecom, kernel_table(0, 0, 50, (30, 3000)))
    for soil, factor in enumerate((1, 0.5, 2)):
        expected = [
            [
                brute_force.coupling(
                    p, t, brute_force.element(factor * np.sqrt(rho_p * rho_t), 0, 0, 50, None), 100
                )
                for t, rho_t in (([(0, 250), (2000, 325)], 30), ([(2000, 325), (4000, 400)], 3000))
            ]
            for p, rho_p in (([(0, 0), (2000, 0)], 30), ([(2000, 0), (4000, 0)], 3000))
        ]
        assert sums[:, soil] == pytest.approx(np.sum(expected, axis=1), rel=1e-3)
    assert ohms.sum(axis=1) == pytest.approx(sums[:, 0])


@pytest.mark.parametrize("bulge", [(0.3, 0.1), (0.5, -0.3), (0.9, 0.25)])
def test_bent_pieces_that_are_far_apart_need_no_halving(bulge):
    """The chords are square to each other, so all the coupling is that of the loops."""
    power = np.array([(0, 0), bulge, (1, 0)]) * 100
    telecom = np.array([(0, 0), bulge[::-1], (0, 1)]) * 100 + np.array([1500, 900])
    expected = brute_force.coupling(power, telecom, brute_force.element(300, 0, 0, 50, None), 10)
    assert total(power, telecom, 300, 0, 0) == pytest.approx(expected, rel=5e-3)


def test_cables_in_one_trench_need_more_pieces_than_are_kept():
    found = total([(-2e5, 0), (2e5, 0)], [(0, 0.3), (150, 0.3)], 100, -1, -0.8, stretches=3)
    assert found / 150 == pytest.approx(mutual_impedance(0.3, 100, -1, -0.8), rel=2e-3)
