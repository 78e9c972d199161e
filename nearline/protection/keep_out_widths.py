"""How far a straight telecom line must keep from each place of some power lines."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.geo.frames import Array
from nearline.geo.places import Places, Tracks, geodetic
from nearline.induction.setting import Setting
from nearline.physics.keep_out import between_rungs, distance_at_limit_m, parallel_emf_v
from nearline.physics.neighbour_gain import return_depth_m
from nearline.protection.keep_out_gain import RUNGS_M, Gains, Legs, axes_of, steps_at, weights_of
from nearline.protection.keep_out_sources import Source, Sources
from nearline.protection.keep_out_steady import electric_shares, half_width_m, standing_per_m
from nearline.study.model.telecom import TelecomSpec

# A network's number, and that of one of its conductors within it.
Conductor = tuple[int, int]

_DISTANCES_M = np.geomspace(1, 200e3, 56)
# It covers the interpolation, and the straightening of the drawn outline.
_MARGIN = 1.02
_STEPS_IN_A_LENGTH, _MOST_STEPS = 4, 1000
# The soil is sampled at these shares of the way across, until it rises by less than this in its logarithm.
_ACROSS, _SAME_LOG_SOIL, _SOIL_ROUNDS = np.array([1, 3, 5]) / 6, 0.02, 4
_BOTH_SIDES = np.append(_ACROSS, -_ACROSS)
_SOIL_HEADING_M = 1.0
# It covers the faint lines that the gain leaves out, and the directions that it does not try.
_NETWORK_MARGIN = 1.02
# It chooses between two ways of bounding a network, either of which holds, and where to seek a width first.
_USUAL_GAIN = 2


@dataclass(frozen=True, eq=False)
class Region:
    """What the corridors of all the lines depend on."""

    networks: list[Sources]
    legs: Legs
    telecom: TelecomSpec
    setting: Setting


def family_widths(
    region: Region, conductors: Sequence[Conductor], lengths_m: Sequence[float]
) -> list[tuple[Places, Array]]:
    """For rising lengths of the telecom line. Each corridor holds the one before it."""
    lines, found = _Lines(region, conductors, lengths_m[0]), list[tuple[Places, Array]]()
    for length_m in lengths_m:
        places = lines.places(length_m)
        widths_m = _Search(lines, length_m, places).widths_m()
        if found:
            before, inner_m = found[-1]
            widths_m = np.maximum(widths_m, before.at(inner_m, places.line, places.chainage_m))
        found.append((places, widths_m))
    return found


@dataclass(frozen=True, eq=False)
class _Lines:
    """What is the same for every length. Arrays have a row for each conductor."""

    region: Region
    conductors: Sequence[Conductor]
    shortest_m: float

    @cached_property
    def networks(self) -> list[Sources]:
        return [self.region.networks[network] for network, _ in self.conductors]

    @cached_property
    def sources(self) -> list[Source]:
        return [self.region.networks[network].every[k] for network, k in self.conductors]

    @cached_property
    def is_lone(self) -> Mask:
        return np.array([network.is_lone for network in self.networks])

    @cached_property
    def axes(self) -> Tracks:
        return axes_of(self.sources)

    @cached_property
    def weights(self) -> Tracks:
        return weights_of(self.sources)

    @cached_property
    def wire_m(self) -> Array:
        """The height of the wire that is nearest to the telecom line's, which couples the most."""
        specs, level_m = (source.line.spec for source in self.sources), self.region.telecom.level_m
        heights_m = ([wire.y_m for wire in spec.conductors] or [spec.level_m] for spec in specs)
        return np.array([min(own, key=lambda y_m: abs(y_m - level_m)) for own in heights_m])

    @cached_property
    def steady(self) -> tuple[Array, Array]:
        """At each distance: the share that a metre gathers, and that which does not grow with the length."""
        per_m, at_any_length = np.zeros((2, len(self.sources), len(_DISTANCES_M)))
        for k, source in enumerate(self.sources):
            arguments = source.line, self.region.telecom, _DISTANCES_M, self.region.setting
            body_current, at_any_length[k] = electric_shares(*arguments)
            per_m[k] = np.maximum(standing_per_m(*arguments), body_current)
        return per_m, at_any_length

    @cached_property
    def gains(self) -> Gains:
        setting, places = self.region.setting, self.places(min(self.shortest_m, 1e3))
        highest_ohm_m = places.most(setting.soil.at(geodetic(self.axes.at(places.line, places.chainage_m))))
        fill_ohm_m = 0 if setting.soil.fills_with_highest else setting.soil.default_ohm_m
        other_ohm_m = max(fill_ohm_m, setting.deep.resistivity_ohm_m if setting.deep else 0)
        depth_m = [return_depth_m(max(rho, other_ohm_m), setting.frequency_hz) for rho in highest_ohm_m]
        numbers = np.array([network for network, _ in self.conductors])
        is_plain = np.array([network.is_plain for network in self.networks])
        return Gains(self.region.legs, self.axes, self.weights, numbers, is_plain, np.array(depth_m))

    def places(self, length_m: float) -> Places:
        source, lengths_m = self.region.setting.soil.source, self.axes.lengths_m
        step_m = min(length_m / _STEPS_IN_A_LENGTH, source.cell_size_m if source else math.inf)
        return Places(lengths_m, np.clip(lengths_m / step_m, 2, _MOST_STEPS).astype(np.int64) + 1)

    def z_ohm_per_m(self, line: Indices, log_resistivity: Array) -> Array:
        """For each of these lines in its soil, at each distance."""
        setting, telecom = self.region.setting, self.region.telecom
        found = np.empty((len(line), len(_DISTANCES_M)))
        for wire_m in np.unique(self.wire_m[line]).tolist():
            is_own = self.wire_m[line] == wire_m
            soils, which = np.unique(log_resistivity[is_own], return_inverse=True)
            kernel = setting.kernel(wire_m, telecom.level_m, 1, [*setting.soil.range_ohm_m, *np.exp(soils)])
            z = kernel.parallel(np.tile(_DISTANCES_M, len(soils)), np.repeat(soils, len(_DISTANCES_M)))
            found[is_own] = (telecom.screening_factor * np.abs(z[:, 0])).reshape(len(soils), -1)[which]
        return found


