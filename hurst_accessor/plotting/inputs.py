"""From a container and a result to the arrays and labels that the drawing functions take."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

from hurst_accessor.containers.base import AxisSpec, Container, WithWarnings
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.containers.pandas.groups import Groups
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.containers.xarray.labels import unit_of
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.results import OK, STATUS_NAMES, Display, Fields
from hurst_accessor.numerics.types import Array

from .drawing.estimates import Captions, PlotValues
from .drawing.style import text

#: This many series get a line each.
FEW = 6
#: The fields of one series.
Row: TypeAlias = dict[str, Any]


class Partner(NamedTuple):
    """The second series of a pair, and how to run an analysis with it."""

    other: object
    run: Callable[[Analysis], WithWarnings[object]]


def estimates(display: Display, fields: Mapping[str, Array]) -> PlotValues:
    bare, centre = fields[display.estimate], fields[display.centre]
    if display.less is not None:
        bare = centre = bare - fields[display.less]
    low = high = np.full(np.shape(bare), np.nan)
    if display.level is not None:
        low, high = fields["ci_low"], fields["ci_high"]
    if display.alpha is None:
        neutral = np.nan if display.neutral is None else display.neutral
        significant = (low > neutral) | (high < neutral)
    else:
        significant = fields["q_value"] < display.alpha
    doubtful = np.isfinite(bare) & ((fields["status"] != OK) | np.isnan(centre))
    return PlotValues._make(map(np.asarray, (bare, centre, low, high, doubtful, significant)))


def captions(analysis: Analysis, data: Container[object]) -> Captions:
    per = None
    if analysis.display.per is not None and isinstance(data, Cube | Table | Groups):
        axis = data.panel.axis if isinstance(data, Groups) else data.axis
        per = axis.slope_unit(analysis.asked_per).name
    return captions_of(analysis.display, data_unit(data), per)


def captions_of(display: Display, unit: str = "", per: str | None = None) -> Captions:
    label, null = display.label, "" if display.null is None else f", null={display.null!r}"
    if display.per is not None and per is not None:
        label += text(f" ({unit} per {per})".replace("( ", "("))
    if display.has_data_unit and unit:
        label += text(f" ({unit})")
    interval = None if display.level is None else f"{100 * display.level:g}% interval{null}"
    significance = None
    if display.alpha is not None:
        significance = f"q_value < {display.alpha:.3g}{null}"
    elif interval and display.neutral is not None:
        significance = f"{interval} excludes {display.neutral}"
    return Captions(label, display.neutral, display.centre_label, interval, significance)


def with_status_warnings(analysis: Analysis) -> Analysis:
    """Curves and maps of H show the bare estimate, so they warn as a bare estimate does."""
    if analysis.display.picture != "scaling":
        return analysis
    return dataclasses.replace(analysis, warns_of_statuses=True)


def data_unit(data: Container[object]) -> str:
    unit = unit_of(cast(xr.DataArray, data.data)) if isinstance(data, Cube) else {}
    return str(unit.get("units", ""))


def loaded(data: Container[object]) -> Table:
    """The series in memory, one after another however many dimensions they had."""
    if isinstance(data, Cube) and len(others := data.others(cast(xr.DataArray, data.data))) > 1:
        array = data.data.squeeze([dim for dim in others if data.data.sizes[dim] == 1])
        if len(kept := [dim for dim in others if dim in array.dims]) > 1:
            array = array.stack({"__series__": kept})
        data = Cube.of(array, AxisSpec(data.dim))
    table = data if isinstance(data, Table) else Table.of(*data.as_pandas())
    # A coordinate's attributes say what its numbers are, and an index has none.
    return dataclasses.replace(table, axis=data.axis) if isinstance(data, Cube) else table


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


def rows_of(table: Table, fields: Fields) -> Iterator[tuple[Table, Row]]:
    for i, series in enumerate(table.each()):
        yield series, {name: values[i : i + 1].tolist()[0] for name, values in fields.items()}


def status_in_words(row: Row) -> str:
    return "" if row["status"] == OK else f", {STATUS_NAMES[int(row['status'])]}"


def p_in_words(row: Row) -> str:
    return "p < 0.001" if row["p_value"] < 0.001 else f"p = {row['p_value']:.2g}"
