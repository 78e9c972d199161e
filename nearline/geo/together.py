"""Routes that run side by side."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nearline.geo.frames import geocentric
from nearline.geo.routes import Route

_STEP_M = 200.0
_ALONGSIDE_COSINE = math.cos(math.radians(20))
# Two routes run together if they do so for this long, or for this share of the shorter one.
_LEAST_RUN_M, _LEAST_RUN_SHARE = 1500.0, 0.3


@dataclass(frozen=True)
class Together:
    first: int
    second: int
    # The distance between them where they are closest, their ends aside.
    spacing_m: float


def running_together(routes: Sequence[Route], reach_m: float) -> list[Together]:
    if len(routes) < 2:
        return []
    marks = [np.linspace(0, route.length_m, math.ceil(route.length_m / _STEP_M) + 1) for route in routes]
    corners = [geocentric(route.near(at_m)) for route, at_m in zip(routes, marks, strict=True)]
    owner = np.repeat(np.arange(len(routes)), [len(points) - 1 for points in corners])
    middles = np.vstack([(points[1:] + points[:-1]) / 2 for points in corners])
    steps = np.vstack([np.diff(points, axis=0) for points in corners])
    length_m = np.maximum(np.linalg.norm(steps, axis=1), 1e-9)
    heading = steps / length_m[:, None]

    # Imported here, as most studies have no grid. It is several times as fast as `close_pairs` on so many.
    from scipy.spatial import KDTree

    a, b = KDTree(middles).query_pairs(math.hypot(reach_m, _STEP_M / 2), output_type="ndarray").T
    a, b = a[owner[a] != owner[b]], b[owner[a] != owner[b]]
    apart = middles[a] - middles[b]
    along_m = (apart * heading[b]).sum(axis=1)
    across_m = np.linalg.norm(apart - along_m[:, None] * heading[b], axis=1)
    is_parallel = np.abs((heading[a] * heading[b]).sum(axis=1)) > _ALONGSIDE_COSINE
    facing = is_parallel & (np.abs(along_m) <= length_m[b] / 2) & (across_m <= reach_m)
    a, b, across_m = a[facing], b[facing], across_m[facing]

    found, pair = [], owner[a] * len(routes) + owner[b]
    order = np.argsort(pair, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(pair[order])) + 1) if len(pair) else ():
        first, second = int(owner[a[rows[0]]]), int(owner[b[rows[0]]])
        shorter_m = min(routes[first].length_m, routes[second].length_m)
        if length_m[a[rows]].sum() >= min(_LEAST_RUN_M, _LEAST_RUN_SHARE * shorter_m):
            found.append(Together(first, second, float(np.quantile(across_m[rows], 0.25))))
    return found
