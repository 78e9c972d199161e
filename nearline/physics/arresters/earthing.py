"""The voltage allowed on each site's earthing and the resistance that keeps it: (П7-7a) to (П7-11)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nearline.arrays import Indices
from nearline.physics.arresters.wire import Path, States, Wire, as_phasors
from nearline.physics.constants import Array, ComplexArray

# An approach ends where the line beyond it gathers no more than this share of the limit.
APPROACH_END_SHARE = 0.05
# Each pass leaves at most half of the room that could still be shared out.
_SHARING_PASSES = 12
_LEAST_OHM = 1e-6


@dataclass(frozen=True, eq=False)
class Scheme:
    """One bundle's part of table П7-1. The EMFs are sources × sites, for a fault opposite each site."""

    earthing_v: Array
    emf_before_v: Array  # E₁, from the source's first site to this one; zero outside its sites
    emf_after_v: Array  # E₂, from this one to its last
    along_ohm: Array  # of the bundle, up to each site
    first: Indices
    last: Indices

    @property
    def _ohms(self) -> tuple[Array, Array]:
        along = self.along_ohm
        return np.maximum(along - along[self.first, None], 0), np.maximum(along[self.last, None] - along, 0)

    def end_resistances(self) -> tuple[Array, Array]:
        """r₁ and rₙ for each fault, by (П7-8) to (П7-10). Infinity is the Rules' open circuit."""
        u, (z1, z2), rows = self.earthing_v, self._ohms, np.arange(len(self.first))
        u1, un = u[self.first], u[self.last]
        first = _resistance(u1[:, None] * z1, self.emf_before_v - u - u1[:, None])
        last = _resistance(un[:, None] * z2, self.emf_after_v - u - un[:, None])
        # With a fault at either end, one current passes through both earthings.
        first[rows, self.first] = last[rows, self.first] * u1 / un
        last[rows, self.last] = first[rows, self.last] * un / u1
        return first, last

    def resistances(self, built_ohm: ArrayLike = (np.inf, np.inf)) -> Array:
        """The least r₁ and rₙ at the ends, and (П7-11) between them, with a negative term kept.

        Where the line's two outer earthings are built lower, they drive more current into the others.
        """
        u, (z1, z2), sites = self.earthing_v, self._ohms, np.arange(len(self.earthing_v))
        first, last = (values.min(axis=1, keepdims=True) for values in self.end_resistances())
        start, end, (start_ohm, end_ohm) = self.first[:, None], self.last[:, None], np.asarray(built_ohm)
        r1 = np.where(start == 0, np.minimum(first, start_ohm), first)
        rn = np.where(end == sites[-1], np.minimum(last, end_ohm), last)
        from_first, from_last = self.emf_before_v - u, self.emf_after_v - u
        current = np.maximum(
            from_first / (first + z1) + from_last / (last + z2),
            from_first / (r1 + z1) + from_last / (rn + z2),
        )
        return np.where(sites == start, first, np.where(sites == end, last, _resistance(u, current)))


def _resistance(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.full(bottom.shape, np.inf), where=bottom > 0)


def in_parallel(ohms: ArrayLike) -> Array:
    """The earthings that several bundles (rows) need, as one.

    >>> in_parallel([[6, np.inf], [3, np.inf]])
    array([ 2., inf])
    """
    siemens = (1 / np.asarray(ohms, dtype=float)).sum(axis=0)
    return _resistance(np.ones_like(siemens), siemens)


def wire_voltages(solid: Array, nearest: Indices, earthing: Array) -> Array:
    """The Rules' voltage at each point, from U₀ there and the voltages on the two `nearest` earthings.

    It is (2-6) between two sites alone, and (2-7) among more. Beyond an outer site, the two simply add.
    """
    first, second = np.append(earthing, 0)[nearest].T
    between = (first + second) / 4 if len(earthing) > 2 else 0
    return solid + np.where(nearest[:, 1] < 0, first, between)


def earthing_voltages(solid: Array, nearest: Indices, least: Array) -> Array:
    """Ūₖ: each raised from its least value as far as (П7-7a) and the limit allow."""
    found, is_outside = least.copy(), nearest[:, 1] < 0
    # How much the voltage of each of a point's sites may rise for each unit of room there.
    rate = np.where(is_outside, 1, 2 if len(least) > 2 else np.inf)
    for _ in range(_SHARING_PASSES):
        room = np.maximum(1 - wire_voltages(solid, nearest, found), 1e-300) * rate
        rise = np.append(np.maximum(1 - found, 0), 0)
        np.minimum.at(rise, nearest, room[:, None])
        found += rise[:-1]
    return found


def formula_resistances(
    wire: Wire,
    paths: list[Path],
    faults: Iterable[States],
    sites: Indices,
    earthing: Array,
    reserve: tuple[float, float] | None = None,
) -> Array:
    """(П7-8) to (П7-11) along each path, for the power line that asks the most; NaN for a lone site.

    With a `reserve`, a factor on the EMFs and a term, they also hold however low the outer earthings are.
    """
    rows = [np.flatnonzero(np.isin(path.points, sites)) for path in paths]
    ways = [(path, steps) for path, steps in zip(paths, rows, strict=True) if len(steps) > 1]
    emfs: list[list[ComplexArray]] = [[] for _ in ways]
    sources = []
    for states in faults:
        sources.append(states.source)
        for own, (path, steps) in zip(emfs, ways, strict=True):
            own.append(as_phasors(path.gathered_at(states.emf, steps)))
    source, found = np.concatenate(sources), np.full(len(sites), np.nan)
    for own, (path, steps) in zip(emfs, ways, strict=True):
        emf, along_ohm = np.hstack(own), path.gathered(np.abs(wire.series_ohm))[steps]
        numbers = np.searchsorted(sites, path.points[steps])
        lines = [_opposite_emfs(emf[:, source == line], along_ohm) for line in np.unique(source)]
        before, after, first, last = map(np.array, zip(*lines, strict=True))
        if reserve:
            before, after = (
                np.where(emf_v != 0, emf_v * reserve[0] + reserve[1], 0) for emf_v in (before, after)
            )
        scheme = Scheme(earthing[numbers], before, after, along_ohm, first, last)
        ohms = scheme.resistances((_LEAST_OHM, _LEAST_OHM) if reserve else (np.inf, np.inf)).min(axis=0)
        found[numbers] = np.fmin(found[numbers], ohms)
    return found


def _opposite_emfs(emf: ComplexArray, along_ohm: Array) -> tuple[Array, Array, int, int]:
    """E₁ and E₂ of one power line, and the sites that enclose its approach (2-22).

    The fault "opposite" a site is the one that drives the most current into it.
    """
    e1, e2 = np.zeros((2, len(emf)))
    head, tail = (np.abs(emf - emf[end]).max(axis=1) > APPROACH_END_SHARE for end in (0, -1))
    if not (head.any() and tail.any()):
        return e1, e2, 0, 0
    a, b = sorted((int(head.argmax()) - 1, len(emf) - int(tail[::-1].argmax())))
    e1[b] = e2[a] = np.abs(emf[b] - emf[a]).max()
    inner = np.arange(a + 1, b)
    before, after = emf[inner] - emf[a], emf[inner] - emf[b]
    current = before / (along_ohm[inner, None] - along_ohm[a]) + after / (
        along_ohm[b] - along_ohm[inner, None]
    )
    worst = np.arange(len(inner)), np.abs(current).argmax(axis=1)
    turn = np.exp(-1j * np.angle(current[worst]))
    e1[inner], e2[inner] = (before[worst] * turn).real, (after[worst] * turn).real
    return e1, e2, a, b
