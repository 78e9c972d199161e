"""A line as kernels take it: a row for each vertex, which begins with x, y and the chainage."""

from nearline.arrays import Floats2
from nearline.compiled import inner

X, Y, CHAINAGE = range(3)


@inner
def point_at(line: Floats2, chainage_m: float) -> tuple[int, float, float]:
    """The segment that holds a chainage, and the point there."""
    i, count = 0, len(line) - 1
    while count > 1:
        half = count // 2
        i, count = i + half * (line[i + half, CHAINAGE] <= chainage_m), count - half
    a, b = line[i], line[i + 1]
    share = (chainage_m - a[CHAINAGE]) / (b[CHAINAGE] - a[CHAINAGE])
    return i, a[X] + share * (b[X] - a[X]), a[Y] + share * (b[Y] - a[Y])
