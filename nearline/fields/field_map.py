"""The field of all lines together, near any place."""

from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache

import numpy as np

from nearline.arrays import Mask
from nearline.fields.charging import SCREENING_GAP_M, Neighbour, charge_strands, screening_lines
from nearline.fields.drawing import Drawing, Tier
from nearline.fields.layouts import lifts
from nearline.fields.marks import Marks
from nearline.fields.norms import Criteria
from nearline.fields.sources import FieldSource, Stretch
from nearline.geo.frames import Frame, geocentric
from nearline.physics.constants import Array
from nearline.physics.fields import spans
from nearline.physics.fields.ellipse import major_axis, semi_axes
from nearline.physics.fields.section import QUANTITIES, Quantity
from nearline.physics.fields.segments import Segments, label, unpacked
from nearline.physics.fields.spans import Strands
from nearline.physics.fields.wiring import Wiring

# Wires are left out beyond the distance at which their whole line gives this share of the lowest limit.
NEGLIGIBLE_SHARE = 1e-3
FARTHEST_M = 10_000.0
# A wire is drawn finely within so many corridor half-widths or heights, and roughly beyond.
_FINE_HALF_WIDTHS, _FINE_RANGE_M = 2.5, (80.0, 400.0)
_FINE_HEIGHTS = 3.0
# An outage is named if it adds this share of the field.
_TELLING_OUTAGE = 1e-3
_REMEMBERED_AXES, _REMEMBERED_TIERS, _REMEMBERED_DRAWINGS = 1024, 128, 256

# A line, and the circuit that is alone in service on it.
Outage = tuple[FieldSource, int]


@dataclass(frozen=True, eq=False)
class Window:
    """The wires that matter to one field within some bounds. `outages` is keyed by line and state."""

    sources: list[FieldSource]
    wiring: Wiring | None = None
    outages: dict[tuple[int, int], Outage] = field(default_factory=dict)

    def major(self, points_m: Array) -> Array:
        """The major semi-axis at n × 3 points."""
        return self.wiring.major(points_m) if self.wiring else np.zeros(len(points_m))

    def figures(self, points_m: Array) -> tuple[Array, list[list[Outage]]]:
        """Points × the major semi-axis, minor semi-axis and resultant; and the outages that give them."""
        out: list[list[Outage]] = [[] for _ in points_m]
        if not self.wiring:
            return np.zeros((len(points_m), 3)), out
        total = self.wiring.worst(points_m)
        axes = np.column_stack(semi_axes(total))
        for line, states, along in (
            self.wiring.states_along(points_m, major_axis(total)) if self.outages else ()
        ):
            gain = along.max(axis=1) - along[:, 0]
            for i in np.flatnonzero(gain > _TELLING_OUTAGE * axes[:, 0] ** 2):
                if outage := self.outages.get((line, states[along[i].argmax()])):
                    out[i].append(outage)
        return axes, out


