"""The sampling distribution at any length, from tables at a fixed ladder of lengths."""

import bisect
import math
from collections.abc import Callable

from hurst_accessor.estimators.base import Estimator
from hurst_accessor.inference.calibration.models import Model
from hurst_accessor.inference.calibration.tables import table_at
from hurst_accessor.numerics.types import Floats

LADDER = (
    *(16, 18, 20, 22, 24, 26, 28, 32, 36, 40, 48, 56, 64, 80, 100, 125, 180),
    *(250 << octave for octave in range(36)),
)
# This close to a rung, the other rung is not worth simulating.
_NEGLIGIBLE_WEIGHT = 0.05


def distribution(estimator: Estimator, model: Model, n: int) -> Floats:
    """Quantiles of the estimate for `n` values, laid out as a table."""
    table = sum(weight * table_at(estimator, model, rung) for rung, weight in rungs(estimator, n))
    return table + estimator.known_shift(n)  # type: ignore[return-value]


def rungs(estimator: Estimator, n: int) -> list[tuple[int, float]]:
    """The lengths to simulate for `n` values, and their weights."""
    if not estimator.smooth_in_length:
        return [(estimator.equivalent_length(n), 1.0)]
    regime = estimator.regime(n)

    def alike(length: int) -> bool:
        try:
            estimator.refuse_if_too_long(length)
        except ValueError:
            return False
        return estimator.holds(length) and estimator.regime(length) == regime

    place = bisect.bisect_right(LADDER, n)
    ends = (_furthest(alike, n, LADDER[place - 1]), n, _furthest(alike, n, LADDER[place]))
    low, n, high = map(estimator.equivalent_length, ends)
    weight = (low**-0.25 - n**-0.25) / (low**-0.25 - high**-0.25) if high > low else 0.0
    if min(weight, 1 - weight) < _NEGLIGIBLE_WEIGHT and n <= estimator.longest_table:
        weight = round(weight)
    return [rung for rung in ((low, 1 - weight), (high, weight)) if not math.isclose(rung[1], 0)]


def _furthest(alike: Callable[[int], bool], inside: int, rung: int) -> int:
    """The rung, or the edge of the regime if the estimator changes its scales on the way there."""
    if alike(rung):
        return rung
    while abs(rung - inside) > 1:
        middle = (inside + rung) // 2
        inside, rung = (middle, rung) if alike(middle) else (inside, middle)
    return inside
