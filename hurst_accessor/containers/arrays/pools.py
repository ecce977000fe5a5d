"""Add up the terms of an array of series over its last axes, in memory or lazily."""

import functools
import math
from collections.abc import Callable, Container
from typing import Any

import numpy as np

from hurst_accessor.containers.numeric import Values, is_lazy
from hurst_accessor.engine.results import Fields
from hurst_accessor.engine.sources import RaggedArray, SeriesArray, Source
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.operations.pooling.base import Pooled
from hurst_accessor.operations.pooling.effective_count import (
    counts_of_products,
    effective_counts,
    products_of,
)
from hurst_accessor.operations.pooling.sums import END, HURST, LENGTH, START, WEIGHT, Sums
from hurst_accessor.runtime.jit import work_on
from hurst_accessor.runtime.threads import inside_dask_task
from hurst_accessor.timeline.binding import Plan

# Spans that differ by less than this share line up block by block.
_SAME_SPAN = 0.005


def put_spans(rows: Floats, source: Source, plan: Plan) -> None:
    """Fill in the times of each series' first and last values."""
    axis, ragged = plan.axis, isinstance(source, RaggedArray)
    if axis.dates is not None:
        times: Array = axis.dates.ticks * float(axis.dates.tick)
    elif axis.labels is not None and axis.labels.dtype.kind in "iuf":
        times = axis.labels.to_numpy(np.float64, na_value=np.nan)
    else:
        times = axis.positions()
    times, some = times if plan.kept is None else times[plan.kept], np.arange(len(rows))
    if isinstance(source, SeriesArray) and len(times):
        rows[:, START], rows[:, END] = times[0], times[-1]
        full = source.length - plan.operation.preparation.n_differences
        some = np.flatnonzero((rows[:, LENGTH] > 0) & (rows[:, LENGTH] < full))
    for first in range(0, len(some), step := max((1 << 20) // max(source.length, 1), 1)):
        own = some[first : first + step]
        part = source if isinstance(source, RaggedArray) else source.take(own)
        bounds = (first, first + len(own)) if ragged else (0, len(own))
        if len(seen := np.flatnonzero(np.isfinite(part.load(*bounds)))):
            edges = seen.searchsorted(part.offsets(*bounds))
            ends = seen[np.clip([edges[:-1], edges[1:] - 1], 0, len(seen) - 1)]
            at = ends + axis.edges[first] if ragged else ends % source.length
            rows[own, START], rows[own, END] = np.nan_to_num(times[at])


def _prepared(
    analysis: Pooled, terms: Any, weights: Array | None, total: Callable[[Any], Any]
) -> Any:
    """With the weights, and with START and END in turns as `effective_counts` has them. `total`
    gives each series the sum over its pool.
    """
    columns = np.arange(terms.shape[-1])
    if weights is not None:
        terms = np.where(columns == WEIGHT, weights[..., None], terms)
    if not analysis.has_cosines:
        return terms
    used = terms[..., WEIGHT] * np.isfinite(terms[..., HURST])
    shares, start, end = used / (total(used) + 1e-300), terms[..., START], terms[..., END]
    span = total(shares * (end - start))
    scatter = total(shares * sum(abs(x - total(shares * x)) for x in (start, end)))
    turns = (scatter > _SAME_SPAN * abs(span)) / np.where(span == 0, np.inf, span)
    if is_lazy(terms):
        return np.where((columns == START) | (columns == END), terms * turns[..., None], terms)
    terms[..., START : END + 1] *= turns[..., None]
    return terms


def pool_rows(
    analysis: Pooled, terms: Floats, pools: Ints, count: int, weights: Floats | None
) -> Fields:
    """From a row of `terms` for each series, the number of its pool, and its weight."""
    terms = _prepared(analysis, terms, weights, lambda x: np.bincount(pools, x, count)[pools])
    terms, effective = np.ascontiguousarray(terms), np.full(count, np.inf)
    with work_on(terms.size):
        if analysis.has_cosines:
            effective = effective_counts(terms, pools, count)
        return analysis.pooled(analysis.add_up(terms, pools), effective)


def pool_axes(
    analysis: Pooled, terms: Values, kept: list[int], weights: Floats | None
) -> dict[str, Values]:
    """The `kept` axes stay, in their order, and the last holds the terms."""
    if is_lazy(terms):
        others = [axis for axis in range(terms.ndim) if axis not in kept]
        terms = _prepared(
            analysis, terms, weights, lambda x: x.sum(tuple(others[:-1]), keepdims=True)
        )
        return _lazily(analysis, terms.transpose(*kept, *others), len(kept))
    shape = tuple(terms.shape[axis] for axis in kept)
    each = None if weights is None else np.broadcast_to(weights, terms.shape[:-1]).reshape(-1)
    fields = pool_rows(analysis, *_as_rows(terms, kept), each)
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
