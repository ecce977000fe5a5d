"""The engine on dask arrays whose last axis is time.

Graphs hold module-level functions and plain values only, so workers need no set-up.
"""

import dataclasses
import functools
import itertools
import math
import sys
from collections.abc import Callable

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.typing import Key
from dask.utils import parse_bytes

from hurst_accessor.containers.numeric import Values
from hurst_accessor.engine import driver
from hurst_accessor.engine.operation import Layout, Operation, Output, Transform
from hurst_accessor.engine.results import Schema
from hurst_accessor.engine.sources import Bounds, SeriesArray, Timing
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.threads import inside_dask_task
from hurst_accessor.timeline.axis import Labels, TimeAxis
from hurst_accessor.timeline.binding import Plan

_BLOCK_BYTES = 32 << 20
_SAFE_TO_HOLD = 1 << 30


def run(
    arrays: list[Values], plan: Plan, compute: Callable[..., Output]
) -> tuple[dict[str, Values], list[Message]]:
    """The first array has the series, and the others go with it. `compute` takes a plan and a
    block of each.
    """
    array, bounds = da.asanyarray(arrays[0]), plan.bounds
    if bounds is None or plan.in_parts or isinstance(plan.operation, Transform):
        stack, joined_steps = _whole_series(array, arrays[1:], plan, compute), None
    else:
        stack, joined_steps = _windows(plan.operation, array, plan.timing, bounds), bounds.longest
    fields = unstacked(plan.schema, stack, Labels(plan.axis))
    return fields, chunk_messages(array, joined_steps)


def _whole_series(
    array: da.Array, others: list[Values], plan: Plan, compute: Callable[..., Output]
) -> da.Array:
    along, width = plan.time_shape, plan.schema.width
    if along or array.numblocks[-1] > 1:
        per_value = 8 * width * sum(along) // max(array.shape[-1], 1)
        array = _rechunked(array, array.shape[-1], array.dtype.itemsize + per_value)
    inputs = [array]
    for other in map(da.asanyarray, others):
        sizes = zip(array.chunks[:-1], other.shape, array.shape, strict=False)
        inputs.append(other.rechunk((*(c if size == n else 1 for c, size, n in sizes), -1)))
    # The labels would only make the graph larger.
    if not (plan.in_parts or array.ndim == 1 or plan.layout is Layout.POOLS):
        plan = plan._replace(axis=TimeAxis(plan.axis.size))
    work = functools.partial(_of_block, plan._replace(messages=[]), compute)
    chunks = (*array.chunks[:-1], *((size,) for size in (*along, width)))
    stack: da.Array = da.map_blocks(
        work,
        *inputs,
        chunks=chunks,
        new_axis=array.ndim if along else None,
        meta=np.empty((0,) * len(chunks)),
        name=f"hurst-{tokenize(work, *inputs)}",
    )
    return stack


def _of_block(plan: Plan, compute: Callable[..., Output], *blocks: Array) -> Array:
    with inside_dask_task():
        return _stacked(plan.schema, compute(plan, *blocks), blocks[0].shape[:-1] + plan.time_shape)


def _windows(operation: Operation, array: da.Array, timing: Timing, bounds: Bounds) -> da.Array:
    """Windows in time order. A task reads only the chunks that it spans."""
    if hasattr(array, "expr"):
        raise ValueError(
            "Windows need dask's usual arrays, and array.query-planning is on. Turn it off before "
            "importing dask.array, or load the data first."
        )
    (order, times, _), width = timing, operation.schema.width
    if order is not None:
        array = array[..., ::-1] if (np.diff(order) == -1).all() else array[..., order]
    # Even chunks, at least a window long: no value is read more than thrice, and Zarr takes them.
    length, size = array.shape[-1], max(*array.chunks[-1], bounds.longest)
    steps = np.diff(bounds.rows) if len(bounds.rows) > 1 else np.array([length])
    step = int(steps.min())
    size = min(length, math.ceil(size / step) * step)
    per_value = array.dtype.itemsize * (1 if size == length else 2) + 16 * width / step
    array = _rechunked(array, size, per_value)

    name = f"hurst-rolling-{tokenize(operation, array, times, *bounds)}"
    layer: dict[Key, object] = {}
    edges = np.unique(bounds.rows.searchsorted(np.arange(0, length + size, size)))
    for i, (first, last) in enumerate(itertools.pairwise(edges)):
        spanned = range(bounds.starts[first] // size, (bounds.stops[last - 1] - 1) // size + 1)
        origin = spanned[0] * size
        own_times = None if times is None else times[origin : spanned.stop * size]
        task = _WindowTask(
            operation, bounds.take(slice(first, last), origin), Timing(None, own_times, origin)
        )
        for index in itertools.product(*map(range, array.numblocks[:-1])):
            layer[name, *index, i, 0] = (task, *((array.name, *index, t) for t in spanned))
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[array])  # type: ignore[list-item]
    chunks = (*array.chunks[:-1], tuple(np.diff(edges).tolist()), (width,))
    stack = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks)))
    if steps.max() > step:
        stack = stack.rechunk({stack.ndim - 2: max(chunks[-2])})
    return stack


