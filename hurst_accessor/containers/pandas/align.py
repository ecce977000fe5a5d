"""A table with a second one, matched by their labels."""

import dataclasses
from collections.abc import Hashable
from typing import cast

import numpy as np
import pandas as pd

from hurst_accessor.containers.arrays.stack import Stack
from hurst_accessor.containers.base import AxisSpec, WithWarnings
from hurst_accessor.containers.numeric import computed, is_lazy, numeric_array
from hurst_accessor.diagnostics.data import messages_for
from hurst_accessor.engine.analysis import WarningContext
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.results import Fields, Schema
from hurst_accessor.engine.sources import SeriesArray, broadcast
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array, Ints
from hurst_accessor.operations.dcca import CrossCorrelation
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import bind
from hurst_accessor.timeline.matching import Stamps, shared

from .labels import Frame, Labelled
from .table import Table

_STAMPS = "hurst stamps"


def stamped(values: Array, stamps: Stamps, name: Hashable = None) -> pd.Series:
    """A Series that remembers the attributes of the coordinate that its labels came from."""
    series = pd.Series(broadcast(values, values.shape), stamps.labels, name=name)
    series.attrs[_STAMPS] = stamps.attrs
    return series


def as_pandas_other(other: object, index: pd.Index) -> Frame:
    """A pandas object. An array without labels is paired by position."""
    if is_lazy(other):
        other = computed(other)
    if isinstance(other, pd.Series | pd.DataFrame):
        return other
    fitting = np.iterable(other) and _length(other) == len(index)
    if not fitting or (values := numeric_array(other, "other")).ndim != 1:
        raise (ValueError if np.iterable(other) else TypeError)(
            f"other must be a Series, a DataFrame, or an array of {len(index):,} values."
        )
    return pd.Series(broadcast(cast(np.ndarray, values), values.shape), index)


def _length(values: object) -> int | None:
    try:
        return len(values)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        return None


def paired(table: Table, other: object, analysis: Paired) -> WithWarnings[Labelled]:
    table, schema, fields, messages = analysed_with(table, other, analysis)
    return WithWarnings(table.label_whole(schema, fields), messages)


def matched(table: Table, other: object) -> tuple[Table, Table, list[Message]]:
    """Both on the times and the columns that they share."""
    data = as_pandas_other(other, table.index)
    partner = Table.of(
        data, AxisSpec(axis=1) if table.transposed and data.ndim == 2 else AxisSpec()
    )
    stamps = Stamps(partner.index, data.attrs.get(_STAMPS, {}))
    ours, theirs, messages = shared(Stamps(table.index), stamps)
    table, partner = _at_times(table, ours), _at_times(partner, theirs)
    if table.labels is None and partner.labels is not None:
        values = np.broadcast_to(table.values, partner.values.shape)
        table = dataclasses.replace(
            partner, values=values, precision=table.precision, index=table.index, axis=table.axis
        )
    elif table.labels is not None and partner.labels is not None:
        ours, theirs, _ = shared(Stamps(table.labels), Stamps(partner.labels), "columns")
        table, partner = _some_series(table, ours), _some_series(partner, theirs)
    return table, partner, messages


def analysed_with(
    table: Table, other: object, analysis: Paired
) -> tuple[Table, Schema, Fields, list[Message]]:
    table, partner, of_matching = matched(table, other)
    analysis, timing = bind(table.axis, analysis.along(table.axis.size))
    values = partner.values.reshape(-1, table.axis.size)

    def name(i: int) -> str:
        return f"other, beside {table.stack.name(i)}" if table.labels is not None else "other"

    stack = Stack(values if table.values.ndim == 2 else values[0], name, partner.precision)
    fields, messages = table.stack.paired(analysis, stack, timing)
    return (
        table,
        analysis.schema,
        cast(Fields, fields),
        of_matching + table.axis.messages_for(analysis) + messages,
    )


def _at_times(table: Table, times: Ints | slice) -> Table:
    if isinstance(times, slice):
        return table
    index = table.index[times]
    axis = TimeAxis.of(index, len(index))
    return dataclasses.replace(table, values=table.values[..., times], index=index, axis=axis)


def _some_series(table: Table, rows: Ints | slice) -> Table:
    precision = table.precision if isinstance(table.precision, float) else table.precision[rows]
    labels = cast(pd.Index, table.labels)[rows]
    return dataclasses.replace(table, values=table.values[rows], precision=precision, labels=labels)


def matrix(table: Table, analysis: CrossCorrelation) -> WithWarnings[pd.DataFrame]:
    values = table.values if table.axis.order is None else table.values[:, table.axis.order]
    rho, alone, quality = analysis.along(table.axis.size).matrix(values, table.precision)
    context = WarningContext(
        SeriesArray(values), alone, table.stack.name, quality, when=table.axis.show
    )
    return WithWarnings(
        pd.DataFrame(rho, table.labels, table.labels),
        [*table.axis.messages, *messages_for(analysis, context)],
    )
