"""Run an analysis on an array whose last axis is time, in memory or lazily."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hurst_accessor.containers.base import Reply
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.analysis import Analysis, Review
from hurst_accessor.engine.anomalies import Design, remove_from_block
from hurst_accessor.engine.bounds import Bounds
from hurst_accessor.engine.pool import in_dask_task
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block, Timing
from hurst_accessor.engine.whole import analyse
from hurst_accessor.numerics.types import Floats, Ints


def time_last(values: Values, axis: int) -> Values:
    axes = list(range(values.ndim))
    axes.append(axes.pop(axis))
    return values.transpose(axes)


class Stack(NamedTuple):
    """Series of one length, with time on the last axis."""

    values: Values
    #: Describes the series at a flat position among the other axes.
    name: Callable[[int], str]
    precision: float | Floats | None = None

    def whole(self, analysis: Analysis, timing: Timing) -> Reply[dict[str, Values]]:
        """Fields with the shape of the other axes. The analysis comes from `Analysis.along`."""
        if is_lazy(self.values):
            from hurst_accessor.containers.arrays import lazy

            return Reply(lazy.whole(analysis, self.values, timing), lazy.memory_notes(self.values))
        block = Block(self.values, timing, self.precision)
        return self._reply(analysis, Review(block, analyse(analysis, block), self.name))

    def windows(
        self, analysis: Analysis, timing: Timing, bounds: Bounds
    ) -> Reply[dict[str, Values]]:
        """Fields with the windows, in time order, in place of time."""
        if is_lazy(self.values):
            from hurst_accessor.containers.arrays import lazy

            notes = lazy.memory_notes(self.values, bounds.longest)
            return Reply(lazy.windows(analysis, self.values, timing, bounds), notes)
        block = Block(self.values, timing, self.precision)
        outcome, count = analyse_windows(analysis, block, bounds), len(bounds.rows)
        review = Review(block, outcome, self.name, np.arange(block.count) * count)
        return self._reply(analysis, review)

    def residuals(self, design: Design, order: Ints | None) -> Reply[Values]:
        if is_lazy(self.values):
            from hurst_accessor.containers.arrays import lazy

            return Reply(lazy.residuals(design, self.values, order), lazy.memory_notes(self.values))
        return Reply(remove_from_block(design, self.values, order, self.precision), [])

    def _reply(self, analysis: Analysis, review: Review) -> Reply[dict[str, Values]]:
        shape, fields = self.values.shape[:-1], review.outcome.fields
        shaped = {name: field.reshape(shape + field.shape[1:]) for name, field in fields.items()}
        return Reply(dict(shaped), [] if in_dask_task() else analysis.notes(review))
