"""Tracing the total field of all lines along one piece of one of them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from nearline.arrays import Indices
from nearline.fields.field_map import FieldMap
from nearline.fields.norms import Criteria
from nearline.fields.sources import FieldSource
from nearline.geo.contours import rings_above
from nearline.geo.frames import Frame
from nearline.geo.outlines import Rings, in_degrees
from nearline.geo.ribbons import Grid, Ribbon, own_cells, ribbons_along
from nearline.physics.constants import Array
from nearline.physics.fields.profile import envelope
from nearline.physics.fields.section import QUANTITIES, Quantity
from nearline.physics.fields.spans import span_stations

# A piece of route that is traced at once is about this long at most, and has at most so many corners.
_PIECE_M, _SAGGING_PIECE_M, _PIECE_CORNERS = 6000.0, 2000.0, 40
_HEIGHTS_AT_ONCE = 3
# As shares of a line's scale: how close its outline keeps to the route, and its ribbons where they can.
_OUTLINE, _RIBBON = 0.25, 0.01
# Corners that are less than so many scales apart get rows, but do not bend a ribbon.
_CROWDED = 4.0
# Ribbons overlap by this much more than their routes wander, which leaves no seam.
_OVERLAP_M = 1.0
# A gentler turn makes no feature of its own; a sharp one has features down to the line's scale.
_TURN_DEG, _SHARP_TURN_DEG = 1.0, 5.0
# The first rows about a sharp change, in its scales. Those beyond so many half-widths are left out.
_GRADED, _FELT_HALF_WIDTHS = np.array([0, *(side * 3.0**n for side in (-1, 1) for n in range(9))]), 3.0
_LONGEST_ROW_M, _ROWS_TO_A_SCALE, _ROWS_TO_A_SPAN = 800.0, 2.0, 4
_COLUMNS_TO_A_SCALE = 2.0
# A cross-section's profile is followed down to this share of the lowest level. Ends and screening change it,
# so a ribbon is wider than it asks.
_FAINT, _SPARE_REACH = 0.02, 1.3
# A row is put where another route crosses one in so many columns.
_CROSSED_COLUMNS = 2
# Rows at so many scales from a crossing show the dip between two lines that cross side by side.
_BESIDE_A_CROSSING = np.array([-3.0, 3.0])
# Other lines make features far out, so no column is wider than so many scales, unless that takes too many.
_WIDEST_COLUMN, _FEWEST_WIDE_COLUMNS = 2.0, 12
# An edge near a line is placed to this share of the finest scale, within these bounds in metres.
_TOLERANCE, _TOLERANCE_RANGE_M = 0.006, (0.008, 0.024)


@dataclass(frozen=True)
class Level:
    quantity: Quantity
    level: float
    height_m: float


@dataclass(frozen=True, eq=False)
class Traced:
    """Rings in degrees, and for each the number of its level among the tracer's."""

    rings: Rings
    level: Indices

    @classmethod
    def joined(cls, parts: list["Traced"]) -> "Traced":
        level = np.concatenate([np.zeros(0, np.int64), *(part.level for part in parts)])
        return cls(Rings.joined([part.rings for part in parts]), level)


@dataclass(frozen=True, eq=False)
class Piece:
    """Its line's number, the chainages of its corners, and which of them its ribbons cannot do without."""

    line: int
    corners_m: Array
    needed: np.ndarray


@dataclass(frozen=True, eq=False)
class _Shape:
    """Lines in a frame, for one field.

    A row of `pieces` is a straight of an outline: the x and y of its ends, how far from it the ground is sure
    to be traced, and its line's scale. A row of `changes` is a place where the field changes along a line,
    and the scale of that: infinite where one row will do, and NaN for a gentle turn.
    """

    pieces: Array
    changes: Array


