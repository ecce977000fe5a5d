"""The fast path for overlapping windows of one length.

It declines a window that is constant, invalid, far from zero or extreme in size.
"""

from typing import NamedTuple, cast

import numpy as np

from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.screen import (
    SAFE_VARIANCE,
    Estimates,
    SampleMoments,
    ranged_status,
    rounding_error,
    screen_moments,
)
from hurst_accessor.estimators.base import Estimator, SharingEstimator
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.types import Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.threads import checkpoint

# Sums about zero keep nine digits of anything this large beside the values themselves.
_MIN_SHARE = 1e-4
_STARTS_PER_BATCH = 5000
# Working through this many unwanted starts costs about as much as beginning a new run.
_GAP_WORTH_SKIPPING = 1000


class ScreenedWindows(NamedTuple):
    status: Codes
    #: The smallest amplitude that rounding cannot have spoilt; infinite for a declined window.
    noise_floor: Floats
    von_neumann_ratio: Floats


@helper
def screen_window(
    kind: int, precision: float, n: int, means: SampleMoments, ends: tuple[float, float]
) -> tuple[int, float, float]:
    """One entry of `ScreenedWindows`. The second of the `means` is the mean square about zero."""
    mean, square, of_steps = means
    variance = square - mean * mean
    status, _, _, ratio = screen_moments(kind, precision, n, (mean, variance, of_steps), ends, 1.0)
    floor = _MIN_SHARE * np.sqrt(square) + 2 * rounding_error(kind, precision, mean, ends)
    safe = (SAFE_VARIANCE[0] < variance) & (variance < SAFE_VARIANCE[1])
    return status, floor if safe & (variance > floor * floor) else np.inf, ratio


@kernel
def accept(
    windows: Ints,
    entries: Ints,
    estimates: tuple[Floats, Floats],
    screened: ScreenedWindows,
    in_range: tuple[float, float],
    pending: Bools,
    out: Estimates,
) -> None:
    """Store each entry's H and r2 as those of its window, unless it was declined."""
    (hurst, r2), (status, noise_floor, von_neumann_ratio) = estimates, screened
    out_hurst, out_r2, _, out_status, out_ratio = out
    for i in range(len(windows)):
        w, k = unsigned(windows[i]), unsigned(entries[i])
        if noise_floor[k] < np.inf and abs(hurst[k]) < np.inf:
            out_hurst[w], out_r2[w], out_ratio[w] = hurst[k], r2[k], von_neumann_ratio[k]
            out_status[w], pending[w] = ranged_status(status[k], hurst[k], in_range), False


def estimate_sliding(
    estimator: Estimator, prepared: Prepared, n: int, pending: Bools, out: Estimates
) -> None:
    """Fill `out` for the pending windows of `n` values, and clear `pending` where that worked."""
    starts, kind, end = prepared.starts, prepared.kind, 0
    sharing = cast(SharingEstimator, estimator)
    limit = min(max(_STARTS_PER_BATCH, 2 * n), sharing.max_starts(n))
    while True:
        run, entries, precision = _next_run(
            starts, out.n, pending, prepared.precision, n, end, limit
        )
        if len(run) == 0:
            return
        checkpoint()
        first, end = starts[run[0]], run[-1] + 1
        noise = prepared.noise[first : first + entries[-1] + n]
        screened = ScreenedWindows(*_screen(prepared.levels[first:], noise, kind, n, precision))
        estimates = sharing.estimate_sliding(noise, n, screened.noise_floor)[:2]
        accept(run, entries, estimates, screened, estimator.in_range, pending, out)


@kernel
def _next_run(
    starts: Ints, lengths: Ints, pending: Bools, precision: Floats, n: int, after: int, limit: int
) -> tuple[Ints, Ints, float]:
    """The next windows to do together, their starts from the first, and the coarsest precision."""
    windows = np.empty(len(starts) - after, np.int64)
    entries = np.empty(len(starts) - after, np.int64)
    count, first, previous, coarsest = 0, 0, 0, 0.0
    for w in range(after, len(starts)):
        if pending[w] and lengths[w] == n:
            if count == 0:
                first = starts[w]
            elif starts[w] - previous > _GAP_WORTH_SKIPPING or starts[w] - first >= limit:
                break
            windows[count], entries[count] = w, starts[w] - first
            count, previous, coarsest = count + 1, starts[w], max(coarsest, precision[w])
    return windows[:count], entries[:count], coarsest


@kernel
def _screen(
    levels: Floats, noise: Floats, kind: int, n: int, precision: float
) -> tuple[Codes, Floats, Floats]:
    """The `ScreenedWindows` at every start."""
    terms, later = np.empty(len(noise)), noise[1:]
    for t in range(len(terms)):
        terms[t] = noise[t] * noise[t]
    sums, squares = sliding_sums(noise, n, 1), sliding_sums(terms, n, 1)
    for t in range(len(later)):
        terms[t] = (later[t] - noise[t]) ** 2
    steps = sliding_sums(terms[:-1], n - 1, 1)
    last_levels, last_noise = levels[n - (kind == NOISE) :], noise[n - 1 :]
    per_value, per_step = 1 / n, 1 / (n - 1)
    noise_floor, ratios = np.empty(len(sums)), np.empty(len(sums))
    status = np.empty(len(sums), np.int8)
    for s in range(len(sums)):
        drift = (last_noise[s] - noise[s]) * per_step
        means = sums[s] * per_value, squares[s] * per_value, steps[s] * per_step - drift * drift
        ends = levels[s], last_levels[s]
        status[s], noise_floor[s], ratios[s] = screen_window(kind, precision, n, means, ends)
    return status, noise_floor, ratios
