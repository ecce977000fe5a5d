"""Run a call on an array whose last axis is time. Every container comes down to this."""

import math
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks, machine
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.diagnostics.data import flag_messages, messages_for
from hurst_accessor.engine import driver
from hurst_accessor.engine.operation import Layout, Output, Transform, WarningContext
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import INVALID
from hurst_accessor.engine.sources import RaggedArray, SeriesArray, Source, Timing, broadcast
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array, Floats, Ints, Namer
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.axis import Labels
from hurst_accessor.timeline.binding import Plan

from .parts import OwnInputs, Run, run_in_parts
from .pools import put_spans


def time_last(values: Values, axis: int) -> Values:
    axes = list(range(values.ndim))
    axes.append(axes.pop(axis))
    return values.transpose(axes)


def place_in(shape: tuple[int, ...]) -> Namer:
    return lambda i: f"at {list(map(int, np.unravel_index(i, shape)))}" if shape else "x"


class Result(NamedTuple):
    #: By series, then in time order if the layout has an axis of time, then by any extra axis.
    fields: dict[str, Values]
    messages: list[Message]
    #: For groups: the labels that come after each, where it has any.
    futures: list[pd.Index | None] | None = None


class Stack(NamedTuple):
    """Series with time on the last axis. On an axis with `offsets` they lie end to end."""

    values: Values
    #: Describes the series at a flat position among the other axes.
    name: Namer
    precision: float | Floats | None = None
    #: The second series of each pair. Like `own`, it may have a length of 1 on some axes.
    partner: "Stack | None" = None
    own: OwnInputs = OwnInputs()
    #: Whether this is the one series of the call, whose fault may then be an error.
    alone: bool = False

    @property
    def arrays(self) -> list[Values]:
        return [self.values, *([self.partner.values] if self.partner else []), *self.own.arrays]

    def _of_blocks(self, plan: Plan, values: Array, *others: Array) -> Output:
        partner = self.partner and Stack(others[0], str)
        own = self.own.with_arrays(others[partner is not None :])
        own.check_breaks(plan.axis)
        return Stack(values, "The series".format, None, partner, own, self.alone).computed(plan)[0]

    def run(self, plan: Plan) -> Result:
        if any(map(is_lazy, self.arrays)):
            from . import lazy

            check_memory(plan, 1 * (plan.bounds is None))
            # The graph holds what kind of stack this is, and none of its arrays.
            partner, empty = self.partner and Stack(np.empty(0), str), [None] * len(self.own.arrays)
            like = Stack(np.empty(0), str, None, partner, self.own.with_arrays(empty), self.alone)
            return Result(*lazy.run(self.arrays, plan, like._of_blocks))
        shape = self.values.shape[:-1] if plan.axis.offsets is None else (len(plan.axis.edges) - 1,)
        check_memory(plan, math.prod(shape))
        (fields, _), messages, futures = self.computed(plan)
        fields = plan.schema.completed(fields)
        for field in plan.schema.fields:
            if field.is_label:
                fields[field.name] = Labels(plan.axis)(fields[field.name])
            if plan.axis.offsets is None:
                fields[field.name] = fields[field.name].reshape(
                    shape + fields[field.name].shape[1:]
                )
        return Result({**fields}, messages, futures)

    def computed(self, plan: Plan) -> tuple[Output, list[Message], list[pd.Index | None] | None]:
        """With one flat axis of series, and with positions for the fields that hold labels."""
        source, futures = self.source(plan), None
        if plan.in_parts:
            run, messages, futures = run_in_parts(
                plan, self.values, self.own, self.name, self._part
            )
        else:
            run, messages = _run(plan, source), []
        if isinstance(plan.operation, Pooled) and plan.operation.has_cosines:
            put_spans(run.output.fields[TERMS], source, plan)
        if self.alone and plan.bounds is None and run.output.status[0] == INVALID:
            self._refuse_logarithm(plan)
        if not in_dask_task():
            messages += self._messages(plan, source, run)
        return run.output, messages, futures

    def source(self, plan: Plan) -> Source:
        values, (order, times, _) = cast(Array, self.values), plan.timing
        if plan.axis.offsets is not None:
            return RaggedArray(values, plan.axis.offsets, cast(float, self.precision), times)
        array = SeriesArray(values, plan.timing, self.precision)
        if (other := self.partner) is not None:
            theirs = broadcast(cast(Array, other.values), values.shape)
            array.partner = SeriesArray(theirs, Timing(order, times), other.precision)
        return array

    def _part(self, plan: Plan, series: Ints, rows: Ints | None) -> Run:
        """Run some of the series, which on an axis of groups are these `rows`."""
        precision, partner = self.precision, self.partner
        if rows is not None:
            return _run(plan, Stack(self.values[rows], str, precision).source(plan))
        index = np.unravel_index(series, self.values.shape[:-1] or (1,))

        def some(stack: Stack) -> Stack:
            whole = broadcast(cast(Array, stack.values), self.values.shape)
            own = stack.precision
            own = own[series] if isinstance(own, np.ndarray) else own
            return Stack(np.atleast_2d(whole)[index], str, own)

        return _run(plan, some(self)._replace(partner=partner and some(partner)).source(plan))

    def _refuse_logarithm(self, plan: Plan) -> None:
        if not (isinstance(plan.operation, Transform) and plan.operation.takes_logs):
            return
        if len(rows := np.flatnonzero(np.ma.filled(self.values <= 0, False))):
            raise ValueError(
                f"{self.name(0)} is zero or less at {plan.axis.show_given(int(rows[0]))}, and has "
                "no logarithm. Make such values NaN, or use transform='rank' or kind='walk'."
            )

    def _messages(self, plan: Plan, source: Source, run: Run) -> list[Message]:
        operation, bounds, axis, kept = plan.operation, plan.bounds, plan.axis, plan.kept
        when = axis.show if kept is None else lambda row: axis.show(int(kept[row]))
        context = WarningContext(source, run.output, self.name, run.quality, when=when)
        if bounds is not None:
            offsets = bounds.rows.searchsorted(axis.edges)[:-1]
            if axis.offsets is None:
                offsets = np.arange(source.count) * len(bounds.rows)
            quality = driver.quality_of(operation, source, bounds.min_periods)
            context = context._replace(quality=quality, offsets=offsets, bounds=bounds)
        messages = messages_for(operation, context)
        if (other := self.partner) is not None:
            theirs = other.source(plan)
            quality = driver.quality_of(operation, theirs)
            context = context._replace(source=theirs, name=other.name, quality=quality)
            messages += flag_messages(operation, context)
        return messages


