"""A dask Series or DataFrame whose columns, or rows, are series."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias, cast

import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr
from dask.typing import Key

from hurst_accessor.containers.arrays.stack import check_memory
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import (
    is_lazy,
    labels_in,
    numeric_columns,
    read_column,
    without_units,
)
from hurst_accessor.containers.pandas.inputs import stamped
from hurst_accessor.containers.pandas.keys import column_names
from hurst_accessor.containers.pandas.labels import Frame, Labelled
from hurst_accessor.containers.pandas.table import Table, across_rows
from hurst_accessor.containers.xarray.times import stamps_of
from hurst_accessor.containers.xarray.values import values_of
from hurst_accessor.engine.operation import Layout, Transform
from hurst_accessor.engine.results import Fields
from hurst_accessor.engine.sources import broadcast
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Ints
from hurst_accessor.runtime.threads import inside_dask_task
from hurst_accessor.timeline.axis import Labels, TimeAxis
from hurst_accessor.timeline.binding import Call, Plan
from hurst_accessor.timeline.date_checks import looks_like_dates
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.parse_dates import may_hold_dates

from .expressions import Graph, Lazy, LazyFrame, gathered, known_length, meta_of, with_tasks
from .partitions import as_frame, completed, each, joined, series_of, task
from .probe import check_dask
from .unread import axis_like, objects_as_text, unread_messages
from .windows import rolling_partitions

# Joining time gathers about this many partitions' worth of data in one task.
_PARTITIONS_PER_TASK = 2
#: The labels of some series, their plan and their fields.
_Computed: TypeAlias = tuple[pd.Index | None, Plan, Fields]


class _Opener(NamedTuple):
    """How a task opens its part of the data."""

    spec: AxisSpec
    #: The second series has these labels, or is as it was given, or else is paired by position.
    stamps: Stamps | None = None
    as_given: bool = True

    def table(self, data: Frame, partitions: list[Frame] | None = None) -> Table:
        """A lazy second series comes as its `partitions`."""
        other: Any = self.spec.other if partitions is None else joined(partitions)
        if self.stamps is not None or not self.as_given:
            values = (
                other.to_numpy() if isinstance(other, pd.Series) else broadcast(other, other.shape)
            )
            other = values if self.stamps is None else stamped(values, self.stamps)
        return Table.of(data, dataclasses.replace(self.spec, other=other))


@dataclasses.dataclass(frozen=True)
class LazyTable(Container[Lazy]):
    #: The numeric columns.
    frame: LazyFrame
    spec: AxisSpec
    transposed: bool
    #: The names of all the columns, skipped ones too.
    columns: list[Hashable]
    messages: tuple[Message, ...] = ()

    @classmethod
    def of(cls, frame: LazyFrame, spec: AxisSpec) -> "LazyTable":
        check_dask()
        meta, transposed = meta_of(frame), across_rows(spec, frame.ndim)
        messages: tuple[Message, ...] = ()
        if isinstance(meta, pd.Series):
            read_column(meta)
        elif (
            len(
                kept := numeric_columns(
                    objects_as_text(meta) if spec.numeric_only else meta, spec.numeric_only
                ).columns
            )
            < meta.shape[1]
        ):
            frame = frame[list(kept)]
            dated = [name for name, column in labels_in(meta).items() if looks_like_dates(column)]
            if dated and not transposed and not may_hold_dates(meta.index):
                messages = (Cause.UNUSED_DATE_COLUMN.message(column=dated[0]),)
        return cls(frame, spec, transposed, column_names(meta), messages)

    def time_axes(self) -> list[TimeAxis]:
        index = self.frame.columns if self.transposed else self.frame.index.compute()
        return [TimeAxis.of(index, len(index))]

    @property
    def series_shape(self) -> tuple[int, ...] | None:
        return None if self.transposed else meta_of(self.frame).shape[1:]

    def as_pandas(self) -> tuple[Frame, AxisSpec]:
        data: Frame = self.frame.compute()  # type: ignore[no-untyped-call]
        return data, self.spec

    def run(self, call: Call) -> WithWarnings[Lazy]:
        frame, sample, (opener, other) = self.frame, meta_of(self.frame), self._opener()
        empty, plan, messages = self._bind(call)
        result, layout = _blank(empty, plan), call.layout
        thins = call.window is not None and call.window.thins and not self.transposed
        meta = as_frame(result).iloc[:0]
        if layout is Layout.POOLS or not (
            self.transposed or layout in (Layout.ROWS, Layout.WINDOWS)
        ):
            work = functools.partial(_computed, call, opener)
            build = functools.partial(_gathered_tasks, work, sample, empty)
            by_column = sample.ndim == 2 and as_frame(result).index.equals(sample.columns)
            lazy = gathered(frame, build, meta, self.columns if by_column else None, other)
            return WithWarnings(lazy.max() if isinstance(result, float) else lazy, messages)
        if self.transposed:
            lazy = each(frame, functools.partial(_labelled, call, opener), meta)
        elif _streams(plan):
            lazy = rolling_partitions(frame, call, meta)
        else:
            by_row = functools.partial(_with_rows, call, opener)
            lazy = with_tasks(
                frame, functools.partial(_by_row_tasks, by_row, sample, meta), meta, thins
            )
        return WithWarnings(completed(lazy, plan.schema, thins), messages)

    def _bind(self, call: Call) -> tuple[Table, Plan, list[Message]]:
        """A table without rows, and all that can be checked before its values are read."""
        frame, sample = self.frame, meta_of(self.frame)
        spec = dataclasses.replace(self.spec, other=None)
        # The labels of rows that are series are not known.
        with inside_dask_task() if self.transposed else contextlib.nullcontext():
            empty = Table.of(sample, spec)
        if self.transposed or (call.reads_labels or empty.own.arrays):
            plan = empty.own.bind(self.time_axes()[0], call)
            check_memory(plan, math.prod(empty.series_shape) * (plan.bounds is None))
            return empty, plan, [*self.messages, *plan.messages]
        if call.window is None and (size := known_length(frame)) is not None:
            call.operation.check_size(size, "The axis")
        call.operation.min_input_length()
        read = functools.partial(axis_like, frame)
        messages = unread_messages(call, sample.index, read, frame.known_divisions)
        return empty, empty.own.bind(empty.axis, call, checked=False), [*self.messages, *messages]

    def _opener(self) -> tuple[_Opener, LazyFrame | None]:
        other, stamps = self.spec.other, None
        if other is None:
            return _Opener(self.spec), None
        if self.transposed or getattr(other, "ndim", 1) != 1:
            raise ValueError("On a dask frame, other must be one series along the rows (axis=0).")
        if isinstance(other, xr.DataArray):
            stamps, other = stamps_of(other, other.dims[0]), values_of(other, "other")
        if is_lazy(other):
            labelled = isinstance(other, dd.Series)
            opener = _Opener(dataclasses.replace(self.spec, other=None), stamps, labelled)
            return opener, other if isinstance(other, dd.Series) else series_of(other)
        other = without_units(other)  # and a copy, so that a later edit cannot reach the result
        other = other.copy() if hasattr(other, "copy") else other
        return _Opener(dataclasses.replace(self.spec, other=other), stamps), None


def _streams(plan: Plan) -> bool:
    """Whether each partition's windows need no more than the rows around it."""
    model = plan.call.model
    by_row = model and model.covariates and model.covariates.index is None
    return plan.bounds is not None and not (
        by_row or plan.in_parts or isinstance(plan.operation, Transform)
    )


