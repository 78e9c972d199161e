"""Screening and faster clearing for a failing network (Rules 2-9 to 2-11), and what else it should know."""

import math
from collections import defaultdict

import numpy as np

from nearline.induction.cases import EARTH_FAULT
from nearline.induction.electric import ELECTRIC_CASES
from nearline.induction.own_share import Emf
from nearline.induction.pair import Pair
from nearline.induction.setting import Setting
from nearline.messages import listed, say
from nearline.protection.influence import Reach
from nearline.protection.measures import clearing, screening
from nearline.protection.trials import (
    Advice,
    FailingNetwork,
    Trial,
    confirmed,
    exceeded,
    rounded,
    untried,
)
from nearline.study.inputs.norm import lowest
from nearline.study.lines import TelecomLine
from nearline.study.model.measures import LEAST_SCREENING_FACTOR
from nearline.verdicts import Check

_MAIN_SECTIONS, _LEAST_SECTION_SHARE = 3, 0.005
# The lines that together gather less than this share of the limit are left unscreened.
_UNSCREENED_SHARE = 0.05
_TRIES = 6
# Rules 2-7.
_STATION_SOIL_OHM_M = 50.0
_SOIL_SAMPLES = 33


def screening_advice(network: FailingNetwork, reaches: list[Reach]) -> Advice:
    """A further factor on the telecom lines. It lowers the EMF at which a described sheath works."""
    if electric := [check for check in network.before.over if check.case in ELECTRIC_CASES]:
        return Advice("screening", False, say("rules.screening_electric", figures=exceeded(electric[0])))
    lines, left = _lines_to_screen(network, reaches)
    length_km = sum(line.route.length_m for line in lines) / 1e3
    names = listed([line.name for line in lines], most=4)

    def with_factor(factor: float) -> Trial:
        return network.tried([screening(line, factor) for line in lines])

    def share_of(trial: Trial) -> float:
        return max((own.share or 0 for own in trial.checks if own.case not in ELECTRIC_CASES), default=0)

    factor, failing, trial = 1.0, 1.0, network.before
    for _ in range(_TRIES):
        failing, factor = factor, rounded(factor * (1 - left) / (share_of(trial) - left) * 0.999999, up=False)
        if factor < LEAST_SCREENING_FACTOR:
            return Advice(
                "screening", False, say("rules.screening_beyond", times=rounded(1 / factor, up=False))
            )
        if network.is_large:
            sentence = say("rules.screening", factor=factor, km=length_km, names=names)
            return untried("screening", sentence, factor, "", [screening(line, factor) for line in lines])
        trial = with_factor(factor)
        if share_of(trial) <= 1:
            break
    if trial.share > 1:
        return Advice(
            "screening", False, say("rules.screening_not", factor=factor, figures=exceeded(trial.over[0]))
        )
    # Armour that comes out of saturation screens better, so that less is needed than proportion says.
    is_sheathed = any(line.spec.earthed_sheath for line in lines)
    while is_sheathed and (middle := rounded(math.sqrt(factor * failing), up=True)) < failing:
        if (other := with_factor(middle)).share > 1:
            failing = middle
        else:
            factor, trial = middle, other
    sentence = say("rules.screening", factor=factor, km=length_km, names=names)
    return confirmed("screening", sentence, factor, "", trial)


def clearing_advice(network: FailingNetwork) -> dict[str | None, Advice]:
    """The longest of the norm's times for each power line that needs one, by its name; None is any other."""
    norm = network.engine.setting.norm
    specs = list({line.limit_content: line.spec for line in network.lines}.values())
    times_s = sorted({t for row in norm.limits if row.case == EARTH_FAULT for t in row.up_to_s})
    limits_v = {
        time_s: lowest(norm.limit(EARTH_FAULT, spec, time_s) for spec in specs).value or 0
        for time_s in (*times_s, None)
    }

    highest_v = max((limits_v[time_s] for time_s in times_s), default=0)

    def cannot(check: Check, name: str | None = None) -> dict[str | None, Advice]:
        sentence = say("rules.clearing_no_effect", figures=exceeded(check))
        if name and times_s and limits_v[times_s[0]] != limits_v[None]:
            figures = {"time": times_s[0], "limit": limits_v[times_s[0]], "emf": check.value}
            sentence = say("rules.clearing_not", name=name, **figures)
        return {None: Advice("clearing_time", False, sentence)}

    wanted_s: dict[str, float] = {}
    trial, by_name = network.before, network.around.power
    # A fault that other lines share is bounded only once it passes alone, so this may take a second round.
    while trial.over:
        if others := [check for check in trial.over if check.case != EARTH_FAULT]:
            return cannot(others[0])
        before_s = dict(wanted_s)
        power_of = {f.check: f.power for judgement in trial.judgements for f in judgement.findings}
        if beyond := [check for check in trial.over if (check.value or 0) > highest_v]:
            return cannot(beyond[0], power_of[beyond[0]])
        for finding in (f for own in trial.judgements for f in own.findings if (f.check.share or 0) > 1):
            time_s = max(time_s for time_s in times_s if limits_v[time_s] >= (finding.check.value or 0))
            wanted_s[finding.power] = min(wanted_s.get(finding.power, math.inf), time_s)
        if wanted_s == before_s:
            return cannot(trial.over[0])
        changes = [clearing(by_name[name], time_s) for name, time_s in wanted_s.items()]
        if network.is_large:
            break
        trial = network.tried(changes)
    steps = [
        say("rules.clearing_step", names=listed(names, most=4), time=time_s, limit=limits_v[time_s])
        for time_s in times_s
        if (names := [name for name in wanted_s if wanted_s[name] == time_s])
    ]
    sentence = say("rules.clearing", steps=steps)
    every_s = dict[str | None, float]([*wanted_s.items(), (None, min(wanted_s.values()))])
    by_time = {
        time_s: untried("clearing_time", sentence, time_s, "s", changes)
        if network.is_large
        else confirmed("clearing_time", sentence, time_s, "s", trial)
        for time_s in set(every_s.values())
    }
    return {name: by_time[time_s] for name, time_s in every_s.items()}


