"""One short series, as `groupby().apply` passes it: little but the kernels themselves.

A series with a gap, a quality flag or any status but ok is declined, and takes the general path.
"""

import numpy as np

from hurst_accessor.engine.prepare import NOISE, Preparation, count_values
from hurst_accessor.engine.quality_flags import (
    MIN_KURTOSIS,
    OVERDIFFERENCED_RATIO,
    measure_kurtosis,
)
from hurst_accessor.engine.screen import screen_ranges
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array

#: Past this length the general path costs no more, and can be interrupted.
MAX_SINGLE_LENGTH = 16_384


def estimate_single(
    estimator: Estimator, preparation: Preparation, given: Array, precision: float
) -> float | None:
    """H, or None. The estimator must support the length."""
    values, size = given.astype(np.float64), len(given)
    whole, codes = np.array([0, size, size, size - preparation.n_differences]), np.zeros(2, np.int8)
    starts, sizes, lengths, status = whole[:1], whole[2:3], whole[3:], codes[:1]
    if any(count_values(values, whole[:2], False, sizes, status, codes[1:])):
        return None
    with np.errstate(all="ignore"):
        levels, noise, kind = preparation.noise_of(values)
        described, kurtosis = np.empty((4, 1)), np.zeros(1)
        screen_ranges(levels, noise, kind, starts, sizes, np.array([precision]), status, described)
        measure_kurtosis(noise, starts, lengths, status, kurtosis)
        if codes[0] or kurtosis[0] > MIN_KURTOSIS:
            return None
        if kind != NOISE and described[3, 0] > OVERDIFFERENCED_RATIO:
            return None
        batch = Batch(noise, starts, lengths, described[0], described[1], described[2])
        hurst, _, residual_stats = estimator.estimate(batch)
    (low, high), result = estimator.in_range, hurst.item()
    return result if residual_stats is None and low < result < high else None
