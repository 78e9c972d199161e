"""What a line does to a parallel telecom line apart from its faults' EMF, in shares of the limits."""

import numpy as np

from nearline.geo.frames import Array
from nearline.induction.approach import earthed_wires, wire_places
from nearline.induction.cases import ASYMMETRIC
from nearline.induction.operation import is_loaded, phase_currents_a
from nearline.induction.setting import Setting
from nearline.physics.constants import ComplexArray
from nearline.physics.earth_wires import induced_shares
from nearline.physics.electric_influence import body_current_a, nearness, wire_potential_v
from nearline.study.lines import PowerLine
from nearline.study.model.telecom import TelecomSpec

_PHASE_DEG = {"A": 0.0, "B": -120.0, "C": 120.0}


def half_width_m(line: PowerLine) -> float:
    return max((abs(wire.x_m) for wire in line.spec.conductors), default=0.0)


def standing_per_m(line: PowerLine, telecom: TelecomSpec, distances_m: Array, setting: Setting) -> Array:
    """The standing EMF of a metre at each distance from the outer wire, on the worse side and soil."""
    if not (is_loaded(line.spec) and (limit_v := setting.norm.limit(ASYMMETRIC, telecom, None).value)):
        return np.zeros(len(distances_m))
    offsets_m = np.concatenate([distances_m + half_width_m(line), -distances_m - half_width_m(line)])
    soils_ohm_m = set(setting.under(line.route).soil.range_ohm_m)
    volts = np.max([_standing_v_per_m(line, telecom, offsets_m, rho, setting) for rho in soils_ohm_m], axis=0)
    return volts.reshape(2, -1).max(axis=0) * telecom.screening_factor / limit_v


def electric_shares(
    line: PowerLine, telecom: TelecomSpec, distances_m: Array, setting: Setting
) -> tuple[Array, Array]:
    """At each distance: the body current of a metre, and the wire's potential."""
    spec, norm = line.spec, setting.norm
    if not (spec.neutral == "isolated" and spec.kind == "overhead" and telecom.is_open_wire):
        return np.zeros(len(distances_m)), np.zeros(len(distances_m))
    height_m = float(np.mean([wire.y_m for wire in spec.conductors] or [spec.height_m]))
    near, volts = nearness(distances_m, height_m, telecom.level_m), 1e3 * (spec.voltage_kv or 0)
    current_ma = 1e3 * body_current_a(volts, 1, 0, setting.frequency_hz)
    return (
        near * current_ma / (norm.body_current_ma or np.inf),
        near * wire_potential_v(volts, 1, 1) / (norm.wire_potential_v or np.inf),
    )


def _standing_v_per_m(
    line: PowerLine, telecom: TelecomSpec, offsets_m: Array, resistivity_ohm_m: float, setting: Setting
) -> Array:
    """The circuits add in full, so that any one of them may be out."""
    spec, earthed = line.spec, earthed_wires(line.spec)

    def bare(x_m: float, y_m: float) -> ComplexArray:
        log_resistivity = np.full(len(offsets_m), np.log(resistivity_ohm_m))
        return setting.kernel(y_m, telecom.level_m).parallel(offsets_m - x_m, log_resistivity)[:, 0]

    places = wire_places(spec)
    z = np.array([bare(*place) for place in places])
    if earthed:
        ground = resistivity_ohm_m, setting.frequency_hz, setting.deep
        shares = np.array([induced_shares(earthed, x_m, y_m, *ground) for x_m, y_m in places])
        z += shares @ np.array([bare(wire.x_m, wire.y_m) for wire in earthed])
    circuits: dict[int, ComplexArray] = {}
    for wire, current_a, own in zip(spec.conductors, phase_currents_a(spec), z, strict=False):
        angle_rad = np.radians(_PHASE_DEG[wire.phase] if wire.angle_deg is None else wire.angle_deg)
        circuits[wire.circuit] = circuits.get(wire.circuit, 0) + current_a * np.exp(1j * angle_rad) * own
    return spec.residual_current_a * np.abs(z.mean(axis=0)) + sum(map(np.abs, circuits.values()))
