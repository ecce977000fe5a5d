"""Decide what is numeric, and read it without the silent conversions of numpy and pandas."""

import decimal
import numbers
import sys
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias, Union, cast

import numpy as np
import pandas as pd
from pandas.api.types import is_object_dtype

from hurst_accessor import checks
from hurst_accessor.engine.sources import precision_of
from hurst_accessor.numerics.types import Array, Floats

if TYPE_CHECKING:
    import dask.array
    from typing_extensions import TypeIs

#: An array in memory, or a lazy one.
Values: TypeAlias = Union[Array, "dask.array.Array"]

NUMERIC_KINDS = "biuf"
_NUMBERS = (numbers.Real, decimal.Decimal, np.bool_)
_MISSING = {type(None), type(pd.NA), type(np.ma.masked)}


def holds_numbers(values: Array | pd.Series) -> bool:
    """Whether an array or a column has only real numbers and missing values."""
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return False
    if dtype.kind in NUMERIC_KINDS or (
        isinstance(dtype, pd.ArrowDtype) and dtype.type is decimal.Decimal
    ):
        return True
    if not is_object_dtype(dtype):
        return False
    result: set[type] = set(map(type, np.asarray(values).flat)) - _MISSING
    return all(issubclass(kind, _NUMBERS) for kind in result) and np.timedelta64 not in result


def is_lazy(values: object) -> "TypeIs[dask.array.Array]":
    return hasattr(values, "__dask_graph__")


def computed(lazy: Any) -> Any:
    """Read a little lazy data now. Only a cluster can read what is persisted on it."""
    distributed = sys.modules.get("distributed")
    futures = distributed.futures_of(lazy) if distributed else []
    return lazy.compute(scheduler=futures[0].client if futures else "synchronous")


def without_units(x: object) -> object:
    """The magnitude of a pint quantity, which would otherwise pass for a dask array."""
    return x.magnitude if hasattr(x, "magnitude") and hasattr(x, "units") else x


def numeric_array(x: object, name: str) -> Values:
    """`x` as a numpy or dask array of a real type. Masks are kept, or become NaN."""
    x = without_units(x)
    if is_lazy(x):
        if np.isnan(x.shape).any():
            raise ValueError(
                f"{name} has chunks of unknown size. Call compute_chunk_sizes() first."
            )
    elif isinstance(x, pd.api.extensions.ExtensionArray | pd.Index):
        return read_column(pd.Series(x, name=name))[0]
    else:
        try:
            x = _with_masks(x)
        except ValueError:
            raise ValueError(
                f"{name} holds series of different lengths. Pad them with NaN, or put them in a "
                "long table and use .hurst.groupby."
            ) from None
    if x.dtype.kind in NUMERIC_KINDS:
        return x
    if isinstance(x, np.ndarray) and holds_numbers(x):
        return _from_objects(x, name)
    raise TypeError(f"{name} must hold real numbers, not {x.dtype} values. {_remedy([x])}.")


def _with_masks(x: object) -> Array:
    """As `np.asarray`, which drops the masks of a list's members and of a netCDF variable."""
    if isinstance(x, list | tuple) and x and not set(map(type, x)) <= {float, int}:
        if any(isinstance(member, list | tuple) or np.ndim(member) for member in x[:1]):
            members = [_with_masks(without_units(member)) for member in x]
            stack = np.ma.stack if any(map(np.ma.isMaskedArray, members)) else np.stack
            return stack(members)
        x = [np.nan if np.ma.is_masked(member) else member for member in x]
    array = np.asanyarray(x)
    return array if isinstance(array, np.ma.MaskedArray) else np.asarray(array)


def _from_objects(x: Array, name: str = "The data") -> Floats:
    values = np.asarray(x)
    masked = np.array([value is np.ma.masked for value in values.flat], bool).reshape(x.shape)
    absent = pd.isna(values) | masked | np.ma.getmaskarray(x)
    try:
        return np.where(absent, np.nan, values).astype(np.float64)
    except OverflowError:
        raise ValueError(f"{name} holds a number too large for a float. Rescale it.") from None


def _remedy(columns: Iterable[Values | pd.Series]) -> str:
    def holds_durations(values: Values | pd.Series) -> bool:
        if not is_object_dtype(values.dtype) or is_lazy(values):
            return values.dtype.kind == "m"
        return pd.api.types.infer_dtype(np.asarray(values).ravel()).startswith("timedelta")

    if any(map(holds_durations, columns)):
        return "Turn durations into numbers with .dt.total_seconds()"
    return "If they are numbers read as text, convert them with pd.to_numeric"


def labels_in(frame: pd.DataFrame) -> dict[Hashable, pd.Index]:
    """The columns whose type could hold dates."""
    return {
        frame.columns[i]: pd.Index(frame.iloc[:, i], tupleize_cols=False)
        for i, dtype in enumerate(frame.dtypes)
        if dtype.kind not in NUMERIC_KINDS
    }


def read_column(column: pd.Series) -> tuple[Array, float]:
    """A column's values, with NaN for those that are missing, and their precision."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in NUMERIC_KINDS:
        return np.asarray(column.values), precision_of(dtype)
    if not holds_numbers(column):
        raise _not_numeric(column.to_frame(), [0], skippable=False)
    if is_object_dtype(dtype):
        return _from_objects(column.to_numpy()), precision_of(np.dtype(float))
    stored = cast(np.dtype, getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype)))
    return column.to_numpy(np.float64, na_value=np.nan), precision_of(stored)


def numeric_columns(frame: pd.DataFrame, numeric_only: bool) -> pd.DataFrame:
    others = [
        i
        for i, dtype in enumerate(frame.dtypes)
        if not (isinstance(dtype, np.dtype) and dtype.kind in NUMERIC_KINDS)
        and not holds_numbers(frame.iloc[:, i])
    ]
    if not others:
        return frame
    if not numeric_only or len(others) == frame.shape[1]:
        raise _not_numeric(frame, others, skippable=len(others) < frame.shape[1])
    return frame.iloc[:, np.delete(np.arange(frame.shape[1]), others)]


def read_frame(frame: pd.DataFrame) -> tuple[Array, float | Floats]:
    """Numeric columns as the rows of one array, and the precision of each."""
    types = set(frame.dtypes)
    if len(types) == 1 and isinstance(dtype := types.pop(), np.dtype) and dtype.kind != "O":
        return frame.to_numpy().T, precision_of(dtype)
    values, precision = np.empty(frame.shape[::-1]), np.empty(frame.shape[1])
    for i, (_, column) in enumerate(frame.items()):
        values[i], precision[i] = read_column(column)
    return values, precision


def _not_numeric(frame: pd.DataFrame, index: list[int], skippable: bool) -> TypeError:
    named = [f"{frame.columns[i]!r} ({frame.dtypes.iloc[i]})" for i in index[:10]]
    skip = "; to skip them, pass numeric_only=True" if skippable else ""
    return TypeError(
        f"These columns do not hold real numbers: {checks.list_first(named, len(index), 10)}. "
        f"Dates belong in the index (set_index). "
        f"{_remedy(frame.iloc[:, i] for i in index[:10])}{skip}."
    )
