"""What the currents of a power network induce in each stretch of a telecom network."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nearline.arrays import Indices
from nearline.geo.places import numbered
from nearline.induction.approach import Coupled
from nearline.induction.couple import PairCoupling
from nearline.induction.grids import PowerNetwork
from nearline.induction.networks import Network
from nearline.induction.setting import Setting
from nearline.induction.sheath import sheath_factors
from nearline.induction.states import Flows
from nearline.induction.wire import CutWire, Wire
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.facing import Facing, Summed, resampled_runs
from nearline.physics.kernel_table import SOIL_FACTORS
from nearline.study.lines import PowerLine

# By the numbers of the power conductor and of the telecom conductor.
Couplings = Mapping[tuple[int, int], PairCoupling]

# A wire with more edges than the first number keeps the second, which share its EMF evenly.
_MOST_EDGES, _SHARED_EDGES = 1200, 500
# Tables are packed for the kernel about so many cells at a time, which stay in the cache.
_MOST_PACKED_CELLS = 30_000


@dataclass(frozen=True, eq=False)
class Profile:
    """What one power span gathers from the start of the wire's one chainage, by method; and its sizes."""

    edges_m: Array
    ohms: dict[str, ComplexArray]
    size_ohm: Array


@dataclass(frozen=True, eq=False)
class _Runs:
    """The profile of each coupled span in each phase. Run k lasts from `first[k]` up to `first[k + 1]`."""

    spans: Indices
    phases: Indices
    first: Indices
    edges_m: Array
    ohms: dict[str, ComplexArray]
    # Each run's sizes on top of all before it.
    rising_ohm: Array

    @cached_property
    def sizes_ohm(self) -> Array:
        return self.rising_ohm[self.first[1:] - 1] - self.rising_ohm[self.first[:-1]]

    @cached_property
    def strongest(self) -> Indices:
        """For each span, its run that couples most. The wire may lie on either side of each span."""
        order = np.lexsort((-np.nan_to_num(self.sizes_ohm, nan=np.inf), self.spans))
        return order[np.diff(self.spans[order], prepend=-1) > 0]

    def profile(self, run: int) -> Profile:
        own = slice(self.first[run], self.first[run + 1])
        ohms = {method: running[own] for method, running in self.ohms.items()}
        return Profile(self.edges_m[own], ohms, self.rising_ohm[own] - self.rising_ohm[own.start])

    def edges_every(self, runs: Indices, steps_ohm: Array) -> Array:
        """Those edges of each of these runs between which it gathers about its step."""
        counts = np.rint(self.sizes_ohm[runs] / steps_ohm).astype(np.int64)
        own, step = numbered(counts)
        wanted_ohm = self.rising_ohm[self.first[runs]][own] + (step + 0.5) * steps_ohm[own]
        found = np.searchsorted(self.rising_ohm, wanted_ohm)
        return self.edges_m.take(found, mode="clip")


