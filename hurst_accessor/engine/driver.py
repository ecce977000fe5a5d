"""Run a bound operation on some series, or on their windows, a batch at a time."""

import threading
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.batch import block_sums
from hurst_accessor.numerics.simd import LANES
from hurst_accessor.numerics.types import Codes
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks

from .fast_paths.tiles import (
    MIN_TILED_SERIES,
    TILED_VALUES,
    can_tile,
    estimate_in_tiles,
    mostly_gappy,
)
from .operation import Analysis, FromEstimates, Layout, Operation, Output, Paired, Transform
from .prepare import NOISE, Preparation, Prepared
from .quality_flags import RANDOM_WALK, QualityFlags, flag_differenced_twice, flag_ties
from .results import NONSTATIONARY, OK, STATUS, TOO_SHORT, UNFILLED
from .screen import WALK_LENGTH, Screened, run_estimator, screen
from .sources import Bounds, RaggedArray, SeriesArray, Source, Timing
from .windows import Tasks, window_tasks

_MOST_VALUES = 1 << 22


def run(
    operation: Operation,
    source: Source,
    bounds: Bounds | None = None,
    quality: QualityFlags | None = None,
) -> Output:
    """A row of each field for each series, and with `bounds` a column for each window.

    For whole series it fills in their `quality` too.
    """
    if bounds is None:
        shape, longest = [source.count], source.length
        tasks, evaluate = _series_tasks(operation, source, quality or QualityFlags.blank(*shape))
    else:
        shape, longest = [source.count, len(bounds.rows)], 16 * bounds.longest
        tasks, evaluate = window_tasks(operation, cast(SeriesArray, source), bounds)
    # If one series may take more than a moment, the calling thread watches for Ctrl-C.
    slow = 8 * longest > operation.task_values
    with OneCall(), work_on(source.count * source.length), np.errstate(all="ignore"):
        if len(tasks) == 1 and bounds is None and not slow:
            return finished(operation, evaluate(*tasks[0]))
        collector = _Collector(operation, source, tuple(shape))
        threaded = all(estimator.thread_safe for estimator in operation.estimators)
        description = f"Running {operation.called}" if operation.called else "Estimating H"
        run_tasks(
            lambda one: collector.put(one, evaluate(*one)), tasks, description, threaded, slow
        )
        return finished(operation, collector.output)


def finished(operation: Operation, output: Output) -> Output:
    """With the work after the batches done, and the statuses as a field."""
    (fields, status), schema = operation.after_batches(output), operation.schema
    if STATUS.name in schema.names:
        shown = np.where(status == UNFILLED, np.int8(TOO_SHORT), status)
        for size in fields[schema.names[0]].shape[shown.ndim :]:
            shown = shown[..., None].repeat(size, axis=-1)
        if isinstance(operation, Transform):  # a record may say nothing of some of the steps
            shown[np.isnan(fields[schema.names[0]]) & (shown == OK)] = TOO_SHORT
        fields = fields | {STATUS.name: shown}
    return Output(fields, status)


class _Collector:
    """Gathers batches into arrays whose fields and types the first batch reveals."""

    def __init__(self, operation: Operation, source: Source, shape: tuple[int, ...]) -> None:
        self._shape, self._lock = shape, threading.Lock()
        self.output = Output({}, np.empty(shape, np.int8))
        ragged = isinstance(source, RaggedArray) and operation.layout is Layout.ROWS
        #: The fields whose series lie end to end, and where each starts.
        self._flat = operation.schema.names if ragged else []
        self._edges = source.offsets(0, source.count if ragged else 0)

    def put(self, task: Sequence[tuple[int, int]], part: Output) -> None:
        (fields, status), index = self.output, tuple(slice(*ends) for ends in task)
        with self._lock:
            for name, values in () if fields else part.fields.items():
                shape = (int(self._edges[-1]),) if name in self._flat else self._shape
                fields[name] = np.empty_like(values, shape=shape + values.shape[1:])
        shape = status[index].shape
        status[index] = part.status.reshape(shape)
        for name, values in part.fields.items():
            if name in self._flat:
                fields[name][slice(*self._edges[list(task[0])])] = values
            else:
                fields[name][index] = values.reshape(shape + values.shape[1:])


