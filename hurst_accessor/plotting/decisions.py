"""Pictures of a few series with what was tested: a trend, a difference, a correlation, a change."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.pandas.align import analysed_with, matched
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.align import without_xarray
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.bivariate import Paired
from hurst_accessor.engine.results import OK, Fields
from hurst_accessor.engine.screen import screen
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.hypothesis.trend import TrendTest
from hurst_accessor.timeline.axis import Labels
from hurst_accessor.timeline.binding import bind
from hurst_accessor.timeline.periods import inside_each

from .drawing.coordinates import PlotAxis
from .drawing.style import text
from .drawing.trends import Trend, draw_changes, draw_pairs, draw_trends
from .inputs import Row, captions, data_unit, loaded, p_in_words, rows_of, status_in_words
from .spectrum import fitted_steps


def _along(table: Table) -> tuple[Ints, PlotAxis]:
    """The positions in the order of reading, and where to draw each."""
    order = np.arange(table.axis.size) if table.axis.order is None else table.axis.order
    if table.axis.times() is None:
        return order, PlotAxis(np.arange(len(order)), "sample")
    rising, along = PlotAxis.of(table.index[order])
    if along.names is not None:
        return order, PlotAxis(np.arange(len(order)), "sample")
    return order, along._replace(coords=along.coords[np.argsort(rising)])


def _values(series: Table, order: Ints) -> Floats:
    return np.where(np.isfinite(series.values), series.values, np.nan)[order].astype(np.float64)


def _ylabel(data: Container[object], table: Table) -> str:
    name, unit = "" if table.name is None else text(table.name), text(data_unit(data))
    return f"{name} ({unit})" if name and unit else name or unit


def _with_interval(row: Row, name: str) -> str:
    if not np.isfinite(row[name]):
        return "no estimate" + status_in_words(row)
    words = "{:.3g} ({:.3g} to {:.3g}), ".format(row[name], row["ci_low"], row["ci_high"])
    return words + p_in_words(row) + status_in_words(row)


def _is_doubtful(row: Row) -> bool:
    return bool(row["status"] != OK and np.isfinite(row["p_value"]))


def trends(
    data: Container[object], table: Table, analysis: TrendTest, fields: Fields, ax: Axes | None
) -> Axes:
    (order, along), unit = _along(table), bind(table.axis, analysis)[0].time_unit
    times = np.arange(float(len(order))) if (known := table.axis.times()) is None else known
    middle, each = np.median if analysis.slope == "sen" else np.mean, []
    for series, row in rows_of(table, fields):
        values, lines = _values(series, order), np.full((3, len(times)), np.nan)
        if np.isfinite(row["slope"]):
            slopes = np.array([row[name] for name in ("slope", "ci_low", "ci_high")]) / unit
            present, steps = np.isfinite(values), fitted_steps(analysis, series)
            since = times - times[present].mean()
            level = middle((values - steps - slopes[0] * since)[present])
            inside = slice(present.argmax(), len(present) - present[::-1].argmax())
            lines[:, inside] = (level + slopes[:, None] * since + steps)[:, inside]
        each.append(
            Trend(series.name, _with_interval(row, "slope"), values, lines, _is_doubtful(row))
        )
    labels = captions(analysis, data)
    return draw_trends(
        each, along, f"{labels.label}, with {labels.interval}", _ylabel(data, table), ax
    )


def differences(
    data: Container[object], table: Table, analysis: Analysis, fields: Fields, ax: Axes | None
) -> Axes:
    """The first period's mean, and the second's with the interval of the difference around it."""
    (order, along), each = _along(table), []
    first, second = inside_each(analysis.periods, table.axis)
    for series, row in rows_of(table, fields):
        values, lines = _values(series, order), np.full((3, len(order)), np.nan)
        if np.isfinite(row["difference"]):
            lines[:, first] = base = np.nanmean(values[first])
            lines[:, second] = base + np.array(
                [[row[k]] for k in ("difference", "ci_low", "ci_high")]
            )
            lines[:, 1:][:, (first[:-1] & second[1:]) | (second[:-1] & first[1:])] = np.nan
        each.append(
            Trend(series.name, _with_interval(row, "difference"), values, lines, _is_doubtful(row))
        )
    labels = captions(analysis, data)
    return draw_trends(
        each, along, f"{labels.label}, with {labels.interval}", _ylabel(data, table), ax
    )


def changes(
    data: Container[object], table: Table, analysis: Analysis, fields: Fields, ax: Axes | None
) -> Axes:
    (order, along), each, places = _along(table), [], []
    for i, (series, row) in enumerate(rows_of(table, fields)):
        label, place = "no estimate", None
        if np.isfinite(row["p_value"]):
            every = Labels(table.axis, None)(np.arange(float(len(order))))
            place = int((every == fields["change_at"][i : i + 1]).argmax())
            before, after = (f"{row[k]:.2f}".replace("nan", "?") for k in ("H_before", "H_after"))
            when = text(table.axis.show(place))
            label = f"H = {before} up to {when}, then {after}; {p_in_words(row)}"
        label, values = label + status_in_words(row), _values(series, order)
        each.append(Trend(series.name, label, values, np.empty(0), _is_doubtful(row)))
        places.append(place)
    return draw_changes(each, places, along, _ylabel(data, table), ax)


def correlations(
    data: Container[object], other: object, analysis: Analysis, ax: Axes | None
) -> WithWarnings[Axes]:
    """Both series without their trends and cycles, in standard deviations."""
    other = without_xarray(other)
    _, _, fields, messages = analysed_with(table := loaded(data), other, cast(Paired, analysis))
    table, partner, _ = matched(table, other)
    order, along = _along(table)
    partners, each = list(partner.each()), []
    for i, (series, row) in enumerate(
        rows_of(table, {k: v.reshape(-1) for k, v in fields.items()})
    ):
        label, pair = "no estimate", np.full((2, len(order)), np.nan)
        if np.isfinite(row["r"]):
            worth = f"{row['n']:,} values are worth {row['n_effective']:,.0f}"
            label = f"r = {row['r']:.2f}, {p_in_words(row)}; {worth}"
            both = np.array([series.values, partners[i % len(partners)].values], float)
            pair = _residuals(analysis, table, both)
        each.append(
            Trend(series.name, label + status_in_words(row), pair[0], pair[1], _is_doubtful(row))
        )
    return WithWarnings(
        draw_pairs(each, "other" if partner.name is None else partner.name, along, ax), messages
    )


def _residuals(analysis: Analysis, table: Table, pair: Floats) -> Floats:
    analysis, timing = bind(table.axis, analysis)
    pair[:, ~np.isfinite(pair).all(axis=0)] = np.nan
    with np.errstate(all="ignore"):
        batch = screen(analysis.preparation.series(SeriesArray(pair, timing), 0, 2, True)).batch
        residuals = cast(Auto, analysis.estimators[0]).series(batch, n := int(batch.lengths[0]))
    first = batch.starts[0] + analysis.preparation.n_differences
    positions = batch.time_index.positions[first : first + n].astype(np.int64)
    out = np.full(pair.shape, np.nan)
    out[:, positions if timing.order is None else timing.order[positions]] = (
        residuals / residuals.std(axis=1)[:, None]
    )
    return out if table.axis.order is None else out[:, table.axis.order]
