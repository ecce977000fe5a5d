"""Remove a seasonal cycle and a polynomial trend, fitted together by least squares."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.tiles import untile
from hurst_accessor.numerics.types import EPSILON, Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel
from hurst_accessor.runtime.threads import run_tasks

from .fast_paths.anomaly_tiles import remove_from_tiles
from .fast_paths.tiles import MAX_LENGTH, MIN_TILED_SERIES, TILED_VALUES
from .quality_flags import fill_values
from .sources import RaggedArray, SeriesArray, Source

_VALUES_PER_TASK = 1 << 18
_MAX_STEPS = 200
_MAX_TILED_COLUMNS = 24


class Design(NamedTuple):
    """Each value's season (from 0) and time; those of one series if all series share them."""

    seasons: Ints
    times: Floats
    degree: int
    #: With harmonics: each value's phase, as a fraction of the cycle.
    phases: Floats = np.empty(0)
    harmonics: int = 0
    standardize: bool = False

    @property
    def columns(self) -> int:
        return 2 * self.harmonics + self.degree


def remove(design: Design, source: Source) -> tuple[Floats, Bools]:
    """The residuals of all the series, end to end, and which have a fill value. Gaps stay NaN."""
    offsets = source.offsets(0, source.count)
    out, filled = np.empty(offsets[-1]), np.empty(source.count, bool)

    def work(rows: tuple[int, int]) -> None:
        first, last = rows
        out[offsets[first] : offsets[last]], filled[first:last] = _one_by_one(design, source, rows)

    run_tasks(work, source.split(_VALUES_PER_TASK), "Removing season and trend")
    return out, filled


def remove_from_array(
    design: Design, array: SeriesArray, order: Ints | None
) -> tuple[Floats, Bools]:
    """As `remove`, in the shape of the block's array and in its order before `order`."""
    tiled = array.count >= MIN_TILED_SERIES and design.columns < array.length <= MAX_LENGTH
    tiled &= design.columns <= _MAX_TILED_COLUMNS and not design.standardize
    residuals, filled = (_in_tiles if tiled else remove)(design, array)
    residuals = residuals.reshape(*array.shape, array.length)
    return residuals if order is None else residuals[..., np.argsort(order)], filled


def _one_by_one(design: Design, source: Source, rows: tuple[int, int]) -> tuple[Floats, Bools]:
    values, edges = source.load(*rows), source.offsets(*rows)
    index = np.zeros_like(edges[1:])
    if isinstance(source, RaggedArray):
        index = edges[:-1] + source.start_of(rows[0])
    filled = np.isfinite(fill_values(values, edges))
    _detrend(values, edges, index, source.precision(*rows), design)
    return values, filled


def _in_tiles(design: Design, array: SeriesArray) -> tuple[Floats, Bools]:
    out = np.empty((array.count, array.length), order="F" if array.time_first else "C")
    filled, seasons = np.empty(array.count, bool), design.seasons
    basis = _basis(design, np.arange(array.length), seasons, np.bincount(seasons))
    basis = basis[basis.any(axis=1)]

    def work(rows: tuple[int, int]) -> None:
        tiles, part, precision = array.tiles(*rows), slice(*rows), array.precision(*rows)
        declined = remove_from_tiles(tiles, seasons, basis, design.columns, precision, filled[part])
        untile(tiles, out[part])
        if len(rest := rows[0] + np.flatnonzero(declined)):
            residuals = _one_by_one(design, array.take(rest), (0, len(rest)))[0]
            out[rest] = residuals.reshape(len(rest), -1)

    run_tasks(work, array.split(TILED_VALUES), "Removing season and trend")
    return out, filled


