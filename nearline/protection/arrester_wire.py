"""A telecom network cut finely enough for the arresters' circuit, with its places, wires and soil."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.geo.frames import geocentric
from nearline.geo.soil import sample_places
from nearline.induction import wire as induced
from nearline.physics.arresters.bundles import Wiring
from nearline.physics.arresters.electrodes import Soil
from nearline.physics.arresters.placement import Ground
from nearline.physics.arresters.wire import Wire
from nearline.physics.constants import Array
from nearline.protection.arrester_ground import Basis, Places, bundles_on, places_on
from nearline.study.lines import TelecomLine

# The share of the limit that one stretch gathers: enough for so many stretches, within these bounds.
_WANTED_STRETCHES, _STEP_BOUNDS, _MOST_STRETCHES = 1000, (0.016, 0.04), 6000
# A layout that stands is cut finer, so that a design passes when it is checked as built.
_CHECK_FINER = 3
# A stretch that ends at two places may gather this many steps before it is divided.
_LONGEST_STEPS = 1.25
# A line with no more places than this keeps them all.
_FEW_PLACES = 100
# The capacitance is lumped at nodes that are at most this far apart in γ·l.
_LONGEST_PIECE = 0.05
# A site at a junction is put this far from it, on its own line.
_OFF_JUNCTION_M = 0.2
_SAME_POINT_M = 0.01
_BARE_OHM_PER_M = 1e-3
# Between two faults U₀ follows a parabola, which rises by at most this many squares of the step.
_PARABOLA = 5


@dataclass(frozen=True, eq=False)
class Mapped:
    """The ground, and where each of its points is. `ground.line` has the numbers of their conductors."""

    cut: induced.CutWire
    ground: Ground
    chainage_m: Array
    lonlat: Array
    wirings: dict[int, Wiring]
    step: float
    # What the wire's voltage may exceed that at its points by, for any fault.
    margin: float
    # The ends of bundles that need a site, and have no place for one.
    stranded: list[tuple[TelecomLine, float]]

    def ends_m(self, chosen: Mask) -> Array:
        """Of each run (rows) of the stretches after these points, on the wire's one chainage."""
        along_m = np.append(self.ground.along_m, self.cut.edges_m[-1])
        return along_m[np.flatnonzero(np.diff(chosen, prepend=False, append=False))].reshape(-1, 2)

    def cut_at(self, points: Indices) -> induced.CutWire:
        """With only these of its points, which must include both ends of every span."""
        edges = points - _Points(self.cut).span[points]
        return induced.CutWire.of(self.cut.wire, [], self.cut.edges_m[edges])

    def line_at(self, point: int) -> tuple[str, float]:
        """The name of the line, and the km along it. A link is told by the place where it leaves its line."""
        wire, conductor = self.cut.wire, int(self.ground.line[point])
        line = wire.lines.get(conductor)
        if line and not line.host:
            return line.name, self.chainage_m[point] / 1000
        on_lines = np.flatnonzero(np.isin(self.ground.line, list(self.wirings)))
        apart_m = np.linalg.norm(self.ground.xyz_m[on_lines] - self.ground.xyz_m[point], axis=1)
        return self.line_at(int(on_lines[apart_m.argmin()]))


