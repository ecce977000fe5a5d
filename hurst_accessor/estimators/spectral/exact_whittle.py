"""Shimotsu's two-step exact local Whittle estimator, which holds on both sides of H = 1.

With e the series less a polynomial, it minimises log mean(I) - 2d mean(log λ), where I is the
periodogram of the d-th fractional difference of e - (1 - w(d)) e[0], near the tapered estimate.

That mean is a quadratic in (1 - w(d)) e[0], whose three coefficients are smooth in d. So they are
worked out at a few Chebyshev nodes, whose filters many series share, and interpolated.
"""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.models.fractional import fractional_weights
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import orthonormal_basis
from hurst_accessor.numerics.minimise import chebyshev_nodes
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.threads import checkpoint

from .base import LowFrequencyEstimator, at_likeliest_level
from .local_whittle import fit_local_whittle, tapered

_BOUNDS = (-0.5, 2.5)
_MAX_DEGREE = 10
# Searches are centred on multiples of this.
_CENTRES = 0.05
_SCAN = 32
_VALUES_PER_BATCH = 1 << 19
_VALUES_IN_CACHE = 1 << 15


class _Filter(NamedTuple):
    #: The transform of the fractional difference's weights, padded for a linear convolution.
    transform: NDArray[np.complex128]
    #: At the lowest frequencies, the transform of the difference of a constant.
    of_constant: NDArray[np.complex128]


@dataclasses.dataclass(frozen=True, kw_only=True)
class ExactWhittle(LowFrequencyEstimator):
    trend: int = 0

    name = "exact_whittle"
    bounds = _BOUNDS
    task_values = 1 << 19
    longest_table = 2_000

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("trend", checks.whole_number("trend", self.trend, 0, _MAX_DEGREE))

    def series(self, batch: Batch, n: int) -> Floats:
        rows = batch.standardised(n)
        for length, subset in batch.by_length(_VALUES_PER_BATCH) if self.trend else ():
            for row in orthonormal_basis(length, self.trend)[1 : self.trend + 1]:
                part = rows[subset, :length]
                rows[subset, :length] = part - np.einsum("it,t->i", part, row)[:, None] * row
        return rows

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst, stats = np.empty(len(batch.starts)), ResidualStats.empty(len(batch.starts))
        for n, rows in batch.by_length(_VALUES_PER_BATCH):
            e = self.series(batch.take(rows), n)
            hurst[rows] = self._search(e, batch.noise_floor[rows])
            stats.describe(rows, e, np.full(len(e), e.shape[1]))
        return RawEstimates.without_r2(hurst, stats if self.trend else None)

    def _search(self, e: Floats, noise_floor: Floats) -> Floats:
        count = self.frequency_count(e.shape[1])
        power, logs = tapered(e, noise_floor, count)
        hurst = fit_local_whittle(power, logs - logs.mean(), *_BOUNDS)
        # Within 2.576 standard errors; and on from there, if the objective is still falling.
        reach = min(1.0, 2.576 * math.sqrt(1.5 / (4 * count * logs.var())))
        pending = np.flatnonzero(np.isfinite(hurst))
        for _ in range(math.ceil(3 / reach)):
            starts, centres = hurst.copy(), np.rint(hurst[pending] / _CENTRES)
            for centre in np.unique(centres).tolist():
                rows = pending[centres == centre]
                hurst[rows] = _minimise(e[rows], count, centre * _CENTRES, reach, starts[rows])
            on_edge = np.abs(hurst - starts) > reach * (1 - 1e-9)
            if len(pending := pending[on_edge[pending]]) == 0:
                break
        return hurst

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        return at_likeliest_level(curve, self.grid(n) ** (1 - 2 * hurst))


def _minimise(e: Floats, count: int, centre: float, reach: float, starts: Floats) -> Floats:
    from scipy.fft import irfft, next_fast_len, rfft

    n, half = e.shape[1], reach + _CENTRES / 2
    size, step = next_fast_len(2 * n - 1, real=True), max(1, _VALUES_IN_CACHE // n)
    nodes = chebyshev_nodes(
        math.ceil(7 + 3.5 * half * math.log(n)), "linear", (centre - half, centre + half)
    )
    sums = np.empty((len(e), 3, len(nodes.hurst)))
    mean_log = np.log(2 * np.pi * np.arange(1, count + 1) / n).mean()
    for first in range(0, len(e), step):
        rows = slice(first, first + step)
        transform = rfft(e[rows], size)
        for k, d in enumerate((nodes.hurst - 0.5).tolist()):
            checkpoint()
            weights, constant = _filter(n, size, count, d)
            ours = rfft(irfft(transform * weights, size)[:, :n])[:, 1 : count + 1]
            _add_up(ours, constant, math.exp(-2 * d * mean_log), sums[rows, :, k])
    coefficients = nodes.coefficients(sums.reshape(-1, sums.shape[2])).reshape(sums.shape)
    lows, highs = np.maximum(starts - reach, _BOUNDS[0]), np.minimum(starts + reach, _BOUNDS[1])
    return _lowest(coefficients, e[:, 0].copy(), centre, half, lows, highs)


@cached_arrays(megabytes=64)
def _filter(n: int, size: int, count: int, d: float) -> _Filter:
    from scipy.fft import rfft

    weights = fractional_weights(d, n)
    return _Filter(rfft(weights, size), rfft(weights.cumsum())[1 : count + 1].copy())


@kernel
def _add_up(
    ours: NDArray[np.complex128], constant: NDArray[np.complex128], factor: float, out: Floats
) -> None:
    for i in range(len(ours)):
        squares = cross = other = 0.0
        for j in range(len(constant)):
            a, b = ours[i, j], constant[j]
            squares += a.real * a.real + a.imag * a.imag
            cross += a.real * b.real + a.imag * b.imag
            other += b.real * b.real + b.imag * b.imag
        out[i, 0], out[i, 1], out[i, 2] = squares * factor, cross * factor, other * factor


@kernel
def _lowest(
    coefficients: Floats, firsts: Floats, centre: float, half: float, lows: Floats, highs: Floats
) -> Floats:
    """Scan, then bisect on the slope beside the lowest point."""
    out = np.empty(len(lows))
    for i in range(len(out)):
        scan, best, least = np.linspace(lows[i], highs[i], _SCAN + 1), 0, np.inf
        for k in range(len(scan)):
            value = _objective(coefficients[i], firsts[i], scan[k], centre, half)
            best, least = (k, value) if value < least else (best, least)
        low, high = scan[max(best - 1, 0)], scan[min(best + 1, _SCAN)]
        for _ in range(32):
            middle = (low + high) / 2
            before = _objective(coefficients[i], firsts[i], middle - 1e-5, centre, half)
            if _objective(coefficients[i], firsts[i], middle + 1e-5, centre, half) > before:
                high = middle
            else:
                low = middle
        out[i] = low if low == lows[i] else high
    return out


@helper
def _objective(series: Floats, first: float, hurst: float, centre: float, half: float) -> float:
    """The exponential of the objective, by Clenshaw's recurrence."""
    d, point = hurst - 0.5, (hurst - centre) / half
    level = first * (0.0 if d <= 0.5 else 1.0 if d >= 0.75 else (1 - np.cos(4 * np.pi * d)) / 2)
    b = b_next = term = 0.0
    for k in range(series.shape[1] - 1, -1, -1):
        term = series[0, k] + level * (level * series[2, k] - 2 * series[1, k])
        if k:
            b, b_next = 2 * point * b + (term - b_next), b
    return term + point * b - b_next
