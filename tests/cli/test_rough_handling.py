import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import nearline
from nearline.cli import streams, terminal

pytestmark = pytest.mark.usefixtures("no_pages")


@pytest.mark.parametrize("folder", ["Срочно!", "a!b/c.zip/what?;#%20"])
def test_any_name_serves_for_the_output_folder(cli, folder):
    if os.name == "nt":
        folder = folder.replace("?", "")
    assert cli(f"run study.toml -o {folder} --export shp --export geojson")[0] == 0
    assert (Path(folder) / "shp/pairs.dbf").exists()
    assert nearline.load_result(folder).pairs.geometry.notna().all()


@pytest.mark.parametrize(
    ("folder", "cause"), [("x" * 300, "name is"), ("study.toml/out", "is a file"), ("taken", "is a folder")]
)
def test_a_useless_place_is_refused_before_anything_is_computed(cli, tmp_path, monkeypatch, folder, cause):
    (tmp_path / "taken/map.html").mkdir(parents=True)
    before = set(tmp_path.rglob("*"))
    monkeypatch.setattr(nearline, "run", pytest.fail, raising=False)
    status, _, err = cli(f"run study.toml -o {folder}")
    assert status == 2 and cause in err
    assert set(tmp_path.rglob("*")) == before


def test_an_internal_error_has_its_own_status_and_its_traceback_in_a_file(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(nearline, "run", lambda *_, **__: 1 / 0, raising=False)
    status, out, err = cli("run study.toml -o out --strict")
    assert (status, out, err.count("\n")) == (3, "", 1)
    saved = Path(re.search(r"the file (.*)", err)[1]).read_text(encoding="utf-8")
    assert "Traceback" in saved and "ZeroDivisionError" in saved


@pytest.mark.parametrize(
    ("command", "encoding"), [("check study.toml --lang ru", "cp866"), ("check study.toml --json", "utf-8")]
)
def test_only_json_overrides_the_streams_encoding(cli, monkeypatch, command, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp866", write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    assert cli(command)[0] == 0
    assert "Лини" in stream.buffer.getvalue().decode(encoding)


def test_a_letter_that_a_code_page_lacks_is_respelt(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1251", newline="")
    monkeypatch.setattr(sys, "stdout", stream)
    streams.tolerate_code_pages()
    streams.echo("−5 Ω·m, 線")
    assert stream.buffer.getvalue().decode("cp1251") == "-5 Ohm·m, ?\n"


def test_a_closed_pipe_does_not_change_the_status(cli, monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert cli("check study.toml --json")[0] == 0


STALLED = """
import sys, time
from nearline.cli.app import main
from nearline.workflow import output
output.sheets = lambda *_: (print("writing", flush=True), time.sleep(60))
sys.argv = ["nearline", "run", "study.toml", "-o", "out"]
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_scratch_folder(cli, tmp_path):
    with subprocess.Popen([sys.executable, "-c", STALLED], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "writing\n"
        assert list((tmp_path / "out").iterdir())
        process.terminate()
        assert process.wait() == 128 + signal.SIGTERM
    assert not (tmp_path / "out").exists()


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    import numba

    kernels = [numba.njit(lambda x: x + 1), numba.njit(lambda x: x + 2)]
    for expected in (1, 0):
        with terminal.progress():
            assert [kernel(1) for kernel in kernels] == [2, 3]
        assert capsys.readouterr().err.count("compiling") == expected


def test_a_program_can_ask_for_progress_as_json(cli, monkeypatch):
    monkeypatch.setenv("NEARLINE_PROGRESS", "json")
    err = cli("run study.toml -o out --lang ru")[2]
    records = [json.loads(line) for line in err.splitlines() if line.startswith("{")]
    assert records[-1] == {"stage": "Writing", "label": "Запись результатов", "done": 0, "total": 1}
