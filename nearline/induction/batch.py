"""The coupling tables of many pairs, filled by each method.

Every step is taken for the whole batch at once, yet each pair's figures owe nothing to the others.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nearline.arrays import Indices, Mask
from nearline.geo.approaches import CROSSING, PARALLEL, Cut, cut_sections
from nearline.geo.bundles import Bundle, Marks, each_pair, ranges_of, rows_of_each
from nearline.geo.routes import Polyline, Route
from nearline.geo.stretches import plan_all_stretches
from nearline.induction.coupled import Coupled, RatedSections
from nearline.induction.setting import Ground, Setting
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import Coupling
from nearline.physics.hand_method import equivalent_width, spread
from nearline.physics.kernel_table import CLOSEST_M, SOIL_FACTORS, KernelTable
from nearline.physics.route_integral import Integral, Wire, integrate, stretch_rows
from nearline.study.lines import PowerLine, TelecomLine

# The shares of a stretch at which the soil is sampled. One is enough on a coarse map.
_ALONG, _MIDDLE, _COARSE_MAP_M = (np.arange(4) + 0.5) / 4, np.array([0.5]), 20e3
# The smallest sections are left out while together they stay under this share of all.
_NEGLIGIBLE_SECTIONS = 5e-4
# Shares are added up as whole numbers of this, so that no rounding passes from one pair to the next.
_SHARE_UNIT = 2.0**-40
# One stretch may gather a tenth of the limit, so that interpolating inside it cannot hide a peak.
_LIMIT_SHARE_PER_STRETCH = 0.1
_FEWEST_STRETCHES, _MOST_STRETCHES, _SHORTEST_STRETCH_M = 24, 600, 2.0
# The soil between lines this many stretches apart owes little to the soil under either.
_FAR_STRETCHES = 20
# A section's ends become edges if it has this share of all sections (power), or of the limit (telecom).
_EDGE_SHARE_OF_SUM, _EDGE_SHARE_OF_LIMIT = 2e-3, 0.02

# A method's table, its row sums in each soil, and the sum of its sizes in each.
_Filled = tuple[Array | ComplexArray, Array | ComplexArray, Array]


class Stretches(NamedTuple):
    """Those of one side of every pair, in order."""

    pair: Indices
    from_m: Array
    to_m: Array
    log_resistivity: Array
    screening: Array


class _Side(NamedTuple):
    """One line of each pair: in the power line's frame, the same for searches, and in degrees."""

    grounds: Sequence[Ground]
    lines: Sequence[Polyline]
    local: Bundle
    lonlat: Bundle
    level_m: Array

    @classmethod
    def of(
        cls, routes: list[Route], lines: list[Polyline], levels_m: list[float], setting: Setting
    ) -> "_Side":
        local, lonlat = Bundle.of([line.rows for line in lines]), Bundle.of([route.rows for route in routes])
        return cls(setting.under_all(routes), lines, local, lonlat, np.array(levels_m, float))

    def take(self, pairs: Sequence[int]) -> "_Side":
        grounds, lines, k = [self.grounds[n] for n in pairs], [self.lines[n] for n in pairs], np.array(pairs)
        return _Side(grounds, lines, self.local.take(k), self.lonlat.take(k), self.level_m[k])

    def rails(self, pair: Indices, chainage_m: Array) -> Array:
        """Their factor at rows of chainages, which are in the order of their pairs."""
        factors = np.ones(chainage_m.shape)
        for ground, own in zip(self.grounds, ranges_of(pair, len(self.lines)), strict=True):
            factors[own] = ground.rails.at(chainage_m[own])
        return factors

    def changes(self, are_far: list[bool]) -> Marks:
        """Where the rails change and, unless the other line is far, the soil."""
        chosen = [own.rails if is_far else own for own, is_far in zip(self.grounds, are_far, strict=True)]
        return Marks.of([own.changes_m for own in chosen])

    def wires(self, stretches: Stretches) -> Iterator[Wire]:
        pair, _, to_m, log_resistivity, screening = stretches
        for line, own in zip(self.lines, ranges_of(pair, len(self.lines)), strict=True):
            yield Wire(
                line.xy, line.chainage_m, np.append(0, to_m[own]), log_resistivity[own], screening[own]
            )


