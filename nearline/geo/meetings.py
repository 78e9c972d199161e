"""Where the routes of one layer touch, or nearly do."""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nearline.geo.close_pairs import close_pairs
from nearline.geo.duplicates import SAME_PLACE_M, locate_on, routes_near
from nearline.geo.frames import geocentric
from nearline.geo.joining import Place
from nearline.geo.routes import Polyline, Route

# `ends` meet or face each other, an end lies at a `side`, or a route has a joint `across` another.
Shape = Literal["ends", "side", "across"]

_HEADING_BASE_M = 10.0
# Routes that meet at less than this run together, and do not cross.
_CROSSING_COSINE = math.cos(math.radians(20))


@dataclass(frozen=True, eq=False)
class Strand:
    """A route, with the ends that may be linked. Strands that share a `mark` may be one line with a gap."""

    route: Route
    free_ends: tuple[bool, bool] = (True, True)
    joints_m: tuple[float, ...] = ()
    marks: frozenset[Hashable] = frozenset()


@dataclass(frozen=True)
class Reaches:
    touch_m: float
    side_m: float
    ends_m: float
    marked_ends_m: float


@dataclass(frozen=True)
class Meeting:
    first: Place
    second: Place
    gap_m: float
    shape: Shape


def find_meetings(strands: Sequence[Strand], reaches: Reaches) -> list[Meeting]:
    """Every meeting, the closest first."""
    found = [*_ends(strands, reaches), *_sides(strands, reaches), *_crossings(strands)]
    return sorted(found, key=lambda meeting: (round(meeting.gap_m, 2), meeting.first, meeting.second))


class Ways:
    """The links made so far, for telling whether a further one would only repeat them."""

    def __init__(self) -> None:
        self._links: dict[int, list[tuple[float, Place, float]]] = defaultdict(list)

    def add(self, first: Place, second: Place, gap_m: float) -> None:
        self._links[first[0]].append((first[1], second, gap_m))
        self._links[second[0]].append((second[1], first, gap_m))

    def within(self, start: Place, goal: Place, reach_m: float) -> bool:
        """Whether routes and links lead from one place to the other in this distance."""
        heap, done = [(0.0, start)], set()
        while heap:
            so_far_m, place = heapq.heappop(heap)
            if place in done:
                continue
            done.add(place)
            if place[0] == goal[0] and so_far_m + abs(place[1] - goal[1]) <= reach_m:
                return True
            for at_m, other, gap_m in self._links[place[0]]:
                if (further_m := so_far_m + abs(at_m - place[1]) + gap_m) <= reach_m:
                    heapq.heappush(heap, (further_m, other))
        return False


def runs_into(route: Route, end_m: float, other: Route, reaches: Reaches) -> bool:
    """Whether a route touches another near one of its ends, running alongside it rather than across it."""
    from_end_m = np.arange(0, min(reaches.ends_m, route.length_m), _HEADING_BASE_M)
    places_m, line, beside = np.abs(end_m - from_end_m), route.local(other.frame), other.local()
    at_m, gap_m = beside.locate(line.at(places_m))
    cosines = np.abs((line.direction(places_m) * beside.direction(at_m)).sum(axis=1))
    return bool(((gap_m <= reaches.touch_m) & (cosines > _CROSSING_COSINE)).any())


def _free_ends(strands: Sequence[Strand]) -> tuple[list[Place], np.ndarray]:
    ends = [(k, end) for k, strand in enumerate(strands) for end in (0, -1) if strand.free_ends[end]]
    places = [(k, float(strands[k].route.chainage_m[end])) for k, end in ends]
    return places, np.array([strands[k].route.lonlat[end] for k, end in ends]).reshape(-1, 2)


def _ends(strands: Sequence[Strand], reaches: Reaches) -> Iterator[Meeting]:
    places, lonlat = _free_ends(strands)
    points = geocentric(lonlat)
    any_reach_m = max(reaches.touch_m, reaches.ends_m)
    for a, b in np.column_stack(close_pairs(points, max(any_reach_m, reaches.marked_ends_m))).tolist():
        gap_m, first, second = math.dist(points[a], points[b]), places[a], places[b]
        # The ends of a short line are near each other without being a ring.
        if first[0] == second[0] and abs(first[1] - second[1]) < 2 * gap_m + SAME_PLACE_M:
            continue
        if gap_m <= any_reach_m or (
            first[0] != second[0] and strands[first[0]].marks & strands[second[0]].marks
        ):
            yield Meeting(first, second, gap_m, "ends")


def _sides(strands: Sequence[Strand], reaches: Reaches) -> Iterator[Meeting]:
    places, lonlat = _free_ends(strands)
    reach_m = max(reaches.side_m, reaches.touch_m)
    for k, near in routes_near([strand.route for strand in strands], lonlat, reach_m).items():
        strand = strands[k]
        for end, at_m, gap_m in zip(near, *locate_on(strand.route, lonlat[near]), strict=True):
            if places[end][0] == k:
                at_m, gap_m = _back_on_itself(strand.route.local(), places[end][1], reach_m)
            from_ends_m = (at_m, strand.route.length_m - at_m)
            is_end = any(
                free and m <= reaches.touch_m for free, m in zip(strand.free_ends, from_ends_m, strict=True)
            )
            if gap_m <= reach_m and not is_end:
                yield Meeting(places[end], (k, float(at_m)), float(gap_m), "side")


def _back_on_itself(line: Polyline, end_m: float, reach_m: float) -> tuple[float, float]:
    """The nearest place to an end, among the parts of its own line that have been well away from it."""
    point = line.at(end_m)
    away = np.flatnonzero(np.hypot(*(line.xy - point).T) > 2 * reach_m)
    if len(away) == 0:
        return 0.0, math.inf
    rest = slice(0, away[-1] + 1) if end_m else slice(away[0], None)
    if len(line.xy[rest]) < 2:
        return 0.0, math.inf
    at_m, gap_m = Polyline(line.xy[rest], line.chainage_m[rest]).locate(point)
    return at_m[0], gap_m[0]


def _crossings(strands: Sequence[Strand]) -> Iterator[Meeting]:
    """Two spurs that leave a line from one point, on opposite sides, were joined into a route across it."""
    places = [(k, at_m) for k, strand in enumerate(strands) for at_m in strand.joints_m]
    lonlat = np.vstack([np.empty((0, 2)), *(s.route.near(s.joints_m) for s in strands if s.joints_m)])
    for k, near in routes_near([strand.route for strand in strands], lonlat, SAME_PLACE_M).items():
        route, near = strands[k].route, [joint for joint in near if places[joint][0] != k]
        for joint, at_m, gap_m in zip(near, *locate_on(route, lonlat[near]), strict=True):
            if gap_m <= SAME_PLACE_M and SAME_PLACE_M < at_m < route.length_m - SAME_PLACE_M:
                other, joint_m = places[joint]
                steps = np.array([-_HEADING_BASE_M, _HEADING_BASE_M])
                arms = strands[other].route.local(route.frame).direction(joint_m + steps)
                cosines = np.abs(arms @ route.local().direction(at_m + steps).T)
                if cosines.max(axis=1).min() < _CROSSING_COSINE:
                    yield Meeting(places[joint], (k, float(at_m)), float(gap_m), "across")
