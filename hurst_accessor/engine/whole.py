"""Analyse whole series, a batch at a time."""

import threading

import numpy as np

from hurst_accessor.engine.analysis import Analysis, Outcome
from hurst_accessor.engine.bounds import Bounds
from hurst_accessor.engine.pool import run_tasks
from hurst_accessor.engine.prepare import NOISE, Preparation, Prepared
from hurst_accessor.engine.progress import OneCall
from hurst_accessor.engine.screen import WALK_LENGTH, Screened, screen
from hurst_accessor.engine.signs import WALK, Signs, mark_differenced_twice, mark_ties
from hurst_accessor.engine.sources import Source
from hurst_accessor.engine.status import NONSTATIONARY
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.types import Codes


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


def analyse(analysis: Analysis, source: Source, signs: Signs | None = None) -> Outcome:
    """One value of each field for each series, in the order of the flattened source."""

    def evaluate(rows: tuple[int, int]) -> Outcome:
        own = signs if signs is None or len(tasks) == 1 else signs.of(*rows)
        prepared = analysis.preparation.series(source, *rows, analysis.timed, own)
        screened = screen(prepared)
        if own is not None:
            mark(analysis, prepared, screened, own.marks)
        return analysis.evaluate(screened)

    def work(rows: tuple[int, int]) -> None:
        collector.put((slice(*rows),), evaluate(rows))

    tasks, slow = source.split(analysis.task_values), analysis.is_slow(source.length)
    with OneCall(), np.errstate(all="ignore"):
        if len(tasks) <= 1 - slow:
            return analysis.concluded(evaluate((0, source.count)))
        collector = Collector((source.count,))
        run_tasks(work, tasks, "Estimating H", analysis.thread_safe, slow)
        return analysis.concluded(collector.outcome)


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
            own.marks[screened.status == NONSTATIONARY] |= WALK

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
