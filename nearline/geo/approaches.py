"""Approaches cut into parallel, oblique and crossing sections (Rules 1-18 to 1-20 and appendix 2)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearline.arrays import Floats1, Floats2, Indices, Ints1, Mask
from nearline.compiled import compiled, inner
from nearline.geo.bundles import Bundle
from nearline.geo.frames import Array
from nearline.geo.nearest import searchable
from nearline.geo.projection_pieces import (
    OFFSET_FROM,
    OFFSET_TO,
    PAIR,
    POWER_FROM,
    RUN_FROM,
    RUN_TO,
    TELECOM_FROM,
    TELECOM_TO,
    project,
)
from nearline.geo.routes import Polyline

KINDS = ("parallel", "oblique", "crossing")
PARALLEL, OBLIQUE, CROSSING = range(3)

# The Rules allow 3. At 1.6, cutting one section more moves the sum by under 1 %, so it cannot jump.
WIDEST_OVER_NARROWEST = 1.6
_LEEWAY = 1.001  # so that a part that was cut to that ratio is not cut again
_PARALLEL_SPREAD = 0.1
_STRAIGHT_M = 0.02  # vertices this close to a straight line are the digitiser's, not the route's
_TOUCHING_M = 1e-3
# Shares of the width by which a drift may bulge: to be cut as straight, to cross in one section, and at all.
_STRAIGHT_BULGE, _CROSSING_BULGE, _ANY_BULGE = 0.1, 0.05, 1e-6
_STEADY_TOLERANCE = 0.03
_MOST_CUTS_IN_A_DRIFT = 1024

# A section: its kind, its widths, and its chainages on each line.
_KIND, _NARROWEST, _WIDEST, _MEAN, _POWER_FROM, _POWER_TO, _TELECOM_FROM, _TELECOM_TO = range(8)


@dataclass(frozen=True, eq=False)
class Sections:
    """One row for each section. Widths are between the wires; lengths are signed projections."""

    rows: Array

    @property
    def kind(self) -> Indices:
        return self.rows[:, _KIND].astype(np.int64)

    @property
    def length_m(self) -> Array:
        return self.rows[:, _POWER_TO] - self.rows[:, _POWER_FROM]

    @property
    def width_min_m(self) -> Array:
        return self.rows[:, _NARROWEST]

    @property
    def width_max_m(self) -> Array:
        return self.rows[:, _WIDEST]

    @property
    def width_mean_m(self) -> Array:
        return self.rows[:, _MEAN]

    @property
    def ends_m(self) -> tuple[Array, Array]:
        """Each section's two chainages on the power line, and on the telecom line."""
        return self.rows[:, _POWER_FROM : _POWER_TO + 1], self.rows[:, _TELECOM_FROM : _TELECOM_TO + 1]

    def places(self, shares: Array) -> tuple[Array, Array]:
        """The chainage on each line at these shares of every section's length there."""
        power_m, telecom_m = (ends[:, :1] * (1 - shares) + ends[:, 1:] * shares for ends in self.ends_m)
        return power_m, telecom_m


class Cut(NamedTuple):
    """The sections of many pairs; and of each, its pair and its first and last piece."""

    sections: Sections
    pair: Indices
    holders: Indices
    pieces: Array

    def only(self, keep: Mask) -> "Cut":
        return Cut(Sections(self.sections.rows[keep]), self.pair[keep], self.holders[keep], self.pieces)

    def slices(self) -> tuple[Array, Indices]:
        """The straight parts of the sections (power from and to, telecom from and to), and their sections."""
        counts = self.holders[:, 1] + 1 - self.holders[:, 0]
        after, owner = counts.cumsum(), np.arange(len(counts)).repeat(counts)
        piece = np.arange(len(owner)) + (self.holders[:, 1] + 1 - after).repeat(counts)
        slices = self.pieces[:, POWER_FROM : TELECOM_TO + 1].take(piece, axis=0)
        slices[after - counts, ::2] = self.sections.rows[:, _POWER_FROM::2]
        slices[after - 1, 1::2] = self.sections.rows[:, _POWER_TO::2]
        return slices, owner


