import numpy as np
import pytest
import shapely

from nearline.geo.contours import rings_above
from nearline.geo.ribbons import Grid, Ribbon, own_cells

RIBBON = Ribbon(np.array([(0.0, 0), (40, 10), (80, 0)]), 20.0)
S, T = np.union1d(np.arange(-20.0, 100, 5), RIBBON.s_m), np.linspace(-20, 20, 11)
CENTRE = np.array([38.0, 8.0])


def traced(sample, heights, levels, others=()):
    own = own_cells(RIBBON, S, T, np.reshape(others, (-1, 6)).astype(float))
    return rings_above(sample, [Grid(RIBBON, S, T, own, 0.01)], heights, levels)


def radius(points):
    return np.hypot(*(points[:, :2] - CENTRE).T)


def test_a_ridge_round_a_circle_gives_a_shell_and_a_hole_at_each_level_and_height():
    heights, levels = np.array([2.0, 3.0]), np.array([0.05, 0.08])
    rings, level, sheet = traced(lambda p: 1 / ((radius(p) - 9) ** 2 + p[:, 2] ** 2), heights, levels)
    assert len(rings) == 8 and np.sign(rings.areas).sum() == 0
    expected = 9 + np.sign(rings.areas) * np.sqrt(1 / levels[level] - heights[sheet] ** 2)
    assert radius(rings.xy) == pytest.approx(np.repeat(expected, rings.sizes), abs=0.06)


def test_a_summit_between_the_first_nodes_is_found():
    rings, *_ = traced(lambda p: 1 / (radius(p) ** 2 + 64), [0.0], [1 / 64.49])
    assert rings.areas == pytest.approx([np.pi * 0.49], rel=0.06)


def test_ground_that_is_all_above_the_level_is_traced_up_to_the_cells_left_to_another_line():
    whole, *_ = traced(lambda p: np.ones(len(p)), [0.0], [0.5])
    assert whole.areas == pytest.approx([40 * (S[-1] - S[0])])
    part, *_ = traced(lambda p: np.ones(len(p)), [0.0], [0.5], [(10, 20, 70, 20, 30, 1)])
    (left,) = shapely.difference(whole.filled(), part.filled())
    assert left.area > 200
    corners = shapely.points(shapely.get_coordinates(left.buffer(-0.01)))
    other, own = shapely.LineString([(10, 20), (70, 20)]), shapely.LineString(RIBBON.corners)
    assert (shapely.distance(other, corners) < shapely.distance(own, corners)).all()
