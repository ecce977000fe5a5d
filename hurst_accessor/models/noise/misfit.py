"""Records that no power law describes: those whose slow swings a filter has taken out."""

import numpy as np

from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.numerics.types import Bools, Floats, Ints

from .bins import growing_edges

# Over this many bins, a factor of five in frequency, no H and no usual resonance rises so much.
_REACH, _CLIFF = 4, 150
# The slowest power times n, over the variance, is about 100 H for a small H.
_LEAST_POWER = 0.01


def lacks_slow_power(cosines: Floats, counts: Ints, lengths: Ints, variances: Floats) -> Bools:
    """From the first `counts` cosine coefficients of series of these `lengths`."""
    count = int(counts.max())
    # Hann's taper. Without it, the ends of the record leak power to all low frequencies.
    tapered = cosines[:, 1 : count - 3] + cosines[:, 5 : count + 1]
    tapered *= -0.5
    tapered += cosines[:, 3 : count - 1]
    # A bin past the end of a shorter series is empty, and its NaN passes no test.
    edges = np.minimum(growing_edges(count - 5, 0, 4, 1.5), counts[:, None] - 4)
    with np.errstate(invalid="ignore"):
        power = binned_squares(tapered, edges) / (1.5 * np.diff(edges))
    slower = np.maximum.accumulate(power, axis=1)
    broad = np.minimum(power[:, 1:], power[:, :-1])  # so that a single line does not count
    # The slower power never falls, so the furthest that is in reach is the least.
    furthest = slower[:, np.maximum(np.arange(1, broad.shape[1]) - _REACH, 0)]
    cliffs = (broad[:, 1:] > _CLIFF * furthest).any(axis=1)
    return np.asarray(cliffs | (power[:, 0] * lengths < _LEAST_POWER * variances))
