"""A field measurement set beside the calculation (Rules, appendix 4)."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nearline.errors import InputError
from nearline.geo.soil import SoilMap
from nearline.induction.approach import Approach
from nearline.induction.engine import Engine
from nearline.induction.judge import worst_with_emf
from nearline.induction.judgement import Outcome
from nearline.induction.setting import Setting
from nearline.induction.sheath import sheath_factors
from nearline.messages import say
from nearline.physics.calibration import converted_ohm, implied_resistivity_ohm_m, wires_ohm
from nearline.physics.earth_return import mutual_impedance
from nearline.protection.changes import with_only
from nearline.protection.measures import no_such_line
from nearline.study.lines import PowerLine, TelecomLine
from nearline.study.model.measures import Measurement
from nearline.study.scene import Scene
from nearline.verdicts import Verdict
from nearline.withholding import DESIGNS, withhold

# A reading is no better than this.
_READING_ERROR = 0.02
# A line's length is known no better than this, so `to_km` may pass its end by as much.
_LENGTH_ERROR = 0.02
# Appendix 4 lays 2 km of wire beside 1 km.
_PICKUP_LENGTHS = 2


@dataclass(frozen=True, eq=False)
class FieldTest:
    name: str
    keys: Measurement
    power: PowerLine
    telecom: TelecomLine


def field_tests(scene: Scene) -> list[FieldTest]:
    tests = []
    for number, keys in enumerate(scene.study.measurements, start=1):
        label = say("rules.measurement_label", name=keys.name or str(number))
        power, telecom = _named(scene.power, keys.power, label), _named(scene.telecom, keys.telecom, label)
        length_km = power.route.length_m / 1e3
        if keys.from_km >= length_km or (keys.to_km or 0) > length_km * (1 + _LENGTH_ERROR):
            raise InputError(say("rules.measurement_beyond", label=label, name=power.name, km=length_km))
        tests.append(FieldTest(keys.name or str(number), keys, power, telecom))
    return tests


def calibration_row(test: FieldTest, scene: Scene, outcome: Outcome, setting: Setting) -> dict[str, Any]:
    """`outcome` is that of the telecom line's network."""
    keys, measured = test.keys, test.keys.emf_v / test.keys.current_a
    at_test = replace(setting, frequency_hz=keys.frequency_hz)
    approach = Approach(test.power, test.telecom, setting)
    guess = math.exp(approach.log_resistivity)
    # The integral is the physics, so it tells the soil better than the hand method.
    method = setting.methods[-1:]

    def pair_ohms(chosen: Setting) -> float:
        return _pair_ohms(test, replace(chosen, methods=method))

    if keys.test_length_m and keys.test_width_m:
        length, width = keys.test_length_m, keys.test_width_m
        mapped = pair_ohms(setting)
        assumed = implied_resistivity_ohm_m(lambda rho: pair_ohms(_uniform(setting, rho)), mapped, guess)

        def ohms_in(rho: float) -> float:
            pickup = keys.test_pickup_length_m or _PICKUP_LENGTHS * length
            return wires_ohm(length, pickup, width, rho, keys.frequency_hz)

        calculated = ohms_in(assumed or guess)
        # E₅₀ stands for that length of a long approach.
        z_ohm_per_m = mutual_impedance(width, assumed or guess, frequency_hz=setting.frequency_hz)
        at_network = length * float(abs(z_ohm_per_m))
    else:

        def ohms_in(rho: float) -> float:
            return pair_ohms(_uniform(at_test, rho))

        assumed = implied_resistivity_ohm_m(ohms_in, pair_ohms(at_test), guess)
        calculated, at_network = _pair_ohms(test, at_test), _pair_ohms(test, setting)
    if setting.soil.source is None and setting.deep is None:
        assumed = setting.soil.default_ohm_m
    implied = implied_resistivity_ohm_m(ohms_in, measured, guess)
    emf_v, verdict = _judged(test, outcome)
    implied_emf_v, implied_verdict = math.nan, Verdict.NOT_ASSESSED
    if implied:
        in_that_soil = _uniform(setting, implied)
        trial = replace(with_only(scene, outcome.closed.wire.named), soil=in_that_soil.soil)
        after = next(o for o in Engine(in_that_soil).outcomes(trial) if test.telecom.name in o.wire.names)
        implied_emf_v, implied_verdict = _judged(test, after)
    return {
        "name": test.name,
        "power": test.power.name,
        "telecom": test.telecom.name,
        "setup": "test_wires" if keys.test_length_m else "pair",
        "frequency_hz": float(keys.frequency_hz),
        "measured_ohm": measured,
        "calculated_ohm": calculated,
        "converted_ohm": converted_ohm(keys.emf_v, keys.current_a, at_network, calculated or math.nan),
        "assumed_ohm_m": float(assumed or math.nan),
        "implied_ohm_m": implied or math.nan,
        "optimistic": measured > calculated * (1 + _READING_ERROR),
        "emf_v": emf_v,
        "verdict": verdict,
        "implied_emf_v": implied_emf_v,
        "implied_verdict": implied_verdict,
        "reason": None if implied else say("rules.no_such_soil"),
    }


