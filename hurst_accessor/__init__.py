"""The Hurst exponent of pandas, xarray and dask objects. Importing this registers `.hurst`."""

from hurst_accessor.api import register as _register
from hurst_accessor.api.functions import (
    am,
    auto,
    av,
    awc,
    dfa,
    dma,
    estimate,
    exact_whittle,
    ghe,
    higuchi,
    ks,
    local_whittle,
    lssd,
    lsv,
    mle,
    periodogram,
    rs,
    ta,
    tta,
    vvl,
    whittle,
)
from hurst_accessor.api.stream import Stream
from hurst_accessor.engine.status import HurstWarning
from hurst_accessor.numerics.scales import optimal_partition
from hurst_accessor.options import set_options
from hurst_accessor.simulate import arfima, cascade, fbm, fgn

__version__ = "0.1.0"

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
    "dfa",
    "dma",
    "estimate",
    "exact_whittle",
    "fbm",
    "fgn",
    "ghe",
    "higuchi",
    "ks",
    "local_whittle",
    "lssd",
    "lsv",
    "mle",
    "optimal_partition",
    "periodogram",
    "rs",
    "set_options",
    "ta",
    "tta",
    "vvl",
    "whittle",
]

_register.register_accessors()
