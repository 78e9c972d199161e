"""The field inside the metal layers of a coaxial cable, at any frequency.

In each layer H = A·I₁(mr) + B·K₁(mr) with m² = jωµγ, fixed by the current enclosed at its two faces. The
Bessel functions are scaled to the face at which they are largest, so nothing overflows. Currents are RMS.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nearline.physics.cables.construction import Metal
from nearline.physics.constants import MU0_H_PER_M, ComplexArray


@dataclass(frozen=True)
class Shell:
    """A uniform tube, or a rod when its inner radius is zero."""

    inner_radius_m: float
    outer_radius_m: float
    conductivity_s_per_m: float
    permeability: float = 1.0

    @classmethod
    def like(cls, metal: Metal, temperature_c: float = 20.0) -> "Shell":
        """The uniform tube with this layer's mean diameter, wall and DC resistance."""
        inner, outer = (metal.mean_m - metal.wall_m) / 2, (metal.mean_m + metal.wall_m) / 2
        area = math.pi * (outer**2 - inner**2)
        return cls(inner, outer, 1 / (metal.resistance_at(temperature_c) * area), metal.permeability)

    @property
    def dc_resistance_ohm_per_m(self) -> float:
        return 1 / (self.conductivity_s_per_m * math.pi * (self.outer_radius_m**2 - self.inner_radius_m**2))


def current_density(
    shell: Shell, frequency_hz: float, inside_a: complex, own_a: complex, radius_m: ArrayLike
) -> ComplexArray:
    """A/m² at these radii, when the layer carries `own_a` and the layers within it `inside_a` in all."""
    from scipy.special import ive, kve  # slow to import, and needed only for cables

    r, a, b = np.asarray(radius_m, dtype=float), shell.inner_radius_m, shell.outer_radius_m
    m = np.sqrt(2j * np.pi * frequency_hz * MU0_H_PER_M * shell.permeability * shell.conductivity_s_per_m)
    if frequency_hz == 0:
        return np.full(r.shape, own_a / (math.pi * (b**2 - a**2)), dtype=complex)

    def rising(order: int, at: ArrayLike) -> ComplexArray:
        return ive(order, m * at) * np.exp(m.real * np.subtract(at, b))

    def falling(order: int, at: ArrayLike) -> ComplexArray:
        return kve(order, m * at) * np.exp(-m * np.subtract(at, a))

    h_outer = (inside_a + own_a) / (2 * math.pi * b)
    if a == 0:
        return m * h_outer * rising(0, r) / rising(1, b)
    h_inner = inside_a / (2 * math.pi * a)
    determinant = rising(1, b) * falling(1, a) - rising(1, a) * falling(1, b)
    first = (h_outer * falling(1, a) - h_inner * falling(1, b)) / determinant
    second = (h_inner * rising(1, b) - h_outer * rising(1, a)) / determinant
    return m * (first * rising(0, r) - second * falling(0, r))


def complex_power(shell: Shell, frequency_hz: float, inside_a: complex, own_a: complex) -> complex:
    """The Poynting flux into the layer through both faces, in V·A/m. Its real part is the loss."""
    faces = (shell.inner_radius_m, shell.outer_radius_m)
    inner, outer = current_density(shell, frequency_hz, inside_a, own_a, faces) / shell.conductivity_s_per_m
    return complex(outer * np.conj(inside_a + own_a) - inner * np.conj(inside_a))


def internal_impedance(
    shell: Shell, frequency_hz: float, inside_a: complex = 0, own_a: complex = 1
) -> complex:
    """Ω/m of a layer that carries a current. It depends on the currents inside it.

    >>> z = internal_impedance(Shell(0, 0.02665, 5.81e7), 50) * 1e5
    >>> print(f"{z:.3f}")
    1.305+1.070j
    """
    return complex_power(shell, frequency_hz, inside_a, own_a) / abs(own_a) ** 2


def transverse_loss(x: float) -> float:
    """The eddy loss of a round conductor in a uniform transverse field, up to a constant factor."""
    from scipy.special import ive

    z = x * np.sqrt(1j)
    return float((z * ive(1, z) / ive(0, z)).real)
