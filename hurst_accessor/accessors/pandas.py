"""`.hurst` on pandas Series and DataFrames."""

import dataclasses
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from hurst_accessor.accessors import arrays, tables
from hurst_accessor.accessors.base import Accessor
from hurst_accessor.accessors.columns import numeric_columns, read_column, read_frame
from hurst_accessor.accessors.groupby import GroupBy, PandasGroupBy
from hurst_accessor.accessors.grouping import Grouping
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.parameters import documented
from hurst_accessor.accessors.seasons import SeasonAndTrend
from hurst_accessor.accessors.time_axis import TimeAxis
from hurst_accessor.engine.analysis import Analysis, Scaling
from hurst_accessor.engine.status import warn
from hurst_accessor.engine.windows import Window
from hurst_accessor.numerics.types import Array, Floats


def across_rows(where: Where, ndim: int) -> bool:
    """Whether time runs along the columns, so that each row is a series."""
    along = where.along
    if along in (None, 0, "index", "rows") or (along == -1 and ndim == 1):
        return False
    if ndim == 2 and along in (1, -1, "columns"):
        return True
    choices = (
        "0 or 'index'" if ndim == 1 else "0 or 'index' (each column is a series), or 1 or 'columns'"
    )
    raise ValueError(f"axis must be {choices}, not {along!r}. Other options go by keyword.")


@dataclasses.dataclass(frozen=True)
class Table:
    """A Series or DataFrame as the engine sees it."""

    values: Array
    precision: float | Floats
    #: The labels along time, and those of the series (None for a Series).
    index: "pd.Index[Any]"
    labels: "pd.Index[Any] | None"
    name: Hashable
    transposed: bool
    axis: TimeAxis

    @classmethod
    def of(cls, data: Any, where: Where) -> "Table":
        transposed, index = across_rows(where, data.ndim), data.index
        if data.ndim == 1:
            return cls(
                *read_column(data), index, None, data.name, False, TimeAxis.of(index, len(index))
            )
        frame = numeric_columns(data, where.numeric_only)
        (values, precision), labels = read_frame(frame), frame.columns
        if transposed:
            values, precision = values.T, float(np.max(precision, initial=0))
            index, labels = labels, index
        return cls(
            values, precision, index, labels, None, transposed, TimeAxis.of(index, len(index))
        )

    def describe(self, place: int) -> str:
        if self.labels is None:
            return "the series" if self.name is None else repr(self.name)
        return repr(self.labels[place : place + 1].tolist()[0])

    def whole(self, analysis: Analysis) -> tuple[Any, list[str]]:
        analysis = analysis.along(self.axis.size)
        fields, notes = arrays.whole(
            analysis, self.values, self.axis.order, self.describe, self.precision
        )
        return self.label_whole(analysis, fields), [*self.axis.notes, *notes]

    def label_whole(self, analysis: Analysis, fields: dict[str, Array]) -> Any:
        if self.labels is None:
            return tables.one_result(analysis, fields, self.name)
        if not isinstance(analysis, Scaling):
            return tables.row_results(analysis, fields, self.labels)
        curves = pd.DataFrame(
            next(iter(fields.values())), self.labels, tables.scale_index(analysis)
        )
        return curves if self.transposed else curves.T

    def label_windows(self, analysis: Analysis, fields: dict[str, Array], index: Any) -> Any:
        if self.labels is None:
            return tables.row_results(analysis, fields, index)
        if self.transposed:
            flipped = {key: field.T for key, field in fields.items()}
            return tables.table_results(analysis, flipped, self.labels, index)
        return tables.table_results(analysis, fields, index, self.labels)

    def anomalies(self, model: SeasonAndTrend) -> Any:
        design = model.design_along(self.axis)
        values, _ = arrays.residuals(design, self.values, self.axis.order, self.precision)
        if self.labels is None:
            return pd.Series(values, self.index, name=self.name, copy=False)
        frame = pd.DataFrame(values.T, self.index, self.labels, copy=False)
        return frame.T if self.transposed else frame


class FrameAccessor(Accessor):
    """What pandas and dask frames have beyond other containers."""

    _groupby: type[GroupBy]

    @documented
    def groupby(
        self,
        by: Any,
        time: Hashable = None,
        *,
        sort: bool = True,
        observed: bool = True,
        dropna: bool = True,
    ) -> GroupBy:
        """Treat a long table as one series for each key. The rows may come in any order.

        Select value columns with `[...]`, then call any estimator, `fit`, `memory_test`,
        `compare`, `anomalies`, `rolling` or `expanding`.
        """
        return self._groupby(self._data, Grouping.of(self._data, by, time, sort, observed, dropna))


class PandasAccessor(FrameAccessor):
    """Estimate the Hurst exponent of a Series, or of each column of a DataFrame."""

    _groupby = PandasGroupBy

    def _apply(self, analysis: Analysis, where: Where) -> Any:
        result, notes = Table.of(self._data, where).whole(analysis)
        warn(notes)
        return result

    def _apply_windows(self, window: Window, analysis: Analysis, where: Where) -> Any:
        table = Table.of(self._data, where)
        bounds = table.axis.bounds(window, analysis)
        fields, notes = arrays.windowed(
            analysis, table.values, table.axis.order, bounds, table.describe, table.precision
        )
        warn([*table.axis.notes, *notes])
        places, arrangement = table.axis.as_given(bounds.rows)
        arranged = {key: field[..., arrangement] for key, field in fields.items()}
        return table.label_windows(analysis, arranged, table.index[places])

    def _anomalies(self, model: SeasonAndTrend, where: Where) -> Any:
        table = Table.of(self._data, where)
        warn(table.axis.notes)
        return table.anomalies(model)