def _blank(empty: Table, plan: Plan) -> Labelled:
    """A result with the right labels and types, from a table without rows."""
    if plan.layout is Layout.POOLS:
        empty = dataclasses.replace(
            empty, labels=pd.RangeIndex(0) if empty.labels is None else empty.labels[:0]
        )
        return empty.label(plan, plan.schema.blanks((0,))).value
    if not empty.transposed and plan.time_shape:
        bounds, future = plan.bounds and plan.bounds.take(slice(0)), plan.future
        plan = plan._replace(
            axis=empty.axis, bounds=bounds, future=None if future is None else future[:0]
        )
    along = plan.time_shape if empty.transposed else (0,) * len(plan.time_shape)
    fields = plan.schema.blanks(empty.series_shape + along)
    fields |= {f.name: Labels(empty.axis)(fields[f.name]) for f in plan.schema.fields if f.is_label}
    return empty.label(plan, fields).value


def _by_columns(
    work: Callable[..., object], sample: Frame, name: str, parts: list[Key], *others: list[Key]
) -> tuple[Graph, list[Key]]:
    """Tasks that run `work` on a few whole columns each, and the keys of their results."""
    count = 1 if sample.ndim == 1 else sample.shape[1]
    width = max(1, math.ceil(count * _PARTITIONS_PER_TASK / len(parts)))
    graph: Graph = {}
    done: list[Key] = []
    for first in range(0, max(count, 1), width):
        pieces = parts
        if width < count:
            pieces = [(f"{name}-columns", first, i) for i in range(len(parts))]
            cut = task(_some_columns, slice(first, first + width))
            graph |= {piece: (cut, part) for piece, part in zip(pieces, parts, strict=True)}
        done.append((f"{name}-whole", first))
        graph[done[-1]] = (task(_on_joined, work), pieces, *others)
    return graph, done