def zoned_rows(line: Polyline, changes_m: Array) -> Array:
    """A line's corners, with a vertex wherever its soil or screening changes, and each segment's zone."""
    cut = corners(line, _STRAIGHT_M)
    if len(changes_m):
        cut = cut.with_vertices(changes_m)
    return searchable(cut.xy, cut.chainage_m, changes_m.searchsorted(cut.chainage_m, side="right"))


def corners(line: Polyline, tolerance_m: float) -> Polyline:
    """The line without the vertices that lie within a tolerance of its course."""
    kept = line.prominence_m > tolerance_m
    # A ring would collapse.
    if len(kept) == 2 or (kept.sum() < 4 and (line.xy[0] == line.xy[-1]).all()):
        return line
    return Polyline(line.xy[kept], line.chainage_m[kept])


def cut_sections(power: Bundle, telecom: Bundle, rise_m: Array, shares: Array) -> tuple[Cut, Array, Array]:
    """The sections of pairs of zoned lines, whose wires are `rise_m` apart in height.

    With them come the chainages that face each other at these shares of every section's length.
    """
    pieces, runs = project(power, telecom, rise_m)
    waiting, room, count = np.empty(3 * len(pieces) + _MOST_CUTS_IN_A_DRIFT), -1, 2 * len(pieces) + 100
    while count > room:
        room, found = count, np.empty((count + 1, 8))
        count = _cut(pieces, runs, rise_m, waiting, found)
    rows = found[:count].copy()
    holders, ends_m = rows[:, 4:6].astype(np.int64), rows[:, 6:]
    inner_m = ends_m[:, :1] + (ends_m[:, 1:] - ends_m[:, :1]) * shares
    # Complex numbers sort by their real parts first.
    run = np.arange(len(runs) - 1).repeat(runs[1:] - runs[:-1])
    inner = (run + 1j * pieces[:, RUN_TO]).searchsorted(run[holders[:, :1]] + 1j * inner_m)
    power_m, telecom_m = _facing(pieces[np.hstack([holders, inner])], np.hstack([ends_m, inner_m]))
    rows[:, _POWER_FROM : _POWER_TO + 1], rows[:, _TELECOM_FROM:] = power_m[:, :2], telecom_m[:, :2]
    rows[power_m[:, 0] == power_m[:, 1], _KIND] = CROSSING
    cut = Cut(Sections(rows), pieces[holders[:, 0], PAIR].astype(np.int64), holders, pieces)
    return cut, power_m[:, 2:], telecom_m[:, 2:]


def _facing(pieces: Array, run_m: Array) -> list[Array]:
    """The chainages on both lines, at a place of each piece."""
    share = (run_m - pieces[..., RUN_FROM]) / (pieces[..., RUN_TO] - pieces[..., RUN_FROM])
    return [
        pieces[..., k] + share * (pieces[..., k + 1] - pieces[..., k]) for k in (POWER_FROM, TELECOM_FROM)
    ]


@compiled
def _cut(pieces: Floats2, runs: Ints1, rise_m: Floats1, waiting: Floats1, found: Floats2) -> int:
    """Rows of kind, three widths, first and last piece, and both places in the run. It gives their number.

    Runs are split from the whole down, by tests that do not depend on the direction of travel.
    """
    count = 0
    for run in range(len(runs) - 1):
        first, a, top = runs[run], 0.0, 0
        rise, waiting[0] = rise_m[int(pieces[first, PAIR])], pieces[runs[run + 1] - 1, RUN_TO]
        while top >= 0:
            b, last = waiting[top], first
            while pieces[last, RUN_TO] < b:
                last += 1
            ya, yb = _offset(pieces[first], a), _offset(pieces[last], b)
            narrow, wide, mean, inverse_square, crosses, bulge, corner = _survey(
                pieces[first : last + 1], a, b, ya, yb, rise
            )
            is_parallel = max(mean - narrow, wide - mean) <= _PARALLEL_SPREAD * mean
            # On a steady drift the mean of 1/width² is 1/(narrowest × widest).
            unevenness = abs(inverse_square * narrow * wide - 1)
            is_steady = bulge < _CROSSING_BULGE if crosses else unevenness < _STEADY_TOLERANCE
            is_one_drift = is_steady and wide <= WIDEST_OVER_NARROWEST * _LEEWAY * narrow
            if not (is_parallel or is_one_drift or b - a <= _TOUCHING_M):
                cuts = _cut_drift(waiting[top + 1 :], a, b, ya, yb, rise) if bulge < _STRAIGHT_BULGE else 0
                if not cuts and bulge > _ANY_BULGE:
                    waiting[top + 1], cuts = corner, 1
                if cuts:
                    top += cuts
                    continue
            kind = PARALLEL if is_parallel else OBLIQUE + crosses
            row = (float(kind), narrow, wide, mean, float(first), float(last), a, b)
            for k in range(8):
                found[min(count, len(found) - 1), k] = row[k]
            first, a, top, count = last + (pieces[last, RUN_TO] <= b), b, top - 1, count + 1
    return count


