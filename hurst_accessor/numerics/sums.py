"""Cumulative and sliding sums."""

import numpy as np

from hurst_accessor.numerics.jit import kernel, reduction
from hurst_accessor.numerics.types import Floats


@kernel
def profile(x: Floats, mean: float, gain: float, scratch: Floats) -> Floats:
    """The cumulative sum of the standardised series, after a leading zero."""
    y = scratch[: len(x) + 1]
    y[0] = total = 0.0
    # Four values a step, so that only one addition in four waits for the one before.
    for step in range(len(x) // 4):
        t = 4 * step
        one = (x[t] - mean) * gain
        two = one + (x[t + 1] - mean) * gain
        three = two + (x[t + 2] - mean) * gain
        four = three + (x[t + 3] - mean) * gain
        y[t + 1], y[t + 2], y[t + 3] = total + one, total + two, total + three
        total += four
        y[t + 4] = total
    for t in range(len(x) // 4 * 4, len(x)):
        total += (x[t] - mean) * gain
        y[t + 1] = total
    return y


@reduction
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total


@kernel
def add_multiple(out: Floats, factor: float, x: Floats) -> None:
    for t in range(len(out)):
        out[t] += factor * x[t]


@kernel
def _add(out: Floats, a: Floats, b: Floats) -> None:
    for t in range(len(out)):
        out[t] = a[t] + b[t]


@kernel
def sliding_sums(terms: Floats, count: int, stride: int) -> Floats:
    """For each start s, the sum of `terms[s + j * stride]` over j < count.

    Sums double in length, so the cost is log(count) a start. Nothing is ever subtracted: a sum
    depends on its own terms alone, however large the others are.
    """
    out = np.zeros(len(terms) - (count - 1) * stride)
    spare, other = np.empty(len(terms)), np.empty(len(terms))
    sums, width, done = terms, 1, 0
    while True:
        if count & width:
            add_multiple(out, 1.0, sums[done * stride :])
            done += width
        if done == count:
            return out
        doubled = spare[: len(sums) - width * stride]
        _add(doubled, sums, sums[width * stride :])
        sums, spare, other = doubled, other, spare
        width *= 2
