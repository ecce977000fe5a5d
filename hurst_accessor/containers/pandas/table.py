"""A Series or a DataFrame whose columns, or rows, are series."""

import dataclasses
from collections.abc import Hashable, Iterator
from typing import cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.arrays.stack import Stack
from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import labels_in, numeric_columns, read_column, read_frame
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.results import Fields, Schema
from hurst_accessor.engine.sources import Bounds
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import bind
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window

from . import labels
from .labels import Frame, Labelled
from .pools import kept_levels, pool_series


def across_rows(spec: AxisSpec, ndim: int) -> bool:
    """Whether time runs along the columns, so that each row is a series."""
    along = spec.along
    if along in (None, 0, "index", "rows") or (along == -1 and ndim == 1):
        return False
    if ndim == 2 and along in (1, -1, "columns"):
        return True
    choices = (
        "0 or 'index'" if ndim == 1 else "0 or 'index' (each column is a series), or 1 or 'columns'"
    )
    raise ValueError(
        f"axis must be {choices}, not {checks.shown(along)}. Other options go by keyword."
    )


@dataclasses.dataclass(frozen=True)
class Table(Container[Labelled]):
    #: A row for each series.
    values: Array
    precision: float | Floats
    #: The labels along time, and those of the series (None for a Series).
    index: pd.Index
    labels: pd.Index | None
    name: Hashable
    transposed: bool
    axis: TimeAxis

    @classmethod
    def of(cls, data: Frame, spec: AxisSpec) -> "Table":
        transposed, index = across_rows(spec, data.ndim), data.index
        if isinstance(data, pd.Series):
            axis = TimeAxis.of(index, len(index))
            return cls(*read_column(data), index, None, data.name, False, axis)
        frame = numeric_columns(data, spec.numeric_only)
        (values, precision), names = read_frame(frame), frame.columns
        if transposed:
            values, precision = values.T, float(np.max(precision, initial=0))
            index, names = names, index
        axis = TimeAxis.of(index, len(index))
        if frame is not data and not transposed:
            axis = axis.beside(labels_in(data), Cause.UNUSED_DATE_COLUMN)
        return cls(values, precision, index, names, None, transposed, axis)

    def time_axes(self) -> list[TimeAxis]:
        return [self.axis]

    @property
    def series_shape(self) -> tuple[int, ...]:
        return self.values.shape[:-1]

    def each(self) -> Iterator["Table"]:
        """Each series as a table of its own."""
        if self.labels is None:
            yield self
            return
        precisions = np.broadcast_to(self.precision, len(self.labels)).tolist()
        for values, precision, name in zip(self.values, precisions, self.labels, strict=True):
            yield Table(values, precision, self.index, None, name, False, self.axis)

    def whole(self, analysis: Analysis) -> WithWarnings[Labelled]:
        axis = self.axis
        if self.labels is None and axis.order is None and not (axis.messages or axis.may_drift()):
            result = analysis.of_one_series(self.values, cast(float, self.precision))
            if result is not None:
                return WithWarnings(result, [])
        schema, fields, messages = self.analyse(analysis)
        return WithWarnings(self.label_whole(schema, fields), messages)

    def analyse(self, analysis: Analysis) -> tuple[Schema, Fields, list[Message]]:
        analysis, timing = bind(self.axis, analysis.along(self.axis.size))
        fields, messages = self.stack.whole(analysis, timing)
        return analysis.schema, cast(Fields, fields), self.axis.messages_for(analysis) + messages

    def label_whole(self, schema: Schema, fields: Fields) -> Labelled:
        if self.labels is None:
            return labels.one_series(schema, fields, self.name)
        return labels.many_series(schema, fields, self.labels, self.transposed)

    def pooled(self, analysis: Pooled, over: tuple[Hashable, ...] | None) -> WithWarnings[Labelled]:
        kept = kept_levels([] if self.labels is None else self.labels.names, over)
        _, fields, messages = self.analyse(analysis)
        series = pd.RangeIndex(1) if self.labels is None else self.labels
        result, of_pools = pool_series(analysis, kept, False, fields[TERMS], series)
        return WithWarnings(result, messages + of_pools)

    def windows(self, window: Window, analysis: Analysis) -> WithWarnings[Frame]:
        bounds = window.along(self.axis, analysis)
        fields, messages = self.analyse_windows(analysis, bounds)
        index, arrangement = self.axis.as_given(bounds.rows)
        table = self.label_windows(self.schema_of(analysis), fields, self.index[index], arrangement)
        return WithWarnings(table, messages)

    def schema_of(self, analysis: Analysis) -> Schema:
        return (bind(self.axis, analysis)[0] if analysis.timed else analysis).schema

    def analyse_windows(self, analysis: Analysis, bounds: Bounds) -> WithWarnings[Fields]:
        fields, messages = self.stack.windows(*bind(self.axis, analysis), bounds)
        return WithWarnings(cast(Fields, fields), self.axis.messages_for(analysis) + messages)

    def label_windows(
        self, schema: Schema, fields: Fields, index: pd.Index, arrangement: Array | slice
    ) -> Frame:
        """Label windows that are in time order, and that `arrangement` puts in that of `index`."""
        if self.labels is None:
            return labels.by_row(schema, {k: v[arrangement] for k, v in fields.items()}, index)
        arranged = {name: field[:, arrangement] for name, field in fields.items()}
        if not self.transposed:
            return labels.by_row(schema, arranged, index, self.labels)
        flipped = {name: field.swapaxes(0, 1) for name, field in arranged.items()}
        return labels.by_row(schema, flipped, self.labels, index)

    def anomalies(self, model: SeasonAndTrend) -> WithWarnings[Frame]:
        design, of_seasons = model.design_along(self.axis)
        residuals, messages = self.stack.residuals(design, self.axis.order)
        values = cast(Array, residuals)
        messages = [*self.axis.messages, *of_seasons, *messages]
        if self.labels is None:
            return WithWarnings(pd.Series(values, self.index, name=self.name, copy=False), messages)
        frame = pd.DataFrame(values.T, self.index, self.labels, copy=False)
        return WithWarnings(frame.T if self.transposed else frame, messages)

    def transform(self, transform: Transform, strict: bool = True) -> WithWarnings[Frame]:
        plan = transform.along(self.axis, strict)
        fields, messages = self.stack.transformed(transform, plan)
        own = plan.labels is None
        index = self.index if plan.labels is None else plan.labels
        back = np.argsort(self.axis.order) if own and self.axis.order is not None else slice(None)
        result = self.label_windows(transform.schema, cast(Fields, fields), index, back)
        if isinstance(result, pd.Series):
            result.name = self.name
        return WithWarnings(result, plan.messages + messages)

    @property
    def stack(self) -> Stack:
        return Stack(self.values, self._describe, self.precision, self.axis.show_given)

    def _describe(self, position: int) -> str:
        if self.labels is None:
            return "the series" if self.name is None else repr(self.name)
        return repr(self.labels[position : position + 1].tolist()[0])
