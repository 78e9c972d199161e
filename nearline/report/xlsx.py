"""A plain writer of .xlsx files. Text is only ever stored as text, so no name can become a formula.

A regional study has half a million cells, for which XlsxWriter is too slow: see benchmarks/workbook.py.
"""

import math
import re
import zipfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

MOST_ROWS = 1_048_575
MOST_DECIMALS = 6
LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
# Widths are in digits of the font, which are narrower than bold and Cyrillic letters. Heights are in points.
_LETTER_WIDTH, _BUTTON_WIDTH, _INDENT_WIDTH = 1.15, 2, 2
_FIGURES = 4
_EXACT = 2.0**53
_LINE_HEIGHT, _ROW_PADDING, _TALLEST_ROW = 13, 3, 409
# What fits across a landscape A4 page at 65 %, the smallest scale that is easily read.
_PAGE_WIDTH = 215

_DECLARATION = b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
# What XML cannot hold is spelt _xHHHH_, and so is the underscore of text that looks like that.
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")

_PLAIN, _HEADER, _GENERAL, _TEXT, _WRAPPED, _ALERT, _FIXED = range(7)
_NUMBER_PLACE = 'applyAlignment="1"><alignment vertical="top"/></xf>'
# Indented, so that text does not run on from the number to its left.
_TEXT_PLACE = 'applyAlignment="1"><alignment horizontal="left" indent="1" vertical="top" wrapText="%d"/></xf>'
_FORMATS = [f"{0:.{decimals}f}" for decimals in range(MOST_DECIMALS + 1)]
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts count="{len(_FORMATS)}">'
    + "".join(f'<numFmt numFmtId="{164 + n}" formatCode="{code}"/>' for n, code in enumerate(_FORMATS))
    + '</numFmts><fonts count="2"><font><sz val="10"/><name val="Arial"/></font>'
    '<font><b/><sz val="10"/><name val="Arial"/></font></fonts>'
    '<fills count="4"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FFE8EDF2"/></patternFill></fill>'
    '<fill><patternFill patternType="solid"><fgColor rgb="FFF9DCC8"/></patternFill></fill></fills>'
    '<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>'
    f'<cellXfs count="{_FIXED + len(_FORMATS)}"><xf/>'
    '<xf fontId="1" fillId="2" applyFont="1" applyFill="1" applyAlignment="1">'
    '<alignment vertical="top" wrapText="1"/></xf>'
    f'<xf {_NUMBER_PLACE}<xf quotePrefix="1" {_TEXT_PLACE % 0}<xf quotePrefix="1" {_TEXT_PLACE % 1}'
    f'<xf fontId="1" fillId="3" applyFont="1" applyFill="1" quotePrefix="1" {_TEXT_PLACE % 0}'
    + "".join(f'<xf numFmtId="{164 + n}" applyNumberFormat="1" {_NUMBER_PLACE}' for n in range(len(_FORMATS)))
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)


@dataclass(frozen=True)
class Column:
    """Text, numbers and None, or an array with NaN in its gaps.

    Numbers are stored whole, and shown to `decimals` or else to about four significant figures.
    """

    header: str
    cells: list[Any] | NDArray[np.float64]
    width: float
    decimals: int | None = None
    wrapped: bool = False
    alert: str | None = None
    """Text that is highlighted."""


@dataclass(frozen=True)
class Sheet:
    """Its header stays in view and heads each printed page, and so do its first `key_columns`."""

    name: str
    columns: list[Column]
    key_columns: int = 0
    is_hidden: bool = False


def write_xlsx(sheets: list[Sheet], path: Path) -> None:
    pack(parts_of(sheets), path)


