"""A long table: every group goes through the batched engine at once."""

import dataclasses
import functools
from collections.abc import Hashable, Iterator

import numpy as np
import pandas as pd

from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import read_column
from hurst_accessor.diagnostics.data import fill_messages, messages_for
from hurst_accessor.engine.analysis import Analysis, WarningContext
from hurst_accessor.engine.anomalies import remove
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import Fields
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import RaggedArray, SeriesArray, Timing
from hurst_accessor.engine.whole import analyse, quality_of
from hurst_accessor.numerics.types import Array, Namer
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import bind
from hurst_accessor.timeline.future import ordered_labels
from hurst_accessor.timeline.seasons import SeasonAndTrend
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window

from . import labels
from .grouping import Panel, describe_group
from .labels import Frame, Labelled
from .pools import kept_levels, pool_series
from .table import Table

_MOST_MESSAGES = 5


@dataclasses.dataclass(frozen=True)
class Groups(Container[Labelled]):
    """The value columns of a pandas table, with its groups."""

    values: Frame
    panel: Panel

    def whole(self, analysis: Analysis) -> WithWarnings[Frame]:
        fields, messages = self.analyse(analysis)
        analysis = bind(self.panel.axis, analysis)[0]
        return WithWarnings(self.label_whole(analysis, fields, self.panel.labels), messages)

    def analyse(self, analysis: Analysis) -> WithWarnings[Fields]:
        """Fields with a row for each value column, and a column for each group."""
        axis, messages, outcomes = self.panel.axis, self.panel.axis.messages_for(analysis), []
        analysis.check_limit(int(np.diff(axis.edges).max(initial=0)))
        analysis.min_input_length()
        analysis, timing = bind(axis, analysis)
        with OneCall():
            for column, (values, precision) in enumerate(self._columns()):
                source = RaggedArray(values, axis.edges, precision, timing.times)
                quality = QualityFlags.blank(source.count)
                outcomes.append(analyse(analysis, source, quality))
                if not in_dask_task():
                    about = source, outcomes[-1], self._namer(column), quality
                    messages += messages_for(analysis, WarningContext(*about, when=axis.show))
        fields = {
            name: np.array([o.fields[name] for o in outcomes]) for name in analysis.schema.names
        }
        return WithWarnings(analysis.schema.labelled(fields), messages)

    def label_whole(self, analysis: Analysis, fields: Fields, groups: pd.Index) -> Frame:
        fields = self._as_selected(analysis.schema.completed(fields))
        return labels.by_group(analysis.schema, fields, groups, self._names)

    def pooled(self, analysis: Pooled, over: tuple[Hashable, ...] | None) -> WithWarnings[Labelled]:
        kept, groups = kept_levels(self.panel.labels.names, over), self.panel.labels
        fields, messages = self.analyse(analysis)
        result, of_pools = pool_series(analysis, kept, True, fields[TERMS], groups, self._names)
        return WithWarnings(result, messages + of_pools)

    def windows(self, window: Window, analysis: Analysis) -> WithWarnings[Frame]:
        axis, messages = self.panel.axis, self.panel.axis.messages_for(analysis)
        bounds = window.bounds(axis, analysis)
        analysis, (order, times, _) = bind(axis, analysis)
        index = bounds.rows if order is None else order[bounds.rows]
        analysis.check_result(self._shape[0] * self._shape[1], "rows")
        fields = analysis.schema.blanks(self._shape)
        offsets = bounds.rows.searchsorted(axis.edges)
        with OneCall():
            for column, (values, precision) in enumerate(self._columns()):
                array = SeriesArray(values, Timing(times=times), precision)
                output = analyse_windows(analysis, array, bounds)
                for name, field in output.fields.items():
                    fields[name][column, index] = field[0]
                if not in_dask_task():
                    source = RaggedArray(values, axis.edges, precision, times)
                    quality = quality_of(analysis, source, bounds)
                    about = source, output, self._namer(column), quality, offsets[:-1], bounds
                    messages += messages_for(analysis, WarningContext(*about, axis.show))
        fields = self._as_selected(analysis.schema.completed(fields))
        return WithWarnings(
            labels.by_row(analysis.schema, fields, self.values.index, self._names), messages
        )

    def anomalies(self, model: SeasonAndTrend) -> WithWarnings[Frame]:
        data, axis, out = self.values, self.panel.axis, np.full(self._shape, np.nan)
        messages = list(axis.messages)
        if axis.size:
            design, of_seasons = model.design(axis)
            index, messages = (
                slice(None) if axis.order is None else axis.order,
                messages + of_seasons,
            )
            for column, (values, precision) in enumerate(self._columns()):
                source = RaggedArray(values, axis.edges, precision)
                out[column, index], filled = remove(design, source)
                messages += fill_messages(source, filled, self._namer(column))
        if isinstance(data, pd.Series):
            return WithWarnings(pd.Series(out[0], data.index, name=data.name), messages)
        return WithWarnings(pd.DataFrame(out.T, data.index, data.columns), messages)

    def transform(self, transform: Transform) -> WithWarnings[Frame]:
        """Each group has its own next labels, and so is taken as a table of its own."""
        axis, parts, groups = self.panel.axis, [], []
        messages, order = (
            list(axis.messages),
            np.arange(axis.size) if axis.order is None else axis.order,
        )
        times = ordered_labels(axis) if axis.labels is None else axis.labels
        timed = axis.dates is not None or axis.labels is not None
        with OneCall():
            for group in np.flatnonzero(np.diff(axis.edges) > transform.continues).tolist():
                rows = slice(*axis.edges[group : group + 2].tolist())
                index = times[rows] if timed else pd.RangeIndex(rows.stop - rows.start)
                table = Table.of(self.values.iloc[order[rows]].set_axis(index), AxisSpec())
                name = describe_group(self.panel.labels, group)
                try:
                    part, found = table.transform(transform, strict=False)
                except ValueError as error:
                    raise ValueError(f"{error} (In the group {name}.)") from None
                messages += [message.followed_by(f"(In the group {name}.)") for message in found][
                    : len(messages) < _MOST_MESSAGES
                ]
                parts.append(part if transform.continues else part.set_axis(order[rows]))
                groups += [group] * len(part)
        if not parts:
            table = Table.of(self.values.iloc[:0].set_axis(times[:0]), AxisSpec())
            blanks = transform.schema.blanks(table.values.shape)
            parts = [table.label_windows(transform.schema, blanks, table.index, slice(None))]
        result: Frame = pd.concat(parts)
        if not transform.continues:
            return WithWarnings(
                result.reindex(range(len(self.values))).set_axis(self.values.index), messages
            )
        keys = self.panel.labels[np.array(groups, np.int64)]
        levels = [*map(keys.get_level_values, range(keys.nlevels)), result.index]
        return WithWarnings(result.set_axis(pd.MultiIndex.from_arrays(levels)), messages)

    def time_axes(self) -> list[TimeAxis]:
        return [self.panel.axis]

    @property
    def _names(self) -> pd.Index | None:
        return self.values.columns if isinstance(self.values, pd.DataFrame) else None

    @property
    def _shape(self) -> tuple[int, int]:
        return 1 if self._names is None else len(self._names), len(self.values)

    def _as_selected(self, fields: Fields) -> Fields:
        return fields if self._names is not None else {k: field[0] for k, field in fields.items()}

    def _columns(self) -> Iterator[tuple[Array, float]]:
        data, order = self.values, self.panel.axis.order
        for column in [data] if isinstance(data, pd.Series) else (c for _, c in data.items()):
            values, precision = read_column(column)
            yield values if order is None else values[order], precision

    def _namer(self, column: int) -> Namer:
        return functools.partial(self._describe, column)

    def _describe(self, column: int, group: int) -> str:
        suffix = "" if self._names is None else f" in {self._names[column]!r}"
        return describe_group(self.panel.labels, group) + suffix
