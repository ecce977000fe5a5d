"""What can be said at the call of a dask frame whose rows have not been read."""

from collections.abc import Callable
from typing import TypeVar, cast

import pandas as pd

from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.messages import Message
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, check_dated, option_messages
from hurst_accessor.timeline.numbered import as_coordinate, counts_rows
from hurst_accessor.timeline.parse_dates import may_hold_dates
from hurst_accessor.timeline.periods import check_apart, check_period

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


def unread_messages(
    call: Call, empty: pd.Index, read: Callable[[], TimeAxis], has_ends: bool = False
) -> list[Message]:
    """Raise, or say, what the type of the labels tells. No worker can warn.

    `read` gives an axis like theirs, which `has_ends` if it holds their first and their last.
    """
    operation, numbers = call.operation, empty.dtype.kind in "iuf"
    check_dated(
        call, lambda: read().dated().dates is not None if numbers else may_hold_dates(empty)
    )
    check_apart(operation.periods, empty)
    for name, period in operation.periods.items() if has_ends else ():
        check_period(name, period, read())
    messages = option_messages(operation)
    if operation.per is None or may_hold_dates(empty):
        return messages
    if numbers and as_coordinate(empty).unit.seconds is not None:
        return messages
    return messages + read().unit_messages(operation)
