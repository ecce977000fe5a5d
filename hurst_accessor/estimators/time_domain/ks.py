"""The Kolmogorov-Smirnov method: the H that makes the profile's steps alike at every lag."""

import dataclasses

import numpy as np

from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.estimators.loglog import DyadicEstimator, at_level_of
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.minimise import BOUNDS
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import profile
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

# The objective is a step function, so it is searched on the grid 1/1000, ..., 999/1000.
_STEPS = 1000
_TIE = 1e-12


@dataclasses.dataclass(frozen=True, kw_only=True)
class KolmogorovSmirnov(DyadicEstimator):
    """Minimises the summed distance between abs(y[t+1] - y[t]) and abs(y[t+m] - y[t]) / m^H.

    Its curve is the median of abs(y[t+m] - y[t]), which grows as m^H.
    """

    name = "ks"
    tie_sensitive = True
    statistic_name = "median absolute increment"
    bounds = BOUNDS
    task_values = 1 << 17
    longest_table = 4_000

    def default_ends(self, n: int) -> tuple[int, int]:
        return 2, max(8, n // 32)

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        for n, rows in batch.by_length(self.task_values):
            lags = scales[scale_rows[rows[0]]]
            lags = lags[lags > 0]
            steps = _sorted_steps(batch.take(rows), n, lags)
            for k, m in enumerate(lags):
                out[rows, k] = np.median(steps[:, k, : n - m], axis=1)

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst = np.empty(len(batch.starts))
        for n, rows in batch.by_length(1 << 14):
            lags = np.concatenate([[1], self.grid(n)])
            hurst[rows] = _search(_sorted_steps(batch.take(rows), n, lags), lags)
        return RawEstimates.without_r2(hurst)

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        return at_level_of(curve, self.grid(n).astype(np.float64) ** hurst)


def _sorted_steps(batch: Batch, n: int, lags: Ints) -> Floats:
    steps = np.empty((len(batch.starts), len(lags), n))
    _absolute_steps(batch, lags, steps)
    steps.sort()  # numpy's vectorised sort is several times faster than numba's
    return steps


@kernel
def _absolute_steps(batch: Batch, lags: Ints, out: Floats) -> None:
    noise, starts, means = batch.noise, batch.starts, batch.means
    inverse_std, noise_floor = batch.inverse_std, batch.noise_floor
    n = out.shape[2]
    scratch = np.empty(n + 1)
    for i in range(len(starts)):
        y = profile(noise[starts[i] : starts[i] + n], means[i], inverse_std[i], scratch)[1:]
        for k in range(len(lags)):
            later, row, floor = y[lags[k] :], out[i, k], noise_floor[i]
            for t in range(len(later)):
                step = abs(later[t] - y[t])
                row[t] = step if step > floor else 0.0
            row[len(later) :] = np.inf


@helper
def _one_sided_distance(a: Floats, b: Floats, factor: float) -> float:
    """The most by which the distribution function of `a * factor` exceeds that of `b`."""
    # Values that differ only by rounding count as equal.
    factor *= 1 + 1e-11
    ratio, best = len(b) / len(a), 0.0
    # Each pass halves the stride: a good lead found early lets later passes skip most of `a`.
    for stride in (max(1, len(a) // 8), 1):
        i, j = stride - 1, 0
        while i < len(a):
            value, reach = a[i] * factor, 8
            while j + reach <= len(b) and b[unsigned(j + reach - 1)] <= value:
                j += reach
                reach *= 2
            while reach > 1:
                reach >>= 1
                probe = min(j + reach, len(b))
                j = probe if b[unsigned(probe - 1)] <= value else j
            best = max(best, (i + 1) * ratio - j)
            i = max(i + stride, int((best + j) / ratio))
    return best / len(b)


@kernel
def _search(steps: Floats, lags: Ints) -> Floats:
    """Branch and bound. Of the two one-sided distances, one rises with H and the other falls."""
    n, count = steps.shape[2], len(lags)
    out = np.empty(len(steps))
    rising, falling = np.zeros((_STEPS + 1, count)), np.zeros((_STEPS + 1, count))
    distance, pending = np.empty(_STEPS + 1), np.empty((64, 2), np.int64)
    for i in range(len(steps)):
        distance[:] = best = np.inf
        unit, depth = steps[i, 0, : n - 1], 1
        pending[0, 0], pending[0, 1] = 0, _STEPS
        while depth:
            depth -= 1
            low, high = pending[depth, 0], pending[depth, 1]
            if high - low < 2 or _bound(rising[low], falling[high]) > best + _TIE:
                continue
            middle = (low + high) // 2
            for k in range(1, count):
                lagged, factor = steps[i, k, : n - lags[k]], float(lags[k]) ** (middle / _STEPS)
                rising[middle, k] = _one_sided_distance(lagged, unit, 1 / factor)
                falling[middle, k] = _one_sided_distance(unit, lagged, factor)
            distance[middle] = _bound(rising[middle], falling[middle])
            best = min(best, distance[middle])
            # The more promising half goes on top.
            below = _bound(rising[low], falling[middle])
            lower_first = below < _bound(rising[middle], falling[high])
            pending[depth + lower_first, 0], pending[depth + lower_first, 1] = low, middle
            pending[depth + 1 - lower_first, 0], pending[depth + 1 - lower_first, 1] = middle, high
            depth += 2
        ties = np.flatnonzero(distance <= best + _TIE)
        out[i] = ties[len(ties) // 2] / _STEPS
        for k in range(count):
            if steps[i, k, n - lags[k] - 1] == 0 or len(ties) == _STEPS - 1:
                out[i] = np.nan
    return out


@helper
def _bound(rising: Floats, falling: Floats) -> float:
    total = 0.0
    for k in range(len(rising)):
        total += max(rising[k], falling[k])
    return total
