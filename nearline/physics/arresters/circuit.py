"""The highest voltages on a wire with arresters, over many fault states."""

import math
from typing import NamedTuple

import numpy as np

from nearline.arrays import Floats1, Indices, Ints2, Singles2, Singles3, Singles4
from nearline.compiled import compiled_lean
from nearline.physics.arresters.firing import added_by_idle_sites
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
        ways = (False, True) if wire.is_doubtful.any() else (False,)
        self._variants = [Equations.of(wire, sites, links_open) for links_open in ways]

    def peaks(self, states: States, siemens: Array, striking_v: float, delay: float = 0.0) -> Peaks:
        """`striking_v` is a DC value, which the peak must reach. With none, every site is earthed.

        The voltage jumps when a site fires, which may happen between two faults that are tried. So a known
        state is also taken as if the arresters struck later and earlier, by the share `delay` of the limit.
        """
        count = len(self.wire.length_m)
        highest, worst = np.zeros(count + len(siemens)), np.zeros(count + len(siemens), np.int64)
        for numbers, part in states.by_kind:
            striking = striking_v / math.sqrt(2) / part.limit_v
            is_in_turn = striking_v > 0 and not len(part.slack) and len(siemens) <= MOST_SITES_IN_TURN
            for equations in self._variants:
                if is_in_turn:
                    sizes = self._in_turn(equations, part, siemens, striking, delay)
                else:
                    sizes = self._at_most(equations, part, siemens, striking.astype(np.float32))
                state = sizes.argmax(axis=1)
                size = sizes[np.arange(len(state)), state]
                size[np.isnan(size)] = np.inf
                worst, highest = np.where(size > highest, numbers[state], worst), np.maximum(size, highest)
        return Peaks(highest[:count], worst[:count], highest[count:], worst[count:])

    def _in_turn(
        self, equations: Equations, states: States, siemens: Array, striking: Array, delay: float
    ) -> Singles:
        levels = [striking + delay, striking, np.maximum(striking - delay, striking / 2)]
        volts, on_earthings = equations.fired(
            equations.driven(states.emf), siemens, np.array(levels if delay else [striking])
        )
        sizes = self._sizes(equations, states.emf, volts)
        sizes[-len(siemens) :] = on_earthings
        return sizes

    def _at_most(self, equations: Equations, states: States, siemens: Array, striking: Singles) -> Singles:
        """With every site earthed, and all that the unknown currents and the idle sites can add."""
        sites, added, unknown = slice(-len(siemens), None), None, None
        volts = equations.earthed(equations.driven(states.emf), siemens)
        on_earthings = lowest = _at_sites(equations, volts)
        if len(states.slack):
            span_volts = equations.earthed(equations.driven(states.span_emf), siemens)
            span_sizes = self._sizes(equations, states.span_emf, span_volts[None])
            span_sizes[sites] = _at_sites(equations, span_volts)
            unknown = span_sizes @ states.slack
            lowest = on_earthings - unknown[sites]
        if striking[0] > 0:
            added, by_others = added_by_idle_sites(equations, siemens, striking, lowest)
            on_earthings = on_earthings + by_others
        sizes = self._sizes(equations, states.emf, volts[None], added)
        sizes[sites] = on_earthings
        if unknown is not None:
            sizes += unknown
        return sizes

    def _sizes(
        self, equations: Equations, emf: Singles, volts: Singles, added: Singles | None = None
    ) -> Singles:
        """A row for each point, and then an empty one for each earthing; a column for each state."""
        count = emf.shape[2]
        sizes = np.zeros((len(emf) + len(self.sites), count), np.float32)
        added = np.zeros((equations.node_count, count), np.float32) if added is None else added
        scratch = np.empty((3, 2, count), np.float32)
        _along(equations.segments, self.wire.length_m, emf, volts, added, scratch, sizes)
        return sizes


def _at_sites(equations: Equations, volts: Singles) -> Singles:
    return np.sqrt(np.square(volts[equations.site_nodes]).sum(axis=1))


@compiled_lean
def _along(
    segments: Ints2,
    length_m: Floats1,
    emf: Singles3,
    volts: Singles4,
    added: Singles2,
    lines: Singles3,
    sizes: Singles2,
) -> None:
    """Raise `sizes` to the voltage at each point, for each set of the nodes' `volts`.

    Less the gathered EMF, the voltage is linear between two nodes, and so is what is `added` to its size.
    `lines` holds its real part, its imaginary part and that addition: at a segment's start, and their rise.
    """
    count = emf.shape[2]
    for k in range(len(segments)):
        first, last, a, b = segments[k, 0], segments[k, 1], segments[k, 2], segments[k, 3]
        whole_m = 0.0
        for p in range(first, last):
            whole_m += length_m[p]
        for f in range(count):
            lines[2, 0, f], lines[2, 1, f] = added[a, f], added[b, f] - added[a, f]
        for level in range(len(volts)):
            for part in range(2):
                for f in range(count):
                    at_start = volts[level, a, part, f] - emf[first, part, f]
                    lines[part, 0, f] = at_start
                    lines[part, 1, f] = volts[level, b, part, f] - emf[last, part, f] - at_start
            passed_m = 0.0
            for p in range(first, last + 1):
                along = np.float32(passed_m / whole_m)
                passed_m += length_m[p]
                for f in range(count):
                    real = emf[p, 0, f] + lines[0, 0, f] + along * lines[0, 1, f]
                    imag = emf[p, 1, f] + lines[1, 0, f] + along * lines[1, 1, f]
                    size = np.sqrt(real * real + imag * imag) + lines[2, 0, f] + along * lines[2, 1, f]
                    sizes[p, f] = sizes[p, f] if size <= sizes[p, f] else size
