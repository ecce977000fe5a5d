"""Pictures of a few series with their mean, or with what was tested."""

import dataclasses
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.results import OK
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.decomposition import Decompose
from hurst_accessor.operations.hypothesis.trend import TrendTest
from hurst_accessor.timeline.axis import Labels
from hurst_accessor.timeline.binding import Call
from hurst_accessor.timeline.periods import inside_each

from .drawing.coordinates import PlotAxis
from .drawing.style import text
from .drawing.trends import Trend, draw_changes, draw_means, draw_pairs, draw_trends
from .inputs import Few, Row, p_in_words, status_in_words
from .spectrum import fitted_effects, prepared


def _along(table: Table) -> tuple[Ints, PlotAxis]:
    """The positions in the order of reading, and where to draw each."""
    order = np.arange(table.axis.size) if table.axis.order is None else table.axis.order
    if table.axis.times() is None:
        return order, PlotAxis(np.arange(len(order)), "sample")
    rising, along = PlotAxis.of(table.index[order])
    if along.names is not None:
        return order, PlotAxis(np.arange(len(order)), "sample")
    backwards = table.axis.reading.is_backwards  # so that time runs to the right
    return order, along._replace(
        coords=along.coords[np.argsort(rising)], downward=along.downward or backwards
    )


def _values(series: Table, order: Ints) -> Floats:
    return np.where(np.isfinite(series.values), series.values, np.nan)[order].astype(np.float64)


def _positions(few: Few, series: int, *fields: str) -> list[int]:
    """In time order, those of the labels that one series has in these fields."""
    every = Labels(few.table.axis)(np.arange(float(few.table.axis.size)))
    return [int((every == few.fields[name][series : series + 1]).argmax()) for name in fields]


def _title(few: Few) -> str:
    return f"{few.captions.label}, with {few.captions.interval}"


def _ylabel(few: Few) -> str:
    name, unit = "" if few.table.name is None else text(few.table.name), text(few.unit)
    return f"{name} ({unit})" if name and unit else name or unit


def _with_interval(row: Row, name: str) -> str:
    if not np.isfinite(row[name]):
        return "no estimate" + status_in_words(row)
    words = "{:.3g} ({:.3g} to {:.3g}), ".format(row[name], row["ci_low"], row["ci_high"])
    return words + p_in_words(row) + status_in_words(row)


def _is_doubtful(row: Row) -> bool:
    return bool(row["status"] != OK and np.isfinite(row["p_value"]))


def trends(few: Few, ax: Axes | None) -> Axes:
    table, test = few.table, cast(TrendTest, few.plan.operation)
    (order, along), unit = _along(table), test.placement.times_per_slope_unit
    times = np.arange(float(len(order))) if (known := table.axis.times()) is None else known
    middle, each = np.median if test.slope == "sen" else np.mean, []
    for series, row in few.rows():
        values, lines = _values(series, order), np.full((3, len(times)), np.nan)
        if np.isfinite(row["slope"]):
            slopes = np.array([row[name] for name in ("slope", "ci_low", "ci_high")]) / unit
            effects = fitted_effects(few.plan.call.operation, series)
            present = np.isfinite(values + effects)
            since = times - times[present].mean()
            level = middle((values - effects - slopes[0] * since)[present])
            inside = slice(present.argmax(), len(present) - present[::-1].argmax())
            lines[:, inside] = (level + slopes[:, None] * since + effects)[:, inside]
        each.append(
            Trend(series.name, _with_interval(row, "slope"), values, lines, _is_doubtful(row))
        )
    return draw_trends(each, along, _title(few), _ylabel(few), ax)


def differences(few: Few, ax: Axes | None) -> Axes:
    """The first period's mean, and the second's with the interval of the difference around it."""
    (order, along), each = _along(few.table), []
    first, second = inside_each(few.plan.operation.periods, few.table.axis)
    for series, row in few.rows():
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
    return draw_trends(each, along, _title(few), _ylabel(few), ax)


