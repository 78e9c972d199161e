"""What arresters can do for one telecom network that fails its earth-fault limit, or may."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from nearline.induction.cases import EARTH_FAULT
from nearline.induction.judge import Finding
from nearline.induction.judgement import Judgement, Outcome
from nearline.induction.wire import Wire
from nearline.messages import listed, say
from nearline.physics.arresters.design import Design, Designer
from nearline.physics.arresters.electrodes import Stock
from nearline.physics.arresters.hot_spot import HotSpot
from nearline.physics.arresters.search import Option, Search
from nearline.physics.arresters.sizing import Sizer
from nearline.physics.constants import Array
from nearline.protection.arrester_faults import AllFaults
from nearline.protection.arrester_ground import Basis
from nearline.protection.arrester_reasons import excess, unbuildable, unjudged, why_not
from nearline.protection.arrester_sources import Source, gathered_by, sources_of
from nearline.protection.arrester_wire import Mapped, mapped
from nearline.study.model.arresters import ArresterSettings
from nearline.verdicts import Limit

Result = Literal["protected", "not_protected", "not_allowed", "not_assessed"]

# Rules 2-11, for multiplexed circuits and for others.
SITES_PER_100_KM = {True: 15, False: 25}
# A wire that can gather more than this many limits is tested at its hardest place first, and is designed in
# the parts that its doubtful links divide it into.
_LARGE_SHARE = 150
# Beyond these, in limits and in states times stretches, it cannot be cut finely enough to be designed.
_LARGEST_SHARE, _MOST_CELLS = 300, 4e7
# At the hardest place, faults lie this share of the limit apart.
_HOT_SPOT_STEP = 0.08


@dataclass(frozen=True, eq=False)
class Protection:
    """`outcomes` are those of the networks that doubtful links may join into one wire."""

    outcomes: list[Outcome]
    # The one whose wire is designed: the joined wire, or a part of one that is too large.
    judgement: Judgement
    outcome: Result = "not_protected"
    reason: str | None = None
    remedy: str | None = None
    mapped: Mapped | None = None
    faults: AllFaults | None = None
    search: Search | None = None
    # The design to build comes first. An existing layout that is checked is here even if it fails.
    options: list[Option] = field(default_factory=list)
    # That design or, if none holds, the one that came nearest.
    nearest: Design | None = None

    @property
    def wire(self) -> Wire:
        return self.judgement.wire

    @property
    def design(self) -> Design | None:
        return self.options[0].design if self.options else None

    @property
    def allowed_per_100_km(self) -> int:
        return SITES_PER_100_KM[any(line.spec.multiplexed for line in self.wire.named)]

    @property
    def is_too_dense(self) -> bool:
        return bool(self.search and self.design and self.search.is_too_dense(self.design.sites))

    def refused(self, outcome: Result, reason: str, remedy: str | None) -> "Protection":
        return replace(self, outcome=outcome, reason=reason, remedy=remedy)


def excesses(judgement: Judgement) -> list[Finding]:
    """The earth faults that exceed their limit, for certain or under the bound."""
    return [
        finding
        for finding in judgement.findings
        if finding.check.case == EARTH_FAULT and (finding.check.share or 0) > 1
    ]


def failing_wires(outcomes: Iterable[Outcome]) -> list[list[Outcome]]:
    together = defaultdict(list)
    for outcome in outcomes:
        together[outcome.closed.wire].append(outcome)
    return [
        own for own in together.values() if excesses(own[0].closed) or any(excesses(o.opened) for o in own)
    ]


def protect(basis: Basis, outcomes: list[Outcome]) -> list[Protection]:
    """One for the wire that these networks may form. If that is too large, one for each that fails."""
    closed, parts = outcomes[0].closed, [outcome.opened for outcome in outcomes]
    failing = [outcome for outcome in outcomes if excesses(outcome.opened)] if len(outcomes) > 1 else []
    apart = {outcome: sources_of(outcome.opened, [], basis.setting) for outcome in failing}
    # Joined, the wire gathers at least as much as its parts.
    if sum(gathered_by(own, outcome.wire)[1][-1] for outcome, own in apart.items()) <= _LARGE_SHARE:
        sources = sources_of(closed, parts, basis.setting)
        if len(outcomes) == 1 or gathered_by(sources, closed.wire)[1][-1] <= _LARGE_SHARE:
            return [_protected(basis, Protection(outcomes, closed), sources)]
    reason = say("arresters.joins_large", km=closed.wire.bounds_m[-1] / 1000)
    if not failing:
        return [Protection(outcomes, closed, "not_assessed", reason, say("arresters.answer_doubts"))]
    found = []
    for outcome, own in apart.items():
        part = _protected(basis, Protection([outcome], outcome.opened), own)
        if part.outcome == "protected":
            part = part.refused(
                "not_assessed", say("arresters.if_apart", reason=reason), say("arresters.answer_doubts")
            )
        found.append(part)
    return found


def _protected(basis: Basis, found: Protection, sources: list[Source]) -> Protection:
    keys, profile = basis.keys, gathered_by(sources, found.wire)
    failing = {line.name for own in found.outcomes if excesses(own.opened) for line in own.wire.named}
    wire, total = mapped(basis, found.wire, profile, failing), profile[1][-1]
    limits = [own.protected for source in sources for own in source.limits]
    refusal = _refusal(found, limits)
    if total > _LARGE_SHARE and (refused := refusal or _hopeless(wire, sources, keys)):
        return found.refused(*refused)
    faults = AllFaults(sources, wire.cut, 2 * wire.step) if total <= _LARGEST_SHARE else None
    if faults is None or faults.exceeds(_MOST_CELLS):
        refusal = refusal or (_hopeless(wire, sources, keys) if total <= _LARGE_SHARE else None)
        reason = say("arresters.too_large", km=found.wire.bounds_m[-1] / 1000, times=total)
        return found.refused(*refusal or ("not_assessed", reason, say("arresters.divide_wire")))
    found = replace(found, mapped=wire, faults=faults)
    if refusal:
        return found.refused(*refusal)
    found = _designed(found, keys) if keys.add_sites else _checked(found, keys)
    if found.outcome != "protected":
        if keys.add_sites:
            return found
        adding = replace(basis, keys=keys.model_copy(update={"add_sites": True}))
        better = _protected(adding, Protection(found.outcomes, found.judgement), sources)
        return replace(found, remedy=_what_to_add(better))
    if doubtful := unjudged(found.judgement, basis.setting):
        reason = say("arresters.doubtful", names=listed(doubtful))
        return found.refused("not_assessed", reason, say("arresters.complete_data"))
    if lacking := next((limit.lacking for limit in limits if limit.lacking), None):
        return found.refused("not_assessed", lacking, say("arresters.complete_data"))
    return found


def _refusal(found: Protection, limits: list[Limit]) -> tuple[Result, str, str] | None:
    """Where the Rules admit no arresters, or give them no limit."""
    specs = [line.spec for line in found.wire.named]
    if any(spec.kind == "block_signalling" or spec.broadcast_feeder for spec in specs):
        return "not_allowed", say("arresters.forbidden"), say("arresters.other_measures")
    lacking = next((limit.lacking for limit in limits if limit.value is None), None)
    if lacking and any(spec.kind == "overhead_concrete" for spec in specs):
        return "not_allowed", say("arresters.no_limit"), say("arresters.wooden_poles")
    return ("not_assessed", lacking, say("arresters.complete_data")) if lacking else None


def _hopeless(wire: Mapped, sources: list[Source], keys: ArresterSettings) -> tuple[Result, str, str] | None:
    if not (keys.add_sites and wire.ground.is_place.any()):
        return None
    spot = HotSpot.of(wire.ground)
    faults = AllFaults(sources, wire.cut_at(spot.points), _HOT_SPOT_STEP, wire.ends_m(spot.is_judged))
    sizer = _sizer(wire, keys.model_copy(update={"hold_to_formulas": False}))
    best = spot.at_best(sizer, faults)
    if best.trial.load.max() <= 1:
        return None
    return "not_protected", *unbuildable(wire, faults, best, int(best.trial.load.argmax()), keys)


def arrester_currents_a(wire: Mapped, design: Design) -> Array:
    """Of each site's most loaded arrester; NaN where the wires are not counted."""
    sites, shares = design.sites, np.empty(len(design.sites))
    for conductor in np.unique(wire.ground.line[sites]).tolist():
        own = wire.ground.line[sites] == conductor
        shares[own] = wire.wirings[conductor].largest_shares(wire.chainage_m[sites[own]])
    return design.on_earthings.volts * design.trial.siemens * shares


