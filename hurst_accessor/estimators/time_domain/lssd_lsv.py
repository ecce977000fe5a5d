"""LSSD and LSV: least squares on the spread of block sums, allowing for its bias."""

import dataclasses
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.minimise import BOUNDS, add_products, chebyshev_nodes
from hurst_accessor.numerics.sums import profile, strided_deviations
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel

_NODES = 40
_SCALES_PER_BATCH = 1 << 13
_HEAVIEST_WEIGHT = 20


@dataclasses.dataclass(frozen=True, kw_only=True)
class _BlockSums(ScaleEstimator):
    """Scale m counts with m^-weight, and H^(penalty + 1) / (penalty + 1) keeps H below 1."""

    weight: float
    penalty: float = 50

    unit_power: ClassVar[int]
    bounds = BOUNDS
    task_values = 1 << 20

    def __post_init__(self) -> None:
        super().__post_init__()
        weight = checks.real_number("weight", self.weight, 0, _HEAVIEST_WEIGHT, ends="[]")
        self._set("weight", weight)
        self._set("penalty", checks.real_number("penalty", self.penalty, 0, ends="[)"))

    def default_ends(self, n: int) -> tuple[int, int]:
        return 1, max(3, n // 10)

    def between(self, low: int, high: int) -> Sequence[int]:
        return range(low, high + 1)

    def relative_error(self, n: int) -> float:
        return float(n**-0.5) if self.weight >= 2 else super().relative_error(n)

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _block_sum_variances(batch, scales, scale_rows, out)
        if self.unit_power == 1:
            np.sqrt(out, out=out)

    def estimate(self, batch: Batch) -> RawEstimates:
        nodes, hurst = chebyshev_nodes(_NODES, "linear"), np.empty(len(batch.starts))
        for n, rows in batch.by_length(self.task_values):
            scale_rows = np.zeros(len(rows), np.int64)
            spread = self.statistic_table(batch.take(rows), self.grid(n)[None], scale_rows)
            spread[spread == 0] = np.nan
            hurst[rows] = nodes.minimise(self.error(n, spread), self.penalty)
        return RawEstimates.without_r2(hurst)

    @abstractmethod
    def expected(self, n: int, hurst: Floats, scales: Floats) -> Floats:
        """The statistic that each H (a row) predicts for unit variance; its log for LSSD."""

    @abstractmethod
    def error(self, n: int, spread: Floats) -> Floats:
        """The fitting error at each node with the best variance, less what H does not change."""

    def _sums(self, n: int, observed: Floats) -> tuple[Floats, Floats]:
        """Weighted sums over scales: of observed * expected; of expected and its square."""
        products, moments = np.zeros((len(observed), _NODES)), np.zeros((2, _NODES))
        for first in range(0, observed.shape[1], _SCALES_PER_BATCH):
            table, part_moments = _weighted_expectations(self, n, first)
            part = np.ascontiguousarray(observed[:, first : first + _SCALES_PER_BATCH])
            add_products(part, table, products)
            moments += part_moments
        return products, moments

    def _weights(self, n: int) -> Floats:
        return self.grid(n).astype(np.float64) ** -self.weight


@dataclasses.dataclass(frozen=True, kw_only=True)
class LSSD(_BlockSums):
    """Fits log s(m) to log(sigma c(m, H) m^H)."""

    weight: float = 2

    name = "lssd"
    statistic_name = "standard deviation of block sums"
    unit_power = 1

    def expected(self, n: int, hurst: Floats, scales: Floats) -> Floats:
        def at(m: Floats) -> Floats:
            return np.log(_expected_variance(n, hurst, m, ddof=0.5)) / 2

        # Relative to the first scale: that takes out the singularity at H = 1.
        return at(scales) - at(np.array([float(self.scales_at(n)[0])]))

    def error(self, n: int, spread: Floats) -> Floats:
        logs, weights = np.log(spread), self._weights(n)
        logs -= np.einsum("ik,k->i", logs, weights / weights.sum())[:, None]
        products, (first, second) = self._sums(n, logs)
        error: Floats = second - first**2 / weights.sum() - 2 * products
        return error

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        logs = self.expected(n, np.array([hurst]), self.grid(n).astype(float))[0]
        law: Floats = np.exp(logs + np.average(np.log(curve) - logs, weights=self._weights(n)))
        return law


@dataclasses.dataclass(frozen=True, kw_only=True)
class LSV(_BlockSums):
    """Fits s²(m) to sigma² c(m, H) m^(2H)."""

    weight: float = 6

    name = "lsv"
    statistic_name = "variance of block sums"
    unit_power = 2

    def expected(self, n: int, hurst: Floats, scales: Floats) -> Floats:
        return _expected_variance(n, hurst, scales, ddof=1.0)

    def error(self, n: int, spread: Floats) -> Floats:
        products, (_, second) = self._sums(n, spread)
        error: Floats = -(products**2) / second
        return error

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape = self.expected(n, np.array([hurst]), self.grid(n).astype(float))[0]
        law: Floats = shape * np.average(curve / shape, weights=self._weights(n) * shape**2)
        return law


def _expected_variance(n: int, hurst: Floats, scales: Floats, ddof: float) -> Floats:
    """m^(2H) (k - k^(2H-1)) / (k - ddof) with k = n / m blocks, one row for each H."""
    blocks, power = n / scales, 2 * hurst[:, None]
    unexplained = -np.expm1((power - 2) * np.log(blocks))
    return np.asarray(np.exp(power * np.log(scales)) * unexplained * blocks / (blocks - ddof))


@cached_arrays(megabytes=64)
def _weighted_expectations(estimator: _BlockSums, n: int, first: int) -> tuple[Floats, Floats]:
    scales = np.array(estimator.scales_at(n)[first : first + _SCALES_PER_BATCH], float)
    expected = estimator.expected(n, chebyshev_nodes(_NODES, "linear").hurst, scales)
    weighted = expected * scales**-estimator.weight
    return weighted, np.array([weighted.sum(axis=1), (weighted * expected).sum(axis=1)])


@kernel
def _block_sum_variances(batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
    noise, starts, lengths, means, inverse_std, noise_floor, _ = batch
    scratch = np.empty(lengths.max() + 1)
    for i in range(len(starts)):
        y = profile(noise[starts[i] : starts[i] + lengths[i]], means[i], inverse_std[i], scratch)
        for k in range(scales.shape[1]):
            m = scales[scale_rows[i], k]
            if m == 0:
                break
            blocks = lengths[i] // m
            variance = strided_deviations(y, m, blocks, y[blocks * m] / blocks, True) / (blocks - 1)
            out[i, k] = variance if variance > noise_floor[i] ** 2 else 0.0
