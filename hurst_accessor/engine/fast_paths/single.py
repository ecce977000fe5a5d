"""One short series, as `groupby().apply` or a `Stream` passes it: little but the kernels.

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
from hurst_accessor.estimators.custom import Custom
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import kernel

# Past this length the general path costs no more, and can be interrupted.
_MAX_LENGTH = 16_384


def takes_single(estimator: Estimator, n: int) -> bool:
    """Whether this length calls for no error, no count of ties, no times and no progress bar."""
    quick = n <= _MAX_LENGTH and 8 * n <= estimator.task_values
    plain = not (estimator.tie_sensitive or estimator.needs_times or isinstance(estimator, Custom))
    return quick and plain and estimator.supports_length(n)


def estimate_single(
    estimator: Estimator, preparation: Preparation, values: Floats, precision: float
) -> float | None:
    """H, or None. It is for a length that `takes_single`, in a contiguous array."""
    levels, noise, kind = values, values, NOISE
    if preparation.n_differences:
        with np.errstate(all="ignore"):
            levels, noise, kind = preparation.noise_of(values.copy())
    n, mean, inverse_std, noise_floor = _screened(values, levels, noise, kind, precision)
    if n == 0:
        return None
    hurst = estimator.estimate_one(noise[:n], mean, inverse_std, noise_floor)
    low, high = estimator.in_range
    return hurst if low < hurst < high else None


@kernel
def _screened(
    values: Floats, levels: Floats, noise: Floats, kind: int, precision: float
) -> tuple[int, float, float, float]:
    """The length of the noise, or zero to decline; and its constants, as a `Batch` has them."""
    ends, codes, out = np.zeros(3, np.int64), np.zeros(2, np.int8), np.zeros((6, 1))
    ends[1], ends[2], out[5, 0] = len(values), len(values) - (kind != NOISE), precision
    starts, sizes, status = ends[:1], ends[1:2], codes[:1]
    gaps, suspects = count_values(values, ends[:2], False, sizes, status, codes[1:])
    if gaps or suspects:
        return 0, 0.0, 0.0, 0.0
    screen_ranges(levels, noise, kind, starts, sizes, out[5], status, out)
    measure_kurtosis(noise, starts, ends[2:], status, out[4])
    twice = kind != NOISE and out[3, 0] > OVERDIFFERENCED_RATIO
    declined = status[0] != 0 or out[4, 0] > MIN_KURTOSIS or twice
    return 0 if declined else int(ends[2]), float(out[0, 0]), float(out[1, 0]), float(out[2, 0])
