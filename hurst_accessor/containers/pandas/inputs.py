"""What goes with the series of a table: a second series, and each one's breaks and weight."""

from collections.abc import Hashable, Mapping
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor import checks
from hurst_accessor.containers.numeric import computed, is_lazy, numeric_array
from hurst_accessor.engine.sources import broadcast
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.threads import in_dask_task
from hurst_accessor.timeline.matching import Stamps

STAMPS = "hurst stamps"


def stamped(values: Array, stamps: Stamps, name: Hashable = None) -> pd.Series:
    """A Series that remembers the attributes of the coordinate that its labels came from."""
    series = pd.Series(broadcast(values, values.shape), stamps.labels, name=name)
    series.attrs[STAMPS] = stamps.attrs
    return series


def as_pandas_other(other: object, index: pd.Index) -> pd.Series | pd.DataFrame:
    """A pandas object. An array without labels is paired by position."""
    if is_lazy(other):
        other = computed(other)
    if isinstance(other, pd.Series | pd.DataFrame):
        return other
    fitting = np.iterable(other) and _length(other) == len(index)
    if not fitting or (values := numeric_array(other, "other")).ndim != 1:
        raise (ValueError if np.iterable(other) else TypeError)(
            f"other must be a Series, a DataFrame, or an array of {len(index):,} values."
        )
    return pd.Series(broadcast(cast(np.ndarray, values), values.shape), index)


def _length(values: object) -> int | None:
    try:
        return len(values)  # type: ignore[arg-type]
    except (TypeError, OverflowError):
        return None


def breaks_by_label(
    breaks: Mapping[Hashable, tuple[Hashable, ...]] | xr.DataArray, series: pd.Index
) -> Array:
    """A row of labels for each series, filled up with None."""
    if isinstance(breaks, xr.DataArray):
        raise TypeError(
            "breaks for each column or group must be a dict, such as {'north': ['2004-06']}."
        )
    names = dict.fromkeys(series)
    # A worker sees only some of the series.
    for name in () if in_dask_task() else breaks:
        if name not in names:
            raise ValueError(
                f"breaks has the key {checks.shown(name)}, which names no series."
                f"{checks.suggestion(name, names)} There are: "
                f"{checks.list_first(list(map(repr, names)))}."
            )
    rows = np.full((len(series), max(map(len, breaks.values()), default=0)), None)
    for row, name in zip(rows, series, strict=True):
        for k, label in enumerate(breaks.get(name, ())):
            row[k] = label
    return rows


def weights_by_label(weights: object, series: pd.Index) -> Floats:
    """One for each series. Labels may be those of one level, and an array goes by position."""
    if isinstance(weights, xr.DataArray) and weights.ndim:
        weights = weights.to_series() if weights.indexes else weights.values
    if not isinstance(weights, pd.Series):
        if np.shape(cast(Array, weights)) != series.shape:
            raise ValueError(
                f"weights has the shape {np.shape(cast(Array, weights))}, for {len(series):,} "
                "series. Give one for each, or a Series with their labels."
            )
        return cast(Floats, weights)
    if weights.index.equals(series):
        return weights.to_numpy()
    if not weights.index.is_unique:
        raise ValueError("weights repeats some labels. Give each series one weight.")
    if None not in (names := weights.index.names) and {*names} <= {*series.names}:
        levels = [series.get_level_values(cast(str, name)) for name in names]
        series = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    lacking = [name for name in series if name not in weights.index]
    if lacking:
        raise ValueError(
            f"weights has no value for {checks.list_first(list(map(repr, lacking)))}. Label it as "
            "the series are labelled, and give 0 to leave one out."
        )
    return weights.loc[list(series)].to_numpy()
