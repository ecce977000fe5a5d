"""How much of a series lies in a few extreme values, or in one repeated value."""

import numpy as np

from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import finite_reduction, kernel

_FEW = 5
# A repeated value this many times as far out as any other is a code, not a measurement.
_APART = 3


@kernel
def tied_shares(rows: Floats) -> Floats:
    """The share of the commonest value in each row, counted in a hash table."""
    count, n = rows.shape
    bits = int(np.log2(4 * n)) + 1
    out, values = np.empty(count), np.empty(1 << bits, np.uint64)
    counts = np.empty(1 << bits, np.int32)
    shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
    for i in range(count):
        counts[:], limit = 0, 0
        for value in rows[i].view(np.uint64):
            slot = (value ^ value >> np.uint64(32)) * np.uint64(0x9E3779B97F4A7C15) >> shift
            while counts[slot] and values[slot] != value:
                slot = (slot + np.uint64(1)) & mask
            values[slot] = value
            counts[slot] += 1
            limit = max(limit, counts[slot])
        out[i] = limit / n
    return out


@kernel
def outlier_shares(deviations: Floats, values: Floats) -> Floats:
    """The share of each row's squared deviations that its few largest hold.

    The copies of a value that stands far apart, as a fill value does, count as one.
    """
    count, n = deviations.shape
    out, largest = np.empty(count), np.empty(min(_FEW, max(1, n // 50)))
    for i in range(count):
        x, raw = deviations[i], values[i]
        largest[:] = 0.0
        for t in range(n):
            square, k = x[t] * x[t], 0
            if square > largest[0]:
                while k + 1 < len(largest) and square > largest[k + 1]:
                    largest[k] = largest[k + 1]
                    k += 1
                largest[k] = square
        out[i] = max(largest.sum(), _in_copies_apart(x, raw)) / dot(x, x)
    return out


@finite_reduction
def _in_copies_apart(deviations: Floats, values: Floats) -> float:
    """The squared deviations of the most extreme value's copies, if it stands far apart."""
    least = limit = values[0]
    for t in range(len(values)):
        least, limit = min(least, values[t]), max(limit, values[t])
    extreme, other = (limit, least) if limit > -least else (least, limit)
    reach = copies = 0.0
    for t in range(len(values)):
        is_copy = values[t] == extreme
        copies += deviations[t] ** 2 if is_copy else 0.0
        reach = max(reach, 0.0 if is_copy else abs(values[t] - other))
    return copies if 0 < (1 + _APART) * reach < abs(extreme - other) else 0.0
