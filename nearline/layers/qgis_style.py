"""A table's style in QGIS's own XML: its symbols, labels, aliases, readable values and map tip.

Stored names and values stay English. Aliases and value maps show them in the reader's language.
"""

import html
import re
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import pandas as pd

from nearline.layers.styles import ANSWERS, Style, Words, naming_columns, style_of
from nearline.schema import column_type, column_unit

VERSION = "3.22.0"
POINTS, LINES, POLYGONS = range(3)

_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # a value map's code for an empty cell
_MOST_MAPPED = 5000  # QGIS searches a value map from its start for every cell
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TIP_ROWS = 7
_PASS_SIZE = 0.6  # what passes is drawn smaller, so that the rest stands out
_SMALLEST_MARKER_MM = 1.5
# QGIS's codes: around a point, parallel to a line, and level inside a polygon.
_PLACEMENTS = {POINTS: "0", LINES: "2", POLYGONS: "4"}


def describe_fields(name: str, table: pd.DataFrame, words: Words) -> list[Element]:
    """The part of a style that any table has."""
    widgets, aliases = Element("fieldConfiguration"), Element("aliases")
    kinds = {column: kind for column, kind in table.dtypes.items() if column != "geometry"}
    for index, (column, kind) in enumerate(kinds.items(), 1):
        SubElement(aliases, "alias", field=column, index=str(index), name=alias(column, name, words))
        if kind.kind == "O" and (shown := _shown_values(name, table[column], words)):
            widget = SubElement(SubElement(widgets, "field", name=column), "editWidget", type="ValueMap")
            entries = [{text: value} for value, text in shown.items()]
            SubElement(widget, "config").append(_option({"map": entries}))
    title = " || ' / ' || ".join(f"represent_value({_field(c)})" for c in naming_columns(table))
    return [widgets, aliases, _text("previewExpression", title), _text("mapTip", _tip(name, table, words))]


def describe_drawing(name: str, table: pd.DataFrame, dimension: int, words: Words) -> list[Element]:
    """The symbols and the labels of a layer of `POINTS`, `LINES` or `POLYGONS`."""
    style = style_of(name)
    labels = [_labeling(name, table, style, dimension, words)] if style.label in table else []
    return [_renderer(name, table, style, dimension, words), *labels]


def as_xml(root: Element) -> str:
    """Without the control codes that a name may hold, and XML may not."""
    return _UNWRITABLE.sub(" ", tostring(root, encoding="unicode"))


def styled(tag: str, parts: list[Element], **attributes: str) -> Element:
    element = Element(tag, attributes, labelsEnabled=str(int(any(part.tag == "labeling" for part in parts))))
    element.extend(parts)
    return element


def alias(column: str, table: str, words: Words) -> str:
    """A label with its unit. Layers hold a share as a fraction, so it has none."""
    return ", ".join(filter(None, (words.label(column, table), _unit(column, table, words))))


def _unit(column: str, table: str, words: Words) -> str:
    unit = column_unit(column, table)
    return words.text(f"terms.unit_{unit}") if unit else ""


def _shown_values(table: str, cells: pd.Series, words: Words) -> dict[str, str]:
    """Each stored text and how it reads, or nothing if they all read as they are stored."""
    column = str(cells.name)
    values = ANSWERS.get((table, column)) or dict.fromkeys(
        cell for cell in dict.fromkeys(np.asarray(cells).tolist()) if isinstance(cell, str)
    )
    if len(values) > _MOST_MAPPED:
        return {}
    shown = {str(value): words.word(column, value) for value in values}
    if (table, column) not in ANSWERS and all(value == text for value, text in shown.items()):
        return {}
    return {_NULL: "—"} | shown


def _renderer(name: str, table: pd.DataFrame, style: Style, dimension: int, words: Words) -> Element:
    renderer = Element("renderer-v2", type="singleSymbol")
    colours = {"": style.colour}  # QGIS reads an empty value as "all others"
    if style.column and style.column in table:
        is_answer = (name, style.column) in ANSWERS
        has_others = is_answer or not table[style.column].isin(list(style.colours)).all()
        colours = (colours if has_others else {}) | style.colours
        others = words.text("gis.unanswered" if is_answer else "gis.others")
        renderer.attrib |= {"type": "categorizedSymbol", "attr": style.column, "symbollevels": "1"}
        categories = SubElement(renderer, "categories")
        for number, value in enumerate(colours):
            text = words.word(style.column, value) if value else others
            SubElement(categories, "category", value=value, label=text, symbol=str(number), render="true")
    symbols = SubElement(renderer, "symbols")
    for number, (value, colour) in enumerate(colours.items()):
        own = replace(style, colour=colour, size_mm=style.size_mm * (_PASS_SIZE if value == "pass" else 1))
        symbols.append(_symbol(str(number), len(colours) - number, own, dimension))
    return renderer


