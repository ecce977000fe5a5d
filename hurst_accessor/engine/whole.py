"""Analyse whole series, a batch at a time."""

import threading

import numpy as np

from hurst_accessor.engine.analysis import Analysis, Outcome
from hurst_accessor.engine.pool import run_tasks
from hurst_accessor.engine.progress import OneCall
from hurst_accessor.engine.screen import screen
from hurst_accessor.engine.sources import Source


class Collector:
    """Gathers batches into arrays whose fields and types the first batch reveals."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._lock = shape, threading.Lock()
        self.outcome = Outcome({}, np.empty(shape, np.int8))

    def put(self, where: tuple[slice, ...], part: Outcome) -> None:
        fields, status = self.outcome
        with self._lock:
            if not fields:
                for name, values in part.fields.items():
                    fields[name] = np.empty(self._shape + values.shape[1:], values.dtype)
        shape = status[where].shape
        status[where] = part.status.reshape(shape)
        for name, values in part.fields.items():
            fields[name][where] = values.reshape(shape + values.shape[1:])


def analyse(analysis: Analysis, source: Source) -> Outcome:
    """One value of each field for each series, in the order of the flattened source."""

    def evaluate(rows: tuple[int, int]) -> Outcome:
        prepared = analysis.preparation.series(source, *rows, analysis.timed)
        return analysis.evaluate(screen(prepared))

    def work(rows: tuple[int, int]) -> None:
        collector.put((slice(*rows),), evaluate(rows))

    tasks, slow = source.split(analysis.task_values), analysis.is_slow(source.length)
    with OneCall(), np.errstate(all="ignore"):
        if len(tasks) <= 1 - slow:
            return analysis.concluded(evaluate((0, source.count)))
        collector = Collector((source.count,))
        run_tasks(work, tasks, "Estimating H", analysis.thread_safe, slow)
        return analysis.concluded(collector.outcome)
