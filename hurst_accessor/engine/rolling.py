"""Analyse windows. Each is a range of its series, so none is ever copied out."""

from typing import cast

import numpy as np

from hurst_accessor import checks, machine
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.numerics.batch import NO_TIME_INDEX
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import checkpoint, run_tasks

from .analysis import Analysis, BatchOutput, FromEstimates
from .fast_paths.ragged import can_share_expanding, can_share_ragged, estimate_ragged
from .fast_paths.sliding import estimate_sliding
from .prepare import Prepared
from .results import OK
from .screen import Estimates, run_estimator, screen
from .sources import Bounds, SeriesArray, split_by_cost
from .whole import Collector

_WINDOWS_PER_TASK = 1 << 15
_VALUES_PER_TASK = 1 << 20
_MIN_TO_SHARE = 32


def analyse_windows(analysis: Analysis, array: SeriesArray, bounds: Bounds) -> BatchOutput:
    """Each field with one row a series and one column a window."""
    shape = array.count, len(bounds.rows)
    _refuse_if_too_large(analysis, shape[0] * shape[1])
    collector = Collector(shape)
    sliding = analysis.estimators if isinstance(analysis, FromEstimates) else ()
    shared = [_shared_lengths(analysis, estimator, bounds) for estimator in sliding]

    def work(task: tuple[tuple[int, int], tuple[int, int]]) -> None:
        series, windows = task
        starts, stops = bounds.starts[slice(*windows)], bounds.stops[slice(*windows)]
        first, last = (int(starts[0]), int(stops[-1])) if len(starts) else (0, 0)
        origins = np.arange(series[1] - series[0])[:, None] * (last - first) - first
        starts, stops = (origins + starts).reshape(-1), (origins + stops).reshape(-1)
        prepared = analysis.preparation.windows(
            array.load(*series, slice(first, last)),
            bounds._replace(starts=starts, stops=stops),
            np.repeat(array.precision(*series), windows[1] - windows[0]),
            array.time_index(*series, slice(first, last)) if analysis.timed else NO_TIME_INDEX,
        )
        if isinstance(analysis, FromEstimates):
            pairs = zip(analysis.estimators, shared, strict=True)
            part = analysis.collect([_estimate(*pair, prepared) for pair in pairs])
        else:
            part = _evaluate(analysis, prepared)
        collector.put((slice(*series), slice(*windows)), part)

    with OneCall(), work_on(array.count * array.length), np.errstate(all="ignore"):
        pairs = zip(sliding, shared, strict=True)
        sharing = bool(sliding) and all(lengths or _grow(one, bounds) for one, lengths in pairs)
        tasks = _tasks(analysis, array, bounds, sharing) or [((0, 0), (0, 0))]
        slow = analysis.is_slow(16 * bounds.longest)
        run_tasks(work, tasks, "Estimating H in windows", analysis.thread_safe, slow)
        return analysis.finalise(collector.output)


def _shared_lengths(analysis: Analysis, estimator: Estimator, bounds: Bounds) -> list[int]:
    """The lengths at which windows lie close enough together to share work.

    This looks at no values, so that later data cannot move an earlier window by one bit.
    """
    if not estimator.max_window_step:
        return []
    if len(bounds.rows) < _MIN_TO_SHARE:
        return []
    counts = np.bincount(bounds.stops - bounds.starts)
    span = bounds.starts[-1] - bounds.starts[0] + 1
    sizes = np.flatnonzero(counts >= max(_MIN_TO_SHARE, span / estimator.max_window_step))
    lengths = (size - analysis.preparation.n_differences for size in sizes.tolist())
    return [n for n in lengths if estimator.supports_length(n)]


def _grow(estimator: Estimator, bounds: Bounds) -> bool:
    """Whether most windows share their start with the next, and their blocks with it."""
    fixed = int(np.count_nonzero(bounds.starts[1:] == bounds.starts[:-1]))
    return 2 * fixed > len(bounds.rows) and can_share_expanding(estimator, bounds.longest)


def _tasks(
    analysis: Analysis, array: SeriesArray, bounds: Bounds, sharing: bool
) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    count, longest = len(bounds.rows), bounds.longest
    if count == 0:
        return []
    if sharing:
        limit = max(_WINDOWS_PER_TASK, 2 * longest)
        windows = [(first, min(first + limit, count)) for first in range(0, count, limit)]
        together = max(1, min(limit // count, _VALUES_PER_TASK // array.length))
    else:
        # Several series together, since methods that work a length at a time then find company.
        budget = 16 * analysis.task_values
        together = max(1, min(array.count, 64, budget // (8 * longest + 1)))
        moved = np.diff(bounds.stops, prepend=bounds.stops[:1])
        costs = np.cumsum(np.maximum(bounds.stops - bounds.starts, moved))
        windows = split_by_cost(costs, budget // together)
        if len(windows) == 1:
            together = max(together, budget // max(int(costs[-1]), array.length))
    return [
        ((first, min(first + together, array.count)), part)
        for part in windows
        for first in range(0, array.count, together)
    ]


def _evaluate(analysis: Analysis, prepared: Prepared) -> BatchOutput:
    """Each window as a series of its own."""
    collector = Collector((len(prepared.starts),))
    for rows in split_by_cost(np.cumsum(prepared.sizes), analysis.task_values) or [(0, 0)]:
        checkpoint()
        collector.put((slice(*rows),), analysis.evaluate(screen(prepared.take(slice(*rows)))))
    return collector.output


def _estimate(estimator: Estimator, lengths: list[int], prepared: Prepared) -> Estimates:
    hurst, r2, ratios = np.full((3, len(prepared.starts)), np.nan)
    estimates = Estimates(hurst, r2, prepared.lengths, prepared.status.copy(), ratios)
    pending = prepared.status == OK
    uneven = can_share_ragged(estimator, int(estimates.n.max(initial=0)))
    for n in lengths:
        # One length is quicker alone, but only while most windows have it.
        if not uneven or 2 * np.count_nonzero(pending & (estimates.n == n)) > pending.sum():
            estimate_sliding(estimator, prepared, n, pending, estimates)
    if uneven:
        estimate_ragged(cast(DFA, estimator), prepared, pending, estimates)
    rest = np.flatnonzero(pending)
    for first, last in split_by_cost(np.cumsum(prepared.sizes[rest]), 16 * estimator.task_values):
        checkpoint()
        rows = rest[first:last]
        part = run_estimator(estimator, screen(prepared.take(rows)))
        for field in Estimates._fields:
            getattr(estimates, field)[rows] = getattr(part, field)
    return estimates


def _refuse_if_too_large(analysis: Analysis, windows: int) -> None:
    needed = windows * (8 * analysis.schema.width + 1)
    if needed > checks.SURELY_FITS and needed > (available := machine.available_memory()):
        raise MemoryError(
            f"The result for {windows:,} windows would take {needed / 1e9:,.0f} GB, and this "
            f"machine has {available / 1e9:,.0f} GB. Use a larger step, or chunk the data with "
            "dask and write the result to disk."
        )
