"""Designs for a wire, each with the earthings and sites that it needs, and confirmed for every state."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nearline.arrays import Indices
from nearline.physics.arresters.circuit import SOLID_SIEMENS, Circuit
from nearline.physics.arresters.sizing import Layout, Sizer, Trial
from nearline.physics.arresters.wire import States
from nearline.physics.constants import Array

# Gives all the states, in batches that each have one limit.
Faults = Callable[[], Iterable[States]]

_WEIGHING_ROUNDS, _CROWDING_ROUNDS, _ADDING_ROUNDS, _CONFIRMING_ROUNDS = 4, 6, 8, 6
# An overloaded span is made this much heavier, and by this power of its load.
_CROWDING, _CROWDING_POWER = 1.05, 2.5
# The states that stand for all are the worst ones at points this much EMF apart, at most so many.
_SAMPLE_SHARE, _MOST_SAMPLES = 0.06, 150
_SAMPLES_PER_SITE = 5
# Sites further apart have room for more electrodes, which may gain a few per cent.
_HOPELESS_SHARE = 1.1
_SAMPLING_BUDGET, _SAMPLING_SIEMENS = 0.4, 0.4


@dataclass(frozen=True, eq=False)
class Envelope:
    """The highest voltage at each place, over all states, with that state's faulted line."""

    share: Array
    source: Indices
    # The most in volts, which a line with a higher limit may give.
    volts: Array

    @classmethod
    def empty(cls, count: int) -> "Envelope":
        return cls(np.zeros(count), np.zeros(count, np.int64), np.zeros(count))

    def take(self, share: Array, state: Indices, states: States) -> None:
        self.raise_to(Envelope(share, states.source[state], share * states.limit_v[0]))

    def raise_to(self, other: "Envelope") -> None:
        np.copyto(self.source, other.source, where=other.share > self.share)
        np.maximum(self.share, other.share, out=self.share)
        np.maximum(self.volts, other.volts, out=self.volts)


@dataclass(frozen=True, eq=False)
class Design:
    """A trial that has been solved for every state, unless it fails for a few."""

    trial: Trial
    on_wire: Envelope
    on_earthings: Envelope
    # Whether the circuit asked for more sites than (2-7) did.
    has_added_sites: bool = False

    @property
    def holds(self) -> bool:
        return self.trial.holds

    @property
    def sites(self) -> Indices:
        return self.trial.layout.sites


def survey(
    circuit: Circuit,
    faults: Faults,
    siemens: Array,
    striking_v: float,
    delay: float = 0.0,
    margin: float = 0.0,
) -> tuple[Envelope, Envelope, Indices]:
    """The voltages on the wire and on the earthings, and the number of each point's worst state."""
    count = len(circuit.wire.junction)
    on_wire, on_earthings = Envelope.empty(count), Envelope.empty(len(siemens))
    worst, passed = np.zeros(count, np.int64), 0
    for states in faults():
        peaks = circuit.peaks(states, siemens, striking_v, delay)
        worst = np.where(peaks.on_wire + margin > on_wire.share, passed + peaks.wire_state, worst)
        on_wire.take(peaks.on_wire + margin, peaks.wire_state, states)
        on_earthings.take(
            peaks.on_earthings + margin * (peaks.on_earthings > 0), peaks.earthing_state, states
        )
        passed += len(states)
    return on_wire, on_earthings, worst


def picked(faults: Faults, numbers: Indices) -> States:
    parts, passed = [], 0
    for states in faults():
        parts.append(states.only(numbers[(passed <= numbers) & (numbers < passed + len(states))] - passed))
        passed += len(states)
    return States.joined(parts)


