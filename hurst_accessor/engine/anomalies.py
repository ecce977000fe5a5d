"""Remove a seasonal cycle and a polynomial trend, fitted together by least squares."""

from typing import NamedTuple

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.tiles import untile
from hurst_accessor.numerics.types import EPSILON, Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, work_on
from hurst_accessor.runtime.progress import OneCall
from hurst_accessor.runtime.threads import run_tasks

from .fast_paths.anomaly_tiles import remove_from_tiles
from .fast_paths.tiles import MAX_LENGTH, MIN_TILED_SERIES, TILED_VALUES
from .quality_flags import fill_values
from .sources import RaggedArray, SeriesArray, Source

_VALUES_PER_TASK = 1 << 18
_MAX_STEPS = 200
_MAX_TILED_COLUMNS = 32
_SWEEPS = 12


class Design(NamedTuple):
    """Each value's season (from 0) and time; those of one series if all series share them."""

    seasons: Ints
    times: Floats
    degree: int
    #: A row for each further cycle: each value's season, or with `waves` its phase from 0 to 1.
    cycles: Floats
    #: For each column that these cycles give: its row of `cycles`, and its season or its wave.
    terms: Ints
    waves: bool
    standardize: bool
    #: The values to fit on; empty for all.
    reference: Bools

    @property
    def columns(self) -> int:
        return len(self.terms) + self.degree


def remove(design: Design, source: Source) -> tuple[Floats, Bools]:
    """The residuals of all the series, end to end, and which have a fill value. Gaps stay NaN."""
    offsets = source.offsets(0, source.count)
    out, filled = np.empty(offsets[-1]), np.empty(source.count, bool)

    def work(rows: tuple[int, int]) -> None:
        first, last = rows
        out[offsets[first] : offsets[last]], filled[first:last] = _one_by_one(design, source, rows)

    with OneCall(), work_on(len(out)):
        run_tasks(work, source.split(_VALUES_PER_TASK), "Removing season and trend")
    return out, filled


def remove_from_array(
    design: Design, array: SeriesArray, order: Ints | None
) -> tuple[Floats, Bools]:
    """As `remove`, in the shape of the block's array and in its order before `order`."""
    size = 8 * array.count * array.length * (1 if order is None else 2)
    checks.fits("These anomalies", size, "Chunk the data, and write the result to disk")
    tiled = array.count >= MIN_TILED_SERIES and design.columns < array.length <= MAX_LENGTH
    tiled &= design.columns <= _MAX_TILED_COLUMNS and not design.standardize
    tiled &= len(design.reference) == 0
    residuals, filled = (_in_tiles if tiled else remove)(design, array)
    residuals = residuals.reshape(*array.shape, array.length)
    return residuals if order is None else residuals[..., np.argsort(order)], filled


def _one_by_one(design: Design, source: Source, rows: tuple[int, int]) -> tuple[Floats, Bools]:
    values, edges = source.load(*rows), source.offsets(*rows)
    index = np.zeros_like(edges[1:])
    if isinstance(source, RaggedArray):
        index = edges[:-1] + source.start_of(rows[0])
    filled = np.isfinite(fill_values(values, edges[:-1], edges[1:]))
    _detrend(values, edges, index, source.precision(*rows), design)
    return values, filled


def _in_tiles(design: Design, array: SeriesArray) -> tuple[Floats, Bools]:
    out = np.empty((array.count, array.length), order="F" if array.time_first else "C")
    filled, seasons = np.empty(array.count, bool), design.seasons
    basis = _basis(design, np.arange(array.length), seasons, np.bincount(seasons), array.length)
    basis = basis[basis.any(axis=1)]

    def work(rows: tuple[int, int]) -> None:
        tiles, part, precision = array.tiles(*rows), slice(*rows), array.precision(*rows)
        declined = remove_from_tiles(tiles, seasons, basis, design.columns, precision, filled[part])
        untile(tiles, out[part])
        if len(suspects := rows[0] + np.flatnonzero(filled[part])):
            values, edges = (
                array.take(suspects).load(0, len(suspects)),
                array.offsets(0, len(suspects)),
            )
            filled[suspects] = np.isfinite(fill_values(values, edges[:-1], edges[1:]))
        if len(rest := rows[0] + np.flatnonzero(declined)):
            residuals = _one_by_one(design, array.take(rest), (0, len(rest)))[0]
            out[rest] = residuals.reshape(len(rest), -1)

    with OneCall(), work_on(out.size):
        run_tasks(work, array.split(TILED_VALUES), "Removing season and trend")
    return out, filled


