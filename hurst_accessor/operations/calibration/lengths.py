"""The sampling distribution at any length, from tables at a fixed list of lengths."""

import bisect
import math
from collections.abc import Callable

from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.types import Floats

from .models import NoiseModel
from .tables import table_at

TABLE_LENGTHS = (
    *(16, 18, 20, 22, 24, 26, 28, 32, 36, 40, 48, 56, 64, 80, 100, 125, 180),
    *(250 << octave for octave in range(36)),
)
# This close to one tabulated length, the other is not worth simulating.
_NEGLIGIBLE_WEIGHT = 0.05


def distribution(estimator: Estimator, model: NoiseModel, n: int) -> Floats:
    """Quantiles of the estimate for `n` values, laid out as a table."""
    table = sum(weight * table_at(estimator, model, m) for m, weight in table_lengths(estimator, n))
    return table + estimator.known_shift(n)  # type: ignore[return-value]


def table_lengths(estimator: Estimator, n: int) -> list[tuple[int, float]]:
    """The lengths to simulate for `n` values, and their weights."""
    if not estimator.smooth_in_length:
        return [(estimator.equivalent_length(n), 1.0)]
    regime = estimator.regime(n)

    def alike(length: int) -> bool:
        try:
            estimator.refuse_if_too_long(length)
        except ValueError:
            return False
        return estimator.supports_length(length) and estimator.regime(length) == regime

    position = bisect.bisect_right(TABLE_LENGTHS, n)
    low, high = (_furthest(alike, n, end) for end in TABLE_LENGTHS[position - 1 : position + 1])
    low, n, high = map(estimator.equivalent_length, (low, n, high))
    weight = (low**-0.25 - n**-0.25) / (low**-0.25 - high**-0.25) if high > low else 0.0
    if min(weight, 1 - weight) < _NEGLIGIBLE_WEIGHT and n <= estimator.longest_table:
        weight = round(weight)
    return [pair for pair in ((low, 1 - weight), (high, weight)) if not math.isclose(pair[1], 0)]


def _furthest(alike: Callable[[int], bool], inside: int, table_length: int) -> int:
    """The tabulated length, or the last before it at which the estimator keeps its regime."""
    if alike(table_length):
        return table_length
    while abs(table_length - inside) > 1:
        middle = (inside + table_length) // 2
        inside, table_length = (middle, table_length) if alike(middle) else (inside, middle)
    return inside
