"""The Biot–Savart kernel against magpylib, growth and cliffs of the field step, and all Amur's corridors.

Run: python benchmarks/fields.py
"""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from processes import AMUR_FILES, reading_s, real_data, run_study

import nearline
from nearline.cores import usable_cores
from nearline.fields.step import compute_fields
from nearline.physics.fields.segments import Segments
from nearline.physics.fields.wiring import Wiring
from nearline.workflow.preparation import prepare

THREADS = usable_cores()
PLANE = "+proj=aeqd +lat_0=55.7 +lon_0=37.4 +datum=WGS84"
# Typical towers, with the default heights and levels of both fields.
AMUR = """
[power]
layer = "{layer}"
where = "POWER = 'line'"
name = {{ column = "NAME" }}
voltage_kv = {{ column = "VOLTAGE", scale = 0.001, default = 110 }}
load_current_a = 600
[field]
"""


def seconds(work: Callable[[], object], repeats: int, clock: Callable[[], float]) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def kernel(segments: int = 600, count: int = 4000) -> None:
    import magpylib

    rng = np.random.default_rng(0)
    path = np.cumsum(rng.normal((10, 0, 0), (1, 2, 0.1), (segments + 1, 3)), axis=0) + np.array([0, 0, 15])
    points = rng.uniform((0, -100, 0), (10 * segments, 100, 2), (count, 3))
    points = points[points[:, 0].argsort()]
    wires = Segments.between(path[:-1], path[1:], np.full(segments, 1000 + 0j))

    def ours(some: np.ndarray) -> np.ndarray:
        return Wiring(wires, electric=False).worst(some)

    theirs = magpylib.current.Polyline(current=1000, vertices=path)
    expected = theirs.getH(points[:200])
    error = np.abs(ours(points[:200]) - expected).max() / np.abs(expected).max()

    # One thread against one is measured in processor time, which other work on the machine disturbs least.
    reference = seconds(lambda: theirs.getH(points), 3, time.process_time)
    alone = seconds(lambda: ours(points), 9, time.process_time)
    with ThreadPoolExecutor(THREADS) as pool:
        shares = np.array_split(points, THREADS)
        threaded = seconds(lambda: list(pool.map(ours, shares)), 9, time.perf_counter)
    print(f"Kernel: {segments} segments, {count} points; greatest difference from magpylib {error:.1e}")
    print(f"  magpylib {reference:.3f} s, for a real current; Nearline's are complex, in single precision")
    print(f"  one thread {alone:.4f} s, {reference / alone:.0f} times as fast")
    print(f"  {THREADS} threads {threaded:.4f} s, {reference / threaded:.0f} times as fast")


def route(km: float, vertices: int) -> shapely.LineString:
    """It winds every few kilometres, and each vertex is surveyed to a decimetre."""
    x = np.linspace(0, 1000 * km, vertices)
    y = 300 * np.sin(x / 1500) + np.random.default_rng(1).normal(0, 0.1, vertices)
    return shapely.LineString(np.column_stack([x - 500 * km, y]))


def study(
    routes: list, field: dict | None = None, columns: dict | None = None, **keys: object
) -> nearline.Study:
    layer = gpd.GeoDataFrame(columns or {}, geometry=routes, crs=PLANE)
    keys |= {name: {"column": name} for name in columns or {}}
    power = {"layer": layer, "voltage_kv": 220, "load_current_a": 1000, **keys}
    return nearline.Study(power=power, field=field or {})


def field_seconds(keys: nearline.Study) -> float:
    """Processor time of the field step, in all threads."""
    prepared = prepare(keys, False, lambda *_: None)
    return seconds(
        lambda: compute_fields(prepared.scene, prepared.fields, prepared.cables), 1, time.process_time
    )


def compare(name: str, first: nearline.Study, second: nearline.Study) -> None:
    before, after = np.min([(field_seconds(first), field_seconds(second)) for _ in range(3)], axis=0)
    print(f"{name}: {before:.2f} s and {after:.2f} s, {after / before:.1f} times")


def houses(count: int, heights_m: object = 9.0) -> nearline.Study:
    """Footprints from 20 m to 150 m beside a line."""
    x, y = np.random.default_rng(2).uniform((-5000, 20), (5000, 150), (count, 2)).T
    y += 300 * np.sin((x + 5000) / 1500)
    layer = gpd.GeoDataFrame(
        {"H": heights_m}, range(count), geometry=shapely.box(x, y, x + 12, y + 9), crs=PLANE
    )
    field = {"receptors": {"layer": layer, "height_m": {"column": "H"}}}
    return study([route(10, 30)], field | {"levels_a_per_m": [], "levels_v_per_m": []})


def growth() -> None:
    field_seconds(study([route(2, 6)]))  # compiles the kernels, if this is their first use
    field_seconds(houses(10))
    for name, keys in (
        ("line", {}),
        ("cable", {"kind": "cable"}),
        ("line with towers", {"sag_m": 7, "span_m": 350}),
    ):
        compare(f"20 and 200 km of {name}", study([route(20, 60)], **keys), study([route(200, 600)], **keys))
    compare("200 and 2,000 vertices on 20 km", study([route(20, 200)]), study([route(20, 2000)]))
    compare("2,000 and 20,000 vertices", study([route(20, 2000)]), study([route(20, 20_000)]))
    compare("500 and 5,000 houses", houses(500), houses(5000))
    compare("10 and 100 lines apart", study(apart(10)), study(apart(100)))


def apart(count: int) -> list:
    return [
        shapely.transform(route(10, 30), lambda xy, n=n: xy + np.array([0, 2000 * n])) for n in range(count)
    ]


def cliffs() -> None:
    """A hundred values of one property against one value, their middle."""
    spread = np.linspace(-1, 1, 100)
    compare("House heights", houses(1000, 16.0), houses(1000, 16 + 14 * np.tile(spread, 10)))
    for key, middle, swing, keys in (
        ("clearance_m", 8, 1, {}),
        ("sag_m", 8, 2, {}),
        ("load_current_a", 1000, 200, {}),
        ("voltage_kv", 220, 20, {}),
        ("depth_m", 1.5, 0.3, {"kind": "cable"}),
    ):
        compare(key, *(study(apart(100), columns={key: middle + own * spread}, **keys) for own in (0, swing)))

    def towers(spacings_m: np.ndarray) -> nearline.Study:
        lines = {
            f"L{n}": {"conductors": [{"phase": p, "x_m": (i - 1) * x, "y_m": 9} for i, p in enumerate("ABC")]}
            for n, x in enumerate(spacings_m)
        }
        return study(apart(100), columns={"name": list(lines)}, lines=lines)

    compare("Tower types", towers(7 + 0 * spread), towers(7 + spread))


def region(real: Path) -> None:
    """The whole command, with its default output, against a process that only reads the region's layers."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "study.toml"
        path.write_text(AMUR.format(layer=(real / AMUR_FILES[0]).as_posix()), encoding="utf-8")
        limit_s, cost = reading_s(real, AMUR_FILES), run_study(path, Path(scratch) / "out")
    times = cost.seconds / limit_s
    print(
        f"Amur's corridors: {cost.seconds:.1f} s, {times:.0f} times {limit_s:.2f} s; {cost.megabytes:.0f} MB"
    )


if __name__ == "__main__":
    kernel()
    growth()
    cliffs()
    if real := real_data():
        region(real)
