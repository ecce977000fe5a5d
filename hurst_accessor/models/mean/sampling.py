"""The patterns in a series' gaps that could pass for a cycle or a trend."""

import numpy as np

from hurst_accessor.numerics.batch import rows_by_length
from hurst_accessor.numerics.types import Bools, Floats, Ints

# A record has at most a few long gaps. Each adds one share to its span, and all add another.
_FEW_GAPS, _ONE_LONG, _ALL_LONG = 7, 0.1, 0.25
_MAX_STEPS_PER_VALUE = 16
# Sampling has a cycle if it loses this share, and most spells start at nearly equal intervals.
_LOST, _MOST, _NEARLY = 0.07, 0.6, 0.03
# A gap of more steps than this makes a jump, which fades in this share of the gap.
_LEAST_JUMP, _FADE, _MOST_JUMPS = 4, 0.1, 50


def without_long_gaps(numbers: Floats, lengths: Ints, rows: Ints) -> Floats:
    """The sample numbers with long gaps closed up, where some of these `rows` may have any.

    Those of a very sparse or uneven series are also scaled, in place, to a few for each value.
    """
    sizes, spans, closed = lengths[rows], numbers[rows, -1], numbers
    # Whole steps that add so little to the span hold no long gap.
    rows = rows[(spans < sizes - 0.5) | (spans > (1 + _ALL_LONG) * (sizes - 1))]
    for n, alike in rows_by_length(lengths[rows]):
        closed = _closed_up(numbers, closed, rows[alike], n)
    return closed


def _closed_up(numbers: Floats, closed: Floats, rows: Ints, n: int) -> Floats:
    steps = np.diff(numbers[rows, :n])
    usual = np.partition(steps, rank := max(n - 2 - _FEW_GAPS, (n - 1) // 2))[:, rank, None]
    least = _ONE_LONG * np.minimum(steps, usual).sum(axis=1, keepdims=True)
    shorter = np.where(steps - usual > least, usual, steps)
    long = numbers[rows, -1] > (1 + _ALL_LONG) * shorter.sum(axis=1)
    closed = numbers.copy() if long.any() and closed is numbers else closed
    closed[rows[long], 1:n] = shorter[long].cumsum(axis=1)
    closed[rows[long], n:] = closed[rows[long], n - 1 : n]
    factors = np.clip(closed[rows, -1], n - 1, _MAX_STEPS_PER_VALUE * n) / closed[rows, -1]
    if (factors != 1).any():
        numbers[rows] *= factors[:, None]
        if closed is not numbers:
            closed[rows] *= factors[:, None]
    return closed


def sampling_frequencies(
    numbers: Floats, closed: Floats, lengths: Ints, calendar: Floats
) -> Floats:
    """For each series that comes in regular spells, such as summers, their frequency; else zero.

    If a frequency of the series' `calendar` is near, that is the one.
    """
    found = np.zeros(len(numbers))
    for i in np.flatnonzero(closed[:, -1] > (1 + _LOST) * lengths).tolist():
        n = lengths[i]
        steps = np.diff(numbers[i, :n])
        starts = numbers[i, 1:n][steps > np.partition(np.diff(closed[i, :n]), -3)[-3] / 2 + 0.25]
        if not 3 <= len(starts) <= len(steps) * 0.6:
            continue
        intervals = np.sort(np.diff(starts))
        regular = np.abs(intervals / intervals[len(intervals) // 2] - 1) < _NEARLY
        if regular.mean() > _MOST:
            own = 1 / intervals[regular].mean()
            found[i] = next((f for f in calendar[i] if abs(f / own - 1) < _NEARLY), own)
    return found


def places(numbers: Floats, closed: Floats) -> Floats | None:
    """Where the values of a series with long gaps stand, if its other steps each count as one."""
    if (excess := numbers - closed)[-1] == 0:
        return None
    # Past a few hundred times the values, a longer gap would change little and cost much.
    step = max(closed[-1], excess[-1] / 200) / (len(numbers) - 1)
    return np.asarray(np.arange(len(numbers)) + excess / step)


def longer_gaps(numbers: Floats, lengths: Ints) -> Bools:
    """By series and step. A series that has very many is given none."""
    long = np.diff(numbers) > np.maximum(_LEAST_JUMP, lengths / 200)[:, None]
    long[long.sum(axis=1) > np.minimum(lengths // 25, _MOST_JUMPS)] = False
    return long


def jumps_at_gaps(numbers: Floats, long: Bools) -> Floats:
    """For series with as many `long` gaps, a row for each: a jump there, which fades on both sides.

    Closing a gap makes the noise and a smooth driver jump together, and that is no evidence.
    """
    rows, at = (index.reshape(len(long), -1, 1) for index in np.nonzero(long))
    since = np.arange(numbers.shape[1]) - at - 0.5
    fades = (numbers[rows, at + 1] - numbers[rows, at]) * _FADE
    return np.asarray(np.sign(since) * np.exp(-np.abs(since) / fades))
