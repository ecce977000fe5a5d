"""Check once that a newer dask than the tested one still leaves our steps their rows."""

import functools
import threading
from typing import Any

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.typing import Key

from .expressions import NEWEST_TESTED, Graph, meta_of, with_tasks

_lock = threading.Lock()


def check_dask() -> None:
    installed: str = vars(dask)["__version__"]
    with _lock:
        fault = _fault(installed)
    if fault is not None:
        raise RuntimeError(
            f"dask {installed} plans .hurst on frames wrongly ({fault}). Install dask "
            f"{'.'.join(map(str, NEWEST_TESTED))} or an earlier one, or upgrade hurst-accessor. "
            "Dask arrays and xarray work all the same."
        )


@functools.cache
def _fault(installed: str) -> str | None:
    if tuple(int(part) for part in installed.split(".")[:2] if part.isdigit()) <= NEWEST_TESTED:
        return None
    table = pd.DataFrame({"t": np.arange(12) * 5 % 12, "x": np.arange(12.0) % 5})
    try:
        for found, expected in zip(
            _plans(dd.from_pandas(table, 3)),
            _plans(table),
            strict=True,
        ):
            if found.compute(scheduler="sync").to_numpy().tolist() != expected.to_numpy().tolist():
                return "a filter or a choice of rows changes what a step reads"
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


def _plans(table: Any) -> list[Any]:
    """Filters on a running total, which changes if the optimiser moves them beneath it."""
    lazy, plans = not isinstance(table, pd.DataFrame), []
    by_time = (
        table.set_index("t", divisions=[0, 6, 11]) if lazy else table.set_index("t").sort_index()
    )
    for frame in (table, table.astype({"x": "float32"}), by_time):
        x = frame["x"]
        total: Any = with_tasks(x, _running, meta_of(x)) if lazy else x.cumsum()
        plans += [total[total > 9], frame[(x > 1) & (total > 9)]]
    return plans


def _running(name: str, parts: list[Key]) -> Graph:
    return {(name, i): (_last_totals, parts[: i + 1]) for i in range(len(parts))}


def _last_totals(parts: list[pd.Series]) -> pd.Series:
    return parts[-1].cumsum() + sum(part.sum() for part in parts[:-1])
