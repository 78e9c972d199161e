"""A grid's earth faults line by line, with all in service and with each twin circuit that feeds them out."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nearline.arrays import Indices
from nearline.geo.graph import Graph
from nearline.induction.outages import Outage
from nearline.physics.constants import Array
from nearline.physics.coupling import FaultCurrents
from nearline.physics.grid import Grid
from nearline.physics.grid_faults import Outages, SolvedGrid, SpanFaults

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# A span's faults are sampled at these shares of it, and between them a current may be this much higher.
SAMPLED_SHARES, BETWEEN_SAMPLES = np.array([0, 0.04, 0.15, 0.32, 0.5, 0.68, 0.85, 0.96, 1]), 1.03

_CURVE_POINTS, _FEWEST_POINTS_IN_A_SPAN = 61, 3
# The currents jump at a junction, so a curve has a point just past it too.
_PAST_JUNCTION_M = 0.01
# Taking out a circuit that carries less than this share of a fault's current changes no current by more.
_FELT_SHARE = 0.02
_ENDS_AND_MIDDLE = np.array([0, 0.5, 1])


@dataclass(frozen=True, eq=False)
class LineStates:
    """State k has `outages[k]`, and state 0 none. `felt` has the states that matter to each span."""

    outages: tuple[Outage | None, ...]
    faults: dict[int, SpanFaults]
    felt: dict[int, Indices]
    # The 3I₀ that reaches a fault from either side, and the most of it with any other line out.
    usual: FaultCurrents
    highest: FaultCurrents | None


class GridStates:
    def __init__(self, graph: Graph, grid: Grid, outages: tuple[Outage, ...]) -> None:
        self.solved, self._graph, self.outages = SolvedGrid(grid), graph, outages
        self._outage_of = np.full(len(graph.start), -1)
        for k, outage in enumerate(outages):
            self._outage_of[list(outage.spans)] = k
        self._lines: dict[int, LineStates] = {}
        self._most_a: dict[int, tuple[Indices, Array]] = {}

    def of(self, conductor: int) -> LineStates:
        if conductor not in self._lines:
            self._lines[conductor] = self._line(self._graph.spans_of(conductor))
        return self._lines[conductor]

    def most_of(self, span: int) -> tuple[Indices, Array]:
        """For a span's faults in any state: the spans that carry current, and about the most in each."""
        if span not in self._most_a:
            line = self.of(int(self._graph.conductor[span]))
            spans, most_a = line.faults[span].most_a(SAMPLED_SHARES, line.felt[span])
            self._most_a[span] = spans.astype(np.int32), (BETWEEN_SAMPLES * most_a).astype(np.float32)
        return self._most_a[span]

    @cached_property
    def most_a(self) -> "csc_array":
        """The same, with a row for each faulted span."""
        from scipy.sparse import csr_array

        count = len(self._graph.start)
        spans, most_a = zip(*map(self.most_of, range(count)), strict=True)
        first = np.cumsum([0, *map(len, spans)])
        return csr_array((np.concatenate(most_a), np.concatenate(spans), first), shape=(count, count)).tocsc()

    def _line(self, spans: range) -> LineStates:
        felt = {span: self._felt(span) for span in spans}
        numbers = sorted(set().union(*felt.values()))
        outages, state_of = (
            [self.outages[k] for k in numbers],
            {k: n for n, k in enumerate(numbers, start=1)},
        )
        taken = Outages(self.solved, [outage.spans for outage in outages])
        faults = {span: SpanFaults(self.solved, span, taken) for span in spans}
        chainage_m, start_a, end_a = self._curves(faults)
        others = [k for k, outage in enumerate(outages, start=1) if outage.spans[0] not in spans]
        highest = None
        if others:
            highest = FaultCurrents(chainage_m, start_a[others].max(axis=0), end_a[others].max(axis=0), True)
        return LineStates(
            (None, *outages),
            faults,
            {span: np.array([0, *(state_of[k] for k in sorted(own))]) for span, own in felt.items()},
            FaultCurrents(chainage_m, start_a[0].copy(), end_a[0].copy(), together=True),
            highest,
        )

    def _felt(self, span: int) -> set[int]:
        """The numbers of the outages that matter to a fault on this span."""
        is_felt = self.solved.carried(span, _ENDS_AND_MIDDLE) > _FELT_SHARE
        return set(self._outage_of[is_felt].tolist()) - {-1, int(self._outage_of[span])}

    def _curves(self, faults: dict[int, SpanFaults]) -> tuple[Array, Array, Array]:
        """Chainages of a line, and in each state (rows) the current from its start and from its end."""
        graph, chainages_m, sides_a = self._graph, [], []
        whole_m = graph.to_m[max(faults)]
        for span, own in faults.items():
            from_m, length_m = graph.from_m[span], graph.to_m[span] - graph.from_m[span]
            count = max(round(_CURVE_POINTS * length_m / whole_m), _FEWEST_POINTS_IN_A_SPAN)
            # The currents fall fastest near the ends.
            shares = (1 - np.cos(np.pi * np.arange(count) / (count - 1))) / 2
            chainage_m = from_m + shares * length_m
            if from_m:
                chainage_m[0] += min(_PAST_JUNCTION_M, (chainage_m[1] - from_m) / 2)
            chainages_m.append(chainage_m)
            sides_a.append(np.abs(own.sides_a(shares)))
        start_a, end_a = np.concatenate(sides_a, axis=2).round(3)
        return np.concatenate(chainages_m), start_a, end_a
