"""Add up the terms of an array of series over its last axes, in memory or lazily."""

import functools
import math
from typing import Any

import numpy as np

from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.results import Fields
from hurst_accessor.inference.pooling.base import Pooled
from hurst_accessor.inference.pooling.sums import Sums
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.threads import inside_dask_task

_POOLS_AT_ONCE = 4096


def pool_rows(analysis: Pooled, terms: Floats, pools: Ints, count: int) -> Fields:
    """From a row of `terms` for each series, and the number of its pool."""
    parts = []
    with work_on(terms.size):
        for first in range(0, max(count, 1), _POOLS_AT_ONCE):
            size = min(count - first, _POOLS_AT_ONCE)
            rows = slice(None) if size == count else (first <= pools) & (pools < first + size)
            parts.append(analysis.pooled(analysis.add_up(terms[rows], pools[rows] - first), size))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def pool_axes(analysis: Pooled, terms: Values, kept: int) -> dict[str, Values]:
    """The first `kept` axes stay, and the last holds the terms."""
    if is_lazy(terms):
        return _lazily(analysis, terms, kept)
    shape, (rows, pools) = terms.shape[:kept], _as_rows(terms, kept)
    fields = pool_rows(analysis, rows, pools, math.prod(shape))
    return {name: field.reshape(shape + field.shape[1:]) for name, field in fields.items()}


def _as_rows(terms: Array, kept: int) -> tuple[Floats, Ints]:
    pools = np.arange(math.prod(terms.shape[:kept])).repeat(math.prod(terms.shape[kept:-1]))
    return terms.reshape(-1, terms.shape[-1]), pools


def _lazily(analysis: Pooled, terms: Any, kept: int) -> dict[str, Values]:
    import dask.array as da

    from .lazy import unstacked

    schema, meta = analysis.pooled_schema, np.empty((0,) * terms.ndim)
    stack = da.reduction(
        terms,
        functools.partial(_of_block, analysis, kept),
        functools.partial(_finished, analysis, terms.ndim),
        axis=tuple(range(kept, terms.ndim)),
        keepdims=True,
        dtype=np.float64,
        combine=_combined,
        concatenate=False,
        meta=meta,
    )
    # A reduction promises one value a pool, and this one gives all the fields.
    stack = stack.map_blocks(np.asarray, chunks=(*stack.chunks[:-1], (schema.width,)), meta=meta)
    return unstacked(schema, stack[(slice(None),) * kept + (0,) * (terms.ndim - kept - 1)])


def _of_block(analysis: Pooled, kept: int, terms: Array, **_: object) -> dict[str, Any]:
    with inside_dask_task():
        return {"shape": terms.shape[:kept], "sums": analysis.add_up(*_as_rows(terms, kept))}


def _combined(parts: Any, **_: object) -> dict[str, Any]:
    from dask.core import flatten

    parts = list(flatten([parts]))
    return {"shape": parts[0]["shape"], "sums": Sums.together([part["sums"] for part in parts])}


def _finished(analysis: Pooled, ndim: int, parts: Any, **_: object) -> Floats:
    shape, sums = _combined(parts).values()
    with inside_dask_task():
        fields = analysis.pooled(sums, math.prod(shape))
    stack = np.column_stack([fields[name] for name in analysis.pooled_schema.names])
    return stack.astype(np.float64).reshape(*shape, *[1] * (ndim - len(shape) - 1), stack.shape[1])
