"""The worst state that a search found: its fault, its two points, and each line's part in it."""

import math
from dataclasses import dataclass

import numpy as np

from nearline.arrays import Indices
from nearline.induction.networks import Network
from nearline.induction.search import Found, Search
from nearline.induction.wire import CutWire, WirePoint
from nearline.physics.constants import Array, ComplexArray
from nearline.study.links import Link

# A line is listed if it gives this share of the EMF, or is known to carry this share of the fault's current.
_LISTED_EMF_SHARE, _LISTED_CURRENT_SHARE = 0.005, 0.05


@dataclass(frozen=True)
class Share:
    """One line's influencing current at the worst fault, and its part of the EMF."""

    power: str
    current_a: float
    emf_v: float


@dataclass(frozen=True, eq=False)
class Worst:
    """The worst state of one case. `fault_m` is None for a current that is no fault's, or on a bridge."""

    volts: float
    by_method: dict[str, float]
    # The least and the most over half, once and twice the soil's resistivity.
    low_v: float
    high_v: float
    power: str
    fault_m: float | None
    fault_lonlat: tuple[float, float] | None
    fed_from: str | None
    current_a: float
    phase_x_m: float | None
    outage: str | None
    points: tuple[WirePoint, WirePoint]
    shares: tuple[Share, ...]
    # The part of the EMF that each telecom line gathers.
    wire_parts_v: dict[str, float]
    # The doubtful links that carry the fault's current, or lie between the two points.
    power_doubts: tuple[Link, ...]
    wire_doubts: tuple[Link, ...]
    method: str
    is_on_grid: bool


def describe(best: dict[str, Found], is_fault: bool) -> Worst:
    found = max(best.values(), key=lambda found: math.inf if math.isnan(found.volts) else found.volts)
    search, flows = found.search, found.flows
    exposure = search.exposure
    line, cut = exposure.power.lines[flows.conductor], exposure.cut
    currents_a, own_v, span_v, stretch_v, points = _state(search, found)
    shares = _shares(search, found, currents_a, own_v, span_v)
    low, high = _soil_range(search, flows.conductor, own_v, span_v)
    before_a, after_a = abs(flows.before_a[0]), abs(flows.after_a[0])
    tables = exposure.tables(flows.conductor, found.phase).values()
    fault_a, carrying = abs(flows.before_a[0] - flows.after_a[0]), np.abs(currents_a)
    return Worst(
        volts=found.volts,
        by_method={method: own.volts for method, own in best.items()},
        low_v=low * found.volts,
        high_v=high * found.volts,
        power=line.host or line.name,
        fault_m=float(flows.fault_m[0]) if is_fault and not line.host else None,
        fault_lonlat=tuple(line.route.near(flows.fault_m)[0]) if is_fault else None,
        fed_from=(flows.fed_from or _fed_from(before_a, after_a)) if is_fault else None,
        current_a=after_a
        if flows.fed_from == "end"
        else before_a
        if flows.fed_from
        else max(before_a, after_a),
        phase_x_m=max(tables, key=lambda coupled: coupled.sizes_ohm[0]).x_m if tables else None,
        outage=flows.outage,
        points=(cut.point(points[0]), cut.point(points[1])),
        shares=shares,
        wire_parts_v=_wire_parts_v(cut, stretch_v),
        power_doubts=_doubts_among(exposure.power, carrying > _LISTED_CURRENT_SHARE * fault_a),
        wire_doubts=_doubts_between(cut, points),
        method=found.method,
        is_on_grid=flows.fed_from is None,
    )


def _state(search: Search, found: Found) -> tuple[ComplexArray, float, Array, Array, Indices]:
    """Each span's current; the EMF's parts from the faulted stretch, from each coupled span, and in each
    stretch of the wire; and the two points.

    Currents of unknown size are each taken at whichever of their bounds adds to the EMF.
    """
    exposure, others = search.exposure, found.flows.others
    own_v = exposure.own_emf_v(found.flows, found.method, found.phase)
    middle_a, slack_a = np.zeros((2, len(exposure.power.graph.start)))
    ohms = exposure.span_ohms(found.method)
    if others is not None:
        middle_a = (others.weights @ others.patterns)[0]
    if others is not None and others.slack is not None:
        slack_a = (np.abs(others.weights) @ others.slack)[0]
    currents_a = middle_a.astype(complex)
    for _ in range(2 if slack_a[exposure.spans].any() else 1):
        emf_v = own_v + currents_a[exposure.spans] @ ohms
        shares = exposure.sheath_shares(emf_v)
        left = np.ones(emf_v.shape[1]) if shares is None else shares[0]
        points = search.measure(emf_v * left)[1][0]
        path = exposure.cut.stretches.path(*points) * left
        turn = np.exp(-1j * np.angle(emf_v[0] @ path))
        span_ohm = ohms @ path * turn
        currents_a[exposure.spans] = middle_a[exposure.spans] + slack_a[exposure.spans] * np.sign(
            span_ohm.real
        )
    span_v = (currents_a[exposure.spans] * span_ohm).real
    return currents_a, float((own_v[0] @ path * turn).real), span_v, (emf_v[0] * path * turn).real, points


