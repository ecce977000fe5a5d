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
from hurst_accessor.estimators.auto import posterior
from hurst_accessor.estimators.auto.cycles import Cleaned, clean, restore_noise
from hurst_accessor.estimators.auto.shapes import HIGHEST, Model, band, model_for
from hurst_accessor.estimators.base import Fitted, Leftover
from hurst_accessor.estimators.spectral.base import SpectralEstimator, at_likeliest_level
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.interrupt import checkpoint

_HIGHEST_DEGREE = 3
_FEWEST_COEFFICIENTS = 16
_VALUES_AT_A_TIME = 1 << 16
_SERIES_AT_A_TIME = 8


class Piece(NamedTuple):
    """Some series of a batch that have one length, ready to be weighed."""

    rows: Ints
    cleaned: Cleaned
    coefficients: Floats
    clustering: Floats
    model: Model

    def posteriors(self) -> Iterator[tuple[slice, posterior.Posterior]]:
        """A few series at a time, since each has thousands of cells."""
        for first in range(0, len(self.rows), _SERIES_AT_A_TIME):
            some = slice(first, first + _SERIES_AT_A_TIME)
            yield some, posterior.weigh(self.coefficients[some], self.clustering[some], self.model)

    def marginals(self) -> Floats:
        return np.concatenate([posterior.marginal(c, self.model) for _, c in self.posteriors()])


@dataclasses.dataclass(frozen=True, kw_only=True)
class Auto(SpectralEstimator):
    trend: int = 1
    cycles: bool = True
    bandwidth: float = 0.75

    name = "auto"
    shortest = 32
    bounds = (0.0, HIGHEST)
    highest = HIGHEST
    passes_one = True
    needs_times = True
    statistic_name = "periodogram, less trend and cycles"
    longest_table = 4_000

    def __post_init__(self) -> None:
        self._set("trend", checks.whole_number("trend", self.trend, 0, _HIGHEST_DEGREE))
        self._set("cycles", checks.flag("cycles", self.cycles))
        self._set("bandwidth", checks.real_number("bandwidth", self.bandwidth, 0, 1, ends="(]"))

    def obstacle(self, n: int) -> str | None:
        if n >= self.shortest and band(n, self.bandwidth) < _FEWEST_COEFFICIENTS:
            fewest = _FEWEST_COEFFICIENTS // 2
            return f"bandwidth={self.bandwidth} leaves fewer than {fewest} frequencies"
        return super().obstacle(n)

    def pieces(self, batch: Batch) -> Iterator[Piece]:
        for n, rows in batch.by_length(_VALUES_AT_A_TIME):
            checkpoint()
            cleaned = clean(batch.take(rows), n, self.trend, self.cycles)
            coefficients = posterior.cosine_coefficients(cleaned.residual)
            restore_noise(cleaned, coefficients)
            model = model_for(n, self.trend, self.bandwidth)
            yield Piece(
                rows, cleaned, coefficients, clustering(cleaned.residual, math.isqrt(n)), model
            )

    def estimate(self, batch: Batch) -> Fitted:
        hurst, left = np.empty(len(batch.starts)), Leftover.empty(len(batch.starts))
        for piece in self.pieces(batch):
            hurst[piece.rows] = posterior.median(piece.marginals())
            left.describe(piece.rows, piece.cleaned.residual)
        return Fitted.without_r2(hurst)._replace(leftover=left)

    def estimate_length(self, batch: Batch, n: int) -> Fitted:
        return self.estimate(batch)

    def frequency_count(self, n: int) -> int:
        return band(n, self.bandwidth) // 2

    def series(self, batch: Batch, n: int) -> Floats:
        rows = np.zeros((len(batch.starts), n))
        for length, some in batch.by_length(_VALUES_AT_A_TIME):
            rows[some, :length] = clean(batch.take(some), length, self.trend, self.cycles).residual
        return rows

    def law(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape, low = self.grid(n) ** (1 - 2 * hurst), max(4, round(n**0.42))
        return shape * float(at_likeliest_level(curve[:low], shape[:low])[0] / shape[0])

    def scatter(self, n: int) -> float:
        return float(band(n, self.bandwidth) ** -0.5)
