"""The engine on dask arrays whose last axis is time.

Graphs hold module-level functions and plain values only, so workers need no set-up.
"""

import dataclasses
import functools
import itertools
import math
import sys
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.utils import parse_bytes

from hurst_accessor.engine.analysis import Analysis, Scaling
from hurst_accessor.engine.anomalies import Design, remove_from_block
from hurst_accessor.engine.pool import inside_dask_task
from hurst_accessor.engine.rolling import analyse_windows
from hurst_accessor.engine.sources import Block
from hurst_accessor.engine.whole import analyse, stacked
from hurst_accessor.engine.windows import Bounds
from hurst_accessor.numerics.types import Array, Ints

_BLOCK_BYTES = 32 << 20
_SAFE_TO_HOLD = 1 << 30


def analyse_lazily(analysis: Analysis, array: Any, order: Ints | None) -> Any:
    """As `stacked(analyse(...))`: the time axis becomes an axis of fields."""
    width = len(analysis.grid) if isinstance(analysis, Scaling) else len(analysis.fields)
    joined = _join_time(array)
    return joined.map_blocks(
        functools.partial(_analyse_block, analysis, order),
        chunks=(*joined.chunks[:-1], (width,)),
        meta=np.empty((0,) * array.ndim),
        name=f"hurst-{tokenize(analysis, order, joined)}",
    )


def remove_lazily(design: Design, array: Any, order: Ints | None) -> Any:
    joined = _join_time(array, bytes_per_value=array.itemsize + 8)
    return joined.map_blocks(
        functools.partial(_remove_block, design, order),
        meta=np.empty((0,) * array.ndim),
        name=f"anomalies-{tokenize(design, order, joined)}",
    )


def analyse_windows_lazily(
    analysis: Analysis, array: Any, order: Ints | None, bounds: Bounds
) -> Any:
    """Windows in time order, then an axis of fields. A task reads only the chunks that it spans."""
    if order is not None:
        array = array[..., ::-1] if (np.diff(order) == -1).all() else array[..., order]
    # Even chunks, at least a window long: no value is read more than thrice, and Zarr takes them.
    length, size = array.shape[-1], max(*array.chunks[-1], bounds.longest)
    step = int(bounds.rows[1] - bounds.rows[0]) if len(bounds.rows) > 1 else length
    size = min(length, math.ceil(size / step) * step)
    per_value = array.itemsize * (1 if size == length else 2) + 16 * len(analysis.fields) / step
    array = _rechunked(array, size, per_value)

    name = f"hurst-rolling-{tokenize(analysis, array, *bounds)}"
    layer: dict[Any, Any] = {}
    edges = bounds.rows.searchsorted(np.arange(0, length + size, size))
    for place, (first, last) in enumerate(itertools.pairwise(edges)):
        spanned = range(bounds.starts[first] // size, (bounds.stops[last - 1] - 1) // size + 1)
        task = _WindowTask(analysis, bounds.take(slice(first, last), spanned[0] * size))
        for index in itertools.product(*map(range, array.numblocks[:-1])):
            layer[name, *index, place, 0] = (task, *((array.name, *index, t) for t in spanned))
    graph = HighLevelGraph.from_collections(name, layer, dependencies=[array])
    chunks = (*array.chunks[:-1], tuple(np.diff(edges).tolist()), (len(analysis.fields),))
    return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks)))


def memory_notes(array: Any, joined_steps: int | None = None) -> list[str]:
    """Warn when joining time would make a single machine hold a great deal at once."""
    column = (
        (joined_steps or array.shape[-1]) * math.prod(map(max, array.chunks[:-1])) * array.itemsize
    )
    if array.numblocks[-1] == 1 or column <= _SAFE_TO_HOLD or _on_a_cluster():
        return []
    return [
        f"The data is chunked along time, so computing this without a cluster may hold "
        f"{column / 1e9:,.1f} GB at once. Start a dask.distributed Client before this call, which "
        "regroups the data on disk, or open the data with smaller chunks on the other dimensions."
    ]


def _on_a_cluster() -> bool:
    try:
        return "distributed" in sys.modules and bool(sys.modules["distributed"].get_client())
    except ValueError:
        return False


def _join_time(array: Any, bytes_per_value: int | None = None) -> Any:
    if array.numblocks[-1] == 1 and bytes_per_value is None:
        return array
    return _rechunked(array, array.shape[-1], bytes_per_value or array.itemsize)


def _rechunked(array: Any, time_chunk: int, bytes_per_value: float) -> Any:
    """Set the chunks along time, and shrink the others until a block is of a bounded size."""
    limit = min(_BLOCK_BYTES, parse_bytes(dask.config.get("array.chunk-size")))
    room = max(1, int(limit / (time_chunk * bytes_per_value)))
    chunks: dict[int, int] = {array.ndim - 1: time_chunk}
    for axis in reversed(range(array.ndim - 1)):
        size = max(*array.chunks[axis], 1)
        if size > room:
            pieces = math.ceil(size / room)
            # A divisor, if one is near, keeps every new chunk inside one old chunk.
            even = (count for count in range(pieces, 2 * pieces) if size % count == 0)
            size = chunks[axis] = math.ceil(size / next(even, pieces))
        room = max(1, room // size)
    # Without the limit, a cluster first merges chunks to 128 MB, too much for a small worker.
    return array.rechunk(chunks, block_size_limit=limit)


def _analyse_block(analysis: Analysis, order: Ints | None, values: Array) -> Array:
    with inside_dask_task():
        out = stacked(analyse(analysis, Block(values, order)))
    return out.reshape(*values.shape[:-1], out.shape[-1])


def _remove_block(design: Design, order: Ints | None, values: Array) -> Array:
    with inside_dask_task():
        return remove_from_block(design, values, order)


@dataclasses.dataclass(frozen=True, eq=False)
class _WindowTask:
    analysis: Analysis
    bounds: Bounds

    def __call__(self, *pieces: Array) -> Array:
        join = np.ma.concatenate if any(map(np.ma.isMaskedArray, pieces)) else np.concatenate
        values = pieces[0] if len(pieces) == 1 else join(pieces, axis=-1)
        with inside_dask_task():
            out = stacked(analyse_windows(self.analysis, Block(values), self.bounds))
        return out.reshape(*values.shape[:-1], *out.shape[1:])
