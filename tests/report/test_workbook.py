import subprocess
import xml.etree.ElementTree as ET

import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

from nearline.messages import LANGUAGES, catalogue
from nearline.report import xlsx
from nearline.report.wording import Wording, is_share
from nearline.report.workbook import write_workbook
from nearline.schema.samples import SAMPLES
from tests.programs import program


def test_every_table_is_a_sheet_with_its_numbers_whole(sample, sample_out):
    sheets = pd.read_excel(sample_out / "results.xlsx", sheet_name=None, engine="openpyxl")
    tables = {name: table for name, table in sample.tables.items() if name != "context"}
    assert len(sheets) == len(tables) + 1
    for name, table in tables.items():
        table, sheet = table.drop(columns="geometry", errors="ignore"), sheets[Wording().title(name)]
        assert sheet.shape == table.shape
        for column, header in zip(table, sheet, strict=True):
            if table[column].dtype.kind == "f":
                expected = table[column].to_numpy() * (100 if is_share(column) else 1)
                assert sheet[header].to_numpy() == pytest.approx(expected, rel=1e-13, nan_ok=True)


def test_russian_headers_have_units_and_values_have_labels(sample, tmp_path):
    write_workbook(sample._findings, tmp_path / "book.xlsx", "ru")
    book = openpyxl.load_workbook(tmp_path / "book.xlsx", read_only=True)
    worst = dict(zip(*book["Пары линий"].iter_rows(max_row=2, values_only=True), strict=True))
    assert worst["Э. д. с., В"] == pytest.approx(sample.pairs.emf_v[0])
    assert (worst["Заключение"], worst["Основание"]) == ("Превышение", "Правила, табл. 2-1")
    labels = [row[0] for row in book["Сводка"].values]
    assert labels.count("Допущение") == len(sample.assumptions)
    book.close()


def test_a_table_too_long_for_a_sheet_carries_on(sample, tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "MOST_ROWS", len(sample.sections) - 3)
    write_workbook(sample._findings, tmp_path / "book.xlsx")
    rest = pd.read_excel(tmp_path / "book.xlsx", sheet_name="Sections of approach 2", engine="openpyxl")
    assert rest["No."].tolist() == sample.sections.number.tolist()[-3:]


@pytest.mark.parametrize("lang", LANGUAGES)
def test_titles_can_name_sheets(lang):
    titles = [text for key, text in catalogue(lang).items() if key.startswith("terms.table_")]
    assert all(len(title) <= 31 and not set(title) & set("[]:*?/\\") for title in titles)


def test_every_sheet_has_a_print_set_up_and_only_samples_are_hidden(sample, sample_out):
    book = openpyxl.load_workbook(sample_out / "results.xlsx")
    for sheet in book:
        assert (sheet.page_setup.orientation, sheet.page_setup.paperSize) == ("landscape", 9)
        assert sheet.sheet_properties.pageSetUpPr.fitToPage and sheet.print_title_rows == "$1:$1"
    assert book["Sections of approach"].print_title_cols == "$A:$D"
    hidden = {sheet.title for sheet in book if sheet.sheet_state == "hidden"}
    assert hidden == {Wording().title(name) for name in SAMPLES if name in sample.tables}


@pytest.mark.slow
def test_libreoffice_prints_it_briefly_and_no_text_over_other_text(sample, tmp_path):
    write_workbook(sample._findings, tmp_path / "book.xlsx", "ru")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for command in (
        [program("soffice", "libreoffice"), profile, "--headless", "--convert-to", "pdf", "book.xlsx"],
        [program("pdftotext"), "-bbox", "book.pdf", "book.html"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    pages = ET.parse(tmp_path / "book.html").findall(".//{*}page")
    assert len(sample.tables) - len(SAMPLES) <= len(pages) <= 2 * len(sample.tables)
    printed = {word.text for page in pages for word in page}
    assert {"Превышение", "Псофометрическая", "экранирования"} <= printed
    assert not any("###" in word for word in printed)
    for page in pages:
        corners = np.array([[float(word.get(c)) for c in ("xMin", "yMin", "xMax", "yMax")] for word in page])
        # The boxes of neighbouring lines touch.
        boxes = shapely.buffer(shapely.box(*corners.T), -0.8)
        first, second = shapely.STRtree(boxes).query(boxes, "intersects")
        assert [(page[a].text, page[b].text) for a, b in zip(first, second, strict=True) if a < b] == []


def test_columns_of_numbers_come_back_to_the_last_bit(tmp_path):
    columns = {
        "gaps": [np.nan, 0.1 + 0.2, np.nan, -1e-300, 1e22],
        "whole": [0, -3, 2**40, 7, 1],
        "huge": [1e30, 1, 2, 3, 4],
        "endless": [np.inf, 1.5, np.nan, 2, 3],
    }
    sheet = xlsx.Sheet(
        "a", [xlsx.Column(name, np.array(c, dtype=float), 9, 2) for name, c in columns.items()]
    )
    xlsx.write_xlsx([sheet], tmp_path / "book.xlsx")
    found = {
        name: cells
        for name, *cells in zip(*openpyxl.load_workbook(tmp_path / "book.xlsx")["a"].values, strict=True)
    }
    assert found == columns | {
        "gaps": [None, 0.1 + 0.2, None, -1e-300, 1e22],
        "endless": ["inf", 1.5, None, 2, 3],
    }