@dataclass(frozen=True, eq=False)
class Batch:
    """Pairs of a telecom line and one wire of a power line, which lies `right_m` from that line's axis."""

    setting: Setting
    power: _Side
    telecom: _Side
    right_m: Sequence[float]
    least_distance_m: Array

    @classmethod
    def of(cls, power: Sequence[PowerLine], telecom: Sequence[TelecomLine], setting: Setting) -> "Batch":
        """With each power line as one wire on its axis."""
        frames, sides = [line.route.frame for line in power], []
        for lines in (power, telecom):
            routes = [line.route for line in lines]
            local = list(map(Route.local, routes, frames))
            sides.append(_Side.of(routes, local, [line.spec.level_m for line in lines], setting))
        distance_m = sides[0].local.least_distances(sides[1].local)
        return cls(setting, sides[0], sides[1], [0.0] * len(power), distance_m)

    def __len__(self) -> int:
        return len(self.right_m)

    def wires(self, pairs: Sequence[int], places: Sequence[tuple[float, float]]) -> "Batch":
        """These of its pairs, each with its wire at this offset and height."""
        right_m, level_m = zip(*places, strict=True)
        power = self.power.take(pairs)._replace(level_m=np.array(level_m, float))
        return Batch(
            self.setting, power, self.telecom.take(pairs), right_m, self.least_distance_m.take(pairs)
        )

    def couple(self, ohm_at_limit: Array, screening: Array) -> list[Coupled]:
        """`ohm_at_limit` sets how finely the tables are cut. `screening` is the same all along each pair."""
        by_hand = self.sections() if "rules" in self.setting.methods else None
        marks = self.edges(ohm_at_limit, by_hand)
        on_power, on_telecom = (each_pair(own.chainage_m.copy(), own.pair, len(self)) for own in marks)
        sections: Sequence[RatedSections | None] = [None] * len(self)
        found: dict[str, Sequence[_Filled]] = {}
        if by_hand:
            cut, rated = by_hand
            rated = replace(rated, screening=rated.screening * screening[cut.pair])
            sections = [rated.part(own) for own in ranges_of(cut.pair, len(self))]
            found["rules"] = self._spread(cut, rated, on_power, on_telecom)
        if "integral" in self.setting.methods:
            found["integral"] = self._integrals(*self.stretches(*marks), screening)
        sizes_ohm = [own[2] for own in found.get("integral") or found["rules"]]
        return [
            Coupled(
                self.right_m[k],
                {method: Coupling(on_power[k], on_telecom[k], own[k][0]) for method, own in found.items()},
                {method: own[k][1] for method, own in found.items()},
                sections[k],
                factor,
                sizes_ohm[k],
            )
            for k, factor in enumerate(screening.tolist())
        ]

    def cut_wires(self) -> list[tuple[Wire, Wire]]:
        """The two routes of each pair, in the stretches that a current with no limit needs."""
        marks = self.edges(np.full(len(self), math.inf))
        power, telecom = self.stretches(*marks)
        return list(zip(self.power.wires(power), self.telecom.wires(telecom), strict=True))

    def sections(self) -> tuple[Cut, RatedSections]:
        """Those of all pairs, without the negligible ones."""
        power, telecom = self.power, self.telecom
        rise_m = np.maximum(np.abs(power.level_m - telecom.level_m), CLOSEST_M)
        cut, s, t = cut_sections(
            Bundle.of(list(map(Ground.zoned, power.grounds, power.lines, self.right_m))),
            Bundle.of(list(map(Ground.zoned, telecom.grounds, telecom.lines, [0.0] * len(self)))),
            rise_m,
            self._along,
        )
        shape, pair, kind = cut.sections, cut.pair, cut.sections.kind
        log_rho = self._log_mean(pair, s, t)
        oblique_m = equivalent_width(shape.width_min_m, shape.width_max_m)
        width_m = np.where(kind == PARALLEL, shape.width_mean_m, oblique_m)
        plan_m = np.sqrt(np.maximum(width_m**2 - rise_m[pair] ** 2, 0))
        z = np.empty((len(pair), len(SOIL_FACTORS)))
        for _, rows, kernel in self._kernels(pair, log_rho):
            z[rows] = np.abs(kernel.parallel(plan_m[rows], log_rho[rows]))
        keep = (kind == CROSSING) | _are_felt(pair, z[:, 0] * np.abs(shape.length_m))
        cut, rails = cut.only(keep), np.ones(np.count_nonzero(keep))
        if self.setting.rails:
            rails = np.minimum(power.rails(cut.pair, s[keep]), telecom.rails(cut.pair, t[keep])).mean(axis=1)
        return cut, RatedSections(cut.sections, width_m[keep], np.exp(log_rho[keep]), z[keep], rails)

    def edges(
        self, ohm_at_limit: Array, by_hand: tuple[Cut, RatedSections] | None = None
    ) -> tuple[Marks, Marks]:
        """Stretches that each hold at most a tenth of the limit, within bounds on their count."""
        z_most = np.empty(len(self))
        for pairs, _, kernel in self._kernels(np.empty(0, np.int64), np.empty(0)):
            z_most[pairs] = kernel.most_parallel(self.least_distance_m[pairs], self._soils_ohm_m[pairs, 1])
        shorter_m = np.minimum(self.power.local.length_m, self.telecom.local.length_m)
        wanted_m = np.minimum(_LIMIT_SHARE_PER_STRETCH * ohm_at_limit / z_most, shorter_m / _FEWEST_STRETCHES)
        finest_m = np.maximum(wanted_m, np.maximum(shorter_m / _MOST_STRETCHES, _SHORTEST_STRETCH_M))
        are_far = (self.least_distance_m > _FAR_STRETCHES * finest_m).tolist()
        on_power, on_telecom = [self.power.changes(are_far)], [self.telecom.changes(are_far)]
        if by_hand:
            cut, rated = by_hand
            s, t = cut.sections.ends_m
            size = rated.z_ohm_per_m[:, 0] * np.abs(cut.sections.length_m)
            is_large = size > _EDGE_SHARE_OF_SUM * np.bincount(cut.pair, size)[cut.pair]
            on_power.append(Marks(cut.pair[is_large].repeat(2), s[is_large].ravel()))
            is_large = size > _EDGE_SHARE_OF_LIMIT * ohm_at_limit[cut.pair]
            on_telecom.append(Marks(cut.pair[is_large].repeat(2), t[is_large].ravel()))
        power, telecom = self.power, self.telecom
        return plan_all_stretches(
            (power.lines, power.local, on_power), (telecom.lines, telecom.local, on_telecom), finest_m
        )

    def stretches(self, on_power: Marks, on_telecom: Marks) -> tuple[Stretches, Stretches]:
        """Those between these edges, each with the soil between it and the other line."""
        found = []
        for own, other, edges in (
            (self.power, self.telecom, on_power),
            (self.telecom, self.power, on_telecom),
        ):
            k = np.flatnonzero(edges.pair[1:] == edges.pair[:-1])
            pair, from_m, to_m = edges.pair[k], edges.chainage_m[k], edges.chainage_m[k + 1]
            places_m = facing_m = from_m[:, None] + (to_m - from_m)[:, None] * self._along
            if self.setting.soil.source:
                line = pair.repeat(len(self._along))
                facing_m = other.local.locate(line, own.local.at(line, places_m.ravel()))[0]
            log_rho = self._log_mean(
                pair, *((places_m, facing_m) if own is self.power else (facing_m, places_m))
            )
            rails = own.rails(pair, places_m).mean(axis=1) if self.setting.rails else np.ones(len(pair))
            found.append(Stretches(pair, from_m, to_m, log_rho, rails))
        return found[0], found[1]

    def _spread(
        self, cut: Cut, rated: RatedSections, on_power: list[Array], on_telecom: list[Array]
    ) -> Sequence[_Filled]:
        per_m = rated.z_ohm_per_m * rated.screening[:, None]
        sizes_ohm = np.zeros((len(self), len(SOIL_FACTORS)))
        np.add.at(sizes_ohm, cut.pair, per_m * np.abs(cut.sections.length_m)[:, None])
        places_m, section = cut.slices()
        slices = each_pair(np.hstack([places_m, per_m.take(section, axis=0)]), cut.pair[section], len(self))
        return [(*spread(slices[k], on_power[k], on_telecom[k]), sizes_ohm[k]) for k in range(len(self))]

    def _integrals(self, power: Stretches, telecom: Stretches, screening: Array) -> Sequence[_Filled]:
        rows, columns = (
            each_pair(stretch_rows(*own[1:4], own.screening * screening[own.pair]), own.pair, len(self))
            for own in (power, telecom)
        )
        wires = map(Ground.wire, self.power.grounds, self.power.lines, self.right_m)
        sources, victims = [wire.rows for wire in wires], [line.rows for line in self.telecom.lines]
        soils = np.append(power.pair, telecom.pair), np.append(power.log_resistivity, telecom.log_resistivity)
        found: dict[int, Integral] = {}
        for pairs, _, kernel in self._kernels(*soils):
            found |= {
                k: integrate(sources[k], victims[k], rows[k], columns[k], kernel) for k in pairs.tolist()
            }
        return [found[k] for k in range(len(self))]

    def _kernels(
        self, pair: Indices, log_resistivity: Array
    ) -> Iterator[tuple[Indices, Indices, KernelTable]]:
        """For each two heights: their pairs, their rows among these soils, and a table that covers them."""
        groups, group_of = self._by_heights
        for (heights_m, pairs), rows in zip(groups, rows_of_each(group_of[pair], len(groups)), strict=True):
            soils_ohm_m = np.append(self._soils_ohm_m[pairs, :2], np.exp(log_resistivity[rows]))
            yield pairs, rows, self.setting.kernel(*heights_m, soils_ohm_m=soils_ohm_m)

    @cached_property
    def _by_heights(self) -> tuple[list[tuple[tuple[float, float], Indices]], Indices]:
        """Each two heights with their pairs, and the number of each pair's two heights."""
        numbers: dict[tuple[float, float], int] = {}
        heights_m = zip(self.power.level_m.tolist(), self.telecom.level_m.tolist(), strict=True)
        group_of = np.array([numbers.setdefault(own, len(numbers)) for own in heights_m])
        return list(zip(numbers, rows_of_each(group_of, len(numbers)), strict=True)), group_of

    @cached_property
    def _soils_ohm_m(self) -> Array:
        """For each pair: the least and the most under either line, and what fills the map's gaps."""
        power, telecom = (
            np.array(
                [(*ground.soil.range_ohm_m, ground.soil.default_ohm_m) for ground in side.grounds], float
            )
            for side in (self.power, self.telecom)
        )
        return np.where((True, False, False), np.minimum(power, telecom), np.maximum(power, telecom))

    @property
    def _along(self) -> Array:
        source = self.setting.soil.source
        return _ALONG if source and source.cell_size_m < _COARSE_MAP_M else _MIDDLE

    def _log_mean(self, pair: Indices, power_m: Array, telecom_m: Array) -> Array:
        """Mean of ln ρ for each row of facing chainages."""
        soil = self.setting.soil
        if soil.source is None or not len(pair):
            return np.full(len(pair), math.log(soil.default_ohm_m))
        line, strips = pair.repeat(len(self._along)), (len(pair), -1, 2)
        first = self.power.lonlat.at(line, power_m.ravel()).reshape(strips)
        second = self.telecom.lonlat.at(line, telecom_m.ravel()).reshape(strips)
        return soil.log_mean_between(first, second, self._soils_ohm_m[pair, 2])


def _are_felt(pair: Indices, size: Array) -> Mask:
    """False for the smallest of each pair's sizes, as many as are negligible together."""
    totals = np.bincount(pair, size)[pair]
    units = (size / np.where(totals > 0, totals * _SHARE_UNIT, 1)).astype(np.int64)
    order = np.lexsort((units, pair))
    summed = np.append(0, units[order].cumsum())
    felt = np.empty(len(pair), dtype=bool)
    felt[order] = summed[1:] - summed[pair.searchsorted(pair)] > _NEGLIGIBLE_SECTIONS / _SHARE_UNIT
    return felt
