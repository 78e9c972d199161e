import numpy as np
import pytest
import shapely

from nearline.geo.corridor import Band, corridors
from nearline.geo.frames import frame_for
from nearline.geo.routes import Route

FRAME = frame_for(np.array([[128.0, 52.0]]))


def band(xy, widths_m):
    route = Route.through(FRAME.inverse(np.array(xy, dtype=float)))
    return Band(route, np.linspace(0, route.length_m, len(widths_m)), np.array(widths_m, dtype=float))


def depths_m(bands, xy):
    """How far each point lies inside the deepest of a close row of circles, and that circle's radius."""
    shares = np.linspace(0, 1, 4001)
    centres = np.vstack([own.route.local(FRAME).at(shares * own.route.length_m) for own in bands])
    radii = np.hstack([np.interp(shares * own.route.length_m, own.chainage_m, own.widths_m) for own in bands])
    depths = radii - np.hypot(xy[:, :1] - centres[:, 0], xy[:, 1:] - centres[:, 1])
    return depths.max(axis=1), radii[depths.argmax(axis=1)]


def check(bands, area, rng):
    assert area.is_valid and area.geom_type == "MultiPolygon"
    area = FRAME.project(shapely.segmentize(area, 1e-3))
    edge = shapely.get_coordinates(area.boundary.interpolate(rng.uniform(0, 1, 200), normalized=True))
    slack_m = 0.3 + max(own.route.length_m for own in bands) / 8000
    depth_m, radius_m = depths_m(bands, edge)
    assert (depth_m < 0.015 * radius_m + 0.3).all() and (depth_m > -0.02 * radius_m - 2 * slack_m).all()
    around = np.vstack([own.route.local(FRAME).at(rng.uniform(0, own.route.length_m, 100)) for own in bands])
    around += rng.normal(0, max(own.widths_m.max() for own in bands) / 2, around.shape)
    depth_m, radius_m = depths_m(bands, around)
    assert shapely.contains_xy(area, *around[depth_m > 0.015 * radius_m + 0.3].T).all()


@pytest.mark.parametrize("seed", range(4))
def test_it_is_the_ground_that_the_circles_sweep(seed):
    rng, groups = np.random.default_rng(seed), []
    for _ in range(8):
        groups.append([])
        for _ in range(rng.integers(1, 3)):
            headings = np.cumsum(rng.normal(0, rng.choice([0.01, 0.3, 3]), rng.integers(1, 30)))
            steps = 10 ** rng.uniform(1, 2.5, (len(headings), 1)) * np.c_[np.cos(headings), np.sin(headings)]
            widths_m = 10 ** (rng.uniform(1.5, 4) + rng.normal(0, rng.choice([0, 0.02, 0.3]), 9))
            groups[-1].append(band(np.vstack([[0, 0], steps.cumsum(axis=0)]), widths_m))
    for bands, area in zip(groups, corridors(groups), strict=True):
        check(bands, area, rng)


@pytest.mark.parametrize("width_m", [30, 400, 20e3])
@pytest.mark.parametrize(
    "xy",
    [
        [(0, 0), (1000, 0), (0, 0)],
        [(0, 0), (1000, 0), (300, 0), (1500, 0)],
        [(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)],
        [(0, 0), (0, 1000), (1000, 1000), (1000, 0), (0, 0)],
        [(0, 0), (1, 0)],
    ],
)
def test_lines_that_double_back_close_or_are_tiny(xy, width_m):
    bands = [band(xy, [width_m] * 2)]
    check(bands, corridors([bands])[0], np.random.default_rng(0))


def test_it_breaks_off_where_the_width_is_zero():
    (area,) = corridors([[band([(0, 0), (3000, 0), (6000, 2000)], [100, 100, 0, 0, 0, 200, 200])]])
    assert area.is_valid and (shapely.area(FRAME.project(shapely.get_parts(area))) > 1).sum() == 2
