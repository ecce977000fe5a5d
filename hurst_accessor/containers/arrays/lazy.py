"""The engine on dask arrays whose last axis is time.

Graphs hold module-level functions and plain values only, so workers need no set-up.
"""

import dataclasses
import functools
import itertools
import math
import sys

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.typing import Key
from dask.utils import parse_bytes

from hurst_accessor.containers.numeric import Values
from hurst_accessor.engine.analysis import Analysis, BatchOutput
from hurst_accessor.engine.anomalies import Design, remove_from_array
from hurst_accessor.engine.bivariate import Paired, analyse_pairs
from hurst_accessor.engine.results import Schema
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Bounds, SeriesArray, Timing, broadcast
from hurst_accessor.engine.transform import BoundTransform, no_logarithm, run_transform
from hurst_accessor.engine.whole import analyse
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.threads import inside_dask_task

_BLOCK_BYTES = 32 << 20
_SAFE_TO_HOLD = 1 << 30


def whole(analysis: Analysis, array: da.Array, timing: Timing) -> dict[str, Values]:
    joined = _join_time(array)
    stack = joined.map_blocks(
        functools.partial(_analyse_block, analysis, timing),
        chunks=(*joined.chunks[:-1], (analysis.schema.width,)),
        meta=np.empty((0,) * array.ndim),
        name=f"hurst-{tokenize(analysis, *timing, joined)}",
    )
    return unstacked(analysis.schema, stack)


def paired(analysis: Paired, array: Values, other: Values, timing: Timing) -> dict[str, Values]:
    joined, partner = _join_time(da.asanyarray(array)), da.asanyarray(other)
    sizes = zip(joined.chunks, partner.shape, joined.shape, strict=True)
    partner = partner.rechunk(tuple(ours if size == full else 1 for ours, size, full in sizes))
    stack = da.map_blocks(
        functools.partial(_analyse_pair, analysis, timing),
        joined,
        partner,
        chunks=(*joined.chunks[:-1], (analysis.schema.width,)),
        meta=np.empty((0,) * joined.ndim),
        name=f"hurst-{tokenize(analysis, *timing, joined, partner)}",
    )
    return unstacked(analysis.schema, stack)


def residuals(design: Design, array: da.Array, order: Ints | None) -> da.Array:
    joined = _join_time(array, bytes_per_value=array.dtype.itemsize + 8)
    anomalies: da.Array = joined.map_blocks(
        functools.partial(_remove_block, design, order),
        meta=np.empty((0,) * array.ndim),
        name=f"anomalies-{tokenize(design, order, joined)}",
    )
    return anomalies


def transformed(bound: BoundTransform, array: da.Array, timing: Timing) -> dict[str, Values]:
    width = bound.schema.width
    joined = _join_time(array, array.dtype.itemsize + 8 * width * bound.length // array.shape[-1])
    bound.check_result(1)
    stack = joined.map_blocks(
        functools.partial(_transform_block, bound, timing),
        chunks=(*joined.chunks[:-1], (bound.length,), (width,)),
        new_axis=array.ndim,
        meta=np.empty((0,) * (array.ndim + 1)),
        name=f"hurst-{tokenize(bound, *timing, joined)}",
    )
    return unstacked(bound.schema, stack)


def _transform_block(bound: BoundTransform, timing: Timing, values: Array) -> Array:
    if bound.takes_logs and (low := np.ma.filled(values <= 0, False)).any():
        raise no_logarithm("A series", f"position {np.argmax(low) % values.shape[-1]:,}")
    with inside_dask_task():
        fields = run_transform(bound, SeriesArray(values, timing))[0].fields
    parts = [
        fields[name].reshape(
            *values.shape[:-1], bound.length, bound.schema.width // len(bound.schema.fields)
        )
        for name in bound.schema.names
    ]
    return np.concatenate(parts, axis=-1, dtype=np.float64)


def windows(
    analysis: Analysis, array: da.Array, timing: Timing, bounds: Bounds
) -> dict[str, Values]:
    """Windows in time order. A task reads only the chunks that it spans."""
    if hasattr(array, "expr"):
        raise ValueError(
            "Windows need dask's usual arrays, and array.query-planning is on. Turn it off before "
            "importing dask.array, or load the data first."
        )
    (order, times, _), width = timing, analysis.schema.width
    if order is not None:
        array = array[..., ::-1] if (np.diff(order) == -1).all() else array[..., order]
    # Even chunks, at least a window long: no value is read more than thrice, and Zarr takes them.
    length, size = array.shape[-1], max(*array.chunks[-1], bounds.longest)
    steps = np.diff(bounds.rows) if len(bounds.rows) > 1 else np.array([length])
    step = int(steps.min())
    size = min(length, math.ceil(size / step) * step)
    per_value = array.dtype.itemsize * (1 if size == length else 2) + 16 * width / step
    array = _rechunked(array, size, per_value)

    name = f"hurst-rolling-{tokenize(analysis, array, times, *bounds)}"
    layer: dict[Key, object] = {}
    edges = np.unique(bounds.rows.searchsorted(np.arange(0, length + size, size)))
    for i, (first, last) in enumerate(itertools.pairwise(edges)):
        spanned = range(bounds.starts[first] // size, (bounds.stops[last - 1] - 1) // size + 1)
        origin = spanned[0] * size
        own_times = None if times is None else times[origin : spanned.stop * size]
        task = _WindowTask(
            analysis, bounds.take(slice(first, last), origin), Timing(None, own_times, origin)
        )
        for index in itertools.product(*map(range, array.numblocks[:-1])):
            layer[name, *index, i, 0] = (task, *((array.name, *index, t) for t in spanned))
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[array])  # type: ignore[list-item]
    chunks = (*array.chunks[:-1], tuple(np.diff(edges).tolist()), (width,))
    stack = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks)))
    if steps.max() > step:
        stack = stack.rechunk({stack.ndim - 2: max(chunks[-2])})
    return unstacked(analysis.schema, stack)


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


