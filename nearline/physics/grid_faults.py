"""Earth faults in a meshed grid.

The fault is solid, the grid carries no load, and the negative sequence equals the positive one. A fault
part of the way along a span is solved by superposition: its current is drawn from the span's start node
and forced along the span up to the fault, where it induces a voltage in each span that runs beside it.
Those few drives have weights that depend on the fault's place, and responses that do not.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from nearline.arrays import Complexes1, Complexes2, Complexes3, Floats1, Floats2, Indices, Ints1
from nearline.compiled import compiled
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.grid import Grid, Out, Sequence

# Two knots may fall together by rounding.
_TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Distribution:
    """3I₀ for a fault at each of some places on one span (rows).

    Each span carries `weights @ patterns` from its start to its end. The faulted span does so beyond the
    fault, and carries `total_a` more before it.
    """

    total_a: ComplexArray
    weights: ComplexArray
    patterns: ComplexArray


class SolvedGrid:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.positive, self.zero = Sequence(grid, zero=False), Sequence(grid, zero=True)
        self.drives = [_Drives.of(grid, span) for span in range(len(grid.start))]

    def earth_fault(self, span: int, shares: Array, out: Out = ()) -> Distribution:
        """`out` are the spans that are out of service."""
        outages = [out] if out else []
        return SpanFaults(self, span, Outages(self, outages)).distribution(shares, len(outages))

    def carried(self, span: int, shares: Array) -> Array:
        """The largest part of a fault's current that each span carries, with all in service."""
        drives = self.drives[span]
        weights, _ = drives.solve(shares, np.empty((0, 0, 0), dtype=complex))
        return np.abs(weights @ self.zero.responses[1].block(drives.rows)).max(axis=0)


class Outages:
    """Some outages, one after the other. State k has `spans` out from `first[k]` up to `first[k + 1]`."""

    def __init__(self, solved: SolvedGrid, outages: list[Out]) -> None:
        self.spans = np.array([span for own in outages for span in own], dtype=np.int64)
        self.first = np.array([0, 0, *accumulate(map(len, outages))])
        self.stopping_ohm = {}
        for sequence in (solved.positive, solved.zero):
            ohms = self.stopping_ohm[sequence] = np.zeros((len(self.spans),) * 2, dtype=complex)
            for (start, stop), own in zip(pairwise(self.first[1:].tolist()), outages, strict=True):
                ohms[start:stop, start:stop] = sequence.stopping_ohm(own)


