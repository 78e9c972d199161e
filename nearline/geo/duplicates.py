"""Pieces of a layer that repeat one another, wholly or where they overlap end to end."""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from nearline.geo.frames import Array, wrap_near
from nearline.geo.routes import Route

# Well under the 4 m between two railway tracks, and over what a change of CRS moves a line.
SAME_PLACE_M = 1.0
# Two lines that share less than this at their ends were drawn carelessly, and are not twins.
_CARELESS_OVERLAP_M = 100.0
# The least, so that a search in degrees misses nothing.
_METRES_PER_DEGREE = 110.5e3


@dataclass(frozen=True, eq=False)
class Piece:
    """A feature's line. Pieces with equal `properties` may belong to one route.

    Two pieces in one place are copies only if they have the same `identity`.
    """

    route: Route
    name: str | None
    properties: Hashable
    ids: tuple[str, ...]
    identity: Hashable = None


def names_agree(first: str | None, second: str | None) -> bool:
    """A missing name agrees with any: bridges and short links are often left unnamed."""
    return first is None or second is None or first.casefold() == second.casefold()


def drop_duplicates(pieces: list[Piece]) -> tuple[list[Piece], list[Piece]]:
    """The pieces, longest first, with no stretch repeated; and the stretches that were taken out."""
    pieces = sorted(pieces, key=_rank)
    dropped: set[int] = set()
    repeated: list[Piece] = []
    neighbours = ends_near([piece.route for piece in pieces], SAME_PLACE_M)
    for k, hosts in sorted(neighbours.items()):
        for h in sorted(hosts):
            piece, host = pieces[k], pieces[h]
            if h >= k or h in dropped or piece.properties != host.properties:
                continue
            if not names_agree(piece.name, host.name) or not _may_overlap(piece.route, host.route):
                continue
            longest_m = math.inf if piece.identity == host.identity else _CARELESS_OVERLAP_M
            keeps_name = host.name or not piece.name
            if keeps_name and piece.route.length_m < longest_m and _lies_on(piece.route.lonlat, host.route):
                pieces[h] = replace(host, ids=host.ids + piece.ids)
                dropped.add(k)
                repeated.append(piece)
                break
            if (parts := _overlap(piece.route, host.route)) and parts[0].length_m < longest_m:
                repeated.append(replace(piece, route=parts[0]))
                pieces[k] = replace(piece, route=parts[1])
    return [piece for k, piece in enumerate(pieces) if k not in dropped], repeated


def routes_near(routes: list[Route], lonlat: Array, distance_m: float) -> dict[int, list[int]]:
    """For each route, the points that may lie within a distance of it."""
    found: dict[int, list[int]] = defaultdict(list)
    if not routes or not len(lonlat):
        return found
    centre = routes[0].lonlat[0, 0]
    starts = np.array([route.lonlat[0, 0] for route in routes])
    shifts = 360 * np.round((wrap_near(starts, centre) - starts) / 360)
    lines = [
        shapely.linestrings(route.lonlat + np.array([shift, 0])) if shift else route.geometry
        for route, shift in zip(routes, shifts.tolist(), strict=True)
    ]
    points = shapely.points(wrap_near(lonlat[:, 0], centre), lonlat[:, 1])
    reach_deg = (distance_m + 1) / _METRES_PER_DEGREE
    highest_deg = np.abs(shapely.bounds(lines)[:, 1::2]).max(axis=1) + reach_deg
    reach_deg /= np.maximum(np.cos(np.radians(highest_deg)), 0.01)
    # The lines ask, as GEOS then indexes their segments.
    near = shapely.STRtree(points).query(lines, predicate="dwithin", distance=reach_deg)
    for route, point in near.T[np.lexsort(near[::-1])].tolist():
        found[route].append(point)
    return dict(found)


def ends_near(routes: list[Route], distance_m: float) -> dict[int, set[int]]:
    """For each route, the others that may pass within a distance of one of its ends."""
    ends = np.array([route.lonlat[end] for route in routes for end in (0, -1)])
    found = defaultdict(set)
    for other, near in routes_near(routes, ends, distance_m).items():
        for end in near:
            if end // 2 != other:
                found[end // 2].add(other)
    return found


def locate_on(route: Route, lonlat: Array) -> tuple[Array, Array]:
    """Chainage of, and distance to, the route's nearest point for each of these."""
    return route.local().locate(route.frame.forward(lonlat))


def _rank(piece: Piece) -> tuple:
    """An order that owes nothing to the order or direction of the features."""
    ends = sorted(map(tuple, piece.route.lonlat[[0, -1]].round(6)))
    return -round(piece.route.length_m), piece.name is None, ends, piece.name or ""


def _may_overlap(route: Route, host: Route) -> bool:
    """Most neighbours only meet end to end and lead apart, which is quicker to see than an overlap."""
    reach_deg = 3 * SAME_PLACE_M / _METRES_PER_DEGREE / max(math.cos(math.radians(route.lonlat[0, 1])), 0.01)
    inset = min(5 * SAME_PLACE_M, route.length_m / 2)
    inside = route.near([inset, route.length_m - inset])
    inside[:, 0] = wrap_near(inside[:, 0], host.lonlat[0, 0])
    return bool(shapely.dwithin(host.geometry, shapely.multipoints(inside), reach_deg))


def _lies_on(lonlat: Array, host: Route) -> bool:
    line, xy = host.local(), host.frame.forward(lonlat)
    if line.locate(xy[[0, -1]])[1].max() > SAME_PLACE_M:
        return False
    points = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(xy), 25))
    return bool(line.locate(points)[1].max() <= SAME_PLACE_M)


def _overlap(route: Route, host: Route) -> tuple[Route, Route] | None:
    """The shared part and the rest of a route that starts along the end of another and carries on past it."""
    for cut, distance in zip(*locate_on(route, host.lonlat[[0, -1]]), strict=True):
        if distance <= SAME_PLACE_M and SAME_PLACE_M < cut < route.length_m - SAME_PLACE_M:
            head, tail = route.between(0, cut), route.between(cut, route.length_m)
            for shared, rest in ((head, tail), (tail, head)):
                if _lies_on(shared, host):
                    return Route.through(shared), Route.through(rest)
    return None
