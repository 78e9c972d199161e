"""Where along a telecom network its limits are used up, read from the tables that judged it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np

from nearline.induction.cases import EARTH_FAULT, LOWEST_LIMIT_V, Case, network_cases
from nearline.induction.electric import ELECTRIC_CASES
from nearline.induction.exposure import Couplings, Exposure
from nearline.induction.grids import PowerNetwork, follows_grid
from nearline.induction.judgement import Judgement
from nearline.induction.setting import Setting
from nearline.induction.states import Faults, GridFaults, bounded_faults, stated_faults
from nearline.induction.wire import CutWire, Wire
from nearline.physics.constants import Array
from nearline.physics.coupling import resampled
from nearline.physics.division import Loads, as_real
from nearline.protection.fault_emfs import Currents, felt_faults, felt_spans, felt_states
from nearline.study.lines import PowerLine, TelecomLine

# A state that gathers less than this share of its limit on the whole wire decides nothing.
_FAINT_SHARE = 0.4
_FAULT_PLACES, _FEWEST_FAULT_PLACES = 48, 8
# With more states times stretches than this, each stretch is taken at the most that any state gives it.
_MOST_CELLS = 500_000
# Faults whose bound would raise those stretches by less than this in all are then taken at that bound.
_UNSEEN_SHARE = 0.005
_MOST_EDGES = 3000
_SHORTEST_STRETCH_M = 1e-9


@dataclass(frozen=True, eq=False)
class Reach:
    """The most that one power line alone can give each stretch of a telecom line, in shares of the limit."""

    power: PowerLine
    telecom: TelecomLine
    edges_m: Array
    shares: Array
    is_electric: bool = False


def reaches(judgement: Judgement, setting: Setting) -> list[Reach]:
    """Quick even for a very large network, but blind to signs and to how lines share a fault."""
    found, wire, kinds = [], judgement.wire, judgement.wire.kinds
    for power, couplings in judgement.sources:
        per_ohm = {}
        for (source, victim), coupling in couplings.items():
            line, telecom = power.network.lines[source], wire.lines[victim]
            if source not in per_ohm:
                cases = _known(network_cases(line, kinds, setting.norm))
                per_ohm[source] = max((1 / case.ohm_at_limit for case in cases), default=0)
            if coupling.wires:
                table = max(coupling.wires, key=lambda coupled: coupled.sizes_ohm[0]).table
                shares = per_ohm[source] * np.abs(table.ohms).sum(axis=0)
                found.append(Reach(line, telecom, table.telecom_edges_m, shares))
    return found + _sums(judgement)


def parts_needed(every: list[Reach]) -> float:
    """About how many times the limit the wire gathers, if each stretch meets its own worst fault."""
    by_line = defaultdict(list)
    for reach in every:
        by_line[reach.telecom].append(reach)
    total = 0.0
    for own in by_line.values():
        edges_m = np.unique(np.concatenate([reach.edges_m for reach in own]))
        most_per_m = np.zeros(len(edges_m) - 1)
        for reach in own:
            first = edges_m.searchsorted(reach.edges_m)
            per_m = reach.shares / np.maximum(reach.edges_m[1:] - reach.edges_m[:-1], _SHORTEST_STRETCH_M)
            covered = most_per_m[first[0] : first[-1]]
            np.maximum(covered, per_m.repeat(first[1:] - first[:-1]), out=covered)
        total += float(most_per_m @ np.diff(edges_m))
    return total


def loads(judgement: Judgement, setting: Setting) -> tuple[CutWire, Loads]:
    """Every state that the engine tries, known or within its bound, on one set of stretches."""
    wire, sums = judgement.wire, _sums(judgement)
    number = {line: k for k, line in wire.lines.items()}
    exposures = {power: _exposure(wire, power, found, setting) for power, found in judgement.sources}
    edges = [(k, own.cut.chainage_m(k)) for own in exposures.values() for k in wire.lines]
    cut = CutWire.of(wire, edges + [(number[reach.telecom], reach.edges_m) for reach in sums])

    summed = np.zeros((1, len(cut)))
    for reach in sums:
        k = number[reach.telecom]
        summed[0, cut.columns(k)] += _spread(reach, cut.chainage_m(k))
    signed, unsigned = [0 * summed], [summed]
    envelope, cells = summed[0], 0
    for power, exposure in exposures.items():
        own_m, most = exposure.cut.edges_m, np.zeros(len(exposure.cut))
        sizes_ohm = _sizes_ohm(exposure)
        for faults, limit_v in _every_fault(power, exposure):
            if cells > _MOST_CELLS and (most_a := faults.most_a) is not None:
                raised = np.maximum(most, most_a[exposure.spans] @ sizes_ohm / limit_v)
                if (raised - most).sum() < _UNSEEN_SHARE:
                    most = raised
                    continue
            for emf, slack in _states(faults, exposure, limit_v):
                most = np.maximum(most, (np.abs(emf) + slack).max(axis=0))
                cells += len(emf) * len(cut)
                if cells <= _MOST_CELLS:
                    views = as_real(resampled(emf.astype(complex), own_m, cut.edges_m))
                    signed += views
                    unsigned += [resampled(slack.astype(complex), own_m, cut.edges_m).real] * len(views)
        envelope = np.maximum(envelope, resampled(most[None].astype(complex), own_m, cut.edges_m)[0].real)
    if cells > _MOST_CELLS:
        signed, unsigned = [0 * summed], [envelope[None]]
    return cut, Loads(*(np.ascontiguousarray(np.vstack(rows).T) for rows in (signed, unsigned)))


def _exposure(wire: Wire, power: PowerNetwork, couplings: Couplings, setting: Setting) -> Exposure:
    """Short parts need finer stretches than the engine keeps for a long wire."""
    edges = [(k, found.wires[0].table.telecom_edges_m) for (_, k), found in couplings.items() if found.wires]
    is_few = sum(len(edges_m) for _, edges_m in edges) <= _MOST_EDGES
    return Exposure(wire, power.network, couplings, setting, tuple(edges) if is_few else ())


def _sizes_ohm(exposure: Exposure) -> Array:
    """A bound on the coupling of each span (rows), or of any part of it, with each stretch."""
    edges_m = exposure.cut.edges_m
    running = [np.interp(edges_m, own.edges_m, own.size_ohm) for own in exposure.profiles.values()]
    return np.diff(np.reshape(running, (-1, len(edges_m))))


def _every_fault(power: PowerNetwork, exposure: Exposure) -> Iterator[tuple[Faults, float]]:
    """Each with its limit. Those of the lines that couple most come first."""
    norm, kinds, lines = exposure.setting.norm, exposure.wire.kinds, power.network.lines
    lowest_v = min(norm.limit(EARTH_FAULT, kind.spec, None).value or LOWEST_LIMIT_V for kind in kinds)
    felt = felt_spans(power, exposure, _FAINT_SHARE * lowest_v)
    ranked = [*exposure.spans[np.argsort(-exposure.sizes_ohm)], *felt]
    for k in dict.fromkeys(power.network.graph.conductor[ranked].tolist()):
        for case in (
            _known(network_cases(lines[k], kinds, norm)) if k in lines and not lines[k].problem else ()
        ):
            limit_v, found = case.limit.value or np.inf, []
            if case.name == EARTH_FAULT and follows_grid(lines[k]):
                found = felt_faults(power, k, norm.current_factor, felt, _FAINT_SHARE * limit_v)
            elif k in exposure.by_conductor:
                bounded = bounded_faults(power.at_most, k, case, norm.current_factor)
                found = bounded or [stated_faults(power.network, k, case)]
            yield from ((faults, limit_v) for faults in found)


def _states(faults: Faults, exposure: Exposure, limit_v: float) -> Iterator[tuple[np.ndarray, Array]]:
    """Rows of each stretch's EMF, and of what currents of unknown size may add, in shares of the limit."""
    places_m = _places_m(faults, exposure)
    if isinstance(faults, GridFaults):
        states = felt_states(faults, exposure, exposure.sizes_ohm, limit_v, _FAINT_SHARE)
        flows = [own for state in states for own in state.at(places_m)]
    else:
        flows = faults.at(places_m)
    alike = groupby(flows, key=lambda own: (own.from_m, own.to_m))
    for currents, method in product(
        [Currents.of(list(own), exposure) for _, own in alike], exposure.setting.methods
    ):
        slack: np.ndarray = np.zeros((len(currents), len(exposure.cut)), np.float32)
        if currents.slack_a is not None:
            slack = currents.slack_a @ np.abs(exposure.span_ohms(method)) / limit_v
        for phase in range(exposure.phase_count(faults.conductor)):
            emf, left = currents.shares(exposure, method, phase, limit_v)
            own_slack = slack * left
            counts = (np.abs(emf) + own_slack).sum(axis=1) > _FAINT_SHARE
            if counts.any():
                yield emf[counts], own_slack[counts]


