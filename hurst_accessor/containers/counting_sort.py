"""Bring the rows of each group of a long table together."""

import numpy as np

from hurst_accessor.numerics.types import Ints
from hurst_accessor.runtime.jit import kernel


@kernel
def sort_by_code(codes: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable order by code that leaves out negative codes, and where each code starts in it."""
    offsets = np.zeros(count + 1, np.int64)
    for code in codes:
        if code >= 0:
            offsets[code + 1] += 1
    for code in range(count):
        offsets[code + 1] += offsets[code]
    order, cursors = np.empty(offsets[count], np.int64), offsets.copy()
    for row in range(len(codes)):
        if codes[row] >= 0:
            order[cursors[codes[row]]] = row
            cursors[codes[row]] += 1
    return order, offsets
