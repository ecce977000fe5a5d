"""The quick path for overlapping windows of one length.

It settles only the plain cases. A window that is flat, invalid, far from zero or extreme in size
stays waiting and is estimated as a series of its own, so statuses are decided in one place.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.screen import SAFE_VARIANCE, Measured, rounding, walks
from hurst_accessor.engine.status import NONSTATIONARY, OK, OUT_OF_RANGE
from hurst_accessor.estimators.base import SharingEstimator
from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.types import Flags, Floats, Ints
from hurst_accessor.runtime.interrupt import checkpoint
from hurst_accessor.runtime.jit import helper, kernel

_STARTS_AT_A_TIME = 5000
# Working through this many unwanted starts costs about as much as beginning a new run.
_GAP_WORTH_SKIPPING = 1000
# Sums about zero keep nine digits of anything this large beside the values themselves.
_SMALLEST_SHARE = 1e-4


class _Run(NamedTuple):
    """Windows `begin` to `end`, and what was found for the `n` values at every start among them."""

    begin: int
    end: int
    n: int
    hurst: Floats
    r2: Floats
    roughness: Floats
    floors: Floats


def measure_sliding(
    estimator: SharingEstimator, prepared: Prepared, n: int, waiting: Flags, out: Measured
) -> None:
    """Fill `out` for the waiting windows of `n` values, and clear `waiting` where that worked."""
    starts, kind, end = prepared.starts, prepared.kind, 0
    most = min(max(_STARTS_AT_A_TIME, 2 * n), estimator.most_starts(n))
    while True:
        begin, end, precision = _next_run(starts, out.n, waiting, prepared.precision, n, end, most)
        if begin == end:
            return
        checkpoint()
        first = starts[begin]
        noise = prepared.noise[first : starts[end - 1] + n]
        floors, roughness = _describe(prepared.levels[first:], noise, kind, n, precision)
        hurst, r2, _ = estimator.estimate_sliding(noise, n, floors)
        run = _Run(begin, end, n, hurst, r2, roughness, floors)
        _settle(run, estimator.in_range, starts, waiting, out)


@kernel
def _next_run(
    starts: Ints, lengths: Ints, waiting: Flags, precision: Floats, n: int, after: int, most: int
) -> tuple[int, int, float]:
    """The next stretch of windows worth doing together, and the coarsest precision in it."""
    begin = end = after
    coarsest = 0.0
    for w in range(after, len(starts)):
        if waiting[w] and lengths[w] == n:
            if begin == end:
                begin = w
            elif (
                starts[w] - starts[end - 1] > _GAP_WORTH_SKIPPING
                or starts[w] - starts[begin] >= most
            ):
                break
            end, coarsest = w + 1, max(coarsest, precision[w])
    return begin, end, coarsest


@kernel
def _describe(
    levels: Floats, noise: Floats, kind: int, n: int, precision: float
) -> tuple[Floats, Floats]:
    """For every start, the least amplitude to trust (infinite if none) and the roughness."""
    terms, later = np.empty(len(noise)), noise[1:]
    for t in range(len(terms)):
        terms[t] = noise[t] * noise[t]
    sums, squares = sliding_sums(noise, n, 1), sliding_sums(terms, n, 1)
    for t in range(len(later)):
        terms[t] = (later[t] - noise[t]) ** 2
    steps = sliding_sums(terms[:-1], n - 1, 1)
    last_levels, last_noise = levels[n - (kind == NOISE) :], noise[n - 1 :]
    per_value, per_step = 1 / n, 1 / (n - 1)
    floors, roughness = np.empty(len(sums)), np.empty(len(sums))
    for s in range(len(sums)):
        mean, square = sums[s] * per_value, squares[s] * per_value
        variance, drift = square - mean * mean, (last_noise[s] - noise[s]) * per_step
        roughness[s] = (steps[s] * per_step - drift * drift) / variance
        floors[s] = trusted_floor(kind, precision, mean, square, levels[s], last_levels[s])
    return floors, roughness


@helper
def trusted_floor(
    kind: int, precision: float, mean: float, square: float, first: float, last: float
) -> float:
    """The least amplitude to trust in a window with this mean and mean square; infinite if none."""
    variance = square - mean * mean
    least = _SMALLEST_SHARE * np.sqrt(square) + 2 * rounding(kind, precision, mean, first, last)
    plain = (SAFE_VARIANCE[0] < variance) & (variance < SAFE_VARIANCE[1])
    return float(least) if plain & (variance > least * least) else np.inf


@kernel
def _settle(
    run: _Run, allowed: tuple[float, float], starts: Ints, waiting: Flags, out: Measured
) -> None:
    begin, end, n, hurst, r2, roughness, floors = run
    out_hurst, out_r2, lengths, status, out_roughness = out
    first = starts[begin]
    for w in range(np.uint64(begin), np.uint64(end)):
        s = np.uint64(starts[w] - first)
        if waiting[w] and lengths[w] == n and floors[s] < np.inf and abs(hurst[s]) < np.inf:
            out_hurst[w], out_r2[w], out_roughness[w] = hurst[s], r2[s], roughness[s]
            in_range = OK if allowed[0] < hurst[s] < allowed[1] else OUT_OF_RANGE
            status[w] = NONSTATIONARY if walks(n, roughness[s]) else in_range
            waiting[w] = False
