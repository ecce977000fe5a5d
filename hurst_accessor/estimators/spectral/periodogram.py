"""Regression on the log periodogram (Geweke and Porter-Hudak 1983)."""

import dataclasses
import functools
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.estimators.loglog import at_level_of
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.regression import fit_lines
from hurst_accessor.numerics.sums import add_multiple
from hurst_accessor.numerics.types import Bools, Floats
from hurst_accessor.runtime.jit import kernel

from .band import LOG_COVARIANCES, BandEstimator

# Noise shows notches at a given spacing about once in exp(this) series.
_LOG_ODDS = 20.0
_CERTAIN_DEPTH = _LOG_ODDS + 3
_MAX_SPACING = 400


@dataclasses.dataclass(frozen=True, kw_only=True)
class Periodogram(BandEstimator):
    """Geweke and Porter-Hudak: the periodogram is near (4 sin²(λ/2))^(1/2 - H)."""

    regression: Literal["ols", "l1"] = "ols"

    name = "periodogram"
    covariances = LOG_COVARIANCES

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("regression", self.regression, ("ols", "l1"))

    def log_frequencies(self, n: int) -> Floats:
        # In a band both spectral methods give the slope against the frequency itself.
        angles = np.pi * self.grid(n)
        return np.asarray(np.log(2 * (angles if self.has_band else np.sin(angles))))

    def bias_and_error(self, n: int) -> tuple[float, float]:
        # A median of log ordinates scatters more than their mean, but neighbours share less of it.
        return 0.0, super().bias_and_error(n)[1] * (1.09 if self.regression == "l1" else 1.0)

    def estimate_length(self, batch: Batch, n: int) -> RawEstimates:
        x, y = 2 * self.log_frequencies(n), np.log(self.periodogram(batch, n))
        scale_rows, robust = np.zeros(len(y), np.int64), self.regression == "l1"
        slopes, r2 = fit_lines(x[None], np.array([len(x)]), scale_rows, y, robust)
        notches = seasonal_notches(y)
        if np.count_nonzero(notches) and not self.has_band:
            rows = np.flatnonzero(notches.any(axis=1))
            kept, counts = notches[rows].argsort(kind="stable"), (~notches[rows]).sum(axis=1)
            logs = np.take_along_axis(y[rows], kept, axis=1)
            slopes[rows], r2[rows] = fit_lines(x[kept], counts, np.arange(len(rows)), logs, robust)
        return RawEstimates(0.5 - slopes, r2)

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape = np.exp((1 - 2 * hurst) * self.log_frequencies(n))
        notches = seasonal_notches(np.log(curve)[None])[0]
        return at_level_of(np.where(notches, np.nan, curve), shape, self.regression == "l1")


def seasonal_notches(logs: Floats) -> Bools:
    """For log periodograms from the first frequency on: the zeros, and evenly spaced near zeros.

    Leap years make the harmonics miss the frequencies narrowly, so those are small and not zero.
    A series that is mostly zeros is a pure cycle, and gets no notches.
    """
    notches = np.zeros(logs.shape, bool)
    _find(logs, _thresholds(logs.shape[1]), notches)
    return notches


@functools.lru_cache(maxsize=64)
def _thresholds(count: int) -> Floats:
    """For each spacing, Chernoff's bound on the summed depth of its harmonics in noise.

    A depth, log(the lower neighbour / the harmonic), is logistic about -log 2.
    """
    harmonics = count // np.arange(1, min(count, _MAX_SPACING) + 1)
    t = np.linspace(0.005, 0.995, 100)
    cumulant = np.log(np.pi * t / np.sin(np.pi * t)) - t * np.log(2)
    # A smooth spectrum, such as a trend's, has depths of 0 and would pass that bound.
    return np.asarray(
        np.maximum(((harmonics[:, None] * cumulant + _LOG_ODDS) / t).min(axis=1), harmonics)
    )


@kernel
def _find(logs: Floats, thresholds: Floats, notches: Bools) -> None:
    rows, count = logs.shape
    depths, result = np.zeros((count, rows)), np.zeros(rows, np.int64)
    for i in range(rows):
        y = logs[i]
        for j in range(count):
            depth = min(y[j - 1], y[j + 1] if j < count - 1 else np.inf) - y[j] if j else 0.0
            # So deep a notch is left out anyway, and must not make a wrong spacing look right.
            notches[i, j] = (y[j] == -np.inf) | (depth > _CERTAIN_DEPTH)
            depths[j, i] = depth if abs(depth) <= _CERTAIN_DEPTH else 0.0
            result[i] += notches[i, j]
    excess, best, chosen = np.empty(rows), np.zeros(rows), np.zeros(rows, np.int64)
    for period in range(2, min(len(thresholds), count // 2) + 1):
        excess[:] = -thresholds[period - 1]
        for harmonic in range(period - 1, count, period):
            add_multiple(excess, 1.0, depths[harmonic])
        for i in range(rows):
            chosen[i] = period if excess[i] > best[i] else chosen[i]
            best[i] = max(best[i], excess[i])
    for i in range(rows):
        if 2 * result[i] > count or count - result[i] < 3:
            notches[i] = False
        elif chosen[i] and count >= 6:
            notches[i, chosen[i] - 1 :: chosen[i]] = True