class Tracer:
    def __init__(self, fields: FieldMap, criteria: Criteria) -> None:
        self.fields, self.criteria = fields, criteria
        self.levels = [
            Level(quantity, level, height_m)
            for quantity in QUANTITIES
            for level in criteria.levels[quantity]
            for height_m in criteria.heights_m
        ]
        counts = [len(criteria.levels[quantity]) * len(criteria.heights_m) for quantity in QUANTITIES]
        self._first_level = dict(zip(QUANTITIES, itertools.accumulate(counts, initial=0), strict=False))
        self._scale_m = cache(lambda source: source.clearance_m(criteria.heights_m))
        self._corners_m = cache(self._corners)
        self._envelopes, self._shape = cache(self._sampled), cache(self._in_frame)

    def __reduce__(self) -> tuple[type, tuple[FieldMap, Criteria]]:
        """What is cached is made again where it is needed."""
        return Tracer, (self.fields, self.criteria)

    def pieces(self, line: int) -> list[Piece]:
        source = self.fields.sources[line]
        if not any(source.sections(quantity) and self.criteria.levels[quantity] for quantity in QUANTITIES):
            return []
        needed, corners, _ = self._corners_m(source)
        longest_m = _SAGGING_PIECE_M if source.sags else _PIECE_M
        part = corners // longest_m + np.arange(len(corners)) // _PIECE_CORNERS
        ends = np.unique([0, *np.flatnonzero(np.diff(part)) + 1, len(corners) - 1])
        parts = (corners[first : last + 1] for first, last in itertools.pairwise(ends))
        return [Piece(line, own, np.isin(own, needed)) for own in parts]

    def trace(self, pieces: list[Piece]) -> Traced:
        return Traced.joined(
            [part for piece in pieces for quantity in QUANTITIES for part in self._traced(piece, quantity)]
        )

    def _traced(self, piece: Piece, quantity: Quantity) -> Iterator[Traced]:
        source, levels = self.fields.sources[piece.line], self.criteria.levels[quantity]
        if not (levels and source.sections(quantity)):
            return
        frame, scale = source.line.route.frame, self._scale_m(source)
        xy, wander = source.line.route.local().at(piece.corners_m), 3 * _OUTLINE * scale
        around = wander + 2 * self._reach_m(source, quantity, levels[0] / 2)
        bounds = np.concatenate([xy.min(axis=0) - around, xy.max(axis=0) + around])
        window = self.fields.window(frame, bounds, quantity)
        if not (reach := self._traced_within_m(source, quantity, len(window.sources))):
            return
        t = _across(source.half_width_m + _OUTLINE * scale, scale, wander + reach)
        shapes = [self._shape(own, frame, quantity) for own in window.sources]
        near = _Shape(np.vstack([own.pieces for own in shapes]), np.vstack([own.changes for own in shapes]))
        grids = [_grid(ribbon, t, scale, near) for ribbon in ribbons_along(xy, piece.needed, t[-1])]
        for first in range(0, len(self.criteria.heights_m), _HEIGHTS_AT_ONCE):
            heights_m = self.criteria.heights_m[first : first + _HEIGHTS_AT_ONCE]
            rings, level, sheet = rings_above(window.major, grids, heights_m, levels)
            rings, left = in_degrees(rings, frame, 2 * t[-1])
            number = self._first_level[quantity] + len(self.criteria.heights_m) * level + first + sheet
            yield Traced(rings, number[left])

    def _corners(self, source: FieldSource) -> tuple[Array, Array, Array]:
        """Those of the line's outline, those of its ribbons, and some that are too crowded for either."""
        scale = self._scale_m(source)
        outline, close = source.straightened_m(_OUTLINE * scale), source.straightened_m(_RIBBON * scale)
        outline, gaps = np.union1d(outline, source.milestones_m[::2]), np.diff(close)
        crowded = np.concatenate([[False], np.minimum(gaps[:-1], gaps[1:]) < _CROWDED * scale, [False]])
        one_each = np.unique(close[crowded] // (_CROWDED * scale / 2), return_index=True)[1]
        return outline, np.union1d(outline, close[~crowded]), close[crowded][one_each]

    def _in_frame(self, source: FieldSource, frame: Frame, quantity: Quantity) -> _Shape:
        axis, (outline, corners, crowded) = self.fields.axis(source, frame), self._corners_m(source)
        xy, angle, scale = axis.at(outline), source.turn_angles_deg(corners), self._scale_m(source)
        # A line draws nothing for sure where it lacks this field.
        sure = source.has_throughout(quantity) * 0.99 * self._traced_within_m(source, quantity, 1)
        pieces = np.hstack([xy[:-1], xy[1:], np.full((len(xy) - 1, 2), (sure, scale))])
        sharp = np.union1d(corners[angle > _SHARP_TURN_DEG], source.stretch_ends_m)
        gentle = corners[(angle > _TURN_DEG) & (angle <= _SHARP_TURN_DEG)]
        spans = span_stations(source.towers_m, _ROWS_TO_A_SPAN) if source.sags else np.zeros(0)
        spans = np.append(spans, crowded)
        scales = np.repeat([scale, np.nan, np.inf], [len(sharp), len(gentle), len(spans)])
        return _Shape(pieces, np.column_stack([axis.at(np.concatenate([sharp, gentle, spans])), scales]))

    def _sampled(self, source: FieldSource, quantity: Quantity) -> list[tuple[Array, Array]] | None:
        """The envelopes of the line's cross-sections.

        None if its wires may pass through a height that is traced: in a span, or between two cross-sections.
        """
        heights = self.criteria.heights_m
        if quantity == "magnetic" and len(source.layouts) > 1:
            return None
        if any(own.sag_m and max(heights) > own.section.y_m.min() for own in source.layouts):
            return None
        reach_m = self.fields.reach_m(source, quantity, _FAINT * self.criteria.levels[quantity][0])
        return [
            envelope([own.section.raised(rise) for rise in own.rises_m(quantity)], quantity, heights, reach_m)
            for own in source.layouts
            if own.section.has(quantity)
        ]

    def _reach_m(self, source: FieldSource, quantity: Quantity, level: float) -> float:
        """How far from a line a level is sought. The bound for all heights is far too wide for the ground."""
        bound_m, envelopes = self.fields.reach_m(source, quantity, level), self._envelopes(source, quantity)
        if envelopes is None or any(most[-1] >= level for _, most in envelopes):
            return bound_m
        reached_m = [offsets_m[(most < level).argmax()] for offsets_m, most in envelopes if most[0] >= level]
        return min(bound_m, _SPARE_REACH * max(reached_m, default=0.0))

    def _traced_within_m(self, source: FieldSource, quantity: Quantity, lines: int) -> float:
        """How far from a line it is traced, among so many lines; 0 if it is too weak to matter.

        Where n lines exceed a level together, one of them gives 1/n of it; a hairpin counts twice.
        """
        level = self.criteria.levels[quantity][0] / (lines + 1)
        return self._reach_m(source, quantity, level) if lines else 0.0


def _grid(ribbon: Ribbon, t: Array, scale_m: float, near: _Shape) -> Grid:
    """The first rows are close together only at changes."""
    half, margin_m = ribbon.half_m, 2 * _OUTLINE * scale_m + _OVERLAP_M
    felt_m = _FELT_HALF_WIDTHS * half
    low, high = ribbon.corners.min(axis=0) - felt_m, ribbon.corners.max(axis=0) + felt_m
    start, end, xy = near.pieces[:, :2], near.pieces[:, 2:4], near.changes[:, :2]
    routes = near.pieces[((np.maximum(start, end) > low) & (np.minimum(start, end) < high)).all(axis=1)]
    changes = near.changes[((xy > low) & (xy < high)).all(axis=1)]
    finest = routes[:, 5].min(initial=scale_m)
    routes[:, 5] = margin_m + _OUTLINE * routes[:, 5]

    s, aside, which = ribbon.located(changes[:, :2])
    scale, aside = np.where(np.isnan(changes[which, 2]), half, changes[which, 2]), np.abs(aside)
    felt = aside < np.where(scale < half, felt_m, half)
    steps = np.minimum(np.maximum(scale, aside), felt_m)[felt, None] * _GRADED
    ends = routes[:, :2], routes[:, 2:4]
    beside = finest * _BESIDE_A_CROSSING
    rows = [
        (ribbon.crossings(*ends, np.array([-half, 0, half]) / 2)[:, None] + beside).ravel(),
        np.arange(0, ribbon.length_m, _LONGEST_ROW_M),
        np.array([-2 * margin_m, ribbon.length_m + 2 * margin_m]),
        (s[felt, None] + steps)[np.abs(steps) < felt_m],
        ribbon.crossings(*ends, t[::_CROSSED_COLUMNS]),
    ]
    s = _thinned(np.concatenate(rows), ribbon, finest / _ROWS_TO_A_SCALE)
    tolerance_m = min(max(_TOLERANCE * finest, _TOLERANCE_RANGE_M[0]), _TOLERANCE_RANGE_M[1])
    return Grid(ribbon, s, t, own_cells(ribbon, s, t, routes), tolerance_m)


def _thinned(rows: Array, ribbon: Ribbon, step_m: float) -> Array:
    """The ribbon's ends and corners, and the rows that are a step clear of those and of each other."""
    fixed = np.concatenate([[-ribbon.half_m], ribbon.s_m, [ribbon.length_m + ribbon.half_m]])
    rows = step_m * np.unique(np.round(rows / step_m))
    rows = rows[(rows > fixed[0]) & (rows < fixed[-1])]
    after = np.searchsorted(fixed, rows)
    clear = np.minimum(fixed[after] - rows, rows - fixed[after - 1]) > step_m / 2
    return np.sort(np.concatenate([fixed, rows[clear]]))


def _across(wires_m: float, scale_m: float, half_m: float) -> Array:
    """The first columns: even among the wires, and ever wider apart outside them."""
    inner = np.linspace(0, wires_m, int(np.ceil(_COLUMNS_TO_A_SCALE * wires_m / scale_m)) + 1)
    end = np.arcsinh(max(half_m - wires_m, scale_m) / scale_m)
    outer = scale_m * np.sinh(np.linspace(0, end, int(_COLUMNS_TO_A_SCALE * end) + 2)[1:])
    widest_m = max(_WIDEST_COLUMN * scale_m, half_m / _FEWEST_WIDE_COLUMNS)
    if len(wide := np.flatnonzero(np.diff(outer) > widest_m)):
        start, stop = outer[wide[0]], outer[-1]
        outer = np.append(outer[: wide[0]], np.linspace(start, stop, int((stop - start) / widest_m) + 2))
    side = np.append(inner, wires_m + outer)
    return np.concatenate([-side[:0:-1], side])
