"""Routes made out of a layer's pieces."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from nearline.geo.close_pairs import close_pairs
from nearline.geo.duplicates import SAME_PLACE_M, Piece, ends_near, locate_on, names_agree
from nearline.geo.frames import GEOD, geocentric
from nearline.geo.routes import Route

# A route's number, and a chainage on it.
Place = tuple[int, float]

_HEADING_BASE_M = 30.0
_SHARPEST_AT_JUNCTION_DEG = 100.0
# Two lines that leave one point side by side are not one hairpin: joined, their EMFs would cancel.
_SHARPEST_DEG = 150.0
_DEGREES_PER_METRE_OF_GAP = 5.0


@dataclass(frozen=True, eq=False)
class Joined:
    """A route, and the pieces in it with the chainage at which each ends."""

    route: Route
    name: str | None
    properties: Hashable
    pieces: tuple[Piece, ...]
    piece_ends_m: tuple[float, ...]

    @property
    def joints_m(self) -> tuple[float, ...]:
        return self.piece_ends_m[:-1]

    def ids_between(self, start_m: float, end_m: float) -> tuple[str, ...]:
        spans = zip(self.pieces, (0.0, *self.piece_ends_m), self.piece_ends_m, strict=False)
        return tuple(
            dict.fromkeys(i for piece, a, b in spans if a < end_m and b > start_m for i in piece.ids)
        )


class Groups:
    """Disjoint sets of the numbers below a count."""

    def __init__(self, count: int) -> None:
        self._parent = list(range(count))

    def of(self, member: int) -> int:
        while self._parent[member] != member:
            self._parent[member] = member = self._parent[self._parent[member]]
        return member

    def merge(self, first: int, second: int) -> int:
        self._parent[self.of(second)] = root = self.of(first)
        return root


def join_pieces(pieces: list[Piece], tolerance_m: float, hairpins: bool = False) -> list[Joined]:
    """Join the pieces that meet end to end and agree, taking the straightest way through a junction.

    With `hairpins`, two pieces of one name are joined even where the one turns straight back from the other.
    """
    met = [
        (first, second, gap, turn)
        for first, second, gap, turn in meeting_ends([piece.route for piece in pieces], tolerance_m)
        if pieces[first // 2].properties == pieces[second // 2].properties
        and names_agree(pieces[first // 2].name, pieces[second // 2].name)
    ]
    choices = Counter(end for meeting in met if meeting[2] <= SAME_PLACE_M for end in meeting[:2])
    groups, names = Groups(len(pieces)), [piece.name for piece in pieces]
    partner: dict[int, int] = {}
    for first, second, gap, turn in sorted(
        met, key=lambda m: round(m[3] + _DEGREES_PER_METRE_OF_GAP * m[2], 3)
    ):
        a, b = groups.of(first // 2), groups.of(second // 2)
        if first in partner or second in partner or a == b or not names_agree(names[a], names[b]):
            continue
        if max(choices[first], choices[second]) > 1:
            sharpest = _SHARPEST_AT_JUNCTION_DEG
        elif hairpins and gap <= SAME_PLACE_M and names[a] and names[b]:
            sharpest = 181.0
        else:
            sharpest = _SHARPEST_DEG
        if turn < sharpest:
            partner[first], partner[second] = second, first
            names[groups.merge(a, b)] = names[a] or names[b]
    joined, done = [], set()
    for end in range(2 * len(pieces)):
        if end not in partner and (group := groups.of(end // 2)) not in done:
            done.add(group)
            joined.append(_assemble(pieces, list(_walk(end, partner)), names[group]))
    return joined


def meeting_ends(routes: list[Route], tolerance_m: float) -> list[tuple[int, int, float, float]]:
    """Ends of different routes that meet, with their gap and turn. Route k has the ends 2k and 2k + 1."""
    points = []
    for route in routes:
        base = min(_HEADING_BASE_M, route.length_m)
        places = [0, base, route.length_m, route.length_m - base]
        points.append(route.near(places))
    ends, inside = geocentric(np.vstack(points)).reshape(-1, 2, 3).transpose(1, 0, 2)
    outward = (ends - inside) / np.maximum(np.linalg.norm(ends - inside, axis=1, keepdims=True), 1e-9)
    first, second = close_pairs(ends, max(tolerance_m, 0.01))
    gap = np.linalg.norm(ends[first] - ends[second], axis=1)
    turn = np.degrees(np.arccos(np.clip(-(outward[first] * outward[second]).sum(axis=1), -1, 1)))
    found = zip(first.tolist(), second.tolist(), gap.tolist(), turn.tolist(), strict=True)
    return [meeting for meeting in found if meeting[0] // 2 != meeting[1] // 2]


def meetings(
    routes: list[Route], tolerance_m: float, joints_m: Sequence[Sequence[float]] = ()
) -> list[tuple[Place, Place]]:
    """Where a route ends on another, at any point of it; and where two were both joined at one node.

    `joints_m` has the chainages at which each route's pieces met. Routes that merely cross do not meet.
    """
    found, reach_m = [], max(tolerance_m, 0.01)
    for k, others in sorted(ends_near(routes, tolerance_m).items()):
        for other in sorted(others):
            chainage, distance = locate_on(routes[other], routes[k].lonlat[[0, -1]])
            for end in np.flatnonzero(distance <= reach_m):
                found.append(((k, routes[k].length_m if end else 0.0), (other, float(chainage[end]))))
    if nodes := [(k, float(at)) for k, joints in enumerate(joints_m) for at in joints]:
        points = geocentric(np.vstack([routes[k].near(joints) for k, joints in enumerate(joints_m)]))
        shared = np.column_stack(close_pairs(points, min(reach_m, SAME_PLACE_M))).tolist()
        found += [(nodes[a], nodes[b]) for a, b in shared if nodes[a][0] != nodes[b][0]]
    return found


def _walk(end: int, partner: dict[int, int]) -> Iterator[int]:
    """The end by which each piece of a route is entered."""
    yield end
    while end ^ 1 in partner:
        end = partner[end ^ 1]
        yield end


def _assemble(pieces: list[Piece], entries: list[int], name: str | None) -> Joined:
    # A route runs the way that most of its length was drawn.
    if sum(pieces[end // 2].route.length_m * (1 - 2 * (end % 2)) for end in entries) < 0:
        entries = [end ^ 1 for end in reversed(entries)]
    members = tuple(pieces[end // 2] for end in entries)
    parts = [piece.route.lonlat[:: 1 - 2 * (end % 2)] for piece, end in zip(members, entries, strict=True)]
    route = members[0].route if len(members) == 1 else Route.through(np.vstack(parts))
    gaps = [GEOD.inv(*before[-1], *after[0])[2] for before, after in pairwise(parts)]
    ends = np.cumsum(np.add([piece.route.length_m for piece in members], [0, *gaps]))
    return Joined(route, name, members[0].properties, members, tuple(ends.tolist()))
