"""The exact Gaussian likelihood of fractional Gaussian noise."""

import dataclasses

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.models.processes import fgn_autocovariance
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import levinson
from hurst_accessor.numerics.minimise import BOUNDS, minimise_in_stages, minimise_near
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import reduction
from hurst_accessor.runtime.threads import checkpoint

from .base import SpectralEstimator
from .whittle import Whittle

MAX_LENGTH = 50_000
# The likelihood of fewer values may have a second peak, so all of it is scanned.
_ONE_PEAK = 100


@dataclasses.dataclass(frozen=True, kw_only=True)
class MaximumLikelihood(SpectralEstimator):
    """The mean and the variance are profiled out; `restricted` allows for the mean (REML).

    The covariance is factorised once for each length and node in H. A series then costs two
    convolutions a node, by the Gohberg-Semencul form of the inverse. The nodes lie near Whittle's
    estimate.
    """

    restricted: bool = True

    name = "mle"
    bounds = BOUNDS
    task_values = 1 << 16
    longest_table = 2_000

    def used(self, n: int) -> dict[str, object]:
        return {}  # the likelihood is of the values themselves

    def __post_init__(self) -> None:
        self._set("restricted", checks.flag("restricted", self.restricted))

    def refuse_if_too_long(self, n: int) -> None:
        if n > MAX_LENGTH:
            raise ValueError(
                f"mle takes time in proportion to the length squared, and is limited to "
                f"{MAX_LENGTH:,} values; this has {n:,}. Use whittle, which is as accurate there."
            )

    def estimate_length(self, batch: Batch, n: int) -> RawEstimates:
        from scipy.fft import irfft, next_fast_len, rfft

        size = 2 * next_fast_len(n, real=True)
        series = batch.standardised(size)
        transforms = np.array([rfft(series), rfft(series[:, n - 1 :: -1], size)])

        def objective(rows: Ints, nodes: Floats) -> Floats:
            """The exponential of the objective, which has the same minimum."""
            x, both_ways, out = series[rows], transforms[:, rows], np.empty((len(rows), len(nodes)))
            for node, hurst in enumerate(nodes.tolist()):
                checkpoint()
                whitener, mean_weights, log_determinant = _factorise(n, size, hurst)
                filtered = np.asarray(irfft(both_ways * whitener, size, overwrite_x=True))
                if self.restricted:
                    factor = np.exp((log_determinant + np.log(mean_weights.sum())) / (n - 1))
                else:
                    factor = np.exp(log_determinant / n)
                out[:, node] = factor * _generalised_squares(x, filtered, mean_weights)
            return out

        if n < _ONE_PEAK:
            return RawEstimates.without_r2(minimise_in_stages(objective, len(series)))
        guesses = Whittle().estimate_length(batch, n).hurst
        return RawEstimates.without_r2(minimise_near(objective, guesses))

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        return Whittle().fitted_curve(n, hurst, curve)


@cached_arrays(megabytes=96)
def _factorise(n: int, size: int, hurst: float) -> tuple[Array, Floats, float]:
    """The spectrum of the whitening filter, the inverse covariance times ones, and log det."""
    from scipy.fft import irfft, rfft

    (predictor,), (variance,), (log_determinant,) = levinson(fgn_autocovariance(n, hurst)[None])
    whitener = rfft(predictor / np.sqrt(variance), size)
    heads = np.cumsum(predictor) / np.sqrt(variance)
    filtered_ones = np.zeros((2, size))
    filtered_ones[0, :n], filtered_ones[1, n : 2 * n] = heads, heads[-1] - heads
    back = irfft(rfft(filtered_ones) * whitener.conj(), size)[:, :n]
    mean_weights = np.asarray(back[0] - back[1, ::-1], np.float64)
    return whitener, mean_weights, log_determinant


@reduction
def _generalised_squares(x: Floats, filtered: Floats, mean_weights: Floats) -> Floats:
    """(x - mean)' inverse(covariance) (x - mean), at the generalised least-squares mean.

    `filtered` holds the whitened series, and then the same series whitened backwards.
    """
    n, information = len(mean_weights), mean_weights.sum()
    out = np.empty(len(x))
    for i in range(len(x)):
        head, tail = filtered[0, i, :n], filtered[1, i, n : 2 * n]
        out[i] = dot(head, head) - dot(tail, tail) - dot(mean_weights, x[i]) ** 2 / information
    return out
