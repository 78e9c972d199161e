"""One edit with its assessment, and one rerouting, against a process that only reads the study's files.

Amur needs NEARLINE_REAL_DATA. Each figure is the least of its tries, in CPU time and on the clock.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from processes import AMUR_FILES, READ_ONLY, SAMPLE_FILES

import nearline
from nearline.workflow.sample import sample_folder

EDITS, NUDGE_DEG = 5, 0.0005


def seconds(work, tries):
    found = []
    for number in range(tries):
        start = sum(os.times()[:4]), time.perf_counter()
        work(number)
        found.append((sum(os.times()[:4]) - start[0], time.perf_counter() - start[1]))
    return np.min(found, axis=0)


def process(*arguments):
    # Nearline may keep its bytecode, as the installed libraries have theirs.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    return lambda _: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def report(label, own, reading):
    cpu, clock = own / reading
    print(
        f"{label}: {own[0]:.2f} s of CPU, {cpu:.2f} times the reading; on the clock {clock:.2f} times",
        flush=True,
    )


def edits(label, study, files):
    """Each edit moves one vertex of a line."""
    reading = seconds(process("-c", READ_ONLY, *files), 3)
    print(f"{label}, reading: {reading[0]:.2f} s of CPU")
    space = nearline.Workspace(nearline.load_study(study))
    space.assess()
    for side in ("power", "telecom"):
        lines = sorted((line for line in space.lines() if line.side == side), key=lambda line: line.length_m)
        lines = [line for line in lines if len(line.vertices) > 2]
        for kind, line in (("middle", lines[len(lines) // 2]), ("longest", lines[-1])):

            def edit(number, line=line):
                vertices = np.array(line.vertices)
                vertices[len(vertices) // 2, 1] += NUDGE_DEG * (number + 1)
                space.set_route(line.name, vertices, side=line.side)
                space.assess()

            report(
                f"{label}, {kind} {side} line, {line.length_m / 1e3:.0f} km", seconds(edit, EDITS), reading
            )
    return reading


def main():
    sample = sample_folder()
    if "amur" not in sys.argv:
        files = [sample / name for name in SAMPLE_FILES]
        reading = edits("Sample", sample / "study.toml", files)
        with tempfile.TemporaryDirectory() as out:
            command = process(
                "-m", "nearline", "reroute", sample / "study.toml", "--line", "L-201", "-o", out
            )
            report("nearline reroute, L-201, 40 km", seconds(command, 2), reading)
    if "sample" not in sys.argv and "NEARLINE_REAL_DATA" in os.environ:
        real = Path(os.environ["NEARLINE_REAL_DATA"])
        files = [real / name for name in AMUR_FILES]
        edits("Amur", real / "amur/study.toml", files)


if __name__ == "__main__":
    main()
