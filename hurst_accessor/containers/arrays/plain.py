"""Arrays without labels."""

import numpy as np

from hurst_accessor.containers.arrays.stack import Stack, time_last
from hurst_accessor.containers.base import Reply
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.sources import Timing
from hurst_accessor.numerics.types import Namer


def estimate_array(analysis: Analysis, values: Values, axis: int) -> Reply[float | Values]:
    """The one field of an analysis: a float for one series in memory, and otherwise an array."""
    values = time_last(values, axis)
    analysis, shape = analysis.along(values.shape[-1]), values.shape[:-1]
    fields, notes = Stack(values, place_in(shape)).whole(analysis, Timing())
    (field,) = fields.values()
    return Reply(field if shape or is_lazy(field) else float(field), notes)


def place_in(shape: tuple[int, ...]) -> Namer:
    return lambda place: f"at {list(map(int, np.unravel_index(place, shape)))}" if shape else "x"
