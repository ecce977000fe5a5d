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
        columns = matrix.shape[1]
        if columns < _COLUMNS:  # a narrow matrix repeats its last column
            matrix = matrix[:, np.minimum(np.arange(_COLUMNS), columns - 1)]
        values, whole = aligned(-(-columns // _COLUMNS), len(matrix), _COLUMNS), columns // _COLUMNS
        panels = matrix[:, : whole * _COLUMNS].reshape(len(matrix), whole, _COLUMNS)
        # The last panel steps back to be whole.
        values[:whole], values[-1:] = panels.swapaxes(0, 1), matrix[:, -_COLUMNS:]
        return cls(values, columns)

    def unpacked(self) -> Floats:
        rest = (self.columns - 1) % _COLUMNS + 1
        last = self.values[-1, :, -rest:] if len(self.values) > 1 else self.values[0, :, :rest]
        return np.hstack([*self.values[:-1], last])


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
