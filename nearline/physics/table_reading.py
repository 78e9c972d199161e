"""Reading a kernel's table, many points at a time.

For each resistivity level and each distance, a table holds the real and imaginary parts in three soils. It is
cubic in the logarithm of the distance, and linear between levels.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from nearline.arrays import Floats1, Floats2, Floats3
from nearline.compiled import compiled_lean
from nearline.physics.earth_return import LOG_STEP

LOG_DISTANCE_0 = -94 * LOG_STEP
PARTS = 6

# A term is value·f + first·2f′ + second·4f″, where f is the table at a level and a squared distance, and the
# derivatives are by that square. Its target is the number of the sum that it joins.
SQUARED, VALUE, FIRST, SECOND, LEVEL, TARGET, _START, FIELDS = range(8)

_MANTISSA_BITS, _ROOT_HALF_BITS = 52, int(np.sqrt(0.5).view(np.int64))
_LOG_ROOT_2 = math.log(2) / 2


@compiled_lean
def add_terms(table: Floats3, terms: Floats2, count: int, sums: Floats1) -> None:
    """Add each of the first terms to the six parts of its sum. Terms are columns, and are overwritten."""
    level_count, distance_count, _ = table.shape
    a, b, c, d, levels, starts = (
        terms[SQUARED], terms[VALUE], terms[FIRST], terms[SECOND], terms[LEVEL], terms[_START],
    )  # fmt: skip
    # This loop calls nothing, not even for its logarithm, so that the processor takes several terms at once.
    for n in range(count):
        squared, value = a[n], b[n]
        bits = np.float64(squared).view(np.int64)
        exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
        u = (mantissa - 1) / (mantissa + 1)
        v = u * u
        log_distance = exponent * _LOG_ROOT_2 + u * (1 + v * (1 / 3 + v * (1 / 5 + v * (1 / 7 + v / 9))))
        place = min((log_distance - LOG_DISTANCE_0) / LOG_STEP, distance_count - 3.0)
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
        starts[n] = (row * distance_count + column - 1) * PARTS
    for n in range(count):
        target, start, weights = int(terms[TARGET, n]) * PARTS, int(starts[n]), (a[n], b[n], c[n], d[n])
        _add_blend(sums, table, target, start, start + distance_count * PARTS, weights, levels[n])


@intrinsic
def _add_blend(_: Any, sums: Any, table: Any, target: Any, low: Any, high: Any, weights: Any, up: Any) -> Any:
    """Add Σ weight · (low + up · (high − low)), over the columns from those two places on, to the target.

    Each step takes all six parts at once, which numba does not do by itself.
    """

    def build(context: Any, code: Any, signature: Any, arguments: Any) -> None:
        parts, lane = ir.VectorType(ir.DoubleType(), PARTS), ir.IntType(32)
        sums, table = (context.make_array(signature.args[k])(context, code, arguments[k]) for k in range(2))
        target, low, high, weights, up = arguments[2:]

        def address(array: Any, start: Any, column: int) -> Any:
            place = code.add(start, start.type(column * PARTS))
            return code.bitcast(code.gep(array.data, [place]), parts.as_pointer())

        def add_product(total: Any, number: Any, vector: Any) -> Any:
            first = code.insert_element(parts(None), number, lane(0))
            every = code.shuffle_vector(first, first, ir.VectorType(lane, PARTS)(None))
            return code.fadd(total, code.fmul(every, vector, flags=["contract"]), flags=["contract"])

        below = above = parts([-0.0] * PARTS)
        for column in range(4):
            weight = code.extract_value(weights, column)
            below = add_product(below, weight, code.load(address(table, low, column), align=8))
            above = add_product(above, weight, code.load(address(table, high, column), align=8))
        blend, total = add_product(below, up, code.fsub(above, below)), address(sums, target, 0)
        code.store(code.fadd(code.load(total, align=8), blend), total, align=8)

    return types.void(sums, table, target, low, high, weights, up), build
