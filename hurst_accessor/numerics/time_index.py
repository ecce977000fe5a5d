"""From the times of a series' values to sample numbers, counted in its usual step."""

import numpy as np

from hurst_accessor.runtime.jit import helper, kernel, reducing_helper

from .batch import Batch
from .padded import ranges_of
from .simd import unsigned
from .types import Array, Bools, Floats, Ints

# Months, dekads and the days on which clocks change all differ by less than this.
_SAME_STEP = 1.5
#: Spacing drifts if it differs `_DRIFT` times between runs of this many values.
RUN, _DRIFT = 32, 3.0
MAY_DRIFT = 0.8 * _DRIFT


@helper
def fill_times(batch: Batch, i: int, out: Floats) -> None:
    """The times of series i since its first; its positions, if the times do not run one way."""
    first, n = batch.starts[i], len(out)
    if len(batch.time_index.times) == 0:
        for t in range(n):
            out[t] = t
        return
    times, rises, falls = batch.time_index.times[first : first + n], 0, 0
    for t in range(n - 1):
        rises += times[t + 1] >= times[t]
        falls += times[t + 1] <= times[t]
    if (rises == n - 1) == (falls == n - 1) or not abs(times[n - 1] - times[0]) < np.inf:
        times = batch.time_index.positions[first : first + n]
    for t in range(n):
        out[t] = times[t] - times[0]


def evenly_spaced(batch: Batch) -> Bools:
    """A quick test for series whose sample numbers are 0, 1, 2, ..."""
    even = np.ones(len(batch.starts), bool)
    if len(batch.time_index.times):
        _test_steps(*batch.time_index, batch.starts, batch.lengths, even)
    return even


@kernel
def _test_steps(positions: Floats, times: Floats, starts: Ints, lengths: Ints, even: Bools) -> None:
    known, answer = -1, False
    for i in range(len(even)):
        first, last = starts[i], starts[i] + lengths[i] - 1
        if positions[last] - positions[first] != last - first:
            even[i] = False
            continue
        # A series that has the positions of the one before has its times too.
        if (
            known < 0
            or lengths[i] != lengths[known]
            or positions[first] != positions[starts[known]]
        ):
            least, greatest = 1e308, -1e308
            for t in range(unsigned(first), unsigned(last)):
                step = times[t + unsigned(1)] - times[t]
                least, greatest = min(least, step), max(greatest, step)
            known, answer = i, greatest < _SAME_STEP * least
        even[i] = answer


@helper
def fill_sample_numbers(batch: Batch, i: int, year: float, out: Floats) -> None:
    """Whole numbers that skip the gaps, wherever the times allow it, and so the same for dates
    as for their positions. Weekends that never hold a value are no gaps. On dates, `year` says how
    long one is; else it is zero.
    """
    fill_times(batch, i, out)
    n, least, limit = len(out), np.inf, 0.0
    for t in range(n - 1):
        step = abs(out[t + 1] - out[t])
        least, limit = min(least, step), max(limit, step)
    if limit < _SAME_STEP * least:
        for t in range(n):
            out[t] = t
        return
    if least == 0:  # repeated times say nothing of the spacing
        positions = batch.time_index.positions[batch.starts[i] :]
        for t in range(n):
            out[t] = positions[t] - positions[0]
    elif _count_steps(out, least, year):
        _close_weekends(out)
    else:
        out *= (n - 1) / out[n - 1]


@kernel
def times_of(batch: Batch, n: int) -> Floats:
    """As `fill_times`, with zeros up to `n` values."""
    times = np.zeros((len(batch.starts), n))
    for i in range(len(times)):
        fill_times(batch, i, times[i, : batch.lengths[i]])
    return times


def _fill_the_same_places(batch: Batch, extra: int = 0) -> bool:
    """Without a gap, and with so many `extra` values after each."""
    n = int(batch.lengths[0]) + extra
    if (batch.lengths != batch.lengths[0]).any():
        return False
    if len(batch.time_index.times) == 0:
        return True
    ends = np.hstack(
        [row[batch.starts[:, None] + np.array([0, n - 1])] for row in batch.time_index]
    )
    return bool(ends[0, 1] - ends[0, 0] == n - 1 and (ends == ends[0]).all())


