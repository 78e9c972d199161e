"""A cross-section drawn out along a route, as strands that sag between towers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nearline.arrays import Indices
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.fields.section import Section
from nearline.physics.fields.segments import LIFTS, SET, label

# Two vertices farther apart than this are not the towers of one span.
LONGEST_VERTEX_SPAN_M = 1000.0
_CHORD_ERROR_M = 0.02


@dataclass(frozen=True, eq=False)
class Strands:
    """Sets of segments beside a route: each end is a chainage, an offset to the right and a height."""

    start: Array
    end: Array
    strength: ComplexArray
    labels: Indices

    @classmethod
    def between(cls, start: Array, end: Array, strength: ComplexArray, labels: Indices) -> "Strands":
        """The ends are … × wires × 3, the strengths … × wires × states × groups.

        The labels are the same for all wires. Segments of no length fill the last set.
        """
        *_, wires, states, groups = strength.shape
        if spare := -wires % SET:
            filler = start[..., [0] * spare, :]
            start, end = (np.concatenate([ends, filler], axis=-2) for ends in (start, end))
            strength = np.concatenate([strength, 0 * strength[..., [0] * spare, :, :]], axis=-3)
        first, last = (np.repeat(ends.reshape(-1, SET, 3), states * groups, axis=0) for ends in (start, end))
        by_set = strength.reshape(-1, SET, states * groups).swapaxes(1, 2).reshape(-1, SET)
        return cls(first, last, by_set, np.broadcast_to(labels, strength.shape)[..., ::SET, :, :].ravel())

    @classmethod
    def joined(cls, parts: Sequence["Strands"]) -> "Strands":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def taken(self, numbers: Indices) -> "Strands":
        return Strands(*(column.take(numbers, axis=0) for column in vars(self).values()))

    def at_every_lift(self) -> "Strands":
        """Those at the highest lift, to count at all of them."""
        lift = self.labels % LIFTS
        return replace(self, labels=self.labels - lift).taken(np.flatnonzero(lift == lift.max(initial=0)))


def chords_per_span(sag_m: float) -> int:
    """An even number of chords that keeps within 2 cm of the parabola, with a vertex at its lowest point."""
    return 2 * int(np.ceil(np.sqrt(sag_m / _CHORD_ERROR_M) / 2))


def span_stations(towers_m: Array, chords: int) -> Array:
    return np.interp(np.arange((len(towers_m) - 1) * chords + 1) / chords, np.arange(len(towers_m)), towers_m)


def rise_m(
    chainage_m: Array,
    towers_m: Array,
    sag_m: float,
    longest_span_m: float = np.inf,
    lift: float | Array = 0.0,
) -> Array:
    """Height of a wire over its lowest point. In a span that is too long, it is `lift` of the sag throughout.

    >>> rise_m(np.array([0, 75, 150]), np.array([0, 300]), 8).tolist()
    [8.0, 2.0, 0.0]
    """
    span = np.clip(np.searchsorted(towers_m, chainage_m, "right") - 1, 0, len(towers_m) - 2)
    length = np.diff(towers_m)[span]
    parabola = (2 * (chainage_m - towers_m[span]) / length - 1) ** 2
    return sag_m * np.where(length < longest_span_m, parabola, lift)


def wire_places(section: Section, chainage_m: Array, rise: Array) -> Array:
    """Stations × wires × lifts × 3, for rises given as lifts × stations. Buried wires do not rise."""
    places = np.empty((len(chainage_m), len(section.x_m), len(rise), 3))
    places[..., 0] = chainage_m[:, None, None]
    places[..., 1] = section.x_m[:, None]
    places[..., 2] = section.y_m[:, None] + rise.T[:, None, :] * (section.y_m > 0)[:, None]
    return places


def current_strands(line: int, states: Sequence[Section], places: Array) -> Strands:
    """One section's currents, in each of its line's states, from station to station."""
    return _carrying(line, places[:-1, :, 0], places[1:, :, 0], _currents(states))


def links(
    line: int, before: Sequence[Section], after: Sequence[Section], start: Array, end: Array
) -> list[Strands]:
    """The short runs that take each phase from its place in one section to its place in the next."""
    circuits = [own[0].circuit[own[0].circuit > 0] for own in (before, after)]
    if not np.array_equal(circuits[0], circuits[1]):
        return []
    left, right, count = _currents(before), _currents(after), len(circuits[0])
    groups = min(left.shape[2], right.shape[2])
    mean = (left[:count, :, :groups] + right[:count, :, :groups]) / 2
    return [_carrying(line, start[None, :count, 0], end[None, :count, 0], mean)]


def _currents(states: Sequence[Section]) -> ComplexArray:
    """Wires × states × groups."""
    return np.array([section.net_current_a for section in states]).transpose(2, 0, 1)


def _carrying(line: int, start: Array, end: Array, currents: ComplexArray) -> Strands:
    _, states, groups = currents.shape
    labels = label(line, np.arange(states)[:, None], np.arange(groups))
    return Strands.between(start, end, np.broadcast_to(currents, (len(start), *currents.shape)), labels)
