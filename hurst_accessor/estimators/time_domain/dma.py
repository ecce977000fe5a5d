"""Detrending moving average: the profile's distance from its own moving average grows as m^H."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.dfa import default_range
from hurst_accessor.estimators.loglog import LogLogEstimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.sums import profile, subtract
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, reducing_helper

# Running sums lose digits as they grow, so they start afresh after a span that suits the scale.
_MIN_SPAN = 2048


@dataclasses.dataclass(frozen=True, kw_only=True)
class MovingAverage(LogLogEstimator):
    centred: bool = True

    name = "dma"
    statistic_name = "fluctuation"
    valid_above_1 = True
    smallest_scale = 2

    def __post_init__(self) -> None:
        self._set("centred", checks.flag("centred", self.centred))
        self._set("valid_above_1", self.centred)
        super().__post_init__()
        if self.centred and any(int(m) % 2 == 0 for m in self.scales or ()):
            raise ValueError(
                "A centred average needs odd scales. Change them, or pass centred=False."
            )

    def largest_scale(self, n: int) -> int:
        return n

    def default_ends(self, n: int) -> tuple[int, int]:
        return default_range(n)

    def between(self, low: int, high: int) -> Sequence[int]:
        scales = super().between(low, high)
        if not self.centred:
            return scales
        odd = {m - 1 if m == self.max_scale and m % 2 == 0 else m | 1 for m in scales}
        return sorted(odd - {1})

    def regime(self, n: int) -> object:
        return super().regime(n), min(len(self.scales_at(n)), 10)

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _fluctuations(batch, scales, scale_rows, self.centred, out)


@kernel
def _fluctuations(batch: Batch, scales: Ints, scale_rows: Ints, centred: bool, out: Floats) -> None:
    once, twice = np.empty(batch.lengths.max() + 1), np.empty(batch.lengths.max() + 1)
    for i in range(len(batch.starts)):
        n, row, inv_std = batch.lengths[i], scales[scale_rows[i]], batch.inverse_std[i]
        x, low = batch.noise[batch.starts[i] :][:n], 0
        while low < len(row) and row[low] > 0:
            span, high = _span(row[low]), low
            while high < len(row) and row[high] > 0 and _span(row[high]) == span:
                out[i, high] = 0.0
                high += 1
            # Spans overlap by a quarter, which is at least a scale.
            for first in range(0, n, 3 * span // 4):
                part = x[first : first + span]
                centre = batch.means[i] + (part - batch.means[i]).mean()
                y = profile(part, centre, inv_std, once)[1:]
                sums, drift = profile(y, 0.0, 1.0, twice), (centre - batch.means[i]) * inv_std
                for k in range(low, high):
                    m = row[k]
                    count = min(3 * span // 4, len(y) - m + 1)
                    position, lead = (m // 2, 0.0) if centred else (m - 1, drift * (m - 1) / 2)
                    out[i, k] += _squares(y[position:], sums, m, count, lead) / (n - m + 1)
            for k in range(low, high):
                out[i, k] = np.sqrt(out[i, k]) * (out[i, k] > batch.noise_floor[i] ** 2)
            low = high


@helper
def _span(m: int) -> int:
    span = _MIN_SPAN
    while span < 4 * m:
        span *= 8
    return span


@reducing_helper
def _squares(y: Floats, sums: Floats, m: int, count: int, lead: float) -> float:
    total, later, share = 0.0, sums[m:], 1 / m
    for t in range(count):
        total += (y[t] + lead - subtract(later[t], sums[t]) * share) ** 2
    return total