def distinct_times(batch: Batch, n: int) -> Floats:
    """As `times_of`, but a single row if the series all fill the same positions."""
    return times_of(batch.take(slice(1)) if _fill_the_same_places(batch) else batch, n)


def distinct_positions(batch: Batch, extra: int = 0) -> Ints:
    """Likewise, the positions of the values and of so many more. A shorter row repeats its last."""
    own = batch.take(slice(1)) if _fill_the_same_places(batch, extra) else batch
    return ranges_of(batch.time_index.positions, own.starts, own.lengths + extra).astype(np.int64)


@kernel
def sample_numbers_of(batch: Batch, n: int, year: float) -> Floats:
    numbers = np.zeros((len(batch.starts), n))
    for i in range(len(numbers)):
        fill_sample_numbers(batch, i, year, numbers[i, : batch.lengths[i]])
    return numbers


@reducing_helper
def _count_steps(times: Floats, least: float, year: float) -> bool:
    """Replace times by counts of the usual step, if every gap is near a whole number of them."""
    total, singles = 0.0, 0
    for t in range(len(times) - 1):
        step = abs(times[t + 1] - times[t])
        total += step if step < _SAME_STEP * least else 0.0
        singles += step < _SAME_STEP * least
    per_step = singles / total
    # Months and their parts are not all equal, so those at hand may misjudge a gap of years.
    for parts in (12.0, np.rint(per_step * year)):
        fits = parts < 60 and abs(per_step * year - parts) < 0.1 * parts
        for t in range(len(times) if fits else 0):
            elapsed = times[t] * (parts / year)
            fits &= abs(elapsed - np.rint(elapsed)) < 0.2
        if fits:
            per_step = parts / year
            break
    misses = 0
    for t in range(len(times) - 1):
        steps = abs(times[t + 1] - times[t]) * per_step
        misses += abs(steps - np.rint(steps)) > 0.25 + 0.02 * steps
    if misses:
        return False
    previous = number = 0.0
    for t in range(1, len(times)):
        number += np.rint(abs(times[t] - previous) * per_step)
        previous, times[t] = times[t], number
    return True


@helper
def _close_weekends(numbers: Floats) -> None:
    used = 0
    for number in numbers:
        used |= 1 << int(number) % 7
        if used == 127:
            return
    for saturday in range(1, 6):
        if used == 127 - (3 << saturday):
            for t in range(len(numbers)):
                numbers[t] -= 2 * ((int(numbers[t]) + 7 - saturday) // 7)


def may_drift(run_lengths: Array) -> Bools:
    """A quick screen for `coarse_step`, from the time that each RUN values take (last axis)."""
    longest = np.fmax.reduce(run_lengths, -1, initial=0)
    shortest = np.fmin.reduce(run_lengths, -1, initial=np.inf)
    return np.asarray(longest > MAY_DRIFT * shortest)


def coarse_step(times: Floats) -> float:
    """The step of the sparse part of a record whose spacing drifts severalfold; otherwise 0.

    The step of a run of values ignores its longest quarter of gaps: weekends, nights and outages.
    """
    runs = (len(times) - 1) // RUN
    gaps = np.sort(np.abs(np.diff(times[: runs * RUN + 1])).reshape(runs, RUN), axis=1)
    steps = np.sort(gaps[:, : 3 * RUN // 4].mean(axis=1))
    if runs < 2 or not steps[runs // 5] > 0:
        return 0.0
    # A tenth of the time must be this sparse, and a fifth of the values must be far denser.
    elapsed = steps.cumsum()
    coarse = steps[elapsed.searchsorted(0.9 * elapsed[-1])]
    if not coarse >= _DRIFT * steps[runs // 5]:
        return 0.0
    return float(np.median(gaps[gaps[:, : 3 * RUN // 4].mean(axis=1) >= coarse]))


def runs_one_way(values: Floats) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())
