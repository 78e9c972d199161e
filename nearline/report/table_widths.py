"""Column widths and a size of type at which no word of a table has to break.

Letters are reckoned as in DejaVu Sans, the widest font that commonly stands in for a missing Arial.
"""

from functools import cache, lru_cache

import numpy as np

from nearline.report.document import Table
from nearline.report.drawing import PAGE_WIDTH_MM

SIZES_PT = (8, 7.5, 7, 6.5, 6, 5.5)
_MM_PER_POINT = 25.4 / 72
_PADDING_MM = 3.2
_BOLD = 1.16
# In ems. A name's longer words may break, and a cell wraps once it is this long.
_LONGEST_NAME_WORD, _LONGEST_LINE = 13, 46
_EMS = {" ,.:;·iljtfr()/-[]'": 0.4, "mwжмшщыюф%—…": 0.95, "MWЖМШЩЫЮФ№": 1.1}
_CAPITAL_EM, _LETTER_EM = 0.78, 0.66


def fitted(table: Table) -> tuple[float, np.ndarray]:
    """The size in points, and widths in mm: room for each column's longest word, and the rest shared."""
    ems = np.array([_needs(table, column) for column in range(len(table.headers))]).T
    for size_pt in SIZES_PT:
        low, high = ems * size_pt * _MM_PER_POINT + _PADDING_MM
        if low.sum() <= PAGE_WIDTH_MM:
            break
    share = np.clip((PAGE_WIDTH_MM - low.sum()) / max(high.sum() - low.sum(), 1), 0, 1)
    widths = low + share * (high - low)
    return size_pt, widths * PAGE_WIDTH_MM / widths.sum()


def _needs(table: Table, column: int) -> tuple[float, float]:
    """The least and the most that a column can use, in ems."""
    kind, header = table.kinds[column], table.headers[column]
    cells = {row.cells[column] for row in table.rows}
    word = max((_ems(word) for cell in cells for word in cell.split(" ")), default=0)
    if kind == "name":
        word = min(word, _LONGEST_NAME_WORD)
    if kind == "verdict" or any(row.strong for row in table.rows):
        word *= _BOLD
    least = max(word, *map(_ems, header.split(" ")))
    return least, max(least, _ems(header) / 2, *(min(_ems(cell), _LONGEST_LINE) for cell in cells))


@lru_cache(maxsize=4096)
def _ems(text: str) -> float:
    return sum(map(_letter_ems, text))


@cache
def _letter_ems(letter: str) -> float:
    usual = _CAPITAL_EM if letter.isupper() else _LETTER_EM
    return next((ems for letters, ems in _EMS.items() if letter in letters), usual)
