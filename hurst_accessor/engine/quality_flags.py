"""Cheap checks for fill values, wild values, ties and differencing twice. They change no result."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.min_max import extent
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, reducing_helper, seldom_kernel

from .results import OK

FILL, DIFFERENCED_TWICE, TIES, RANDOM_WALK = 1, 2, 4, 8

# The von Neumann ratio, var(diff x) / var(x), is 2 for white noise, and 3 for its differences.
OVERDIFFERENCED_RATIO = 2.55
#: Steps that are more peaked than this may hide wild values. Normal ones have 3.
MIN_KURTOSIS = 8.0
_MIN_JUDGED_LENGTH = 50
_MAX_TIED = 0.2
_PROBES, _FEW = 8, 30
# One position in each 32nd of a series, unevenly spaced so that no period can slip between them.
_SAMPLED = (np.arange(32) + np.arange(32) ** 2 * np.sqrt(2) % 1) / 32
_HUGE = 1e19
_INTEGER_ENDS = (32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0)


class QualityFlags(NamedTuple):
    """For each series, its flags as the bits of one number, and how many values it has."""

    flags: Codes
    sizes: Ints
    #: Of the noise's steps: wild values raise it. 0 where it is not known.
    kurtosis: Floats

    @classmethod
    def blank(cls, count: int) -> "QualityFlags":
        return cls(np.zeros(count, np.int8), np.empty(count, np.int64), np.zeros(count))

    def of(self, first: int, last: int) -> "QualityFlags":
        return QualityFlags._make(field[first:last] for field in self)


@helper
def may_have_fill(x: Floats, low: float, high: float) -> bool:
    """A quick screen of a series of any stride, given its finite minimum and maximum."""
    if not low < high or len(x) < 2 * _PROBES:
        return False
    if is_fill_code(low) or is_fill_code(high):
        return True
    return _far_apart(x, low, high, _PROBES) and _far_apart(x, low, high, 8 * _PROBES)


def confirm_fills(values: Floats, starts: Ints, stops: Ints, flags: Codes) -> None:
    """Clear the flag of each suspect that has no fill value after all."""
    if len(suspects := np.flatnonzero(flags)):
        flags[suspects] = FILL * np.isfinite(fill_values(values, starts[suspects], stops[suspects]))


@helper
def is_fill_code(value: float) -> bool:
    """Whether files use this for missing data: a row of nines, or the end of an integer type."""
    size = abs(value)
    if not 9.9 < size < 5e9:
        return False
    if value == 255 or size in _INTEGER_ENDS:
        return True
    power = 10.0
    while power < size:
        power *= 10
    for last_digit in (1.0, 0.1, 0.01, 0.001):
        nines = power - last_digit
        if size < power and (abs(size - nines) < 1e-13 * size or size == np.float32(nines)):
            return True
    return False


def fill_codes_among(values: Floats) -> Floats:
    """The distinct values that files use for missing data."""
    return np.unique(values[_are_codes(values)])


@kernel
def _are_codes(values: Floats) -> Bools:
    result = np.empty(len(values), np.bool_)
    for t in range(len(values)):
        result[t] = is_fill_code(values[t]) or abs(values[t]) >= _HUGE
    return result


@helper
def _far_apart(x: Floats, low: float, high: float, probes: int) -> bool:
    """Whether the extremes lie far outside a few values from between them."""
    least, limit, step = high, low, len(x) // probes + (len(x) < probes)
    for t in range(0, len(x), step):
        value = x[t]
        if low < value < high:
            least, limit = value if value < least else least, value if value > limit else limit
    return high - low > 4 * (limit - least)


@helper
def _fill_value(x: Floats, low: float, high: float, present: int) -> float:
    second, second_last, inside = extent(x, low, high)
    if inside == 0:  # two values in all, as a switch has
        return np.nan
    lows = highs = 0
    for t in range(len(x)):
        lows += x[t] == low
        highs += x[t] == high
    if low < 0 <= second and is_fill_code(low) and second_last > second:
        return low  # below every real flow, however large the floods
    # Where a series is nearly always at a limit, as when it is empty, full or frozen, its few other
    # values say nothing of its range.
    resting = max(lows, highs, lows * (low == 0) + highs * (high in (0.0, 1.0, 100.0)))
    coded = is_fill_code(low) or is_fill_code(high) or max(-low, high) >= _HUGE
    if inside < _FEW and 2 * resting > present and not coded:
        return np.nan
    # Both ends may be fills, and then neither counts towards the range of the rest.
    inner = second_last - second
    high_is_fill = inner > 0 and _stands_apart(high, highs, present, high - second_last, inner)
    top = second_last if high_is_fill else high
    if _stands_apart(low, lows, present, second - low, top - second):
        return low
    if _stands_apart(high, highs, present, high - second_last, second_last - low):
        return high
    return np.nan


@helper
def _stands_apart(value: float, copies: int, present: int, gap: float, rest: float) -> bool:
    if is_fill_code(value):
        return gap > 0.5 * rest
    # A value that much of the series has may be real, as the zeros of a desert gauge are.
    return gap > rest * (1e6 if 10 * copies > 3 * present else 3 if copies > 1 else 100)


@seldom_kernel
def fill_values(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """For each range, the value that stands for missing data; NaN if there is none."""
    result = np.empty(len(starts))
    for i in range(len(result)):
        x = values[starts[i] : stops[i]]
        low, high, present = extent(x, -np.inf, np.inf)
        suspect = present >= 2 * _PROBES and may_have_fill(x, low, high)
        result[i] = _fill_value(x, low, high, present) if suspect else np.nan
    return result


@kernel
def flag_differenced_twice(
    levels: Floats, starts: Ints, sizes: Ints, ratios: Floats, inverse_std: Floats, flags: Codes
) -> None:
    """The differences are strongly anticorrelated, and the levels vary too little for a walk."""
    for i in range(len(starts)):
        if ratios[i] > OVERDIFFERENCED_RATIO and sizes[i] >= _MIN_JUDGED_LENGTH:
            of_levels = 1 / _variance(levels[starts[i] : starts[i] + sizes[i]], inverse_std[i])
            # Even a walk with H = 0.1 stays below this.
            if of_levels > 4.2 / sizes[i] ** 0.2:
                flags[i] |= DIFFERENCED_TWICE


@reducing_helper
def _variance(x: Floats, inv_std: float) -> float:
    total = squares = 0.0
    for t in range(len(x)):
        deviation = (x[t] - x[0]) * inv_std
        total += deviation
        squares += deviation * deviation
    return (squares - total * total / len(x)) / len(x)


@kernel
def flag_ties(
    noise: Floats, starts: Ints, lengths: Ints, inverse_std: Floats, flags: Codes
) -> None:
    for i in range(len(starts)):
        x = noise[starts[i] : starts[i] + lengths[i]]
        if inverse_std[i] > 0 and _sample_has_tie(x):
            flags[i] |= TIES * (_tied_share(x) > _MAX_TIED)


@helper
def _sample_has_tie(x: Floats) -> bool:
    """Looks at a few neighbouring pairs, which spares most series the full count."""
    seen = False
    for share in _SAMPLED:
        t = int(share * (len(x) - 1))
        seen |= x[unsigned(t)] == x[unsigned(t + 1)]
    return seen


@helper
def _tied_share(x: Floats) -> float:
    """The share of values that equal the one before."""
    tied, later = 0, x[1:]
    for t in range(len(later)):
        tied += later[t] == x[t]
    return tied / len(later)


@kernel
def measure_kurtosis(
    noise: Floats, starts: Ints, lengths: Ints, status: Codes, out: Floats
) -> None:
    for i in range(len(starts)):
        if status[i] == OK and lengths[i] > 1:
            x = noise[starts[i] : starts[i] + lengths[i]]
            out[i] = kurtosis_of(*_step_powers(x), len(x) - 1)


@reducing_helper
def _step_powers(x: Floats) -> tuple[float, float]:
    squares = fourths = 0.0
    later = x[1:]
    for t in range(len(later)):
        square = (later[t] - x[t]) ** 2
        squares += square
        fourths += square * square
    return squares, fourths


@helper
def kurtosis_of(squares: float, fourths: float, n: int) -> float:
    """Infinite where the sums are too large or too small to tell, so that no series is missed."""
    if squares == 0:
        return 0.0
    return n * fourths / (squares * squares) if 1e-140 < squares < 1e140 else np.inf
