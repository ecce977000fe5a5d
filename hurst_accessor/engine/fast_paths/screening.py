"""Screen overlapping windows from their sums, and keep the estimates that pass."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.screen import (
    SAFE_VARIANCE,
    Estimates,
    SampleMoments,
    ranged_status,
    rounding_error,
    screen_moments,
)
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

# Sums about zero keep nine digits of anything this large beside the values themselves.
_MIN_SHARE = 1e-4


class ScreenedWindows(NamedTuple):
    status: Codes
    #: The smallest amplitude that rounding cannot have spoilt; infinite for a declined window.
    noise_floor: Floats
    von_neumann_ratio: Floats


@helper
def screen_window(
    kind: int, precision: float, n: int, means: SampleMoments, ends: tuple[float, float]
) -> tuple[int, float, float]:
    """One entry of `ScreenedWindows`. The second of the `means` is the mean square about zero."""
    mean, square, of_steps = means
    variance = square - mean * mean
    status, _, _, ratio = screen_moments(kind, precision, n, (mean, variance, of_steps), ends, 1.0)
    floor = _MIN_SHARE * np.sqrt(square) + 2 * rounding_error(kind, precision, mean, ends)
    safe = (SAFE_VARIANCE[0] < variance) & (variance < SAFE_VARIANCE[1])
    return status, floor if safe & (variance > floor * floor) else np.inf, ratio


@kernel
def accept(
    windows: Ints,
    entries: Ints,
    estimates: tuple[Floats, Floats],
    screened: ScreenedWindows,
    in_range: tuple[float, float],
    pending: Bools,
    out: Estimates,
) -> None:
    """Store each entry's H and r2 as those of its window, unless it was declined."""
    (hurst, r2), (status, noise_floor, von_neumann_ratio) = estimates, screened
    out_hurst, out_r2, _, out_status, out_ratio = out
    for i in range(len(windows)):
        w, k = unsigned(windows[i]), unsigned(entries[i])
        if noise_floor[k] < np.inf and abs(hurst[k]) < np.inf:
            out_hurst[w], out_r2[w], out_ratio[w] = hurst[k], r2[k], von_neumann_ratio[k]
            out_status[w], pending[w] = ranged_status(status[k], hurst[k], in_range), False
