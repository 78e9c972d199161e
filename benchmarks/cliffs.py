"""A study in which one property varies from line to line, against the same study with one value."""

import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from shapely import LineString

import nearline
from nearline.physics import earth_wires, kernel_table

COUNT, VALUES, REPEATS, CRS = 300, 100, 5, "EPSG:32637"
WEST_M, SOUTH_M = 5e5, 61e5
OVERHEAD = {"kind": "overhead", "height_m": 15}
OPEN_WIRE = {"kind": "overhead_wood", "height_m": 6}
TWO_LAYERS = {"resistivity_ohm_m": 100, "top_thickness_m": 10, "deep_resistivity_ohm_m": 1000}


def layer(starts, length_m, vertices, values):
    """Lines that wander by a few metres."""
    along = np.linspace(0, 1, vertices)
    course = np.column_stack([length_m * along, 5 * np.sin(6 * np.pi * along)])
    columns = {"name": [f"L{k}" for k in range(len(starts))], "value": np.resize(values, len(starts))}
    return gpd.GeoDataFrame(columns, geometry=[LineString(start + course) for start in starts], crs=CRS)


def seconds(power=(), telecom=(), soil=(), values=(0,), vertices=2):
    """City cables in a grid of streets, beside a few power cables. `values` fill the column of that name."""
    starts = np.array([(WEST_M + 900 * (k % 20), SOUTH_M + 400 * (k // 20)) for k in range(COUNT)])
    power = {"kind": "cable", "fault_current_ka": 1, "clearing_time_s": 0.3} | dict(power)
    telecom = (
        dict(telecom) if "kind" in telecom else {"kind": "city_cable", "test_voltage_v": 2000} | dict(telecom)
    )
    named = {"name": {"column": "name"}}
    study = nearline.Study(
        soil=soil or {"resistivity_ohm_m": 100},
        power=power | named | {"layer": layer(starts[::3] - (0, 60), 550, vertices, values)},
        telecom=telecom | named | {"layer": layer(starts, 500, vertices, values)},
    )
    # No table of the earth's kernel may be left from another run.
    for module in (kernel_table, earth_wires):
        for function in vars(module).values():
            if hasattr(function, "cache_clear"):
                function.cache_clear()
    start = time.process_time()
    nearline.run(study)
    return time.process_time() - start


def column(side, key, low, high, **tables):
    def run(count):
        own = tables.get(side, {}) | {key: {"column": "value"}}
        return seconds(**tables | {side: own}, values=np.linspace(high, low, count))

    return run


def towers(count):
    def tower(size):
        phases = [
            {"phase": phase, "x_m": k * (3 + 3 * size), "y_m": 10 + 10 * size}
            for k, phase in enumerate("ABC", -1)
        ]
        earth_wire = {"x_m": 0, "y_m": 15 + 12 * size, "resistance_ohm_per_km": 2, "diameter_mm": 11}
        return {"conductors": phases, "earth_wires": [earth_wire]}

    sizes = np.resize(np.linspace(1, 0, count), COUNT // 3)
    return seconds(
        OVERHEAD | {"lines": {f"L{k}": tower(float(size)) for k, size in enumerate(sizes)}}, OPEN_WIRE
    )


def soils(count):
    """A raster with cells of 500 m."""
    cells = np.random.default_rng(0).choice(np.geomspace(100, 10, count) * count**0.25, (1, 20, 44))
    transform = rasterio.Affine(500, 0, WEST_M - 2000, 0, -500, SOUTH_M + 8000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "soil.tif"
        with rasterio.open(path, "w", "GTiff", 44, 20, 1, CRS, transform, "float64") as file:
            file.write(cells)
        return seconds(soil={"layer": str(path), "unit": "ohm_m"})


CASES = {
    "depths of city cables": column("telecom", "depth_m", 0.6, 1.6),
    "the same, in two layers": column("telecom", "depth_m", 0.6, 1.6, soil=TWO_LAYERS),
    "depths of power cables": column("power", "depth_m", 1, 2),
    "heights of open wires": column("telecom", "height_m", 4, 8, power=OVERHEAD, telecom=OPEN_WIRE),
    "heights of power lines": column("power", "height_m", 8, 30, power=OVERHEAD, telecom=OPEN_WIRE),
    "test voltages": column("telecom", "test_voltage_v", 1500, 2500),
    "clearing times": column("power", "clearing_time_s", 0.1, 0.6),
    "types of tower": towers,
    "soils": soils,
}


def compare(name, case, few, many):
    """The runs take turns, so that a change in the machine's pace falls on both."""
    taken = np.array([(case(few), case(many)) for _ in range(REPEATS)])
    print(f"{name}: {np.median(taken[:, 1]):.1f} s, {np.median(taken[:, 1] / taken[:, 0]):.2f} times")


if __name__ == "__main__":
    seconds()
    for name, case in CASES.items():
        compare(f"{VALUES} {name}, against one", case, 1, VALUES)
    compare("Ten times the vertices", lambda count: seconds(vertices=count), 100, 1000)