@kernel
def _detrend(values: Floats, offsets: Ints, index: Ints, precision: Floats, design: Design) -> None:
    """Take season means from the data and from each column, then project the columns out."""
    basis, whole = np.empty((0, 0)), False
    for i in range(len(index)):
        x = values[offsets[i] : offsets[i + 1]]
        present = np.flatnonzero(np.isfinite(x))
        residual, rows = x[present], index[i] + present
        season = design.seasons[rows]
        x[:] = np.nan
        counts = np.bincount(season)
        if len(present) <= np.count_nonzero(counts) + 2 * design.harmonics + design.degree:
            whole = False
            continue  # the fit would be perfect whatever the data
        if not (whole and len(present) == len(x) and index[i] == index[i - 1]):
            basis, whole = _basis(design, rows, season, counts), len(present) == len(x)
        # What is left of a pure cycle or trend is rounding error, which must not pass for noise.
        noise_floor = max(precision[i], 64 * EPSILON) * np.abs(residual).max()
        residual -= residual[0]
        _remove_means(residual, season, counts)
        for column in basis:
            add_multiple(residual, -dot(residual, column), column)
        largest = np.abs(residual).max()
        if largest <= noise_floor:
            residual[:] = 0.0
        elif design.standardize and design.harmonics:
            _divide_by_waves(residual, largest, basis[: 2 * design.harmonics])
        elif design.standardize:
            _divide_by_seasons(residual, largest, noise_floor, season, counts)
        x[present] = residual


@kernel
def _basis(design: Design, rows: Ints, season: Ints, counts: Ints) -> Floats:
    """The waves and then the powers of time: orthonormal, and with no mean in any season."""
    waves, first, last = 2 * design.harmonics, design.times[rows[0]], design.times[rows[-1]]
    basis, span = np.empty((waves + design.degree, len(rows))), max(last - first, 1e-300)
    for d in range(len(basis)):
        column = basis[d]
        for t in range(len(column)):
            if d < waves:
                angle = 2 * np.pi * (d // 2 + 1) * design.phases[rows[t]]
                column[t] = np.sin(angle) if d % 2 else np.cos(angle)
            else:
                column[t] = ((2 * design.times[rows[t]] - first - last) / span) ** (d - waves + 1)
        _remove_means(column, season, counts)
        for earlier in range(2 * d):  # twice over, which keeps the columns orthogonal
            add_multiple(column, -dot(column, basis[earlier % d]), basis[earlier % d])
        norm = np.sqrt(dot(column, column))
        column *= 1 / norm if norm > (1e-7 if d < waves else 1e-10) else 0.0
    return basis


@helper
def _remove_means(x: Floats, season: Ints, counts: Ints) -> None:
    sums = np.zeros(len(counts))
    for t in range(len(x)):
        sums[season[t]] += x[t]
    for t in range(len(x)):
        x[t] -= sums[season[t]] / counts[season[t]]


@helper
def _divide_by_seasons(x: Floats, unit: float, floor: float, season: Ints, counts: Ints) -> None:
    """A season that never varies, such as a month that is always dry, is left at zero."""
    squares = np.zeros(len(counts))
    for t in range(len(x)):
        squares[season[t]] += (x[t] / unit) ** 2
    for t in range(len(x)):
        deviation = unit * np.sqrt(squares[season[t]] / max(counts[season[t]] - 1, 1))
        x[t] = x[t] / deviation if deviation > floor else 0.0


@helper
def _divide_by_waves(x: Floats, unit: float, waves: Floats) -> None:
    """Fit the waves to the log of the variance, which keeps it positive, by Fisher's scoring."""
    n = len(x)
    x /= unit
    excess, step = np.empty(n), np.empty(n)
    for _ in range(_MAX_STEPS):
        x /= np.sqrt(dot(x, x) / (n - 1))
        for t in range(n):
            excess[t], step[t] = x[t] * x[t] * n / (n - 1) - 1, 0.0
        for wave in waves:
            add_multiple(step, dot(excess, wave), wave)
        size, curvature = dot(step, step), 0.0
        if size < 1e-24 * n:
            return
        for t in range(n):
            curvature += (excess[t] + 1) * step[t] ** 2
        # Newton's length along the step, and never more than a factor of e.
        length = min(size / curvature, 1 / np.abs(step).max())
        for t in range(n):
            x[t] *= np.exp(-0.5 * length * step[t])
    x /= np.sqrt(dot(x, x) / (n - 1))
