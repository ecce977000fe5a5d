"""The residual of the block at every start, of any order, by joining shorter blocks.

A summary has a column for each start. Its rows are the residual sum of squares, the profile's rise
from the first point to the last, and its coefficients on the block's orthonormal polynomials.
Joining rotates two blocks' coefficients into those of the whole and a rest, whose squares add to
the residual. So no digits cancel, and no value outside a block can reach it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import orthonormal_basis
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel
from hurst_accessor.runtime.threads import checkpoint

from .residuals import Moments, put_moments
from .sliding_linear import join_lines, merge_schedule

_VALUES_PER_BATCH = 1 << 13
_SCALES_PER_SCHEDULE = 64
_IN_CACHE = 256


def residuals_at_every_start(
    x: Floats, scales: Sequence[int], order: int, linear: bool = False
) -> Iterator[tuple[int, Floats]]:
    """Yield each scale's index and its blocks' sums of squares, which the next overwrites.

    At order 1, `linear` uses the cheaper summaries of `sliding_linear`.
    """
    for first in range(0, len(scales), _SCALES_PER_SCHEDULE):
        joins, slots = merge_schedule(tuple(scales[first : first + _SCALES_PER_SCHEDULE]))
        summaries = np.empty((slots, order + 3, len(x)))
        summaries[0] = 0.0
        for a, left, b, right, joined, k in joins.tolist():
            parts = x, summaries[left], a, summaries[right], b
            if linear:
                join_lines(*parts, summaries[joined])
            else:
                _join(*parts, _rotation(a, b, order), summaries[joined])
            if k >= 0:
                yield first + k, summaries[joined, 0, : len(x) - a - b + 1]


def moments_of_all(
    batch: Batch, scales: Ints, scale_rows: Ints, order: int, moments: Moments
) -> None:
    """As `block_moments`, with a block at every start."""
    for n, rows in batch.by_length(_VALUES_PER_BATCH):
        checkpoint()
        row = scales[scale_rows[rows[0]]]
        # End to end. The blocks that straddle two series are never read.
        x = batch.take(rows).standardised(n).reshape(-1)
        for k, sums in residuals_at_every_start(x, row[row > 0].tolist(), order):
            _pool_rows(sums, x, n, row[k], rows, batch.noise_floor, moments, k)


@kernel
def _pool_rows(
    sums: Floats, x: Floats, n: int, m: int, rows: Ints, floor: Floats, moments: Moments, k: int
) -> None:
    starts = np.arange(n - m + 1 if moments.multifractal else 0)
    for position, i in enumerate(rows):
        residuals = sums[position * n : (position + 1) * n - m + 1]
        put_moments(residuals, x[position * n :], starts, m, floor[i], moments, i, k)


@cached_arrays(megabytes=8)
def _rotation(a: int, b: int, order: int) -> Floats:
    """From the left and then the right coefficients to those of the whole, and then the rest."""
    count = order + 1
    whole, left, right = (orthonormal_basis(m, order)[:count] for m in (a + b, a, b))
    parts = np.einsum("dt,et->de", whole[:, :a], left), np.einsum("dt,et->de", whole[:, a:], right)
    # A polynomial of the whole has no part of a higher degree than its own.
    rotation = np.vstack(
        [np.hstack([np.tril(part) for part in parts]), np.zeros((count, 2 * count))]
    )
    used = np.flatnonzero(np.r_[np.arange(count) < a, np.arange(count) < b])
    known = min(count, a + b)
    rest = np.linalg.qr(rotation[:known, used].T, mode="complete")[0].T[known:]
    rotation[count : count + len(rest), used] = rest
    return rotation


@kernel
def _join(
    x: Floats, left: Floats, a: int, right: Floats, b: int, rotation: Floats, out: Floats
) -> None:
    count, starts = len(rotation) // 2, len(x) - a - b + 1
    level, rest, weight = np.empty(_IN_CACHE), np.empty(_IN_CACHE), np.sqrt(b)
    for first in range(0, starts, _IN_CACHE):
        size, link = min(_IN_CACHE, starts - first), x[first + a :]
        one, two, three = left[1, first:], right[1, first + a :], right[2, first + a :]
        residual, rise = out[0, first:], out[1, first:]
        for s in range(size):
            offset = one[s] + link[s]
            rise[s], level[s] = offset + two[s], three[s] + offset * weight
        one, two = left[0, first:], right[0, first + a :]
        for s in range(size):
            residual[s] = one[s] + two[s]
        for r in range(2 * count):
            target = out[2 + r, first:] if r < count else rest
            for d in range(min(r + 1, count)):
                one, two = left[2 + d, first:], right[2 + d, first + a :] if d else level
                u, v = rotation[r, d], rotation[r, count + d]
                if d == 0:
                    for s in range(size):
                        target[s] = u * one[s] + v * two[s]
                else:
                    for s in range(size):
                        target[s] += u * one[s] + v * two[s]
            if r >= count:
                for s in range(size):
                    residual[s] += rest[s] * rest[s]
