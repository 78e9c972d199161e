"""The result's tables of lines, pairs and checks (docs/outputs.md)."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely

from nearline.geo.approaches import CROSSING
from nearline.geo.duplicates import locate_on
from nearline.geo.frames import GEOD
from nearline.induction.engine import Assessment
from nearline.induction.judge import Finding
from nearline.induction.judgement import Outcome
from nearline.induction.own_share import Emf
from nearline.induction.pair import Pair
from nearline.induction.selection import SMALL_STUDY_PAIRS
from nearline.induction.systems import PowerSystem
from nearline.physics.earth_potential import earth_potential_v
from nearline.physics.faults import Sweep
from nearline.schema import build_table
from nearline.study.inputs.screening import tabled_earth_wire_factor
from nearline.study.inputs.soil import default_share
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.scene import Scene
from nearline.verdicts import Check, Verdict

DETAIL_SHARE, _DETAIL_SHARE_UNLESS_PASSING = 0.8, 0.25
_POTENTIAL_REACH_M = 2000.0

# Parts of a line cancel if two of its points have this much more between them than its ends.
_DOUBLING_BACK = 1.01


def power_table(scene: Scene, system: PowerSystem) -> pd.DataFrame:
    networks = system.layout.groups(closed=False)
    number = {member: n for n, members in enumerate(networks, start=1) for member in members}
    rows = []
    for k, line in enumerate(system.lines):
        spec, currents = line.spec, line.fault_currents
        tabled = 1 if spec.earth_wires else tabled_earth_wire_factor(spec)
        rows.append(
            _line_row(line, scene)
            | {
                "neutral": spec.neutral,
                "voltage_kv": spec.voltage_kv,
                "clearing_time_s": spec.clearing_time_s,
                "fault_current_ka": currents and currents.largest_a / 1e3,
                "screening_factor": spec.screening_factor * line.cable_screening * tabled,
                "network": number[k],
                "currents_from": currents and ("busbars" if currents is line.grid_currents else "line"),
                "stub_of": line.host,
            }
        )
    return build_table("power_lines", rows)


def emf_tables(scene: Scene, assessment: Assessment) -> dict[str, pd.DataFrame]:
    """The tables of the verdicts. `detail_tables` has those from which a reviewer can redo a pair."""
    numbered, detailed = list(enumerate(assessment.pairs, start=1)), detailed_pairs(scene, assessment)
    potentials_v = _earth_potentials_v(assessment.pairs, scene)
    points = shapely.points(np.reshape([_place(pair) for pair in assessment.pairs], (-1, 2)))
    pairs = [
        _pair_row(pair)
        | {
            "pair_id": n,
            "detailed": n in detailed,
            "earth_potential_v": potentials_v.get(pair),
            "geometry": point,
        }
        for (n, pair), point in zip(numbered, points, strict=True)
    ]
    checks = [
        {"pair_id": n, "power": pair.power.name, "telecom": pair.telecom.name} | vars(check)
        for n, pair in numbered
        for check in pair.checks
    ]
    lines = {}
    for number, outcome in enumerate(assessment.outcomes, start=1):
        shared = _network_row(outcome) | {"network": number}
        for line in outcome.wire.named:
            lines[line.name] = _telecom_row(line, scene) | shared
            checks += [{"telecom": line.name} | vars(check) for check in outcome.settled.sums.checks]
    return {
        "telecom_lines": build_table("telecom_lines", [lines[line.name] for line in scene.telecom]),
        "pairs": build_table("pairs", pairs),
        "checks": build_table("checks", checks),
    }


def detailed_pairs(scene: Scene, assessment: Assessment) -> dict[int, Pair]:
    """By their numbers."""
    every = scene.study.detail == "all" or len(assessment.pairs) <= SMALL_STUDY_PAIRS
    numbered = enumerate(assessment.pairs, start=1)
    return {n: pair for n, pair in numbered if pair.emf and (every or _is_near_limit(pair, pair.emf))}


def _is_near_limit(pair: Pair, emf: Emf) -> bool:
    """By its own share, or by giving a real part of a network's EMF that does not pass."""
    share = DETAIL_SHARE if pair.check.verdict == Verdict.PASS else _DETAIL_SHARE_UNLESS_PASSING
    return emf.high_v > share * (pair.check.limit or 0)


def _line_row(line: PowerLine | TelecomLine, scene: Scene) -> dict[str, Any]:
    return {
        "name": line.name,
        "source_ids": ",".join(line.source_ids),
        "length_m": line.route.length_m,
        "kind": None if line.problem else line.spec.kind,
        "height_m": line.spec.level_m,
        "soil_default_share": default_share(scene.soil, line.route),
        "geometry": line.route.geometry,
    }


def _telecom_row(line: TelecomLine, scene: Scene) -> dict[str, Any]:
    return _line_row(line, scene) | {
        "screening_factor": line.spec.screening_factor,
        "test_voltage_v": line.spec.test_voltage_v,
        "remote_feeding": line.spec.feeding,
        "multiplexed": line.spec.multiplexed,
    }


