"""The Hurst exponent of pandas, xarray and dask objects. Importing this registers `.hurst`."""

from hurst_accessor.api import register as _register
from hurst_accessor.api.functions import (
    am,
    auto,
    av,
    awc,
    compare,
    crossover,
    dfa,
    diagnose,
    dma,
    estimate,
    exact_whittle,
    fit,
    ghe,
    higuchi,
    ks,
    local_whittle,
    lssd,
    lsv,
    memory_test,
    mfdfa,
    mle,
    periodogram,
    rs,
    scaling,
    ta,
    trend_test,
    tta,
    vvl,
    whittle,
)
from hurst_accessor.api.stream import Stream
from hurst_accessor.messages import HurstWarning
from hurst_accessor.numerics.scales import optimal_partition
from hurst_accessor.options import set_options
from hurst_accessor.simulate import arfima, cascade, fbm, fgn
from hurst_accessor.version import __version__

__all__ = [
    "HurstWarning",
    "Stream",
    "__version__",
    "am",
    "arfima",
    "auto",
    "av",
    "awc",
    "cascade",
    "compare",
    "crossover",
    "dfa",
    "diagnose",
    "dma",
    "estimate",
    "exact_whittle",
    "fbm",
    "fgn",
    "fit",
    "ghe",
    "higuchi",
    "ks",
    "local_whittle",
    "lssd",
    "lsv",
    "memory_test",
    "mfdfa",
    "mle",
    "optimal_partition",
    "periodogram",
    "rs",
    "scaling",
    "set_options",
    "ta",
    "trend_test",
    "tta",
    "vvl",
    "whittle",
]

_register.register_accessors()
