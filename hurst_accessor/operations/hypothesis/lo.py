"""Lo's (1991) modified rescaled range test, whose null is any short memory."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hurst_accessor.engine.analysis import BatchOutput
from hurst_accessor.engine.screen import Estimates
from hurst_accessor.estimators.base import Estimator, RawEstimates
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.sums import profile
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import kernel

from .memory import MemoryTest

_TERMS = np.arange(1, 13)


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
    def collect(self, estimates: Sequence[Estimates]) -> BatchOutput:
        (one,) = estimates
        greater, less = _tails(one.n.astype(np.float64) ** (one.hurst - 0.5))
        return BatchOutput(
            {"H": one.hurst, "n": one.n, "p_value": self.chosen(greater, less)}, one.status
        )

    def after_batches(self, output: BatchOutput) -> BatchOutput:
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
        y, products = profile(x, mean, inv_std, scratch), 0.0
        for t in range(n - 1):
            products += ((x[t] - mean) * inv_std) * ((x[t + 1] - mean) * inv_std)
        rho = products / (n - 1)
        andrews = (1.5 * n) ** (1 / 3) * abs(2 * rho / (1 - rho * rho)) ** (2 / 3)
        width = 1 if white else int(min(andrews, n - 1)) + 1
        # Bartlett's weights give the mean square of all sums of so many values, ends included.
        squares = 0.0
        for t in range(1, n + width):
            squares += (y[min(t, n)] - y[max(t - width, 0)]) ** 2
        out[i] = (y.max() - y.min()) / np.sqrt(squares / (n * width))
    return out
