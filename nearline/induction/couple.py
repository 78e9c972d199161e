"""The engine's first step: all that one power line does to one telecom line, before any fault is chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from nearline.induction.approach import Approach, Coupled
from nearline.induction.electric import Electric, electric_exposure, is_electric
from nearline.induction.operation import Standing, is_loaded, standing_emf
from nearline.induction.setting import Setting
from nearline.study.lines import PowerLine, TelecomLine

# The last is the coupling at the limit, which sets how finely the tables are cut. It is infinite where no
# current needs them.
Wanted = tuple[PowerLine, TelecomLine, float]

# Enough pairs to share the cost of each step, and few enough to stay in the processor's cache.
_BATCH_PAIRS = 256


@dataclass(frozen=True, eq=False)
class PairCoupling:
    """`wires` has the tables of each wire that may carry a fault, with every screen but a sheath."""

    least_distance_m: float
    wires: tuple[Coupled, ...] = ()
    electric: Electric | None = None
    standing: Standing | None = None

    def scaled(self, factor: float) -> "PairCoupling":
        """The same, with further screening of the magnetic influence."""
        if factor == 1:
            return self
        wires = tuple(coupled.scaled(factor) for coupled in self.wires)
        if self.standing is None:
            return replace(self, wires=wires)
        emf_v = {order: factor * volts for order, volts in self.standing.emf_v.items()}
        return replace(self, wires=wires, standing=replace(self.standing, emf_v=emf_v))


def batches(wanted: Sequence[Wanted]) -> list[Sequence[Wanted]]:
    """Jobs for `couple_all`, in the order given."""
    return [wanted[first : first + _BATCH_PAIRS] for first in range(0, len(wanted), _BATCH_PAIRS)]


def couple_all(setting: Setting, wanted: Sequence[Wanted]) -> list[PairCoupling]:
    """Each pair's coupling, which owes nothing to the other pairs."""
    return [couple(power, telecom, setting, ohm_at_limit) for power, telecom, ohm_at_limit in wanted]


def couple(power: PowerLine, telecom: TelecomLine, setting: Setting, ohm_at_limit: float) -> PairCoupling:
    """`ohm_at_limit` sets how finely the tables are cut. It is infinite where no current needs them."""
    approach = Approach(power, telecom, setting)
    if power.problem:
        return PairCoupling(approach.least_distance_m)
    places = approach.fault_places() if ohm_at_limit < math.inf else []
    return PairCoupling(
        approach.least_distance_m,
        tuple(approach.couple(x_m, y_m, ohm_at_limit) for x_m, y_m in places),
        electric_exposure(approach) if is_electric(power, telecom) else None,
        standing_emf(approach) if is_loaded(power.spec) else None,
    )
