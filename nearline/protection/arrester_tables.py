"""The rows of the arresters' tables, for one network at a time (docs/arresters.md)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nearline.arrays import Indices
from nearline.geo.beside import as_points
from nearline.messages import say
from nearline.physics.arresters.design import Design, Envelope
from nearline.physics.arresters.electrodes import AS_BUILT, DEEP, RODS, STRIP
from nearline.physics.arresters.schedule import (
    Schedule,
    default_rating_a,
    earthings_of,
    schedule_of,
    unprotected,
)
from nearline.physics.constants import Array
from nearline.protection.arrester_network import Protection, arrester_currents_a, excesses
from nearline.protection.arrester_wire import Mapped
from nearline.study.lines import TelecomLine
from nearline.study.model.arresters import ArresterSettings

Row = dict[str, Any]

RULES_ARRESTER = "РБ-280"
DATUM = "WGS 84"
_ELECTRODES = {RODS: "rods", DEEP: "deep_electrodes", STRIP: "strip", AS_BUILT: "as_built"}
_PROFILE_BINS = 100


@dataclass(frozen=True, eq=False)
class Rows:
    summary: list[Row]
    sites: list[Row]
    options: list[Row]
    profile: list[Row]
    plans: list[Row] = field(default_factory=list)
    changes: list[Row] = field(default_factory=list)


def rows_of(found: Protection, keys: ArresterSettings, networks: dict[str, int]) -> Rows:
    """`networks` has the number of each telecom line's network."""
    rows, wire, faults, design = Rows([], [], [], []), found.mapped, found.faults, found.design
    before = unprotected(wire.ground, faults) if wire and faults else None
    schedules = [
        schedule_of(found.search.designer, option.design) for option in found.options[:1] if found.search
    ]
    by_engine = _from_engine(found) if before is None else {}
    for conductor, line in found.wire.lines.items():
        if line.host:
            continue
        names: Row = {"telecom": line.name, "network": networks[line.name]}
        row: Row = names | {"outcome": found.outcome, "reason": found.reason, "remedy": found.remedy}
        if wire is None or before is None:
            rows.summary.append(row | by_engine)
            continue
        points = np.flatnonzero(wire.ground.line == conductor)
        row |= _at_worst(found, design.on_wire if design else before, points)
        row["before_v"] = before.volts[points].max()
        rows.profile.extend(_profile(wire, line, points, before, design))
        if design:
            sites = _sites(found, keys, design, schedules[0], conductor)
            rows.sites.extend(names | site for site in sites)
            row |= _designed(found, design, schedules[0], points, sites, row["limit_v"])
            rows.options.extend(names | option for option in _options(found, conductor) if keys.add_sites)
        rows.summary.append(row)
    return rows


def _from_engine(found: Protection) -> Row:
    """For a network that was refused before its own circuit was solved."""
    judgements = [found.judgement, *(outcome.opened for outcome in found.outcomes)]
    worst = max((f for own in judgements for f in excesses(own)), key=lambda finding: finding.check.rank)
    return {"before_v": worst.check.value, "worst_power": worst.power}


def _at_worst(found: Protection, voltages: Envelope, points: Indices) -> Row:
    assert found.faults is not None
    worst = points[voltages.share[points].argmax()]
    faulted = found.faults.lines[voltages.source[worst]]
    limit_v = None if found.outcome == "not_allowed" else faulted.limits.protected.value
    return {"limit_v": limit_v, "worst_power": faulted.name}


def _designed(
    found: Protection, design: Design, schedule: Schedule, points: Indices, sites: list[Row], limit_v: float
) -> Row:
    assert found.mapped is not None
    ground = found.mapped.ground
    stretches = points[ground.wire.length_m[points] > 0]
    density = ground.sites_per_100_km(design.sites)
    return {
        "sites": len(sites),
        "new_sites": sum(site["origin"] != "existing" for site in sites),
        "sites_per_100_km": density,
        "allowed_per_100_km": found.allowed_per_100_km,
        "too_many_sites": found.is_too_dense,
        "after_v": design.on_wire.share[points].max() * limit_v,
        "formula_v": schedule.by_formula[points].max() * limit_v,
        "bundle_impedance_ohm_per_km": 1000
        * (np.abs(ground.wire.series_ohm[stretches]) / ground.wire.length_m[stretches]).max(),
        "lowest_earthing_ohm": min((site["earthing_ohm"] for site in sites), default=None),
        "rods": sum(site["rods"] or 0 for site in sites),
        "price": sum(site["price"] for site in sites),
        "tightened": design.has_added_sites or schedule.is_below_formulas,
        "note": _two_sites(density, found.allowed_per_100_km) if len(design.sites) == 2 else None,
    }


def _two_sites(density: float, allowed: int) -> str:
    if density <= allowed:
        return say("arresters.two_sites")
    return say("arresters.two_sites_dense", density=density, allowed=allowed)


