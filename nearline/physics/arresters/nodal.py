"""The nodal equations of a wire with sites, solved for many EMFs at once.

Real and imaginary parts are kept in separate rows, on which the compiler can use vector instructions.
"""

import heapq
import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from nearline.arrays import (
    Complexes1,
    Floats1,
    Floats2,
    Floats3,
    Indices,
    Ints1,
    Ints2,
    Singles2,
    Singles3,
    Singles4,
)
from nearline.compiled import compiled, inner
from nearline.physics.arresters.wire import Singles, Wire
from nearline.physics.constants import Array, ComplexArray

# It keeps the equations of a part that has no wire at all, and so no capacitance, solvable.
_LEAK_SIEMENS = 1e-10
# So many states are solved side by side.
_LANES = 32
_CACHE_LINE_BYTES = 64


@dataclass(frozen=True, eq=False)
class Equations:
    """Those of the wire with no site earthed. Between each two neighbouring nodes lies a segment."""

    node_count: int
    # For each segment: its first and last points, and the nodes there.
    segments: Indices
    segment_siemens: ComplexArray
    site_nodes: Indices
    # The real and imaginary part of each cell, and the steps that solve for the nodes: see `_elimination`.
    cells: Array
    steps: Indices
    # The steps change only so many of the cells.
    changed: int

    @classmethod
    def of(cls, wire: Wire, sites: Indices, links_open: bool) -> "Equations":
        is_node = wire.is_node | (wire.junction >= 0)
        is_node[sites] = True
        points = np.flatnonzero(is_node)
        node = wire.junction[points]
        is_inner, junctions = node < 0, node.max() + 1
        count = int(junctions + is_inner.sum())
        node[is_inner] = np.arange(junctions, count)

        is_start = wire.length_m[points] > 0
        if links_open:
            is_start &= ~wire.is_doubtful[points]
        starts = np.flatnonzero(is_start)
        segments = np.column_stack([points[starts], points[starts + 1], node[starts], node[starts + 1]])
        siemens = np.reciprocal(np.add.reduceat(wire.series_ohm, points)[starts])
        shunt = np.add.reduceat(wire.shunt_siemens, points)[starts]

        ends = segments[:, 2:]
        size, between, steps = _elimination(count, ends.tobytes())
        cells = np.zeros(size, complex)
        cells[:count] = _LEAK_SIEMENS
        series = siemens * (ends[:, 0] != ends[:, 1])
        np.add.at(cells, ends, (series + shunt / 2)[:, None])
        np.subtract.at(cells, between, series)
        site_nodes = node[points.searchsorted(sites)]
        changed = int(steps[:, 0].max(initial=2 * count - 1)) + 1
        return cls(count, segments, siemens, site_nodes, cells.view(float).reshape(-1, 2), steps, changed)

    def driven(self, emf: Singles) -> Array:
        """The currents that EMFs like `States.emf` drive into the nodes: nodes × parts × states."""
        currents = np.zeros((self.node_count, 2, emf.shape[2]))
        _drive(self.segments, self.segment_siemens, emf, currents)
        return currents

    def fed(self, siemens: Array) -> Array:
        """The same for a volt on each site's earthing in turn."""
        currents = np.zeros((self.node_count, 2, len(siemens)))
        currents[self.site_nodes, 0, np.arange(len(siemens))] = siemens
        return currents

    def earthed(self, currents: Array, siemens: Array) -> tuple[Singles, Singles]:
        """As `fired`, with every site earthed."""
        return self._solved(currents, siemens, np.zeros((1, currents.shape[2])), are_earthed=True)

    def fired(self, currents: Array, siemens: Array, striking: Array) -> tuple[Singles, Singles]:
        """The nodes' voltages for each row of falling striking voltages; each earthing's highest square.

        As the EMF rises in each half-cycle, the site with the highest voltage strikes first. It is earthed
        and the wire solved again, until no idle site reaches the striking voltage. A lower striking voltage
        only carries the same sequence further.
        """
        return self._solved(currents, siemens, striking, are_earthed=False)

    def _solved(
        self, currents: Array, siemens: Array, striking: Array, are_earthed: bool
    ) -> tuple[Singles, Singles]:
        volts = np.empty((len(striking), *currents.shape), np.float32)
        on_earthings = np.zeros((len(siemens), currents.shape[2]), np.float32)
        work = _aligned(len(self.cells), 2, _LANES)
        work[:] = self.cells[:, :, None]
        is_idle, highest = np.zeros((len(siemens), _LANES)), np.empty(_LANES)
        lanes = is_idle, highest, np.empty(_LANES, np.int64), np.empty(_LANES, np.int64)
        wire = self.cells[: self.changed], self.steps, self.site_nodes, siemens
        _solve(
            *wire, currents, striking, are_earthed, work.reshape(len(work), -1), *lanes, volts, on_earthings
        )
        return volts, on_earthings


def _aligned(*shape: int) -> Array:
    """An empty array that starts on a line of the cache, so that no vector straddles two."""
    room = np.empty(math.prod(shape) + _CACHE_LINE_BYTES)
    start = -room.ctypes.data % _CACHE_LINE_BYTES // room.itemsize
    return room[start : start + math.prod(shape)].reshape(shape)


