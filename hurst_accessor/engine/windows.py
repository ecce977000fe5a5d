"""Cut windows into tasks, and evaluate them. For an analysis, no window is ever copied out."""

from collections.abc import Callable, Sequence
from typing import TypeAlias, cast

import numpy as np

from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.numerics.batch import NO_TIME_INDEX
from hurst_accessor.runtime.threads import checkpoint

from .fast_paths.ragged import can_share_expanding, can_share_ragged, estimate_ragged
from .fast_paths.sliding import estimate_sliding
from .operation import Analysis, FromEstimates, Operation, Output, Transform
from .prepare import Prepared
from .results import OK
from .screen import Estimates, run_estimator, screen
from .sources import Bounds, SeriesArray, split_by_cost

#: Each has a range of series, and perhaps one of windows; and the function evaluates one.
Tasks: TypeAlias = tuple[Sequence[tuple[tuple[int, int], ...]], Callable[..., Output]]

_WINDOWS_PER_TASK = 1 << 15
_VALUES_PER_TASK = 1 << 20
_MIN_TO_SHARE = 32


def window_tasks(operation: Operation, array: SeriesArray, bounds: Bounds) -> Tasks:
    sliding = operation.estimators if isinstance(operation, FromEstimates) else ()
    shared = [_shared_lengths(operation, estimator, bounds) for estimator in sliding]

    def evaluate(series: tuple[int, int], windows: tuple[int, int]) -> Output:
        some = bounds.take(slice(*windows))
        if isinstance(operation, Transform):
            return operation.evaluate_windows(array, series, some)
        prepared = prepared_windows(operation, array, series, some)
        if isinstance(operation, FromEstimates):
            pairs = zip(sliding, shared, strict=True)
            return operation.collect([_estimate(*pair, prepared) for pair in pairs])
        return _each_alone(cast(Analysis, operation), prepared)

    pairs = zip(sliding, shared, strict=True)
    sharing = bool(sliding) and all(lengths or _grow(one, bounds) for one, lengths in pairs)
    return _tasks(operation, array, bounds, sharing) or [((0, 0), (0, 0))], evaluate


def prepared_windows(
    operation: Operation, array: SeriesArray, series: tuple[int, int], bounds: Bounds
) -> Prepared:
    """Those of some series, one series after another."""
    first, last = (int(bounds.starts[0]), int(bounds.stops[-1])) if len(bounds.rows) else (0, 0)
    origins = np.arange(series[1] - series[0])[:, None] * (last - first) - first
    starts, stops = (origins + bounds.starts).reshape(-1), (origins + bounds.stops).reshape(-1)
    return operation.preparation.windows(
        array.load(*series, slice(first, last)),
        bounds._replace(starts=starts, stops=stops),
        np.repeat(array.precision(*series), len(bounds.rows)),
        array.time_index(*series, slice(first, last)) if operation.timed else NO_TIME_INDEX,
    )


def _shared_lengths(operation: Operation, estimator: Estimator, bounds: Bounds) -> list[int]:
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
    lengths = (size - operation.preparation.n_differences for size in sizes.tolist())
    return [n for n in lengths if estimator.supports_length(n)]


def _grow(estimator: Estimator, bounds: Bounds) -> bool:
    """Whether most windows share their start with the next, and their blocks with it."""
    fixed = int(np.count_nonzero(bounds.starts[1:] == bounds.starts[:-1]))
    return 2 * fixed > len(bounds.rows) and can_share_expanding(estimator, bounds.longest)


def _tasks(
    operation: Operation, array: SeriesArray, bounds: Bounds, sharing: bool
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
        budget = 16 * operation.task_values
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


def _each_alone(analysis: Analysis, prepared: Prepared) -> Output:
    parts = []
    for rows in split_by_cost(np.cumsum(prepared.sizes), analysis.task_values) or [(0, 0)]:
        checkpoint()
        parts.append(analysis.evaluate(screen(prepared.take(slice(*rows)))))
    fields = {name: np.concatenate([one.fields[name] for one in parts]) for name in parts[0].fields}
    return Output(fields, np.concatenate([one.status for one in parts]))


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
