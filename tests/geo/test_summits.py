import numpy as np
import pytest
import shapely

from nearline.geo.summits import summits


@pytest.mark.parametrize("floor", [0, 0.9])
def test_the_summit_of_a_field_that_falls_with_distance_is_at_the_nearest_point(floor):
    rng = np.random.default_rng(0)
    centres = shapely.points(rng.uniform(-60, 60, (40, 2)))
    # Both few sides and many, and a courtyard round the source.
    shapes = [centre.buffer(8, quad_segs=1 if n % 2 else 16) for n, centre in enumerate(centres)]
    shapes = np.array([*shapes, shapely.box(-20, -20, 20, 20) - shapely.box(-7, -9, 8, 10)])

    def away(xy, _):
        return np.hypot(np.hypot(*xy.T), 5)

    expected = 1 / (shapely.distance(shapes, shapely.Point(0, 0)) ** 2 + 25)
    found, _ = summits(shapes, lambda *place: away(*place) ** -2, away, None, floor * expected)
    assert found == pytest.approx(expected, rel=1e-4)
