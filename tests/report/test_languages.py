import ast
import re
from pathlib import Path
from string import Formatter

import numpy as np
import pytest

import nearline
from nearline.messages import LANGUAGES, catalogue, translate
from nearline.report.wording import Wording
from nearline.schema import column_type, column_unit, schemas
from tests.report.support import prose

CYRILLIC = re.compile("[а-яё]", re.IGNORECASE)


def fields(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def texts(result):
    for table, rows in result.tables.items():
        for column in rows.columns.drop("geometry", errors="ignore"):
            yield from ((table, column, cell) for cell in set(rows[column]) if isinstance(cell, str) and cell)


@pytest.mark.parametrize("lang", LANGUAGES[1:])
def test_no_catalogue_lacks_an_entry_or_a_field(lang):
    english, other = catalogue("en"), catalogue(lang)
    assert english.keys() == other.keys()
    assert [key for key in english if fields(english[key]) != fields(other[key])] == []


def test_every_key_that_the_code_spells_out_is_in_the_catalogue():
    missing = set()
    for path in Path(nearline.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and call.args and isinstance(call.args[0], ast.Constant):
                name, key = ast.unparse(call.func), call.args[0].value
                if name in ("draft.text", "draft.say", "draft.chapter"):
                    missing.add(f"report.{key}")
                elif re.fullmatch(r"say|.*notes\.(withhold|alert|warn|assume)|words\.text", name):
                    missing.add(key)
    assert len(missing) > 200
    assert missing - catalogue("en").keys() == set()


@pytest.mark.parametrize("lang", LANGUAGES)
def test_every_declared_table_and_column_has_a_label_and_a_known_unit(lang):
    words = Wording(lang)
    for name, schema in schemas().items():
        assert words.title(name) != name
        for column in schema.columns:
            assert words.label(column, name) != column
            unit = column_unit(column, name)
            assert unit is None or f"terms.unit_{unit}" in catalogue(lang), (name, column)


@pytest.mark.parametrize("lang", LANGUAGES)
def test_every_table_column_and_setting_of_the_sample_has_a_label(sample, lang):
    words = Wording(lang)
    columns = {column for table in sample.tables.values() for column in table} | set(
        sample.to_dict()["settings"]
    )
    assert {column for column in columns if words.label(column) == column} == {"geometry"}
    titles = [words.title(name) for name in sample.tables]
    assert not set(titles) & set(sample.tables)
    assert len(set(titles)) == len(titles)


def test_every_word_in_the_sample_is_a_name_or_has_a_label_in_both_languages(sample):
    for table, column, cell in texts(sample):
        kind = column_type(column, table)
        if kind != "text":
            assert CYRILLIC.search(Wording("ru").word(column, cell)) or cell == "°C", (table, column, cell)
        if kind == "word":
            assert Wording("en").word(column, cell) != cell or cell[0] == "П"


def test_every_sentence_in_the_sample_translates(sample):
    sentences = {
        cell for _, column, cell in texts(sample) if column in ("reason", "advice", "remedy", "clause")
    }
    sentences |= {*sample.warnings, *sample.assumptions}
    assert len(sentences) > 30
    assert [sentence for sentence in sentences if translate(sentence, "ru") == sentence] == []


def test_the_russian_report_has_no_english_prose(sample):
    text = prose(sample, "ru")
    names = {cell for table, column, cell in texts(sample) if column_type(column, table) == "text"}
    for name in sorted(names | {file["path"] for file in sample.to_dict()["inputs"]}, key=len, reverse=True):
        text = text.replace(name, " ") if len(name) > 3 else text
    text = re.sub(r"results\.\w+|[0-9a-f]{64}|Nearline", " ", text)
    assert re.findall("[A-Za-z]{4,}", text) == []


@pytest.mark.parametrize(
    ("column", "header"),
    [
        ("resistivity_ohm_m", "Soil resistivity, Ω·m"),
        ("z_ohm_per_km", "Mutual impedance, Ω/km"),
        ("level_a_per_m", "Level of H, A/m"),
        ("share_of_limit", "Share of limit, %"),
        ("sites_per_100_km", "Sites per 100 km"),
        ("new_sites", "New sites"),
    ],
)
def test_a_header_has_the_declared_unit(column, header):
    assert Wording().header(column) == header


@pytest.mark.parametrize(
    ("column", "value", "text"),
    [
        ("emf_v", 1481.8, "1482"),
        ("height_m", -1.5, "−1,5"),
        ("z_ohm_per_km", 2.83e-5, "2,83·10⁻⁵"),
        ("fault_km", -0.001, "0,00"),
        ("share_of_limit", 1.0004, "100,04"),
        ("emf_v", float("nan"), "—"),
        ("name", "fail", "fail"),
        ("telecom", "Rules, table 2-1", "Rules, table 2-1"),
        ("telecom", "1.5", "1.5"),
    ],
)
def test_russian_cells(column, value, text):
    assert Wording("ru").cell(column, value) == text


@pytest.mark.parametrize("column", ["emf_v", "latitude", "fault_km", "share_of_limit"])
def test_many_numbers_read_as_each_does_alone(column):
    random = np.random.default_rng(1)
    spread = random.choice([-1, 1], 1000) * 10 ** random.uniform(-6, 5, 1000)
    halves = np.arange(995, 1300, 5) / 1000
    edges = [0, -0.0, np.inf, -np.inf, 5e-324, 9.996e-5, 1.0004e-4, 999.5, 999.96, 1e20, -1e-9]
    values = np.concatenate([spread, spread * 1.0003, halves, np.nextafter(halves, 0), halves + 1e-3, edges])
    index, texts = Wording("ru").numbers(column, values)
    assert [texts[k] for k in index] == [Wording("ru").cell(column, value) for value in values.tolist()]