@kernel
def _detrend(values: Floats, offsets: Ints, index: Ints, precision: Floats, design: Design) -> None:
    """Take season means from the data and from each column, then project the columns out.

    The values to fit on are moved to the front, and every sum runs over those `m` alone.
    """
    basis, whole = np.empty((0, 0)), False
    for i in range(len(index)):
        x = values[offsets[i] : offsets[i + 1]]
        present, m = _fitted_first(x, design.reference[index[i] :])
        residual, rows = x[present], index[i] + present
        season = design.seasons[rows]
        x[:] = np.nan
        counts = _counts(season, m)
        if m <= np.count_nonzero(counts) + len(design.terms) + design.degree:
            whole = False
            continue  # the fit would be perfect whatever the data
        if not (whole and len(present) == len(x) and index[i] == index[i - 1]):
            basis, whole = _basis(design, rows, season, counts, m), len(present) == len(x)
        # What is left of a pure cycle or trend is rounding error, which must not pass for noise.
        noise_floor = max(precision[i], 64 * EPSILON) * np.abs(residual).max()
        residual -= residual[0]
        _remove_means(residual, season, counts, m)
        for column in basis:
            add_multiple(residual, -dot(residual[:m], column[:m]), column)
        largest = np.abs(residual[:m]).max()
        if largest <= noise_floor:
            for t in range(len(residual)):
                residual[t] *= abs(residual[t]) > noise_floor
                if design.standardize and residual[t] != 0:
                    residual[t] = np.nan
        elif design.standardize and design.waves:
            _divide_by_waves(residual, largest, basis[: len(design.terms)], m)
        elif design.standardize:
            _divide_by_seasons(residual, largest, noise_floor, season, m)
            for _ in range(_SWEEPS if len(design.cycles) else 0):
                for cycle in design.cycles:
                    _divide_by_seasons(residual, 1.0, 0.0, cycle[rows].astype(np.int64), m)
                _divide_by_seasons(residual, 1.0, 0.0, season, m)
        x[present] = residual


@helper
def _fitted_first(x: Floats, reference: Bools) -> tuple[Ints, int]:
    """The positions that have a value, those of the reference first; and how many those are."""
    present, count, m = np.empty(len(x), np.int64), 0, 0
    for later in (False, True):
        m = count
        for t in range(len(x)):
            if abs(x[t]) < np.inf and later == (len(reference) > 0 and not reference[t]):
                present[count] = t
                count += 1
    return present[:count], m


@helper
def _counts(season: Ints, m: int) -> Ints:
    counts = np.zeros(season.max() + 1 if len(season) else 0, np.int64)
    for t in range(m):
        counts[season[t]] += 1
    return counts


@kernel
def _basis(design: Design, rows: Ints, season: Ints, counts: Ints, m: int) -> Floats:
    """The cycles' columns and then the powers of time: orthonormal, with no mean in any season.

    A column is NaN where the first `m` values say nothing of it.
    """
    cyclic, first, last = len(design.terms), design.times[rows[0]], design.times[rows[m - 1]]
    basis, span = np.empty((cyclic + design.degree, len(rows))), max(abs(last - first), 1e-300)
    for d in range(len(basis)):
        column = basis[d]
        if d < cyclic:
            cycle, term = design.cycles[design.terms[d, 0]], design.terms[d, 1]
            for t in range(len(column)):
                if design.waves:
                    angle = 2 * np.pi * (term // 2 + 1) * cycle[rows[t]]
                    column[t] = np.sin(angle) if term % 2 else np.cos(angle)
                else:
                    column[t] = cycle[rows[t]] == term
        else:
            for t in range(len(column)):
                column[t] = ((2 * design.times[rows[t]] - first - last) / span) ** (d - cyclic + 1)
        _remove_means(column, season, counts, m)
        for earlier in range(2 * d):  # twice over, which keeps the columns orthogonal
            other = basis[earlier % d]
            add_multiple(column, -dot(column[:m], other[:m]), other)
        norm = np.sqrt(dot(column[:m], column[:m]))
        if norm > (1e-7 if d < cyclic else 1e-10):
            column *= 1 / norm
        else:
            for t in range(len(column)):
                column[t] = 0.0 if abs(column[t]) < 1e-6 else np.nan
    return basis


@helper
def _remove_means(x: Floats, season: Ints, counts: Ints, m: int) -> None:
    sums = np.zeros(len(counts))
    for t in range(m):
        sums[season[t]] += x[t]
    for t in range(len(x)):
        x[t] -= sums[season[t]] / counts[season[t]]


@helper
def _divide_by_seasons(x: Floats, unit: float, floor: float, season: Ints, m: int) -> None:
    """A season that never varies, such as a month that is always dry, is left at zero."""
    counts = _counts(season, m)
    squares = np.zeros(len(counts))
    for t in range(m):
        squares[season[t]] += (x[t] / unit) ** 2
    for t in range(len(x)):
        deviation = unit * np.sqrt(squares[season[t]] / max(counts[season[t]] - 1, 1))
        if deviation > floor:
            x[t] /= deviation
        else:
            x[t] = 0.0 if t < m or abs(x[t]) <= floor else np.nan


@helper
def _divide_by_waves(x: Floats, unit: float, waves: Floats, m: int) -> None:
    """Fit the waves to the log of the variance, which keeps it positive, by Fisher's scoring."""
    x /= unit
    fitted, excess, step = x[:m], np.empty(m), np.empty(len(x))
    for _ in range(_MAX_STEPS):
        x /= np.sqrt(dot(fitted, fitted) / (m - 1))
        step[:] = 0.0
        for t in range(m):
            excess[t] = x[t] * x[t] * m / (m - 1) - 1
        for wave in waves:
            add_multiple(step, dot(excess, wave[:m]), wave)
        size, curvature = dot(step[:m], step[:m]), 0.0
        if size < 1e-24 * m:
            return
        for t in range(m):
            curvature += (excess[t] + 1) * step[t] ** 2
        # Newton's length along the step, and never more than a factor of e.
        length = min(size / curvature, 1 / np.abs(step[:m]).max())
        for t in range(len(x)):
            x[t] *= np.exp(-0.5 * length * step[t])
    x /= np.sqrt(dot(fitted, fitted) / (m - 1))
