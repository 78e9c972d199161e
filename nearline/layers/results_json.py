"""results.json: every table of a result, without geometry, and all that the result says about itself."""

import base64
import json
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from nearline.errors import InputError
from nearline.findings import FORMAT, Base, Findings, InputFile, Party, Project, SoilImage, plain_cells
from nearline.layers.stored_messages import as_record, message_finder
from nearline.messages import Message, Notes, Severity, say
from nearline.schema import message_columns

# Readers may rely on these lists even where a study has none of the kind.
_ALWAYS = ("pairs", "arresters", "receptors")
_TYPES = {"f": "float", "i": "integer", "u": "integer", "b": "boolean"}
_WORDED_SETTINGS = ("norm",)


def as_document(findings: Findings) -> dict[str, Any]:
    tables = {name: _columns(table) for name, table in findings.tables.items()}
    records: dict[str, Any] = {name: [] for name in _ALWAYS} | {
        name: _records(table) for name, table in tables.items()
    }
    sections = defaultdict(list)
    for row in records.pop("sections", []):
        del row["power"], row["telecom"]
        sections[row.pop("pair_id")].append(row)
    for row in records["pairs"]:
        row["sections"] = sections[row["pair_id"]]
    return {
        "format": FORMAT,
        "version": findings.version,
        "title": findings.title,
        "verdict": str(findings.verdict),
        "warnings": [str(message) for message in findings.warnings],
        "assumptions": [str(message) for message in findings.assumptions],
        "notes": [
            as_record(message) | {"severity": str(severity)}
            for message, severity in findings.notes.severities.items()
        ],
        "messages": [as_record(message) for message in _messages(findings)],
        "settings": findings.settings,
        "inputs": [asdict(file) for file in findings.inputs],
        **records,
        "columns": {
            name: {c: _TYPES.get(v.dtype.kind, "any") for c, v in t.items()} for name, t in tables.items()
        },
        "crs": findings.crs,
        "soil_image": findings.soil and _pack(findings.soil),
        "project": findings.project and json.loads(json.dumps(asdict(findings.project))),
        "base": asdict(findings.base),
    }


def as_json(document: dict[str, Any]) -> str:
    return b"".join(json_pieces(document)).decode()


def json_pieces(document: dict[str, Any]) -> Iterator[bytes]:
    """A line for each entry, in UTF-8. pydantic's encoder writes numbers five times as fast as Python's."""
    for number, (key, value) in enumerate(document.items()):
        yield (b",\n " if number else b"{\n ") + to_json(key) + b": "
        if isinstance(value, list) and value:
            yield b"[\n  "
            yield b",\n  ".join(map(to_json, value))
            yield b"\n ]"
        else:
            yield to_json(value)
    yield b"\n}\n"


def read_json(path: Path) -> Findings:
    """The findings in a results.json. Their tables have no geometry yet."""
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
        if document["format"] != FORMAT:
            raise InputError(say("errors.newer_result", path=path, format=document["format"]))
        document["sections"] = [
            row | {key: pair[key] for key in ("pair_id", "power", "telecom")}
            for pair in document["pairs"]
            for row in pair["sections"]
        ]
        find = message_finder(document["notes"] + document["messages"] if "notes" in document else None)
        settings = document["settings"]
        return Findings(
            {name: _table(name, document[name], types, find) for name, types in document["columns"].items()},
            _notes(document, find),
            title=document["title"],
            version=document["version"],
            settings=settings | {key: find(settings[key]) for key in _WORDED_SETTINGS if key in settings},
            inputs=[InputFile(**file) for file in document["inputs"]],
            crs=document["crs"],
            soil=document["soil_image"] and _unpack(document["soil_image"]),
            project=_project(document["project"]) if document.get("project") else None,
            base=Base(**document.get("base", {})),
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(say("errors.bad_result", path=path, cause=error)) from None


def _messages(findings: Findings) -> list[Message]:
    """Each distinct message in the settings and the tables."""
    cells = list(findings.settings.values())
    for name, table in findings.tables.items():
        cells += [
            cell for column in message_columns(name) if column in table for cell in table[column].tolist()
        ]
    return list(dict.fromkeys(cell for cell in cells if isinstance(cell, Message)))


def _notes(document: dict[str, Any], find: Callable[[str], str]) -> Notes:
    if "notes" in document:
        return Notes({find(note["text"]): Severity(note["severity"]) for note in document["notes"]})
    warnings = {find(text): Severity.WARNING for text in document["warnings"]}
    return Notes(warnings | {find(text): Severity.ASSUMPTION for text in document["assumptions"]})


def _project(record: dict[str, Any]) -> Project:
    people: dict[str, Any] = {
        key: tuple(Party(**party) for party in record[key]) for key in ("parties", "signatures")
    }
    return Project(**record | people)


def _columns(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {column: cells for column, cells in table.items() if column != "geometry"}


def _records(columns: dict[str, pd.Series]) -> list[dict[str, Any]]:
    lists = []
    for name, cells in columns.items():
        if cells.dtype.kind == "f" and np.isinf(cells.values).any():
            raise ValueError(f"JSON cannot hold the infinity in {name}")
        values = plain_cells(cells)
        if cells.dtype == object:
            values = [value.item() if isinstance(value, np.generic) else value for value in values]
        lists.append(values)
    return list(map(dict, map(zip, repeat(list(columns)), zip(*lists, strict=True))))


def _table(
    name: str, records: list[dict[str, Any]], types: dict[str, str], find: Callable[[str], str]
) -> pd.DataFrame:
    table = pd.DataFrame(records, columns=list(types))
    for column, kind in types.items():
        gaps = table[column].isna().any()
        dtype = {"float": float, "integer": "Int64" if gaps else int, "boolean": "boolean" if gaps else bool}
        if kind in dtype:
            table[column] = table[column].astype(dtype[kind])
        elif column in message_columns(name):
            table[column] = pd.Series([row[column] and find(row[column]) for row in records], dtype=object)
    return table


def _pack(image: SoilImage) -> dict[str, Any]:
    values = image.resistivity_ohm_m
    packed = base64.b64encode(zlib.compress(np.log10(values).astype("<f2").tobytes())).decode()
    bounds = [image.west, image.south, image.east, image.north]
    return {"bounds": bounds, "rows": len(values), "log10_ohm_m": packed}


def _unpack(packed: dict[str, Any]) -> SoilImage:
    logs = np.frombuffer(zlib.decompress(base64.b64decode(packed["log10_ohm_m"])), dtype="<f2")
    return SoilImage(10 ** logs.astype(np.float32).reshape(packed["rows"], -1), *packed["bounds"])