def _places_m(faults: Faults, exposure: Exposure) -> Array:
    """The ends, and places between that share the coupling evenly."""
    ends_m = np.array([faults.from_m, faults.to_m])
    tables = [coupled.table for coupled in exposure.tables(faults.conductor, 0).values()]
    if not (faults.is_fault and tables):
        return ends_m if faults.is_fault else ends_m[1:]
    edges_m = np.unique(np.concatenate([ends_m, *(t.power_edges_m for t in tables)]).clip(*ends_m))
    size = np.sum([np.interp(edges_m, table.power_edges_m, table.running_size) for table in tables], axis=0)
    count = max(_FAULT_PLACES // len(exposure.by_conductor), _FEWEST_FAULT_PLACES)
    chosen = np.searchsorted(size, np.linspace(size[0], size[-1], count)).clip(0, len(edges_m) - 1)
    return np.union1d(ends_m, edges_m[chosen])


def _sums(judgement: Judgement) -> list[Reach]:
    """The standing EMF or noise, and electric influence: each check's share, spread as it is gathered."""
    standing, electric = [], []
    for power, couplings in judgement.sources:
        for (source, victim), coupling in couplings.items():
            lines = power.network.lines[source], judgement.wire.lines[victim]
            if own := coupling.standing:
                rows_v = np.abs(own.emf_v[1])
                standing.append(Reach(*lines, own.edges_m, rows_v[0] + rows_v[1:].max(axis=0)))
            if near := coupling.electric:
                electric.append(Reach(*lines, near.edges_m, near.exposure_m * near.shares, True))
    checks = [finding.check for finding in judgement.findings if finding.check.case in ELECTRIC_CASES]
    found = []
    for every, own_checks in ((standing, judgement.sums.checks), (electric, checks)):
        share = max((check.share or 0 for check in own_checks), default=0)
        if share > _FAINT_SHARE:
            scale = share / (sum(reach.shares.sum() for reach in every) or 1)
            found += [Reach(r.power, r.telecom, r.edges_m, scale * r.shares, r.is_electric) for r in every]
    return found


def _known(cases: list[Case]) -> list[Case]:
    return [case for case in cases if case.currents and case.limit.value]


def _spread(reach: Reach, edges_m: Array) -> Array:
    return np.diff(np.interp(edges_m, reach.edges_m, np.append(0, reach.shares.cumsum())))