@lru_cache(maxsize=64)
def _elimination(count: int, ends: bytes) -> tuple[int, Indices, Indices]:
    """Gauss's elimination for `count` nodes and segments with these ends. A passive network needs no pivots.

    The cells are the matrix's diagonal, then the nodes' currents, then the entries between nodes. A step
    (t, a, b, p) takes a·b/p from t. After the last, each current over its diagonal is the node's voltage.
    Returns the number of cells, the cell of each segment, and the steps.
    """
    linked: list[dict[int, int]] = [{} for _ in range(count)]
    size = 2 * count

    def cell(a: int, b: int) -> int:
        nonlocal size
        if a != b and b not in linked[a]:
            linked[a][b] = linked[b][a] = size
            size += 1
        return linked[a].get(b, a)

    between = [cell(a, b) for a, b in np.frombuffer(ends, np.int64).reshape(-1, 2).tolist()]
    # The node with the fewest neighbours goes first, so a tree gains no entry and a ring one for each node.
    waiting = sorted((len(own), 0, k) for k, own in enumerate(linked))
    forward, backward = [], []
    while waiting:
        degree, _, k = heapq.heappop(waiting)
        if degree != len(linked[k]):
            continue
        neighbours, linked[k] = linked[k], {}
        for i, j in combinations(neighbours, 2):
            forward.append((cell(i, j), neighbours[i], neighbours[j], k))
        for i, entry in neighbours.items():
            forward += [(i, entry, entry, k), (count + i, entry, count + k, k)]
            backward.append((count + k, entry, count + i, i))
            del linked[i][k]
            heapq.heappush(waiting, (len(linked[i]), len(forward), i))
    return size, np.array(between, np.int64), np.array(forward + backward[::-1], np.int64).reshape(-1, 4)


@compiled
def _drive(segments: Ints2, siemens: Complexes1, emf: Singles3, currents: Floats3) -> None:
    for k in range(len(segments)):
        first, last, g, b = segments[k, 0], segments[k, 1], siemens[k].real, siemens[k].imag
        for end in range(2):
            node, sign = segments[k, 2 + end], 2.0 * end - 1
            for f in range(emf.shape[2]):
                real, imag = emf[last, 0, f] - emf[first, 0, f], emf[last, 1, f] - emf[first, 1, f]
                currents[node, 0, f] += sign * (g * real - b * imag)
                currents[node, 1, f] += sign * (g * imag + b * real)


@compiled
def _solve(
    cells: Floats2,
    steps: Ints2,
    site_nodes: Ints1,
    siemens: Floats1,
    currents: Floats3,
    striking: Floats2,
    are_earthed: bool,
    work: Floats2,
    is_idle: Floats2,
    highest: Floats1,
    highest_site: Ints1,
    done: Ints1,
    volts: Singles4,
    on_earthings: Singles2,
) -> None:
    """A row of `work` is a cell: its real part in each lane, then its imaginary part.

    For each lane, `highest` is the square of the highest idle site's voltage, and `done` counts the striking
    voltages that it no longer reaches.
    """
    nodes, sites, levels = len(currents), len(siemens), len(striking)
    for start in range(0, currents.shape[2], _LANES):
        lanes = busy = min(_LANES, currents.shape[2] - start)
        for f in range(lanes):
            done[f] = 0
            for k in range(sites):
                is_idle[k, f] = 0.0 if are_earthed else 1.0
        while busy:
            for c in range(len(cells)):
                for part in range(2):
                    if nodes <= c < 2 * nodes:
                        for f in range(lanes):
                            work[c, part * _LANES + f] = currents[c - nodes, part, np.uint64(start + f)]
                    else:
                        value = cells[c, part]
                        for f in range(_LANES):
                            work[c, part * _LANES + f] = value
            for k in range(sites):
                n, g = site_nodes[k], siemens[k]
                for f in range(_LANES):
                    work[n, f] += g * (1 - is_idle[k, f])
            for step in range(len(steps)):
                t, a, b, p = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
                for f in range(_LANES):
                    i = _LANES + f
                    real, imag = _over(work[a, f], work[a, i], work[p, f], work[p, i])
                    real, imag = real * work[b, f] - imag * work[b, i], real * work[b, i] + imag * work[b, f]
                    work[t, f], work[t, i] = work[t, f] - real, work[t, i] - imag
            for f in range(_LANES):
                highest[f] = 0
            for k in range(sites):
                p, t = site_nodes[k], nodes + site_nodes[k]
                for f in range(_LANES):
                    i = _LANES + f
                    square = (
                        is_idle[k, f]
                        * (work[t, f] ** 2 + work[t, i] ** 2)
                        / (work[p, f] ** 2 + work[p, i] ** 2)
                    )
                    if square > highest[f]:
                        highest[f], highest_site[f] = square, k
            for f in range(lanes):
                state, i = start + f, _LANES + f
                for level in range(done[f], levels):
                    if highest[f] > striking[level, state] ** 2:
                        is_idle[highest_site[f], f] = 0
                        break
                    for n in range(nodes):
                        real, imag = _over(work[nodes + n, f], work[nodes + n, i], work[n, f], work[n, i])
                        volts[level, n, 0, state], volts[level, n, 1, state] = real, imag
                    for k in range(sites):
                        n = site_nodes[k]
                        square = volts[level, n, 0, state] ** 2 + volts[level, n, 1, state] ** 2
                        if not (is_idle[k, f] or square <= on_earthings[k, state]):
                            on_earthings[k, state] = square
                    done[f] += 1
                    busy -= level == levels - 1


@inner
def _over(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """(a + jb) / (c + jd)."""
    scale = 1 / (c * c + d * d)
    return (a * c + b * d) * scale, (b * c - a * d) * scale