@inner
def _cut_drift(cuts: Floats1, a: float, b: float, ya: float, yb: float, rise_m: float) -> int:
    """Cut a straight drift around its crossing, or else into parts of equal ratio. Latest cut first."""
    count, rise_2 = 0, rise_m * rise_m
    if ya * yb < 0:
        core = rise_m * np.sqrt(WIDEST_OVER_NARROWEST**2 - 1)
        for y in (yb, ya):
            cuts[count] = a + (b - a) * (y / abs(y) * core - ya) / (yb - ya)
            count += abs(y) > core * _LEEWAY
        return count
    start_2 = ya * ya + rise_2
    log_ratio = np.log((yb * yb + rise_2) / start_2)
    parts = int(abs(log_ratio) / (2 * np.log(WIDEST_OVER_NARROWEST * (1 + _LEEWAY) / 2))) + 1
    for n in range(1, parts):
        y = np.sqrt(start_2 * np.exp(log_ratio * (parts - n) / parts) - rise_2)
        cuts[n - 1] = a + (b - a) * (y - abs(ya)) / (abs(yb) - abs(ya))
    return parts - 1


@inner
def _survey(
    pieces: Floats2, a: float, b: float, ya: float, yb: float, rise_m: float
) -> tuple[float, float, float, float, bool, float, float]:
    """Widths between two places of a run, and the vertex that bulges most from the chord of their offsets."""
    least, most, narrow, rise_2 = ya, ya, abs(ya), rise_m * rise_m
    mean, inverse_square, bulge, corner = 0.0, 0.0, 0.0, a
    for k in range(len(pieces)):
        piece = pieces[k]
        start, end = max(piece[RUN_FROM], a), min(piece[RUN_TO], b)
        y0, y1 = _offset(piece, start), _offset(piece, end)
        low, high = min(y0, y1), max(y0, y1)
        least, most, narrow = min(least, low), max(most, high), min(narrow, max(max(low, -high), 0.0))
        # Simpson's rule.
        for place, y, weight in ((start, y0, 1.0), ((start + end) / 2, (y0 + y1) / 2, 4.0), (end, y1, 1.0)):
            width = np.sqrt(y * y + rise_2)
            share, inverse = weight * (end - start) / (6 * (b - a)), 1 / width
            mean += share * width
            inverse_square += share * inverse * inverse
            away = abs(y - ya - (yb - ya) * (place - a) / (b - a)) * inverse
            if (away > bulge) & (weight == 1) & (a < place) & (place < b):
                bulge, corner = away, place
    wide, crosses = max(-least, most), min(-least, most) > _TOUCHING_M
    return (
        np.sqrt(narrow * narrow + rise_2),
        np.sqrt(wide * wide + rise_2),
        mean,
        inverse_square,
        crosses,
        bulge,
        corner,
    )


@inner
def _offset(piece: Floats1, place: float) -> float:
    share = (place - piece[RUN_FROM]) / (piece[RUN_TO] - piece[RUN_FROM])
    return piece[OFFSET_FROM] + share * (piece[OFFSET_TO] - piece[OFFSET_FROM])
