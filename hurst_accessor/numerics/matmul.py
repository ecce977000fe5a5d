"""A matrix product without BLAS, which would start threads inside our pool and dask's tasks.

Each sum runs in one fixed order, so a row's result does not depend on the rows beside it.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.runtime.jit import kernel

from .simd import PANEL_COLUMNS, aligned, multiply_panel
from .types import Floats

_ROWS, _COLUMNS = 4, PANEL_COLUMNS
_PANELS_IN_CACHE = 16


class PackedMatrix(NamedTuple):
    """A right-hand matrix, a few columns at a time, so that a product reads it straight through."""

    values: Floats
    columns: int

    @classmethod
    def of(cls, matrix: Floats) -> "PackedMatrix":
        # The last panel steps back to be whole, and a narrow matrix repeats its last column.
        columns = matrix.shape[1]
        firsts = np.minimum(np.arange(0, columns, _COLUMNS), max(columns - _COLUMNS, 0))
        index = np.minimum(firsts[:, None] + np.arange(_COLUMNS), columns - 1)
        values = aligned(len(index), len(matrix), _COLUMNS)
        values[:] = matrix[:, index].transpose(1, 0, 2)
        return cls(values, columns)


def matmul(left: Floats, right: PackedMatrix) -> Floats:
    """`left @ right`."""
    out = aligned(len(left), max(right.columns, _COLUMNS))
    _multiply(np.ascontiguousarray(left), right.values, out)
    return out[:, : right.columns]


@kernel
def _multiply(left: Floats, panels: Floats, out: Floats) -> None:
    last = len(left) - 1
    for first in range(0, len(panels), _PANELS_IN_CACHE):
        for row in range(0, len(left), _ROWS):
            rows = (row, min(row + 1, last), min(row + 2, last), min(row + 3, last))
            for p in range(first, min(first + _PANELS_IN_CACHE, len(panels))):
                multiply_panel(
                    left, panels[p], out, rows, min(p * _COLUMNS, out.shape[1] - _COLUMNS)
                )
