"""The search for the fault, and the two points of a wire, that give the largest EMF."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.induction.exposure import Exposure
from nearline.induction.states import Faults, Flows, GridFaults, sampled_most_v
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.fault_search import TIE, Places, worst_place
from nearline.physics.faults import places_between

# For rows of each stretch's EMF: the voltage that is judged, and the two points that it lies between.
Measure = Callable[[ComplexArray], tuple[Array, Indices]]

# In a large network, the spans that together give less than this share of the limit are left out.
_NEGLIGIBLE_SHARE = 0.002
_FEW_OUTAGES, _WORTH_AN_OUTAGE = 12, 1.003
_MOST_EXACT_SPANS, _EXACT_FROM_SHARE = 3, 0.02
# Where each fault must be computed, so many faults times stretches are held at once.
_MOST_CELLS = 30_000
# With more than so many, those between the edges are computed only beside a peak of this share.
_FEW_CELLS, _WORTH_REFINING, _PLACES_IN_A_STRETCH = 20_000, 0.8, 4


@dataclass(frozen=True, eq=False)
class Found:
    """One fault, as flows with a single row, and its EMF by one method."""

    volts: float
    flows: Flows
    phase: int
    method: str
    search: "Search"


@dataclass(frozen=True, eq=False)
class Search:
    exposure: Exposure
    # Where the voltage that is judged is not the largest EMF between two points.
    special_measure: Measure | None = None
    _span_sizes: dict[str, Array] = field(default_factory=dict)
    _known_places_m: dict[Faults, Array] = field(default_factory=dict)

    @property
    def measure(self) -> Measure:
        return self.special_measure or self.exposure.cut.stretches.largest_v

    def worst(self, every: list[Faults], limit_v: float | None, above_v: float = -1.0) -> dict[str, Found]:
        """By method. A method that finds nothing above `above_v` is left out."""
        ceilings_v = {faults: self.ceiling_v(faults) for faults in every}
        every = [faults for faults in every if not ceilings_v[faults] <= above_v]
        search, best = self, _Best(self.exposure.setting.methods, above_v, limit_v)
        if self.exposure.is_large and not self.special_measure:
            currents_a = [most_a for faults in every if (most_a := faults.most_a) is not None]
            if currents_a:
                negligible_v = _NEGLIGIBLE_SHARE * (limit_v or 0)
                search = Search(self.exposure.focused(np.max(currents_a, axis=0), negligible_v))
        for faults in sorted(every, key=ceilings_v.__getitem__, reverse=True):
            if not ceilings_v[faults] <= best.lowest_v:
                search._sweep(faults, best, faults.states[0] if faults.states else None)
        on_grid = [faults for faults in every if isinstance(faults, GridFaults) and len(faults.states) > 1]
        if on_grid:
            search._sweep_outages(on_grid, best)
        return best.found

    def ceiling_v(self, faults: Faults) -> float:
        """A bound on the EMF of any of these faults that takes no search."""
        most_a, line = faults.most_a, self.exposure.power.lines[faults.conductor]
        if most_a is None or self.special_measure or line.spec.end_effect:
            return np.inf
        return float(most_a[self.exposure.spans] @ self.exposure.sizes_ohm)

    def _sweep(self, faults: Faults, best: "_Best", state: GridFaults | None = None) -> None:
        if faults not in self._known_places_m:
            self._known_places_m[faults] = self._places_m(faults)
        for flows in (state or faults).at(self._known_places_m[faults]):
            for method in best.methods:
                for phase in range(self.exposure.phase_count(faults.conductor)):
                    if found := self._worst_of(flows, method, phase, best.least_v(method)):
                        best.offer(found)

    def _sweep_outages(self, every: list[GridFaults], best: "_Best") -> None:
        """An outage adds no more than its change of currents gives.

        Of many, the likeliest is tried, and then only those that could turn a pass into a failure.
        """
        in_service_v = max(map(best.least_v, best.methods))
        count = sum(len(faults.states) - 1 for faults in every)
        is_few = count <= _FEW_OUTAGES and self.exposure.whole is None
        if best.found and not is_few:
            self._sweep_likeliest(every, best)
        if not is_few and (best.limit_v is None or best.most_v > best.limit_v):
            return
        worth_v = in_service_v * _WORTH_AN_OUTAGE
        if best.limit_v and in_service_v <= best.limit_v:
            worth_v = best.limit_v if best.found and not is_few else min(worth_v, best.limit_v)
        for faults in every:
            if self.ceiling_v(faults) <= worth_v:
                continue
            changes_v = self._changes_v(faults, best.methods)
            for state, change_v in zip(faults.states[1:], changes_v[1:], strict=True):
                if not in_service_v + change_v <= worth_v:
                    self._sweep(faults, best, state)

    def _changes_v(self, faults: GridFaults, methods: tuple[str, ...]) -> Array:
        """For each state, a bound on the EMF of its currents less those with all in service."""
        exposure = self.exposure
        sampled_a = faults.sampled_a(exposure.spans)
        sizes_ohm = np.max([self._sizes_ohm(method) for method in methods], axis=0)
        own_ohm = exposure.sizes_ohm[exposure.spans == faults.span].sum()
        return sampled_most_v(sampled_a - sampled_a[0], own_ohm, sizes_ohm)

    def _sweep_likeliest(self, every: list[GridFaults], best: "_Best") -> None:
        """The outage that gives the most at the fault, and between the points, that are worst in service."""
        found = max(best.found.values(), key=lambda own: own.volts)
        flows, exposure = found.flows, self.exposure
        faults = next((faults for faults in every if faults.from_m == flows.from_m), None)
        if faults is None:
            return
        points = self.measure(exposure.emf_v(flows, found.method, found.phase))[1][0]
        path = exposure.cut.stretches.path(*points)
        places_m = np.array([flows.from_m, flows.fault_m[0], flows.to_m])
        own_ohm = np.diff(exposure.gathered(flows.conductor, places_m, found.method, found.phase) @ path)
        ohms = np.append(own_ohm, exposure.span_ohms(found.method) @ path)
        volts = np.abs(faults.currents_a(flows.fault_m, exposure.spans)[:, 0] @ ohms)
        if likeliest := volts.argmax():
            self._sweep(faults, best, faults.states[likeliest])

    def _places_m(self, faults: Faults) -> Array:
        if not faults.is_fault:
            return np.array([faults.to_m])
        tables = self.exposure.by_conductor.get(faults.conductor, {}).values()
        edges_m = [coupled.table.power_edges_m for wires in tables for coupled in wires]
        all_m = np.concatenate([[faults.from_m, faults.to_m], *edges_m]).clip(faults.from_m, faults.to_m)
        return places_between(np.unique(all_m), faults.marks_m)

    def _worst_of(self, flows: Flows, method: str, phase: int, least_v: float) -> Found | None:
        found = self._highest(flows, method, phase, least_v)
        if found is None or not len(spans := self._loosest_spans(flows, method)):
            return found
        return self._highest(flows.corners(spans), method, phase, least_v)

    def _highest(self, flows: Flows, method: str, phase: int, least_v: float) -> Found | None:
        """On a plateau, the worst fault is the one nearest to the end that feeds it. A NaN is kept."""
        exposure, prefer_last = self.exposure, flows.fed_from == "end"
        if self.special_measure or exposure.wire.sheathed or flows.has_end_effect:
            volts, row = self._highest_of_all(flows, method, phase, least_v, prefer_last)
        else:
            line = exposure.summed(flows.conductor, method, phase)
            places = self._as_places(flows, method)
            volts, row = worst_place(places, line, exposure.cut.stretches, least_v, prefer_last)
        if row < 0 or volts <= least_v:
            return None
        return Found(volts, flows.only(slice(row, row + 1)), phase, method, self)

    def _as_places(self, flows: Flows, method: str) -> Places:
        """The current after the fault flows in the whole faulted stretch, and the fault's own before it."""
        exposure, others = self.exposure, flows.others
        count = 1 + (len(others.patterns) if others else 0)
        weights = np.empty((len(flows.fault_m), count), dtype=complex)
        rows_ohm = np.empty((count, len(exposure.cut)), dtype=complex)
        weights[:, 0] = flows.after_a
        if others:
            weights[:, 1:] = others.weights
            rows_ohm[1:] = others.patterns[:, exposure.spans] @ exposure.span_ohms(method)
        ends_m, fault_a = (float(flows.from_m), float(flows.to_m)), flows.before_a - flows.after_a
        more_v = self._slack_v(flows, method)
        return Places(*ends_m, flows.fault_m, fault_a, weights, more_v, rows_ohm, exposure.cut.edges_m)

    def _highest_of_all(
        self, flows: Flows, method: str, phase: int, least_v: float, prefer_last: bool
    ) -> tuple[float, int]:
        """Where the voltage is not linear in the currents, no bound follows from one fault for another."""
        places_m, place = np.unique(flows.fault_m, return_inverse=True)
        volts, is_wanted = np.full(len(place), -np.inf), np.ones(len(place), dtype=bool)
        if len(place) * len(self.exposure.cut) > _FEW_CELLS and np.ptp(flows.before_a - flows.after_a):
            # Currents that vary have several places in each stretch, of which one shows if it is worth more.
            is_first = (place % _PLACES_IN_A_STRETCH == 0) | (place == len(places_m) - 1)
            volts[is_first] = self._each_volts(flows.only(is_first), method, phase)
            tried, first_row = np.unique(place[is_first], return_index=True)
            high = tried[_peaks(np.maximum.reduceat(volts[is_first], first_row), least_v)]
            near = high[:, None] + np.arange(1 - _PLACES_IN_A_STRETCH, _PLACES_IN_A_STRETCH)
            is_wanted = np.isin(place, near) & ~is_first
        volts[is_wanted] = self._each_volts(flows.only(is_wanted), method, phase)
        rows = np.flatnonzero(~(volts * TIE < volts.max()))
        return float(volts.max()), int(rows[-1 if prefer_last else 0])

    def _each_volts(self, flows: Flows, method: str, phase: int) -> Array:
        step = _MOST_CELLS // len(self.exposure.cut) + 1
        parts = (flows.only(slice(k, k + step)) for k in range(0, len(flows.fault_m), step))
        return np.concatenate([np.empty(0), *(self._volts(part, method, phase) for part in parts)])

    def _loosest_spans(self, flows: Flows, method: str) -> np.ndarray:
        """Slack is added in full, which overstates it. A few spans that make most of it are tried exactly."""
        if flows.others is None or flows.others.slack is None:
            return np.empty(0)
        slack_v = flows.others.slack[:, self.exposure.spans].sum(axis=0) * self._sizes_ohm(method)
        loosest = np.argsort(-slack_v)[:_MOST_EXACT_SPANS]
        loosest = loosest[slack_v[loosest] > _EXACT_FROM_SHARE * slack_v.sum()]
        return self.exposure.spans[loosest] if slack_v[loosest].sum() > slack_v.sum() / 2 else np.empty(0)

    def _volts(self, flows: Flows, method: str, phase: int) -> Array:
        emf_v = self.exposure.emf_v(flows, method, phase)
        shares = self.exposure.sheath_shares(emf_v)
        if shares is None:
            return self.measure(emf_v)[0] + self._slack_v(flows, method)
        if (others := flows.others) is not None and others.slack is not None:
            # Armour saturates at the top of the bound, though it may screen well in its middle.
            ohms = others.slack[:, self.exposure.spans] @ np.abs(self.exposure.span_ohms(method))
            top = self.exposure.sheath_shares((np.abs(emf_v) + np.abs(others.weights) @ ohms).astype(complex))
            shares = shares if top is None else np.maximum(shares, top)
        return self.measure(emf_v * shares)[0] + self._slack_v(flows, method) * shares.max(axis=1)

    def _slack_v(self, flows: Flows, method: str) -> Array:
        """The most that the currents of unknown size can add."""
        others = flows.others
        if others is None or others.slack is None:
            return np.zeros(len(flows.fault_m))
        return np.abs(others.weights) @ (others.slack[:, self.exposure.spans] @ self._sizes_ohm(method))

    def _sizes_ohm(self, method: str) -> Array:
        """The most that one ampere in each coupled span gives."""
        if method not in self._span_sizes:
            self._span_sizes[method] = self.measure(self.exposure.span_ohms(method))[0]
        return self._span_sizes[method]


def _peaks(volts: Array, least_v: float) -> Mask:
    """Those that are no lower than their neighbours, and not far below the highest."""
    padded = np.concatenate([[-np.inf], volts, [-np.inf]])
    floor_v = _WORTH_REFINING * max(volts.max(), least_v)
    return ~(volts * TIE < np.maximum(np.maximum(padded[:-2], padded[2:]), floor_v))


@dataclass(frozen=True, eq=False)
class _Best:
    """The worst fault found so far by each method."""

    methods: tuple[str, ...]
    above_v: float
    limit_v: float | None
    found: dict[str, Found] = field(default_factory=dict)

    @property
    def most_v(self) -> float:
        return max((found.volts for found in self.found.values()), default=0.0)

    @property
    def lowest_v(self) -> float:
        return min(map(self.least_v, self.methods))

    def least_v(self, method: str) -> float:
        """What a further fault must exceed."""
        return self.found[method].volts * TIE if method in self.found else self.above_v

    def offer(self, found: Found) -> None:
        if not found.volts <= self.least_v(found.method) and not np.isnan(self.least_v(found.method)):
            self.found[found.method] = found
