"""Pictures of results. Only this module needs matplotlib."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

try:
    import matplotlib.pyplot as plt
    from matplotlib import dates as date_ticks
    from matplotlib import ticker
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Run `pip install matplotlib`, or install hurst-accessor with its "
        "[plot] extra."
    ) from error

from hurst_accessor.accessors.arrays import is_lazy
from hurst_accessor.accessors.base import Accessor, AnalysisMethods, Windows
from hurst_accessor.accessors.groupby import GroupBy
from hurst_accessor.accessors.methods import Where
from hurst_accessor.accessors.pandas import Table, across_rows
from hurst_accessor.accessors.time_axis import as_dates
from hurst_accessor.accessors.xarray import XarrayAccessor
from hurst_accessor.engine.analysis import Estimate, Scaling
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import STATUS_NAMES, warn
from hurst_accessor.engine.whole import analyse
from hurst_accessor.inference.intervals import Fit

_FEW = 6
_MOST_LABELS = 60
_MOST_MARKERS = 80


def draw(source: AnalysisMethods, fit: Fit, where: Where, ax: Axes | None) -> Axes:
    """Choose the picture that suits the data."""
    if isinstance(source, Windows):
        if isinstance(source._parent, GroupBy):
            raise TypeError("Select one group's rows, and plot the windows of that series.")
        return _over_time(source, fit, where, ax)
    if not isinstance(source, Accessor):
        return _intervals(_computed(source._apply(fit, where)), fit, ax)
    data = source._data
    if isinstance(source, XarrayAccessor):
        dim, _ = source._time(where, fit)
        if data.ndim > 2:
            return _map(source, fit, dim, ax)
        data, where = _as_pandas(data, dim), Where()
    if data.ndim == 2 and is_lazy(data) and (across_rows(where, 2) or data.shape[1] > _FEW):
        return _intervals(_computed(source._apply(fit, where)), fit, ax)
    table = Table.of(_computed(data), where)
    if table.labels is not None and len(table.labels) > _FEW:
        return _intervals(table.whole(fit)[0], fit, ax)
    return _curves(table, fit, ax)


def _curves(table: Table, fit: Fit, ax: Axes | None) -> Axes:
    estimates, notes = table.whole(Estimate(fit.estimators, fit.preparation))
    warn(notes)
    ax, scaling = _axes(ax), Scaling(fit.estimators, fit.preparation)
    estimator, handles, labels = scaling.estimator, [], []
    names = [table.name] if table.labels is None else list(table.labels)
    for name, values, hurst in zip(
        names, np.atleast_2d(table.values), np.ravel(estimates), strict=True
    ):
        prefix = "" if name is None else f"{_text(name)}: "
        if np.isnan(hurst):
            handles.append(tuple(ax.plot([], [], " ")))
            labels.append(f"{prefix}no estimate")
            continue
        # On the series' own scales, which gaps make different from those of the whole axis.
        block = Block(values, table.axis.order)
        with np.errstate(all="ignore"):
            prepared = fit.preparation.series(
                block.load(0, 1), block.offsets(0, 1), block.precision(0, 1)
            )
            own = scaling.along(int(prepared.sizes[0]))
            curve = analyse(own, block).fields[estimator.name][0]
            law = estimator.law(own.n, hurst, curve)
        style: dict[str, Any] = (
            {"ms": 5} if len(curve) <= _MOST_MARKERS else {"ms": 2, "alpha": 0.4}
        )
        (points,) = ax.plot(own.grid, curve, "o", **style)
        (line,) = ax.plot(
            own.grid, law, color=points.get_color() if len(names) > 1 else "k", zorder=3
        )
        handles.append((points, line))
        labels.append(f"{prefix}H = {hurst:.3f}")
    unit = "samples" if estimator.axis_name == "scale" else "cycles a sample"
    ax.set(xlabel=f"{estimator.axis_name} ({unit})", ylabel=estimator.statistic_name)
    if np.isfinite(estimates).any():
        ax.set(xscale="log", yscale="log")
        for axis in (ax.xaxis, ax.yaxis):
            low, high = axis.get_view_interval()
            if high < 100 * low:  # powers of ten are too few to read, and their fractions too wide
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(handles, labels, title=estimator.name)
    return ax


def _intervals(result: pd.DataFrame, fit: Fit, ax: Axes | None) -> Axes:
    if result.columns.nlevels > 1:
        raise TypeError("Select one value column to plot, as in groupby(...)['close'].")
    ax, places = _axes(ax), np.arange(len(result))
    dots = ax.plot(places, result["H_corrected"], "o", ms=4, label="corrected H")
    colour, label = dots[0].get_color(), f"{100 * fit.level:g}% interval"
    ax.vlines(places, result["ci_low"], result["ci_high"], color=colour, alpha=0.6, label=label)
    doubtful = (result["status"] != STATUS_NAMES[0]).to_numpy() & result["H"].notna().to_numpy()
    if doubtful.any():
        ax.plot(places[doubtful], result["H"][doubtful], "x", color="C3", label="doubtful bare H")
    shown = places[:: -(-len(places) // _MOST_LABELS)]
    ax.set_xticks(shown, [_text(name) for name in result.index[shown]], rotation=90)
    ax.set_xlabel(", ".join(_text(name) for name in result.index.names if name is not None))
    _finish(ax, fit)
    ax.legend()
    return ax


def _map(source: XarrayAccessor, fit: Fit, dim: Any, ax: Axes | None) -> Axes:
    others = [name for name in source._data.dims if name != dim]
    if sum(source._data.sizes[name] > 1 for name in others) != 2:
        raise ValueError(f"A map needs two dimensions besides {dim!r}. Select from {others} first.")
    hurst = source._apply(Estimate(fit.estimators, fit.preparation), Where(dim)).compute().squeeze()
    if str(hurst.dims[0]).lower() in ("x", "lon", "longitude"):
        hurst = hurst.T
    y, x = hurst.dims
    hurst = hurst.sortby([name for name in hurst.dims if name in hurst.indexes])
    distances = np.abs(hurst.values[np.isfinite(hurst.values)] - 0.5)
    reach = max(distances.max(initial=0), 0.05)
    ax, norm = _axes(ax), Normalize(0.5 - reach, 0.5 + reach)
    positions = []
    for name, axis in ((x, ax.xaxis), (y, ax.yaxis)):
        coord = hurst[name]
        numeric = coord.dtype.kind in "iuf"
        positions.append(coord.values if numeric else np.arange(coord.size))
        if not numeric:
            axis.set_ticks(positions[-1], [_text(value) for value in coord.values])
        units = f" ({coord.attrs['units']})" if "units" in coord.attrs else ""
        axis.set_label_text(_text(f"{coord.attrs.get('long_name', name)}{units}"))
    mesh = ax.pcolormesh(
        *positions, hurst.to_masked_array(), cmap="RdBu_r", norm=norm, shading="nearest"
    )
    ax.set_facecolor("0.8")  # so that a blank cell is not taken for the white of 0.5
    ax.figure.colorbar(mesh, ax=ax, label=f"H ({fit.estimators[0].name})")
    if source._data.name is not None:
        ax.set_title(_text(source._data.name))
    return ax


def _over_time(source: Windows, fit: Fit, where: Where, ax: Axes | None) -> Axes:
    parent: Any = source._parent
    data, along = parent._data, source._along if where.along is None else where.along
    if isinstance(parent, XarrayAccessor):
        dim, _ = parent._time(Where(along), fit)
        count = data.size // max(data.sizes[dim], 1) if data.ndim <= 2 else np.inf
    else:
        dim, count = None, 1 if data.ndim == 1 else data.shape[not across_rows(Where(along), 2)]
    if count > _FEW and not where.numeric_only:
        raise ValueError(f"H over time is drawn for up to {_FEW} series. Select some first.")
    result = _computed(source._apply(fit, where))
    fields = [result[key] for key in ("H_corrected", "ci_low", "ci_high")]
    if dim is not None:
        fields = [_as_pandas(field, dim) for field in fields]
    elif across_rows(Where(along), data.ndim):
        fields = [field.T for field in fields]
    frames = [pd.DataFrame(field) for field in fields]
    if as_dates(frames[0].index) is not None:
        frames = [frame.sort_index(kind="stable") for frame in frames]
    ax, times, handles = _axes(ax), _times(frames[0].index), []
    for place in range(frames[0].shape[1]):
        middle, low, high = (frame.iloc[:, place].to_numpy() for frame in frames)
        (line,) = ax.plot(times, middle, lw=1.2)
        handles.append(
            (ax.fill_between(times, low, high, color=line.get_color(), alpha=0.2, lw=0), line)
        )
    names = [data.name or "H"] if data.ndim == 1 else frames[0].columns
    ax.legend(handles, map(_text, names), title=f"corrected, with {100 * fit.level:g}% band")
    if isinstance(times, pd.DatetimeIndex):
        ax.xaxis.set_major_formatter(date_ticks.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    ax.set_xlabel(_text(frames[0].index.name or ""))
    _finish(ax, fit)
    return ax


def _times(index: Any) -> Any:
    """Positions that matplotlib can place without help."""
    dates = as_dates(index)
    if isinstance(dates, xr.CFTimeIndex):
        return [date.year + (date.dayofyr - 1) / 366 for date in dates]
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp()
    if isinstance(dates, pd.TimedeltaIndex):
        return dates / pd.Timedelta(days=1)
    if dates is not None:
        return dates
    return index if index.dtype.kind in "iuf" else np.arange(len(index))


def _finish(ax: Axes, fit: Fit) -> None:
    ax.axhline(0.5, color="0.4", ls="--", lw=1)
    ax.set_ylabel(f"H ({fit.estimators[0].name})")


def _as_pandas(array: xr.DataArray, dim: Any) -> Any:
    return array.transpose(dim, ...).to_pandas()


def _computed(value: Any) -> Any:
    return value.compute() if is_lazy(value) else value


def _axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def _text(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    text = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return text.replace("$", r"\$")
