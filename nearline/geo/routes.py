"""Routes and their chainage."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from nearline.arrays import Indices
from nearline.geo.bundles import Bundle, ranges_of, rows_of_each
from nearline.geo.frames import GEOD, Array, Frame, frame_for
from nearline.geo.nearest import prominences, searchable
from nearline.geo.places import numbered, ranges

# Short enough for a span to be straight, to a centimetre or so, in every local frame.
_LONGEST_SEGMENT_M = 2000.0
_COURSE_TOLERANCE_M, _SHARP_TURN_RAD = 3.0, np.radians(40)
_LEAST_PROMINENCE_M = 1e-3


@dataclass(frozen=True, eq=False)
class Polyline:
    """A route in a local frame. Its chainage is the route's own, so it is the same in every frame."""

    xy: Array
    chainage_m: Array

    @property
    def length_m(self) -> float:
        return float(self.chainage_m[-1])

    @cached_property
    def geometry(self) -> shapely.LineString:
        return shapely.linestrings(self.xy)

    @cached_property
    def rows(self) -> Array:
        """For the compiled searches."""
        return searchable(self.xy, self.chainage_m)

    @cached_property
    def alone(self) -> Bundle:
        return Bundle.of([self.rows])

    @cached_property
    def prominence_m(self) -> Array:
        """For each vertex, the tolerance up to which it stays when the line is straightened."""
        return prominences(self.xy, _LEAST_PROMINENCE_M)

    @cached_property
    def sharp_turns_m(self) -> Array:
        """The chainages at which its course turns sharply."""
        kept = self.prominence_m > _COURSE_TOLERANCE_M
        course = self.xy[kept] @ (1, 1j)
        steps = course[1:] - course[:-1]
        return self.chainage_m[kept][1:-1][np.abs(np.angle(steps[1:] * steps[:-1].conj())) > _SHARP_TURN_RAD]

    def at(self, chainage_m: ArrayLike) -> Array:
        """The points, n × 2, at these chainages."""
        return _interpolate(chainage_m, self.chainage_m, self.xy)

    def direction(self, chainage_m: ArrayLike) -> Array:
        """Unit vectors along the route at these chainages."""
        s = np.atleast_1d(np.asarray(chainage_m, dtype=float))
        segment = np.clip(np.searchsorted(self.chainage_m, s, side="right") - 1, 0, len(self.xy) - 2)
        step = self.xy[segment + 1] - self.xy[segment]
        return step / np.linalg.norm(step, axis=1, keepdims=True)

    def locate(self, xy: Array) -> tuple[Array, Array]:
        """For each point, the chainage of the route's nearest point and the distance to it."""
        return self.alone.locate(np.zeros(len(xy), np.int64), np.array(xy, dtype=float, order="C"))

    def band(self, distance_m: float, tolerance_m: float, quad_segs: int) -> shapely.Geometry:
        """The ground within a distance of the line, which is first straightened to the tolerance."""
        line = shapely.simplify(self.geometry, tolerance_m, preserve_topology=False)
        xy = shapely.get_coordinates(line)
        # GEOS can lose half the buffer of a closed line that is small beside the distance.
        if line.is_closed and len(xy) > 2:
            line = shapely.MultiLineString([xy[:2], xy[1:]])
        return shapely.buffer(line, distance_m, quad_segs=quad_segs)

    def with_vertices(self, chainage_m: Array) -> "Polyline":
        """The same line with vertices added at these chainages."""
        s = np.union1d(self.chainage_m, chainage_m)
        return Polyline(self.at(s), s)

    def offset(self, right_m: float) -> "Polyline":
        """A wire that runs to the right of the axis, with the axis's chainage."""
        if right_m == 0:
            return self
        return Polyline(self.xy + right_m * self._mitres, self.chainage_m)

    @cached_property
    def _mitres(self) -> Array:
        """How each vertex moves for an offset of a metre."""
        step = np.diff(self.xy, axis=0)
        normal = np.column_stack([step[:, 1], -step[:, 0]]) / np.linalg.norm(step, axis=1, keepdims=True)
        before, after = np.vstack([normal[:1], normal]), np.vstack([normal, normal[-1:]])
        # A mitre, cut short at turns of more than 120°.
        cosine = np.maximum(np.sum(before * after, axis=1, keepdims=True), -0.5)
        return (before + after) / (1 + cosine)


