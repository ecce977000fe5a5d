"""Find the groups of a long table and the order of their rows."""

import dataclasses
import functools
from collections.abc import Hashable, Sized
from typing import NamedTuple, TypeAlias, TypeGuard, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.base import Where
from hurst_accessor.containers.numeric import numeric_columns, read_column
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.engine.groups import sort_by_code
from hurst_accessor.numerics.types import Array, Ints
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.panels import panel_axis
from hurst_accessor.timeline.spellings import as_dates

#: The name of a column or an index level, or an array with an entry for each row.
Key: TypeAlias = Hashable | Sized

_SAMPLE = 2048


class Panel(NamedTuple):
    labels: pd.Index
    #: The rows of each group in time order, one group after another.
    axis: TimeAxis


@dataclasses.dataclass(frozen=True)
class Grouping:
    keys: tuple[Key, ...]
    time: Hashable
    sort: bool = True
    observed: bool = True
    dropna: bool = True
    #: The value column, or a list of them; by default all but the keys and the time.
    selection: Hashable | list[Hashable] = None

    @classmethod
    def of(cls, sample: Frame, by: Key | list[Key], time: Hashable, *flags: bool) -> "Grouping":
        """From the arguments of `groupby`, checked against the labels of `sample`."""
        keys = tuple(by) if isinstance(by, list) else (by,)
        if not keys:
            raise ValueError("by is empty. Name at least one key.")
        if not is_name(time):
            raise TypeError("time must be the name of a column or an index level.")
        known = [*column_names(sample), *(n for n in sample.index.names if n is not None)]
        for name in (*filter(is_name, keys), *([] if time is None else [time])):
            if name not in known:
                raise KeyError(
                    f"{name!r} is neither a column nor an index level."
                    f"{checks.suggestion(name, known)} "
                    f"There are: {checks.a_few(list(map(repr, known)), most=20)}."
                )
        return cls(keys, time, *map(checks.flag, ("sort", "observed", "dropna"), flags))

    def selecting(self, sample: Frame, selection: Key) -> "Grouping":
        chosen = selection if is_name(selection) else list(selection)  # type: ignore[call-overload]
        known = column_names(sample)
        for name in chosen if isinstance(chosen, list) else [chosen]:
            if name not in known:
                raise KeyError(f"There is no column {name!r}.{checks.suggestion(name, known)}")
        return dataclasses.replace(self, selection=chosen)

    @property
    def key_names(self) -> list[Hashable]:
        return [key if is_name(key) else getattr(key, "name", None) for key in self.keys]

    def values(self, data: Frame, where: Where) -> Frame:
        """The numeric value column or columns."""
        if where.along not in (None, 0, "index"):
            raise ValueError(f"Groups run down the rows, not along {where.along!r}.")
        if self.selection is not None:
            data = data[cast(str, self.selection)]
        elif isinstance(data, pd.DataFrame):
            labels = (*self.key_names, self.time)
            data = data.loc[:, np.array([name not in labels for name in data.columns], bool)]
        if isinstance(data, pd.Series):
            read_column(data.iloc[:0])
            return data
        if data.shape[1] == 0:
            raise ValueError("There are no value columns besides the keys and the time.")
        return numeric_columns(data, where.numeric_only)

    def panel(self, data: Frame) -> Panel:
        labels, order, offsets = self.groups([lookup(data, key) for key in self.keys])
        name = functools.partial(describe_group, labels)
        return Panel(labels, panel_axis(self.times(data), order, offsets, name))

    def groups(self, keys: list[pd.Series]) -> tuple[pd.Index, Ints | None, Ints]:
        """The labels, the rows of each group in turn, and where each group starts among them."""
        # Sorted tables have long runs of one key, and then only a row from each run is hashed.
        size, heads = len(keys[0]), _run_heads(keys)
        if heads is not None:
            keys = [key.iloc[heads] for key in keys]
        grouped = keys[0].groupby(keys, sort=self.sort, observed=True, dropna=self.dropna)
        labels = grouped.size().index
        codes = grouped.ngroup().fillna(-1).to_numpy(np.int64)
        if not self.observed:
            every = keys[0].groupby(keys, sort=self.sort, observed=False, dropna=self.dropna)
            seen, labels = labels, every.size().index
            codes = np.append(_places(seen, labels), -1)[codes]
        if heads is not None:
            if np.array_equal(codes, np.arange(len(labels))):
                return labels, None, np.append(heads, size)
            codes = np.repeat(codes, np.diff(heads, append=size))
        return labels, *sort_by_code(np.array(codes), len(labels))

    def times(self, data: Frame) -> pd.Index | None:
        if self.time is not None:
            times: pd.Index = pd.Index(lookup(data, self.time), copy=False)
            return times
        names = [key for key in self.keys if is_name(key)]
        levels = [
            data.index.get_level_values(level)
            for level, name in enumerate(data.index.names)
            if name is None or name not in names
        ]
        dated = [level for level in levels if as_dates(level) is not None]
        if len(dated) > 1:
            raise ValueError("Several index levels hold dates. Say which to use with time=.")
        return dated[0] if dated else None


def describe_group(labels: pd.Index, group: int) -> str:
    return repr(labels[group : group + 1].tolist()[0])


def column_names(data: Frame) -> list[Hashable]:
    return list(data.columns) if isinstance(data, pd.DataFrame) else []


def is_name(key: object) -> TypeGuard[Hashable]:
    return pd.api.types.is_scalar(key) or isinstance(key, tuple)


def lookup(data: Frame, key: Key) -> pd.Series:
    """A key or the time as a column, indexed by position."""
    if not is_name(key):
        if isinstance(key, pd.Series) and not key.index.equals(data.index):
            key = key.reindex(data.index)
        if not pd.api.types.is_list_like(key) or len(cast(Sized, key)) != len(data):
            raise ValueError("A key must be a name, or an array with one entry for each row.")
        values = key
    elif key in column_names(data):
        values = data[cast(str, key)]
        if values.ndim > 1:
            raise ValueError(f"Several columns are called {key!r}. Rename or drop one.")
    else:
        values = data.index.get_level_values(cast(str, key))
    column = values if isinstance(values, pd.Series) else pd.Series(values, copy=False)
    return pd.Series(column.array, dtype=column.dtype, name=column.name, copy=False)


def _places(some: pd.Index, every: pd.Index) -> Array:
    """As `every.get_indexer(some)`, which cannot match missing keys in a MultiIndex."""
    levels = list(range(every.nlevels))
    left, right = (
        pd.DataFrame({level: index.get_level_values(level) for level in levels})
        for index in (some, every)
    )
    return left.merge(right.reset_index(), on=levels, how="left")["index"].to_numpy()


def _run_heads(keys: list[pd.Series]) -> Ints | None:
    """Where each run of equal keys starts; None if runs are short, or keys cannot be compared."""

    def changes(rows: slice) -> Array:
        found = np.zeros(len(keys[0].array[rows]) - 1, bool)
        for key in keys:
            values = key.array[rows]
            values = values.codes if isinstance(values, pd.Categorical) else values
            differs = values[1:] != values[:-1]
            found |= (
                differs
                if isinstance(differs, np.ndarray)
                else differs.to_numpy(bool, na_value=True)
            )
        return found

    try:
        if len(keys[0]) < _SAMPLE or changes(slice(_SAMPLE)).mean() > 0.1:
            return None
        return np.concatenate([[0], np.flatnonzero(changes(slice(None))) + 1])
    except TypeError:  # pd.NA among objects
        return None
