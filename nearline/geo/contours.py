"""The outlines of the ground on which a smooth positive quantity exceeds given levels."""

from collections.abc import Sequence

import numpy as np

from nearline.arrays import Flags1, Floats1, Floats2, Indices, Ints1, Ints2, Mask
from nearline.compiled import compiled
from nearline.geo.frames import Array
from nearline.geo.mesh import REMOTENESS, Mesh, Sampler, X, Y, Z, first_mesh, refined
from nearline.geo.outlines import Rings
from nearline.geo.ribbons import Grid

# A node has three places for a vertex: where a contour crosses its link along s, that along t, and itself.
_ITSELF, _PLACES, _NONE = 2, 3, -1


def rings_above(
    sample: Sampler, grids: Sequence[Grid], heights_m: Sequence[float], levels: Sequence[float]
) -> tuple[Rings, Indices, Indices]:
    """The rings round the ground above each level, and the numbers of each one's level and height."""
    marks = np.asarray(levels, dtype=float) ** -0.5
    mesh = refined(first_mesh(grids, heights_m), sample, marks)
    remoteness, following = mesh.nodes[:, REMOTENESS].copy(), np.full(_PLACES * len(mesh.nodes), _NONE)
    found = [_rings(mesh, remoteness < mark, mark, following) for mark in marks]
    level = np.repeat(np.arange(len(marks)), [len(rings) for rings, _ in found])
    return (
        Rings.joined([rings for rings, _ in found]),
        level,
        np.searchsorted(heights_m, np.concatenate([z for _, z in found])),
    )


def _rings(mesh: Mesh, inside: Mask, mark: float, following: Indices) -> tuple[Rings, Array]:
    """`following` is room for each vertex's next one. It comes empty, and is left so."""
    if not inside.any():
        return Rings.joined([]), np.zeros(0)
    most = _link(mesh.links, mesh.cells, mesh.rim, inside, np.empty(2 * len(inside), np.int64), following)
    # Each ring's first point comes again at its end.
    xy, starts, z = np.empty((2 * most, 2)), np.zeros(most + 1, np.int64), np.empty(most)
    count = _follow(mesh.nodes, mesh.links, mark, following, xy, starts, z)
    return Rings(xy[: starts[count]], starts[: count + 1]), z[:count]


@compiled
def _link(links: Ints2, cells: Ints2, rim: Ints2, inside: Flags1, crossed: Ints1, following: Ints1) -> int:
    """Gives each vertex the next one, with the inside on the left. In doubt, a cell's insides are joined."""
    count = 0
    for k in range(len(cells)):
        a, b, c, d = cells[k, 0], cells[k, 1], cells[k, 2], cells[k, 3]
        whole = (links[a, 0] == c) & (links[a, 1] == b) & (links[b, 0] == d) & (links[c, 1] == d)
        if whole & (inside[a] == inside[b]) & (inside[a] == inside[c]) & (inside[a] == inside[d]):
            continue
        # The two ways from a cell's first corner to its last fill `crossed` outwards from the middle.
        first = end = len(crossed) // 2
        for side in range(4):
            way, axis = side // 2, side % 2 ^ side // 2
            turn = b if way else c
            node, goal = (turn, d) if side % 2 else (a, turn)
            while node != goal:
                ahead = links[node, axis]
                if inside[node] != inside[ahead]:
                    crossed[first - 1 if way else end] = _PLACES * node + axis
                    first, end = first - way, end + 1 - way
                node = ahead
        for n in range(first + (not inside[d]), end, 2):
            following[crossed[n + 1 if n + 1 < end else first]] = crossed[n]
            count += 1
    for k in range(len(rim)):
        node, axis = rim[k, 0], rim[k, 2]
        while node != rim[k, 1]:
            ahead = links[node, axis]
            one = _PLACES * node + (_ITSELF if inside[node] else axis)
            other = _PLACES * ahead + _ITSELF if inside[ahead] else _PLACES * node + axis
            if one != other:
                following[other if rim[k, 3] else one] = one if rim[k, 3] else other
                count += 1
            node = ahead
    return count


@compiled
def _follow(
    nodes: Floats2,
    links: Ints2,
    mark: float,
    following: Ints1,
    xy: Floats2,
    starts: Ints1,
    z: Floats1,
) -> int:
    """Writes out each ring and its height, and gives their count."""
    count = point = 0
    for first in range(len(following)):
        vertex = first
        if following[vertex] == _NONE:
            continue
        while vertex != _NONE:
            node = ahead = vertex // _PLACES
            share = 0.0
            if vertex % _PLACES != _ITSELF:
                ahead = links[node, vertex % _PLACES]
                share = (mark - nodes[node, REMOTENESS]) / (
                    nodes[ahead, REMOTENESS] - nodes[node, REMOTENESS]
                )
            xy[point, 0] = nodes[node, X] + share * (nodes[ahead, X] - nodes[node, X])
            xy[point, 1] = nodes[node, Y] + share * (nodes[ahead, Y] - nodes[node, Y])
            z[count] = nodes[node, Z]
            point += 1
            onward = following[vertex]
            following[vertex] = _NONE
            vertex = onward
        count += 1
        starts[count] = point
    return count
