"""Every earth fault that an arrester design must hold for, as EMFs along the wire."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nearline.induction.exposure import Exposure
from nearline.induction.states import Faults, Flows, GridFaults
from nearline.induction.wire import CutWire
from nearline.physics.arresters.kinks import Kinked
from nearline.physics.arresters.wire import Singles, States, gathered_at_points
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import Coupling
from nearline.protection.arrester_sources import HARMLESS_SHARE, Faulted, Source
from nearline.protection.fault_emfs import Currents, felt_states

# Where the currents vary, faults are at most this share of their span apart.
_LONGEST_GAP_SHARE = 0.25
_MOST_MARKS = 12
_STRONGEST_SPANS, _STRONGEST_STATES = 3, 3
_STATES_PER_PLACE = 3
# Of stretches times states: in one batch, and kept in memory from one pass to the next.
_BATCH_CELLS, _KEPT_CELLS = 500_000, 4e7
_FEWEST_PLACES = 64


@dataclass(frozen=True, eq=False)
class _KinkedExposure(Exposure):
    """On the design's own stretches, and with the kink opposite the fault."""

    own_cut: CutWire | None = None
    _kinked: dict[Coupling, Kinked] = field(default_factory=dict)

    @classmethod
    def of(cls, exposure: Exposure, cut: CutWire) -> "_KinkedExposure":
        """It shares the other's tables and spans."""
        keeps = np.zeros(len(exposure.power.graph.start))
        keeps[exposure.spans] = 1
        shared = exposure.wire, exposure.power, exposure.couplings, exposure.setting
        return cls(*shared, whole=exposure, most_a=keeps, own_cut=cut)

    @cached_property
    def cut(self) -> CutWire:
        assert self.own_cut is not None
        return self.own_cut

    def gathered(self, conductor: int, chainage_m: Array, method: str, phase: int) -> np.ndarray:
        ohms = np.zeros((len(chainage_m), len(self.cut)), np.complex64)
        for telecom, coupled in self.tables(conductor, phase).items():
            table = self._kinked.setdefault(coupled.tables[method], Kinked(coupled.tables[method]))
            ohms[:, self.cut.columns(telecom)] = table.gathered(chainage_m, self.cut.chainage_m(telecom))
        return ohms

    def span_ohms(self, method: str) -> ComplexArray:
        """Only a junction within a conductor has a kink."""
        if method not in self._span_ohms:
            graph = self.power.graph
            ohms: np.ndarray = super().span_ohms(method).astype(np.complex64)
            conductors = graph.conductor[self.spans]
            is_divided = np.isin(conductors, conductors[graph.from_m[self.spans] > 0])
            for k, phase in set(
                zip(conductors[is_divided].tolist(), self.phases[is_divided].tolist(), strict=True)
            ):
                rows, is_own = (
                    np.diff(self.gathered(k, graph.bounds_m(k), method, phase), axis=0),
                    conductors == k,
                )
                ohms[is_own & (self.phases == phase)] = rows[self.phases[is_own] == phase]
            self._span_ohms[method] = ohms
        return self._span_ohms[method]


class _Rows(NamedTuple):
    """Some states: each stretch's EMF, and the unknown current in some spans, both over the limit."""

    emf: np.ndarray
    first_span: int
    slack: Array | None
    line: int


class _Tried(NamedTuple):
    """The faults on one span: in these states of the network, at these places."""

    source: Source
    faulted: Faulted
    states: Sequence[Faults]
    places_m: Array