def chunk_messages(array: da.Array, joined_steps: int | None = None) -> list[Message]:
    """Warn when joining time would make a single machine hold a great deal at once."""
    series = math.prod(map(max, array.chunks[:-1]))
    column = (joined_steps or array.shape[-1]) * series * array.dtype.itemsize
    if array.numblocks[-1] == 1 or column <= _SAFE_TO_HOLD or _on_a_cluster():
        return []
    return [Cause.CHUNKED_IN_TIME.message(gigabytes=column / 1e9)]


def _on_a_cluster() -> bool:
    try:
        return "distributed" in sys.modules and bool(sys.modules["distributed"].get_client())
    except ValueError:
        return False


def _rechunked(array: da.Array, time_chunk: int, bytes_per_value: float) -> da.Array:
    """Set the chunks along time, and shrink the others until a block is of a bounded size."""
    limit = min(_BLOCK_BYTES, parse_bytes(dask.config.get("array.chunk-size")))
    capacity = max(1, int(limit / (time_chunk * bytes_per_value)))
    chunks: dict[int, int] = {array.ndim - 1: time_chunk}
    for axis in reversed(range(array.ndim - 1)):
        size = max(*array.chunks[axis], 1)
        if size > capacity:
            pieces = math.ceil(size / capacity)
            # A divisor, if one is near, keeps every new chunk inside one old chunk.
            even = (count for count in range(pieces, 2 * pieces) if size % count == 0)
            size = chunks[axis] = math.ceil(size / next(even, pieces))
        capacity = max(1, capacity // size)
    # Without the limit, a cluster first merges chunks to 128 MB, too much for a small worker.
    rechunked: da.Array = array.rechunk(chunks, block_size_limit=limit)
    return rechunked


def _stacked(schema: Schema, output: Output, shape: tuple[int, ...]) -> Floats:
    """All the fields, one after another along a last axis of float64."""
    fields, size = schema.completed(output.fields), schema.width // len(schema.fields)
    parts = [field.reshape(*shape, size) for field in fields.values()]
    return np.asarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1), np.float64)


def unstacked(schema: Schema, stack: da.Array, labels: Labels | None = None) -> dict[str, Values]:
    size, fields = schema.width // len(schema.fields), {}
    for i, field in enumerate(schema.fields):
        part = i if schema.axis is None else slice(i * size, (i + 1) * size)
        fields[field.name] = values = stack[..., part].astype(field.dtype)
        if field.is_label and labels is not None:
            meta = labels(np.empty((0,) * max(values.ndim, 1)))
            fields[field.name] = values.map_blocks(labels, dtype=meta.dtype, meta=meta)
    for step in schema.across_series:
        # One field of every series is small beside the data.
        source = fields[step.source]
        together = source.rechunk(-1).map_blocks(step.of, meta=np.empty((0,) * source.ndim))
        fields[step.target] = together.rechunk(source.chunks)
    return fields


@dataclasses.dataclass(frozen=True, eq=False)
class _WindowTask:
    operation: Operation
    bounds: Bounds
    timing: Timing

    def __call__(self, *pieces: Array) -> Array:
        join = np.ma.concatenate if any(map(np.ma.isMaskedArray, pieces)) else np.concatenate
        values = pieces[0] if len(pieces) == 1 else join(pieces, axis=-1)
        with inside_dask_task():
            output = driver.run(self.operation, SeriesArray(values, self.timing), self.bounds)
        return _stacked(self.operation.schema, output, (*values.shape[:-1], len(self.bounds.rows)))
