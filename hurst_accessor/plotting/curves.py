"""What each of a few estimates rests on: its curve, and how it moves with an option."""

import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterator
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor import checks
from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.results import OK, Fields
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.detrended import Detrended
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.operations.estimates import Scaling
from hurst_accessor.operations.multifractal import Exponents
from hurst_accessor.timeline.binding import Call
from hurst_accessor.timeline.spacing import DisplayUnit, display_unit

from .display import Display
from .drawing.coordinates import PlotAxis
from .drawing.curves import AxesLabels, Curve, Line, draw_curves, draw_moments
from .drawing.estimates import Path, draw_bands
from .drawing.style import text
from .inputs import Few, Row, p_in_words, status_in_words
from .spectrum import fitted_shape, mean_step, period_in_words

_BANDWIDTHS = (0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9)
_MAX_SCALES = 8


def moments(
    operation: Operation, fields: Fields, names: list[Hashable] | None, ax: Axes | None
) -> Axes:
    exponents, doubtful = cast(Exponents, operation), Display.of(operation).points(fields).doubtful
    hurst = np.stack([fields[name] for name in exponents.names], axis=1)
    return draw_moments(exponents.estimator.orders, hurst, doubtful, names, ax)


def _curves(
    fit_curve: Callable[[Scaling, Table, Line, Row, DisplayUnit], Curve],
    marker_label: str,
    few: Few,
    ax: Axes | None,
) -> Axes:
    table, analysis = few.table, few.plan.call.operation
    scaling = Scaling(analysis.estimators, analysis.preparation)
    estimator = scaling.estimator
    spectral = estimator.axis_name == "frequency"
    ends = scaling.bound(Placement(table.axis.size)).grid[[0, -1]]
    middle = float(np.sqrt(ends.prod()))
    unit = display_unit(table.axis, 4 / middle if spectral else middle)
    factor, curves = unit.per_step ** (-1 if spectral else 1), []
    for series, row in few.rows():
        if np.isnan(row[Display.of(analysis).estimate]):
            curves.append(Curve(series.name, f"no estimate{status_in_words(row)}"))
            continue
        # On the series' own scales, which gaps make different from those of the whole axis.
        own = dataclasses.replace(scaling, n=int(row["n"]))
        points = Line(own.grid, series.compute(Call(own))[1][estimator.name])
        curve = fit_curve(own, series, points, row, unit)
        curves.append(_finished(curve, own, series, row, factor / mean_step(own, series)))
    interval = few.captions.interval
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
    if (end := fitted.end_of_law(hurst)) is not None and end < points.x[0]:
        end, label = None, f"{label}\nthe power law is not reached within the record"
    elif end is not None:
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


one_law = functools.partial(_curves, _one_law, "cycles removed")
two_lines = functools.partial(_curves, _two_lines, "crossover")


def against(table: Table, analysis: Operation, option: str, ax: Axes | None) -> WithWarnings[Axes]:
    checks.one_of("against", option, ("bandwidth", "min_scale"))
    if Display.of(analysis).picture != "scaling" or option not in analysis.estimators[0].options():
        raise ValueError(
            f"This plot cannot be drawn against {option!r}. Use against='bandwidth' with a method "
            "such as 'local_whittle' or 'auto', and against='min_scale' with one such as 'dfa'."
        )
    n, runs = table.axis.size - analysis.preparation.n_differences, {}
    causes: dict[str, Message] = {}
    analysis.check_size(table.axis.size, "The axis")
    for value, estimator in _choices(analysis.estimators[0], option, n):
        call = Call(dataclasses.replace(analysis, estimators=(estimator,)))
        _, runs[value], messages = table.compute(call)
        causes |= {message.cause: message for message in messages}
    fields = {
        name: np.stack([np.atleast_1d(run[name]) for run in runs.values()], axis=1)
        for name in analysis.schema.names
    }
    values: Floats = np.array(list(runs), np.float64)
    along = PlotAxis(values, "bandwidth")
    if option == "min_scale":
        unit = display_unit(table.axis, float(np.sqrt(values[0] * values[-1])))
        along = PlotAxis(values * unit.per_step, f"min_scale ({unit.name}s)")
    points = Display.of(analysis).points(fields)
    paths = [Path(one.name, along, points.take(k)) for k, one in enumerate(table.each())]
    ax = draw_bands(paths, Display.of(analysis).captions(), ax, log_x=option == "min_scale")
    return WithWarnings(ax, list(causes.values()))


def _choices(estimator: Estimator, option: str, n: int) -> Iterator[tuple[float, Estimator]]:
    """Values of the option that `n` values can hold, each with its estimator."""
    if isinstance(estimator, Detrended):
        for value, inner in _choices(estimator.inner, option, n):
            yield value, dataclasses.replace(estimator, inner=inner)  # type: ignore[arg-type]
        return
    fixing = ("min_scale",) if isinstance(estimator, Auto) else ("scales", "frequencies")
    if given := [name for name in fixing if getattr(estimator, name, None)]:
        raise ValueError(f"against={option!r} moves what {given[0]} fixes. Leave {given[0]} out.")
    values: list[float] = list(_BANDWIDTHS)
    if isinstance(estimator, ScaleEstimator):
        scales = estimator.scales_at(n)
        top = max(scales[0], scales[-1] / (4 if len(scales) > 10 else 2))
        wanted = np.geomspace(scales[0], top, _MAX_SCALES)
        values = sorted({min(scales, key=lambda m, w=w: abs(np.log(m / w))) for w in wanted})  # type: ignore[misc]
    for value in values:
        try:
            moved = dataclasses.replace(estimator, **{option: value})
        except ValueError:  # too near max_scale
            continue
        if moved.supports_length(n):
            yield value, moved
