"""Whole processes, timed on the clock. Peak memory needs a Unix."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

READ_ONLY = """
import sys, geopandas, rasterio
for path in sys.argv[1:3]:
    geopandas.read_file(path)
rasterio.open(sys.argv[3]).read()
"""
AMUR_FILES = ("amur/power-line.shp", "amur/railway-line.shp", "soil/world_conductivity.tif")
SAMPLE_FILES = ("power.shp", "telecom.shp", "soil.tif")


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def measure(*arguments, tries=1, **variables):
    """The quickest of some runs of a Python process."""
    # Nearline may keep its bytecode, as the installed libraries have theirs.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    found = []
    for _ in range(tries):
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=environment | variables,
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{arguments} failed")
        found.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
    return min(found)


def reading_s(folder, files):
    """The limit: a process that only imports geopandas and rasterio, and reads two layers and a raster."""
    return measure("-c", READ_ONLY, *(folder / name for name in files), tries=5).seconds


def run_study(study, out, tries=1, **variables):
    return measure("-m", "nearline", "run", study, "-o", out, tries=tries, **variables)


def real_data():
    folder = os.environ.get("NEARLINE_REAL_DATA")
    if not folder:
        print("Amur is skipped: NEARLINE_REAL_DATA is not set")
    return folder and Path(folder)
