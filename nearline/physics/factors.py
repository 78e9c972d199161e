"""Columns of the inverse of a sparse symmetric matrix."""

from typing import Any

import numpy as np

from nearline.arrays import Complexes2, Indices, Ints1
from nearline.compiled import compiled
from nearline.physics.constants import ComplexArray
from nearline.physics.sparse_rows import SparseRows

# Ordered and pivoted for a symmetric matrix, the factors of a meshed grid are a third of the size.
_AS_SYMMETRIC = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3, "options": {"SymmetricMode": True}}
# A millionth of the least response that a grid keeps.
_NOTHING = 1e-16


class Factors:
    """scipy factorises. Its own solver takes one column at a time, and never skips the far parts."""

    def __init__(self, rows: Indices, columns: Indices, values: ComplexArray) -> None:
        # Imported here, as most studies have no grid.
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        found = splu(csc_array((values, (rows, columns)), dtype=complex), **_AS_SYMMETRIC)
        self.size: int = found.shape[0]
        self._row_at, self._column_at = found.perm_r.copy(), found.perm_c.copy()
        self._pivots = found.U.diagonal()
        self._lower, self._upper = _by_columns(found.L), _by_columns(found.U)
        self._upper.value[:] /= np.repeat(self._pivots, self._upper.after - self._upper.first)

    @property
    def order(self) -> Indices:
        """That in which the unknowns are eliminated. Those that follow one another in it lie close."""
        return np.argsort(self._column_at)

    def inverse(self, rows: Indices, columns: Indices) -> ComplexArray:
        """These rows and columns of it. Its cost follows the count of the columns."""
        work, order = np.zeros((self.size, len(columns)), dtype=complex), np.arange(self.size)
        work[self._row_at[columns], np.arange(len(columns))] = 1
        _eliminate(self._lower, order, work)
        _eliminate(self._upper, order[::-1].copy(), work)
        at = self._column_at[rows]
        return work[at] * (1 / self._pivots[at, None])


def _by_columns(matrix: Any) -> SparseRows:
    first = matrix.indptr.astype(np.int64)
    return SparseRows(
        first[:-1], first[1:], matrix.indices.astype(np.int64), matrix.data.copy(), len(first) - 1
    )


@compiled
def _eliminate(triangle: SparseRows, order: Ints1, work: Complexes2) -> None:
    """Solve in place. `triangle` is stored by columns, and has ones on its diagonal."""
    for column in order:
        known, size = work[column], 0.0
        for k in range(len(known)):
            size += abs(known[k].real) + abs(known[k].imag)
        if size < _NOTHING:
            continue
        for entry in range(triangle.first[column], triangle.after[column]):
            if triangle.column[entry] != column:
                row, factor = work[triangle.column[entry]], triangle.value[entry]
                for k in range(len(known)):
                    row[k] -= factor * known[k]
