"""The Hurst exponent of pandas, xarray and dask objects. Importing this registers `.hurst`."""

from hurst_accessor.api import register as _register
from hurst_accessor.api.functions import (
    am,
    anomalies,
    auto,
    av,
    awc,
    change_test,
    compare,
    correlation_test,
    crossover,
    dcca,
    dcca_correlation,
    dfa,
    diagnose,
    difference_test,
    dma,
    estimate,
    exact_whittle,
    fit,
    forecast,
    fracdiff,
    ghe,
    higuchi,
    ks,
    local_whittle,
    lssd,
    lsv,
    mean_interval,
    memory_test,
    mfdfa,
    mle,
    multifractal_test,
    periodogram,
    regress,
    rs,
    scaling,
    simulate,
    summary,
    ta,
    trend_test,
    tta,
    vvl,
    whittle,
)
from hurst_accessor.api.plotting import plot
from hurst_accessor.api.precompile import precompile
from hurst_accessor.api.stream import Stream
from hurst_accessor.generators import arfima, cascade, fbm, fgn
from hurst_accessor.messages import HurstWarning
from hurst_accessor.numerics.scales import optimal_partition
from hurst_accessor.options import set_options
from hurst_accessor.version import __version__

__all__ = [
    "HurstWarning",
    "Stream",
    "__version__",
    "am",
    "anomalies",
    "arfima",
    "auto",
    "av",
    "awc",
    "cascade",
    "change_test",
    "compare",
    "correlation_test",
    "crossover",
    "dcca",
    "dcca_correlation",
    "dfa",
    "diagnose",
    "difference_test",
    "dma",
    "estimate",
    "exact_whittle",
    "fbm",
    "fgn",
    "fit",
    "forecast",
    "fracdiff",
    "ghe",
    "higuchi",
    "ks",
    "local_whittle",
    "lssd",
    "lsv",
    "mean_interval",
    "memory_test",
    "mfdfa",
    "mle",
    "multifractal_test",
    "optimal_partition",
    "periodogram",
    "plot",
    "precompile",
    "regress",
    "rs",
    "scaling",
    "set_options",
    "simulate",
    "summary",
    "ta",
    "trend_test",
    "tta",
    "vvl",
    "whittle",
]


def __dir__() -> list[str]:
    return __all__


_register.register_accessors()
