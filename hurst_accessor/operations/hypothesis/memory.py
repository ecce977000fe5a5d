"""A test of long memory against white or red noise."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.analysis import BatchOutput
from hurst_accessor.engine.results import COUNT, HURST, STATUS, Field, Schema
from hurst_accessor.engine.screen import Estimates
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.calibration.base import Calibrated, estimated_by_length
from hurst_accessor.operations.calibration.lengths import distribution
from hurst_accessor.operations.calibration.models import RedNoise, WhiteNoise
from hurst_accessor.operations.calibration.tables import SCORES

from .fdr import FDR_CORRECTION, Q_VALUE

Null: TypeAlias = Literal["ar1", "white"]
Alternative: TypeAlias = Literal["greater", "less", "two-sided"]


@dataclasses.dataclass(frozen=True)
class MemoryTest(Calibrated):
    null: Null = "ar1"
    alternative: Alternative = "greater"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("null", self.null, ("ar1", "white"))
        checks.one_of("alternative", self.alternative, ("greater", "less", "two-sided"))

    @property
    def schema(self) -> Schema:
        p_value = Field("p_value", "p-value of the memory test")
        return Schema((HURST, p_value, Q_VALUE, COUNT, STATUS), across_series=FDR_CORRECTION)

    def settings(self) -> dict[str, object]:
        return {**super().settings(), "null": self.null, "alternative": self.alternative}

    def collect(self, estimates: Sequence[Estimates]) -> BatchOutput:
        (one,) = estimates
        return BatchOutput(
            {"H": one.hurst, "n": one.n, "lag_one": 1 - one.von_neumann_ratio / 2}, one.status
        )

    def after_batches(self, output: BatchOutput) -> BatchOutput:
        hurst, lag_one = (output.fields[name].reshape(-1) for name in ("H", "lag_one"))
        p = np.full(len(hurst), np.nan)
        for n, rows in estimated_by_length(output):
            p[rows] = self._p_values(n, hurst[rows], lag_one[rows])
        fields = output.fields | {"p_value": p.reshape(output.status.shape)}
        return BatchOutput(fields, output.status)

    def _p_values(self, n: int, estimates: Floats, lag_one: Floats) -> Floats:
        from scipy.special import ndtr

        estimator, model = self.estimators[0], RedNoise() if self.null == "ar1" else WhiteNoise()
        # The sample autocorrelation falls short by (1 + 3 phi) / n.
        phi = (n * lag_one + 1) / (n - 3)
        quantiles = model.interpolate(distribution(estimator, model, n), phi)
        quantiles = np.maximum.accumulate(quantiles, axis=1) + 1e-12 * SCORES
        above = np.clip((quantiles < estimates[:, None]).sum(axis=1), 1, len(SCORES) - 1)
        low, high = (quantiles[np.arange(len(above)), i] for i in (above - 1, above))
        share = np.clip((estimates - low) / (high - low), 0, 1)
        score = SCORES[above - 1] + share * np.diff(SCORES)[above - 1]
        bottom, top = estimator.bounds or (-math.inf, math.inf)
        greater = np.where(estimates <= bottom, 1.0, ndtr(-score))
        less = np.where(estimates >= top, 1.0, ndtr(score))
        return self.chosen(greater, less)

    def chosen(self, greater: Floats, less: Floats) -> Floats:
        """The p-value against this test's alternative, from those of the two tails."""
        if self.alternative == "two-sided":
            return np.asarray(np.minimum(1.0, 2 * np.minimum(greater, less)))
        return greater if self.alternative == "greater" else less