def _some_columns(columns: slice, part: pd.DataFrame) -> pd.DataFrame:
    return part.iloc[:, columns].copy()


def _on_joined(work: Callable[..., object], pieces: list[Frame], *others: list[Frame]) -> object:
    return work(joined(pieces), *others)


def _computed(call: Call, opener: _Opener, data: Frame, *other: list[Frame]) -> _Computed:
    table = opener.table(data, *other)
    return table.labels, *table.compute(call)[:2]


def _gathered_tasks(
    work: Callable[..., _Computed], sample: Frame, empty: Table, name: str, *inputs: list[Key]
) -> Graph:
    if empty.transposed:
        done: list[Key] = [(f"{name}-whole", i) for i in range(len(inputs[0]))]
        graph: Graph = {key: (task(work), part) for key, part in zip(done, inputs[0], strict=True)}
    else:
        graph, done = _by_columns(work, sample, name, *inputs)
    return graph | {(name, 0): (task(_label, empty), done)}


def _label(empty: Table, done: list[_Computed]) -> Frame:
    labels, plan, fields = done[0]
    if labels is not None and len(done) > 1:
        labels = labels.append([cast(pd.Index, part[0]) for part in done[1:]])
        fields = {name: np.concatenate([part[2][name] for part in done]) for name in fields}
    table = dataclasses.replace(empty, labels=labels) if empty.transposed else empty
    return as_frame(table.label(plan, plan.schema.completed(fields)).value)


def _labelled(call: Call, opener: _Opener, data: Frame) -> Frame:
    return as_frame(opener.table(data).run(call).value)


def _with_rows(call: Call, opener: _Opener, data: Frame) -> tuple[Frame, Ints]:
    """The result, and the row of the data that each of its own belongs to."""
    table = opener.table(data)
    plan, fields, _ = table.compute(call)
    return as_frame(table.label(plan, fields).value), np.arange(len(data))[plan.as_given()[0]]


def _by_row_tasks(
    work: Callable[..., object], sample: Frame, meta: Frame, name: str, parts: list[Key]
) -> Graph:
    """Each group of columns is cut back into the input's partitions, so that none holds it all."""
    graph, done = _by_columns(work, sample, name, parts)
    lengths = [(f"{name}-length", i) for i in range(len(parts))]
    edges = (f"{name}-edges", 0)
    graph[edges] = (np.cumsum, [0, *lengths])
    for i, part in enumerate(parts):
        graph[lengths[i]] = (len, part)
        pieces = [(f"{name}-rows", i, group) for group in range(len(done))]
        cut = task(_some_rows, i)
        graph |= {piece: (cut, whole, edges) for piece, whole in zip(pieces, done, strict=True)}
        graph[name, i] = (task(_side_by_side, meta), pieces)
    return graph


def _some_rows(position: int, whole: tuple[Frame, Ints], edges: list[int]) -> Frame:
    result, rows = whole
    return result.iloc[slice(*rows.searchsorted(edges[position : position + 2]))].copy()


def _side_by_side(meta: Frame, pieces: list[Frame]) -> Frame:
    if len(pieces) == 1:
        return pieces[0]
    table = pd.concat(pieces, axis=1)
    return table if table.columns.equals(meta.columns) else table[meta.columns]
