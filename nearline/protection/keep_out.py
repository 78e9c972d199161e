"""The corridors along a power line outside which a straight telecom line of some length passes."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from nearline.geo.corridor import Band, corridors
from nearline.induction.engine import Engine
from nearline.induction.systems import PowerSystem
from nearline.messages import say
from nearline.protection.keep_out_gain import Legs
from nearline.protection.keep_out_sources import Sources, networks_of
from nearline.protection.keep_out_widths import Conductor, Region, family_widths
from nearline.study.model.measures import KeepOutSettings

FAMILY_KM = 1.0, 5.0, 20.0, math.inf
# The lines' own corridors cover a narrower gap between them.
_SHORTEST_BRIDGE_M = 100.0
# A job takes lines until it has this much route, and each line counts for at least the second figure.
_JOB_M, _LEAST_LINE_M = 1500e3, 5e3


@dataclass(frozen=True)
class _Job:
    # By each line's name: the line, and its bridges.
    lines: dict[str, list[Conductor]]
    lengths_km: list[float]


def keep_out_rows(power: PowerSystem, keys: KeepOutSettings, engine: Engine) -> list[dict[str, Any]]:
    """For each line and length, unless it has nothing to judge by or the telecom line passes anywhere."""
    networks = networks_of(power, keys.line, engine.setting)
    if not networks:
        return []
    lengths_km, kind = sorted({*FAMILY_KM, keys.length_km}), say(f"rules.for_{keys.kind}")
    assumptions = {km: say("rules.keep_out_up_to", reason=kind, km=km) for km in lengths_km[:-1]}
    assumptions[math.inf] = say("rules.keep_out_any", reason=kind)
    region = Region(networks, Legs.of(networks), keys.line, engine.setting)
    jobs = _jobs([line.name for line in power.lines], networks, lengths_km)
    return [
        {
            "power": name,
            "telecom_kind": keys.kind,
            "telecom_length_km": None if km == math.inf else float(km),
            "assumption": assumptions[km],
            **figures,
        }
        for found in engine.workers(_draw, region, jobs)
        for (name, km), figures in found.items()
    ]


def _jobs(names: list[str], networks: list[Sources], lengths_km: list[float]) -> list[_Job]:
    conductors: dict[str, list[Conductor]] = defaultdict(list)
    named, sizes_m = set(names), defaultdict[str, float](float)
    for number, network in enumerate(networks):
        for k, source in enumerate(network.every):
            line = source.line
            if line.name in named:
                conductors[line.name].insert(0, (number, k))
                sizes_m[line.name] += max(line.route.length_m, _LEAST_LINE_M)
            elif line.host and line.route.length_m > _SHORTEST_BRIDGE_M:
                conductors[line.host].append((number, k))
    jobs, size_m = [], math.inf
    for name in (name for name in names if name in conductors):
        if size_m >= _JOB_M:
            jobs.append(_Job({}, lengths_km))
            size_m = 0
        jobs[-1].lines[name] = conductors[name]
        # A wire shorter than the family's calls for finer steps.
        size_m += sizes_m[name] * FAMILY_KM[0] / lengths_km[0]
    return jobs


def _draw(region: Region, job: _Job) -> dict[tuple[str, float], dict[str, Any]]:
    """By line and length. The figures are the line's own, or a bridge's where the line needs no corridor."""
    every = [(name, conductor) for name, own in job.lines.items() for conductor in own]
    family = family_widths(region, [own for _, own in every], [1e3 * km for km in job.lengths_km])
    extremes_m = [(places.least(widths_m), places.most(widths_m)) for places, widths_m in family]
    bands: dict[tuple[str, float], list[Band]] = defaultdict(list)
    found: dict[tuple[str, float], dict[str, Any]] = {}
    for line, (name, (network, k)) in enumerate(every):
        source = region.networks[network].every[k]
        for km, (places, widths_m), (least_m, most_m) in zip(job.lengths_km, family, extremes_m, strict=True):
            if most_m[line]:
                rows = places.rows(line)
                bands[name, km].append(Band(source.line.route, places.chainage_m[rows], widths_m[rows]))
                figures = {
                    "limit_v": source.limit_v,
                    "width_min_m": least_m[line],
                    "width_max_m": most_m[line],
                }
                found.setdefault((name, km), figures)
    for key, area in zip(bands, corridors(list(bands.values())) if bands else (), strict=True):
        found[key]["geometry"] = area
    return {(name, km): found[name, km] for name in job.lines for km in job.lengths_km if (name, km) in found}
