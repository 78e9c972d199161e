"""The place of a fault that gives a wire its largest EMF, by branch and bound.

For a fault at x, the stretches' EMFs are I(x)·G(x) + Σ wₖ(x)·Bₖ. I is the fault's current, G the coupling
of the faulted line up to x, and the Bₖ are a few rows that do not depend on x. The largest EMF between two
points is a seminorm of those EMFs. So once it is known at y, it is at most this at x, with λ = I(x)/I(y):

    |λ|·‖EMF(y)‖ + |I(x)|·‖G(x) − G(y)‖ + Σ |wₖ(x) − λ·wₖ(y)|·‖Bₖ‖

Only places whose bound exceeds the best so far are computed, and the result is that of computing them all.
With rings the figures themselves err high, and no place that is left out truly exceeds the result.
"""

import math
from typing import NamedTuple

import numpy as np

from nearline.arrays import Complexes1, Complexes2, Floats1
from nearline.compiled import compiled, inner
from nearline.physics.facing import Summed, gather_up_to, size_up_to
from nearline.physics.wire_network import Course, Room, Stretches, largest_of

# Of faults that differ by less than this, the first one counts.
TIE = 1 + 1e-9


class Places(NamedTuple):
    """A row for each fault. Its current flows along the line from `from_m`. `more_v` adds to its EMF."""

    from_m: float
    to_m: float
    fault_m: Floats1
    fault_a: Complexes1
    weights: Complexes2
    more_v: Floats1
    # The Bₖ, for stretches with these edges. The search itself fills in the first, which is G(to_m).
    rows_ohm: Complexes2
    edges_m: Floats1


class _Known(NamedTuple):
    """The norm of each Bₖ; for each place, the size of G and the bound on its EMF; and room for rows."""

    norms_ohm: Floats1
    size_ohm: Floats1
    most_v: Floats1
    running: Complexes1
    start_ohm: Complexes1
    emf_v: Complexes1


def worst_place(
    places: Places, line: Summed, wire: Stretches, above_v: float, prefer_last: bool
) -> tuple[float, int]:
    """The largest EMF and its fault's row. If none exceeds `above_v`, the row is −1. A NaN is kept."""
    known = _Known(
        np.empty(len(places.rows_ohm)),
        np.empty(len(places.fault_m)),
        np.empty(len(places.fault_m)),
        np.empty(len(line.facing.wire_m), dtype=complex),
        np.empty(len(wire.length_m), dtype=complex),
        np.empty(len(wire.length_m), dtype=complex),
    )
    return _search(places, line, wire.course, wire.room(), known, float(above_v), prefer_last)


@compiled
def _search(
    places: Places, line: Summed, wire: Course, room: Room, known: _Known, above_v: float, prefer_last: bool
) -> tuple[float, int]:
    count, most_v = len(places.fault_m), known.most_v
    gather_up_to(line.facing, places.from_m, places.edges_m, known.running, known.start_ohm)
    gather_up_to(line.facing, places.to_m, places.edges_m, known.running, known.emf_v)
    for j in range(len(known.emf_v)):
        places.rows_ohm[0, j] = known.emf_v[j] - known.start_ohm[j]
    for k in range(len(known.norms_ohm)):
        known.norms_ohm[k] = largest_of(wire, places.rows_ohm[k], room)[0]
    _first_bounds(places, line, known)
    best_v, best = above_v, -1
    while True:
        # A place may beat the best, or equal it and come before it. Of equal bounds, the first is taken.
        chosen = -1
        for turn in range(count):
            k = count - 1 - turn if prefer_last else turn
            if math.isnan(most_v[k]):
                return most_v[k], k
            is_before = best >= 0 and (k > best if prefer_last else k < best)
            is_open = most_v[k] * TIE >= best_v if is_before else most_v[k] > best_v * TIE
            if is_open and (chosen < 0 or most_v[k] > most_v[chosen] * TIE):
                chosen = k
        if chosen < 0:
            return best_v, best
        gather_up_to(line.facing, places.fault_m[chosen], places.edges_m, known.running, known.emf_v)
        _add_currents(places, known, chosen)
        plain_v = largest_of(wire, known.emf_v, room)[0]
        volts = plain_v + places.more_v[chosen]
        if math.isnan(volts):
            return volts, chosen
        is_before = best >= 0 and (chosen > best if prefer_last else chosen < best)
        if volts > best_v * TIE or (is_before and volts * TIE >= best_v):
            best_v, best = max(volts, best_v), chosen
        most_v[chosen] = -math.inf
        _tighten(places, known, chosen, plain_v, best_v / TIE)


@inner
def _first_bounds(places: Places, line: Summed, known: _Known) -> None:
    start_ohm = size_up_to(line, places.from_m)
    for x in range(len(places.fault_m)):
        known.size_ohm[x] = size_up_to(line, places.fault_m[x]) - start_ohm
        most_v = places.more_v[x] + _size(places.fault_a[x]) * abs(known.size_ohm[x])
        for k in range(len(known.norms_ohm)):
            most_v += _size(places.weights[x, k]) * known.norms_ohm[k]
        known.most_v[x] = most_v


@inner
def _add_currents(places: Places, known: _Known, x: int) -> None:
    """Turn the line's ohms up to a place into the EMFs of a fault there."""
    emf_v, fault_a = known.emf_v, places.fault_a[x]
    for j in range(len(emf_v)):
        emf_v[j] = fault_a * (emf_v[j] - known.start_ohm[j])
    for k in range(len(known.norms_ohm)):
        weight, row_ohm = places.weights[x, k], places.rows_ohm[k]
        for j in range(len(emf_v)):
            emf_v[j] += weight * row_ohm[j]


@inner
def _tighten(places: Places, known: _Known, y: int, plain_v: float, least_v: float) -> None:
    """By the EMF at one place, the bounds of those that are still open."""
    square = _size(places.fault_a[y]) ** 2
    per_ampere = places.fault_a[y].conjugate() * (1 / square) if square else 0j
    for x in range(len(places.fault_m) if square else 0):
        if known.most_v[x] < least_v:
            continue
        ratio = places.fault_a[x] * per_ampere
        most_v = places.more_v[x] + _size(ratio) * plain_v
        most_v += _size(places.fault_a[x]) * abs(known.size_ohm[x] - known.size_ohm[y])
        for k in range(len(known.norms_ohm)):
            most_v += _size(places.weights[x, k] - ratio * places.weights[y, k]) * known.norms_ohm[k]
        if most_v < known.most_v[x]:
            known.most_v[x] = most_v


@inner
def _size(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)
