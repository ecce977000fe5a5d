"""From the times of a series' values to their places, counted in the series' usual steps."""

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import helper

# Months, dekads and the days on which clocks change all differ by less than this.
_SAME_STEP = 1.5
_MOST_PLACES_A_VALUE = 16


@helper
def fill_times(batch: Batch, i: int, out: Floats) -> None:
    """The times of series i since its first; its positions, if the times do not run one way."""
    first, n = batch.starts[i], len(out)
    if len(batch.places.times) == 0:
        for t in range(n):
            out[t] = t
        return
    times, rises, falls = batch.places.times[first : first + n], 0, 0
    for t in range(n - 1):
        rises += times[t + 1] >= times[t]
        falls += times[t + 1] <= times[t]
    if (rises == n - 1) == (falls == n - 1) or not abs(times[n - 1] - times[0]) < np.inf:
        times = batch.places.positions[first : first + n]
    for t in range(n):
        out[t] = times[t] - times[0]


@helper
def fill_places(batch: Batch, i: int, out: Floats) -> None:
    """Whole numbers that skip the gaps, wherever the times allow it, and so the same for dates
    as for their positions. Weekends that never hold a value are no gaps.
    """
    fill_times(batch, i, out)
    n, least, most = len(out), np.inf, 0.0
    for t in range(n - 1):
        step = abs(out[t + 1] - out[t])
        least, most = min(least, step), max(most, step)
    if most < _SAME_STEP * least:
        for t in range(n):
            out[t] = t
        return
    if least == 0:  # repeated times say nothing of the spacing
        positions = batch.places.positions[batch.starts[i] :]
        for t in range(n):
            out[t] = positions[t] - positions[0]
    elif _count_steps(out, least):
        _close_weekends(out)
    else:
        out *= (n - 1) / out[n - 1]
    if out[n - 1] > _MOST_PLACES_A_VALUE * n:
        out *= _MOST_PLACES_A_VALUE * n / out[n - 1]


@helper
def _count_steps(times: Floats, least: float) -> bool:
    """Replace times by counts of the usual step, if every gap is near a whole number of them."""
    total, singles = 0.0, 0
    for t in range(len(times) - 1):
        step = abs(times[t + 1] - times[t])
        if step < _SAME_STEP * least:
            total, singles = total + step, singles + 1
    gain = singles / total
    for t in range(len(times) - 1):
        steps = abs(times[t + 1] - times[t]) * gain
        if abs(steps - np.rint(steps)) > 0.25 + 0.02 * steps:
            return False
    previous = place = 0.0
    for t in range(1, len(times)):
        place += np.rint(abs(times[t] - previous) * gain)
        previous, times[t] = times[t], place
    return True


@helper
def _close_weekends(places: Floats) -> None:
    used = 0
    for place in places:
        used |= 1 << int(place) % 7
        if used == 127:
            return
    for saturday in range(1, 6):
        if used == 127 - (3 << saturday):
            for t in range(len(places)):
                places[t] -= 2 * ((int(places[t]) + 7 - saturday) // 7)
