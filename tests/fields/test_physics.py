import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nearline.fields.layouts import Remarks, build_layout
from nearline.physics.fields import mitigation
from nearline.physics.fields.ellipse import semi_axes, worst_sum
from nearline.physics.fields.profile import peak
from nearline.physics.fields.segments import Segments
from nearline.physics.fields.wiring import Wiring
from nearline.study.model.power import PowerSpec
from tests.fields.support import PHASORS, endless_h, flat, major_by_time, summed_h

SEEDS = st.integers(0, 10_000)


def section(**keys):
    spec = PowerSpec.model_validate({"load_current_a": 1000} | keys)
    return build_layout(spec, "L", Remarks()).section


def phasors(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@given(SEEDS)
def test_the_major_axis_is_the_greatest_magnitude_over_a_period(seed):
    field = phasors(np.random.default_rng(seed), 5, 3)
    major, minor, resultant = semi_axes(field)
    assert major == pytest.approx(major_by_time(field), rel=1e-5)
    assert np.hypot(major, minor) == pytest.approx(resultant)


@pytest.mark.parametrize(("groups", "steps"), [(2, 360), (3, 60), (4, 20)])
def test_no_choice_of_phases_beats_the_worst_sum(groups, steps):
    rng = np.random.default_rng(groups)
    fields = phasors(rng, groups, 200, 3) * rng.uniform(0.05, 1, (groups, 200, 1))
    fields[:, :60] = fields[:, :60].real  # linear polarisation has the most false summits
    turns = np.exp(2j * np.pi * np.array(list(itertools.product(range(steps), repeat=groups - 1))) / steps)
    tried = semi_axes(fields[0] + np.einsum("tg,gpi->tpi", turns, fields[1:]))[0].max(axis=0)
    worst = semi_axes(worst_sum(fields.swapaxes(0, 1)))[0]
    assert (worst >= tried * (1 - 1e-3)).all()
    assert (worst <= tried / np.cos(np.pi / steps) * (1 + 1e-9)).all()


def test_a_square_loop_gives_its_closed_form():
    corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0), (-1, -1, 0)], float)
    loop = Segments.between(corners[:-1], corners[1:], np.full(4, 10 + 0j))
    assert Wiring(loop, electric=False).worst(np.zeros((1, 3)))[0] == pytest.approx(
        [0, 0, 10 * np.sqrt(2) / np.pi]
    )


@given(SEEDS)
def test_a_bent_wire_matches_the_summed_integral(seed):
    rng = np.random.default_rng(seed)
    path, point = rng.uniform(-20, 20, (4, 3)), np.array([*rng.uniform(-20, 20, 2), 25])
    wire = Segments.between(path[:-1], path[1:], np.full(3, 3 + 4j))
    field = Wiring(wire, electric=False).worst(point[None])[0]
    assert field == pytest.approx(summed_h(path, 3 + 4j, point), abs=1e-6)


def test_a_charged_rod_gives_its_closed_forms():
    """Its image doubles the field on the ground below it. Far above the ground, the image adds nothing."""

    def rod(z):
        ends = np.array([[-3.0, 0, z]]), np.array([[3.0, 0, z]])
        return Wiring(Segments.between(*ends, np.array([4 * np.pi + 0j])), electric=True)

    assert rod(4).worst(np.zeros((1, 3)))[0] == pytest.approx([0, 0, -2 * 2 * 3 / (4 * 5)])
    beyond = rod(4096).worst(np.array([[5, 0, 4096]]))[0]
    assert beyond == pytest.approx([1 / 2 - 1 / 8, 0, 0], abs=1e-6)


def test_a_point_on_a_wire_has_a_finite_field():
    wire = Segments.between(np.zeros((1, 3)), np.array([[10.0, 0, 0]]), np.array([1 + 0j]))
    on_it = np.array([[0, 0, 0], [5, 0, 0], [20, 0, 0]])
    assert np.isfinite([Wiring(wire, electric).worst(on_it) for electric in (False, True)]).all()


def test_a_bundle_equals_its_separate_wires():
    bundled = flat(11.5, 9, diameter_mm=27, bundle_count=3, bundle_spacing_m=0.4)
    around = 0.4 / np.sqrt(3) * np.exp(2j * np.pi * np.arange(3) / 3)
    wires = [
        {
            "phase": c["phase"],
            "x_m": c["x_m"] + z.real,
            "y_m": 9 + z.imag,
            "diameter_mm": 27,
            "current_a": 1000 / 3,
        }
        for c in bundled
        for z in around
    ]
    one, many = (section(voltage_kv=500, conductors=conductors) for conductors in (bundled, wires))
    x = np.linspace(-40, 40, 17)
    assert one.axes("magnetic", x, 1.8)[0] == pytest.approx(many.axes("magnetic", x, 1.8)[0], rel=1e-4)
    assert one.axes("electric", x, 1.8)[0] == pytest.approx(many.axes("electric", x, 1.8)[0], rel=5e-3)


def test_screens_earthed_at_both_ends_leave_the_closed_form_current():
    """In trefoil the net current is R/|R + jX| of the core's, with X = (ωµ₀/2π) ln(2s/d)."""
    trefoil = [
        {"phase": p, "x_m": x, "y_m": y}
        for p, x, y in (("A", 0, -1.5), ("B", 0.1, -1.6732), ("C", -0.1, -1.6732))
    ]
    screens = {"diameter_mm": 80, "resistance_ohm_per_km": 0.1}
    net = section(kind="cable", conductors=trefoil, earthed_screens=screens).net_current_a[0]
    reactance = 100 * np.pi * 2e-4 * np.log(0.4 / 0.08)
    assert np.abs(net) == pytest.approx(1000 * 0.1 / np.hypot(0.1, reactance), rel=1e-3)


