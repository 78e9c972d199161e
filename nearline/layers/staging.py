"""Output that is written aside and moved into place.

The scratch folder lies inside the output folder, so a move is a rename. It holds `new/`, the earlier
files in `old/`, and while files are moving a journal, from which the next run undoes a killed one.
Runs may write at the same time, but only one at a time moves its files.
"""

import atexit
import hashlib
import json
import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from nearline.cores import in_threads
from nearline.errors import OutputError, system_cause
from nearline.layers.folder_lock import locked, take
from nearline.messages import say

MANIFEST = ".nearline-files"
"""Lists the files that Nearline wrote in a folder, with their checksums."""
_SCRATCH = ".nearline-scratch-"
_JOURNAL = "moving.json"
# These report a full disk with errors of their own, such as "no such table".
_WRITERS = ("pyogrio", "lxml")


@contextmanager
def staged_output(
    folder: Path, *, inputs: Iterable[Path] = (), replaces: Iterable[str] = ()
) -> Iterator[Path]:
    """A scratch folder whose files all move into `folder` on success; otherwise none does.

    `replaces` names (or matches, with `*`) files and folders of earlier runs. One that this run does
    not write again is removed, if Nearline wrote it and nobody has changed it since.
    """
    folder = Path(folder)
    try:
        with _scratch(folder) as scratch:
            # Now too, since a killed run's files may be what fills the disk.
            with locked(folder):
                _clear_abandoned(folder)
            yield scratch / "new"
            with locked(folder):
                _clear_abandoned(folder)
                try:
                    _commit(scratch, folder, list(inputs), list(replaces))
                finally:
                    _undo(scratch, folder)
    except Exception as error:
        is_of_disk = isinstance(error, OSError | sqlite3.OperationalError)
        if not (is_of_disk or type(error).__module__.startswith(_WRITERS)):
            raise
        place = say("output.to_folder", folder=str(folder))
        if name := getattr(error, "filename2", None) or getattr(error, "filename", None):
            place = say("output.file_in_folder", file=Path(str(name)).name, folder=str(folder))
        raise OutputError(say("output.failed", place=place, cause=system_cause(error))) from error


def check_place(folder: Path, names: Iterable[str] = ()) -> None:
    """Try the folder before a long run, and leave it as it was. `names` are the files to come."""
    try:
        with _scratch(folder) as scratch:
            (scratch / "new" / "trial").write_bytes(b"\0")
            for name in names:
                _check_target(folder / name, set())
                # Windows replaces no file that a spreadsheet or a GIS has open.
                if os.name == "nt" and (folder / name).exists():
                    os.rename(folder / name, folder / name)
    except OSError as error:
        if error.filename2:
            raise OutputError(say("output.in_use", path=str(error.filename2))) from error
        raise OutputError(say("output.no_place", folder=str(folder), cause=system_cause(error))) from error


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """A scratch folder in `folder`, which is itself removed again if it is new and stays empty."""
    created = [path for path in (folder, *folder.parents) if not os.path.exists(path)]
    if file := next(filter(os.path.isfile, (folder, *folder.parents)), None):
        raise OutputError(say("output.is_file", path=str(file)))
    # Not mkdtemp: on Windows the files would keep its owner-only rights after the move.
    scratch = folder / f"{_SCRATCH}{secrets.token_hex(6)}"

    def clear_away() -> None:
        # With a journal, it holds the only copies of earlier files, which the next run puts back.
        if not os.path.exists(scratch / _JOURNAL):
            shutil.rmtree(scratch, ignore_errors=True)
        for path in created:
            with suppress(OSError):
                path.rmdir()
        atexit.unregister(clear_away)

    # Ctrl-C or a request to stop may come just as it is being cleared away.
    atexit.register(clear_away)
    try:
        scratch.mkdir(parents=True)
        with (scratch / "lock").open("wb") as lock:
            take(lock)
            (scratch / "new").mkdir()
            yield scratch
    finally:
        clear_away()


