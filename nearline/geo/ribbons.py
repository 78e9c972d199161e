"""Axes that bend with a route: s runs along it, and t to the right.

A line of constant t keeps that distance from every straight, and meets itself at a mitre at every corner.
Beside a route, whatever depends on the distance from it therefore hardly changes with s.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nearline.arrays import Flags2, Floats2, Ints2, Mask
from nearline.compiled import compiled
from nearline.geo.frames import Array

_SHARPEST_TURN_DEG = 60.0
# The mitres at its two ends may take this share of a straight, so that they never cross.
_MITRED_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Ribbon:
    """It reaches `half_m` to each side of its corners, and as far beyond its two ends."""

    corners: Array
    half_m: float

    @cached_property
    def s_m(self) -> Array:
        """At the corners."""
        return np.append(0, np.hypot(*np.diff(self.corners, axis=0).T).cumsum())

    @property
    def length_m(self) -> float:
        return float(self.s_m[-1])

    @cached_property
    def _knots(self) -> tuple[Array, NDArray[np.complex128], NDArray[np.complex128], Array]:
        """At the corners and the two far ends: s, the place, the heading onwards, and the mitre's slant."""
        place = self.corners @ (1, 1j)
        heading = np.exp(1j * np.angle(np.diff(place)))
        first, last = place[0] - self.half_m * heading[0], place[-1] + self.half_m * heading[-1]
        heading = np.concatenate([heading[:1], heading, heading[-1:], heading[-1:]])
        slant = np.append(0, np.tan(np.angle(heading[1:] / heading[:-1]) / 2))
        s = np.concatenate([[-self.half_m], self.s_m, [self.length_m + self.half_m]])
        return s, np.concatenate([[first], place, [last]]), heading, slant

    def rows(self, s: Array) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
        """As x + jy, the axis at each s, and how far one metre of t moves a point from it."""
        knots, place, heading, slant = self._knots
        right: NDArray[np.complex128] = heading * (-slant - 1j)
        return np.interp(s, knots, place), np.interp(s, knots, right)

    def located(self, xy: Array) -> tuple[Array, Array, NDArray[np.intp]]:
        """The s and t of points, by each straight that they lie beside, and which points those are."""
        local = self._by_straight(xy)
        s, inside = self._along(np.arange(len(local))[:, None], local.real, local.imag)
        return s[inside], local.imag[inside], np.nonzero(inside)[1]

    def crossings(self, start: Array, end: Array, t: Array) -> Array:
        """The s at which straight pieces cross the lines of each t."""
        first, last = self._by_straight(start), self._by_straight(end)
        beyond = np.diff(self._knots[0])[:, None] + self.half_m
        meets = (np.minimum(first.imag, last.imag) < t[-1]) & (np.maximum(first.imag, last.imag) > t[0])
        meets &= np.minimum(first.real, last.real) < beyond
        meets &= np.maximum(first.real, last.real) > -self.half_m
        first, step = first[meets][:, None], (last - first)[meets][:, None]
        share = (t - first.imag) / np.where(step.imag == 0, 1e-9, step.imag)
        s, inside = self._along(np.nonzero(meets)[0][:, None], first.real + share * step.real, t)
        return s[inside & (share >= 0) & (share <= 1)]

    def _by_straight(self, xy: Array) -> NDArray[np.complex128]:
        """Straights × points: the distance along each straight, plus j times that to its right."""
        _, place, heading, _ = self._knots
        return ((xy @ (1, 1j) - place[:-1, None]) / heading[:-1, None]).conj()

    def _along(self, straight: NDArray[np.intp], along: Array, t: Array) -> tuple[Array, Mask]:
        knots, _, _, slant = self._knots
        start, length = knots[straight], knots[straight + 1] - knots[straight]
        low, high = -t * slant[straight], length + t * slant[straight + 1]
        share = (along - low) / np.maximum(high - low, 1e-9)
        return start + share * length, (share >= 0) & (share <= 1)


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns on a ribbon, the cells that it traces, and how closely it places an edge."""

    ribbon: Ribbon
    s: Array
    t: Array
    own: Mask
    tolerance_m: float


def own_cells(ribbon: Ribbon, s: Array, t: Array, others: Array) -> Mask:
    """The cells that are not left to another ribbon. No two of them meet at a corner alone.

    A row of `others` is a piece of route: the x and y of its two ends, how far from it the ground is sure to
    be traced, and a margin. A cell is left if all of it is within that distance, and nearer by the margin
    than to this ribbon's corners and straights.
    """
    axis, right = ribbon.rows(s)
    beyond = np.maximum(np.maximum(s[:-1] - ribbon.length_m, -s[1:]), 0)
    aside = np.maximum(np.maximum(t[:-1], -t[1:]), 0)
    own, nodes = np.ones((len(beyond), len(aside)), bool), axis[:, None] + t * right[:, None]
    # A piece matters to a row of cells only if their bounds come within its distance.
    sides = nodes.take([0, -1], axis=1).view(float).reshape(-1, 2, 2)
    low, high = np.minimum(sides[:, 0], sides[:, 1]), np.maximum(sides[:, 0], sides[:, 1])
    low, high = np.minimum(low[:-1], low[1:]), np.maximum(high[:-1], high[1:])
    start, end, sure_m = others[:, :2], others[:, 2:4], others[:, 4:5]
    near = (low[:, None] < np.maximum(start, end) + sure_m) & (
        high[:, None] > np.minimum(start, end) - sure_m
    )
    pairs = np.argwhere(near[..., 0] & near[..., 1]).copy()
    _leave(nodes.view(float), np.sqrt(beyond[:, None] ** 2 + aside**2), others, pairs, own)
    quarters = own[:-1, :-1], own[:-1, 1:], own[1:, :-1], own[1:, 1:]
    while True:
        first, beside, ahead, last = quarters
        pinched = (first != beside) & (first != ahead) & (first == last)
        if not pinched.any():
            return own
        for quarter in quarters:
            quarter[pinched] = True


@compiled
def _leave(xy: Floats2, away_m: Floats2, others: Floats2, pairs: Ints2, own: Flags2) -> None:
    """For pairs of a row of cells and a piece. A row of `xy` holds the x and y of each node in turn."""
    for n in range(len(pairs)):
        i, k = pairs[n, 0], pairs[n, 1]
        dx, dy = others[k, 2] - others[k, 0], others[k, 3] - others[k, 1]
        for j in range(own.shape[1]):
            within_m, corner = min(away_m[i, j] - others[k, 5], others[k, 4]), 0
            # The distance to a straight piece is greatest at a corner.
            while corner < 4 and within_m > 0 and own[i, j]:
                row, column = i + corner // 2, 2 * (j + corner % 2)
                px, py = xy[row, column] - others[k, 0], xy[row, column + 1] - others[k, 1]
                share = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
                px, py = px - share * dx, py - share * dy
                if px * px + py * py >= within_m * within_m:
                    break
                corner += 1
            own[i, j] &= corner < 4


def ribbons_along(xy: Array, needed: Mask, half_m: float) -> list[Ribbon]:
    """Ribbons that cover a polyline.

    A corner with no room for its mitre is left out or, if it is `needed`, ends one ribbon and starts another.
    """
    while (spare := _cramped(xy, half_m) & ~needed).any():
        xy, needed = xy[~spare], needed[~spare]
    moves = np.append(True, np.diff(xy, axis=0).any(axis=1))
    xy = xy[moves] if moves.sum() > 1 else np.array([xy[0], xy[0] + 1e-3])
    ends = [0, *np.flatnonzero(_cramped(xy, half_m)).tolist(), len(xy) - 1]
    return [Ribbon(xy[first : last + 1], half_m) for first, last in itertools.pairwise(ends)]


def _cramped(xy: Array, half_m: float) -> Mask:
    step = np.diff(xy @ (1, 1j))
    turn = np.abs(np.angle(step[1:] * step[:-1].conj()))
    room_m = _MITRED_SHARE / 2 * np.minimum(np.abs(step[1:]), np.abs(step[:-1]))
    cramped = (turn > np.radians(_SHARPEST_TURN_DEG)) | (half_m * np.tan(turn / 2) > room_m)
    return np.concatenate([[False], cramped, [False]])
