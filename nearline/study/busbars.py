"""Busbars, and the places at which power lines join them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from nearline.geo.duplicates import routes_near
from nearline.geo.frames import Array, Frame, frame_for
from nearline.geo.joining import Place
from nearline.study.lines import PowerLine
from nearline.study.model.networks import BusbarSpec

# A line whose ends both lie at one busbar is a ring if it is this many radii long, and else a jumper.
_RING_RADII = 4
# One class of voltage is written as 110 or 115 kV, 35 or 37, and 380 or 400.
_ONE_VOLTAGE_CLASS = 1.06


@dataclass(frozen=True, eq=False)
class Busbar:
    spec: BusbarSpec
    geometry: shapely.Geometry

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def has_source(self) -> bool:
        return bool(self.spec.single_phase_ka or self.spec.three_phase_ka)

    @cached_property
    def centre(self) -> Array:
        return shapely.get_coordinates(self.geometry.centroid)[0]

    @cached_property
    def frame(self) -> Frame:
        return frame_for(self.centre[None])

    @cached_property
    def outline(self) -> shapely.Geometry:
        return self.frame.project(self.geometry)

    @cached_property
    def reach_m(self) -> float:
        """How far from its centre a line may join it."""
        return self.spec.radius_m + self.outline.centroid.hausdorff_distance(self.outline)


@dataclass(frozen=True)
class Hub:
    """A busbar's node. One that states no voltage has a node for each voltage that reaches it."""

    busbar: Busbar
    voltage_kv: float | None
    neutral: str


def are_two_classes(first_kv: float | None, second_kv: float | None) -> bool:
    if first_kv is None or second_kv is None:
        return False
    return max(first_kv, second_kv) > _ONE_VOLTAGE_CLASS * min(first_kv, second_kv)


def attach(
    lines: Sequence[PowerLine], busbars: Sequence[Busbar], tolerance_m: float
) -> tuple[list[Hub], list[tuple[Place, int]]]:
    """The hubs, and each place of a line that joins one, with that hub's number."""
    choices = defaultdict(list)
    centres = np.array([busbar.centre for busbar in busbars]).reshape(-1, 2)
    reach_m = max((busbar.reach_m for busbar in busbars), default=0) + tolerance_m
    for k, near in routes_near([line.route for line in lines], centres, reach_m).items():
        line = lines[k]
        for number in near:
            busbar = busbars[number]
            if not are_two_classes(line.stated_kv, busbar.spec.voltage_kv):
                differs = busbar.spec.voltage_kv not in (None, line.spec.voltage_kv)
                for at_m, distance_m in _places_at(line, busbar, tolerance_m):
                    choices[k, at_m].append((differs, distance_m, number))
    hubs: dict[Hub, int] = {}
    hubs_of: dict[Busbar, list[Hub]] = defaultdict(list)
    attached = []
    # Lines of a stated voltage come first, so that the others find their hubs.
    for place in sorted(choices, key=lambda place: (lines[place[0]].stated_kv is None, place)):
        busbar = busbars[min(choices[place])[2]]
        hub = _hub(lines[place[0]], busbar, hubs_of[busbar])
        if hub not in hubs:
            hubs_of[busbar].append(hub)
        attached.append((place, hubs.setdefault(hub, len(hubs))))
    return list(hubs), attached


def _places_at(line: PowerLine, busbar: Busbar, tolerance_m: float) -> list[tuple[float, float]]:
    """Chainages and distances: of its ends and joints within the radius, or else where it runs through."""
    route, radius_m = line.route, busbar.spec.radius_m
    chainage_m = np.array([0, route.length_m, *line.joints_m])
    points = shapely.points(busbar.frame.forward(route.near(chainage_m)))
    distance_m = shapely.distance(busbar.outline, points)
    places: list[tuple[float, float]] = []
    for k in np.argsort(distance_m, kind="stable"):
        is_apart = all(abs(chainage_m[k] - at_m) > _RING_RADII * busbar.reach_m for at_m, _ in places)
        if distance_m[k] <= max(radius_m, tolerance_m) and is_apart:
            places.append((float(chainage_m[k]), float(distance_m[k])))
    local = route.local(busbar.frame)
    if not places and shapely.dwithin(busbar.outline, local.geometry, tolerance_m):
        return [(float(local.locate(busbar.frame.forward(busbar.centre[None]))[0][0]), 0.0)]
    return places


def _hub(line: PowerLine, busbar: Busbar, known: list[Hub]) -> Hub:
    voltage_kv = busbar.spec.voltage_kv or line.stated_kv
    there = [hub for hub in known if hub.neutral == line.spec.neutral]
    if there := [hub for hub in there if not are_two_classes(hub.voltage_kv, voltage_kv)]:
        return max(there, key=lambda hub: (hub.voltage_kv == line.spec.voltage_kv, hub.voltage_kv or 0))
    return Hub(busbar, voltage_kv, line.spec.neutral)
