"""Ten times the lines, the vertices and the busbars, against the study that they were made from.

Name some of `lines`, `vertices` and `busbars` to run only those. `fields.py` does the same for houses.
"""

import shutil
import sys
import tempfile
from itertools import pairwise, product
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import shapely.ops
from processes import real_data, run_study

TIMES = 10
POWER, TELECOM, BUSBARS = "power-line.shp", "railway-line.shp", "busbars.geojson"
WEST_DEG, APART_DEG = 119, 16
FEWEST_BUSBARS, SPACING_M = 100, 20e3
LATTICE = """
[soil]
resistivity_ohm_m = 300
[power]
layer = "power.gpkg"
name = { column = "name" }
voltage_kv = 110
kind = "overhead"
neutral = "earthed"
height_m = 15
clearing_time_s = 0.3
[telecom]
layer = "telecom.gpkg"
kind = "overhead_wood"
height_m = 6
[busbars]
layer = "busbars.gpkg"
name = { column = "name" }
levels = "total"
single_phase_ka = 12
"""


def like_amur(real, folder):
    for part in ("amur", "soil"):
        shutil.copytree(real / part, folder / part, copy_function=shutil.copyfile)
    return folder / "amur"


def joined_copies(real, folder):
    """Copies to the west, each with its own names and the same soil, and tied to the next at each voltage."""
    amur, layers = like_amur(real, folder), {}
    for name, column in ((POWER, "NAME"), (TELECOM, "NAME"), (BUSBARS, "name")):
        layer = gpd.read_file(amur / name)
        copies = [
            layer.assign(**{column: layer[column] + f" {k}"}, geometry=layer.translate(-APART_DEG * k))
            for k in range(TIMES)
        ]
        layers[name] = copies
    ties = [
        {
            "POWER": "line",
            "NAME": f"Tie {k}, {kv} kV",
            "VOLTAGE": str(1000 * kv),
            "geometry": shapely.LineString([outermost(east, kv, np.argmin), outermost(west, kv, np.argmax)]),
        }
        for (k, (east, west)), kv in product(enumerate(pairwise(layers[BUSBARS])), (220, 500))
    ]
    layers[POWER].append(gpd.GeoDataFrame(ties, crs=4326))
    for name, copies in layers.items():
        pd.concat(copies).to_file(amur / name, encoding="utf-8")
    repeat_soil(folder / "soil/world_conductivity.tif")
    return amur / "network.toml"


def outermost(busbars, voltage_kv, choose):
    points = busbars.geometry[busbars.kv == voltage_kv]
    return points.iloc[choose(points.x)]


def repeat_soil(path):
    with rasterio.open(path) as source:
        cells, profile = source.read(1), source.profile
        west, east = (source.index(lon, 50)[1] for lon in (WEST_DEG, WEST_DEG + APART_DEG))
    with rasterio.open(path, "w", **profile) as copy:
        copy.write(cells[:, west + (np.arange(cells.shape[1]) - west) % (east - west)], 1)


def more_vertices(real, folder):
    amur = like_amur(real, folder)
    for name in (POWER, TELECOM):
        layer = gpd.read_file(amur / name).explode()
        layer.assign(geometry=[divided(line) for line in layer.geometry]).to_file(
            amur / name, encoding="utf-8"
        )
    return amur / "network.toml"


def divided(line):
    points = shapely.get_coordinates(line)
    places = np.arange(TIMES * (len(points) - 1) + 1) / TIMES
    return shapely.linestrings(*(np.interp(places, np.arange(len(points)), axis) for axis in points.T))


def lattice(count, folder):
    """One meshed grid with total fault levels, and a wire beside every tenth line."""
    columns = round(count**0.5)
    nodes = [(3e5 + SPACING_M * (k % columns), 55e5 + SPACING_M * (k // columns)) for k in range(count)]
    ways = [(k, k + 1) for k in range(count - 1) if (k + 1) % columns]
    ways += [(k, k + columns) for k in range(count - columns)]
    lines = [shapely.LineString([nodes[a], nodes[b]]) for a, b in ways]
    wires = [shapely.ops.substring(line, 5e3, 8e3).offset_curve(400) for line in lines[::10]]
    folder.mkdir()
    for name, shapes in (("power", lines), ("telecom", wires), ("busbars", shapely.points(nodes))):
        names = [f"{name} {k}" for k in range(len(shapes))]
        gpd.GeoDataFrame({"name": names}, geometry=shapes, crs=32637).to_file(folder / f"{name}.gpkg")
    (folder / "study.toml").write_text(LATTICE)
    return folder / "study.toml"


def report(label, small, large, out):
    one, ten = run_study(small, out, tries=2), run_study(large, out)
    time, memory = np.divide(ten, one)
    print(
        f"{TIMES} times the {label}: {ten.seconds:.1f} s, {time:.1f} times; "
        f"{ten.megabytes:.0f} MB, {memory:.1f} times",
        flush=True,
    )


def main():
    wanted = sys.argv[1:] or ["lines", "vertices", "busbars"]
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if "busbars" in wanted:
            small, large = (lattice(FEWEST_BUSBARS * k, scratch / f"lattice {k}") for k in (1, TIMES))
            report("busbars", small, large, scratch / "out")
        if real := real_data():
            for label, make in (("lines", joined_copies), ("vertices", more_vertices)):
                if label in wanted:
                    report(label, real / "amur/network.toml", make(real, scratch / label), scratch / "out")


if __name__ == "__main__":
    main()
