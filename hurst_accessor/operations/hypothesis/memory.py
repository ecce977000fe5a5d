"""Tests of long memory: against white or red noise, and Lo's (1991) against any short memory."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.operation import Output
from hurst_accessor.engine.results import COUNT, HURST, STATUS, Field, Schema
from hurst_accessor.engine.screen import Estimates
from hurst_accessor.estimators.base import Estimator, RawEstimates
from hurst_accessor.numerics.batch import Batch, distinct
from hurst_accessor.numerics.sums import lag_one_correlation, profile
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.calibration.base import Calibrated, estimated
from hurst_accessor.operations.calibration.lengths import distribution
from hurst_accessor.operations.calibration.models import RedNoise, WhiteNoise
from hurst_accessor.operations.calibration.tables import SCORES
from hurst_accessor.runtime.jit import kernel

from .fdr import FDR_CORRECTION, Q_VALUE

Null: TypeAlias = Literal["ar1", "white"]
Alternative: TypeAlias = Literal["greater", "less", "two-sided"]
_TERMS = np.arange(1, 13)
_TABLES_AT_A_TIME = 1 << 12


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

    def collect(self, estimates: Sequence[Estimates]) -> Output:
        (one,) = estimates
        return Output(
            {"H": one.hurst, "n": one.n, "lag_one": 1 - one.von_neumann_ratio / 2}, one.status
        )

    def after_batches(self, output: Output) -> Output:
        hurst, lag_one = (output.fields[name].reshape(-1) for name in ("H", "lag_one"))
        p = np.full(len(hurst), np.nan)
        lengths = output.fields["n"].reshape(-1)
        for rows in estimated(output, _TABLES_AT_A_TIME):
            p[rows] = self._p_values(lengths[rows], hurst[rows], lag_one[rows])
        fields = output.fields | {"p_value": p.reshape(output.status.shape)}
        return Output(fields, output.status)

    def _p_values(self, n: Ints, estimates: Floats, lag_one: Floats) -> Floats:
        from scipy.special import ndtr

        estimator, model = self.estimators[0], RedNoise() if self.null == "ar1" else WhiteNoise()
        # The sample autocorrelation falls short by (1 + 3 phi) / n.
        phi = (n * lag_one + 1) / (n - 3)
        lengths, index = distinct(n)
        tables = np.array([distribution(estimator, model, length) for length in lengths])
        quantiles = model.interpolate(tables, phi, index)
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


@dataclasses.dataclass(frozen=True, kw_only=True)
class ModifiedRange(Estimator):
    """log(V √n) / log n, where V is the profile's range over its long-run deviation and √n."""

    white: bool = False

    name = "lo"

    def estimate(self, batch: Batch) -> RawEstimates:
        return RawEstimates.without_r2(
            np.log(_rescaled_ranges(batch, self.white)) / np.log(batch.lengths)
        )

    def options(self) -> dict[str, object]:
        return {}


@dataclasses.dataclass(frozen=True)
class LoTest(MemoryTest):
    def collect(self, estimates: Sequence[Estimates]) -> Output:
        (one,) = estimates
        greater, less = _tails(one.n.astype(np.float64) ** (one.hurst - 0.5))
        return Output(
            {"H": one.hurst, "n": one.n, "p_value": self.chosen(greater, less)}, one.status
        )

    def after_batches(self, output: Output) -> Output:
        return output


def _tails(v: Floats) -> tuple[Floats, Floats]:
    """Of the range of a Brownian bridge. Each tail has a series that converges quickly there."""
    squares = (v[:, None] * _TERMS) ** 2
    above = 2 * ((4 * squares - 1) * np.exp(-2 * squares)).sum(axis=1)
    inverse = (np.pi * _TERMS / v[:, None]) ** 2
    below = np.sqrt(2 * np.pi) / v * (inverse * np.exp(-inverse / 2)).sum(axis=1)
    return np.where(v > 1, above, 1 - below), np.where(v > 1, 1 - above, below)


@kernel
def _rescaled_ranges(batch: Batch, white: bool) -> Floats:
    out, scratch = np.empty(len(batch.starts)), np.empty(batch.lengths.max() + 1)
    for i in range(len(out)):
        n, mean, inv_std = batch.lengths[i], batch.means[i], batch.inverse_std[i]
        x = batch.noise[batch.starts[i] :][:n]
        y, rho = profile(x, mean, inv_std, scratch), lag_one_correlation(x, mean, inv_std)
        andrews = (1.5 * n) ** (1 / 3) * abs(2 * rho / (1 - rho * rho)) ** (2 / 3)
        width = 1 if white else int(min(andrews, n - 1)) + 1
        # Bartlett's weights give the mean square of all sums of so many values, ends included.
        squares = 0.0
        for t in range(1, n + width):
            squares += (y[min(t, n)] - y[max(t - width, 0)]) ** 2
        out[i] = (y.max() - y.min()) / np.sqrt(squares / (n * width))
    return out
