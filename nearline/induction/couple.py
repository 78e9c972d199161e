"""The engine's first step: all that one power line does to one telecom line, before any fault is chosen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nearline.induction.approach import Approach, fault_places, wire_places
from nearline.induction.batch import Batch
from nearline.induction.coupled import Coupled
from nearline.induction.electric import Electric, electric_exposure, is_electric
from nearline.induction.operation import Standing, is_loaded, standing_emf
from nearline.induction.setting import Setting
from nearline.physics.constants import Array
from nearline.study.lines import PowerLine, TelecomLine

# The last is the coupling at the limit, which sets how finely the tables are cut. It is infinite where no
# current needs them.
Wanted = tuple[PowerLine, TelecomLine, float]

# Enough pairs to share the cost of each step, and few enough vertices for those steps to take little memory.
_BATCH_PAIRS, _BATCH_VERTICES = 256, 1_000_000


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


def batches(wanted: Sequence[Wanted]) -> list[list[Wanted]]:
    """Jobs for `couple_all`, in the order given."""
    found: list[list[Wanted]] = []
    vertices = 0
    for pair in wanted:
        if not found or len(found[-1]) == _BATCH_PAIRS or vertices > _BATCH_VERTICES:
            found.append([])
            vertices = 0
        found[-1].append(pair)
        vertices += len(pair[0].route.lonlat) + len(pair[1].route.lonlat)
    return found


def couple_all(setting: Setting, wanted: Sequence[Wanted]) -> list[PairCoupling]:
    """Each pair's coupling, which owes nothing to the other pairs."""
    powers, telecoms, ohms_at_limit = zip(*wanted, strict=True)
    batch = Batch.of(powers, telecoms, setting)
    sound = {
        k: Approach(powers[k], telecoms[k], setting) for k in range(len(wanted)) if not powers[k].problem
    }
    wires = _faulted_wires(batch, sound, np.array(ohms_at_limit))
    electric = {k: electric_exposure(own) for k, own in sound.items() if is_electric(own.power, own.telecom)}
    standing = _standing_emfs(batch, {k: own for k, own in sound.items() if is_loaded(own.power.spec)})
    return [
        PairCoupling(distance_m, tuple(wires[k]), electric.get(k), standing.get(k))
        for k, distance_m in enumerate(batch.least_distance_m.tolist())
    ]


def _faulted_wires(batch: Batch, approaches: dict[int, Approach], ohm_at_limit: Array) -> list[list[Coupled]]:
    faulted = [
        (pair, place)
        for pair, approach in approaches.items()
        if ohm_at_limit[pair] < math.inf
        for place in fault_places(approach.power.spec, batch.least_distance_m[pair])
    ]
    wires: list[list[Coupled]] = [[] for _ in range(len(batch))]
    if faulted:
        pairs, places = zip(*faulted, strict=True)
        screening = np.array([approaches[pair].screening(*place) for pair, place in faulted])
        found = batch.wires(pairs, places).couple(ohm_at_limit.take(pairs), screening)
        for pair, coupled in zip(pairs, found, strict=True):
            wires[pair].append(coupled)
    return wires


def _standing_emfs(batch: Batch, approaches: dict[int, Approach]) -> dict[int, Standing]:
    if not approaches:
        return {}
    places = [wire_places(approach.power.spec)[0] for approach in approaches.values()]
    routes = batch.wires(list(approaches), places).cut_wires()
    return {pair: standing_emf(approaches[pair], *own) for pair, own in zip(approaches, routes, strict=True)}