def _run(plan: Plan, source: Source) -> Run:
    quality = QualityFlags.blank(source.count)
    if plan.bounds is not None and isinstance(source, RaggedArray):
        fields, status = driver.run(plan.operation, source.as_one_series(), plan.bounds)
        return Run(Output({name: one[0] for name, one in fields.items()}, status[0]), quality)
    output = driver.run(plan.operation, source, plan.bounds, quality)
    for field in plan.schema.fields:
        if field.is_label and plan.kept is not None:
            positions = output.fields[field.name]
            known = np.isfinite(positions)
            positions[known] = plan.kept[positions[known].astype(np.int64)]
    return Run(output, quality)


def check_memory(plan: Plan, count: int) -> None:
    """Raise unless the results of so many series fit."""
    # On an axis of groups, the rows and the windows are those of all the series.
    every = plan.axis.offsets is not None and plan.layout is not Layout.FUTURE
    entries = math.prod(plan.time_shape) * (1 if every and plan.time_shape else count)
    size = 8 * entries * plan.schema.width
    if plan.bounds is None or plan.call.groups is not None:
        copies = 2 if isinstance(plan.operation, Transform) else 1
        subject = f"The result for {count:,} series"
        checks.fits(subject, copies * size, "Ask for less, or chunk the data")
    elif size > checks.SURELY_FITS and size > (available := machine.available_memory()):
        raise MemoryError(
            f"The result for {entries:,} windows would take {size / 1e9:,.0f} GB, and this "
            f"machine has {available / 1e9:,.0f} GB. Use a larger step, or chunk the data with "
            "dask and write the result to disk."
        )
