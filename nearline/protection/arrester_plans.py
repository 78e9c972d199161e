"""Where arresters alone will not do: transformers, cable or fibre, alone and with arresters, by price."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from nearline.induction.engine import Engine
from nearline.messages import Severity, say
from nearline.physics.arresters.insert import Insert, Marks
from nearline.physics.arresters.placement import DENSITY_LENGTH_M
from nearline.protection import measures
from nearline.protection.advice_isolation import find_cuts
from nearline.protection.arrester_ground import Basis, on_pieces
from nearline.protection.arrester_network import Protection, Result, failing_wires, protect
from nearline.protection.arrester_reasons import unjudged
from nearline.protection.changes import with_only
from nearline.protection.measures import Change
from nearline.study.lines import TelecomLine
from nearline.study.model.arresters import ArresterSettings
from nearline.study.scene import Scene

# Plans are recomputed from the cheapest up, until one holds or this many have been.
_MOST_TRIALS = 4
_FAR_DEARER = 2
_SHORTEST_STRETCH_M = 1.0
# U₀ over the limit, with half the limit on each earthing.
_PLAIN_BUDGET = 0.75


@dataclass(frozen=True, eq=False)
class Plan:
    """`outcome` is None for as long as its figures are estimates."""

    measure: str | None
    changes: tuple[Change, ...] = ()
    stretch_m: float = 0.0
    # Of all but the arresters.
    works_price: float = 0.0
    sites: int = 0
    arresters_price: float = 0.0
    outcome: Result | None = None
    is_too_dense: bool = False

    @property
    def name(self) -> str:
        if self.measure is None:
            return "arresters_alone"
        return f"{self.measure}_with_arresters" if self.sites else f"{self.measure}_alone"

    @property
    def price(self) -> float:
        return self.works_price + self.arresters_price

    @property
    def transformers(self) -> int:
        return len(self.changes) if self.measure == "transformers" else 0

    @property
    def holds(self) -> bool:
        return self.outcome in ("protected", "not_assessed") and not self.is_too_dense

    @property
    def sentence(self) -> str:
        figures = {"count": self.transformers, "km": self.stretch_m / 1000, "sites": self.sites}
        return say(f"arresters.plan_{self.name}", **figures)


@dataclass(frozen=True, eq=False)
class Drafts:
    """The plans for one wire before any is recomputed, and what that needs to know of the wire."""

    lines: list[TelecomLine]
    estimates: list[Plan]
    arresters_alone: Plan | None
    # Whether doubtful links may join it to a larger wire.
    is_part: bool
    most_sites: float

    @classmethod
    def of(cls, found: Protection, keys: ArresterSettings) -> "Drafts | None":
        """None where arresters alone will do, or where no design was tried."""
        if not (keys.add_sites and found.nearest and (found.design is None or found.is_too_dense)):
            return None
        alone = None
        if design := found.design:
            alone = Plan(None, sites=len(design.sites), arresters_price=design.trial.price)
            alone = replace(alone, outcome=found.outcome, is_too_dense=found.is_too_dense)
        # Each piece may have two sites, but all of them together still count against the line.
        most = max(2, found.allowed_per_100_km * found.wire.bounds_m[-1] / DENSITY_LENGTH_M)
        is_part = found.judgement is not found.outcomes[0].closed
        return cls(found.wire.named, list(_estimates(found, keys)), alone, is_part, most)


def plans_for(scene: Scene, basis: Basis, engine: Engine, drafts: Drafts) -> list[Plan]:
    """Those that hold come first, the cheapest at the top."""
    estimates, scene = list(drafts.estimates), with_only(scene, drafts.lines)
    # A part of a larger wire is judged anew, with the power lines' doubtful links closed.
    if cuts := find_cuts(engine.outcomes(scene)[0].closed, engine.setting):
        estimates.append(
            Plan("transformers", tuple(cuts), works_price=len(cuts) * basis.keys.prices.transformer)
        )
    estimates.sort(key=lambda plan: plan.price)
    plans: list[Plan] = []
    trials = 0
    for plan in estimates:
        # The cheapest combination is recomputed even where a single measure beats it, unless by far.
        is_wanted = not any(
            own.holds and (own.sites or not plan.sites or plan.price > _FAR_DEARER * own.price)
            for own in plans
        )
        if is_wanted and trials < _MOST_TRIALS:
            plan, trials = _recomputed(scene, basis, engine, drafts, plan), trials + 1
        plans.append(plan)
    if drafts.arresters_alone:
        plans.append(drafts.arresters_alone)
    plans.sort(key=lambda plan: (not plan.holds, plan.outcome == "not_protected", plan.price))
    by_name: dict[str, Plan] = {}
    for plan in plans:
        by_name.setdefault(plan.name, plan)
    return list(by_name.values())


def plan_rows(
    plans: list[Plan], telecom: str, network: int
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Of `protection_plans`, and of `protection_changes` for the plans that hold."""
    rows, changes = [], []
    for rank, plan in enumerate(plans, start=1):
        fragment = f"network-{network}-{plan.name.replace('_', '-')}" if plan.holds and plan.changes else None
        changes += measures.change_rows(fragment, plan.changes) if fragment else []
        rows.append(
            {
                "telecom": telecom,
                "network": network,
                "rank": rank,
                "plan": plan.name,
                "outcome": plan.outcome or "estimated",
                "price": plan.price,
                "sites": plan.sites,
                "transformers": plan.transformers,
                "stretch_m": plan.stretch_m or None,
                "too_many_sites": plan.is_too_dense,
                "chosen": rank == 1 and plan.holds,
                "fragment": fragment,
            }
        )
    return rows, changes


