"""Find the groups of a long table and the order of their rows."""

import dataclasses
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.accessors.time_axis import as_dates, clock_of
from hurst_accessor.engine import groups
from hurst_accessor.numerics.types import Array, Ints

_SAMPLE = 2048


class Panel(NamedTuple):
    """Group g is rows `order[offsets[g]:offsets[g + 1]]`; `order` is None if no row moves."""

    labels: "pd.Index[Any]"
    order: Ints | None
    offsets: Ints
    #: The dates in that order, if time is date-like.
    dates: Any
    notes: list[str]

    def arranged(self, values: Array) -> Array:
        return values if self.order is None else values[self.order]

    def describe(self, group: int) -> str:
        return repr(self.labels[group : group + 1].tolist()[0])


@dataclasses.dataclass(frozen=True)
class Grouping:
    keys: tuple[Any, ...]
    time: Hashable
    sort: bool = True
    observed: bool = True
    dropna: bool = True

    @classmethod
    def of(cls, data: Any, by: Any, time: Hashable, *flags: bool) -> "Grouping":
        keys = tuple(by) if isinstance(by, list) else (by,)
        if not keys:
            raise ValueError("by is empty. Name at least one key.")
        if not is_name(time):
            raise TypeError("time must be the name of a column or an index level.")
        sample = getattr(data, "_meta", data)
        known = [*getattr(sample, "columns", ()), *(n for n in sample.index.names if n is not None)]
        for name in (*filter(is_name, keys), *([] if time is None else [time])):
            if name not in known:
                raise KeyError(
                    f"{name!r} is neither a column nor an index level."
                    f"{checks.suggestion(name, known)} "
                    f"There are: {checks.a_few(list(map(repr, known)), most=20)}."
                )
        return cls(keys, time, *map(checks.flag, ("sort", "observed", "dropna"), flags))

    def value_columns(self, frame: pd.DataFrame) -> Array:
        """Which columns are neither keys nor the time."""
        names = [key if is_name(key) else getattr(key, "name", None) for key in self.keys]
        return np.array([label not in (*names, self.time) for label in frame.columns], bool)

    def panel(self, data: Any, refuse_repeats: bool = False) -> Panel:
        labels, order, offsets = self.groups([_lookup(data, key) for key in self.keys])
        panel = Panel(labels, order, offsets, None, [])
        times = self._times(data)
        if times is None:
            return panel
        times = times if order is None else times[order]
        dates = _dates_of(times)
        ticks = _ranks(times) if dates is None else clock_of(dates).ticks
        back, still = groups.disorder(ticks, offsets)
        if back.any():
            moves = groups.time_order(ticks, offsets, np.flatnonzero(back))
            order, ticks = moves if order is None else order[moves], ticks[moves]
            times = times[moves] if dates is None else (dates := dates[moves])
            still = groups.disorder(ticks, offsets)[1]
        panel = panel._replace(order=order, dates=dates)
        if len(ambiguous := np.flatnonzero(still if refuse_repeats else still * back)):
            raise ValueError(
                f"{_repeats(panel, times, ambiguous)}, so the order of those rows is unknown. "
                "Add the missing key to groupby, or drop or average the repeats."
            )
        if still.any():
            panel.notes.append(
                f"{_repeats(panel, times, np.flatnonzero(still))}; those rows are read in the "
                "order given. Add the missing key to groupby, or drop or average the repeats."
            )
        return panel

    def groups(self, keys: list[Any]) -> tuple["pd.Index[Any]", Ints | None, Ints]:
        """The labels, order and offsets of a Panel, from key columns indexed by position."""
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
        return labels, *groups.sort_by_code(np.array(codes), len(labels))

    def _times(self, data: Any) -> Any:
        if self.time is not None:
            return pd.Index(_lookup(data, self.time), copy=False)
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


def is_name(key: Any) -> bool:
    return pd.api.types.is_scalar(key) or isinstance(key, tuple)


def _lookup(data: Any, key: Any) -> "pd.Series[Any]":
    """A key or the time as a column, indexed by position."""
    if not is_name(key):
        if isinstance(key, pd.Series) and not key.index.equals(data.index):
            key = key.reindex(data.index)
        if not pd.api.types.is_list_like(key) or len(key) != len(data):
            raise ValueError("A key must be a name, or an array with one entry for each row.")
        values = key
    elif key in getattr(data, "columns", ()):
        values = data[key]
        if values.ndim > 1:
            raise ValueError(f"Several columns are called {key!r}. Rename or drop one.")
    else:
        values = data.index.get_level_values(key)
    column = values if isinstance(values, pd.Series) else pd.Series(values, copy=False)
    return pd.Series(column.array, dtype=column.dtype, name=column.name, copy=False)


def _places(some: "pd.Index[Any]", every: "pd.Index[Any]") -> Array:
    """As `every.get_indexer(some)`, which cannot match missing keys in a MultiIndex."""
    levels = list(range(every.nlevels))
    left, right = (
        pd.DataFrame({level: index.get_level_values(level) for level in levels})
        for index in (some, every)
    )
    return left.merge(right.reset_index(), on=levels, how="left")["index"].to_numpy()


def _run_heads(keys: list[Any]) -> Ints | None:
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


def _dates_of(times: Any) -> Any:
    dates = as_dates(times)
    plain = times.categories if isinstance(times, pd.CategoricalIndex) else times
    if dates is not None or len(times) == 0 or plain.inferred_type != "string":
        return dates
    if isinstance(times, pd.CategoricalIndex) and times.ordered:
        return None
    # Text sorts by its letters, and only ISO 8601 cannot be misread.
    codes, texts = pd.factorize(times)
    try:
        parsed = pd.to_datetime(np.asarray(texts), format="ISO8601", utc=True).tz_localize(None)
    except ValueError:
        raise TypeError(
            f"time={times.name!r} holds text such as {texts[0]!r}, which has no certain order. "
            "Convert it with pd.to_datetime or pd.to_numeric."
        ) from None
    return parsed.take(codes, fill_value=np.nan)


def _ranks(times: Any) -> Ints:
    if times.hasnans:
        raise ValueError(f"time={times.name!r} has missing values. Drop those rows.")
    if times.dtype == np.int64:
        return np.asarray(times)
    return np.asarray(pd.factorize(times, sort=True)[0], np.int64)


def _repeats(panel: Panel, times: Any, affected: Ints) -> str:
    examples = []
    for group in affected[:3].tolist():
        own = times[panel.offsets[group] : panel.offsets[group + 1]]
        examples.append(f"{panel.describe(group)} at {own[own.duplicated()][0]}")
    return f"Times repeat inside groups ({checks.a_few(examples, len(affected))})"
