"""The currents that flow in a power network for a fault at each place: known, or known within a bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import ClassVar

import numpy as np

from nearline.arrays import Indices
from nearline.geo.graph import Graph
from nearline.induction.cases import ASYMMETRIC, DOUBLE_FAULT, Case
from nearline.induction.grid_states import BETWEEN_SAMPLES, SAMPLED_SHARES, LineStates
from nearline.induction.grids import PowerNetwork
from nearline.induction.networks import Network
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import FaultCurrents
from nearline.study.lines import PowerLine

_SECOND_FAULT_PLACES = 24
_MOST_BRANCHES = 3
_FED_FROM = {(1, 0): "start", (0, 1): "end", (1, 1): "both_sides"}


@dataclass(frozen=True, eq=False)
class Others:
    """Each span of the network carries `weights @ patterns`, give or take `|weights| @ slack`."""

    weights: ComplexArray
    patterns: ComplexArray
    slack: Array | None = None


@dataclass(frozen=True, eq=False)
class Flows:
    """Influencing currents, with a row for each fault between two chainages of a conductor.

    All currents count along the chainage, so the one that comes from the far end is negative.
    """

    conductor: int
    from_m: float
    to_m: float
    fault_m: Array
    before_a: ComplexArray
    after_a: ComplexArray
    others: Others | None = None
    # None where the currents of both sides are phasors of a grid.
    fed_from: str | None = None
    outage: str | None = None
    has_end_effect: bool = False

    def only(self, rows: np.ndarray | slice) -> "Flows":
        others = self.others and Others(self.others.weights[rows], self.others.patterns, self.others.slack)
        fault_m, before_a, after_a = self.fault_m[rows], self.before_a[rows], self.after_a[rows]
        return replace(self, fault_m=fault_m, before_a=before_a, after_a=after_a, others=others)

    def corners(self, spans: Indices) -> "Flows":
        """Each fault once for each way that these spans can be at their bounds. The worst EMF has one."""
        others = self.others
        assert others is not None and others.slack is not None
        signs = np.array(list(product((1, -1), repeat=len(spans))))
        faults = np.repeat(np.arange(len(self.fault_m)), len(signs))
        swings_a = (others.weights @ others.slack[:, spans])[:, None] * signs
        weights = np.hstack([others.weights[faults], swings_a.reshape(len(faults), -1)])
        alone = np.zeros((len(spans), others.slack.shape[1]))
        slack = np.vstack([others.slack, alone])
        slack[:, spans] = 0
        alone[np.arange(len(spans)), spans] = 1
        return replace(self.only(faults), others=Others(weights, np.vstack([others.patterns, alone]), slack))


@dataclass(frozen=True, eq=False)
class StatedFaults:
    """The faults between two chainages. `at` gives their flows, one for each way of feeding them."""

    conductor: int
    from_m: float
    to_m: float
    at: Callable[[Array], list[Flows]]
    # Where currents that vary are known. A current that is no fault's has one place, its line's end.
    marks_m: Array = field(default_factory=lambda: np.empty(0))
    is_fault: bool = True
    # About the most current that each span of the network carries in any of them.
    most_a: Array | None = None
    states: ClassVar[tuple[()]] = ()


@dataclass(frozen=True, eq=False)
class GridFaults:
    """The faults on one span of a grid, in one of its line's states, or else in all that they feel."""

    power: PowerNetwork
    conductor: int
    span: int
    factor: float
    state: int | None = None
    is_fault: ClassVar[bool] = True

    @cached_property
    def from_m(self) -> float:
        return float(self.power.network.graph.from_m[self.span])

    @cached_property
    def to_m(self) -> float:
        return float(self.power.network.graph.to_m[self.span])

    @property
    def marks_m(self) -> Array:
        return self._line.usual.chainage_m

    @cached_property
    def states(self) -> tuple["GridFaults", ...]:
        """The same faults with one state each, the first with all in service."""
        felt = self._line.felt[self.span].tolist() if self.state is None else ()
        return tuple(GridFaults(self.power, self.conductor, self.span, self.factor, k) for k in felt)

    def at(self, fault_m: Array) -> list[Flows]:
        if self.state is None:
            return [flows for state in self.states for flows in state.at(fault_m)]
        fault = self._line.faults[self.span].distribution(self._shares(fault_m), self.state)
        weights, patterns = self.factor * fault.weights, fault.patterns
        after_a = weights @ patterns[:, self.span]
        patterns[:, self.span] = 0
        currents = after_a + self.factor * fault.total_a, after_a, Others(weights, patterns)
        outage, end_effect = (
            self._line.outages[self.state],
            self.power.network.lines[self.conductor].spec.end_effect,
        )
        name = outage.name if outage else None
        return [Flows(self.conductor, self.from_m, self.to_m, fault_m, *currents, None, name, end_effect)]

    def currents_a(self, fault_m: Array, spans: Indices) -> ComplexArray:
        """`states` × faults × the current before the fault, after it, and in each of these other spans."""
        faults, states = self._line.faults[self.span], self._line.felt[self.span]
        return faults.currents_a(self._shares(fault_m), spans, states) * complex(self.factor)

    def sampled_a(self, spans: Indices) -> ComplexArray:
        """`currents_a` for faults all along the span."""
        return self.currents_a(self.from_m + SAMPLED_SHARES * (self.to_m - self.from_m), spans)

    @property
    def most_a(self) -> Array:
        """About the most current that each span of the network carries, in any state."""
        assert self.power.states is not None
        spans, own_a = self.power.states.most_of(self.span)
        most_a = np.zeros(len(self.power.network.graph.start))
        most_a[spans] = self.factor * own_a
        return most_a

    @cached_property
    def _line(self) -> LineStates:
        assert self.power.states is not None
        return self.power.states.of(self.conductor)

    def _shares(self, fault_m: Array) -> Array:
        return (fault_m - self.from_m) / (self.to_m - self.from_m)