class _Search:
    """For one length of the telecom line. Arrays run by place (rows) and distance (columns)."""

    def __init__(self, lines: _Lines, length_m: float, places: Places) -> None:
        self.lines, self.length_m, self.places = lines, length_m, places
        self.gains = np.where(lines.is_lone, 1.0, _USUAL_GAIN)[places.line, None] * np.ones(len(RUNGS_M))
        # The rungs at which each line's gains are known, which are all from its lowest to its highest.
        self.is_known = np.zeros((len(lines.sources), len(RUNGS_M)), dtype=bool)

    def widths_m(self) -> Array:
        places, widths_m = self.places, self._in_their_soil()
        # A line that follows the edge must keep, all along, the distance that its centre needs.
        # In a network each metre answers for itself, but feels the soil on either side.
        felt_m = 2 * np.maximum(places.most(widths_m), places.step_m)
        widths_m = places.most_within(widths_m, np.where(self.lines.is_lone, self.length_m, felt_m))
        halves_m = np.array([half_width_m(source.line) for source in self.lines.sources])
        return _MARGIN * widths_m + (widths_m > 0) * halves_m[places.line]

    def _in_their_soil(self) -> Array:
        """The soil that counts lies between the lines, and the worse side sets the width."""
        soil, lines = self.lines.region.setting.soil, np.arange(len(self.lines.sources))
        if soil.source is None:
            return self._solve(lines, np.full(len(self.places), math.log(soil.default_ohm_m)))
        centre, run = steps_at(self.lines.axes, self.places.line, self.places.chainage_m, _SOIL_HEADING_M)
        right = np.cross(run, centre)
        right /= np.maximum(np.linalg.norm(right, axis=1, keepdims=True), 1e-9)
        used = np.log(soil.at(geodetic(centre)))
        widths_m, places, rows = self._solve(lines, used), self.places, np.arange(len(used))
        for _ in range(_SOIL_ROUNDS):
            points = centre[rows] + _BOTH_SIDES[:, None, None] * (right[rows] * widths_m[rows, None])
            sampled = np.log(soil.at(geodetic(points.reshape(-1, 3))))
            between = sampled.reshape(2, len(_ACROSS), -1).mean(axis=1).max(axis=0)
            has_risen = places.most(between - used[rows]) > _SAME_LOG_SOIL
            if not has_risen.any():
                break
            used[rows] = np.maximum(used[rows], between)
            lines = lines[has_risen]
            places, rows = self.places.only(lines)
            widths_m[rows] = self._solve(lines, used[rows])
        return widths_m

    def _solve(self, lines: Indices, log_resistivity: Array) -> Array:
        """The widths at these lines' places. The gain is found only at the rungs that they span."""
        places, rows = self.places.only(lines)
        plain, whole = self._shares(
            lines, places, self.lines.z_ohm_per_m(lines[places.line], log_resistivity)
        )
        widths_m = whole.copy()
        todo = np.flatnonzero(places.most(plain.sum(axis=1)))
        while len(todo):
            own_places, own = places.only(todo)
            gained = plain[own] * between_rungs(self.gains[rows[own]], RUNGS_M, _DISTANCES_M)
            widths_m[own] = found_m = np.maximum(distance_at_limit_m(_DISTANCES_M, gained), whole[own])
            todo = todo[self._learn(lines[todo], own_places.least(found_m), own_places.most(found_m))]
        return widths_m

    def _learn(self, lines: Indices, least_m: Array, most_m: Array) -> Mask:
        """Finds the lines' gains at the rungs around these distances. True for each that had new ones."""
        rungs, is_known = np.arange(len(RUNGS_M)), self.is_known[lines]
        lowest = np.minimum(
            np.searchsorted(RUNGS_M, least_m) - 1, np.where(is_known, rungs, len(rungs)).min(1)
        )
        highest = np.maximum(np.searchsorted(RUNGS_M, most_m), (is_known * rungs).max(axis=1))
        nearest = np.clip(rungs, lowest[:, None], highest[:, None])
        is_new = (nearest == rungs) & ~is_known
        has_new = is_new.any(axis=1)
        if has_new.any():
            which, rung = np.nonzero(is_new)
            line = lines[which]
            places, rows = self.places.only(line)
            found = self.lines.gains.at(line, rung, places, self.length_m)
            reach_m = np.where(self.lines.is_lone[line], 0, self.length_m)
            self.gains[rows, rung[places.line]] = places.most_within(found, reach_m)
            self.is_known[line, rung] = True
            # At the other rungs, the nearest known gain is the best guess.
            places, rows = self.places.only(lines[has_new])
            self.gains[rows] = self.gains[rows[:, None], nearest[has_new][places.line]]
        return has_new

    def _shares(self, lines: Indices, places: Places, z_ohm_per_m: Array) -> tuple[Array, Array]:
        """The share of the limit that the gain has yet to raise, and the width that counts every line."""
        networks, length_m = [self.lines.networks[k] for k in lines], self.length_m
        per_m, at_any_length = (own[lines] for own in self.lines.steady)
        beside_m = np.minimum(length_m, [network.length_m for network in networks])
        plain = np.maximum(per_m * beside_m[:, None], at_any_length)[places.line]

        is_lone = self.lines.is_lone[lines]
        for k in np.flatnonzero(is_lone).tolist():
            source, rows = self.lines.sources[lines[k]], places.rows(k)
            screened = z_ohm_per_m[rows] * source.screening_at(_DISTANCES_M)
            for drive in source.drives:
                emf = parallel_emf_v(
                    places.chainage_m[rows], screened, length_m, drive.per_volt, drive.is_fault
                )
                plain[rows] = np.maximum(plain[rows], emf)

        # The line may run on beside any other of the network, so all must share the limit in one way:
        # among the ampere-metres of a whole fault or, if that asks less, among the line's own metres.
        most_metres = np.array([network.most_metres for network in networks])
        is_whole = most_metres < _USUAL_GAIN * length_m * np.array([own.mean_weight for own in networks])
        by_fault, by_metre = ((chosen & ~is_lone)[places.line] for chosen in (is_whole, ~is_whole))
        weight = self.lines.weights.at(lines[places.line[by_metre]], places.chainage_m[by_metre])
        per_ohm = _NETWORK_MARGIN * length_m * weight[:, None]
        plain[by_metre] = np.maximum(plain[by_metre], z_ohm_per_m[by_metre] * per_ohm)
        whole_m = np.zeros(len(places))
        shares = z_ohm_per_m[by_fault] * most_metres[places.line[by_fault], None]
        whole_m[by_fault] = distance_at_limit_m(_DISTANCES_M, shares)
        return plain, whole_m
