"""A line led around the ground within some distance of others."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise

import numpy as np
import shapely

from nearline.geo.distances import runs
from nearline.geo.frames import Array
from nearline.geo.routes import Polyline

# The obstacles are straightened, and the line is sampled, to these shares of the distance.
_WANDER, _STEP = 0.01, 0.12
_MOST_SAMPLES = 20_000
# A crossing may have to span several obstacles' bands.
_LONGEST_CROSSING_SETBACKS = 20
# A metre of crossing counts as this many along the edge.
_CROSSING_WEIGHT = 1.5
# A way under this share of the old length is led past the places that it misses by this share of the setback.
_SHORT_CUT, _MISSED = 0.75, 0.1

# The number of one of the band's rings, and a chainage on it.
_EdgePlace = tuple[int, float]


@dataclass(frozen=True, eq=False)
class Detour:
    """A new way for a line between two of its chainages."""

    from_m: float
    to_m: float
    xy: Array


@dataclass(frozen=True, eq=False)
class Band:
    """The ground within `setback_m` of any of the obstacles."""

    obstacles: list[Polyline]
    setback_m: float

    @cached_property
    def area(self) -> shapely.Geometry:
        width_m, tolerance_m = self.setback_m * (1 + _WANDER), self.setback_m * _WANDER
        area = shapely.union_all([line.band(width_m, tolerance_m, 6) for line in self.obstacles])
        shapely.prepare(area)
        return area

    def way_out(self, xy: Array) -> Array:
        """The nearest point that is not inside."""
        return self._at(self._nearest(xy)) if shapely.contains_xy(self.area, *xy) else xy

    def detours(self, line: Polyline, from_m: float, to_m: float, ends_xy: Array) -> list[Detour]:
        """For a part of a line that must now run between two points: along the edge, or squarely across."""
        count = min(int((to_m - from_m) / (_STEP * self.setback_m)) + 2, _MOST_SAMPLES)
        places_m = np.linspace(from_m, to_m, count)
        points = line.at(places_m)
        is_inside = shapely.contains_xy(self.area, *points.T)
        is_changed = is_inside.copy()
        is_changed[[0, -1]] |= (ends_xy != points[[0, -1]]).any(axis=1)
        found = []
        for first, last in runs(is_changed):
            before, after = max(first - 1, 0), min(last + 1, count - 1)
            start = ends_xy[0] if before == 0 else points[before]
            end = ends_xy[1] if after == count - 1 else points[after]
            way: Array | None = np.empty((0, 2))
            if is_inside[first : last + 1].any():
                way = self._following(points[before : after + 1], start, end)
            if way is None:
                way = points[before + 1 : after]
            found.append(Detour(places_m[before], places_m[after], np.vstack([start, way, end])))
        return found

    @cached_property
    def _rings(self) -> list[Polyline]:
        rings = shapely.get_rings(shapely.get_parts(self.area))
        return [Polyline(xy, chainage_of(xy)) for xy in map(shapely.get_coordinates, rings)]

    def _nearest(self, xy: Array) -> _EdgePlace:
        found = [ring.locate(xy[None]) for ring in self._rings]
        k = int(np.argmin([distance_m[0] for _, distance_m in found]))
        return k, float(found[k][0][0])

    def _at(self, place: _EdgePlace) -> Array:
        return self._rings[place[0]].at(place[1])[0]

    def _following(self, old_xy: Array, start: Array, end: Array) -> Array | None:
        """A line that doubles back must still reach the place where it turns, so that is not cut off."""
        way = self._around(old_xy, start, end)
        if way is None or chainage_of(way)[-1] > _SHORT_CUT * chainage_of(old_xy)[-1]:
            return way
        old = shapely.points(old_xy)
        missed_m = shapely.distance(old, shapely.linestrings(way)) - shapely.distance(old, self.area.boundary)
        turn = int(missed_m.argmax())
        if missed_m[turn] < _MISSED * self.setback_m or turn in (0, len(old_xy) - 1):
            return way
        out = self._following(old_xy[: turn + 1], start, old_xy[turn])
        back = self._following(old_xy[turn:], old_xy[turn], end)
        return way if out is None or back is None else np.vstack([out, back])

    def _around(self, old_xy: Array, start: Array, end: Array) -> Array | None:
        """The shortest way from the edge nearest to one point to that nearest to the other, if any."""
        nodes = [self._nearest(xy) for xy in (start, end, *self._gates(old_xy))]
        ways = {}
        for a, b in combinations(range(len(nodes)), 2):
            if nodes[a][0] == nodes[b][0]:
                ways[a, b] = _along(self._rings[nodes[a][0]], nodes[a][1], nodes[b][1])
        costs = np.full((len(nodes), len(nodes)), np.inf)
        for (a, b), way in ways.items():
            # Every way costs something, so that a path cannot circle.
            costs[a, b] = chainage_of(way)[-1] + 1
        for a in range(2, len(nodes), 2):
            across = np.array([self._at(nodes[a]), self._at(nodes[a + 1])])
            cost = _CROSSING_WEIGHT * chainage_of(across)[-1] + 1
            if cost <= costs[a, a + 1]:
                ways[a, a + 1], costs[a, a + 1] = across, cost
        if not (path := _cheapest_path(np.minimum(costs, costs.T))):
            return None
        return np.vstack([ways[a, b] if a < b else ways[b, a][::-1] for a, b in pairwise(path)])

    def _gates(self, old_xy: Array) -> list[Array]:
        """Both ends of a square crossing for each obstacle that the old way crosses, and for its nearest."""
        old = shapely.linestrings(old_xy)
        distances_m = np.array([shapely.distance(old, line.geometry) for line in self.obstacles])
        ends = []
        for k in np.flatnonzero(distances_m <= distances_m.min()):
            line = self.obstacles[k]
            met = shapely.get_coordinates(shapely.intersection(old, line.geometry))
            at_m = line.locate(met[len(met) // 2][None] if len(met) else old_xy[len(old_xy) // 2][None])[0]
            point, (east, north) = line.at(at_m)[0], line.direction(at_m)[0]
            reach = _LONGEST_CROSSING_SETBACKS * self.setback_m * np.array([north, -east])
            chords = shapely.get_parts(shapely.linestrings([point - reach, point + reach]) & self.area)
            chord = chords[shapely.distance(chords, shapely.points(point)).argmin()]
            ends += list(shapely.get_coordinates(chord)[[0, -1]])
        return ends


def followed(line: Polyline, detours: list[Detour]) -> Array:
    """The line's vertices with these detours, which are in order, in place."""
    pieces, done_m = [], -1.0
    for detour in detours:
        pieces += [line.xy[(line.chainage_m > done_m) & (line.chainage_m < detour.from_m)], detour.xy]
        done_m = detour.to_m
    xy = np.vstack([*pieces, line.xy[line.chainage_m > done_m]])
    return xy[np.diff(chainage_of(xy), prepend=-1) > 0.01]


def chainage_of(xy: Array) -> Array:
    return np.concatenate([[0], np.cumsum(np.hypot(*np.diff(xy, axis=0).T))])


def _cheapest_path(costs: Array) -> list[int] | None:
    """From node 0 to node 1, among the few nodes that a table of costs joins."""
    left = np.where(np.arange(len(costs)) == 1, 0, np.inf)
    for _ in costs:
        left = np.minimum(left, (costs + left).min(axis=1))
    if np.isinf(left[0]):
        return None
    path = [0]
    while path[-1] != 1:
        path.append(int((costs[path[-1]] + left).argmin()))
    return path


def _along(ring: Polyline, from_m: float, to_m: float) -> Array:
    """The shorter way round."""
    whole = ring.length_m
    travel = (to_m - from_m + whole / 2) % whole - whole / 2
    ahead = np.sort((np.sign(travel) * (ring.chainage_m[:-1] - from_m)) % whole)
    steps = np.concatenate([[0], ahead[ahead < abs(travel)], [abs(travel)]])
    return ring.at((from_m + np.sign(travel) * steps) % whole)
