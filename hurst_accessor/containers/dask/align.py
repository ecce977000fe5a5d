"""A dask frame with one other series."""

import functools

from hurst_accessor.containers.base import Reply, Where
from hurst_accessor.containers.dask.expressions import Lazy
from hurst_accessor.containers.dask.frames import LazyTable
from hurst_accessor.containers.pandas.align import analysed_with
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.results import Fields, Result


def paired(table: LazyTable, other: object, analysis: Paired) -> Reply[Lazy]:
    if table.transposed or getattr(other, "ndim", 1) != 1:
        raise ValueError("On a dask frame, other must be one series along the rows (axis=0).")
    result = analysis.result
    return table.by_columns(result, functools.partial(_analyse, other, analysis))


def _analyse(other: object, analysis: Paired, columns: Frame) -> tuple[Result, Fields]:
    return analysed_with(Table.of(columns, Where()), other, analysis)[1:3]
