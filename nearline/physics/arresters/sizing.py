"""The cheapest earthings with which a set of sites keeps the limit."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from nearline.arrays import Flags1, Floats1, Indices, Ints2
from nearline.compiled import compiled
from nearline.physics.arresters.circuit import SOLID_SIEMENS, Circuit
from nearline.physics.arresters.earthing import earthing_voltages, formula_resistances
from nearline.physics.arresters.electrodes import Earthings, Soil, Stock, earthings_in
from nearline.physics.arresters.placement import Ground
from nearline.physics.arresters.wire import States, nearest_sites
from nearline.physics.constants import Array

# The Rules' formulas still hold with EMFs this much higher, so a check with another Carson value passes too.
_RESERVE = 1.01
# Stands in for Ūₖ where a layout leaves no room for one.
LEAST_EARTHING_SHARE = 0.01
_ROUNDING = 1 + 1e-9
_SMOOTH_PASSES, _RAISING_PASSES = 7, 40
_ROUGH_PASSES, _MOST_GUESSED_IN_TURN = 5, 40
# Among many sites an earthing's voltage falls as the root of its conductance.
_STRESS_POWER = 2
_STEP_BOUNDS, _SETTLED = (0.4, 4.0), 0.02
# Work is counted in points times states. A solution, and a site in one state, take as long as this many.
_CALL_CELLS, _SITE_CELLS = 150_000, 100
_SPANS_NEAR_A_POINT = 40


@dataclass(frozen=True, eq=False)
class Layout:
    """Sites, and each one's earthings by rising price: its rungs. The last rung is repeated to fill a row."""

    circuit: Circuit
    nearest: Indices
    nearest_m: Array
    # Each site's way along the wire to the nearest other, and the ground that its electrodes may take.
    apart_m: Array
    room_m: Array
    earthings: list[Earthings]
    # U₀ of (2-6) at each point: the voltage with every site solidly earthed.
    solid: Array
    # The voltage that (2-7) reckons with on each earthing, however little it sees.
    least_share: Array
    # Whether every site has an earthing that may be built, and every failing part has two sites.
    is_possible: bool

    @property
    def sites(self) -> Indices:
        return self.circuit.sites

    @cached_property
    def top(self) -> Indices:
        return np.array([len(own.ohm) - 1 for own in self.earthings], dtype=np.int64)

    @cached_property
    def _rungs(self) -> Indices:
        first = (self.top + 1).cumsum() - self.top - 1
        return first[:, None] + np.minimum(np.arange(self.top.max() + 1), self.top[:, None])

    @cached_property
    def siemens(self) -> Array:
        return 1 / np.concatenate([own.ohm for own in self.earthings])[self._rungs]

    @cached_property
    def prices(self) -> Array:
        return np.concatenate([own.price for own in self.earthings])[self._rungs]

    def rungs_for(self, siemens: Array) -> Indices:
        return np.minimum((self.siemens * _ROUNDING < siemens[:, None]).sum(axis=1), self.top)


@dataclass(frozen=True, eq=False)
class Trial:
    """`load` is the higher of the circuit's voltage and that of the Rules' formulas, at each point."""

    layout: Layout
    rungs: Indices
    # Of each site with its earthing.
    prices: Array
    load: Array
    stress: Array

    @cached_property
    def price(self) -> float:
        return round(float(self.prices.sum()), 6)

    @property
    def holds(self) -> bool:
        return self.layout.is_possible and bool(self.load.max() <= _ROUNDING)

    @property
    def siemens(self) -> Array:
        return self.layout.siemens[np.arange(len(self.rungs)), self.rungs]