def parts_of(sheets: list[Sheet]) -> dict[str, bytes]:
    """The files inside a workbook, by name."""
    strings: dict[str, int] = {}
    parts = [(f"sheet{n}", "worksheet") for n in range(1, len(sheets) + 1)]
    parts += [("styles", "styles"), ("sharedStrings", "sharedStrings")]
    documents = {
        "[Content_Types].xml": _content_types([("workbook", "sheet.main"), *parts]),
        "_rels/.rels": _relations([("xl/workbook", "officeDocument")]),
        "xl/_rels/workbook.xml.rels": _relations(parts),
        "xl/workbook.xml": _workbook(sheets),
        **{f"xl/sheet{number}.xml": _sheet(sheet, strings) for number, sheet in enumerate(sheets, 1)},
        "xl/styles.xml": _STYLES,
        "xl/sharedStrings.xml": f"<sst {_MAIN}>{''.join(map(_string, strings))}</sst>",
    }
    return {name: _DECLARATION + documents.pop(name).encode() for name in list(documents)}


def pack(parts: dict[str, bytes], path: Path) -> None:
    with zipfile.ZipFile(path, "w") as file:
        for name, data in parts.items():
            # A fixed date, so that equal results give equal files.
            file.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, compresslevel=1)


def text_width(text: str) -> int:
    """The width of a column that holds this on one line."""
    return math.ceil(len(text) * _LETTER_WIDTH) + _INDENT_WIDTH


