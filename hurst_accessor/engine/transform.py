"""Series in, series out: run a transform that has been fitted to an axis."""

import dataclasses
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from hurst_accessor import checks
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks

from .analysis import BatchOutput
from .quality_flags import QualityFlags
from .results import Schema
from .sources import SeriesArray
from .whole import Collector


@dataclasses.dataclass(frozen=True, kw_only=True)
class BoundTransform(ABC):
    schema: Schema
    #: How many values it gives for each series.
    length: int

    task_values: ClassVar[int] = 1 << 18

    @property
    def takes_logs(self) -> bool:
        return False

    @abstractmethod
    def evaluate(
        self, source: SeriesArray, rows: tuple[int, int], quality: QualityFlags
    ) -> BatchOutput:
        """Each field has a row for each of these series, and its values in time order."""

    def check_result(self, count: int) -> None:
        size = 16 * count * self.length * self.schema.width
        checks.fits(f"The result for {count:,} series", size, "Ask for less, or chunk the data")


def no_logarithm(series: str, when: str) -> ValueError:
    return ValueError(
        f"{series} is zero or less at {when}, and has no logarithm. "
        "Make such values NaN, or use transform='rank' or kind='walk'."
    )


def run_transform(bound: BoundTransform, source: SeriesArray) -> tuple[BatchOutput, QualityFlags]:
    bound.check_result(source.count)
    collector, quality = Collector((source.count,)), QualityFlags.blank(source.count)

    def work(rows: tuple[int, int]) -> None:
        collector.put((slice(*rows),), bound.evaluate(source, rows, quality.of(*rows)))

    growth = max(bound.length * bound.schema.width // max(source.length, 1) // 8, 1)
    tasks = source.split(bound.task_values // growth)
    size = source.count * max(source.length, bound.length)
    with OneCall(), work_on(size), np.errstate(all="ignore"):
        if len(tasks) <= 1:
            return bound.evaluate(source, (0, source.count), quality), quality
        run_tasks(work, tasks, "Transforming series")
    return collector.output, quality
