"""Group keys on their way between partitions, whose categories may differ."""

import numpy as np
import pandas as pd
from dask.dataframe.utils import UNKNOWN_CATEGORIES

from hurst_accessor.numerics.types import Ints


def destinations(keys: pd.DataFrame, count: int) -> Ints:
    """The partition for each row: the same for equal keys, wherever they come from."""
    mixed = np.zeros(len(keys), np.uint64)
    for _, key in keys.items():
        codes, distinct = pd.factorize(key)
        if distinct.dtype.kind in "biuf":  # a gap turns one partition's integers into floats
            distinct = pd.Index(distinct.to_numpy(np.float64) + 0.0)
        hashes = pd.util.hash_pandas_object(distinct, index=False, categorize=False).to_numpy()
        mixed = mixed * np.uint64(1_000_003) + np.append(hashes, np.uint64(0))[codes]
    return (mixed % np.uint64(count)).astype(np.int64)


def plain(column: pd.Series) -> pd.Series:
    """The values of unordered categories, which travel without the list of them all."""
    if not isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.ordered:
        return column
    categories = column.dtype.categories.array
    return pd.Series(categories.take(column.cat.codes.to_numpy(), allow_fill=True))


def restored(column: pd.Series, dtype: object) -> pd.Series:
    """The reverse of `plain`."""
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
