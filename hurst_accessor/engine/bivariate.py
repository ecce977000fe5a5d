"""Analyse each series together with a partner of the same length."""

import dataclasses
from abc import abstractmethod

import numpy as np

from hurst_accessor.engine.analysis import Analysis, Outcome
from hurst_accessor.engine.quality_flags import Signs
from hurst_accessor.engine.screen import Screened, admitted, screen
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import OK
from hurst_accessor.engine.whole import Collector, mark
from hurst_accessor.numerics.types import Codes
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks


@dataclasses.dataclass(frozen=True)
class Paired(Analysis):
    @abstractmethod
    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Outcome:
        """Row i of `x` and of `y` have the same range. `status` is the first that either has."""

    def evaluate(self, screened: Screened) -> Outcome:
        return self.paired(screened, screened)

    def paired(self, x: Screened, y: Screened) -> Outcome:
        one, two = (admitted(self.estimators[0], side) for side in (x, y))
        either = np.where((one == OK) | (two == OK), one + two, np.minimum(one, two))
        return self.evaluate_pair(x, y, either)


def analyse_pairs(analysis: Paired, x: Block, y: Block) -> tuple[Outcome, list[Signs]]:
    """As `analyse`, with the signs of each side. A time that either lacks is missing in both."""
    collector, signs = Collector((x.count,)), [Signs.blank(x.count), Signs.blank(x.count)]

    def work(rows: tuple[int, int]) -> None:
        values, count, sides = [x.load(*rows), y.load(*rows)], rows[1] - rows[0], []
        absent = ~(np.isfinite(values[0]) & np.isfinite(values[1]))
        for block, loaded, own in zip(
            (x, y), values, (one.of(*rows) for one in signs), strict=True
        ):
            loaded[absent] = np.nan
            joint = Block(loaded.reshape(count, x.length), precision=block.precision(*rows))
            prepared = analysis.preparation.series(joint, 0, count, signs=own)
            sides.append(screen(prepared))
            mark(analysis, prepared, sides[-1], own.marks)
        collector.put((slice(*rows),), analysis.paired(*sides))

    with OneCall(), np.errstate(all="ignore"):
        run_tasks(work, x.split(analysis.task_values // 4) or [(0, 0)], "Comparing series")
        return analysis.concluded(collector.outcome), signs