@dataclass(eq=False)
class Sizer:
    """It works on a few states that stand for all. `margin` covers what lies between points and faults."""

    ground: Ground
    stock: Stock
    site_price: float
    striking_v: float
    margin: float
    # See `Circuit.peaks`.
    delay: float
    states: States = field(init=False)
    keeps_built: bool = False
    # With it, earthings keep to (П7-8) to (П7-11) too. It is the EMF that those may miss between faults.
    formula_miss: float | None = None
    # The work done so far, in points times states.
    cells: int = 0
    _earthings: dict[tuple[Soil, int], tuple[Earthings, bool]] = field(default_factory=dict)

    def lay_out(self, sites: Indices, solid: Array | None = None, every: Iterable[States] = ()) -> Layout:
        """`solid` and `every` state stand in for the few states, where all have been solved."""
        ground = self.ground
        nearest, nearest_m = nearest_sites(ground.wire, sites)
        circuit, apart_m = (
            Circuit(ground.wire, sites),
            _least_apart_m(ground.wire.length_m, nearest, nearest_m, len(sites)),
        )
        room_m = ground.room_m(sites, apart_m)
        if solid is None:
            solid, every = self._solid(circuit), [self.states]
        found = [self._earthings_at(*site) for site in zip(sites.tolist(), room_m.tolist(), strict=True)]
        earthings, least = [own for own, _ in found], np.zeros(len(sites))
        is_possible = all(is_low_enough for _, is_low_enough in found) and ground.is_whole(sites)
        if self.formula_miss is not None:
            least = earthing_voltages(_RESERVE * solid, nearest, least + LEAST_EARTHING_SHARE)
            reserve = _RESERVE, self.formula_miss
            ohms = formula_resistances(ground.wire, ground.paths, every, sites, least, reserve)
            is_possible &= not any(own.ohm[-1] > ohm for own, ohm in zip(earthings, ohms, strict=True))
            earthings = [
                own.only(~(own.ohm > np.maximum(ohm, own.ohm[-1])))
                for own, ohm in zip(earthings, ohms, strict=True)
            ]
        return Layout(circuit, nearest, nearest_m, apart_m, room_m, earthings, solid, least, is_possible)

    def sized(self, layout: Layout, start_siemens: Array | None = None) -> Trial:
        """Each earthing is made just good enough for the points nearest to it."""
        least, most = layout.siemens[:, 0], layout.siemens[:, -1]
        siemens = np.clip(np.sqrt(least * most) if start_siemens is None else start_siemens, least, most)
        for done in range(_SMOOTH_PASSES):
            striking_v = self.rough_striking_v(len(siemens)) if done < _ROUGH_PASSES else self.striking_v
            stress = self.judged(layout, siemens, *self._voltages(layout.circuit, siemens, striking_v))[1]
            before, siemens = siemens, np.clip(siemens * _step(stress), least, most)
            if np.abs(siemens / before - 1).max() < _SETTLED:
                break
        return self.raised(self.tried(layout, layout.rungs_for(siemens * (1 - _SETTLED))))

    def rough_striking_v(self, sites: int) -> float:
        """For a first guess, many sites are all taken as fired, since firing them in turn is slow."""
        return self.striking_v if sites <= _MOST_GUESSED_IN_TURN else 0.0

    def raised(self, trial: Trial) -> Trial:
        """With the overloaded earthings improved until it holds, or until none can be."""
        layout = trial.layout
        for _ in range(_RAISING_PASSES):
            rises = (trial.stress > 1) & (trial.rungs < layout.top)
            if trial.holds or not rises.any():
                break
            wanted = np.maximum(layout.rungs_for(trial.siemens * _step(trial.stress)), trial.rungs + 1)
            trial = self.tried(layout, np.where(rises, wanted, trial.rungs))
        return trial

    def tried(self, layout: Layout, rungs: Indices) -> Trial:
        siemens = layout.siemens[np.arange(len(rungs)), rungs]
        return Trial(layout, rungs, self.prices(layout, rungs), *self.loads(layout, siemens))

    def prices(self, layout: Layout, rungs: Indices) -> Array:
        return (
            self.site_price * ~self.ground.is_built[layout.sites]
            + layout.prices[np.arange(len(rungs)), rungs]
        )

    def judged(
        self, layout: Layout, siemens: Array, on_wire: Array, on_earthings: Array
    ) -> tuple[Array, Array]:
        """The load at each point, and each site's stress: what it gives over what there is room for."""
        load, stress = np.empty(len(on_wire)), np.zeros(len(siemens))
        is_spent = siemens >= layout.siemens[:, -1]
        reckoned = np.maximum(on_earthings, layout.least_share)
        _stresses(on_wire, reckoned, layout.solid, layout.nearest, is_spent, load, stress)
        return load, stress

    def load_if_moved(self, layout: Layout, sites: Indices, siemens: Array) -> Array:
        """For a small move, which leaves the earthings on offer as they are."""
        circuit = Circuit(self.ground.wire, sites)
        return self.loads(replace(layout, circuit=circuit, solid=self._solid(circuit)), siemens)[0]

    def loads(self, layout: Layout, siemens: Array) -> tuple[Array, Array]:
        return self.judged(layout, siemens, *self._voltages(layout.circuit, siemens, self.striking_v))

    def count_work(self, states: int, sites: int) -> None:
        spans = min(len(self.states.slack), _SPANS_NEAR_A_POINT)
        self.cells += states * (len(self.states.emf) * (1 + spans // 8) + _SITE_CELLS * sites) + _CALL_CELLS

    def _solid(self, circuit: Circuit) -> Array:
        return self._voltages(circuit, np.full(len(circuit.sites), SOLID_SIEMENS), 0.0)[0]

    def _voltages(self, circuit: Circuit, siemens: Array, striking_v: float) -> tuple[Array, Array]:
        states = self.states
        self.count_work(len(states), len(siemens))
        peaks = circuit.peaks(states, siemens, striking_v, self.delay)
        return peaks.on_wire + self.margin, peaks.on_earthings + self.margin

    def _earthings_at(self, point: int, room_m: float) -> tuple[Earthings, bool]:
        """Its rungs, and whether any is low enough. If none is, the best one stands in."""
        soil, built_ohm = self.ground.soil[point], self.ground.built_ohm[point]
        every = earthings_in(soil, self.stock)
        fits = every.extent_m <= np.floor(room_m)
        key = soil, int(np.count_nonzero(fits))
        if key not in self._earthings:
            fitting = every.only(fits)
            allowed = fitting.only(fitting.ohm <= self.stock.highest_ohm)
            found = allowed if len(allowed.ohm) else fitting.only(fitting.ohm == fitting.ohm.min())
            self._earthings[key] = found.worth_building(), bool(len(allowed.ohm))
        if np.isnan(built_ohm):
            return self._earthings[key]
        rungs = self._earthings[key][0].beside_built(built_ohm).worth_building()
        return (rungs.only(np.arange(1)) if self.keeps_built else rungs), True


def _step(stress: Array) -> Array:
    return np.clip(stress**_STRESS_POWER, *_STEP_BOUNDS)


def _least_apart_m(length_m: Array, nearest: Indices, nearest_m: Array, count: int) -> Array:
    """Each site's way along the wire to the nearest other."""
    site, way_m = nearest[:, 0], nearest_m[:, 0]
    borders = np.flatnonzero((site[:-1] != site[1:]) & (length_m[:-1] > 0))
    apart_m = np.full(count, np.inf)
    for side in (borders, borders + 1):
        np.minimum.at(apart_m, site[side], way_m[borders] + length_m[borders] + way_m[borders + 1])
    return apart_m


@compiled
def _stresses(
    on_wire: Floats1,
    on_earthings: Floats1,
    solid: Floats1,
    nearest: Ints2,
    is_spent: Flags1,
    load: Floats1,
    stress: Floats1,
) -> None:
    """A point stresses its nearest site, or the next one if that has no better earthing left."""
    for p in range(len(on_wire)):
        first, second, room = nearest[p, 0], nearest[p, 1], max(1 - solid[p], 1e-3)
        by_formula = on_earthings[first]
        if second >= 0:
            by_formula = (by_formula + on_earthings[second]) / 4 if len(stress) > 2 else 0.0
        load[p] = max(on_wire[p], solid[p] + by_formula)
        own = 1 + (load[p] - 1) / room
        stress[first] = max(stress[first], own)
        if second >= 0 and is_spent[first] and own > 1:
            stress[second] = max(stress[second], own)
