"""Where to divide a branching wire so that no part of it gathers more than a limit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nearline.arrays import Floats1, Floats2
from nearline.compiled import compiled
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.wire_network import Stretches

# A span's number, and a distance from its start.
Cut = tuple[int, float]

SHORTEST_PART_M = 10.0
# Phasors are seen from these angles to their row's main phase, which misses 1.5 % within ±50° of it.
_VIEWS_RAD = np.radians([0, -20, 20, -40, 40])
_EVENING_STEPS = 6
# The rows of a part's state: how far the last point stands above the lowest and the highest, and the slack.
_ABOVE_LOWEST, _ABOVE_HIGHEST, _SLACK = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Loads:
    """Shares of the limit, with a row for each stretch and a column for each state.

    A part bears the most of `signed` between any two of its points, and the sum of all its `unsigned`.
    """

    signed: Array
    unsigned: Array


@dataclass(frozen=True)
class Room:
    """Where a span may be cut: between `from_m` and `to_m`, and at those of its ends that allow it.

    A link is no line of its own, so one cut takes the whole of it away. `given_m` are cuts already made.
    """

    from_m: float
    to_m: float
    at_ends: tuple[bool, bool] = (False, False)
    is_link: bool = False
    given_m: tuple[float, ...] = ()


def as_real(rows: ComplexArray) -> list[Array]:
    """Real views of these rows. The largest sum of any view's cells is nearly that of the phasors."""
    if not rows.imag.any():
        return [rows.real]
    main_rad = np.angle((rows * np.exp(1j * np.angle(rows))).sum(axis=1, keepdims=True)) / 2
    return [(rows * np.exp(-1j * (main_rad + turn_rad))).real for turn_rad in _VIEWS_RAD]


def divide(
    stretches: Stretches, loads: Loads, rooms: Sequence[Room], share: float, most: int
) -> list[Cut] | None:
    """Cuts that open every ring and keep every part within `share`. None if over `most` are needed.

    Each part grows from the far ends inwards until it is full, which is the fewest cuts for a plain line.
    """
    division = _Division(stretches, loads, rooms, share, most)
    rows, reached_by = stretches.spans.walk
    arriving: dict[int, list[tuple[Array, int, bool]]] = defaultdict(list)
    for row in reversed(range(len(rows))):
        span, near, far = rows[row].tolist()
        is_forward = near != stretches.spans.start[span]
        if reached_by[far] == row:
            state = division.walk(span, is_forward, division.join(arriving.pop(far, [])))
        else:
            state = division.walk(span, is_forward, None)
        if division.has_failed:
            return None
        arriving[near].append((state, span, is_forward))
    division.join(arriving[0])
    return None if division.has_failed else division.cuts


def divide_evenly(
    stretches: Stretches, loads: Loads, rooms: Sequence[Room], share: float, most: int
) -> list[Cut] | None:
    """As few cuts, placed to leave the most margin."""
    cuts = divide(stretches, loads, rooms, share, most)
    low, high = share * max(1 - 2 / (len(cuts or ()) + 1), 0.5), share
    for _ in range(_EVENING_STEPS if cuts else 0):
        middle = (low + high) / 2
        if (tighter := divide(stretches, loads, rooms, middle, len(cuts or ()))) is None:
            low = middle
        else:
            cuts, high = tighter, middle
    return cuts


