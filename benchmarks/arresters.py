"""The arresters' share of a run, and its growth: long lines; with NEARLINE_REAL_DATA, Amur."""

import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import geopandas as gpd
import numpy as np
import shapely

import nearline
from nearline.protection.arrester_step import design_arresters
from nearline.workflow.preparation import prepare

PLANE = "+proj=tmerc +lat_0=55 +lon_0=39 +ellps=WGS84 +units=m"


def long_line(km=200):
    x = np.linspace(-500 * km, 500 * km, int(4 * km) + 1)
    power = shapely.linestrings(x, 300 * np.sin(x / 9e3))
    telecom = shapely.linestrings(x, 500 + 600 * np.sin(x / 4e3))
    poles = shapely.line_interpolate_point(telecom, np.arange(0, telecom.length, 50))

    def layer(geometry):
        return {"layer": gpd.GeoDataFrame(geometry=list(geometry), crs=PLANE)}

    return nearline.Study(
        soil={"resistivity_ohm_m": 100},
        power=layer([power]) | {"fault_current_ka": 5, "clearing_time_s": 0.3},
        telecom=layer([telecom]),
        arresters={"poles": layer(poles)},
    )


def arresters(study):
    """Its CPU time and its summary. Each call starts with an engine that has only judged the scene."""
    prepared = prepare(study, False, lambda *_: None)
    assessment = prepared.engine.assess(prepared.scene)
    start = time.process_time()
    tables = design_arresters(prepared.scene, prepared.arresters, prepared.engine, assessment)
    return time.process_time() - start, tables["protection"]


def growth(short_km):
    short, long = (min(arresters(long_line(km))[0] for _ in range(2)) for km in (short_km, 10 * short_km))
    print(f"{10 * short_km} km over {short_km} km: {long:.2f} s over {short:.2f} s, or {long / short:.1f}")


def measure(title, study):
    def rest():
        start = time.process_time()
        with (
            TemporaryDirectory() as folder,
            patch("nearline.workflow.running.design_arresters", return_value={}),
        ):
            nearline.run(study).write(Path(folder) / "out")
        return time.process_time() - start

    # The first of two runs loads the compiled code.
    (own, summary), others = [arresters(study) for _ in range(2)][-1], min(rest() for _ in range(2))
    protected = (summary.outcome == "protected").sum()
    print(f"{title}: {protected} of {len(summary)} lines protected, by {summary.sites.sum()} sites")
    print(f"  arresters, with their options and the other measures: {own:.2f} s of CPU")
    print(f"  over the rest of the run: {own / others:.2f}")


if __name__ == "__main__":
    measure("200 km, a pole every 50 m", long_line())
    growth(20)
    growth(60)
    if folder := os.environ.get("NEARLINE_REAL_DATA"):
        measure("Amur", nearline.load_study(Path(folder) / "amur/study.toml"))
