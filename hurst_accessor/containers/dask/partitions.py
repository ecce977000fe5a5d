"""Ways to run pandas-level work on the partitions of a dask frame."""

import functools
import operator
import pickle
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd
from dask.typing import Key

from hurst_accessor.containers.dask.expressions import (
    DESTINATION,
    Graph,
    LazyFrame,
    meta_of,
    routed,
    wired,
)
from hurst_accessor.containers.pandas.labels import Frame
from hurst_accessor.engine.results import Overall, Result
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.threads import inside_dask_task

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


def each(frame: LazyFrame, work: Callable[[Frame], Frame], meta: Frame) -> LazyFrame:
    return wired(frame, functools.partial(_one_to_one, work), meta)


def _one_to_one(work: Callable[[Frame], Frame], name: str, parts: list[Key]) -> Graph:
    return {(name, place): (task(work), part) for place, part in enumerate(parts)}


def completed(table: LazyFrame, result: Result) -> LazyFrame:
    """Work out again the fields that need every series, now over all the partitions."""
    for step in result.overall:
        table = wired(table, functools.partial(_over_all, step), meta_of(table))
    return table


def _over_all(step: Overall, name: str, parts: list[Key]) -> Graph:
    sources = [(f"{name}-source", place) for place in range(len(parts))]
    graph: Graph = {(f"{name}-all", 0): (task(_together, step), sources)}
    for place, part in enumerate(parts):
        graph[sources[place]] = (task(_source, step), part)
        graph[f"{name}-target", place] = (operator.itemgetter(place), (f"{name}-all", 0))
        graph[name, place] = (task(_with_target, step), part, (f"{name}-target", place))
    return graph


def _source(step: Overall, part: pd.DataFrame) -> Floats:
    return part.loc[:, part.columns.get_level_values(0) == step.source].to_numpy(np.float64)


def _together(step: Overall, sources: list[Floats]) -> list[Floats]:
    return np.split(step.of(np.concatenate(sources)), np.cumsum(list(map(len, sources)))[:-1])


def _with_target(step: Overall, part: pd.DataFrame, values: Floats) -> pd.DataFrame:
    part = part.copy()
    part.loc[:, part.columns.get_level_values(0) == step.target] = values
    return part


def exchanged(
    frame: LazyFrame, send: Callable[[int, Frame], Mapping[int, object]], count: int
) -> LazyFrame:
    """Let each partition `send` parcels to any of `count` new ones, which `opened` reads.

    Dask's shuffle moves the parcels as opaque rows. That is several times quicker than moving the
    rows themselves, takes any type, and keeps the order of rows, which a shuffle loses.
    """
    parcels = wired(frame, functools.partial(_sending, send), _parcels(0, {}))
    return routed(parcels, count)


def _sending(
    send: Callable[[int, Frame], Mapping[int, object]], name: str, parts: list[Key]
) -> Graph:
    return {(name, place): (task(_sent, send, place), part) for place, part in enumerate(parts)}


def _sent(send: Callable[[int, Frame], Mapping[int, object]], origin: int, part: Frame) -> Frame:
    return _parcels(origin, send(origin, part))


def _parcels(origin: int, contents: Mapping[int, object]) -> pd.DataFrame:
    packed = [pickle.dumps(content, pickle.HIGHEST_PROTOCOL) for content in contents.values()]
    columns = {
        DESTINATION: np.array(list(contents), np.int64),
        "origin": np.full(len(contents), origin, np.int64),
        "parcel": pd.Series(packed, dtype=object),
    }
    return pd.DataFrame(columns)


def opened(parcels: Frame, kind: type[T]) -> dict[int, T]:
    """What a partition of `exchanged` was sent, by sender, in the senders' order."""
    packed = dict(zip(parcels["origin"].tolist(), parcels["parcel"], strict=True))
    return {origin: pickle.loads(packed[origin]) for origin in sorted(packed)}
