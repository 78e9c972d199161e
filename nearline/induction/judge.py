"""The engine's second step: a telecom network against the faults of a power network."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nearline.induction.cases import (
    ASYMMETRIC,
    DOUBLE_FAULT,
    EARTH_FAULT,
    Case,
    is_short_bridge,
    network_cases,
)
from nearline.induction.couple import PairCoupling
from nearline.induction.electric import electric_checks
from nearline.induction.exposure import Couplings, Exposure
from nearline.induction.grids import PowerNetwork, follows_grid
from nearline.induction.long_cables import long_cable_edges_m, long_cable_measure
from nearline.induction.search import Search
from nearline.induction.setting import Setting
from nearline.induction.states import Faults, bounded_faults, grid_faults, stated_faults
from nearline.induction.wire import Wire
from nearline.induction.worst import Worst, describe
from nearline.messages import say
from nearline.study.inputs.norm import lowest
from nearline.study.lines import PowerLine
from nearline.verdicts import Check, Verdict

# A bound that adds less than this to the line's own EMF is rounding.
_SAME_EMF = 1.001
# On a wire that cannot pass anyway, a bound over more spans than this says too little to repay its search.
_MOST_BOUNDED_SPANS = 20


@dataclass(frozen=True, eq=False)
class Finding:
    """One check of the whole wire, for the faults or the currents of one power line.

    `certain` is the worst state that is known to occur. `bound` is the worst that the study leaves
    possible, where that is more. It is not sought once the wire fails.
    """

    power: str
    check: Check
    certain: Worst | None = None
    bound: Worst | None = None

    @property
    def worst(self) -> Worst | None:
        """The state whose EMF the check shows."""
        return self.bound if self.bound and self.bound.volts == self.check.value else self.certain


@dataclass(frozen=True)
class Scope:
    """Which findings are wanted. An earth fault on a line not listed needs more than `least_share`."""

    listed: frozenset[int]
    least_share: float = 0.0
    # Whether the other lines may be left once a listed one fails.
    until_failing: bool = False
    # Whether a listed line's earth fault may be left out where it passes, and is not the worst.
    is_brief: bool = False


def worst_with_emf(findings: Iterable[Finding]) -> Finding | None:
    return max((found for found in findings if found.worst), key=lambda found: found.check.rank, default=None)


def strength(line: PowerLine, coupling: PairCoupling) -> float:
    """Roughly how many volts it induces."""
    currents = line.fault_currents
    return currents.largest_a * coupling.wires[0].sizes_ohm[0] if currents and coupling.wires else 0.0


def judge(
    wire: Wire, power: PowerNetwork, couplings: Couplings, setting: Setting, scope: Scope
) -> list[Finding]:
    """The checks for the faults of each listed power conductor, and of any other that is the worst of all."""
    judging, lines = _Judging(wire, power, couplings, setting), power.network.lines
    listed = sorted(scope.listed & {conductor for conductor, _ in couplings})
    cases, findings, least_share = [], [], scope.least_share
    for k in sorted(listed, key=judging.strength, reverse=True):
        for case in judging.cases(k):
            if scope.is_brief and judging.passes_below(k, case, least_share):
                continue
            cases.append((k, case))
            findings.append(judging.certain(k, case))
            if findings[-1].worst:
                least_share = min(max(least_share, findings[-1].check.share or 0), 1)
    fails = any(finding.check.verdict == Verdict.FAIL for finding in findings)
    cannot_pass = fails
    for n, (k, case) in enumerate(cases):
        findings[n] = judging.bounded(k, case, findings[n], cannot_pass)
        cannot_pass |= (findings[n].check.share or 0) > 1
    if not (fails and scope.until_failing):
        findings += judging.of_other_lines(set(listed), findings, scope.least_share)
    for line in (lines[k] for k in listed):
        if line.problem:
            findings.append(Finding(line.host or line.name, Check.unknown(EARTH_FAULT, line.problem)))
    electric = {pair: coupling.electric for pair, coupling in couplings.items() if coupling.electric}
    if electric:
        findings += [Finding(*found) for found in electric_checks(wire, power.network, electric, setting)]

    worst: dict[tuple[str, str], Finding] = {}
    for finding in sorted(findings, key=lambda finding: finding.check.rank):
        worst[finding.power, finding.check.case] = finding
    unchecked = {lines[k].name for k in listed if lines[k].host is None and not judging.cases(k)}
    unchecked -= {name for name, _ in worst}
    return [*worst.values(), *map(_not_required, sorted(unchecked))]


def _notably_above_v(volts: float, limit_v: float | None) -> float:
    """The least that is more than rounding, or else exceeds the limit."""
    return min(_SAME_EMF * volts, limit_v) if limit_v and volts <= limit_v else _SAME_EMF * volts


def _not_required(power: str) -> Finding:
    clause, reason = say("emf.rules_clause", number="2-2"), say("rules.not_required")
    return Finding(power, Check("not_required", None, None, "V", Verdict.PASS, clause, reason))


@dataclass(frozen=True, eq=False)
class _Judging:
    wire: Wire
    power: PowerNetwork
    couplings: Couplings
    setting: Setting
    _searches: dict[str, Search] = field(default_factory=dict)

    def strength(self, conductor: int) -> float:
        """The sooner a wire is found not to pass, the fewer bounds there are to seek."""
        line = self.power.network.lines[conductor]
        return sum(strength(line, coupling) for coupling in self._by_conductor[conductor].values())

    def cases(self, conductor: int) -> list[Case]:
        line = self.power.network.lines[conductor]
        if line.problem or is_short_bridge(line) or (line.host and not line.fault_currents):
            return []
        key = "cases", conductor, *(kind.limit_content for kind in self.wire.kinds)
        return self.power.network.known.recall(key, network_cases, line, self.wire.kinds, self.setting.norm)

    def passes_below(self, conductor: int, case: Case, share: float) -> bool:
        """Whether it is quick to show that an earth fault passes, with no more than this share."""
        limit = case.limit
        if case.name != EARTH_FAULT or not (share and case.currents and limit.value) or limit.lacking:
            return False
        search = self._all_lines(case.name)
        if self._is_on_grid(conductor, case):
            faults = grid_faults(self.power, conductor, self.setting.norm.current_factor)
            return not search.worst(faults, limit.value, share * limit.value)
        ceilings_v = map(search.ceiling_v, self._bounded_faults(conductor, case))
        return all(ceiling_v <= share * limit.value for ceiling_v in ceilings_v)

    def certain(self, conductor: int, case: Case) -> Finding:
        """With the currents of the grid, or else with those of the line alone."""
        line = self.power.network.lines[conductor]
        if case.currents is None:
            lacking = say("emf.needs_key", key="double_earth_fault_ka")
            reason = lacking if case.name == DOUBLE_FAULT else say("emf.no_fault_current")
            return Finding(line.host or line.name, Check.unknown(case.name, reason))
        found = self._certain_above(conductor, case, -1.0)
        assert found is not None
        return found

    def bounded(self, conductor: int, case: Case, finding: Finding, cannot_pass: bool) -> Finding:
        """The finding, with what the other lines of its network may add to a line's stated currents."""
        limit_v, certain = case.limit.value, finding.certain
        if certain is None or finding.check.verdict == Verdict.FAIL or self._is_on_grid(conductor, case):
            return finding
        may_add_both_ends = case.name == EARTH_FAULT and case.currents and not case.currents.together
        if len(self.power.network.graph.start) == 1 and not may_add_both_ends:
            return finding
        search, faults = self._all_lines(case.name), self._bounded_faults(conductor, case)
        if cannot_pass and limit_v and len(search.exposure.spans) > _MOST_BOUNDED_SPANS:
            check = replace(finding.check, verdict=Verdict.NOT_ASSESSED, reason=say("networks.unbounded"))
            return finding if max(map(search.ceiling_v, faults)) <= limit_v else replace(finding, check=check)
        more = search.worst(faults, limit_v, _notably_above_v(certain.volts, limit_v))
        return self._with_bound(finding, describe(more, case.is_fault)) if more else finding

    def of_other_lines(self, listed: set[int], findings: list[Finding], least_share: float) -> list[Finding]:
        """Those findings of the lines not listed that are worse than all so far."""
        shares: dict[str, float] = defaultdict(float)
        for finding in findings:
            shares[finding.check.case] = max(shares[finding.check.case], finding.check.share or 0)
        fails, found = max(shares.values(), default=0) > 1, []
        shares[EARTH_FAULT] = max(shares[EARTH_FAULT], least_share)
        ceilings_v = self._grid_ceilings_v(shares[EARTH_FAULT] * self._lowest_limit_v)
        always = set() if fails else {*self._by_conductor, *self._clearing_later()}
        # The sooner the worst is found, the more of the others its figure rules out.
        for k in sorted((always | ceilings_v.keys()) - listed, key=lambda k: (-ceilings_v.get(k, 0), k)):
            if k not in always and ceilings_v[k] <= shares[EARTH_FAULT] * self._lowest_limit_v:
                continue
            for case in self.cases(k):
                above_v = _notably_above_v(shares[case.name] * (case.limit.value or 0), case.limit.value)
                if worse := self._worse(k, case, above_v, fails):
                    found.append(worse)
                    shares[case.name] = max(shares[case.name], worse.check.share or 0)
        return found

    def _grid_ceilings_v(self, above_v: float) -> dict[int, float]:
        """A bound on the EMF of any fault on each line that follows the grid, where it exceeds this."""
        if not self.power.grid:
            return {}
        network = self.power.network
        span_v = self._all_lines(EARTH_FAULT).exposure.grid_ceilings_v(self.power)
        span_v[self.power.has_end_effect] = math.inf
        found: dict[int, float] = {}
        spans = np.flatnonzero(~(span_v <= above_v))
        for k, volts in zip(network.graph.conductor[spans].tolist(), span_v[spans].tolist(), strict=True):
            if k in network.lines and follows_grid(network.lines[k]):
                found[k] = max(volts, found.get(k, 0.0))
        return found

    def _clearing_later(self) -> list[int]:
        """With stated currents, a distant fault is as one on a line that couples, unless it lasts longer."""
        lines = self.power.network.lines
        soonest_s = min(lines[k].spec.clearing_time_s or math.inf for k in self._by_conductor)
        return [k for seconds, own in self.power.stated_by_time.items() if seconds > soonest_s for k in own]

    def _worse(self, conductor: int, case: Case, above_v: float, wire_fails: bool) -> Finding | None:
        if self._is_on_grid(conductor, case):
            return self._certain_above(conductor, case, above_v)
        if case.currents is None:
            return None
        if not self._all_lines(case.name).worst(
            self._bounded_faults(conductor, case), case.limit.value, above_v
        ):
            return None
        return self.bounded(conductor, case, self.certain(conductor, case), wire_fails)

    def _certain_above(self, conductor: int, case: Case, above_v: float) -> Finding | None:
        if self._is_on_grid(conductor, case):
            search = self._all_lines(case.name)
            faults = grid_faults(self.power, conductor, self.setting.norm.current_factor)
        else:
            is_alone = len(self._by_conductor) == 1 or conductor not in self._by_conductor
            search = (
                self._all_lines(case.name)
                if is_alone
                else self._search(self._by_conductor[conductor], case.name)
            )
            faults = [stated_faults(self.power.network, conductor, case)]
        if not (best := search.worst(faults, case.limit.value, above_v)):
            return None
        certain = describe(best, case.is_fault)
        return Finding(certain.power, Check.against(case.name, certain.volts, case.limit), certain)

    def _with_bound(self, finding: Finding, bound: Worst) -> Finding:
        network, check = self.power.network, replace(finding.check, value=bound.volts)
        if check.limit is not None and not bound.volts <= check.limit:
            key = "emf.both_ends" if len(network.named) == 1 and not network.doubts else "networks.bound"
            reason = say(key, alone=finding.check.value, emf=bound.volts)
            check = replace(check, verdict=Verdict.NOT_ASSESSED, reason=reason)
        return replace(finding, check=check, bound=bound)

    def _is_on_grid(self, conductor: int, case: Case) -> bool:
        return case.name == EARTH_FAULT and follows_grid(self.power.network.lines[conductor])

    def _bounded_faults(self, conductor: int, case: Case) -> list[Faults]:
        return bounded_faults(self.power.at_most, conductor, case, self.setting.norm.current_factor)

    @cached_property
    def _lowest_limit_v(self) -> float:
        """For an earth fault that lasts however long."""
        return (
            lowest(self.setting.norm.limit(EARTH_FAULT, line.spec, None) for line in self.wire.kinds).value
            or 0.0
        )

    @cached_property
    def _by_conductor(self) -> dict[int, Couplings]:
        found: dict[int, dict] = defaultdict(dict)
        for pair, coupling in self.couplings.items():
            found[pair[0]][pair] = coupling
        return dict(found)

    def _all_lines(self, case: str) -> Search:
        case = ASYMMETRIC if case == ASYMMETRIC else EARTH_FAULT
        if case not in self._searches:
            self._searches[case] = self._search(self.couplings, case)
        return self._searches[case]

    def _search(self, couplings: Couplings, case: str) -> Search:
        long_edges_m = long_cable_edges_m(self.wire, self.setting.frequency_hz) if case == ASYMMETRIC else ()
        exposure = Exposure(self.wire, self.power.network, couplings, self.setting, long_edges_m)
        if long_edges_m:
            return Search(exposure, long_cable_measure(exposure.cut, self.setting.frequency_hz))
        return Search(exposure)
