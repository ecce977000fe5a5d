"""A matrix product without BLAS, which would start threads inside our pool and dask's tasks.

Each sum runs in one fixed order, so a row's result does not depend on the rows beside it.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hurst_accessor.runtime.jit import helper, kernel

from .types import Floats

# Twelve vectors of running sums fit in the registers of any current processor.
_ROWS, _VECTORS, _LANES = 4, 3, 4
_COLUMNS = _VECTORS * _LANES
_PANELS_IN_CACHE = 32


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
        return cls(np.ascontiguousarray(matrix[:, index].transpose(1, 0, 2)), columns)

    @classmethod
    def empty(cls, rows: int, columns: int) -> "PackedMatrix":
        """For `pack_row` to fill, with at least a panel's width of columns."""
        return cls(np.empty((-(-columns // _COLUMNS), rows, _COLUMNS)), columns)

    @property
    def nbytes(self) -> int:
        return self.values.nbytes


@helper
def pack_row(row: Floats, index: int, panels: Floats) -> None:
    for p in range(len(panels)):
        first = np.uint64(min(p * _COLUMNS, len(row) - _COLUMNS))
        for k in range(np.uint64(_COLUMNS)):
            panels[p, index, k] = row[first + k]


def matmul(left: Floats, right: PackedMatrix) -> Floats:
    """`left @ right`."""
    out = np.empty((len(left), max(right.columns, _COLUMNS)))
    _multiply(np.ascontiguousarray(left), right.values, out)
    return out[:, : right.columns]


@kernel
def _multiply(left: Floats, panels: Floats, out: Floats) -> None:
    last = len(left) - 1
    for first in range(0, len(panels), _PANELS_IN_CACHE):
        for row in range(0, len(left), _ROWS):
            rows = (row, min(row + 1, last), min(row + 2, last), min(row + 3, last))
            for p in range(first, min(first + _PANELS_IN_CACHE, len(panels))):
                _tile(left, panels[p], out, rows, min(p * _COLUMNS, out.shape[1] - _COLUMNS))


def _tile_code(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> None:
    """One tile of the product, summed in registers: the compiler does not find this by itself."""
    left, right, out = (
        context.make_array(kind)(context, builder, value)
        for kind, value in zip(signature.args[:3], values, strict=False)
    )
    rows, column = cgutils.unpack_tuple(builder, values[3]), values[4]
    depth, width = (cgutils.unpack_tuple(builder, array.shape)[1] for array in (left, out))
    vector = ir.VectorType(ir.DoubleType(), _LANES)
    first_lane = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None)

    def lanes(array: Any, first: Any, part: int) -> Any:
        offset = builder.add(first, width.type(part * _LANES))
        return builder.bitcast(builder.gep(array.data, [offset]), vector.as_pointer())

    sums = [
        [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_VECTORS)] for _ in rows
    ]
    with cgutils.for_range(builder, depth) as loop:
        start = builder.mul(loop.index, width.type(_COLUMNS))
        parts = [builder.load(lanes(right, start, part), align=8) for part in range(_VECTORS)]
        for row, totals in zip(rows, sums, strict=True):
            offset = builder.add(builder.mul(row, depth), loop.index)
            one = builder.load(builder.gep(left.data, [offset]))
            factor = builder.insert_element(vector(None), one, ir.IntType(32)(0))
            factor = builder.shuffle_vector(factor, factor, first_lane)
            for part, total in zip(parts, totals, strict=True):
                term = builder.fmul(factor, part, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
    for row, totals in zip(rows, sums, strict=True):
        start = builder.add(builder.mul(row, width), column)
        for part, total in enumerate(totals):
            builder.store(builder.load(total), lanes(out, start, part), align=8)


def _tile_types(_: object, left: Any, right: Any, out: Any, rows: Any, column: Any) -> object:
    return types.void(left, right, out, rows, column), _tile_code


_tile: Callable[..., None] = cast(Any, intrinsic)(_tile_types)
