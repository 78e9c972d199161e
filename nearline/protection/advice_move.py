"""How far a telecom network must keep from the power lines that act on it (Rules 2-11)."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from nearline.geo.detour import Band
from nearline.geo.frames import Array, frame_for
from nearline.induction.setting import Setting
from nearline.messages import listed, say
from nearline.physics.electric_influence import nearness
from nearline.protection.influence import Reach
from nearline.protection.measures import Change
from nearline.protection.moved_network import MovedLine, moved_lines
from nearline.protection.trials import (
    MOST_REBUILT_M,
    Advice,
    FailingNetwork,
    Trial,
    confirmed,
    rounded,
    untried,
)
from nearline.study.lines import PowerLine, TelecomLine

FARTHEST_M = 50e3
_SETBACKS_M = np.geomspace(5, FARTHEST_M, 41)
# A setback is taken if it leaves between the first two shares of the limit; the search aims at the third.
_LEAST, _MOST, _AIM = 0.85, 0.99, 0.93
_CLOSE_ENOUGH = 1.15
_TRIES = 6
# The power lines that together give less than this share of the limit are not kept away from.
_UNMINDED_SHARE = 0.1
_SHARES_OF_A_LINE = (np.arange(200) + 0.5) / 200


@dataclass(frozen=True, eq=False)
class Move:
    setback_m: float
    lines: list[MovedLine]
    trial: Trial


@dataclass(frozen=True, eq=False)
class _Model:
    """At each of `_SETBACKS_M`, roughly: the share of the limit that is left, and the length to be moved."""

    obstacles: list[PowerLine]
    shares: Array
    moved_m: Array


def move_advice(network: FailingNetwork, reaches: list[Reach]) -> tuple[Advice, Move | None]:
    """A rough model proposes a setback, and the engine judges the network on the routes that keep it."""
    model = _model(network, reaches)
    names = listed([line.name for line in model.obstacles], most=4)
    setback_m = _proposed_m(np.log(model.shares))
    moved_m = float(np.interp(setback_m, _SETBACKS_M, model.moved_m))
    if moved_m > MOST_REBUILT_M:
        figures = {"distance": rounded(setback_m, up=True), "km": rounded(moved_m / 1e3, up=False)}
        return Advice("move", False, say("rules.move_too_long", most=MOST_REBUILT_M / 1e3, **figures)), None
    if network.is_large:
        setback_m = rounded(setback_m, up=True)
        sentence = say("rules.move", distance=setback_m, names=names, km=moved_m / 1e3)
        return untried("move", sentence, setback_m, "m"), None
    move = _search(network, model)
    if move is None:
        return Advice("move", False, say("rules.move_none", km=FARTHEST_M / 1e3)), None
    if move.trial.share > 1:
        sentence = say("rules.move_not", distance=move.setback_m, percent=100 * move.trial.share)
        return Advice("move", False, sentence), None
    key = "rules.move_crossing" if any(line.crosses for line in move.lines) else "rules.move"
    new_km = sum(part.length_m for line in move.lines for part in line.new_parts) / 1e3
    sentence = say(key, distance=move.setback_m, names=names, km=new_km)
    if any(line.moves_an_end for line in move.lines):
        sentence = say("rules.move_end", reason=sentence)
    return confirmed("move", sentence, move.setback_m, "m", move.trial), move


def _search(network: FailingNetwork, model: _Model) -> Move | None:
    """The least setback that passes or, if none does, the one that comes nearest."""
    log_setbacks, log_shares = np.log(_SETBACKS_M), np.log(model.shares)
    low, high, moves = _SETBACKS_M[0] / 2, math.inf, list[Move]()
    # How far the model is out, at each setback tried.
    errors: dict[float, float] = {}
    for attempt in range(_TRIES):
        known = sorted(errors)
        error = np.interp(log_setbacks, known, [errors[at] for at in known]) if errors else 0
        setback = _proposed_m(log_shares + error)
        if high == math.inf and attempt >= 2:
            setback = max(setback, low * 1.3 ** (attempt - 1))
        if not low < setback < high:
            setback = low * 1.1 if high == math.inf else math.sqrt(low * high)
        setback = min(rounded(setback, up=True), FARTHEST_M)
        if not low < setback < high or (
            moves and np.interp(setback, _SETBACKS_M, model.moved_m) > MOST_REBUILT_M
        ):
            break
        move = _moved(network, model.obstacles, setback)
        share = move.trial.share if move else math.inf
        moves += [move] if move else []
        low, high = (low, setback) if share <= _MOST else (setback, high)
        if _LEAST <= share <= _MOST or high <= _CLOSE_ENOUGH * low:
            break
        if move:
            at = math.log(setback)
            errors[at] = math.log(max(share, 1e-3)) - float(np.interp(at, log_setbacks, log_shares))
    return min(moves, key=lambda move: (max(move.trial.share, _MOST), move.setback_m), default=None)


def _proposed_m(log_shares: Array) -> float:
    rising = np.maximum.accumulate(log_shares[::-1])
    return math.exp(np.interp(math.log(_AIM), rising, np.log(_SETBACKS_M[::-1])))


def _moved(network: FailingNetwork, obstacles: list[PowerLine], setback_m: float) -> Move | None:
    """None if the new routes would not hold together as the old ones do."""
    frame = frame_for(np.vstack([line.route.lonlat for line in network.lines]))
    band = Band([line.route.local(frame) for line in obstacles], setback_m)
    lines = moved_lines(network.lines, network.around.links_of(network.lines), band, frame)
    if not lines:
        return None
    trial = network.tried([Change("move", moved.line.name, moved.route.lonlat) for moved in lines])
    for before, after in zip(_wires(network.before), _wires(trial), strict=True):
        if not all(any(old <= new for new in after) for old in before):
            return None
    return Move(setback_m, lines, trial)


def _wires(trial: Trial) -> tuple[list[set[str]], list[set[str]]]:
    """The lines of each wire, with the doubtful links open and closed."""
    opened = [{line.name for line in outcome.opened.wire.named} for outcome in trial.outcomes]
    return opened, [{line.name for line in outcome.closed.wire.named} for outcome in trial.outcomes]


def _model(network: FailingNetwork, reaches: list[Reach]) -> _Model:
    """Each stretch's influence is taken to fall as it does beside an endless line."""
    totals: dict[str, float] = defaultdict(float)
    for reach in reaches:
        totals[reach.power.host or reach.power.name] += reach.shares.sum()
    faintest = sorted(totals, key=lambda name: totals[name])
    is_minded = np.cumsum([totals[name] for name in faintest]) > _UNMINDED_SHARE
    minded = [name for name, counts in zip(faintest, is_minded, strict=True) if counts][::-1]
    shares, alike, is_kept_from = np.zeros(len(_SETBACKS_M)), defaultdict(list), set(minded)
    for reach in reaches:
        if (reach.power.host or reach.power.name) in is_kept_from:
            alike[reach.power, reach.telecom.spec.level_m, reach.is_electric].append(reach)
        else:
            shares += reach.shares.sum()
    # For each telecom line, its distance from the nearest of them at each of `_SHARES_OF_A_LINE`.
    least_m: dict[TelecomLine, Array] = defaultdict(lambda: np.full(len(_SHARES_OF_A_LINE), np.inf))
    for own in alike.values():
        distance_m, left = _falling(own, network.engine.setting)
        shares += np.concatenate([reach.shares for reach in own]) @ left
        for reach, first in zip(own, accumulate((len(r.shares) for r in own), initial=0), strict=False):
            stretch = reach.edges_m.searchsorted(_SHARES_OF_A_LINE * reach.telecom.route.length_m) - 1
            least_m[reach.telecom] = np.minimum(least_m[reach.telecom], distance_m[first + stretch])
    moved_m = np.zeros(len(_SETBACKS_M))
    for line, own_m in least_m.items():
        moved_m += line.route.length_m * (own_m < _SETBACKS_M[:, None]).mean(axis=1)
    scale = network.before.share / (sum(totals.values()) or 1)
    return _Model([network.around.power[name] for name in minded], scale * shares + 1e-9, moved_m)


def _falling(alike: list[Reach], setting: Setting) -> tuple[Array, Array]:
    """Each stretch's distance from their power line, and what each setback (columns) leaves of its share."""
    first = alike[0]
    route, heights_m = first.power.route, (first.power.spec.level_m, first.telecom.spec.level_m)
    middles = [r.telecom.route.local(route.frame).at((r.edges_m[1:] + r.edges_m[:-1]) / 2) for r in alike]
    distance_m = route.local().locate(np.concatenate(middles))[1]
    widths_m = np.concatenate([distance_m, _SETBACKS_M])
    if first.is_electric:
        size = nearness(widths_m, *heights_m)
    else:
        soil_ohm_m = np.clip(setting.under(route).soil.range_ohm_m, *setting.soil.range_ohm_m)
        log_resistivity = np.full(len(widths_m), np.log(soil_ohm_m).mean())
        size = np.abs(setting.kernel(*heights_m).parallel(widths_m, log_resistivity)[:, 0])
    now, then = size[: len(distance_m), None], size[len(distance_m) :]
    return distance_m, np.minimum(then / now, 1)