def withhold_measured(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """The tables, less the passes that may not hold in the soil that a measurement implies."""
    if "calibrations" not in tables:
        return tables
    rows, lines = tables["calibrations"], tables["telecom_lines"]

    def in_networks(names: Collection[str], chosen: pd.Series) -> Callable[[str, pd.DataFrame], Any]:
        networks = lines["network"][lines["name"].isin(rows["telecom"][chosen])]
        return lambda name, table: name in names and table["network"].isin(networks)

    fails = (rows["implied_verdict"] == Verdict.FAIL) & (rows["verdict"] != Verdict.FAIL)
    tables = withhold(tables, say("networks.measured_worse"), in_networks(("pairs", "telecom_lines"), fails))
    # A design has next to no margin, so any more EMF could undo it.
    return withhold(tables, say("networks.measured_more"), in_networks(DESIGNS, rows["optimistic"]))


def _judged(test: FieldTest, outcome: Outcome) -> tuple[float, Verdict]:
    """As in `pairs`: the network's EMF and verdict for the faults of the test's power line."""
    findings = outcome.settled.findings
    own = [found for found in findings if found.power == (test.power.host or test.power.name)] or findings
    worst = worst_with_emf(own)
    emf_v = worst.check.value if worst else None
    return math.nan if emf_v is None else emf_v, Verdict.worst(found.check.verdict for found in own)


def _named(lines: list[Any], name: str, label: str) -> Any:
    by_name = {line.name: line for line in lines}
    if name not in by_name:
        raise no_such_line(label, name, list(by_name))
    return by_name[name]


def _uniform(setting: Setting, resistivity_ohm_m: float) -> Setting:
    return replace(setting, soil=SoilMap.uniform(resistivity_ohm_m), deep=None)


def _pair_ohms(test: FieldTest, setting: Setting) -> float:
    """The coupling with the energised stretch, by the wire and the method that give the most."""
    approach, keys, found = Approach(test.power, test.telecom, setting), test.keys, []
    live_m = keys.from_km * 1e3, (keys.to_km or math.inf) * 1e3
    for place in approach.fault_places():
        # A small figure at the limit asks for the finest stretches.
        for table in approach.couple(
            *place, 1e-9 if keys.from_km or keys.to_km else math.inf
        ).tables.values():
            live = np.diff(np.clip(table.power_edges_m, *live_m)) / np.diff(table.power_edges_m)
            ohms, sheath = live @ table.ohms, 1.0
            if test.telecom.spec.earthed_sheath and not keys.test_length_m:
                sheath = sheath_factors(
                    approach.telecom, setting, keys.current_a * ohms[None], table.telecom_edges_m
                ).real[0]
            found.append(abs(ohms.sum()) * sheath)
    return float(max(found))
