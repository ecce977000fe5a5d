"""Read an index as time: its order, its repeats and the time of each value."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from hurst_accessor.engine.analysis import IndexUnit
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.time_index import RUN, may_drift
from hurst_accessor.numerics.types import Array, Floats, Ints

from .dates import DAY, SECOND, Dates
from .order_checks import column_messages, stacked_messages, text_messages
from .parse_dates import as_dates, date_level, is_text


class TimeAxis(NamedTuple):
    """One series' axis, or with `offsets` those of several series end to end."""

    size: int
    #: The dates from earliest to latest; None for an axis that is read by position.
    dates: Dates | None = None
    #: The positions of those dates, if they came in another order.
    order: Ints | None = None
    messages: tuple[Message, ...] = ()
    #: The labels in the order of reading, if they are not dates.
    labels: pd.Index | None = None
    offsets: Ints | None = None
    #: The labels as they were given.
    given: pd.Index | None = None

    @classmethod
    def of(cls, index: pd.Index | None, size: int, certain: bool = True) -> "TimeAxis":
        """Dates that are not `certain` to be the axis' own may be disorderly, with a warning."""
        return cls._read(index, size, certain)._replace(given=index)

    @classmethod
    def _read(cls, index: pd.Index | None, size: int, certain: bool) -> "TimeAxis":
        if isinstance(index, pd.MultiIndex):
            return cls._of_levels(index, size)
        if index is None or (dates := as_dates(index)) is None:
            return cls(size, messages=() if index is None else text_messages(index), labels=index)
        try:
            return cls._of_dates(dates)
        except ValueError as error:
            if certain and not is_text(index):
                raise
            return cls(size, messages=(Cause.UNUSABLE_DATES.message(error=error),), labels=index)

    @classmethod
    def _of_levels(cls, index: pd.MultiIndex, size: int) -> "TimeAxis":
        if (result := date_level(index)) is None:
            levels = (
                index.get_level_values(k) for k, one in enumerate(index.levels) if is_text(one)
            )
            messages = stacked_messages(index, None, False) or sum(map(text_messages, levels), ())
            return cls(size, messages=messages)
        time, dates = result
        try:
            axis = cls._of_dates(dates)
        except ValueError as error:
            axis = cls(size, messages=(Cause.UNUSABLE_DATES.message(error=error),))
        repeats = bool(axis.messages) and not dates.has_gaps
        return axis._replace(messages=stacked_messages(index, time, repeats) or axis.messages)

    @classmethod
    def _of_dates(cls, dates: Dates) -> "TimeAxis":
        size, ticks = len(dates), dates.checked().ticks
        if (ticks[1:] > ticks[:-1]).all():
            return cls(size, dates)
        order = np.argsort(ticks, kind="stable")
        repeats = np.flatnonzero(ticks[order[1:]] == ticks[order[:-1]])
        if len(repeats) == 0:
            return cls(size, dates.take(order), order)
        repeated = dates.show(order[repeats[0]])
        if (ticks[1:] >= ticks[:-1]).all():
            return cls(size, dates, None, (Cause.REPEATED_TIMES.message(date=repeated),))
        raise ValueError(
            f"Dates repeat ({repeated}) and are not sorted, so the order is unknown. "
            f"{Cause.REPEATED_TIMES.remedy} Otherwise drop or average the repeats."
        )

    def beside(self, columns: Mapping[Hashable, pd.Index], cause: Cause) -> "TimeAxis":
        """This axis, with a warning if it has no dates and unused `columns` have unsorted ones."""
        if self.dates is not None or self.messages or not columns:
            return self
        if self.order is not None:
            columns = {name: column[self.order] for name, column in columns.items()}
        return self._replace(messages=column_messages(columns, cause, self.offsets))

    @property
    def edges(self) -> Ints:
        """Where each series starts, and where the last ends."""
        return np.array([0, self.size]) if self.offsets is None else self.offsets

    def positions(self) -> Ints:
        """Each value's number within its series."""
        edges = self.edges
        return np.arange(self.size) - np.repeat(edges[:-1], np.diff(edges))

    def times(self) -> Floats | None:
        """Seconds since each series began, or a numeric index' values; else None."""
        if self.dates is not None:
            return self.dates.seconds(self.offsets)
        if self.labels is None or self.labels.dtype.kind not in "iuf":
            return None
        if self.labels.dtype.kind != "f" and not self.labels.hasnans and self.size:
            # Whole numbers may be too large for a float, as nanoseconds since 1970 are.
            whole = self.labels.to_numpy(np.uint64 if self.labels.dtype.kind == "u" else np.int64)
            return np.asarray((whole - whole.min()).view(np.uint64), np.float64)
        return np.asarray(self.labels.to_numpy(np.float64, na_value=np.nan))

    def may_drift(self) -> bool:
        """A quick screen for spacing that drifts. Unnamed whole numbers may be mere row labels."""
        if self.dates is not None:
            probes: Array = self.dates.ticks[::RUN]
        elif self.labels is None or isinstance(self.labels, pd.RangeIndex):
            return False
        elif self.labels.dtype.kind == "f" or (self.labels.dtype.kind in "iu" and self.labels.name):
            probes = self.labels[::RUN].to_numpy(np.float64, na_value=np.nan)
        else:
            return False
        runs = np.abs(np.subtract(probes[1:], probes[:-1], dtype=np.float64))
        if self.offsets is not None:
            runs = runs[
                np.diff(self.offsets.searchsorted(np.arange(0, self.size, RUN), "right")) == 0
            ]
        return bool(may_drift(runs))

    def index_unit(self) -> IndexUnit:
        if self.dates is not None:
            return IndexUnit("second", self.dates.days_in_a_year * DAY / SECOND)
        if self.labels is None or self.labels.dtype.kind not in "iuf":
            return IndexUnit()
        return IndexUnit("index" if self.labels.name is None else str(self.labels.name))

    def as_given(self, rows: Ints) -> tuple[Ints | slice, Ints | slice]:
        """For results at sorted `rows`: their positions in the input, and how to put them so."""
        if self.order is None:
            step = int(rows[1] - rows[0]) if len(rows) > 1 else max(self.size, 1)
            return slice(None, None, step), slice(None)
        index = self.order[rows]
        if (np.diff(index) < 0).all():
            return index[::-1], slice(None, None, -1)
        return np.sort(index), np.argsort(index)
