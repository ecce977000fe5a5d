"""Warn of bare estimates that mean less than they seem to. `fit` has its interval for that."""

import functools
import math

import numpy as np

from hurst_accessor.diagnostics.report import counted, series_with, some_names
from hurst_accessor.engine.analysis import Review
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.screen import measure, screen
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import NONSTATIONARY, OK, OUT_OF_RANGE
from hurst_accessor.engine.window_bounds import Bounds
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Ints

_WORST_BIAS = 0.1
_SIMULATED = 400
_SEED = 0x57686974_65
_WINDOWS_SAMPLED = 64
# An estimate from n values of fGn seldom passes 0 or 1 by more than this over the root of n.
_SCATTER = 2.6
_SELDOM_ON_A_BOUND = 250


def estimate_notes(estimator: Estimator, lost: int, review: Review) -> list[Message]:
    sizes, notes = review.signs.sizes if review.bounds is None else _typical(review.bounds), []
    for size in sizes.tolist() if len(sizes) < 2 else _shortest(estimator, lost, sizes):
        if note := _at_length(estimator, size - lost):
            notes += _for_whom(note, size, review)
    if np.count_nonzero(review.outcome.status):
        notes += _outside(estimator, sizes - lost, review)
    return notes


def _typical(bounds: Bounds) -> Ints:
    """The median size of the windows that can be filled, if there are any."""
    step = 1 + len(bounds.rows) // _WINDOWS_SAMPLED
    held = (bounds.stops[::-step] - bounds.starts[::-step]).tolist()
    filled = sorted(size for size in held if size >= bounds.min_periods)
    return np.array(filled[len(filled) // 2 :][:1], np.int64)


def _shortest(estimator: Estimator, lost: int, sizes: Ints) -> list[int]:
    """The size of the shortest series with an estimate: if any is too short, that one is."""
    usable = sizes[sizes >= (estimator.min_length() or 0) + lost]
    return [int(usable.min())] if len(usable) else []


def _for_whom(note: Message, size: int, review: Review) -> list[Message]:
    status, sizes = review.outcome.status.reshape(-1), review.signs.sizes
    estimated = (status == OK) | (status >= NONSTATIONARY) & (status <= OUT_OF_RANGE)
    if review.firsts is not None or len(sizes) == 1:
        return [note] if estimated.any() else []
    # Series of about that length share its faults.
    where = np.flatnonzero(estimated & (sizes <= 1.1 * size))
    if len(where) == 0:
        return []
    if len(where) == np.count_nonzero(estimated):
        return [note]
    return [
        note.followed_by(f"This concerns the shortest series ({some_names(where, review.name)}).")
    ]


@functools.lru_cache(maxsize=1024)
def _at_length(estimator: Estimator, n: int) -> Message | None:
    if not estimator.holds(n):
        return None
    if isinstance(estimator, ScaleEstimator) and 2 * (top := estimator.plan(n)[1][-1]) > n:
        return Cause.ONE_BLOCK.message(scale=top, n=n, method=estimator.name, limit=n // 4)
    if (length := estimator.bias_length(n)) is None or not estimator.holds(length):
        return None
    white = Block(np.random.default_rng([_SEED, length]).standard_normal((_SIMULATED, length)))
    with np.errstate(all="ignore"):
        mean = measure(estimator, screen(Preparation().series(white, 0, _SIMULATED))).hurst.mean()
    if not abs(mean - 0.5) > _WORST_BIAS:
        return None
    return Cause.BIASED.message(n=n, method=estimator.name, mean=mean)


def _outside(estimator: Estimator, lengths: Ints, review: Review) -> list[Message]:
    status, hurst = review.outcome.status.reshape(-1), review.outcome.fields["H"].reshape(-1)
    flagged = status == OUT_OF_RANGE
    count, fine = np.count_nonzero(flagged), status.size - np.count_nonzero(status)
    if count <= fine or lengths.max(initial=0) < 1:
        return []
    n, total = int(np.median(lengths[lengths > 0])), count + fine
    apart = total if review.firsts is None else max(1.0, review.signs.sizes.sum() / n)
    scatter = max(_SCATTER / math.sqrt(n), estimator.scatter(n) if estimator.holds(n) else 0)
    margin, low, high = scatter / math.sqrt(min(apart, total)), -math.inf, math.inf
    if estimator.bounds and n * apart >= _SELDOM_ON_A_BOUND:
        low, high = estimator.bounds
    above = flagged & (hurst >= min(estimator.highest + margin, high))
    below = flagged & (hurst <= max(-margin, low))
    if 2 * np.count_nonzero(outside := above | below) <= total:
        return []
    too_high = np.count_nonzero(above) >= np.count_nonzero(below)
    cause = Cause.OUT_OF_RANGE if too_high else Cause.BELOW_RANGE
    affected = outside if review.firsts is None else series_with(outside, review.firsts)
    return [cause.message(series=counted(affected, review.name), highest=estimator.highest)]
