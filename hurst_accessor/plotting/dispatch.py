"""Choose the picture that suits the data, and work out the results that it shows."""

import math

from matplotlib.axes import Axes

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.timeline.transforms import Transform
from hurst_accessor.timeline.windows import Window

from . import decisions, predictions, sensitivity, single_series, summaries, windows
from .drawing.colours import Colours
from .drawing.maps import check_transform
from .drawing.style import check_axes
from .inputs import FEW, Partner, loaded


def draw(
    data: Container[object],
    window: Window | None,
    analysis: Analysis,
    against: str | None,
    colours: Colours,
    ax: Axes | None,
    partner: Partner | None = None,
    transform: object = None,
) -> WithWarnings[Axes]:
    check_axes(ax)
    shape = data.series_shape
    if shape is not None and math.prod(shape) == 0:
        raise ValueError("There are no series to plot.")
    is_map = shape is not None and sum(size > 1 for size in shape) > 1
    check_transform(transform, ax, is_map and window is None and against is None)
    are_few = shape is not None and math.prod(shape) <= FEW
    if analysis.display.picture == "terms":
        _check_few(analysis.method, shape, window)
        return single_series.draw(data, analysis, ax)
    if against is not None:
        if window is not None or not are_few:
            raise ValueError(f"against is for up to {FEW} whole series. Select some first.")
        return sensitivity.draw(loaded(data), analysis, against, ax)
    if window is not None:
        return windows.draw(data, window, analysis, colours, ax)
    run = data.whole if partner is None else partner.run
    if is_map:
        return summaries.grid(data, run, analysis, colours, ax, transform)
    if not are_few:
        return summaries.draw(data, run, analysis, ax)
    if partner is not None:
        return decisions.correlations(data, partner.other, analysis, ax)
    return single_series.draw(data, analysis, ax)


def draw_transform(
    data: Container[object], window: Window | None, transform: Transform, ax: Axes | None
) -> WithWarnings[Axes]:
    check_axes(ax)
    _check_few(transform.method, data.series_shape, window)
    return predictions.draw(data, transform, ax)


def _check_few(method: str, shape: tuple[int, ...] | None, window: Window | None) -> None:
    if window is not None or shape is None or not 0 < math.prod(shape) <= FEW:
        raise ValueError(f"plot({method!r}) is for up to {FEW} whole series. Select some first.")
