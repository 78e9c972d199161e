"""The route integral against plain NumPy quadrature and against empymod.

With NEARLINE_REAL_DATA set, the long pair is 50 km of the Amur region's routes; otherwise it is made up.
"""

import os
import timeit
from pathlib import Path

import empymod
import numpy as np

import nearline
from nearline.geo.routes import Polyline, Route
from nearline.geo.stretches import plan_stretches
from nearline.physics.kernel_table import DISTANCES_M, kernel_table
from nearline.physics.route_integral import integrate, stretch_rows
from nearline.workflow.preparation import prepare

RHO, LENGTH_M = 100.0, 50e3
LOG_RHO = np.log(RHO)


def seconds(job, repeat=5):
    return min(timeit.repeat(job, number=1, repeat=repeat))


def polyline(xy):
    xy = np.array(xy, dtype=float)
    return Polyline(xy, np.append(0, np.linalg.norm(np.diff(xy, axis=0), axis=1).cumsum()))


def long_pair():
    """The 50 km of the longest railway that run closest to the power line that couples most with it."""
    if not (folder := os.environ.get("NEARLINE_REAL_DATA")):
        x = np.linspace(0, LENGTH_M, 200)
        return "made-up", [
            polyline(np.column_stack([x, y])) for y in (900 * np.sin(x / 4e3), 700 * np.sin(x / 3e3))
        ]
    scene = prepare(nearline.load_study(Path(folder) / "amur/study.toml"), False, lambda *_: None).scene
    railway, best = max(scene.telecom, key=lambda line: line.route.length_m).route, None
    for route in (line.route for line in scene.power if line.route.length_m > LENGTH_M):
        for start in np.arange(0, route.length_m - LENGTH_M, 10e3):
            feet, distance = railway.local(route.frame).locate(
                route.local().at(start + np.linspace(0, LENGTH_M))
            )
            if best is None or distance.mean() < best[0]:
                best = (distance.mean(), route, start, feet.min())
    _, route, start, foot = best
    parts = [Route.through(r.between(m, m + LENGTH_M)) for r, m in ((route, start), (railway, foot))]
    return "real", [part.local(route.frame) for part in parts]


def product(power, telecom, kernel, finest_m):
    """The steps that a run takes for a pair."""
    rows, columns = (
        stretch_rows(e[:-1], e[1:], np.full(len(e) - 1, LOG_RHO), np.ones(len(e) - 1))
        for e in plan_stretches(power, telecom, np.empty(0), np.empty(0), finest_m)
    )
    return integrate(power.rows, telecom.rows, rows, columns, kernel).ohms


def plain(power, telecom, kernel, step_m, soils=1):
    """Every element against every other, by the midpoint rule, with the same kernel read from a table."""
    level, logs = kernel.level(LOG_RHO), np.log(DISTANCES_M)
    rows = kernel.element_ohm_per_m2[int(level) : int(level) + 2, :, :soils]
    fine = np.linspace(logs[0], logs[-1], 20000)
    tables = [
        np.exp(np.interp(fine, logs, np.log(np.abs(row)) + 1j * np.unwrap(np.angle(row))))
        for row in (rows[0] + level % 1 * (rows[1] - rows[0])).T
    ]
    p, t = (line.with_vertices(np.arange(0, line.length_m, step_m)).xy for line in (power, telecom))
    (dp, dt), (p, t) = (np.diff(xy, axis=0) for xy in (p, t)), ((xy[1:] + xy[:-1]) / 2 for xy in (p, t))
    sums = np.zeros(soils, dtype=complex)
    for k in range(0, len(p), 256):
        distance = np.hypot(p[k : k + 256, :1] - t[:, 0], p[k : k + 256, 1:] - t[:, 1])
        index = ((np.log(distance + 1e-3) - fine[0]) / (fine[1] - fine[0]) + 0.5).astype(int)
        lengths = dp[k : k + 256] @ dt.T
        sums += [(table[index] * lengths).sum() for table in tables]
    return sums[0]


def against_numpy():
    origin, (power, telecom) = long_pair()
    kernel = kernel_table(15, 6, 50, (RHO, RHO))
    exact = plain(power, telecom, kernel, 2.5)
    print(f"A {origin} pair, 50 km each; errors are against elements of 2.5 m")
    # A run cuts such a pair into stretches of about 250 m.
    table = product(power, telecom, kernel, 250.0)
    ours, error = seconds(lambda: product(power, telecom, kernel, 250.0), 20), abs(table.sum() / exact - 1)
    print(f"  Nearline, the whole {table.shape} table in three soils: {ours * 1e3:.2f} ms, error {error:.1e}")
    # The longest step from which on NumPy stays as accurate: one step alone can be lucky.
    steps = np.geomspace(10, 160, 25)
    errors = np.array([abs(plain(power, telecom, kernel, step) / exact - 1) for step in steps])
    for label, allowed in (("as accurate", error), ("within 0.5 %", 5e-3)):
        k = np.flatnonzero(np.maximum.accumulate(errors) <= allowed)[-1]
        print(f"  NumPy, totals alone, {label}: {steps[k]:.0f} m steps, error {errors[k]:.1e}")
        for soils in (3, 1):
            taken = seconds(lambda k=k, soils=soils: plain(power, telecom, kernel, steps[k], soils))
            print(f"    in {soils} of the soils: {taken * 1e3:.0f} ms, {taken / ours:.0f} times as long")


def against_empymod():
    """empymod gives the whole mutual impedance, so the conductive term of the four ends is taken off."""
    kernel, power = kernel_table(-1, -0.8, 50, (RHO, RHO)), polyline([(0, 0), (2000, 0)])
    print("Straight buried wires, beside empymod.bipole with 41 points on each")
    for ends in ([(0, 300), (2000, 300)], [(500, 200), (2500, 1200)], [(0, 3000), (2000, 3000)]):
        telecom = polyline(ends)

        def theirs(frequency_hz=50.0, telecom=telecom):
            wires = [
                [*line.xy[:, 0], *line.xy[:, 1], depth, depth] for line, depth in ((power, 1), (telecom, 0.8))
            ]
            options = {
                "srcpts": 41,
                "recpts": 41,
                "strength": 1,
                "epermH": [0, 0],
                "epermV": [0, 0],
                "verb": 0,
            }
            return -complex(empymod.bipole(*wires, [0], [2e14, RHO], frequency_hz, **options))

        inductive = theirs() - theirs(1e-6)
        found = product(power, telecom, kernel, 250.0).sum()
        ratio = seconds(theirs, 2) / seconds(lambda telecom=telecom: product(power, telecom, kernel, 250.0))
        print(f"  {ends}: {found:.5f} Ω, {abs(found / inductive - 1):.1e} apart, {ratio:.0f} times faster")


if __name__ == "__main__":
    against_numpy()
    against_empymod()
