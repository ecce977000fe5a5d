"""Analyse each series together with a partner of the same length."""

import dataclasses
from abc import abstractmethod

import numpy as np

from hurst_accessor.numerics.types import Codes
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks

from .analysis import Analysis, BatchOutput
from .quality_flags import QualityFlags
from .results import OK
from .screen import Screened, screen, status_by_length
from .sources import SeriesArray, Timing
from .whole import Collector, add_flags


@dataclasses.dataclass(frozen=True)
class Paired(Analysis):
    @abstractmethod
    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> BatchOutput:
        """Row i of `x` and of `y` have the same range. `status` is the first that either has."""

    def evaluate(self, screened: Screened) -> BatchOutput:
        return self.paired(screened, screened)

    def paired(self, x: Screened, y: Screened) -> BatchOutput:
        one, two = (status_by_length(self.estimators[0], side) for side in (x, y))
        either = np.where((one == OK) | (two == OK), one + two, np.minimum(one, two))
        return self.evaluate_pair(x, y, either)


def analyse_pairs(
    analysis: Paired, x: SeriesArray, y: SeriesArray
) -> tuple[BatchOutput, list[QualityFlags]]:
    """As `analyse`, with each side's quality flags. A time missing in one is dropped in both."""
    analysis.check_result(x.count)
    collector = Collector((x.count,))
    quality = [QualityFlags.blank(x.count), QualityFlags.blank(x.count)]

    def work(rows: tuple[int, int]) -> None:
        values, count, sides = [x.load(*rows), y.load(*rows)], rows[1] - rows[0], []
        absent = ~(np.isfinite(values[0]) & np.isfinite(values[1]))
        for array, loaded, flags in zip(
            (x, y), values, (one.of(*rows) for one in quality), strict=True
        ):
            loaded[absent] = np.nan
            joint = SeriesArray(
                loaded.reshape(count, x.length), Timing(times=x.times), array.precision(*rows)
            )
            prepared = analysis.preparation.series(joint, 0, count, analysis.timed, flags)
            sides.append(screen(prepared))
            add_flags(analysis, prepared, sides[-1], flags.flags)
        collector.put((slice(*rows),), analysis.paired(*sides))

    with OneCall(), work_on(x.count * x.length), np.errstate(all="ignore"):
        run_tasks(work, x.split(analysis.task_values // 4) or [(0, 0)], "Comparing series")
        return analysis.finalise(collector.output), quality
