"""H with its interval, as the bandwidth or the smallest scale changes."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor import checks
from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.detrended import Detrended
from hurst_accessor.estimators.loglog import ScaleEstimator
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.spacing import display_unit

from .drawing.coordinates import PlotAxis
from .drawing.estimates import Path, draw_bands
from .inputs import captions, estimates

_BANDWIDTHS = (0.4, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9)
_MAX_SCALES = 8


def draw(table: Table, analysis: Analysis, option: str, ax: Axes | None) -> WithWarnings[Axes]:
    checks.one_of("against", option, ("bandwidth", "min_scale"))
    if analysis.display.picture != "scaling" or option not in analysis.estimators[0].options():
        raise ValueError(
            f"This plot cannot be drawn against {option!r}. Use against='bandwidth' with a method "
            "such as 'local_whittle' or 'auto', and against='min_scale' with one such as 'dfa'."
        )
    n, runs = table.axis.size - analysis.preparation.n_differences, {}
    causes: dict[str, Message] = {}
    analysis.along(table.axis.size)
    for value, estimator in _choices(analysis.estimators[0], option, n):
        _, runs[value], messages = table.analyse(
            dataclasses.replace(analysis, estimators=(estimator,))
        )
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
    points = estimates(analysis.display, fields)
    paths = [Path(one.name, along, points.take(k)) for k, one in enumerate(table.each())]
    ax = draw_bands(paths, captions(analysis, table), ax, log_x=option == "min_scale")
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
