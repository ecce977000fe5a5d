"""Group keys on their way between partitions, whose categories may differ."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.dataframe.utils import UNKNOWN_CATEGORIES
from pandas.api.extensions import ExtensionArray

from hurst_accessor.containers.pandas.keys import Bins, Level, lookup
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.numerics.types import Array, Ints

from .expressions import LazyFrame, meta_of
from .partitions import joined


def as_series(frame: LazyFrame, key: object) -> dd.Series:
    """A key that is not a name."""
    if isinstance(key, dd.Series):
        return key
    if not isinstance(key, Level | Bins):
        raise TypeError("On dask, by must hold names, pd.Grouper objects or dask Series.")
    if isinstance(key, Bins) and not key.anchored:
        raise ValueError(
            "The bins of this pd.Grouper depend on the first date, which no partition knows. On "
            "dask, use a freq that divides a day, one calendar unit such as 'W' or 'MS', or hours "
            "with origin='epoch'."
        )
    work = functools.partial(_looked_up, key)
    series: dd.Series = frame.map_partitions(work, meta=work(meta_of(frame)))  # type: ignore[no-untyped-call]
    return series


def _looked_up(key: Level | Bins, part: Frame) -> pd.Series:
    return lookup(part, key).set_axis(part.index)


class EncodedColumn(NamedTuple):
    """A column of labels, which mostly repeat, in a few bytes a row."""

    codes: Array
    distinct: ExtensionArray

    @classmethod
    def of(cls, column: pd.Series) -> "EncodedColumn":
        codes, distinct = column.array.factorize(use_na_sentinel=False)
        if isinstance(distinct, pd.Categorical) and not distinct.ordered:
            distinct = distinct.categories.array.take(distinct.codes, allow_fill=True)
        return cls(_narrow(codes, len(distinct)), distinct)

    def take(self, rows: Ints) -> "EncodedColumn":
        if 8 * len(self.distinct) < len(rows):  # too few to be worth pruning
            return EncodedColumn(self.codes[rows], self.distinct)
        codes, used = pd.factorize(self.codes[rows])
        return EncodedColumn(_narrow(codes, len(used)), self.distinct.take(used))

    @classmethod
    def joined(cls, parts: Sequence["EncodedColumn"]) -> "EncodedColumn":
        """The parts one after another. A label may then be among `distinct` several times."""
        sizes = np.cumsum([0, *(len(part.distinct) for part in parts)], dtype=np.int64)
        codes = np.concatenate([p.codes + size for p, size in zip(parts, sizes, strict=False)])
        return cls(codes, pd.Series(joined([pd.Series(part.distinct) for part in parts])).array)

    def values(self, order: Ints | slice = slice(None)) -> pd.Series:
        """Unordered categories come back as their values."""
        return pd.Series(self.distinct.take(self.codes[order]), copy=False)


def numbered(keys: list[EncodedColumn], dropna: bool) -> tuple[Ints, int]:
    """A number for each row's group, in no particular order, and how many there may be."""
    numbers, count = np.zeros(len(keys[0].codes), np.int64), 1
    for key in keys:
        codes, distinct = key.distinct.factorize(use_na_sentinel=dropna)
        key_codes = codes.astype(np.int64)[key.codes]
        if count == 1 and not numbers.any():
            numbers, count = key_codes, len(distinct)
            continue
        kept = (numbers >= 0) & (key_codes >= 0)
        numbers[kept], used = pd.factorize(numbers[kept] * len(distinct) + key_codes[kept])
        numbers[~kept], count = -1, len(used)
    return numbers, count


def _narrow(codes: Array, count: int) -> Array:
    return codes.astype(np.min_scalar_type(count))


def destinations(keys: list[EncodedColumn], count: int) -> Ints:
    """The partition for each row: the same for equal keys, wherever they come from."""
    index = np.zeros(len(keys[0].codes), np.int64)
    for number, (codes, values) in enumerate(keys):
        distinct = pd.Series(values)
        if distinct.dtype.kind in "biuf":  # a gap turns one partition's integers into floats
            distinct = pd.Series(distinct.to_numpy(np.float64, na_value=np.nan) + 0.0)
        hashes = pd.util.hash_pandas_object(distinct, index=False, categorize=False).to_numpy()
        mixed = hashes * distinct.notna().to_numpy() * np.uint64(2 * number + 1) >> np.uint64(16)
        index += (mixed % np.uint64(count)).astype(np.int64)[codes]
    return index if len(keys) == 1 else index % count


def restored(column: pd.Series, dtype: object) -> pd.Series:
    """Make categories of their values again."""
    if not isinstance(dtype, pd.CategoricalDtype):
        return column
    if _is_unknown(dtype):
        return column.astype(dtype if column.empty else "category")
    return pd.Series(pd.Categorical(column, dtype=dtype))


def shared_type(declared: object, result: list[object]) -> object:
    """The type of a key. Categories that differ between partitions are merged and sorted."""
    categorical = [t for t in result if isinstance(t, pd.CategoricalDtype)]
    known = [t for t in categorical if len(t.categories) and not _is_unknown(t)]
    if not known or not (isinstance(declared, pd.CategoricalDtype) and _is_unknown(declared)):
        return declared
    first, *others = (t.categories for t in known)
    if all(first.equals(other) for other in others):
        return known[0]
    return pd.CategoricalDtype(first.append(others).unique().sort_values())


def _is_unknown(dtype: pd.CategoricalDtype) -> bool:
    return UNKNOWN_CATEGORIES in dtype.categories
