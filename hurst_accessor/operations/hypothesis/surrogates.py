"""Series with the same values as a given one, in another order."""

import numpy as np

from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.threads import checkpoint

_MAX_ROUNDS = 100
# Rounds stop once one moves the values by less than this share of their variance.
_SETTLED = 1e-5


def shuffled(x: Floats, count: int, rng: np.random.Generator) -> Floats:
    return np.array([rng.permutation(x) for _ in range(count)])


def iaaft(x: Floats, rows: Floats) -> Floats:
    """Reorder shuffles of standardised `x` until their periodograms are nearly its own too.

    Each round restores the Fourier moduli, then the sorted values (Schreiber and Schmitz 1996).
    """
    from scipy.fft import irfft, rfft

    moduli, values, pending = np.abs(rfft(x)), np.sort(x), np.arange(len(rows))
    for _ in range(_MAX_ROUNDS):
        checkpoint()
        before = rows[pending]
        transform = rfft(before)
        transform *= moduli / np.maximum(np.abs(transform), 1e-9)
        after = np.empty_like(before)
        np.put_along_axis(after, irfft(transform, len(x)).argsort(axis=1), values, axis=1)
        rows[pending] = after
        if len(pending := pending[((after - before) ** 2).mean(axis=1) > _SETTLED]) == 0:
            break
    return rows