def _series_tasks(operation: Operation, source: Source, quality: QualityFlags) -> Tasks:
    size, evaluate = operation.task_values, cast(Callable[..., Output], _one_by_one)
    if isinstance(operation, Transform):
        evaluate = type(operation).evaluate
    elif isinstance(operation, Paired):
        size, evaluate = size // 4, _in_pairs
    elif isinstance(source, SeriesArray) and source.count >= MIN_TILED_SERIES:
        analysis = cast(Analysis, operation)
        if _takes_tiles(analysis, source):
            size, evaluate = TILED_VALUES, _in_tiles
        elif (
            analysis.goes_by_length and source.count * source.length > size and mostly_gappy(source)
        ):
            # Gaps make many lengths, and each series should find others of its own.
            size = min(3 * size, _MOST_VALUES)
    tasks = [(rows,) for rows in source.split(size) or [(0, 0)]]
    return tasks, lambda rows: evaluate(operation, source, rows, quality.of(*rows))


def _one_by_one(
    analysis: Analysis, source: Source, rows: tuple[int, int], quality: QualityFlags
) -> Output:
    return analysis.evaluate(screened_series(analysis, source, rows, quality))


def screened_series(
    operation: Operation, source: Source, rows: tuple[int, int], quality: QualityFlags
) -> Screened:
    prepared = operation.preparation.series(source, *rows, operation.timed, quality)
    screened = screen(prepared)
    add_flags(operation, prepared, screened, quality.flags)
    return screened


def _in_pairs(
    analysis: Paired, x: SeriesArray, rows: tuple[int, int], quality: QualityFlags
) -> Output:
    count, sides = rows[1] - rows[0], []
    pair = x, x.partner or x
    values = [array.load(*rows).reshape(count, x.length) for array in pair]
    absent = ~(np.isfinite(values[0]) & np.isfinite(values[1]))
    for array, own, flags in zip(pair, values, (quality, QualityFlags.blank(count)), strict=True):
        own[absent] = np.nan
        joint = SeriesArray(own, Timing(times=x.times), array.precision(*rows))
        sides.append(screened_series(analysis, joint, (0, count), flags))
    return analysis.evaluate(*sides)


def _takes_tiles(analysis: Analysis, array: SeriesArray) -> bool:
    return (
        isinstance(analysis, FromEstimates)
        and len(analysis.estimators) == 1
        and not analysis.timed
        and can_tile(analysis.estimators[0], analysis.preparation, array)
    )


def _in_tiles(
    analysis: FromEstimates, array: SeriesArray, rows: tuple[int, int], quality: QualityFlags
) -> Output:
    """Estimate some series in tiles, and one by one those that this leaves pending."""
    estimator, tiles = analysis.estimators[0], (array.logs or array).tiles(*rows)
    precision, sums = array.precision(*rows), np.empty((len(tiles), analysis.blocks, LANES))
    result, pending = estimate_in_tiles(
        estimator, analysis.preparation, tiles, precision, quality, array.logs is not None, sums
    )
    if len(rest := np.flatnonzero(pending)):
        flags = QualityFlags.blank(len(rest))
        screened = screened_series(analysis, array.take(rows[0] + rest), (0, len(rest)), flags)
        for whole, part in zip(
            (*result, *quality), (*run_estimator(estimator, screened), *flags), strict=True
        ):
            whole[rest] = part  # type: ignore[index]
        if analysis.blocks:
            sums[rest // LANES, :, rest % LANES] = block_sums(screened.batch, analysis.blocks)
    output = analysis.collect([result])
    analysis.add_block_sums(output, sums)
    return output


def quality_of(operation: Operation, source: Source, window: int = 0) -> QualityFlags:
    """The quality flags of whole series: a partner, or those of which only windows of at least so
    many values are analysed.
    """
    quality, preparation = QualityFlags.blank(source.count), Preparation(operation.preparation.kind)
    # Longer windows show a walk by themselves.
    only_fills = window >= WALK_LENGTH and not preparation.n_differences
    only_fills &= not any(estimator.tie_sensitive for estimator in operation.estimators)

    def work(rows: tuple[int, int]) -> None:
        flags = quality.of(*rows)
        prepared = preparation.series(source, *rows, quality=flags)
        if only_fills:
            return
        screened = screen(prepared)
        add_flags(operation, prepared, screened, flags.flags)
        if prepared.kind == NOISE:
            flags.flags[screened.status == NONSTATIONARY] |= RANDOM_WALK

    run_tasks(work, source.split(Estimator.task_values), "Checking the data")
    return quality


def add_flags(operation: Operation, prepared: Prepared, screened: Screened, flags: Codes) -> None:
    batch = screened.batch
    if prepared.kind != NOISE:
        ranges = prepared.levels, prepared.starts, prepared.sizes
        flag_differenced_twice(*ranges, screened.von_neumann_ratio, batch.inverse_std, flags)
    for estimator in operation.estimators:
        if estimator.tie_sensitive:
            return flag_ties(batch.noise, batch.starts, batch.lengths, batch.inverse_std, flags)
