"""Rings round areas, and how they are made compact and put into degrees."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from nearline.arrays import Flags1, Floats1, Floats2, Indices, Ints1
from nearline.compiled import compiled
from nearline.geo.frames import GEOD, Array, Frame
from nearline.geo.places import ranges

Shapes = NDArray[np.object_]

# An outline is thinned of vertices to this share of its ring's width, or to 5 mm.
_SHARE_OF_WIDTH, _FINEST_M = 0.0015, 0.005
_FEWEST_POINTS = 4


@dataclass(frozen=True, eq=False)
class Rings:
    """Closed rings with their areas on the left, so that a hole runs clockwise.

    Each has the points from its start up to the next one's.
    """

    xy: Array
    starts: Indices

    @classmethod
    def sized(cls, xy: Array, sizes: Indices) -> "Rings":
        return cls(xy, np.concatenate([[0], sizes.cumsum()]))

    @classmethod
    def joined(cls, parts: Sequence["Rings"]) -> "Rings":
        xy = np.concatenate([np.zeros((0, 2)), *(part.xy for part in parts)])
        return cls.sized(xy, np.concatenate([np.zeros(0, np.int64), *(part.sizes for part in parts)]))

    @classmethod
    def around(cls, polygons: Shapes) -> "Rings":
        rings = shapely.get_rings(shapely.orient_polygons(polygons))
        return cls.sized(shapely.get_coordinates(rings), shapely.get_num_coordinates(rings).astype(np.int64))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Indices:
        return self.starts[1:] - self.starts[:-1]

    def taken(self, numbers: Indices) -> "Rings":
        sizes = self.sizes[numbers]
        return Rings.sized(self.xy.take(ranges(self.starts[numbers], sizes), axis=0), sizes)

    def summed(self, by_point: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_point, self.starts[:-1])

    @cached_property
    def steps(self) -> NDArray[np.complex128]:
        """From each point to the next, as x + jy; nought from a ring's last."""
        place = self.xy.view(complex).ravel()
        steps = np.empty_like(place)
        steps[:-1] = place[1:] - place[:-1]
        steps[self.starts[1:] - 1] = 0
        return steps

    @cached_property
    def areas(self) -> Array:
        """A hole's is negative."""
        x = self.xy[:, 0] - np.repeat(self.xy[self.starts[:-1], 0], self.sizes)
        return self.summed((x + self.steps.real / 2) * self.steps.imag)

    def filled(self) -> Shapes:
        """Each ring as a polygon of its own."""
        if not len(self):
            return np.zeros(0, object)
        offsets = self.starts, np.arange(len(self.starts))
        return shapely.from_ragged_array(shapely.GeometryType.POLYGON, self.xy, offsets)


def in_degrees(rings: Rings, frame: Frame, widest_m: float) -> tuple[Rings, Indices]:
    """A frame's rings without the vertices that hardly move them; and which of them still have an area.

    A ring that goes round a loop of a route is wider than its corridor, which is no wider than `widest_m`.
    """
    if not len(rings):
        return rings, np.zeros(0, np.int64)
    width_m = 2 * np.abs(rings.areas) / (rings.summed(np.abs(rings.steps)) + _FINEST_M)
    tolerance_m = np.maximum(_SHARE_OF_WIDTH * np.minimum(width_m, widest_m), _FINEST_M)
    kept = np.zeros(len(rings.xy), bool)
    _thin(rings.xy, rings.starts, tolerance_m, kept)
    thin = Rings.sized(rings.xy.compress(kept, axis=0), rings.summed(kept))
    left = np.flatnonzero(thin.sizes >= _FEWEST_POINTS)
    # A line that is straight in degrees bows away from the ground's straight line, by this times length².
    latitude = frame.inverse(thin.xy[thin.starts[:-1]])[:, 1]
    bow = np.maximum(np.abs(np.tan(np.radians(latitude))), 0.2) / (7 * GEOD.a)
    dense = _with_steps_within(thin, np.sqrt(tolerance_m / bow)).taken(left)
    return Rings(frame.inverse(dense.xy), dense.starts), left


def _with_steps_within(rings: Rings, longest: Array) -> Rings:
    parts = (np.abs(rings.steps) / np.repeat(longest, rings.sizes)).astype(np.int64) + 1
    step = np.repeat(rings.steps / parts, parts) * ranges(np.zeros_like(parts), parts)
    return Rings.sized(
        np.repeat(rings.xy, parts, axis=0) + step.view(float).reshape(-1, 2), rings.summed(parts)
    )


@compiled
def _thin(xy: Floats2, starts: Ints1, tolerances_m: Floats1, kept: Flags1) -> None:
    """From each kept vertex, a cone holds the directions that pass all later ones within the tolerance."""
    for ring in range(len(tolerances_m)):
        anchor, end, tolerance_m = starts[ring], starts[ring + 1], tolerances_m[ring]
        kept[anchor] = True
        while anchor < end - 1:
            ux = uy = farthest = 0.0
            low, high, best = -np.inf, np.inf, anchor + 1
            for n in range(anchor + 1, end):
                dx, dy = xy[n, 0] - xy[anchor, 0], xy[n, 1] - xy[anchor, 1]
                if farthest == 0:
                    length = np.sqrt(dx * dx + dy * dy)
                    if length <= tolerance_m:
                        best = n
                        continue
                    ux, uy = dx / length, dy / length
                along, aside = dx * ux + dy * uy, dy * ux - dx * uy
                if along <= farthest or low > high:
                    break
                if low <= aside / along <= high:
                    best = n
                low, high = max(low, (aside - tolerance_m) / along), min(high, (aside + tolerance_m) / along)
                farthest = along
            anchor = best
            kept[anchor] = True


def valid_parts(shapes: Shapes) -> tuple[Shapes, Indices]:
    """The valid polygons that make up some polygons, and the number of the one that each comes from."""
    valid = shapely.is_valid(shapes)
    whole, broken = np.flatnonzero(valid), np.flatnonzero(~valid)
    mended = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    parts, origin = shapely.get_parts(shapely.orient_polygons(mended), return_index=True)
    solid = shapely.area(parts) > 0
    return np.concatenate([shapes[whole], parts[solid]]), np.concatenate([whole, broken[origin[solid]]])


def area_m2(shape: shapely.Geometry) -> float:
    """Of a shape in degrees, by the cylindrical equal-area projection of the ellipsoid."""

    def equal_area(lonlat: Array) -> Array:
        sine, eccentricity = np.sin(np.radians(lonlat[:, 1])), np.sqrt(GEOD.es)
        north = sine / (1 - GEOD.es * sine**2) + np.arctanh(eccentricity * sine) / eccentricity
        return GEOD.a * np.column_stack([np.radians(lonlat[:, 0]), north * (1 - GEOD.es) / 2])

    return float(shapely.transform(shape, equal_area).area)


def band(xy_left: Array, xy_right: Array, margin_m: float) -> shapely.Geometry:
    """The ground between two polylines of equal count, and within a margin of it."""
    corners = np.stack([xy_left[:-1], xy_left[1:], xy_right[1:], xy_right[:-1]], axis=1)
    return shapely.union_all(
        shapely.buffer(shapely.convex_hull(shapely.multipoints(corners)), margin_m, quad_segs=12)
    )
