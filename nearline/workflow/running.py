"""The steps of a run, in order."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from nearline import __version__
from nearline.cables.step import cable_screening, compute_cables, withhold_screened
from nearline.compiled import compile_the_rest
from nearline.fields.step import clear_of_houses, compute_fields
from nearline.findings import Findings, InputFile
from nearline.induction.detail import detail_tables
from nearline.induction.engine import Assessment, Engine
from nearline.induction.network_tables import network_tables
from nearline.induction.notes import note_verdicts
from nearline.induction.tables import detailed_pairs, emf_tables, power_table
from nearline.induction.workers import workers_at
from nearline.messages import Notes, Severity
from nearline.protection.arrester_step import design_arresters
from nearline.protection.calibration import withhold_measured
from nearline.protection.measures_step import compute_measures
from nearline.protection.substation_step import assess_substations
from nearline.schema import build_table
from nearline.study.definition import Study
from nearline.study.inputs.context import context_tables
from nearline.study.inputs.soundings import sounding_tables
from nearline.study.scene import Progress, Scene
from nearline.withholding import withhold
from nearline.workflow.documentation import documented
from nearline.workflow.preparation import Prepared, prepare
from nearline.workflow.result import Result
from nearline.workflow.soil_image import soil_image


def run(
    study: Study,
    *,
    scheduler: str | None = None,
    allow_network: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run a study.

    `scheduler` is the address of a Dask cluster. `allow_network` lets the study name files that are not
    local. `progress` is called with a stage's name, the items done and the items in all.
    """
    if not isinstance(study, Study):
        raise TypeError("run() takes a Study. Read a study file with nearline.load_study(path).")
    prepared = prepare(study, allow_network, progress or (lambda *_: None))
    with workers_at(scheduler) as workers:
        tables = all_tables(replace(prepared, engine=replace(prepared.engine, workers=workers)))
    compile_the_rest()
    return result_of(study, prepared, tables)


def result_of(study: Study, prepared: Prepared, tables: dict[str, pd.DataFrame]) -> Result:
    scene = prepared.scene
    tables = withheld({name: build_table(name, table) for name, table in tables.items()}, scene.notes)
    files = list(dict.fromkeys(Path(path).absolute() for path in scene.access.files))
    folder = study._path.parent if study._path else Path.cwd()
    findings = Findings(
        tables,
        scene.notes,
        title=scene.study.title,
        version=__version__,
        settings=_settings(prepared),
        inputs=[_input_file(path, folder) for path in files if path.is_file()],
        crs=prepared.power_layer.crs.to_wkt(),
        soil=soil_image(scene),
    )
    return Result(documented(findings, scene, prepared.context), files)


def all_tables(prepared: Prepared) -> dict[str, pd.DataFrame]:
    if prepared.cables and prepared.fields:
        prepared = replace(prepared, cables=clear_of_houses(prepared.scene, prepared.fields, prepared.cables))
    scene, engine, cables = prepared.scene, prepared.engine, {}
    if prepared.cables:
        # A cable's bonding decides how much its screens shield the telecom lines.
        cables, factors = compute_cables(scene, prepared.cables), cable_screening(scene, prepared.cables)
        scene = replace(
            scene, power=[replace(p, cable_screening=factors.get(p.name, 1.0)) for p in scene.power]
        )
    assessment = engine.assess(scene)
    tables = verdict_tables(scene, engine, assessment)
    if scene.telecom:
        tables |= detail_tables(detailed_pairs(scene, assessment))
    tables |= sounding_tables(scene.soil)
    tables |= design_arresters(scene, prepared.arresters, engine, assessment)
    tables |= compute_measures(scene, prepared.measures, engine, assessment)
    tables |= assess_substations(scene, prepared.substations, tables.get("arresters"))
    if prepared.fields:
        tables |= compute_fields(scene, prepared.fields, prepared.cables, engine.workers)
    tables |= context_tables(scene, prepared.context)
    if prepared.railways is not None:
        tables["railways"] = prepared.railways
    if prepared.cables:
        tables = withhold_screened(scene, prepared.cables, tables)
    return withhold_measured(tables) | cables


def verdict_tables(scene: Scene, engine: Engine, assessment: Assessment) -> dict[str, pd.DataFrame]:
    tables = {"power_lines": power_table(scene, assessment.power)}
    if scene.telecom:
        note_verdicts(scene, assessment, engine.setting)
        tables |= emf_tables(scene, assessment)
    if scene.telecom or scene.busbars:
        tables |= network_tables(assessment)
    return tables


def withheld(tables: dict[str, pd.DataFrame], notes: Notes) -> dict[str, pd.DataFrame]:
    """The tables without a pass, if the inputs have a flaw that could hide a failure."""
    blocking = notes.of(Severity.BLOCKING)
    return withhold(tables, blocking[0], lambda *_: True) if blocking else tables


def _settings(prepared: Prepared) -> dict[str, Any]:
    setting = prepared.setting
    return {
        "frequency_hz": float(setting.frequency_hz),
        "method": prepared.scene.study.method,
        "norm": setting.norm.name,
        "current_factor": setting.norm.current_factor,
        "soil_min_ohm_m": float(setting.soil.range_ohm_m[0]),
        "soil_max_ohm_m": float(setting.soil.range_ohm_m[1]),
        "top_thickness_m": setting.deep and setting.deep.depth_m,
        "deep_resistivity_ohm_m": setting.deep and setting.deep.resistivity_ohm_m,
    }


def _input_file(path: Path, folder: Path) -> InputFile:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    try:
        return InputFile(Path(os.path.relpath(path, folder)).as_posix(), digest)
    except ValueError:  # on another drive
        return InputFile(path.as_posix(), digest)
