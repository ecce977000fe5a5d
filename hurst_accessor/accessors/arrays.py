"""Run an analysis on an array whose last axis is time, in memory or lazily."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from hurst_accessor.accessors.window_spec import window_notes
from hurst_accessor.engine.analysis import Analysis, Scaling
from hurst_accessor.engine.anomalies import Design, remove_from_block
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.status import findings
from hurst_accessor.engine.whole import analyse
from hurst_accessor.engine.windows import Bounds
from hurst_accessor.inference.memory import q_values
from hurst_accessor.numerics.types import Floats, Ints

#: The fields, and what to warn of.
Result: TypeAlias = tuple[dict[str, Any], list[str]]
Namer: TypeAlias = Callable[[int], str]


def is_lazy(values: Any) -> bool:
    return hasattr(values, "__dask_graph__")


def time_last(values: Any, axis: int) -> Any:
    axes = list(range(values.ndim))
    axes.append(axes.pop(axis))
    return values.transpose(axes)


def whole(
    analysis: Analysis,
    values: Any,
    order: Ints | None,
    name: Namer,
    precision: float | Floats | None = None,
) -> Result:
    """Fields with the shape of the other axes; `name` describes a flat position among them.

    The analysis must have come from `Analysis.along`.
    """
    if is_lazy(values):
        from hurst_accessor.engine import lazy

        stack = lazy.analyse_lazily(analysis, values, order)
        if isinstance(analysis, Scaling):
            return dict.fromkeys(analysis.fields, stack), lazy.memory_notes(values)
        return _unstack(analysis, stack), lazy.memory_notes(values)
    block = Block(values, order, precision)
    fields, status = analyse(analysis, block)
    shaped = {key: field.reshape(block.shape + field.shape[1:]) for key, field in fields.items()}
    return shaped, [] if analysis.reports_status else findings(status, name)


def windowed(
    analysis: Analysis,
    values: Any,
    order: Ints | None,
    bounds: Bounds,
    name: Namer,
    precision: float | Floats | None = None,
) -> Result:
    """Fields with the windows, in time order, on their last axis."""
    if is_lazy(values):
        from hurst_accessor.engine import lazy

        stack = lazy.analyse_windows_lazily(analysis, values, order, bounds)
        return _unstack(analysis, stack), lazy.memory_notes(values, bounds.longest)
    block = Block(values, order, precision)
    fields, status = analyse_windows(analysis, block, bounds)
    shaped = {key: field.reshape(*block.shape, len(bounds.rows)) for key, field in fields.items()}
    firsts = np.arange(block.count) * len(bounds.rows)
    return shaped, window_notes(analysis, status.reshape(-1), firsts, name)


def residuals(
    design: Design, values: Any, order: Ints | None, precision: float | Floats | None = None
) -> tuple[Any, list[str]]:
    if is_lazy(values):
        from hurst_accessor.engine import lazy

        return lazy.remove_lazily(design, values, order), lazy.memory_notes(values)
    return remove_from_block(design, values, order, precision), []


def _unstack(analysis: Analysis, stack: Any) -> dict[str, Any]:
    fields = {
        key: stack[..., place].astype(dtype)
        for place, (key, dtype) in enumerate(analysis.fields.items())
    }
    if analysis.reports_status and "q_value" in fields:
        # The one field that needs every series at once; p-values are small beside the data.
        p = fields["p_value"]
        adjusted = p.rechunk(-1).map_blocks(q_values, meta=np.empty((0,) * p.ndim))
        fields["q_value"] = adjusted.rechunk(p.chunks)
    return fields