@dataclass(frozen=True, eq=False)
class Route:
    """A line on the ground: WGS 84 vertices joined by geodesics, with true chainage."""

    lonlat: Array
    chainage_m: Array

    @classmethod
    def through(cls, lonlat: ArrayLike) -> "Route":
        """The route through these points. Repeated points are dropped."""
        points = np.array(lonlat, dtype=float)[:, :2]
        azimuth, _, length = GEOD.inv(*points[:-1].T, *points[1:].T)
        moves = length > 1e-4
        starts, azimuth, length = points[:-1][moves], azimuth[moves], length[moves]
        if length.max(initial=0) <= _LONGEST_SEGMENT_M and np.ptp(points[:, 0]) < 180:
            return cls(np.vstack([starts, points[-1:]]), np.append(0, length.cumsum()))
        parts = np.ceil(length / _LONGEST_SEGMENT_M).astype(int)
        segment, part = numbered(parts)
        along = part * (length / parts)[segment]
        lon, lat, _ = GEOD.fwd(starts[segment, 0], starts[segment, 1], azimuth[segment], along)
        lon = np.unwrap(np.append(lon, points[-1, 0]), period=360)
        chainage = np.append((np.cumsum(length) - length)[segment] + along, length.sum())
        return cls(np.column_stack([lon, np.append(lat, points[-1, 1])]), chainage)

    @property
    def length_m(self) -> float:
        return float(self.chainage_m[-1])

    @cached_property
    def geometry(self) -> shapely.LineString:
        return shapely.linestrings(self.lonlat)

    @cached_property
    def content(self) -> bytes:
        """The same for any two routes with the same vertices."""
        return digest(self.lonlat)

    @cached_property
    def rows(self) -> Array:
        """Longitude, latitude and chainage, for a bundle that gives places as `near` does."""
        return np.concatenate((self.lonlat, self.chainage_m[:, None]), axis=1)

    @cached_property
    def frame(self) -> Frame:
        """The frame in which to measure along this route."""
        return frame_for(self.lonlat)

    def local(self, frame: Frame | None = None) -> Polyline:
        """The route in metres, in its own frame unless another is given."""
        frame = frame or self.frame
        if frame not in self._projected:
            self._projected[frame] = Polyline(frame.forward(self.lonlat), self.chainage_m)
        return self._projected[frame]

    def __reduce__(self) -> tuple[type, tuple[Array, Array]]:
        """What is cached is quicker to make again than to send."""
        return Route, (self.lonlat, self.chainage_m)

    @cached_property
    def _projected(self) -> dict[Frame, Polyline]:
        return {}

    def at(self, chainage_m: ArrayLike) -> Array:
        """Longitude and latitude, n × 2, at these chainages."""
        return self.frame.inverse(self.local().at(chainage_m))

    def near(self, chainage_m: ArrayLike) -> Array:
        """As `at`, but quicker, and only good to some decimetres."""
        return _interpolate(chainage_m, self.chainage_m, self.lonlat)

    def between(self, start_m: float, end_m: float) -> Array:
        """The vertices, in degrees, from one chainage to a later one."""
        inside = slice(
            np.searchsorted(self.chainage_m, start_m, "right"), np.searchsorted(self.chainage_m, end_m)
        )
        ends = self.at([start_m, end_m])
        return np.vstack([ends[0], self.lonlat[inside], ends[1]])


def points_on(routes: Sequence[Route], route: Indices, chainage_m: Array) -> Array:
    """As `Route.at`, for places that each have the number of their route."""
    local = Bundle.of([own.local().rows for own in routes])
    points = local.at(route, np.clip(chainage_m, 0, local.length_m[route]))
    frames: dict[Frame, int] = {}
    frame_of = np.array([frames.setdefault(own.frame, len(frames)) for own in routes])[route]
    for frame, rows in zip(frames, rows_of_each(frame_of, len(frames)), strict=True):
        points[rows] = frame.inverse(points[rows])
    return points


def parts_between(routes: Sequence[Route], route: Indices, spans_m: Array) -> np.ndarray:
    """A line in degrees for each two chainages. They are in the order of their routes' numbers."""
    lines, inside = Bundle.of([own.rows for own in routes]), np.empty((len(route), 2), np.int64)
    spans_m = np.clip(spans_m, 0, lines.length_m[route, None])
    for own, rows in zip(routes, ranges_of(route, len(routes)), strict=True):
        inside[rows] = own.chainage_m.searchsorted(spans_m[rows])
    counts = inside[:, 1] - inside[:, 0] + 2
    starts = counts.cumsum() - counts
    vertices = ranges(lines.ranges[route, 0] + inside[:, 0] - 1, counts)
    points, ends = lines.rows[vertices, :2], points_on(routes, route.repeat(2), spans_m.ravel())
    points[starts], points[starts + counts - 1] = ends[::2], ends[1::2]
    return shapely.linestrings(points, indices=np.arange(len(route)).repeat(counts))


def digest(*parts: object) -> bytes:
    """A short fingerprint of arrays, of other digests, and of anything whose `repr` is all that it holds."""
    found = hashlib.blake2b(digest_size=16)
    for part in parts:
        found.update(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
        found.update(b"|")
    return found.digest()


def _interpolate(wanted_m: ArrayLike, chainage_m: Array, points: Array) -> Array:
    # Both coordinates in one pass, as complex numbers.
    plane = np.ascontiguousarray(points, dtype=float).view(complex).ravel()
    return np.interp(np.asarray(wanted_m).ravel(), chainage_m, plane).view(float).reshape(-1, 2)