def mapped(basis: Basis, wire: induced.Wire, profile: tuple[Array, Array], failing: set[str]) -> Mapped:
    """`profile` bounds the EMF along the one chainage. `failing` lines fail with the doubtful links open."""
    (along_m, gathered), inputs = profile, basis.inputs
    step = np.clip(gathered[-1] / _WANTED_STRETCHES, *_STEP_BOUNDS)
    step = max(step if basis.keys.add_sites else step / _CHECK_FINER, gathered[-1] / _MOST_STRETCHES)
    lines: dict[int, _Line] = {}
    taken = np.empty(0, np.int64)
    for k, line in wire.lines.items():
        if not line.host:
            on_line = partial(_gathered_on, profile, wire.offsets_m[k])
            lines[k] = _line(
                basis, line, places_on(line, inputs, taken), on_line, _junctions_m(wire, k), step
            )
            taken = (
                np.append(taken, inputs.existing[line.name].points) if line.name in inputs.existing else taken
            )

    cut = induced.CutWire.of(
        wire, [(k, np.append(own.places.chainage_m, own.nodes_m)) for k, own in lines.items()]
    )
    at_edges = np.interp(cut.edges_m, along_m, gathered)
    parts = np.maximum(np.ceil(np.diff(at_edges) / step / _LONGEST_STEPS), 1).astype(int)
    levels = np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), at_edges)
    inner = np.delete(levels, np.append(0, parts.cumsum()))
    cut = induced.CutWire.of(wire, [], np.append(cut.edges_m, np.interp(inner, gathered, along_m)))

    points = _Points(cut)
    gathers = points.of_stretches(np.diff(np.interp(cut.edges_m, along_m, gathered)))
    lonlat = points.lonlat()
    is_place, is_built, is_fixed, is_preferred = np.zeros((4, len(gathers)), bool)
    built_ohm = np.full(len(gathers), np.nan)
    for k, own in lines.items():
        at = points.at(k, own.places.chainage_m)
        is_place[at], is_built[at], is_preferred[at] = True, own.places.existing, own.places.preferred
        is_fixed[at], built_ohm[at] = own.is_fixed, own.places.built_ohm
    part = points.parts()
    failing_lines = [k for k, own in lines.items() if own.line.name in failing]
    ground = Ground(
        wire=points.circuit(lines),
        line=points.conductor,
        gathers=gathers,
        is_place=is_place,
        is_built=is_built,
        is_fixed=is_fixed,
        is_preferred=is_preferred,
        built_ohm=built_ohm,
        soil=_soils(basis, lonlat),
        xyz_m=geocentric(lonlat),
        part=part,
        failing_parts=np.unique(part[np.isin(points.conductor, failing_lines)]),
        closest_m=basis.keys.closest_sites_m,
    )
    wirings = {k: own.wiring for k, own in lines.items()}
    stranded = [(own.line, at_m) for own in lines.values() for at_m in own.stranded_m]
    # With both ends feeding, the kink within a stretch is half of what the stretch gathers from one.
    margin = gathers.max() / 2 + _PARABOLA * step**2
    return Mapped(cut, ground, points.chainage_m, lonlat, wirings, step, margin, stranded)


@dataclass(frozen=True, eq=False)
class _Line:
    """One line's part: the places that are kept, and the chainages at which the circuit needs a node."""

    line: TelecomLine
    places: Places
    is_fixed: Mask
    wiring: Wiring
    nodes_m: Array
    stranded_m: list[float]


def _gathered_on(profile: tuple[Array, Array], offset_m: float, chainage_m: Array) -> Array:
    return np.interp(offset_m + chainage_m, *profile)


def _junctions_m(wire: induced.Wire, conductor: int) -> Array:
    """Where a line meets another, or itself."""
    graph, spans = wire.graph, wire.graph.spans_of(conductor)
    ways = graph.degree
    nodes = np.append(graph.start[spans], graph.end[spans[-1]])
    return np.append(graph.from_m[spans], graph.to_m[spans[-1]])[ways[nodes] > 1]


