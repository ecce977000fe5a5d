"""The quick path for overlapping windows of one length.

It settles only the plain cases. A window that is flat, invalid, far from zero or extreme in size
stays waiting and is estimated as a series of its own, so statuses are decided in one place.
"""

import itertools

import numpy as np

from hurst_accessor.engine.pool import checkpoint
from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.screen import SAFE_VARIANCE, Measured, judge, rounding, walks
from hurst_accessor.engine.status import NONSTATIONARY
from hurst_accessor.estimators.scaled import SlidingEstimator
from hurst_accessor.numerics.jit import kernel
from hurst_accessor.numerics.sums import sliding_sums
from hurst_accessor.numerics.types import Codes, Flags, Floats, Ints

_STARTS_AT_A_TIME = 5000
# Working through this many unwanted starts costs about as much as beginning a new run.
_GAP_WORTH_SKIPPING = 1000
# Sums about zero keep nine digits of anything this large beside the values themselves.
_SMALLEST_SHARE = 1e-4


def measure_sliding(
    estimator: SlidingEstimator, prepared: Prepared, n: int, waiting: Flags, out: Measured
) -> None:
    """Fill `out` for the waiting windows of `n` values, and clear `waiting` where that worked."""
    rows = np.flatnonzero(waiting & (out.n == n))
    if len(rows) == 0:
        return
    starts = prepared.starts[rows]
    breaks = np.flatnonzero(np.diff(starts) > _GAP_WORTH_SKIPPING) + 1
    for begin, end in itertools.pairwise([0, *breaks.tolist(), len(rows)]):
        while begin < end:
            checkpoint()
            first = int(starts[begin])
            stop = min(end, int(starts.searchsorted(first + max(_STARTS_AT_A_TIME, 2 * n))))
            noise = prepared.noise[first : starts[stop - 1] + n]
            floors, roughness = _describe(
                prepared.levels[first:],
                noise,
                prepared.kind,
                n,
                prepared.precision[rows[begin:stop]].max(),
            )
            fitted = estimator.estimate_sliding(noise, n, floors)
            places = starts[begin:stop] - first
            _settle(rows[begin:stop], places, n, *fitted, floors, roughness, waiting, *out)
            begin = stop
    settled = out.status.copy()
    judge(estimator, out.hurst, settled)
    np.copyto(out.status, settled, where=~waiting)


@kernel
def _describe(
    levels: Floats, noise: Floats, kind: int, n: int, precision: float
) -> tuple[Floats, Floats]:
    """For every start, the least amplitude to trust (infinite if none) and the roughness."""
    sums, squares = sliding_sums(noise, n, 1), sliding_sums(noise * noise, n, 1)
    steps = sliding_sums((noise[1:] - noise[:-1]) ** 2, n - 1, 1)
    floors, roughness = np.empty(len(sums)), np.empty(len(sums))
    last_levels, last_noise, share = levels[n - (kind == NOISE) :], noise[n - 1 :], 1 / n
    for s in range(len(sums)):
        mean, square = sums[s] * share, squares[s] * share
        variance, drift = square - mean * mean, (last_noise[s] - noise[s]) / (n - 1)
        roughness[s] = (steps[s] / (n - 1) - drift * drift) / variance
        small = _SMALLEST_SHARE * np.sqrt(square)
        least = small + 2 * rounding(kind, precision, mean, levels[s], last_levels[s])
        plain = (SAFE_VARIANCE[0] < variance) & (variance < SAFE_VARIANCE[1])
        floors[s] = least if plain & (variance > least * least) else np.inf
    return floors, roughness


@kernel
def _settle(
    rows: Ints,
    places: Ints,
    n: int,
    hurst: Floats,
    r2: Floats,
    floors: Floats,
    roughness: Floats,
    waiting: Flags,
    out_hurst: Floats,
    out_r2: Floats,
    out_n: Ints,
    out_status: Codes,
    out_roughness: Floats,
) -> None:
    for w in range(len(rows)):
        row, s = np.uint64(rows[w]), np.uint64(places[w])
        if floors[s] < np.inf and abs(hurst[s]) < np.inf:
            out_hurst[row], out_r2[row], out_roughness[row] = hurst[s], r2[s], roughness[s]
            waiting[row] = False
            if walks(n, roughness[s]):
                out_status[row] = NONSTATIONARY
