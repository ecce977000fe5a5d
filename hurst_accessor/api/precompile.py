"""Compile ahead of time, for an image or a cluster."""

import numpy as np
import pandas as pd

from hurst_accessor.diagnostics.report import unwarned
from hurst_accessor.estimators import ESTIMATORS
from hurst_accessor.generators import fgn
from hurst_accessor.runtime.jit import compiling
from hurst_accessor.runtime.progress import OneCall

from .accessors import PandasAccessor


def precompile() -> None:
    """Compile the loops behind the default calls, and store them in numba's cache.

    Nothing needs this: small work runs at once, and large work compiles what it uses. Call it while
    building an image, or on each worker of a cluster, so that no later call waits. It takes about
    two minutes, and a few seconds once the cache is full.

    Notes
    -----
    The cache is beside the package, or in the folder that `NUMBA_CACHE_DIR` names. It is valid for
    one kind of processor, and for these versions of this package, numba and Python.

    Examples
    --------
    In a Dockerfile, run this with `python -c`. On a dask cluster, call `client.run(ha.precompile)`.

    >>> import hurst_accessor as ha
    >>> ha.precompile()
    """
    days = pd.date_range("2000", periods=1201)
    values = fgn(len(days), 0.7, size=40, rng=0) + np.sin(np.arange(len(days)) * np.pi / 6)
    gappy = np.where(np.arange(len(days)) % 97, values, np.nan)
    masked = np.where(np.arange(40)[:, None] % 9, values, np.nan)
    with OneCall(), compiling("always"), unwarned():
        for array in (values, values[:, :600], gappy, masked):
            _on_whole_series(PandasAccessor(pd.DataFrame(array.T, days[: array.shape[1]])))
        for dtype in (np.float32, np.float64):
            for array in (values.T, gappy.T):
                time_first, time_last = array.astype(dtype, "C"), array.astype(dtype, "F")
                # A task sees a part of a large grid, and numba compiles for that layout too.
                for layout in (time_first, time_first[:, 1:], time_last):
                    table = PandasAccessor(pd.DataFrame(layout, copy=False))
                    table.anomalies(season=12)
                    table.compare(["dfa", "auto"])
                    table.dfa()
        for row in (values[0], gappy[0]):
            _on_one_series(pd.Series(np.exp(row / 100), days))


precompile.__module__ = "hurst_accessor"  # a cluster is sent it by name


def _on_whole_series(table: PandasAccessor) -> None:
    for method in ESTIMATORS:
        table.estimate(method)
    for analysis in (table.fit, table.memory_test, table.trend_test, table.diagnose, table.mfdfa):
        analysis()
    table.fit("auto")
    table.trend_test(null="fgn", slope="sen")
    table.difference_test(slice("2000-06"), slice("2001", None))
    table.change_test()
    table.step_test()
    table.decompose()
    table.dfa(kind="walk")
    table.pool().fit("auto")
    table.pool().fit()
    table.regress(trend=1)
    table.forecast(3)
    table.simulate(2, steps=3)
    table.fracdiff(0.4, window=10)


def _on_one_series(series: pd.Series) -> None:
    one = PandasAccessor(series)
    for method in ("dfa", "rs", "ghe", "whittle", "local_whittle"):
        one.estimate(method, kind="price")
        one.rolling(252, min_periods=200).estimate(method, kind="price")
    one.rolling("365D").dfa()
    one.expanding().dfa()
    one.anomalies(season="month", trend=1)
    one.groupby(np.arange(len(series)) % 2).dfa()
    one.dcca_correlation(series)
    one.dcca(series)
    one.correlation_test(series)
