"""A telecom network that fails, and the engine's verdict on it with a measure in place."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from nearline.induction.engine import Assessment, Engine
from nearline.induction.judgement import Judgement, Outcome
from nearline.induction.pair import Pair
from nearline.induction.systems import telecom_system
from nearline.messages import say
from nearline.protection.changes import with_only
from nearline.protection.measures import Change, applied, cut
from nearline.protection.surroundings import Surroundings
from nearline.study.lines import TelecomLine
from nearline.study.scene import Scene
from nearline.verdicts import Check, Verdict, worst

# To move more line than this is to build another network.
MOST_REBUILT_M = 200e3
_MOST_COUPLINGS = 300
_PARTING_ROUNDS = 5
# A grid's every line is faulted in each trial, and a region may have many parts to try.
_MOST_GRID_LINES = 40


@dataclass(frozen=True, eq=False)
class Trial:
    """Some changes, and each network that they leave of the one that failed."""

    changes: tuple[Change, ...]
    outcomes: list[Outcome]

    @cached_property
    def judgements(self) -> list[Judgement]:
        """With the doubtful links open, and then closed."""
        closed = dict.fromkeys(outcome.closed for outcome in self.outcomes)
        return [*(outcome.opened for outcome in self.outcomes), *closed]

    @cached_property
    def checks(self) -> list[Check]:
        return [check for judgement in self.judgements for check in _checks(judgement)]

    @cached_property
    def share(self) -> float:
        """The highest share of any limit, however the doubts are answered."""
        return max(judgement.share for judgement in self.judgements)

    @cached_property
    def over(self) -> list[Check]:
        """The checks that exceed their limits, the worst first. Those that the result shows come first."""
        shown = [check for outcome in self.outcomes for check in _checks(outcome.opened)]
        ranked = (sorted(own, key=lambda check: check.rank, reverse=True) for own in (shown, self.checks))
        return [check for own in ranked for check in own if (check.share or 0) > 1]


@dataclass(frozen=True)
class Advice:
    """`share_of_limit` and `verdict` are those that a rerun with `changes` shows."""

    measure: str
    works: bool | None
    advice: str
    value: float | None = None
    unit: str | None = None
    share_of_limit: float | None = None
    verdict: Verdict | None = None
    changes: tuple[Change, ...] = ()


@dataclass(frozen=True, eq=False)
class FailingNetwork:
    """All that one measure must serve: a failing wire, what may be linked to it, and its exchange's paths.

    `pairs` are those that fail, by their numbers.
    """

    number: int
    before: Trial
    pairs: dict[int, Pair]
    around: Surroundings
    engine: Engine
    # Transformers that stand in every trial, and part these lines from all others.
    apart: tuple[Change, ...] = ()

    @cached_property
    def wires(self) -> list[Judgement]:
        """With the doubtful links closed, the worst first."""
        closed = dict.fromkeys(outcome.closed for outcome in self.before.outcomes)
        return sorted(closed, key=lambda judgement: -judgement.share)

    @cached_property
    def lines(self) -> list[TelecomLine]:
        return [line for judgement in self.wires for line in judgement.wire.named]

    @cached_property
    def is_large(self) -> bool:
        """Whether a trial would take too long: to prove a pass, the engine must try every fault."""
        return sum(len(couplings) for wire in self.wires for _, couplings in wire.sources) > _MOST_COUPLINGS

    def parts(self) -> Iterator["FailingNetwork"]:
        """Its failing networks that are small, each as it was judged with the doubtful links open."""
        by_network: dict[int, dict[int, Pair]] = defaultdict(dict)
        for k, pair in self.pairs.items():
            by_network[pair.network][k] = pair
        for number, pairs in sorted(by_network.items()):
            opened = self.around.assessment.outcomes[number - 1].opened
            part = replace(self, number=number, before=Trial((), [Outcome(opened, opened)]), pairs=pairs)
            is_path = any(line.path is not None for line in part.lines)
            grid_lines = sum(len(power.network.named) for power, _ in opened.sources if power.grid)
            is_slow = part.is_large or grid_lines > _MOST_GRID_LINES
            if not (is_slow or is_path):
                yield part

    def cut_off(self) -> "FailingNetwork | None":
        """A part, judged afresh, since the doubtful links of the power lines still count."""
        if not (apart := self._parting_cuts()):
            return None
        part = replace(self, apart=apart)
        return replace(part, before=part.tried([]))

    def _parting_cuts(self) -> tuple[Change, ...] | None:
        """At an end of each link to another line. Opening one link can bring out a second way round."""
        own, cuts = {line.name for line in self.lines}, list[Change]()
        around = self.around.only([*self.lines, *self.around.near(self.lines)])
        for _ in range(_PARTING_ROUNDS):
            scene = applied(around, cuts)
            links = telecom_system(scene, self.engine.memory).layout.linked.links
            ends: dict[tuple[TelecomLine, float], None] = {}
            for link in (link for link in links if len(own.intersection(link.names)) == 1):
                places = [(scene.telecom[k], at_m) for k, at_m in (link.first, link.second)]
                at_ends = [(line, at_m) for line, at_m in places if at_m in (0, line.route.length_m)]
                if not at_ends:
                    return None
                ends[max(at_ends, key=lambda place: place[0].name in own)] = None
            if not ends:
                return tuple(cuts)
            cuts += [cut(line, at_m) for line, at_m in ends]
        return None

    def tried(self, changes: Sequence[Change]) -> Trial:
        """Against all the power lines, and with any other network that a new route may be linked to."""
        own = {line.name for line in self.lines}
        met = self._met_by([change for change in changes if change.measure == "move"])
        others = {line.name: line for line in met if line.name not in own}
        scene = applied(self.around.only([*self.lines, *others.values()]) if others else self._scene, changes)
        outcomes = self.engine.outcomes(scene, brief=True)
        if others:
            outcomes = [o for o in outcomes if not own.isdisjoint(o.wire.names)]
        return Trial(tuple(changes), outcomes)

    def _met_by(self, moves: list[Change]) -> list[TelecomLine]:
        if not moves:
            return []
        wire_of = self.around.assessment.telecom.closed_wire_of
        near = self.around.near(applied(self._scene, moves).telecom)
        return [line for wire in dict.fromkeys(wire_of[own.name] for own in near) for line in wire.named]

    @cached_property
    def _scene(self) -> Scene:
        """With these telecom lines alone."""
        cut_lines = [self.around.telecom(change.name) for change in self.apart]
        return with_only(applied(self.around.only([*self.lines, *cut_lines]), self.apart), self.lines)


def failing_networks(scene: Scene, engine: Engine, assessment: Assessment) -> list[FailingNetwork]:
    """Each is numbered as the first of its networks that fails."""

    unit_of = {
        wire: next((line.fed_network for line in wire.named if line.fed_network is not None), wire)
        for wire in dict.fromkeys(outcome.closed.wire for outcome in assessment.outcomes)
    }
    numbers, failing_units = defaultdict[object, list[int]](list), {}
    for number, outcome in enumerate(assessment.outcomes, start=1):
        numbers[unit_of[outcome.closed.wire]].append(number)
        if outcome.check.verdict == Verdict.FAIL:
            failing_units[number] = unit_of[outcome.closed.wire]
    pairs: dict[object, dict[int, Pair]] = defaultdict(dict)
    for number, pair in enumerate(assessment.pairs, start=1):
        if pair.network in failing_units:
            pairs[failing_units[pair.network]][number] = pair
    found, around = [], Surroundings(scene, assessment)
    for unit, own in pairs.items():
        failing = {number: pair for number, pair in own.items() if pair.check.verdict == Verdict.FAIL}
        # A sum over several power lines fails no pair, so the network's first pair stands for it.
        failing = failing or dict([next(iter(own.items()))])
        before = Trial((), [assessment.outcomes[number - 1] for number in numbers[unit]])
        first = min(pair.network for pair in failing.values())
        found.append(FailingNetwork(first, before, failing, around, engine))
    return found


def confirmed(measure: str, sentence: str, value: float, unit: str, trial: Trial) -> Advice:
    """For a trial that exceeds no limit."""
    check = worst(outcome.check for outcome in trial.outcomes)
    share = max(outcome.settled.share for outcome in trial.outcomes)
    sentence = say("rules.leaves", advice=sentence, percent=100 * share)
    if check.verdict != Verdict.PASS:
        sentence = say("rules.unconfirmed", advice=sentence, reason=check.reason or "")
    return Advice(measure, True, sentence, value, unit, share, check.verdict, trial.changes)


def untried(measure: str, sentence: str, value: float, unit: str, changes: Sequence[Change] = ()) -> Advice:
    """An estimate for a large network. It has no verdict."""
    key = "rules.untried_fragment" if changes else "rules.untried"
    return Advice(measure, None, say(key, advice=sentence), value, unit, changes=tuple(changes))


def exceeded(check: Check) -> str:
    """A failing check's figures, for a sentence."""
    unit = say(f"terms.unit_{check.unit.lower()}")
    return say("rules.against", value=check.value, limit=check.limit, unit=unit)


def rounded(value: float, up: bool) -> float:
    """To two significant figures, on the safe side.

    >>> rounded(1234, up=True), rounded(0.0678, up=False)
    (1300.0, 0.067)
    """
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{(math.ceil if up else math.floor)(round(value / step, 9)) * step:.3g}")


def _checks(judgement: Judgement) -> list[Check]:
    return [*(finding.check for finding in judgement.findings), *judgement.sums.checks]
