"""How much a watt in each zone of each neighbour warms the cables of one line, station by station."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from nearline.cables.emitters import Emitter
from nearline.geo.alongside import Indices, Nearby, crossings, nearby, right_of
from nearline.geo.routes import Polyline
from nearline.messages import Notes, listed, say
from nearline.physics.cables import mutual
from nearline.physics.constants import MU0_H_PER_M, Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CELL_M = 5.0
# A line is followed out to where it would add this little.
_REACH_RISE_K = 0.01
_LEAST_REACH_M = 10.0
# Where lines cross, stations this far apart find the peak, over their widths and a little beyond.
_CROSSING_STEP_M, _CROSSING_MARGIN_M = 0.05, 0.1
_SHALLOWEST_SINE = 0.02
_PARALLEL_COSINE = 0.9
# Lines that cross as nearly square as this induce nothing in each other.
_CROSSING_COSINE = 0.01
_WARM_SCREEN_C = 60.0
_AIR_CLEARANCE_DIAMETERS = 1.5
_PAIRS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Influence:
    """Stations are in order; each zone has its own, from its start to its end."""

    chainage_m: Array
    zone: Indices
    cables: int
    # By the neighbour's number: K for 1 W/m, a row for each station and cable, a column for each zone.
    matrices: dict[int, "csr_array"] = field(default_factory=dict)
    # By the neighbour's number: `mutual.induced_shares` at each station.
    induction: dict[int, Array] = field(default_factory=dict)
    crowded_by: list[str] = field(default_factory=list)

    def rises(self, number: int, heat_w_per_m: Array) -> Array:
        """By station and cable."""
        return (self.matrices[number] @ heat_w_per_m).reshape(-1, self.cables)

    def mean_by_zone(self, values: Array) -> Array:
        """Over each zone's length."""
        # Two zones have a station each at their common edge, so nothing is summed across it.
        steps = np.diff(self.chainage_m)
        sums = np.zeros((self.zone[-1] + 1, values.shape[1]))
        np.add.at(sums, self.zone[1:], steps[:, None] * (values[1:] + values[:-1]) / 2)
        return sums / np.bincount(self.zone[1:], steps)[:, None]

    def by_zone(self, rises: Array) -> Array:
        """The largest of each zone's stations."""
        return np.maximum.reduceat(rises, np.unique(self.zone, return_index=True)[1])


def reach_m(own: Emitter, other: Emitter) -> float:
    rho = max(own.soil_k_m_per_w.max(), other.soil_k_m_per_w.max())
    depths = max(-own.bottom_m.min(), 0), max(-other.bottom_m.min(), 0)
    far = mutual.reach_m(other.heat_w_per_m.max(), rho, depths, _REACH_RISE_K)
    return max(far, _LEAST_REACH_M) + own.half_width_m.max() + other.half_width_m.max()


def cell_edges(start_m: float, end_m: float) -> Array:
    return np.linspace(start_m, end_m, math.ceil((end_m - start_m) / CELL_M) + 1)


def influence(own: Emitter, neighbours: dict[int, Emitter], notes: Notes) -> Influence:
    """The neighbours may include the line itself, which warms itself where it doubles back."""
    axis = own.route.local()
    lines = {n: e.axis(own.route.frame) for n, e in neighbours.items()}
    found = _stations(own, [(neighbours[n], line) for n, line in lines.items() if neighbours[n] is not own])
    trench = _Trench(own, found)
    # The hottest comes first, and so gets the nearest place in a shared trench.
    for number in sorted(neighbours, key=lambda n: -neighbours[n].heat_w_per_m.max()):
        other, line = neighbours[number], lines[number]
        pairs = nearby(axis, found.chainage_m, line, reach_m(own, other), other.is_cable, other is own)
        if len(pairs.point):
            middles = (line.chainage_m[:-1] + line.chainage_m[1:]) / 2
            zones = np.searchsorted(other.edges_m[1:-1], middles)[pairs.piece]
            meeting = _Meeting(other, line, pairs, zones)
            places = trench.places(meeting)
            if (shares := _induction(own, found, meeting, *places)) is not None:
                found.induction[number] = shares
            matrix = _through_soil(own, found, meeting, *places) + _in_air(own, found, meeting)
            if matrix.nnz:
                found.matrices[number] = matrix
    trench.note(notes)
    return found


def _stations(own: Emitter, neighbours: list[tuple[Emitter, Polyline]]) -> Influence:
    """The ends and middles of the cells, and every place at which a neighbour may come closest."""
    axis = own.route.local()
    marks = [own.axis(own.route.frame).chainage_m]
    for other, line in neighbours:
        chainage, distance = axis.locate(line.xy)
        marks.append(chainage[distance < CELL_M])
        chainage, sine = crossings(axis, line)
        steps = math.ceil(
            (own.half_width_m.max() + other.half_width_m.max() + _CROSSING_MARGIN_M) / _CROSSING_STEP_M
        )
        across = _CROSSING_STEP_M * np.arange(-steps, steps + 1)
        marks.append((chainage[:, None] + across / np.maximum(sine, _SHALLOWEST_SINE)[:, None]).ravel())
    extra, zones = np.concatenate(marks), []
    for start, end in zip(own.edges_m[:-1], own.edges_m[1:], strict=True):
        edges = cell_edges(start, end)
        inside = extra[(extra > start) & (extra < end)]
        zones.append(np.unique(np.concatenate([edges, (edges[:-1] + edges[1:]) / 2, inside])))
    numbers = np.repeat(np.arange(len(zones)), [len(zone) for zone in zones])
    return Influence(np.concatenate(zones), numbers, own.places.shape[1])


