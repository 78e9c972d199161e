import numpy as np
from pytest import approx

from nearline.geo.frames import geocentric
from nearline.geo.places import Places, Tracks, geodetic

PLACES = Places(np.array([400.0, 30.0, 1000.0]), np.array([4, 1, 5]))


def test_a_window_stays_on_its_own_line():
    values = np.array([1.0, 5, 2, 0, 0, 9, 8, 0, 0, 3, 0, 0, 0])
    found = PLACES.most_within(values, np.array([200, np.inf, 400]))
    assert found.tolist() == [5, 5, 5, 2, 0, 9, 9, 0, 3, 3, 3, 0, 0]


def test_great_values_on_one_line_leave_the_means_of_the_next_exact():
    values = np.array([3e15, 0, 0, 0, 0, 1, 2, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6])[:, None]
    found = PLACES.mean_within(values, 600)[:, 0]
    assert found == approx([6e14] * 5 + [1.5] * 2 + [0.2, 0.2, 0.3, 0.4, 0.5, 0.5])


def test_beyond_its_end_a_line_keeps_its_own_value():
    tracks = Tracks.of([np.array([0, 10.0]), np.array([0, 1.0, 5])], np.array([1.0, 2, 50, 60, 100]))
    assert tracks.at(np.array([0, 0, 1, 1]), np.array([5, 10.5, -0.5, 3])).tolist() == [1.5, 2, 50, 80]
    assert PLACES.at(np.arange(13.0), np.array([0, 1, 2]), np.array([500, -9, 300])).tolist() == [4, 5, 8.5]


def test_degrees_come_back_from_space():
    lonlat = np.array([[128.3, 52.1], [-179.9, -70.0], [0, 89.9]])
    assert geodetic(geocentric(lonlat)) == approx(lonlat, abs=1e-9)
