"""The cheapest design: a range of layouts, and then small changes to the best of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, permutations, product

import numpy as np

from nearline.arrays import Indices
from nearline.physics.arresters.descent import descended
from nearline.physics.arresters.design import Design, Designer
from nearline.physics.arresters.placement import Ground
from nearline.physics.arresters.sizing import Layout, Trial
from nearline.physics.arresters.wire import States

# With a share u of the limit on each earthing, (2-7) leaves 1 − u/2 for U₀. Closer sites ease them more.
TRADE_SHARES = (0.25, 0.5, 0.75, 1.0)
_CLOSER_BUDGETS = (0.35, 0.25)
# The work, in points times states, that small changes may take; and after which no more layouts are tried.
POLISHING_CELLS, _OPTIONS_CELLS = 6e8, 2e8
# With no more places than this, any site may go to any of them; with no more sites, earthings are traded.
_FEW_PLACES, _FEW_SITES = 12, 5
# Trimming the earthings at the end may take this share of that work again.
_TRIM_EFFORT = 0.03
_MOST_PREFERRED_TRIALS = 100
# Moving more sites than this would take longer than all the rest of a run.
_MOST_MOVED_SITES = 30
# Up to so many combinations of rungs are all tried, and against all states if there are no more than these.
_FEW_COMBINATIONS, _FEW_STATES = 130, 1500
_SAME_PRICE = 1e-6


@dataclass(frozen=True, eq=False)
class Option:
    """`share` is that of the limit which its spans leave for each earthing."""

    share: float
    design: Design


@dataclass(frozen=True, eq=False)
class Search:
    designer: Designer
    most_per_100_km: float
    polishing_cells: float = POLISHING_CELLS

    def is_too_dense(self, sites: Indices) -> bool:
        """No approach can have fewer than two sites, however short its line."""
        return len(sites) > 2 and self.designer.sizer.ground.sites_per_100_km(sites) > self.most_per_100_km

    def options(self, share: float | None) -> list[Option]:
        """First the one for `share`, or else the cheapest. If none holds, the nearest miss alone."""
        designer, sizer, wanted = self.designer, self.designer.sizer, share or 1.0
        designer.sample_states(designer.plain_sites())
        start = sizer.sized(designer.within(1 - wanted / 2))
        densest = cache(lambda: sizer.lay_out(designer.densest_sites()))
        if not start.holds and designer.is_hopeless(densest()):
            miss = designer.judged(sizer.sized(densest(), densest().siemens[:, -1]))
            if not miss.holds:
                return [Option(wanted, replace(miss, has_added_sites=True))]
        first = Option(wanted, designer.crowded(start))
        if not first.design.holds:
            last = Option(wanted, replace(designer.judged(sizer.sized(densest())), has_added_sites=True))
            if not last.design.holds:
                return [min(first, last, key=lambda option: option.design.trial.load.max())]
            first = last
        found = [first, *self._others(first)]
        pairs = [option for option in found if len(option.design.sites) == 2]
        best = min((pairs or [first]) if share else found, key=lambda option: self._rank(option.design.trial))
        found.remove(best)
        best, *passed = self._improved(best, keeps_count=share is not None)
        return [replace(best, share=share or best.share), *_worth_showing(best, found + passed)]

    def _rank(self, trial: Trial) -> tuple[bool, float]:
        """A layout that needs no special agreement under clause 2-11 comes before any that does."""
        return self.is_too_dense(trial.layout.sites), trial.price

    def _others(self, first: Option) -> Iterator[Option]:
        designer, sizer, counts = self.designer, self.designer.sizer, {len(first.design.sites)}
        sampled = sizer.states
        if len(outer := designer.outer_sites()) == 2 and (trial := sizer.sized(sizer.lay_out(outer))).holds:
            counts.add(2)
            if (design := designer.confirmed(trial)).holds:
                yield Option(1.0, design)
        budgets = [1 - share / 2 for share in TRADE_SHARES if share != first.share] + list(_CLOSER_BUDGETS)
        for budget in sorted(budgets, key=lambda budget: abs(budget - (1 - first.share / 2))):
            if sizer.cells > _OPTIONS_CELLS:
                return
            sizer.states = sampled
            layout = designer.within(budget)
            if len(layout.sites) not in counts:
                counts.add(len(layout.sites))
                if (design := designer.completed(layout)).holds:
                    yield Option(min(2 * (1 - budget), 1.0), design)

    def _improved(self, option: Option, keeps_count: bool) -> list[Option]:
        """The option as good as small changes make it, and then any that were passed on the way."""
        sizer, designs = self.designer.sizer, [option.design]
        until = sizer.cells + self.polishing_cells
        keeps_count |= len(option.design.sites) > _MOST_MOVED_SITES
        if np.count_nonzero(sizer.ground.is_place) > _FEW_PLACES and not keeps_count:
            designs += self._descents(option.design, until)
        elif not keeps_count:
            if self.designer.state_count <= _FEW_STATES:
                sizer.states = States.joined(list(self.designer.faults()))
            designs.append(self._confirmed(option.design, self._exchanged(option.design.trial, until)))
        best = designs.pop()
        trimmed = self._trimmed(best.trial, sizer.cells + _TRIM_EFFORT * self.polishing_cells)
        best = self._confirmed(best, trimmed)
        if (preferred := self._with_preferred(best.trial)) is not best.trial:
            found = self.designer.confirmed(preferred)
            best = found if found.holds else best
        return [self._as_option(design, option) for design in (best, *designs)]

    def _as_option(self, design: Design, origin: Option) -> Option:
        if np.array_equal(design.sites, origin.design.sites):
            return Option(origin.share, replace(design, has_added_sites=origin.design.has_added_sites))
        layout = design.trial.layout
        budget = layout.solid[layout.nearest[:, 1] >= 0].max(initial=0)
        return Option(1.0 if len(design.sites) == 2 else round(min(2 * (1 - budget), 1.0), 2), design)

    def _confirmed(self, best: Design, trial: Trial) -> Design:
        """The trial, if it is still the better one when it has been solved for every state."""
        if self._cheaper(best.trial, trial) is best.trial:
            return best
        found = self.designer.confirmed(trial)
        return best if self._cheaper(best.trial, found.trial) is best.trial else found

    def _descents(self, best: Design, until: float) -> list[Design]:
        """Ever cheaper designs: with one site fewer, as many or one more, for as long as that pays."""
        sizer, ground, found = self.designer.sizer, self.designer.sizer.ground, [best]
        sampled = sizer.states

        def pays(trial: Trial) -> bool:
            sizer.states = sampled
            found.append(self._confirmed(found[-1], descended(self.designer, trial)))
            return found[-1] is not found[-2]

        def steps_that_pay(step: int) -> int:
            count = 0
            while sizer.cells < until and (trial := self._with_more(found[-1].trial, step)) and pays(trial):
                count += 1
            return count

        fewer = steps_that_pay(-1)
        # A first step may have paid only because its sites were moved, so these are moved too.
        is_cheapest = not (best.trial.rungs.any() or self.is_too_dense(best.sites))
        if fewer <= 1 and sizer.cells < until and not is_cheapest:
            pays(best.trial)
        if not fewer:
            steps_that_pay(1)
        # Branches may share a site, which spreading them one by one does not show.
        for site in found[-1].sites[np.argsort(found[-1].trial.prices)] if len(ground.paths) > 1 else ():
            sites, trial = np.setdiff1d(found[-1].sites, site), found[-1].trial
            if sizer.cells < until and not ground.is_fixed[site] and self._may_pay(trial, sites):
                found.append(self._confirmed(found[-1], self.designer.resized(trial, sites)))
        return found

    def _with_more(self, trial: Trial, step: int) -> Trial | None:
        """With so many more sites, if that could be cheaper."""
        layout = trial.layout
        ground, count = self.designer.sizer.ground, len(layout.sites)
        sites = ground.respread(layout.sites, layout.nearest[:, 1] >= 0, count + step)
        return (
            self.designer.resized(trial, sites)
            if len(sites) != count and self._may_pay(trial, sites)
            else None
        )

    def _exchanged(self, best: Trial, until: float) -> Trial:
        """Among few places: with one or two sites taken away, added or put elsewhere, while that pays."""
        sizer, seen, start = self.designer.sizer, set(), None
        best = self._trimmed(best, until)
        while best is not start:
            start = best
            for sites in _exchanges(sizer.ground, start.layout.sites):
                if sizer.cells < until and sites.tobytes() not in seen and self._may_pay(best, sites):
                    seen.add(sites.tobytes())
                    layout = sizer.lay_out(sites)
                    if layout.solid.max() <= 1 and (layout.apart_m >= sizer.ground.closest_m).all():
                        best = self._cheaper(best, self._cheapest_on(layout, best, until))
        return best

    def _cheapest_on(self, layout: Layout, best: Trial, until: float) -> Trial:
        """Where the sites have few rungs, all that are cheaper than the best so far are tried."""
        sizer = self.designer.sizer
        if np.log(layout.top + 1).sum() > np.log(_FEW_COMBINATIONS):
            trial = sizer.sized(layout)
            return self._trimmed(trial, until) if trial.holds else trial
        every = np.array(list(product(*map(range, layout.top + 1))))
        prices = np.array([sizer.prices(layout, rungs).sum() for rungs in every])
        is_dense = self.is_too_dense(layout.sites)
        cheaper = [k for k in np.argsort(prices) if (is_dense, prices[k] + _SAME_PRICE) < self._rank(best)]
        return next((trial for k in cheaper if (trial := sizer.tried(layout, every[k])).holds), best)

    def _may_pay(self, best: Trial, sites: Indices) -> bool:
        sizer = self.designer.sizer
        least = sizer.site_price * np.count_nonzero(~sizer.ground.is_built[sites])
        return sizer.ground.is_whole(sites) and (self.is_too_dense(sites), least) < self._rank(best)

    def _cheaper(self, best: Trial, other: Trial) -> Trial:
        return other if other.holds and self._rank(other) < self._rank(best) else best

    def _trimmed(self, trial: Trial, until: float) -> Trial:
        """With each earthing a rung cheaper, for as long as it holds."""
        sizer, layout, is_moving = self.designer.sizer, trial.layout, True
        while is_moving:
            is_moving = False
            for change in _rung_changes(trial):
                rungs = trial.rungs + change
                if sizer.cells > until:
                    return trial
                if (
                    (rungs < 0).any()
                    or (rungs > layout.top).any()
                    or sizer.prices(layout, rungs).sum() > trial.price - _SAME_PRICE
                ):
                    continue
                if (cheaper := sizer.tried(layout, rungs)).holds:
                    trial, is_moving = cheaper, True
        return trial

    def _with_preferred(self, trial: Trial) -> Trial:
        """With sites moved to preferred places wherever that costs no further site."""
        ground = self.designer.sizer.ground
        places = np.flatnonzero(ground.is_preferred & ground.is_place)
        places = places[np.argsort(trial.layout.nearest_m[places, 0])]
        for place in places[:_MOST_PREFERRED_TRIALS]:
            site = trial.layout.sites[trial.layout.nearest[place, 0]]
            if not (ground.is_fixed[site] or ground.is_preferred[site]):
                moved = self.designer.resized(
                    trial, np.union1d(np.setdiff1d(trial.layout.sites, site), place)
                )
                trial = moved if moved.holds else trial
        return trial


def _exchanges(ground: Ground, sites: Indices) -> Iterator[Indices]:
    free, spare = sites[~ground.is_fixed[sites]], np.setdiff1d(np.flatnonzero(ground.is_place), sites)
    for gone, come in ((1, 0), (1, 1), (0, 1), (2, 1), (1, 2), (2, 2)):
        for leaving, coming in product(combinations(free, gone), combinations(spare, come)):
            yield np.array(sorted({*sites, *coming} - {*leaving}), dtype=np.int64)


def _rung_changes(trial: Trial) -> Iterator[Indices]:
    """One earthing down. Among few sites, also two rungs down for one rung up at another."""
    steps = np.eye(len(trial.rungs), dtype=np.int64)
    yield from -steps[np.argsort(trial.stress)]
    if len(steps) <= _FEW_SITES:
        for up, down in permutations(steps, 2):
            yield up - 2 * down
        for first, second in combinations(steps, 2):
            yield from (up - first - second for up in steps if not up @ (first + second))


def _worth_showing(best: Option, others: list[Option]) -> list[Option]:
    """The cheapest for each other number of sites."""
    by_count = {len(best.design.sites): best}
    for option in sorted(others, key=lambda option: option.design.trial.price):
        by_count.setdefault(len(option.design.sites), option)
    return [option for option in by_count.values() if option is not best]
