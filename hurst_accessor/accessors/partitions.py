"""Run pandas-level work on the partitions of dask frames."""

import functools
from collections.abc import Callable
from typing import Any

import dask.dataframe as dd

from hurst_accessor.engine.pool import inside_dask_task
from hurst_accessor.inference.memory import q_values


def map_partitions(
    work: Callable[..., Any], meta: Any, *frames: Any, new_index: bool = False
) -> Any:
    """Lazily apply `work`, on one thread a task. Nothing is called to infer `meta`."""
    return dd.map_partitions(
        functools.partial(_in_task, work),
        *frames,
        meta=meta,
        enforce_metadata=False,
        clear_divisions=new_index,
    )


def _in_task(work: Callable[..., Any], *partitions: Any) -> Any:
    with inside_dask_task():
        return work(*partitions)


def with_q_values(result: Any) -> Any:
    """Adjust the p-values again, now that the parts of a result are together."""
    result = result.copy()
    result["q_value"] = q_values(result["p_value"].to_numpy())
    return result
