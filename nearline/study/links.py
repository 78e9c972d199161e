"""The links between a study's lines: those that are certain, those in doubt, and the user's answers."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Literal

import numpy as np
import shapely

from nearline.geo.duplicates import SAME_PLACE_M, locate_on, names_agree
from nearline.geo.frames import GEOD, Array, frame_for
from nearline.geo.joining import Groups, Place
from nearline.geo.meetings import Meeting, Reaches, Strand, Ways, find_meetings, runs_into
from nearline.geo.names import spell_one_name
from nearline.geo.routes import Route
from nearline.study.busbars import Busbar, Hub, are_two_classes, attach
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.model.networks import LinkSettings

Side = Literal["power", "telecom"]
Cause = Literal["touch", "two_names", "near_ends", "near_side", "gap", "crossing", "at_cut", "copy", "busbar"]

# A shorter repeated stretch is careless drawing, and no second circuit.
_SHORTEST_COPY_M = 100.0
# Links of one cluster lie within this distance of each other, along the lines.
_CLUSTER_M = 600.0
_LONGEST_INSERT_M = 5000.0


@dataclass(frozen=True, eq=False)
class Answer:
    """A point of the user's layer. `side` and `names` are there where it comes from the `doubts` layer."""

    label: str
    lonlat: Array
    joined: bool
    side: str | None = None
    names: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Link:
    """A place is a line's number and a chainage. Numbers past the last line are those of the hubs."""

    first: Place
    second: Place
    names: tuple[str, str]
    # The way from the first place to the second.
    lonlat: Array = field(compare=False)
    gap_m: float
    cause: Cause
    is_certain: bool
    answer: Answer | None = field(default=None, compare=False)

    @property
    def middle(self) -> Array:
        if self.gap_m < SAME_PLACE_M:
            return self.lonlat[0]
        route = Route.through(self.lonlat)
        return route.near(route.length_m / 2)[0]


@dataclass(frozen=True, eq=False)
class Linked:
    """The links among some lines. `answered` also has those that the user has opened."""

    links: list[Link]
    answered: list[Link]
    hubs: tuple[Hub, ...] = ()
    # Links that would have joined two voltages by way of lines that state none.
    refused: tuple[Link, ...] = ()


def link_telecom(
    lines: Sequence[TelecomLine], tolerance_m: float, keys: LinkSettings, answers: Sequence[Answer]
) -> Linked:
    strands = [_strand(line, (not line.isolated_ends[0], not line.isolated_ends[1])) for line in lines]
    meetings = find_meetings(strands, _reaches(tolerance_m, keys))
    starts_m, links = _starts_m(lines), []
    meetings = [m for m in meetings if _may_link(lines, m) and not _is_own_course(lines, starts_m, m, keys)]
    for meeting in _nearest_of_each_route(meetings, lines):
        link = _link(lines, meeting, tolerance_m, keys)
        first, second = (lines[k] for k, _ in (meeting.first, meeting.second))
        may_merge = link.cause == "near_side" and first is not second and _agree(first, second)
        if first.path is not None and first.path == second.path:
            link = replace(link, cause="touch", is_certain=True)
        elif _at_end(second, meeting.second[1], second.cut_ends):
            link = replace(link, cause="at_cut", is_certain=False)
        elif may_merge and runs_into(
            first.route, meeting.first[1], second.route, _reaches(tolerance_m, keys)
        ):
            link = replace(link, cause="touch", is_certain=True)
        links.append(link)
    links = _with_inserts(lines, links)
    links, answered = _with_answers(links, [a for a in answers if a.side != "power"], keys)
    return Linked(_needed(links, lambda link: True), answered)


