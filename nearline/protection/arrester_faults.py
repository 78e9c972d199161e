"""Every earth fault that an arrester design must hold for, as EMFs along the wire."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nearline.arrays import Indices
from nearline.induction.cases import EARTH_FAULT, Case, network_cases
from nearline.induction.exposure import Couplings, Exposure
from nearline.induction.grids import PowerNetwork
from nearline.induction.judgement import Judgement
from nearline.induction.setting import Setting
from nearline.induction.states import Faults, Flows, bounded_faults, grid_faults
from nearline.induction.wire import CutWire, Wire
from nearline.physics.arresters.kinks import Kinked
from nearline.physics.arresters.wire import States, gathered_at_points
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import Coupling
from nearline.study.inputs.norm import lowest
from nearline.study.lines import PowerLine
from nearline.verdicts import Limit

# A fault that cannot gather this share of its limit on the whole wire asks nothing of the arresters.
_HARMLESS_SHARE = 0.2
# An outage that changes no EMF by this share of the limit is not tried, and no weaker table has a kink.
_UNFELT_SHARE = 0.002
# Where the currents vary, faults are at most this share of their span apart.
_LONGEST_GAP_SHARE = 0.25
_MOST_MARKS = 12
_STRONGEST_SPANS = 3
_STATES_PER_PLACE = 3
# Of points times states: in one batch, and kept in memory from one pass to the next.
_BATCH_CELLS, _KEPT_CELLS = 2e6, 4e7
# A fault on a shorter stub or bridge is as one at the end of the line beside it.
_SHORTEST_FAULTED_BRIDGE_M = 500.0


@dataclass(frozen=True, eq=False)
class Faulted:
    """A power conductor whose earth faults count, and the limit of table 2-4 for its clearing time."""

    conductor: int
    line: PowerLine
    case: Case
    protected: Limit

    @property
    def name(self) -> str:
        return self.line.host or self.line.name

    @property
    def limit_v(self) -> float:
        """Where arresters have no limit, the voltages are still drawn, against that of table 2-1."""
        return self.protected.value or self.case.limit.value or np.inf

    @property
    def follows_grid(self) -> bool:
        return self.line.grid_currents is not None and not self.line.has_own_currents


@dataclass(frozen=True, eq=False)
class Source:
    """One power network that reaches the wire."""

    power: PowerNetwork
    exposure: Exposure

    @cached_property
    def faulted(self) -> list[Faulted]:
        """Beyond the coupled lines, stated currents add no new state, but may bring a lower limit."""
        norm, found = self.exposure.setting.norm, []
        kinds = list({line.limit_content: line for line in self.exposure.wire.named}.values())
        for k, line in self.power.network.lines.items():
            if line.problem or (line.host and line.route.length_m <= _SHORTEST_FAULTED_BRIDGE_M):
                continue
            for case in network_cases(line, kinds, norm):
                if case.name == EARTH_FAULT and case.currents:
                    limits = (norm.limit("protected", kind.spec, line.spec.clearing_time_s) for kind in kinds)
                    limit = _lowest_or_none(list(limits))
                    found.append(Faulted(k, line, case, limit))
        coupled = self.exposure.by_conductor
        highest_v = max((own.limit_v for own in found if own.conductor in coupled), default=0)
        return [
            own for own in found if own.conductor in coupled or own.follows_grid or own.limit_v < highest_v
        ]

    @cached_property
    def lowest_limit_v(self) -> float:
        return min((own.limit_v for own in self.faulted), default=np.inf)

    def gathered(self, along_m: Array) -> Array:
        """A bound on the share of the limit that all its lines together induce, up to each chainage."""
        exposure, found = self.exposure, np.zeros(len(along_m))
        limits_v = {own.conductor: own.limit_v for own in self.faulted}
        for span, profile in exposure.profiles.items():
            conductor = exposure.power.graph.conductor[span]
            if currents := exposure.power.lines[conductor].fault_currents:
                current_a = exposure.setting.norm.current_factor * currents.largest_a
                share = current_a / limits_v.get(conductor, self.lowest_limit_v)
                found += share * np.interp(along_m, profile.edges_m, profile.size_ohm)
        return found

    def faults_of(self, own: Faulted) -> Iterator[Faults]:
        """A bound takes in the line's own stated currents, with each end's alone and both together."""
        factor, spans = self.exposure.setting.norm.current_factor, self.exposure.spans

        def share(currents_a: Array | None) -> float:
            if currents_a is None:
                return np.inf
            return float(currents_a[spans] @ self.exposure.sizes_ohm) / own.limit_v

        if own.follows_grid:
            for faults in grid_faults(self.power, own.conductor, factor):
                in_service, *outages = faults.states
                felt = [in_service, *(state for state in outages if share(state.change_a) > _UNFELT_SHARE)]
                yield from (state for state in felt if share(state.most_a) > _HARMLESS_SHARE)
        else:
            every = bounded_faults(self.power.at_most, own.conductor, own.case, factor)
            yield from (faults for faults in every if 2 * share(faults.most_a) > _HARMLESS_SHARE)


def _lowest_or_none(limits: list[Limit]) -> Limit:
    return next((limit for limit in limits if limit.value is None), None) or lowest(limits)


def sources_of(closed: Judgement, parts: Sequence[Judgement], setting: Setting) -> list[Source]:
    """The power networks with their doubtful links closed, and those of the wire's `parts` with them open.

    Closing links only widens a bound, so the open networks count only where busbars give the currents.
    """
    wire, victims = closed.wire, {line.name: k for k, line in closed.wire.lines.items()}
    found: dict[bytes, tuple[PowerNetwork, Couplings]] = {
        power.network.content: (power, couplings) for power, couplings in closed.sources
    }
    on_grid = {name for power, _ in closed.sources if power.grid for name in power.network.names}
    opened: dict[PowerNetwork, dict] = defaultdict(dict)
    for judgement in parts:
        for power, couplings in judgement.sources:
            if power.network.names & on_grid:
                for (source, victim), coupling in couplings.items():
                    opened[power][source, victims[judgement.wire.lines[victim].name]] = coupling
    for power, couplings in opened.items():
        found.setdefault(power.network.content, (power, couplings))
    sources = [Source(power, Exposure(wire, power.network, own, setting)) for power, own in found.values()]
    return [source for source in sources if source.faulted and source.exposure.profiles]


def gathered_by(sources: Iterable[Source], wire: Wire) -> tuple[Array, Array]:
    """Places along the wire's one chainage, and a bound on the EMF up to each, as a share of the limit."""
    sources = list(sources)
    edges = [found.edges_m for source in sources for found in source.exposure.profiles.values()]
    along_m = np.unique(np.concatenate([wire.bounds_m, *edges]).round(1))
    steps = np.max([np.diff(source.gathered(along_m)) for source in sources], axis=0)
    return along_m, np.append(0, steps.cumsum())


