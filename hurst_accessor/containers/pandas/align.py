"""A table with a second one, matched by their labels."""

import dataclasses
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.containers.arrays.stack import Stack
from hurst_accessor.containers.base import Reply, Where
from hurst_accessor.containers.numeric import is_lazy, numeric_array
from hurst_accessor.containers.pandas.labels import Frame, Labelled
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.diagnostics.data import collect_messages
from hurst_accessor.engine.analysis import Review
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.results import Fields, Result
from hurst_accessor.engine.sources import Block, broadcast
from hurst_accessor.inference.dcca import CrossCorrelation
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Ints
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.matching import shared


def as_partner(other: object, index: pd.Index) -> Frame:
    """A pandas object. An array without labels is paired by position."""
    if is_lazy(other) and not isinstance(other, xr.DataArray):
        other = other.compute(scheduler="synchronous")
    if isinstance(other, xr.DataArray) and other.ndim == 1:
        other = other.to_series() if other.indexes else other.values
    if isinstance(other, pd.Series | pd.DataFrame):
        return other
    values = (
        numeric_array(other, "other")
        if np.iterable(other) and _length(other) == len(index)
        else None
    )
    if values is None or values.ndim != 1:
        raise (ValueError if np.iterable(other) else TypeError)(
            f"other must be a Series, a DataFrame, or an array of {len(index):,} values."
        )
    return pd.Series(broadcast(cast(np.ndarray, values), values.shape), index)


def _length(values: object) -> int | None:
    try:
        return len(values)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        return None


def paired(table: Table, other: object, analysis: Paired) -> Reply[Labelled]:
    table, result, fields, notes = analysed_with(table, other, analysis)
    return Reply(table.label_whole(result, fields), notes)


def analysed_with(
    table: Table, other: object, analysis: Paired
) -> tuple[Table, Result, Fields, list[Message]]:
    data = as_partner(other, table.index)
    partner = Table.of(data, Where(axis=1) if table.transposed and data.ndim == 2 else Where())
    ours, theirs = shared(table.index, partner.index)
    table, partner = _at_times(table, ours), _at_times(partner, theirs)
    if table.labels is None and partner.labels is not None:
        table, partner = partner, table
    elif table.labels is not None and partner.labels is not None:
        ours, theirs = shared(table.labels, partner.labels, "columns")
        table, partner = _some_series(table, ours), _some_series(partner, theirs)
    analysis, values = analysis.along(table.axis.size), partner.values.reshape(-1, table.axis.size)

    def name(place: int) -> str:
        return f"other, beside {table.stack.name(place)}" if table.labels is not None else "other"

    stack = Stack(values if table.values.ndim == 2 else values[0], name, partner.precision)
    fields, notes = table.stack.paired(analysis, stack, table.axis.order)
    return table, analysis.result, cast(Fields, fields), [*table.axis.notes, *notes]


def _at_times(table: Table, times: Ints | slice) -> Table:
    if isinstance(times, slice):
        return table
    index = table.index[times]
    axis = TimeAxis.of(index, len(index))
    return dataclasses.replace(table, values=table.values[..., times], index=index, axis=axis)


def _some_series(table: Table, places: Ints | slice) -> Table:
    precision = table.precision if isinstance(table.precision, float) else table.precision[places]
    labels = cast(pd.Index, table.labels)[places]
    return dataclasses.replace(
        table, values=table.values[places], precision=precision, labels=labels
    )


def matrix(table: Table, analysis: CrossCorrelation) -> Reply[pd.DataFrame]:
    values = table.values if table.axis.order is None else table.values[:, table.axis.order]
    rho, alone, signs = analysis.along(table.axis.size).matrix(values, table.precision)
    review = Review(Block(values), alone, table.stack.name, signs)
    return Reply(
        pd.DataFrame(rho, table.labels, table.labels),
        [*table.axis.notes, *collect_messages(analysis, review)],
    )
