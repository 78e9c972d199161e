"""The currents that a keep-out corridor must hold against: its own line's, and those of the linked lines."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nearline.geo.frames import Array
from nearline.geo.places import numbered
from nearline.induction.approach import earthed_wires, wire_places
from nearline.induction.cases import DOUBLE_FAULT, EARTH_FAULT, emf_cases
from nearline.induction.grids import PowerNetwork, highest_curves
from nearline.induction.setting import Setting
from nearline.induction.systems import PowerSystem
from nearline.physics.coupling import FaultCurrents
from nearline.physics.earth_wires import earth_wire_screening
from nearline.study.inputs.screening import tabled_earth_wire_factor
from nearline.study.lines import PowerLine
from nearline.study.model.telecom import TelecomSpec

_SCREENING_DISTANCES_M = np.geomspace(3, 30e3, 9)
_FAULT_PLACES = 33
_MEAN_SHARES = np.linspace(0, 1, 9)
_LEAST_WEIGHT = 1e-9


@dataclass(frozen=True, eq=False)
class Drive:
    """The currents of one case, in amperes for each volt of the limit."""

    per_volt: FaultCurrents
    limit_v: float
    # Whether it flows only up to a fault.
    is_fault: bool


@dataclass(frozen=True, eq=False)
class Source:
    """One conductor. `through` is the most that passes along it, for each volt, for a fault elsewhere."""

    line: PowerLine
    drives: list[Drive]
    through: float
    # What its own screens leave at each of `_SCREENING_DISTANCES_M`.
    screening: Array

    @property
    def limit_v(self) -> float:
        return self.drives[0].limit_v if self.drives else math.nan

    @cached_property
    def weights(self) -> tuple[Array, Array]:
        """Chainages and, for each volt, the most that flows at each for any fault, after its own screens.

        It is never zero, so that other lines can be measured by it.
        """
        length_m, currents = self.line.route.length_m, [drive.per_volt for drive in self.drives]
        every_m = np.concatenate([[0, length_m], *(own.chainage_m for own in currents)])
        chainage_m = np.unique(np.minimum(np.maximum(every_m, 0), length_m))
        most = np.full(len(chainage_m), self.through)
        for own in currents:
            most = np.maximum(most, np.maximum(*own.passing().at(chainage_m)))
        return chainage_m, np.maximum(most * self.screening.max(), _LEAST_WEIGHT)

    def faulted_metres(self) -> float:
        """For each volt, the most ampere-metres on this line when the fault is on it, fed from both sides."""
        length_m, most = self.line.route.length_m, 0.0
        for drive in self.drives:
            at_m = np.union1d(drive.per_volt.chainage_m, np.linspace(0, length_m, _FAULT_PLACES))
            from_start, from_end = drive.per_volt.at(at_m)
            most = max(most, (from_start * at_m + from_end * (length_m - at_m)).max())
        return most * self.screening.max()

    def screening_at(self, distances_m: Array) -> Array:
        return np.interp(np.log(distances_m), np.log(_SCREENING_DISTANCES_M), self.screening)


@dataclass(frozen=True, eq=False)
class Sources:
    """The conductors of one power network, and for each volt the most ampere-metres of any one fault."""

    every: list[Source]
    most_metres: float

    @cached_property
    def length_m(self) -> float:
        return sum(source.line.route.length_m for source in self.every)

    @cached_property
    def mean_weight(self) -> float:
        own = (
            np.interp(_MEAN_SHARES * s.line.route.length_m, *s.weights).mean() * s.line.route.length_m
            for s in self.every
        )
        return sum(own) / self.length_m

    @property
    def is_lone(self) -> bool:
        return len(self.every) == 1

    @property
    def is_plain(self) -> bool:
        """Whether only the shape counts, as with a lone line, or where no line has a current."""
        return self.is_lone or not self.most_metres


def networks_of(power: PowerSystem, telecom: TelecomSpec, setting: Setting) -> list[Sources]:
    """With the doubtful links closed, and with the currents that are higher while they are open.

    A link may lower a grid's currents, or put them in the place of a line's stated ones.
    """
    opened = defaultdict(list)
    for own in (own for own in power.opened if own.network.lines):
        place = power.place_of(next(iter(own.network.lines.values())).name, closed=True)
        assert place is not None
        if place[0].grid and own.network.content != place[0].network.content:
            opened[place[0]].append(_sources_of(own, telecom, setting))
    found = [_at_most(_sources_of(own, telecom, setting), opened[own]) for own in power.closed]
    return [sources for sources in found if sources.every]


def _at_most(closed: Sources, opened: list[Sources]) -> Sources:
    every = {source.line.name: source for source in closed.every}
    for other in (source for sources in opened for source in sources.every):
        own = every[other.line.name]
        through = max(own.through, other.through)
        every[own.line.name] = replace(own, drives=own.drives + other.drives, through=through)
    return Sources(list(every.values()), max(sources.most_metres for sources in (closed, *opened)))


def _sources_of(power: PowerNetwork, telecom: TelecomSpec, setting: Setting) -> Sources:
    """A fault on any line drives the others, so the lowest limit for any of them holds for all."""
    lines = {k: line for k, line in power.network.lines.items() if not line.problem}
    cases = {k: emf_cases(line, telecom, setting.norm) for k, line in lines.items()}
    limits_v: dict[str, float] = {}
    for case in (case for own in cases.values() for case in own if case.limit.value):
        limits_v[case.name] = min(limits_v.get(case.name, math.inf), case.limit.value or math.inf)
    stated = [
        line.stated_currents for line in lines.values() if line.stated_currents and not line.grid_currents
    ]
    inflow_a = max((currents.largest_a for currents in stated), default=0) * (len(lines) > 1)
    every = {}
    for k, line in lines.items():
        drives, through, graph = [], 0.0, power.network.graph
        for case in (case for case in cases[k] if case.currents and case.name in limits_v):
            assert case.currents is not None
            limit_v, own, factor = limits_v[case.name], [case.currents], 1.0
            if case.name == EARTH_FAULT:
                own, factor = _fault_currents(power, k, inflow_a), setting.norm.current_factor
            is_fault = case.is_fault and case.name != DOUBLE_FAULT
            per_volt = [currents.scaled(factor / limit_v) for currents in own]
            drives += [Drive(currents, limit_v, is_fault) for currents in per_volt]
            for currents in per_volt[: 1 + line.has_own_currents]:
                from_start, from_end = currents.at(graph.bounds_m(k))
                through = max(through, *from_start[1:].tolist(), *from_end[:-1].tolist())
        every[k] = Source(line, drives, through, _screening(line, telecom, setting))
    return Sources(list(every.values()), _most_metres(power, every, setting.norm.current_factor))


def _most_metres(power: PowerNetwork, every: dict[int, Source], factor: float) -> float:
    """A grid tells what the other lines carry. Without one, each may carry all that can pass along it."""
    graph, most = power.network.graph, 0.0
    through, screening = np.zeros((2, len(graph.first_node)))
    for k, source in every.items():
        through[k], screening[k] = source.through, source.screening.max()
    screened_m = graph.length_m * screening[graph.conductor]
    passing = through * np.bincount(graph.conductor, screened_m, len(through))
    others, solved_a_m = passing.sum() - passing, np.zeros(len(through))
    if power.grid:
        # Each span, with each span of its own line.
        first = np.array(graph.first_span)
        span, rank = numbered(np.diff(first)[graph.conductor])
        other = first[graph.conductor[span]] + rank
        by_span = power.most_a @ screened_m - np.bincount(span, power.most_a[span, other] * screened_m[other])
        np.maximum.at(solved_a_m, graph.conductor, factor * by_span)
    for k, source in every.items():
        is_solved = source.line.grid_currents and not source.line.has_own_currents
        if source.drives and is_solved and all(drive.is_fault for drive in source.drives):
            others[k] = solved_a_m[k] / source.limit_v
    # Few lines come near the most, even with their highest current all along them.
    for k, source in sorted(every.items(), key=lambda own: -others[own[0]]):
        highest = max((drive.per_volt.largest_a for drive in source.drives), default=0)
        if others[k] + highest * screening[k] * source.line.route.length_m > most:
            most = max(most, others[k] + source.faulted_metres())
    return most


def _fault_currents(power: PowerNetwork, conductor: int, inflow_a: float) -> list[FaultCurrents]:
    """The line's own; its grid's, where those differ; and its grid's with a twin circuit out."""
    line = power.network.lines[conductor]
    own = line.fault_currents
    assert own is not None
    if line.grid_currents:
        found = [own, line.grid_currents if line.has_own_currents else None, highest_curves(power, conductor)]
        return [currents for currents in found if currents]
    # Where a line states no feed from one side, the lines linked to it may bring one.
    start_a, end_a = (side if side.any() else side + inflow_a for side in (own.from_start_a, own.from_end_a))
    return [FaultCurrents(own.chainage_m, start_a, end_a, own.together)]


def _screening(line: PowerLine, telecom: TelecomSpec, setting: Setting) -> Array:
    """For the wire and the side that the line's own screens screen least."""
    spec = line.spec
    factor = np.full(len(_SCREENING_DISTANCES_M), spec.screening_factor * line.cable_screening)
    if not (wires := earthed_wires(spec)):
        return factor * (1.0 if spec.earth_wires else tabled_earth_wire_factor(spec))
    ground = (
        telecom.level_m,
        setting.under(line.route).soil.range_ohm_m[0],
        setting.frequency_hz,
        setting.deep,
    )
    left = [
        earth_wire_screening(wires, x, y, x + side * _SCREENING_DISTANCES_M, *ground)
        for x, y in wire_places(spec)
        for side in (1, -1)
    ]
    return factor * np.max(left, axis=0)