def _join_time(array: da.Array, bytes_per_value: int | None = None) -> da.Array:
    if array.numblocks[-1] == 1 and bytes_per_value is None:
        return array
    return _rechunked(array, array.shape[-1], bytes_per_value or array.dtype.itemsize)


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


def _stacked(output: BatchOutput) -> Floats:
    """All the fields, one after another along a last axis of float64."""
    rank = output.status.ndim
    parts = [field if field.ndim > rank else field[..., None] for field in output.fields.values()]
    return np.concatenate(parts, axis=-1, dtype=np.float64)


def unstacked(schema: Schema, stack: da.Array) -> dict[str, Values]:
    size, fields = schema.width // len(schema.fields), {}
    for i, field in enumerate(schema.fields):
        part = i if schema.axis is None else slice(i * size, (i + 1) * size)
        fields[field.name] = values = stack[..., part].astype(field.dtype)
        if field.label_of is not None:
            meta = field.label_of(np.empty((0,) * max(values.ndim, 1)))
            fields[field.name] = values.map_blocks(field.label_of, dtype=meta.dtype, meta=meta)
    for step in schema.across_series:
        # One field of every series is small beside the data.
        source = fields[step.source]
        together = source.rechunk(-1).map_blocks(step.of, meta=np.empty((0,) * source.ndim))
        fields[step.target] = together.rechunk(source.chunks)
    return fields


def _analyse_block(analysis: Analysis, timing: Timing, values: Array) -> Array:
    with inside_dask_task():
        out = _stacked(analyse(analysis, SeriesArray(values, timing)))
    return out.reshape(*values.shape[:-1], out.shape[-1])


def _analyse_pair(analysis: Paired, timing: Timing, values: Array, other: Array) -> Array:
    x, y = (SeriesArray(one, timing) for one in (values, broadcast(other, values.shape)))
    with inside_dask_task():
        out = _stacked(analyse_pairs(analysis, x, y)[0])
    return out.reshape(*values.shape[:-1], out.shape[-1])


def _remove_block(design: Design, order: Ints | None, values: Array) -> Array:
    with inside_dask_task():
        return remove_from_array(design, SeriesArray(values, Timing(order)), order)[0]


@dataclasses.dataclass(frozen=True, eq=False)
class _WindowTask:
    analysis: Analysis
    bounds: Bounds
    timing: Timing

    def __call__(self, *pieces: Array) -> Array:
        join = np.ma.concatenate if any(map(np.ma.isMaskedArray, pieces)) else np.concatenate
        values = pieces[0] if len(pieces) == 1 else join(pieces, axis=-1)
        with inside_dask_task():
            array = SeriesArray(values, self.timing)
            out = _stacked(analyse_windows(self.analysis, array, self.bounds))
        return out.reshape(*values.shape[:-1], *out.shape[1:])