def _shares(
    search: Search, found: Found, currents_a: ComplexArray, own_v: float, span_v: Array
) -> tuple[Share, ...]:
    """By line, the largest first. The parts are scaled to add up to the EMF that is judged."""
    power, flows = search.exposure.power, found.flows
    names, owner = power.owners
    own_a, own = (
        max(abs(flows.before_a[0]), abs(flows.after_a[0])),
        owner[power.graph.first_span[flows.conductor]],
    )
    part_v, sizes_a = np.zeros(len(currents_a)), np.abs(currents_a)
    part_v[search.exposure.spans] = span_v
    # Only a grid's currents are known, and so worth listing where they induce nothing.
    least_a = _LISTED_CURRENT_SHARE * own_a if flows.fed_from is None else np.inf
    spans = np.flatnonzero(((part_v != 0) | (sizes_a > least_a)) & (owner >= 0))
    parts_v = np.bincount(np.append(own, owner[spans]), np.append(own_v, part_v[spans]))
    volts = parts_v * found.volts / (parts_v.sum() or 1)
    amperes = np.zeros(len(volts))
    amperes[own] = own_a
    spans = spans[power.is_named[spans] | (power.graph.conductor[spans] == flows.conductor)]
    np.maximum.at(amperes, owner[spans], sizes_a[spans])
    is_listed = (np.abs(volts) > _LISTED_EMF_SHARE * found.volts) | (amperes > least_a)
    is_listed[own] = True
    listed = np.flatnonzero(is_listed)
    listed = listed[np.argsort(-volts[listed], kind="stable")]
    return tuple(map(Share, [names[k] for k in listed], amperes[listed].tolist(), volts[listed].tolist()))


def _soil_range(search: Search, conductor: int, own_v: float, span_v: Array) -> tuple[float, float]:
    """Each line's part is scaled as the sizes of its tables are, for half and twice the resistivity."""
    exposure = search.exposure
    ratios = exposure.soil_ratios
    scaled_v = np.abs(span_v) @ ratios[exposure.power.graph.conductor[exposure.spans]] + 1e-30
    scaled_v += abs(own_v) * ratios[conductor]
    return float(scaled_v.min() / scaled_v[0]), float(scaled_v.max() / scaled_v[0])


def _wire_parts_v(cut: CutWire, stretch_v: Array) -> dict[str, float]:
    names, owner = cut.wire.owners
    parts_v = np.bincount(owner + 1, np.add.reduceat(stretch_v, cut.stretches.first[:-1]))[1:]
    gathering = np.flatnonzero(parts_v)
    return dict(zip([names[k] for k in gathering], parts_v[gathering].tolist(), strict=True))


def _fed_from(before_a: float, after_a: float) -> str:
    if min(before_a, after_a) > _LISTED_CURRENT_SHARE * max(before_a, after_a):
        return "both_sides"
    return "start" if before_a >= after_a else "end"


def _doubts_between(cut: CutWire, points: Indices) -> tuple[Link, ...]:
    if not cut.wire.doubts:
        return ()
    first = cut.stretches.first
    on_path = np.add.reduceat(np.abs(cut.stretches.path(*points)), first[:-1]) / np.diff(first)
    return _doubts_among(cut.wire, on_path > _LISTED_CURRENT_SHARE)


def _doubts_among(network: Network, is_chosen: np.ndarray) -> tuple[Link, ...]:
    if not network.doubts:
        return ()
    return tuple(
        network.doubts[k] for k in network.graph.conductor[is_chosen].tolist() if k in network.doubts
    )
