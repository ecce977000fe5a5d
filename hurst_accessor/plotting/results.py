"""Draw a result that is already there, from its fields, its labels and its attributes."""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from hurst_accessor import checks
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.engine.results import OK, STATUS_NAMES, Display, Fields
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.operations.diagnosis import VERDICTS
from hurst_accessor.operations.hypothesis.change import ChangeTest
from hurst_accessor.operations.hypothesis.correlation import CorrelationTest
from hurst_accessor.operations.hypothesis.difference import DifferenceTest
from hurst_accessor.operations.hypothesis.trend import TrendTest

from . import summaries, windows
from .drawing.colours import Colours
from .drawing.coordinates import PlotAxis
from .drawing.estimates import Captions, PlotValues
from .drawing.maps import draw_map
from .drawing.style import check_axes, text, tidy_logarithmic
from .inputs import captions_of, estimates

_CATEGORIES = {"status": tuple(STATUS_NAMES), "verdict": VERDICTS}
_PALETTE = ["#d8e8f4", "C1", "C2", "C3", "C4", "C5", "C9"]
#: The first of these that a result has is drawn.
_MAIN = (
    "slope",
    "difference",
    "r",
    "rho",
    "H_after",
    "coefficient",
    "mean",
    "forecast",
    "scale",
    "verdict",
    "H",
)
_FIELDS = {*_MAIN, *_CATEGORIES, "ci_low", "p_value", "H_corrected"}
_LOGARITHMIC = ("scale", "frequency")
_TRANSFORMS = ("forecast", "simulate", "fracdiff")


class _Result(NamedTuple):
    #: With the axes of `labels`.
    fields: Fields
    labels: list[pd.Index]
    attrs: Mapping[Hashable, Any]
    #: The axis that is time, if there is one.
    time: int | None
    dataset: xr.Dataset | None = None

    @property
    def options(self) -> dict[str, Any]:
        return _options(self.attrs)

    def attrs_of(self, name: Hashable) -> Mapping[Hashable, Any] | None:
        variables = {} if self.dataset is None else self.dataset.variables
        return variables[name].attrs if name in variables else None


def draw(given: Any, field: str | None, ax: Axes | None) -> Axes:
    check_axes(ax)
    given = given.compute() if is_lazy(given) else given
    if isinstance(given, xr.DataArray | xr.Dataset):
        result = _of_xarray(given)
    elif isinstance(given, pd.Series | pd.DataFrame):
        result = _of_pandas(given)
    else:
        raise TypeError(
            f"plot draws a Series, DataFrame, DataArray or Dataset of results, not a "
            f"{type(given).__name__}. For one estimate, use fit or .hurst.plot()."
        )
    if not all(map(len, result.labels)):
        raise ValueError("There are no series to plot.")
    field = _chosen(result, field)
    display, colours = _display(result, field), Colours()
    shape = result.fields[field].shape
    points = estimates(display, {"status": np.full(shape, OK)} | result.fields)
    captions = captions_of(display, _data_unit(result, field), result.attrs.get("per"))
    if words := _CATEGORIES.get(field):
        codes = np.where(points.bare < 0, np.nan, points.bare)
        points = points._replace(bare=codes, corrected=codes, doubtful=np.zeros(shape, bool))
        colours = Colours(-0.5, len(words) - 0.5, ListedColormap(_PALETTE))
    ax = _drawn(result, points, captions, colours, ax)
    if words:
        bar = ax.collections[0].colorbar if ax.collections else None
        along = ax.xaxis if ax.get_xlabel() == captions.label else ax.yaxis
        (bar or along).set_ticks(range(len(words)), labels=words)
    return ax


def _drawn(
    result: _Result, points: PlotValues, captions: Captions, colours: Colours, ax: Axes | None
) -> Axes:
    labels, names = result.labels, [index.name for index in result.labels]
    curved = next((k for k, name in enumerate(names) if name in (*_LOGARITHMIC, "q")), None)
    if (time := curved if result.time is None else result.time) is not None:
        others = labels[1 - time] if len(labels) > 1 else pd.Index([None])
        points = PlotValues._make(np.atleast_2d(np.moveaxis(one, time, -1)) for one in points)
        order, along = PlotAxis.of(labels[time], result.attrs_of(names[time]))
        points, attrs = points.take(slice(None), order), result.attrs_of(others.name)
        ax = windows.draw_estimates(points, others, attrs, along, captions, colours, ax)
        if result.time is None and names[time] != "q" and ax.lines:
            ax.set(xscale="log", yscale="log" if np.nanmin(points.bare) > 0 else "linear")
            tidy_logarithmic(ax.xaxis)
        ax.set_title(text(result.options.get("window", "")))
        return ax
    if len(labels) == 1:
        return summaries.draw_each(points, captions, labels[0], result.attrs_of(names[0]), ax)
    if result.dataset is None:
        y, x = (PlotAxis.of(index, named=True)[1] for index in labels)
        return draw_map(points, captions, y._replace(downward=True), x, colours, ax)
    cells = xr.DataArray(points.bare, result.dataset.coords, names)
    return summaries.draw_cells(cells, points, captions, colours, ax)


def _options(attrs: Mapping[Hashable, Any]) -> dict[str, Any]:
    try:
        return dict(json.loads(attrs["options"]))
    except (KeyError, TypeError, ValueError):
        return {}


def _runs_in_time(attrs: Mapping[Hashable, Any]) -> bool:
    return "window" in _options(attrs) or attrs.get("method") in _TRANSFORMS


