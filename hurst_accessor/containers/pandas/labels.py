"""Label a declared result as pandas objects."""

import functools
from collections.abc import Hashable
from typing import TypeAlias, cast

import numpy as np
import pandas as pd

from hurst_accessor.engine.results import ExtraAxis, Field, Fields, Schema
from hurst_accessor.numerics.types import Array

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
    if field.label_of is not None:
        return cast(str, pd.Index(value.reshape(1))[0])
    if not field.categories:
        number: float = value.item()
        return number
    return field.categories[int(value)] if value >= 0 else np.nan