def link_power(
    lines: Sequence[PowerLine],
    busbars: Sequence[Busbar],
    tolerance_m: float,
    keys: LinkSettings,
    answers: Sequence[Answer],
) -> Linked:
    hubs, attached = attach(lines, busbars, tolerance_m)
    links = [_to_hub(lines, place, hubs[hub], len(lines) + hub) for place, hub in attached]
    at_busbar = {place for place, _ in attached}
    for meeting in find_meetings(
        [_strand(line, (True, True)) for line in lines], _reaches(tolerance_m, keys)
    ):
        first, second = (lines[k] for k, _ in (meeting.first, meeting.second))
        if are_two_classes(first.stated_kv, second.stated_kv) or first.spec.neutral != second.spec.neutral:
            continue
        link = _link(lines, meeting, tolerance_m, keys)
        if link.is_certain and len({first.stated_kv, second.stated_kv} - {None}) > 1:
            link = replace(link, cause="two_names", is_certain=False)
        # An end at a busbar has found its place, though another end may still be looking for it.
        ends = {meeting.first, meeting.second} if meeting.shape == "ends" else {meeting.first}
        if link.is_certain or not ends <= at_busbar:
            links.append(link)
    links += [_copy(k, line, copy) for k, line in enumerate(lines) for copy in line.copies]
    links = [link for link in links if link.cause != "copy" or link.gap_m > _SHORTEST_COPY_M]
    links, answered = _with_answers(links, [a for a in answers if a.side != "telecom"], keys)
    voltages = _Voltages([line.stated_kv for line in lines] + [hub.voltage_kv for hub in hubs])
    return Linked(_needed(links, voltages.join), answered, tuple(hubs), tuple(voltages.refused))


def linking_content(line: PowerLine) -> tuple:
    """All that `link_power` reads of a line."""
    spec = line.spec
    names = line.name, spec.name, line.source_ids
    return (
        names,
        line.route.content,
        line.joints_m,
        line.copies,
        line.stated_kv,
        spec.voltage_kv,
        spec.neutral,
    )


def stub_hosts(lines: Sequence[PowerLine], links: Sequence[Link], longest_m: float) -> dict[int, int]:
    """For each very short line, the longer one that it is linked to, by way of busbars and other stubs."""
    neighbours = defaultdict(list)
    for link in links:
        neighbours[link.first[0]].append(link.second[0])
        neighbours[link.second[0]].append(link.first[0])
    hosts = {k: k for k, line in enumerate(lines) if line.route.length_m >= longest_m}
    queue = list(hosts)
    for k in queue:
        for other in neighbours[k]:
            if other not in hosts:
                hosts[other] = hosts[k]
                queue.append(other)
    return {k: host for k, host in hosts.items() if k != host and k < len(lines)}


class _Voltages:
    """Keeps two stated voltages apart, however many lines of unknown voltage lie between them."""

    def __init__(self, stated_kv: list[float | None]) -> None:
        self._groups, self._kv = Groups(len(stated_kv)), stated_kv
        self.refused: list[Link] = []

    def join(self, link: Link) -> bool:
        a, b = self._groups.of(link.first[0]), self._groups.of(link.second[0])
        if are_two_classes(self._kv[a], self._kv[b]):
            self.refused += [link] * link.is_certain
            return False
        self._kv[self._groups.merge(a, b)] = self._kv[a] or self._kv[b]
        return True


def _reaches(tolerance_m: float, keys: LinkSettings) -> Reaches:
    return Reaches(max(tolerance_m, 0.01), keys.side_reach_m, keys.end_reach_m, keys.gap_reach_m)


def _strand(line: PowerLine | TelecomLine, free_ends: tuple[bool, bool]) -> Strand:
    marks = {("feature", feature) for feature in line.source_ids}
    marks |= {("name", line.spec.name.casefold())} if line.spec.name else set()
    return Strand(line.route, free_ends, line.joints_m, frozenset(marks))