def _estimates(found: Protection, keys: ArresterSettings) -> Iterator[Plan]:
    """For each measure, the cheapest alone and the cheapest with arresters."""
    assert found.mapped is not None and found.faults is not None and found.nearest is not None
    scales = np.array(
        [own.limit_v / (own.limits.unprotected.value or own.limit_v) for own in found.faults.lines]
    )
    trial = found.nearest.trial
    if found.design is None and found.search:
        # The nearest miss is crowded throughout, so a plain layout gives the number of sites.
        designer = found.search.designer
        trial = replace(designer.sizer.sized(designer.within(_PLAIN_BUDGET)), load=trial.load)
    marks = Marks.of(found.mapped.ground, found.faults, scales, trial, found.allowed_per_100_km)
    prices, parting = keys.prices, list(marks.parting())

    def length_km(insert: Insert) -> float:
        return (marks.along_m[insert.last] - marks.along_m[insert.first]) / 1000

    def of_transformers(insert: Insert) -> float:
        cuts = marks.cuts_within(insert.first, insert.last)
        return len(cuts) * prices.transformer if cuts and insert.sites else np.inf

    offers = {
        "transformers": [(of_transformers(insert), insert) for insert in parting],
        "fibre": [(2 * prices.fibre_terminal + prices.fibre_per_km * length_km(own), own) for own in parting],
        "cable": [
            (prices.cable_per_km * length_km(own), own) for own in marks.screened(keys.cable_screening_factor)
        ],
    }
    for measure, priced in offers.items():
        for has_sites in (False, True):
            own = [
                (price, insert)
                for price, insert in priced
                if bool(insert.sites) == has_sites and price < np.inf
            ]
            if own:
                price, insert = min(own, key=lambda offer: offer[0] + offer[1].arresters_price)
                changes = tuple(_changes(keys, found, marks, measure, insert))
                stretch_m = 0.0 if measure == "transformers" else 1000 * length_km(insert)
                yield Plan(measure, changes, stretch_m, price, insert.sites, insert.arresters_price)


def _changes(
    keys: ArresterSettings, found: Protection, marks: Marks, measure: str, insert: Insert
) -> Iterator[Change]:
    wire, lines = found.mapped, found.wire.lines
    assert wire is not None
    if measure == "transformers":
        for point in marks.points[marks.cuts_within(insert.first, insert.last) or []]:
            yield measures.cut(lines[wire.ground.line[point]], wire.chainage_m[point])
        return
    points = wire.ground.paths[0].points[marks.steps[insert.first] : marks.steps[insert.last] + 1]
    for conductor, own in groupby(points.tolist(), key=lambda point: wire.ground.line[point]):
        at_m, line = wire.chainage_m[list(own)], lines.get(conductor)
        if line and not line.host and np.ptp(at_m) > _SHORTEST_STRETCH_M:
            stretch = line, at_m.min(), at_m.max()
            made = keys.cable_screening_factor, keys.cable_test_voltage_v
            yield measures.fibre(*stretch) if measure == "fibre" else measures.cable(*stretch, *made)


def _recomputed(before: Scene, basis: Basis, engine: Engine, drafts: Drafts, plan: Plan) -> Plan:
    """As a rerun with its changes would find it."""
    changed = measures.applied(before, plan.changes)
    outcomes = engine.outcomes(changed, brief=True) if changed.telecom else []
    moved = replace(basis, inputs=on_pieces(basis.inputs, before.telecom, changed.telecom, basis.keys.snap_m))
    parts = [part for own in failing_wires(outcomes) for part in protect(moved, own)]
    designs = [part.design for part in parts if part.design]
    outcome: Result = "protected"
    if len(designs) < len(parts):
        outcome = "not_protected"
    elif (
        drafts.is_part
        or any(part.outcome != "protected" for part in parts)
        or any(unjudged(own.closed, engine.setting) for own in outcomes)
        or before.notes.of(Severity.BLOCKING)
    ):
        outcome = "not_assessed"
    sites = sum(len(design.sites) for design in designs)
    return replace(
        plan,
        sites=sites if len(designs) == len(parts) else plan.sites,
        arresters_price=sum(design.trial.price for design in designs),
        outcome=outcome,
        is_too_dense=sites > drafts.most_sites or any(part.is_too_dense for part in parts),
    )
