"""How far each ordinate of a periodogram stands above its neighbours, and how far chance takes it.

Heights are fourth roots of the periodogram, whose mean neither peaks nor zeros move much. Those of
one series have three rows: at each ordinate, halfway to the next, and the mean of its neighbours.
"""

import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.linking import in_python

from .seasons import FALSE_AT_ONE

#: The chance that noise alone shows a cycle.
FALSE_CYCLE = 0.004
#: With fewer turns than this in the record, a cycle cannot be told from memory.
MIN_TURNS = 3
_MIN_REACH, _MAX_REACH = 12, 32


class Thresholds(NamedTuple):
    """For each ordinate: the heights, over its neighbours', of a cycle and of a harmonic."""

    of_cycle: Floats
    of_harmonic: Floats
    #: The ordinates near the two ends, which have fewer neighbours. Five numbers stand for each:
    #: itself, where its neighbours begin and end below it, and the same above it.
    ends: Array


@cached_arrays(megabytes=64)
def thresholds(size: int) -> Thresholds:
    top = size // 2
    j = np.arange(top + 1)
    reach = np.clip(j // 2, _MIN_REACH, _MAX_REACH)
    counts = np.clip(j - 2, 0, reach) + np.clip(top - j - 2, 0, reach)
    lift, lowest = np.ones(top + 1), _lifts(min(top, 2 * _MIN_REACH + 3))
    lift[: len(lowest)] = lowest
    # Peaks are sought between the ordinates too, which nearly doubles the chances.
    chances = FALSE_CYCLE / (2 * top), FALSE_AT_ONE
    of_cycle, of_harmonic = (lift * _critical_ratios(chance)[counts] for chance in chances)
    ends = np.column_stack([j, j - 1 - reach, j - 1, j + 3, j + 3 + reach])
    ends = ends[(j > 0) & (counts < 2 * _MAX_REACH)].clip(1, top + 1)
    return Thresholds(of_cycle, np.r_[of_harmonic, of_harmonic[-1]], ends.astype(np.uint64).ravel())


@functools.cache
def _lifts(top: int) -> Floats:
    """The lowest ordinates have their neighbours on one side, where a red spectrum is lower."""
    lift = np.ones(min(_MIN_REACH + 2, top + 1))
    for low in range(1, len(lift)):
        near = np.r_[1 : low - 1, low + 3 : min(low + 3 + _MIN_REACH, top + 1)]
        lift[low] = max(1.0, low**-0.5 / np.mean(near**-0.5)) if len(near) else 1.0
    return lift


@functools.lru_cache(maxsize=1024)
def _critical_ratios(chance: float) -> Floats:
    """For each count of neighbours, the ratio to their mean that noise passes with this chance."""
    counts = np.maximum(np.arange(2 * _MAX_REACH + 1), _MIN_REACH // 2)[:, None]
    scores = np.linspace(-3.5, 3.5, 57) * 1.5
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    # The fourth root of an exponential variable is nearly normal.
    powers = (0.9064 + 0.2543 * scores / np.sqrt(counts)) ** 4
    ratios = np.full(counts.shape, -2 * np.log(chance))
    for _ in range(6):  # Newton's method, on the logs of both
        terms = np.exp(np.maximum(-ratios * powers, -200)) * weights
        often, fall = (one.sum(axis=1, keepdims=True) for one in (terms, terms * powers * ratios))
        ratios *= np.exp(steps := np.log(often / chance) * often / fall)
        if np.abs(steps).max() < 1e-6:  # the next is its square
            break
    return np.asarray(np.ceil(ratios[:, 0] ** 0.25 * 2**18) / 2**18)


def keep_peaked(
    transform: Floats, size: int, known: Floats, limits: Thresholds, kept: Bools
) -> Floats:
    """Add to `kept` the series that may have a cycle, and give the heights of all those.

    `transform` has the real and the imaginary part of each ordinate in turn.
    """
    ordinates, top = known * size, size // 2
    tested = (ordinates > 1) & (ordinates <= size / 2)
    halves = np.minimum(2 * ordinates * tested + 0.5, 2 * top).astype(np.int64)
    least = np.where(
        tested, limits.of_harmonic[(ordinates * tested + 0.25).astype(np.int64)], np.inf
    )
    heights, sums = np.empty((len(transform), 3, top + 1)), np.zeros(top + 2)
    _keep_peaked(transform, halves, least, limits.of_cycle, limits.ends, kept, sums, heights)
    return heights[: np.count_nonzero(kept)]


@kernel
def _keep_peaked(
    transform: Floats,
    halves: Ints,
    least: Floats,
    of_cycle: Floats,
    ends: Array,
    kept: Bools,
    sums: Floats,
    out: Floats,
) -> None:
    count = 0
    for i in range(len(transform)):
        on, between, levels = out[count, 0], out[count, 1], out[count, 2]
        _fill_heights(transform[i], on, between)
        _fill_levels(on, ends, sums, levels)
        peaked = kept[i] | any_stands_out(on, between, levels, of_cycle)
        for m in range(halves.shape[1]):
            half = unsigned(halves[i, m])
            j = half >> unsigned(1)
            peaked |= (between if half & unsigned(1) else on)[j] > least[i, m] * levels[j]
        kept[i] = peaked
        count += peaked


@helper
def _fill_heights(transform: Floats, on: Floats, between: Floats) -> None:
    top = unsigned(len(on) - 1)
    for j in range(len(between) - 1):
        real, imag = transform[2 * j], transform[2 * j + 1]
        on[j] = np.sqrt(np.sqrt(real * real + imag * imag))
        real, imag = transform[2 * j + 2] - real, transform[2 * j + 3] - imag
        between[j] = np.sqrt(np.sqrt((real * real + imag * imag) / 2))
    # The last ordinate may be real, and so have a heavier tail.
    real, imag = transform[top + top], transform[top + top + unsigned(1)]
    on[top], between[top] = np.sqrt(np.sqrt(real * real + imag * imag) * 0.7), 0.0
    between[top - unsigned(1)] *= 0.9


@helper
def _fill_levels(on: Floats, ends: Array, sums: Floats, out: Floats) -> None:
    total = out[0] = 0.0
    for j in range(len(on) - 1):
        sums[j + 2] = total = total + on[j + 1]
    # Away from the ends, every ordinate has the most neighbours.
    for k in range(len(on) - 3 * _MAX_REACH - 2):
        below = sums[k + (2 * _MAX_REACH - 1)] - sums[k + (_MAX_REACH - 1)]
        both = below + sums[k + (3 * _MAX_REACH + 3)] - sums[k + (2 * _MAX_REACH + 3)]
        out[k + 2 * _MAX_REACH] = both * (0.5 / _MAX_REACH)
    for k in range(0, len(ends), 5):
        e, f, g, h = ends[k + 1], ends[k + 2], ends[k + 3], ends[k + 4]
        out[ends[k]] = (sums[f] - sums[e] + sums[h] - sums[g]) / (f - e + h - g)


def _standing_out(on: Floats, between: Floats, levels: Floats, limits: Floats) -> Bools:
    return np.asarray(np.maximum(on, between) > limits * levels)


@in_python(lambda *given: _standing_out(*given)[MIN_TURNS:].any())
@helper
def any_stands_out(on: Floats, between: Floats, levels: Floats, limits: Floats) -> bool:
    """A first look, which vector instructions make quick. Most series have no peak."""
    count = 0
    for j in range(MIN_TURNS, len(limits)):
        limit = limits[j] * levels[j]
        count += (on[j] > limit) | (between[j] > limit)
    return count > 0


@in_python(lambda j, *given: j + np.append(_standing_out(*given)[j:], True).argmax())
@helper
def next_peak(j: int, on: Floats, between: Floats, levels: Floats, limits: Floats) -> int:
    """The first ordinate from j on that stands out; if none does, their number."""
    while j < len(on) and not max(on[j], between[j]) > limits[j] * levels[j]:
        j += 1
    return j
