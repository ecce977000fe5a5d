"""Detrended fluctuation analysis.

Cut the profile (the cumulative sum of the centred series) into blocks of m values and fit a
polynomial to each. The fluctuation F(m), the root mean square of what is left, grows as m^H.

The kernels below follow that definition for any order. `dfa_linear` is the quick way to order 1,
and `dfa_sliding` shares work between windows.
"""

import dataclasses
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.dfa_linear import linear_dfa
from hurst_accessor.estimators.dfa_sliding import (
    Pooling,
    average_blocks,
    joining_plan,
    sliding_linear_dfa,
)
from hurst_accessor.estimators.scaled import SlidingEstimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.jit import helper, kernel
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.types import Floats, Ints

_HIGHEST_ORDER = 10


@dataclasses.dataclass(frozen=True, kw_only=True)
class DFA(SlidingEstimator):
    order: int = 1
    segments: Literal["forward", "both", "overlap"] = "forward"
    average: Literal["rms", "mean"] = "rms"

    name = "dfa"
    statistic_name = "fluctuation"
    partitions = True
    passes_one = True
    widest_step = 10

    def __post_init__(self) -> None:
        self._set("order", checks.whole_number("order", self.order, 1, _HIGHEST_ORDER))
        checks.one_of("segments", self.segments, ("forward", "both", "overlap"))
        checks.one_of("average", self.average, ("rms", "mean"))
        super().__post_init__()

    @property
    def smallest_scale(self) -> int:
        return self.order + 2

    def largest_scale(self, n: int) -> int:
        return n

    def default_ends(self, n: int) -> tuple[int, int]:
        return min(6, max(4, n // 8)) + self.order - 1, max(n // 10, min(n // 4, 64))

    def regime(self, n: int) -> object:
        # While the scales are few and close together, one more moves the slope's scatter.
        return super().regime(n), min(len(self.plan(n)[1]), 10)

    def statistic(self, batch: Batch, scales: Ints, plan: Ints, out: Floats) -> None:
        self._block_average(batch, scales, plan, False, out)
        if self.segments == "both":
            from_end = out.copy()
            self._block_average(batch, scales, plan, True, from_end)
            out[:] = (out + from_end) / 2
        if self.average == "rms":
            np.sqrt(out, out=out)
        out *= out > batch.floors[:, None]

    def _block_average(
        self, batch: Batch, scales: Ints, plan: Ints, from_end: bool, out: Floats
    ) -> None:
        """The mean over blocks of the squared residual, or of its standard deviation."""
        layout = scales, plan, from_end, 2 if self.segments == "overlap" else 1
        if self.order == 1 and self.average == "rms":
            linear_dfa(batch, *layout, out)
        else:
            _polynomial_dfa(batch, *layout, self.order, self.average == "mean", out)

    @property
    def sliding_power(self) -> int:
        return 2 if self.average == "rms" else 1

    def sliding(self, noise: Floats, n: int, floors: Floats, out: Floats) -> None:
        """A block's residual does not depend on the window, so it is found once for each start."""
        used, scales = self.plan(n)
        starts_per_block = 2 if self.segments == "overlap" else 1
        pooling = Pooling(used, self.segments == "both", starts_per_block, self.average == "mean")
        average = pooling, floors**self.sliding_power
        if self.order == 1:
            joins, slots = joining_plan(tuple(scales))
            sliding_linear_dfa(noise, joins, slots, *average, out)
            return
        for m, row in zip(scales, out, strict=True):
            average_blocks(_residual_at_every_start(noise, m, self.order), m, *average, row)


@helper
def _polynomials(m: int, order: int) -> Floats:
    """Orthonormal polynomials on m points, by their three-term recurrence."""
    basis = np.empty((order + 1, m))
    basis[0] = 1 / np.sqrt(m)
    previous = 0.0
    for d in range(1, order + 1):
        norm = d * np.sqrt((float(m) * m - d * d) / (16.0 * d * d - 4))
        for t in range(m):
            older = basis[d - 2, t] if d > 1 else 0.0
            basis[d, t] = ((t - (m - 1) / 2) * basis[d - 1, t] - previous * older) / norm
        previous = norm
    return basis


@helper
def _block_residual(x: Floats, gain: float, basis: Floats, y: Floats) -> float:
    """The sum of squares of one block's profile about its polynomial: the definition."""
    # Any straight line may be taken from the profile; this one leaves a flat block exactly zero.
    y[0] = total = 0.0
    for t in range(1, len(y)):
        total += (x[t] - x[1]) * gain
        y[t] = total
    for degree in range(len(basis)):
        add_multiple(y, -dot(basis[degree], y), basis[degree])
    return dot(y, y)


@kernel
def _polynomial_dfa(
    batch: Batch,
    scales: Ints,
    plan: Ints,
    from_end: bool,
    starts_per_block: int,
    order: int,
    deviations: bool,
    out: Floats,
) -> None:
    noise, starts, lengths, gains = batch.noise, batch.starts, batch.lengths, batch.gains
    for i in range(len(starts)):
        x = noise[starts[i] : starts[i] + lengths[i]]
        for k in range(scales.shape[1]):
            m = scales[plan[i], k]
            if m == 0:
                break
            basis, y = _polynomials(m, order), np.empty(m)
            total, blocks = 0.0, 0
            for start in range(len(x) % m * from_end, len(x) - m + 1, m // starts_per_block):
                residual = _block_residual(x[start:], gains[i], basis, y)
                total += np.sqrt(residual / (m - 1)) if deviations else residual / m
                blocks += 1
            out[i, k] = total / blocks


@kernel
def _residual_at_every_start(x: Floats, m: int, order: int) -> Floats:
    basis, y, residuals = _polynomials(m, order), np.empty(m), np.empty(len(x) - m + 1)
    for s in range(len(residuals)):
        residuals[s] = _block_residual(x[s:], 1.0, basis, y)
    return residuals
