"""The power networks that reach a wire, and the lines in them whose earth faults a design must hold for."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.induction.cases import EARTH_FAULT, Case, is_short_bridge, network_cases
from nearline.induction.exposure import Couplings, Exposure
from nearline.induction.grids import PowerNetwork, follows_grid
from nearline.induction.judgement import Judgement
from nearline.induction.setting import Setting
from nearline.induction.states import Faults, bounded_faults
from nearline.induction.wire import Wire
from nearline.physics.constants import Array
from nearline.physics.coupling import FaultCurrents
from nearline.protection.fault_emfs import felt_faults, felt_spans
from nearline.study.inputs.norm import lowest
from nearline.study.lines import PowerLine
from nearline.verdicts import Limit

# A fault that cannot gather this share of its limit on the whole wire asks nothing of the arresters.
HARMLESS_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Limits:
    """Those of tables 2-1 and 2-4, for one clearing time."""

    unprotected: Limit
    protected: Limit

    @property
    def volts(self) -> float:
        """Where arresters have no limit, the voltages are still drawn, against that of table 2-1."""
        return self.protected.value or self.unprotected.value or np.inf


@dataclass(frozen=True, eq=False)
class Faulted:
    """A power conductor whose earth faults count, and its influencing currents."""

    conductor: int
    line: PowerLine
    currents: FaultCurrents
    limits: Limits

    @property
    def name(self) -> str:
        return self.line.host or self.line.name

    @property
    def limit_v(self) -> float:
        return self.limits.volts


@dataclass(frozen=True, eq=False)
class Source:
    """One power network that reaches the wire."""

    power: PowerNetwork
    exposure: Exposure

    @cached_property
    def limits(self) -> list[Limits]:
        """Of the lines whose faults count."""
        on_grid = [self._limits[time_s] for time_s, follows in _faultable(self.power) if follows]
        return list(dict.fromkeys([*on_grid, *map(self._limits_of, self._stated)]))

    def faults(self, only: set[int] | None = None) -> Iterator[tuple[Faulted, Faults]]:
        """Those that could matter to the wire, span by span; on these conductors if they are given."""
        graph, exposure = self.power.network.graph, self.exposure
        factor = exposure.setting.norm.current_factor
        felt = felt_spans(self.power, exposure, HARMLESS_SHARE * self._lowest_limit_v)
        lines = self.power.network.lines
        on_grid = {k for k in graph.conductor[list(felt)].tolist() if k in lines and follows_grid(lines[k])}
        conductors = {*self._stated, *(k for k in on_grid if _is_faultable(lines[k]))}
        for k in sorted(conductors if only is None else conductors & only):
            currents = lines[k].fault_currents
            assert currents is not None
            own = Faulted(k, lines[k], currents.scaled(factor), self._limits_of(k))
            least_v = HARMLESS_SHARE * own.limit_v
            if k in on_grid:
                yield from ((own, faults) for faults in felt_faults(self.power, k, factor, felt, least_v))
                continue
            # A bound takes in the line's own stated currents, with each end's alone and both together.
            case = Case(EARTH_FAULT, own.currents, own.limits.unprotected, True)
            for faults in bounded_faults(self.power.at_most, k, case, factor):
                if faults.most_a is None or 2 * faults.most_a[exposure.spans] @ exposure.sizes_ohm > least_v:
                    yield own, faults

    @cached_property
    def shares_per_ohm(self) -> Array:
        """For each span of the exposure: its line's largest influencing current, over the limit."""
        lines, factor = self.power.network.lines, self.exposure.setting.norm.current_factor

        def share(k: int) -> float:
            currents = lines[k].fault_currents
            limit_v = self._limits_of(k).volts if _is_faultable(lines[k]) else self._lowest_limit_v
            return factor * currents.largest_a / limit_v if currents else 0.0

        return np.array([share(k) for k in self.power.network.graph.conductor[self.exposure.spans].tolist()])

    @cached_property
    def gathered(self) -> tuple[Array, Array]:
        """Places on the one chainage, and a bound on the share that all its lines induce up to each."""
        profiles = self.exposure.profiles.values()
        edges_m = np.concatenate([own.edges_m for own in profiles])
        shares = np.concatenate(
            [k * own.size_ohm for k, own in zip(self.shares_per_ohm, profiles, strict=True)]
        )
        # Each profile starts from nothing, so the step from one to the next is no gain.
        gains, lengths_m = np.diff(shares).clip(0), np.diff(edges_m)
        per_m = np.divide(gains, lengths_m, out=np.zeros(len(gains)), where=lengths_m > 0)
        order = np.argsort(edges_m, kind="stable")
        all_per_m = np.diff(per_m, prepend=0, append=0)[order].cumsum().clip(0)
        return edges_m[order], np.append(0, (all_per_m[:-1] * np.diff(edges_m[order])).cumsum())

    @cached_property
    def _limits(self) -> dict[float | None, Limits]:
        """By clearing time."""
        norm, kinds, found = self.exposure.setting.norm, self.exposure.wire.kinds, {}
        for (time_s, _), conductors in _faultable(self.power).items():
            cases = network_cases(self.power.network.lines[conductors[0]], kinds, norm)
            limits = [norm.limit("protected", kind.spec, time_s) for kind in kinds]
            protected = next((limit for limit in limits if limit.value is None), None) or lowest(limits)
            found[time_s] = Limits(next(case.limit for case in cases if case.name == EARTH_FAULT), protected)
        return found

    def _limits_of(self, conductor: int) -> Limits:
        return self._limits[self.power.network.lines[conductor].spec.clearing_time_s]

    @cached_property
    def _lowest_limit_v(self) -> float:
        return min((own.volts for own in self.limits), default=np.inf)

    @cached_property
    def _stated(self) -> list[int]:
        """Beyond the coupled lines, stated currents add no new state, but may bring a lower limit."""
        lines = self.power.network.lines
        coupled = [k for k in self.exposure.by_conductor if _is_faultable(lines[k])]
        highest_v = max((self._limits_of(k).volts for k in coupled), default=0)
        found = {k for k in coupled if not follows_grid(lines[k])}
        for (time_s, follows), conductors in _faultable(self.power).items():
            if not follows and self._limits[time_s].volts < highest_v:
                found.update(conductors)
        return sorted(found)


