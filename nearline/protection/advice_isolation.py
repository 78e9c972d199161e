"""Where isolating transformers would divide a telecom network enough for every fault (Rules 2-11)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nearline.geo.duplicates import SAME_PLACE_M, locate_on
from nearline.induction.judgement import Judgement
from nearline.induction.setting import Setting
from nearline.induction.wire import Wire
from nearline.messages import say
from nearline.physics.division import SHORTEST_PART_M, Room, divide_evenly
from nearline.protection.influence import Reach, loads, parts_needed
from nearline.protection.measures import Change, cut
from nearline.protection.trials import Advice, FailingNetwork, Trial, confirmed, exceeded, rounded, untried
from nearline.study.lines import TelecomLine

MOST_SITES = 200
_AIM = 0.95
# The rough count may be this many times too high.
_ROUGH_COUNT = 1.5
_TRIES = 5
# A first division that misses by less than this is made again, more tightly. Others gain further cuts.
_NEAR_MISS = 1.25
# A cut nearer than these to a junction, or to its line's end, could be taken for one on either side of it.
_CLEAR_OF_JUNCTION_M, _CLEAR_OF_END_M = 6.0, 60.0
_PLACES_SAID = 4


def isolation_advice(network: FailingNetwork, reaches: list[Reach]) -> Advice:
    setting, needed = network.engine.setting, parts_needed(reaches)
    if any(line.spec.kind == "block_signalling" for line in network.lines):
        return _cannot(say("rules.isolation_signalling", figures=exceeded(network.before.over[0])))
    is_sheathed = any(line.spec.earthed_sheath for line in network.lines)
    too_many = _cannot(say("rules.isolation_too_many", count=MOST_SITES, metres=SHORTEST_PART_M))
    if needed > _ROUGH_COUNT * MOST_SITES and len(network.wires) == 1 and not is_sheathed:
        return _cannot(say("rules.isolation_about", count=rounded(needed, up=False), most=MOST_SITES))
    if network.is_large:
        count = math.ceil(needed)
        return untried("isolation", say("rules.isolation_estimate", count=count), count, "sites")
    trial, aim = network.before, _AIM
    for attempt in range(_TRIES):
        if potential := [check for check in trial.over if check.case == "wire_potential"]:
            return _cannot(say("rules.isolation_potential", figures=exceeded(potential[0])))
        if attempt == 1 and trial.share < _NEAR_MISS:
            trial, aim = network.before, aim * _AIM / trial.share
        cuts = _further_cuts(trial, setting, aim)
        if cuts is None:
            return too_many
        if len(cuts) == len(trial.changes):
            aim *= _AIM / trial.share
            continue
        trial = network.tried([_on_first_lines(change, network.lines) for change in cuts])
        if trial.share <= 1:
            return _found(network, trial)
    return _cannot(
        say("rules.isolation_not_found", count=len(trial.changes), figures=exceeded(trial.over[0]))
    )


def find_cuts(
    judgement: Judgement,
    setting: Setting,
    share: float = _AIM,
    given: Sequence[Change] = (),
    most: int = MOST_SITES,
) -> list[Change] | None:
    """Transformers that keep each part of the wire within this share of every limit; None if over `most`.

    They come from the wire's tables, so the engine has yet to confirm them. `given` stand already.
    """
    wire = judgement.wire
    cut_wire, found = loads(judgement, setting)
    cuts = divide_evenly(cut_wire.stretches, found, _rooms(wire, given), share, most)
    if cuts is None:
        return None
    places = dict.fromkeys(_place(wire, *own) for own in sorted(cuts))
    return [cut(line, at_m) for line, at_m in places]


def chainage_m(change: Change, network: FailingNetwork) -> float:
    line = network.around.telecom(change.name)
    return round(float(locate_on(line.route, change.lonlat)[0][0]), 2)


def _further_cuts(trial: Trial, setting: Setting, share: float) -> list[Change] | None:
    """The trial's cuts and those that its wires still need. Paths from an exchange share theirs."""
    cuts = list(trial.changes)
    wires = dict.fromkeys(o.closed if o.closed.share > 1 else o.opened for o in trial.outcomes)
    for judgement in sorted((own for own in wires if own.share > 1), key=lambda own: -own.share):
        is_path = any(line.path is not None for line in judgement.wire.named)
        given = cuts[len(trial.changes) :] if is_path else []
        more = find_cuts(judgement, setting, share, given, MOST_SITES - len(cuts))
        if more is None:
            return None
        cuts += more
    return cuts


def _rooms(wire: Wire, given: Sequence[Change]) -> list[Room]:
    graph, rooms = wire.graph, []
    for k, from_m, to_m in zip(graph.conductor.tolist(), graph.from_m, graph.to_m, strict=True):
        line = wire.lines.get(k)
        if line is None or line.host:
            rooms.append(Room(0, 0, is_link=True))
            continue
        length_m, given_m = line.route.length_m, np.empty(0)
        if given:
            at_m, distance_m = locate_on(line.route, np.vstack([change.lonlat for change in given]))
            given_m = at_m[(distance_m <= SAME_PLACE_M) & (at_m > from_m) & (at_m < to_m)]
        first_m = max(from_m + _CLEAR_OF_JUNCTION_M, _CLEAR_OF_END_M)
        last_m = min(to_m - _CLEAR_OF_JUNCTION_M, length_m - _CLEAR_OF_END_M)
        at_ends = from_m == 0, to_m == length_m
        rooms.append(Room(first_m - from_m, last_m - from_m, at_ends, given_m=tuple(given_m - from_m)))
    return rooms


def _place(wire: Wire, span: int, at_m: float) -> tuple[TelecomLine, float]:
    """A link is cut at the end of the line that it leaves."""
    graph, k = wire.graph, int(wire.graph.conductor[span])
    if k in wire.doubts:
        link = wire.doubts[k]
        return next(line for line in wire.named if line.name == link.names[0]), link.first[1]
    line = wire.lines[k]
    if line.host:
        host = next(other for other in wire.named if other.name == line.host)
        return host, float(locate_on(host.route, line.route.lonlat[:1])[0][0])
    return line, float(graph.from_m[span] + at_m)


def _on_first_lines(change: Change, lines: list[TelecomLine]) -> Change:
    """A cut on a piece of an earlier trial, under the name of the line that the study has."""
    names = [line.name for line in lines if f"{change.name} [".startswith(f"{line.name} [")]
    return Change(change.measure, max(names, key=len), change.lonlat)


def _found(network: FailingNetwork, trial: Trial) -> Advice:
    trial = replace(trial, changes=network.apart + trial.changes)
    sites = sorted((change.name, chainage_m(change, network)) for change in trial.changes)
    places = [say("rules.place", name=name, km=at_m / 1e3) for name, at_m in sites[:_PLACES_SAID]]
    is_fed = any(line.spec.feeding != "none" for line in network.lines)
    key = "rules.isolation_fed" if is_fed else "rules.isolation"
    sentence = say(key, count=len(sites), places=[*places, "…"][: len(sites)])
    if network.apart:
        sentence = say("rules.isolation_apart", advice=sentence, count=len(network.apart))
    return confirmed("isolation", sentence, len(sites), "sites", trial)


def _cannot(sentence: str) -> Advice:
    return Advice("isolation", False, sentence)
