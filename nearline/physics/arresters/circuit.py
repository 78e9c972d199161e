"""The highest voltages on a wire with arresters, over many fault states."""

import math
from typing import NamedTuple

import numpy as np

from nearline.arrays import Floats1, Indices, Ints2, Singles2, Singles3, Singles4
from nearline.compiled import compiled
from nearline.physics.arresters.firing import LEAST_TRANSFER, idle_voltages
from nearline.physics.arresters.nodal import Equations
from nearline.physics.arresters.wire import Singles, States, Wire
from nearline.physics.constants import Array

SOLID_SIEMENS = 1e6
# Firing more sites than this one by one takes too long, so the bound on idle sites serves for all states.
MOST_SITES_IN_TURN = 250


class Peaks(NamedTuple):
    """The highest voltage over all states, and the state that gives it, at each point and each earthing."""

    on_wire: Array
    wire_state: Indices
    on_earthings: Array
    earthing_state: Indices


class Circuit:
    """A wire with sites at these points, with its doubtful links closed and open."""

    def __init__(self, wire: Wire, sites: Indices) -> None:
        self.wire, self.sites = wire, sites
        self._along_m = wire.length_m.cumsum() - wire.length_m
        ways = (False, True) if wire.is_doubtful.any() else (False,)
        self._variants = [Equations.of(wire, sites, links_open) for links_open in ways]

    def peaks(self, states: States, siemens: Array, striking_v: float, delay: float = 0.0) -> Peaks:
        """`striking_v` is a DC value, which the peak must reach. With none, every site is earthed.

        The voltage jumps when a site fires, which may happen between two faults that are tried. So each
        state is also taken as if the arresters struck later and earlier, by the share `delay` of the limit.
        """
        count = len(self.wire.length_m)
        highest, worst = np.zeros(count + len(siemens)), np.zeros(count + len(siemens), np.int64)
        for numbers, part in states.by_kind:
            striking, is_known = striking_v / math.sqrt(2) / part.limit_v, not len(part.slack)
            for equations in self._variants:
                if is_known and not striking_v:
                    state, size = _highest(self._earthed(equations, part.emf, siemens), are_squares=True)
                elif is_known and len(siemens) <= MOST_SITES_IN_TURN:
                    state, size = _highest(self._in_turn(equations, part, siemens, striking, delay), True)
                else:
                    latest = (striking + delay * (striking_v > 0)).astype(np.float32)
                    state, size = _highest(self._at_most(equations, part, siemens, latest), are_squares=False)
                worst, highest = np.where(size > highest, numbers[state], worst), np.maximum(size, highest)
        return Peaks(highest[:count], worst[:count], highest[count:], worst[count:])

    def _earthed(self, equations: Equations, emf: Singles, siemens: Array) -> Singles:
        return self._squares(equations, emf, *equations.earthed(equations.driven(emf), siemens))

    def _in_turn(
        self, equations: Equations, states: States, siemens: Array, striking: Array, delay: float
    ) -> Singles:
        levels = [striking + delay, striking, np.maximum(striking - delay, striking / 2)]
        solved = equations.fired(
            equations.driven(states.emf), siemens, np.array(levels if delay else [striking])
        )
        return self._squares(equations, states.emf, *solved)

    def _at_most(self, equations: Equations, states: States, siemens: Array, striking: Singles) -> Singles:
        """With every site earthed, and all that the unknown currents and the idle sites can add."""
        points, sites = slice(-len(siemens)), slice(-len(siemens), None)
        sizes = np.sqrt(self._earthed(equations, states.emf, siemens))
        lowest = sizes[sites].copy()
        if len(states.slack):
            unknown = np.sqrt(self._earthed(equations, states.span_emf, siemens)) @ states.slack
            sizes += unknown
            lowest -= unknown[sites]
        if striking[0] > 0:
            volts, on_earthings = equations.earthed(equations.fed(siemens), siemens)
            no_emf = np.zeros((len(states.emf), 2, len(siemens)), np.float32)
            transfers = np.sqrt(self._squares(equations, no_emf, volts, on_earthings)[points])
            idle, by_others = idle_voltages(volts[0, equations.site_nodes], striking, lowest)
            sizes[points] += np.maximum(transfers, LEAST_TRANSFER) @ idle
            sizes[sites] += by_others
        return sizes

    def _squares(self, equations: Equations, emf: Singles, volts: Singles, on_earthings: Singles) -> Singles:
        """Of the voltages: a row for each point and then for each earthing, and a column for each state."""
        squares = np.zeros((len(emf) + len(on_earthings), emf.shape[2]), np.float32)
        _along(
            equations.segments, self._along_m, emf, volts, np.empty((4, emf.shape[2]), np.float32), squares
        )
        squares[len(emf) :] = on_earthings
        return squares


def _highest(values: Singles, are_squares: bool) -> tuple[Indices, Singles]:
    """The column with each row's highest voltage, and that voltage. What is not a number cannot pass."""
    columns = values.argmax(axis=1)
    highest = np.fmin(values[np.arange(len(values)), columns], np.inf)
    return columns, np.sqrt(highest) if are_squares else highest


@compiled
def _along(
    segments: Ints2, along_m: Floats1, emf: Singles3, volts: Singles4, lines: Singles2, squares: Singles2
) -> None:
    """Raise `squares` to that of the voltage at each point, for each set of the nodes' `volts`.

    Less the gathered EMF, the voltage is linear between two nodes. `lines` holds its real and imaginary part
    at a segment's start, and then their rise along the segment.
    """
    count = emf.shape[2]
    for k in range(len(segments)):
        first, last, a, b = segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3]
        for level in range(len(volts)):
            for part in range(2):
                for f in range(count):
                    lines[part, f] = at_start = volts[level, a, part, f] - emf[first, part, f]
                    lines[2 + part, f] = volts[level, b, part, f] - emf[last, part, f] - at_start
            for p in range(first, last + 1):
                along = np.float32((along_m[p] - along_m[first]) / (along_m[last] - along_m[first]))
                for f in range(count):
                    real = emf[p, 0, f] + lines[0, f] + along * lines[2, f]
                    imag = emf[p, 1, f] + lines[1, f] + along * lines[3, f]
                    square, before = real * real + imag * imag, squares[p, f]
                    squares[p, f] = before if square <= before else square
