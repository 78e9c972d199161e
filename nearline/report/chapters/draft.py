"""The report while it is written: it numbers headings, tables and figures, and sets a result's rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from nearline.findings import Findings, plain_cells
from nearline.report.document import Block, Bullets, Facts, Heading, Paragraph, Picture, Row, Table
from nearline.report.drawing import Drawing
from nearline.report.plan_ground import grounded_plan
from nearline.report.plans import Plan
from nearline.report.views import View
from nearline.report.wording import Wording

Made = TypeVar("Made")

REGIONAL_PAIRS = 60
REGIONAL_LINES = 40
# A pair under this share of its limit is negligible.
LEAST_SHARE = 0.05

_NAMES = (
    "name",
    "power",
    "telecom",
    "worst_power",
    "substation",
    "receptor",
    "cable",
    "path",
    "first",
    "second",
)
_REMARKS = ("reason", "remedy", "advice")
_IN_KM = "fault_km"  # a column whose unit and decimals serve any that is turned into kilometres
_SEVERITY = {"fail": 0, "not_assessed": 1, "pass": 2}
_OUTCOMES = {"protected": "pass", "not_protected": "fail", "not_allowed": "fail"}


class Draft:
    """Keys are those of the catalogue `report`. What has nothing to show is left out."""

    def __init__(self, findings: Findings, words: Wording) -> None:
        self.findings, self.words = findings, words
        self.blocks: list[Block] = []
        # pandas picks rows several times as fast as geopandas does.
        self._tables = {name: pd.DataFrame(table) for name, table in findings.tables.items()}
        self._nothing = pd.DataFrame()
        self._made: dict[tuple, Any] = {}
        self._found: dict[tuple, pd.DataFrame] = {}
        self.regional = (
            len(self.rows("pairs")) > REGIONAL_PAIRS or len(self.rows("power_lines")) > REGIONAL_LINES
        )
        self._counts: Counter[str] = Counter()
        self._chapter = ""

    def rows(self, table: str, **equal: Any) -> pd.DataFrame:
        """The rows of a table that have these values; none if the result lacks the table."""
        key = (table, *equal.items())
        if key not in self._found:
            self._found[key] = self.rows_among(table, **{column: [value] for column, value in equal.items()})
        return self._found[key]

    def rows_among(self, table: str, **choices: Iterable[Any]) -> pd.DataFrame:
        """The rows that have one of the given values in each column."""
        rows = self._tables.get(table, self._nothing)
        if not choices or not len(rows):
            return rows
        places = [
            {place for value in values for place in self._places(table, column).get(value, ())}
            for column, values in choices.items()
        ]
        return rows.take(sorted(set.intersection(*places)))

    def once(self, make: Callable[..., Made], *arguments: Hashable) -> Made:
        """`make(draft, *arguments)`, which is kept for the other chapters."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(self, *arguments)
        return self._made[make, arguments]

    def text(self, key: str, /, **values: Any) -> str:
        return self.words.text(f"report.{key}", **values)

    def chapter(self, key: str, new_page: bool = False) -> None:
        self._counts["part"], self._chapter = 0, str(self._next("chapter"))
        self.blocks.append(Heading(1, self._chapter, self.text(key), key, new_page))

    def annex(self, key: str) -> None:
        """Each has its own letter whichever others there are, so that the text can refer to it."""
        self._counts["part"], self._chapter = 0, self.text(f"{key}_letter")
        number = self.text("annex", letter=self._chapter)
        self.blocks.append(Heading(1, number, self.text(key), key, new_page=self._next("annex") == 1))

    def part(self, title: str, anchor: str = "") -> None:
        number = f"{self._chapter}.{self._next('part')}"
        text = self.words.word("name", title)
        self.blocks.append(Heading(2, number, text, anchor or f"part-{number}"))

    def say(self, key: str, /, style: str = "body", **values: Any) -> None:
        self.blocks.append(Paragraph(self.text(key, **values), style))

    def verdict(self, row: pd.Series, sentences: list[str]) -> None:
        """A banner with a row's verdict, these sentences and the row's reason."""
        reason = [] if pd.isna(row["reason"]) else [self.words.sentence(row["reason"])]
        said = [f"{self.words.word('verdict', row['verdict'])}.", *sentences, *reason]
        self.blocks.append(Paragraph(" ".join(said), row["verdict"]))

    def bullets(self, items: Iterable[tuple[str, str]]) -> None:
        if listed := list(items):
            self.blocks.append(Bullets(listed))

    def sentences(self, sentences: Iterable[str]) -> None:
        """A result's own sentences, as a list."""
        self.bullets(("", self.words.sentence(sentence)) for sentence in sentences)

    def facts(self, row: Any, columns: Iterable[str]) -> None:
        known = [column for column in columns if not pd.isna(row.get(column))]
        if known:
            self.blocks.append(Facts([(self.words.label(c), self.words.quantity(c, row[c])) for c in known]))

    def plan(self, view: View) -> Plan:
        return grounded_plan(view, self.findings, self.words)

    def picture(self, caption: str, image: Drawing | None) -> None:
        if image is not None:
            self.blocks.append(
                Picture(self.text("figure", number=self._next("figure"), caption=caption), image)
            )

    def grid(
        self, caption: str, headers: list[str], kinds: list[str], rows: list[Row], note: str = ""
    ) -> None:
        numbered = self.text("table", number=self._next("table"), caption=caption)
        self.blocks.append(Table(numbered, headers, kinds, rows, note))

    def table(
        self,
        caption: str,
        rows: pd.DataFrame,
        columns: str,
        most: int = 0,
        note: str = "",
        labels: dict[str, str] | None = None,
    ) -> None:
        """The first rows, in those of the columns (named with spaces between) that have a value.

        A reason, a remedy or advice goes under its row. A column in metres may be asked for in `_km`.
        """
        if rows.empty:
            return
        shown, words = rows.head(most or (25 if self.regional else 200)), self.words
        cells, plain, headers, kinds = {}, {}, [], []
        for column in columns.split():
            source = column if column in shown else column.removesuffix("_km") + "_m"
            if source not in shown:
                continue
            values = shown[source]
            plain[column] = plain_cells(values)
            if all(cell is None for cell in plain[column]):
                continue
            like = column if source == column else _IN_KM
            cells[column] = words.cells(like, values if source == column else values / 1e3)
            if column not in _REMARKS:
                label = (labels or {}).get(column) or words.label(source)
                headers.append(", ".join(filter(None, (label, words.unit(like)))))
                kinds.append(_kind(column, values))
        remarks = {column: cells.pop(column) for column in _REMARKS if column in cells}
        judged = next((column for column in cells if _kind(column) == "verdict"), None)
        lines = [
            Row(
                list(texts),
                " ".join(found[n] for column, found in remarks.items() if plain[column][n] is not None),
                tone(plain[judged][n]) if judged else "",
            )
            for n, texts in enumerate(zip(*cells.values(), strict=True))
        ]
        if len(shown) < len(rows):
            note = f"{self.text('rows_left_out', shown=len(shown), count=len(rows))} {note}".strip()
        self.grid(caption, headers, kinds, lines, note)

    def _places(self, table: str, column: str) -> dict[Any, list[int]]:
        return self.once(_places_by_value, table, column)

    def _next(self, kind: str) -> int:
        self._counts[kind] += 1
        return self._counts[kind]


