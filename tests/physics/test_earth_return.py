import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import hankel1, kv

from nearline.physics.earth_return import RAY, DeepLayer, hankel_on_ray, mutual_impedance
from nearline.physics.kernel_table import SOIL_FACTORS, kernel_table
from tests.studies import MU0, carson

# Carson's integral by quadrature, checked against its closed form in Struve functions. Ω/km.
CARSON = [
    (50, 10, 15, 6, 1, 0.0459074 + 0.222614j),
    (50, 10, 15, 6, 10000, 3.47981e-05 + 3.08519e-06j),
    (50, 100, 15, 6, 1000, 0.0248216 + 0.0147839j),
    (50, 100, 15, 6, 3000, 0.0037593 + 1.29444e-05j),
    (50, 5000, 15, 6, 10000, 0.0164229 + 0.00507438j),
    (60, 100, 25, 0, 30, 0.057294 + 0.234249j),
    (800, 40, 10, 6, 300, 0.168767 + 0.044978j),
    (16.7, 300, 6, 0, 10000, 0.000968504 - 2.44027e-05j),
    (50, 100, 0, 0, 1, 0.0493478 + 0.429588j),
    (50, 100, 0, 0, 3000, 0.00366236 - 0.00011022j),
]


def tabled(frequency, rho, h1, h2, separation, deep=None):
    table = kernel_table(h1, h2, frequency, (rho, rho), deep)
    return table.parallel(np.array([separation], dtype=float), np.log([rho]))[0]


@pytest.mark.parametrize(("frequency", "rho", "h1", "h2", "separation", "expected"), CARSON)
def test_carson(frequency, rho, h1, h2, separation, expected):
    assert mutual_impedance(separation, rho, h1, h2, frequency) * 1e3 == pytest.approx(expected, rel=1e-5)
    assert tabled(frequency, rho, h1, h2, separation)[0] * 1e3 == pytest.approx(expected, rel=1e-3)


@given(st.floats(0, 4), st.floats(0, 4), st.sampled_from([16.7, 50, 800, 5000]), st.floats(0, 30))
def test_agrees_with_quadrature_on_the_real_axis(log_separation, log_rho, frequency, height):
    a, rho = 10**log_separation, 10**log_rho
    assert mutual_impedance(a, rho, 12, height, frequency) == pytest.approx(
        carson(a, rho, 12, height, frequency), rel=1e-4
    )


@given(st.floats(0, 5.5), st.floats(0, 4))
def test_closed_form_at_ground_level(log_separation, log_rho):
    a, rho = 10**log_separation, 10**log_rho
    gamma_a = a * np.sqrt(100j * np.pi * MU0 / rho)
    assert mutual_impedance(a, rho) == pytest.approx(
        rho / (np.pi * a * a) * (1 - gamma_a * kv(1, gamma_a)), rel=1e-5
    )


@pytest.mark.parametrize(
    ("separation", "deep", "expected"),
    [
        (3000, None, 0.00365 - 0.00012j),
        (3000, DeepLayer(20, 1000), 0.02615 + 0.01175j),
        (300, DeepLayer(20, 1000), 0.05354 + 0.13716j),
    ],
)
def test_buried_wires_against_two_other_programs(separation, deep, expected):
    assert mutual_impedance(separation, 100, -1, -0.8, 50, deep) * 1e3 == pytest.approx(expected, abs=0.71e-5)


def test_deep_wires_couple_as_in_unbounded_ground():
    gamma = np.sqrt(1e4j * np.pi * MU0)
    expected = 5000j * MU0 * kv(0, gamma * np.hypot(4, 3))
    assert mutual_impedance(4, 1, -80, -83, 5000) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("heights", [(15, 6), (15, -1), (-1.5, -0.9)])
def test_two_layers_have_their_limits(heights):
    def z(rho, deep=None):
        return mutual_impedance(500, rho, *heights, 50, deep)

    assert z(100, DeepLayer(20, 100)) == pytest.approx(z(100), rel=1e-9)
    assert z(100, DeepLayer(5e4, 3000)) == pytest.approx(z(100), rel=1e-6)
    assert z(1000, DeepLayer(2, 3000)) == pytest.approx(z(3000), rel=3e-3)


def test_nothing_jumps_at_the_surface():
    for other in (10, -2):
        assert mutual_impedance(30, 10, other, -1e-6) == pytest.approx(
            mutual_impedance(30, 10, other, 1e-6), rel=1e-6
        )


def test_soil_factors_scale_both_layers():
    expected = [mutual_impedance(2000, 70 * f, 15, 6, 50, DeepLayer(30, 900 * f)) for f in SOIL_FACTORS]
    assert tabled(50, 70, 15, 6, 2000, DeepLayer(30, 900)) == pytest.approx(np.array(expected), rel=3e-4)


def test_the_rules_printed_formulas_are_misprints():
    """Appendix 2 needs lg and a², and the constant 93.1."""
    exact = abs(carson(100, 100, 0.01, 0)) * 1e3
    assert np.log10(1 + 100 / (78 * 0.1**2)) / 14 == pytest.approx(exact, rel=0.02)
    assert np.log(1 + 100 / (78 * 0.1**2)) / 14 > 2.2 * exact
    near = abs(mutual_impedance(20, 100)) * 1e3 / (100 * np.pi)
    assert abs(2e-4 * (np.log(93.1 * 10 / 20) - 0.25j * np.pi)) == pytest.approx(near, rel=2e-3)
    assert abs(2e-4 * (np.log(65.5 * 10 / 20) - 0.25j * np.pi)) < 0.93 * near


@pytest.mark.parametrize("heights", [(-0.9, -1.37), (-1.21, -1.23), (6, -0.9), (11.2, 6.3), (0.3, -0.2)])
@pytest.mark.parametrize("rho", [8, 100, 9000])
def test_a_table_blended_from_other_heights_is_as_good(heights, rho):
    separation = np.geomspace(0.2, 3e4, 25)
    table = kernel_table(*heights, 50, (rho, rho))
    found = table.parallel(separation, np.full(25, np.log(rho)))[:, 0]
    assert found == pytest.approx(
        mutual_impedance(np.hypot(separation, table.softening_m), rho, *heights), rel=3e-4
    )


@pytest.mark.parametrize("heights", [(-0.9, -1.37), (11.2, -1.45), (11.2, 6.3)])
@pytest.mark.parametrize("deep", [DeepLayer(1.5, 20), DeepLayer(20, 3000)])
def test_so_is_one_for_two_layers(heights, deep):
    separation = np.geomspace(0.2, 3e4, 25)
    table = kernel_table(*heights, 50, (150, 150), deep)
    found = table.parallel(separation, np.full(25, np.log(150)))[:, 0]
    assert found == pytest.approx(
        mutual_impedance(np.hypot(separation, table.softening_m), 150, *heights, 50, deep), rel=3e-4
    )


def test_hankel_function():
    size = np.geomspace(1e-20, 20, 300)
    assert hankel_on_ray(size) == pytest.approx(hankel1(0, size * RAY), rel=1e-11)