def _symbol(name: str, level: int, style: Style, dimension: int) -> Element:
    """Symbols of a higher level are drawn over the others."""
    rgb = ",".join(map(str, bytes.fromhex(style.colour[1:])))
    if dimension == POINTS:
        kind, drawing = "marker", "SimpleMarker"
        size_mm = max(style.size_mm, _SMALLEST_MARKER_MM)
        options = {"name": style.marker, "color": f"{rgb},255", "size": f"{size_mm:g}"}
    elif dimension == LINES:
        kind, drawing = "line", "SimpleLine"
        options = {"line_color": f"{rgb},255", "line_width": f"{style.size_mm:g}", "capstyle": "flat"}
        options["line_style"] = "dash" if style.is_dashed else "solid"
    else:
        kind, drawing = "fill", "SimpleFill"
        options = {"color": f"{rgb},60", "outline_color": f"{rgb},255", "outline_width": "0.2"}
    symbol, shared = Element("symbol", type=kind, name=name, alpha="1"), {"enabled": "1", "pass": str(level)}
    SubElement(symbol, "layer", shared | {"class": drawing}).append(_option(options))
    if dimension == POLYGONS and style.column == "verdict":
        # A house is too small to see on the map of a whole route.
        centre = SubElement(symbol, "layer", shared | {"class": "CentroidFill"})
        centre.append(_symbol(f"@{name}@1", 0, style, POINTS))
    return symbol


def _labeling(name: str, table: pd.DataFrame, style: Style, dimension: int, words: Words) -> Element:
    text = _reading(name, table[style.label], words)
    if style.label == "emf_v":
        text = f"""if("verdict" = 'pass', NULL, {text})"""
    labeling = Element("labeling", type="simple")
    settings = SubElement(labeling, "settings")
    # No family, since QGIS warns of one that the system lacks.
    font = {"fontSize": "8", "fontWeight": "50", "textColor": "34,34,34,255"}
    lettering = SubElement(settings, "text-style", font, fieldName=text, isExpression="1")
    SubElement(lettering, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor="255,255,255,255")
    above_or_below = {"placementFlags": "14", "dist": "1.5", "distUnits": "MM", "priority": "5"}
    SubElement(settings, "placement", above_or_below, placement=_PLACEMENTS[dimension])
    rendering = SubElement(settings, "rendering", drawLabels="1", obstacle="0")
    if style.label_scale:
        rendering.attrib |= {"scaleVisibility": "1", "scaleMin": "0", "scaleMax": str(style.label_scale)}
    return labeling


def _tip(name: str, table: pd.DataFrame, words: Words) -> str:
    naming = naming_columns(table)
    others = (
        style_of(name).tip or [c for c in table if c not in (*naming, "geometry", "source_ids")][:_TIP_ROWS]
    )
    rows = []
    for column in dict.fromkeys([*naming, *(c for c in others if c in table)]):
        # A name may hold markup.
        value = f"replace({_reading(name, table[column], words)}, array('&', '<'), array('&amp;', '&lt;'))"
        start = _literal(f"<tr><td>{html.escape(words.label(column, name))}</td><td><b>")
        rows.append(f"[% if({_field(column)} IS NULL, '', {start} || {value} || '</b></td></tr>') %]")
    return "\n".join(["<table>", *rows, "</table>"])


def _reading(table: str, cells: pd.Series, words: Words) -> str:
    """An expression for a cell as people read it, with its unit."""
    column = str(cells.name)
    field, kind = _field(column), column_type(column, table)
    if kind == "boolean":
        yes, no = (_literal(words.text(f"terms.value_{word}")) for word in ("true", "false"))
        return f"if({field}, {yes}, {no})"
    if cells.dtype.kind != "f" or kind == "coordinate":
        return f"represent_value({field})"
    unit = _unit(column, table, words)
    if kind == "share":
        field, unit = f"100 * {field}", "%"
    # Three significant figures, or all those before the decimal mark.
    number = f"to_string(round({field}, max(0, 2 - floor(log10(max(abs({field}), 1e-6))))))"
    if words.lang != "en":
        number = f"replace({number}, '.', ',')"
    return f"{number} || {_literal(' ' + unit)}" if unit else number


def _field(column: str) -> str:
    return f'"{column}"'


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _text(tag: str, text: str) -> Element:
    element = Element(tag)
    element.text = text
    return element


def _option(value: Any, **name: str) -> Element:
    """Text, a list or a dictionary, as QGIS stores settings."""
    if isinstance(value, str):
        return Element("Option", name, type="QString", value=value)
    if isinstance(value, list):
        option = Element("Option", name, type="List")
        option.extend(map(_option, value))
    else:
        option = Element("Option", name, type="Map")
        option.extend(_option(item, name=key) for key, item in value.items())
    return option
