"""A pair's own share of the EMF: from end to end of its telecom line, for its power line alone."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nearline.induction.approach import Approach
from nearline.induction.cases import DOUBLE_FAULT, Case
from nearline.induction.coupled import Coupled, RatedSections
from nearline.induction.long_cables import propagation
from nearline.induction.sheath import case_factor
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.faults import Sweep, Sweeps, sweep_fault, sweep_tables
from nearline.physics.kernel_table import SOIL_FACTORS
from nearline.physics.long_cable import open_end_shares

# A sweep and, where each section's part of it is not simply current × z × length, those parts.
_Swept = tuple[Sweep, Array | None]
_SOILS = range(len(SOIL_FACTORS))


@dataclass(frozen=True, eq=False)
class Emf:
    """One case worked out, for the wire that gives the most. `coupled` has the sheath's factor in it."""

    case: Case
    coupled: Coupled
    sweeps: dict[str, Sweep]
    # The least and the most over half, once and twice the soil's resistivity.
    low_v: float
    high_v: float
    sheath_factor: float = 1.0
    special_section_v: Array | None = None

    @property
    def method(self) -> str:
        return max(self.sweeps, key=lambda method: self.sweeps[method].worst_v)

    @property
    def volts(self) -> float:
        return self.sweeps[self.method].worst_v

    @property
    def section_emf_v(self) -> Array:
        """Each section's part of the hand method's EMF. Their sum is that EMF or its negative."""
        if self.special_section_v is not None:
            return self.special_section_v
        assert self.coupled.sections is not None
        sweep = self.sweeps["rules"]
        if sweep.both_ends and self.case.currents:
            before, after = (
                _section_ohms(self.coupled.sections, *live)
                for live in ((-math.inf, sweep.worst_m), (sweep.worst_m, math.inf))
            )
            return sweep.current_a * before - self.case.currents.at(np.array(sweep.worst_m))[1] * after
        live = (-math.inf, sweep.worst_m) if sweep.from_start else (sweep.worst_m, math.inf)
        return sweep.current_a * _section_ohms(self.coupled.sections, *live)

    def worst_running_v(self) -> tuple[Array, Array | ComplexArray]:
        """The telecom line's edges, and the EMF gathered up to each in the worst state of the case."""
        table = self.coupled.tables[self.method]
        rows = self.case.running_emf_v(table)
        return table.telecom_edges_m, rows[np.abs(rows[:, -1]).argmax()]


def induce(approach: Approach, case: Case, bare: Coupled) -> Emf:
    """`bare` has every screen in it but a described sheath."""
    factor = case_factor(approach, case, bare)
    coupled = bare.scaled(factor)
    if special := _special_way(approach, case, coupled):
        by_soil = [{method: special(method, soil) for method in coupled.tables} for soil in _SOILS]
        governing = [max(found.worst_v for found, _ in swept.values()) for swept in by_soil]
        sweeps = {method: found for method, (found, _) in by_soil[0].items()}
        parts_v = next((parts for _, parts in by_soil[0].values() if parts is not None), None)
        return Emf(case, coupled, sweeps, min(governing), max(governing), factor, parts_v)
    row_ohms = np.concatenate([rows.T for rows in coupled.row_ohms.values()], dtype=np.complex128)
    swept = _plain(case, coupled, row_ohms)
    sweeps = {method: swept.of(k * len(_SOILS)) for k, method in enumerate(coupled.row_ohms)}
    governing = swept.worst_v.reshape(-1, len(_SOILS)).max(axis=0).tolist()
    return Emf(case, coupled, sweeps, min(governing), max(governing), factor)


def _special_way(approach: Approach, case: Case, coupled: Coupled) -> Callable[[str, int], _Swept] | None:
    """How to sweep a method's table in a soil, if some table needs more than its row sums."""
    frequency_hz = approach.setting.frequency_hz
    if case.name == DOUBLE_FAULT:
        return partial(_between_two_faults, case, coupled)
    if case.is_fault:
        return (
            partial(_with_end_effect, case, coupled, frequency_hz) if approach.power.spec.end_effect else None
        )
    if approach.telecom.is_long_cable and (gamma := propagation(approach.telecom.spec, frequency_hz)):
        return partial(_along_long_cable, case, coupled, gamma)
    return None


def _plain(case: Case, coupled: Coupled, row_ohms: Array | ComplexArray) -> Sweeps:
    assert case.currents is not None
    edges_m = coupled.table.power_edges_m
    if case.is_fault:
        return sweep_tables(edges_m, row_ohms, case.currents)
    return sweep_tables(edges_m[[0, -1]], row_ohms.sum(axis=1, keepdims=True), case.currents)


