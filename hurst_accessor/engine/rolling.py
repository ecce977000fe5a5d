"""Analyse windows. Each is a range of its series, so none is ever copied out."""

from typing import cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.analysis import Analysis, FromEstimates, Outcome
from hurst_accessor.engine.fast_paths.ragged import measure_uneven, shares_growing, shares_uneven
from hurst_accessor.engine.fast_paths.sliding import measure_sliding
from hurst_accessor.engine.prepare import Prepared
from hurst_accessor.engine.screen import Measured, measure, screen
from hurst_accessor.engine.sources import Block, split_by_cost
from hurst_accessor.engine.status import OK
from hurst_accessor.engine.whole import Collector
from hurst_accessor.engine.window_bounds import Bounds
from hurst_accessor.estimators.base import Estimator, SharingEstimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.numerics.batch import NO_PLACES
from hurst_accessor.runtime.interrupt import checkpoint
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks

_WINDOWS_IN_A_TASK = 1 << 15
_VALUES_IN_A_TASK = 1 << 20
_FEWEST_TO_SHARE = 32


def analyse_windows(analysis: Analysis, block: Block, bounds: Bounds) -> Outcome:
    """Each field with one row a series and one column a window."""
    shape = block.count, len(bounds.rows)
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
            block.load(*series, slice(first, last)),
            bounds._replace(starts=starts, stops=stops),
            np.repeat(block.precision(*series), windows[1] - windows[0]),
            block.places(*series, slice(first, last)) if analysis.timed else NO_PLACES,
        )
        if isinstance(analysis, FromEstimates):
            pairs = zip(analysis.estimators, shared, strict=True)
            part = analysis.collect([_measure(*pair, prepared) for pair in pairs])
        else:
            part = _evaluate(analysis, prepared)
        collector.put((slice(*series), slice(*windows)), part)

    with OneCall(), np.errstate(all="ignore"):
        pairs = zip(sliding, shared, strict=True)
        sharing = bool(sliding) and all(lengths or _grow(one, bounds) for one, lengths in pairs)
        tasks = _tasks(analysis, block, bounds, sharing) or [((0, 0), (0, 0))]
        slow = analysis.is_slow(16 * bounds.longest)
        run_tasks(work, tasks, "Estimating H in windows", analysis.thread_safe, slow)
        return analysis.concluded(collector.outcome)


def _shared_lengths(analysis: Analysis, estimator: Estimator, bounds: Bounds) -> list[int]:
    """The lengths at which windows lie close enough together to share work.

    This looks at no values, so that later data cannot move an earlier window by one bit.
    """
    if not isinstance(estimator, SharingEstimator) or not estimator.widest_step:
        return []
    if len(bounds.rows) < _FEWEST_TO_SHARE:
        return []
    counts = np.bincount(bounds.stops - bounds.starts)
    span = bounds.starts[-1] - bounds.starts[0] + 1
    sizes = np.flatnonzero(counts >= max(_FEWEST_TO_SHARE, span / estimator.widest_step))
    lengths = (size - analysis.preparation.lost for size in sizes.tolist())
    return [n for n in lengths if estimator.holds(n)]


def _grow(estimator: Estimator, bounds: Bounds) -> bool:
    """Whether most windows share their start with the next, and their blocks with it."""
    fixed = int(np.count_nonzero(bounds.starts[1:] == bounds.starts[:-1]))
    return 2 * fixed > len(bounds.rows) and shares_growing(estimator, bounds.longest)


def _tasks(
    analysis: Analysis, block: Block, bounds: Bounds, sharing: bool
) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    count, longest = len(bounds.rows), bounds.longest
    if count == 0:
        return []
    if sharing:
        most = max(_WINDOWS_IN_A_TASK, 2 * longest)
        windows = [(first, min(first + most, count)) for first in range(0, count, most)]
        together = max(1, min(most // count, _VALUES_IN_A_TASK // block.length))
    else:
        # Several series together, since methods that work a length at a time then find company.
        budget = 16 * analysis.task_values
        together = max(1, min(block.count, 64, budget // (8 * longest + 1)))
        moved = np.diff(bounds.stops, prepend=bounds.stops[:1])
        costs = np.cumsum(np.maximum(bounds.stops - bounds.starts, moved))
        windows = split_by_cost(costs, budget // together)
        if len(windows) == 1:
            together = max(together, budget // max(int(costs[-1]), block.length))
    return [
        ((first, min(first + together, block.count)), part)
        for part in windows
        for first in range(0, block.count, together)
    ]


def _evaluate(analysis: Analysis, prepared: Prepared) -> Outcome:
    """Each window as a series of its own."""
    collector = Collector((len(prepared.starts),))
    for rows in split_by_cost(np.cumsum(prepared.sizes), analysis.task_values) or [(0, 0)]:
        checkpoint()
        collector.put((slice(*rows),), analysis.evaluate(screen(prepared.take(slice(*rows)))))
    return collector.outcome


def _measure(estimator: Estimator, shared_lengths: list[int], prepared: Prepared) -> Measured:
    hurst, r2, roughness = np.full((3, len(prepared.starts)), np.nan)
    measured = Measured(hurst, r2, prepared.lengths, prepared.status.copy(), roughness)
    waiting = prepared.status == OK
    uneven = shares_uneven(estimator, int(measured.n.max(initial=0)))
    if isinstance(estimator, SharingEstimator):
        for n in shared_lengths:
            # One length is quicker alone, but only while most windows have it.
            if not uneven or 2 * np.count_nonzero(waiting & (measured.n == n)) > waiting.sum():
                measure_sliding(estimator, prepared, n, waiting, measured)
    if uneven:
        measure_uneven(cast(DFA, estimator), prepared, waiting, measured)
    rest = np.flatnonzero(waiting)
    for first, last in split_by_cost(np.cumsum(prepared.sizes[rest]), 16 * estimator.task_values):
        checkpoint()
        rows = rest[first:last]
        part = measure(estimator, screen(prepared.take(rows)))
        for field in Measured._fields:
            getattr(measured, field)[rows] = getattr(part, field)
    return measured


def _refuse_if_too_large(analysis: Analysis, windows: int) -> None:
    needed, available = windows * (8 * analysis.result.width + 1), checks.memory()
    if needed > available:
        raise MemoryError(
            f"The result for {windows:,} windows would take {needed / 1e9:,.0f} GB, and this "
            f"machine has {available / 1e9:,.0f} GB. Use a larger step, or chunk the data with "
            "dask and write the result to disk."
        )
