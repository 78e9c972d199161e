"""Why arresters do not protect a network, with the figures and the place."""

import math

import numpy as np

from nearline.induction.cases import EARTH_FAULT, network_cases
from nearline.induction.grids import follows_grid
from nearline.induction.judgement import Judgement
from nearline.induction.setting import Setting
from nearline.messages import say
from nearline.physics.arresters.design import Design
from nearline.protection.arrester_faults import AllFaults
from nearline.protection.arrester_wire import Mapped
from nearline.study.model.arresters import ArresterSettings

# A remedy aims at a voltage that leaves room for the earthings and for an arrester that does not fire.
_REMEDY_SHARE = 0.6
# Where U₀ alone takes this share of the limit, the want of a place is what fails, not the earthings.
_GAP_SHARE = 0.75


def unjudged(closed: Judgement, setting: Setting) -> list[str]:
    """The lines whose earth faults, or whose own limits, are not known."""
    coupled = {power.network.lines[k] for power, couplings in closed.sources for k, _ in couplings}
    lacking = [
        line
        for line in coupled
        if not (line.host or line.fault_currents)
        and any(case.name == EARTH_FAULT for case in network_cases(line, closed.wire.named[:1], setting.norm))
    ]
    troubled = [line for line in coupled if line.problem]
    names = {line.host or line.name for line in lacking + troubled}
    return sorted(names | {line.name for line in closed.wire.named if line.problem})


def why_not(wire: Mapped, faults: AllFaults, miss: Design, keys: ArresterSettings) -> tuple[str, str]:
    """The reason and the remedy, from the design that came nearest."""
    ground, layout, worst = wire.ground, miss.trial.layout, int(miss.trial.load.argmax())
    if layout.solid[worst] > _GAP_SHARE and not ground.is_place[worst]:
        name, km = wire.line_at(worst)
        on_line = ground.line == ground.line[worst]
        places_km = wire.chainage_m[on_line & ground.is_place] / 1000
        start = places_km[places_km < km].max(initial=0)
        end = places_km[places_km > km].min(initial=wire.chainage_m[on_line].max() / 1000)
        if 1000 * (end - start) > keys.closest_sites_m:
            where = {"name": name, "start": start, "end": end}
            factor = max(math.floor(100 * _REMEDY_SHARE / miss.trial.load[worst]) / 100, 0.01)
            reason = say("arresters.gap", percent=100 * layout.solid[worst], **where)
            return reason, say("arresters.bridge_gap", factor=factor, **where)
    if not ground.is_whole(miss.sites):
        return say("arresters.no_places"), say("arresters.allow_ends")
    if miss.trial.load[worst] <= 1:
        key = "arresters.formulas_unmet" if keys.hold_to_formulas else "arresters.no_earthing"
        return say(key, ohms=keys.max_earthing_ohm), say(
            "arresters.better_ground", rods=keys.max_rods_per_site
        )
    return unbuildable(wire, faults, miss, worst, keys)


def unbuildable(
    wire: Mapped, faults: AllFaults, miss: Design, point: int, keys: ArresterSettings
) -> tuple[str, str]:
    layout, (name, km) = miss.trial.layout, wire.line_at(point)
    site, faulted = layout.nearest[point, 0], faults.lines[miss.on_wire.source[point]]
    figures = {
        "percent": 100 * miss.trial.load[point],
        "power": faulted.name,
        "ohms": 1 / miss.trial.siemens[site],
        "soil": wire.ground.soil[miss.sites[site]].top_ohm_m,
        "apart": layout.apart_m[site],
    }
    reason = say("arresters.unbuildable", name=name, km=km, **figures)
    remedy = say("arresters.better_ground", rods=keys.max_rods_per_site)
    if faults.has_bound and not follows_grid(faulted.line):
        return say("arresters.under_bound", reason=reason), say("arresters.give_busbars", remedy=remedy)
    return reason, remedy


def excess(wire: Mapped, design: Design) -> str:
    """For a layout that stands."""
    if not wire.ground.is_whole(design.sites):
        return say("arresters.too_few")
    by_circuit = design.on_wire.share.max() > 1
    load = design.on_wire.share if by_circuit else design.trial.load
    if load.max() <= 1:
        return say("arresters.earthing_too_high")
    name, km = wire.line_at(int(np.argmax(load)))
    key = "arresters.circuit_fails" if by_circuit else "arresters.formula_fails"
    return say(key, name=name, km=km, percent=100 * load.max())