@dataclass(frozen=True, eq=False)
class _KinkedExposure(Exposure):
    """On the design's own stretches, and with the kink opposite the fault."""

    own_cut: CutWire | None = None
    _kinked: dict[Coupling, Kinked] = field(default_factory=dict)

    @cached_property
    def cut(self) -> CutWire:
        assert self.own_cut is not None
        return self.own_cut

    def gathered(self, conductor: int, chainage_m: Array, method: str, phase: int) -> ComplexArray:
        ohms = np.zeros((len(chainage_m), len(self.cut)), dtype=complex)
        for telecom, coupled in self.tables(conductor, phase).items():
            table = self._kinked.setdefault(coupled.tables[method], Kinked(coupled.tables[method]))
            ohms[:, self.cut.columns(telecom)] = table.gathered(chainage_m, self.cut.chainage_m(telecom))
        return ohms

    def span_ohms(self, method: str) -> ComplexArray:
        if method not in self._span_ohms:
            graph, rows = self.power.graph, []
            for conductor in dict.fromkeys(graph.conductor[self.spans].tolist()):
                spans = np.array(graph.spans_of(conductor))
                bounds_m = np.append(0, graph.to_m[spans])
                gathered = self.gathered(conductor, bounds_m, method, self.strongest_phase(conductor))
                rows.append(np.diff(gathered, axis=0)[np.isin(spans, self.spans)])
            self._span_ohms[method] = np.vstack(rows)
        return self._span_ohms[method]