def _places_by_value(draft: Draft, table: str, column: str) -> dict[Any, list[int]]:
    places = defaultdict(list)
    for place, value in enumerate(plain_cells(draft.rows(table)[column])):
        places[value].append(place)
    return places


def worst_first(rows: pd.DataFrame, by: str = "share_of_limit") -> pd.DataFrame:
    """By verdict, then by falling size."""
    if rows.empty:
        return rows
    severity = [_SEVERITY.get(verdict, len(_SEVERITY)) for verdict in rows["verdict"].tolist()]
    return rows.take(np.lexsort([-rows[by].to_numpy(dtype=float, na_value=np.nan), severity]))


def lines_worst_first(draft: Draft) -> pd.DataFrame:
    """The telecom lines. Those of one network share its figures, so the longest comes first."""
    lines = draft.rows("telecom_lines")
    return worst_first(lines.sort_values("length_m", ascending=False, kind="stable")) if len(lines) else lines


def pair_name(row: Any) -> str:
    return f"{row['power']} / {row['telecom']}"


def _kind(column: str, values: pd.Series | None = None) -> str:
    if column in ("verdict", "outcome", "implied_verdict"):
        return "verdict"
    if column in _NAMES or column == "symbol":
        return "symbol" if column == "symbol" else "name"
    numeric = values is not None and pd.api.types.infer_dtype(values).endswith(
        ("integer", "floating", "float")
    )
    return "number" if numeric else "text"


def tone(verdict: Any) -> str:
    """A verdict, or the one that an outcome of protection amounts to."""
    return verdict if verdict in _SEVERITY else _OUTCOMES.get(verdict, "")
