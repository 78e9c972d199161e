"""Rows of a sparse matrix. Taking a small dense block from scipy's own costs twenty times as much."""

from typing import NamedTuple

import numpy as np

from nearline.arrays import Complexes1, Complexes2, Indices, Ints1
from nearline.compiled import compiled
from nearline.physics.constants import ComplexArray


class SparseRows(NamedTuple):
    """Row k has the entries from `first[k]` up to `after[k]`."""

    first: Ints1
    after: Ints1
    column: Ints1
    value: Complexes1
    width: int

    def columns_of(self, rows: Indices) -> Indices:
        """Those of all their entries."""
        parts = (self.column[self.first[row] : self.after[row]] for row in rows.tolist())
        return np.concatenate([self.column[:0], *parts])

    def block(self, rows: Indices, columns: Indices | None = None) -> ComplexArray:
        """These rows at these distinct columns; by default, at all."""
        if columns is None:
            columns = np.arange(self.width)
        block = np.zeros((len(rows), len(columns)), dtype=complex)
        _fill(self, rows, columns, np.full(self.width, -1), block)
        return block


@compiled
def _fill(matrix: SparseRows, rows: Ints1, columns: Ints1, place: Ints1, block: Complexes2) -> None:
    for k in range(len(columns)):
        place[columns[k]] = k
    for k in range(len(rows)):
        for entry in range(matrix.first[rows[k]], matrix.after[rows[k]]):
            at = place[matrix.column[entry]]
            if at >= 0:
                block[k, at] = matrix.value[entry]