def _section_ohms(sections: RatedSections, from_m: float, to_m: float) -> Array:
    """Each section's coupling with the part of the power line between two chainages."""
    live = np.clip(sections.shape.ends_m[0], from_m, to_m)
    return sections.z_ohm_per_m[:, 0] * sections.screening * (live[:, 1] - live[:, 0])


def _between_two_faults(case: Case, coupled: Coupled, method: str, soil: int) -> _Swept:
    """For a fault at each place, the worst place of the other one."""
    assert case.currents is not None
    x, current = coupled.tables[method].power_edges_m, case.currents.largest_a
    summed = np.concatenate([[0], np.cumsum(coupled.row_ohms[method][:, soil])])
    between = current * np.abs(summed[:, None] - summed)
    first, second = sorted(divmod(int(between.argmax()), len(x)))
    sweep = Sweep(x, between.max(axis=1), float(between.max()), float(x[second]), True, current)
    if method != "rules" or coupled.sections is None:
        return sweep, None
    return sweep, current * _section_ohms(coupled.sections, x[first], x[second])


def _along_long_cable(case: Case, coupled: Coupled, gamma: complex, method: str, soil: int) -> _Swept:
    """(2-3), with whichever end earthed gives the more."""
    assert case.currents is not None
    table, rows = coupled.tables[method], coupled.row_ohms[method]
    t, columns = table.telecom_edges_m, table.ohms.sum(axis=0)
    ways = open_end_shares(t, gamma), open_end_shares(t[-1] - t[::-1], gamma)[::-1]
    shares: ComplexArray = max(ways, key=lambda way: abs(columns @ way))
    size = np.abs(table.ohms) + 1e-30
    # Other soils are known by their row sums alone.
    ohms = columns @ shares + (rows[:, soil] - rows[:, 0]) @ (size @ shares / size.sum(axis=1))
    sweep = sweep_fault(table.power_edges_m[[0, -1]], np.array([ohms]), case.currents)
    if method != "rules" or coupled.sections is None:
        return sweep, None
    middles = coupled.sections.shape.places(np.array([0.5]))[1][:, 0]
    parts = _section_ohms(coupled.sections, -math.inf, math.inf) * np.interp(
        middles, (t[1:] + t[:-1]) / 2, shares
    )
    return sweep, sweep.worst_v * (parts / (parts.sum() or 1)).real


def _with_end_effect(case: Case, coupled: Coupled, frequency_hz: float, method: str, soil: int) -> _Swept:
    """(П7-12) on each side of the fault.

    What one side loses, the other gains. So the EMF from end to end of the wire is held to the limit too.
    """
    plain, sections = _plain(case, coupled, coupled.row_ohms[method][None, :, soil]).of(0), coupled.sections
    if method != "rules":
        return plain, None
    assert case.currents is not None and sections is not None
    x, edges = plain.chainage_m, coupled.tables["rules"].power_edges_m
    summed = np.interp(x, edges, np.concatenate([[0], np.cumsum(coupled.row_ohms["rules"][:, soil])]))
    lost_before, lost_after = sections.lost_ohm(x, frequency_hz, soil)
    from_start, from_end = case.currents.at(x)
    # A current that comes from one end at a time is all that flows into the fault.
    ways = [(from_start, from_end)] if case.currents.together else [(from_start, 0 * x), (0 * x, from_end)]
    emfs = []
    for i1, i2 in ways:
        e1 = i1 * summed - (i1 + i2) * lost_before.sum(axis=1)
        e2 = i2 * (summed[-1] - summed) - (i1 + i2) * lost_after.sum(axis=1)
        emfs.append([e1, e2, e1 - e2])
    volts = np.abs(emfs)
    way, which, k = np.unravel_index(volts.argmax(), volts.shape)
    i1, i2 = (current[k] for current in ways[way])
    first = i1 * _section_ohms(sections, -math.inf, x[k]) - (i1 + i2) * lost_before[k]
    second = i2 * _section_ohms(sections, x[k], math.inf) - (i1 + i2) * lost_after[k]
    is_from_start = bool(volts[way, 0, k] >= volts[way, 1, k])
    current_a = float(i1 if is_from_start else i2)
    sweep = Sweep(x, volts.max(axis=(0, 1)), float(volts.max()), float(x[k]), is_from_start, current_a)
    return sweep, (first, second, first - second)[which]
