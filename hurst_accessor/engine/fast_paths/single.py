"""One short series, as `groupby().apply` or a `Stream` passes it: little but the kernels.

A series with a gap, a quality flag or any status but ok is declined, and takes the general path.
"""

import functools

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
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Codes, Floats, Ints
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
    whole, codes = _ranges(len(values), preparation.n_differences), np.zeros(2, np.int8)
    starts, ends, sizes, lengths = whole
    status, described = codes[:1], np.empty((4, 1))
    screen_ranges(levels, noise, kind, starts, sizes, np.array([precision]), status, described)
    if status[0] or _is_suspect(values, noise, kind, ends, lengths, described, codes):
        return None
    batch = Batch(noise, starts, lengths, described[0], described[1], described[2])
    hurst, (low, high) = estimator.estimate_one(batch), estimator.in_range
    return hurst if low < hurst < high else None


@functools.lru_cache(maxsize=64)
def _ranges(size: int, differences: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Of one series: its start, both its ends, its size, and the length of its noise."""
    return np.array([0]), np.array([0, size]), np.array([size]), np.array([size - differences])


@kernel
def _is_suspect(
    values: Floats, noise: Floats, kind: int, ends: Ints, lengths: Ints, out: Floats, codes: Codes
) -> bool:
    """The quality flags. `out` is as `screen_ranges` has left it, and loses its last row."""
    if kind != NOISE and out[3, 0] > OVERDIFFERENCED_RATIO:
        return True
    gaps, fills = count_values(values, ends, False, np.empty(1, np.int64), codes[:1], codes[1:])
    measure_kurtosis(noise, ends[:1], lengths, codes[:1], out[3])
    return bool(gaps or fills or out[3, 0] > MIN_KURTOSIS)
