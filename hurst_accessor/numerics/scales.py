"""Rules that choose block lengths."""

import math

import numpy as np

from hurst_accessor import checks
from hurst_accessor.bibliography import cited

_LONGEST = 10**12
_MAX_LENGTHS = 10**8


def log_scales(low: int, high: int) -> list[int]:
    """Whole numbers from `low` to `high`, about three an octave."""
    if high < low:
        return []
    steps = max(4, math.ceil(3 * math.log2(high / low)) + 1) - 1
    return sorted({round(low * (high / low) ** (step / steps)) for step in range(steps + 1)})


def best_partition(n: int, min_scale: int, keep: float = 0.99) -> tuple[int, list[int]]:
    """As `optimal_partition`, with no divisors in place of an error."""
    first = max(1, math.ceil(round(keep * n, 9)))
    if n < first:
        return n, []
    # Divisors in min_scale..length/min_scale pair up around the root, so sieve up to it only.
    counts = np.zeros(n - first + 1, np.int32)
    for divisor in range(min_scale, math.isqrt(n) + 1):
        square = divisor * divisor
        start = max(square, first + -first % divisor)
        counts[start - first :: divisor] += 2
        if start == square:
            counts[start - first] -= 1
    length = first + int(counts.argmax())
    small = [d for d in range(min_scale, math.isqrt(length) + 1) if length % d == 0]
    return length, sorted({*small, *(length // d for d in small)})


@cited
def optimal_partition(n: int, min_scale: int, keep: float = 0.99) -> tuple[int, list[int]]:
    """Find the length near `n` that splits evenly into blocks in the most ways.

    Parameters
    ----------
    n : int
        The length of the series; at most 10¹².
    min_scale : int
        The shortest block, and the fewest blocks; at least 2.
    keep : float, default 0.99
        The share of the series that must remain.

    Returns
    -------
    length : int
        The length to cut the series to, in samples.
    scales : list of int
        Its divisors from min_scale to length / min_scale, in samples.

    Notes
    -----
    It is the first length from keep × n to n that has the most such divisors. `scales="optimal"`
    uses it. It is not the default, since a series shorter than min_scale² has none.

    References
    ----------
    Zhang 2024

    Examples
    --------
    >>> import hurst_accessor as ha
    >>> ha.optimal_partition(997, min_scale=20)
    (990, [22, 30, 33, 45])
    """
    n = checks.whole_number("n", n, 1, _LONGEST)
    min_scale = checks.whole_number("min_scale", min_scale, 2, _LONGEST)
    keep = checks.real_number("keep", keep, 0, 1, ends="(]")
    if (1 - keep) * n > _MAX_LENGTHS:
        raise ValueError(
            f"n={n:,} and keep={keep} leave {(1 - keep) * n:,.0f} lengths to search, and the limit "
            f"is {_MAX_LENGTHS:,}. Raise keep."
        )
    length, scales = best_partition(n, min_scale, keep)
    if not scales:
        raise ValueError(
            f"No length within {1 - keep:.0%} of {n} splits into at least {min_scale} blocks of at "
            f"least {min_scale} values. Lower min_scale or keep."
        )
    return length, scales