@dataclass(frozen=True, eq=False)
class Designer:
    sizer: Sizer
    faults: Faults

    def sample_states(self, sites: Indices) -> None:
        """Give the sizer the worst states of a layout."""
        self.sizer.states = self.worst_states(sites, np.full(len(sites), _SAMPLING_SIEMENS))

    def worst_states(self, sites: Indices, siemens: Array) -> States:
        """At the sites, and at the highest point of each of many short parts of the approach."""
        sizer, ground = self.sizer, self.sizer.ground
        circuit, striking_v = Circuit(ground.wire, sites), sizer.rough_striking_v(len(sites))
        on_wire, _, worst = survey(circuit, self.faults, siemens, striking_v, sizer.delay)
        gathered = ground.gathers.cumsum()
        step = max(_SAMPLE_SHARE, gathered[-1] / max(_MOST_SAMPLES, _SAMPLES_PER_SITE * len(sites)))
        peaks = _highest_of_each(gathered // step, on_wire.share, ground.gathers > 0)
        return picked(self.faults, np.unique(worst[np.append(peaks, sites)]))

    def within(self, budget: float) -> Layout:
        """Sites that leave U₀ ≤ `budget` in every span, as far as the places allow."""
        ground = self.sizer.ground
        layout = self.sizer.lay_out(ground.spread(self._weights(budget)))
        for done in range(_WEIGHING_ROUNDS):
            is_between = layout.nearest[:, 1] >= 0
            wanted = layout.solid * is_between / budget
            if done and wanted.max() <= 1:
                break
            # At first a span may turn out lighter than was thought. Later only heavier ones count.
            sites = ground.spread(
                ground.reweighted(layout.sites, wanted if done < 2 else np.maximum(wanted, 1))
            )
            if not np.array_equal(sites, layout.sites):
                layout = self.sizer.lay_out(sites)
        return layout

    def outer_sites(self) -> Indices:
        return self.sizer.ground.spread(np.zeros(len(self.sizer.ground.gathers)))

    def plain_sites(self) -> Indices:
        return self.sizer.ground.spread(self._weights(_SAMPLING_BUDGET))

    def as_it_stands(self, sites: Indices) -> Design:
        """These sites and no others."""
        self.sample_states(sites)
        return self.confirmed(self.sizer.sized(self.sizer.lay_out(sites)))

    def densest_sites(self) -> Indices:
        return self.sizer.ground.spread(self._weights(self.sizer.margin))

    def completed(self, layout: Layout) -> Design:
        """With the earthings that it needs and, where the best that can be built do not do, more sites."""
        return self.crowded(self.sizer.sized(layout))

    def crowded(self, start: Trial) -> Design:
        """The same, from earthings that have been sized."""
        trial = self._crowded(start)
        design = self.judged(trial)
        for _ in range(_CONFIRMING_ROUNDS):
            if design.holds or not trial.holds:
                break
            trial = self._crowded(self.sizer.tried(design.trial.layout, design.trial.rungs))
            design = self.judged(trial)
        return replace(design, has_added_sites=len(design.sites) > len(start.layout.sites))

    def judged(self, trial: Trial) -> Design:
        """A trial that fails for the sizer's few states fails for all, so only the others are confirmed."""
        if trial.holds:
            return self.confirmed(trial)
        sizer, few = self.sizer, [self.sizer.states]
        found = survey(
            trial.layout.circuit, lambda: few, trial.siemens, sizer.striking_v, sizer.delay, sizer.margin
        )
        return Design(trial, *found[:2])

    def is_hopeless(self, densest: Layout) -> bool:
        """Whether it is well over the limit even with these sites all fired, on their best earthings."""
        peaks = densest.circuit.peaks(self.sizer.states, densest.siemens[:, -1].copy(), 0.0)
        return bool(peaks.on_wire.max() > _HOPELESS_SHARE)

    def confirmed(self, trial: Trial) -> Design:
        """Solved for every state. Those that overload it join the sizer's, and its earthings are raised."""
        sizer, circuit, sites = self.sizer, trial.layout.circuit, trial.layout.sites
        solid = survey(circuit, self.faults, np.full(len(sites), SOLID_SIEMENS), 0.0, margin=sizer.margin)[0]
        layout = sizer.lay_out(sites, solid.share, self.faults())
        rungs = layout.rungs_for(trial.siemens)
        trial = replace(trial, layout=layout, rungs=rungs, prices=sizer.prices(layout, rungs))
        for _ in range(_CONFIRMING_ROUNDS):
            siemens = trial.siemens
            on_wire, on_earthings, worst = survey(
                circuit, self.faults, siemens, sizer.striking_v, sizer.delay, sizer.margin
            )
            sizer.count_work(self.state_count, len(sites))
            loads = sizer.judged(layout, siemens, on_wire.share, on_earthings.share)
            design = Design(Trial(layout, trial.rungs, trial.prices, *loads), on_wire, on_earthings)
            if design.holds or not trial.holds:
                break
            overloaded = design.trial.load > 1
            beside = sites[layout.nearest[overloaded].ravel()]
            points = np.append(_highest_of_each(layout.nearest[:, 0], design.trial.load, overloaded), beside)
            sizer.states = States.joined([sizer.states, picked(self.faults, np.unique(worst[points]))])
            trial = sizer.raised(design.trial)
        return design

    @cached_property
    def state_count(self) -> int:
        """A known state counts once for each striking voltage."""
        return sum(len(states) * (1 if states.slack.any() else 3) for states in self.faults())

    def _weights(self, budget: float) -> Array:
        """(П7-4): with both ends feeding the fault, U₀ is half of what a span gathers from one."""
        return self.sizer.ground.gathers / (2 * budget)

    def _crowded(self, trial: Trial) -> Trial:
        """The sites are drawn together where it fails. If that does not help, single ones are added."""
        sizer, ground = self.sizer, self.sizer.ground
        for _ in range(_CROWDING_ROUNDS):
            is_over = (trial.load > 1) & (trial.layout.nearest[:, 1] >= 0)
            if trial.holds or not is_over.any():
                break
            wanted = np.where(is_over, _CROWDING * np.minimum(trial.load, 2) ** _CROWDING_POWER, 1)
            sites = ground.spread(ground.reweighted(trial.layout.sites, wanted))
            if len(sites) <= len(trial.layout.sites):
                break
            trial = self.resized(trial, sites)
        for _ in range(_ADDING_ROUNDS):
            if trial.holds:
                break
            layout = trial.layout
            # A region lies between the same two sites, or beyond the same outer one.
            region = layout.nearest.max(axis=1) * (len(layout.sites) + 1) + layout.nearest.min(axis=1)
            is_free = ground.is_place & (layout.nearest_m[:, 0] >= ground.closest_m)
            more = _highest_of_each(region, layout.solid, is_free & np.isin(region, region[trial.load > 1]))
            if not len(more):
                break
            trial = sizer.sized(sizer.lay_out(np.union1d(layout.sites, more)))
        return trial

    def resized(self, trial: Trial, sites: Indices) -> Trial:
        """Other sites, whose earthings start from those of the nearest old ones."""
        start_siemens = trial.siemens[trial.layout.nearest[sites, 0]]
        return self.sizer.sized(self.sizer.lay_out(sites), start_siemens)


def _highest_of_each(group: Indices, values: Array, is_eligible: np.ndarray) -> Indices:
    """Of the eligible points, the one with the highest value in each group."""
    points = np.flatnonzero(is_eligible)
    points = points[np.argsort(-values[points], kind="stable")]
    return points[np.unique(group[points], return_index=True)[1]]
