"""Remove a seasonal cycle and a polynomial trend, fitted together by least squares."""

import dataclasses
from collections.abc import Iterable
from typing import Literal, Self, TypeAlias, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.fast_paths.anomaly_tiles import remove_from_tiles
from hurst_accessor.engine.fast_paths.tiles import MAX_LENGTH, MIN_TILED_SERIES, TILED_VALUES
from hurst_accessor.engine.operation import Output, Transform
from hurst_accessor.engine.placement import Design, Placement
from hurst_accessor.engine.quality_flags import FILL, QualityFlags, fill_values
from hurst_accessor.engine.results import DATA_UNIT, Field, Schema
from hurst_accessor.engine.sources import RaggedArray, SeriesArray, Source
from hurst_accessor.numerics.sums import add_multiple, dot
from hurst_accessor.numerics.tiles import untile
from hurst_accessor.numerics.types import EPSILON, Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

OneSeason: TypeAlias = Literal["month", "week", "dayofyear", "dayofweek", "hour"] | float
Season: TypeAlias = OneSeason | Iterable[OneSeason] | None

_MAX_DEGREE = 10
_MAX_HARMONICS = 50
_MAX_SEASONS, _MAX_COLUMNS = 6, 200
_PERIODS = {"month": 12, "week": 52, "dayofyear": 365, "dayofweek": 7, "hour": 24}
_MAX_STEPS = 200
_MAX_TILED_COLUMNS = 32
_SWEEPS = 12


@dataclasses.dataclass(frozen=True, kw_only=True)
class Anomalies(Transform):
    seasons: tuple[str | float, ...]
    trend: int | None
    harmonics: int | None
    standardize: bool
    reference: slice | None

    method = called = "anomalies"
    needs_one_axis = warns_of_drift = False
    replaces_data = depends_on_unit = True
    task_values = TILED_VALUES

    @classmethod
    def of(
        cls,
        season: Season,
        trend: int | None,
        harmonics: int | None,
        standardize: bool,
        reference: slice | None,
    ) -> Self:
        """From the arguments of `anomalies`."""
        given: list[object] = [] if season is None else [season]
        if isinstance(season, list | tuple | range) or np.ndim(cast(float, season)) == 1:
            given = checks.listed("season", season, _MAX_SEASONS, "seasons")
        if season is not None and not given:
            raise ValueError("season is empty. Name at least one, or leave it out.")
        seasons = tuple(dict.fromkeys(_checked(one, harmonics is not None) for one in given))
        if harmonics is not None:
            if not seasons:
                raise ValueError("harmonics needs a season, such as season='dayofyear' or 365.25.")
            most = min(_MAX_HARMONICS, max(map(most_harmonics, seasons)))
            harmonics = checks.whole_number("harmonics", harmonics, 1, most)
        elif sum(sorted(map(period_of, seasons))[:-1]) > _MAX_COLUMNS:
            raise ValueError(
                f"Beside the longest, each season in the list costs a column for each step, and "
                f"the limit is {_MAX_COLUMNS}. Pass harmonics, such as harmonics=3."
            )
        if trend is not None:
            trend = checks.whole_number("trend", trend, 0, _MAX_DEGREE)
        reference = None if reference is None else checks.period("reference", reference)
        return cls(
            seasons=seasons,
            trend=trend,
            harmonics=harmonics,
            standardize=checks.flag("standardize", standardize),
            reference=reference,
        )

    def settings(self) -> dict[str, object]:
        season = list(self.seasons) if len(self.seasons) > 1 else [*self.seasons, None][0]
        rest = {"harmonics": self.harmonics, "standardize": self.standardize}
        every = rest | {"reference": self.reference and checks.ends_of(self.reference)}
        return {"season": season, "trend": self.trend} | {k: v for k, v in every.items() if v}

    @property
    def schema(self) -> Schema:
        unit = "1" if self.standardize else DATA_UNIT
        return Schema((Field("anomalies", "anomalies", unit=unit),))

    @property
    def periods(self) -> dict[str, slice]:
        return {} if self.reference is None else {"reference": self.reference}

    def bound(self, placement: Placement) -> Self:
        if placement.size and (design := placement.design) is not None:
            seasons = design.seasons if self.reference is None else design.seasons[design.reference]
            parameters = max(1, len(np.unique(seasons))) + design.columns
            if len(seasons) <= parameters:
                raise ValueError(
                    f"The {'axis' if self.reference is None else 'reference period'} has "
                    f"{len(seasons):,} values, and this season and trend have {parameters:,} "
                    "parameters, so nothing would be left. Use more cycles, a coarser season or "
                    "fewer harmonics."
                )
        return super().bound(placement)

    def check_size(self, size: int, subject: str) -> None:
        if size == 0:
            raise ValueError(f"{subject} has 0 values, so nothing would be left.")

    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        design, count = self.placement.design, rows[1] - rows[0]
        quality.sizes[:] = np.diff(source.offsets(*rows))
        if design is None:  # there are no rows
            residuals, filled = source.load(*rows), np.zeros(count, bool)
        elif isinstance(source, SeriesArray) and _takes_tiles(design, source):
            residuals, filled = _in_tiles(design, source, rows)
        else:
            residuals, filled = _one_by_one(design, source, rows)
        quality.flags[:] = FILL * filled
        if isinstance(source, SeriesArray):
            residuals = residuals.reshape(count, source.length)
        return Output({"anomalies": residuals}, np.zeros(count, np.int8))


