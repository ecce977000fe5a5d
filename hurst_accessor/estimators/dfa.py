"""Detrended fluctuation analysis.

Cut the profile (the cumulative sum of the centred series) into blocks of m values and fit a
polynomial to each. The fluctuation F(m), the root mean square of what is left, grows as m^H.
"""

import dataclasses
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.dfa_sliding import average_blocks, joining_plan, sliding_linear_dfa
from hurst_accessor.estimators.scaled import SlidingEstimator
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.jit import kernel, reduction
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.types import EPSILON, Floats, Ints

_HIGHEST_ORDER = 10
# Prefix sums start afresh after this many of the shortest blocks that they serve.
_BLOCKS_IN_A_SPAN = 256
_TOLERANCE = 1e-9


@dataclasses.dataclass(frozen=True, kw_only=True)
class DFA(SlidingEstimator):
    order: int = 1
    segments: Literal["forward", "both", "overlap"] = "forward"
    average: Literal["rms", "mean"] = "rms"

    name = "dfa"
    statistic_name = "fluctuation"
    partitions = True
    widest_step = 10

    def __post_init__(self) -> None:
        self._set("order", checks.whole_number("order", self.order, 1))
        if self.order > _HIGHEST_ORDER:
            raise ValueError(f"order must be at most {_HIGHEST_ORDER}, not {self.order}.")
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
        series = batch.noise, batch.starts, batch.lengths, batch.gains
        layout = scales, plan, from_end, 2 if self.segments == "overlap" else 1
        if self.order == 1 and self.average == "rms":
            _linear_dfa(*series, *layout, out)
        else:
            _polynomial_dfa(*series, *layout, self.order, self.average == "mean", out)

    @property
    def sliding_power(self) -> int:
        return 2 if self.average == "rms" else 1

    def sliding(self, noise: Floats, n: int, floors: Floats, out: Floats) -> None:
        """A block's residual does not depend on the window, so it is found once for each start."""
        used, scales = self.plan(n)
        layout = used, self.segments == "both", 2 if self.segments == "overlap" else 1
        average = *layout, self.average == "mean", floors**self.sliding_power
        if self.order == 1:
            joins, slots = joining_plan(tuple(scales))
            sliding_linear_dfa(noise, joins, slots, *average, out)
            return
        for m, row in zip(scales, out, strict=True):
            average_blocks(_residual_at_every_start(noise, m, self.order), m, *average, row)


@kernel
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


@kernel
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
    noise: Floats,
    starts: Ints,
    lengths: Ints,
    gains: Floats,
    scales: Ints,
    plan: Ints,
    from_end: bool,
    starts_per_block: int,
    order: int,
    deviations: bool,
    out: Floats,
) -> None:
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
def _linear_dfa(
    noise: Floats,
    starts: Ints,
    lengths: Ints,
    gains: Floats,
    scales: Ints,
    plan: Ints,
    from_end: bool,
    starts_per_block: int,
    out: Floats,
) -> None:
    """Order 1 from prefix sums, at a fixed cost a block.

    Prefix sums lose digits as they grow. So each band of scales gets its own, over spans in
    proportion to the band, and blocks are summed one by one wherever too many are lost anyway.
    """
    longest = top = 0
    for i in range(len(starts)):
        longest = max(longest, lengths[i])
        for k in range(scales.shape[1]):
            top = max(top, scales[plan[i], k])
    room = min(longest, max(4 * top, 4096))
    prefix = np.empty((room + 1, 3))
    cursors = np.empty(scales.shape[1], np.int64)
    for i in range(len(starts)):
        n, row = lengths[i], scales[plan[i]]
        x = noise[starts[i] : starts[i] + n]
        low = 0
        while low < len(row) and row[low] > 0:
            span, high = min(room, _BLOCKS_IN_A_SPAN * row[low]), low
            while high < len(row) and 0 < row[high] <= (n if span >= n else span // 4):
                cursors[high] = n % row[high] if from_end else 0
                out[i, high] = 0.0
                high += 1
            first = 0
            while first < n:
                part, following = x[first : first + span], n
                _prefix_sums(part, gains[i], prefix)
                for k in range(low, high):
                    m, stride, start = row[k], row[k] // starts_per_block, cursors[k] - first
                    blocks = max(0, (len(part) - start - m) // stride + 1)
                    residual = _quick_residuals(prefix, len(part), start, stride, blocks, m)
                    if residual < 0:
                        residual = _exact_residuals(part, gains[i], start, stride, blocks, m)
                    out[i, k] += residual / (m * ((n - m) // stride + 1.0))
                    cursors[k] += blocks * stride
                    if cursors[k] + m <= n:
                        following = min(following, cursors[k])
                first = following
            low = high


@reduction
def _centre(x: Floats) -> float:
    total, share = 0.0, 1 / len(x)
    for t in range(len(x)):
        total += x[t] * share
    return total


@kernel
def _prefix_sums(x: Floats, gain: float, prefix: Floats) -> None:
    """Running sums of the profile, of those sums, and of its square."""
    centre = _centre(x)
    y = once = twice = squares = 0.0
    prefix[0, 0] = prefix[0, 1] = prefix[0, 2] = 0.0
    for t in range(len(x)):
        y += (x[t] - centre) * gain
        once += y
        twice += once
        squares += y * y
        prefix[t + 1, 0], prefix[t + 1, 1], prefix[t + 1, 2] = once, twice, squares


@kernel
def _quick_residuals(
    prefix: Floats, span: int, start: int, stride: int, blocks: int, m: int
) -> float:
    """The blocks' summed squares about their lines, or -1 if rounding may have spoilt it."""
    squares = levels = tilts = 0.0
    for block in range(blocks):
        a, b = np.uint64(start + block * stride), np.uint64(start + block * stride + m)
        level = prefix[b, 0] - prefix[a, 0]
        tilt = (prefix[b, 1] - prefix[a, 1]) - m * prefix[a, 0] - (m + 1) / 2 * level
        squares += prefix[b, 2] - prefix[a, 2]
        levels += level * level
        tilts += tilt * tilt
    leverage = m * (float(m) * m - 1) / 12
    residual = squares - levels / m - tilts / leverage
    # The typical effect of rounding in each of the three prefix sums.
    size = np.sqrt(prefix[span, 2] * span)
    error = prefix[span, 2] * np.sqrt(span) + size * (
        np.sqrt(levels / m) + span / 2 * np.sqrt(m * tilts) / leverage
    )
    return float(residual) if blocks == 0 or EPSILON * error < _TOLERANCE * residual else -1.0


@kernel
def _exact_residuals(x: Floats, gain: float, start: int, stride: int, blocks: int, m: int) -> float:
    leverage, residual = m * (float(m) * m - 1) / 12, 0.0
    for block in range(blocks):
        first = start + block * stride
        anchor = x[first + 1]
        y = level = twice = squares = 0.0
        for t in range(first + 2, first + m):
            y += (x[np.uint64(t)] - anchor) * gain
            level += y
            twice += level
            squares += y * y
        tilt = twice - (m + 1) / 2 * level
        residual += max(0.0, squares - level * level / m - tilt * tilt / leverage)
    return residual


@kernel
def _residual_at_every_start(x: Floats, m: int, order: int) -> Floats:
    basis, y, residuals = _polynomials(m, order), np.empty(m), np.empty(len(x) - m + 1)
    for s in range(len(residuals)):
        residuals[s] = _block_residual(x[s:], 1.0, basis, y)
    return residuals