def _of_xarray(given: xr.DataArray | xr.Dataset) -> _Result:
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name="H" if given.name is None else given.name)
    first = next((one.attrs for one in given.data_vars.values() if "method" in one.attrs), {})
    data, attrs = given.compute().squeeze(), {**first, **given.attrs}
    arrays = {k: v for k, v in data.data_vars.items() if v.dtype.kind in "iuf"}
    if not arrays:
        raise ValueError("There is no numeric field to plot.")
    dims = max((one.dims for one in arrays.values()), key=len)
    if len(dims) > 2:
        raise ValueError(f"A plot has room for two dimensions. Select from {list(dims)} first.")
    sizes = {dim: data.sizes[dim] for dim in dims}
    fields = {
        str(name): np.atleast_1d(one.variable.set_dims(sizes).values)
        for name, one in arrays.items()
        if set(one.dims) <= set(dims)
    }
    dim = _options(attrs).get("dim")
    time = dims.index(dim) if _runs_in_time(attrs) and dim in dims else None
    data = data.drop_dims(set(data.dims) - set(dims))
    return _Result(
        fields, [data.get_index(dim) for dim in dims] or [pd.Index([""])], attrs, time, data
    )


def _of_pandas(given: pd.Series | pd.DataFrame) -> _Result:
    attrs, time = given.attrs, 0 if _runs_in_time(given.attrs) else None
    if time is not None and _options(attrs).get("groups"):
        raise TypeError(
            "These rows belong to several groups, which the result does not name. Pivot it to a "
            "column for each, or call plot on the groups' windows."
        )
    if isinstance(given, pd.Series) and given.dtype == object and _FIELDS & set(given.index):
        given = given.to_frame("" if given.name is None else given.name).T.infer_objects()
    if isinstance(given, pd.Series):
        name = given.name if isinstance(given.name, str) else "H"
        return _Result(_numbers({name: given}), [given.index], attrs, time)
    outer = given.columns.get_level_values(0)
    if not _FIELDS & set(outer) and "Δh" not in outer:
        bare = "H" if given.index.name not in _LOGARITHMIC else "statistic"
        name = attrs["method"] if attrs.get("method") in _TRANSFORMS else bare
        return _Result(_numbers({name: given}), [given.index, given.columns], attrs, time)
    each = {str(name): given[name] for name in outer.unique()}
    inner = [given[outer[0]].columns] if given.columns.nlevels > 1 else []
    return _Result(_numbers(each), [given.index, *inner], attrs, time)


def _numbers(columns: Mapping[str, Any]) -> Fields:
    """Words become their codes, and fields of dates are left out."""
    fields = {}
    for name, column in columns.items():
        values = column.to_numpy()
        if name in _CATEGORIES and values.dtype.kind not in "iuf":
            codes = pd.Index(_CATEGORIES[name]).get_indexer(pd.Index(values.reshape(-1)))
            fields[name] = codes.reshape(values.shape)
        elif values.dtype.kind in "iuf":
            fields[name] = values
    if not fields:
        raise ValueError("There is no numeric field to plot.")
    return fields


def _chosen(result: _Result, field: str | None) -> str:
    names = list(result.fields)
    if field is not None:
        checks.one_of("field", field, names)
        return field
    if main := [name for name in (*_MAIN, "Δh") if name in names]:
        return main[0]
    if len(names) > 1:
        raise ValueError(f"Say which field to draw, with field=. The fields: {names}.")
    return names[0]


def _display(result: _Result, field: str) -> Display:
    options, method, names = result.options, result.attrs.get("method"), result.fields.keys()
    level, model = options.get("level", 0.95), (Auto(),)
    null: dict[str, Any] = {"null": options["null"]} if "null" in options else {}
    label = text((result.attrs_of(field) or {}).get("long_name", field))
    shown = Display("scaling", label, field, field, field)
    if field == "slope":
        shown = TrendTest(model, level=level, **null).display
    elif field == "difference":
        shown = DifferenceTest(model, level=level, first=slice(0), second=slice(0), **null).display
    elif field == "r":
        shown = CorrelationTest(model, level=level).display
    elif field == "H_after" and "H_before" in names:
        shown = ChangeTest(model).display
    elif field in ("coefficient", "mean", "forecast"):
        shown = shown._replace(level=level, neutral=0.0 if field == "coefficient" else None)
    elif field in ("H", "H_corrected") or label == "Hurst exponent":
        is_fit = "H_corrected" in names
        shown = shown._replace(
            label=f"H ({method})" if method and " " not in method else "H", neutral=0.5
        )
        if is_fit and method != "auto":
            shown = shown._replace(centre="H_corrected", centre_label="corrected H")
        tests_h = "null" in options and "q_value" in names and not names & {"slope", "difference"}
        shown = shown._replace(level=level if is_fit else None, alpha=0.05 if tests_h else None)
        shown = shown._replace(null=options.get("null") if tests_h else None)
    return shown._replace(
        level=shown.level if {"ci_low", "ci_high"} <= names else None,
        alpha=shown.alpha if "q_value" in names else None,
    )


def _data_unit(result: _Result, field: str) -> str:
    unit = str((result.attrs_of(field) or {}).get("units", ""))
    if field == "slope" and result.attrs.get("per") not in ("sample", "index"):
        unit = re.sub(r"\s*(\([^()]*\)|\S+)-1$", "", unit)
    return "" if unit == "1" else unit