@dataclass(frozen=True, eq=False)
class _Rows:
    """Some states: each stretch's EMF, and the unknown current in some spans, both over the limit."""

    emf: ComplexArray
    first_span: int
    slack: Array | None
    line: int


class AllFaults:
    """Calling it gives the states, in batches. `lines` are the faulted ones, by their numbers in those."""

    def __init__(self, sources: list[Source], cut: CutWire, step: float, near_m: Array | None = None) -> None:
        """Between two faults that are tried, their line induces at most the share `step` of the limit.

        With `near_m`, the ends of some stretches on the one chainage, only their strongest spans are faulted.
        """
        self._cut, self._step = cut, step
        self._exposures = {
            source: _KinkedExposure(**_plain(source.exposure), own_cut=cut) for source in sources
        }
        spans = None if near_m is None else _strongest_spans(sources, near_m)
        self._faults = [
            (source, own, faults)
            for source in sources
            for own in source.faulted
            if spans is None or (source, own.conductor) in spans
            for faults in source.faults_of(own)
            if spans is None or faults.from_m in spans[source, own.conductor]
        ]
        self._faults.sort(key=lambda found: found[1].limit_v)
        self.lines = list(dict.fromkeys(own for _, own, _ in self._faults))
        self._kept: list[States] | None = None

    def __call__(self) -> Iterator[States]:
        if self._kept is not None:
            yield from self._kept
            return
        kept: list[States] = []
        cells = 0
        for states in self._batches():
            cells += states.emf.size // 2
            kept = [*kept, states] if cells <= _KEPT_CELLS else []
            yield states
        self._kept = kept or None

    @cached_property
    def cells(self) -> int:
        """About how many states there are, times the stretches."""
        places = sum(
            len(self._places_m(self._exposures[source], own, faults)) for source, own, faults in self._faults
        )
        return _STATES_PER_PLACE * places * len(self._cut)

    @property
    def has_bound(self) -> bool:
        """Whether some lines' currents are known only within a bound."""
        return bool(self._spans[0])

    @cached_property
    def _spans(self) -> tuple[dict[tuple[Source, str], int], np.ndarray]:
        """Where each source's spans start among those of unknown current, and the EMF of all, per ampere."""
        first, rows = {}, [np.empty((0, len(self._cut)), dtype=complex)]
        bounded = dict.fromkeys(source for source, own, _ in self._faults if not own.follows_grid)
        for source in bounded:
            exposure = self._exposures[source]
            for method in exposure.setting.methods if len(exposure.power.graph.start) > 1 else ():
                first[source, method] = sum(map(len, rows))
                rows.append(exposure.span_ohms(method))
        return first, gathered_at_points(np.vstack(rows), self._cut.stretches.first)

    def _batches(self) -> Iterator[States]:
        waiting: list[_Rows] = []
        numbers = {own: k for k, own in enumerate(self.lines)}
        for source, own, faults in self._faults:
            for rows in self._rows(source, own, faults, numbers[own]):
                is_full = sum(part.emf.size for part in waiting) > _BATCH_CELLS
                if waiting and (is_full or self.lines[waiting[0].line].limit_v != own.limit_v):
                    yield self._states(waiting)
                    waiting = []
                waiting.append(rows)
        if waiting:
            yield self._states(waiting)

    def _rows(self, source: Source, own: Faulted, faults: Faults, line: int) -> Iterator[_Rows]:
        exposure = self._exposures[source]
        for flows in faults.at(self._places_m(exposure, own, faults)):
            if flows.fed_from in ("start", "end") and len(flows.fault_m) > 2:
                # One side's current makes half the kink.
                flows = flows.only(np.union1d(np.arange(0, len(flows.fault_m), 2), len(flows.fault_m) - 1))
            for method in exposure.setting.methods:
                first, slack = self._spans[0].get((source, method), 0), _slack_a(flows, exposure.spans)
                for phase in range(exposure.phase_count(own.conductor)):
                    emf_v = exposure.emf_v(flows, method, phase)
                    left = exposure.sheath_shares(emf_v)
                    emf_v *= 1 / own.limit_v if left is None else left / own.limit_v
                    most = (1 if left is None else left.max()) / own.limit_v
                    yield _Rows(emf_v, first, None if slack is None else slack * most, line)

    def _places_m(self, exposure: Exposure, own: Faulted, faults: Faults) -> Array:
        assert own.case.currents is not None
        tables = [
            table
            for coupled in exposure.tables(own.conductor, exposure.strongest_phase(own.conductor)).values()
            for table in coupled.tables.values()
        ]
        ends_m = np.array([faults.from_m, faults.to_m])
        edges_m = np.unique(
            np.concatenate([ends_m, *(table.power_edges_m for table in tables)]).clip(*ends_m)
        )
        size_ohm = sum((np.interp(edges_m, t.power_edges_m, t.running_size) for t in tables), 0 * edges_m)
        current_a = np.maximum(*own.case.currents.at(edges_m))
        gathers = (
            np.diff(size_ohm) * np.maximum(current_a[:-1], current_a[1:]) / len(exposure.setting.methods)
        )
        marks_m = faults.marks_m[(faults.from_m < faults.marks_m) & (faults.marks_m < faults.to_m)]
        lengths = np.diff(edges_m) / np.ptp(ends_m) / (_LONGEST_GAP_SHARE if len(faults.marks_m) else np.inf)
        steps = np.append(0, (gathers / own.limit_v / self._step + lengths + 1e-9).cumsum())
        places_m = np.interp(np.linspace(0, steps[-1], int(np.ceil(steps[-1])) + 1), steps, edges_m)
        if len(marks_m) > _MOST_MARKS:
            marks_m = _turning_points(marks_m, own)
        return np.union1d(places_m, marks_m)

    def _states(self, parts: list[_Rows]) -> States:
        span_emf, counts = self._spans[1], [len(part.emf) for part in parts]
        slack = np.zeros((span_emf.shape[2], sum(counts)), np.float32)
        for part, start in zip(parts, np.cumsum([0, *counts[:-1]]), strict=True):
            if part.slack is not None:
                spans, states = part.slack.shape
                slack[part.first_span : part.first_span + spans, start : start + states] = part.slack
        emf = gathered_at_points(np.vstack([part.emf for part in parts]), self._cut.stretches.first)
        limit_v = np.full(sum(counts), float(self.lines[parts[0].line].limit_v))
        lines = np.repeat([part.line for part in parts], counts)
        return States(emf, span_emf, slack, limit_v, lines)


