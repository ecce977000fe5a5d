"""Run an analysis on an array whose last axis is time, in memory or lazily."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.containers.base import Reply
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.diagnostics.data import collect_messages, fill_notes, flag_notes
from hurst_accessor.engine.analysis import Analysis, Outcome, Review
from hurst_accessor.engine.anomalies import Design, remove_from_block
from hurst_accessor.engine.bivariate import Paired, analyse_pairs
from hurst_accessor.engine.quality_flags import Signs
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block, Timing, broadcast
from hurst_accessor.engine.whole import analyse, signs_of
from hurst_accessor.engine.window_bounds import Bounds
from hurst_accessor.numerics.types import Floats, Ints, Namer
from hurst_accessor.runtime.threads import in_dask_task


def time_last(values: Values, axis: int) -> Values:
    axes = list(range(values.ndim))
    axes.append(axes.pop(axis))
    return values.transpose(axes)


class Stack(NamedTuple):
    """Series of one length, with time on the last axis."""

    values: Values
    #: Describes the series at a flat position among the other axes.
    name: Namer
    precision: float | Floats | None = None

    def whole(self, analysis: Analysis, timing: Timing) -> Reply[dict[str, Values]]:
        """Fields with the shape of the other axes. The analysis comes from `Analysis.along`."""
        if is_lazy(self.values):
            from hurst_accessor.containers.arrays import lazy

            return Reply(lazy.whole(analysis, self.values, timing), lazy.memory_notes(self.values))
        block = Block(self.values, timing, self.precision)
        signs = Signs.blank(block.count)
        outcome = analyse(analysis, block, signs)
        notes = (
            []
            if in_dask_task()
            else collect_messages(analysis, Review(block, outcome, self.name, signs))
        )
        return Reply(self._shaped(outcome), notes)

    def windows(
        self, analysis: Analysis, timing: Timing, bounds: Bounds
    ) -> Reply[dict[str, Values]]:
        """Fields with the windows, in time order, in place of time."""
        if is_lazy(self.values):
            from hurst_accessor.containers.arrays import lazy

            notes = lazy.memory_notes(self.values, bounds.longest)
            return Reply(lazy.windows(analysis, self.values, timing, bounds), notes)
        block = Block(self.values, timing, self.precision)
        outcome, notes = analyse_windows(analysis, block, bounds), []
        if not in_dask_task():
            signs, firsts = (
                signs_of(analysis, block, bounds),
                np.arange(block.count) * len(bounds.rows),
            )
            notes = collect_messages(
                analysis, Review(block, outcome, self.name, signs, firsts, bounds)
            )
        return Reply(self._shaped(outcome), notes)

    def paired(
        self, analysis: Paired, other: "Stack", order: Ints | None
    ) -> Reply[dict[str, Values]]:
        """As `whole`. The two have as many axes, and `other` may have a length of 1 on some."""
        if is_lazy(self.values) or is_lazy(other.values):
            from hurst_accessor.containers.arrays import lazy

            return Reply(lazy.paired(analysis, self.values, other.values, order), [])
        x = Block(self.values, Timing(order), self.precision)
        y = Block(broadcast(other.values, self.values.shape), Timing(order), other.precision)
        outcome, (own, theirs) = analyse_pairs(analysis, x, y)
        notes = collect_messages(analysis, Review(x, outcome, self.name, own))
        notes += flag_notes(analysis, Review(y, outcome, other.name, theirs))
        return Reply(self._shaped(outcome), notes)

    def residuals(self, design: Design, order: Ints | None) -> Reply[Values]:
        if is_lazy(self.values):
            from hurst_accessor.containers.arrays import lazy

            return Reply(lazy.residuals(design, self.values, order), lazy.memory_notes(self.values))
        block = Block(self.values, Timing(order), self.precision)
        left, filled = remove_from_block(design, block, order)
        return Reply(left, fill_notes(block, filled, self.name))

    def _shaped(self, outcome: Outcome) -> dict[str, Values]:
        shape = self.values.shape[:-1]
        return {name: f.reshape(shape + f.shape[1:]) for name, f in outcome.fields.items()}
