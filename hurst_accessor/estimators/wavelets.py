"""Wavelet methods: how the detail coefficients grow from level to level."""

import dataclasses
import functools
from typing import ClassVar

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, reducing_helper

from .base import MIN_POINTS
from .loglog import DyadicEstimator, LogLogEstimator

_MAX_LEVELS = 38


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Wavelet(DyadicEstimator, LogLogEstimator):
    wavelet: str
    levels: int | None = None
    pad: bool = False

    unit_power: ClassVar[int]
    intercept = 0.5
    valid_above_1 = True
    tie_sensitive = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.wavelet, str):
            raise TypeError(
                f"wavelet must be a name such as 'db4', not {checks.shown(self.wavelet)}."
            )
        _filters(self.wavelet)
        self._set("pad", checks.flag("pad", self.pad))
        if self.levels is not None:
            self._set("levels", checks.whole_number("levels", self.levels, MIN_POINTS, _MAX_LEVELS))
            if self.scales is not None or self.max_scale is not None:
                raise ValueError("Give one of levels, max_scale and scales.")

    def default_ends(self, n: int) -> tuple[int, int]:
        return 2, 1 << self.levels if self.levels else max(8, n // 8)

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _details(batch, scales, scale_rows, *_filters(self.wavelet), self.pad, self.unit_power, out)

    def equivalent_length(self, n: int) -> int:
        # The coarsest level, with its few coefficients, decides the scatter.
        top = self.scales_at(n)[-1]
        return n if self.pad else n // top * top

    def regime(self, n: int) -> object:
        top = self.scales_at(n)[-1]
        return top, min(-(-n // top), 16) if self.pad else None


@dataclasses.dataclass(frozen=True, kw_only=True)
class AverageWaveletCoefficient(_Wavelet):
    """mean(abs(detail)) grows as scale^(H - 1/2)."""

    wavelet: str = "db24"

    name = "awc"
    statistic_name = "mean absolute detail"
    unit_power = 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class VarianceVersusLevel(_Wavelet):
    """var(abs(detail)) grows as scale^(2H - 1)."""

    wavelet: str = "haar"

    name = "vvl"
    statistic_name = "variance of absolute detail"
    unit_power = 2


@functools.lru_cache(maxsize=128)
def _filters(name: str) -> tuple[Floats, Floats]:
    import pywt

    known = pywt.wavelist(kind="discrete")
    if name.lower() not in known:
        raise ValueError(
            f"wavelet must name a discrete wavelet of PyWavelets, such as 'haar', 'db4' or "
            f"'sym8', not {name!r}.{checks.suggestion(name, known)}"
        )
    wavelet = pywt.Wavelet(name.lower())
    return np.array(wavelet.dec_lo[::-1]), np.array(wavelet.dec_hi[::-1])


@kernel
def _details(
    batch: Batch,
    scales: Ints,
    scale_rows: Ints,
    low_pass: Floats,
    high_pass: Floats,
    pad: bool,
    power: int,
    out: Floats,
) -> None:
    """PyWavelets' transform in periodization mode, for series of any lengths at once."""
    noise, starts, lengths, means, inverse_std, noise_floor, _ = batch
    capacity = lengths.max() + 2
    smooth, detail = np.empty(capacity), np.empty(capacity // 2)
    even, odd = np.empty(capacity // 2 + len(low_pass)), np.empty(capacity // 2 + len(low_pass))
    for i in range(len(starts)):
        n, scale, k = lengths[i], 1, 0
        x, mean, inv_std = noise[starts[i] : starts[i] + n], means[i], inverse_std[i]
        for t in range(n):
            smooth[t] = (x[t] - mean) * inv_std
        while k < scales.shape[1] and scales[scale_rows[i], k] > 0:
            smooth[n] = smooth[n - 1]
            n, scale = (n + pad) // 2, 2 * scale
            _split_periodically(smooth[: 2 * n], len(low_pass) // 2, even, odd)
            _filter(even, odd, low_pass, high_pass, smooth[:n], detail[:n])
            if scale == scales[scale_rows[i], k]:
                size = _size_of(detail[:n], power)
                out[i, k] = size if size > noise_floor[i] ** power else 0.0
                k += 1


@helper
def _split_periodically(x: Floats, pairs: int, even: Floats, odd: Floats) -> None:
    """Deal the periodic extension of `x` into two arrays, so that filters read contiguously."""
    position, done, wanted = (1 - pairs) % len(x), 0, len(x) // 2 + pairs - 1
    while done < wanted:
        run = min(wanted - done, (len(x) - position) // 2)
        source, first, second = x[position:], even[done:], odd[done:]
        for t in range(run):
            first[t], second[t] = source[2 * t], source[2 * t + 1]
        position, done = position + 2 * run, done + run
        if position == len(x) - 1:
            even[done], odd[done] = x[position], x[0]
            position, done = 1, done + 1
        elif position == len(x):
            position = 0


@reducing_helper
def _filter(
    even: Floats, odd: Floats, low_pass: Floats, high_pass: Floats, smooth: Floats, detail: Floats
) -> None:
    for t in range(len(smooth)):
        smooth[t] = detail[t] = 0.0
    for pair in range(len(low_pass) // 2):
        first, second = even[pair:], odd[pair:]
        a, b = low_pass[2 * pair], low_pass[2 * pair + 1]
        c, d = high_pass[2 * pair], high_pass[2 * pair + 1]
        for t in range(len(smooth)):
            u, v = first[t], second[t]
            smooth[t] += a * u + b * v
            detail[t] += c * u + d * v


@reducing_helper
def _size_of(detail: Floats, power: int) -> float:
    total = squares = 0.0
    for t in range(len(detail)):
        total += abs(detail[t])
    mean = total / len(detail)
    if power == 1:
        return mean
    for t in range(len(detail)):
        squares += (abs(detail[t]) - mean) ** 2
    return squares / (len(detail) - 1)
