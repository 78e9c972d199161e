"""The `nearline` command."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Annotated

import typer

from nearline import __version__
from nearline.cli import cable, failures, language, qgis, reroute, section, serve, streams, study, verify
from nearline.cli.help import Command, Group
from nearline.cli.options import Lang, Language

_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
# Just over a power of two, so that half of its block stays free.
_STACK_SLOTS = 2**16 + 1
_COMMANDS: list[Callable[..., None]] = [
    study.demo,
    study.run,
    study.init,
    study.check,
    serve.serve,
    reroute.reroute,
    section.section,
    cable.cable,
    verify.verify,
    qgis.qgis_plugin,
]

app = typer.Typer(cls=Group, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in _COMMANDS:
    app.command(cls=Command)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"nearline {__version__}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _start(
    context: typer.Context,
    lang: Lang = Language.en,
    version: Annotated[bool, typer.Option("--version", callback=_print_version, is_eager=True)] = False,
) -> None:
    if context.invoked_subcommand is None:
        streams.echo(context.get_help(), err=True)
        raise typer.Exit(failures.BAD_INPUT)
    context.default_map = {context.invoked_subcommand: {"lang": language.current()}}


def _run_command() -> int | None:
    return app(prog_name="nearline", standalone_mode=False)


def _with_a_deep_stack(function: Callable[[], int | None]) -> Callable[[], int | None]:
    """CPython asks the system for memory at every call that crosses the end of a 16 kB block of frames.

    Imports and the compiler are deep enough to do so in their inner loops. One large frame gets a block that
    has room for all the others.
    """
    return FunctionType(function.__code__.replace(co_stacksize=_STACK_SLOTS), globals())


def main() -> None:
    # The matrices are small and the work is shared by our own threads, which BLAS's idle ones would slow.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Modules and tables hold millions of objects and few cycles, so the collector's passes find nothing.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    streams.tolerate_code_pages()
    language.choose(sys.argv[1:])
    with failures.clearing_up_when_stopped():
        try:
            status = _with_a_deep_stack(_run_command)()
        except Exception as error:
            status = failures.report(error)
    sys.exit(status or 0)
