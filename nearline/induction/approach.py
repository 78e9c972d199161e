"""One power line and one telecom line: its wires, and the screens that are the same all along it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nearline.geo.frames import Array
from nearline.geo.routes import Polyline
from nearline.geo.soil import SoilMap
from nearline.induction.batch import Batch
from nearline.induction.coupled import Coupled as Coupled
from nearline.induction.coupled import RatedSections
from nearline.induction.setting import Setting
from nearline.physics.earth_wires import EarthedWire, mean_screening
from nearline.physics.kernel_table import CLOSEST_M, KernelTable
from nearline.physics.route_integral import Integral, Wire, route_integral
from nearline.study.inputs.screening import tabled_earth_wire_factor
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.model.power import PowerSpec

_ALONG = (np.arange(4) + 0.5) / 4
# Beyond this many half-widths of the tower, its phases couple alike to 0.1 %.
_PHASES_MERGE, _PHASES_NEVER_MERGE_M = 2000, 1000.0
_EARTH_WIRE_SHARES = (np.arange(48) + 0.5) / 48


@dataclass(frozen=True, eq=False)
class Approach:
    """A power line and a telecom section, in the power line's frame."""

    power: PowerLine
    telecom: TelecomLine
    setting: Setting

    @property
    def axis(self) -> Polyline:
        return self.power.route.local()

    @property
    def victim(self) -> Polyline:
        return self.telecom.route.local(self.power.route.frame)

    @cached_property
    def alone(self) -> Batch:
        return Batch.of([self.power], [self.telecom], self.setting)

    @cached_property
    def soil(self) -> SoilMap:
        return self.setting.soil_between(self.power.route, self.telecom.route)

    def kernel(self, y_m: float, log_resistivity: Array, order: int = 1) -> KernelTable:
        """For a wire at this height. It covers these soils, and those under both lines."""
        given_ohm_m = np.exp([log_resistivity.min(), log_resistivity.max()])
        return self.setting.kernel(
            y_m, self.telecom.spec.level_m, order, (*self.soil.range_ohm_m, *given_ohm_m)
        )

    @cached_property
    def log_resistivity(self) -> float:
        """One figure for the pair, for what hardly depends on it: the least along the power line."""
        route = self.power.route
        return float(np.log(self.soil.along(route, _ALONG * route.length_m)).min())

    def fault_places(self) -> list[tuple[float, float]]:
        return fault_places(self.power.spec, self.alone.least_distance_m[0])

    def couple(self, x_m: float, y_m: float, ohm_at_limit: float) -> Coupled:
        """The tables for a current in one wire. `ohm_at_limit` sets how finely they are cut."""
        return self._wire(x_m, y_m).couple(np.array([ohm_at_limit]), np.array([self.screening(x_m, y_m)]))[0]

    def sections(self, x_m: float, y_m: float) -> RatedSections:
        return self._wire(x_m, y_m).sections()[1]

    def integral(self, power: Wire, telecom: Wire, x_m: float, y_m: float, order: int = 1) -> Integral:
        kernel = self.kernel(y_m, np.concatenate((power.log_resistivity, telecom.log_resistivity)), order)
        return route_integral(
            replace(power, xy=self.setting.under(self.power.route).wire(self.axis, x_m).xy), telecom, kernel
        )

    def screening(self, x_m: float, y_m: float) -> float:
        """Of every screen that is the same all along the pair."""
        given = self.power.spec.screening_factor * self.telecom.spec.screening_factor
        return self.earth_wire_factor(x_m, y_m) * given * self.power.cable_screening

    def earth_wire_factor(self, x_m: float, y_m: float) -> float:
        """Computed where the wires are described, and otherwise from table 2-6."""
        spec = self.power.spec
        if not (wires := earthed_wires(spec)):
            return 1.0 if spec.earth_wires else tabled_earth_wire_factor(spec)
        apart_m = self._offsets_m - x_m
        offsets_m = x_m + np.copysign(np.maximum(np.abs(apart_m), CLOSEST_M), apart_m)
        earth = math.exp(self.log_resistivity), self.setting.frequency_hz, self.setting.deep
        return mean_screening(wires, x_m, y_m, offsets_m, self.telecom.spec.level_m, earth)

    @cached_property
    def _offsets_m(self) -> Array:
        """To the right of the axis, at even steps along the telecom line."""
        points = self.victim.at(_EARTH_WIRE_SHARES * self.victim.length_m)
        foot, distance = self.axis.locate(points)
        heading, across = self.axis.direction(foot), points - self.axis.at(foot)
        return np.copysign(distance, across[:, 0] * heading[:, 1] - across[:, 1] * heading[:, 0])

    def _wire(self, x_m: float, y_m: float) -> Batch:
        return self.alone.wires([0], [(x_m, y_m)])


def wire_places(spec: PowerSpec) -> list[tuple[float, float]]:
    """Offset and height of each wire."""
    return [(conductor.x_m, conductor.y_m) for conductor in spec.conductors] or [(0.0, spec.level_m)]


def fault_places(spec: PowerSpec, least_distance_m: float) -> list[tuple[float, float]]:
    """Those of the wires that may carry the fault (Rules 1-18)."""
    places = wire_places(spec)
    if (
        len(places) > 1
        and least_distance_m > _PHASES_MERGE * max(abs(x) for x, _ in places) + _PHASES_NEVER_MERGE_M
    ):
        return [max(places, key=lambda place: place[1])]
    return places


def earthed_wires(spec: PowerSpec) -> tuple[EarthedWire, ...]:
    """The earth wires that carry current. Overhead ones, given for a whole layer, are not a cable's."""
    return tuple(
        EarthedWire(wire.x_m, wire.y_m, wire.resistance_ohm_per_km / 1e3, wire.diameter_mm / 2e3)
        for wire in spec.earth_wires
        if wire.resistance_ohm_per_km and (spec.kind == "overhead" or wire.y_m <= 0)
    )
