"""Run an analysis on an array whose last axis is time, in memory or lazily."""

from typing import NamedTuple, cast

import numpy as np

from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.diagnostics.data import (
    fill_messages,
    flag_messages,
    messages_for,
    status_messages,
)
from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.analysis import Analysis, BatchOutput, WarningContext
from hurst_accessor.engine.anomalies import Design, remove_from_array
from hurst_accessor.engine.bivariate import Paired, analyse_pairs
from hurst_accessor.engine.quality_flags import FILL, QualityFlags
from hurst_accessor.engine.results import STATUS, Fields
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Bounds, SeriesArray, Timing, broadcast
from hurst_accessor.engine.transform import no_logarithm, run_transform
from hurst_accessor.engine.whole import analyse, quality_of
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.types import Floats, Ints, Namer
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.transforms import Plan, Transform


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
    #: Describes the time at a position on the last axis.
    when: Namer = "position {}".format

    def whole(self, analysis: Analysis, timing: Timing) -> WithWarnings[dict[str, Values]]:
        """Fields with the shape of the other axes. The analysis comes from `Analysis.along`."""
        if is_lazy(self.values):
            from . import lazy

            return WithWarnings(
                lazy.whole(analysis, self.values, timing), lazy.chunk_messages(self.values)
            )
        array = SeriesArray(self.values, timing, self.precision)
        quality = QualityFlags.blank(array.count)
        output = analyse(analysis, array, quality)
        messages = (
            []
            if in_dask_task()
            else messages_for(analysis, self._context(array, output, quality, timing.order))
        )
        return WithWarnings(
            {**analysis.schema.labelled(cast(Fields, self._shaped(output)))}, messages
        )

    def windows(
        self, analysis: Analysis, timing: Timing, bounds: Bounds
    ) -> WithWarnings[dict[str, Values]]:
        """Fields with the windows, in time order, in place of time."""
        if is_lazy(self.values):
            from . import lazy

            messages = lazy.chunk_messages(self.values, bounds.longest)
            return WithWarnings(lazy.windows(analysis, self.values, timing, bounds), messages)
        array = SeriesArray(self.values, timing, self.precision)
        output, messages = analyse_windows(analysis, array, bounds), []
        if not in_dask_task():
            quality = quality_of(analysis, array, bounds)
            offsets = np.arange(array.count) * len(bounds.rows)
            context = self._context(array, output, quality, timing.order)
            messages = messages_for(analysis, context._replace(offsets=offsets, bounds=bounds))
        return WithWarnings(self._shaped(output), messages)

    def paired(
        self, analysis: Paired, other: "Stack", timing: Timing
    ) -> WithWarnings[dict[str, Values]]:
        """As `whole`. The two have as many axes, and `other` may have a length of 1 on some."""
        if is_lazy(self.values) or is_lazy(other.values):
            from . import lazy

            return WithWarnings(lazy.paired(analysis, self.values, other.values, timing), [])
        x = SeriesArray(self.values, timing, self.precision)
        y = SeriesArray(broadcast(other.values, self.values.shape), timing, other.precision)
        output, (quality, other_quality) = analyse_pairs(analysis, x, y)
        messages = messages_for(analysis, self._context(x, output, quality, timing.order))
        theirs = self._context(y, output, other_quality, timing.order)._replace(name=other.name)
        messages += flag_messages(analysis, theirs)
        return WithWarnings(self._shaped(output), messages)

    def residuals(self, design: Design, order: Ints | None) -> WithWarnings[Values]:
        if is_lazy(self.values):
            from . import lazy

            return WithWarnings(
                lazy.residuals(design, self.values, order), lazy.chunk_messages(self.values)
            )
        array = SeriesArray(self.values, Timing(order), self.precision)
        anomalies, filled = remove_from_array(design, array, order)
        return WithWarnings(anomalies, fill_messages(array, filled, self.name))

    def transformed(self, transform: Transform, plan: Plan) -> WithWarnings[dict[str, Values]]:
        """Fields with the new values, in time order, in place of time."""
        bound, timing = plan.bound, plan.timing
        if is_lazy(self.values):
            from . import lazy

            return WithWarnings(
                lazy.transformed(bound, self.values, timing), lazy.chunk_messages(self.values)
            )
        array = SeriesArray(self.values, timing, self.precision)
        bound.check_result(array.count)
        if bound.takes_logs and (low := self.values <= 0).any():
            series, row = divmod(int(np.argmax(np.ma.filled(low, False))), self.values.shape[-1])
            raise no_logarithm(self.name(series), self.when(row))
        (fields, status, _), quality = run_transform(bound, array)
        messages = (
            [] if in_dask_task() else fill_messages(array, quality.flags & FILL != 0, self.name)
        )
        if STATUS not in bound.schema.fields:
            messages += status_messages(status, self.name)
        if transform.method == "simulate" and fields["negative"].any():
            messages.append(Cause.NEGATIVE.message(series=counted(fields["negative"], self.name)))
        output = BatchOutput({name: fields[name] for name in bound.schema.names}, status)
        return WithWarnings(self._shaped(output), messages)

    def _context(
        self, array: SeriesArray, output: BatchOutput, quality: QualityFlags, order: Ints | None
    ) -> WarningContext:
        when = self.when if order is None else lambda row: self.when(int(order[row]))
        return WarningContext(array, output, self.name, quality, when=when)

    def _shaped(self, output: BatchOutput) -> dict[str, Values]:
        shape = self.values.shape[:-1]
        return {name: f.reshape(shape + f.shape[1:]) for name, f in output.fields.items()}
