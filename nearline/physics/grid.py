"""A meshed grid, and its positive- and zero-sequence networks."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nearline.arrays import Indices
from nearline.cores import in_threads
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.factors import Factors
from nearline.physics.sparse_rows import SparseRows

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Keeps a part that no source reaches solvable. It passes a fraction of a milliampere.
_LEAKAGE_S = 1e-9
# A smaller current, for one ampere or one volt, is left out. So a large grid's responses stay local.
_LEAST_RESPONSE_A = 1e-10
_SOLVED_AT_ONCE = 32
# A node that gets less than this share of another's voltage is far from it.
_FAR_SHARE = 1e-4

# The spans that go out of service together.
Out = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Mutual:
    """The zero-sequence ohms between another span and this one, from its start up to each share of it."""

    span: int
    other: int
    shares: Array
    ohms: ComplexArray


@dataclass(frozen=True, eq=False)
class Grid:
    """Spans with their whole impedances, and nodes with their sources. `mutuals` has each pair both ways."""

    start: Indices
    end: Indices
    positive_ohm: ComplexArray
    zero_ohm: ComplexArray
    phase_v: Array
    positive_source_s: ComplexArray
    zero_source_s: ComplexArray
    mutuals: tuple[Mutual, ...] = ()

    @cached_property
    def mutuals_of(self) -> dict[int, list[Mutual]]:
        found = defaultdict(list)
        for mutual in self.mutuals:
            found[mutual.span].append(mutual)
        return found


class Sequence:
    """One sequence network, factorised. Its unknowns are the nodes' voltages, then the spans' currents."""

    def __init__(self, grid: Grid, zero: bool) -> None:
        self.node_count = len(grid.phase_v)
        self.own_ohm = grid.zero_ohm if zero else grid.positive_ohm
        nodes, spans = np.arange(self.node_count), self.node_count + np.arange(len(grid.start))
        ones, mutuals = np.ones(len(spans)), grid.mutuals if zero else ()
        entries = [
            (nodes, nodes, (grid.zero_source_s if zero else grid.positive_source_s) + _LEAKAGE_S),
            (grid.start, spans, ones),
            (grid.end, spans, -ones),
            (spans, grid.start, ones),
            (spans, grid.end, -ones),
            (spans, spans, -self.own_ohm),
            (
                spans[[mutual.span for mutual in mutuals]],
                spans[[mutual.other for mutual in mutuals]],
                [-mutual.ohms[-1] for mutual in mutuals],
            ),
        ]
        self._factors = Factors(*map(np.concatenate, zip(*entries, strict=True)))
        self._stopping_ohm: dict[Out, ComplexArray] = {}

    def node_ohms(self, nodes: Indices) -> "csr_array":
        """The voltage at each of these nodes for one ampere into each, unless they are far apart."""
        from scipy.sparse import csr_array, vstack

        parts = []
        for own in _in_parts(nodes):
            ohms = self._factors.inverse(nodes, own).T
            sizes_ohm = np.abs(ohms)
            parts.append(csr_array(ohms * (sizes_ohm > _FAR_SHARE * sizes_ohm.max(axis=1, keepdims=True))))
        return csr_array(vstack(parts))

    @cached_property
    def responses(self) -> tuple[ComplexArray, SparseRows]:
        """For an ampere into each node, then a volt in each span: that unknown itself, and all currents."""
        order = self._factors.order
        parts = in_threads(self._respond, _in_parts(order))
        own, counts, columns, values = map(np.concatenate, zip(*parts, strict=True))
        after, place = counts.cumsum(), np.argsort(order)
        return own[place], SparseRows(
            (after - counts)[place], after[place], columns, values, len(self.own_ohm)
        )

    def stopping_ohm(self, out: Out) -> ComplexArray:
        """An outage is solved by compensation. This turns its currents into the volts that stop them."""
        if out not in self._stopping_ohm:
            spans = np.array(out)
            self._stopping_ohm[out] = -np.linalg.inv(
                self.responses[1].block(self.node_count + spans, spans)
            ).astype(complex)
        return self._stopping_ohm[out]

    def _respond(self, unknowns: Indices) -> tuple[ComplexArray, Indices, Indices, ComplexArray]:
        """For each: the unknown itself and the count of its currents; then all those spans and currents."""
        spans = np.arange(self.node_count, self._factors.size)
        solved = self._factors.inverse(np.append(spans, unknowns), unknowns)
        currents_a = solved[: len(spans)].T
        is_kept = currents_a.real**2 + currents_a.imag**2 > _LEAST_RESPONSE_A**2
        own = solved[len(spans) :].diagonal().copy()
        return own, is_kept.sum(axis=1), np.nonzero(is_kept)[1].copy(), currents_a[is_kept]


def _in_parts(unknowns: Indices) -> list[Indices]:
    return [unknowns[k : k + _SOLVED_AT_ONCE] for k in range(0, len(unknowns), _SOLVED_AT_ONCE)]
