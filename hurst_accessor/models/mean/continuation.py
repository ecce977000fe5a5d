"""The fitted mean on an even grid: through a record's gaps, and on into its future.

Each series' row starts at its first value. `seen` marks the steps that have one.
"""

from collections.abc import Callable

import numpy as np

from hurst_accessor.numerics.least_squares import orthonormal_sets
from hurst_accessor.numerics.padded import joined, one_if_equal
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .components import FittedMean, Times


def means_and_residuals(
    mean: FittedMean,
    times: Times,
    own: Callable[[Array], Array],
    levels: Floats,
    seen: Bools,
    sums: int,
) -> tuple[Floats, Floats, Bools]:
    """The mean at every step, what it leaves of the `levels` that were `seen`, and the steps of
    unseen seasons. `own` starts each row at its series' first step.
    """
    (trend, cycles, jumps, effects), n = mean.at(times), seen.shape[1]
    unseen = np.isnan(cycles)
    cycles[unseen], unseen = 0, own(unseen)
    means = _summed(own(cycles)) if sums else own(np.add(trend, cycles, out=trend))
    if mean.columns.shape[1]:
        means += own(jumps + effects)
    residuals = np.subtract(levels, means[:, :n], out=np.zeros(levels.shape), where=seen)
    if sums:  # the differences say nothing of the level, nor of a rise across a gap
        polynomial = _polynomial_through(residuals, seen, mean.degree + 1, means.shape[1])
        means, residuals = means + polynomial, residuals - polynomial[:, :n] * seen
        # A level follows the difference that starts at the step before it.
        unseen[:, 1:] &= unseen[:, :-1]
    means[unseen] = np.nan
    return means, residuals, unseen


def _powers(seen: Bools, degree: int, length: int) -> Floats:
    """By series, degree and step: of a time that runs from -1 to 1 over each record."""
    last = one_if_equal(seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1))[:, None]
    return np.polynomial.polynomial.polyvander(np.arange(length) * (2 / last) - 1, degree).swapaxes(
        1, 2
    )


def told_apart(columns: Floats, seen: Bools, degree: int) -> tuple[Floats, Bools, Bools]:
    """The columns less their means, those that a record cannot tell from the terms before them, and
    the steps at which such a one leaves those terms.
    """
    (_, count, length), n = columns.shape, seen.shape[1]
    unknown = np.zeros((len(seen), length), bool)
    if count == 0:
        return columns, unknown[:, :0], unknown
    design = joined([_powers(seen, degree, length), columns - columns[..., :1]], len(seen))
    lost = ~orthonormal_sets(design[..., :n] * seen[:, None])[1]
    for i in np.flatnonzero(lost.any(axis=1)):
        kept, observed = design[i, ~lost[i]], np.flatnonzero(seen[i])
        for row in design[i, lost[i]]:
            fit = np.linalg.lstsq(kept[:, observed].T, row[observed])[0] @ kept
            unknown[i] |= np.abs(row - fit) > 1e-3 * np.abs(row).max()
    means = (columns[..., :n] * seen[:, None]).sum(axis=2) / seen.sum(axis=1)[:, None]
    return columns - means[..., None], lost[:, degree + 1 :], unknown


def _summed(differences: Floats) -> Floats:
    """Each level is the sum of the differences before it."""
    return np.asarray(differences.cumsum(axis=1) - differences)


def _polynomial_through(rows: Floats, seen: Bools, degree: int, length: int) -> Floats:
    """By least squares at the steps that were `seen`, for every step. The others hold zeros."""
    powers, level = _powers(seen, degree, length), rows.sum(axis=1) / seen.sum(axis=1)
    known = powers[..., : seen.shape[1]] * seen[:, None]
    sums = np.einsum("it,ikt->ik", rows - level[:, None], known)
    sizes = np.linalg.solve(known @ known.swapaxes(1, 2), sums[..., None])[..., 0]
    return np.asarray(level[:, None] + np.einsum("ik,ikt->it", sizes, powers))


def fill_gaps(rows: Floats, seen: Bools) -> None:
    """Each gap runs straight between the means of as many values on its two sides."""
    if (seen[:, 1:] > seen[:, :-1]).any():
        _fill_gaps(rows, seen, np.empty(rows.shape[1] + 1), np.empty(rows.shape[1], np.int64))


@kernel
def _fill_gaps(rows: Floats, seen: Bools, totals: Floats, observed: Ints) -> None:
    for i in range(len(rows)):
        row, own, count = rows[i], seen[min(i, len(seen) - 1)], 0
        totals[0] = 0.0
        for t in range(len(own)):
            if own[t]:
                observed[count], totals[count + 1] = t, totals[count] + row[t]
                count += 1
        for after in range(1, count):
            start, width = observed[after - 1], observed[after] - observed[after - 1]
            if width > 1:
                low, high = max(after - width + 1, 0), min(after + width - 1, count)
                left = (totals[after] - totals[low]) / (after - low)
                right = (totals[high] - totals[after]) / (high - after)
                for t in range(1, width):
                    row[start + t] = left + (right - left) * t / width
