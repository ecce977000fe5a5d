"""Any estimator, on series less a polynomial. Calibration then takes it from simulated ones too."""

import dataclasses

import numpy as np

from hurst_accessor.models.mean.cycles import fit_mean
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints

from .base import CurveEstimator, RawEstimates, ResidualStats

_VALUES_PER_BATCH = 1 << 18
_AS_THE_INNER = (
    *("name", "bounds", "shortest", "valid_above_1", "task_values", "longest_table", "used"),
    *("axis_name", "axis_unit", "statistic_name", "unit_power", "tie_sensitive", "length_error"),
    *("refuse_if_too_long", "min_length", "sensitivity", "smooth_in_length", "regime"),
    *("equivalent_length", "known_shift", "relative_error"),
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Detrended(CurveEstimator):
    inner: CurveEstimator
    trend: int

    needs_times = True

    def __post_init__(self) -> None:
        for name in _AS_THE_INNER:
            self._set(name, getattr(self.inner, name))

    def estimate(self, batch: Batch) -> RawEstimates:
        (hurst, r2) = np.empty((2, len(batch.starts)))
        stats = ResidualStats.empty(len(batch.starts))
        for n, rows in batch.by_length(_VALUES_PER_BATCH):
            detrended = self._residuals(batch.take(rows), n, stats, rows)
            hurst[rows], r2[rows], _ = self.inner.estimate(detrended)
        return RawEstimates(hurst, r2, stats)

    def curve(self, batch: Batch, n: int) -> Floats:
        out = np.empty((len(batch.starts), len(self.grid(n))))
        stats = ResidualStats.empty(len(batch.starts))
        for length, rows in batch.by_length(_VALUES_PER_BATCH):
            detrended = self._residuals(batch.take(rows), length, stats, rows)
            out[rows] = (
                self.inner.curve(detrended, n) * detrended.inverse_std[:, None] ** -self.unit_power
            )
        return out

    def _residuals(self, batch: Batch, n: int, stats: ResidualStats, rows: Ints) -> Batch:
        residual = fit_mean(batch, batch.standardised(n), self.trend, cycles=False).residual
        stats.describe(rows, residual, batch.lengths)
        inverse_std = 1 / np.maximum(stats.std[rows], batch.noise_floor)
        rest = Batch.of_rows(residual, batch.lengths, batch.noise_floor * inverse_std)
        return rest._replace(inverse_std=inverse_std)

    def grid(self, n: int) -> Ints | Floats:
        return self.inner.grid(n)

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        return self.inner.fitted_curve(n, hurst, curve)

    def options(self) -> dict[str, object]:
        return {**self.inner.options(), "trend": self.trend}
