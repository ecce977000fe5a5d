"""Analyse whole series, a batch at a time."""

import threading
from typing import cast

import numpy as np

from hurst_accessor.engine.analysis import Analysis, FromEstimates, Outcome
from hurst_accessor.engine.fast_paths.tiles import FEWEST_SERIES, TILED_VALUES, measure_tiles, suits
from hurst_accessor.engine.prepare import NOISE, Preparation, Prepared
from hurst_accessor.engine.quality_flags import (
    RANDOM_WALK,
    Signs,
    mark_differenced_twice,
    mark_ties,
)
from hurst_accessor.engine.screen import WALK_LENGTH, Screened, measure, screen
from hurst_accessor.engine.sources import Block, Source
from hurst_accessor.engine.status import NONSTATIONARY
from hurst_accessor.engine.window_bounds import Bounds
from hurst_accessor.estimators.base import Estimator, TiledEstimator
from hurst_accessor.numerics.types import Codes
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks


class Collector:
    """Gathers batches into arrays whose fields and types the first batch reveals."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._lock = shape, threading.Lock()
        self.outcome = Outcome({}, np.empty(shape, np.int8))

    def put(self, where: tuple[slice, ...], part: Outcome) -> None:
        fields, status, _ = self.outcome
        with self._lock:
            if not fields:
                for name, values in part.fields.items():
                    fields[name] = np.empty(self._shape + values.shape[1:], values.dtype)
        shape = status[where].shape
        status[where] = part.status.reshape(shape)
        for name, values in part.fields.items():
            fields[name][where] = values.reshape(shape + values.shape[1:])


def analyse(
    analysis: Analysis, source: Source, signs: Signs | None = None, logs: Block | None = None
) -> Outcome:
    """One value of each field for each series, in the order of the flattened source.

    Whoever already has the `logs` of a block of prices may pass them, to save time.
    """

    def evaluate(rows: tuple[int, int]) -> Outcome:
        own = signs if signs is None or len(tasks) == 1 else signs.of(*rows)
        if tiled:
            block = cast(Block, source)
            own = own or Signs.blank(rows[1] - rows[0])
            return _in_tiles(cast(FromEstimates, analysis), block, rows, own, logs)
        return analysis.evaluate(_screened(analysis, source, rows, own))

    def work(rows: tuple[int, int]) -> None:
        collector.put((slice(*rows),), evaluate(rows))

    tiled = source.count >= FEWEST_SERIES and _takes_tiles(analysis, source)
    tasks = source.split(TILED_VALUES if tiled else analysis.task_values)
    slow = analysis.is_slow(source.length)
    with OneCall(), np.errstate(all="ignore"):
        if len(tasks) <= 1 - slow:
            return analysis.concluded(evaluate((0, source.count)))
        collector = Collector((source.count,))
        run_tasks(work, tasks, "Estimating H", analysis.thread_safe, slow)
        return analysis.concluded(collector.outcome)


def _screened(
    analysis: Analysis, source: Source, rows: tuple[int, int], signs: Signs | None
) -> Screened:
    prepared = analysis.preparation.series(source, *rows, analysis.timed, signs)
    screened = screen(prepared)
    if signs is not None:
        mark(analysis, prepared, screened, signs.marks)
    return screened


def _takes_tiles(analysis: Analysis, source: Source) -> bool:
    return (
        isinstance(analysis, FromEstimates)
        and isinstance(source, Block)
        and len(analysis.estimators) == 1
        and not analysis.timed
        and suits(analysis.estimators[0], analysis.preparation, source)
    )


def _in_tiles(
    analysis: FromEstimates, block: Block, rows: tuple[int, int], signs: Signs, logs: Block | None
) -> Outcome:
    """Estimate some series in tiles, and one by one those that this leaves waiting."""
    estimator, tiles = cast(TiledEstimator, analysis.estimators[0]), (logs or block).tiles(*rows)
    found, waiting = measure_tiles(
        estimator, analysis.preparation, tiles, block.precision(*rows), signs, logs is not None
    )
    if len(rest := np.flatnonzero(waiting)):
        own = Signs.blank(len(rest))
        screened = _screened(analysis, block.take(rows[0] + rest), (0, len(rest)), own)
        for whole, part in zip(
            (*found, *signs), (*measure(estimator, screened), *own), strict=True
        ):
            whole[rest] = part  # type: ignore[index]
    return analysis.collect([found])


def signs_of(analysis: Analysis, source: Source, bounds: Bounds) -> Signs:
    """The signs of whole series, for a call that analyses only windows of them."""
    signs, preparation = Signs.blank(source.count), Preparation(analysis.preparation.kind)
    # Longer windows show a walk by themselves.
    only_fills = bounds.min_periods >= WALK_LENGTH and not preparation.lost
    only_fills &= not any(estimator.minds_ties for estimator in analysis.estimators)

    def work(rows: tuple[int, int]) -> None:
        own = signs.of(*rows)
        prepared = preparation.series(source, *rows, signs=own)
        if only_fills:
            return
        screened = screen(prepared)
        mark(analysis, prepared, screened, own.marks)
        if prepared.kind == NOISE:
            own.marks[screened.status == NONSTATIONARY] |= RANDOM_WALK

    run_tasks(work, source.split(Estimator.task_values), "Checking the data")
    return signs


def mark(analysis: Analysis, prepared: Prepared, screened: Screened, marks: Codes) -> None:
    batch = screened.batch
    if prepared.kind != NOISE:
        ranges = prepared.levels, prepared.starts, prepared.sizes
        mark_differenced_twice(*ranges, screened.roughness, batch.gains, marks)
    for estimator in analysis.estimators:
        if estimator.minds_ties:
            return mark_ties(batch.noise, batch.starts, batch.lengths, batch.gains, marks)
