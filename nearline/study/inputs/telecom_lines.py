"""The telecom lines of a study, divided into galvanically continuous sections."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from nearline.errors import InputError
from nearline.geo.duplicates import SAME_PLACE_M, locate_on, routes_near
from nearline.geo.routes import Route
from nearline.layers.access import Access
from nearline.layers.vector import Layer
from nearline.messages import listed, say
from nearline.study.inputs.routes import NamedRoute, named_routes
from nearline.study.inputs.subscriber_paths import network_paths, path_lines
from nearline.study.lines import TelecomLine
from nearline.study.model.base import Column
from nearline.study.model.study import IsolationPoints, TelecomLayer
from nearline.study.model.telecom import TelecomSpec
from nearline.study.properties import check_overrides, column_values
from nearline.study.reading import read_source

_SHORTEST_SECTION_M = 1.0
_SECTION_SUFFIX = re.compile(r"( \[\d+\])?( → .*)?$")


@dataclass(frozen=True)
class _Span:
    """A galvanically continuous part of a route. On a ring it may end past the route's length."""

    start_m: float
    end_m: float
    isolated_ends: tuple[bool, bool]


def telecom_lines(layer: Layer, table: TelecomLayer, access: Access) -> list[TelecomLine]:
    routes = named_routes(layer, table, TelecomSpec, "telecom", access.notes)
    return telecom_sections(routes, layer, table, access)


def telecom_sections(
    routes: list[NamedRoute], layer: Layer, table: TelecomLayer, access: Access
) -> list[TelecomLine]:
    cuts = _cuts(routes, table, access)
    places = [(k, at) for k, found in cuts.items() for at in found]
    paths, fed_network = network_paths(routes, places, table, access)
    fed = {leg.route for path in paths for leg in path}
    if whole := [named.name for k, named in enumerate(routes) if not cuts[k] and k not in fed]:
        access.notes.assume("inputs.one_section", names=listed(whole))
    lines = []
    for k, named in enumerate(routes):
        spans = [] if k in fed else _spans(named.joined.route, cuts[k], table.join_tolerance_m)
        for number, span in enumerate(spans, start=1):
            name = f"{named.name} [{number}]" if len(spans) > 1 else named.name
            lines.append(_section(named, name, span, table))
    if fed_lines := path_lines(routes, paths, fed_network, table, {line.name for line in lines}):
        access.notes.assume("rules.paths", count=len(paths), names=listed([line.name for line in fed_lines]))
    known = [name for named in routes for name in (named.family, named.name)]
    check_overrides(table, "telecom", layer, known + [line.name for line in fed_lines + lines])
    return fed_lines + lines


def _spans(route: Route, cuts: list[float], tolerance_m: float) -> list[_Span]:
    length, near_end = route.length_m, max(tolerance_m, _SHORTEST_SECTION_M)
    edges = [0.0]
    for cut in sorted(cuts):
        if max(near_end, edges[-1] + _SHORTEST_SECTION_M) < cut < length - near_end:
            edges.append(cut)
    at_start, at_end = any(cut <= near_end for cut in cuts), any(cut >= length - near_end for cut in cuts)
    is_cut_inside = len(edges) > 1 and not (at_start or at_end)
    if is_cut_inside and math.dist(*route.local().xy[[0, -1]]) <= tolerance_m:
        # A ring's first vertex divides nothing: its last section runs on through it.
        return [_Span(a, b, (True, True)) for a, b in pairwise([*edges[1:], edges[1] + length])]
    return [_Span(a, b, (a > 0 or at_start, b < length or at_end)) for a, b in pairwise([*edges, length])]


def _section(named: NamedRoute, name: str, span: _Span, table: TelecomLayer) -> TelecomLine:
    joined, length = named.joined, named.joined.route.length_m
    parts = [(span.start_m, min(span.end_m, length))] + [(0.0, span.end_m - length)] * (span.end_m > length)
    route = joined.route
    if parts != [(0, length)]:
        route = Route.through(np.vstack([route.between(*part) for part in parts]))
    ids = tuple(dict.fromkeys(i for part in parts for i in joined.ids_between(*part)))
    joints = (at + lap - span.start_m for lap in (0, length) for at in joined.joints_m)
    inside = tuple(at for at in joints if 0 < at < route.length_m)
    spec, problem = named.settle(table, TelecomSpec, "telecom", name)
    cut_ends = span.start_m > 0, span.end_m != length
    return TelecomLine(name, spec, route, ids, problem, inside, span.isolated_ends, named.name, cut_ends)


def _cuts(routes: list[NamedRoute], table: TelecomLayer, access: Access) -> dict[int, list[float]]:
    """The chainages at which the isolation points divide each route."""
    cuts: dict[int, list[float]] = defaultdict(list)
    if (keys := table.isolation_points) is None:
        return cuts
    layer = read_source(keys, "points", access)
    points, feature = shapely.get_coordinates(layer.features.geometry, return_index=True)
    within_reach = defaultdict(list)
    for k, near in routes_near([named.joined.route for named in routes], points, keys.snap_m).items():
        for point, at_m, distance_m in zip(
            near, *locate_on(routes[k].joined.route, points[near]), strict=True
        ):
            if distance_m <= keys.snap_m:
                within_reach[point].append((float(distance_m), k, float(at_m)))
    stray, meant = [], _named_routes(routes, layer, keys, access)
    for point, row in enumerate(feature):
        found = [place for place in within_reach[point] if meant[row] is None or place[1] in meant[row]]
        # To divide a neighbour that merely runs near would pass it falsely.
        for distance_m, k, at_m in found:
            if distance_m <= min(found)[0] + SAME_PLACE_M:
                cuts[k].append(at_m)
        if not found:
            stray.append(layer.ids[row])
    if stray:
        access.notes.warn("inputs.stray_points", layer=layer.label, snap=keys.snap_m, ids=listed(stray))
    return cuts


def _named_routes(routes: list[NamedRoute], layer: Layer, keys: IsolationPoints, access: Access) -> list[Any]:
    """For each point, the numbers of the routes that it names, or None. A section's name names its route."""
    by_name = defaultdict(set)
    for k, named in enumerate(routes):
        by_name[named.name.casefold()].add(k)
        by_name[named.family.casefold()].add(k)
    given = keys.line or (Column(column="telecom") if "telecom" in layer.features else None)
    meant = []
    for feature, name in zip(layer.ids, column_values(layer, "line", given, access.notes), strict=True):
        text = (name or "").casefold()
        meant.append(by_name.get(text) or by_name.get(_SECTION_SUFFIX.sub("", text)))
        if name and meant[-1] is None:
            message = say("inputs.cut_names_nothing", layer=layer.label, feature=feature, name=name)
            if keys.line:
                raise InputError(message)
            access.notes.alert("inputs.cut_by_place", layer=layer.label)
    return meant
