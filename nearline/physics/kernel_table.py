"""The earth-return integrals, tabulated against distance and resistivity for one pair of wire heights."""

import math
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nearline.physics.constants import MU0_H_PER_M, Array, ComplexArray
from nearline.physics.earth_return import LOG_STEP, RAY, WAVENUMBERS, DeepLayer, hankel_on_ray, spectrum
from nearline.physics.table_reading import (
    FIELDS,
    LEVEL,
    LOG_DISTANCE_0,
    SOILS,
    SQUARED,
    TARGET,
    VALUE,
    add_terms,
)

# The soil as mapped, and at half and twice that (Rules, appendix 9). Tables hold them in this order.
SOIL_FACTORS = (1.0, 0.5, 2.0)
# Wires have a thickness, so the distance between two of them never falls to zero.
CLOSEST_M = 0.1

DISTANCES_M = np.exp(LOG_DISTANCE_0 + np.arange(318) * LOG_STEP)  # 1 mm to 18,000 km
_LEVELS_PER_OCTAVE = 16
_HEADROOM_OCTAVES = 0.1  # for the level above a table's highest soil
LOG_RESISTIVITY_STEP = math.log(2) / _LEVELS_PER_OCTAVE
# An octave is computed at Chebyshev's points, and its levels lie on the polynomial through them.
_NODES = (1 + np.polynomial.chebyshev.chebpts1(6)) / 2
_LEVELS_FROM_NODES = np.linalg.solve(
    np.vander(_NODES).T, np.vander(np.arange(_LEVELS_PER_OCTAVE) / _LEVELS_PER_OCTAVE, len(_NODES)).T
).T.copy()
# Round heights get tables of their own. Others are blended, with an error of an eighth of this squared.
_ROUND_HEIGHT_M, _STEP_IN_SKIN_DEPTHS = 0.5, 0.012
# What a smooth curve can rise between two of its samples.
_ENVELOPE_MARGIN = 1.01


