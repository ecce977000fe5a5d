"""The pooled curve with its power law, or the H of each of many pools."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.engine.operation import Analysis
from hurst_accessor.engine.results import OK, STATUS_NAMES
from hurst_accessor.numerics.types import Floats
from hurst_accessor.operations.estimates import Scaling
from hurst_accessor.operations.pooling.methods import FittedSpectrum

from . import results
from .display import Display
from .drawing.colours import Colours
from .drawing.curves import AxesLabels, Curve, Line, draw_curves
from .drawing.style import check_axes
from .inputs import status_in_words


def _values(curve: Any) -> Floats:
    return np.array(curve.compute() if is_lazy(curve) else curve, np.float64).reshape(-1)


def draw(
    run: Callable[[Analysis], WithWarnings[Any]], fit: Analysis, curves: Scaling, ax: Axes | None
) -> WithWarnings[Axes]:
    check_axes(ax)
    found, messages = run(fit)
    found = found.compute() if is_lazy(found) or isinstance(found, xr.Dataset) else found
    if np.size(found["H"]) != 1:
        return WithWarnings(results.draw(results.read(found), None, Colours(), ax), messages)
    row = {
        name: np.ravel(found[name])[0]
        for name in ("H", "H_corrected", "ci_low", "ci_high", "n_series")
    }
    status, estimator = np.ravel(found["status"])[0], curves.estimator
    row["status"] = STATUS_NAMES.index(status) if isinstance(status, str) else status
    spectral = estimator.axis_name == "frequency"
    curve = Curve(None, "no estimate" + status_in_words(row))
    if np.isfinite(row["H"]):
        values, shape = _values(run(curves).value), None
        # Gaps leave every series short of the longest times, so the law is fitted to the rest.
        known = np.isfinite(values)
        filled = np.exp(
            np.interp(np.arange(len(values)), np.flatnonzero(known), np.log(values[known]))
        )
        law, guide = (estimator.fitted_curve(curves.n, h, filled) for h in (row["H"], 0.5))
        label = "H = {H_corrected:.3f} ({ci_low:.2f} to {ci_high:.2f})".format(**row)
        label += f", from {row['n_series']:,} series{status_in_words(row)}"
        if estimator.name == "auto":
            asked = FittedSpectrum(curves.estimators, curves.preparation, n=curves.n)
            spectrum = _values(run(asked).value)
            spectrum *= np.nanmedian(values / spectrum)
            law, shape = law * spectrum[0] / law[0], Line(curves.grid, spectrum)
        guide *= (law / guide)[-spectral]
        points, fitted, plain = (Line(curves.grid, y) for y in (values, law, guide))
        curve = Curve(None, label, points, fitted, plain, row["status"] != OK, shape)
    labels = AxesLabels(
        f"pooled {fit.method}, with {Display.of(fit).captions().interval}",
        "frequency (cycles per sample)" if spectral else "scale (samples)",
        estimator.statistic_name,
        "mean" if spectral else None,
    )
    return WithWarnings(draw_curves([curve], labels, ax), messages)