def _link(
    lines: Sequence[PowerLine | TelecomLine], meeting: Meeting, tolerance_m: float, keys: LinkSettings
) -> Link:
    first, second = (lines[k] for k, _ in (meeting.first, meeting.second))
    agree = _agree(first, second)
    cause: Cause
    if meeting.shape == "across":
        is_node = any(abs(at_m - meeting.second[1]) <= SAME_PLACE_M for at_m in second.joints_m)
        cause = "touch" if is_node and agree else "crossing"
    elif meeting.gap_m <= max(tolerance_m, 0.01):
        cause = "touch" if agree or meeting.shape == "side" else "two_names"
    elif meeting.shape == "side":
        cause = "near_side"
    else:
        cause = "near_ends" if meeting.gap_m <= keys.end_reach_m else "gap"
    lonlat = np.vstack([first.route.near(meeting.first[1]), second.route.near(meeting.second[1])])
    names = first.name, second.name
    return Link(meeting.first, meeting.second, names, lonlat, meeting.gap_m, cause, cause == "touch")


def _agree(first: PowerLine | TelecomLine, second: PowerLine | TelecomLine) -> bool:
    a, b = first.spec.name, second.spec.name
    return names_agree(a, b) or spell_one_name(str(a), str(b))


def _with_inserts(lines: Sequence[TelecomLine], links: list[Link]) -> list[Link]:
    """A piece between two of one name, such as a bridge or a station, is part of that line."""
    neighbours: dict[int, list[tuple[Link, int]]] = defaultdict(list)
    for link in links:
        if link.cause == "two_names":
            neighbours[link.first[0]].append((link, link.second[0]))
            neighbours[link.second[0]].append((link, link.first[0]))
    certain = set()
    for k, found in neighbours.items():
        for (before, a), (after, b) in combinations(found, 2):
            here_m = [link.first[1] if link.first[0] == k else link.second[1] for link in (before, after)]
            is_short = lines[k].route.length_m <= _LONGEST_INSERT_M
            if is_short and a != b and here_m[0] != here_m[1] and _agree(lines[a], lines[b]):
                certain |= {before, after}
    return [replace(link, cause="touch", is_certain=True) if link in certain else link for link in links]


def _to_hub(lines: Sequence[PowerLine], place: Place, hub: Hub, number: int) -> Link:
    line = lines[place[0]]
    lonlat = np.vstack([line.route.near(place[1]), hub.busbar.centre])
    gap_m = GEOD.inv(*lonlat[0], *lonlat[1])[2]
    return Link(place, (number, 0.0), (line.name, hub.busbar.name), lonlat, gap_m, "busbar", True)


def _copy(number: int, line: PowerLine, copy: Route) -> Link:
    """What looks like the same feature twice may be a second circuit."""
    first, second = ((number, float(at_m)) for at_m in locate_on(line.route, copy.lonlat[[0, -1]])[0])
    return Link(first, second, (line.name, line.name), copy.lonlat, copy.length_m, "copy", False)


def _at_end(line: TelecomLine, at_m: float, ends: tuple[bool, bool]) -> bool:
    return (ends[0] and at_m <= SAME_PLACE_M) or (ends[1] and at_m >= line.route.length_m - SAME_PLACE_M)


def _may_link(lines: Sequence[TelecomLine], meeting: Meeting) -> bool:
    first, second = (lines[k] for k, _ in (meeting.first, meeting.second))
    # The paths of one network overlap, and each is judged on its own (Rules 2-14).
    if first.fed_network is not None and first.fed_network == second.fed_network:
        follows = abs(meeting.first[0] - meeting.second[0]) == 1
        (_, before_m), (_, after_m) = sorted((meeting.first, meeting.second))
        return first.path == second.path and follows and before_m > 0 and after_m == 0
    at_m = meeting.second[1]
    return _at_end(second, at_m, second.cut_ends) or not _at_end(second, at_m, second.isolated_ends)


def _starts_m(lines: Sequence[TelecomLine]) -> list[float]:
    """Where each section starts on the route that it was cut from."""
    reached_m: dict[str | None, float] = defaultdict(float)
    starts_m = []
    for line in lines:
        starts_m.append(reached_m[line.whole])
        reached_m[line.whole] += line.route.length_m
    return starts_m


