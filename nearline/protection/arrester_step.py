"""The arresters of a run: a design for each failing telecom network, as tables and notes."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from nearline.induction.engine import Assessment, Engine
from nearline.induction.judgement import Outcome
from nearline.messages import listed, say
from nearline.physics.arresters.schedule import RATED_A, RATED_S
from nearline.protection.arrester_ground import (
    DEFAULT_BUNDLE_OHM_PER_KM,
    FREE_SPACING_M,
    ArresterInputs,
    Basis,
    is_described,
    read_arresters,
)
from nearline.protection.arrester_network import failing_wires, protect
from nearline.protection.arrester_plans import Drafts, Plan, plan_rows, plans_for
from nearline.protection.arrester_tables import Row, Rows, rows_of
from nearline.schema import build_table
from nearline.study.lines import TelecomLine
from nearline.study.scene import Scene

__all__ = ["ArresterInputs", "design_arresters", "read_arresters"]

_ASSUMPTIONS = ("free_places", "default_bundle")


def design_arresters(
    scene: Scene, inputs: ArresterInputs, engine: Engine, assessment: Assessment
) -> dict[str, pd.DataFrame]:
    """The tables of the arresters. One that would be empty is left out."""
    failing = failing_wires(assessment.outcomes)
    networks = {
        line.name: number
        for number, outcome in enumerate(assessment.outcomes, start=1)
        for line in outcome.wire.named
    }

    basis, parts = Basis.of(scene, inputs, engine.setting), []
    for done, designed in enumerate(engine.workers(_designed, (basis, networks), failing), start=1):
        for rows, drafts in designed:
            parts.append(_with_plans(rows, plans_for(scene, basis, engine, drafts)) if drafts else rows)
        scene.progress("Arresters", done, len(failing))
    tables = {
        "protection": [row for part in parts for row in part.summary],
        "voltage_profiles": [row for part in parts for row in part.profile],
        "arresters": [row for part in parts for row in part.sites],
        "arrester_options": [row for part in parts for row in part.options],
        "protection_plans": [row for part in parts for row in part.plans],
        "protection_changes": [row for part in parts for row in part.changes],
    }
    _note(scene, inputs, tables["protection"], tables["arresters"])
    return {name: build_table(name, rows) for name, rows in tables.items() if rows}


def _designed(
    shared: tuple[Basis, dict[str, int]], outcomes: list[Outcome]
) -> list[tuple[Rows, Drafts | None]]:
    """A worker's job. The circuits stay behind, and the plans are left to the engine to recompute."""
    basis, networks = shared
    return [
        (rows_of(found, basis.keys, networks), Drafts.of(found, basis.keys))
        for found in protect(basis, outcomes)
    ]


def _with_plans(rows: Rows, plans: list[Plan]) -> Rows:
    """The plans are listed under the line with the highest voltage. The best one becomes the remedy."""
    if not plans:
        return rows
    first = max(rows.summary, key=lambda row: row["before_v"])
    ranked, changes = plan_rows(plans, first["telecom"], first["network"])
    best = say("arresters.no_plan")
    if plans[0].holds:
        best = say(
            "arresters.best_plan",
            plan=plans[0].sentence,
            price=plans[0].price,
            fragment=ranked[0]["fragment"],
        )
    for row in rows.summary:
        row["remedy"] = say("arresters.or_else", first=best, second=row["remedy"]) if row["remedy"] else best
    return replace(rows, plans=ranked, changes=changes)


def _remarks(
    scene: Scene, inputs: ArresterInputs, line: TelecomLine, row: Row, sites: list[Row]
) -> list[str]:
    """The keys of the notes that name this line."""
    applies = {"unprotected": row["outcome"] != "protected"}
    if sites:
        existing = [site for site in sites if site["origin"] == "existing"]
        is_free = len(existing) < len(sites) and line.name not in inputs.poles
        applies |= {
            "too_many": row["too_many_sites"],
            "overloaded_sites": any(site["overloaded"] for site in sites),
            "improve": any(site["earthing_ohm"] < site["existing_ohm"] for site in existing),
            "unmeasured": any(pd.isna(site["existing_ohm"]) for site in existing),
            "no_poles" if scene.study.arresters.poles else "free_places": is_free,
            "default_bundle": not is_described(line.spec),
        }
    return [key for key, holds in applies.items() if holds]


def _note(scene: Scene, inputs: ArresterInputs, summary: list[Row], sites: list[Row]) -> None:
    lines, own_sites, remarks = (
        {line.name: line for line in scene.telecom},
        defaultdict(list),
        defaultdict(list),
    )
    for site in sites:
        own_sites[site["telecom"]].append(site)
    for row in summary:
        for key in _remarks(scene, inputs, lines[row["telecom"]], row, own_sites[row["telecom"]]):
            remarks[key].append(row["telecom"])
    figures = {"spacing": FREE_SPACING_M, "ohms": DEFAULT_BUNDLE_OHM_PER_KM}
    for key, names in remarks.items():
        add = scene.notes.assume if key in _ASSUMPTIONS else scene.notes.warn
        add(f"arresters.{key}", names=listed(names), **figures)
    if sites:
        _note_defaults(scene)


def _note_defaults(scene: Scene) -> None:
    keys, assume = scene.study.arresters, scene.notes.assume
    assume("arresters.basis", ohms=keys.max_earthing_ohm, striking=keys.striking_voltage_v)
    if not keys.hold_to_formulas:
        assume("arresters.by_circuit")
    assume("arresters.prices", **keys.prices.model_dump())
    assume("arresters.as_listed")
    if not (keys.arrester_rating_a or keys.arrester_type):
        assume("arresters.rating", current=RATED_A, seconds=RATED_S)
    sizes = {"length": keys.rod_length_m, "diameter": keys.rod_diameter_mm, "deep": keys.deep_length_m}
    assume("arresters.electrodes", rods=keys.max_rods_per_site, **sizes)
    if not keys.topsoil_ohm_m:
        assume("arresters.mapped_soil")
