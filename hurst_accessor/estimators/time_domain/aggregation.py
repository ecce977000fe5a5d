"""Absolute moments and aggregated variance: how fast block means settle on the overall mean."""

import dataclasses
from typing import ClassVar

import numpy as np

from hurst_accessor.estimators.loglog import SlidingEstimator
from hurst_accessor.estimators.time_domain.sliding_moments import sliding_deviations, window_means
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.sums import profile, strided_deviations
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel


@dataclasses.dataclass(frozen=True, kw_only=True)
class _CentralMoment(SlidingEstimator):
    """mean(abs(block mean - mean)^power) grows as m^(power (H - 1))."""

    power: ClassVar[int]
    intercept = 1.0
    partitions = True

    @property
    def degree(self) -> float:
        return self.power

    def default_ends(self, n: int) -> tuple[int, int]:
        return 1, max(4, n // 20)

    def statistic(self, batch: Batch, scales: Ints, plan: Ints, out: Floats) -> None:
        _block_moments(batch, scales, plan, self.power, out)

    def sliding(self, noise: Floats, n: int, floors: Floats, out: Floats) -> None:
        used, scales = self.plan(n)
        means, least = window_means(noise, used), floors**self.power
        for m, row in zip(scales, out, strict=True):
            weights = np.full(used // m, 1 / (used // m))
            sliding_deviations(noise, means, m, m, weights, float(self.power), row)
            row *= (row > least) / m**self.power


@dataclasses.dataclass(frozen=True, kw_only=True)
class AbsoluteMoments(_CentralMoment):
    name = "am"
    minds_ties = True
    statistic_name = "mean deviation of block means"
    power = 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class AggregatedVariance(_CentralMoment):
    name = "av"
    statistic_name = "variance of block means"
    power = 2


@kernel
def _block_moments(batch: Batch, scales: Ints, plan: Ints, power: int, out: Floats) -> None:
    noise, starts, lengths = batch.noise, batch.starts, batch.lengths
    means, gains, floors = batch.means, batch.gains, batch.floors
    scratch = np.empty(lengths.max() + 1)
    for i in range(len(starts)):
        y = profile(noise[starts[i] : starts[i] + lengths[i]], means[i], gains[i], scratch)
        for k in range(scales.shape[1]):
            m = scales[plan[i], k]
            if m == 0:
                break
            blocks = lengths[i] // m
            moment = strided_deviations(y, m, blocks, 0.0, power == 2) / blocks
            out[i, k] = moment / float(m) ** power if moment > floors[i] ** power else 0.0