def steps(few: Few, ax: Axes | None) -> Axes:
    """The two levels, with the interval of the step around the second, and that of its time."""
    (order, along), each, spans = _along(few.table), [], []
    for i, (series, row) in enumerate(few.rows()):
        values, lines = _values(series, order), np.full((3, len(order)), np.nan)
        label, span = _with_interval(row, "step"), None
        if np.isfinite(row["step"]):
            at, *span = _positions(few, i, "step_at", "earliest", "latest")
            jumps = np.outer(
                [row[k] for k in ("step", "ci_low", "ci_high")], np.arange(len(order)) >= at
            )
            lines = jumps + _mean_without_cycles(few.plan.call.operation, series, order, jumps[0])
            label = f"at {text(few.table.axis.show(at))}, {label}"
        each.append(Trend(series.name, label, values, lines, _is_doubtful(row)))
        spans.append(span)
    return draw_trends(each, along, _title(few), _ylabel(few), ax, spans)


def _mean_without_cycles(test: Operation, series: Table, order: Ints, jumps: Floats) -> Floats:
    """That of a series less these `jumps`, in time order."""
    values = np.empty(len(order))
    values[order] = _values(series, order) - jumps
    call = Call(Decompose(test.estimators, test.preparation))
    parts = dataclasses.replace(series, values=values).compute(call)[1]
    return np.asarray(parts["trend"] + parts["steps"] + parts["covariates"])


def means(few: Few, ax: Axes | None) -> Axes:
    """The data with its whole mean, and with the slow part of that if it has cycles too."""
    (order, along), each = _along(few.table), []
    for i, series in enumerate(few.table.each()):
        slow = few.fields["trend"][i] + few.fields["steps"][i] + few.fields["covariates"][i]
        lines = np.array([slow + few.fields["cycles"][i], slow])
        each.append(Trend(series.name, "", _values(series, order), lines, False))
    return draw_means(each, along, _ylabel(few), ax)


def changes(few: Few, ax: Axes | None) -> Axes:
    (order, along), each, places = _along(few.table), [], []
    for i, (series, row) in enumerate(few.rows()):
        label, place = "no estimate", None
        if np.isfinite(row["p_value"]):
            (place,) = _positions(few, i, "change_at")
            before, after = (f"{row[k]:.2f}".replace("nan", "?") for k in ("H_before", "H_after"))
            when = text(few.table.axis.show(place))
            label = f"H = {before} up to {when}, then {after}; {p_in_words(row)}"
        label, values = label + status_in_words(row), _values(series, order)
        each.append(Trend(series.name, label, values, np.empty(0), _is_doubtful(row)))
        places.append(place)
    return draw_changes(each, places, along, _ylabel(few), ax)


def correlations(few: Few, ax: Axes | None) -> Axes:
    """Both series without their trends and cycles, in standard deviations."""
    (order, along), partner = _along(few.table), cast(Table, few.table.partner)
    partners, each = list(partner.each()), []
    for i, (series, row) in enumerate(few.rows()):
        label, pair = "no estimate", np.full((2, len(order)), np.nan)
        if np.isfinite(row["r"]):
            worth = f"{row['n']:,} values are worth {row['n_effective']:,.0f}"
            label = f"r = {row['r']:.2f}, {p_in_words(row)}; {worth}"
            both = np.array([series.values, partners[i % len(partners)].values], float)
            pair = _residuals(few.plan.call.operation, series, both)
        each.append(
            Trend(series.name, label + status_in_words(row), pair[0], pair[1], _is_doubtful(row))
        )
    return draw_pairs(each, "other" if partner.name is None else partner.name, along, ax)


def _residuals(operation: Operation, series: Table, pair: Floats) -> Floats:
    """In time order."""
    pair[:, ~np.isfinite(pair).all(axis=0)] = np.nan
    plan, batch = prepared(operation, dataclasses.replace(series, values=pair))
    residuals = cast(Auto, plan.operation.estimators[0]).series(batch, n := int(batch.lengths[0]))
    first = batch.starts[0] + operation.preparation.n_differences
    positions = batch.time_index.positions[first : first + n].astype(np.int64)
    out = np.full(pair.shape, np.nan)
    out[:, positions if plan.kept is None else plan.kept[positions]] = (
        residuals / residuals.std(axis=1)[:, None]
    )
    return out
