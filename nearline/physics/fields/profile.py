"""Peaks and widths of the field across a section, in the worst of its states."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nearline.physics.constants import Array
from nearline.physics.fields.section import Quantity, Section

# A section's check, figures and widths all start from its peak.
_REMEMBERED_PEAKS = 64
# Two looks at many points cost less than three at a few.
_ZOOMS, _ZOOM = 2, np.linspace(0, 1, 129)


def graded_offsets(section: Section, heights_m: Sequence[float], reach_m: float, fineness: float) -> Array:
    """Offsets out to ±`reach_m`, spaced at the distance to the wires over `fineness`."""
    scale = max(section.clearance_m(heights_m), 0.1)
    left, right = min(section.x_m.tolist()), max(section.x_m.tolist())
    middle = left + (right - left) * _shares(2 * math.ceil((right - left) / scale * fineness / 2))

    def outwards(room_m: float) -> Array:
        end = math.asinh(max(room_m, scale) / scale)
        return scale * np.sinh(end * _shares(math.ceil(end * fineness))[1:])

    return np.concatenate([left - outwards(reach_m + left)[::-1], middle, right + outwards(reach_m - right)])


def _shares(steps: int) -> Array:
    """From 0 to 1. `np.linspace` takes as long as the field itself."""
    return np.arange(steps + 1) / max(steps, 1)


def peak(
    section: Section,
    quantity: Quantity,
    heights_m: Sequence[float],
    outside_m: tuple[float, float] | None = None,
) -> tuple[float, float]:
    """The greatest major semi-axis at these heights, and its offset; or the greatest outside two offsets."""
    return _peak(section, quantity, tuple(heights_m), outside_m)


@lru_cache(maxsize=_REMEMBERED_PEAKS)
def _peak(
    section: Section, quantity: Quantity, heights_m: tuple[float, ...], outside_m: tuple[float, float] | None
) -> tuple[float, float]:
    x = _searched_offsets(section, heights_m)
    sides = [x]
    if outside_m:
        left, right = outside_m
        sides = [np.append(x[x < left], left), np.append(right, x[x > right])]
    found = []
    for x in sides:
        for _ in range(_ZOOMS):
            values = _highest(section, quantity, x, heights_m)
            i = int(values.argmax())
            summit = float(values[i]), float(x[i])
            low, high = x[max(i - 1, 0)], x[min(i + 1, len(x) - 1)]
            x = low + (high - low) * _ZOOM
        found.append(summit)
    return max(found)


@lru_cache(maxsize=_REMEMBERED_PEAKS)
def _searched_offsets(section: Section, heights_m: tuple[float, ...]) -> Array:
    far = 4 * np.abs(section.x_m + 1j * section.y_m).max() + 4 * max(heights_m)
    return graded_offsets(section, heights_m, far, 16)


def extent(
    section: Section, quantity: Quantity, heights_m: Sequence[float], level: float
) -> tuple[float, float] | None:
    """The outermost offsets at which a level is exceeded, or None where it never is."""
    highest, summit = peak(section, quantity, heights_m)
    if highest <= level:
        return None
    offsets = np.union1d(graded_offsets(section, heights_m, section.reach_m(quantity, level), 16), [summit])
    edges = []
    for x in (offsets, offsets[::-1]):
        for _ in range(_ZOOMS):
            i = max(int((_highest(section, quantity, x, heights_m) > level).argmax()), 1)
            x = x[i - 1] + (x[i] - x[i - 1]) * _ZOOM
        edges.append(float(x.mean()))
    return edges[0], edges[1]


def width(section: Section, quantity: Quantity, heights_m: Sequence[float], level: float) -> float:
    """The distance between the outermost offsets at which a level is exceeded."""
    left, right = extent(section, quantity, heights_m, level) or (0.0, 0.0)
    return right - left


def envelope(
    sections: Sequence[Section], quantity: Quantity, heights_m: Sequence[float], reach_m: float
) -> tuple[Array, Array]:
    """Rising distances from the axis, and the greatest field of any of the sections at each or beyond it."""
    x = graded_offsets(sections[0], heights_m, reach_m, 8)
    x = x[np.argsort(np.abs(x))]
    values = np.max([_highest(section, quantity, x, heights_m) for section in sections], axis=0)
    return np.abs(x), np.maximum.accumulate(values[::-1])[::-1]


def _highest(section: Section, quantity: Quantity, x_m: Array, heights_m: Sequence[float]) -> Array:
    return section.major(quantity, x_m, np.asarray(heights_m)[:, None]).max(axis=0)
