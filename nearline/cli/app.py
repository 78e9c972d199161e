"""The `nearline` command."""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from nearline import __version__
from nearline.cli import cable, failures, language, qgis, reroute, section, serve, streams, study, verify
from nearline.cli.help import Command, Group
from nearline.cli.options import Lang, Language

_OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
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
            status = app(prog_name="nearline", standalone_mode=False)
        except Exception as error:
            status = failures.report(error)
    sys.exit(status or 0)
