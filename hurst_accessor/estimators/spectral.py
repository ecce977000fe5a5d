"""Methods that read H from the low end of the periodogram."""

import dataclasses
import math
from abc import abstractmethod
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import FEWEST_POINTS, CurveEstimator, Fitted, Traits
from hurst_accessor.estimators.scaled import at_level_of
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.combs import removed_harmonics
from hurst_accessor.numerics.jit import kernel
from hurst_accessor.numerics.regression import fit_lines
from hurst_accessor.numerics.types import Array, Floats

_VALUES_IN_CACHE = 1 << 16
_DEFAULT_BANDWIDTH = 0.65


@dataclasses.dataclass(frozen=True, kw_only=True)
class SpectralEstimator(CurveEstimator):
    """Its curve is the periodogram abs(DFT)² / n, against j / n cycles a sample."""

    axis_name = "frequency"
    axis_unit = "cycles a sample"
    statistic_name = "periodogram"
    task_values = 1 << 20

    @property
    def degree(self) -> float:
        return 2

    def frequency_count(self, n: int) -> int:
        return (n - 1) // 2

    def grid(self, n: int) -> Floats:
        return np.arange(1, self.frequency_count(n) + 1) / n

    def series(self, batch: Batch, n: int) -> Floats:
        """What is transformed: one row a series, padded with zeros to `n`."""
        return batch.standardised(n)

    def periodogram(self, batch: Batch, n: int) -> Floats:
        from scipy.fft import rfft

        power = np.empty((len(batch.starts), self.frequency_count(n)))
        squared_moduli(rfft(self.series(batch, n)), batch.lengths, batch.floors, power)
        return power

    def curve(self, batch: Batch, n: int) -> Floats:
        power = self.periodogram(batch, n)
        # A series says nothing of periods longer than itself.
        power[np.arange(1, power.shape[1] + 1) * batch.lengths[:, None] < n] = np.nan
        return power

    def estimate(self, batch: Batch) -> Fitted:
        hurst, r2 = np.empty((2, len(batch.starts)))
        for n, rows in batch.by_length(_VALUES_IN_CACHE):
            hurst[rows], r2[rows], _ = self.estimate_length(batch.take(rows), n)
        return Fitted(hurst, r2)

    @abstractmethod
    def estimate_length(self, batch: Batch, n: int) -> Fitted:
        """Estimate series that all have `n` values."""


@dataclasses.dataclass(frozen=True, kw_only=True)
class LowFrequencyEstimator(SpectralEstimator):
    bandwidth: float = _DEFAULT_BANDWIDTH
    frequencies: int | None = None

    passes_one = True

    def __post_init__(self) -> None:
        self._set("bandwidth", checks.real_number("bandwidth", self.bandwidth, 0, 1, ends="(]"))
        if self.frequencies is not None:
            count = checks.whole_number(
                "frequencies", self.frequencies, FEWEST_POINTS, checks.LONGEST
            )
            self._set("frequencies", count)
            if self.bandwidth != _DEFAULT_BANDWIDTH:
                raise ValueError("Give either bandwidth or frequencies, not both.")

    def frequency_count(self, n: int) -> int:
        return self.frequencies or min(math.floor(n**self.bandwidth), n // 2)

    def obstacle(self, n: int) -> str | None:
        if n < self.shortest:
            return super().obstacle(n)
        if self.frequency_count(n) < FEWEST_POINTS:
            return f"bandwidth={self.bandwidth} leaves fewer than {FEWEST_POINTS} frequencies"
        if self.frequency_count(n) > n // 2:
            return f"it has {n // 2} frequencies, not {self.frequencies}"
        return None

    def traits(self, n: int) -> Traits:
        # A bend that begins inside the band shows clearly only beyond it.
        top = self.frequency_count(n) / n
        return Traits(min(0.5, 1.1 * top), min(0.5, 3 * top))

    def regime(self, n: int) -> object:
        # One more frequency matters only while there are few.
        return min(self.frequency_count(n), 14)

    def scatter(self, n: int) -> float:
        return float(self.frequency_count(n) ** -0.5)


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


def at_likeliest_level(curve: Floats, shape: Floats) -> Floats:
    return shape * float(np.mean(curve / shape))


@kernel
def squared_moduli(transform: Array, lengths: Array, floors: Floats, out: Floats) -> None:
    for i in range(len(out)):
        row, share, least = transform[i, 1:], 1 / lengths[i], floors[i] ** 2
        for j in range(out.shape[1]):
            power = (row[j].real ** 2 + row[j].imag ** 2) * share
            out[i, j] = power if power > least else 0.0