def _line(
    basis: Basis, line: TelecomLine, places: Places, gathered: partial, junctions_m: Array, step: float
) -> _Line:
    length_m, at_m = line.route.length_m, places.chainage_m.clip(0, line.route.length_m)
    for junction_m in junctions_m:
        beside_m = junction_m + (
            _OFF_JUNCTION_M if junction_m < length_m - _OFF_JUNCTION_M else -_OFF_JUNCTION_M
        )
        at_m[np.abs(at_m - junction_m) < _OFF_JUNCTION_M] = beside_m
    is_open = places.existing | basis.keys.add_sites
    bundles, fixed_m, stranded_m = bundles_on(line, gathered, at_m[is_open])
    is_fixed = places.existing | np.isin(at_m, fixed_m)
    # Of many places, the last before each step of EMF and the outermost ones are enough.
    is_kept = is_fixed | places.preferred | (len(at_m) <= _FEW_PLACES)
    if len(at_m):
        is_kept[[0, -1]] = True
        is_kept[:-1] |= np.diff(gathered(at_m) // step) > 0
        is_kept[1:] |= np.diff(gathered(at_m)) > step
    is_kept &= is_open
    soil_ohm_m = np.median(basis.setting.soil.along(line.route, sample_places(line.route, math.inf)))
    wiring = Wiring(bundles, line.spec.is_cable, float(soil_ohm_m), basis.setting.frequency_hz)
    gamma = math.sqrt(abs(wiring.siemens_per_m / wiring.admittances(np.zeros(1))[0, 0]))
    charging_m = np.linspace(0, length_m, math.ceil(gamma * length_m / _LONGEST_PIECE) + 1)
    nodes_m = np.append(charging_m, [(bundle.from_m, bundle.to_m) for bundle in bundles])
    kept = Places(
        at_m[is_kept], places.existing[is_kept], places.preferred[is_kept], places.built_ohm[is_kept]
    )
    return _Line(line, kept, is_fixed[is_kept], wiring, nodes_m, stranded_m)


def _soils(basis: Basis, lonlat: Array) -> list[Soil]:
    keys, soil = basis.keys, basis.soil_keys

    def layered(mapped_ohm_m: float) -> Soil:
        top_ohm_m = keys.topsoil_ohm_m or mapped_ohm_m
        if soil and soil.top_thickness_m and soil.deep_resistivity_ohm_m and not keys.topsoil_thickness_m:
            return Soil(top_ohm_m, soil.deep_resistivity_ohm_m, soil.top_thickness_m)
        return Soil(top_ohm_m, mapped_ohm_m, keys.topsoil_thickness_m or math.inf)

    values, which = np.unique(basis.setting.soil.at(lonlat), return_inverse=True)
    found = [layered(value) for value in values.tolist()]
    return [found[k] for k in which.tolist()]


class _Points:
    """Both ends of each stretch of each span, in order."""

    def __init__(self, cut: induced.CutWire) -> None:
        self.cut, graph, first = cut, cut.wire.graph, cut.stretches.first
        self.span = np.repeat(np.arange(len(graph.start)), np.diff(first) + 1)
        self.conductor = graph.conductor[self.span]
        self.chainage_m = cut.edges_m[np.arange(len(self.span)) - self.span] - cut.offsets_m[self.conductor]
        self.starts, self.ends = (
            first[:-1] + np.arange(len(graph.start)),
            first[1:] + np.arange(len(graph.start)),
        )

    def of_stretches(self, values: Array) -> Array:
        return np.insert(values, self.cut.stretches.first[1:], 0)

    def on(self, conductor: int) -> slice:
        return slice(*np.searchsorted(self.conductor, [conductor, conductor + 1]))

    def at(self, conductor: int, chainage_m: Array) -> Indices:
        own = self.on(conductor)
        found = own.start + np.searchsorted(self.chainage_m[own], chainage_m - _SAME_POINT_M)
        return np.minimum(found, own.stop - 1)

    def lonlat(self) -> Array:
        wire, found = self.cut.wire, np.empty((len(self.span), 2))
        for k, link in wire.doubts.items():
            found[self.on(k)] = link.lonlat[0]
        for k, line in wire.lines.items():
            found[self.on(k)] = line.route.near(self.chainage_m[self.on(k)])
        return found

    def parts(self) -> Indices:
        """A number shared by the points that stay connected when the doubtful links are open."""
        graph = self.cut.wire.graph
        certain = np.flatnonzero(~np.isin(graph.conductor, list(self.cut.wire.doubts)))
        return graph.parts_by(certain)[graph.start][self.span]

    def circuit(self, lines: dict[int, _Line]) -> Wire:
        """A bridge over a gap is wired like the line that it leaves."""
        wire, length_m = self.cut.wire, self.of_stretches(self.cut.stretches.length_m)
        series_ohm, shunt_siemens = (
            (_BARE_OHM_PER_M * length_m).astype(np.complex128),
            np.zeros(len(length_m), complex),
        )
        is_node, named = np.zeros(len(length_m), bool), {own.line.name: own for own in lines.values()}
        for k, line in wire.lines.items():
            own, wiring = self.on(k), named[line.host or line.name].wiring
            middle_m = (self.chainage_m[own] + length_m[own] / 2).clip(0, line.route.length_m)
            series_ohm[own] = length_m[own] / wiring.admittances(0 * middle_m if line.host else middle_m).sum(
                axis=0
            )
            shunt_siemens[own] = length_m[own] * wiring.siemens_per_m
        for k, found in lines.items():
            is_node[self.at(k, found.nodes_m)] = True
        junction = np.full(len(length_m), -1)
        junction[self.starts], junction[self.ends] = wire.graph.start, wire.graph.end
        is_doubtful = np.isin(self.conductor, list(wire.doubts))
        return Wire(junction, is_node, length_m, series_ohm, shunt_siemens, is_doubtful)
