"""Earth faults in a meshed grid.

The fault is solid, the grid carries no load, and the negative sequence equals the positive one. A fault
part of the way along a span is solved by superposition: its current is drawn from the span's start node
and forced along the span up to the fault, where it induces a voltage in each span that runs beside it.
Those few drives have weights that depend on the fault's place, and responses that do not.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from nearline.arrays import Complexes2, Floats1, Floats2, Indices, Ints1
from nearline.compiled import compiled_lean
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.grid import Grid, Out, Sequence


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

    def earth_fault(self, span: int, shares: Array, out: Out = ()) -> Distribution:
        """`out` are the spans that are out of service."""
        outages = [out] if out else []
        return SpanFaults(self, span, Outages(self, outages)).distribution(shares, len(outages))

    def carried(self, span: int, shares: Array) -> Array:
        """The largest part of a fault's current that each span carries, with all in service."""
        drives = _Drives(self, span)
        return np.abs(drives.weights(shares) @ self.zero.responses[1].block(drives.rows)).max(axis=0)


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


class _Drives:
    """For a fault on one span: an ampere drawn from its start, and the volts in it and in those beside it."""

    def __init__(self, solved: SolvedGrid, span: int) -> None:
        grid = solved.grid
        self._own_ohm, self._mutuals = grid.zero_ohm[span], grid.mutuals_of.get(span, [])
        self.spans = np.array([span, *(mutual.other for mutual in self._mutuals)])
        self.rows = np.concatenate([grid.start[span : span + 1], solved.zero.node_count + self.spans])

    def weights(self, shares: Array) -> ComplexArray:
        """A row for a fault at each share."""
        weights = np.empty((len(shares), len(self.rows)), dtype=complex)
        weights[:, 0], weights[:, 1] = -1, shares * self._own_ohm
        for k, mutual in enumerate(self._mutuals, start=2):
            weights[:, k] = np.interp(shares, mutual.shares, mutual.ohms)
        return weights


class SpanFaults:
    """The faults on one span. In state 0 all is in service, and state k has the kth of the outages."""

    def __init__(self, solved: SolvedGrid, span: int, outages: Outages) -> None:
        grid, drives = solved.grid, _Drives(solved, span)
        self._span, self._phase_v = span, grid.phase_v[grid.start[span]]
        self._rows, self._weights, self._currents = drives.rows, drives.weights, solved.zero.responses[1]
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
        weights = self._weights(shares)
        total_a = self._total_a(weights, self._forms)
        after_a = total_a * (self._beyond @ weights.T)
        return after_a + total_a, after_a

    def distribution(self, shares: Array, state: int = 0) -> Distribution:
        weights, patterns = self._weights(shares), self._currents.block(self._rows)
        total_a = self._total_a(weights, self._forms[state])
        if state:
            own = slice(self._first[state], self._first[state + 1])
            patterns += self._stopping_v[:, own] @ self._currents.block(self._out_rows[own])
        return Distribution(total_a, total_a[:, None] * weights, patterns)

    def currents_a(self, shares: Array, spans: Indices) -> ComplexArray:
        """Those in these spans: states × shares × spans."""
        weights, out_a = self._weights(shares), self._currents.block(self._out_rows, spans)
        changes = self._by_state(self._stopping_v.T[:, :, None] * out_a[:, None])
        patterns = self._currents.block(self._rows, spans) + changes
        return self._total_a(weights, self._forms)[:, :, None] * (weights @ patterns)

    def most_a(self, shares: Array, states: Indices) -> tuple[Indices, Array]:
        """The spans that carry current, and the most in each, for faults at these shares in these states."""
        patterns = self._currents.block(self._rows)
        is_reached = np.count_nonzero(patterns, axis=0)
        is_reached[self._span] = True
        spans, weights = np.flatnonzero(is_reached), self._weights(shares)
        squares = np.zeros(len(spans))
        _raise_squares(
            np.abs(self._total_a(weights, self._forms)) ** 2,
            weights @ patterns[:, spans],
            weights @ self._stopping_v,
            self._currents.block(self._out_rows, spans),
            self._first,
            states,
            np.empty((2, len(spans))),
            squares,
        )
        most_a, own = np.sqrt(squares), np.searchsorted(spans, self._span)
        most_a[own] = max(most_a[own], np.abs(self.sides_a(shares)[0][states]).max())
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

    def _total_a(self, weights: ComplexArray, forms: ComplexArray) -> ComplexArray:
        return 3 * self._phase_v / (weights @ forms * weights).sum(axis=-1)


@compiled_lean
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