@dataclass(eq=False)
class _Division:
    stretches: Stretches
    loads: Loads
    rooms: Sequence[Room]
    share: float
    most: int
    cuts: list[Cut] = field(default_factory=list)
    is_too_dense: bool = False

    @property
    def has_failed(self) -> bool:
        return self.is_too_dense or len(self.cuts) > self.most

    def join(self, arriving: list[tuple[Array, int, bool]]) -> Array:
        """The branches at a node as one part, lightest first. Those that do not fit are cut off."""
        joined = self._empty()
        for state, span, is_forward in sorted(arriving, key=lambda branch: _borne(branch[0])):
            both = np.array(
                [
                    np.maximum(joined[_ABOVE_LOWEST], state[_ABOVE_LOWEST]),
                    np.minimum(joined[_ABOVE_HIGHEST], state[_ABOVE_HIGHEST]),
                    joined[_SLACK] + state[_SLACK],
                ]
            )
            if _borne(both) <= self.share or not joined.any():
                joined = both
            else:
                self.cuts.append((span, self._nearest_to_end_m(span, at_start=not is_forward)))
        return joined

    def walk(self, span: int, is_forward: bool, state: Array | None) -> Array:
        """What the part that reaches the span's other end bears. With no state, the span closes a ring."""
        room, own = self.rooms[span], slice(*self.stretches.first[span : span + 2])
        lengths_m, way = self.stretches.length_m[own], 1 if is_forward else -1
        edges_m, length_m = np.append(0, lengths_m[::way].cumsum()), self._length_m(span)
        edges_m[-1] = length_m
        signed, unsigned = (
            np.ascontiguousarray(rows[own]) for rows in (self.loads.signed, self.loads.unsigned)
        )

        def turned(at_m: float) -> float:
            """From a distance walked to one from the span's start, and back."""
            return at_m if is_forward else length_m - at_m

        def reach_m(state: Array, from_m: float, to_m: float) -> float:
            return _reach(
                signed, unsigned, way, edges_m, state, float(from_m), float(to_m), float(self.share)
            )

        if room.is_link:
            if state is not None and reach_m(state, 0.0, length_m) == length_m:
                return state
            self.cuts.append((span, 0.0))
            return self._empty()
        at_m = 0.0
        if state is None:
            state, at_m = self._empty(), turned(self._nearest_to_end_m(span, at_start=is_forward))
            self.cuts.append((span, turned(at_m)))
        first_m, last_m = sorted(map(turned, (room.from_m, room.to_m)))
        for stop_m in [*sorted(map(turned, room.given_m)), None]:
            to_m = length_m if stop_m is None else stop_m
            while not self.has_failed:
                is_loaded, full_m = state.any(), reach_m(state, at_m, to_m)
                if full_m >= to_m:
                    break
                cut_m = min(full_m, last_m)
                if is_loaded and cut_m < first_m:
                    cut_m = turned(self._nearest_to_end_m(span, at_start=is_forward))
                elif not is_loaded and cut_m < at_m + SHORTEST_PART_M:
                    cut_m = full_m
                    self.is_too_dense = cut_m < at_m + SHORTEST_PART_M
                self.cuts.append((span, turned(cut_m)))
                state, at_m = self._empty(), cut_m
            if stop_m is not None:
                state, at_m = self._empty(), stop_m
        return state

    def _nearest_to_end_m(self, span: int, at_start: bool) -> float:
        room, length_m = self.rooms[span], self._length_m(span)
        if room.at_ends[not at_start] or room.is_link:
            return 0.0 if at_start else length_m
        if room.from_m > room.to_m:
            return length_m / 2
        return room.from_m if at_start else room.to_m

    def _length_m(self, span: int) -> float:
        return float(self.stretches.spans.length_m[span])

    def _empty(self) -> Array:
        return np.zeros((3, self.loads.signed.shape[1]))


def _borne(state: Array) -> float:
    return float((state[_ABOVE_LOWEST] - state[_ABOVE_HIGHEST] + state[_SLACK]).max())


@compiled
def _reach(
    signed: Floats2,
    unsigned: Floats2,
    way: int,
    edges_m: Floats1,
    state: Floats2,
    from_m: float,
    to_m: float,
    share: float,
) -> float:
    """How far the part can run, up to `to_m`. `state` follows it. `way` is −1 for backwards."""
    count = len(edges_m) - 1
    for k in range(count):
        start_m, end_m = max(edges_m[k], from_m), min(edges_m[k + 1], to_m)
        if end_m <= start_m:
            continue
        row, part = k if way > 0 else count - 1 - k, (end_m - start_m) / (edges_m[k + 1] - edges_m[k])
        fits = 1.0
        for n in range(state.shape[1]):
            emf, slack = way * part * signed[row, n], part * unsigned[row, n]
            above_lowest, above_highest = state[_ABOVE_LOWEST, n], state[_ABOVE_HIGHEST, n]
            room = share - state[_SLACK, n]
            if slack > 0:
                fits = min(fits, (room - above_lowest + above_highest) / slack)
            if abs(emf) + slack > 0:
                fits = min(fits, (room - (above_lowest if emf > 0 else -above_highest)) / (abs(emf) + slack))
            state[_ABOVE_LOWEST, n] = max(above_lowest + emf, 0.0)
            state[_ABOVE_HIGHEST, n] = min(above_highest + emf, 0.0)
            state[_SLACK, n] += slack
        if fits < 1:
            return start_m + max(fits, 0.0) * (end_m - start_m)
    return to_m
