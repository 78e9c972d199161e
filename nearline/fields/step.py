"""The study's step for fields: reading its inputs, then computing its tables."""

from dataclasses import dataclass

import pandas as pd

from nearline.cables.step import CableInputs, avoiding, cable_designs
from nearline.fields.assembly import from_design, from_keys
from nearline.fields.complaints import complaints
from nearline.fields.corridors import corridors_table, refuse_too_many_samples
from nearline.fields.field_map import FieldMap
from nearline.fields.joint_places import ranges_to_avoid
from nearline.fields.layouts import Remarks
from nearline.fields.line_tables import line_tables
from nearline.fields.norms import Criteria, read_criteria
from nearline.fields.places import Places, read_places
from nearline.fields.receptor_verdicts import open_doubts, receptors_table
from nearline.fields.receptors import SEARCH_M, survey
from nearline.fields.section_checks import note_land_uses
from nearline.fields.sources import FieldSource
from nearline.induction.workers import Workers, on_this_machine
from nearline.messages import Notes, listed
from nearline.physics.fields.section import QUANTITIES
from nearline.study.scene import Scene


@dataclass(frozen=True, eq=False)
class FieldInputs:
    criteria: Criteria
    sources: list[FieldSource]
    places: Places | None


def read_fields(scene: Scene) -> FieldInputs | None:
    """Read and validate all that the fields need. None where the study has no `[field]`."""
    settings = scene.study.field
    if settings is None:
        return None
    criteria = read_criteria(settings, scene.study.frequency_hz, scene.access)
    remarks = Remarks()
    sources = [from_keys(line, scene, remarks) for line in scene.power]
    refuse_too_many_samples(sources, criteria)
    places = read_places(settings.receptors, criteria, scene.access) if settings.receptors else None
    remarks.write(scene.notes)
    note_land_uses(settings, criteria, scene.notes)
    return FieldInputs(criteria, sources, places)


def clear_of_houses(scene: Scene, inputs: FieldInputs, cables: CableInputs) -> CableInputs:
    """The cables, each told where a joint's bay would fail a receptor."""
    if inputs.places is None:
        return cables
    others, lines = FieldMap(inputs.sources, inputs.criteria), {line.name: line for line in scene.power}
    ranges = {
        cable.name: ranges_to_avoid(lines[cable.name], cable, inputs.places, others, inputs.criteria)
        for cable, _ in cables.lines
    }
    return avoiding(cables, ranges)


def compute_fields(
    scene: Scene, inputs: FieldInputs, cables: CableInputs | None = None, workers: Workers = on_this_machine
) -> dict[str, pd.DataFrame]:
    criteria, remarks = inputs.criteria, Remarks()
    designs = cable_designs(scene, cables) if cables else {}
    sources = [
        from_design(own.line, designs[own.line.name], scene, remarks)
        if own.line.name in designs and not own.line.problem
        else own
        for own in inputs.sources
    ]
    fields = FieldMap(sources, criteria)
    tables, failing = {"field_corridors": corridors_table(fields, criteria, scene.progress, workers)}, []
    if inputs.places:
        found = survey(inputs.places, fields, criteria, scene.progress)
        doubts = open_doubts(inputs.places, found, fields, criteria)
        tables["receptors"] = receptors_table(inputs.places, found, doubts, criteria)
        if withheld := [inputs.places.names[i] for i in sorted({i for i, _ in doubts})]:
            scene.notes.warn("fields.receptors_withheld", names=listed(withheld))
        failing = complaints(inputs.places, found, fields, criteria, scene.notes)
        _note_receptors(tables["receptors"], inputs.places, scene.notes)
    fields.forget()
    tables |= line_tables(sources, failing, criteria, remarks, scene.notes)
    remarks.write(scene.notes)

    scene.notes.assume("fields.method")
    if any(source.sections("electric") for source in sources):
        scene.notes.assume("fields.electric_method")
    for quantity in QUANTITIES:
        lines = [source.line for source in sources if source.sections(quantity)]
        in_step = quantity == "magnetic" and all(line.spec.current_angle_deg is not None for line in lines)
        if len(lines) > 1 and not in_step:
            scene.notes.assume(f"fields.{quantity}_worst")
    return tables


def _note_receptors(table: pd.DataFrame, places: Places, notes: Notes) -> None:
    if table["power"].isna().all():
        notes.warn("fields.receptors_astray", layer=places.layer.label, km=SEARCH_M / 1000)
    for zone, names in table.groupby("zone")["name"]:
        notes.warn(f"fields.inside_{zone}", names=listed(list(names)))
    unlimited = table["e_limit_v_per_m"].isna() & (table["e_max_v_per_m"] != 0)
    if unlimited.any():
        notes.assume("fields.no_electric_limit", names=listed(list(table["name"][unlimited])))
    if not places.top_known.all():
        notes.assume("fields.ground_floor")
