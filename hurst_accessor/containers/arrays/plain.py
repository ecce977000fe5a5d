"""Arrays without labels."""

import numpy as np

from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.sources import Timing, precision_of
from hurst_accessor.numerics.types import Namer
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import bind

from .stack import Stack, time_last


def estimate_array(analysis: Analysis, values: Values, axis: int) -> WithWarnings[float | Values]:
    """The one field of an analysis: a float for one series in memory, and otherwise an array."""
    if values.ndim == 1 and type(values) is np.ndarray:
        result = analysis.of_one_series(values, precision_of(values.dtype))
        if result is not None:
            return WithWarnings(result, [])
    values = time_last(values, axis)
    analysis, shape = analysis.along(values.shape[-1]), values.shape[:-1]
    timed = bind(TimeAxis(values.shape[-1]), analysis) if analysis.timed else (analysis, Timing())
    fields, messages = Stack(values, place_in(shape)).whole(*timed)
    (field,) = fields.values()
    return WithWarnings(field if shape or is_lazy(field) else float(field), messages)


def place_in(shape: tuple[int, ...]) -> Namer:
    return lambda i: f"at {list(map(int, np.unravel_index(i, shape)))}" if shape else "x"
