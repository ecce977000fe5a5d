"""How the spread of a record varies with the season, and from its early part to its late one."""

import numpy as np

from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

# The future has the spread of the last of so many parts of the record.
_PARTS = 3


def by_season(rows: Floats, seasons: Ints, observed: Ints) -> Floats:
    """The variance at each step after `rows`, over the usual.

    `seasons` has the axes cycle, series and step, and one entry may serve all the series.
    """
    n = rows.shape[1]
    factors = np.ones((len(rows), seasons.shape[2] - n))
    for codes in seasons if seasons.any() else ():
        factors *= np.take_along_axis(_relative_variances(rows, codes, observed), codes[:, n:], 1)
    return factors


def of_late(rows: Floats, observed: Ints) -> Floats:
    """A column with the variance of the last part of each row, over the usual."""
    parts = np.zeros((1, rows.shape[1]), np.int64)
    parts[0, observed] = np.arange(len(observed)) * _PARTS // len(observed)
    return _relative_variances(rows, parts, observed)[:, -1:]


def _relative_variances(rows: Floats, codes: Ints, observed: Ints) -> Floats:
    """That of each code over that of all, shrunk by as much as chance explains their spread."""
    n, sums = len(observed), np.zeros((3, len(rows), codes.max() + 1))
    _add_up_powers(np.ascontiguousarray(rows), np.ascontiguousarray(codes), observed, sums)
    members, usual = sums[0], sums[1].sum(axis=1, keepdims=True) / n + 1e-300
    excess = sums[1] / usual / np.maximum(members, 1) - (members > 0)
    between = (members * excess**2).sum(axis=1, keepdims=True)
    within = (sums[2].sum(axis=1, keepdims=True) / usual**2 - n - between) / n
    by_chance = within * ((members > 0).sum(axis=1, keepdims=True) - 1)
    return np.asarray(1 + excess * np.clip(1 - by_chance / (between + 1e-300), 0, 1))


@kernel
def _add_up_powers(rows: Floats, codes: Ints, observed: Ints, out: Floats) -> None:
    """For each code: the number of values, and the sums of their squares and fourth powers. Each
    row is first divided by its largest size, so that no unit can overflow.
    """
    for i in range(len(rows)):
        row, own, largest = rows[i], codes[min(i, len(codes) - 1)], 1e-300
        for k in range(len(observed)):
            largest = max(largest, abs(row[unsigned(observed[k])]))
        for k in range(len(observed)):
            t = unsigned(observed[k])
            code, square = unsigned(own[t]), (row[t] * (1 / largest)) ** 2
            out[0, i, code] += 1
            out[1, i, code] += square
            out[2, i, code] += square * square
