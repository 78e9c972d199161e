"""The worked example of the Rules' appendix 7: table П7-1, cell by cell."""

import math

import numpy as np

from nearline.messages import say
from nearline.physics.arresters.bundles import Bundle, Wires, Wiring
from nearline.physics.arresters.circuit import SOLID_SIEMENS, Circuit
from nearline.physics.arresters.earthing import Scheme, earthing_voltages, in_parallel
from nearline.physics.arresters.kinks import Kinked
from nearline.physics.arresters.wire import States, Wire, gathered_at_points
from nearline.physics.constants import Array
from nearline.physics.coupling import Coupling
from nearline.verification import Example

_TABLE = say("arresters.example_table")
_TEXT = say("arresters.example_text")
_OPEN = math.inf


def _scheme(earthing_v: list[float], e1: list[float], e2: list[float], span_ohm: Array) -> Scheme:
    ends = np.array([0]), np.array([len(span_ohm)])
    return Scheme(
        np.array(earthing_v), np.array([e1]), np.array([e2]), np.append(0, span_ohm.cumsum()), *ends
    )


_FIRST = _scheme(
    [250, 250, 430, 450, 230, 500, 500, 250],
    [0, 256, 896, 915, 1470, 2320, 1870, 1560],
    [2000, 1475, 1610, 1451, 1410, 940, 695, 0],
    np.array([4, 11, 20, 15, 15, 12, 6]) * np.array([0.8] * 5 + [1.1] * 2),
)
_SECOND = _scheme([500, 500, 250], [0, 290, 340], [940, 695, 0], 1.2 * np.array([12, 6]))
# As printed: r₁, rₙ and rₖ for a fault opposite each site. Row 7′ has a dash for rₙ.
_PRINTED: dict[str, tuple[list[float], ...]] = {
    "′": (
        [12.0, _OPEN, 13.9, 32.6, 10.1, 8.3, 14.5, 15.4],
        [12.0, 17.6, 16.1, 14.6, 8.5, 26.0, _OPEN, 17.0],
        [15.3, 10.7, 14.0, 4.2, 10.8, 15.9],
    ),
    "″": ([57, _OPEN, _OPEN], [28.4, _OPEN, _OPEN], [195]),
}
_MISPRINTS = {
    ("r₁", "8′"): (16.9, say("arresters.example_wrong_length")),
    ("rₖ", "6′"): (10.9, say("arresters.example_own_figures", ohms=10.9)),
    ("rₖ", "7″"): (197, say("arresters.example_own_figures", ohms=197)),
}


def examples() -> list[Example]:
    return [*_table(), *_both_bundles(), *_text()]


def _tolerance(published: float) -> float:
    """The example rounds each step to three figures or fewer, and carries the rounded values on."""
    return 0.0 if published == _OPEN else max(0.1, 0.005 * published)


def _table() -> list[Example]:
    rows = []
    for scheme, mark, first in ((_FIRST, "′", 1), (_SECOND, "″", 6)):
        computed = (*np.vstack(scheme.end_resistances()), scheme.resistances()[0, 1:-1])
        columns = zip(("r₁", "rₙ", "rₖ"), (first, first, first + 1), _PRINTED[mark], computed, strict=True)
        for symbol, start, printed, values in columns:
            for row, (published, value) in enumerate(zip(printed, values, strict=True), start):
                cell = symbol, f"{row}{mark}"
                expected, misprint = _MISPRINTS.get(cell, (None, ""))
                name, tolerance = (
                    say("arresters.example_cell", symbol=symbol, row=cell[1]),
                    _tolerance(published),
                )
                rows.append(
                    Example(name, _TABLE, published, float(value), "Ω", tolerance, misprint, expected)
                )
    return rows


def _both_bundles() -> list[Example]:
    both = in_parallel([_FIRST.resistances()[0, 5:], _SECOND.resistances()[0]])
    return [
        Example(
            say("arresters.example_both", site=site),
            _TEXT,
            published,
            float(value),
            "Ω",
            _tolerance(published),
        )
        for site, published, value in zip((6, 7, 8), (9.1, 14.7, 6.5), both, strict=True)
    ]


def _text() -> list[Example]:
    wiring = Wiring([Bundle(0, 1, Wires(steel=6, copper=2))])
    bundle = 1000 / abs(wiring.admittances(np.zeros(1))[0, 0])
    # Site 2 has taken 250 V of 500, and U₀ between it and site 3 is 330 V.
    solid, nearest = np.array([0.75, 0.66]), np.array([[0, 1], [1, 2]])
    third = 500 * earthing_voltages(solid, nearest, np.array([0.5, 0.5, 0]))[2]
    middle = _between_solid_earthings_v()
    return [
        Example(say("arresters.example_bundle"), _TEXT, 0.8, float(bundle), "Ω/km", 0.05),
        Example(say("arresters.example_allowed"), _TEXT, 430, float(third), "V", 0.5),
        Example(say("arresters.example_span"), _TEXT, 375, float(middle), "V", 0.5),
    ]


def _between_solid_earthings_v() -> float:
    """(П7-4) with U₀ = 375 V: sites stand 1500/(zI) apart, which is 15 km at 0.1 Ω/km and 1,000 A in all."""
    edges_m = np.linspace(0, 15e3, 31)
    before_ohm = Kinked(Coupling(edges_m, edges_m, np.eye(30) * 0.05)).gathered(edges_m, edges_m)
    emf = gathered_at_points(600 * before_ohm - 400 * (before_ohm[-1] - before_ohm), np.array([0, 30]))
    no_spans = np.empty((31, 2, 0), np.float32), np.empty((0, 31), np.float32)
    states = States(emf, *no_spans, np.ones(31), np.zeros(31, np.int64))
    length_m, nowhere = np.append(np.diff(edges_m), 0), np.zeros(31, bool)
    junction = np.concatenate([[0], np.full(29, -1), [1]])
    wire = Wire(junction, nowhere, length_m, 0.8e-3 * length_m + 0j, 0j * length_m, nowhere)
    return Circuit(wire, np.array([0, 30])).peaks(states, np.full(2, SOLID_SIEMENS), 0).on_wire.max()
