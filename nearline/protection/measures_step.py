"""Advice, keep-out corridors, calibrations and close approaches, as tables and notes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nearline.errors import InputError
from nearline.induction.engine import Assessment, Engine
from nearline.induction.pair import Pair
from nearline.induction.setting import Setting
from nearline.induction.sheath import sheath_factors
from nearline.messages import listed, say
from nearline.protection.advice_tables import Rows, advice_rows, identity
from nearline.protection.calibration import FieldTest, calibration_row, field_tests
from nearline.protection.close_approaches import CLOSE_M, close_rows
from nearline.protection.keep_out import keep_out_rows
from nearline.schema import build_table
from nearline.study.scene import Scene
from nearline.verdicts import Verdict


@dataclass(frozen=True, eq=False)
class MeasureInputs:
    tests: list[FieldTest]


def read_measures(scene: Scene) -> MeasureInputs:
    keys = scene.study.keep_out
    if keys.line.is_cable and keys.test_voltage_v is None:
        raise InputError(say("rules.keep_out_needs_voltage", kind=keys.kind))
    return MeasureInputs(field_tests(scene))


def compute_measures(
    scene: Scene, inputs: MeasureInputs, engine: Engine, assessment: Assessment
) -> dict[str, pd.DataFrame]:
    """The tables of docs/protection.md. One that would be empty is left out."""
    setting, pairs, keys = engine.setting, list(enumerate(assessment.pairs, 1)), scene.study.keep_out
    found = advice_rows(scene, engine, assessment)
    family = keep_out_rows(assessment.power, keys, engine)
    found["keep_out"] = [row for row in family if row["telecom_length_km"] == keys.length_km]
    found["keep_out_family"] = family
    found["close_approaches"] = [identity(n, pair) | row for n, pair in pairs for row in close_rows(pair)]
    found["sheath_factors"] = [
        identity(n, pair) | row for n, pair in pairs for row in _sheath_rows(pair, setting)
    ]
    # By now a power cable has the screening that its bonding gives.
    tests = field_tests(scene) if inputs.tests else []
    found["calibrations"] = [
        calibration_row(test, scene, assessment.outcome_of(test.telecom.name), setting) for test in tests
    ]
    _note(scene, found)
    return {name: build_table(name, rows) for name, rows in found.items() if rows}


def _sheath_rows(pair: Pair, setting: Setting) -> Rows:
    rows = []
    for emf in pair.emfs.values() if pair.telecom.spec.earthed_sheath else ():
        edges, running = emf.worst_running_v()
        factors = sheath_factors(pair.telecom, setting, np.diff(running)[None] / emf.sheath_factor, edges)
        rows.append(
            {
                "case": emf.case.name,
                "emf_v_per_km": factors.emf_v_per_m[0] * 1e3,
                "exposed_length_m": factors.length_m[0],
                "ideal_factor": min(factors.ideal[0], emf.sheath_factor),
                "real_factor": emf.sheath_factor,
            }
        )
    return rows


def _note(scene: Scene, found: dict[str, Rows]) -> None:
    notes, keys = scene.notes, scene.study.keep_out
    if found["advice"]:
        notes.assume("rules.advice")
    if stations := [row["telecom"] for row in found["advice"] if row["measure"] == "station_transformers"]:
        notes.warn("rules.stations", names=listed(list(dict.fromkeys(stations))))
    if any(line.fault_currents for line in scene.power) or found["keep_out_family"]:
        kind = say(f"rules.for_{keys.kind}")
        notes.assume("rules.keep_out", reason=kind, km=keys.length_km, factor=keys.screening_factor)
    if close := found["close_approaches"]:
        names = listed(list(dict.fromkeys(f"{row['power']} / {row['telecom']}" for row in close)), 4)
        notes.warn("rules.close", count=len(close), distance=CLOSE_M, names=names)
    for row in found["calibrations"]:
        names = f"{row['power']} / {row['telecom']}"
        if row["reason"]:
            notes.warn("rules.measurement", name=row["name"], reason=row["reason"])
        if row["optimistic"]:
            ratio = row["measured_ohm"] / (row["calculated_ohm"] or np.nan)
            notes.warn("rules.optimistic", name=row["name"], ratio=ratio, names=names)
        if row["implied_verdict"] == Verdict.FAIL and row["verdict"] != Verdict.FAIL:
            notes.warn("rules.implied_fail", name=row["name"], rho=row["implied_ohm_m"], names=names)
