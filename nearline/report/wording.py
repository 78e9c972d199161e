"""Labels, units and numbers in a reader's language, for the map, the report and the workbook."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd

from nearline.findings import Findings
from nearline.messages import Message, catalogue_part, render, translate
from nearline.report.names import display_names, renamed
from nearline.schema import column_type, column_unit

MISSING = "—"

_DECIMALS = {"coordinate": 5, "km": 2, "m2": 0}
_FIGURES = 3
_SMALLEST_PLAIN = 1e-4
_CLEAR_OF_HALF = 0.499
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Wording:
    """One language's words. Everything returned is plain text, still to be escaped.

    >>> Wording("ru").header("emf_v"), Wording("ru").number(0.12345), Wording("en").cell("verdict", "fail")
    ('Э. д. с., В', '0,123', 'Fail')
    """

    lang: str = "en"
    names: Mapping[str, str] = field(default_factory=dict, hash=False)

    @classmethod
    def of(cls, findings: Findings, lang: str) -> Self:
        """The wording that shows this result's unnamed lines under readable names, in cells and sentences."""
        return cls(lang, display_names(findings.tables, lang))

    def text(self, key: str, /, **values: Any) -> str:
        """A catalogue's entry, as in `text("report.title")`. Numbers take the language's decimal mark."""
        return renamed(render(key, values, self.lang), self.names)

    def sentence(self, sentence: str) -> str:
        """A warning, an assumption, a reason or a clause of a result."""
        return renamed(translate(sentence, self.lang), self.names)

    def title(self, table: str) -> str:
        return self._term(f"table_{table}") or table

    def label(self, column: str, table: str = "") -> str:
        """A column's label without its unit."""
        return self._term(f"column_{table}_{column}") or self._term(f"column_{column}") or column

    def unit(self, column: str) -> str:
        """A column's unit, or nothing. Shares are shown in per cent."""
        return self._term(f"unit_{'percent' if is_share(column) else column_unit(column)}") or ""

    def header(self, column: str, table: str = "") -> str:
        """A column's label with its unit."""
        return ", ".join(filter(None, (self.label(column, table), self.unit(column))))

    def word(self, column: str, text: str) -> str:
        """The text of a cell: the label of an enumerated value, a translated sentence, or a name."""
        if isinstance(text, Message):
            return self.sentence(text)
        if is_word(column):
            return self._term(f"value_{column}_{text}") or self._term(f"value_{text}") or text
        if column_type(column) == "unit":
            return self._term(_unit_keys().get(text, "")) or text
        return renamed(text, self.names)

    def number(self, value: Any, decimals: int | None = None, figures: int = _FIGURES) -> str:
        """A number to so many decimals or, by default, to at least so many significant figures."""
        if _is_missing(value):
            return MISSING
        if math.isinf(value):
            return "∞" if value > 0 else "−∞"
        if decimals is not None:
            text = f"{value:.{decimals}f}"
        elif 0 < abs(value) < _SMALLEST_PLAIN:
            digits, power = f"{value:.{figures - 1}e}".split("e")
            return (
                f"{self.number(float(digits), figures=figures)}·10{str(int(power)).translate(_SUPERSCRIPTS)}"
            )
        else:
            places = _places(value, figures)
            text = f"{value:.{places}f}"
            text = text.rstrip("0").rstrip(".") if places else text
        if text[0] == "-":
            text = text[1:] if float(text) == 0 else "−" + text[1:]
        return self.decimal(text)

    def decimal(self, digits: str) -> str:
        """A formatted number with the language's decimal mark."""
        return digits if self.lang == "en" else digits.replace(".", ",")

    def cell(self, column: str, value: Any) -> str:
        """Any cell, to go under `header(column)`."""
        if isinstance(value, str):
            return self.word(column, value)
        if isinstance(value, bool | np.bool_):
            return self.text(f"terms.value_{str(value).lower()}")
        if _is_missing(value):
            return MISSING
        if is_share(column):
            # Rounding must not hide on which side of the limit a figure lies.
            return self.number(100 * value, figures=5 if abs(value - 1) < 0.005 else 3 if value > 0.1 else 2)
        return self.number(value, _decimals(column))

    def cells(self, column: str, values: pd.Series) -> list[str]:
        """A column of a printed table. Each cell reads as it does alone, with zeros to line it up."""
        numbers = values.tolist()
        texts = [self.cell(column, value) for value in numbers]
        if values.dtype.kind != "f" or is_mixed(column) or is_share(column) or _decimals(column) is not None:
            return texts
        plain = [_SMALLEST_PLAIN <= abs(value) < math.inf for value in numbers]
        mark = self.decimal(".")
        most = max((len(t.partition(mark)[2]) for t, ok in zip(texts, plain, strict=True) if ok), default=0)
        return [
            self.number(value, min(most, _places(value, _FIGURES))) if is_plain else text
            for value, text, is_plain in zip(numbers, texts, plain, strict=True)
        ]

    def numbers(self, column: str, values: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """Many numbers as `cell` words them: the index of each among the texts, and those."""
        if is_share(column):
            return np.arange(len(values)), [self.cell(column, value) for value in values.tolist()]
        decimals = _decimals(column)
        with np.errstate(all="ignore"):
            powers = np.floor(np.log10(np.abs(values), out=np.zeros(len(values)), where=values != 0))
            places = np.maximum(_FIGURES - 1 - powers, 0) if decimals is None else decimals
            scaled = values * 10.0**places
            digits = np.rint(scaled)
            # Numbers with the same digits share a text, unless round-off could have chosen the last digit.
            is_clear = np.abs(scaled - digits) < _CLEAR_OF_HALF
            keys = np.where(is_clear, digits + 1j * powers, values + 0.5j)
        _, examples, index = np.unique(keys, return_index=True, return_inverse=True)
        return index, [self.number(value, decimals) for value in values[examples].tolist()]

    def quantity(self, column: str, value: Any) -> str:
        """A cell followed by its unit, to stand alone."""
        unit = "" if pd.isna(value) else self.unit(column)
        return f"{self.cell(column, value)}\N{NO-BREAK SPACE}{unit}" if unit else self.cell(column, value)

    def _term(self, name: str) -> str | None:
        return catalogue_part(self.lang, "terms").get(f"terms.{name}")


def is_share(column: str) -> bool:
    """Whether a column holds a fraction, which people read in per cent."""
    return column_type(column) == "share"


def is_word(column: str) -> bool:
    """Whether a column's text is one of a few English words."""
    return column_type(column) == "word"


def is_mixed(column: str) -> bool:
    """Whether a column's unit is in the column `unit`."""
    return column_type(column) == "mixed"


def _is_missing(value: Any) -> bool:
    return math.isnan(value) if isinstance(value, float) else pd.isna(value)


def _places(value: float, figures: int) -> int:
    """The decimals that give so many significant figures."""
    return max(figures - 1 - math.floor(math.log10(abs(value) or 1)), 0)


def _decimals(column: str) -> int | None:
    return _DECIMALS.get(column_type(column))


@cache
def _unit_keys() -> dict[str, str]:
    """The catalogue's key of each unit, by its English symbol."""
    terms = catalogue_part("en", "terms").items()
    return {symbol: key.removeprefix("terms.") for key, symbol in terms if key.startswith("terms.unit_")}