@dataclass(frozen=True, eq=False)
class _Meeting:
    """A neighbour, with its pieces that lie near the stations and its zone at each of those."""

    other: Emitter
    line: Polyline
    pairs: Nearby
    zones: Indices

    def directions(self, pairs: Indices) -> Array:
        step = np.diff(self.line.xy, axis=0)[self.pairs.piece[pairs]]
        return step / np.linalg.norm(step, axis=1, keepdims=True)


class _Trench:
    """Moves the stations off a neighbour that is drawn where the line itself lies."""

    def __init__(self, own: Emitter, stations: Influence) -> None:
        self.own, self.stations = own, stations
        self.spaced: list[str] = []
        self.touching: list[str] = []
        self.crossed: list[str] = []
        axis = own.route.local()
        self.xy, self.direction = axis.at(stations.chainage_m), axis.direction(stations.chainage_m)
        # On each side of each station: how far beyond the first place the next neighbour has to go.
        self.taken_m = np.zeros((len(self.xy), 2))

    def places(self, meeting: _Meeting) -> tuple[Array, Array]:
        """Where each station is taken to lie against this neighbour: in plan, and how much deeper."""
        own, other, nearest = self.own, meeting.other, meeting.pairs.nearest()
        at, theirs, distance = (
            meeting.pairs.point[nearest],
            meeting.zones[nearest],
            meeting.pairs.distance_m[nearest],
        )
        mine = self.stations.zone[at]
        touching = own.half_width_m[mine] + other.half_width_m[theirs]
        sunk = own.top_m[mine] - other.bottom_m[theirs]
        buried = (own.each("medium")[mine] == "soil") & (other.each("medium")[theirs] == "soil")
        level = buried & (sunk > 0) & (own.bottom_m[mine] < other.top_m[theirs])
        parallel = abs(np.sum(self.direction[at] * meeting.directions(nearest), axis=1)) > _PARALLEL_COSINE
        clash = level & (distance < touching)

        # Lines that are drawn through each other are drawn loosely for as long as they stay that close.
        stated = _stated_spacing_m(own, mine, other, theirs)
        apart = np.maximum(touching, stated)
        close = level & parallel & (distance < apart)
        run = np.cumsum(~close | (np.diff(at, prepend=-1) > 1))
        beside = close & np.isin(run, run[clash & parallel])

        xy, deeper = self.xy.copy(), np.zeros(len(self.xy))
        moved, side = at[beside], self.taken_m[at[beside]].argmin(axis=1)
        offset = (apart[beside] + self.taken_m[moved, side]) * (1 - 2 * side)
        xy[moved] = meeting.pairs.foot_xy[nearest[beside]] - offset[:, None] * right_of(self.direction[moved])
        self.taken_m[moved, side] += np.maximum(2 * other.half_width_m[theirs], stated)[beside]
        crossing = clash & ~beside
        deeper[at[crossing]] = sunk[crossing]

        if beside.any():
            (self.touching if (beside & (stated <= touching)).any() else self.spaced).append(other.name)
        if crossing.any():
            chainage = self.stations.chainage_m[at[crossing][distance[crossing].argmin()]]
            self.crossed.append(say("cables.crossed_at", name=other.name, chainage=chainage))
        return xy, deeper

    def note(self, notes: Notes) -> None:
        if self.spaced:
            notes.assume("cables.one_axis", name=self.own.name, others=listed(self.spaced))
        if self.touching:
            notes.alert("cables.one_axis_touching", name=self.own.name, others=listed(self.touching))
        if self.crossed:
            notes.alert("cables.crossing_touching", name=self.own.name, others=self.crossed)


def _stated_spacing_m(own: Emitter, mine: Indices, other: Emitter, theirs: Indices) -> Array:
    """Between the axes of two cable lines whose nearest circuits lie `circuit_spacing_m` apart, or else 0."""
    first, second = own.each("circuit_spacing_m")[mine], other.each("circuit_spacing_m")[theirs]
    between = np.where((first > 0) & (second > 0), np.minimum(first, second), first + second)
    outermost = first * (own.each("circuits")[mine] - 1) + second * (other.each("circuits")[theirs] - 1)
    return (between + outermost / 2) * other.is_cable


