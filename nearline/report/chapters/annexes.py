"""The annexes: the lists of names and the notes that would crowd the chapters."""

import numpy as np
import pandas as pd

from nearline.messages import Severity
from nearline.report.chapters.draft import Draft, lines_worst_first
from nearline.report.document import Row

_MOST_LINES = 500
_MOST_FILES = 200


def write(draft: Draft) -> None:
    _telecom_lines(draft)
    _notes(draft)
    _files(draft)


def _telecom_lines(draft: Draft) -> None:
    lines = lines_worst_first(draft)
    if lines.empty:
        return
    draft.annex("annex_lines")
    note = ""
    if "network" in lines:
        lines = lines.take(np.argsort(pd.factorize(lines["network"])[0], kind="stable"))
    if draft.regional and (passing := lines["verdict"] == "pass").any() and not passing.all():
        lines, note = lines[~passing], draft.text("annex_lines_passing", count=int(passing.sum()))
    # A network's reason is given with the network, once.
    reason = "" if "network" in lines else "reason"
    columns = f"name network length_km worst_power emf_v limit_v verdict {reason}"
    draft.table(draft.text("telecom_verdicts"), lines, columns, most=_MOST_LINES, note=note)


def _notes(draft: Draft) -> None:
    notes = draft.findings.notes
    if notes.severities:
        draft.annex("annex_notes")
    for severity in Severity:
        if sentences := notes.of(severity):
            draft.part(draft.text(f"notes_{severity}"))
            draft.sentences(sentences)


def _files(draft: Draft) -> None:
    if files := draft.findings.inputs:
        draft.annex("files")
        rows = [Row([file.path, file.sha256]) for file in files[:_MOST_FILES]]
        note = (
            draft.text("rows_left_out", shown=len(rows), count=len(files)) if len(files) > len(rows) else ""
        )
        headers = [draft.words.label(column) for column in ("path", "sha256")]
        draft.grid(draft.text("checksums"), headers, ["name", "code"], rows, note)
