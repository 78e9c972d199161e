"""Receptors: the highest field on each point or footprint."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from nearline.fields.corridors import zones
from nearline.fields.field_map import FARTHEST_M, FieldMap, Outage, Window
from nearline.fields.norms import Criteria
from nearline.fields.places import Places
from nearline.fields.ridges import Ridges
from nearline.fields.sources import FieldSource
from nearline.geo.frames import Frame, frame_for
from nearline.geo.summits import summits
from nearline.physics.constants import Array
from nearline.physics.fields.section import QUANTITIES, Quantity
from nearline.study.scene import Progress

SEARCH_M = 5000.0
"""A receptor farther than this from every line is given no field."""
DOUBT_M = 200.0
"""At this distance the heaviest lines in use give less than `DOUBT_LEVELS`."""
DOUBT_LEVELS: dict[Quantity, float] = {"magnetic": 1.0, "electric": 250.0}

_BATCH_DEG, _NEIGHBOURHOOD_DEG, _BATCH_SIZE = 0.04, 0.002, 2000
# Wires count out to so many times a receptor's distance from its nearest line.
_REACH_RATIO = 20
_FLOOR_STEP_M = 1.0


@dataclass
class Exposure:
    """What is found at one receptor."""

    axes: dict[Quantity, Array] = field(default_factory=lambda: {q: np.zeros(3) for q in QUANTITIES})
    height_m: dict[Quantity, float] = field(default_factory=dict)
    outages: dict[Quantity, list[Outage]] = field(default_factory=dict)
    # The lines that are near enough to matter, with their distances.
    beside: dict[Quantity, dict[FieldSource, float]] = field(
        default_factory=lambda: {q: {} for q in QUANTITIES}
    )
    nearest: FieldSource | None = None
    distance_m: float = np.inf
    chainage_m: float = np.nan
    zone: str | None = None
    typical: bool = False

    def unknown_lines(self, quantity: Quantity) -> list[str]:
        return [source.line.name for source in self.beside[quantity] if quantity in source.unknown]


def survey(
    places: Places,
    fields: FieldMap,
    criteria: Criteria,
    progress: Progress = lambda *_: None,
    quantities: Sequence[Quantity] = QUANTITIES,
    floors: Array | None = None,
) -> list[Exposure]:
    """`floors` are for a caller who needs each receptor's greatest field only if it is higher."""
    floors = np.zeros(len(places.names)) if floors is None else floors
    found = [Exposure() for _ in places.names]
    corners = shapely.bounds(places.shapes)[:, :2]
    # The fields are summed most quickly at points that follow each other closely.
    order = np.argsort(np.lexsort((corners // _NEIGHBOURHOOD_DEG).T))
    cells = [
        cell[np.argsort(order[cell])]
        for cell in pd.DataFrame(corners // _BATCH_DEG).groupby([0, 1]).indices.values()
    ]
    batches = [cell[i : i + _BATCH_SIZE] for cell in cells for i in range(0, len(cell), _BATCH_SIZE)]
    for done, batch in enumerate(batches):
        progress("Receptors", done, len(batches))
        frame = frame_for(corners[batch])
        shapes = shapely.make_valid(frame.project(places.shapes[batch]))
        _survey_batch(
            shapes,
            places.top_m[batch],
            floors[batch],
            [found[i] for i in batch],
            frame,
            fields,
            criteria,
            quantities,
        )
    progress("Receptors", len(batches), len(batches))
    return found


def _survey_batch(
    shapes: NDArray[np.object_],
    top_m: Array,
    floors: Array,
    found: list[Exposure],
    frame: Frame,
    fields: FieldMap,
    criteria: Criteria,
    quantities: Sequence[Quantity],
) -> None:
    bounds = shapely.total_bounds(shapes)
    for source in fields.near(frame, bounds, SEARCH_M):
        _relate(shapes, found, source, frame, fields, criteria)
    distance = np.array([exposure.distance_m for exposure in found])
    near = distance <= SEARCH_M
    if not near.any():
        return
    members = np.flatnonzero(near)
    for quantity in quantities:
        # A weak field far out is still given to three figures or so.
        window = fields.window(frame, bounds, quantity, min(_REACH_RATIO * distance[near].max(), FARTHEST_M))
        if window.sources:
            points = _highest_points(shapes[near], top_m[near], floors[near], window, frame, fields, criteria)
            for i, point, axes, outages in zip(members, points, *window.figures(points), strict=True):
                found[i].axes[quantity], found[i].height_m[quantity] = axes, float(point[2])
                found[i].outages[quantity] = outages


def _relate(
    shapes: NDArray[np.object_],
    found: list[Exposure],
    source: FieldSource,
    frame: Frame,
    fields: FieldMap,
    criteria: Criteria,
) -> None:
    """Note one line's distance, zones and missing data on the receptors that it concerns."""
    axis = fields.axis(source, frame)
    shapely.prepare(axis.geometry)
    closest = shapely.get_coordinates(shapely.shortest_line(axis.geometry, shapes)).reshape(-1, 2, 2)
    # For a prepared line that lies wholly inside a polygon, GEOS measures to the polygon's edge.
    closest[shapely.intersects_xy(shapes, *axis.xy[0])] = axis.xy[0]
    distance = np.linalg.norm(closest[:, 0] - closest[:, 1], axis=1)
    nearer = np.flatnonzero(distance < [min(exposure.distance_m, SEARCH_M) for exposure in found])
    for i, chainage in zip(nearer, axis.locate(closest[nearer, 0])[0], strict=True):
        found[i].nearest, found[i].distance_m, found[i].chainage_m = source, distance[i], chainage
    for i in np.flatnonzero(distance <= DOUBT_M) if source.typical else ():
        found[i].typical = True
    for quantity in QUANTITIES:
        limits = [value for limit in criteria.limits.values() if (value := limit.on(quantity))]
        farther = np.sqrt(max(DOUBT_LEVELS[quantity] / min(limits, default=np.inf), 1))
        for i in np.flatnonzero(distance <= DOUBT_M * farther + source.half_width_m):
            found[i].beside[quantity][source] = distance[i]
    close = axis.locate(closest[distance <= DOUBT_M + source.half_width_m, 0])[0]
    if len(close):
        for zone, polygon in zones(source, axis, close.min() - DOUBT_M, close.max() + DOUBT_M):
            for i in np.flatnonzero(shapely.intersects(shapes, polygon)):
                found[i].zone = zone.kind


def _highest_points(
    shapes: NDArray[np.object_],
    top_m: Array,
    floors: Array,
    window: Window,
    frame: Frame,
    fields: FieldMap,
    criteria: Criteria,
) -> Array:
    """The point in space, on each shape and at one of its heights, where the field is greatest."""
    heights = np.array(criteria.heights_m)
    counts = len(heights) + np.maximum(np.ceil((top_m - heights[-1]) / _FLOOR_STEP_M), 0).astype(int)

    def columns(xy: Array, owner: NDArray[np.intp]) -> tuple[Array, NDArray[np.intp]]:
        """The points above each place, at the study's heights and then down from its top; and its first."""
        first = counts[owner].cumsum() - counts[owner]
        place = np.repeat(np.arange(len(xy)), counts[owner])
        floor = np.arange(len(place)) - first[place] - len(heights)
        z = np.where(floor < 0, heights[np.minimum(floor, -1)], top_m[owner[place]] - floor * _FLOOR_STEP_M)
        return np.column_stack([xy[place], z]), first

    def greatest(xy: Array, owner: NDArray[np.intp]) -> Array:
        points, first = columns(xy, owner)
        return np.maximum.reduceat(window.major(points), first)

    ridges = Ridges([(source, fields.axis(source, frame)) for source in window.sources], heights, top_m)
    _, xy = summits(shapes, greatest, ridges.scale_m, ridges.likeness, floors)
    points, first = columns(xy, np.arange(len(xy)))
    return points[np.lexsort((-window.major(points), np.repeat(first, counts)))[first]]
