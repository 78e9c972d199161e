"""results.xlsx: a sheet about the run, then a sheet for each table, with units in its headers."""

import math
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nearline.findings import Findings, plain_cells
from nearline.report import xlsx
from nearline.report.wording import Wording
from nearline.schema import column_type
from nearline.schema.samples import SAMPLES

_FIRST = ("pairs", "telecom_lines", "doubts", "power_lines", "checks", "sections")
_LINES = ("power_lines", "telecom_lines")
_DRAWN_ONLY = ("context",)
# The columns that say what a row is about. Those that lead a table are repeated on each printed page.
_KEYS = ("pair_id", "name", "power", "telecom", "substation", "number", "section_id", "network")
# In widths of a digit. Longer text wraps.
_NARROWEST, _WIDEST_NAME, _WIDEST_SENTENCE = 9, 30, 50
_HEADER_LINES = 3


def write_workbook(findings: Findings, path: Path, lang: str = "en") -> None:
    xlsx.write_xlsx(sheets(findings, Wording.of(findings, lang)), path)


def sheets(findings: Findings, words: Wording) -> list[xlsx.Sheet]:
    """The charts' samples come last and are hidden, so that they are not printed."""
    found = [xlsx.Sheet(words.text("report.sheet_summary"), _summary(findings, words))]
    order = [
        *_FIRST,
        *(name for name in findings.tables if name not in _FIRST + SAMPLES + _DRAWN_ONLY),
        *SAMPLES,
    ]
    for name in filter(findings.tables.__contains__, order):
        table = findings.tables[name]
        keys = len(list(takewhile(_KEYS.__contains__, table.columns)))
        for part, start in enumerate(range(0, max(len(table), 1), xlsx.MOST_ROWS)):
            rows = table.iloc[start : start + xlsx.MOST_ROWS] if len(table) > xlsx.MOST_ROWS else table
            ending = f" {part + 1}" if part else ""
            title = words.title(name)[: xlsx.LONGEST_NAME - len(ending)] + ending
            columns = [_column(cells, name, words) for column, cells in rows.items() if column != "geometry"]
            if name in _LINES and rows["name"].isin(list(words.names)).any():
                columns.append(_stored_names(rows["name"].tolist(), words))
            found.append(xlsx.Sheet(title, columns, keys, is_hidden=name in SAMPLES))
    return found


def _summary(findings: Findings, words: Wording) -> list[xlsx.Column]:
    rows: list[tuple[str, Any]] = [
        (words.text("report.study"), findings.title or None),
        (words.label("verdict"), words.word("verdict", findings.verdict)),
        (words.text("report.program"), f"Nearline {findings.version}"),
    ]
    rows += [(words.header(k), _cell(k, v, words)) for k, v in findings.settings.items() if v is not None]
    rows += [(words.text("report.warning"), words.sentence(text)) for text in findings.warnings]
    rows += [(words.text("report.assumption"), words.sentence(text)) for text in findings.assumptions]
    if hidden := [words.title(name) for name in SAMPLES if name in findings.tables]:
        rows.append((words.text("output.hidden_sheets"), "; ".join(hidden)))
    rows += [(words.label("path"), f"{file.path}\nSHA-256 {file.sha256}") for file in findings.inputs]
    return [
        xlsx.Column(words.text("report.item"), [row[0] for row in rows], 42, wrapped=True),
        xlsx.Column(words.label("value"), [row[1] for row in rows], 110, wrapped=True),
    ]


def _column(cells: pd.Series, table: str, words: Wording) -> xlsx.Column:
    name = str(cells.name)
    header, kind = words.header(name, table), column_type(name, table)
    least = max(xlsx.header_width(header, _HEADER_LINES), _NARROWEST)
    if cells.dtype.kind in "fiu":
        numbers = cells.to_numpy(dtype=float, na_value=np.nan) * (100 if kind == "share" else 1)
        return xlsx.Column(header, numbers, least, _decimals(numbers, kind))
    values = plain_cells(cells)
    shown = {value: _cell(name, value, words) for value in set(values)}
    wanted = max((xlsx.text_width(str(value)) for value in shown.values() if value is not None), default=0)
    widest = _WIDEST_SENTENCE if kind == "message" else _WIDEST_NAME
    return xlsx.Column(
        header,
        list(map(shown.__getitem__, values)),
        max(least, min(wanted, widest)),
        wrapped=wanted > widest,
        alert=words.word("verdict", "fail") if name == "verdict" else None,
    )


def _stored_names(names: list[str], words: Wording) -> xlsx.Column:
    """A study and the layers know an unnamed line by this name, and not by the one that is shown."""
    return xlsx.Column(words.text("output.stored_name"), names, _WIDEST_NAME, wrapped=True)


def _cell(column: str, value: Any, words: Wording) -> Any:
    if isinstance(value, str | bool | np.bool_):
        return words.cell(column, value)
    return value.item() if isinstance(value, np.generic) else value


def _decimals(numbers: np.ndarray, kind: str) -> int | None:
    """For three figures of most numbers, and five of the largest at most; None where they differ too much."""
    if kind == "coordinate":
        return xlsx.MOST_DECIMALS
    sizes = np.abs(numbers)
    sizes = sizes[(sizes > 0) & np.isfinite(sizes)]
    if kind == "mixed":
        return None
    if (sizes == sizes.round()).all():
        return 0
    sizes.sort()
    quartile = np.interp((len(sizes) - 1) / 4, np.arange(len(sizes)), sizes)
    small, large = math.floor(math.log10(quartile)), math.floor(math.log10(sizes[-1]))
    decimals = max(min(2 - small, 4 - large), 1)
    while decimals > 1 and (sizes == sizes.round(decimals - 1)).all():
        decimals -= 1
    return decimals if decimals <= xlsx.MOST_DECIMALS else None
