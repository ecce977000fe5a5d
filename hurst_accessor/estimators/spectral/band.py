"""The slope of the spectrum between two periods, whatever lies outside them."""

import dataclasses
from abc import abstractmethod
from typing import ClassVar

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.models.mean.cycles import fit_mean
from hurst_accessor.models.model import SHORTEST
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Bools, Floats

from .base import LowFrequencyEstimator

_FEWEST = 8
# Hann's taper mixes the ordinates below this with the mean and the trend.
_LOWEST = 3
#: Under that taper, the covariance of two log ordinates that are 0, 1 and 2 apart.
LOG_COVARIANCES = (np.pi**2 / 6, 0.5071, 0.0280)
# A bend counts if it is this many standard errors, and H differs by this between the two halves.
_BEND_SCORE, _BEND_SIZE = 3.0, 0.15


@dataclasses.dataclass(frozen=True, kw_only=True)
class BandEstimator(LowFrequencyEstimator):
    """With a band, a series loses its line and its cycles outside, and gets Hann's taper."""

    min_scale: int | None = None
    max_scale: int | None = None

    #: Of the terms that the method adds up, as `LOG_COVARIANCES`.
    covariances: ClassVar[tuple[float, float, float]]

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("min_scale", "max_scale"):
            if (scale := getattr(self, name)) is not None:
                self._set(name, checks.whole_number(name, scale, 2, checks.MAX_LENGTH))
        if self.min_scale and self.max_scale and self.min_scale >= self.max_scale:
            raise ValueError(
                f"min_scale={self.min_scale} must be less than max_scale={self.max_scale}."
            )
        if self.min_scale and (
            self.frequencies or self.bandwidth != LowFrequencyEstimator.bandwidth
        ):
            raise ValueError("Give only one of min_scale, bandwidth and frequencies.")
        if self.has_band:
            self._set("highest", 2.0)
            self._set("needs_times", True)

    @property
    def has_band(self) -> bool:
        return bool(self.min_scale or self.max_scale)

    def options(self) -> dict[str, object]:
        return {k: v for k, v in super().options().items() if v or not k.endswith("_scale")}

    def _first(self, n: int) -> int:
        """The taper mixes each ordinate with its neighbours, so those at the edges are left out."""
        return max(-(-n // (self.max_scale or n)) + 1, _LOWEST) if self.has_band else 1

    def frequency_count(self, n: int) -> int:
        return n // self.min_scale - 1 if self.min_scale else super().frequency_count(n)

    def grid(self, n: int) -> Floats:
        return super().grid(n)[self._first(n) - 1 :]

    def length_error(self, n: int) -> str | None:
        if self.has_band and self.frequency_count(n) - self._first(n) + 1 < _FEWEST:
            return f"fewer than {_FEWEST} frequencies lie between min_scale and max_scale"
        return super().length_error(n)

    def series(self, batch: Batch, n: int) -> Floats:
        rows = super().series(batch, n)
        for size, alike in batch.by_length(1 << 30) if self.has_band else ():
            time, own = np.arange(size) - (size - 1) / 2, rows[alike, :size]
            if size >= SHORTEST:
                own = own - self._cycles_outside(batch.take(alike), own)
            own -= np.einsum("it,t->i", own, time / (time**2).sum())[:, None] * time
            rows[alike, :size] = own * (np.cos(np.pi * time / size) ** 2 * (8 / 3) ** 0.5)
        return rows

    def _cycles_outside(self, batch: Batch, rows: Floats) -> Floats:
        """A strong cycle just outside the band would leak into it, even through the taper."""
        parts, n = fit_mean(batch, rows, 1, cycles=True), rows.shape[1]
        ordinates = parts.waves.frequency * parts.sample_numbers[:, -1:] * (n / (n - 1))
        outside = (ordinates < self._first(n) - 1) | (ordinates > self.frequency_count(n) + 1)
        return parts.wave_values(of=outside & (ordinates > 0))

    def periodogram(self, batch: Batch, n: int) -> Floats:
        return np.ascontiguousarray(super().periodogram(batch, n)[:, self._first(n) - 1 :])

    def estimate(self, batch: Batch) -> RawEstimates:
        found = super().estimate(batch)
        if not self.has_band:
            return found
        # What lies outside the band makes no series a random walk.
        ones = np.ones(len(found.hurst))
        return found._replace(residual_stats=ResidualStats(ones, np.nan * ones, np.inf * ones))

    @abstractmethod
    def log_frequencies(self, n: int) -> Floats:
        """Those against which the slope is fitted."""

    def bias_and_error(self, n: int) -> tuple[float, float]:
        """Of the estimate in the band, from theory."""
        x = -2 * self.log_frequencies(n)
        x -= x.mean()
        return 0.0, _error(x, self.covariances)

    def relative_error(self, n: int) -> float:
        return 2 * self.bias_and_error(n)[1] if self.has_band else super().relative_error(n)

    def bends(self, batch: Batch, n: int) -> Bools:
        """Whether a parabola fits the log spectrum clearly better than a line."""
        x = self.log_frequencies(n)
        curved = x**2 - np.polynomial.Polynomial.fit(x, x**2, 1)(x)
        bend = np.abs(
            np.einsum("ij,j->i", np.log(self.periodogram(batch, n)), curved / (curved**2).sum())
        )
        clear = bend > _BEND_SCORE * _error(curved, LOG_COVARIANCES)
        return np.asarray(clear & (bend * np.ptp(x) / 2 > _BEND_SIZE))


def _error(x: Floats, covariances: tuple[float, float, float]) -> float:
    """That of the slope on `x`."""
    sums = [(x[lag:] * x[: len(x) - lag]).sum() for lag in range(3)]
    return float(np.sqrt(np.dot(covariances, sums * np.array([1, 2, 2]))) / sums[0])
