"""From a container and a result to the arrays and labels that the drawing functions take."""

import dataclasses
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple, TypeAlias, cast

import pandas as pd
import xarray as xr

from hurst_accessor.containers.base import Container
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.align import without_xarray
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.containers.xarray.labels import unit_of
from hurst_accessor.engine.results import OK, STATUS_NAMES, Fields
from hurst_accessor.engine.sources import broadcast, precision_of
from hurst_accessor.numerics.types import Array
from hurst_accessor.timeline.binding import Plan

from .display import Display
from .drawing.estimates import Captions

#: This many series get a line each.
FEW = 6
#: The fields of one series.
Row: TypeAlias = dict[str, Any]


class Few(NamedTuple):
    """A few whole series, and the result of a call on them."""

    table: Table
    plan: Plan
    #: With a row for each series.
    fields: Fields
    #: That of the data.
    unit: str

    @property
    def captions(self) -> Captions:
        return Display.of(self.plan.operation).captions(self.unit)

    @property
    def names(self) -> list[Hashable]:
        return [series.name for series in self.table.each()]

    def rows(self) -> Iterator[tuple[Table, Row]]:
        for i, series in enumerate(self.table.each()):
            yield series, {name: one[i : i + 1].tolist()[0] for name, one in self.fields.items()}


def data_unit(data: Container[object]) -> str:
    unit = unit_of(cast(xr.DataArray, data.data)) if isinstance(data, Cube) else {}
    return str(unit.get("units", ""))


def loaded(data: Container[object]) -> Table:
    """The series in memory, one after another however many dimensions they had."""
    if isinstance(data, Table):
        return data
    if not isinstance(data, Cube):
        frame, spec = data.as_pandas()
        return Table.of(frame, dataclasses.replace(spec, other=without_xarray(spec.other)))
    array = data.with_partners_dimensions(cast(xr.DataArray, data.data))
    stack, others = data.stack(array), [dim for dim in data.others(array) if array.sizes[dim] != 1]
    index = data.axis.given if data.axis.dates is not None else array.get_index(data.dim)
    each = [array.get_index(dim) for dim in others or data.others(array)[:1] * (array.ndim == 2)]
    labels = pd.MultiIndex.from_product(each) if len(each) > 1 else [*each, None][0]

    def in_rows(values: Values) -> Array:
        values = values.compute() if is_lazy(values) else values
        values = broadcast(values, (*stack.values.shape[:-1], values.shape[-1]))
        return values.reshape(*[-1] * (labels is not None), values.shape[-1])

    def table(values: Values, name: Hashable) -> Table:
        precision = precision_of(values.dtype)
        return Table(
            in_rows(values), precision, cast(pd.Index, index), labels, name, False, data.axis
        )

    result = table(stack.values, array.name if labels is None else None)
    result.own = stack.own.with_arrays([*map(in_rows, stack.own.arrays)])
    if stack.partner is not None:
        result.partner = table(stack.partner.values, cast(xr.DataArray, data.spec.other).name)
    return result


def status_in_words(row: Row) -> str:
    return "" if row["status"] == OK else f", {STATUS_NAMES[int(row['status'])]}"


def p_in_words(row: Row) -> str:
    return "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.2g}"