class FieldMap:
    def __init__(self, sources: list[FieldSource], criteria: Criteria) -> None:
        self.sources, self._counted = sources, np.ones(len(sources), dtype=bool)
        self._criteria = criteria
        self._number = {source: number for number, source in enumerate(sources)}
        self._lowest = {quantity: criteria.lowest(quantity) for quantity in QUANTITIES}
        self._marks = Marks([source.line.route for source in sources])
        self.reach_m = cache(self._reach)
        self._longest_reach_m = {
            quantity: max((self._counts_within_m(source, quantity)[1] for source in sources), default=0.0)
            for quantity in QUANTITIES
        }
        self.axis = lru_cache(maxsize=_REMEMBERED_AXES)(FieldSource.axis)
        self._tiers = lru_cache(maxsize=_REMEMBERED_TIERS)(self._drawn)
        self._drawing = lru_cache(maxsize=_REMEMBERED_DRAWINGS)(self._placed)

    def __getstate__(self) -> tuple[list[FieldSource], Criteria, Mask]:
        """What is cached is made again where it is needed."""
        return self.sources, self._criteria, self._counted

    def __setstate__(self, state: tuple[list[FieldSource], Criteria, Mask]) -> None:
        FieldMap.__init__(self, *state[:2])
        self._counted = state[2]

    def forget(self) -> None:
        """Frees the wires that have been drawn, which take most of a region's memory."""
        self._tiers.cache_clear()
        self._drawing.cache_clear()

    def only(self, source: FieldSource) -> "FieldMap":
        """The field of one line, which the rest still screen."""
        return self._part(np.arange(len(self.sources)) == self._number[source])

    def without(self, source: FieldSource) -> "FieldMap":
        return self._part(np.arange(len(self.sources)) != self._number[source])

    def _part(self, counted: Mask) -> "FieldMap":
        """It shares the wires already drawn."""
        part = FieldMap.__new__(FieldMap)
        vars(part).update(vars(self), _counted=counted)
        return part

    def near(self, frame: Frame, bounds: Array, margin_m: float) -> list[FieldSource]:
        """Every line that comes within a margin of some bounds, and perhaps a few more."""
        return [self.sources[n] for n in self._near(frame, bounds, margin_m) if self._counted[n]]

    def window(self, frame: Frame, bounds: Array, quantity: Quantity, least_reach_m: float = 0.0) -> Window:
        """The window on some bounds. It has no sources where no line's field reaches them."""
        drawn: dict[int, Segments] = {}
        for number in self._near(frame, bounds, max(self._longest_reach_m[quantity], least_reach_m)):
            source = self.sources[number]
            if not source.hung[quantity]:
                continue
            reach_m = max(self._counts_within_m(source, quantity)[1], least_reach_m)
            segments = self._drawing(source, frame, quantity).near(bounds, reach_m + source.half_width_m)
            if segments and not self._counted.all():
                segments = segments.only(self._counted[unpacked(segments.labels)[0]])
            if segments:
                drawn[number] = segments
        sources = [self.sources[number] for number in drawn if self._counted[number]]
        if not sources:
            return Window([])
        outages = {
            (number, state): (self.sources[number], circuit)
            for number in drawn
            for state, circuit in enumerate(self.sources[number].circuits_alone)
            if state
        }
        in_step = [number for number in drawn if self.sources[number].line.spec.current_angle_deg is not None]
        if quantity == "magnetic" and len(in_step) > 1:
            states = [(-1, 0), *(key for key in outages if key[0] in in_step)]
            joint = len(self.sources)
            outages |= {(joint, state): outages[key] for state, key in enumerate(states) if state}
            drawn[joint] = self._in_step({number: drawn.pop(number) for number in in_step}, states)
        return Window(sources, Wiring(Segments.joined(list(drawn.values())), quantity == "electric"), outages)

    def _in_step(self, drawn: dict[int, Segments], states: list[tuple[int, int]]) -> Segments:
        """Lines whose currents' angles are known, as one line whose states are their outages in turn."""
        parts, other_groups = [], 0
        for number, segments in drawn.items():
            angle = self.sources[number].line.spec.current_angle_deg or 0.0
            _, own_state, group = unpacked(segments.labels)
            # Only the first group's angle is known.
            joint_group = np.where(group > 0, group + other_groups, 0)
            other_groups += int(group.max())
            for state, (line, outage) in enumerate(states):
                turned = segments.turned(angle, label(len(self.sources), state, joint_group))
                parts.append(turned.only(own_state == (outage if line == number else 0)))
        return Segments.joined(parts)

    def _near(self, frame: Frame, bounds: Array, margin_m: float) -> list[int]:
        centre = geocentric(frame.inverse((bounds[None, :2] + bounds[None, 2:]) / 2))
        radius_m = 1.01 * (np.hypot(*(bounds[2:] - bounds[:2])) / 2 + margin_m)
        return self._marks.routes_near(centre, radius_m).tolist()

    def _reach(self, source: FieldSource, quantity: Quantity, level: float) -> float:
        """How far from a line it may exceed a level."""
        return min(
            max((own.reach_m(quantity, level) for own in source.hung[quantity]), default=0), FARTHEST_M
        )

    def _counts_within_m(self, source: FieldSource, quantity: Quantity) -> tuple[float, float]:
        """How far off a line is drawn finely, and how far at all."""
        lowest = self._lowest[quantity]
        fine_m = _FINE_HALF_WIDTHS * self.reach_m(source, quantity, lowest)
        fine_m = max(
            min(fine_m, _FINE_RANGE_M[1]), _FINE_RANGE_M[0], _FINE_HEIGHTS * source.wire_heights_m[1]
        )
        return fine_m, max(self.reach_m(source, quantity, NEGLIGIBLE_SHARE * lowest), fine_m)

    def _placed(self, source: FieldSource, frame: Frame, quantity: Quantity) -> Drawing:
        return Drawing.along(self.axis(source, frame), self._tiers(source, quantity))

    def _drawn(self, source: FieldSource, quantity: Quantity) -> list[Tier]:
        """For places far from a line, and for those close by if its wires then differ."""
        rough_m, fine_m = source.stations_m
        closest_m = self._counts_within_m(source, quantity)[0] + source.half_width_m
        if quantity == "magnetic":
            fine = self._currents(source, fine_m)
            rough = fine if rough_m is fine_m else self._currents(source, rough_m)
        else:
            own, *near = (
                Neighbour(
                    number, self.sources[number], self.axis(self.sources[number], source.line.route.frame)
                )
                for number in (self._number[source], *self._overhead_near(source))
            )
            beside, changes_m = screening_lines(own, near)
            tried = self._shared_lifts if beside else np.array(lifts(source.layouts * source.hangs_freely))
            fine = _charges(own, np.union1d(fine_m, changes_m), beside, tried)
            alike, rough_m = rough_m is fine_m, np.union1d(rough_m, changes_m)
            # From afar, the highest wires give the most electric field.
            rough = (fine if alike else _charges(own, rough_m, beside, tried[-1:])).at_every_lift()
        if rough is fine:
            return [Tier(rough_m, fine, 0.0)]
        return [Tier(rough_m, rough, closest_m), Tier(rough_m, fine, 0.0)]

    def _currents(self, source: FieldSource, stations_m: Array) -> Strands:
        """Low wires give the most magnetic field on the ground, so they are never lifted."""
        number, parts, last = self._number[source], [], None
        for stretch in source.stretches:
            section, s = stretch.layout.section, _between(stations_m, stretch)
            if not section.has("magnetic"):
                continue
            places = spans.wire_places(section, s, source.rise_m(stretch.layout, s, np.zeros(1)))
            states = [section.with_alone(circuit) for circuit in source.circuits_alone]
            if last and abs(last[0] - stretch.start_m) < 1:
                before = last[2].copy()
                before[..., 0] = stretch.start_m
                parts += spans.links(number, last[1], states, before, places[0])
            parts.append(spans.current_strands(number, states, places))
            last = stretch.end_m, states, places[-1]
        return _live(parts)

    def _overhead_near(self, source: FieldSource) -> list[int]:
        own = self._number[source]
        reach_m = SCREENING_GAP_M + source.half_width_m + self._widest_m
        near = self._marks.routes_near(self._marks.along[own], reach_m).tolist()
        return [n for n in near if n != own and self.sources[n].hung["electric"]]

    @cached_property
    def _widest_m(self) -> float:
        return max(source.half_width_m for source in self.sources)

    @cached_property
    def _shared_lifts(self) -> Array:
        """Lines that are solved together rise together, so they need the same lifts."""
        return np.array(
            lifts([own for source in self.sources if source.hangs_freely for own in source.layouts])
        )


def _charges(own: Neighbour, stations_m: Array, beside: list[Neighbour], tried: Array) -> Strands:
    charged = [stretch for stretch in own.source.stretches if stretch.layout.section.has("electric")]
    return _live(
        [
            strands
            for stretch in charged
            for strands in charge_strands(own, stretch, _between(stations_m, stretch), beside, tried)
        ]
    )


def _live(parts: list[Strands]) -> Strands:
    strands = Strands.joined(parts)
    live = strands.strength.any(axis=1)
    return strands if live.all() else strands.taken(np.flatnonzero(live))


def _between(stations_m: Array, stretch: Stretch) -> Array:
    first, last = np.searchsorted(stations_m, [stretch.start_m, stretch.end_m])
    return stations_m[first : last + 1]
