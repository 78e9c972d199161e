"""`nearline section`: one cross-section, from its file to its tables."""

import itertools
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
from pydantic import Field, model_validator

from nearline import __version__
from nearline.errors import InputError
from nearline.fields import section_tables as tables
from nearline.fields.advice import section_measures
from nearline.fields.layouts import USUAL_SOIL_OHM_M, Remarks, build_layout
from nearline.fields.norms import UNITS, read_criteria
from nearline.fields.section_checks import governing, judge_section, note_land_uses, state_name
from nearline.findings import FORMAT
from nearline.layers.access import Access
from nearline.layers.results_json import as_json
from nearline.layers.staging import staged_output
from nearline.messages import say
from nearline.physics.fields.estimate import estimate_above
from nearline.physics.fields.profile import peak
from nearline.physics.fields.section import QUANTITIES
from nearline.schema import build_table
from nearline.study.loading import load_model
from nearline.study.model.base import Positive
from nearline.study.model.fields import FieldLimits
from nearline.study.model.power import PowerSpec

MAX_PROFILE_POINTS = 100_000
_LINE_KEYS = {
    *("name", "voltage_kv", "operating_voltage_kv", "kind", "load_current_a", "residual_current_a"),
    *("conductors", "earth_wires", "earthed_screens", "independent_circuits", "sag_m"),
    *("typical_layout", "circuits", "clearance_m", "depth_m", "circuit_outages"),
}


class SectionFile(FieldLimits, PowerSpec):
    """One cross-section: the keys of `[field]`, and those of a power line that shape its fields."""

    format: int = Field(1, ge=1, le=1)
    """The file format's version."""
    frequency_hz: Annotated[Positive, Field(le=10000)] = 50
    """The line's frequency."""
    resistivity_ohm_m: Annotated[Positive, Field(ge=0.1, le=1e6)] | None = None
    """The soil, for the currents induced in earth wires and screens. Without it, 100 Ω·m."""
    half_width_m: Annotated[Positive, Field(le=10000)] | None = None
    """How far the profile runs on each side of the axis. Without it, past the widest corridor."""
    step_m: Annotated[Positive, Field(ge=0.001)] | None = None
    """The profile's step."""

    @model_validator(mode="after")
    def _has_no_keys_of_a_route(self) -> "SectionFile":
        if idle := sorted(self.model_fields_set & (set(PowerSpec.model_fields) - _LINE_KEYS)):
            raise ValueError(say("fields.not_of_a_section", keys=idle))
        return self


@dataclass(frozen=True)
class SectionResult:
    """`tables` holds `peaks`, `checks`, `levels`, `mitigation`, `wires` and `profile`."""

    title: str
    verdict: str
    typical: bool
    tables: dict[str, pd.DataFrame]
    access: Access

    def as_json(self) -> str:
        head = {"format": FORMAT, "version": __version__, "title": self.title, "verdict": self.verdict}
        notes = {"typical": self.typical, **asdict(self.access.notes)}
        records = {name: json.loads(table.to_json(orient="records")) for name, table in self.tables.items()}
        return as_json(head | notes | records)

    def write(self, folder: Path, lang: str = "en") -> list[Path]:
        """Write the JSON, the profile as a CSV table, and the plot."""
        from nearline.report.figures import as_png
        from nearline.report.section_plot import section_figure
        from nearline.report.wording import Wording

        names = "section.json", "section.csv", "section.png"
        tables = self.tables
        figure = section_figure(tables["profile"], tables["wires"], tables["checks"], Wording(lang))
        figure.add_caption(self.title)
        with staged_output(folder, inputs=self.access.files) as scratch:
            (scratch / names[0]).write_text(self.as_json(), encoding="utf-8")
            self.tables["profile"].to_csv(scratch / names[1], index=False, float_format="%.6g")
            (scratch / names[2]).write_bytes(as_png(figure))
        return [folder / name for name in names]


def run_section_file(path: Path) -> SectionResult:
    access = Access()
    return run_section(load_model(SectionFile, path, access), path.name, access)


def run_section(keys: SectionFile, label: str, access: Access) -> SectionResult:
    notes, remarks = access.notes, Remarks()
    criteria = read_criteria(keys, keys.frequency_hz, access)
    layout = build_layout(keys, label, remarks, keys.resistivity_ohm_m or USUAL_SOIL_OHM_M, keys.frequency_hz)
    if layout is None:
        raise InputError(say("fields.no_conductors", label=label))
    section = layout.section
    known = list(filter(section.has, QUANTITIES))
    if not known:
        raise InputError(say("fields.no_field" if layout.overhead else "fields.no_load", label=label))
    half_width_m = keys.half_width_m or tables.profile_half_width(layout, criteria)
    if keys.step_m and 2 * half_width_m / keys.step_m * len(criteria.heights_m) > MAX_PROFILE_POINTS:
        raise InputError(say("fields.too_many_points", label=label, most=MAX_PROFILE_POINTS))

    judged = judge_section(layout, criteria)
    if keys.resistivity_ohm_m is None and section.carries_induced:
        notes.assume("fields.section_soil")
    judged.remark(label, remarks)
    if not judged.peaks:
        remarks.add("warn_no_checks", label)
    remarks.write(notes)
    note_land_uses(keys, criteria, notes)
    peaks = []
    for quantity, height in itertools.product(known, criteria.heights_m):
        by_state = {state.alone: peak(state, quantity, [height]) for state in section.states}
        alone = governing({circuit: value for circuit, (value, _) in by_state.items()})
        value, offset = by_state[alone]
        place = {"quantity": quantity, "height_m": height, "value": value, "offset_m": offset}
        named = {"unit": UNITS[quantity], "circuit_state": state_name(section, alone)}
        peaks.append(place | named | {"estimate": estimate_above(section, height)})
    measures = [vars(measure) for measure in section_measures(layout, judged.peaks, criteria)]
    found = {
        "peaks": pd.DataFrame(peaks, dtype=object).astype(
            dict.fromkeys(("height_m", "value", "offset_m", "estimate"), float)
        ),
        "checks": build_table("field_checks", judged.rows()).drop(columns="section_id"),
        "levels": tables.levels_table(layout, criteria),
        "mitigation": build_table("field_mitigation", measures).drop(columns="section_id"),
        "wires": pd.DataFrame(tables.wire_columns(layout)),
        "profile": pd.DataFrame(
            tables.profile_columns(layout, criteria, tables.profile_offsets(half_width_m, keys.step_m))
        ),
    }
    return SectionResult(keys.name or Path(label).stem, judged.verdict.value, layout.typical, found, access)
