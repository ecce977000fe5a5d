"""Regression on the log periodogram (Geweke and Porter-Hudak 1983)."""

import dataclasses
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import Fitted
from hurst_accessor.estimators.loglog import at_level_of
from hurst_accessor.estimators.spectral.base import LowFrequencyEstimator
from hurst_accessor.estimators.spectral.seasonal_notches import removed_harmonics
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.regression import fit_lines
from hurst_accessor.numerics.types import Floats


@dataclasses.dataclass(frozen=True, kw_only=True)
class Periodogram(LowFrequencyEstimator):
    """Geweke and Porter-Hudak: the periodogram is near (4 sin²(λ/2))^(1/2 - H)."""

    regression: Literal["ols", "l1"] = "ols"

    name = "periodogram"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("regression", self.regression, ("ols", "l1"))

    def _regressor(self, n: int) -> Floats:
        return np.asarray(2 * np.log(2 * np.sin(np.pi * self.grid(n))))

    def estimate_length(self, batch: Batch, n: int) -> Fitted:
        x, y = self._regressor(n), np.log(self.periodogram(batch, n))
        plan, robust = np.zeros(len(y), np.int64), self.regression == "l1"
        slopes, r2 = fit_lines(x[None], np.array([len(x)]), plan, y, robust)
        holes = removed_harmonics(y)
        if np.count_nonzero(holes):
            rows = np.flatnonzero(holes.any(axis=1))
            kept, counts = holes[rows].argsort(kind="stable"), (~holes[rows]).sum(axis=1)
            own = np.take_along_axis(y[rows], kept, axis=1)
            slopes[rows], r2[rows] = fit_lines(x[kept], counts, np.arange(len(rows)), own, robust)
        return Fitted(0.5 - slopes, r2)

    def law(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape = np.exp((0.5 - hurst) * self._regressor(n))
        holes = removed_harmonics(np.log(curve)[None])[0]
        return at_level_of(np.where(holes, np.nan, curve), shape, self.regression == "l1")
