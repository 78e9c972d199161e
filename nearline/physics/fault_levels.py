"""The sources behind a grid's busbars, from their fault levels."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from nearline.arrays import Indices
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.grid import Grid, Sequence

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_STEPS = 60
_SETTLED = 1e-8
# One step may take this much off a source, so that no part of the grid loses all its sources at once.
_LARGEST_CUT = 0.9
# Keeps the step solvable where two busbars are one node.
_STIFFENING = 1e-10
# A source below this share of its busbar's level is no source.
_NEGLIGIBLE = 1e-7


@dataclass(frozen=True, eq=False)
class Levels:
    """A row for each busbar. A single-phase level of 0 stands for a source with no earthed neutral."""

    node: Indices
    single_phase_a: Array
    three_phase_a: Array
    x_over_r: Array

    @property
    def turn(self) -> ComplexArray:
        """The direction of each source's admittance."""
        return np.exp(-1j * np.arctan(self.x_over_r))


def with_infeeds(grid: Grid, levels: Levels) -> Grid:
    """Each level is what its source alone gives. Valid below 1.5 times the three-phase level."""
    phase_v, single_a = grid.phase_v[levels.node], levels.single_phase_a
    positive_s = levels.three_phase_a / phase_v
    zero_s = single_a / (3 * phase_v - 2 * single_a / positive_s)
    return _with_sources(grid, levels, positive_s, zero_s)


def with_totals(grid: Grid, levels: Levels) -> Grid:
    """Each level includes what the lines bring. Where they bring more, the busbar gets no source."""
    phase_v, earthed = grid.phase_v[levels.node], levels.single_phase_a > 0
    none = np.zeros(len(phase_v))

    def positive_ohms(sources_s: Array) -> "csr_array":
        return Sequence(_with_sources(grid, levels, sources_s, none), False).node_ohms(levels.node)

    def zero_ohms(sources_s: Array) -> "csr_array":
        return Sequence(_with_sources(grid, levels, none, sources_s), True).node_ohms(levels.node)

    positive_s = _fit(positive_ohms, none, levels.three_phase_a / phase_v, levels.turn)
    series_ohm = 2 * positive_ohms(positive_s).diagonal()
    zero_s = _fit(zero_ohms, series_ohm, levels.single_phase_a / (3 * phase_v), levels.turn)
    return _with_sources(grid, levels, positive_s, zero_s * earthed)


def total_levels_a(grid: Grid, nodes: Indices) -> tuple[Array, Array]:
    """The single-phase and the three-phase fault current at each of these nodes."""
    phase_v = grid.phase_v[nodes]
    positive_ohm, zero_ohm = (Sequence(grid, zero).node_ohms(nodes).diagonal() for zero in (False, True))
    return 3 * phase_v / np.abs(2 * positive_ohm + zero_ohm), phase_v / np.abs(positive_ohm)


def infeed_levels_a(grid: Grid, nodes: Indices) -> tuple[Array, Array]:
    """The same, from each node's own source alone."""
    positive_s, zero_s, phase_v = (
        grid.positive_source_s[nodes],
        grid.zero_source_s[nodes],
        grid.phase_v[nodes],
    )
    both_s = np.abs(2 * zero_s + positive_s)
    return 3 * phase_v * np.abs(positive_s * zero_s) / np.where(both_s > 0, both_s, 1), phase_v * np.abs(
        positive_s
    )


def _with_sources(grid: Grid, levels: Levels, positive_s: Array, zero_s: Array) -> Grid:
    positive, zero = np.zeros((2, len(grid.phase_v)), dtype=complex)
    np.add.at(positive, levels.node, positive_s * levels.turn)
    np.add.at(zero, levels.node, zero_s * levels.turn)
    return replace(grid, positive_source_s=positive, zero_source_s=zero)


def _fit(
    node_ohms: Callable[[Array], "csr_array"], series_ohm: np.ndarray, wanted_s: Array, turn: ComplexArray
) -> Array:
    """Sources, none negative, for which 1/|series + own impedance| is as wanted, by Newton's method."""
    sources_s = wanted_s.copy()
    for _ in range(_MOST_STEPS):
        ohms = node_ohms(sources_s)
        seen_ohm = series_ohm + ohms.diagonal()
        excess_s = 1 / np.abs(seen_ohm) - wanted_s
        is_free = (wanted_s > 0) & ((sources_s > _NEGLIGIBLE * wanted_s) | (excess_s < 0))
        if (np.abs(excess_s) <= _SETTLED * wanted_s)[is_free].all():
            break
        slopes = (ohms * ohms * turn * (1 / seen_ohm / np.abs(seen_ohm))[:, None]).real.tocsr()
        sources_s = _step(sources_s, slopes, excess_s, is_free)
    return np.where(sources_s > _NEGLIGIBLE * wanted_s, sources_s, 0)


def _step(sources_s: Array, slopes: "csr_array", excess_s: Array, is_free: np.ndarray) -> Array:
    """A source that would fall too far is held at its floor, and the others are solved again."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import spsolve

    slopes = slopes + diags_array(_STIFFENING * slopes.diagonal())
    change_s, floor_s, is_free = np.zeros(len(sources_s)), -_LARGEST_CUT * sources_s, is_free.copy()
    while is_free.any():
        change_s[is_free] = 0
        rest_s = -(excess_s + slopes @ change_s)[is_free]
        change_s[is_free] = spsolve(slopes[is_free][:, is_free], rest_s)
        too_low = is_free & (change_s < floor_s)
        if not too_low.any():
            break
        change_s[too_low] = floor_s[too_low]
        is_free &= ~too_low
    return sources_s + change_s