def _is_faultable(line: PowerLine) -> bool:
    if line.problem or is_short_bridge(line):
        return False
    # Clauses 2-1 and 2-3.
    has_earth_faults = line.spec.neutral == "earthed" or bool(line.spec.asymmetric_current_a)
    return has_earth_faults and line.fault_currents is not None


def _faultable(power: PowerNetwork) -> dict[tuple[float | None, bool], list[int]]:
    """Its conductors, by their clearing times and by whether they follow the grid."""
    return power.network.known.recall(("faultable",), _grouped, power.network.lines)


def _grouped(lines: dict[int, PowerLine]) -> dict[tuple[float | None, bool], list[int]]:
    found = defaultdict(list)
    for k, line in lines.items():
        if _is_faultable(line):
            found[line.spec.clearing_time_s, follows_grid(line)].append(k)
    return dict(found)


def sources_of(closed: Judgement, parts: Sequence[Judgement], setting: Setting) -> list[Source]:
    """The power networks with their doubtful links closed, and those of the wire's `parts` with them open.

    Closing links only widens a bound, so the open networks count only where busbars give the currents.
    """
    wire, victims = closed.wire, {line.name: k for k, line in closed.wire.lines.items()}
    found: dict[bytes, tuple[PowerNetwork, Couplings]] = {
        power.network.content: (power, couplings) for power, couplings in closed.sources
    }
    grids = [power.network.names for power, _ in closed.sources if power.grid]
    opened: dict[PowerNetwork, dict] = defaultdict(dict)
    for judgement in parts:
        for power, couplings in judgement.sources:
            if any(not power.network.names.isdisjoint(names) for names in grids):
                for (source, victim), coupling in couplings.items():
                    opened[power][source, victims[judgement.wire.lines[victim].name]] = coupling
    for power, couplings in opened.items():
        found.setdefault(power.network.content, (power, couplings))
    sources = [Source(power, Exposure(wire, power.network, own, setting)) for power, own in found.values()]
    return [source for source in sources if source.limits and source.exposure.by_conductor]


def gathered_by(sources: Iterable[Source], wire: Wire) -> tuple[Array, Array]:
    """Places along the wire's one chainage, and a bound on the EMF up to each, as a share of the limit."""
    each = [source.gathered for source in sources]
    along_m = np.unique(np.concatenate([wire.bounds_m, *(edges_m for edges_m, _ in each)]).round(1))
    steps = np.zeros(len(along_m) - 1)
    for edges_m, shares in each:
        first, last = max(along_m.searchsorted(edges_m[0]) - 1, 0), along_m.searchsorted(edges_m[-1])
        reached = steps[first : last + 1]
        np.maximum(reached, np.diff(np.interp(along_m[first : last + 2], edges_m, shares)), out=reached)
    return along_m, np.append(0, steps.cumsum())
