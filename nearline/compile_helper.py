"""A second Python that fills the kernels' cache during a first run, since numba compiles on one core.

It computes nothing, and no run waits for it: a kernel that it has not stored is compiled as usual.
"""

import atexit
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from nearline.cores import usable_cores

# From the far end of the list, so that the two processes seldom compile the same kernel.
_CODE = """
import gc, sys
gc.disable()
sys.path[:] = sys.argv[1:]
from nearline import compile_helper, compiled
compile_helper.HELPER.may_start = False
for kernel in reversed(compiled.all_kernels()):
    kernel.compile(compiled.signature_of(kernel))
"""


class Helper:
    """It starts at most once."""

    def __init__(self) -> None:
        self.may_start = True
        self.process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        # Where Python is embedded, as in a GIS, the executable is the host program.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        if not (self.may_start and is_python and usable_cores() > 1):
            return
        self.may_start = False
        atexit.register(self.stop)
        with suppress(OSError):
            self.process = subprocess.Popen(
                [sys.executable, "-c", _CODE, *map(str, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )

    def stop(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()


HELPER = Helper()
