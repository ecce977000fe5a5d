"""Group keys on their way between partitions, whose categories may differ."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from dask.dataframe.utils import UNKNOWN_CATEGORIES
from pandas.api.extensions import ExtensionArray

from hurst_accessor.containers.dask.partitions import joined
from hurst_accessor.numerics.types import Array, Ints


class Packed(NamedTuple):
    """A column of labels, which mostly repeat, in a few bytes a row."""

    codes: Array
    distinct: ExtensionArray

    @classmethod
    def of(cls, column: pd.Series) -> "Packed":
        codes, distinct = column.array.factorize(use_na_sentinel=False)
        if isinstance(distinct, pd.Categorical) and not distinct.ordered:
            distinct = distinct.categories.array.take(distinct.codes, allow_fill=True)
        return cls(codes, distinct)

    def take(self, rows: Ints) -> "Packed":
        codes, used = pd.factorize(self.codes[rows])
        return Packed(codes.astype(np.min_scalar_type(len(used))), self.distinct.take(used))


def unpacked(parts: list[Packed]) -> pd.Series:
    """The parts one after another. Unordered categories come back as their values."""
    sizes = np.cumsum([0, *(len(part.distinct) for part in parts)])
    codes = np.concatenate([part.codes + size for part, size in zip(parts, sizes, strict=False)])
    return pd.Series(joined([pd.Series(part.distinct) for part in parts]).array.take(codes))


def destinations(keys: list[Packed], count: int) -> Ints:
    """The partition for each row: the same for equal keys, wherever they come from."""
    mixed = np.zeros(len(keys[0].codes), np.uint64)
    for codes, values in keys:
        distinct = pd.Series(values)
        if distinct.dtype.kind in "biuf":  # a gap turns one partition's integers into floats
            distinct = pd.Series(distinct.to_numpy(np.float64, na_value=np.nan) + 0.0)
        hashes = pd.util.hash_pandas_object(distinct, index=False, categorize=False)
        mixed = (
            mixed * np.uint64(1_000_003) + (hashes.to_numpy() * distinct.notna().to_numpy())[codes]
        )
    return (mixed % np.uint64(count)).astype(np.int64)


def restored(column: pd.Series, dtype: object) -> pd.Series:
    """Make categories of their values again."""
    if not isinstance(dtype, pd.CategoricalDtype):
        return column
    if _is_unknown(dtype):
        return column.astype(dtype if column.empty else "category")
    return pd.Series(pd.Categorical(column, dtype=dtype))


def shared_type(declared: object, found: list[object]) -> object:
    """The type of a key. Categories that differ between partitions are merged and sorted."""
    known = [
        dtype
        for dtype in found
        if isinstance(dtype, pd.CategoricalDtype)
        and len(dtype.categories)
        and not _is_unknown(dtype)
    ]
    if not known or not (isinstance(declared, pd.CategoricalDtype) and _is_unknown(declared)):
        return declared
    first, *others = (dtype.categories for dtype in known)
    if all(first.equals(other) for other in others):
        return known[0]
    return pd.CategoricalDtype(first.append(others).unique().sort_values())


def _is_unknown(dtype: pd.CategoricalDtype) -> bool:
    return UNKNOWN_CATEGORIES in dtype.categories