def _through_soil(
    own: Emitter, found: Influence, meeting: _Meeting, xy: Array, deeper_m: Array
) -> "csr_array":
    other, pairs = meeting.other, meeting.pairs
    own_zones = found.zone[pairs.point]
    buried = (own.each("medium")[own_zones] == "soil") & (other.each("medium")[meeting.zones] == "soil")
    own_right = right_of(own.route.local().direction(found.chainage_m))
    lengths = np.linalg.norm(np.diff(meeting.line.xy, axis=0), axis=1)
    chosen, rises = np.flatnonzero(buried), [np.zeros((0, found.cables))]
    for first in range(0, len(chosen), _PAIRS_AT_ONCE):
        some = chosen[first : first + _PAIRS_AT_ONCE]
        at, piece, mine, theirs = pairs.point[some], pairs.piece[some], own_zones[some], meeting.zones[some]
        ahead = meeting.directions(some)
        # Indexed by pair, by own cable and by the neighbour's cable.
        cables = own.places[mine, :, :1] * own_right[at, None] + (xy[at] - meeting.line.xy[piece])[:, None]
        rise = mutual.piece_rise(
            along_m=np.sum(cables * ahead[:, None], axis=2)[..., None],
            length_m=lengths[piece, None, None],
            across_m=np.sum(cables * right_of(ahead)[:, None], axis=2)[..., None]
            - other.places[theirs, None, :, 0],
            y_m=own.places[mine, :, 1:] - deeper_m[at, None, None],
            source_y_m=other.places[theirs, None, :, 1],
            least_m=(own.radius_m[mine] + other.radius_m[theirs])[:, None, None],
        )
        rho = np.maximum(own.soil_k_m_per_w[mine], other.soil_k_m_per_w[theirs])
        rises.append(rho[:, None] * rise.mean(axis=2))
    return _matrix(found, meeting, chosen, np.concatenate(rises))


def _induction(own: Emitter, found: Influence, meeting: _Meeting, xy: Array, deeper_m: Array) -> Array | None:
    """None unless both are circuits of single cores. The nearest piece stands for an endless line."""
    other, nearest = meeting.other, meeting.pairs.nearest()
    if not (own.line and own.line.bondable and other.line and other.line.phases > 1):
        return None
    screen = own.line.screen(_WARM_SCREEN_C)
    assert screen is not None
    at, ahead = meeting.pairs.point[nearest], meeting.directions(nearest)
    cosine = np.sum(own.route.local().direction(found.chainage_m[at]) * ahead, axis=1)
    offset = xy[at] - meeting.pairs.foot_xy[nearest]
    across = np.copysign(np.linalg.norm(offset, axis=1), np.sum(offset * right_of(ahead), axis=1))
    mine, theirs = own.places[found.zone[at]], other.places[meeting.zones[nearest]]
    x, y = across[:, None] + np.sign(cosine)[:, None] * mine[..., 0], mine[..., 1] - deeper_m[at, None]
    resistance = screen.resistance_ohm_per_m / (own.line.frequency_hz * MU0_H_PER_M)
    shares, parallel = np.zeros((len(xy), 2)), abs(cosine) > _CROSSING_COSINE
    places = (x + 1j * y)[parallel], (theirs @ [1, 1j])[parallel]
    induced = mutual.induced_shares(*places, other.line.phases, screen.diameter_m, resistance)
    shares[at[parallel]] = induced * abs(cosine[parallel, None])
    return shares


def _in_air(own: Emitter, found: Influence, meeting: _Meeting) -> "csr_array":
    """Lines in one trough warm its air. Lines close together in air are beyond the formulas."""
    other, nearest = meeting.other, meeting.pairs.nearest()
    mine, theirs = found.zone[meeting.pairs.point[nearest]], meeting.zones[nearest]
    media, distance = (
        (own.each("medium")[mine], other.each("medium")[theirs]),
        meeting.pairs.distance_m[nearest],
    )
    touching = own.half_width_m[mine] + other.half_width_m[theirs]
    clearance = _AIR_CLEARANCE_DIAMETERS * 2 * np.maximum(own.radius_m[mine], other.radius_m[theirs])
    apart = np.where(distance < touching, _stated_spacing_m(own, mine, other, theirs), distance)
    computed = np.array([laying.t4 is None for laying in own.layings])[mine]
    if ((media[0] != "soil") & (media[1] != "soil") & computed & (apart < touching + clearance)).any():
        found.crowded_by.append(other.name)
    perimeter = own.each("trough_perimeter_m")[mine]
    # No trough is wider than half its perimeter.
    shared = (
        (media[0] == "trough") & (media[1] == "trough") & (distance < np.maximum(perimeter / 2, touching))
    )
    rises = np.repeat(mutual.trough_rise(perimeter[shared])[:, None], found.cables, axis=1)
    return _matrix(found, meeting, nearest[shared], rises)


def _matrix(found: Influence, meeting: _Meeting, pairs: Indices, rises: Array) -> "csr_array":
    from scipy.sparse import coo_array  # slow to import, and needed only where cables have neighbours

    rows = meeting.pairs.point[pairs, None] * found.cables + np.arange(found.cables)
    columns = np.repeat(meeting.zones[pairs], found.cables)
    shape = len(found.chainage_m) * found.cables, len(meeting.other.layings)
    return coo_array((rises.ravel(), (rows.ravel(), columns)), shape=shape).tocsr()
