"""The `nearline` program, and `python -m nearline`."""

import atexit
import os
import sys
from contextlib import suppress

from nearline.cli.app import main


def program() -> None:
    """The command, in a process that ends without freeing its millions of objects one by one."""
    status = None

    @atexit.register  # before any library's, so that it is called after them
    def leave() -> None:
        if isinstance(status, int):
            # A stream that fails is left to Python's own way out.
            with suppress(OSError, ValueError, AttributeError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)

    try:
        main()
    except SystemExit as stop:
        status = stop.code
        raise


if __name__ == "__main__":
    program()
