"""DFA of order 1 from prefix sums, at a fixed cost a block.

Prefix sums lose digits as they grow. So each band of scales gets its own, over spans in proportion
to the band, and blocks are summed value by value wherever too many digits are lost anyway.
"""

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import EPSILON, Floats, Ints
from hurst_accessor.runtime.jit import fusing_helper, helper, kernel, reducing_helper

# Prefix sums start afresh after this many of the shortest blocks that they serve.
_BLOCKS_PER_SPAN = 256
_MIN_ROOM = 4096
TOLERANCE = 1e-9


def linear_dfa(
    batch: Batch, scales: Ints, scale_rows: Ints, from_end: bool, starts_per_block: int, out: Floats
) -> None:
    """Fill `out` with the mean squared residual at each scale."""
    # Scratch is made here: allocating inside the kernel adds much to the first compilation.
    capacity = len(batch.noise)
    if capacity > _MIN_ROOM:
        capacity = int(min(batch.lengths.max(), max(4 * scales.max(), _MIN_ROOM)))
    scratch = np.empty(capacity + 1), np.empty(capacity + 1), np.empty(scales.shape[1], np.int64)
    _by_bands(*batch[:5], scales, scale_rows, from_end, starts_per_block, *scratch, out)


@kernel
def _by_bands(
    noise: Floats,
    starts: Ints,
    lengths: Ints,
    means: Floats,
    inverse_std: Floats,
    scales: Ints,
    scale_rows: Ints,
    from_end: bool,
    starts_per_block: int,
    once: Floats,
    twice: Floats,
    cursors: Ints,
    out: Floats,
) -> None:
    """`once` is room for the running sum of the profile, `twice` for the running sum of that, and
    `cursors` for where each scale's next block starts.
    """
    # The batch comes as plain arrays: as a named tuple it makes this kernel a fifth slower.
    capacity = len(once) - 1
    for i in range(len(starts)):
        n, row = lengths[i], scales[scale_rows[i]]
        x = noise[starts[i] : starts[i] + n]
        low = 0
        while low < len(row) and row[low] > 0:
            span, high = min(capacity, _BLOCKS_PER_SPAN * row[low]), low
            while high < len(row) and 0 < row[high] <= (n if span >= n else span // 4):
                cursors[high] = n % row[high] if from_end else 0
                out[i, high] = 0.0
                high += 1
            first = 0
            while first < n:
                part, following = x[first : first + span], n
                centre = means[i] if span >= n else _centre(part)
                total = _prefix_sums(part, centre, inverse_std[i], once, twice)
                for k in range(low, high):
                    m, stride, start = row[k], row[k] // starts_per_block, cursors[k] - first
                    blocks = max(0, (len(part) - start - m) // stride + 1)
                    residual = -1.0
                    if blocks:
                        residual = _quick_residuals(
                            once, twice, total, len(part), start, stride, blocks, m
                        )
                    if residual < 0:
                        residual = _exact_residuals(part, inverse_std[i], start, stride, blocks, m)
                    out[i, k] += residual / (m * ((n - m) // stride + 1.0))
                    cursors[k] += blocks * stride
                    if cursors[k] + m <= n:
                        following = min(following, cursors[k])
                first = following
            low = high


@reducing_helper
def _centre(x: Floats) -> float:
    total, share = 0.0, 1 / len(x)
    for t in range(len(x)):
        total += x[t] * share
    return total


@fusing_helper
def _prefix_sums(x: Floats, centre: float, inv_std: float, once: Floats, twice: Floats) -> float:
    """Fill in running sums of the profile and of those sums; return its sum of squares."""
    y = first = second = once[0] = twice[0] = 0.0
    # Two values a step, so that half as many additions wait for the one before.
    for step in range(len(x) // 2):
        t = unsigned(2 * step)
        u, v = t + unsigned(1), t + unsigned(2)
        early, late = (x[t] - centre) * inv_std, (x[u] - centre) * inv_std
        between = first + (y + early)
        first += 2 * y + (2 * early + late)
        once[u], once[v], twice[u] = between, first, second + between
        y += early + late
        second += between + first
        twice[v] = second
    if len(x) % 2:
        first += y + (x[len(x) - 1] - centre) * inv_std
        once[len(x)], twice[len(x)] = first, second + first
    return _squares(once, 0, len(x))


@reducing_helper
def _squares(once: Floats, start: int, stop: int) -> float:
    total = 0.0
    for t in range(unsigned(start), unsigned(stop)):
        y = once[t + unsigned(1)] - once[t]
        total += y * y
    return total


@fusing_helper
def _quick_residuals(
    once: Floats,
    twice: Floats,
    total: float,
    span: int,
    start: int,
    stride: int,
    blocks: int,
    m: int,
) -> float:
    """The blocks' summed squares about their lines, or -1 if rounding may have spoilt it."""
    length, middle, step = float(m), (m + 1) / 2, unsigned(m)
    levels = tilts = other_levels = other_tilts = squares = 0.0
    if stride == m:
        squares = total - _squares(once, 0, start) - _squares(once, start + blocks * m, span)
        # Two blocks a turn, with totals of their own, so that neither waits for the other.
        a = unsigned(start)
        for _ in range(blocks // 2):
            b, c = a + step, a + step + step
            level, other_level = once[b] - once[a], once[c] - once[b]
            tilt = (twice[b] - twice[a]) - length * once[a] - middle * level
            other_tilt = (twice[c] - twice[b]) - length * once[b] - middle * other_level
            levels, other_levels = levels + level * level, other_levels + other_level * other_level
            tilts, other_tilts = tilts + tilt * tilt, other_tilts + other_tilt * other_tilt
            a = c
    for block in range(blocks // 2 * 2 if stride == m else 0, blocks):
        first = start + block * stride
        level = once[first + m] - once[first]
        tilt = (twice[first + m] - twice[first]) - length * once[first] - middle * level
        levels, tilts = levels + level * level, tilts + tilt * tilt
        if stride < m:
            squares += _squares(once, first, first + m)
    per_leverage = 12 / (length * (length * length - 1))
    levels, tilts = (levels + other_levels) / length, (tilts + other_tilts) * per_leverage
    residual = squares - levels - tilts
    # The variance that rounding in the prefix sums typically adds, in units of EPSILON squared.
    noise = total * span * (3 * total + tilts * length * per_leverage * span * span)
    allowed = TOLERANCE / EPSILON * residual
    trusted = residual > 0 and noise < allowed * allowed
    return float(residual) if trusted else -1.0


@helper
def _exact_residuals(
    x: Floats, inv_std: float, start: int, stride: int, blocks: int, m: int
) -> float:
    leverage, residual = m * (float(m) * m - 1) / 12, 0.0
    for block in range(blocks):
        first = start + block * stride
        anchor = x[first + 1]
        y = level = twice = squares = 0.0
        for t in range(first + 2, first + m):
            y += (x[unsigned(t)] - anchor) * inv_std
            level += y
            twice += level
            squares += y * y
        tilt = twice - (m + 1) / 2 * level
        residual += max(0.0, squares - level * level / m - tilt * tilt / leverage)
    return residual
