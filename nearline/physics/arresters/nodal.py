"""The nodal equations of a wire with sites, solved for many EMFs at once.

Real and imaginary parts are kept in separate rows, on which the compiler can use vector instructions.
"""

import heapq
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
from nearline.compiled import compiled_lean, inner_lean
from nearline.physics.arresters.wire import Singles, Wire
from nearline.physics.constants import Array, ComplexArray

# It keeps the equations of a part that has no wire at all, and so no capacitance, solvable.
_LEAK_SIEMENS = 1e-10
# So many states are solved side by side.
_LANES = 32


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
        siemens = 1 / np.add.reduceat(wire.series_ohm, points)[starts]
        shunt = np.add.reduceat(wire.shunt_siemens, points)[starts]

        ends = segments[:, 2:]
        size, between, steps = _elimination(count, ends.tobytes())
        cells = np.zeros(size, complex)
        cells[:count] = _LEAK_SIEMENS
        series = siemens * (ends[:, 0] != ends[:, 1])
        np.add.at(cells, ends, (series + shunt / 2)[:, None])
        np.subtract.at(cells, between, series)
        site_nodes = node[points.searchsorted(sites)]
        return cls(count, segments, siemens, site_nodes, cells.view(float).reshape(-1, 2), steps)

    def driven(self, emf: Singles) -> Array:
        """The currents that EMFs like `States.emf` drive into the nodes: nodes × parts × states."""
        currents = np.zeros((self.node_count, 2, emf.shape[2]))
        _drive(self.segments, self.segment_siemens, emf, currents)
        return currents

    def earthed(self, currents: Array, siemens: Array) -> Singles:
        """The nodes' voltages with every site earthed, shaped like the currents."""
        return self._solved(currents, siemens, np.zeros((1, currents.shape[2])), are_earthed=True)[0][0]

    def fired(self, currents: Array, siemens: Array, striking: Array) -> tuple[Singles, Singles]:
        """The nodes' voltages for each row of falling striking voltages, and the earthings' highest.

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
        wire = self.cells, self.steps, self.site_nodes, siemens
        scratch = (
            np.empty((len(self.cells), 2 * _LANES)),
            np.empty((len(siemens), _LANES)),
            np.empty(_LANES),
            np.empty(_LANES, np.int64),
            np.empty(_LANES, np.int64),
        )
        _solve(*wire, currents, striking, are_earthed, *scratch, volts, on_earthings)
        return volts, on_earthings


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
    waiting = sorted((len(own), k) for k, own in enumerate(linked))
    forward, backward = [], []
    while waiting:
        degree, k = heapq.heappop(waiting)
        if degree != len(linked[k]):
            continue
        neighbours, linked[k] = linked[k], {}
        for i, j in combinations(neighbours, 2):
            forward.append((cell(i, j), neighbours[i], neighbours[j], k))
        for i, entry in neighbours.items():
            forward += [(i, entry, entry, k), (count + i, entry, count + k, k)]
            backward.append((count + k, entry, count + i, i))
            del linked[i][k]
            heapq.heappush(waiting, (len(linked[i]), i))
    return size, np.array(between, np.int64), np.array(forward + backward[::-1], np.int64).reshape(-1, 4)


@compiled_lean
def _drive(segments: Ints2, siemens: Complexes1, emf: Singles3, currents: Floats3) -> None:
    for k in range(len(segments)):
        first, last, g, b = segments[k, 0], segments[k, 1], siemens[k].real, siemens[k].imag
        for end in range(2):
            node, sign = segments[k, 2 + end], 2.0 * end - 1
            for f in range(emf.shape[2]):
                real, imag = emf[last, 0, f] - emf[first, 0, f], emf[last, 1, f] - emf[first, 1, f]
                currents[node, 0, f] += sign * (g * real - b * imag)
                currents[node, 1, f] += sign * (g * imag + b * real)


@compiled_lean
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
        for f in range(_LANES):
            done[f] = 0
            for k in range(sites):
                is_idle[k, f] = 0.0 if are_earthed else 1.0
        while busy:
            for c in range(len(cells)):
                real, imag = cells[c, 0], cells[c, 1]
                for f in range(_LANES):
                    work[c, f], work[c, _LANES + f] = real, imag
            for n in range(nodes):
                for part in range(2):
                    for f in range(lanes):
                        work[nodes + n, part * _LANES + f] = currents[n, part, np.uint64(start + f)]
            for k in range(sites):
                n, g = site_nodes[k], siemens[k]
                for f in range(_LANES):
                    work[n, f] += g * (1 - is_idle[k, f])
            _eliminate(work, steps, nodes)
            for f in range(_LANES):
                highest[f] = 0
            for k in range(sites):
                n = nodes + site_nodes[k]
                for f in range(_LANES):
                    square = is_idle[k, f] * (
                        work[n, f] * work[n, f] + work[n, _LANES + f] * work[n, _LANES + f]
                    )
                    if square > highest[f]:
                        highest[f], highest_site[f] = square, k
            for f in range(lanes):
                for level in range(done[f], levels):
                    if np.sqrt(highest[f]) > striking[level, start + f]:
                        is_idle[highest_site[f], f] = 0
                        break
                    for n in range(nodes):
                        volts[level, n, 0, start + f] = work[nodes + n, f]
                        volts[level, n, 1, start + f] = work[nodes + n, _LANES + f]
                    for k in range(sites):
                        real, imag = work[nodes + site_nodes[k], f], work[nodes + site_nodes[k], _LANES + f]
                        size = (1 - is_idle[k, f]) * np.sqrt(real * real + imag * imag)
                        if not size <= on_earthings[k, start + f]:
                            on_earthings[k, start + f] = size
                    done[f] += 1
                    busy -= level == levels - 1


@inner_lean
def _eliminate(work: Floats2, steps: Ints2, nodes: int) -> None:
    """Turn the currents that enter the nodes into their voltages."""
    for n in range(len(steps)):
        t, a, b, p = steps[n, 0], steps[n, 1], steps[n, 2], steps[n, 3]
        for f in range(_LANES):
            i = _LANES + f
            real, imag = _over(work[a, f], work[a, i], work[p, f], work[p, i])
            real, imag = real * work[b, f] - imag * work[b, i], real * work[b, i] + imag * work[b, f]
            work[t, f], work[t, i] = work[t, f] - real, work[t, i] - imag
    for p in range(nodes):
        t = nodes + p
        for f in range(_LANES):
            i = _LANES + f
            work[t, f], work[t, i] = _over(work[t, f], work[t, i], work[p, f], work[p, i])


@inner_lean
def _over(a: float, b: float, c: float, d: float) -> tuple[float, float]:
    """(a + jb) / (c + jd)."""
    scale = 1 / (c * c + d * d)
    return (a * c + b * d) * scale, (b * c - a * d) * scale
