"""What the mean has left in the noise: a curve or a step that is beyond doubt, and raises H."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.types import Bools, Floats, Ints

from .fitted import FittedModel
from .model import MAX_DEGREE
from .steps import p_step, without_steps

#: A term with a p-value under this is beyond doubt. That of a step is less sure so far out.
CLEAR_CURVE, CLEAR_STEP = 0.002, 0.001
#: With a lower H, nothing passes for long memory.
PERSISTENT = 0.55
# A term matters if H is lower without it by this much.
_MATTERS = 0.03
_MOST_STEPS = 4


class Leftovers(NamedTuple):
    """By series. One that has both is given whichever leaves less."""

    curve: Bools
    step: Bools
    #: The degree of the polynomial that removes the curve.
    degree: Ints
    #: The p-value of that term, and the first value after the step.
    p_value: Floats
    at: Ints
    #: Quantiles of H without it, with a row for each: the median, and the ends of its interval.
    #: They are NaN if nothing else varies.
    hurst: Floats


def clear_curves(fitted: FittedModel, more: int = 1) -> Iterator[tuple[Ints, Floats, FittedModel]]:
    """For each of up to so many `more` degrees: the series whose polynomial surely lacks it, its
    p-values, and their fit with it.
    """
    # Only a slow swing that stands above the next ones is worth another fit.
    power, last = fitted.cosines(fitted.count + 1)[:, : fitted.degree + 11] ** 2, fitted.degree + 2
    rows = np.flatnonzero(
        power[:, 1 : last + 1].max(axis=1) > 4 * power[:, last + 1 :].mean(axis=1)
    )
    if len(rows) == 0:
        return
    some = fitted.take(rows)
    for _ in range(min(more, MAX_DEGREE - fitted.degree)):
        weights, curved = some.with_next_degree()
        p_values = curved.errors(weights).p_values(np.einsum("it,it->i", weights, some.residual))
        if len(clear := np.flatnonzero(p_values < CLEAR_CURVE)):
            yield rows[clear], p_values[clear], curved.take(clear)
        some = curved


def _without_every_step(fitted: FittedModel, first: int) -> FittedModel:
    """One series without a curve, this step, and any others that are then beyond doubt."""
    steps = [first]
    while True:
        p_values, at = p_step(rest := fitted.without_curve_and_steps(steps))
        if not p_values[0] < CLEAR_STEP or len(steps) == _MOST_STEPS:
            return rest
        steps.append(int(at[0]))


def leftovers(fitted: FittedModel, with_steps: bool, level: float = 0.95) -> Leftovers:
    """Differences are judged without steps, since `breaks` would describe their sum."""
    count, shares = len(fitted.rows), (0.5, (1 - level) / 2, (1 + level) / 2)
    of_step, at = np.ones(count), np.zeros(count, np.int64)
    if with_steps and len(rows := np.flatnonzero(fitted.hurst() > PERSISTENT)):
        of_step[rows], at[rows] = p_step(fitted if len(rows) == count else fitted.take(rows))
    curve, step = np.zeros((2, count), bool)
    found = Leftovers(
        curve, step, np.zeros(count, np.int64), np.ones(count), at, np.full((3, count), np.nan)
    )
    least = np.full(count, np.inf)

    def consider(flags: Bools, rows: Ints, p_values: Floats, rest: FittedModel) -> None:
        hurst = np.where(rest.has_no_noise(), np.nan, rest.quantiles(*shares))
        # A random walk has jumps and bends of its own, and is still one without them.
        better = ~(hurst[0] > fitted.hurst()[rows] - _MATTERS) & (rest.squares < least[rows])
        better &= ~rest.looks_like_a_walk()
        better &= fitted.hurst()[rows] > PERSISTENT
        rows = rows[better]
        curve[rows], flags[rows], found.p_value[rows] = False, True, p_values[better]
        found.degree[rows] = rest.degree
        least[rows], found.hurst[:, rows] = rest.squares[better], hurst[:, better]

    for rows, p_values, curved in clear_curves(fitted, 2):
        consider(curve, rows, p_values, curved)
    if len(rows := np.flatnonzero(of_step < CLEAR_STEP)):
        for some, rest in without_steps(fitted.take(rows), of_step[rows], at[rows]):
            consider(step, rows[some], of_step[rows[some]], rest)
    # Beside a second step or a curve, H stays high without the first.
    unexplained = (of_step < CLEAR_STEP) & (~(step | curve) | (found.hurst[0] > 1))
    for one in np.flatnonzero(unexplained)[:, None]:
        consider(step, one, of_step[one], _without_every_step(fitted.take(one), int(at[one[0]])))
    return found
