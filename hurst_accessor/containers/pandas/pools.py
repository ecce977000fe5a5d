"""Add up the series' rows of terms, over some levels of their labels."""

from collections.abc import Hashable, Sequence
from typing import Any, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.arrays.pools import pool_rows
from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.pooling.base import Pooled

from . import labels
from .labels import Frame, Labelled


def kept_levels(names: Sequence[Hashable], over: Sequence[Hashable] | None) -> list[int]:
    """The levels that are left, by position."""
    for name in over or ():
        if name not in names:
            known = [one for one in names if one is not None]
            raise ValueError(
                f"dim={checks.shown(name)} is no key or level of the series, which have "
                f"{known or 'none with a name'}.{checks.suggestion(name, known)} To pool them all, "
                "call pool()."
            )
    return [k for k, name in enumerate(names) if over is not None and name not in over]


def pool_table(analysis: Pooled, kept: list[int], grouped: bool, terms: Frame) -> Labelled:
    """As `pool_series`. The columns have a second level if several value columns were selected."""
    terms, columns = terms.to_frame().T if isinstance(terms, pd.Series) else terms, None
    if terms.columns.nlevels > 1:
        first_term = terms.columns[: terms.shape[1] // analysis.schema.width]
        columns = cast(pd.MultiIndex, first_term).droplevel(0)
    width = 1 if columns is None else len(columns)
    rows = terms.to_numpy(np.float64).reshape(len(terms), terms.shape[1] // width, width)
    return pool_series(analysis, kept, grouped, rows.transpose(2, 0, 1), terms.index, columns).value


def pool_series(
    analysis: Pooled,
    kept: list[int],
    grouped: bool,
    terms: Floats,
    series: pd.Index,
    columns: pd.Index | None = None,
) -> WithWarnings[Labelled]:
    """`terms` has a row for each of the `series`, in each of any value `columns`."""
    index, numbers = None, np.zeros(len(series), np.int64)
    if kept:
        pooled: Any = [k for k in range(series.nlevels) if k not in kept]
        left = series.droplevel(pooled)
        numbers, _ = left.factorize(use_na_sentinel=False)
        index = left[np.unique(numbers, return_index=True)[1]]
        if grouped and kept != list(range(len(kept))) and series.is_monotonic_increasing:
            index, order = index.sort_values(return_indexer=True)
            numbers = np.argsort(order)[numbers]
    width, count = 1 if columns is None else len(columns), 1 if index is None else len(index)
    pools = (numbers + count * np.arange(width)[:, None]).reshape(-1)
    rows = terms.reshape(len(pools), terms.shape[-1])
    fields, schema = pool_rows(analysis, rows, pools, count * width), analysis.pooled_schema

    def describe(pool: int) -> str:
        sides = (index, pool % count), (columns, pool // count)
        return " in ".join(repr(side.tolist()[at]) for side, at in sides if side is not None)

    messages, fields = analysis.pooled_messages(fields, describe), schema.completed(fields)
    if index is None and columns is None:
        first = {name: field[0] for name, field in fields.items()}
        return WithWarnings(labels.one_series(schema, first, None), messages)
    if grouped and index is not None and columns is None:
        return WithWarnings(labels.by_group(schema, fields, index, None), messages)
    if index is None or columns is None:
        only = index if columns is None else columns
        assert only is not None
        return WithWarnings(labels.many_series(schema, fields, only, False), messages)
    shaped = {k: field.reshape(width, count, *field.shape[1:]) for k, field in fields.items()}
    return WithWarnings(labels.by_group(schema, shaped, index, columns), messages)