@dataclass(frozen=True, eq=False)
class Exposure:
    """A row of EMFs has a column for each stretch of `cut`. `more_edges_m` are further edges for that."""

    wire: Wire
    power: Network[PowerLine]
    couplings: Couplings
    setting: Setting
    more_edges_m: tuple[tuple[int, Array], ...] = ()
    # For a part of a larger exposure: that one, and the most current in each span that this one keeps.
    whole: "Exposure | None" = None
    most_a: Array | None = None
    _span_ohms: dict[str, ComplexArray] = field(default_factory=dict)

    @cached_property
    def by_conductor(self) -> dict[int, dict[int, tuple[Coupled, ...]]]:
        """For each power conductor that couples: its wires' tables with each telecom conductor."""
        if self.whole:
            return self.whole.by_conductor
        found: dict[int, dict[int, tuple[Coupled, ...]]] = defaultdict(dict)
        for (power, telecom), coupling in sorted(self.couplings.items()):
            if coupling.wires:
                found[power][telecom] = coupling.wires
        return dict(found)

    @cached_property
    def profiles(self) -> dict[int, Profile]:
        """For each span that couples, with its current in the phase that couples most."""
        return {int(self._runs.spans[run]): self._runs.profile(run) for run in self._chosen}

    @cached_property
    def spans(self) -> Indices:
        """The power spans that couple."""
        return self._runs.spans[self._chosen]

    @property
    def phases(self) -> Indices:
        """For each of `spans`, the phase in which the current of a fault elsewhere is taken to flow."""
        return self._runs.phases[self._chosen]

    @cached_property
    def sizes_ohm(self) -> Array:
        """For each of `spans`, a bound on the coupling of any part of it with any part of the wire."""
        return self._runs.sizes_ohm[self._chosen]

    @cached_property
    def is_large(self) -> bool:
        first, runs = self._runs.first, self._runs_with_own_edges
        return bool((first[runs + 1] - first[runs]).sum() > _MOST_EDGES)

    @cached_property
    def cut(self) -> CutWire:
        runs = self._runs
        if not self.is_large:
            own = [runs.edges_m[runs.first[k] : runs.first[k + 1]] for k in self._runs_with_own_edges]
            return CutWire.of(self.wire, self.more_edges_m, np.concatenate([np.empty(0), *own]))
        if self.most_a is None:
            most_a = np.array(
                [_largest_a(self.power.lines[k]) for k in self.power.graph.conductor[self.spans]]
            )
        else:
            most_a = self.most_a[self.spans]
        step_v = float(most_a @ self.sizes_ohm) / _SHARED_EDGES or 1
        steps_ohm = step_v / np.maximum(most_a, 1e-9)
        return CutWire.of(self.wire, self.more_edges_m, runs.edges_every(self._chosen, steps_ohm))

    def grid_ceilings_v(self, power: PowerNetwork) -> Array:
        """For each span of a grid, a bound on the EMF of any fault on it."""
        return self.setting.norm.current_factor * (power.most_a[:, self.spans] @ self.sizes_ohm)

    def focused(self, most_a: Array, negligible_v: float) -> "Exposure":
        """For currents up to these, without the spans that together give a negligible EMF."""
        sizes_v = most_a[self.spans] * self.sizes_ohm
        order = np.argsort(sizes_v)
        kept = self.spans[order[sizes_v[order].cumsum() > negligible_v]]
        kept_a = np.zeros(len(most_a))
        kept_a[kept] = most_a[kept]
        return replace(self, whole=self, most_a=kept_a, _span_ohms={})

    @cached_property
    def _runs(self) -> _Runs:
        if self.whole:
            return self.whole._runs
        groups: list[list[tuple[int, int, dict[int, Coupled]]]] = [[]]
        cells = 0
        for conductor in self.by_conductor:
            for phase in range(self.phase_count(conductor)):
                if cells > _MOST_PACKED_CELLS:
                    groups, cells = [*groups, []], 0
                tables = self.tables(conductor, phase)
                groups[-1].append((conductor, phase, tables))
                cells += sum([own.tables[self.setting.methods[0]].ohms.size for own in tables.values()])
        spans, phases, counts, edges_m, ohms, sizes_ohm = zip(*map(self._runs_of, groups), strict=True)
        return _Runs(
            np.concatenate(spans),
            np.concatenate(phases),
            np.concatenate([[0], *counts]).cumsum(),
            np.concatenate(edges_m),
            dict(zip(self.setting.methods, np.concatenate(ohms, axis=1), strict=True)),
            np.concatenate(sizes_ohm).cumsum(),
        )

    def _runs_of(
        self, group: list[tuple[int, int, dict[int, Coupled]]]
    ) -> tuple[Indices, Indices, Indices, Array, list[ComplexArray], Array]:
        """For some conductors, each in one phase: each run's span, phase and count of edges; then those
        edges, the ohms by each method, and the larger sizes."""
        graph = self.power.graph
        telecom: list[int] = []
        coupled: list[Coupled] = []
        rows: list[tuple[int, int, int, int]] = []
        for conductor, phase, tables in group:
            own_tables = len(coupled), len(coupled) + len(tables)
            rows += [(span, phase, *own_tables) for span in graph.spans_of(conductor)]
            telecom += tables
            coupled += tables.values()
        spans, phases, first_table, after_tables = np.array(rows, dtype=np.int64).reshape(-1, 4).T.copy()
        ohms, sizes_ohm = [], []
        for method in self.setting.methods:
            facing = Facing.of([own.tables[method] for own in coupled], self.wire.offsets_m[telecom])
            counts, edges_m, own_ohm, size_ohm = facing.runs(
                first_table, after_tables, graph.from_m[spans], graph.to_m[spans]
            )
            ohms.append(own_ohm)
            sizes_ohm.append(size_ohm)
        return spans, phases, counts, edges_m, ohms, np.maximum.reduce(sizes_ohm)

    @cached_property
    def _chosen(self) -> Indices:
        """The runs that count here."""
        runs = self._runs.strongest
        return (
            runs[self.most_a[self._runs.spans[runs]] != 0] if self.whole and self.most_a is not None else runs
        )

    @cached_property
    def _runs_with_own_edges(self) -> Indices:
        """In one phase, a conductor's spans all have the same edges."""
        conductors, phases = self.power.graph.conductor[self.spans], self.phases
        is_new = np.ones(len(conductors), dtype=bool)
        is_new[1:] = (conductors[1:] != conductors[:-1]) | (phases[1:] != phases[:-1])
        return self._chosen[is_new]

    def summed(self, conductor: int, method: str, phase: int) -> Summed:
        """They are as large as the tables, so only the last conductor's are kept."""
        known = self._summed
        if (found := known.get((conductor, method, phase))) is None:
            if any(key[0] != conductor for key in list(known)):
                known.clear()
            tables = self.tables(conductor, phase)
            facing = Facing.of(
                [own.tables[method] for own in tables.values()], self.wire.offsets_m[list(tables)]
            )
            found = known[conductor, method, phase] = facing.summed()
        return found

    @cached_property
    def _summed(self) -> dict[tuple[int, str, int], Summed]:
        return self.whole._summed if self.whole else {}

    def phase_count(self, conductor: int) -> int:
        found = self.by_conductor.get(conductor)
        return max(map(len, found.values())) if found else 1

    @cached_property
    def soil_ratios(self) -> Array:
        """A row for each conductor: its tables' sizes in each soil, over those in the study's."""
        if self.whole:
            return self.whole.soil_ratios
        counts = [len(tables) for tables in self.by_conductor.values()]
        every = [wires[0].sizes_ohm for tables in self.by_conductor.values() for wires in tables.values()]
        conductors = np.repeat(np.array(list(self.by_conductor), dtype=np.int64), counts)
        sizes_ohm = np.full((len(self.power.graph.first_node), len(SOIL_FACTORS)), 1e-30)
        np.add.at(sizes_ohm, conductors, np.reshape(every, (-1, len(SOIL_FACTORS))))
        return sizes_ohm / sizes_ohm[:, :1]

    def tables(self, conductor: int, phase: int) -> dict[int, Coupled]:
        """By telecom conductor. Far from the line its phases couple alike, and one table serves them all."""
        found = self.by_conductor.get(conductor, {})
        return {telecom: wires[phase if phase < len(wires) else -1] for telecom, wires in found.items()}

    def strongest_phase(self, conductor: int) -> int:
        def size(phase: int) -> float:
            return sum(coupled.sizes_ohm[0] for coupled in self.tables(conductor, phase).values())

        count = self.phase_count(conductor)
        return max(range(count), key=size) if count > 1 else 0

    def gathered(self, conductor: int, chainage_m: Array, method: str, phase: int) -> ComplexArray:
        """Ohms between each stretch and a power conductor from its start up to each of these chainages."""
        return self.summed(conductor, method, phase).gathered(chainage_m, self.cut.edges_m)

    def span_ohms(self, method: str) -> ComplexArray:
        """A row for each of `spans`."""
        if method not in self._span_ohms:
            runs = self._runs
            self._span_ohms[method] = resampled_runs(
                runs.first, runs.edges_m, runs.ohms[method], self._chosen, self.cut.edges_m
            )
        return self._span_ohms[method]

    def emf_v(self, flows: Flows, method: str, phase: int) -> ComplexArray:
        """A row for each fault of the flows, without their slack and without a described sheath."""
        emf_v = self.own_emf_v(flows, method, phase)
        if flows.others is not None and len(self.spans):
            patterns = flows.others.patterns[:, self.spans]
            emf_v += flows.others.weights @ (patterns @ self.span_ohms(method))
        return emf_v

    def own_emf_v(self, flows: Flows, method: str, phase: int) -> ComplexArray:
        """The part of that which the faulted stretch of line induces."""
        places_m = np.concatenate([[flows.from_m, flows.to_m], flows.fault_m])
        gathered = self.gathered(flows.conductor, places_m, method, phase)
        first, last, emf_v = gathered[0], gathered[1], gathered[2:]
        fault_a = flows.before_a - flows.after_a
        emf_v *= fault_a[:, None]
        emf_v += np.column_stack([flows.after_a, -flows.before_a]) @ np.array([last, first])
        if method == "rules" and flows.has_end_effect:
            for telecom, coupled in self.tables(flows.conductor, phase).items():
                lost_ohm = coupled.lost_ohm(
                    flows.fault_m, self.cut.chainage_m(telecom), self.setting.frequency_hz
                )
                emf_v[:, self.cut.columns(telecom)] -= fault_a[:, None] * lost_ohm
        return emf_v

    def sheath_shares(self, emf_v: ComplexArray) -> Array | None:
        """What the described sheaths leave of each EMF in these rows; None where there is no such sheath."""
        if not self.wire.sheathed:
            return None
        # A cable that runs on as open wire is judged to earth, and not to its own sheath.
        shares, to_earth = np.ones(emf_v.shape), not all(line.spec.is_cable for line in self.wire.named)
        for k, line in self.wire.sheathed.items():
            columns = self.cut.columns(k)
            factors = sheath_factors(
                line, self.setting, emf_v[:, columns], self.cut.chainage_m(k), to_earth=to_earth
            )
            shares[:, columns] = factors.real[:, None]
        return shares


def _largest_a(line: PowerLine) -> float:
    spec, currents = line.spec, line.fault_currents
    return (
        currents.largest_a
        if currents
        else 1e3 * (spec.double_earth_fault_ka or 0) or spec.asymmetric_current_a or 0
    )
