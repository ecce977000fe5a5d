"""Pool a lazy table of terms. It has one row for each series, and so is small beside the data."""

import functools
from collections.abc import Hashable, Sequence

import pandas as pd
from dask.typing import Key

from hurst_accessor.containers.base import WithWarnings
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.containers.pandas.pools import kept_levels, pool_table
from hurst_accessor.operations.pooling.base import Pooled

from .expressions import Graph, Lazy, LazyFrame, gathered, meta_of
from .partitions import as_frame, joined, task


def pool_lazily(
    analysis: Pooled, over: Sequence[Hashable] | None, grouped: bool, terms: WithWarnings[LazyFrame]
) -> WithWarnings[Lazy]:
    sample = meta_of(terms.value)
    kept = kept_levels(sample.index.names, over) if sample.ndim == 2 else kept_levels([], over)
    sample = sample if sample.ndim == 2 else pd.DataFrame(columns=range(analysis.schema.width))
    meta = pool_table(analysis, kept, grouped, sample)
    build = functools.partial(_tasks, analysis, kept, grouped)
    lazy = gathered(terms.value, build, as_frame(meta).iloc[:0])
    return WithWarnings(lazy.max() if isinstance(meta, float) else lazy, terms.messages)


def _tasks(analysis: Pooled, kept: list[int], grouped: bool, name: str, parts: list[Key]) -> Graph:
    return {(name, 0): (task(_pooled, analysis, kept, grouped), list(parts))}


def _pooled(analysis: Pooled, kept: list[int], grouped: bool, parts: list[Frame]) -> Frame:
    return as_frame(pool_table(analysis, kept, grouped, joined(parts)))
