"""Absolute moments and aggregated variance: how fast block means settle on the overall mean."""

import dataclasses
from typing import ClassVar

import numpy as np

from hurst_accessor.estimators.loglog import SlidingEstimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.sums import profile, strided_deviations
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .sliding_moments import sliding_deviations, window_means


@dataclasses.dataclass(frozen=True, kw_only=True)
class _CentralMoment(SlidingEstimator):
    """mean(abs(block mean - mean)^power) grows as m^(power (H - 1))."""

    unit_power: ClassVar[int]
    intercept = 1.0
    partitions = True

    def default_ends(self, n: int) -> tuple[int, int]:
        return 1, max(4, n // 20)

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _block_moments(batch, scales, scale_rows, self.unit_power, out)

    def sliding(self, noise: Floats, n: int, noise_floor: Floats, out: Floats) -> None:
        used, scales = self.length_and_scales(n)
        means, least = window_means(noise, used), noise_floor**self.unit_power
        for m, row in zip(scales, out, strict=True):
            weights = np.full(used // m, 1 / (used // m))
            sliding_deviations(noise, means, m, m, weights, float(self.unit_power), row)
            row *= (row > least) / m**self.unit_power


@dataclasses.dataclass(frozen=True, kw_only=True)
class AbsoluteMoments(_CentralMoment):
    name = "am"
    tie_sensitive = True
    statistic_name = "mean deviation of block means"
    unit_power = 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class AggregatedVariance(_CentralMoment):
    name = "av"
    statistic_name = "variance of block means"
    unit_power = 2


@kernel
def _block_moments(batch: Batch, scales: Ints, scale_rows: Ints, power: int, out: Floats) -> None:
    noise, starts, lengths, means, inverse_std, noise_floor, _ = batch
    scratch = np.empty(lengths.max() + 1)
    for i in range(len(starts)):
        y = profile(noise[starts[i] : starts[i] + lengths[i]], means[i], inverse_std[i], scratch)
        for k in range(scales.shape[1]):
            m = scales[scale_rows[i], k]
            if m == 0:
                break
            blocks = lengths[i] // m
            moment = strided_deviations(y, m, blocks, 0.0, power == 2) / blocks
            out[i, k] = moment / float(m) ** power if moment > noise_floor[i] ** power else 0.0
