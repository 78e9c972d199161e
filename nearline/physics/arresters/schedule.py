"""What a confirmed design means for each site: its allowed voltage, electrodes and Rules' figures."""

import math
from dataclasses import dataclass

import numpy as np

from nearline.physics.arresters.circuit import SOLID_SIEMENS, Circuit
from nearline.physics.arresters.design import Design, Designer, Envelope, Faults, survey
from nearline.physics.arresters.earthing import earthing_voltages, formula_resistances, wire_voltages
from nearline.physics.arresters.electrodes import AS_BUILT, Stock, earthings_in
from nearline.physics.arresters.placement import Ground
from nearline.physics.arresters.sizing import LEAST_EARTHING_SHARE, Trial
from nearline.physics.constants import Array

# The Rules give no rating for the RB-280. It is taken to bear this current for this long.
RATED_A, RATED_S = 30.0, 10.0
# Without arresters the wire is earthed at each end in turn, of this many of its paths.
_EARTHED_PATHS = 2
# An earthing within this share of the formulas' figure owes the difference to whole electrodes.
_NEAR_FORMULA = 0.9


@dataclass(frozen=True)
class Earthing:
    """`sizes` has, for each kind of electrode that can reach `ohm` within its limits, the least that does."""

    kind: int
    ohm: float
    extent_m: float
    sizes: dict[int, int]
    # The resistivity up to which some electrode still reaches `ohm`.
    highest_topsoil_ohm_m: float | None


@dataclass(frozen=True, eq=False)
class Schedule:
    earthings: list[Earthing]
    # Ū of each site, and the voltage that (2-6) or (2-7) then gives at each point.
    allowed: Array
    by_formula: Array
    formula_ohm: Array

    @property
    def is_below_formulas(self) -> bool:
        ohms = np.array([earthing.ohm for earthing in self.earthings])
        return bool(((ohms < _NEAR_FORMULA * self.formula_ohm) & np.isfinite(self.formula_ohm)).any())


def default_rating_a(clearing_time_s: float | None) -> float:
    """For the same I²t.

    >>> round(default_rating_a(0.3))
    173
    """
    return RATED_A * math.sqrt(RATED_S / (clearing_time_s or RATED_S))


def schedule_of(designer: Designer, design: Design) -> Schedule:
    sizer, layout, ground = designer.sizer, design.trial.layout, designer.sizer.ground
    found = np.maximum(design.on_earthings.share, layout.least_share)
    allowed = found if sizer.formula_miss else earthing_voltages(layout.solid, layout.nearest, found)
    if sizer.keeps_built:
        allowed = np.where(np.isnan(ground.built_ohm[design.sites]), allowed, found)
    reckoned = np.maximum(allowed, LEAST_EARTHING_SHARE)
    return Schedule(
        earthings_of(ground, sizer.stock, design.trial),
        allowed,
        wire_voltages(layout.solid, layout.nearest, allowed),
        formula_resistances(ground.wire, ground.paths, designer.faults(), design.sites, reckoned),
    )


def earthings_of(ground: Ground, stock: Stock, trial: Trial) -> list[Earthing]:
    layout, found = trial.layout, []
    for site, rungs, rung, room_m in zip(
        layout.sites, layout.earthings, trial.rungs, layout.room_m, strict=True
    ):
        kind, ohm, every = (
            int(rungs.kind[rung]),
            float(rungs.ohm[rung]),
            earthings_in(ground.soil[site], stock),
        )
        fitting = every.only(every.extent_m <= room_m)
        enough = fitting.only(fitting.ohm <= ohm)
        sizes = {int(own): int(size) for own, size in zip(enough.kind[::-1], enough.size[::-1], strict=True)}
        # Every layer is scaled alike, so with the deep ground unchanged the resistance is lower still.
        highest_ohm_m = None if kind == AS_BUILT else ground.soil[site].top_ohm_m * ohm / fitting.ohm.min()
        found.append(Earthing(kind, ohm, float(rungs.extent_m[rung]), sizes, highest_ohm_m))
    return found


def unprotected(ground: Ground, faults: Faults) -> Envelope:
    """The voltages without arresters, with one end of the wire earthed or another."""
    wire = ground.wire._replace(shunt_siemens=0 * ground.wire.shunt_siemens)
    found = Envelope.empty(len(wire.junction))
    for end in np.concatenate([path.points[[0, -1]] for path in ground.paths[:_EARTHED_PATHS]]):
        found.raise_to(survey(Circuit(wire, np.array([end])), faults, np.full(1, SOLID_SIEMENS), 0.0)[0])
    return found
