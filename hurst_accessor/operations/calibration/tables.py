"""An estimator's sampling distribution at one length, by simulation.

A table has one row for each node of a model and one column for each normal score in SCORES: the
quantiles of the estimate, less its `known_shift`.
"""

import math

import numpy as np

from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.screen import screen
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import EPSILON, Floats
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.threads import checkpoint, run_tasks

from .models import NoiseModel
from .shipped import shipped_table

_SIMULATED = np.arange(-11, 12) / 4
_TAIL = np.array([3.25, 4.0, 5.0, 6.5, 8.5])
SCORES = np.concatenate([-_TAIL[::-1], _SIMULATED, _TAIL])
_MEDIAN = len(SCORES) // 2
_SEED = 0x48757273_74313935
_VALUES_PER_DRAW = 1 << 16
# The relative error of a spread that is extrapolated from shorter series.
_EXTRAPOLATION_ERROR = 0.04


@cached_arrays(megabytes=16)
def table_at(estimator: Estimator, model: NoiseModel, n: int) -> Floats:
    table = shipped_table(estimator, model, n)
    return simulated_table(estimator, model, n) if table is None else table


def simulated_table(estimator: Estimator, model: NoiseModel, n: int) -> Floats:
    top = estimator.longest_table
    if n > top and estimator.smooth_in_length and estimator.supports_length(top // 8):
        return _extrapolated_table(estimator, model, n)
    count = 4000 if 8 * n <= top else 2000 if n <= top else 1000
    estimates = _simulate(estimator, model, n, count * model.replication)
    table = np.array([_quantiles(row, estimator.bounds) for row in estimates])
    return table - estimator.known_shift(n)


def as_batch(series: Floats, n: int) -> Batch:
    """The first `n` values of each simulated row."""
    rows, noise = len(series), series.reshape(-1)
    rest = np.full(rows, n), np.full(rows, EPSILON), np.zeros(rows, np.int8)
    return screen(Prepared(noise, noise, NOISE, np.arange(rows) * series.shape[1], *rest)).batch


def _simulate(estimator: Estimator, model: NoiseModel, n: int, count: int) -> Floats:
    """`count` estimates at each node. Seeds belong to draws, so threads cannot change them."""
    sample, estimates = model.sampler(n), np.empty((len(model.nodes), count + count % 2))
    step = 2 * max(1, _VALUES_PER_DRAW // (2 * n))

    def work(first: int) -> None:
        out = estimates[:, first : first + step]
        rows = out.shape[1]
        for node, series in enumerate(sample(np.random.default_rng([_SEED, n, first]), rows)):
            checkpoint()
            out[node] = estimator.estimate(as_batch(series, n)).hurst

    run_tasks(work, range(0, count, step), f"Calibrating {estimator.name} at n={n:,}")
    return estimates


def _quantiles(estimates: Floats, bounds: tuple[float, float] | None) -> Floats:
    """Quantiles at SCORES, continued past a search bound as if it were not there.

    Estimates pile up on a bound, and a table with that kink in it could not be interpolated.
    """
    from scipy.special import ndtr

    low, high = bounds or (-math.inf, math.inf)
    values = np.nanquantile(estimates, ndtr(_SIMULATED), method="normal_unbiased")
    free = (low < values) & (values < high)
    if free.sum() < 2:
        middle = values[len(values) // 2]
        return np.asarray(middle + 0.001 * (SCORES + (9 if middle >= high else -9)))
    scores, values = _SIMULATED[free], values[free]
    quantiles = np.interp(SCORES, scores, values)
    for sign in (1, -1):
        outward, rising = (sign * scores)[::sign], (sign * values)[::sign]
        beyond = sign * SCORES - outward[-1]
        quantiles += sign * _tail_growth(outward, rising, np.maximum(beyond, 0))
    return np.asarray(quantiles)


def _tail_growth(scores: Floats, values: Floats, beyond: Floats) -> Floats:
    """How far a quantile function rises past its last score.

    A tail that is heavier than normal goes on curving; a lighter one is continued straight, which
    errs towards larger p-values.
    """
    near = min(7, len(scores))
    slope = (values[-1] - values[-near]) / (scores[-1] - scores[-near])
    curvature = 0.0
    if scores[-1] == _SIMULATED[-1] and len(scores) >= 16:
        curvature = max(np.polyfit(scores[-16:], values[-16:], 2)[0], 0.0)
    return np.asarray(beyond * (slope + curvature * (beyond + scores[-1] - scores[-near])))


def _spread(table: Floats) -> Floats:
    spread: Floats = (table[:, _MEDIAN + 6] - table[:, _MEDIAN - 6]) / (2 * SCORES[_MEDIAN + 6])
    return np.maximum(spread, 1e-9)


def _extrapolated_table(estimator: Estimator, model: NoiseModel, n: int) -> Floats:
    """A table for series too long to simulate thousands of times.

    The shape is that of the longest full table, and the spread follows the law between two full
    tables. A few dozen series of the real length fix the centre, whose error widens the table.
    """
    from scipy.special import ndtr

    top = estimator.longest_table
    full, shorter = table_at(estimator, model, top), table_at(estimator, model, top // 8)
    shape = (full - full[:, _MEDIAN, None]) / _spread(full)[:, None]
    gained = math.log(estimator.relative_error(top) / estimator.relative_error(top // 8))
    exponent = np.log(_spread(full) / _spread(shorter)) / gained if gained < -0.1 else 1.0
    shrinkage = estimator.relative_error(n) / estimator.relative_error(top)
    spread = _spread(full) * shrinkage ** np.clip(exponent, 0, 1.5)

    if n > model.longest_simulated:
        # Bias shrinks in step with the spread, towards a limit that need not be zero.
        last = table_at(estimator, model, 64 * top)
        run = np.maximum(_spread(full) - _spread(last), _spread(last) / 4)
        onward = np.maximum(_spread(last) - spread, 0) / run
        centre = last[:, _MEDIAN] + onward * (last[:, _MEDIAN] - full[:, _MEDIAN])
        centre_error = (1 + onward) * _spread(last) / math.sqrt(_long_count(top, 64 * top))
    else:
        count = _long_count(top, n)
        estimates = _simulate(estimator, model, n, count)
        low, high = estimator.bounds or (-math.inf, math.inf)
        free = ((low < estimates) & (estimates < high)).all(axis=1)
        sample_weight = free / (1 + 1 / (2 * count * _EXTRAPOLATION_ERROR**2))
        spread *= (np.maximum(estimates.std(axis=1, ddof=1), 1e-9) / spread) ** sample_weight
        skew = (shape * np.gradient(ndtr(SCORES))).sum(axis=1) * spread
        centre = np.where(free, estimates.mean(axis=1) - skew, np.median(estimates, axis=1))
        centre -= estimator.known_shift(n)
        centre_error = spread / math.sqrt(count)
    return np.asarray(centre[:, None] + shape * np.hypot(spread, centre_error)[:, None])


def _long_count(top: int, n: int) -> int:
    return max(32, 500 * top // n)
