"""The cross-sections of a study's lines, with profiles and remedies for the worst of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nearline.fields import section_tables as tables
from nearline.fields.advice import remedies, section_measures
from nearline.fields.complaints import Complaint
from nearline.fields.layouts import Layout, Remarks
from nearline.fields.norms import Criteria
from nearline.fields.section_checks import Judgement, judge_section
from nearline.fields.sources import FieldSource
from nearline.messages import Notes
from nearline.physics.fields.profile import peak, width
from nearline.physics.fields.section import QUANTITIES, Quantity
from nearline.schema import build_table

MOST_DETAILED = 40
_FIGURES = ("h_max_a_per_m", "e_max_v_per_m", "h_width_m", "e_width_m")


@dataclass(frozen=True)
class _Numbered:
    section_id: int
    judgement: Judgement
    row: dict[str, object]


def line_tables(
    sources: list[FieldSource], failing: list[Complaint], criteria: Criteria, remarks: Remarks, notes: Notes
) -> dict[str, pd.DataFrame]:
    judged: dict[tuple, _Numbered] = {}
    rows = []
    for source in sources:
        for stretch in source.stretches:
            layout, key = stretch.layout, _identity(stretch.layout)
            if key not in judged:
                judgement = judge_section(layout, criteria)
                row = dict(zip(_FIGURES, _figures(layout, criteria), strict=True)) | judgement.summary
                judged[key] = _Numbered(len(judged) + 1, judgement, row | {"typical": layout.typical})
            own = judged[key]
            own.judgement.remark(source.line.name, remarks)
            place = {"power": source.line.name, "from_m": stretch.start_m, "to_m": stretch.end_m}
            rows.append(place | own.row | {"section_id": own.section_id, "joint_bay": stretch.joint_bay})

    worst: dict[tuple[int, Quantity], Complaint] = {}
    for complaint in failing:
        worst.setdefault((judged[_identity(complaint.layout)].section_id, complaint.goal.quantity), complaint)
    troubled = {section_id for section_id, _ in worst}
    ranked = sorted(judged.values(), key=lambda own: (own.section_id not in troubled, -own.judgement.share))
    if len(ranked) > MOST_DETAILED:
        notes.warn("fields.sections_left_out", count=len(ranked), most=MOST_DETAILED)

    found = {"field_sections": build_table("field_sections", rows)}
    detailed = sorted(ranked[:MOST_DETAILED], key=lambda own: own.section_id)
    return found | _details(detailed, worst, criteria) if detailed else found


def _details(
    sections: list[_Numbered], worst: dict[tuple[int, Quantity], Complaint], criteria: Criteria
) -> dict[str, pd.DataFrame]:
    checks, mitigation, wires, profiles = [], [], [], []
    for own in sections:
        layout, number = own.judgement.layout, {"section_id": own.section_id}
        measures = section_measures(layout, own.judgement.peaks, criteria)
        for quantity in QUANTITIES:
            if case := worst.get((own.section_id, quantity)):
                measures += remedies(layout, case.goal, criteria, case.name)
        checks += [number | row for row in own.judgement.rows()]
        mitigation += [number | vars(measure) for measure in measures]
        offsets = tables.profile_offsets(tables.profile_half_width(layout, criteria))
        wires.append(tables.wire_columns(layout))
        profiles.append(tables.profile_columns(layout, criteria, offsets))
    return {
        "field_checks": build_table("field_checks", checks),
        "field_mitigation": build_table("field_mitigation", mitigation),
        "field_wires": _stacked(wires, sections),
        "field_profiles": _stacked(profiles, sections),
    }


def _stacked(parts: list[dict[str, np.ndarray]], sections: list[_Numbered]) -> pd.DataFrame:
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    counts = [len(next(iter(part.values()))) for part in parts]
    return pd.DataFrame(columns | {"section_id": np.repeat([own.section_id for own in sections], counts)})


def _identity(layout: Layout) -> tuple:
    """Equal for cross-sections that give the same fields and the same verdict."""
    section = layout.section
    arrays = section.x_m, section.y_m, section.radius_m, section.net_current_a.round(1), section.voltage_v
    return (
        *(tuple(array.ravel()) for array in arrays),
        layout.sag_m,
        layout.zone,
        layout.typical,
        layout.unknown,
        tuple(section.outages),
        tuple(layout.open_keys),
        *map(_identity, layout.unfavourable),
    )


def _figures(layout: Layout, criteria: Criteria) -> tuple[float, ...]:
    """Each field's peak, then the width of each one's lowest level."""
    peaks, widths = [], []
    for quantity in QUANTITIES:
        known, levels = quantity not in layout.unknown, criteria.levels[quantity]
        peaks.append(peak(layout.section, quantity, criteria.heights_m)[0] if known else np.nan)
        widths.append(
            width(layout.section, quantity, criteria.heights_m, levels[0]) if known and levels else np.nan
        )
    return *peaks, *widths
