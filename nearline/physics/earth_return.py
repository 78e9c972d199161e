"""Wires with earth return: Carson's integral, and Pollaczek's for buried wires, over one or two layers.

Heights are up from the ground, negative when buried. Every case is one spectrum g(λ):

    z(a) = (jωµ₀/2π) ∫ g(λ)/λ · cos λa dλ      between endless parallel wires, in Ω/m
    P(r) = (jωµ₀/4π) ∫ g(λ) · J₀(λr) dλ        between two short elements, in Ω/m²

On the real axis these oscillate without end. Each is split into its two travelling waves, and each wave
is integrated along the ray λ·e^(±jπ/8) on which it decays. No singularity of g lies between the rays, and
the trapezoid rule in ln λ is then exact to rounding at any separation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nearline.physics.constants import MU0_H_PER_M, Array, ComplexArray

LOG_STEP = 0.075
WAVENUMBERS = np.exp(np.arange(-500, 181) * LOG_STEP)  # 5·10⁻¹⁷ to 7·10⁵ per metre
RAY = np.exp(1j * np.pi / 8)
# Below this argument, two terms of a Bessel function's series are exact to rounding.
_SERIES_BELOW = 1e-3


@dataclass(frozen=True)
class DeepLayer:
    """The ground below the top layer. Buried wires must lie above it."""

    depth_m: float
    resistivity_ohm_m: float


def spectrum(
    wavenumber: ComplexArray,
    resistivity_ohm_m: float | Array,
    height_1_m: float,
    height_2_m: float,
    frequency_hz: float,
    deep: DeepLayer | None = None,
) -> ComplexArray:
    """g(λ): the field of one wire at the other's height, for each horizontal wavenumber."""
    lam, upper, lower = wavenumber, max(height_1_m, height_2_m), min(height_1_m, height_2_m)
    j_omega_mu = 2j * np.pi * frequency_hz * MU0_H_PER_M
    u = np.sqrt(lam**2 + j_omega_mu / resistivity_ohm_m)

    def echo(depth_m: float) -> ComplexArray:
        """The wave that returns from the deep layer, against the one going down."""
        if deep is None:
            return np.zeros_like(u)
        u_deep = np.sqrt(lam**2 + j_omega_mu / deep.resistivity_ohm_m)
        return (u - u_deep) / (u + u_deep) * np.exp(-2 * u * (deep.depth_m - depth_m))

    surface_echo = echo(0)
    admittance = u * (1 - surface_echo) / (1 + surface_echo)
    if lower >= 0:
        image = np.expm1(-2 * lam * lower)
        return np.exp(-lam * (upper - lower)) * (2 * lam + (lam - admittance) * image) / (lam + admittance)
    down = 2 * lam / (lam + admittance) * (1 + echo(-lower)) / (1 + surface_echo)
    if upper >= 0:
        return down * np.exp(u * lower - lam * upper)
    return down * np.exp(-u * (upper - lower)) * (1 + (1 - lam / u) * np.expm1(2 * u * upper) / 2)


def hankel_on_ray(size: Array) -> ComplexArray:
    """H₀⁽¹⁾(size · RAY), from K₀(w) = ∫ exp(−w cosh t) dt. Importing scipy's takes longer than all tables."""
    w, is_large = -1j * RAY * size, size > _SERIES_BELOW
    k0 = w * w / 4 - (np.log(w / 2) + np.euler_gamma) * (1 + w * w / 4)
    t = np.arange(LOG_STEP / 2, np.log(200 / _SERIES_BELOW), LOG_STEP)
    k0[is_large] = np.exp(-w[is_large, None] * np.cosh(t)).sum(axis=1) * LOG_STEP
    return k0 * 2 / (1j * np.pi)


def mutual_impedance(
    separation_m: ArrayLike,
    resistivity_ohm_m: float,
    height_1_m: float = 0.0,
    height_2_m: float = 0.0,
    frequency_hz: float = 50.0,
    deep: DeepLayer | None = None,
) -> ComplexArray:
    """Ω/m between two endless parallel wires, `separation_m` apart in plan.

    Valid while the wires are at least a millimetre apart and displacement currents are negligible. With
    equal heights and a wire's geometric mean radius as the separation, it is that wire's self impedance
    less its resistance.

    >>> z = mutual_impedance(100, 100, 15, 6) * 1000
    >>> print(f"{z:.4f}")
    0.0474+0.1414j
    """
    a = np.abs(np.asarray(separation_m, dtype=float))[..., None]
    total = np.zeros(a.shape[:-1], dtype=complex)
    for ray, wave in ((RAY, 1j), (RAY.conjugate(), -1j)):
        lam = WAVENUMBERS * ray
        g = spectrum(lam, resistivity_ohm_m, height_1_m, height_2_m, frequency_hz, deep)
        total = total + np.exp(wave * lam * a) @ g
    return 1j * frequency_hz * MU0_H_PER_M * total * LOG_STEP / 2


def impedance_matrix(
    x_m: Array, y_m: Array, mean_radius_m: Array, resistivity_ohm_m: float, frequency_hz: float = 50.0
) -> ComplexArray:
    """Ω/m among parallel wires, without their own resistance. The radii are geometric mean radii."""
    matrix = np.empty((len(x_m), len(x_m)), dtype=complex)
    for i in range(len(x_m)):
        for k in range(i + 1):
            separation = mean_radius_m[i] if i == k else x_m[i] - x_m[k]
            matrix[i, k] = matrix[k, i] = mutual_impedance(
                separation, resistivity_ohm_m, y_m[i], y_m[k], frequency_hz
            )
    return matrix
