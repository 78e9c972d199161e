"""Normal operation: the standing EMF of the load, and the noise of its harmonics."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from nearline.induction.approach import Approach, earthed_wires, wire_places
from nearline.induction.sheath import standing_factor
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.earth_wires import induced_shares
from nearline.physics.route_integral import Wire
from nearline.study.inputs.screening import tabled_earth_wire_factor
from nearline.study.model.power import PowerSpec

_PHASE_DEG = {"A": 0.0, "B": -120.0, "C": 120.0}


@dataclass(frozen=True, eq=False)
class Standing:
    """The EMF in each stretch of a telecom line, by harmonic order, with every screen in it.

    The first row is that of the earth current. Each further one is that of the phases, for one of
    `circuits`: None stands for all in service, and a number for that circuit alone.
    """

    edges_m: Array
    emf_v: dict[int, ComplexArray]
    circuits: tuple[int | None, ...]


def phase_currents_a(spec: PowerSpec) -> list[float]:
    """The load in each conductor; empty unless the line has both."""
    loads = [spec.load_current_a if wire.current_a is None else wire.current_a for wire in spec.conductors]
    return [load or 0.0 for load in loads] if any(loads) else []


def is_loaded(spec: PowerSpec) -> bool:
    return bool(phase_currents_a(spec) or spec.residual_current_a or (spec.harmonics and spec.load_current_a))


def standing_emf(approach: Approach, power: Wire, telecom: Wire) -> Standing:
    """Phases cancel as phasors, which only the integral keeps."""
    spec, setting = approach.power.spec, approach.setting
    places = wire_places(spec)
    loads, earthed = np.array(phase_currents_a(spec)), earthed_wires(spec)
    angles = [
        _PHASE_DEG[wire.phase] if wire.angle_deg is None else wire.angle_deg for wire in spec.conductors
    ]
    # Earth wires and sheaths screen a current that returns through the earth, not a balanced one.
    earth_screening = spec.screening_factor * approach.power.cable_screening
    earth_screening *= 1.0 if spec.earth_wires else tabled_earth_wire_factor(spec)
    load = spec.load_current_a or (float(loads.max()) if len(loads) else 0.0)

    numbers = np.array([wire.circuit for wire in spec.conductors])
    circuits: tuple[int | None, ...] = (None,)
    if spec.circuit_outages and len(loads) and len(set(numbers)) > 1:
        circuits += tuple(np.unique(numbers).tolist())

    def emf_v(order: int, share: float, earth_a: float) -> ComplexArray:
        def ohms(x_m: float, y_m: float) -> ComplexArray:
            """With each stretch of the telecom line."""
            return approach.integral(power, telecom, x_m, y_m, order)[0].sum(axis=0)

        z = np.array([ohms(*place) for place in places])
        if earthed:
            rho, hz = math.exp(approach.log_resistivity), setting.frequency_hz * order
            shares = np.array([induced_shares(earthed, *place, rho, hz, setting.deep) for place in places])
            z += shares @ np.array([ohms(wire.x_m, wire.y_m) for wire in earthed])
        phases = np.zeros((1, z.shape[1]), dtype=complex)
        if len(loads):
            currents_a = share * loads * np.exp(1j * np.radians(order * np.array(angles)))
            phases = (
                np.array([currents_a * (circuit is None or numbers == circuit) for circuit in circuits]) @ z
            )
        elif order % 3 == 0:
            earth_a += 3 * share * load
        earth = earth_a * z.mean(axis=0) * earth_screening
        sheath = max(
            standing_factor(approach, np.abs(row) + np.abs(earth), telecom.edges_m, order) for row in phases
        )
        return np.vstack([earth, phases]) * approach.telecom.spec.screening_factor * sheath

    percents: dict[int, Array] = defaultdict(lambda: np.zeros(2))
    for harmonic in spec.harmonics:
        percents[harmonic.order] += harmonic.percent, harmonic.residual_percent
    found = {1: emf_v(1, 1.0, spec.residual_current_a)}
    found |= {
        order: emf_v(order, own / 100, load * residual / 100) for order, (own, residual) in percents.items()
    }
    return Standing(telecom.edges_m, found, circuits)
