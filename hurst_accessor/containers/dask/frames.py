"""A dask Series or DataFrame whose columns, or rows, are series."""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable
from typing import Any, TypeAlias, cast

import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr
from dask.typing import Key

from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import (
    is_lazy,
    labels_in,
    numeric_columns,
    read_column,
    without_units,
)
from hurst_accessor.containers.pandas.align import analysed_with, stamped
from hurst_accessor.containers.pandas.keys import column_names
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.containers.pandas.table import Table, across_rows
from hurst_accessor.containers.xarray.times import stamps_of
from hurst_accessor.containers.xarray.values import values_of
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.results import Fields, Schema
from hurst_accessor.engine.sources import broadcast
from hurst_accessor.messages import Cause, Message
from hurst_accessor.operations.pooling.base import Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.date_checks import looks_like_dates
from hurst_accessor.timeline.matching import Stamps
from hurst_accessor.timeline.parse_dates import may_hold_dates
from hurst_accessor.timeline.periods import check_apart, check_period
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window

from .expressions import Graph, Lazy, LazyFrame, gathered, known_length, meta_of, with_tasks
from .partitions import as_frame, completed, each, joined, series_of, task
from .pools import pool_lazily
from .probe import check_dask
from .unread import axis_like, is_dated, objects_as_text, unit_messages
from .windows import rolling_partitions

# Joining time gathers about this many partitions' worth of data in one task.
_PARTITIONS_PER_TASK = 2
_ACROSS = AxisSpec(axis=1)
#: It takes the partitions of any second series, and then some whole columns.
_Work: TypeAlias = Callable[..., tuple[Schema, Fields]]


@dataclasses.dataclass(frozen=True)
class LazyTable(Container[Lazy]):
    #: The numeric columns.
    frame: LazyFrame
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
        return cls(frame, transposed, column_names(meta), messages)

    def time_axes(self) -> list[TimeAxis]:
        index = self.frame.columns if self.transposed else self.frame.index.compute()
        return [TimeAxis.of(index, len(index))]

    @property
    def series_shape(self) -> tuple[int, ...] | None:
        return None if self.transposed else meta_of(self.frame).shape[1:]

    def as_pandas(self) -> tuple[Frame, AxisSpec]:
        data: Frame = self.frame.compute()  # type: ignore[no-untyped-call]
        return data, _ACROSS if self.transposed else AxisSpec()

    def whole(self, analysis: Analysis) -> WithWarnings[Lazy]:
        frame, sample = self.frame, meta_of(self.frame)
        if self.transposed:
            analysis = analysis.along(sample.shape[1])
            work = functools.partial(_whole_rows, analysis)
            return WithWarnings(
                completed(each(frame, work, work(sample)), analysis.schema),
                self.time_axes()[0].messages_for(analysis),
            )
        size, messages = known_length(frame), self._messages_for(analysis)
        schema = analysis.along(analysis.min_input_length() if size is None else size).schema
        schema = Table.of(sample, AxisSpec()).schema_of(analysis) if schema.has_labels else schema
        return WithWarnings(self._gathered(schema, functools.partial(_analyse, analysis)), messages)

    def _messages_for(self, analysis: Analysis) -> list[Message]:
        index, read = meta_of(self.frame).index, functools.partial(axis_like, self.frame)
        if periods := analysis.periods:
            check_apart(periods, index)
            for name, period in periods.items() if self.frame.known_divisions else ():
                check_period(name, period, read())
        return [*self.messages, *unit_messages(analysis, index, read)]

    def paired(self, other: object, analysis: Paired) -> WithWarnings[Lazy]:
        if self.transposed or getattr(other, "ndim", 1) != 1:
            raise ValueError("On a dask frame, other must be one series along the rows (axis=0).")
        labels = None
        if isinstance(other, xr.DataArray):
            labels, other = stamps_of(other, other.dims[0]), values_of(other, "other")
        if not is_lazy(other):  # a copy, so that a later edit cannot reach the result
            values = other.copy() if isinstance(other, pd.Series) else _copied(other)
            work = functools.partial(_analyse_with, analysis, labels, True, [values])
            return WithWarnings(self._gathered(analysis.schema, work), [*self.messages])
        labelled = isinstance(other, dd.Series)
        partner = other if isinstance(other, dd.Series) else series_of(other)
        work = functools.partial(_analyse_with, analysis, labels, labelled)
        return WithWarnings(self._gathered(analysis.schema, work, partner), [*self.messages])

    def _gathered(self, schema: Schema, work: _Work, other: LazyFrame | None = None) -> Lazy:
        """Label what `work` gives for a few whole columns at a time."""
        table = Table.of(sample := meta_of(self.frame), AxisSpec())
        meta = table.label_whole(schema, schema.labelled(schema.blanks(table.values.shape[:-1])))
        build = functools.partial(_whole_tasks, work, sample)
        by_column = sample.ndim == 2 and as_frame(meta).index.equals(sample.columns)
        labels = self.columns if by_column else None
        lazy = gathered(self.frame, build, as_frame(meta).iloc[:0], labels, other)
        return lazy.max() if isinstance(meta, float) else lazy

    def pooled(self, analysis: Pooled, over: tuple[Hashable, ...] | None) -> WithWarnings[Lazy]:
        return pool_lazily(
            analysis, over, False, cast(WithWarnings[LazyFrame], self.whole(analysis))
        )

    def windows(self, window: Window, analysis: Analysis) -> WithWarnings[Lazy]:
        if self.transposed:
            raise ValueError("Windows on a dask frame run down the rows. Use a DataArray instead.")
        rolled = rolling_partitions(self.frame, window, analysis)
        return WithWarnings(
            completed(rolled, analysis.schema, window.thins), self._messages_for(analysis)
        )

    def anomalies(self, model: SeasonAndTrend) -> WithWarnings[Lazy]:
        frame, sample = self.frame, meta_of(self.frame)
        if self.transposed:
            work = functools.partial(_anomalies, model, _ACROSS)
            return WithWarnings(each(frame, work, work(sample)), [])
        model.check_dated(not model.needs_dates or is_dated(frame))
        if model.reference is not None and frame.known_divisions:
            check_period("reference", model.reference, axis_like(frame))
        work = functools.partial(_anomalies, model, AxisSpec())
        build = functools.partial(_by_row_tasks, work, sample, sample)
        return WithWarnings(with_tasks(frame, build, sample.astype(float)), [*self.messages])

    def transform(self, transform: Transform) -> WithWarnings[Lazy]:
        if self.transposed:
            raise ValueError(
                f"On a dask frame, {transform.method} runs down the rows. Use a DataArray instead."
            )
        table, messages = Table.of(sample := meta_of(self.frame), AxisSpec()), [*self.messages]
        index = table.index
        if transform.method != "fracdiff":  # the labels say whether the call can work
            plan = transform.along(self.time_axes()[0])
            plan.bound.check_result(math.prod(table.values.shape[:-1]))
            index, messages = (
                index if plan.labels is None else plan.labels[:0],
                messages + plan.messages,
            )
        blanks = transform.schema.blanks(table.values.shape)
        meta = table.label_windows(transform.schema, blanks, index, slice(None))
        if isinstance(meta, pd.Series):
            meta.name = table.name
        work = functools.partial(_transformed, transform)
        if transform.continues:
            build = functools.partial(_gathered_tasks, work, sample, meta)
            return WithWarnings(gathered(self.frame, build, meta), messages)
        build = functools.partial(_by_row_tasks, work, sample, meta)
        return WithWarnings(with_tasks(self.frame, build, meta), messages)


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
    return work(*others, joined(pieces))


