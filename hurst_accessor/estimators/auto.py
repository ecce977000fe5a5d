"""The H of the longest time scales, whatever else is in the series: the model's median."""

import dataclasses
import math

import numpy as np

from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.model import SHORTEST, SHORTEST_UNDER_NULL, VALUES_PER_FIT, Model
from hurst_accessor.models.noise.prior import MAX_HURST
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints

from .base import RawEstimates, ResidualStats
from .spectral.base import SpectralEstimator, at_likeliest_level


@dataclasses.dataclass(frozen=True, kw_only=True)
class Auto(Model, SpectralEstimator):
    #: For an analysis that needs more values than the model does.
    _fewest: int = 0

    name = "auto"
    bounds = (0.0, MAX_HURST)
    highest = MAX_HURST
    valid_above_1 = True
    needs_times = True
    task_values = VALUES_PER_FIT
    statistic_name = "periodogram, less trend and cycles"
    longest_table = 4_000

    def __post_init__(self) -> None:
        super().__post_init__()
        own = SHORTEST if self.null == "auto" else SHORTEST_UNDER_NULL
        self._set("shortest", max(own, self._fewest))

    @property
    def in_range(self) -> tuple[float, float]:
        return super().in_range if self.null == "auto" else (-math.inf, math.inf)

    def length_error(self, n: int) -> str | None:
        return super().length_error(n) or self.band_error(n)

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst, stats = np.empty(len(batch.starts)), ResidualStats.empty(len(batch.starts))
        for model in self.fit(batch):
            hurst[model.rows] = model.hurst()
            describe_residuals(model, stats, model.rows)
        return RawEstimates.without_r2(hurst, stats)

    def frequency_count(self, n: int) -> int:
        return self.band(n) // 2

    def series(self, batch: Batch, n: int) -> Floats:
        rows = np.zeros((len(batch.starts), n))
        for model in self.fit_means(batch):
            residual, length = model.residual, model.given.lengths.max()
            if model.even_steps is not None:  # back to its own number of values, evenly spread
                residual = residual[:, np.arange(length) * model.n // length]
            rows[model.rows, :length] = residual
        return rows

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape, low = self.grid(n) ** (1 - 2 * hurst), max(4, round(n**0.42))
        return shape * float(at_likeliest_level(curve[:low], shape[:low])[0] / shape[0])

    def relative_error(self, n: int) -> float:
        return float(self.band(n) ** -0.5)


def describe_residuals(model: FittedModel, stats: ResidualStats, rows: Ints) -> None:
    stats.std[rows] = np.sqrt(model.squares / (model.lengths - 1))
    stats.von_neumann_ratio[rows] = model.von_neumann_ratios
    stats.roughness[rows] = model.roughness() / model.given.lengths
