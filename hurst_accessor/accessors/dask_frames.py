"""`.hurst` on dask Series and DataFrames whose columns are series."""

import functools
import math
from collections.abc import Callable
from typing import Any

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.delayed import delayed

from hurst_accessor.accessors import tables
from hurst_accessor.accessors.columns import numeric_columns, read_column
from hurst_accessor.accessors.dask_groupby import DaskGroupBy
from hurst_accessor.accessors.dask_windows import rolling_partitions
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.pandas import FrameAccessor, Table, across_rows
from hurst_accessor.accessors.partitions import map_partitions, with_q_values
from hurst_accessor.accessors.seasons import SeasonAndTrend
from hurst_accessor.accessors.time_axis import TimeAxis
from hurst_accessor.engine.analysis import Analysis, Estimate, Scaling
from hurst_accessor.engine.windows import Window

# Joining time gathers about this many partitions' worth of data in one task.
_PARTITIONS_IN_A_TASK = 2


class DaskAccessor(FrameAccessor):
    """Estimate the Hurst exponent of a dask Series, or of each column of a dask DataFrame."""

    _groupby = DaskGroupBy

    def _apply(self, analysis: Analysis, where: Where) -> Any:
        frame, along = self._numeric(where), Where(where.along)
        table = Table.of(frame._meta, along)
        if table.transposed:
            meta, _ = table.whole(analysis)
            rows = map_partitions(functools.partial(_whole, analysis, along), meta, frame)
            if "q_value" not in analysis.fields:
                return rows
            return map_partitions(with_q_values, meta, rows.repartition(npartitions=1))

        size = _known_length(frame)
        shortest = analysis.along(analysis.fewest_values() if size is None else size)
        if frame.ndim == 1 and isinstance(analysis, Estimate) and not isinstance(analysis, Scaling):
            column = frame.to_frame(name="x")
            return DaskAccessor(column)._apply(analysis, Where()).max()
        shape = table.values.shape[:-1]
        if isinstance(shortest, Scaling):
            fields = dict.fromkeys(analysis.fields, np.zeros((*shape, len(shortest.grid))))
        else:
            fields = tables.no_fields(analysis, shape)
        meta = table.label_whole(shortest, fields).iloc[:0]
        work = functools.partial(_whole, analysis, along)
        pieces = [_whole_columns(work, meta, group) for group in _column_groups(frame)]
        return map_partitions(functools.partial(_join, analysis), meta, *pieces, new_index=True)

    def _apply_windows(self, window: Window, analysis: Analysis, where: Where) -> Any:
        frame = self._numeric(where)
        if across_rows(where, frame.ndim):
            raise ValueError("Windows on a dask frame run down the rows. Use a DataArray instead.")
        return rolling_partitions(frame, window, analysis, _known_length(frame))

    def _anomalies(self, model: SeasonAndTrend, where: Where) -> Any:
        frame, along = self._numeric(where), Where(where.along)
        meta, work = frame._meta.astype(float), functools.partial(_anomalies, model, along)
        if across_rows(where, frame.ndim):
            return map_partitions(work, work(frame._meta), frame)
        model.design(TimeAxis.of(meta.index, 0).dates, np.arange(0))
        pieces = [
            _whole_columns(work, meta, group).to_delayed()[0] for group in _column_groups(frame)
        ]
        # Cut each group of columns back into the input's partitions, so that none holds it all.
        lengths = frame.map_partitions(len).repartition(npartitions=1).to_delayed()[0]
        rows = [
            delayed(_side_by_side)(*(delayed(_rows_of)(piece, lengths, place) for piece in pieces))
            for place in range(frame.npartitions)
        ]
        divisions = frame.divisions if frame.known_divisions else None
        return dd.from_delayed(rows, meta, divisions, verify_meta=False)

    def _numeric(self, where: Where) -> Any:
        frame = self._data
        if frame.ndim == 1:
            read_column(frame._meta)
            return frame
        kept = numeric_columns(frame._meta, where.numeric_only).columns
        return frame if len(kept) == len(frame.columns) else frame[list(kept)]


def _known_length(frame: Any) -> int | None:
    """The number of rows, if dask knows it without computing."""
    if frame.ndim == 2 and (frame.columns.empty or not frame.columns.is_unique):
        return None
    column = frame if frame.ndim == 1 else frame[frame.columns[0]]
    length = getattr(column.size.expr.simplify(), "value", None)
    return int(length) if isinstance(length, int | np.integer) else None


def _column_groups(frame: Any) -> list[Any]:
    if frame.ndim == 1 or not frame.columns.is_unique or frame.columns.nlevels > 1:
        return [frame]
    columns = list(frame.columns)
    width = math.ceil(len(columns) * _PARTITIONS_IN_A_TASK / frame.npartitions)
    if width >= len(columns):
        return [frame]
    return [frame[columns[first : first + width]] for first in range(0, len(columns), width)]


def _whole_columns(work: Callable[[Any], Any], meta: Any, group: Any) -> Any:
    return map_partitions(work, meta, group.repartition(npartitions=1), new_index=True)


def _whole(analysis: Analysis, where: Where, data: Any) -> Any:
    return Table.of(data, where).whole(analysis)[0]


def _anomalies(model: SeasonAndTrend, where: Where, data: Any) -> Any:
    return Table.of(data, where).anomalies(model)


def _join(analysis: Analysis, *pieces: Any) -> Any:
    if len(pieces) == 1:
        return pieces[0]
    if isinstance(analysis, Scaling):
        return pd.concat(pieces, axis=1)
    joined = pd.concat(pieces)
    return with_q_values(joined) if "q_value" in analysis.fields else joined


def _rows_of(piece: Any, lengths: "pd.Series[int]", place: int) -> Any:
    first = lengths.iloc[:place].sum()
    return piece.iloc[first : first + lengths.iloc[place]].copy()


def _side_by_side(*pieces: Any) -> Any:
    return pieces[0] if len(pieces) == 1 else pd.concat(pieces, axis=1)
