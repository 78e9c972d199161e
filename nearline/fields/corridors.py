"""Corridors: where each level is exceeded at each height, and the zones beside the lines."""

from collections import defaultdict

import geopandas as gpd
import numpy as np
import shapely

from nearline.arrays import Indices
from nearline.errors import InputError
from nearline.fields.field_map import FieldMap
from nearline.fields.norms import UT_PER_A_PER_M, Criteria, Zone, unit_of
from nearline.fields.sources import FieldSource
from nearline.fields.tracing import Level, Traced, Tracer
from nearline.geo.outlines import Rings, area_m2, band, in_degrees, valid_parts
from nearline.geo.routes import Polyline
from nearline.geo.union import dissolved
from nearline.induction.workers import Workers
from nearline.messages import listed, say
from nearline.physics.fields.section import QUANTITIES
from nearline.physics.fields.spans import chords_per_span
from nearline.schema import build_table
from nearline.study.scene import Progress

MAX_CORRIDOR_SAMPLES = 500_000_000
"""Estimated samples in the first grids of one study."""
MAX_CORRIDOR_REACH_M = 3000.0
"""How far from a line a level may be exceeded."""

_ROWS_AT_A_CORNER, _COLUMNS = 16, 60
_PIECES_TO_A_JOB = 8

# Rings in degrees, and the number of the line that each belongs to.
Outlines = tuple[Rings, Indices]
# The numbers of some lines, the ground that they share, and its area.
Merged = tuple[tuple[int, ...], shapely.MultiPolygon, float]


def refuse_too_many_samples(sources: list[FieldSource], criteria: Criteria) -> None:
    """Raise InputError, before any work, if the corridors would be too many or too wide."""
    rows = 0.0
    for source in sources:
        route, spec = source.line.route, source.line.spec
        own = _ROWS_AT_A_CORNER * (len(source.corners_m) + len(source.stretches))
        if source.sags:
            spans = len(route.chainage_m) if spec.towers_at_vertices else route.length_m / (spec.span_m or 1)
            own += int(spans) * chords_per_span(max(stretch.layout.sag_m for stretch in source.stretches))
        for quantity in QUANTITIES:
            sections, levels = source.sections(quantity), criteria.levels[quantity]
            rows += own * bool(sections and levels)
            far = [-MAX_CORRIDOR_REACH_M, MAX_CORRIDOR_REACH_M]
            if levels and any(own.major(quantity, far, 2).max() > levels[0] for own in sections):
                level = {"level": levels[0], "unit": unit_of(quantity)}
                raise InputError(say("fields.too_wide", name=source.line.name, most=far[1], **level))
    samples = rows * _COLUMNS * len(criteria.heights_m)
    if samples > MAX_CORRIDOR_SAMPLES:
        raise InputError(say("fields.too_many_samples", samples=samples, most=MAX_CORRIDOR_SAMPLES))


def corridors_table(
    fields: FieldMap, criteria: Criteria, progress: Progress, workers: Workers
) -> gpd.GeoDataFrame:
    found = {**_levels(fields, criteria, progress, workers), **_zones(fields)}
    rows = [
        _row(key, [fields.sources[line] for line in lines], shape, area, criteria)
        for key, parts in zip(found, workers(_merged, None, list(found.values())), strict=True)
        for lines, shape, area in parts
    ]
    progress("Field corridors", len(fields.sources), len(fields.sources))
    return build_table("field_corridors", sorted(rows, key=lambda row: -row["area_m2"]))


def _levels(
    fields: FieldMap, criteria: Criteria, progress: Progress, workers: Workers
) -> dict[Level | Zone, Outlines]:
    tracer, sources = Tracer(fields, criteria), fields.sources
    # Neighbours follow each other, so that their wires are drawn once however large the region.
    order = sorted(range(len(sources)), key=lambda line: sources[line].line.route.frame.definition)
    jobs, lines_done = [], []
    for done, pieces in enumerate(map(tracer.pieces, order)):
        for first in range(0, len(pieces), _PIECES_TO_A_JOB):
            jobs.append(pieces[first : first + _PIECES_TO_A_JOB])
            lines_done.append(done)
    progress("Field corridors", 0, len(sources))
    parts = []
    for done, part in zip(lines_done, workers(Tracer.trace, tracer, jobs), strict=True):
        progress("Field corridors", done, len(sources))
        parts.append(part)
    fields.forget()
    line = np.repeat([job[0].line for job in jobs], [len(part.rings) for part in parts])
    traced = Traced.joined(parts)
    members = {level: np.flatnonzero(traced.level == number) for number, level in enumerate(tracer.levels)}
    return {level: (traced.rings.taken(own), line[own]) for level, own in members.items() if len(own)}


def _zones(fields: FieldMap) -> dict[Level | Zone, Outlines]:
    found: dict[Zone, list[Rings]] = defaultdict(list)
    lines: dict[Zone, list[int]] = defaultdict(list)
    for line, source in enumerate(fields.sources):
        frame = source.line.route.frame
        for zone, area in zones(source, fields.axis(source, frame)):
            widest_m = 2 * (source.half_width_m + zone.margin_m)
            rings, _ = in_degrees(Rings.around(shapely.get_parts(area)), frame, widest_m)
            found[zone].append(rings)
            lines[zone] += [line] * len(rings)
    return {zone: (Rings.joined(parts), np.array(lines[zone], np.int64)) for zone, parts in found.items()}


def zones(
    source: FieldSource, axis: Polyline, start_m: float = 0.0, end_m: float = np.inf
) -> list[tuple[Zone, shapely.Geometry]]:
    """Each stretch's sanitary gap or protection zone between two chainages, in the axis's frame."""
    found = []
    for stretch in source.stretches:
        if not (zone := stretch.layout.zone) or stretch.end_m < start_m or stretch.start_m > end_m:
            continue
        s = np.unique(np.clip(axis.chainage_m, max(stretch.start_m, start_m), min(stretch.end_m, end_m)))
        if len(s) > 1:
            left, right = (axis.offset(side).at(s) for side in stretch.layout.sides_m)
            found.append((zone, band(left, right, zone.margin_m)))
    return found


def _merged(_: None, outlines: Outlines) -> list[Merged]:
    """Areas joined where they meet, and gathered by the lines that they belong to."""
    rings, line = outlines
    whole, part, ring = dissolved(rings)
    owners: list[set[int]] = [set() for _ in whole]
    for number, owner in set(zip(part.tolist(), line[ring].tolist(), strict=True)):
        owners[number].add(owner)
    gathered = defaultdict(list)
    for polygon, number in zip(*valid_parts(whole), strict=True):
        gathered[tuple(sorted(owners[number]))].append(polygon)
    shapes = {lines: shapely.multipolygons(parts) for lines, parts in gathered.items()}
    return [(lines, shape, area_m2(shape)) for lines, shape in shapes.items()]


def _row(
    key: Level | Zone, owners: list[FieldSource], shape: shapely.MultiPolygon, area: float, criteria: Criteria
) -> dict:
    row = {
        "power": listed([source.line.name for source in owners]),
        "area_m2": area,
        "typical": any(source.typical for source in owners),
        "geometry": shape,
    }
    if isinstance(key, Zone):
        return row | {"kind": key.kind, "margin_m": key.margin_m, "clause": key.clause}
    row |= {
        "kind": key.quantity,
        "height_m": key.height_m,
        "clause": criteria.clause_of(key.quantity, key.level),
    }
    if key.quantity == "electric":
        return row | {"level_v_per_m": key.level}
    return row | {"level_a_per_m": key.level, "level_ut": key.level * UT_PER_A_PER_M}
