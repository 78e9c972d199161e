"""Everything that the page is told, as plain data in the reader's language."""

import base64
from dataclasses import asdict
from typing import Any

import numpy as np
import shapely

from nearline.findings import Findings, SoilImage
from nearline.messages import catalogue_part
from nearline.report.map.base_map import BaseMap
from nearline.report.map.shapes import beside, central_meridian
from nearline.report.map.tables import pack_tables
from nearline.report.names import display_names
from nearline.report.wording import Wording

_SOIL_STEPS = 255


def page_content(findings: Findings, lang: str, base_map: BaseMap | None) -> dict[str, Any]:
    wording = Wording(lang)
    routes = [findings.tables[name] for name in ("power_lines", "telecom_lines") if name in findings.tables]
    shapes = [shape for table in routes for shape in table.geometry]
    meridian = central_meridian(shapely.get_coordinates(np.array(shapes, dtype=object))[:, 0])
    return {
        "lang": lang,
        "title": findings.title or wording.text("map.untitled"),
        "verdict": findings.verdict,
        "version": findings.version,
        "meridian": meridian,
        "words": catalogue_part(lang, "map") | catalogue_part(lang, "terms"),
        "warnings": [wording.sentence(sentence) for sentence in findings.warnings],
        "assumptions": [wording.sentence(sentence) for sentence in findings.assumptions],
        "tables": pack_tables(findings.tables, wording, meridian),
        "soil": findings.soil and _pack_soil(findings.soil, meridian),
        "base": vars(findings.base),
        "names": display_names(findings.tables, lang),
        "base_map": base_map and asdict(base_map),
    }


def _pack_soil(soil: SoilImage, meridian: float) -> dict[str, Any] | None:
    """A byte for each pixel: 0 where unmapped, else steps of the logarithm from `low` (1) to `high` (255)."""
    mapped = np.isfinite(soil.resistivity_ohm_m) & (soil.resistivity_ohm_m > 0)
    if not mapped.any():
        return None
    values = soil.resistivity_ohm_m[mapped].astype(float)
    low, high = values.min(), values.max()
    steps = np.zeros_like(soil.resistivity_ohm_m, dtype=np.uint8)
    steps[mapped] = 1 + np.rint((_SOIL_STEPS - 1) * np.log(values / low) / (np.log(high / low) or 1))
    middle = (soil.west + soil.east) / 2
    turn = float(beside(middle, meridian)) - middle
    return {
        "low": float(low),
        "high": float(high),
        "steps": _SOIL_STEPS,
        "width": len(steps[0]),
        "pixels": base64.b64encode(steps.tobytes()).decode(),
        "bounds": [[soil.south, soil.west + turn], [soil.north, soil.east + turn]],
    }
