"""Any estimator, on series less a polynomial. Calibration then takes it from simulated ones too."""

import dataclasses

import numpy as np

from hurst_accessor.estimators.auto.cycles import clean
from hurst_accessor.estimators.base import CurveEstimator, Fitted, Leftover, Traits
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints

_VALUES_AT_A_TIME = 1 << 18
_AS_THE_INNER = (
    *("name", "bounds", "shortest", "passes_one", "task_values", "longest_table"),
    *("axis_name", "axis_unit", "statistic_name"),
)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Detrended(CurveEstimator):
    inner: CurveEstimator
    trend: int

    needs_times = True

    def __post_init__(self) -> None:
        for name in _AS_THE_INNER:
            self._set(name, getattr(self.inner, name))

    def estimate(self, batch: Batch) -> Fitted:
        (hurst, r2), left = np.empty((2, len(batch.starts))), Leftover.empty(len(batch.starts))
        for n, rows in batch.by_length(_VALUES_AT_A_TIME):
            rest = self._residuals(batch.take(rows), n, left, rows)
            hurst[rows], r2[rows], _ = self.inner.estimate(rest)
        return Fitted(hurst, r2, left)

    def curve(self, batch: Batch, n: int) -> Floats:
        out, left = (
            np.empty((len(batch.starts), len(self.grid(n)))),
            Leftover.empty(len(batch.starts)),
        )
        for length, rows in batch.by_length(_VALUES_AT_A_TIME):
            rest = self._residuals(batch.take(rows), length, left, rows)
            out[rows] = self.inner.curve(rest, n) * rest.gains[:, None] ** -self.degree
        return out

    def _residuals(self, batch: Batch, n: int, left: Leftover, rows: Ints) -> Batch:
        residual = clean(batch, n, self.trend, cycles=False).residual
        left.describe(rows, residual)
        gains = 1 / np.maximum(left.deviation[rows], batch.floors)
        starts, means = np.arange(len(rows)) * n, np.zeros(len(rows))
        return Batch(
            residual.reshape(-1), starts, batch.lengths, means, gains, batch.floors * gains
        )

    @property
    def degree(self) -> float:
        return self.inner.degree

    def grid(self, n: int) -> Ints | Floats:
        return self.inner.grid(n)

    def law(self, n: int, hurst: float, curve: Floats) -> Floats:
        return self.inner.law(n, hurst, curve)

    def options(self) -> dict[str, object]:
        return {**self.inner.options(), "trend": self.trend}

    def used(self, n: int) -> dict[str, object]:
        return self.inner.used(n)

    def obstacle(self, n: int) -> str | None:
        return self.inner.obstacle(n)

    @property
    def minds_ties(self) -> bool:
        return self.inner.minds_ties

    def refuse_if_too_long(self, n: int) -> None:
        self.inner.refuse_if_too_long(n)

    def min_length(self, above: int = 0) -> int | None:
        return self.inner.min_length(above)

    def traits(self, n: int) -> Traits:
        return self.inner.traits(n)

    @property
    def smooth_in_length(self) -> bool:
        return self.inner.smooth_in_length

    def regime(self, n: int) -> object:
        return self.inner.regime(n)

    def equivalent_length(self, n: int) -> int:
        return self.inner.equivalent_length(n)

    def known_shift(self, n: int) -> float:
        return self.inner.known_shift(n)

    def scatter(self, n: int) -> float:
        return self.inner.scatter(n)
