"""Pairs that are coupled together, and the bound that chooses them."""

import numpy as np
import pytest
import rasterio

from nearline.geo.neighbours import Chunks
from nearline.induction.couple import couple_all
from nearline.physics.coupling_bound import bounds_ohm
from nearline.workflow.preparation import prepare
from tests.studies import PLANE, lines, study

TOWER = {
    "conductors": [{"phase": phase, "x_m": 4 * k, "y_m": 12.3} for k, phase in enumerate("ABC", -1)],
    "earth_wires": [{"x_m": 0, "y_m": 18, "resistance_ohm_per_km": 1, "diameter_mm": 11}],
    "load_current_a": 300,
}


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    """Wandering lines of many heights, on a patchy map with gaps, and one railway."""
    random, path = np.random.default_rng(3), tmp_path_factory.mktemp("soil") / "soil.tif"
    cells = np.where(random.random((20, 20)) < 0.1, -1, 10 ** random.uniform(1.5, 3, (20, 20)))
    with rasterio.open(
        path, "w", "GTiff", 20, 20, 1, PLANE, rasterio.Affine(2000, 0, -2e4, 0, -2000, 2e4), "float64", -1
    ) as file:
        file.write(cells, 1)

    def layer(names, heights_m):
        routes = [
            random.uniform(-6e3, 6e3, 2) + random.normal(200, 700, (9, 2)).cumsum(axis=0) for _ in names
        ]
        return lines(*routes, name=list(names), height=heights_m)

    columns = {"name": {"column": "name"}, "height_m": {"column": "height"}}
    power, telecom = layer("ABC", [15, 12.3, 15]), layer("abcd", [6, 6, 5.2, 6])
    keys = columns | {"lines": {"B": TOWER}}
    built = study(power, telecom, keys, columns, {"layer": str(path)}, railway={"layer": telecom.iloc[:1]})
    prepared = prepare(built, False, lambda *_: None)
    return prepared.scene, prepared.engine.setting


def figures(coupling):
    found = [coupling.least_distance_m, *(coupling.standing.emf_v.values() if coupling.standing else ())]
    for wire in coupling.wires:
        found += [wire.table.power_edges_m, wire.table.telecom_edges_m, wire.sizes_ohm, wire.screening]
        found += [wire.sections.shape.rows, wire.sections.z_ohm_per_m, wire.sections.screening]
        found += [*wire.row_ohms.values(), *(table.ohms for table in wire.tables.values())]
    return found


def test_a_coupling_owes_nothing_to_its_batch(region):
    scene, setting = region
    wanted = [(power, telecom, 0.2) for telecom in scene.telecom for power in scene.power]
    wanted[3] = (*wanted[3][:2], np.inf)
    together = couple_all(setting, wanted)
    assert [len(coupling.wires) for coupling in together[:5]] == [1, 3, 1, 0, 3]
    for pair, coupling in zip(wanted, together, strict=True):
        for alone, found in zip(figures(couple_all(setting, [pair])[0]), figures(coupling), strict=True):
            np.testing.assert_allclose(found, alone, rtol=0, atol=1e-12 * np.abs(alone).max(initial=0))


@pytest.mark.parametrize("share_left_out", [0, 0.5])
def test_the_bound_is_the_sum_over_chunks_and_holds(region, share_left_out):
    scene, setting = region
    kernel, victims = setting.kernel(16, 16), Chunks.of([line.route for line in scene.telecom])
    distances_m = np.exp(0.075 * np.arange(-94, 224))
    for power in scene.power:
        own = Chunks.of([power.route])
        apart_m = np.linalg.norm(victims.centre[:, None] - own.centre, axis=2)
        gaps_m = 0.998 * apart_m - (victims.length_m[:, None] + own.length_m) / 2 - 8
        element, parallel = (
            most[(distances_m.searchsorted(gaps_m) - 1).clip(0)] for most in kernel.envelopes
        )
        by_hand = (parallel * np.minimum.outer(victims.length_m, own.length_m)).max(axis=1)
        integral = victims.length_m * (element @ own.length_m)
        expected = np.maximum(np.bincount(victims.owner, integral), np.bincount(victims.owner, by_hand))
        least_ohm = 0.999 * float(np.quantile(expected, share_left_out))
        balls = victims.route_balls, victims.balls, victims.starts
        numbers, found = bounds_ohm((own.route_balls, own.balls), balls, least_ohm, kernel, 8.0)
        assert numbers.tolist() == np.flatnonzero(expected > least_ohm).tolist()
        assert found == pytest.approx(expected[numbers])
        couplings = couple_all(setting, [(power, scene.telecom[k], 0.2) for k in numbers])
        assert all(found > [coupling.wires[0].sizes_ohm[0] for coupling in couplings])
