"""Find the groups of a long table and the order of their rows."""

import contextlib
import dataclasses
import functools
from collections.abc import Hashable
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.base import AxisSpec
from hurst_accessor.containers.numeric import labels_in, numeric_columns, read_column
from hurst_accessor.messages import Cause
from hurst_accessor.numerics.batch import sort_by_code
from hurst_accessor.numerics.types import Array, Ints
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.numbered import read_numbers
from hurst_accessor.timeline.panels import panel_axis
from hurst_accessor.timeline.parse_dates import as_dates, is_text

from .keys import Bins, Key, Level, column_names, from_grouper, is_name, lookup
from .labels import Frame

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
    def of(
        cls, sample: Frame, by: Key | list[Key], level: object, time: Hashable, *flags: bool
    ) -> "Grouping":
        """From the arguments of `groupby`, checked against the labels of `sample`."""
        if by is not None and level is not None:
            raise TypeError("Give either by or level, not both. by takes the names of levels too.")
        if level is None and by is None:
            raise TypeError("Say what to group by: a column with by, or an index level with level.")
        if level is not None:
            levels = level if isinstance(level, list | tuple) else [level]
            keys: tuple[Key, ...] = tuple(Level.of(sample.index, one) for one in levels)
        else:
            given = by if isinstance(by, list) else [by]
            keys = tuple(from_grouper(sample, key) for key in given)
        if not keys:
            raise ValueError(
                f"{'by' if level is None else 'level'} is empty. Name at least one key."
            )
        if not is_name(time):
            raise TypeError("time must be the name of a column or an index level.")
        known = [*column_names(sample), *(n for n in sample.index.names if n is not None)]
        sources = [key.source if isinstance(key, Bins) else key for key in keys]
        for name in (*filter(is_name, sources), *([] if time is None else [time])):
            if name not in known:
                raise KeyError(
                    f"{checks.shown(name)} is neither a column nor an index level."
                    f"{checks.suggestion(name, known)} "
                    f"There are: {checks.list_first(list(map(repr, known)), limit=20)}."
                )
        binned = [key.source for key in keys if isinstance(key, Bins) and is_name(key.source)]
        time = binned[0] if time is None and binned else time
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

    def values(self, data: Frame, spec: AxisSpec) -> Frame:
        """The numeric value column or columns."""
        if spec.along not in (None, 0, "index"):
            raise ValueError(
                f"Groups run down the rows, not along axis or dim {checks.shown(spec.along)}."
            )
        if isinstance(spec.covariates, xr.Dataset):
            raise TypeError("The covariates of each group must be columns of the table. Name them.")
        self.selecting(data, list(spec.covariates or ()))  # they must be there
        if self.selection is not None:
            data = data[cast(str, self.selection)]
        elif isinstance(data, pd.DataFrame):
            labels = (*self.key_names, self.time, *(spec.covariates or ()))
            data = data.loc[:, np.array([name not in labels for name in data.columns], bool)]
        if isinstance(data, pd.Series):
            read_column(data.iloc[:0])
            return data
        if data.shape[1] == 0:
            raise ValueError("There are no value columns besides the keys and the time.")
        return numeric_columns(data, spec.numeric_only)

    def panel(self, data: Frame) -> Panel:
        first, *others = self.keys
        if isinstance(first, Bins) and not others:
            # Alone, a Grouper keeps its empty bins.
            codes, labels = first.assign(lookup(data, first.source))
            order: Ints | None
            order, offsets = sort_by_code(codes, len(labels))
        else:
            labels, order, offsets = self.groups([lookup(data, key) for key in self.keys])
        name, times = functools.partial(describe_group, labels), self.times(data)
        axis = panel_axis(times, order, offsets, name)
        if times is None and (years := self._calendar(data)) is not None:
            with contextlib.suppress(ValueError):  # where they repeat, they cannot order the rows
                return Panel(
                    labels,
                    panel_axis(years, order, offsets, name, refuse_repeats=True, guessing=True),
                )
        if times is None:
            axis = axis.beside(self._unused(data), Cause.UNUSED_DATES_IN_GROUPS)
        return Panel(labels, axis)

    def _calendar(self, data: Frame) -> pd.Index | None:
        """The index, less the keys, if it holds years or other dates that are numbers."""
        if not (free := self._free_levels(data)):
            return None
        index = free[0] if len(free) == 1 else pd.MultiIndex.from_arrays(free)
        return index if read_numbers(index).is_calendar else None

    def _unused(self, data: Frame) -> dict[Hashable, pd.Index]:
        """The columns and levels that may hold dates, though they do not order the groups."""
        result = labels_in(data) if isinstance(data, pd.DataFrame) else {}
        levels = [level for level in self._free_levels(data) if is_text(level)]
        result |= {level.name or "the index": level for level in levels}
        return {name: labels for name, labels in result.items() if name not in self.key_names}

    def _free_levels(self, data: Frame) -> list[pd.Index]:
        names = [key for key in self.keys if is_name(key)]
        numbers = [key.number for key in self.keys if isinstance(key, Level)]
        return [
            data.index.get_level_values(level)
            for level, name in enumerate(data.index.names)
            if (name is None or name not in names) and level not in numbers
        ]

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
            column = lookup(data, self.time)
            times: pd.Index = pd.Index(column, dtype=column.dtype, copy=False)
            return times
        dated = [level for level in self._free_levels(data) if as_dates(level) is not None]
        dated = [level for level in dated if not is_text(level)] or dated
        if len(dated) > 1:
            raise ValueError("Several index levels hold dates. Say which to use with time=.")
        return dated[0] if dated else None


def describe_group(labels: pd.Index, group: int) -> str:
    return repr(labels[group : group + 1].tolist()[0])


def _places(subset: pd.Index, every: pd.Index) -> Array:
    """As `every.get_indexer(subset)`, which cannot match missing keys in a MultiIndex."""
    levels = list(range(every.nlevels))
    left, right = (
        pd.DataFrame({level: index.get_level_values(level) for level in levels})
        for index in (subset, every)
    )
    return left.merge(right.reset_index(), on=levels, how="left")["index"].to_numpy()


def _run_heads(keys: list[pd.Series]) -> Ints | None:
    """Where each run of equal keys starts; None if runs are short, or keys cannot be compared."""

    def changes(rows: slice) -> Array:
        result = np.zeros(len(keys[0].array[rows]) - 1, bool)
        for key in keys:
            values = key.array[rows]
            values = values.codes if isinstance(values, pd.Categorical) else values
            differs = values[1:] != values[:-1]
            plain = isinstance(differs, np.ndarray)
            result |= differs if plain else differs.to_numpy(bool, na_value=True)
        return result

    try:
        if len(keys[0]) < _SAMPLE or changes(slice(_SAMPLE)).mean() > 0.1:
            return None
        return np.concatenate([[0], np.flatnonzero(changes(slice(None))) + 1])
    except TypeError:  # pd.NA among objects
        return None
