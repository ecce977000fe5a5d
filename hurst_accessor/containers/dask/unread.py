"""What can be said at the call of a dask frame whose rows have not been read."""

from collections.abc import Callable
from typing import TypeVar, cast

import pandas as pd

from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.messages import Message
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.numbered import as_coordinate, counts_rows
from hurst_accessor.timeline.parse_dates import may_hold_dates

from .expressions import LazyFrame, meta_of

F = TypeVar("F", bound=Frame)


def objects_as_text(sample: F) -> F:
    """An empty column of objects does not tell what it holds. Dask takes it for text, as we do."""
    if isinstance(sample, pd.Series):
        return sample
    typed = sample.copy()
    for position, dtype in enumerate(sample.dtypes):
        if pd.api.types.is_object_dtype(dtype):
            typed.isetitem(position, pd.array([], "string"))
    return cast(F, typed)


def axis_like(frame: LazyFrame) -> TimeAxis:
    """An axis of the same kind as a frame's index of numbers. It is read only if need be."""
    index = meta_of(frame).index
    if frame.known_divisions:
        index = pd.Index(frame.divisions, name=index.name).unique()
    else:
        index = pd.RangeIndex(2) if counts_rows(index) else frame.index.compute()
    return TimeAxis.of(index, len(index))


def is_dated(frame: LazyFrame) -> bool:
    index = meta_of(frame).index
    return (
        axis_like(frame).dated().dates is not None
        if index.dtype.kind in "iuf"
        else may_hold_dates(index)
    )


def unit_messages(
    analysis: Analysis, empty: pd.Index, read: Callable[[], TimeAxis]
) -> list[Message]:
    """Refuse, or warn of, a unit for the slope that the times cannot give. No worker can warn."""
    if analysis.asked_per is None or may_hold_dates(empty):
        return []
    if empty.dtype.kind in "iuf" and as_coordinate(empty).unit.seconds is not None:
        return []
    return read().unit_messages(analysis)
