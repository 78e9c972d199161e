"""The currents that a line induces in its own earth wires, and the screening that they give."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from nearline.physics.constants import Array, ComplexArray
from nearline.physics.earth_return import DeepLayer, mutual_impedance
from nearline.physics.kernel_table import kernel_table

# The resistivity, the frequency, and the deep layer.
_Earth = tuple[float, float, DeepLayer | None]


@dataclass(frozen=True)
class EarthedWire:
    x_m: float
    y_m: float
    resistance_ohm_per_m: float
    radius_m: float


def induced_shares(
    wires: tuple[EarthedWire, ...],
    x_m: float,
    y_m: float,
    resistivity_ohm_m: float,
    frequency_hz: float,
    deep: DeepLayer | None = None,
) -> ComplexArray:
    """The current in each earth wire for one ampere in a conductor at (x, y).

    The wires are taken as perfectly earthed, as the Rules do for wires earthed at every tower (appendix 3).
    """
    return _shares(wires, x_m, y_m, (resistivity_ohm_m, frequency_hz, deep)).copy()


@lru_cache(maxsize=4096)
def _shares(wires: tuple[EarthedWire, ...], x_m: float, y_m: float, earth: _Earth) -> ComplexArray:
    induced: ComplexArray = np.array([_z(wire, wire.x_m - x_m, y_m, earth) for wire in wires])
    return -np.linalg.solve(_among(wires, earth), induced).astype(complex)


@lru_cache(maxsize=1024)
def _among(wires: tuple[EarthedWire, ...], earth: _Earth) -> ComplexArray:
    among = np.diag(
        [w.resistance_ohm_per_m + _z(w, w.radius_m * math.exp(-0.25), w.y_m, earth) for w in wires]
    )
    for i, first in enumerate(wires):
        for k, second in enumerate(wires[:i]):
            among[i, k] = among[k, i] = _z(first, first.x_m - second.x_m, second.y_m, earth)
    return among


def _z(wire: EarthedWire, separation_m: float, other_y_m: float, earth: _Earth) -> complex:
    resistivity_ohm_m, frequency_hz, deep = earth
    return complex(mutual_impedance(separation_m, resistivity_ohm_m, wire.y_m, other_y_m, frequency_hz, deep))


def earth_wire_screening(
    wires: tuple[EarthedWire, ...],
    x_m: float,
    y_m: float,
    victim_x_m: Array,
    victim_y_m: float,
    resistivity_ohm_m: float,
    frequency_hz: float,
    deep: DeepLayer | None = None,
) -> Array:
    """What the earth wires leave of a faulted conductor's EMF, in a parallel wire at each offset."""
    earth = resistivity_ohm_m, frequency_hz, deep
    bare, screened = _couplings(wires, x_m, y_m, victim_x_m, victim_y_m, earth)
    return screened / bare


def mean_screening(
    wires: tuple[EarthedWire, ...],
    x_m: float,
    y_m: float,
    victim_x_m: Array,
    victim_y_m: float,
    earth: _Earth,
) -> float:
    """The mean of those factors. Each counts by its coupling, so that one crossing does not set it."""
    bare, screened = _couplings(wires, x_m, y_m, victim_x_m, victim_y_m, earth)
    return float(screened.sum() / bare.sum())


def _couplings(
    wires: tuple[EarthedWire, ...],
    x_m: float,
    y_m: float,
    victim_x_m: Array,
    victim_y_m: float,
    earth: _Earth,
) -> tuple[Array, Array]:
    """|z| without the earth wires, and with them."""
    resistivity_ohm_m, frequency_hz, deep = earth
    soils = np.full(len(victim_x_m), math.log(resistivity_ohm_m))

    def z(from_x_m: float, from_y_m: float) -> ComplexArray:
        table = kernel_table(from_y_m, victim_y_m, frequency_hz, (resistivity_ohm_m, resistivity_ohm_m), deep)
        return table.parallel(victim_x_m - from_x_m, soils)[:, 0]

    bare, shares = z(x_m, y_m), _shares(wires, x_m, y_m, earth)
    return np.abs(bare), np.abs(bare + shares @ np.array([z(wire.x_m, wire.y_m) for wire in wires]))
