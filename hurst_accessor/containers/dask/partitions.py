"""Ways to run pandas-level work on the partitions of a dask frame."""

import functools
import operator
import pickle
from collections.abc import Callable, Mapping
from typing import TypeVar, cast

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.typing import Key

from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.engine.results import AcrossSeries, Schema
from hurst_accessor.numerics.types import Array, Floats
from hurst_accessor.runtime.threads import inside_dask_task

from .expressions import DESTINATION, Graph, LazyFrame, meta_of, shuffle_to, with_tasks

T = TypeVar("T")


def task(work: Callable[..., T], *fixed: object) -> Callable[..., T]:
    """`work` on one thread, with arguments that dask will not mistake for keys."""
    return functools.partial(_in_task, work, *fixed)


def _in_task(work: Callable[..., T], *arguments: object) -> T:
    with inside_dask_task():
        return work(*arguments)


def joined(pieces: list[Frame]) -> Frame:
    """One under another. Empty pieces are left out, since they may have lost their types."""
    return pd.concat([piece for piece in pieces if len(piece)] or pieces[:1])


def as_frame(value: float | Frame) -> Frame:
    """A partition must be a table, so one number becomes a Series of one."""
    return value if isinstance(value, pd.Series | pd.DataFrame) else pd.Series([value])


def each(frame: LazyFrame, work: Callable[[Frame], Frame], meta: Frame) -> LazyFrame:
    return with_tasks(frame, functools.partial(_one_to_one, work), meta)


def _one_to_one(work: Callable[[Frame], Frame], name: str, parts: list[Key]) -> Graph:
    return {(name, i): (task(work), part) for i, part in enumerate(parts)}


def completed(table: LazyFrame, schema: Schema, thins: bool = False) -> LazyFrame:
    """Work out again the fields that need every series, now over all the partitions."""
    for step in schema.across_series:
        table = with_tasks(table, functools.partial(_over_all, step), meta_of(table), thins)
    return table


def _over_all(step: AcrossSeries, name: str, parts: list[Key]) -> Graph:
    sources = [(f"{name}-source", i) for i in range(len(parts))]
    graph: Graph = {(f"{name}-all", 0): (task(_together, step), sources)}
    for i, part in enumerate(parts):
        graph[sources[i]] = (task(_source, step), part)
        graph[f"{name}-target", i] = (operator.itemgetter(i), (f"{name}-all", 0))
        graph[name, i] = (task(_with_target, step), part, (f"{name}-target", i))
    return graph


def _source(step: AcrossSeries, part: pd.DataFrame) -> Floats:
    return part.loc[:, part.columns.get_level_values(0) == step.source].to_numpy(np.float64)


def _together(step: AcrossSeries, sources: list[Floats]) -> list[Floats]:
    return np.split(step.of(np.concatenate(sources)), np.cumsum(list(map(len, sources)))[:-1])


def _with_target(step: AcrossSeries, part: pd.DataFrame, values: Floats) -> pd.DataFrame:
    part = part.copy()
    part.loc[:, part.columns.get_level_values(0) == step.target] = values
    return part


def exchange(
    frame: LazyFrame, send: Callable[[int, Frame], Mapping[int, object]], count: int
) -> LazyFrame:
    """Let each partition `send` shards to any of `count` new ones, which `received` reads.

    Dask's shuffle moves the shards as opaque rows. That is several times quicker than moving the
    rows themselves, takes any type, and keeps the order of rows, which a shuffle loses.
    """
    shards = with_tasks(frame, functools.partial(_sending, send), _shards(0, {}))
    return shuffle_to(shards, count)


def _sending(
    send: Callable[[int, Frame], Mapping[int, object]], name: str, parts: list[Key]
) -> Graph:
    return {(name, i): (task(_sent, send, i), part) for i, part in enumerate(parts)}


def _sent(send: Callable[[int, Frame], Mapping[int, object]], origin: int, part: Frame) -> Frame:
    return _shards(origin, send(origin, part))


def _shards(origin: int, contents: Mapping[int, object]) -> pd.DataFrame:
    packed = [pickle.dumps(content, pickle.HIGHEST_PROTOCOL) for content in contents.values()]
    columns = {
        DESTINATION: np.array(list(contents), np.int64),
        "origin": np.full(len(contents), origin, np.int64),
        "shard": pd.Series(packed, dtype=object),
    }
    return pd.DataFrame(columns)


def received(shards: Frame, kind: type[T]) -> dict[int, T]:
    """What a partition of `exchange` was sent, by sender, in the senders' order."""
    packed = dict(zip(shards["origin"].tolist(), shards["shard"], strict=True))
    return {origin: pickle.loads(packed[origin]) for origin in sorted(packed)}


def series_of(values: da.Array) -> dd.Series:
    """A dask array of one axis as a Series, with NaN for masked values."""
    floats = values.map_blocks(_unmasked, meta=np.empty(0, _as_float(values.dtype)))
    return cast(dd.Series, dd.from_dask_array(floats))


def _unmasked(values: Array) -> Array:
    return np.asarray(np.ma.filled(values.astype(_as_float(values.dtype), copy=False), np.nan))


def _as_float(dtype: np.dtype) -> np.dtype:
    return dtype if dtype.kind == "f" else np.dtype(np.float64)
