"""Kendall's S and Sen's slope: the signs and the median of the slopes between all pairs of values.

A short series has its slopes listed and sorted. For a long one, the number of slopes below any
value b is the number of inversions of x - b t, which a merge sort counts. So a search closes in on
the wanted rank, and only the few slopes in the last bracket are listed.
"""

import numpy as np

from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.threads import checkpoint

_MAX_LISTED_LENGTH = 200
# A bracket of this many slopes for each value is listed.
_LISTED_PER_VALUE = 2


class Pairs:
    """Series of one length, with times that never fall. Pairs at one time do not count."""

    def __init__(self, values: Floats, times: Floats) -> None:
        self.values, self._times, n = values, times, values.shape[1]
        if (times[:, 1:] == times[:, :-1]).any():
            self._by_time = np.take_along_axis(values, np.lexsort((values, times)), axis=1)
        else:
            self._by_time = values
        tied_terms = _ties(np.sort(values, axis=1))[1]
        same_time, time_terms = _ties(times)
        self._count = n * (n - 1) // 2 - same_time
        self._listed: Floats | None = None
        if n <= _MAX_LISTED_LENGTH:
            self._listed = np.empty((len(values), n * (n - 1) // 2))
            s = _list_slopes(values, times, self._listed)
            self._listed.sort(axis=1)
        else:
            s = _signs(self._by_time, times)
        untied = n * (n - 1) * (2 * n + 5) / 18
        self._deviation = np.sqrt(np.maximum(untied - tied_terms - time_terms, 1))
        #: S over its standard deviation for independent values, with the continuity correction.
        self.score: Floats = (s - np.sign(s)) / self._deviation
        #: The tau that a score of one stands for.
        self.tau_per_score: float = np.sqrt(untied) / (n * (n - 1) / 2)

    def median(self) -> Floats:
        middle = self._ranked(np.column_stack([(self._count - 1) // 2, self._count // 2]))
        return np.asarray(middle.mean(axis=1))

    def interval(self, score: Floats) -> tuple[Floats, Floats]:
        """The slopes that a test at this critical score does not reject (Sen 1968)."""
        reach = np.nan_to_num(score * self._deviation)
        ranks = np.rint(np.column_stack([self._count - reach - 2, self._count + reach]) / 2)
        low, high = self._ranked(np.clip(ranks, 0, self._count[:, None] - 1).astype(np.int64)).T
        return low, high

    def _ranked(self, ranks: Ints) -> Floats:
        """The slopes at two ranks of each series, from 0."""
        if self._listed is not None:
            return np.take_along_axis(self._listed, ranks, axis=1)
        out = np.empty(ranks.shape)
        for i in range(len(ranks)):
            checkpoint()
            _select(self._by_time[i], self._times[i], self._count[i], ranks[i], out[i])
        return out


@kernel
def _ties(rows: Floats) -> tuple[Ints, Floats]:
    """For sorted rows: the pairs that are tied, and what they take from the variance of S."""
    pairs, terms = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    for i in range(len(rows)):
        run = 1
        for t in range(1, rows.shape[1] + 1):
            if t < rows.shape[1] and rows[i, t] == rows[i, t - 1]:
                run += 1
            elif run > 1:
                pairs[i] += run * (run - 1) // 2
                terms[i] += run * (run - 1.0) * (2 * run + 5) / 18
                run = 1
    return pairs, terms


@kernel
def _list_slopes(values: Floats, times: Floats, out: Floats) -> Floats:
    """Fill in the slopes, with infinity for a pair at one time, and return S."""
    s, n = np.empty(len(values)), values.shape[1]
    for i in range(len(values)):
        x, t, row, first, total = values[i], times[i], out[i], 0, 0
        for lag in range(1, n):
            for k in range(unsigned(n - lag)):
                late = k + unsigned(lag)
                slope = (x[late] - x[k]) / (t[late] - t[k]) if t[late] > t[k] else np.inf
                row[unsigned(first) + k] = slope
            first += n - lag
        for k in range(len(row)):
            total += int(0 < row[k] < np.inf) - int(row[k] < 0)
        s[i] = total
    return s


@kernel
def _signs(values: Floats, times: Floats) -> Floats:
    """S, for values that rise wherever their times are the same."""
    s, n = np.empty(len(values)), values.shape[1]
    keys, order = np.empty((2, n)), np.empty((2, n), np.int64)
    for i in range(len(values)):
        below, at_most = _count_below(values[i], times[i], 0.0, keys, order)
        pairs, run = 0, 0
        for t in range(n):
            run = run + 1 if t and times[i, t] == times[i, t - 1] else 0
            pairs += t - run
        s[i] = pairs - at_most - below
    return s


@helper
def _count_below(x: Floats, t: Floats, slope: float, keys: Floats, order: Ints) -> tuple[int, int]:
    """How many slopes are less than this one, and how many are not greater.

    Afterwards the first rows of `keys` and `order` hold x - slope t, sorted, and its positions.
    """
    n, width, side, inversions = len(x), 1, 0, 0
    for k in range(n):
        keys[0, k], order[0, k] = x[k] - slope * t[k], k
    while width < n or side:  # a merge sort, which ends in the first row
        source, target, positions, moved = keys[side], keys[1 - side], order[side], order[1 - side]
        for first in range(0, n, 2 * width):
            left, middle, last = first, min(first + width, n), min(first + 2 * width, n)
            right = middle
            for k in range(first, last):
                a = unsigned(left if left < middle else first)
                b = unsigned(right if right < last else first)
                later = left == middle or (right < last and source[b] < source[a])
                taken = b if later else a
                target[unsigned(k)], moved[unsigned(k)] = source[taken], positions[taken]
                inversions += (middle - left) * later
                left, right = left + (not later), right + later
        width, side = 2 * width, 1 - side
    ties = run = at_one_time = 0
    for k in range(1, n):
        tied = keys[0, k] == keys[0, k - 1]
        run = run + 1 if tied else 0
        at_one_time = at_one_time + 1 if tied and t[order[0, k]] == t[order[0, k - 1]] else 0
        ties += run - at_one_time
    return inversions, inversions + ties


@kernel
def _select(x: Floats, t: Floats, count: int, ranks: Ints, out: Floats) -> None:
    """The slopes of these ranks, in memory that is proportional to the length."""
    n, shortest, least, greatest = len(x), np.inf, x[0], x[0]
    keys, order = np.empty((2, n)), np.empty((2, n), np.int64)
    listed = np.empty(2 * _LISTED_PER_VALUE * n)
    for k in range(1, n):
        least, greatest = min(least, x[k]), max(greatest, x[k])
        shortest = min(shortest, t[k] - t[k - 1]) if t[k] > t[k - 1] else shortest
    found = under = 0
    for which in range(len(ranks)):
        rank = ranks[which]
        if not under <= rank < under + found:
            bound = 2 * (greatest - least) / shortest
            low, high, under = _bracket(x, t, count, rank, bound, keys, order)
            found = 0 if low == high else _list_between(x, t, low, high, keys, order, listed)
            out[which] = (low + high) / 2
        if found:
            out[which] = _smallest(listed[:found], min(max(rank - under, 0), found - 1))


@helper
def _bracket(
    x: Floats, t: Floats, count: int, rank: int, bound: float, keys: Floats, order: Ints
) -> tuple[float, float, int]:
    """Two slopes with that rank and few others between them, and how many lie below the first."""
    low, high, under, over, point, stride = -bound, bound, 0, count, 0.0, 1.0
    for turn in range(300):
        below, at_most = _count_below(x, t, point, keys, order)
        if below <= rank < at_most:
            return point, point, below
        if below <= rank:
            low, under = point, below
        else:
            high, over = point, below
        if over - under <= _LISTED_PER_VALUE * len(x):
            break
        if high - low < 1e-14 * max(1.0, abs(point)):  # many pairs have this one slope
            return point, point, below
        if low == -bound or high == bound:
            point, stride = point + (stride if high == bound else -stride), 4 * stride
            point = point if low < point < high else (low + high) / 2
        elif turn % 4 == 3:
            point = (low + high) / 2
        else:
            # Aim a little past the rank, on the side that is further from it.
            aim = rank + len(x) / 2 * (1 if over - rank > rank - under else -1)
            point = low + (high - low) * min(max((aim - under) / (over - under), 1e-6), 1 - 1e-6)
    return low, high, under


@helper
def _list_between(
    x: Floats, t: Floats, low: float, high: float, keys: Floats, order: Ints, out: Floats
) -> int:
    """The pairs that change places between these two slopes, found by an insertion sort."""
    _count_below(x, t, low, keys, order)
    positions, found = order[0], 0
    for k in range(1, len(x)):
        moving, place = positions[k], k
        key = x[moving] - high * t[moving]
        while place and found < len(out):
            other = positions[place - 1]
            if not key < x[other] - high * t[other]:
                break
            out[found] = (x[moving] - x[other]) / (t[moving] - t[other])
            positions[place], place, found = other, place - 1, found + 1
        positions[place] = moving
    return found


@helper
def _smallest(values: Floats, rank: int) -> float:
    """Hoare's selection, which reorders the values."""
    first, last = 0, len(values) - 1
    while first < last:
        pivot, left, right = values[rank], first, last
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        first, last = left if right < rank else first, right if rank < left else last
    return float(values[rank])