def _search(found: Protection, keys: ArresterSettings) -> Search:
    assert found.mapped is not None and found.faults is not None
    return Search(Designer(_sizer(found.mapped, keys), found.faults), found.allowed_per_100_km)


def _sizer(wire: Mapped, keys: ArresterSettings) -> Sizer:
    prices = keys.prices
    stock = Stock(
        rod_length_m=keys.rod_length_m,
        rod_diameter_m=keys.rod_diameter_mm / 1000,
        most_rods=keys.max_rods_per_site,
        rod_price=prices.rod,
        deep_length_m=keys.deep_length_m,
        most_deep=keys.max_deep_per_site,
        deep_price_per_m=prices.deep_per_m,
        longest_strip_m=keys.max_strip_m,
        strip_price_per_m=prices.strip_per_m,
        highest_ohm=keys.max_earthing_ohm,
    )
    return Sizer(
        wire.ground,
        stock,
        prices.site,
        keys.striking_voltage_v,
        wire.margin,
        delay=2 * wire.step,
        keeps_built=not keys.add_sites,
        formula_miss=2 * wire.step if keys.hold_to_formulas else None,
    )


def _designed(found: Protection, keys: ArresterSettings) -> Protection:
    wire, faults = found.mapped, found.faults
    assert wire is not None and faults is not None
    if wire.stranded:
        return _stranded(found, wire)
    search = _search(found, keys)
    if len(search.designer.outer_sites()) < 2 and len(search.designer.densest_sites()) < 2:
        return found.refused("not_protected", say("arresters.no_places"), say("arresters.allow_ends"))
    options = search.options(keys.earthing_voltage_share)
    found = replace(found, search=search, nearest=options[0].design)
    if not options[0].design.holds:
        return found.refused("not_protected", *why_not(wire, faults, options[0].design, keys))
    return _within_rating(replace(found, outcome="protected"), options, keys)


