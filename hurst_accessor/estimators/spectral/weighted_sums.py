"""Estimators that need only weighted sums of the periodogram, and so can slide."""

import dataclasses
from abc import abstractmethod

import numpy as np

from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import fusing_helper, kernel, reducing_helper
from hurst_accessor.runtime.threads import checkpoint

from .base import SpectralEstimator

_VALUES_IN_CACHE = 1 << 16
# A window's transform is that of the one before, with one value changed. After this many changes
# it is made afresh, so rounding does not build up.
_UPDATES_PER_FFT = 32
# A value that has left a window may be this many times its floor, and leave no trace.
_MAX_DROPPED_VALUE = 1e6


@dataclasses.dataclass(frozen=True, kw_only=True)
class SummingEstimator(SpectralEstimator):
    max_window_step = 3

    @abstractmethod
    def from_periodogram(self, power: Floats, n: int) -> Floats:
        """H for each row, whatever its unit; NaN for a row of zeros."""

    def estimate_length(self, batch: Batch, n: int) -> RawEstimates:
        return RawEstimates.without_r2(self.from_periodogram(self.periodogram(batch, n), n))

    def max_starts(self, n: int) -> int:
        return 1 << 20

    def estimate_sliding(self, noise: Floats, n: int, noise_floor: Floats) -> RawEstimates:
        from scipy.fft import rfft

        count, hurst = self.frequency_count(n), np.empty(len(noise_floor))
        step = _UPDATES_PER_FFT * max(1, _VALUES_IN_CACHE // (count * _UPDATES_PER_FFT))
        windows = np.lib.stride_tricks.sliding_window_view(noise, n)
        for first in range(0, len(noise_floor), step):
            checkpoint()
            anchors = windows[first : first + step : _UPDATES_PER_FFT]
            out = hurst[first : first + step]
            transforms, power = rfft(anchors - anchors[:, :1]), np.empty((len(out), count))
            _slide(noise[first:], n, transforms, _twiddles(n, count), noise_floor[first:], power)
            out[:] = self.from_periodogram(power, n)
        return RawEstimates.without_r2(hurst)


@cached_arrays(megabytes=64)
def _twiddles(n: int, count: int) -> Floats:
    """The real and imaginary parts of what the transform multiplies its first values by."""
    angles = np.outer(np.arange(_UPDATES_PER_FFT), np.arange(1, count + 1)) % n * (-2 * np.pi / n)
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


@kernel
def _slide(x: Floats, n: int, anchors: Array, turns: Floats, floor: Floats, out: Floats) -> None:
    """Each window's periodogram, or zeros where it cannot be trusted.

    A circular shift leaves a periodogram as it is, so each new value replaces the oldest.
    """
    real, imaginary, departed = np.empty(out.shape[1]), np.empty(out.shape[1]), 0.0
    for s in range(len(out)):
        k, change, power = s % _UPDATES_PER_FFT, 0.0, out[s]
        if k == 0:
            anchor, departed = anchors[s // _UPDATES_PER_FFT, 1:], 0.0
            for j in range(len(real)):
                real[j], imaginary[j] = anchor[j].real, anchor[j].imag
        else:
            change, departed = x[s + n - 1] - x[s - 1], max(departed, abs(x[s - 1]))
        unit = 1 / floor[s]
        _update_transform(change, turns[k - 1, 0], turns[k - 1, 1], real, imaginary, unit, power)
        if not (departed * unit < _MAX_DROPPED_VALUE and _mean(power) > n):
            power[:] = 0.0


@fusing_helper
def _update_transform(
    change: float, cos: Floats, sin: Floats, real: Floats, imag: Floats, unit: float, out: Floats
) -> None:
    for j in range(len(out)):
        a, b = real[j] + change * cos[j], imag[j] + change * sin[j]
        real[j], imag[j], out[j] = a, b, (a * unit) ** 2 + (b * unit) ** 2


@reducing_helper
def _mean(x: Floats) -> float:
    total = 0.0
    for j in range(len(x)):
        total += x[j]
    return total / len(x)