def _strongest_spans(sources: list[Source], near_m: Array) -> dict[tuple[Source, int], list[float]]:
    """For a source's conductor, the chainages at which those spans start."""
    sizes = {
        (source, span): np.diff(np.interp(near_m, profile.edges_m, profile.size_ohm)).sum()
        for source in sources
        for span, profile in source.exposure.profiles.items()
    }
    found = defaultdict(list)
    for source, span in sorted(sizes, key=lambda key: -sizes[key])[:_STRONGEST_SPANS]:
        graph = source.power.network.graph
        found[source, int(graph.conductor[span])].append(graph.from_m[span])
    return found


def _plain(exposure: Exposure) -> dict:
    """The arguments for an exposure that shares this one's tables and spans."""
    keeps = np.zeros(len(exposure.power.graph.start))
    keeps[exposure.spans] = 1
    shared = {name: getattr(exposure, name) for name in ("wire", "power", "couplings", "setting")}
    return shared | {"whole": exposure, "most_a": keeps}


def _slack_a(flows: Flows, spans: Indices) -> Array | None:
    """Spans × faults."""
    others = flows.others
    if others is None or others.slack is None or not others.slack[:, spans].any():
        return None
    return (np.abs(others.weights) @ others.slack[:, spans]).T


def _turning_points(marks_m: Array, own: Faulted) -> Array:
    """Of many places where the currents are known, those where either one peaks."""
    assert own.case.currents is not None
    rises = np.diff(own.case.currents.at(marks_m), axis=1)
    return marks_m[1:-1][((rises[:, :-1] > 0) & (rises[:, 1:] <= 0)).any(axis=0)]
