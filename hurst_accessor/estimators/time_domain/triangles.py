"""Areas of the triangles that three equally spaced points of the profile make."""

import dataclasses
from typing import ClassVar

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import profile
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .increments import ShortLagEstimator


@dataclasses.dataclass(frozen=True, kw_only=True)
class _Triangles(ShortLagEstimator):
    averaged: ClassVar[bool]
    valid_above_1 = True

    def largest_scale(self, n: int) -> int:
        return (n - 1) // 2

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        _areas(batch, scales, scale_rows, self.averaged, out)


@dataclasses.dataclass(frozen=True, kw_only=True)
class TotalTriangleArea(_Triangles):
    """The total area of the non-overlapping triangles of base 2m grows as m^H."""

    name = "tta"
    tie_sensitive = True
    statistic_name = "total area of triangles"
    averaged = False

    def known_shift(self, n: int) -> float:
        # The number of triangles is rounded down, by an amount that jumps about with n.
        grid = self.grid(n)
        return float(np.polyfit(np.log(grid), np.log((n - 1) // (2 * grid)), 1)[0]) + 1


@dataclasses.dataclass(frozen=True, kw_only=True)
class MeanTriangleArea(_Triangles):
    """The mean area of those triangles grows as m^(H + 1)."""

    name = "ta"
    tie_sensitive = True
    statistic_name = "mean area of triangles"
    intercept = -1.0
    averaged = True


@kernel
def _areas(batch: Batch, scales: Ints, scale_rows: Ints, averaged: bool, out: Floats) -> None:
    noise, starts, lengths, means, inverse_std, noise_floor, _ = batch
    scratch = np.empty(lengths.max() + 1)
    for i in range(len(starts)):
        x = noise[starts[i] : starts[i] + lengths[i]]
        y = profile(x, means[i], inverse_std[i], scratch)[1:]
        for k in range(scales.shape[1]):
            m = scales[scale_rows[i], k]
            if m == 0:
                break
            count, heights = (len(y) - 1) // (2 * m), 0.0
            for triangle in range(count):
                t = 2 * m * triangle
                heights += abs(y[unsigned(t + 2 * m)] - 2 * y[unsigned(t + m)] + y[unsigned(t)])
            area = m * heights / 2 if heights > count * noise_floor[i] else 0.0
            out[i, k] = area / count if averaged else area