class _Drives(NamedTuple):
    """For a fault on one span: an ampere drawn from its start, and the volts in it and in those beside it.

    The volts in driven span k are linear between the knots from `first[k]` up to `first[k + 1]`.
    """

    spans: Ints1
    rows: Ints1
    first: Ints1
    knot_shares: Floats1
    knot_ohms: Complexes1

    @classmethod
    def of(cls, grid: Grid, span: int) -> "_Drives":
        mutuals = grid.mutuals_of.get(span, [])
        spans = [span, *(mutual.other for mutual in mutuals)]
        return cls(
            np.array(spans),
            np.array([grid.start[span], *(len(grid.phase_v) + k for k in spans)]),
            np.array([0, *accumulate([2, *(len(mutual.shares) for mutual in mutuals)])]),
            np.concatenate([(0.0, 1.0), *(mutual.shares for mutual in mutuals)]),
            np.concatenate([(0j, grid.zero_ohm[span]), *(mutual.ohms for mutual in mutuals)]),
        )

    def solve(self, shares: Array, forms: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The weights, with a row for a fault at each share; and each quadratic form's value there."""
        weights = np.empty((len(shares), len(self.rows)), dtype=complex)
        values = np.empty((len(forms), len(shares)), dtype=complex)
        _weigh(self, np.asarray(shares, dtype=float), forms, weights, values)
        return weights, values


class SpanFaults:
    """The faults on one span. In state 0 all is in service, and state k has the kth of the outages."""

    def __init__(self, solved: SolvedGrid, span: int, outages: Outages) -> None:
        grid, drives = solved.grid, solved.drives[span]
        self._span, self._phase_v = span, grid.phase_v[grid.start[span]]
        self._drives, self._rows, self._currents = drives, drives.rows, solved.zero.responses[1]
        self._first, self._out_rows = outages.first, solved.zero.node_count + outages.spans

        self._forms, self._stopping_v = self._impedances(solved.zero, drives.spans, outages)
        positive, _ = self._impedances(solved.positive, drives.spans[:1], outages)
        ratio = grid.positive_ohm[span] / grid.zero_ohm[span]
        self._beyond = self._forms[:, :, 1].copy()
        self._forms[:, :2, :2] += positive * [[2, 2 * ratio], [2 * ratio, 2 * ratio**2]]
        # The drop along the span itself. The first weight is −1.
        self._forms[:, 0, 1] -= 2 * ratio + 1

    def sides_a(self, shares: Array) -> tuple[ComplexArray, ComplexArray]:
        """The span's own current before a fault at each share (columns), and after it, in each state."""
        return self._sides_a(*self._totals_a(shares, self._forms))

    def distribution(self, shares: Array, state: int = 0) -> Distribution:
        weights, (total_a,) = self._totals_a(shares, self._forms[state : state + 1])
        patterns = self._currents.block(self._rows)
        if state:
            own = slice(self._first[state], self._first[state + 1])
            patterns += self._stopping_v[:, own] @ self._currents.block(self._out_rows[own])
        return Distribution(total_a, total_a[:, None] * weights, patterns)

    def currents_a(self, shares: Array, spans: Indices, states: Indices) -> ComplexArray:
        """States × shares × the current before the fault, after it, and in each of these other spans."""
        weights, total_a = self._totals_a(shares, self._forms[states])
        out_a = self._currents.block(self._out_rows, spans)
        changes = self._by_state(self._stopping_v.T[:, :, None] * out_a[:, None])[states]
        patterns = np.empty((len(states), len(self._rows), 2 + len(spans)), dtype=complex)
        patterns[:, :, :2] = self._beyond[states, :, None]
        patterns[:, :, 2:] = (self._currents.block(self._rows, spans) + changes) * (spans != self._span)
        # The fault's own current flows before it, and the first weight is −1.
        patterns[:, 0, 0] -= 1
        return total_a[:, :, None] * (weights @ patterns)

    def most_a(self, shares: Array, states: Indices) -> tuple[Indices, Array]:
        """The spans that carry current, and the most in each, for faults at these shares in these states."""
        patterns = self._currents.block(self._rows)
        is_reached = np.count_nonzero(patterns, axis=0) > 0
        # Between mirrored twins, a tie carries current only once one of them is out.
        is_reached[self._currents.columns_of(self._out_rows)] = True
        is_reached[self._span] = True
        spans, (weights, total_a) = np.flatnonzero(is_reached), self._totals_a(shares, self._forms)
        squares = np.zeros(len(spans))
        _raise_squares(
            np.abs(total_a) ** 2,
            weights @ patterns[:, spans],
            weights @ self._stopping_v,
            self._currents.block(self._out_rows, spans),
            self._first,
            states,
            np.empty((2, len(spans))),
            squares,
        )
        most_a, own = np.sqrt(squares), np.searchsorted(spans, self._span)
        most_a[own] = max(most_a[own], np.abs(self._sides_a(weights, total_a)[0][states]).max())
        return spans, most_a

    def _impedances(
        self, sequence: Sequence, driven: Indices, outages: Outages
    ) -> tuple[ComplexArray, ComplexArray]:
        """For each state, the impedance at the fault as a quadratic form of the weights; and for each drive,
        the volts that stop the spans that are out."""
        own, currents = sequence.responses
        patterns = currents.block(self._rows[: len(driven) + 1])
        form = np.empty((1, len(patterns), len(patterns)), dtype=complex)
        form[0, :, 1:] = patterns[:, driven]
        form[0, 1:, 0] = form[0, 0, 1:]
        form[0, 0, 0] = own[self._rows[0]]
        out_a = patterns[:, outages.spans]
        stopping_v = out_a @ outages.stopping_ohm[sequence]
        return form + self._by_state(stopping_v.T[:, :, None] * out_a.T[:, None]), stopping_v

    def _by_state(self, parts: ComplexArray) -> ComplexArray:
        """For each state, the sum of the parts of its spans that are out."""
        sums = np.zeros((len(self._first) - 1, *parts.shape[1:]), dtype=complex)
        if len(parts):
            sums[1:] = np.add.reduceat(parts, self._first[1:-1])
        return sums

    def _totals_a(self, shares: Array, forms: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The weights for each share, and the fault's whole current there with each of these impedances."""
        weights, ohms = self._drives.solve(shares, forms)
        return weights, 3 * self._phase_v / ohms

    def _sides_a(self, weights: ComplexArray, total_a: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        after_a = total_a * (self._beyond @ weights.T)
        return after_a + total_a, after_a


@compiled
def _weigh(
    drives: _Drives, shares: Floats1, forms: Complexes3, weights: Complexes2, values: Complexes2
) -> None:
    knots, ohms = drives.knot_shares, drives.knot_ohms
    for k in range(len(drives.spans)):
        at = drives.first[k]
        for x in range(len(shares)):
            while at > drives.first[k] and knots[at] > shares[x]:
                at -= 1
            while at < drives.first[k + 1] - 2 and knots[at + 1] <= shares[x]:
                at += 1
            along = min(max((shares[x] - knots[at]) / (knots[at + 1] - knots[at] + _TINY), 0.0), 1.0)
            weights[x, 0], weights[x, k + 1] = -1, ohms[at] + along * (ohms[at + 1] - ohms[at])
    for form in range(len(forms)):
        for x in range(len(shares)):
            value = 0j
            for i in range(weights.shape[1]):
                row = 0j
                for j in range(weights.shape[1]):
                    row += forms[form, i, j] * weights[x, j]
                value += row * weights[x, i]
            values[form, x] = value


@compiled
def _raise_squares(
    total_squares: Floats2,
    in_service: Complexes2,
    stopping_v: Complexes2,
    out_patterns: Complexes2,
    first: Ints1,
    states: Ints1,
    parts: Floats2,
    squares: Floats1,
) -> None:
    """To the square of each span's current, for each place in each state. `parts` is room to work in."""
    for state in states:
        for place in range(len(in_service)):
            for k in range(len(squares)):
                parts[0, k], parts[1, k] = in_service[place, k].real, in_service[place, k].imag
            for out in range(first[state], first[state + 1]):
                volts = stopping_v[place, out]
                for k in range(len(squares)):
                    change = volts * out_patterns[out, k]
                    parts[0, k] += change.real
                    parts[1, k] += change.imag
            total = total_squares[state, place]
            for k in range(len(squares)):
                squares[k] = max(squares[k], total * (parts[0, k] * parts[0, k] + parts[1, k] * parts[1, k]))
