"""Pictures of a few whole series: what each estimate rests on."""

import dataclasses
import functools
from collections.abc import Callable, Hashable
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.results import OK, Fields
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.numerics.types import Array
from hurst_accessor.operations.estimates import Scaling
from hurst_accessor.operations.multifractal import Exponents
from hurst_accessor.timeline.spacing import DisplayUnit, display_unit

from . import decisions, predictions
from .drawing.curves import AxesLabels, Curve, Line, draw_curves, draw_moments
from .drawing.style import text
from .inputs import (
    Row,
    captions,
    estimates,
    loaded,
    p_in_words,
    rows_of,
    status_in_words,
    with_status_warnings,
)
from .spectrum import fitted_shape, mean_step, period_in_words


def draw(data: Container[object], analysis: Analysis, ax: Axes | None) -> WithWarnings[Axes]:
    table = loaded(data)
    _, fields, messages = table.analyse(with_status_warnings(analysis))
    fields = {name: values.reshape(-1) for name, values in fields.items()}
    with np.errstate(all="ignore"):
        return WithWarnings(
            _PICTURES[analysis.display.picture](data, table, analysis, fields, ax), messages
        )


def moments(
    analysis: Analysis, fields: Fields, names: list[Hashable] | None, ax: Axes | None
) -> Axes:
    exponents, doubtful = cast(Exponents, analysis), estimates(analysis.display, fields).doubtful
    hurst = np.stack([fields[name] for name in exponents.names], axis=1)
    return draw_moments(exponents.estimator.orders, hurst, doubtful, names, ax)


def _curves(
    fit_curve: Callable[[Scaling, Table, Line, Row, DisplayUnit], Curve],
    marker_label: str,
    data: Container[object],
    table: Table,
    analysis: Analysis,
    fields: Fields,
    ax: Axes | None,
) -> Axes:
    scaling = Scaling(analysis.estimators, analysis.preparation)
    estimator = scaling.estimator
    spectral = estimator.axis_name == "frequency"
    ends = scaling.along(table.axis.size).grid[[0, -1]]
    middle = float(np.sqrt(ends.prod()))
    unit = display_unit(table.axis, 4 / middle if spectral else middle)
    factor, curves = unit.per_step ** (-1 if spectral else 1), []
    for series, row in rows_of(table, fields):
        if np.isnan(row[analysis.display.estimate]):
            curves.append(Curve(series.name, f"no estimate{status_in_words(row)}"))
            continue
        # On the series' own scales, which gaps make different from those of the whole axis.
        own = dataclasses.replace(scaling, n=int(row["n"]))
        points = Line(own.grid, series.analyse(own)[1][estimator.name])
        curve = fit_curve(own, series, points, row, unit)
        curves.append(_finished(curve, own, series, row, factor / mean_step(own, series)))
    interval = captions(analysis, data).interval
    labels = AxesLabels(
        f"{analysis.method}, with {interval}" if interval else analysis.method,
        f"frequency (cycles per {unit.name})" if spectral else f"scale ({unit.name}s)",
        estimator.statistic_name,
        ("geometric" if estimator.name == "periodogram" else "mean") if spectral else None,
        marker_label,
    )
    return draw_curves(curves, labels, ax)


def _one_law(scaling: Scaling, series: Table, points: Line, row: Row, unit: DisplayUnit) -> Curve:
    estimator, hurst, label = scaling.estimator, row["H"], f"H = {row['H']:.3f}"
    if abs(row["H_corrected"] - hurst) > 0.01:
        label += f", corrected {row['H_corrected']:.2f}"
    interval = f" ({row['ci_low']:.2f} to {row['ci_high']:.2f})"
    label += ", no interval" if np.isnan(row["ci_low"]) else interval
    if (fitted := fitted_shape(scaling, series)) is None:
        return Curve(
            None, label, points, Line(points.x, estimator.fitted_curve(scaling.n, hurst, points.y))
        )
    frequencies, spectrum, cycles = fitted
    law = Line(points.x, fitted.power_law(points.x, hurst))
    shape = Line(frequencies[1:], spectrum[1:])  # the first lies below the periodogram's range
    if (end := fitted.end_of_law(hurst)) is not None:
        label += f"\npower law beyond {text(period_in_words(scaling, series, 1 / end, unit))}"
    return Curve(None, label, points, law, shape=shape, vlines=cycles[cycles <= 0.5], end=end)


def _two_lines(scaling: Scaling, series: Table, points: Line, row: Row, unit: DisplayUnit) -> Curve:
    estimator, knot = cast(ScaleEstimator, scaling.estimator), row["scale"]

    def broken(scales: Array) -> Array:
        hurst = np.where(scales < knot, float(row["H_short"]), float(row["H_long"]))
        slope = (hurst - estimator.intercept) * estimator.slope_per_hurst
        return np.asarray((scales / knot) ** slope)

    level = np.log(points.y / broken(points.x)).mean()
    corners = np.array([points.x[0], knot, points.x[-1]])
    label = (
        f"H = {row['H_short']:.2f}, then {row['H_long']:.2f} past "
        f"{float(f'{knot * unit.per_step:.3g}'):g} {unit.name}s; {p_in_words(row)}"
    )
    law = Line(corners, np.exp(level) * broken(corners))
    return Curve(None, label, points, law, vlines=np.array([knot]))


def _finished(curve: Curve, scaling: Scaling, series: Table, row: Row, factor: float) -> Curve:
    """With its name, its guide from the end of the shortest times, and the axis in its unit."""
    points, law = cast(Line, curve.points), cast(Line, curve.law)
    guide = scaling.estimator.fitted_curve(scaling.n, 0.5, points.y)
    end = -(scaling.estimator.axis_name == "frequency")
    lines = {"points": points, "law": law, "guide": Line(points.x, guide * law.y[end] / guide[end])}
    if curve.shape is not None:
        lines["shape"] = curve.shape
    scaled = {name: Line(line.x * factor, line.y) for name, line in lines.items()}
    label, doubtful = curve.label + status_in_words(row), row["status"] != OK
    return Curve(
        series.name,
        label,
        doubtful=doubtful,
        vlines=curve.vlines * factor,
        end=curve.end and curve.end * factor,
        **scaled,
    )


_PICTURES: dict[str, Callable[[Container[object], Table, Any, Fields, Axes | None], Axes]] = {
    "scaling": functools.partial(_curves, _one_law, "cycles removed"),
    "crossover": functools.partial(_curves, _two_lines, "crossover"),
    "moments": lambda _, table, analysis, fields, ax: moments(
        analysis, fields, [one.name for one in table.each()], ax
    ),
    "trend": decisions.trends,
    "difference": decisions.differences,
    "change": decisions.changes,
    "terms": predictions.terms,
}
