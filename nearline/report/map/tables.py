"""A result's tables packed for the page, column by column, with their cells already worded."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from nearline.report.map.shapes import pack_shapes
from nearline.report.wording import Wording, is_word
from nearline.schema import column_type

_READ = (
    *("power_lines", "telecom_lines", "pairs", "checks", "sections", "railways"),
    *("doubts", "busbars", "fault_shares", "worst_points", "context", "telecom_records"),
    *("advice", "advice_routes", "isolation_sites", "keep_out", "keep_out_family", "close_approaches"),
    *("protection", "arresters", "substation_zones", "substation_earthings", "substation_entries"),
    *("field_corridors", "receptors", "field_sections", "field_checks", "field_mitigation"),
    *("cable_lines", "cable_checks", "cable_stretches", "cable_joints", "heat_sources"),
)
_CHARTED = {
    "fault_sweeps": ("pair_id", "fault_km", "emf_rules_v", "emf_integral_v"),
    "width_profiles": ("pair_id", "telecom_km", "width_m"),
    "voltage_profiles": ("telecom", "chainage_m", "before_v", "after_v"),
    "field_profiles": (
        "section_id",
        "offset_m",
        "h_max_a_per_m",
        "e_max_v_per_m",
        "h_outage_a_per_m",
        "e_outage_v_per_m",
    ),
}
# The script draws a section from these alone. They are most of a region's cells, and nobody reads them here.
_SECTION_OUTLINE = ("power_from_m", "power_to_m", "telecom_from_m", "telecom_to_m", "coupling_ohm")
# The script sorts, joins or draws by these, so it needs their values besides their text.
_COMPUTED_WITH = {
    *("pair_id", "section_id", "share_of_limit", "limit_v", "chainage_m", "from_m", "to_m", "worst_fault_km"),
    *("level_a_per_m", "level_v_per_m", "height_m", "rating_a", "rating_alone_a", "load_current_a"),
    *("network", "influencing_current_a", "gap_m", "telecom_length_km"),
    *("pairs.emf_rules_v", "pairs.emf_integral_v", "telecom_lines.emf_v", "fault_shares.emf_v"),
    *("power_lines.length_m", "telecom_lines.length_m"),
}
_FIGURES = 7
_FEW_NUMBERS = 100


def pack_tables(tables: dict[str, pd.DataFrame], wording: Wording, meridian: float) -> dict[str, Any]:
    """Every table that the page knows. One that the result lacks is there, with no rows."""
    empty = pd.DataFrame()
    return {
        name: pack_table(name, tables.get(name, empty), wording, meridian) for name in (*_READ, *_CHARTED)
    }


def pack_table(name: str, table: pd.DataFrame, wording: Wording, meridian: float) -> dict[str, Any]:
    shapes = None
    if isinstance(table, gpd.GeoDataFrame) and name != "sections":
        shapes = pack_shapes(table.geometry.to_numpy(), meridian)
    sent = [
        column for column in _CHARTED.get(name, table.columns) if column in table and column != "geometry"
    ]
    return {
        "title": wording.title(name),
        "length": len(table),
        "columns": {column: _column(name, column, table[column], wording) for column in sent},
        "shapes": shapes,
    }


def _column(table: str, name: str, cells: pd.Series, wording: Wording) -> dict[str, Any]:
    """The distinct cells, and for each row the index of its own, or −1 where it is missing.

    `texts` are for people and `values` for the script. A name is its own value, and is sent once.
    """
    index, distinct = _distinct(cells, is_message=column_type(name, table) == "message")
    column: dict[str, Any] = {"label": wording.label(name, table), "unit": wording.unit(name)}
    if table in _CHARTED or (table == "sections" and name in _SECTION_OUTLINE):
        return column | {"index": index.tolist(), "values": _values(distinct), "texts": []}
    if {name, f"{table}.{name}"} & _COMPUTED_WITH or is_word(name) or distinct.dtype.kind == "b":
        texts = [wording.cell(name, cell) for cell in distinct.tolist()]
        return column | {"index": index.tolist(), "values": _values(distinct), "texts": texts}
    if distinct.dtype.kind == "f" and len(distinct) > _FEW_NUMBERS:
        worded, texts = wording.numbers(name, distinct)
    else:
        worded, texts = np.arange(len(distinct)), [wording.cell(name, cell) for cell in distinct.tolist()]
    # Rounding leaves far fewer texts than there were numbers.
    fewer: dict[str, int] = {}
    again = np.array([fewer.setdefault(text, len(fewer)) for text in texts], dtype=int)
    return column | {"index": np.append(again[worded], -1)[index].tolist(), "texts": list(fewer)}


def _distinct(cells: pd.Series, is_message: bool) -> tuple[np.ndarray, np.ndarray]:
    index, found = pd.factorize(cells.values)
    distinct = np.asarray(found)
    if cells.dtype == object and not is_message:
        distinct = pd.Index(distinct, dtype=object).infer_objects().to_numpy()
    return index, distinct


def _values(distinct: np.ndarray) -> list[object]:
    if distinct.dtype.kind != "f":
        return distinct.tolist()
    numbers = distinct.astype(float)
    finite = np.isfinite(numbers)
    decimals = _FIGURES - int(np.log10(np.abs(numbers[finite]).max(initial=1))) - 1
    return np.where(finite, numbers.round(max(decimals, 1)).astype(object), np.array(None)).tolist()
