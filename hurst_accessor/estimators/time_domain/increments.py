"""The generalised Hurst exponent and Higuchi's method: how the profile's steps grow with lag."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.loglog import LogLogEstimator, SlidingEstimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.sums import profile
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel, reduction

from .sliding_moments import sliding_deviations, window_means

# Below this, the q-th powers of all increments round to nearly 1.
_MIN_Q = 1e-6
_MAX_Q = 20
_PATTERN = 2048


@dataclasses.dataclass(frozen=True, kw_only=True)
class ShortLagEstimator(LogLogEstimator):
    """Uses every lag up to ten."""

    def default_ends(self, n: int) -> tuple[int, int]:
        return 1, min(10, max(3, n // 10))

    def between(self, low: int, high: int) -> Sequence[int]:
        return range(low, high + 1)

    def regime(self, n: int) -> object:
        return len(self.scales_at(n)), super().regime(n)


@dataclasses.dataclass(frozen=True, kw_only=True)
class GeneralisedHurst(ShortLagEstimator, SlidingEstimator):
    """mean(abs(y[t+m] - y[t])^q) grows as m^(q H)."""

    q: float = 2

    name = "ghe"
    statistic_name = "moment of increments"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("q", checks.real_number("q", self.q, _MIN_Q, _MAX_Q, ends="[]"))
        self._set("unit_power", self.q)
        self._set("tie_sensitive", self.q < 2)

    def largest_scale(self, n: int) -> int:
        return n - 1

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _increment_moments(batch, scales, scale_rows, self.q, out)

    def sliding(self, noise: Floats, n: int, noise_floor: Floats, out: Floats) -> None:
        # The lower limit keeps high powers of tiny units clear of underflow.
        means, least = window_means(noise, n), np.maximum(noise_floor**self.q, 1e-200)
        for m, row in zip(self.scales_at(n), out, strict=True):
            sliding_deviations(noise[1:], means, m, 1, np.full(n - m, 1 / (n - m)), self.q, row)
            row *= row > least


@dataclasses.dataclass(frozen=True, kw_only=True)
class Higuchi(ShortLagEstimator, SlidingEstimator):
    """The profile's length, walked in strides of m and averaged over offsets, is m^(H - 2)."""

    name = "higuchi"
    statistic_name = "curve length"
    intercept = 2.0
    tie_sensitive = True

    def default_ends(self, n: int) -> tuple[int, int]:
        return 1, min(13, max(3, n // 10))

    def between(self, low: int, high: int) -> Sequence[int]:
        sequence = (k if k <= 4 else int(2 ** ((k + 5) / 4)) for k in itertools.count(1))
        return [m for m in itertools.takewhile(lambda m: m <= high, sequence) if m >= low]

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _curve_lengths(batch, scales, scale_rows, out)

    def sliding(self, noise: Floats, n: int, noise_floor: Floats, out: Floats) -> None:
        means = window_means(noise, n)
        for m, row in zip(self.scales_at(n), out, strict=True):
            longer = np.empty(n - m, bool)
            _mark_longer_offsets(n, m, longer)
            weights = 1 / (m * ((n - 1) // m - 1 + longer))
            sliding_deviations(noise[1:], means, m, 1, weights, 1.0, row)
            row *= (row > noise_floor) / m**2


@reduction
def _increment_moments(batch: Batch, scales: Ints, scale_rows: Ints, q: float, out: Floats) -> None:
    noise, starts, lengths, means, inverse_std, noise_floor, _ = batch
    scratch = np.empty(lengths.max() + 1)
    for i in range(len(starts)):
        x = noise[starts[i] : starts[i] + lengths[i]]
        y = profile(x, means[i], inverse_std[i], scratch)[1:]
        for k in range(scales.shape[1]):
            m = scales[scale_rows[i], k]
            if m == 0:
                break
            later, total = y[m:], 0.0
            if q == 2:
                for t in range(len(later)):
                    total += (later[t] - y[t]) ** 2
            elif q == 1:
                for t in range(len(later)):
                    total += abs(later[t] - y[t])
            else:
                for t in range(len(later)):
                    total += abs(later[t] - y[t]) ** q
            moment = total / len(later)
            out[i, k] = moment if moment > noise_floor[i] ** q else 0.0


@kernel
def _mark_longer_offsets(n: int, m: int, longer: Bools) -> None:
    """Mark the steps whose offset holds (n - 1) // m of them. The others hold one fewer."""
    for t in range(min(m, len(longer))):
        longer[t] = t <= (n - 1) % m
    done = m
    while done < len(longer):
        rest = longer[done : 2 * done]
        for t in range(len(rest)):
            rest[t] = longer[t]
        done *= 2


@reduction
def _curve_lengths(batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
    noise, starts, lengths, means, inverse_std, noise_floor, _ = batch
    scratch = np.empty(lengths.max() + 1)
    # The marks repeat every m steps, so one stretch of them serves a series of any length.
    patterns = np.empty((min(scales.shape[1], _PATTERN), _PATTERN), np.bool_)
    long_pattern = np.empty(scales.max(), np.bool_)
    current = -1
    for i in range(len(starts)):
        n = lengths[i]
        y = profile(noise[starts[i] : starts[i] + n], means[i], inverse_std[i], scratch)[1:]
        for k in range(scales.shape[1]):
            m = scales[scale_rows[i], k]
            if m == 0:
                break
            longer = long_pattern[:m] if m > _PATTERN else patterns[k, : min(n, _PATTERN // m * m)]
            if scale_rows[i] != current or m > _PATTERN:
                _mark_longer_offsets(n, m, longer)
            total = marked = 0.0
            for first in range(0, n - m, len(longer)):
                earlier, later = y[first:], y[first + m : first + m + len(longer)]
                for t in range(len(later)):
                    size = abs(later[t] - earlier[t])
                    total += size
                    marked += size if longer[t] else 0.0
            strides = (n - 1) // m
            step = (marked / strides + (total - marked) / max(strides - 1, 1)) / m
            out[i, k] = step * (n - 1) / (m * m) if step > noise_floor[i] else 0.0
        current = scale_rows[i]
