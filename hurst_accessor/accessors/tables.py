"""Label the engine's fields as pandas objects."""

from typing import Any

import numpy as np
import pandas as pd

from hurst_accessor.engine.analysis import Analysis, Comparison, Estimate, Scaling
from hurst_accessor.engine.status import STATUS_NAMES
from hurst_accessor.numerics.types import Array

_STATUS = pd.CategoricalDtype(STATUS_NAMES)


def no_fields(analysis: Analysis, shape: tuple[int, ...]) -> dict[str, Array]:
    """Fields for rows that have no result: NaN, a count of zero and no status."""
    blanks = {np.float64: np.nan, np.int64: 0, np.int8: -1}
    return {key: np.full(shape, blanks[dtype], dtype) for key, dtype in analysis.fields.items()}


def scale_index(analysis: Scaling) -> "pd.Index[Any]":
    return pd.Index(analysis.grid, name=analysis.estimator.axis_name)


def one_result(analysis: Analysis, fields: dict[str, Array], name: Any) -> Any:
    """The result for a single series."""
    if isinstance(analysis, Scaling):
        return pd.Series(next(iter(fields.values())), scale_index(analysis), name=name)
    if isinstance(analysis, Estimate):
        return float(fields["H"])
    values = {key: field.item() for key, field in fields.items()}
    if isinstance(analysis, Comparison):
        return pd.Series(values, name="H").rename_axis("method")
    return pd.Series({**values, "status": STATUS_NAMES[values["status"]]}, name=name, dtype=object)


def row_results(analysis: Analysis, fields: dict[str, Array], index: "pd.Index[Any]") -> Any:
    """One row for each entry of `index`: a Series of H, or a frame of fields."""
    if isinstance(analysis, Estimate):
        return pd.Series(fields["H"], index, name="H", copy=False)
    frame = pd.DataFrame({key: _column(field) for key, field in fields.items()}, index, copy=False)
    return frame.rename_axis(columns="method") if isinstance(analysis, Comparison) else frame


def table_results(
    analysis: Analysis, fields: dict[str, Array], index: "pd.Index[Any]", columns: "pd.Index[Any]"
) -> pd.DataFrame:
    """Fields of shape (columns, index). Several fields become the outer level of the columns."""
    frames = {}
    for key, field in fields.items():
        data = dict(enumerate(map(_column, field))) if field.dtype == np.int8 else field.T
        frames[key] = pd.DataFrame(data, pd.RangeIndex(len(index)), copy=False)
        frames[key].columns = columns
    if isinstance(analysis, Estimate):
        table = frames["H"]
    else:
        outer = "method" if isinstance(analysis, Comparison) else None
        table = pd.concat(frames, axis=1, names=[outer])
    table.index = index
    return table


def _column(field: Array) -> Any:
    return pd.Categorical.from_codes(field, dtype=_STATUS) if field.dtype == np.int8 else field
