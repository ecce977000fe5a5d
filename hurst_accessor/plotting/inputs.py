"""What a picture shows of each analysis, and its words."""

from collections.abc import Mapping
from typing import cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.containers.base import Container, Where
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.containers.xarray.labels import unit_of
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.results import Fields
from hurst_accessor.engine.status import OK
from hurst_accessor.inference.auto_fit import AutoFit
from hurst_accessor.inference.hypothesis.crossover import Crossover
from hurst_accessor.inference.hypothesis.trend import TrendTest
from hurst_accessor.inference.intervals import Fit
from hurst_accessor.inference.pictured import Exponents
from hurst_accessor.numerics.types import Array
from hurst_accessor.plotting.drawing.estimates import Estimates, Quantity
from hurst_accessor.plotting.drawing.style import text

#: This many series get a line each.
FEW = 6
_SIGNIFICANT = 0.05


def estimates(analysis: Analysis, fields: Mapping[str, Array]) -> Estimates:
    low = high = np.full(np.shape(fields["status"]), np.nan)
    if isinstance(analysis, Exponents):
        bare = centre = fields[analysis.names[0]] - fields[analysis.names[-1]]
        significant = np.zeros(bare.shape, bool)
    elif isinstance(analysis, Crossover):
        bare = centre = fields["scale"]
        significant = fields["q_value"] < _SIGNIFICANT
    elif isinstance(analysis, TrendTest):
        bare, centre, low, high = (fields[k] for k in ("slope", "slope", "ci_low", "ci_high"))
        significant = fields["q_value"] < 1 - analysis.level
    else:
        bare, centre, low, high = (fields[k] for k in ("H", "H_corrected", "ci_low", "ci_high"))
        significant = (low > 0.5) | (high < 0.5)
    doubtful = np.isfinite(bare) & ((fields["status"] != OK) | np.isnan(centre))
    return Estimates._make(map(np.asarray, (bare, centre, low, high, doubtful, significant)))


def quantity(analysis: Analysis, data: Container[object]) -> Quantity:
    if isinstance(analysis, Exponents):
        first, last = analysis.estimator.orders[[0, -1]]
        return Quantity(f"Δh = h({first:g}) - h({last:g})", 0.0, "Δh", None, None)
    if isinstance(analysis, Crossover):
        label = f"crossover of {analysis.method} (samples)"
        return Quantity(label, None, "crossover", None, f"q_value < {_SIGNIFICANT}")
    level = cast(Fit | AutoFit | TrendTest, analysis).level
    interval = f"{100 * level:g}% interval"
    if isinstance(analysis, TrendTest):
        label = f"trend{_trend_unit(analysis, data)}"
        return Quantity(label, 0.0, "slope", interval, f"q_value < {1 - level:.3g}")
    centre = "corrected H" if isinstance(analysis, Fit) else "H"
    return Quantity(f"H ({analysis.method})", 0.5, centre, interval, f"{interval} excludes 0.5")


def _trend_unit(analysis: TrendTest, data: Container[object]) -> str:
    if not isinstance(data, Cube | Table | Groups):
        return ""
    ruler = (data.panel.axis if isinstance(data, Groups) else data.axis).ruler()
    per = ruler.unit if ruler.year is None else analysis.per
    return text(f" ({data_unit(data)} per {per})".replace("( ", "("))


def data_unit(data: Container[object]) -> str:
    return (
        str(unit_of(cast(xr.DataArray, data.data)).get("units", ""))
        if isinstance(data, Cube)
        else ""
    )


def loaded(data: Container[object]) -> Table:
    """The series in memory, one after another however many dimensions they had."""
    if isinstance(data, Cube) and len(others := data.others(cast(xr.DataArray, data.data))) > 1:
        array = data.data.squeeze([dim for dim in others if data.data.sizes[dim] == 1])
        if len(kept := [dim for dim in others if dim in array.dims]) > 1:
            array = array.stack({"__series__": kept})
        data = Cube.of(array, Where(data.dim))
    return data if isinstance(data, Table) else Table.of(*data.as_pandas())


def as_arrays(result: object) -> tuple[Fields, pd.DataFrame | xr.Dataset]:
    """The fields of a labelled result, with codes for the statuses; and that result, computed."""
    done = cast(pd.DataFrame | xr.Dataset, result.compute() if is_lazy(result) else result)
    if isinstance(done, xr.Dataset):
        return {str(name): array.values for name, array in done.items()}, done
    if done.columns.nlevels > 1:
        if len(done.columns.unique(1)) > 1:
            raise TypeError("Select one value column to plot, as in groupby(...)['close'].")
        done = done.droplevel(1, axis=1)
    fields = {str(name): column.to_numpy() for name, column in done.items()}
    return fields | {"status": done["status"].cat.codes.to_numpy()}, done
