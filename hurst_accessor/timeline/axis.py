"""Read an index as time: its order, its repeats and the time of each value."""

import dataclasses
import itertools
from collections.abc import Hashable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.placement import IndexUnit
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.time_index import MAY_DRIFT, RUN, may_drift
from hurst_accessor.numerics.types import Array, Floats, Ints, Namer

from .date_checks import (
    column_messages,
    misread_messages,
    stacked_messages,
    stray_messages,
    text_messages,
)
from .dates import Dates
from .decoding import dates_of
from .numbered import Reading, as_floats, counts_rows, read_numbers
from .parse_dates import as_dates, date_level, is_text
from .spans import YEARS_IN, time_unit
from .stamps import NO_ATTRIBUTES, Attributes, guess_messages, inside_intervals

_FEW_PROBES = 100


class TimeAxis(NamedTuple):
    """One series' axis, or with `offsets` those of several series end to end."""

    size: int
    #: The dates from earliest to latest; None for an axis that is read by position.
    dates: Dates | None = None
    #: The positions of those dates, if they came in another order.
    order: Ints | None = None
    messages: tuple[Message, ...] = ()
    #: The labels in the order of reading, unless they are dates of any type but numbers.
    labels: pd.Index | None = None
    offsets: Ints | None = None
    #: The labels as they were given.
    given: pd.Index | None = None
    #: If the labels are numbers: what they stand for, with its values in the order of reading.
    reading: Reading = Reading()
    attrs: Attributes = NO_ATTRIBUTES

    @classmethod
    def of(
        cls,
        index: pd.Index | None,
        size: int,
        certain: bool = True,
        attrs: Attributes | None = None,
    ) -> "TimeAxis":
        """Dates that are not `certain` to be the axis' own may be disorderly, with a warning."""
        if index is None or (index.name is None and counts_rows(index)):
            return cls(size, labels=index, given=index)
        if index.dtype.kind in "iuf":
            axis = cls._of_numbers(index, read_numbers(index, attrs))
        else:
            axis = cls._read(index, size, certain)
        return axis._replace(given=index, attrs=attrs or {})

    @classmethod
    def _of_numbers(cls, index: pd.Index, reading: Reading) -> "TimeAxis":
        """Numbers never raise, since they may be something else than we take them for."""
        size, labels = len(index), None if isinstance(index, pd.MultiIndex) else index
        if not reading.is_time:
            return cls(size, messages=reading.messages, labels=labels, reading=reading)
        keys = reading.values if reading.dates is None else reading.dates.ticks
        try:
            order, messages = _time_order(cast(Array, keys), lambda row: str(index[row]))
        except ValueError as error:
            unusable = (Cause.UNUSABLE_DATES.message(error=error),)
            # Any other count of time may start again with each trial or each day.
            return cls(size, messages=unusable if reading.is_calendar else (), labels=labels)
        if order is not None:
            reading, labels = reading.take(order), None if labels is None else labels[order]
        messages = reading.messages + (messages if reading.dates is not None else ())
        messages += reading.reordering_messages() if order is not None else ()
        return cls(size, reading.dates, order, messages, labels, reading=reading)

    @classmethod
    def _read(cls, index: pd.Index, size: int, certain: bool) -> "TimeAxis":
        if isinstance(index, pd.MultiIndex):
            return cls._of_levels(index, size)
        if (dates := as_dates(index)) is None:
            return cls(size, messages=text_messages(index), labels=index)
        try:
            return cls._of_dates(dates)
        except ValueError as error:
            if certain and not is_text(index):
                raise
            return cls(size, messages=(Cause.UNUSABLE_DATES.message(error=error),), labels=index)

    @classmethod
    def _of_levels(cls, index: pd.MultiIndex, size: int) -> "TimeAxis":
        if (result := date_level(index)) is None:
            reading = read_numbers(index)
            if reading.is_time and (
                reading.dates is None or pd.Index(reading.dates.ticks).is_unique
            ):
                return cls._of_numbers(index, reading)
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
        order, messages = _time_order(dates.checked().ticks, dates.show)
        return cls(len(dates), dates if order is None else dates.take(order), order, messages)

    def beside(self, columns: Mapping[Hashable, pd.Index], cause: Cause) -> "TimeAxis":
        """This axis, with a warning if it has no dates and unused `columns` have unsorted ones."""
        if self.dates is not None or self.reading.is_calendar or self.messages or not columns:
            return self
        if self.order is not None:
            columns = {name: column[self.order] for name, column in columns.items()}
        return self._replace(messages=column_messages(columns, cause, self.offsets))

    def dated(self) -> "TimeAxis":
        """With the dates that the labels stand for, be those numbers or the ends of intervals.

        Whatever names a date or a span of time meets the axis through this.
        """
        dates = self.dates or dates_of(self.reading)
        return (
            self
            if dates is None
            else self._replace(dates=inside_intervals(dates, self.attrs), attrs={})
        )

    @property
    def has_calendar(self) -> bool:
        return self.reading.has_dates or (self.dates is not None and self.dates.local is not None)

    @property
    def edges(self) -> Ints:
        """Where each series starts, and where the last ends."""
        return np.array([0, self.size]) if self.offsets is None else self.offsets

    def positions(self) -> Ints:
        """Each value's number within its series."""
        edges = self.edges
        return np.arange(self.size) - np.repeat(edges[:-1], np.diff(edges))

    def times(self) -> Floats | None:
        """Where each value lies, in the `index_unit`; None for an axis that goes by position."""
        if self.reading.values is not None:
            return as_floats(self.reading.values)
        return None if self.dates is None else self.dates.seconds(self.offsets)

    def may_drift(self) -> bool:
        """A quick screen for spacing that drifts."""
        if self.dates is not None:
            probes: Array = self.dates.ticks[::RUN]
        elif self.reading.values is None or self.reading.unit == IndexUnit():
            return False
        else:
            probes = self.reading.values[::RUN]
        if self.offsets is None and len(probes) <= _FEW_PROBES:  # quicker than numpy
            spans = [abs(late - early) for early, late in itertools.pairwise(probes.tolist())]
            return bool(spans) and bool(max(spans) > MAY_DRIFT * min(spans))
        runs = np.abs(np.subtract(probes[1:], probes[:-1], dtype=np.float64))
        if self.offsets is not None:
            runs = runs[
                np.diff(self.offsets.searchsorted(np.arange(0, self.size, RUN), "right")) == 0
            ]
        return bool(may_drift(runs))

    def index_unit(self) -> IndexUnit:
        if self.dates is None or self.reading.values is not None:
            return self.reading.unit
        return time_unit("second", self.dates.days_in_a_year)

    def slope_unit(self, asked: IndexUnit | None) -> IndexUnit:
        """What a slope on this axis is per."""
        own = self.index_unit()
        if asked is None:
            if self.dates is None or self.reading.values is not None:
                return own
            asked = time_unit("year")
        if own.seconds is not None:
            in_years = asked.name in YEARS_IN
            return asked._replace(seconds=YEARS_IN[asked.name] * own.year) if in_years else asked
        if asked.name != "year":
            cause = Cause.UNKNOWN_UNIT
            raise ValueError(
                f"per={asked.name!r} needs an axis of dates or of time. {cause.remedy}"
            )
        return own

    def messages_for(self, operation: Operation) -> list[Message]:
        """What to warn of when this operation runs along this axis."""
        messages = [*self.messages, *(self.reading.timing_messages if operation.timed else ())]
        if operation.periods or any(getattr(one, "breaks", None) for one in operation.estimators):
            messages += guess_messages(self.attrs)
        return messages + self.date_messages(operation.timed) + self.unit_messages(operation)

    def date_messages(self, timed: bool) -> list[Message]:
        """For dates that look misread, if their times or the order that they give matter."""
        messages, local = [], self.dates and self.dates.local
        if (timed or self.order is not None) and isinstance(local, pd.DatetimeIndex):
            messages = misread_messages(local, self.edges, self.order)
        if timed and (self.dates or self.reading.is_time) and (times := self.times()) is not None:
            messages += stray_messages(times, self.edges, self.show)
        return messages

    def unit_messages(self, operation: Operation) -> list[Message]:
        if operation.per is None or self.size == 0 or self.index_unit().seconds is not None:
            return []
        return [Cause.UNKNOWN_UNIT.message(unit=self.slope_unit(operation.per).name)]

    def show(self, row: int) -> str:
        """The label of a value, by its number in the order of reading."""
        if self.labels is not None:
            return str(self.labels[row])
        if self.dates is not None:
            return self.dates.show(row).removesuffix(" 00:00:00")
        return f"position {row - self.edges[self.edges.searchsorted(row, 'right') - 1]}"

    def show_given(self, row: int) -> str:
        """As `show`, by the value's position in the input."""
        return self.show(row if self.order is None else int((self.order == row).argmax()))

    def as_given(self, rows: Ints) -> tuple[Ints | slice, Ints | slice]:
        """For results at sorted `rows`: their positions in the input, and how to put them so."""
        if self.order is None:
            step = int(rows[1] - rows[0]) if len(rows) > 1 else max(self.size, 1)
            even = len(rows) == self.size or np.array_equal(rows, np.arange(0, self.size, step))
            return slice(None, None, step) if even else rows, slice(None)
        index = self.order[rows]
        if (np.diff(index) < 0).all():
            return index[::-1], slice(None, None, -1)
        return np.sort(index), np.argsort(index)


