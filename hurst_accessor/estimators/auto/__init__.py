"""The H of the longest time scales, whatever else is in the series.

Remove a polynomial and any exact cycles (`cycles`). Take the spectrum of what is left to be a power
law times one of many short-memory shapes (`shapes`), and average over them (`posterior`). H is the
median, and its interval widens by itself where a shape and long memory look alike.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.estimators.spectral.base import SpectralEstimator, at_likeliest_level
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.threads import checkpoint

from . import posterior
from .cycles import Decomposition, decompose, restore_noise
from .shapes import MAX_HURST, ShapeTable, band, shape_table

_MAX_DEGREE = 3
_MIN_COEFFICIENTS = 16
_VALUES_PER_BATCH = 1 << 16
_SERIES_PER_BATCH = 8


class AutoBatch(NamedTuple):
    """Some series of a batch that have one length, ready to be weighed."""

    rows: Ints
    parts: Decomposition
    coefficients: Floats
    clustering: Floats
    table: ShapeTable

    def posteriors(self) -> Iterator[tuple[slice, posterior.Posterior]]:
        """A few series at a time, since each has thousands of cells."""
        for first in range(0, len(self.rows), _SERIES_PER_BATCH):
            subset = slice(first, first + _SERIES_PER_BATCH)
            yield (
                subset,
                posterior.compute(self.coefficients[subset], self.clustering[subset], self.table),
            )

    def marginals(self) -> Floats:
        return np.concatenate([posterior.marginal(c, self.table) for _, c in self.posteriors()])


@dataclasses.dataclass(frozen=True, kw_only=True)
class Auto(SpectralEstimator):
    trend: int = 1
    cycles: bool = True
    bandwidth: float = 0.75

    name = "auto"
    shortest = 32
    bounds = (0.0, MAX_HURST)
    highest = MAX_HURST
    valid_above_1 = True
    needs_times = True
    statistic_name = "periodogram, less trend and cycles"
    longest_table = 4_000

    def __post_init__(self) -> None:
        self._set("trend", checks.whole_number("trend", self.trend, 0, _MAX_DEGREE))
        self._set("cycles", checks.flag("cycles", self.cycles))
        self._set("bandwidth", checks.real_number("bandwidth", self.bandwidth, 0, 1, ends="(]"))

    def length_error(self, n: int) -> str | None:
        if n >= self.shortest and band(n, self.bandwidth) < _MIN_COEFFICIENTS:
            fewest = _MIN_COEFFICIENTS // 2
            return f"bandwidth={self.bandwidth} leaves fewer than {fewest} frequencies"
        return super().length_error(n)

    def batches(self, batch: Batch) -> Iterator[AutoBatch]:
        for n, rows in batch.by_length(_VALUES_PER_BATCH):
            checkpoint()
            parts = decompose(batch.take(rows), n, self.trend, self.cycles)
            coefficients = posterior.cosine_coefficients(parts.residual)
            restore_noise(parts, coefficients)
            table = shape_table(n, self.trend, self.bandwidth)
            yield AutoBatch(
                rows, parts, coefficients, clustering(parts.residual, math.isqrt(n)), table
            )

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst, stats = np.empty(len(batch.starts)), ResidualStats.empty(len(batch.starts))
        for group in self.batches(batch):
            hurst[group.rows] = posterior.median(group.marginals())
            stats.describe(group.rows, group.parts.residual)
        return RawEstimates.without_r2(hurst, stats)

    def frequency_count(self, n: int) -> int:
        return band(n, self.bandwidth) // 2

    def series(self, batch: Batch, n: int) -> Floats:
        rows = np.zeros((len(batch.starts), n))
        for length, subset in batch.by_length(_VALUES_PER_BATCH):
            rows[subset, :length] = decompose(
                batch.take(subset), length, self.trend, self.cycles
            ).residual
        return rows

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape, low = self.grid(n) ** (1 - 2 * hurst), max(4, round(n**0.42))
        return shape * float(at_likeliest_level(curve[:low], shape[:low])[0] / shape[0])

    def relative_error(self, n: int) -> float:
        return float(band(n, self.bandwidth) ** -0.5)
