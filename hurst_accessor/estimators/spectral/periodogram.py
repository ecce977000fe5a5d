"""Regression on the log periodogram (Geweke and Porter-Hudak 1983)."""

import dataclasses
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.estimators.loglog import at_level_of
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.regression import fit_lines
from hurst_accessor.numerics.types import Floats

from .band import LOG_COVARIANCES, BandEstimator
from .seasonal_notches import seasonal_notches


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
