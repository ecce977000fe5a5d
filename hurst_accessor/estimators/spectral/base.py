"""What the spectral estimators share: the periodogram, and the choice of frequencies."""

import dataclasses
import math

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import MIN_POINTS, CurveEstimator, RawEstimates, Sensitivity
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.jit import kernel

_VALUES_IN_CACHE = 1 << 17
_DEFAULT_BANDWIDTH = 0.65


@dataclasses.dataclass(frozen=True, kw_only=True)
class SpectralEstimator(CurveEstimator):
    """Its curve is the periodogram abs(DFT)² / n, against j / n cycles a sample."""

    axis_name = "frequency"
    axis_unit = "cycles a sample"
    statistic_name = "periodogram"
    task_values = 3 << 18
    goes_by_length = True
    unit_power = 2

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
        squared_moduli(rfft(self.series(batch, n)), batch.lengths, batch.noise_floor, power)
        return power

    def curve(self, batch: Batch, n: int) -> Floats:
        power = self.periodogram(batch, n)
        # A series says nothing of periods longer than itself.
        power[np.rint(self.grid(n) * n) * batch.lengths[:, None] < n] = np.nan
        return power

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst, r2 = np.empty((2, len(batch.starts)))
        for n, rows in batch.by_length(_VALUES_IN_CACHE):
            hurst[rows], r2[rows], _ = self.estimate_length(batch.take(rows), n)
        return RawEstimates(hurst, r2)

    def estimate_length(self, batch: Batch, n: int) -> RawEstimates:
        """Estimate series that all have `n` values. A subclass overrides this or `estimate`."""
        return self.estimate(batch)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LowFrequencyEstimator(SpectralEstimator):
    bandwidth: float = _DEFAULT_BANDWIDTH
    frequencies: int | None = None

    valid_above_1 = True

    def __post_init__(self) -> None:
        self._set("bandwidth", checks.real_number("bandwidth", self.bandwidth, 0, 1, ends="(]"))
        if self.frequencies is not None:
            count = checks.whole_number(
                "frequencies", self.frequencies, MIN_POINTS, checks.MAX_LENGTH
            )
            self._set("frequencies", count)
            if self.bandwidth != _DEFAULT_BANDWIDTH:
                raise ValueError("Give either bandwidth or frequencies, not both.")

    def frequency_count(self, n: int) -> int:
        return self.frequencies or min(math.floor(n**self.bandwidth), n // 2)

    def length_error(self, n: int) -> str | None:
        if n < self.shortest:
            return super().length_error(n)
        if self.frequency_count(n) < MIN_POINTS:
            return f"bandwidth={self.bandwidth} leaves fewer than {MIN_POINTS} frequencies"
        if self.frequency_count(n) > n // 2:
            return f"it has {n // 2} frequencies, not {self.frequencies}"
        return None

    def sensitivity(self, n: int) -> Sensitivity:
        # A bend that begins inside the band shows clearly only beyond it.
        top = self.frequency_count(n) / n
        return Sensitivity(min(0.5, 1.1 * top), min(0.5, 3 * top))

    def regime(self, n: int) -> object:
        # One more frequency matters only while there are few.
        return min(self.frequency_count(n), 14)

    def relative_error(self, n: int) -> float:
        return float(self.frequency_count(n) ** -0.5)


def at_likeliest_level(curve: Floats, shape: Floats) -> Floats:
    return shape * float(np.mean(curve / shape))


@kernel
def squared_moduli(transform: Array, lengths: Array, noise_floor: Floats, out: Floats) -> None:
    for i in range(len(out)):
        row, share, least = transform[i, 1:], 1 / lengths[i], noise_floor[i] ** 2
        for j in range(out.shape[1]):
            power = (row[j].real ** 2 + row[j].imag ** 2) * share
            out[i, j] = power if power > least else 0.0