def header_width(header: str, lines: int) -> int:
    """The width that gives a header about so many lines beside the filter's button, and breaks no word."""
    return max(*map(text_width, header.split()), text_width(header) // lines + _BUTTON_WIDTH)


def _workbook(sheets: list[Sheet]) -> str:
    listed, titles = "", ""
    for index, sheet in enumerate(sheets):
        state = "hidden" if sheet.is_hidden else "visible"
        listed += f'<sheet name={quoteattr(sheet.name)} state="{state}" '
        listed += f'sheetId="{index + 1}" r:id="rId{index + 1}"/>'
        name = escape(sheet.name.replace("'", "''"))
        keys = f"'{name}'!$A:${_letters(sheet.key_columns)}," if sheet.key_columns else ""
        titles += f'<definedName name="_xlnm.Print_Titles" localSheetId="{index}">'
        titles += f"{keys}'{name}'!$1:$1</definedName>"
    return (
        f'<workbook {_MAIN} xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{listed}</sheets><definedNames>{titles}</definedNames></workbook>"
    )


def _content_types(parts: list[tuple[str, str]]) -> str:
    prefix = "application/vnd.openxmlformats"
    return (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{prefix}-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        + "".join(
            f'<Override PartName="/xl/{name}.xml" '
            f'ContentType="{prefix}-officedocument.spreadsheetml.{kind}+xml"/>'
            for name, kind in parts
        )
        + "</Types>"
    )


def _relations(parts: list[tuple[str, str]]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{n}" Type="{_RELATIONS}/{kind}" Target="{name}.xml"/>'
        for n, (name, kind) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{listed}</Relationships>'


def _string(text: str) -> str:
    spelt = _UNWRITABLE.sub(lambda match: f"_x{ord(match[0]):04X}_", text[:_LONGEST_TEXT])
    return f'<si><t xml:space="preserve">{escape(spelt)}</t></si>'


def _sheet(sheet: Sheet, strings: dict[str, int]) -> str:
    columns = sheet.columns
    rows = list(map("".join, zip(*(_cells(column, strings) for column in columns), strict=True)))
    area = f"A1:{_letters(len(columns))}{len(rows)}"
    widths = "".join(
        f'<col min="{n}" max="{n}" width="{column.width}" customWidth="1"/>'
        for n, column in enumerate(columns, 1)
    )
    lines = _lines_of_rows(columns)
    heights = {count: f'ht="{_height(count)}" customHeight="1"' for count in set(lines)}
    data = "".join([f'<row r="{n + 1}" {heights[lines[n]]}>{row}</row>' for n, row in enumerate(rows)])
    return (
        f'<worksheet {_MAIN}><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr><dimension ref="{area}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols>{widths}</cols><sheetData>{data}</sheetData><autoFilter ref="{area}"/>'
        f"{_print_setup(sheet)}</worksheet>"
    )


def _print_setup(sheet: Sheet) -> str:
    """Landscape A4, as few pages across as can be read, with the sheet's name and the page's number."""
    keys = sum(column.width for column in sheet.columns[: sheet.key_columns])
    others = sum(column.width for column in sheet.columns[sheet.key_columns :])
    across = max(math.ceil(others / max(_PAGE_WIDTH - keys, _PAGE_WIDTH / 2)), 1)
    return (
        '<printOptions gridLines="1"/>'
        '<pageMargins left="0.4" right="0.4" top="0.8" bottom="0.6" header="0.4" footer="0.3"/>'
        f'<pageSetup paperSize="9" orientation="landscape" fitToWidth="{across}" fitToHeight="0" '
        'pageOrder="overThenDown"/>'
        "<headerFooter><oddHeader>&amp;L&amp;A</oddHeader><oddFooter>&amp;R&amp;P / &amp;N</oddFooter>"
        "</headerFooter>"
    )


def _lines_of_rows(columns: list[Column]) -> list[int]:
    """The lines of text in the header and in each row. Spreadsheets do not all work this out on opening."""
    header = max(_lines(column.header, column.width - _BUTTON_WIDTH) for column in columns)
    rows = [1] * len(columns[0].cells)
    for column in columns:
        if column.wrapped:
            lines = {cell: _lines(str(cell), column.width - _INDENT_WIDTH) for cell in set(column.cells)}
            rows = list(map(max, rows, map(lines.__getitem__, column.cells)))
    return [header, *rows]


def _lines(text: str, width: float) -> int:
    letters = max(int(width / _LETTER_WIDTH), 1)
    return sum(len(_line_pattern(letters).findall(line)) or 1 for line in text.split("\n"))


@cache
def _line_pattern(letters: int) -> re.Pattern[str]:
    """As many whole words as fit, or else the start of one that is too long."""
    return re.compile(rf"[^ ].{{0,{letters - 1}}}(?= |$)|[^ ]{{{letters}}}")


def _height(lines: int) -> int:
    return min(lines * _LINE_HEIGHT + _ROW_PADDING, _TALLEST_ROW)


def _cells(column: Column, strings: dict[str, int]) -> list[str]:
    """The header and the cells. A cell without an address follows the one before it."""

    def text(value: str, style: int) -> str:
        return f'<c s="{style}" t="s"><v>{strings.setdefault(value, len(strings))}</v></c>'

    def cell(value: Any) -> str:
        if value is None or value != value:
            return "<c/>"
        if isinstance(value, int | float) and math.isfinite(value):
            return f'<c s="{_number_style(value, column)}"><v>{value:.15g}</v></c>'
        return text(str(value), _ALERT if value == column.alert else _WRAPPED if column.wrapped else _TEXT)

    header, values = text(column.header, _HEADER), column.cells
    if isinstance(values, np.ndarray):
        if len(values) and column.decimals is not None and not np.isinf(values).any():
            return [header, *_number_cells(values, _FIXED + column.decimals)]
        values = values.tolist()
    written = {value: cell(value) for value in dict.fromkeys(values)}
    return [header, *map(written.__getitem__, values)]


def _number_style(value: float, column: Column) -> int:
    if column.decimals is not None:
        return _FIXED + column.decimals
    decimals = max(_FIGURES - 1 - math.floor(math.log10(abs(value) or 1)), 0)
    is_plain = value == round(value, decimals) or decimals > MOST_DECIMALS
    return _WRAPPED if column.wrapped else _GENERAL if is_plain else _FIXED + decimals


def _number_cells(values: NDArray[np.float64], style: int) -> list[str]:
    """A whole column at once: JSON spells numbers as XML does, and its encoder is compiled."""
    start, end = f'<c s="{style}"><v>', "</v></c>"
    numbers = values.astype(int) if (values == values.clip(-_EXACT, _EXACT).round()).all() else values
    listed = to_json(numbers.tolist()).decode()[1:-1]
    cells = start + listed.replace(",", f"{end},{start}") + end
    return cells.replace(f"{start}NaN{end}", "<c/>").split(",")


def _letters(number: int) -> str:
    """A column's name.

    >>> _letters(1), _letters(26), _letters(28)
    ('A', 'Z', 'AB')
    """
    rest, last = divmod(number - 1, 26)
    return (_letters(rest) if rest else "") + chr(ord("A") + last)
