"""Arrays without labels."""

import dataclasses

import numpy as np

from hurst_accessor.containers.base import Container, WithWarnings
from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.sources import precision_of
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.binding import Call, bind

from .stack import Stack, place_in, time_last


@dataclasses.dataclass(slots=True)
class PlainArray(Container[float | Values]):
    """For operations with one field: a float for one series in memory, and otherwise an array."""

    values: Values
    time: int

    def run(self, call: Call) -> WithWarnings[float | Values]:
        if (values := self.values).ndim == 1 and type(values) is np.ndarray:
            result = call.operation.of_one_series(values, precision_of(values.dtype))
            if result is not None:
                return WithWarnings(result, [])
        values = time_last(values, self.time)
        plan, shape = bind(TimeAxis(values.shape[-1]), call), values.shape[:-1]
        fields, messages, _ = Stack(values, place_in(shape)).run(plan)
        (field,) = fields.values()
        return WithWarnings(
            field if shape or is_lazy(field) else float(field), plan.messages + messages
        )

    def time_axes(self) -> list[TimeAxis]:
        return [TimeAxis(self.values.shape[self.time])]