def _network_row(outcome: Outcome) -> dict[str, Any]:
    settled, finding = outcome.settled, outcome.finding
    row = _check_row(outcome.check) | {
        "worst_power": settled.finding and settled.finding.power,
        "standing_emf_v": settled.sums.standing_v,
        "psophometric_emf_mv": settled.sums.psophometric_mv,
    }
    return row | (_emf_row(finding) if finding else {})


def _check_row(check: Check) -> dict[str, Any]:
    return {
        "verdict": check.verdict,
        "reason": check.reason,
        "case": check.case,
        "share_of_limit": check.share,
    }


def _emf_row(finding: Finding) -> dict[str, Any]:
    assert finding.worst is not None and finding.certain is not None
    return {
        "emf_v": finding.worst.volts,
        "limit_v": finding.check.limit,
        "emf_alone_v": finding.bound and finding.certain.volts,
        "emf_bound_v": finding.bound and finding.bound.volts,
        "outage": finding.worst.outage,
    }


def _pair_row(pair: Pair) -> dict[str, Any]:
    finding, emf = pair.finding, pair.emf
    width_m = math.hypot(pair.coupling.least_distance_m, pair.power.spec.level_m - pair.telecom.spec.level_m)
    row: dict[str, Any] = _check_row(pair.check) | {
        "power": pair.power.name,
        "telecom": pair.telecom.name,
        "network": pair.network,
        "clause": pair.check.clause,
        "methods_disagree": pair.methods_disagree,
        "soil_sensitive": pair.is_soil_sensitive,
        "least_width_m": width_m,
    }
    if finding and (worst := finding.worst):
        low_v, high_v = pair.soil_range_v(finding)
        is_own = (
            len(worst.shares) == 1 and set(worst.wire_parts_v) == {pair.telecom.name} and not finding.bound
        )
        row |= _emf_row(finding) | {
            "governing_method": worst.method,
            "emf_low_v": low_v,
            "emf_high_v": high_v,
            "emf_part_v": worst.volts
            if is_own and emf and worst.volts > _DOUBLING_BACK * emf.volts
            else None,
            "worst_fault_km": None if worst.fault_m is None else worst.fault_m / 1e3,
            "fed_from": worst.fed_from,
            "influencing_current_a": worst.current_a,
            "phase_x_m": worst.phase_x_m,
        }
    if emf is None:
        return row
    row |= {f"emf_{method}_v": sweep.worst_v for method, sweep in emf.sweeps.items()}
    if (sections := emf.coupled.sections) and (sweep := emf.sweeps["rules"]):
        row["rules_current_a"] = sweep.current_a
        row["crossings"] = int((sections.shape.kind == CROSSING).sum())
        row["least_width_m"] = sections.shape.width_min_m.min(initial=width_m)
        if emf.case.is_fault:
            row |= {"rules_fault_km": sweep.worst_m / 1e3, "rules_fed_from": _fed_from(sweep)}
    return row


def _fed_from(sweep: Sweep) -> str:
    return "both_sides" if sweep.both_ends else "start" if sweep.from_start else "end"


def _place(pair: Pair) -> np.ndarray:
    """The worst fault or, where there is none, the point nearest to the middle of the telecom section."""
    route, worst = pair.power.route, pair.finding and pair.finding.worst
    if worst and worst.fault_lonlat:
        return np.array(worst.fault_lonlat)
    middle = pair.telecom.route.local(route.frame).at(pair.telecom.route.length_m / 2)
    return route.at(route.local().locate(middle)[0])[0]


def _earth_potentials_v(pairs: list[Pair], scene: Scene) -> dict[Pair, float]:
    """At whichever end of each telecom section it is higher, for a fault at the line's nearest point."""
    near, ends, places, currents_a = [], [], [], []
    for pair in pairs:
        route, currents = pair.power.route, pair.power.fault_currents
        is_earthed = pair.power.spec.neutral == "earthed"
        if currents and is_earthed and pair.coupling.least_distance_m <= _POTENTIAL_REACH_M:
            near.append(pair)
            ends.append(pair.telecom.route.lonlat[[0, -1]])
            foot_m, _ = locate_on(route, ends[-1])
            places.append(route.near(foot_m))
            currents_a.append(np.add(*currents.at(foot_m)))
    if not near:
        return {}
    end, place = np.vstack(ends), np.vstack(places)
    resistivity = np.sqrt(scene.soil.at(end) * scene.soil.at(place))
    if scene.soil.deep:
        resistivity = np.maximum(resistivity, scene.soil.deep[1])
    volts = earth_potential_v(np.concatenate(currents_a), resistivity, GEOD.inv(*end.T, *place.T)[2])
    return dict(zip(near, volts.reshape(-1, 2).max(axis=1).tolist(), strict=True))
