"""What the coupling of any pair depends on, apart from its two lines."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from nearline.geo.approaches import zoned_rows
from nearline.geo.frames import Array
from nearline.geo.rails import UNSCREENED, Rails, Steps
from nearline.geo.routes import Polyline, Route
from nearline.geo.soil import SoilMap
from nearline.physics.earth_return import DeepLayer
from nearline.physics.kernel_table import KernelTable, kernel_table
from nearline.study.inputs.norm import Norm


@dataclass(frozen=True, eq=False)
class Ground:
    """What lies under one route: its soil, its rails' screening, and where either changes."""

    soil: SoilMap
    rails: Steps
    changes_m: Array
    _wires: dict[tuple[Polyline, float], Polyline] = field(default_factory=dict)
    _zoned: dict[tuple[Polyline, float], Array] = field(default_factory=dict)

    def wire(self, axis: Polyline, right_m: float) -> Polyline:
        """A wire beside the route, which is given in some frame."""
        if (axis, right_m) not in self._wires:
            self._wires[axis, right_m] = axis.offset(right_m)
        return self._wires[axis, right_m]

    def zoned(self, axis: Polyline, right_m: float) -> Array:
        if (axis, right_m) not in self._zoned:
            self._zoned[axis, right_m] = zoned_rows(self.wire(axis, right_m), self.changes_m)
        return self._zoned[axis, right_m]


@dataclass(frozen=True, eq=False)
class Setting:
    """It can be pickled, and so sent to another machine."""

    frequency_hz: float
    methods: tuple[str, ...]
    soil: SoilMap
    deep: DeepLayer | None
    rails: Rails | None
    norm: Norm
    _grounds: WeakKeyDictionary[Route, Ground] = field(default_factory=WeakKeyDictionary, init=False)

    def kernel(
        self, first_level_m: float, second_level_m: float, order: int = 1, soils_ohm_m: Any = None
    ) -> KernelTable:
        """The table that covers these resistivities or, without them, all those of the study."""
        bounds = self.soil.range_ohm_m
        if soils_ohm_m is not None:
            soils = np.asarray(soils_ohm_m)
            bounds = float(soils.min()), float(soils.max())
        return kernel_table(first_level_m, second_level_m, self.frequency_hz * order, bounds, self.deep)

    def under(self, route: Route) -> Ground:
        return self._grounds.get(route) or self.under_all([route])[0]

    def under_all(self, routes: Sequence[Route]) -> list[Ground]:
        if new := [route for route in dict.fromkeys(routes) if route not in self._grounds]:
            for route, (soil, changes_m) in zip(new, self.soil.under(new), strict=True):
                steps = self.rails.along(route) if self.rails else UNSCREENED
                if len(steps.changes_m):
                    changes_m = np.union1d(steps.changes_m, changes_m)
                self._grounds[route] = Ground(soil, steps, changes_m)
        return [self._grounds[route] for route in routes]

    def soil_between(self, first: Route, second: Route) -> SoilMap:
        """The soil map as two routes see it. It owes nothing to any third route."""
        soils = self.under(first).soil, self.under(second).soil
        bounds = [bound for soil in soils for bound in soil.range_ohm_m]
        fill_ohm_m = max(soil.default_ohm_m for soil in soils)
        return replace(self.soil, default_ohm_m=fill_ohm_m, range_ohm_m=(min(bounds), max(bounds)))

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Setting, tuple(getattr(self, own.name) for own in fields(self) if own.init)
