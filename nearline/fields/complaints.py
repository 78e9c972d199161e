"""Failing receptors, as goals for the cross-section of the line nearest to each."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from nearline.fields.field_map import FieldMap
from nearline.fields.layouts import Layout
from nearline.fields.norms import Criteria
from nearline.fields.places import Places
from nearline.fields.receptors import Exposure, survey
from nearline.fields.sources import FieldSource
from nearline.messages import Notes, listed
from nearline.physics.fields.mitigation import Goal, Target
from nearline.physics.fields.section import QUANTITIES, Quantity


@dataclass(frozen=True)
class Complaint:
    name: str
    layout: Layout
    goal: Goal
    share: float


def complaints(
    places: Places, found: list[Exposure], fields: FieldMap, criteria: Criteria, notes: Notes
) -> list[Complaint]:
    """For each cross-section and field, the worst that a change to it can settle; worst first."""
    limits = [criteria.limits[use] for use in places.land_uses]
    exceeded = [
        {q: most for q in QUANTITIES if (most := limit.on(q)) and exposure.axes[q][0] > most}
        for exposure, limit in zip(found, limits, strict=True)
    ]
    beside: dict[FieldSource, list[int]] = defaultdict(list)
    for i, exposure in enumerate(found):
        if exceeded[i] and exposure.nearest:
            beside[exposure.nearest].append(i)

    made, unsettled = [], []
    for source, members in beside.items():
        rest = survey(places.only(members), fields.without(source), criteria)
        worst: dict[tuple[Layout, Quantity], tuple[float, int, float]] = {}
        for i, others in zip(members, rest, strict=True):
            stretch = source.stretch_at(found[i].chainage_m)
            for quantity, limit in exceeded[i].items():
                # The major semi-axis of a sum is at most the sum of the semi-axes.
                room = limit - others.axes[quantity][0]
                if room <= 0:
                    unsettled.append(places.names[i])
                elif stretch and stretch.layout.section.has(quantity):
                    case, key = (found[i].axes[quantity][0] / limit, i, room), (stretch.layout, quantity)
                    worst[key] = max(worst.get(key, case), case, key=lambda own: own[0])
        for (layout, quantity), (share, i, room) in worst.items():
            (own,) = survey(places.only([i]), fields.only(source), criteria, quantities=[quantity])
            made.append(
                Complaint(places.names[i], layout, _goal(layout, quantity, room, own, criteria), share)
            )
    if unsettled:
        notes.warn("fields.other_lines", names=listed(list(dict.fromkeys(unsettled))))
    return sorted(made, key=lambda complaint: -complaint.share)


def _goal(layout: Layout, quantity: Quantity, room: float, own: Exposure, criteria: Criteria) -> Goal:
    """The goal for an endless line, made stricter by as much as the real route gives more than one."""
    section = layout.section
    margin = own.distance_m - np.abs(section.x_m[section.circuit > 0]).max()
    heights = sorted({*criteria.heights_m, own.height_m[quantity]})
    target = Target(room, margin if margin > 0 else None)
    goal = Goal(quantity, heights, [target], layout.rises_m(quantity))
    gain = own.axes[quantity][0] / (goal.share(section) * room)
    return replace(goal, targets=[replace(target, limit=room / max(gain, 1.0))])
