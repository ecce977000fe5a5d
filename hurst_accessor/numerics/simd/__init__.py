"""Eight floats as one value, so that a kernel written for one series can take eight at once.

Arithmetic is the same in every lane as for a plain float, so no series affects another. The
compiler does not find this by itself: it would keep the running sums in memory. Here each
instruction is written in numpy, and `instructions.py` has it in LLVM.
"""

import importlib
import math
from typing import Any, cast

import numpy as np

from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.interpreter import spend
from hurst_accessor.runtime.linking import EXTENSIONS

LANES = 8
_WORTH_ALIGNING = 256
EXTENSIONS.append(lambda: importlib.import_module(f"{__package__}.instructions"))


class _Lanes(np.ndarray):
    """Like a float, it never changes in place."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__


def _lanes(values: Array) -> float:
    spend(4)
    return cast(float, values.astype(np.float64).view(_Lanes))


def aligned(*shape: int) -> Floats:
    """An empty array that starts a cache line, so that no vector is split between two."""
    size = math.prod(shape)
    if size < _WORTH_ALIGNING:
        return np.empty(shape)
    memory = np.empty(size + LANES)
    skipped = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skipped : skipped + size].reshape(shape)


def unsigned(index: float) -> int:
    """An index that is not negative, so that the compiler need not allow for one that is."""
    return int(index)


def load(tile: Floats, row: int) -> float:
    """A tile has a column for each of LANES series, or one axis for one. No bound is checked."""
    return cast(float, tile[row]) if tile.ndim == 1 else _lanes(tile[row])


def store(tile: Floats, row: int, value: float) -> None:
    tile[row] = value


def zeros_like(tile: Floats) -> float:
    return np.float64(0) if tile.ndim == 1 else _lanes(np.zeros(LANES))


def fma(a: float, b: float, total: float) -> float:
    return a * b + total


# The rest is for whole lanes only.


def select_less(a: float, b: float, then: float, otherwise: float) -> float:
    return _lanes(np.where(a < b, then, otherwise))


def load_run(x: Floats, first: int) -> float:
    """Neighbouring values of one contiguous series."""
    return _lanes(x[first : first + LANES])


def lane(value: float, number: int) -> float:
    return cast(float, cast(Floats, value)[number])


def sum_of_lanes(value: float) -> float:
    return float(np.asarray(value).sum())


def load_columns(rows: Array, first: int, step: int) -> float:
    """From floats that are neighbours in memory."""
    return _lanes(rows[first : first + LANES, step])


def store_columns(rows: Floats, first: int, step: int, value: float) -> None:
    rows[first : first + LANES, step] = value


def minimum(a: float, b: float) -> float:
    """Where either is NaN, this and `maximum` give the second."""
    return select_less(a, b, a, b)


def maximum(a: float, b: float) -> float:
    return select_less(b, a, a, b)


def sqrt(a: float) -> float:
    return cast(float, np.sqrt(a))


def abs(a: float) -> float:
    return cast(float, np.abs(a))


#: Four rows of this are twelve vectors of running sums, which fit in the registers. Where vectors
#: hold only four floats, it takes two passes.
PANEL_COLUMNS = 24


def multiply_panel(left: Floats, panel: Floats, out: Floats, rows: Any, column: int) -> None:
    """Four `rows` of a matrix product, from `column` on."""
    spend(8)
    out[rows, column : column + PANEL_COLUMNS] = np.einsum("ik,kj->ij", left[rows, :], panel)
