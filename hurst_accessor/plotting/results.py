"""Draw a result that is already there, from its fields, its labels and its attributes."""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from hurst_accessor import checks
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.engine.results import STATUS_NAMES, Fields
from hurst_accessor.operations.diagnosis import VERDICTS

from .display import MAIN_FIELDS, Display, term_in_words
from .drawing.colours import Colours
from .drawing.coordinates import PlotAxis, lay_out, role_of
from .drawing.estimates import (
    Captions,
    Path,
    PlotValues,
    draw_bands,
    draw_distribution,
    draw_intervals,
    draw_side_by_side,
)
from .drawing.maps import draw_map, is_for_own_coordinates
from .drawing.style import text, tidy_logarithmic
from .inputs import FEW

_MAX_SIDE_BY_SIDE, _MOST_PER_LINE, _MAX_STIPPLED = 300, 999, 5000
_CATEGORIES = {"status": tuple(STATUS_NAMES), "verdict": VERDICTS}
_PALETTE = ["#d8e8f4", "C1", "C2", "C3", "C4", "C5", "C9"]
_FIELDS = {*MAIN_FIELDS, *_CATEGORIES, "ci_low", "p_value", "H_corrected"}
_LOGARITHMIC = ("scale", "frequency")
_TRANSFORMS = ("forecast", "simulate", "fracdiff", "decompose")