def _checked(found: Protection, keys: ArresterSettings) -> Protection:
    """The existing sites as they stand. Only the earthings of unknown resistance are designed."""
    wire = found.mapped
    assert wire is not None
    sites = np.flatnonzero(wire.ground.is_built)
    if len(sites) < 2:
        return replace(found, reason=say("arresters.too_few"))
    if wire.stranded:
        return _stranded(found, wire)
    search = _search(found, keys)
    option = Option(keys.earthing_voltage_share or math.nan, search.designer.as_it_stands(sites))
    found = replace(found, search=search, options=[option])
    if option.design.holds:
        return _within_rating(replace(found, outcome="protected"), [option], keys)
    return replace(found, reason=excess(wire, option.design))


def _within_rating(found: Protection, options: list[Option], keys: ArresterSettings) -> Protection:
    """The best option whose arresters bear their current, where the study states their rating."""
    assert found.mapped is not None
    if keys.arrester_rating_a is None:
        return replace(found, options=options)
    # Where the wires are not counted, one arrester may have to carry its site's whole current.
    most_a = {
        option: np.fmin(
            arrester_currents_a(found.mapped, option.design),
            option.design.on_earthings.volts * option.design.trial.siemens,
        ).max()
        for option in options
    }
    ranked = [options[0], *sorted(options[1:], key=lambda option: option.design.trial.price)]
    if bearing := [option for option in ranked if most_a[option] <= keys.arrester_rating_a]:
        return replace(found, options=bearing)
    reason = say("arresters.overloaded", current=min(most_a.values()), rating=keys.arrester_rating_a)
    return found.refused(
        "not_protected", reason, say("arresters.stronger", current=math.ceil(min(most_a.values())))
    )


def _stranded(found: Protection, wire: Mapped) -> Protection:
    line, at_m = wire.stranded[0]
    where = {"name": line.name, "km": at_m / 1000}
    return found.refused(
        "not_protected", say("arresters.bundle_end", **where), say("arresters.allow_site", **where)
    )


def _what_to_add(better: Protection) -> str | None:
    """The design that would keep the existing sites, in one sentence."""
    if better.design is None or better.mapped is None:
        return better.remedy
    sites, ground = better.design.sites, better.mapped.ground
    improved = (better.design.trial.rungs > 0) & ~np.isnan(ground.built_ohm[sites])
    return say("arresters.add_sites", new=int((~ground.is_built[sites]).sum()), improved=int(improved.sum()))
