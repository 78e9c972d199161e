"""Telecom lines projected on power lines' axes (Rules 1-20), span by span.

Each straight span of the power line takes every part of the telecom line that lies square to it, on either
side. So each metre of the power line counts once for each time the telecom line passes it. Inside a bend
nothing is skipped, both arms of a hairpin count, and the sum is continuous as either route moves.
"""

import numpy as np

from nearline.arrays import Flags1, Floats1, Floats2, Indices, Ints1, Ints2
from nearline.compiled import compiled
from nearline.geo.bundles import Bundle
from nearline.geo.frames import Array
from nearline.geo.nearest import BULGE, root_block, whole_block
from nearline.vertices import CHAINAGE, X, Y

# A further column of a line's rows: the zone of the segment that starts there.
ZONE = 4

# A piece is straight on both lines and runs forward along the telecom line. It has its chainages on each line
# and its offset to the right of the axis at each end; its pair, its span, and both its zones; whether it ends
# inside its span; and its places along its run, in which a square crossing takes a metre.
POWER_FROM, POWER_TO, TELECOM_FROM, TELECOM_TO, OFFSET_FROM, OFFSET_TO = range(6)
PAIR, _SPAN, _ZONES, _ENDS_INSIDE, RUN_FROM, RUN_TO, _SIZE = range(6, 13)

_SQUARE = 1e-4  # the cosine below which two lines are taken as square to each other
_SHORTEST_M, _SAME_PLACE_M = 1e-6, 1e-5
# A run breaks where the offset jumps by this share of the width.
_JUMP_SHARE = 0.1
_MOST_ZONES = 2.0**26
_USUAL_PIECES = 1000


def project(power: Bundle, telecom: Bundle, rise_m: Array) -> tuple[Array, Indices]:
    """The pieces of every pair, in unbroken runs; and where each run starts, and the last one ends.

    A run breaks where the line turns back, the width jumps, or either line enters another zone.
    """
    room, count = 0, _USUAL_PIECES * len(rise_m)
    while count > room:
        room, pieces = count, np.empty((count + 1, _SIZE))
        count = _project(*power, *telecom, pieces)
    following, is_followed, order = np.full(count, -1), np.zeros(count, bool), np.empty(count, np.int64)
    count = _chain(pieces[:count], rise_m, following, is_followed, order)
    pieces = pieces.take(order[:count], axis=0)
    return pieces, np.append(np.flatnonzero(pieces[:, RUN_FROM] == 0), count)


@compiled
def _project(rows: Floats2, ranges: Ints2, other_rows: Floats2, other_ranges: Ints2, pieces: Floats2) -> int:
    """It gives the number of pieces, even if they do not fit. They come in the order of the spans."""
    count = 0
    for pair in range(len(ranges)):
        telecom = other_rows[other_ranges[pair, 0] : other_ranges[pair, 1]]
        last, root = len(telecom) - 1, root_block(telecom)
        for span in range(ranges[pair, 0], ranges[pair, 1] - 1):
            start, end = rows[span], rows[span + 1]
            x, y, from_m = start[X], start[Y], start[CHAINAGE]
            dx, dy, span_m = end[X] - x, end[Y] - y, end[CHAINAGE] - from_m
            length = np.sqrt(dx * dx + dy * dy)
            dx, dy, j, size = dx / length, dy / length, 0, root
            while j < last and length > 0:
                size = whole_block(j, last, size)
                a, b = telecom[j], telecom[min(j + size, last)]
                ax, ay, bx, by = a[X] - x, a[Y] - y, b[X] - x, b[Y] - y
                u0, u1 = ax * dx + ay * dy, bx * dx + by * dy
                bulge = telecom[j + size // 2, BULGE] if size > 1 else 0.0
                is_outside = max(u0, u1) + bulge < 0 or min(u0, u1) - bulge >= length
                if size > 1 and not is_outside:
                    size //= 2
                    continue
                j += size
                size = j & -j
                if is_outside:
                    continue
                y0, y1, segment_m = ax * dy - ay * dx, bx * dy - by * dx, b[CHAINAGE] - a[CHAINAGE]
                if abs(u1 - u0) > _SQUARE * segment_m:
                    v0, v1 = min(max(u0, 0.0), length), min(max(u1, 0.0), length)
                    f0, f1, counts = (v0 - u0) / (u1 - u0), (v1 - u0) / (u1 - u0), abs(v1 - v0) >= _SHORTEST_M
                else:
                    f0 = f1 = y0 / (y0 - y1)
                    v0 = v1 = u0 + f0 * (u1 - u0)
                    counts = (y0 < 0) != (y1 < 0) and 0 <= v0 < length
                found = (
                    from_m + v0 / length * span_m, from_m + v1 / length * span_m,
                    a[CHAINAGE] + f0 * segment_m, a[CHAINAGE] + f1 * segment_m,
                    y0 + f0 * (y1 - y0), y0 + f1 * (y1 - y0),
                    float(pair), float(span), start[ZONE] * _MOST_ZONES + a[ZONE],
                    1.0 if _SAME_PLACE_M < v1 < length - _SAME_PLACE_M else 0.0,
                )  # fmt: skip
                for k in range(RUN_FROM):
                    pieces[min(count, len(pieces) - 1), k] = found[k]
                count += counts
    return count


@compiled
def _chain(pieces: Floats2, rise_m: Floats1, following: Ints1, is_followed: Flags1, order: Ints1) -> int:
    """Link each piece to the next in its run, and put the runs in order."""
    count, low = len(pieces), 0
    for a in range(count):
        own = pieces[a]
        pair, span, rise = own[PAIR], own[_SPAN], rise_m[int(own[PAIR])]
        width = closest = np.sqrt(own[OFFSET_TO] ** 2 + rise * rise)
        while pieces[low, PAIR] < pair or pieces[low, _SPAN] < span - 1:
            low += 1
        # Inside a span, only the very next piece can follow.
        first, after = (a + 1, min(a + 2, count)) if own[_ENDS_INSIDE] else (low, count)
        for b in range(first, after):
            other = pieces[b]
            if other[PAIR] > pair or other[_SPAN] > span + 1:
                break
            gap = abs(other[TELECOM_FROM] - own[TELECOM_TO])
            if (
                (abs(other[POWER_FROM] - own[POWER_TO]) < _SAME_PLACE_M)
                & (gap < closest) & (b != a) & (not is_followed[b]) & (other[_ZONES] == own[_ZONES])
                & ((own[POWER_TO] - own[POWER_FROM]) * (other[POWER_TO] - other[POWER_FROM]) > 0)
                & (abs(other[OFFSET_FROM] - own[OFFSET_TO]) < _JUMP_SHARE * width)
            ):  # fmt: skip
                following[a], closest = b, gap
        if following[a] >= 0:
            is_followed[following[a]] = True
    done = 0
    for a in range(count):
        b, run_m = -1 if is_followed[a] else a, 0.0
        while b >= 0:
            own = pieces[b]
            size_m = abs(own[POWER_TO] - own[POWER_FROM])
            own[RUN_FROM] = run_m
            own[RUN_TO] = run_m = run_m + (size_m if size_m > 0 else 1.0)
            order[done], b, done = b, following[b], done + 1
    return done
