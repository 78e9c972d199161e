"""The forms of tables П5-1 and П5-2 of the Rules: the zones that the plans and the surveys must cover."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from nearline.report.chapters.approach_plans import CLOSE_M, crossing_angles, main_sections, spans_of
from nearline.report.chapters.draft import LEAST_SHARE, Draft, pair_name
from nearline.report.charts import round_steps
from nearline.report.document import Row
from nearline.report.wording import MISSING

_STRETCHES_OF_A_LINE = 4
_MOST_LINES, _MOST_REGIONAL_LINES = 40, 6
_MOST_DETAILS, _MOST_REGIONAL_DETAILS = 200, 25
_ZONE_STEP_M, _SURVEY_STEP_M = 100, 5


def write(draft: Draft) -> None:
    zones, details = _zones(draft), _details(draft)
    if zones or details:
        draft.part(draft.text("forms"), "forms")
    most_lines = _MOST_REGIONAL_LINES if draft.regional else _MOST_LINES
    if zones:
        notes = [draft.text("form_zones_note")]
        if len(zones) > most_lines:
            notes.append(draft.text("form_zones_left_out", shown=most_lines, count=len(zones)))
        _form(
            draft,
            "zones",
            [row for name in list(zones)[:most_lines] for row in _stretches(draft, name, zones[name])],
            notes,
        )
    if details:
        notes, count = [draft.text("form_details_note")], len(draft.rows("close_approaches"))
        if count > len(details):
            notes.append(draft.text("rows_left_out", shown=len(details), count=count))
        _form(draft, "details", details, notes)


def _form(draft: Draft, name: str, rows: list[Row], notes: list[str]) -> None:
    headers = [draft.text(f"form_{name}_{column}") for column in ("place", "width", "soil")]
    draft.grid(draft.text(f"form_{name}"), headers, ["text", "number", "number"], rows, " ".join(notes))


def _zones(draft: Draft) -> dict[str, list[int]]:
    """For each power line, worst first, its pairs that have an influence."""
    sections, pairs, zones = draft.rows("sections"), draft.rows("pairs"), defaultdict(list)
    if sections.empty:
        return {}
    shares = pairs["emf_rules_v"] / pairs["limit_v"]
    counted = (~(shares < LEAST_SHARE) | (shares == shares.max())) & pairs["pair_id"].isin(
        sections["pair_id"]
    )
    for pair_id, power in sorted(zip(pairs["pair_id"][counted], pairs["power"][counted], strict=True)):
        zones[power].append(pair_id)
    return zones


def _stretches(draft: Draft, name: str, pair_ids: list[int]) -> list[Row]:
    """A row for each stretch of a power line that has an influence."""
    sections = draft.rows_among("sections", pair_id=pair_ids)
    owners, ohms = sections["pair_id"].to_numpy(), sections["coupling_ohm"].to_numpy()
    of_pairs = [np.flatnonzero(owners == pair_id) for pair_id in pair_ids]
    main = np.concatenate([own[main_sections(ohms[own])] for own in of_pairs])
    ends_m = np.sort(spans_of(sections, "power")[main])
    widths_m, soils_ohm_m = (
        sections[column].to_numpy()[main] for column in ("width_max_m", "resistivity_ohm_m")
    )
    length_m = draft.rows("power_lines", name=name)["length_m"].iloc[0]
    edges_m, rows = np.minimum(round_steps(0, length_m, _STRETCHES_OF_A_LINE), length_m), []
    for start_m, end_m in pairwise(edges_m):
        if (own := (ends_m[:, 0] < end_m) & (ends_m[:, 1] > start_m)).any():
            place = draft.text("form_stretch", name=name, start=start_m / 1e3, end=end_m / 1e3)
            rows.append(
                Row([place, _width(widths_m[own].max(), _ZONE_STEP_M), _soil(draft, soils_ohm_m[own])])
            )
    return rows


def _details(draft: Draft) -> list[Row]:
    close, rows = draft.rows("close_approaches"), []
    for approach in close.head(_MOST_REGIONAL_DETAILS if draft.regional else _MOST_DETAILS).to_dict(
        "records"
    ):
        start_m, end_m = approach["telecom_from_m"], approach["telecom_to_m"]
        widest_m, soils_ohm_m = CLOSE_M, np.empty(0)
        if len(sections := draft.rows("sections", pair_id=approach["pair_id"])):
            ends_m = np.sort(spans_of(sections, "telecom"))
            own = (ends_m[:, 0] <= end_m) & (ends_m[:, 1] >= start_m)
            near = own & (sections["width_min_m"].to_numpy() <= CLOSE_M)
            widest_m = sections["width_max_m"].to_numpy()[near].max(initial=CLOSE_M)
            soils_ohm_m = sections["resistivity_ohm_m"].to_numpy()[own]
        if angles := crossing_angles(draft, approach):
            how = draft.text("form_crossing", angles=[f"{angle:.0f}°" for angle in angles])
        else:
            how = draft.text(
                "form_beside", distance=draft.words.quantity("distance_m", approach["least_distance_m"])
            )
        place = draft.text(
            "form_detail", name=pair_name(approach), start=start_m / 1e3, end=end_m / 1e3, how=how
        )
        rows.append(Row([place, _width(widest_m, _SURVEY_STEP_M), _soil(draft, soils_ohm_m)]))
    return rows


def _width(width_m: float, step_m: int) -> str:
    return str(step_m * math.ceil(width_m / step_m))


def _soil(draft: Draft, ohm_m: np.ndarray) -> str:
    if not len(ohm_m):
        return MISSING
    return "–".join(dict.fromkeys(draft.words.number(value) for value in (ohm_m.min(), ohm_m.max())))
