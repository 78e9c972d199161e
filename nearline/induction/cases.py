"""The cases that the Rules ask for between a power line and a telecom line (clauses 2-1 to 2-6)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from nearline.physics.coupling import Coupling, FaultCurrents
from nearline.study.inputs.norm import Norm, lowest
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.model.telecom import TelecomSpec
from nearline.verdicts import Limit

LOWEST_LIMIT_V = 30.0
_SHORTEST_FAULTED_BRIDGE_M = 500.0
EARTH_FAULT: Final = "earth_fault"
DOUBLE_FAULT: Final = "double_earth_fault"
ASYMMETRIC: Final = "asymmetric"


@dataclass(frozen=True, eq=False)
class Case:
    """Influencing currents and the limit on their EMF. `currents` is None where the study lacks them."""

    name: str
    currents: FaultCurrents | None
    limit: Limit
    # A fault is tried at every place; any other current runs the whole line.
    is_fault: bool

    def running_emf_v(self, table: Coupling) -> NDArray[Any]:
        """The EMF from the telecom line's start to each of its edges, a row for each state of the case."""
        assert self.currents is not None
        from_start, from_end = table.running_emf_v(self.currents)
        if self.name == DOUBLE_FAULT:
            # One of the two faults lies at an end of the line, or where the summed coupling turns.
            turn = from_start[np.abs(from_start[:, -1]).argmax()]
            return np.vstack([from_start, from_end, from_start - turn])
        if not self.is_fault:
            return from_start[-1:]
        return np.vstack([from_start, from_end] + [from_start - from_end] * self.currents.together)

    @property
    def ohm_at_limit(self) -> float:
        """The coupling at which the limit could be reached. An unknown limit counts as the lowest."""
        if self.currents is None:
            return np.inf
        return (self.limit.value or LOWEST_LIMIT_V) / self.currents.largest_a


def is_short_bridge(line: PowerLine) -> bool:
    """A fault on such a stub or bridge is as one at the end of the line beside it."""
    return bool(line.host) and line.route.length_m <= _SHORTEST_FAULTED_BRIDGE_M


def emf_cases(power: PowerLine, telecom: TelecomSpec, norm: Norm) -> list[Case]:
    spec, length_m, cases = power.spec, power.route.length_m, []
    # Clauses 2-1 and 2-3 hold an earth fault on an asymmetric line to table 2-1, whatever its neutral.
    if spec.neutral == "earthed" or spec.asymmetric_current_a:
        currents = power.fault_currents and power.fault_currents.scaled(norm.current_factor)
        cases.append(
            Case(EARTH_FAULT, currents, norm.limit(EARTH_FAULT, telecom, spec.clearing_time_s), True)
        )
    if spec.neutral == "isolated" and telecom.kind == "block_signalling":
        # Clause 2-12 allows its 70 % for a single-phase fault only.
        double_ka = spec.double_earth_fault_ka
        currents = FaultCurrents.constant(length_m, double_ka * 1e3) if double_ka else None
        cases.append(Case(DOUBLE_FAULT, currents, norm.limit(EARTH_FAULT, telecom, None), True))
    if spec.asymmetric_current_a:
        duration_s = spec.asymmetric_duration_h and spec.asymmetric_duration_h * 3600
        currents = FaultCurrents.constant(length_m, spec.asymmetric_current_a)
        cases.append(Case(ASYMMETRIC, currents, norm.limit(ASYMMETRIC, telecom, duration_s), False))
    return cases


def network_cases(power: PowerLine, wire: Iterable[TelecomLine], norm: Norm) -> list[Case]:
    """The cases of any line of a telecom network, each with the lowest of their limits."""
    found = defaultdict(list)
    for line in wire:
        for case in emf_cases(power, line.spec, norm):
            found[case.name].append(
                replace(case, limit=Limit(None, None, line.problem)) if line.problem else case
            )
    return [replace(cases[0], limit=lowest(case.limit for case in cases)) for cases in found.values()]