def _is_own_course(
    lines: Sequence[TelecomLine], starts_m: list[float], meeting: Meeting, keys: LinkSettings
) -> bool:
    """Sections of one route are near each other because it runs from the one to the other."""
    # Free ends that touch are no cut: the line only changes its make there.
    if meeting.shape == "ends" and meeting.gap_m <= SAME_PLACE_M:
        return False
    (a, a_m), (b, b_m) = meeting.first, meeting.second
    if a == b or lines[a].whole is None or lines[a].whole != lines[b].whole:
        return False
    along_m = abs(starts_m[a] + a_m - starts_m[b] - b_m)
    return meeting.gap_m > keys.end_reach_m or along_m < 2 * meeting.gap_m + SAME_PLACE_M


def _nearest_of_each_route(meetings: list[Meeting], lines: Sequence[TelecomLine]) -> list[Meeting]:
    """An end meets a route once, however many sections or paths lie on it; but at a cut, on either side."""
    nearest: dict[tuple[Place, object], Meeting] = {}
    kept = []
    for meeting in meetings:
        other = lines[meeting.second[0]]
        route = other.fed_network if other.fed_network is not None else other.whole or other.name
        best = nearest.setdefault((meeting.first, route), meeting)
        is_tie = meeting.gap_m <= best.gap_m + SAME_PLACE_M and _at_end(
            other, meeting.second[1], other.cut_ends
        )
        if best is meeting or is_tie or meeting.shape == "ends":
            kept.append(meeting)
    return kept


def _with_answers(
    links: list[Link], answers: Sequence[Answer], keys: LinkSettings
) -> tuple[list[Link], list[Link]]:
    """The links that are left, and those that were answered."""
    settled: dict[Link, Answer] = {}
    answered = []
    middles = np.array([link.lonlat[[0, -1]] for link in links]).reshape(-1, 2)
    for answer in answers if links else ():
        frame = frame_for(answer.lonlat[None])
        chords = frame.forward(middles).reshape(-1, 2, 2)
        point = shapely.points(frame.forward(answer.lonlat[None])[0])
        distance_m = np.nan_to_num(shapely.distance(shapely.linestrings(chords), point), nan=np.inf)
        for k, link in enumerate(links):
            if link.cause == "copy":
                distance_m[k] = GEOD.inv(*link.middle, *answer.lonlat)[2]
        meant = _meant(links, distance_m, answer, keys.snap_m)
        answered += [replace(link, answer=answer) for link in meant]
        settled |= dict.fromkeys(meant, answer)
        # Two lines that are apart at a place are apart in every way that they come near there.
        for k in np.flatnonzero(distance_m <= keys.end_reach_m).tolist() if not answer.joined else ():
            if not links[k].is_certain and {frozenset(links[k].names)} & {frozenset(m.names) for m in meant}:
                settled.setdefault(links[k], answer)
    kept = [link for link in links if link not in settled or settled[link].joined]
    return [replace(link, is_certain=True) if link in settled else link for link in kept], answered


def _meant(links: list[Link], distance_m: Array, answer: Answer, snap_m: float) -> list[Link]:
    near = np.flatnonzero(distance_m <= snap_m).tolist()
    named = [k for k in near if frozenset(links[k].names) == answer.names]
    doubtful = [k for k in near if not links[k].is_certain]
    near = named or doubtful or near
    return [links[k] for k in near if distance_m[k] <= distance_m[near].min() + SAME_PLACE_M]


def _needed(links: list[Link], may_join: Callable[[Link], bool]) -> list[Link]:
    """The certain links, then the doubtful ones that do not just repeat a short way round."""
    ways, kept = Ways(), []
    for link in sorted(links, key=lambda link: (not link.is_certain, link.cause != "busbar", link.gap_m)):
        may_repeat = not link.is_certain and link.cause != "copy"
        if may_repeat and ways.within(link.first, link.second, _CLUSTER_M + 1.5 * link.gap_m):
            continue
        if may_join(link):
            ways.add(link.first, link.second, link.gap_m)
            kept.append(link)
    return kept