def _time_order(keys: Array, show: Namer) -> tuple[Ints | None, tuple[Message, ...]]:
    """The positions from earliest to latest, unless they are in order; raises if unknown."""
    if np.count_nonzero(keys[1:] > keys[:-1]) >= len(keys) - 1:
        return None, ()
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    if len(repeats) == 0:
        return order, ()
    repeated = show(int(order[repeats[0]]))
    if (keys[1:] >= keys[:-1]).all():
        return None, (Cause.REPEATED_TIMES.message(date=repeated),)
    raise ValueError(
        f"Dates repeat ({repeated}) and are not sorted, so the order is unknown. "
        f"{Cause.REPEATED_TIMES.remedy} Otherwise drop or average the repeats."
    )


@dataclasses.dataclass(frozen=True, eq=False)
class Labels:
    """Turns positions in the order of reading into the axis' own labels."""

    axis: TimeAxis

    def __call__(self, positions: Floats) -> Array:
        """NaN gives NaN, NaT or None."""
        axis, known = self.axis, np.isfinite(positions)
        rows = np.asarray(positions)[known].astype(np.int64)
        if axis.given is not None:
            index = axis.given[rows if axis.order is None else axis.order[rows]]
        elif axis.labels is not None:
            index = axis.labels[rows]
        elif axis.dates is not None:
            dates = axis.dates.take(rows)
            index = (
                pd.to_timedelta(dates.ticks * dates.tick) if dates.local is None else dates.local
            )
        else:
            index = pd.Index(rows - axis.edges[axis.edges.searchsorted(rows, "right") - 1])
        labels = index.to_numpy(np.float64) if index.dtype.kind in "iuf" else index.to_numpy()
        out = np.full(positions.shape, None).astype(labels.dtype)
        out[known] = labels
        return out
