"""The clauses behind the verdicts, the documents that the Rules ask for, and the record to sign."""

from collections import Counter

from nearline.findings import plain_cells
from nearline.report.chapters.draft import Draft, tone
from nearline.report.chapters.front import signatures
from nearline.report.document import Row
from nearline.report.wording import MISSING
from nearline.schema import schemas

# Each table of checks, and the column that says what was checked.
_CHECKS = {"checks": "case", "receptors": "land_use", "field_checks": "quantity", "cable_checks": "check"}
_VERDICTS = ("pass", "fail", "not_assessed")
_DOCUMENTS = ("plan", "details", "telecom", "currents")


def write(draft: Draft) -> None:
    draft.chapter("basis")
    draft.say("editions")
    _clauses(draft)
    if len(draft.rows("pairs")):
        _documents(draft)

    draft.chapter("record")
    draft.say("record_files" if draft.findings.inputs else "record_no_files", version=draft.findings.version)
    draft.blocks.append(signatures(draft))


def _documents(draft: Draft) -> None:
    """What the study was not given is left for the parties to add."""
    findings, records = draft.findings, draft.rows("telecom_records")
    lacking = [c for c in schemas()["telecom_records"].columns if c not in records or records[c].isna().any()]
    lacking = [draft.words.label(column).lower() for column in lacking if column != "telecom"]
    to_add = {name: draft.text(f"document_{name}_to_add") for name in ("plan", "details", "currents")}
    to_add["telecom"] = draft.text("document_telecom_to_add", items=lacking) if lacking else MISSING
    if findings.base.tiles or "context" in findings.tables:
        to_add["plan"] = MISSING
    rows = [
        Row([str(number), draft.text(f"document_{name}"), draft.text(f"document_{name}_here"), to_add[name]])
        for number, name in enumerate(_DOCUMENTS, 1)
    ]
    headers = [draft.words.label("number"), *(draft.text(key) for key in ("asked", "given", "to_add"))]
    draft.grid(draft.text("documents"), headers, ["number", "text", "text", "text"], rows)


def _clauses(draft: Draft) -> None:
    words, rows = draft.words, []
    for table, subject in _CHECKS.items():
        checks = draft.rows(table)
        if checks.empty:
            continue
        counts = Counter(zip(*(plain_cells(checks[c]) for c in (subject, "clause", "verdict")), strict=True))
        lead = f"{words.label('receptor')}: " if table == "receptors" else ""
        for what, clause in sorted({key[:2] for key in counts}, key=_gaps_last):
            cells = [lead + words.cell(subject, what), words.cell("clause", clause)]
            rows.append(Row([*cells, *(str(counts[what, clause, verdict]) for verdict in _VERDICTS)]))
    if len(protection := draft.rows("protection")):
        protection = (
            protection.drop_duplicates(["network", "outcome"]) if "network" in protection else protection
        )
        counts = protection["outcome"].map(tone).value_counts()
        cells = [words.title("protection"), draft.text("clause_protection")]
        rows.append(Row([*cells, *(str(counts.get(verdict, 0)) for verdict in _VERDICTS)]))
    if rows:
        headers = [
            words.label("check"),
            words.label("clause"),
            *(words.word("verdict", v) for v in _VERDICTS),
        ]
        draft.grid(draft.text("clauses"), headers, ["text", "text", *["number"] * len(_VERDICTS)], rows)


def _gaps_last(texts: tuple[str | None, ...]) -> list[tuple[bool, str]]:
    return [(text is None, text or "") for text in texts]
