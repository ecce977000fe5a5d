"""Remove a seasonal cycle and a polynomial trend, fitted together by least squares."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.pool import run_tasks
from hurst_accessor.engine.sources import Block, Ragged, Source, Timing
from hurst_accessor.numerics.jit import helper, kernel
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.types import EPSILON, Array, Floats, Ints

_VALUES_IN_A_TASK = 1 << 18


class Design(NamedTuple):
    """Each value's season (from 0) and time; one series' worth if all series share them."""

    seasons: Ints
    times: Floats
    degree: int


def remove(design: Design, source: Source) -> Floats:
    """The residuals of all the series, end to end. Gaps stay NaN."""
    offsets = source.offsets(0, source.count)
    places = offsets if isinstance(source, Ragged) else np.zeros_like(offsets)
    out, slots = np.empty(offsets[-1]), int(design.seasons.max(initial=0)) + 1

    def work(rows: tuple[int, int]) -> None:
        values, where = source.load(*rows), places[slice(*rows)]
        _detrend(values, source.offsets(*rows), where, source.precision(*rows), design, slots)
        out[offsets[rows[0]] : offsets[rows[1]]] = values

    run_tasks(work, source.split(_VALUES_IN_A_TASK), "Removing season and trend")
    return out


def remove_from_block(
    design: Design, values: Array, order: Ints | None, precision: float | Floats | None = None
) -> Floats:
    """The residuals of an array whose last axis is time, in its own shape and order."""
    residuals = remove(design, Block(values, Timing(order), precision)).reshape(values.shape)
    return residuals if order is None else residuals[..., np.argsort(order)]


@kernel
def _detrend(
    values: Floats, offsets: Ints, places: Ints, precision: Floats, design: Design, slots: int
) -> None:
    """Take season means from the data and from each power of time, then project the powers out."""
    seasons, times, degree = design
    for i in range(len(places)):
        x = values[offsets[i] : offsets[i + 1]]
        present = np.flatnonzero(np.isfinite(x))
        residual, season, time = (
            x[present],
            seasons[places[i] :][present],
            times[places[i] :][present],
        )
        x[:] = np.nan
        counts = np.bincount(season, minlength=slots)
        if len(present) <= np.count_nonzero(counts) + degree:
            continue  # the fit would be perfect whatever the data
        size = np.abs(residual).max()
        residual -= residual[0]
        _remove_means(residual, season, counts)
        if degree:
            time = (2 * time - time[0] - time[-1]) / max(time[-1] - time[0], 1e-300)
        basis = np.empty((degree, len(present)))
        for d in range(degree):
            column = basis[d]
            for t in range(len(column)):
                column[t] = time[t] ** (d + 1)
            _remove_means(column, season, counts)
            for earlier in range(2 * d):  # twice over, which keeps the columns orthogonal
                add_multiple(column, -dot(column, basis[earlier % d]), basis[earlier % d])
            norm = np.sqrt(dot(column, column))
            column *= 1 / norm if norm > 1e-10 else 0.0
            add_multiple(residual, -dot(residual, column), column)
        # What is left of a pure cycle or trend is rounding error, which must not pass for noise.
        if np.abs(residual).max() <= max(precision[i], 64 * EPSILON) * size:
            residual[:] = 0.0
        x[present] = residual


@helper
def _remove_means(x: Floats, season: Ints, counts: Ints) -> None:
    sums = np.zeros(len(counts))
    for t in range(len(x)):
        sums[season[t]] += x[t]
    for t in range(len(x)):
        x[t] -= sums[season[t]] / counts[season[t]]
