"""Warn of bare estimates that mean less than they seem to. `fit` has its interval for that."""

import functools
import math

import numpy as np

from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.results import NONSTATIONARY, OK, OUT_OF_RANGE
from hurst_accessor.engine.screen import run_estimator, screen
from hurst_accessor.engine.sources import Bounds, SeriesArray
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Ints

from .report import counted, some_names

_MAX_BIAS = 0.1
_SIMULATED = 400
_SEED = 0x57686974_65
_WINDOWS_SAMPLED = 64
# An estimate from n values of fGn seldom passes 0 or 1 by more than this over the root of n.
_ERROR_TIMES_ROOT_N = 2.6
_MIN_VALUES_FOR_BOUND = 250


def estimate_messages(
    estimator: Estimator, n_differences: int, context: WarningContext
) -> list[Message]:
    sizes = context.quality.sizes if context.bounds is None else _median_window(context.bounds)
    messages = []
    for size in sizes.tolist() if len(sizes) < 2 else _shortest(estimator, n_differences, sizes):
        if message := length_message(estimator, size - n_differences):
            messages += _with_series_named(message, size, context)
    if np.count_nonzero(context.output.status):
        messages += _out_of_range(estimator, sizes - n_differences, context)
    return messages


def _median_window(bounds: Bounds) -> Ints:
    """The median size of the windows that can be filled, if there are any."""
    step = 1 + len(bounds.rows) // _WINDOWS_SAMPLED
    held = (bounds.stops[::-step] - bounds.starts[::-step]).tolist()
    filled = sorted(size for size in held if size >= bounds.min_periods)
    return np.array(filled[len(filled) // 2 :][:1], np.int64)


def _shortest(estimator: Estimator, n_differences: int, sizes: Ints) -> list[int]:
    """The size of the shortest series with an estimate: if any is too short, that one is."""
    usable = sizes[sizes >= (estimator.min_length() or 0) + n_differences]
    return [int(usable.min())] if len(usable) else []


def _with_series_named(message: Message, size: int, context: WarningContext) -> list[Message]:
    status, sizes = context.output.status.reshape(-1), context.quality.sizes
    estimated = (status == OK) | (status >= NONSTATIONARY) & (status <= OUT_OF_RANGE)
    if context.offsets is not None or len(sizes) == 1:
        return [message] if estimated.any() else []
    # Series of about that length share its faults.
    short = np.flatnonzero(estimated & (sizes <= 1.1 * size))
    if len(short) == 0:
        return []
    if len(short) == np.count_nonzero(estimated):
        return [message]
    names = some_names(short, context.name)
    return [message.followed_by(f"This concerns the shortest series ({names}).")]


@functools.lru_cache(maxsize=1024)
def length_message(estimator: Estimator, n: int) -> Message | None:
    if not estimator.supports_length(n):
        return None
    if isinstance(estimator, ScaleEstimator) and 2 * (top := estimator.scales_at(n)[-1]) > n:
        return Cause.ONE_BLOCK.message(scale=top, n=n, method=estimator.name, limit=n // 4)
    if (length := estimator.bias_length(n)) is None or not estimator.supports_length(length):
        return None
    white = np.random.default_rng([_SEED, length]).standard_normal((_SIMULATED, length))
    with np.errstate(all="ignore"):
        prepared = Preparation().series(SeriesArray(white), 0, _SIMULATED)
        mean = run_estimator(estimator, screen(prepared)).hurst.mean()
    if not abs(mean - 0.5) > _MAX_BIAS:
        return None
    return Cause.BIASED.message(n=n, method=estimator.name, mean=mean)


def _out_of_range(estimator: Estimator, lengths: Ints, context: WarningContext) -> list[Message]:
    status, hurst = context.output.status.reshape(-1), context.output.fields["H"].reshape(-1)
    flagged = status == OUT_OF_RANGE
    count, fine = np.count_nonzero(flagged), status.size - np.count_nonzero(status)
    if count <= fine or lengths.max(initial=0) < 1:
        return []
    n, total = int(np.median(lengths[lengths > 0])), count + fine
    apart = total if context.offsets is None else max(1.0, context.quality.sizes.sum() / n)
    scatter = max(
        _ERROR_TIMES_ROOT_N / math.sqrt(n),
        estimator.relative_error(n) if estimator.supports_length(n) else 0,
    )
    margin, low, high = scatter / math.sqrt(min(apart, total)), -math.inf, math.inf
    if estimator.bounds and n * apart >= _MIN_VALUES_FOR_BOUND:
        low, high = estimator.bounds
    above = flagged & (hurst >= min(estimator.highest + margin, high))
    if (
        estimator.valid_above_1
        and isinstance(estimator, ScaleEstimator)
        and estimator.has_own_scales
    ):
        above[:] = False  # over a chosen range, as for heartbeats, a slope above 1 is a finding
    below = flagged & (hurst <= max(-margin, low))
    if 2 * np.count_nonzero(outside := above | below) <= total:
        return []
    too_high = np.count_nonzero(above) >= np.count_nonzero(below)
    cause = Cause.OUT_OF_RANGE if too_high else Cause.BELOW_RANGE
    affected = context.by_series(outside)
    return [cause.message(series=counted(affected, context.name), highest=estimator.highest)]
