"""Bring the rows of each group of a long table together, in time order."""

import numpy as np

from hurst_accessor.numerics.jit import kernel
from hurst_accessor.numerics.types import Ints


@kernel
def sort_by_code(codes: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable order by code that leaves out negative codes, and where each code starts in it."""
    offsets = np.zeros(count + 1, np.int64)
    for code in codes:
        if code >= 0:
            offsets[code + 1] += 1
    for code in range(count):
        offsets[code + 1] += offsets[code]
    order, cursors = np.empty(offsets[count], np.int64), offsets.copy()
    for row in range(len(codes)):
        if codes[row] >= 0:
            order[cursors[codes[row]]] = row
            cursors[codes[row]] += 1
    return order, offsets


@kernel
def disorder(ticks: Ints, offsets: Ints) -> tuple[Ints, Ints]:
    """For each group, how often time goes back, and how often it stands still."""
    back, still = np.zeros(len(offsets) - 1, np.int64), np.zeros(len(offsets) - 1, np.int64)
    for group in range(len(back)):
        times = ticks[offsets[group] : offsets[group + 1]]
        earlier = same = 0
        for t in range(len(times) - 1):
            earlier += times[t + 1] < times[t]
            same += times[t + 1] == times[t]
        back[group], still[group] = earlier, same
    return back, still


def time_order(ticks: Ints, offsets: Ints, unsorted: Ints) -> Ints:
    """The permutation that sorts the `unsorted` groups by time, and moves no other row."""
    order = np.arange(len(ticks))
    for group in unsorted.tolist():
        rows = slice(offsets[group], offsets[group + 1])
        order[rows] = offsets[group] + ticks[rows].argsort()
    return order
