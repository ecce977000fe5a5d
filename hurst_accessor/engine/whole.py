"""Analyse whole series, a batch at a time."""

import threading
from typing import cast

import numpy as np

from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.batch import block_sums
from hurst_accessor.numerics.simd import LANES
from hurst_accessor.numerics.types import Codes
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks

from .analysis import Analysis, BatchOutput, FromEstimates
from .fast_paths.tiles import (
    MIN_TILED_SERIES,
    TILED_VALUES,
    can_tile,
    estimate_in_tiles,
    mostly_gappy,
)
from .prepare import NOISE, Preparation, Prepared
from .quality_flags import RANDOM_WALK, QualityFlags, flag_differenced_twice, flag_ties
from .results import NONSTATIONARY
from .screen import WALK_LENGTH, Screened, run_estimator, screen
from .sources import Bounds, SeriesArray, Source

_MOST_VALUES = 1 << 22


class Collector:
    """Gathers batches into arrays whose fields and types the first batch reveals."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._lock = shape, threading.Lock()
        self.output = BatchOutput({}, np.empty(shape, np.int8))

    def put(self, index: tuple[slice, ...], part: BatchOutput) -> None:
        fields, status, _ = self.output
        with self._lock:
            if not fields:
                for name, values in part.fields.items():
                    fields[name] = np.empty(self._shape + values.shape[1:], values.dtype)
        shape = status[index].shape
        status[index] = part.status.reshape(shape)
        for name, values in part.fields.items():
            fields[name][index] = values.reshape(shape + values.shape[1:])


def analyse(
    analysis: Analysis,
    source: Source,
    quality: QualityFlags | None = None,
    logs: SeriesArray | None = None,
) -> BatchOutput:
    """One value of each field for each series, in the order of the flattened source.

    Whoever already has the `logs` of a block of prices may pass them, to save time.
    """

    def evaluate(rows: tuple[int, int]) -> BatchOutput:
        flags = quality if quality is None or len(tasks) == 1 else quality.of(*rows)
        if tiled:
            array = cast(SeriesArray, source)
            flags = flags or QualityFlags.blank(rows[1] - rows[0])
            return _in_tiles(cast(FromEstimates, analysis), array, rows, flags, logs)
        return analysis.evaluate(_screened(analysis, source, rows, flags))

    def work(rows: tuple[int, int]) -> None:
        collector.put((slice(*rows),), evaluate(rows))

    if source.count > 1:
        analysis.check_result(source.count)
    tiled = source.count >= MIN_TILED_SERIES and _takes_tiles(analysis, source)
    tasks = source.split(TILED_VALUES if tiled else _task_values(analysis, source))
    slow = analysis.is_slow(source.length)
    with OneCall(), work_on(source.count * source.length), np.errstate(all="ignore"):
        if len(tasks) <= 1 - slow:
            return analysis.finalise(evaluate((0, source.count)))
        collector = Collector((source.count,))
        run_tasks(work, tasks, "Estimating H", analysis.thread_safe, slow)
        return analysis.finalise(collector.output)


def _task_values(analysis: Analysis, source: Source) -> int:
    """Gaps make many lengths, and each series should find others of its own."""
    usual = analysis.task_values
    if not isinstance(source, SeriesArray) or source.count < MIN_TILED_SERIES:
        return usual
    shares, large = analysis.goes_by_length, source.count * source.length > usual
    return min(3 * usual, _MOST_VALUES) if shares and large and mostly_gappy(source) else usual


def _screened(
    analysis: Analysis, source: Source, rows: tuple[int, int], quality: QualityFlags | None
) -> Screened:
    prepared = analysis.preparation.series(source, *rows, analysis.timed, quality)
    screened = screen(prepared)
    if quality is not None:
        add_flags(analysis, prepared, screened, quality.flags)
    return screened


def _takes_tiles(analysis: Analysis, source: Source) -> bool:
    return (
        isinstance(analysis, FromEstimates)
        and isinstance(source, SeriesArray)
        and len(analysis.estimators) == 1
        and not analysis.timed
        and can_tile(analysis.estimators[0], analysis.preparation, source)
    )


def _in_tiles(
    analysis: FromEstimates,
    array: SeriesArray,
    rows: tuple[int, int],
    quality: QualityFlags,
    logs: SeriesArray | None,
) -> BatchOutput:
    """Estimate some series in tiles, and one by one those that this leaves pending."""
    estimator, tiles = analysis.estimators[0], (logs or array).tiles(*rows)
    precision, sums = array.precision(*rows), np.empty((len(tiles), analysis.blocks, LANES))
    result, pending = estimate_in_tiles(
        estimator, analysis.preparation, tiles, precision, quality, logs is not None, sums
    )
    if len(rest := np.flatnonzero(pending)):
        flags = QualityFlags.blank(len(rest))
        screened = _screened(analysis, array.take(rows[0] + rest), (0, len(rest)), flags)
        for whole, part in zip(
            (*result, *quality), (*run_estimator(estimator, screened), *flags), strict=True
        ):
            whole[rest] = part  # type: ignore[index]
        if analysis.blocks:
            sums[rest // LANES, :, rest % LANES] = block_sums(screened.batch, analysis.blocks)
    output = analysis.collect([result])
    analysis.add_block_sums(output, sums)
    return output


def quality_of(analysis: Analysis, source: Source, bounds: Bounds) -> QualityFlags:
    """The quality flags of whole series, for a call that analyses only windows of them."""
    quality, preparation = QualityFlags.blank(source.count), Preparation(analysis.preparation.kind)
    # Longer windows show a walk by themselves.
    only_fills = bounds.min_periods >= WALK_LENGTH and not preparation.n_differences
    only_fills &= not any(estimator.tie_sensitive for estimator in analysis.estimators)

    def work(rows: tuple[int, int]) -> None:
        flags = quality.of(*rows)
        prepared = preparation.series(source, *rows, quality=flags)
        if only_fills:
            return
        screened = screen(prepared)
        add_flags(analysis, prepared, screened, flags.flags)
        if prepared.kind == NOISE:
            flags.flags[screened.status == NONSTATIONARY] |= RANDOM_WALK

    run_tasks(work, source.split(Estimator.task_values), "Checking the data")
    return quality


def add_flags(analysis: Analysis, prepared: Prepared, screened: Screened, flags: Codes) -> None:
    batch = screened.batch
    if prepared.kind != NOISE:
        ranges = prepared.levels, prepared.starts, prepared.sizes
        flag_differenced_twice(*ranges, screened.von_neumann_ratio, batch.inverse_std, flags)
    for estimator in analysis.estimators:
        if estimator.tie_sensitive:
            return flag_ties(batch.noise, batch.starts, batch.lengths, batch.inverse_std, flags)
