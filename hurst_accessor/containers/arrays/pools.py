"""Add up the terms of an array of series over its last axes, in memory or lazily."""

import functools
import math
from collections.abc import Container
from typing import Any

import numpy as np

from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.results import Fields
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.operations.pooling.base import Pooled
from hurst_accessor.operations.pooling.effective_count import (
    counts_of_products,
    effective_counts,
    products_of,
)
from hurst_accessor.operations.pooling.sums import Sums
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.threads import inside_dask_task


def pool_rows(analysis: Pooled, terms: Floats, pools: Ints, count: int) -> Fields:
    """From a row of `terms` for each series, and the number of its pool."""
    terms, effective = np.ascontiguousarray(terms), np.full(count, np.inf)
    with work_on(terms.size):
        if analysis.has_cosines:
            effective = effective_counts(terms, pools, count)
        return analysis.pooled(analysis.add_up(terms, pools), effective)


def pool_axes(analysis: Pooled, terms: Values, kept: list[int]) -> dict[str, Values]:
    """The `kept` axes stay, in their order, and the last holds the terms."""
    if is_lazy(terms):
        others = [axis for axis in range(terms.ndim) if axis not in kept]
        return _lazily(analysis, terms.transpose(*kept, *others), len(kept))
    shape = tuple(terms.shape[axis] for axis in kept)
    fields = pool_rows(analysis, *_as_rows(terms, kept))
    return {name: field.reshape(shape + field.shape[1:]) for name, field in fields.items()}


def _as_rows(terms: Array, kept: Container[int]) -> tuple[Floats, Ints, int]:
    """The rows, the number of the pool of each, and how many pools there are."""
    shape = [size if axis in kept else 1 for axis, size in enumerate(terms.shape[:-1])]
    pools, count = np.empty(terms.shape[:-1], np.int64), math.prod(shape)
    pools[...] = np.arange(count).reshape(shape)
    return np.ascontiguousarray(terms).reshape(-1, terms.shape[-1]), pools.reshape(-1), count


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
    rows, pools, count = _as_rows(terms, range(kept))
    with inside_dask_task():
        products = products_of(rows, pools, count) if analysis.has_cosines else 0
        sums = analysis.add_up(rows, pools)
    return {"shape": terms.shape[:kept], "sums": sums, "products": products}


def _combined(parts: Any, **_: object) -> dict[str, Any]:
    from dask.core import flatten

    parts = list(flatten([parts]))
    sums = Sums.together([part["sums"] for part in parts])
    products = sum(part["products"] for part in parts)
    return {"shape": parts[0]["shape"], "sums": sums, "products": products}


def _finished(analysis: Pooled, ndim: int, parts: Any, **_: object) -> Floats:
    shape, sums, products = _combined(parts).values()
    with inside_dask_task():
        unlimited = np.full(math.prod(shape), np.inf)
        effective = counts_of_products(products) if analysis.has_cosines else unlimited
        fields = analysis.pooled(sums, effective)
    stack = np.column_stack([fields[name] for name in analysis.pooled_schema.names])
    return stack.astype(np.float64).reshape(*shape, *[1] * (ndim - len(shape) - 1), stack.shape[1])
