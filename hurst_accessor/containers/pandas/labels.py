"""Label a declared result as pandas objects."""

import functools
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from hurst_accessor import checks
from hurst_accessor.containers.arrays.pools import pool_rows
from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.engine.operation import Transform
from hurst_accessor.engine.results import ExtraAxis, Field, Fields, Schema, provenance
from hurst_accessor.numerics.types import Array
from hurst_accessor.operations.pooling.base import TERMS, Pooled
from hurst_accessor.timeline.binding import Plan

from .inputs import weights_by_label

Frame: TypeAlias = pd.Series | pd.DataFrame
Labelled: TypeAlias = float | Frame


def _roundable(fields: pd.Series) -> pd.Series:
    """pandas cannot round numbers beside words. A subclass could, but it would not be equal, in
    pandas' tests, to the plain Series that people have stored.
    """
    vars(fields)["round"] = functools.partial(_rounded, fields)
    return fields


def _rounded(fields: pd.Series, decimals: int = 0, out: None = None) -> pd.Series:
    rounded = fields.copy()
    rounded[:] = [round(one, decimals) if isinstance(one, float) else one for one in fields]
    return _roundable(rounded)


def one_series(schema: Schema, fields: Fields, name: Hashable) -> Labelled:
    """A number, the fields of one series, or a row for each step of the extra axis."""
    if schema.axis is not None:
        table = by_row(schema._replace(axis=None), fields, _steps(schema.axis))
        if isinstance(table, pd.Series) and not schema.axis.side_by_side:
            table.name = name
        return table
    if len(schema.fields) == 1:
        return float(fields[schema.fields[0].name])
    values = {field.name: _scalar(field, fields[field.name]) for field in schema.fields}
    return _with_unit(schema, _roundable(pd.Series(values, name=name, dtype=object)))


def many_series(schema: Schema, fields: Fields, labels: pd.Index, as_rows: bool) -> Frame:
    """A row for each series. Curves run the way that time did: down, unless `as_rows`."""
    if schema.axis is None or schema.axis.side_by_side or as_rows:
        return by_row(schema, fields, labels)
    return by_row(schema._replace(axis=None), fields, _steps(schema.axis), labels)


def by_group(schema: Schema, fields: Fields, groups: pd.Index, columns: pd.Index | None) -> Frame:
    """As `by_row`, with a curve's steps as the innermost level of the rows."""
    if schema.axis is None or schema.axis.side_by_side:
        return by_row(schema, fields, groups, columns)
    rows = _product(groups, _steps(schema.axis))
    long = {name: field.reshape(*field.shape[:-2], len(rows)) for name, field in fields.items()}
    return by_row(schema._replace(axis=None), long, rows, columns)


def by_row(
    schema: Schema, fields: Fields, index: pd.Index, columns: pd.Index | None = None
) -> Frame:
    """Label fields of shape ([columns,] rows [, extra axis]).

    The levels of the columns are the field if there are several, the extra axis, and `columns`.
    """
    if schema.axis is not None:
        columns = _steps(schema.axis) if columns is None else _product(_steps(schema.axis), columns)
        fields = {name: np.moveaxis(values, -1, 0) for name, values in fields.items()}
    if columns is None:
        data = {field.name: _column(field, fields[field.name]) for field in schema.fields}
        if schema.field_axis is not None:
            return pd.DataFrame(data, index).set_axis(_steps(schema.field_axis), axis=1)
        if len(data) > 1:
            return _with_unit(schema, pd.DataFrame(data, index, copy=False))
        ((name, values),) = data.items()
        return pd.Series(values, index, name=name, copy=False)
    frames = {f.name: _table(f, fields[f.name], len(index), columns) for f in schema.fields}
    if schema.field_axis is not None:
        table = pd.concat(list(frames.values()), axis=1, keys=_steps(schema.field_axis))
    else:
        table = pd.concat(frames, axis=1) if len(frames) > 1 else frames.popitem()[1]
    table.index = index
    return _with_unit(schema, table)


def pools(
    plan: Plan, of_series: Fields, series: pd.Index, columns: pd.Index | None
) -> WithWarnings[Labelled]:
    """Add up the terms of the `series`, in each of any value `columns`, over some levels."""
    operation, terms, grouped = cast(Pooled, plan.operation), of_series[TERMS], plan.call.groups
    kept = _kept_levels(series.names, operation.over)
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
    weights, schema = None, operation.pooled_schema
    if operation.weights is not None and len(series):
        weights = np.tile(weights_by_label(operation.weights, series), width)
    fields = pool_rows(operation, rows, pools, count * width, weights)

    def describe(pool: int) -> str:
        sides = (index, pool % count), (columns, pool // count)
        return " in ".join(repr(side.tolist()[at]) for side, at in sides if side is not None)

    messages, fields = operation.pooled_messages(fields, describe), schema.completed(fields)
    if index is None and columns is None:
        first = {name: field[0] for name, field in fields.items()}
        return WithWarnings(one_series(schema, first, None), messages)
    if grouped and index is not None and columns is None:
        return WithWarnings(by_group(schema, fields, index, None), messages)
    if index is None or columns is None:
        only = index if columns is None else columns
        assert only is not None
        return WithWarnings(many_series(schema, fields, only, False), messages)
    shaped = {k: field.reshape(width, count, *field.shape[1:]) for k, field in fields.items()}
    return WithWarnings(by_group(schema, shaped, index, columns), messages)


def _kept_levels(names: Sequence[Hashable], over: Sequence[Hashable] | None) -> list[int]:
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


def with_attributes(result: Labelled, plan: Plan, name: Hashable) -> Labelled:
    """Say how it was made, as xarray's attributes do. Values in time keep the data's `name`."""
    if isinstance(result, float):
        return result
    operation = plan.operation
    if isinstance(operation, Transform) and isinstance(result, pd.Series):
        result.name = name
    if not (isinstance(operation, Transform) and operation.replaces_data):
        result.attrs.update(provenance(operation.method, plan.settings()))
    return result


def _with_unit(schema: Schema, result: Frame) -> Frame:
    if schema.per is not None:
        result.attrs["per"] = schema.per
    return result


def _table(field: Field, values: Array, rows: int, columns: pd.Index) -> pd.DataFrame:
    values = values.reshape(len(columns), rows)
    data = dict(enumerate(_column(field, row) for row in values)) if field.categories else values.T
    table = pd.DataFrame(data, pd.RangeIndex(rows), copy=False)
    table.columns = columns
    return table


def _steps(axis: ExtraAxis) -> pd.Index:
    values = axis.values.tolist() if axis.values.dtype == object else axis.values
    return pd.Index(values, name=axis.name)


def _product(outer: pd.Index, inner: pd.Index) -> pd.MultiIndex:
    left = outer.repeat(len(inner))
    right = inner.take(np.tile(np.arange(len(inner)), len(outer)))
    levels = [side.get_level_values(k) for side in (left, right) for k in range(side.nlevels)]
    return pd.MultiIndex.from_arrays(levels)


def _column(field: Field, values: Array) -> Array | pd.Categorical:
    if not field.categories:
        return values
    return pd.Categorical.from_codes(values, dtype=_category(field.categories))


@functools.cache
def _category(names: tuple[str, ...]) -> pd.CategoricalDtype:
    return pd.CategoricalDtype(list(names))


def _scalar(field: Field, value: Array) -> float | str:
    if field.is_label:
        return cast(str, pd.Index(value.reshape(1))[0])
    if not field.categories:
        number: float = value.item()
        return number
    return field.categories[int(value)] if value >= 0 else np.nan