def _whole_tasks(work: _Work, sample: Frame, name: str, *inputs: list[Key]) -> Graph:
    graph, done = _by_columns(work, sample, name, *inputs)
    return graph | {(name, 0): (task(_label, sample), done)}


def _analyse(analysis: Analysis, columns: Frame) -> tuple[Schema, Fields]:
    return Table.of(columns, AxisSpec()).analyse(analysis)[:2]


def _copied(other: object) -> object:
    values = without_units(other)
    return values.copy() if hasattr(values, "copy") else values


def _analyse_with(
    analysis: Paired, labels: Stamps | None, as_given: bool, pieces: list[Any], columns: Frame
) -> tuple[Schema, Fields]:
    """The second series has `labels`, or is `as_given`, or else is paired by position."""
    other: Any = pieces[0] if len(pieces) == 1 else joined(pieces)
    if labels is not None or not as_given:
        values = other.to_numpy() if isinstance(other, pd.Series) else broadcast(other, other.shape)
        other = values if labels is None else stamped(values, labels)
    return analysed_with(Table.of(columns, AxisSpec()), other, analysis)[1:3]


def _label(sample: Frame, done: list[tuple[Schema, Fields]]) -> Frame:
    schema, fields = done[0]
    if len(done) > 1:
        fields = {name: np.concatenate([part[name] for _, part in done]) for name in fields}
    return as_frame(Table.of(sample, AxisSpec()).label_whole(schema, schema.completed(fields)))


def _whole_rows(analysis: Analysis, part: Frame) -> Frame:
    return as_frame(Table.of(part, _ACROSS).whole(analysis).value)


def _anomalies(model: SeasonAndTrend, spec: AxisSpec, data: Frame) -> Frame:
    return Table.of(data, spec).anomalies(model).value


def _transformed(transform: Transform, data: Frame) -> Frame:
    return Table.of(data, AxisSpec()).transform(transform).value


def _gathered_tasks(
    work: Callable[..., object], sample: Frame, meta: Frame, name: str, parts: list[Key]
) -> Graph:
    graph, done = _by_columns(work, sample, name, parts)
    return graph | {(name, 0): (task(_side_by_side, meta), done)}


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


def _some_rows(position: int, whole: Frame, edges: list[int]) -> Frame:
    return whole.iloc[edges[position] : edges[position + 1]].copy()


def _side_by_side(meta: Frame, pieces: list[Frame]) -> Frame:
    if len(pieces) == 1:
        return pieces[0]
    table = pd.concat(pieces, axis=1)
    return table if table.columns.equals(meta.columns) else table[meta.columns]