Faults = StatedFaults | GridFaults


def sampled_most_v(sampled_a: ComplexArray, own_ohm: float, sizes_ohm: Array) -> Array:
    """For each state, a bound on the EMF of such currents, by the faulted span's size and the others'."""
    most_a = BETWEEN_SAMPLES * np.abs(sampled_a).max(axis=1)
    return most_a[:, :2].max(axis=1) * own_ohm + most_a[:, 2:] @ sizes_ohm


def grid_faults(power: PowerNetwork, conductor: int, factor: float) -> list[Faults]:
    """With all in service, and with each twin circuit that feeds the fault out in turn."""
    spans = power.network.graph.spans_of(conductor)
    return power.network.known.recall(
        ("grid", conductor), lambda: [GridFaults(power, conductor, span, factor) for span in spans]
    )


def stated_faults(network: Network[PowerLine], conductor: int, case: Case) -> StatedFaults:
    """The line's own stated currents, and none in any other line."""
    line, currents = network.lines[conductor], case.currents
    assert currents is not None
    length_m = line.route.length_m

    def at(fault_m: Array) -> list[Flows]:
        from_start, from_end = (side.astype(complex) for side in currents.at(fault_m))
        whole = Flows(conductor, 0, length_m, fault_m, from_start, 0 * from_end, fed_from="start")
        if case.name == ASYMMETRIC:
            return [whole]
        if case.name == DOUBLE_FAULT:
            second_m = np.union1d(fault_m[:: len(fault_m) // _SECOND_FAULT_PLACES + 1], [0, length_m])
            return [replace(whole, from_m=at_m) for at_m in second_m]
        whole = replace(whole, has_end_effect=line.spec.end_effect)
        # One breaker opens before the other, so each side's current is tried alone too (Rules 2-13).
        ways = [(1, 0), (0, 1), (1, 1)] if currents.together else [(1, 0), (0, 1)]
        return [
            replace(whole, before_a=a * from_start, after_a=-b * from_end, fed_from=_FED_FROM[a, b])
            for a, b in ways
        ]

    return StatedFaults(conductor, 0, length_m, at, _marks_m(currents), case.is_fault)


def bounded_faults(network: Network[PowerLine], conductor: int, case: Case, factor: float) -> list[Faults]:
    """The same, while every other span carries anything up to its own stated current."""
    known = network.known
    capacity_a = known.recall(("capacities", case.name), _capacities_a, network, case.name, factor)
    key = "bounded", conductor, case.name
    return known.recall(key, lambda: list(_bounded_faults(network, conductor, case, capacity_a)))


def _bounded_faults(
    network: Network[PowerLine], conductor: int, case: Case, capacity_a: Array
) -> Iterator[Faults]:
    graph = network.graph
    is_linked = graph.part_of_node[graph.start] == graph.part_of_node[graph.first_node[conductor]]
    capacity_a = capacity_a * is_linked
    if case.name in (ASYMMETRIC, DOUBLE_FAULT):
        slack = (capacity_a.max(axis=0) * (graph.conductor != conductor))[None]
        alone = stated_faults(network, conductor, case)

        def at(fault_m: Array) -> list[Flows]:
            others = Others(np.ones((len(fault_m), 1), dtype=complex), 0j * slack, slack)
            return [replace(flows, others=others) for flows in alone.at(fault_m)]

        yield replace(alone, at=at, most_a=capacity_a.max(axis=0))
        return
    assert case.currents is not None
    for span in graph.spans_of(conductor):
        for allowed in _feeding_branches(graph, span, case.currents, capacity_a):
            yield _bounded_earth_faults(network, span, case.currents, capacity_a * allowed)


def _feeding_branches(graph: Graph, span: int, currents: FaultCurrents, capacity_a: Array) -> list[Array]:
    """Which spans may carry current, in each of the ways that the span can be fed.

    Branches that meet behind a radial span share its current. Where each could bring all of it, the worst
    has them feed it one at a time.
    """
    direction, side = graph.ways_towards(span)
    towards_a = np.where(direction > 0, capacity_a[0], capacity_a[1])
    own_a = currents.at(graph.from_m[span])[0], currents.at(graph.to_m[span])[1]
    choices = []
    for end, sign in enumerate((-1, 1)):
        heads = graph.branches_behind(span, at_end=bool(end)) if side[span] and own_a[end] else []
        if (
            1 < len(heads) <= _MOST_BRANCHES
            and direction[heads].all()
            and (towards_a[heads] >= own_a[end]).all()
        ):
            behind = [(graph.ways_towards(head)[1] == -direction[head]) for head in heads]
            for mask, head in zip(behind, heads, strict=True):
                mask[head] = True
            choices.append([(side != sign) | ~np.any(behind, axis=0) | mask for mask in behind])
    return [np.all([np.ones(len(side)), *masks], axis=0) for masks in product(*choices)]


def _bounded_earth_faults(
    network: Network[PowerLine], span: int, currents: FaultCurrents, capacity_a: Array
) -> Faults:
    """Currents flow only towards the fault. Behind a radial feed they fall as the fault moves away."""
    graph = network.graph
    conductor, from_m, to_m = int(graph.conductor[span]), graph.from_m[span], graph.to_m[span]
    direction, side = graph.ways_towards(span)
    towards_a = capacity_a * [direction >= 0, direction <= 0]
    towards_a[:, span] = 0
    is_radial = bool(side[span])
    behind = np.array([side < 0, side > 0] if is_radial else [side == 0])
    patterns = (towards_a[0] - towards_a[1]) / 2 * behind
    slack = towards_a.sum(axis=0) / 2 * behind
    nearest_a = currents.at(np.array(from_m))[0], currents.at(np.array(to_m))[1]
    nodes = graph.start[span], graph.end[span]
    inflow_a = [
        _inflow_a(network, node, towards_a * behind[end * is_radial]) for end, node in enumerate(nodes)
    ]

    def at(fault_m: Array) -> list[Flows]:
        sides_a, falls = list(currents.at(fault_m)), np.ones((2, len(fault_m)))
        for end in (0, 1):
            if nearest_a[end]:
                falls[end] = sides_a[end] / nearest_a[end]
            else:  # the line states no feed from this side, but other lines may bring one
                sides_a[end] = np.full(len(fault_m), inflow_a[end])
        found = []
        for way, fed_from in _FED_FROM.items():
            if all(sides_a[end].any() for end in (0, 1) if way[end]):
                weights = (falls * np.array(way)[:, None]).T if is_radial else np.ones((len(fault_m), 1))
                others = Others(weights.astype(complex), patterns.astype(complex), slack)
                own_a = way[0] * sides_a[0] + 0j, -way[1] * sides_a[1] + 0j
                has_end_effect = network.lines[conductor].spec.end_effect
                found.append(
                    Flows(conductor, from_m, to_m, fault_m, *own_a, others, fed_from, None, has_end_effect)
                )
        return found

    most_a = towards_a.max(axis=0)
    most_a[span] = max(currents.largest_a, *inflow_a)
    return StatedFaults(conductor, from_m, to_m, at, _marks_m(currents), most_a=most_a)


def _inflow_a(network: Network[PowerLine], node: int, towards_a: Array) -> float:
    """The most that the study's lines can bring to a node. Bridges only pass on what lines bring."""
    graph, is_line = network.graph, network.is_named
    most_a = towards_a[:, is_line].max(initial=0)
    touching = (graph.start == node) | (graph.end == node)
    if (touching & ~is_line).any():
        return float(most_a)
    return float(min(most_a, towards_a[0, graph.end == node].sum() + towards_a[1, graph.start == node].sum()))


def _capacities_a(network: Network[PowerLine], case: str, factor: float) -> Array:
    """The most that can pass right through each span: with its chainage (first row), and against it."""
    graph = network.graph
    capacity_a = np.zeros((2, len(graph.conductor)))
    for k, line in network.lines.items():
        spans = slice(graph.spans_of(k).start, graph.spans_of(k).stop)
        if case == ASYMMETRIC:
            capacity_a[:, spans] = line.spec.asymmetric_current_a or 0
        elif case == DOUBLE_FAULT:
            capacity_a[:, spans] = 1e3 * (line.spec.double_earth_fault_ka or 0)
        elif currents := line.fault_currents:
            # A stated current may rise along its line, and then passes through all spans before.
            passing = currents.passing()
            capacity_a[0, spans] = factor * passing.at(graph.to_m[spans])[0]
            capacity_a[1, spans] = factor * passing.at(graph.from_m[spans])[1]
    return capacity_a


def _marks_m(currents: FaultCurrents) -> Array:
    return np.empty(0) if currents.is_constant else currents.chainage_m
