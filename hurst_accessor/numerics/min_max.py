"""The least, the greatest and the number of the values that lie strictly between two bounds.

They are found in lanes, since NaN stops the compiler from vectorising a minimum.
"""

import numpy as np

from hurst_accessor.runtime.jit import helper

from . import simd
from .simd import LANES, load, select_less, store, zeros_like
from .types import Floats


@helper
def tile_extents(tile: Floats, above: float, below: float, out: Floats) -> None:
    """For each lane, in the first three rows of `out`."""
    counts = zeros_like(tile)
    lows, highs = counts + np.inf, counts - np.inf
    for t in range(len(tile)):
        values = load(tile, t)
        values = select_less(above, values, values, np.nan)
        counts += select_less(values, below, 1.0, 0.0)
        values = select_less(values, below, values, np.nan)
        lows, highs = simd.minimum(values, lows), simd.maximum(values, highs)
    store(out, 0, lows)
    store(out, 1, highs)
    store(out, 2, counts)


@helper
def extent(x: Floats, above: float, below: float) -> tuple[float, float, int]:
    """For one contiguous series."""
    whole, result = len(x) // LANES, np.empty((3, LANES))
    tile_extents(x[: whole * LANES].reshape(whole, LANES), above, below, result)
    low, high, count = np.inf, -np.inf, 0
    for lane in range(LANES):
        low, high = min(low, result[0, lane]), max(high, result[1, lane])
        count += int(result[2, lane])
    for t in range(whole * LANES, len(x)):
        if above < x[t] < below:
            low, high, count = min(low, x[t]), max(high, x[t]), count + 1
    return low, high, count