def test_an_earth_wire_carries_the_current_of_carsons_two_term_formula():
    def z(distance):
        return 1e3 * 50 * np.pi * (np.pi * 1e-7 + 4e-7j * np.log(658.9 * np.sqrt(100 / 50) / distance))

    wire = {"x_m": 6, "y_m": 16, "diameter_mm": 15, "resistance_ohm_per_km": 0.3}
    line = section(conductors=flat(7, 10), earth_wires=[wire])
    driving = sum(1000 * PHASORS[c["phase"]] * z(np.hypot(6 - c["x_m"], 6)) for c in flat(7, 10))
    assert line.net_current_a[0, 3] == pytest.approx(-driving / (0.3 + z(0.0075 * 0.7788)), rel=0.02)
    sectioned = section(conductors=flat(7, 10), earth_wires=[{"x_m": 6, "y_m": 16}])
    assert sectioned.net_current_a[0, 3] == 0


def test_independent_circuits_cover_every_phase_order_of_a_twin():
    second = [c | {"circuit": 2, "y_m": 14} for c in flat(5, 0)]
    known = section(conductors=flat(5, 9) + second)
    unknown = section(conductors=flat(5, 9) + second, independent_circuits=True)
    x = np.linspace(-30, 30, 13)
    turns = np.exp(2j * np.pi * np.arange(180) / 180)[:, None, None]
    tried = major_by_time(endless_h(flat(5, 9), 1000, x, 1) + turns * endless_h(second, 1000, x, 1)).max(
        axis=0
    )
    assert unknown.axes("magnetic", x, 1)[0] == pytest.approx(tried, rel=1e-3)
    assert (unknown.axes("magnetic", x, 1)[0] >= known.axes("magnetic", x, 1)[0] * (1 - 1e-6)).all()


@given(SEEDS)
def test_the_peak_and_the_reach_hold_on_any_section(seed):
    rng = np.random.default_rng(seed)
    wires = [
        {"phase": "ABC"[i % 3], "x_m": 3.0 * i - rng.uniform(5, 7), "y_m": rng.uniform(4, 20)}
        for i in range(rng.integers(1, 7))
    ]
    line, x = section(voltage_kv=110, conductors=wires), np.linspace(-80, 80, 8001)
    for quantity in ("magnetic", "electric"):
        highest = peak(line, quantity, [1.8])[0]
        assert highest == pytest.approx(line.axes(quantity, x, 1.8)[0].max(), rel=1e-3)
        reach = line.reach_m(quantity, highest / 7)
        assert line.axes(quantity, [-reach, reach], 1.8)[0].max() <= highest / 7


def test_wider_spacing_raises_the_field_although_the_standard_says_it_falls():
    close, wide = (section(kind="cable", conductors=flat(spacing, -1.6)) for spacing in (0.3, 0.4))
    assert peak(wide, "magnetic", [0.5])[0] > 1.25 * peak(close, "magnetic", [0.5])[0]


def test_phase_c_as_the_paper_prints_it_cannot_give_its_figures():
    misprinted = [c | {"angle_deg": -120} if c["phase"] == "C" else c for c in flat(11.5, 11.23)]
    assert section(conductors=misprinted).axes("magnetic", 41.7, 1.8)[0] > 3 * 1.8


def test_the_papers_offset_for_the_low_lines_peak_is_on_a_flat_summit():
    line, x = section(conductors=flat(11.5, 8.23)), np.linspace(0, 12, 1201)
    field = major_by_time(endless_h(flat(11.5, 8.23), 1000, x, 1.8))
    assert abs(peak(line, "magnetic", [1.8])[1]) == pytest.approx(x[field.argmax()], abs=0.03)
    assert x[field.argmax()] == pytest.approx(8.8, abs=0.05) and field[850] > 0.998 * field.max()


def test_a_trefoil_far_away_is_a_rotating_dipole():
    side = 0.2
    trefoil = [
        {"phase": p, "x_m": side * x, "y_m": side * y - 2}
        for p, x, y in (("A", 0, 0.577), ("B", 0.5, -0.289), ("C", -0.5, -0.289))
    ]
    far = section(kind="cable", conductors=trefoil).axes("magnetic", 0, 48)[0]
    assert far == pytest.approx(1.5 * 1000 * 0.577 * side / (2 * np.pi * 50**2), rel=0.01)


def test_the_papers_ducts_meet_the_limits_from_one_and_a_half_metres_apart():
    shape = (("A", 0, -1.6615), ("C", -0.14, -1.904), ("B", 0.14, -1.904))
    ducts = section(
        kind="cable",
        conductors=[
            {"phase": p, "circuit": n, "x_m": x + n - 1.5, "y_m": y} for n in (1, 2) for p, x, y in shape
        ],
    )
    goal = mitigation.Goal("magnetic", [0], [mitigation.Target(16), mitigation.Target(8, 2.075)])
    apart = 1 + goal.least_change(lambda d: mitigation.circuits_moved(ducts, d), 5, 0.01)
    assert 1.4 < apart <= 1.5
