"""Wires judged against the power networks that reach them: each judgement once, and on any worker."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from nearline.induction.cases import ASYMMETRIC
from nearline.induction.exposure import Couplings
from nearline.induction.grids import PowerNetwork
from nearline.induction.judge import Finding, Scope, judge, strength
from nearline.induction.judgement import Judgement
from nearline.induction.memory import Memory
from nearline.induction.setting import Setting
from nearline.induction.sums import judge_operation, with_asymmetry
from nearline.induction.wire import Wire
from nearline.induction.workers import Workers, on_this_machine
from nearline.study.scene import Progress
from nearline.verdicts import Check, Verdict

# Fewer couplings are judged sooner than they are sent to a cluster.
_FEWEST_SENT_COUPLINGS = 300

# The numbers of a wire and of a power network among those that are shared, and `judge`'s other arguments.
_Job = tuple[int, int, Couplings, Scope]


@dataclass(frozen=True, eq=False)
class Source:
    """A power network that reaches a wire. `keys` are those of the couplings."""

    wire: Wire
    power: PowerNetwork
    couplings: Couplings
    keys: frozenset[tuple]
    scope: Scope

    @cached_property
    def key(self) -> tuple:
        contents = self.wire.content, self.power.network.content
        return "judged", contents, self.keys, self.scope

    def scoped(self, **changes: Any) -> "Source":
        return replace(self, scope=replace(self.scope, **changes))

    @property
    def strength(self) -> float:
        lines = self.power.network.lines
        return sum(strength(lines[k], coupling) for (k, _), coupling in self.couplings.items())


@dataclass(frozen=True, eq=False)
class Judges:
    setting: Setting
    memory: Memory
    workers: Workers
    progress: Progress

    def judgements(self, wires: dict[Wire, list[Source]]) -> list[Judgement]:
        """A wire's strongest source comes first. What that gives rules out most faults of the others."""
        leading = [max(sources, key=lambda own: own.strength) for sources in wires.values() if sources]
        self._judge(leading)
        others = {}
        for first in leading:
            least_share = _rounded_share(self.memory[first.key])
            others[first.wire] = [
                own if own is first else own.scoped(least_share=least_share) for own in wires[first.wire]
            ]
        self._judge([source for sources in others.values() for source in sources])
        return [self._judgement(wire, others.get(wire, [])) for wire in wires]

    def failing(self, wire: Wire, sources: list[Source], lines: Collection[str]) -> Judgement | None:
        """By the faults on these power lines alone, if the wire fails by them."""
        tried = []
        for source in sources:
            if own := frozenset(k for k, line in source.power.network.lines.items() if line.name in lines):
                tried.append(source.scoped(listed=own, until_failing=True))
        self._judge(tried)
        findings = [finding for source in tried for finding in self.memory[source.key]]
        fails = any(finding.check.verdict == Verdict.FAIL for finding in findings)
        return self._with_sums(wire, sources, findings) if fails else None

    def _judge(self, sources: Sequence[Source]) -> None:
        new = list({source.key: source for source in sources if source.key not in self.memory}.values())
        if not new:
            return
        # The longest jobs first, so that no worker is left alone with one at the end.
        new.sort(key=lambda source: -len(source.couplings))
        wires: dict[Wire, int] = defaultdict(lambda: len(wires))
        powers: dict[PowerNetwork, int] = defaultdict(lambda: len(powers))
        jobs: list[_Job] = [
            (
                wires[own.wire],
                powers[own.power],
                own.couplings,
                own.scope,
            )
            for own in new
        ]
        is_few = sum(len(source.couplings) for source in new) < _FEWEST_SENT_COUPLINGS
        workers = on_this_machine if is_few else self.workers
        found = workers(_judge_job, (self.setting, list(wires), list(powers)), jobs)
        for done, (source, findings) in enumerate(zip(new, found, strict=True), start=1):
            self.memory.keep(source.key, findings)
            self.progress("Networks", done, len(new))

    def _judgement(self, wire: Wire, sources: list[Source]) -> Judgement:
        return self._with_sums(wire, sources, [found for own in sources for found in self.memory[own.key]])

    def _with_sums(self, wire: Wire, sources: list[Source], findings: list[Finding]) -> Judgement:
        standing = {
            (source.power.network.lines[k].name, victim): coupling.standing
            for source in sources
            for (k, victim), coupling in source.couplings.items()
            if coupling.standing
        }
        key = "sums", wire.content, tuple((own.power.network.content, own.keys) for own in sources)
        sums = self.memory.recall(key, judge_operation, wire, standing, self.setting)
        asymmetric = [finding for finding in findings if finding.check.case == ASYMMETRIC]
        lasting = [_lasting_asymmetry(source.power, asymmetric) for source in sources if asymmetric]
        sums = with_asymmetry(sums, [check for check in lasting if check])
        return Judgement(wire, tuple((own.power, own.couplings) for own in sources), tuple(findings), sums)


def _rounded_share(findings: list[Finding]) -> float:
    """The highest share of any EMF, up to 1. It is rounded down, so that an edit seldom changes it."""
    share = max((finding.check.share or 0 for finding in findings if finding.worst), default=0)
    return 2.0 ** math.floor(math.log2(min(share, 1))) if share > 0 else 0.0


def _lasting_asymmetry(power: PowerNetwork, asymmetric: list[Finding]) -> Check | None:
    """The worst of a network's lines that are asymmetric in normal operation."""
    lasting = {line.name for line in power.network.named if line.spec.asymmetric_duration_h is None}
    checks = [finding.check for finding in asymmetric if finding.power in lasting]
    return max(checks, key=lambda check: check.value or 0, default=None)


def _judge_job(shared: tuple[Setting, list[Wire], list[PowerNetwork]], job: _Job) -> list[Finding]:
    setting, wires, powers = shared
    wire, power, couplings, scope = job
    return judge(wires[wire], powers[power], couplings, setting, scope)
