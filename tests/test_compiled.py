import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from nearline import compile_helper, compiled, cores


def test_kernels_run_where_no_cache_can_be_written():
    """numba finds no folder for a function that has no file, as it does when every folder is read-only."""
    namespace = {}
    exec("def total(values):\n    return values.sum()", namespace)
    kernel = compiled.compiled(namespace["total"])
    assert kernel(np.arange(4.0)) == 6
    assert kernel.signatures


def test_every_kernel_declares_its_one_signature():
    kernels = compiled.all_kernels()
    assert kernels
    for kernel in kernels:
        assert len(compiled.signature_of(kernel)) == kernel.py_func.__code__.co_argcount, kernel


@pytest.mark.slow
def test_every_kernel_loads_from_the_cache_without_the_compiler():
    code = (
        "import sys; from nearline import compiled; kernels = compiled.all_kernels();"
        "[kernel.compile(compiled.signature_of(kernel)) for kernel in kernels];"
        "print(all(kernel.stats.cache_hits for kernel in kernels));"
        "print('numba.np.random.generator_methods' in sys.modules)"
    )
    _, warm = (subprocess.check_output([sys.executable, "-c", code], text=True) for _ in range(2))
    assert warm.split() == ["True", "False"]


@pytest.fixture
def package(tmp_path):
    """A package of two kernels, of which `scaled` takes a constant from another file."""
    folder = tmp_path / "nearline"
    folder.mkdir()
    for module in (compiled, compile_helper, cores):
        shutil.copy(module.__file__, folder)
    head = "from nearline.compiled import compiled\nfrom nearline.middle import FACTOR\n@compiled\n"
    for name, source in {
        "__init__": "",
        "constant": "FACTOR = 2\n",
        "middle": "from nearline.constant import FACTOR\n",
        "kernel": head + "def scaled(x: int) -> int:\n    return FACTOR * x\n",
        "other": head + "def halved(x: float) -> float:\n    return x / FACTOR\n",
    }.items():
        (folder / f"{name}.py").write_text(source)
    return folder


def printed(package, *lines):
    env = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}
    code = "\n".join(["import sys", "from nearline.kernel import scaled", *lines])
    return subprocess.check_output(
        [sys.executable, "-Bc", code], cwd=package.parent, env=env, text=True
    ).split()


def test_a_cached_kernel_is_compiled_again_if_a_constant_has_changed_or_its_file_is_damaged(package):
    value_and_cache_hits = "print(scaled(10), len(scaled.stats.cache_hits))"
    assert printed(package, value_and_cache_hits) == ["20", "0"]
    (package / "constant.py").write_text("FACTOR = 3\n")
    assert printed(package, value_and_cache_hits) == ["30", "0"]
    for index in package.rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert printed(package, value_and_cache_hits) == ["30", "0"]
    assert printed(package, value_and_cache_hits) == ["30", "1"]


def test_a_first_run_compiles_every_kernel_and_a_later_one_imports_no_more_than_it_uses(package):
    run = (
        "from concurrent.futures import ThreadPoolExecutor",
        "from nearline.compiled import compile_the_rest",
        "print(*ThreadPoolExecutor(2).map(scaled, [1, 2]))",
        "compile_the_rest()",
        "print('nearline.other' in sys.modules)",
        "from nearline.other import halved",
        "print(halved(3.0), len(halved.stats.cache_hits))",
    )
    assert printed(package, *run[:5]) == ["2", "4", "True"]
    assert printed(package, *run) == ["2", "4", "False", "1.5", "1"]


WITH_CORES = "import nearline.compile_helper as h; h.usable_cores = lambda: {}"


def test_a_helper_compiles_beside_a_first_run_and_not_beside_a_later_one(package):
    run = (WITH_CORES.format(2), "scaled(1)", "print(h.HELPER.process and h.HELPER.process.wait())")
    other = ("from nearline.other import halved", "print(halved(3.0), len(halved.stats.cache_hits))")
    assert printed(package, *run, *other) == ["0", "1.5", "1"]
    assert printed(package, *run) == ["None"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hindrance", "starts"),
    [
        (WITH_CORES.format(1), False),
        ("sys.executable = '/missing/python'", False),
        ("sys.executable = sys.executable + '/../qgis'", False),
        ("h._CODE = 'raise SystemError'", True),
        ("h._CODE = 'import time; time.sleep(600)'", True),
    ],
    ids=["one core", "cannot start", "embedded", "dies", "hangs"],
)
def test_a_first_run_needs_no_helper(package, hindrance, starts):
    run = ("print(scaled(2))", "from nearline.compiled import compile_the_rest", "compile_the_rest()")
    after = "print(len(sys.modules['nearline.other'].halved.signatures), bool(h.HELPER.process))"
    assert printed(package, WITH_CORES.format(2), hindrance, *run, after) == ["4", "1", str(starts)]


@pytest.mark.slow
def test_an_interrupted_run_ends_its_helper(package):
    before = ("import atexit", "atexit.register(lambda: print(h.HELPER.process.poll() is not None))")
    run = ("h._CODE = 'import time; time.sleep(600)'", "scaled(1)", "raise KeyboardInterrupt")
    with pytest.raises(subprocess.CalledProcessError) as stop:
        printed(package, WITH_CORES.format(2), *before, *run)
    assert stop.value.output.split() == ["True"]