def _clear_abandoned(folder: Path) -> None:
    for scratch in folder.glob(f"{_SCRATCH}*"):
        if scratch.is_symlink() or not (scratch / "new").is_dir():
            continue
        abandoned = None
        with suppress(FileNotFoundError), (scratch / "lock").open("rb+") as lock:  # its run may be ending
            abandoned = take(lock)
        if abandoned:
            _undo(scratch, folder)
            shutil.rmtree(scratch, ignore_errors=True)


def _commit(scratch: Path, folder: Path, inputs: list[Path], replaces: list[str]) -> None:
    new = scratch / "new"
    files = [file for file in sorted(new.rglob("*")) if file.is_file()]
    written = dict(
        zip((file.relative_to(new).as_posix() for file in files), in_threads(_stored, files), strict=True)
    )
    protected = {_identity(path) for path in inputs} - {None}
    for name in written:
        _check_target(folder / name, protected)
    earlier = _read_names(folder / MANIFEST, folder)
    stale = [
        name
        for name, checksum in earlier.items()
        if name not in written
        and any(
            fnmatchcase(name, pattern) or name.startswith(f"{pattern.rstrip('/')}/") for pattern in replaces
        )
        and _checksum(folder / name) == checksum
        and _identity(folder / name) not in protected
    ]
    if replaces:
        kept = {name: checksum for name, checksum in earlier.items() if name not in stale}
        (new / MANIFEST).write_text(json.dumps(kept | written, indent=1), encoding="utf-8")
        written[MANIFEST] = _stored(new / MANIFEST)

    for name in (*written, *stale):
        _back_up(folder / name, scratch / "old" / name)
    (scratch / _JOURNAL).write_text(json.dumps(written | dict.fromkeys(stale)), encoding="utf-8")
    for name in written:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(new / name, folder / name)
    for name in stale:
        (folder / name).unlink()
    (scratch / _JOURNAL).unlink()
    _prune(folder, stale)


def _check_target(target: Path, protected: set[Any]) -> None:
    if _identity(target) in protected:
        raise OutputError(say("output.is_input", path=str(target)))
    if target.is_dir():
        raise OutputError(say("output.is_folder", path=str(target)))
    # SQLite would apply the old file's log to the new one, and ruin it.
    log = target.with_name(f"{target.name}-wal")
    if target.exists() and log.is_file() and log.stat().st_size:
        raise OutputError(say("output.is_open", path=str(target), log=log.name))


def _back_up(file: Path, copy: Path) -> None:
    if os.path.lexists(file):
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(file, copy, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(file, copy, follow_symlinks=False)


def _undo(scratch: Path, folder: Path) -> None:
    """Put back what a journal shows to have been moved, unless someone has changed it since."""
    moves = _read_names(scratch / _JOURNAL, folder)
    for name, checksum in moves.items():
        if (scratch / "new" / name).exists() or _checksum(folder / name) != checksum:
            continue
        if os.path.lexists(scratch / "old" / name):
            os.replace(scratch / "old" / name, folder / name)
        else:
            (folder / name).unlink(missing_ok=True)
    (scratch / _JOURNAL).unlink(missing_ok=True)
    _prune(folder, list(moves))


def _prune(folder: Path, names: list[str]) -> None:
    for name in names:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):
                (folder / parent).rmdir()


def _read_names(file: Path, folder: Path) -> dict[str, str | None]:
    """Checksums by file name. The list may be someone else's, so names outside the folder are dropped."""
    try:
        names = json.loads(file.read_text(encoding="utf-8"))
        return {
            name: value
            for name, value in names.items()
            if folder.resolve() in (folder / name).resolve().parents
        }
    except (OSError, ValueError, AttributeError):
        return {}


def _stored(file: Path) -> str | None:
    """A new file's checksum, once it is on the disk."""
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())  # a full network disk may only say so now
    return _checksum(file)


def _checksum(file: Path) -> str | None:
    if not file.is_file():
        return None
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every name of one file, through links and on disks that ignore case."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino or hash(os.path.normcase(os.path.realpath(path)))
