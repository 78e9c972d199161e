"""What the commands print: progress and notes on standard error, results on standard output."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from nearline.cli import language
from nearline.cli.language import spoken
from nearline.cli.streams import echo
from nearline.messages import Message, catalogue_part, say

Progress = Callable[[str, int, int], None]

_GOOD, _BAD, _OPEN = "green", "bold red", "yellow"
_COLOURS = {"pass": _GOOD, "ok": _GOOD, "fail": _BAD, "miss": _BAD, "not_assessed": _OPEN}
_FIRST_LOG_S, _DRAW_EVERY_S = 3.0, 0.25
_LOG_WIDTH = 160


@contextmanager
def progress() -> Iterator[Progress]:
    """Bars on a terminal, a few lines in a log, or JSON for a program that asks for it."""
    from nearline.compiled import compile_the_rest

    manner: Callable[[], AbstractContextManager[Progress]] = _bars if sys.stderr.isatty() else _log
    if os.environ.get("NEARLINE_PROGRESS") == "json":
        manner = _records
    with manner() as show, _announcing_compilation():
        yield show
        compile_the_rest()


def print_notes(warnings: Iterable[str], assumptions: Iterable[str]) -> None:
    for key, notes in (("cli.warning", warnings), ("cli.assumed", assumptions)):
        for note in notes:
            echo(printable(say(key, note=note)), err=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Cells are plain text, so that a name in square brackets is not taken for markup."""
    heading = Text(printable(title)) if title else None
    table = Table(
        box=box.SIMPLE_HEAD, title=heading, title_justify="left", pad_edge=False, padding=(0, 1, 0, 0)
    )
    for header in map(spoken, headers):
        table.add_column(Text(header), overflow="fold", justify="right" if "," in header else "left")
    for row in rows:
        table.add_row(*(Text(printable(cell), style=_colour(cell)) for cell in row))
    if sys.stdout.isatty():
        Console().print(table)
        return
    console = Console(width=_LOG_WIDTH)
    with console.capture() as captured:
        console.print(table)
    echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


def printable(text: str) -> str:
    """In the terminal's language, on one line, and without the control codes that a name may hold."""
    return "".join(letter if letter.isprintable() else " " for letter in spoken(text))


def _colour(cell: str) -> str:
    word = cell.key.partition(".value_")[2] if isinstance(cell, Message) else cell
    return _COLOURS.get(word, "")


def _stage_name(stage: str) -> str:
    key = "cli.stage_" + stage.lower().replace(" ", "_")
    return catalogue_part(language.current(), "cli").get(key) or spoken(stage)


@contextmanager
def _log() -> Iterator[Progress]:
    last, pause_s = time.monotonic(), _FIRST_LOG_S

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last, pause_s
        if time.monotonic() - last > pause_s:
            echo(
                say(
                    "cli.progress" if total > 1 else "cli.stage",
                    stage=_stage_name(stage),
                    done=done,
                    total=total,
                ),
                err=True,
            )
            # Ever less often, so that a long run leaves a short log.
            last, pause_s = time.monotonic(), 1.5 * pause_s

    yield show


@contextmanager
def _records() -> Iterator[Progress]:
    last, shown = 0.0, ""

    def show(stage: str, done: int, total: int) -> None:
        nonlocal last, shown
        if stage != shown or done == total or time.monotonic() - last > _DRAW_EVERY_S:
            record = {"stage": stage, "label": _stage_name(stage), "done": done, "total": total}
            echo(json.dumps(record, default=int), err=True)
            last, shown = time.monotonic(), stage

    yield show


@contextmanager
def _bars() -> Iterator[Progress]:
    import rich.progress

    with rich.progress.Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bars:
        tasks: dict[str, rich.progress.TaskID] = {}

        def show(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(_stage_name(stage))
            bars.update(tasks[stage], completed=done, total=total)

        yield show


def _announcing_compilation() -> AbstractContextManager[Any]:
    """numba sends this event only when its cache has no machine code for a kernel."""
    from numba.core import event

    class Announcer(event.Listener):
        has_spoken = False

        def on_start(self, _: object) -> None:
            if not self.has_spoken:
                self.has_spoken = True
                echo(say("cli.compiling"), err=True)

        def on_end(self, _: object) -> None:
            """The progress that follows shows it."""

    return event.install_listener("numba:compile", Announcer())
