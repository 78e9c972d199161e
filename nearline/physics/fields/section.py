"""One cross-section of an endless straight line: x to the right of the axis, y up from the ground.

A bundle is one wire at its centre. At r from a bundle of n wires on a circle of radius R, that is wrong
by (R/r)ⁿ at most.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nearline.physics.constants import Array, ComplexArray
from nearline.physics.earth_return import impedance_matrix
from nearline.physics.fields.charges import charges_v
from nearline.physics.fields.ellipse import semi_axes, worst_sum

Quantity = Literal["magnetic", "electric"]
QUANTITIES: tuple[Quantity, Quantity] = ("magnetic", "electric")

_SOLID_WIRE_MEAN_RADIUS = np.exp(-0.25)
_NEWTON_STEPS = 5


def bundle_radius(count: int, spacing_m: float) -> float:
    """Radius of the circle through a bundle's wires.

    >>> round(bundle_radius(3, 0.4), 3)
    0.231
    """
    return 0.0 if count == 1 else float(spacing_m / (2 * np.sin(np.pi / count)))


def equivalent_radius(wire_radius_m: float, count: int, spacing_m: float) -> float:
    """Radius of the one wire that holds the same charge as a bundle."""
    return float((count * wire_radius_m * bundle_radius(count, spacing_m) ** (count - 1)) ** (1 / count))


@dataclass(frozen=True, eq=False)
class Section:
    """Parallel wires. `current_a` has a row for each group of sources whose phase is unknown to the others.

    A wire with a finite `earthed_ohm_per_m` also carries an induced current. It is an earth wire, or the
    screen around a core, and `radius_m` is then the screen's.

    `outages` holds, for each circuit that is also tried alone, what `current_a` then is. In such a state,
    `alone` names the circuit. The others are switched off but not earthed, and so hold no charge.
    """

    x_m: Array
    y_m: Array
    radius_m: Array
    current_a: ComplexArray
    voltage_v: ComplexArray  # to earth; a row for each group, and none for cables
    earthed_ohm_per_m: Array
    circuit: NDArray[np.int_]  # 0 for an earth wire
    phase: tuple[str, ...]
    resistivity_ohm_m: float = 100.0
    frequency_hz: float = 50.0
    outages: dict[int, ComplexArray] = field(default_factory=dict)
    alone: int = 0

    @property
    def states(self) -> list["Section"]:
        """With all circuits in service, and then with each alone."""
        return self._states if self.outages else [self]

    @cached_property
    def _states(self) -> list["Section"]:
        alone = [replace(self, current_a=rows, outages={}, alone=n) for n, rows in self.outages.items()]
        return [replace(self, outages={}), *alone]

    def with_alone(self, circuit: int) -> "Section":
        """The state in which a circuit is alone, or that with all in service if there is no such state."""
        return next((state for state in self.states if state.alone == circuit), self.states[0])

    @property
    def charged(self) -> NDArray[np.bool_]:
        """The wires that hold a charge. The ground hides those below it."""
        switched_off = (self.circuit != 0) & (self.circuit != self.alone) if self.alone else np.False_
        return (self.y_m > 0) & ~switched_off

    @cached_property
    def net_current_a(self) -> ComplexArray:
        """Each wire's current with the induced ones, which leave no voltage along an earthed wire."""
        earthed = np.isfinite(self.earthed_ohm_per_m)
        if not earthed.any():
            return self.current_a
        mean_radius = self.radius_m * np.where(self.circuit == 0, _SOLID_WIRE_MEAN_RADIUS, 1)
        wires = tuple(self.x_m), tuple(self.y_m), tuple(mean_radius)
        z = _impedances(*wires, self.resistivity_ohm_m, self.frequency_hz)[earthed]
        loops = z[:, earthed] + np.diag(self.earthed_ohm_per_m[earthed])
        net = self.current_a.copy()
        net[:, earthed] -= np.linalg.solve(loops, z @ self.current_a.T).T
        return net

    @cached_property
    def charges_v(self) -> ComplexArray:
        """Charge per metre over ε₀, by group."""
        charges, own = np.zeros_like(self.voltage_v), self.charged
        if len(charges):
            wires = self.x_m[own], self.y_m[own], self.radius_m[own]
            charges[:, own] = charges_v(*wires, self.voltage_v[:, own].T).T
        return charges

    @property
    def carries_induced(self) -> bool:
        return bool(np.isfinite(self.earthed_ohm_per_m).any())

    def has(self, quantity: Quantity) -> bool:
        return len(self.current_a if quantity == "magnetic" else self.voltage_v) > 0

    def sources(self, quantity: Quantity) -> tuple[ComplexArray, ComplexArray]:
        """Places, as x + jy, and strengths by group: currents, or charges followed by their images."""
        place = self.x_m + 1j * self.y_m
        if quantity == "magnetic":
            return place, self.net_current_a
        return np.concatenate([place, place.conj()]), np.hstack([self.charges_v, -self.charges_v])

    def axes(self, quantity: Quantity, x_m: ArrayLike, y_m: ArrayLike) -> tuple[Array, Array, Array]:
        """Major semi-axis, minor semi-axis and resultant, in A/m or V/m, at the worst phases.

        H is E's pattern turned by a right angle, which leaves the ellipse's axes as they are.
        """
        points = np.asarray(x_m) + 1j * np.asarray(y_m)
        place, strengths = self.sources(quantity)
        away = points.reshape(-1, 1) - place
        unit = away / np.maximum(np.abs(away) ** 2, 1e-12) / (2 * np.pi)
        parts = np.stack([unit.real, unit.imag, np.zeros(unit.shape)], axis=1)
        fields = (parts.reshape(-1, len(place)) @ strengths.T).reshape(points.size, 3, len(strengths))
        return semi_axes(worst_sum(fields.swapaxes(1, 2)).reshape(*points.shape, 3))

    def major(self, quantity: Quantity, x_m: ArrayLike, y_m: ArrayLike) -> Array:
        """The major semi-axis in the worst state."""
        if self.outages:
            return np.max([state.major(quantity, x_m, y_m) for state in self.states], axis=0)
        if quantity not in self._sources:
            self._sources[quantity] = self.sources(quantity)
        place, strengths = self._sources[quantity]
        if len(strengths) != 1:
            return self.axes(quantity, x_m, y_m)[0]
        # An ellipse is the sum of two circles that turn opposite ways.
        points = np.asarray(x_m) + 1j * np.asarray(y_m)
        away = points.ravel() - place[:, None]
        unit = 1 / np.where(away == 0, np.inf, away)
        both = np.abs(strengths[0] @ unit) + np.abs(strengths[0].conj() @ unit)
        return both.reshape(points.shape) / (4 * np.pi)

    @cached_property
    def _sources(self) -> dict[Quantity, tuple[ComplexArray, ComplexArray]]:
        return {}

    def reach_m(self, quantity: Quantity, level: float) -> float:
        """A distance from the axis beyond which the field is surely below a level, in every state.

        At d outside the sources, it is at most net/d + dipole/d² + Σ|strength|·spread²/d³, over 2π.
        """
        if self.outages:
            return max(state.reach_m(quantity, level) for state in self.states)
        if quantity not in self._moments:
            self._moments[quantity] = _moments(*self.sources(quantity))
        edge_m, *moments = self._moments[quantity]
        net, dipole, rest = (moment / (2 * np.pi * level) for moment in moments)
        # Newton's method on d³ = net·d² + dipole·d + rest, which comes down to the root from above.
        d = net + dipole ** (1 / 2) + rest ** (1 / 3)
        for _ in range(_NEWTON_STEPS if d else 0):
            d -= (((d - net) * d - dipole) * d - rest) / ((3 * d - 2 * net) * d - dipole)
        return edge_m + d

    @cached_property
    def _moments(self) -> dict[Quantity, tuple[float, float, float, float]]:
        return {}

    def clearance_m(self, y_m: ArrayLike) -> float:
        """The least vertical distance from these heights to a wire: the field's finest scale there."""
        return float(np.abs(np.subtract.outer(np.asarray(y_m, dtype=float), self.y_m)).min())

    def raised(self, rise_m: float) -> "Section":
        return replace(self, y_m=self.y_m + rise_m) if rise_m else self

    def with_currents(self, changed: Callable[[ComplexArray], ComplexArray]) -> "Section":
        """The same change made to the currents of every state."""
        outages = {circuit: changed(rows) for circuit, rows in self.outages.items()}
        return replace(self, current_a=changed(self.current_a), outages=outages)


def _moments(place: ComplexArray, strengths: ComplexArray) -> tuple[float, float, float, float]:
    """How far from the axis the sources' circle reaches, and the three terms of `reach_m`."""
    away = place - place.mean()
    net = np.abs(strengths.sum(axis=1)).sum()
    dipole = np.hypot(np.abs(strengths @ away.real), np.abs(strengths @ away.imag)).sum()
    rest = (np.abs(strengths) @ np.abs(away) ** 2).sum()
    return float(abs(place.mean().real) + np.abs(away).max()), float(net), float(dipole), float(rest)


@lru_cache(maxsize=1024)
def _impedances(
    x_m: tuple[float, ...], y_m: tuple[float, ...], radius_m: tuple[float, ...], rho: float, frequency: float
) -> ComplexArray:
    return impedance_matrix(np.array(x_m), np.array(y_m), np.array(radius_m), rho, frequency)