def main_stretch(pair: Pair) -> Advice | None:
    """The shortest stretch that gathers half of the pair's own share, and the leading sections."""
    emf, electric = pair.emfs.get(pair.check.case), pair.coupling.electric
    if emf:
        edges_m, running_v = emf.worst_running_v()
        # Sizes, since a line that doubles back may have next to nothing from end to end.
        sizes = np.abs(np.diff(running_v))
    elif electric:
        edges_m, sizes = electric.edges_m, electric.shares
    if not (emf or electric) or not sizes.any():
        return None
    from_m, to_m = _shortest_half(edges_m, np.append(0, sizes.cumsum()) / sizes.sum())
    figures = {"start": from_m / 1e3, "end": to_m / 1e3}
    if emf and (sections := _leading_sections(emf)):
        sentence = say("rules.stretch_sections", sections=sections, **figures)
    else:
        sentence = say("rules.stretch", **figures)
    return Advice("main_stretch", None, sentence, (to_m - from_m) / 1e3, "km")


def fails_as_open_wire(pair: Pair) -> bool:
    spec = pair.telecom.spec
    fails = any(check.case == EARTH_FAULT and (check.share or 0) > 1 for check in pair.checks)
    return fails and spec.is_open_wire and spec.kind != "block_signalling"


def open_wire_advice(line: TelecomLine, setting: Setting) -> list[Advice]:
    """What an open wire that fails an earth fault needs besides (clause 2-7, and note 2 to table 2-1)."""
    route = line.route
    highest_ohm_m = setting.soil.along(route, np.linspace(0, route.length_m, _SOIL_SAMPLES)).max()
    found = [Advice("insulated_leads", None, say("rules.insulated_leads", km=route.length_m / 1e3))]
    if highest_ohm_m > _STATION_SOIL_OHM_M:
        sentence = say("rules.station_transformers", rho=float(highest_ohm_m))
        found.insert(0, Advice("station_transformers", None, sentence))
    return found


def _lines_to_screen(network: FailingNetwork, reaches: list[Reach]) -> tuple[list[TelecomLine], float]:
    """And the most that the others gather. Paths from an exchange overlap, so they are all screened."""
    if len(network.wires) > 1:
        return network.lines, 0.0
    shares: dict[str, float] = defaultdict(float)
    for reach in reaches:
        shares[reach.telecom.host or reach.telecom.name] += reach.shares.sum()
    lines, left = sorted(network.lines, key=lambda line: -shares[line.name]), 0.0
    while len(lines) > 1 and left + shares[lines[-1].name] < _UNSCREENED_SHARE:
        left += shares[lines.pop().name]
    return lines, left


def _leading_sections(emf: Emf) -> str:
    """Their numbers along the telecom line, each with its share of the hand method's EMF."""
    if not emf.coupled.sections or not (sizes_v := np.abs(emf.section_emf_v)).any():
        return ""
    power_m, telecom_m = emf.coupled.sections.shape.places(np.array([0.0]))
    shares = (sizes_v / sizes_v.sum())[np.lexsort((power_m[:, 0], telecom_m[:, 0]))]
    leading = [k for k in np.argsort(-shares)[:_MAIN_SECTIONS] if shares[k] >= _LEAST_SECTION_SHARE]
    return ", ".join(f"{k + 1} ({100 * shares[k]:.0f} %)" for k in leading)


def _shortest_half(edges_m: np.ndarray, gathered: np.ndarray) -> tuple[float, float]:
    """`gathered` rises from 0 to 1. The shortest such stretch starts or ends at an edge."""
    starts = np.concatenate([gathered[gathered <= 0.5], gathered[gathered >= 0.5] - 0.5])
    from_m, to_m = np.interp(starts, gathered, edges_m), np.interp(starts + 0.5, gathered, edges_m)
    shortest = (to_m - from_m).argmin()
    return float(from_m[shortest]), float(to_m[shortest])
