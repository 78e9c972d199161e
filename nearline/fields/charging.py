"""The charges on a line's wires, solved together with the overhead lines that run beside it.

The phase of one line's voltage against another's is unknown. So each line is energised in turn, with the
others' wires at zero potential, and what it draws onto those wires counts as part of its own field.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nearline.arrays import Indices
from nearline.fields.layouts import Layout
from nearline.fields.sources import FieldSource, Stretch
from nearline.geo.routes import Polyline
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.fields import spans
from nearline.physics.fields.charges import charges_v
from nearline.physics.fields.section import Section
from nearline.physics.fields.segments import label
from nearline.physics.fields.spans import Strands

SCREENING_GAP_M = 100.0
"""Lines are solved together where their outermost wires are this close."""
_STEEPEST_DEG = 25.0
_MOST_NEIGHBOURS = 4
# Wires of two lines that come closer than this are not where they are drawn.
_CLOSEST_M = 1.0
# A neighbour is looked for at this step, and the charges are solved again where its distance changes so much.
_STEP_M, _DISTANCE_RATIO = 20.0, 1.2
_STEPS_TO_A_POST = 16
_COEFFICIENTS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Neighbour:
    """A line with its number among the sources, and its axis in the frame of the line that is solved."""

    number: int
    source: FieldSource
    axis: Polyline


@dataclass(frozen=True, eq=False)
class _Sighting:
    """A neighbour from each of some chainages: its offset, its chainage, and which way it runs (±1).

    `stretch` is its stretch there, or -1 where it does not screen.
    """

    offset_m: Array
    chainage_m: Array
    sense: Array
    stretch: Indices


def screening_lines(own: Neighbour, near: list[Neighbour]) -> tuple[list[Neighbour], Array]:
    """Those that screen a line somewhere, and the chainages at which their screening changes."""
    edges = np.linspace(0, own.axis.length_m, int(np.ceil(own.axis.length_m / _STEP_M)) + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    found, changes = [], np.zeros(len(middles) - 1, dtype=bool)
    posts = own.axis.at(middles[::_STEPS_TO_A_POST])
    for other in near:
        # The steps up to the next post are looked at only if the neighbour may be close to one of them.
        reach_m = SCREENING_GAP_M + own.source.half_width_m + other.source.half_width_m
        close = other.axis.locate(posts)[1] < reach_m + _STEPS_TO_A_POST * _STEP_M
        some = np.flatnonzero(np.repeat(close, _STEPS_TO_A_POST)[: len(middles)])
        at_m = middles[some]
        seen = _sighted(own.source, at_m, own.axis.at(at_m), own.axis.direction(at_m), other)
        if (seen.stretch >= 0).any():
            step = np.floor(np.log(np.abs(seen.offset_m) + _CLOSEST_M) / np.log(_DISTANCE_RATIO))
            keys = np.full((2, len(middles)), -1)
            keys[:, some] = np.where(seen.stretch >= 0, step, -1), seen.stretch
            changes |= np.diff(keys).any(axis=0)
            found.append(other)
    return found, edges[1:-1][changes]


def charge_strands(
    own: Neighbour, stretch: Stretch, stations_m: Array, beside: list[Neighbour], lifts: Array
) -> Iterator[Strands]:
    """The charges on a stretch's wires, each under the label of the line that draws it."""
    layout, middles = stretch.layout, (stations_m[:-1] + stations_m[1:]) / 2
    places = spans.wire_places(layout.section, stations_m, own.source.rise_m(layout, stations_m, lifts))
    states = max(len(line.source.circuits_alone) for line in (own, *beside))
    points, heading = own.axis.at(middles), own.axis.direction(middles)
    sightings = [_sighted(own.source, middles, points, heading, other) for other in beside]
    for pattern, chords in _alike(sightings, len(middles)):
        heights = (places[chords, :, :, 2] + places[chords + 1, :, :, 2]).swapaxes(1, 2) / 2
        lines, layouts = [own], [layout]
        x, y = [np.broadcast_to(layout.section.x_m, heights.shape)], [heights]
        for k in np.flatnonzero(pattern >= 0):
            other, seen = beside[k], sightings[k]
            theirs = other.source.stretches[pattern[k]].layout
            chainage = seen.chainage_m[chords]
            wires = spans.wire_places(theirs.section, chainage, other.source.rise_m(theirs, chainage, lifts))
            across, up = wires[..., 1].swapaxes(1, 2), wires[..., 2].swapaxes(1, 2)
            x.append(seen.offset_m[chords, None, None] + seen.sense[chords, None, None] * across)
            y.append(up)
            lines.append(other)
            layouts.append(theirs)
        all_x, all_y = np.concatenate(x, axis=2), np.concatenate(y, axis=2)
        in_state = [
            tuple(
                line.source.in_state(laid.section, state) for line, laid in zip(lines, layouts, strict=True)
            )
            for state in range(states)
        ]
        solved = {sections: _own_charges(sections, all_x, all_y) for sections in dict.fromkeys(in_state)}
        charges = np.stack([solved[sections] for sections in in_state], axis=3)
        counts = [len(laid.section.voltage_v) for laid in layouts]
        numbers = np.repeat([line.number for line in lines], counts)
        groups = np.concatenate([np.arange(count) for count in counts])
        labels = label(
            numbers, np.arange(states)[:, None], groups, 1 + np.arange(len(lifts))[:, None, None, None]
        )
        by_lift = places.swapaxes(1, 2)
        yield Strands.between(by_lift[chords], by_lift[chords + 1], charges, labels)


