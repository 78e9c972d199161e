"""Readable names for the lines that the layers leave unnamed. Their stored names stay as they are."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np
import pandas as pd
import shapely

from nearline.findings import plain_cells
from nearline.messages import render

# As a study names such a line: by its layer and its midpoint, and by a number if several share those.
_UNNAMED = re.compile(r"\b(Power|Telecom) (\d+\.\d{3})([NS]) (\d+\.\d{3})([EW])\b( \(\d+\))?")
_NEAR_M = 50e3
_EARTH_RADIUS_M = 6371e3


def display_names(tables: Mapping[str, pd.DataFrame], lang: str) -> dict[str, str]:
    """By stored name: the line's kind and voltage, and the nearest settlement or else the coordinates."""
    lines = {}
    for table in (tables[name] for name in ("power_lines", "telecom_lines") if name in tables):
        traits = [
            plain_cells(table[c]) if c in table else [None] * len(table) for c in ("kind", "voltage_kv")
        ]
        for name, kind, voltage_kv in zip(table["name"].tolist(), *traits, strict=True):
            if found := _UNNAMED.match(name):
                lines[found[0]] = found, _what(found[1], kind, voltage_kv, lang)
    places = _nearest_places(tables.get("context"), [_midpoint(found) for found, _ in lines.values()])
    alike = defaultdict(list)
    for (stored, (found, what)), place in zip(lines.items(), places, strict=True):
        alike[what, _where(found, place, lang)].append(stored)
    names = {}
    for (what, where), members in alike.items():
        for number, stored in enumerate(sorted(members), start=1):
            key = "terms.line_numbered" if len(members) > 1 else "terms.line_alone"
            names[stored] = render(key, {"what": what, "number": number, "where": where}, lang)
    return names


def renamed(text: str, names: Mapping[str, str]) -> str:
    """A name, a list of names or a sentence, with each unnamed line under its readable name."""
    if not names or ("Power " not in text and "Telecom " not in text):
        return text
    return names.get(text) or _UNNAMED.sub(lambda found: names.get(found[0], found[0]), text)


@cache
def _what(layer: str, kind: str | None, voltage_kv: float | None, lang: str) -> str:
    if layer == "Telecom":
        return render("terms.line_telecom", {}, lang)
    kind = "cable" if kind == "cable" else "overhead"
    if voltage_kv is None:
        return render(f"terms.line_{kind}", {}, lang)
    return render(f"terms.line_{kind}_kv", {"kv": voltage_kv}, lang)


def _where(found: re.Match[str], place: str | None, lang: str) -> str:
    if place:
        return render("terms.line_near", {"place": place}, lang)
    angles = {
        name: render(f"terms.degrees_{side.lower()}", {"angle": float(angle)}, lang)
        for name, angle, side in (("latitude", found[2], found[3]), ("longitude", found[4], found[5]))
    }
    return render("terms.line_at", angles, lang)


def _midpoint(found: re.Match[str]) -> tuple[float, float]:
    return float(found[4]) * (-1 if found[5] == "W" else 1), float(found[2]) * (-1 if found[3] == "S" else 1)


def _nearest_places(context: pd.DataFrame | None, lonlat: list[tuple[float, float]]) -> list[str | None]:
    places = None if context is None else context[(context["kind"] == "settlement") & context["name"].notna()]
    if places is None or places.empty or not lonlat:
        return [None] * len(lonlat)
    from scipy.spatial import KDTree

    centres = shapely.get_coordinates(shapely.point_on_surface(places.geometry.to_numpy()))
    distances_m, nearest = KDTree(_in_space(centres)).query(_in_space(np.array(lonlat)))
    return [
        places["name"].iat[k] if far_m <= _NEAR_M else None
        for far_m, k in zip(distances_m, nearest, strict=True)
    ]


def _in_space(lonlat: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(lonlat).T
    return _EARTH_RADIUS_M * np.column_stack(
        [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    )
