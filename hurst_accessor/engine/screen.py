"""Give each prepared series its status, and estimate those that allow it."""

from typing import NamedTuple, TypeAlias

import numpy as np

from hurst_accessor.estimators.base import Estimator, RawEstimates, ResidualStats
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.numerics.batch import Batch, distinct
from hurst_accessor.numerics.sums import subtract
from hurst_accessor.numerics.types import EPSILON, Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, reducing_helper

from .prepare import NOISE, PRICE, Prepared
from .results import CONSTANT, INVALID, NONSTATIONARY, OK, OUT_OF_RANGE, TOO_SHORT

# A random walk has n var(diff x) / var(x) near 10 and seldom above 35; for noise it grows with n.
_WALK_RATIO = 35
WALK_LENGTH = 100
_NONSTATIONARY_HURST = 1.2
_FIT_ROUNDING = 1e-11
# Variances outside this range are computed again on rescaled values.
SAFE_VARIANCE = (1e-200, 1e200)
# The last cannot overflow, so a mean that is not finite with it comes from the data.
_UNITS = (1.0, 2.0**700, 2.0**350, 2.0**-350, 2.0**-700)


#: The mean, the variance, and the variance of the first differences.
SampleMoments: TypeAlias = tuple[float, float, float]


class Screened(NamedTuple):
    batch: Batch
    status: Codes
    #: var(diff x) / var(x), which is twice one less the lag-1 autocorrelation.
    von_neumann_ratio: Floats
    #: The relative rounding error of the input's type.
    precision: Floats


class Estimates(NamedTuple):
    hurst: Floats
    r2: Floats
    n: Ints
    status: Codes
    von_neumann_ratio: Floats


def screen(prepared: Prepared) -> Screened:
    """Find the series that are invalid, constant or nonstationary."""
    lengths, status = prepared.lengths, prepared.status.copy()
    described = np.empty((4, len(status)))
    constants, ratios = (described[0], described[1], described[2]), described[3]
    batch = Batch(prepared.noise, prepared.starts, lengths, *constants, prepared.time_index)
    screened = Screened(batch, status, ratios, prepared.precision)
    screen_ranges(*prepared[:6], status, described)
    return screened


def run_estimator(estimator: Estimator, screened: Screened) -> Estimates:
    batch, status = screened.batch, status_by_length(estimator, screened)
    if len(status) and not np.count_nonzero(status):
        fitted = estimator.estimate(batch)
    else:
        fitted = RawEstimates(np.full(len(status), np.nan), np.full(len(status), np.nan))
        if len(rows := np.flatnonzero(is_estimable(status))):
            fitted.hurst[rows], fitted.r2[rows], part = estimator.estimate(batch.take(rows))
            if part is not None:
                stats = ResidualStats.empty(len(status))
                stats.std[rows], stats.von_neumann_ratio[rows], stats.roughness[rows] = part
                fitted = fitted._replace(residual_stats=stats)
    update_status(estimator, screened, fitted, status)
    ratios = screened.von_neumann_ratio
    if fitted.residual_stats is not None:
        own = fitted.residual_stats.von_neumann_ratio
        ratios = np.where(np.isnan(own), ratios, own)
    return Estimates(fitted.hurst, fitted.r2, batch.lengths, status, ratios)


def status_by_length(estimator: Estimator, screened: Screened) -> Codes:
    """The statuses, with too_short for the lengths that the estimator does not hold."""
    status, (lengths, index) = screened.status.copy(), distinct(screened.batch.lengths)
    held = [estimator.supports_length(n) for n in lengths]
    if not all(held):
        status[~np.array(held)[index] & (is_estimable(status) | (status == CONSTANT))] = TOO_SHORT
    return status


def update_status(
    estimator: Estimator, screened: Screened, fitted: RawEstimates, status: Codes
) -> None:
    """Add the statuses that only the estimate reveals."""
    if (stats := fitted.residual_stats) is not None:
        # A trend or a cycle that has been removed makes no series a walk, and leaves no noise.
        batch, usable = screened.batch, is_estimable(status)
        stored = screened.precision * (np.abs(batch.means) * batch.inverse_std + 3)
        flat = usable & ~(stats.std > np.maximum(batch.noise_floor, stored) + _FIT_ROUNDING)
        fitted.hurst[flat] = fitted.r2[flat] = np.nan
        # Detrending lifts one random walk in ten over the threshold, so a high H doubles it.
        suspect = (status == NONSTATIONARY) & (fitted.hurst > _NONSTATIONARY_HURST)
        ratio = np.where(suspect, 2 * _WALK_RATIO, _WALK_RATIO)
        is_walk = (batch.lengths >= WALK_LENGTH) & (batch.lengths * stats.roughness < ratio)
        status[usable] = np.where(is_walk & ~flat, NONSTATIONARY, OK)[usable]
    flag_range(estimator, fitted.hurst, status)


