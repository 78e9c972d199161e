"""Reading a kernel's table, many points at a time.

For each resistivity level and each distance, a table holds a value in each of three soils. It is cubic in
the logarithm of the distance, and linear between levels.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nearline.arrays import Complexes3, Floats1, Floats2
from nearline.compiled import compiled
from nearline.physics.earth_return import LOG_STEP

LOG_DISTANCE_0 = -94 * LOG_STEP
SOILS = 3
PARTS = 2 * SOILS  # of a sum: real and imaginary in each soil

# A term is value·f + first·2f′ + second·4f″, where f is the table at a level and a squared distance, and the
# derivatives are by that square. Its target is the number of the sum that it joins.
SQUARED, VALUE, FIRST, SECOND, LEVEL, TARGET, _START, FIELDS = range(8)

_MANTISSA_BITS, _ROOT_HALF_BITS = 52, int(np.sqrt(0.5).view(np.int64))
_LOG_ROOT_2 = math.log(2) / 2


@compiled
def add_terms(table: Complexes3, terms: Floats2, first: int, after: int, sums: Floats1) -> None:
    """Add each of a range of terms to its sum in each soil. Terms are columns, and are overwritten."""
    level_count, distance_count, _ = table.shape
    a, b, c, d, levels, starts = (
        terms[SQUARED], terms[VALUE], terms[FIRST], terms[SECOND], terms[LEVEL], terms[_START],
    )  # fmt: skip
    chosen = range(np.uint64(first), np.uint64(after))
    # This loop calls nothing, not even for its logarithm, so that the processor takes several terms at once.
    for n in chosen:
        squared, value = a[n], b[n]
        bits = np.float64(squared).view(np.int64)
        exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
        u = (mantissa - 1) / (mantissa + 1)
        v = u * u
        log_distance = exponent * _LOG_ROOT_2 + u * (1 + v * (1 / 3 + v * (1 / 5 + v * (1 / 7 + v / 9))))
        place = min((log_distance - LOG_DISTANCE_0) / LOG_STEP, distance_count - 4.0)
        column, row = max(int(place), 1), min(max(int(levels[n]), 0), level_count - 2)
        # The factors of the derivatives by t, which runs from one column to the next.
        t, inverse = place - column, 1 / (squared * LOG_STEP)
        curvature = d[n] * inverse * inverse
        slope = c[n] * inverse - 2 * LOG_STEP * curvature
        # What the term makes of t, t² and t³; and so the weights of four columns.
        linear = value * t + slope
        square = (linear + slope) * t + 2 * curvature
        cube = (square + slope * t + 4 * curvature) * t
        a[n], b[n] = (3 * square - cube - 2 * linear) / 6, (cube - linear) / 2 - square + value
        c[n], d[n] = (square - cube) / 2 + linear, (cube - linear) / 6
        levels[n] -= row
        starts[n] = (row * distance_count + column - 1) * SOILS
    for n in chosen:
        target, start, weights = int(terms[TARGET, n]) * PARTS, int(starts[n]), (a[n], b[n], c[n], d[n])
        _add_blend(sums, table, target, start, start + distance_count * SOILS, weights, levels[n])


@intrinsic
def _add_blend(_: Any, sums: Any, table: Any, target: Any, low: Any, high: Any, weights: Any, up: Any) -> Any:
    """Add Σ weight · (low + up · (high − low)), over the columns from those two places on, to the target.

    Each step takes all three soils at once, which numba does not do by itself. It reads four complex numbers,
    as that is quicker than three, so the last column of a table is never used.
    """

    def build(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        real, lane = ir.DoubleType(), ir.IntType(32)
        wide, narrow = ir.VectorType(real, PARTS + 2), ir.VectorType(real, PARTS)
        sums, table = (context.make_array(signature.args[k])(context, code, arguments[k]) for k in range(2))
        target, low, high, weights, up = arguments[2:]

        def column(start: Any, number: int) -> Any:
            address = code.gep(table.data, [code.add(start, start.type(number * SOILS))])
            return code.load(code.bitcast(address, wide.as_pointer()), align=8)

        def lanes(vector: Any, chosen: list[int]) -> Any:
            return code.shuffle_vector(vector, vector, ir.VectorType(lane, len(chosen))(chosen))

        def add_product(total: Any, number: Any, vector: Any) -> Any:
            every = lanes(code.insert_element(wide(None), number, lane(0)), [0] * wide.count)
            return code.fadd(total, code.fmul(every, vector, flags=["contract"]), flags=["contract"])

        below = above = wide([-0.0] * wide.count)
        for number in range(4):
            weight = code.extract_value(weights, number)
            below = add_product(below, weight, column(low, number))
            above = add_product(above, weight, column(high, number))
        blend = lanes(add_product(below, up, code.fsub(above, below)), list(range(narrow.count)))
        total = code.bitcast(code.gep(sums.data, [target]), narrow.as_pointer())
        code.store(code.fadd(code.load(total, align=8), blend), total, align=8)

    return types.void(sums, table, target, low, high, weights, up), build
