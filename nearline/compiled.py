"""The decorators for compiled kernels."""

import hashlib
import importlib
import pickle
import re
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys
from numba.core.targetconfig import ConfigStack
from numba.extending import register_jitable

from nearline.compile_helper import HELPER

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGES_FOLDER = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from (nearline[\w.]*) import (\w+)?", re.MULTILINE)
_DECORATOR = re.compile(rb"^@compiled", re.MULTILINE)
# Every fast-math licence except those that assume there is no NaN or infinity.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz"}
# Kernels allocate nothing: counting references to their slices would take a third longer.
_OPTIONS = {"error_model": "numpy", "fastmath": _FAST_MATH, "no_cfunc_wrapper": True, "_nrt": False}
_SCALARS = {bool: numba.boolean, int: numba.int64, float: numba.float64, complex: numba.complex128}
# With a full disk or a file that was cut short, a run compiles its kernels and goes on.
_CACHE_FAILURES = (OSError, EOFError, pickle.UnpicklingError)
_STAMP_LETTERS = 10

KERNELS: list[Any] = []
# Set when a kernel has had to be compiled and was stored, as on a first run.
_STORED = threading.Event()


def compiled(function: Function) -> Function:
    """A kernel that Python calls, free of the GIL so that plain threads can share the work.

    Its annotations are its one signature: numbers, the arrays of `nearline.arrays`, and tuples of them.
    The machine code is cached beside the source or, in a read-only install, in the user's cache folder.
    """
    kernel = numba.njit(nogil=True, pipeline_class=_PartSharingCompiler, **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder at all can be written
        kernel._cache = _SourcesCache(function)
    KERNELS.append(kernel)
    return cast(Function, kernel)


def inner(function: Function) -> Function:
    """A part of kernels, which compiles in half the time. Called from Python, it is the plain function."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def signature_of(kernel: Any) -> tuple[Any, ...]:
    hints = get_type_hints(kernel.py_func, include_extras=True)
    return tuple(_numba_type(hint) for name, hint in hints.items() if name != "return")


def all_kernels() -> list[Any]:
    """Those of the whole package, whose modules this imports."""
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        if _DECORATOR.search(path.read_bytes()):
            importlib.import_module(".".join(path.relative_to(_PACKAGES_FOLDER).with_suffix("").parts))
    return [kernel for kernel in KERNELS if is_own(kernel)]


def is_own(kernel: Any) -> bool:
    return str(kernel.py_func.__module__).startswith("nearline.")


def compile_the_rest() -> None:
    """After a first run, compile the kernels that it did not use, so that no later run has to wait."""
    if _STORED.is_set():
        for kernel in all_kernels():
            kernel.compile(signature_of(kernel))
        _STORED.clear()
        HELPER.stop()


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        array, axes = get_args(hint)
        (scalar,) = get_args(get_args(array)[1])
        return numba.types.Array(numba.from_dtype(np.dtype(scalar)), axes, "C")
    if get_origin(hint) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(part) for part in get_args(hint)])
    if hasattr(hint, "_fields"):
        parts = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(part) for part in parts], hint)
    if hint in _SCALARS:
        return _SCALARS[hint]
    if isinstance(hint, type) and issubclass(hint, np.number):
        return numba.from_dtype(np.dtype(hint))
    raise TypeError(f"A kernel cannot take {hint}: see nearline.arrays.")


class _PartSharingCompiler(Compiler):
    """numba compiles a part anew for each caller's options, even those that concern only its wrapper."""

    def define_pipelines(self) -> Any:
        seen_by_parts = ConfigStack().top()
        seen_by_parts.release_gil, seen_by_parts.no_cpython_wrapper = False, True
        return super().define_pipelines()


class _SourcesCache(FunctionCache):
    """numba looks at a kernel's own file alone, yet builds in the constants and kernels of other files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = _sources_digest(Path(function.__code__.co_filename))
        # An index is written before its code, so it must never name the file of an older version.
        name = f"{self._impl.filename_base}-{numba.__version__}-{stamp[:_STAMP_LETTERS]}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """numba would first load its whole compiler, of which machine code needs only the allocator."""
        rtsys.initialize(target_context)
        found = None
        try:
            found = self._load_overload(sig, target_context)
        except _CACHE_FAILURES:
            with suppress(OSError):
                self.flush()
        if found is None:
            HELPER.start()
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(*_CACHE_FAILURES):
            super().save_overload(sig, data)
            _STORED.set()


@cache
def _sources_digest(path: Path) -> str:
    """Of a file, and of every file of the package that it imports, however indirectly."""
    found, todo = {path}, [path]
    while todo:
        new = _read(todo.pop())[1] - found
        found |= new
        todo += new
    return hashlib.sha256(b"".join(sorted(_read(file)[0] for file in found))).hexdigest()


@cache
def _read(path: Path) -> tuple[bytes, set[Path]]:
    """A file's digest, and the modules of the package that it imports."""
    source, imported = path.read_bytes(), set()
    for package, name in _IMPORT.findall(source):
        stem = _PACKAGES_FOLDER.joinpath(*package.decode().split("."))
        imported |= {
            file for file in (stem.with_suffix(".py"), stem / f"{name.decode()}.py") if file.is_file()
        }
    return hashlib.sha256(source).digest(), imported
