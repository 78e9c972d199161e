"""The output folder: writing it, and opening it again."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd

from nearline.errors import InputError, OutputError
from nearline.findings import Findings
from nearline.layers import export as exports
from nearline.layers import gdal_paths
from nearline.layers.geopackage import read_answers, read_geometry, stored_tables, write_geopackage
from nearline.layers.output_crs import check_fit, choose_crs, parse_output_crs
from nearline.layers.qgis_project import write_project
from nearline.layers.qgis_style import describe_fields
from nearline.layers.results_json import as_document, json_pieces, read_json
from nearline.layers.staging import check_place, staged_output
from nearline.messages import LANGUAGES, say
from nearline.protection import fragments
from nearline.report import xlsx
from nearline.report.wording import Wording
from nearline.report.workbook import sheets

_ALWAYS = ("map.html", "report.html", "results.gpkg", "results.json", "results.qgz", "results.xlsx")


def write_output(
    findings: Findings,
    folder: Path,
    inputs: list[Path],
    lang: str,
    crs: Any,
    docx: bool,
    export: tuple[str, ...],
    base_map: str | None,
) -> list[Path]:
    """Write every file or none, and return the files."""
    check_output_options(folder, lang, crs, export, base_map)
    findings = replace(findings, crs=choose_crs(crs, findings.crs))
    layers = [table for table in findings.tables.values() if isinstance(table, gpd.GeoDataFrame)]
    check_fit(findings.crs, [layer.geometry.to_numpy() for layer in layers])
    with staged_output(
        folder, inputs=inputs, replaces=("report.docx", fragments.FOLDER, *exports.FILES)
    ) as scratch:
        # zlib and the disk work beside this thread, which makes the next file meanwhile.
        with ThreadPoolExecutor(1) as disk:
            book = xlsx.parts_of(sheets(findings, Wording.of(findings, lang)))
            packed = disk.submit(xlsx.pack, book, scratch / "results.xlsx")
            del book
            _write_json(findings, scratch / "results.json")
            _write_pages(findings, scratch, lang, docx, base_map)
            packed.result()
        _write_layers(findings, scratch, lang, export)
        fragments.write_fragments(findings.tables, scratch, lang)
        written = sorted(scratch.iterdir(), key=lambda path: (path.is_dir(), path.name))
    return [folder / path.name for path in written]


def read_output(folder: Path) -> Findings:
    findings = read_json(folder / "results.json")
    return replace(findings, tables=read_geometry(findings.tables, folder / "results.gpkg", findings.crs))


def check_output_options(
    folder: Path, lang: str, crs: Any, export: tuple[str, ...], base_map: str | None
) -> None:
    """Refuse a wrong option or place before the run, rather than after it."""
    if lang not in LANGUAGES:
        raise InputError(say("output.language", name=lang, choices=LANGUAGES))
    exports.check_formats(export)
    if crs is not None:
        parse_output_crs(crs)
    if base_map is not None:
        from nearline.report.map import check_base_map

        check_base_map(base_map)
    gdal_paths.check_reachable(folder)
    check_place(folder, _ALWAYS)
    _refuse_to_erase_answers(folder)


def _refuse_to_erase_answers(folder: Path) -> None:
    """Those that the user has typed into an earlier run's layers, as opposed to those that it wrote."""
    path, written = folder / "results.gpkg", {}
    if answers := read_answers(path):
        with suppress(InputError):
            written = read_json(folder / "results.json").tables
    for (table, column), cells in answers.items():
        known = dict(enumerate(written[table][column])) if table in written else {}
        if count := sum(known.get(row) != cell for row, cell in cells.items()):
            raise OutputError(say("output.has_answers", path=str(path), count=count, table=table))


def _write_layers(findings: Findings, folder: Path, lang: str, export: tuple[str, ...]) -> None:
    tables, words = stored_tables(findings.tables), Wording.of(findings, lang)
    fields = {name: describe_fields(name, table, words) for name, table in tables.items()}
    with gdal_paths.writable(folder) as place:
        write_geopackage(tables, fields, place / "results.gpkg", findings.crs, words)
        if export:
            exports.write_exports(findings.tables, place, findings.crs, export, words)
    write_project(tables, fields, folder / "results.qgz", findings.crs, findings.title, words)


def _write_json(findings: Findings, path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(json_pieces(as_document(findings)))


def _write_pages(findings: Findings, folder: Path, lang: str, docx: bool, base_map: str | None) -> None:
    from nearline.report.chapters import compose
    from nearline.report.html_report import render_html
    from nearline.report.map import render_map

    (folder / "map.html").write_text(render_map(findings, lang, base_map), encoding="utf-8")
    document = compose(findings, lang)
    (folder / "report.html").write_text(render_html(document), encoding="utf-8")
    if docx:
        from nearline.report.word_report import write_word

        write_word(document, folder / "report.docx")
