"""A coupling table read between its edges, without losing the kink opposite the fault.

The wire's voltage peaks in that kink. Spreading each cell evenly would round it off, so where the lines are
close a cell's coupling is taken to lie along the diagonal on which they face each other.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nearline.arrays import Complexes2, Floats1, Floats2, Singles2
from nearline.compiled import compiled, inner
from nearline.physics.constants import Array, ComplexArray
from nearline.physics.coupling import Coupling

# A peak of a row is sought this many cells to either side of its top.
_PEAK_CELLS = 8
_TINY_OHM = 1e-30


@dataclass(frozen=True, eq=False)
class Kinked:
    table: Coupling

    def gathered(self, power_m: Array, telecom_edges_m: Array) -> np.ndarray:
        """As `Coupling.gathered`, in single precision."""
        table = self.table
        rows = np.interp(power_m, table.power_edges_m, np.arange(len(table.power_edges_m)))
        columns = np.interp(telecom_edges_m, table.telecom_edges_m, np.arange(len(table.telecom_edges_m)))
        found = np.empty((len(rows), len(columns) - 1), np.complex64)
        scratch = np.empty(table.ohms.shape[1]), np.empty((table.ohms.shape[1], 5))
        _gathered(*self._sums, *self._sharpness, rows, columns, *scratch, found.view(np.float32))
        return found

    @cached_property
    def _sums(self) -> tuple[ComplexArray, ComplexArray]:
        """The table, and the sum of its rows up to each edge."""
        ohms = np.require(self.table.ohms, complex, ["C", "W"])
        sums = np.zeros((len(ohms) + 1, ohms.shape[1]), complex)
        np.cumsum(ohms, axis=0, out=sums[1:])
        return ohms, sums

    @cached_property
    def _sharpness(self) -> tuple[Array, Array]:
        """Of each row and each column: the share of it in two neighbouring cells. The hand method's is 1."""
        rows, columns = self.table.ohms.shape
        if not np.iscomplexobj(self.table.ohms):
            return np.ones(rows), np.ones(columns)
        sizes = np.abs(self.table.ohms)
        return _held_in_two(sizes), _held_in_two(sizes.T)


def _held_in_two(sizes: Array) -> Array:
    """Of a row with several peaks, such as that of a wire that doubles back, the highest peak counts."""
    cells = sizes.argmax(axis=1)[:, None] + np.arange(-_PEAK_CELLS, _PEAK_CELLS + 1)
    count = sizes.shape[1]
    peak = sizes[np.arange(len(sizes))[:, None], cells % count] * ((cells >= 0) & (cells < count))
    two = peak[:, _PEAK_CELLS] + np.maximum(peak[:, _PEAK_CELLS - 1], peak[:, _PEAK_CELLS + 1])
    return two / np.maximum(peak.sum(axis=1, dtype=float), _TINY_OHM)


@compiled
def _gathered(
    ohms: Complexes2,
    sums: Complexes2,
    row_sharpness: Floats1,
    column_sharpness: Floats1,
    rows: Floats1,
    columns: Floats1,
    shares: Floats1,
    cells: Floats2,
    found: Singles2,
) -> None:
    """`rows` and `columns` are places among the table's edges. `found` has real and imaginary parts in turn.

    For one fault, `cells` holds each column's ohms with the line before it, the sum of those in the earlier
    columns, and the share of the column that faces that line.
    """
    last, count = len(ohms), len(shares)
    for n in range(len(rows)):
        i = max(math.ceil(rows[n]) - 1, 0)
        _in_turn(ohms, i, rows[n] - i, row_sharpness[i], shares)
        real = imag = 0.0
        for j in range(count):
            whole = sums[last, j]
            passed_real = sums[i, j].real + shares[j] * ohms[i, j].real
            passed_imag = sums[i, j].imag + shares[j] * ohms[i, j].imag
            square = whole.real * whole.real + whole.imag * whole.imag + _TINY_OHM
            cells[j, 0], cells[j, 1], cells[j, 2], cells[j, 3] = passed_real, passed_imag, real, imag
            cells[j, 4] = min(max((passed_real * whole.real + passed_imag * whole.imag) / square, 0.0), 1.0)
            real, imag = real + passed_real, imag + passed_imag
        for k in range(len(columns)):
            j = min(int(columns[k]), count - 1)
            along, faced, whole = columns[k] - j, cells[j, 4], sums[last, j]
            # The power line before the fault faces a column's first part, or its last if they are opposed.
            if whole.real + whole.imag >= 0:
                kink = column_sharpness[j] * (min(faced, along) - faced * along)
            else:
                kink = column_sharpness[j] * (faced * (1 - along) - min(faced, 1 - along))
            next_real = cells[j, 2] + along * cells[j, 0] + kink * whole.real
            next_imag = cells[j, 3] + along * cells[j, 1] + kink * whole.imag
            if k:
                found[n, 2 * k - 2], found[n, 2 * k - 1] = next_real - real, next_imag - imag
            real, imag = next_real, next_imag


@inner
def _in_turn(ohms: Complexes2, i: int, down: float, sharpness: float, shares: Floats1) -> None:
    """The share of each cell of row i that lies before a fault this far down its power stretch.

    The fault passes neighbouring cells of one sign one after another, and separate runs of them at once.
    """
    start, total, is_forward = 0, 0.0, True
    for end in range(len(shares) + 1):
        ohm = ohms[i, end] if end < len(shares) else 0j
        size, is_next_forward = math.fabs(ohm.real) + math.fabs(ohm.imag), ohm.real + ohm.imag >= 0
        if size == 0 or total == 0 or is_next_forward != is_forward:
            left = down * total
            for step in range(end - start):
                j = start + step if is_forward else end - 1 - step
                own = math.fabs(ohms[i, j].real) + math.fabs(ohms[i, j].imag)
                shares[j] = down + sharpness * (min(max(left / (own + _TINY_OHM), 0.0), 1.0) - down)
                left -= own
            start, total, is_forward = end, 0.0, is_next_forward
        total += size