@dataclass(frozen=True, eq=False)
class KernelTable:
    """Indexed by resistivity level, distance and soil factor."""

    element_ohm_per_m2: ComplexArray
    parallel_ohm_per_m: ComplexArray
    first_level: int
    skin_m2: Array  # for each level, the square of the least skin depth, 1/|γ|²
    rise_m: float  # the least distance between the wires
    softening_m: float  # added in quadrature to every distance in plan

    def level(self, log_resistivity: Array) -> Array:
        return absolute_level(log_resistivity) - self.first_level

    def parallel(self, separation_m: Array, log_resistivity: Array) -> ComplexArray:
        """Carson's Ω/m at each separation in plan, with a column for each soil factor."""
        count = len(separation_m)
        terms, found = np.zeros((FIELDS, count)), np.zeros((count, SOILS), complex)
        terms[SQUARED], terms[VALUE] = np.square(separation_m) + self.softening_m**2, 1
        terms[LEVEL], terms[TARGET] = self.level(log_resistivity), np.arange(count)
        add_terms(self.parallel_ohm_per_m, terms, 0, count, found.view(float).ravel())
        return found

    @cached_property
    def envelopes(self) -> tuple[Array, Array]:
        """Upper bounds of |P| and |z| at each distance and all greater ones, in any soil of the table."""
        return _by_octave(self.element_ohm_per_m2).max(axis=0), self._parallel_envelopes.max(axis=0)

    def most_parallel(self, distance_m: Array, resistivity_ohm_m: Array) -> Array:
        """That bound of |z|, in the octave that tops a table made for each resistivity."""
        octave = np.floor(np.log2(resistivity_ohm_m) + _HEADROOM_OCTAVES).astype(int)
        row = np.minimum(octave - self.first_level // _LEVELS_PER_OCTAVE, len(self._parallel_envelopes) - 1)
        return self._parallel_envelopes[row, np.maximum(DISTANCES_M.searchsorted(distance_m, "right") - 1, 0)]

    @cached_property
    def _parallel_envelopes(self) -> Array:
        return _by_octave(self.parallel_ohm_per_m)


def absolute_level(log_resistivity: Array) -> Array:
    """Counted from 1 Ω·m."""
    return log_resistivity / LOG_RESISTIVITY_STEP


def kernel_table(
    height_1_m: float,
    height_2_m: float,
    frequency_hz: float,
    resistivity_range_ohm_m: tuple[float, float],
    deep: DeepLayer | None = None,
) -> KernelTable:
    """The table that covers a range of (top-layer) resistivity. Lookups in it are good to 0.03 %."""
    low, high = resistivity_range_ohm_m
    octaves = range(math.floor(math.log2(low) - 0.01), math.floor(math.log2(high) + _HEADROOM_OCTAVES) + 1)
    table = _narrow_table if len(octaves) == 1 else _wide_table
    return table(max(height_1_m, height_2_m), min(height_1_m, height_2_m), frequency_hz, octaves, deep)


def _by_octave(table: ComplexArray) -> Array:
    """For each octave, the greatest size at each distance and beyond."""
    peaks = np.abs(table[..., 0]).reshape(-1, _LEVELS_PER_OCTAVE, len(DISTANCES_M)).max(axis=1)
    return _ENVELOPE_MARGIN * np.maximum.accumulate(peaks[:, ::-1], axis=1)[:, ::-1]


def _table(
    upper_m: float, lower_m: float, frequency_hz: float, octaves: range, deep: DeepLayer | None
) -> KernelTable:
    nodes = np.empty((2, len(octaves), len(_NODES), len(DISTANCES_M), len(SOIL_FACTORS)), dtype=complex)
    for soil, factor in enumerate(SOIL_FACTORS):
        scaled = deep and DeepLayer(deep.depth_m, deep.resistivity_ohm_m * factor)
        for k, octave in enumerate(octaves):
            own = octave + round(math.log2(factor))
            nodes[:, k, :, :, soil] = _blended(upper_m, lower_m, frequency_hz, own, scaled)
    levels = _LEVELS_FROM_NODES @ nodes.view(float).reshape(*nodes.shape[:3], -1)
    element, parallel = levels.view(complex).reshape(2, -1, *nodes.shape[3:])
    rise = upper_m - lower_m
    softening = max(math.sqrt(max(CLOSEST_M**2 - rise**2, 0)), rise / 200, 2e-3)
    first_level = octaves[0] * _LEVELS_PER_OCTAVE
    soils_ohm_m = np.exp((first_level + np.arange(len(element))) * LOG_RESISTIVITY_STEP)
    least_ohm_m = np.minimum(soils_ohm_m, deep.resistivity_ohm_m if deep else math.inf)
    skin_m2 = least_ohm_m / (2 * math.pi * frequency_hz * MU0_H_PER_M)
    return KernelTable(element, parallel, first_level, skin_m2, float(max(rise, CLOSEST_M)), softening)


# An octave takes half a megabyte.
_narrow_table, _wide_table = lru_cache(maxsize=256)(_table), lru_cache(maxsize=32)(_table)


@lru_cache(maxsize=1024)
def _blended(
    upper_m: float, lower_m: float, frequency_hz: float, octave: int, deep: DeepLayer | None
) -> ComplexArray:
    """One octave from those of a few set heights, so that a hundred surveyed depths cost no more than one.

    Apart from the direct field, which is put right, it changes only over the skin depth of either layer.
    """
    least_ohm_m = min(2.0**octave, deep.resistivity_ohm_m if deep else math.inf)
    gamma_per_m = math.sqrt(2 * math.pi * frequency_hz * MU0_H_PER_M / least_ohm_m)
    step_m = 2.0 ** math.floor(math.log2(_STEP_IN_SKIN_DEPTHS / gamma_per_m))
    if step_m <= _ROUND_HEIGHT_M or upper_m % _ROUND_HEIGHT_M == lower_m % _ROUND_HEIGHT_M == 0:
        return _octave(upper_m, lower_m, frequency_hz, octave, deep)
    lowest_m = -deep.depth_m if deep else -math.inf
    direct = _direct(upper_m - lower_m, frequency_hz)
    earth = np.zeros_like(direct)
    for (first_m, a), (second_m, b) in product(
        *(_set_heights(h, step_m, lowest_m) for h in (upper_m, lower_m))
    ):
        high_m, low_m = max(first_m, second_m), min(first_m, second_m)
        earth = earth + a * b * _octave(high_m, low_m, frequency_hz, octave, deep)
        direct = direct - a * b * _direct(high_m - low_m, frequency_hz)
    return earth + direct


def _set_heights(height_m: float, step_m: float, lowest_m: float) -> list[tuple[float, float]]:
    """Those around a height, each with its weight."""
    if height_m % _ROUND_HEIGHT_M == 0:
        return [(height_m, 1.0)]
    steps = math.floor(height_m / step_m)
    below_m, above_m = max(steps * step_m, lowest_m), (steps + 1) * step_m
    share = (height_m - below_m) / (above_m - below_m)
    return [(below_m, 1 - share), (above_m, share)]


@lru_cache(maxsize=64)
def _direct(rise_m: float, frequency_hz: float) -> ComplexArray:
    """P and z in free space. The constant that z lacks cancels in a blend."""
    distance_m = np.hypot(DISTANCES_M, rise_m)
    return 1j * frequency_hz * MU0_H_PER_M * np.array([[0.5 / distance_m], [-np.log(distance_m)]])


@lru_cache(maxsize=1024)
def _octave(
    upper_m: float, lower_m: float, frequency_hz: float, octave: int, deep: DeepLayer | None
) -> ComplexArray:
    """P and z, at each of the octave's nodes and each distance."""
    resistivity, rays = 2.0 ** (octave + _NODES[:, None]), np.array([RAY, RAY.conjugate()])[:, None, None]
    out, back = _flushed(spectrum(WAVENUMBERS * rays, resistivity, upper_m, lower_m, frequency_hz, deep))
    # The returning wave's weights are the conjugates of the outgoing one's.
    waves = np.hstack([out + back, 1j * (out - back)])
    real, imag = np.split(np.vstack([waves.real, waves.imag]) @ _weights(), 2, axis=1)
    return (real + 1j * imag) * (1j * frequency_hz * MU0_H_PER_M)


def _flushed(values: ComplexArray) -> ComplexArray:
    """Products that underflow are a hundred times slower."""
    return np.where(np.abs(values) < 1e-60, 0, values)


@cache
def _weights() -> Array:
    """For P and z, real weights above imaginary. Both grids have one step, so λr takes few values."""
    count = len(WAVENUMBERS) + len(DISTANCES_M) - 1
    size = WAVENUMBERS[0] * DISTANCES_M[0] * np.exp(np.arange(count) * LOG_STEP)
    alive = size * RAY.imag < 200
    waves = np.zeros((2, count), dtype=complex)
    waves[:, alive] = hankel_on_ray(size[alive]) * RAY / 2, np.exp(1j * size[alive] * RAY)
    parts = np.stack([waves.real, waves.imag], axis=1) * (LOG_STEP / 2)
    weights = sliding_window_view(parts, len(DISTANCES_M), axis=2).copy()
    weights[0] *= WAVENUMBERS[:, None]
    return weights.reshape(2, -1, len(DISTANCES_M))
