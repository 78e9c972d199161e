"""A scene assessed: its pairs chosen and coupled, and each of its telecom networks judged."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from nearline.geo.neighbours import Chunks
from nearline.induction import selection
from nearline.induction.cases import emf_cases
from nearline.induction.couple import PairCoupling, Wanted, batches, couple_all
from nearline.induction.doubts import Doubt, find_doubts
from nearline.induction.grids import PowerNetwork
from nearline.induction.judge import Finding, Scope
from nearline.induction.judgement import Judgement, Outcome
from nearline.induction.judging import Judges, Source
from nearline.induction.memory import Memory
from nearline.induction.pair import Pair, own_shares
from nearline.induction.setting import Setting
from nearline.induction.systems import PowerSystem, TelecomSystem, power_system, telecom_system
from nearline.induction.wire import Wire
from nearline.induction.workers import Workers, on_this_machine
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.scene import Scene
from nearline.verdicts import Verdict

# A power conductor's name and a telecom conductor's.
Names = tuple[str, str]

_MANY_PAIRS = 300


@dataclass(frozen=True, eq=False)
class Assessment:
    """Network number k is `outcomes[k - 1]`. Pairs and doubts come worst first."""

    power: PowerSystem
    telecom: TelecomSystem
    outcomes: list[Outcome]
    pairs: list[Pair]
    doubts: list[Doubt]

    @property
    def verdict(self) -> Verdict:
        return Verdict.worst(outcome.check.verdict for outcome in self.outcomes)

    def outcome_of(self, telecom: str) -> Outcome:
        return next(outcome for outcome in self.outcomes if telecom in outcome.wire.names)


@dataclass(frozen=True, eq=False)
class Engine:
    """It remembers by content, so a scene that differs by one route costs only what that route touches."""

    setting: Setting
    workers: Workers = on_this_machine
    memory: Memory = field(default_factory=Memory)

    def systems(self, scene: Scene) -> tuple[PowerSystem, TelecomSystem]:
        return power_system(scene, self.setting, self.memory), telecom_system(scene, self.memory)

    def outcomes(self, scene: Scene, brief: bool = False) -> list[Outcome]:
        """The verdicts alone, as `assess` gives them. It forgets nothing, and so suits many small trials.

        If `brief`, a finding that passes may be missing unless it is its wire's worst.
        """
        return _Round(self, scene, *self.systems(scene), brief).outcomes()

    def assess(self, scene: Scene) -> Assessment:
        self.memory.next_round()
        work = _Round(self, scene, *self.systems(scene))
        outcomes = work.outcomes()
        doubts = find_doubts(outcomes, work.power.layout, work.telecom.layout, work.judged)
        return Assessment(work.power, work.telecom, outcomes, work.pairs(outcomes), doubts)


@dataclass(frozen=True, eq=False)
class _Round:
    engine: Engine
    scene: Scene
    power: PowerSystem
    telecom: TelecomSystem
    is_brief: bool = False
    listed: set[Names] = field(default_factory=set)
    # By the telecom conductor's name, then by the power conductor's: the coupling's key, and the coupling.
    coupled: dict[str, dict[str, tuple[tuple, PairCoupling]]] = field(
        default_factory=lambda: defaultdict(dict)
    )

    def outcomes(self) -> list[Outcome]:
        bounds = self._bounds()
        self.listed.update(self._listed(bounds))
        summed = [names for names, share in bounds.items() if share >= selection.SUMMED_SHARE]
        self._couple([*sorted(self.listed), *summed])
        outcomes = self._judge_all()
        # What was left out may add up to a wire's margin, and is then computed after all.
        left_out: dict[Wire, dict[Names, float]] = defaultdict(dict)
        for (power, telecom), share in bounds.items():
            if power not in self.coupled[telecom]:
                left_out[self.telecom.closed_wire_of[telecom]][power, telecom] = share
        more = [
            names
            for outcome in outcomes
            if outcome.check.verdict == Verdict.PASS
            and outcome.closed.share + sum(left_out[outcome.closed.wire].values()) > 1
            for names in left_out[outcome.closed.wire]
        ]
        if not more:
            return outcomes
        self._couple(more)
        return self._judge_all()

    def judged(self, wire: Wire, closed: bool) -> Judgement:
        """With the power lines' doubtful links closed or not."""
        return self._judge([wire], closed)[0]

    def pairs(self, outcomes: list[Outcome]) -> list[Pair]:
        power = {line.name: line for line in self.power.lines if line.host is None}
        by_telecom = defaultdict(list)
        for name, telecom in sorted(self.listed):
            by_telecom[telecom].append(name)
        pairs = []
        for number, outcome in enumerate(outcomes, start=1):
            findings = defaultdict(list)
            for finding in outcome.settled.findings:
                findings[finding.power].append(finding)
            chosen = [(name, line) for line in outcome.wire.named for name in by_telecom[line.name]]
            # The worst fault may lie on a distant line, which acts through those that feed it.
            if (worst := outcome.settled.finding) and all(name != worst.power for name, _ in chosen):
                chosen.append((worst.power, outcome.wire.named[0]))
                self._couple([(worst.power, outcome.wire.named[0].name)])
            pairs += [self._pair(power[name], line, number, findings[name]) for name, line in chosen]
        return sorted(
            pairs, key=lambda pair: (pair.check.rank, pair.emf.volts if pair.emf else 0), reverse=True
        )

    def _pair(self, power: PowerLine, telecom: TelecomLine, number: int, findings: list[Finding]) -> Pair:
        key, coupling = self.coupled[telecom.name][power.name]
        key = "own", key, power.fault_currents and power.fault_currents.content
        emfs = self.engine.memory.recall(key, own_shares, power, telecom, coupling, self.engine.setting)
        return Pair(power, telecom, number, coupling, tuple(findings), emfs)

    def _bounds(self) -> dict[Names, float]:
        """A bound on the share of the limit that each pair gives, for those where it could count."""
        strongest, telecom = self.power.strongest, self.telecom
        if len(self.scene.power) * len(self.scene.telecom) <= selection.SMALL_STUDY_PAIRS:
            return {(power, name): math.inf for power in strongest for name in telecom.conductors}
        memory, setting, bounds = self.engine.memory, self.engine.setting, {}
        victims = memory.recall(("victims", telecom.content), selection.Victims.of, telecom.closed)
        lines, make = list(strongest.values()), victims.make

        def source(line: PowerLine) -> selection.Source:
            key = "source", line.content, line.problem, _largest_a(line), make
            return memory.recall(key, selection.Source.of, line, victims, setting)

        sources = memory.recall(
            ("sources", self.power, make), lambda: selection.Sources(list(map(source, lines)))
        )
        for k in sources.near(victims, setting):
            line, key = lines[k], ("bounds", sources.each[k], telecom.content)
            found = memory.recall(key, selection.bounds_on, sources.each[k], victims, setting)
            for name, share in found.items():
                adds_up = line.name in self.power.linked_names or len(telecom.closed_wire_of[name].lines) > 1
                if adds_up or share >= selection.LISTED_SHARE:
                    bounds[line.name, name] = share
        return bounds

    def _listed(self, bounds: dict[Names, float]) -> set[Names]:
        """Each telecom line keeps its nearest power line at least."""
        strongest, conductors = self.power.strongest, self.telecom.conductors
        listed = {
            (strongest[power].host or power, telecom)
            for (power, telecom), share in bounds.items()
            if share >= selection.LISTED_SHARE and conductors[telecom].host is None
        }
        paired = {telecom for _, telecom in listed}
        for line in self.scene.telecom:
            if line.name not in paired:
                names, chunks = self.power.named_chunks
                listed.add((names[chunks.nearest(Chunks.of([line.route]))[0]], line.name))
        return listed

    def _couple(self, wanted: Iterable[Names]) -> None:
        memory, setting = self.engine.memory, self.engine.setting
        keys = {}
        jobs: dict[tuple, Wanted] = {}
        for names in wanted:
            power, telecom = self.power.strongest[names[0]], self.telecom.conductors[names[1]]
            kinds = "ohm_at_limit", power.content, _largest_a(power), telecom.limit_content
            ohm_at_limit = memory.recall(kinds, _ohm_at_limit, power, telecom, setting)
            bare = telecom.unscreened
            keys[names] = key = "coupling", power.content, bool(power.problem), bare.content, ohm_at_limit
            if key not in memory:
                jobs[key] = power, bare, ohm_at_limit
        found = chain.from_iterable(self.engine.workers(couple_all, setting, batches(list(jobs.values()))))
        for done, (key, coupling) in enumerate(zip(jobs, found, strict=True), start=1):
            memory.keep(key, coupling)
            self.scene.progress("Coupling", done, len(jobs))
        for (source, victim), key in keys.items():
            factor = self.telecom.conductors[victim].spec.screening_factor
            screened = key, factor
            self.coupled[victim][source] = screened, memory.recall(screened, memory[key].scaled, factor)

    def _judge_all(self) -> list[Outcome]:
        opened = self._judge(self.telecom.opened, closed=False)
        # A large wire that fails already will fail with the links closed too, and by the same line.
        worst_lines = defaultdict(set)
        for judgement in opened:
            wire = self.telecom.closed_wire_of[judgement.wire.named[0].name]
            is_large = sum(len(self.coupled[name]) for name in wire.names) > _MANY_PAIRS
            if is_large and judgement.finding and judgement.finding.check.verdict == Verdict.FAIL:
                worst_lines[wire].add(judgement.finding.power)
        closed = {
            wire: found
            for wire, names in worst_lines.items()
            if (found := self._judges.failing(wire, self._sources(wire, closed=True), names))
        }
        others = [wire for wire in self.telecom.closed if wire not in closed]
        closed |= zip(others, self._judge(others, closed=True), strict=True)
        closed = {wire: self._or_mixed(found) for wire, found in closed.items()}
        return [
            Outcome(found, closed[self.telecom.closed_wire_of[found.wire.named[0].name]]) for found in opened
        ]

    def _or_mixed(self, closed: Judgement) -> Judgement:
        """A link that closes a grid's ring may lower the EMF, and so hide what the wire's own links add."""
        may_hide = any(power.grid and power.network.doubts for power, _ in closed.sources)
        if not (may_hide and closed.wire.doubts and closed.check.verdict == Verdict.PASS):
            return closed
        mixed = self.judged(closed.wire, closed=False)
        return closed if mixed.check.verdict == Verdict.PASS else mixed

    def _judge(self, wires: list[Wire], closed: bool) -> list[Judgement]:
        return self._judges.judgements({wire: self._sources(wire, closed) for wire in wires})

    @property
    def _judges(self) -> Judges:
        return Judges(self.engine.setting, self.engine.memory, self.engine.workers, self.scene.progress)

    def _sources(self, wire: Wire, closed: bool) -> list[Source]:
        couplings: dict[PowerNetwork, dict[tuple[int, int], PairCoupling]] = defaultdict(dict)
        keys, listed = defaultdict(set), defaultdict(set)
        for victim, line in wire.lines.items():
            for name, (key, coupling) in self.coupled[line.name].items():
                if place := self.power.place_of(name, closed):
                    power, source = place
                    couplings[power][source, victim] = coupling
                    keys[power].add(key)
                    if (name, line.host or line.name) in self.listed:
                        listed[power].add(source)
        return [
            Source(
                wire,
                power,
                found,
                frozenset(keys[power]),
                Scope(frozenset(listed[power]), is_brief=self.is_brief),
            )
            for power, found in couplings.items()
        ]


def _largest_a(line: PowerLine) -> float | None:
    return line.fault_currents.largest_a if line.fault_currents else None


def _ohm_at_limit(power: PowerLine, telecom: TelecomLine, setting: Setting) -> float:
    cases = emf_cases(power, telecom.spec, setting.norm)
    return min((case.ohm_at_limit for case in cases), default=math.inf)