def _checked(season: object, smooth: bool) -> str | float:
    if isinstance(season, str):
        checks.one_of("season", season, tuple(_PERIODS))
        return str(season)
    if not isinstance(season, float | np.floating) or checks.as_whole(season) is not None:
        return checks.whole_number("season", season, 2, checks.MAX_LENGTH)
    period = checks.real_number("season", season, 2, checks.MAX_LENGTH)
    if not smooth:
        raise TypeError(
            f"season={period} is not a whole number, so values cannot be sorted into seasons. "
            "Pass harmonics too, such as harmonics=3."
        )
    return period


def period_of(season: str | float) -> float:
    return _PERIODS[season] if isinstance(season, str) else season


def most_harmonics(season: str | float) -> int:
    return int(period_of(season) // 2)


def _one_by_one(design: Design, source: Source, rows: tuple[int, int]) -> tuple[Floats, Bools]:
    """The residuals of some series, end to end, and which have a fill value. Gaps stay NaN."""
    values, edges = source.load(*rows), source.offsets(*rows)
    index = np.zeros_like(edges[1:])
    if isinstance(source, RaggedArray):
        index = edges[:-1] + source.start_of(rows[0])
    filled = np.isfinite(fill_values(values, edges[:-1], edges[1:]))
    _detrend(values, edges, index, source.precision(*rows), design)
    return values, filled


def _takes_tiles(design: Design, array: SeriesArray) -> bool:
    tiled = array.count >= MIN_TILED_SERIES and design.columns < array.length <= MAX_LENGTH
    plain = not design.standardize and len(design.reference) == 0
    return tiled and plain and design.columns <= _MAX_TILED_COLUMNS


def _in_tiles(design: Design, array: SeriesArray, rows: tuple[int, int]) -> tuple[Floats, Bools]:
    count, seasons, tiles = rows[1] - rows[0], design.seasons, array.tiles(*rows)
    out = np.empty((count, array.length), order="F" if array.time_first else "C")
    basis = _basis(design, np.arange(array.length), seasons, np.bincount(seasons), array.length)
    basis, filled = basis[basis.any(axis=1)], np.empty(count, bool)
    precision = array.precision(*rows)
    declined = remove_from_tiles(tiles, seasons, basis, design.columns, precision, filled)
    untile(tiles, out)
    if len(rest := np.flatnonzero(declined | filled)):
        residuals, filled[rest] = _one_by_one(design, array.take(rows[0] + rest), (0, len(rest)))
        out[rest] = residuals.reshape(len(rest), -1)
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
