"""Choose the picture that suits the data, and work out the results that it shows."""

import dataclasses
import math
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from hurst_accessor.containers.base import Container, Reply
from hurst_accessor.containers.numeric import is_lazy
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.containers.xarray.cube import Cube
from hurst_accessor.engine.analysis import Review
from hurst_accessor.engine.estimates import CountedEstimate, Scaling
from hurst_accessor.inference.automatic import AutoFit
from hurst_accessor.inference.intervals import Fit
from hurst_accessor.plots.curves import Curve, draw_curves
from hurst_accessor.plots.intervals import draw_intervals
from hurst_accessor.plots.maps import draw_map
from hurst_accessor.plots.paths import draw_paths
from hurst_accessor.timeline.windows import Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 6


@dataclasses.dataclass(frozen=True)
class _Checked(CountedEstimate):
    """Bare estimates that warn as `fit` would, with no tables to simulate."""

    fit: Fit | None = None

    @classmethod
    def of(cls, fit: Fit | AutoFit) -> "_Checked":
        return cls(fit.estimators, fit.preparation, fit if isinstance(fit, Fit) else None)

    def notes(self, review: Review) -> list[str]:
        return super().notes(review) + (self.fit.misfits(review) if self.fit else [])


def draw(
    data: Container[object], window: Window | None, fit: Fit | AutoFit, ax: "Axes | None"
) -> Reply["Axes"]:
    shape = data.series_shape
    if window is not None:
        if shape is None:
            raise TypeError("Select one group's rows, and plot the windows of that series.")
        if len(shape) > 1 or math.prod(shape) > _FEW:
            raise ValueError(f"H over time is drawn for up to {_FEW} series. Select some first.")
        return _paths(_loaded(data), window, fit, ax)
    if isinstance(data, Cube) and shape is not None and len(shape) > 1:
        return _map(data, fit, ax)
    if shape is not None and math.prod(shape) <= _FEW:
        return _curves(_loaded(data), fit, ax)
    result, notes = (_loaded(data) if isinstance(data, Cube) else data).whole(fit)
    table = cast(pd.DataFrame, result.compute() if is_lazy(result) else result)
    if table.columns.nlevels > 1:
        raise TypeError("Select one value column to plot, as in groupby(...)['close'].")
    return Reply(draw_intervals(table, fit.method, fit.level, ax), notes)


def _loaded(data: Container[object]) -> Table:
    return data if isinstance(data, Table) else Table.of(*data.as_pandas())


def _curves(table: Table, fit: Fit | AutoFit, ax: "Axes | None") -> Reply["Axes"]:
    _, found, notes = table.analyse(_Checked.of(fit))
    scaling, curves = Scaling(fit.estimators, fit.preparation), []
    estimator = scaling.estimator
    for one, hurst, n in zip(table.each(), found["H"].flat, found["n"].flat, strict=True):
        if np.isnan(hurst):
            curves.append(Curve(one.name, hurst))
            continue
        # On the series' own scales, which gaps make different from those of the whole axis.
        own = dataclasses.replace(scaling, n=int(n))
        statistic = one.analyse(own)[1][estimator.name]
        with np.errstate(all="ignore"):
            law = estimator.law(own.n, hurst, statistic)
        curves.append(Curve(one.name, hurst, own.grid, statistic, law))
    labels = f"{estimator.axis_name} ({estimator.axis_unit})", estimator.statistic_name
    return Reply(draw_curves(curves, fit.method, *labels, ax), notes)


def _map(cube: Cube, fit: Fit | AutoFit, ax: "Axes | None") -> Reply["Axes"]:
    others = [name for name in cube.data.dims if name != cube.dim]
    if sum(cube.data.sizes[name] > 1 for name in others) != 2:
        raise ValueError(
            f"A map needs two dimensions besides {cube.dim!r}. Select from {others} first."
        )
    result, notes = cube.whole(_Checked.of(fit))
    hurst = result["H"].compute().squeeze()
    return Reply(draw_map(hurst, fit.method, cube.data.name, ax), notes)


def _paths(table: Table, window: Window, fit: Fit | AutoFit, ax: "Axes | None") -> Reply["Axes"]:
    result, notes = table.windows(window, fit)
    fields = {name: pd.DataFrame(result[name]) for name in fit.result.names}
    for name, frame in fields.items():
        if table.labels is None:
            frame.columns = pd.Index(["H" if table.name is None else table.name])
        fields[name] = frame.T if table.transposed else frame
    return Reply(draw_paths(fields, fit.method, fit.level, ax), notes)