def _own_charges(sections: tuple[Section, ...], x_m: Array, y_m: Array) -> ComplexArray:
    """Chords × lifts × the first section's wires × the voltage groups of all the sections."""
    voltage = np.zeros((x_m.shape[2], sum(len(section.voltage_v) for section in sections)), dtype=complex)
    wire = group = 0
    for section in sections:
        groups, wires = section.voltage_v.shape
        voltage[wire : wire + wires, group : group + groups] = section.voltage_v.T
        wire, group = wire + wires, group + groups
    charged = np.concatenate([section.charged for section in sections])
    radius = np.concatenate([section.radius_m for section in sections])[charged]
    charges = np.zeros((*x_m.shape, group), dtype=complex)
    step = max(_COEFFICIENTS_AT_ONCE // (x_m.shape[1] * wire**2), 1)
    for first in range(0, len(x_m), step):
        some = np.s_[first : first + step, :, charged]
        charges[some] = charges_v(x_m[some], y_m[some], radius, voltage[charged])
    return charges[:, :, : len(sections[0].x_m)]


def _alike(sightings: list[_Sighting], count: int) -> Iterator[tuple[Indices, Indices]]:
    """Each set of neighbours' stretches, with the chords that it screens. Only the nearest few count."""
    if not sightings:
        yield np.zeros(0, np.int64), np.arange(count)
        return
    stretch = np.column_stack([seen.stretch for seen in sightings])
    distance = np.where(stretch >= 0, np.abs([seen.offset_m for seen in sightings]).T, np.inf)
    stretch[distance.argsort(axis=1).argsort(axis=1) >= _MOST_NEIGHBOURS] = -1
    chords: dict[tuple[int, ...], list[int]] = {}
    for chord, pattern in enumerate(map(tuple, stretch.tolist())):
        chords.setdefault(pattern, []).append(chord)
    for pattern, members in chords.items():
        yield np.array(pattern), np.array(members)


def _sighted(
    source: FieldSource, chainage_m: Array, points: Array, heading: Array, other: Neighbour
) -> _Sighting:
    offset, foot, sense = np.zeros(len(points)), np.zeros(len(points)), np.ones(len(points))
    reach_m = SCREENING_GAP_M + source.half_width_m + other.source.half_width_m
    (west, south), (east, north) = other.axis.xy.min(axis=0) - reach_m, other.axis.xy.max(axis=0) + reach_m
    x, y = points.T
    close = np.flatnonzero((x > west) & (x < east) & (y > south) & (y < north))
    stretch = np.full(len(points), -1)
    foot[close], distance = other.axis.locate(points[close])
    close = close[(distance < reach_m) & (foot[close] > 0) & (foot[close] < other.axis.length_m)]
    if len(close):
        ahead = heading[close] @ (1, 1j)
        cosine = (other.axis.direction(foot[close]) @ (1, 1j) / ahead).real
        offset[close] = -((other.axis.at(foot[close]) - points[close]) @ (1, 1j) / ahead).imag
        sense[close] = np.where(cosine < 0, -1, 1)
        close = close[np.abs(cosine) >= np.cos(np.radians(_STEEPEST_DEG))]
        mine, theirs = source.stretch_numbers(chainage_m[close]), other.source.stretch_numbers(foot[close])
        for a, b in set(zip(mine.tolist(), theirs.tolist(), strict=True)):
            if a >= 0 and b >= 0:
                both = close[(mine == a) & (theirs == b)]
                layouts = source.stretches[a].layout, other.source.stretches[b].layout
                stretch[both[_screen(*layouts, offset[both], sense[both])]] = b
    return _Sighting(offset, foot, sense, stretch)


def _screen(layout: Layout, other: Layout, offset_m: Array, sense: Array) -> np.ndarray:
    """Whether two lines are both charged, and clear of each other. Typical wires must lie side by side."""
    if not (layout.section.has("electric") and other.section.has("electric")):
        return np.zeros(len(offset_m), dtype=bool)
    mine, theirs = layout.section, other.section
    across = offset_m[:, None, None] + sense[:, None, None] * theirs.x_m - mine.x_m[:, None]
    if layout.typical or other.typical:
        return (across.min(axis=(1, 2)) > _CLOSEST_M) | (across.max(axis=(1, 2)) < -_CLOSEST_M)
    return np.hypot(across, theirs.y_m - mine.y_m[:, None]).min(axis=(1, 2)) > _CLOSEST_M