def _sites(
    found: Protection, keys: ArresterSettings, design: Design, schedule: Schedule, conductor: int
) -> list[Row]:
    wire, faults, voltages = found.mapped, found.faults, design.on_earthings
    assert wire is not None and faults is not None
    ground, rows = wire.ground, []
    own = np.flatnonzero(ground.line[design.sites] == conductor)
    lonlat = found.wire.lines[conductor].route.at(wire.chainage_m[design.sites[own]])
    currents_a = arrester_currents_a(wire, design)
    for number, (k, place) in enumerate(zip(own.tolist(), as_points(lonlat), strict=True), start=1):
        point, earthing = design.sites[k], schedule.earthings[k]
        faulted = faults.lines[voltages.source[k] if voltages.share[k] else design.on_wire.source[point]]
        origin = (
            "existing" if ground.is_built[point] else "preferred" if ground.is_preferred[point] else "new"
        )
        rating_a = keys.arrester_rating_a
        if not (rating_a or keys.arrester_type):
            rating_a = default_rating_a(faulted.line.spec.clearing_time_s)
        formula_ohm = schedule.formula_ohm[k]
        rows.append(
            {
                "number": number,
                "chainage_m": wire.chainage_m[point],
                "longitude": place.x,
                "latitude": place.y,
                "datum": DATUM,
                "origin": origin,
                "earthing_ohm": earthing.ohm,
                "earthing_voltage_v": schedule.allowed[k] * faulted.limit_v,
                "formula_ohm": formula_ohm if np.isfinite(formula_ohm) else None,
                "open_circuit": bool(np.isinf(formula_ohm)),
                "existing_ohm": ground.built_ohm[point],
                "power": faulted.name,
                "limit_v": faulted.limit_v,
                "circuit_voltage_v": voltages.share[k] * faulted.limit_v,
                "current_a": voltages.volts[k] / earthing.ohm,
                "arrester_type": keys.arrester_type or RULES_ARRESTER,
                "arrester_current_a": currents_a[k],
                "arrester_rating_a": rating_a,
                "overloaded": bool(currents_a[k] > rating_a) if rating_a and currents_a[k] > 0 else None,
                "resistivity_ohm_m": ground.soil[point].top_ohm_m,
                "electrode": _ELECTRODES[earthing.kind],
                "rods": earthing.sizes.get(RODS),
                "deep_electrodes": earthing.sizes.get(DEEP),
                "strip_m": earthing.sizes.get(STRIP),
                "electrode_extent_m": earthing.extent_m,
                "highest_topsoil_ohm_m": None if keys.topsoil_ohm_m else earthing.highest_topsoil_ohm_m,
                "price": design.trial.prices[k],
                "geometry": place,
            }
        )
    return rows


def _options(found: Protection, conductor: int) -> list[Row]:
    """This line's part of each of the network's options."""
    assert found.mapped is not None and found.search is not None
    sizer, rows = found.search.designer.sizer, []
    for option in sorted(found.options, key=lambda option: len(option.design.sites)):
        design, own = option.design, found.mapped.ground.line[option.design.sites] == conductor
        ohms = 1 / design.trial.siemens[own]
        earthings = [
            e
            for e, is_own in zip(earthings_of(sizer.ground, sizer.stock, design.trial), own, strict=True)
            if is_own
        ]
        rows.append(
            {
                "earthing_voltage_share": option.share,
                "sites": len(ohms),
                "lowest_earthing_ohm": ohms.min() if len(ohms) else None,
                "median_earthing_ohm": np.median(ohms) if len(ohms) else None,
                "rods": sum(earthing.sizes.get(RODS, 0) for earthing in earthings),
                "price": design.trial.prices[own].sum(),
                "after_share": design.on_wire.share[found.mapped.ground.line == conductor].max(),
                "too_many_sites": found.search.is_too_dense(design.sites),
                "chosen": option is found.options[0],
            }
        )
    return rows if any(row["sites"] for row in rows) else []


def _profile(
    wire: Mapped, line: TelecomLine, points: Indices, before: Envelope, design: Design | None
) -> list[Row]:
    """The line's ends, its sites, and the highest points of each of its even steps."""
    step = (_PROFILE_BINS * wire.chainage_m[points] / line.route.length_m).astype(int)
    curves = [before.volts, *((design.on_wire.volts, design.on_wire.share) if design else ())]
    shown = [points[[0, -1]], *(points[_highest(step, curve[points])] for curve in curves)]
    if design:
        shown.append(np.intersect1d(design.sites, points))
    kept = np.unique(np.concatenate(shown))
    return [
        {
            "telecom": line.name,
            "chainage_m": wire.chainage_m[p],
            "before_v": before.volts[p],
            "after_v": design.on_wire.volts[p] if design else None,
            "after_share": design.on_wire.share[p] if design else None,
            "geometry": place,
        }
        for p, place in zip(kept.tolist(), as_points(wire.lonlat[kept]), strict=True)
    ]


def _highest(step: Indices, values: Array) -> Indices:
    order = np.lexsort((-values, step))
    return order[np.diff(step[order], prepend=-1) > 0]
