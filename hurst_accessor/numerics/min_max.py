"""The least, the greatest and the number of the values that lie strictly between two bounds.

They are found in lanes, since NaN stops the compiler from vectorising a minimum.
"""

import numpy as np

from hurst_accessor.runtime.jit import helper

from . import simd
from .simd import LANES, lane, load, load_run, select_less, store, zeros_like
from .types import Floats


@helper
def tile_extents(tile: Floats, above: float, below: float, out: Floats) -> None:
    """For each lane, in the first three rows of `out`."""
    counts = zeros_like(tile)
    lows, highs = counts + np.inf, counts - np.inf
    for t in range(len(tile)):
        lows, highs, counts = _widened(load(tile, t), above, below, lows, highs, counts)
    store(out, 0, lows)
    store(out, 1, highs)
    store(out, 2, counts)


@helper
def extent(x: Floats, above: float, below: float) -> tuple[float, float, int]:
    """For one contiguous series."""
    low, high, count, whole = np.inf, -np.inf, 0.0, len(x) // LANES * LANES
    if whole:
        counts = select_less(load_run(x, 0), -np.inf, 0.0, 0.0)
        lows, highs = counts + np.inf, counts - np.inf
        for t in range(0, whole, LANES):
            lows, highs, counts = _widened(load_run(x, t), above, below, lows, highs, counts)
        for k in range(LANES):
            low = lane(lows, k) if lane(lows, k) < low else low
            high = lane(highs, k) if lane(highs, k) > high else high
            count += lane(counts, k)
    for t in range(whole, len(x)):
        if above < x[t] < below:
            low, high = x[t] if x[t] < low else low, x[t] if x[t] > high else high
            count += 1
    return low, high, int(count)


@helper
def _widened(
    values: float, above: float, below: float, lows: float, highs: float, counts: float
) -> tuple[float, float, float]:
    values = select_less(above, values, values, np.nan)
    counts += select_less(values, below, 1.0, 0.0)
    values = select_less(values, below, values, np.nan)
    return simd.minimum(values, lows), simd.maximum(values, highs), counts