class Result(NamedTuple):
    #: With the axes of `labels`.
    fields: Fields
    labels: list[pd.Index]
    attrs: Mapping[Hashable, Any]
    #: The axis that is time, if there is one.
    time: int | None
    dataset: xr.Dataset | None = None
    #: That of the data, if the fields do not say.
    unit: str = ""
    #: Those of a regression. If there is only one, it is no axis.
    terms: tuple[str, ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        return _options(self.attrs)

    @property
    def is_map(self) -> bool:
        return self.dataset is not None and self.time is None and len(self.labels) == 2

    def attrs_of(self, name: Hashable) -> Mapping[Hashable, Any] | None:
        variables = {} if self.dataset is None else self.dataset.variables
        return variables[name].attrs if name in variables else None


def read(given: Any, one_column: bool = False) -> Result:
    """With `one_column`, it is the result of groups, which must have a single value column."""
    given = given.compute() if is_lazy(given) else given
    given = given.to_dataset() if isinstance(given, xr.DataTree) and given.is_leaf else given
    levels = given.columns.names if isinstance(given, pd.DataFrame) else []
    if one_column and len(levels) > 1:
        if len(given.columns.unique(-1)) > 1:
            raise TypeError("Select one value column to plot, as in groupby(...)['close'].")
        given = given.droplevel(-1, axis=1)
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
    return _with_terms(result)


def _with_terms(result: Result) -> Result:
    if result.dataset is not None and "term" in result.dataset.coords:
        return result._replace(terms=tuple(map(str, np.atleast_1d(result.dataset["term"]))))
    if "term" not in (names := [index.name for index in result.labels]):
        return result
    result = result._replace(terms=tuple(map(str, result.labels[axis := names.index("term")])))
    if len(result.terms) > 1 or len(names) == 1:
        return result
    fields = {name: values.take(0, axis) for name, values in result.fields.items()}
    return result._replace(fields=fields, labels=[result.labels[1 - axis]])


def draw(
    result: Result, field: str | None, colours: Colours, ax: Axes | None, transform: object = None
) -> Axes:
    field, attrs = _chosen(result, field), result.attrs
    label = text((result.attrs_of(field) or {}).get("long_name", field))
    options = result.options | {"per": attrs.get("per")}
    display = Display.of_field(field, label, result.fields, attrs.get("method", ""), options)
    points, shape = display.points(result.fields), result.fields[field].shape
    captions = display.captions(result.unit or _data_unit(result, field))
    if result.terms and field in ("coefficient", "ci_low", "ci_high"):
        unit = result.unit or attrs.get("data_units", "")
        named = [term_in_words(term, unit, options) for term in result.terms]
        if len(named) == 1:
            captions = captions._replace(label=f"{field} of {named[0]}")
        elif result.time is None and len(result.labels) == 2:
            return _draw_terms(result, points, captions, named, ax)
    elif len(result.terms) == 1 and field in ("p_value", "q_value"):
        captions = captions._replace(label=f"{field} of {text(result.terms[0])}")
    if words := _CATEGORIES.get(field):
        codes = np.where(points.bare < 0, np.nan, points.bare)
        points = points._replace(bare=codes, corrected=codes, doubtful=np.zeros(shape, bool))
        colours = Colours(-0.5, len(words) - 0.5, ListedColormap(_PALETTE))
    ax = _drawn(result, points, captions, colours, ax, transform)
    if words:
        bar = ax.collections[0].colorbar if ax.collections else None
        along = ax.xaxis if ax.get_xlabel() == captions.label else ax.yaxis
        (bar or along).set_ticks(range(len(words)), labels=words)
    return ax


def _drawn(
    result: Result,
    points: PlotValues,
    captions: Captions,
    colours: Colours,
    ax: Axes | None,
    transform: object,
) -> Axes:
    labels, names = result.labels, [index.name for index in result.labels]
    curved = next((k for k, name in enumerate(names) if name in (*_LOGARITHMIC, "q")), None)
    if (time := curved if result.time is None else result.time) is not None:
        others = labels[1 - time] if len(labels) > 1 else pd.Index([None])
        points = PlotValues._make(np.atleast_2d(np.moveaxis(one, time, -1)) for one in points)
        order, along = PlotAxis.of(labels[time], result.attrs_of(names[time]))
        points, attrs = points.take(slice(None), order), result.attrs_of(others.name)
        ax = draw_estimates(points, others, attrs, along, captions, colours, ax)
        if result.time is None and names[time] != "q" and ax.lines:
            ax.set(xscale="log", yscale="log" if np.nanmin(points.bare) > 0 else "linear")
            tidy_logarithmic(ax.xaxis)
        ax.set_title(text(result.options.get("window", "")))
        return ax
    if len(labels) == 1:
        return _draw_each(points, captions, labels[0], result.attrs_of(names[0]), ax)
    if result.dataset is None:
        y, x = (PlotAxis.of(index, named=True)[1] for index in labels)
        return draw_map(points, captions, y._replace(downward=True), x, colours, ax)
    cells = xr.DataArray(points.bare, result.dataset.coords, names)
    orders, y, x = lay_out(cells, is_for_own_coordinates(transform))
    axes, (rows, columns) = list(map(cells.dims.index, orders)), orders.values()
    points = PlotValues._make(one.transpose(axes)[rows][:, columns] for one in points)
    return draw_map(points, captions, y, x, colours, ax, transform)


def _draw_terms(
    result: Result, points: PlotValues, captions: Captions, terms: list[str], ax: Axes | None
) -> Axes:
    """Each term has its own unit, so no one scale of colours could serve them."""
    axis = [index.name for index in result.labels].index("term")
    series = result.labels[1 - axis]
    along = PlotAxis.of(series, result.attrs_of(series.name), named=True)[1]
    points = PlotValues._make(np.moveaxis(one, axis, 0) for one in points)
    paths = [Path(term, along, points.take(k)) for k, term in enumerate(terms)]
    return draw_side_by_side(paths, captions, ax)


def _draw_each(
    points: PlotValues,
    labels: Captions,
    index: pd.Index,
    attrs: Mapping[Hashable, object] | None,
    ax: Axes | None,
) -> Axes:
    measured = _is_coordinate(index, attrs)
    if measured and (len(index) <= _MOST_PER_LINE or role_of(index.name, attrs or {})):
        order, along = PlotAxis.of(index, attrs)
        return draw_bands([Path(None, along, points.take(order))], labels, ax)
    if len(index) > _MAX_SIDE_BY_SIDE:
        return draw_distribution(points, labels, ax)
    return draw_intervals(points, labels, PlotAxis.of(index, attrs, named=True)[1], ax)


def draw_estimates(
    points: PlotValues,
    labels: pd.Index,
    attrs: Mapping[Hashable, object] | None,
    along: PlotAxis,
    description: Captions,
    colours: Colours,
    ax: Axes | None,
) -> Axes:
    """`points` has a row for each of the `labels`."""
    if len(labels) <= FEW:
        paths = [Path(name, along, points.take(k)) for k, name in enumerate(labels)]
        return draw_bands(paths, description, ax)
    rows, y = PlotAxis.of(labels, attrs, named=not _is_coordinate(labels, attrs))
    first = int(np.isfinite(points.bare).any(axis=0).argmax())
    points = points.take(rows, slice(first, None))
    along = along._replace(coords=along.coords[first:])
    if points.bare.size > _MAX_STIPPLED:
        description = description._replace(significance=None)
    y = y._replace(downward=y.downward or y.names is not None)
    return draw_map(points, description, y, along, colours, ax)


def _is_coordinate(index: pd.Index, attrs: Mapping[Hashable, object] | None) -> bool:
    """Whether numbers measure something, rather than name the series as a station's number does."""
    if index.dtype.kind not in "iuf" or index.hasnans or not index.is_unique or len(index) < 3:
        return False
    if index.dtype.kind == "f" or role_of(index.name, attrs or {}) or "units" in (attrs or {}):
        return True
    steps = np.unique(np.diff(index.to_numpy(np.float64)))
    return len(steps) == 1 and (attrs is not None or abs(steps[0]) > 1)


def _options(attrs: Mapping[Hashable, Any]) -> dict[str, Any]:
    try:
        return dict(json.loads(attrs["options"]))
    except (KeyError, TypeError, ValueError):
        return {}


def _runs_in_time(attrs: Mapping[Hashable, Any]) -> bool:
    return "window" in _options(attrs) or attrs.get("method") in _TRANSFORMS


def _of_xarray(given: xr.DataArray | xr.Dataset) -> Result:
    if isinstance(given, xr.DataArray):
        given = given.to_dataset(name="H" if given.name is None else given.name)
    first = next((one.attrs for one in given.data_vars.values() if "method" in one.attrs), {})
    data, attrs = given.compute().squeeze(), {**first, **given.attrs}
    arrays = {k: v for k, v in data.data_vars.items() if v.dtype.kind in "iuf"}
    if not arrays:
        raise ValueError("There is no numeric field to plot.")
    dims = max((one.dims for one in arrays.values()), key=len)
    if len(dims) > 2 and "term" in dims:  # a map has room for the first, which it names
        return _of_xarray(data.isel(term=0))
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
    return Result(
        fields, [data.get_index(dim) for dim in dims] or [pd.Index([""])], attrs, time, data
    )


def _of_pandas(given: pd.Series | pd.DataFrame) -> Result:
    attrs, time = given.attrs, 0 if _runs_in_time(given.attrs) else None
    if time is not None and (groups := _options(attrs).get("groups")):
        ahead = _options(attrs).get("steps") and "window" not in _options(attrs)
        levels = given.index.nlevels
        if not ahead and not {*groups} <= {*map(str, pd.DataFrame(given).columns.names)}:
            raise TypeError(
                "These rows belong to several groups, which the result does not name. Pivot it to "
                "a column for each, or call plot on the groups' windows."
            )
        given = given.unstack(list(range(levels - 1))) if levels > 1 else given
    if isinstance(given, pd.Series) and given.dtype == object and _FIELDS & set(given.index):
        given = given.to_frame("" if given.name is None else given.name).T.infer_objects()
    if isinstance(given, pd.Series):
        name = given.name if isinstance(given.name, str) else "H"
        return Result(_numbers({name: given}), [given.index], attrs, time)
    if given.index.nlevels > 1 and "term" in given.index.names:  # of groups
        index = cast(pd.MultiIndex, given.index)
        groups, terms = index.droplevel("term").unique(), index.unique("term")
        given = cast(pd.DataFrame, given.unstack("term")).reindex(groups)
        given = given.reindex(columns=terms, level="term")
    outer = given.columns.get_level_values(0)
    if not _FIELDS & set(outer):
        bare = "H" if given.index.name not in _LOGARITHMIC else "statistic"
        bare = "simulate" if "member" in given.columns.names else bare
        name = attrs["method"] if attrs.get("method") in _TRANSFORMS else bare
        return Result(_numbers({name: given}), [given.index, given.columns], attrs, time)
    each = {str(name): given[name] for name in outer.unique()}
    inner = [given[outer[0]].columns] if given.columns.nlevels > 1 else []
    return Result(_numbers(each), [given.index, *inner], attrs, time)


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


def _chosen(result: Result, field: str | None) -> str:
    names = list(result.fields)
    if field is not None:
        checks.one_of("field", field, names)
        return field
    if main := [name for name in MAIN_FIELDS if name in names]:
        return main[0]
    if len(names) > 1:
        raise ValueError(f"Say which field to draw, with field=. The fields: {names}.")
    return names[0]


def _data_unit(result: Result, field: str) -> str:
    unit = str((result.attrs_of(field) or {}).get("units", ""))
    if field == "slope" and result.attrs.get("per") not in ("sample", "index"):
        unit = re.sub(r"\s*(\([^()]*\)|\S+)-1$", "", unit)
    return "" if unit == "1" else unit
