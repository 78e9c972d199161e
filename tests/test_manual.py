"""The manual's commands and examples run, its keys exist, and its links lead somewhere."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import nearline
from nearline.cli import language
from nearline.cli.app import main

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("README*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
SCHEMAS = [json.loads(path.read_text("utf-8")) for path in (ROOT / "docs/schema").glob("*.json")]


def blocks(kind, pages=PAGES):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in pages
        for number, text in enumerate(
            re.findall(rf"^```{kind}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    # A command sets it for the whole process.
    monkeypatch.setattr(language, "_current", "en")
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("text", [block for block in blocks("sh") if block.values[0].startswith("nearline ")])
def test_commands_run(text, checkout, monkeypatch):
    for line in text.splitlines():
        words = shlex.split(line, comments=True)
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as stop:
            main()
        assert stop.value.code == 0, line
        assert "-o" not in words or (checkout / words[words.index("-o") + 1]).exists()


@pytest.mark.slow
@pytest.mark.parametrize("text", blocks("python"))
def test_python_runs(text, checkout, capsys):
    exec(text, {})
    assert capsys.readouterr().out


def test_the_first_study_is_whole(checkout):
    path = checkout / "sample_data/first.toml"
    path.write_text(blocks("toml", [ROOT / "docs/study.md"])[0].values[0], encoding="utf-8")
    assert nearline.run(nearline.load_study(path)).verdict == "fail"


@pytest.mark.parametrize("text", blocks("toml"))
def test_every_key_in_an_example_exists(text):
    known = {
        key
        for s in SCHEMAS
        for model in (s, *s.get("$defs", {}).values())
        for key in model.get("properties", ())
    }

    def keys(value, are_names=False):
        if isinstance(value, list):
            return {key for item in value for key in keys(item)}
        if not isinstance(value, dict):
            return set()
        named = ("lines", "values", "limits")
        inner = {key for name, item in value.items() for key in keys(item, name in named)}
        return inner if are_names else inner | set(value)

    assert keys(tomllib.loads(text)) - known == set()


def test_generated_pages_are_current(tmp_path):
    subprocess.run([sys.executable, ROOT / "docs/make_reference.py", tmp_path], check=True)
    pages = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    stale = [
        page
        for page in pages
        if (ROOT / "docs" / page).read_text("utf-8") != (tmp_path / page).read_text("utf-8")
    ]
    assert pages
    assert not stale, "run `make reference`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    def leads_somewhere(link):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not anchor or not target.exists():
            return target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
        return anchor in {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8"))
    assert [link for link in links if not leads_somewhere(link)] == []
