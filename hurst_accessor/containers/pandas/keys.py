"""The ways to name a group's key, and the column that each stands for."""

import copy
import dataclasses
from collections.abc import Hashable, Sized
from typing import TypeAlias, TypeGuard, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.numerics.types import Ints
from hurst_accessor.timeline.dates import DAY
from hurst_accessor.timeline.parse_dates import as_dates

from .labels import Frame

#: The name of a column or an index level, a Level, Bins, or an array with an entry for each row.
Key: TypeAlias = Hashable | Sized


@dataclasses.dataclass(frozen=True)
class Level:
    number: int
    name: Hashable

    @classmethod
    def of(cls, index: pd.Index, level: object) -> "Level":
        names, count = list(index.names), index.nlevels
        checks.label("level", level)
        number = (
            names.index(level) if level in names and level is not None else checks.as_whole(level)
        )
        if number is None or not -count <= number < count:
            raise ValueError(
                f"level={checks.shown(level)} is not a level of the index. Use a number below "
                f"{count}, or one of the names {names}."
            )
        return cls(number % count, names[number])


@dataclasses.dataclass(frozen=True, eq=False)
class Bins:
    """Stretches of time, as a `pd.Grouper` with a frequency cuts them."""

    source: Hashable | Level
    grouper: pd.Grouper

    @property
    def name(self) -> Hashable:
        return self.source.name if isinstance(self.source, Level) else self.source

    def assign(self, times: pd.Series) -> tuple[Ints, pd.Index]:
        """Each row's bin (-1 without a date), and all the bins from the first to the last."""
        index: pd.Index = pd.Index(times, name=self.name)
        if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex | pd.PeriodIndex):
            dates = as_dates(index)
            if len(index) and (dates is None or not isinstance(dates.local, pd.DatetimeIndex)):
                raise TypeError(
                    f"A pd.Grouper with a freq needs dates, not {index.dtype} labels. Name the "
                    "column with key=, and convert it with pd.to_datetime."
                )
            local = index if dates is None or dates.local is None else dates.local
            index = pd.DatetimeIndex(local, name=self.name).where(index.notna())
        rows = np.flatnonzero(index.notna())
        rows = rows[index[rows].argsort(kind="stable")]
        sizes = pd.Series(rows, index[rows]).groupby(self.grouper).size()
        codes = np.full(len(index), -1)
        codes[rows] = np.repeat(np.arange(len(sizes)), sizes.to_numpy(np.int64))
        return codes, sizes.index

    def labels(self, times: pd.Series) -> pd.Series:
        codes, bins = self.assign(times)
        return pd.Series(bins.array.take(codes, allow_fill=True), times.index, name=self.name)

    @property
    def anchored(self) -> bool:
        """Whether a row's bin is the same whichever other rows there are."""
        freq, origin = vars(self.grouper)["freq"], getattr(self.grouper, "origin", "start_day")
        try:
            nanoseconds = freq.nanos
        except ValueError:
            return bool(freq.n == 1)
        if origin in ("start", "end"):
            return False
        fixed = origin not in ("start_day", "end_day") and isinstance(freq, pd.offsets.Tick)
        return bool(fixed or DAY % nanoseconds == 0)


def from_grouper(sample: Frame, key: Key) -> Key:
    """A `pd.Grouper` in our own terms. Any other key is left as it is."""
    if not isinstance(key, pd.Grouper):
        return key
    source, level = (getattr(key, name) for name in ("key", "level"))
    if source is None:
        source = Level.of(sample.index, 0 if level is None else level)
    if getattr(key, "freq", None) is None:
        return cast(Key, source)
    plain = copy.copy(key)
    vars(plain).update(key=None, level=None)
    return Bins(source, plain)


def column_names(data: Frame) -> list[Hashable]:
    return list(data.columns) if isinstance(data, pd.DataFrame) else []


def is_name(key: object) -> TypeGuard[Hashable]:
    return pd.api.types.is_scalar(key) or isinstance(key, tuple)


def lookup(data: Frame, key: Key) -> pd.Series:
    """A key or the time as a column, indexed by position."""
    if isinstance(key, Bins):
        return key.labels(lookup(data, key.source))
    if isinstance(key, Level):
        key = data.index.get_level_values(key.number)
    if not is_name(key):
        if isinstance(key, range):
            key = key[: len(data) + 1]  # len() overflows on a vast one
        if isinstance(key, pd.Series) and not key.index.equals(data.index):
            key = key.reindex(data.index)
        listed = pd.api.types.is_list_like(key)
        if not listed or not isinstance(key, Sized) or len(key) != len(data):
            raise ValueError("by must hold names, or arrays with one entry for each row.")
        values = key
    elif key in column_names(data):
        values = data[cast(str, key)]
        if values.ndim > 1:
            raise ValueError(f"Several columns are called {key!r}. Rename or drop one.")
    else:
        values = data.index.get_level_values(cast(str, key))
    column = values if isinstance(values, pd.Series) else pd.Series(values, copy=False)
    return pd.Series(column.array, dtype=column.dtype, name=column.name, copy=False)