def flag_range(estimator: Estimator, hurst: Floats, status: Codes) -> None:
    failed = OUT_OF_RANGE if isinstance(estimator, Custom) else CONSTANT
    _flag_range(hurst, estimator.in_range, failed, status)


def is_estimable(status: Codes) -> Bools:
    usable: Bools = (status == OK) | (status == NONSTATIONARY)
    return usable


@kernel
def _flag_range(hurst: Floats, in_range: tuple[float, float], failed: int, status: Codes) -> None:
    for i in range(len(status)):
        if status[i] == OK or status[i] == NONSTATIONARY:
            ranged = ranged_status(status[i], hurst[i], in_range)
            status[i] = failed if np.isnan(hurst[i]) else ranged


@helper
def ranged_status(status: int, hurst: float, in_range: tuple[float, float]) -> int:
    return OUT_OF_RANGE if status == OK and not in_range[0] < hurst < in_range[1] else status


@helper
def rounding_error(kind: int, precision: float, mean: float, ends: tuple[float, float]) -> float:
    """The standard deviation that rounding alone could give to a series with these end levels."""
    relative = max(precision, 4 * EPSILON)
    if kind == NOISE:
        return relative * abs(mean)
    size = max(abs(ends[0]), abs(ends[1]))
    # A line that passes near zero still carries the rounding of its far ends: hence 1e-10.
    return 1e-10 * abs(mean) + (relative + 4 * EPSILON * size if kind == PRICE else relative * size)


@helper
def screen_moments(
    kind: int,
    precision: float,
    n: int,
    moments: SampleMoments,
    ends: tuple[float, float],
    unit: float,
) -> tuple[int, float, float, float]:
    """The status, standard deviation, noise floor and von Neumann ratio of one series or window.

    Every path to an estimate passes through here. `moments` are those of the noise times `unit`,
    and `ends` are the first and the last level.
    """
    mean, variance, step_variance = moments[0] / unit, moments[1], moments[2]
    std, ratio = np.sqrt(variance * n / max(n - 1, 1)) / unit, step_variance / variance
    if not std > rounding_error(kind, precision, mean, ends) + 1e-307:
        return CONSTANT, np.nan, np.nan, np.nan
    floor = rounding_error(kind, 0.0, mean, ends) / std + 128 * EPSILON
    return NONSTATIONARY if n >= WALK_LENGTH and n * ratio < _WALK_RATIO else OK, std, floor, ratio


@reducing_helper
def _moments(x: Floats, unit: float) -> SampleMoments:
    """Those of `x * unit`."""
    n, total = len(x), 0.0
    for t in range(n):
        total += x[t] * unit
    guess = total / n
    shift = x[0] * unit - guess
    squares, steps = shift * shift, 0.0
    for t in range(n - 1):
        deviation = subtract(x[t + 1] * unit, guess)
        shift += deviation
        squares += deviation * deviation
        step = subtract(x[t + 1] * unit, x[t] * unit)
        steps += step * step
    drift = (x[n - 1] * unit - x[0] * unit) / max(n - 1, 1)
    shift /= n
    return guess + shift, squares / n - shift * shift, steps / max(n - 1, 1) - drift * drift


@kernel
def screen_ranges(
    levels: Floats,
    noise: Floats,
    kind: int,
    starts: Ints,
    sizes: Ints,
    precision: Floats,
    status: Codes,
    out: Floats,
) -> None:
    # Plain arguments: passing named tuples would add a twentieth to a call on one short series.
    means, inverse_std, noise_floor, ratios = out[0], out[1], out[2], out[3]
    for i in range(len(starts)):
        means[i] = inverse_std[i] = noise_floor[i] = ratios[i] = np.nan
        if status[i] != OK:
            continue
        n = sizes[i] - (kind != NOISE)
        ends = levels[starts[i]], levels[starts[i] + sizes[i] - 1]
        if n < 1:
            status[i] = TOO_SHORT if abs(ends[0]) < np.inf else INVALID
            continue
        x = noise[starts[i] : starts[i] + n]
        for unit in _UNITS:
            moments = _moments(x, unit)
            if SAFE_VARIANCE[0] < moments[1] < SAFE_VARIANCE[1]:
                break
        if not abs(moments[0]) < np.inf:
            status[i] = INVALID
            continue
        status[i], std, noise_floor[i], ratios[i] = screen_moments(
            kind, precision[i], n, moments, ends, unit
        )
        means[i], inverse_std[i] = moments[0] / unit, 1 / std
