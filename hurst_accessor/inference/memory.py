"""A test of long memory against white or red noise."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.analysis import Outcome
from hurst_accessor.engine.screen import Measured
from hurst_accessor.inference.calibrated import Calibrated, estimated_by_length, public_status
from hurst_accessor.inference.ladder import distribution
from hurst_accessor.inference.models import RedNoise, WhiteNoise
from hurst_accessor.inference.tables import SCORES
from hurst_accessor.numerics.types import Floats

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
    def fields(self) -> dict[str, type[np.generic]]:
        floats = dict.fromkeys(("H", "p_value", "q_value"), np.float64)
        return {**floats, "n": np.int64, "status": np.int8}

    def settings(self) -> dict[str, Any]:
        return {**super().settings(), "null": self.null, "alternative": self.alternative}

    def collect(self, measured: Sequence[Measured]) -> Outcome:
        (one,) = measured
        return Outcome({"H": one.hurst, "n": one.n, "lag_one": 1 - one.roughness / 2}, one.status)

    def finish(self, outcome: Outcome) -> Outcome:
        p = np.full(len(outcome.status), np.nan)
        for n, rows in estimated_by_length(outcome):
            p[rows] = self._p_values(n, outcome.fields["H"][rows], outcome.fields["lag_one"][rows])
        found = {"p_value": p, "q_value": q_values(p), "status": public_status(outcome.status)}
        fields = {**outcome.fields, **found}
        return Outcome({name: fields[name] for name in self.fields}, outcome.status)

    def _p_values(self, n: int, estimates: Floats, lag_one: Floats) -> Floats:
        from scipy.special import ndtr

        estimator, model = self.estimators[0], RedNoise() if self.null == "ar1" else WhiteNoise()
        # The sample autocorrelation falls short by (1 + 3 phi) / n.
        phi = (n * lag_one + 1) / (n - 3)
        quantiles = model.interpolate(distribution(estimator, model, n), phi)
        quantiles = np.maximum.accumulate(quantiles, axis=1) + 1e-12 * SCORES
        above = np.clip((quantiles < estimates[:, None]).sum(axis=1), 1, len(SCORES) - 1)
        low, high = (quantiles[np.arange(len(above)), place] for place in (above - 1, above))
        share = np.clip((estimates - low) / (high - low), 0, 1)
        score = SCORES[above - 1] + share * np.diff(SCORES)[above - 1]
        bottom, top = estimator.bounds or (-math.inf, math.inf)
        greater = np.where(estimates <= bottom, 1.0, ndtr(-score))
        less = np.where(estimates >= top, 1.0, ndtr(score))
        if self.alternative == "two-sided":
            return np.asarray(np.minimum(1.0, 2 * np.minimum(greater, less)))
        return greater if self.alternative == "greater" else less


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjustment, over all the values that are not NaN."""
    flat = p_values.reshape(-1)
    order = np.argsort(flat)[: np.count_nonzero(~np.isnan(flat))]
    scaled = flat[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(flat), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted.reshape(p_values.shape)