class AllFaults:
    """Calling it gives the states, in batches. `lines` are the faulted ones, by their numbers in those."""

    def __init__(self, sources: list[Source], cut: CutWire, step: float, near_m: Array | None = None) -> None:
        """Between two faults that are tried, their line induces at most the share `step` of the limit.

        With `near_m`, the ends of some stretches on the one chainage, only the spans and states that couple
        most with those are tried, and the step is counted on them alone.
        """
        self._cut, self._step, self._near_m = cut, step, near_m
        self._sizes_ohm = {source: _sizes_ohm(source.exposure, near_m) for source in sources}
        if near_m is None:
            self._faults = [(source, *found) for source in sources for found in source.faults()]
        else:
            self._faults = list(_strongest_faults(self._sizes_ohm))
        self._faults.sort(key=lambda found: found[1].limit_v)
        felt = dict.fromkeys(source for source, _, _ in self._faults)
        self._exposures = {source: _KinkedExposure.of(source.exposure, cut) for source in felt}
        self.lines = list(dict.fromkeys(own for _, own, _ in self._faults))
        self._tried: list[_Tried] = []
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

    def exceeds(self, cells: float) -> bool:
        """Whether the states times the stretches are more than about this."""
        for tried in self._each():
            cells -= _STATES_PER_PLACE * len(tried.states) * len(tried.places_m) * len(self._cut)
            if cells < 0:
                return True
        return False

    @property
    def has_bound(self) -> bool:
        """Whether some lines' currents are known only within a bound."""
        return bool(self._spans[0])

    @cached_property
    def _spans(self) -> tuple[dict[tuple[Source, str], int], Singles]:
        """Where each source's spans start among those of unknown current, and the EMF of all, per ampere."""
        first = {}
        rows: list[np.ndarray] = [np.empty((0, len(self._cut)), np.complex64)]
        bounded = dict.fromkeys(source for source, _, own in self._faults if not isinstance(own, GridFaults))
        for source in bounded:
            exposure = self._exposures[source]
            for method in exposure.setting.methods if len(exposure.power.graph.start) > 1 else ():
                first[source, method] = sum(map(len, rows))
                rows.append(exposure.span_ohms(method))
        return first, gathered_at_points(np.vstack(rows), self._cut.stretches.first)

    def _each(self) -> Iterator[_Tried]:
        """Each is found when it is first needed."""
        for k, (source, own, faults) in enumerate(self._faults):
            if k == len(self._tried):
                states: Sequence[Faults] = [faults]
                if isinstance(faults, GridFaults):
                    sizes_ohm = self._sizes_ohm[source]
                    states = felt_states(faults, source.exposure, sizes_ohm, own.limit_v, HARMLESS_SHARE)
                if self._near_m is not None:
                    states = states[:_STRONGEST_STATES]
                self._tried.append(_Tried(source, own, states, self._places_m(source.exposure, own, faults)))
            if self._tried[k].states:
                yield self._tried[k]

    def _batches(self) -> Iterator[States]:
        """Each has one limit, and is either known or under a bound."""
        waiting: list[_Rows] = []
        numbers, cells, kind = {own: k for k, own in enumerate(self.lines)}, 0, None
        for tried in self._each():
            own = tried.faulted
            for rows in self._rows(tried, numbers[own]):
                if waiting and (cells > _BATCH_CELLS or kind != (own.limit_v, rows.slack is None)):
                    yield self._states(waiting)
                    waiting, cells = [], 0
                waiting.append(rows)
                cells, kind = cells + rows.emf.size, (own.limit_v, rows.slack is None)
        if waiting:
            yield self._states(waiting)

    def _rows(self, tried: _Tried, line: int) -> Iterator[_Rows]:
        source, own, exposure = tried.source, tried.faulted, self._exposures[tried.source]
        size = max(_BATCH_CELLS // (_STATES_PER_PLACE * len(tried.states) * len(self._cut)), _FEWEST_PLACES)
        size += size % 2
        for start in range(0, len(tried.places_m), size):
            places_m = tried.places_m[start : start + size]
            flows = [_thinned(one) for state in tried.states for one in state.at(places_m)]
            if not flows:
                continue
            currents = Currents.of(flows, exposure)
            for method in exposure.setting.methods:
                for phase in range(exposure.phase_count(own.conductor)):
                    emf, left = currents.shares(exposure, method, phase, own.limit_v)
                    slack = (
                        None if currents.slack_a is None else currents.slack_a.T * (left.max() / own.limit_v)
                    )
                    yield _Rows(emf, self._spans[0].get((source, method), 0), slack, line)

    def _places_m(self, exposure: Exposure, own: Faulted, faults: Faults) -> Array:
        tables = [
            (table.power_edges_m, self._running_size(table, telecom))
            for telecom, coupled in exposure.tables(
                own.conductor, exposure.strongest_phase(own.conductor)
            ).items()
            for table in coupled.tables.values()
        ]
        from_m, to_m = faults.from_m, faults.to_m
        edges_m = np.unique(
            np.concatenate([[from_m, to_m], *(at_m for at_m, _ in tables)]).clip(from_m, to_m)
        )
        size_ohm = sum((np.interp(edges_m, *table) for table in tables), 0 * edges_m)
        current_a = np.maximum(*own.currents.at(edges_m))
        gathers = (
            np.diff(size_ohm) * np.maximum(current_a[:-1], current_a[1:]) / len(exposure.setting.methods)
        )
        marks_m = faults.marks_m[(from_m < faults.marks_m) & (faults.marks_m < to_m)]
        lengths = np.diff(edges_m) / (to_m - from_m) / (_LONGEST_GAP_SHARE if len(faults.marks_m) else np.inf)
        steps = np.append(0, (gathers / own.limit_v / self._step + lengths + 1e-9).cumsum())
        places_m = np.interp(np.linspace(0, steps[-1], int(np.ceil(steps[-1])) + 1), steps, edges_m)
        if len(marks_m) > _MOST_MARKS:
            marks_m = _turning_points(marks_m, own)
        return np.union1d(places_m, marks_m)

    def _running_size(self, table: Coupling, telecom: int) -> Array:
        """Up to each of the table's power edges, with the part of the wire that counts."""
        if self._near_m is None:
            return table.running_size
        edges_m = table.telecom_edges_m + self._cut.offsets_m[telecom]
        is_near = ((edges_m[1:] > self._near_m[:, :1]) & (edges_m[:-1] < self._near_m[:, 1:])).any(axis=0)
        return np.append(0, np.abs(table.ohms[:, is_near]).sum(axis=1).cumsum())

    def _states(self, parts: list[_Rows]) -> States:
        span_emf, counts = self._spans[1], [len(part.emf) for part in parts]
        slack = np.zeros((span_emf.shape[2], sum(counts)), np.float32)
        for part, start in zip(parts, np.cumsum([0, *counts[:-1]]), strict=True):
            if part.slack is not None:
                spans, states = part.slack.shape
                slack[part.first_span : part.first_span + spans, start : start + states] = part.slack
        emf = gathered_at_points(np.vstack([part.emf for part in parts]), self._cut.stretches.first)
        limit_v = np.full(sum(counts), float(self.lines[parts[0].line].limit_v))
        return States(emf, span_emf, slack, limit_v, np.repeat([part.line for part in parts], counts))


def _thinned(flows: Flows) -> Flows:
    """One side's current makes half the kink, so every other place will do."""
    count = len(flows.fault_m)
    if flows.fed_from not in ("start", "end") or count <= 2:
        return flows
    return flows.only(np.append(np.arange(0, count - 1, 2), count - 1))


def _sizes_ohm(exposure: Exposure, near_m: Array | None) -> Array:
    """A bound on each span's coupling with these stretches, or else with the whole wire."""
    if near_m is None:
        return exposure.sizes_ohm
    running = [np.interp(near_m, own.edges_m, own.size_ohm) for own in exposure.profiles.values()]
    return np.diff(running).sum(axis=(1, 2))


def _strongest_faults(sizes_ohm: dict[Source, Array]) -> Iterator[tuple[Source, Faulted, Faults]]:
    """Those on the spans that couple most."""
    spans = [(source, span) for source in sizes_ohm for span in source.exposure.spans.tolist()]
    starts: dict[Source, set[tuple[int, float]]] = defaultdict(set)
    for k in np.argsort(-np.concatenate(list(sizes_ohm.values())), kind="stable")[:_STRONGEST_SPANS]:
        source, span = spans[k]
        graph = source.power.network.graph
        starts[source].add((int(graph.conductor[span]), graph.from_m[span]))
    for source, wanted in starts.items():
        for own, faults in source.faults({conductor for conductor, _ in wanted}):
            if (own.conductor, faults.from_m) in wanted:
                yield source, own, faults


def _turning_points(marks_m: Array, own: Faulted) -> Array:
    """Of many places where the currents are known, those where either one peaks."""
    rises = np.diff(own.currents.at(marks_m), axis=1)
    return marks_m[1:-1][((rises[:, :-1] > 0) & (rises[:, 1:] <= 0)).any(axis=0)]
