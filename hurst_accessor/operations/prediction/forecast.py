"""The median of what comes next, and an interval around it."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from hurst_accessor.engine.operation import Output
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import (
    DATA_UNIT,
    MISSING,
    OK,
    STATUS,
    ExtraAxis,
    Field,
    Fields,
    Schema,
)
from hurst_accessor.engine.sources import Bounds, SeriesArray, WindowArray
from hurst_accessor.engine.windows import prepared_windows
from hurst_accessor.models.records import PROCESSES, Record, Stretch
from hurst_accessor.numerics.padded import one_if_equal, rows_of, shifted
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel
from hurst_accessor.runtime.threads import checkpoint

from .futures import Prediction
from .scores import NormalScores

# The seasons into which a cycle is cut, where no calendar names them.
_SEASONS = 12
_QUANTILES = (
    Field("forecast", "median forecast", unit=DATA_UNIT),
    Field("ci_low", "lower limit of the prediction interval", unit=DATA_UNIT),
    Field("ci_high", "upper limit of the prediction interval", unit=DATA_UNIT),
)
# The future has the spread of the last of so many parts of the record.
_PARTS = 3


@dataclasses.dataclass(frozen=True, kw_only=True)
class Forecast(Prediction):
    method = called = "forecast"
    has_level = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.steps is None:
            raise TypeError("steps must be a whole number of at least 1, or labels, not None.")

    @property
    def schema(self) -> Schema:
        return Schema((*_QUANTILES, STATUS))

    def blanks(self, count: int, length: int) -> Fields:
        return Schema(_QUANTILES).blanks((count, length))

    def predict(self, record: Record, scores: list[NormalScores]) -> Fields:
        means, variances = _moments(record)
        deviations = np.sqrt(np.maximum(variances, 0) * (1 + record.inflation[:, None])) + 1e-300
        shares = {"forecast": 0.5, "ci_low": (1 - self.level) / 2, "ci_high": (1 + self.level) / 2}
        base, dof = record.wanted_means(), record.seen.sum(axis=1, keepdims=True) / 4
        return {k: base + _quantile(means, deviations, share, dof) for k, share in shares.items()}


@dataclasses.dataclass(frozen=True, kw_only=True)
class WindowForecast(Forecast):
    """From the end of each window, for the rows that follow it."""

    steps: int

    task_values = 1 << 18
    looks_for_a_trend = False

    @property
    def schema(self) -> Schema:
        observed = Field("observed", "value that was then observed", unit=DATA_UNIT)
        leads = ExtraAxis("lead", np.arange(1, self.steps + 1), "rows after the window's last")
        return Schema((*_QUANTILES, STATUS, observed), leads)

    def evaluate_windows(self, array: SeriesArray, rows: tuple[int, int], bounds: Bounds) -> Output:
        count, status = rows[1] - rows[0], prepared_windows(self, array, rows, bounds).status
        values = array.load(*rows).reshape(count, array.length)
        ahead = bounds.stops[:, None] + np.arange(self.steps)
        observed = np.pad(values, ((0, 0), (0, self.steps)), constant_values=np.nan)[:, ahead]
        fields = self.blanks(len(status), self.steps)
        fields |= {flag: np.zeros(len(status), bool) for flag in ("misfit", "unseen", "negative")}
        for windows, stretch in self._stretches(bounds):
            entries = (np.arange(count)[:, None] * len(bounds.rows) + windows).reshape(-1)
            if np.isnan(stretch.covariates).any():
                status[entries] = np.where(status[entries] == OK, MISSING, status[entries])
            usable, size = np.flatnonzero(status[entries] == OK), len(stretch.record)
            for first in range(0, len(usable), step := max(self.task_values // size, 1)):
                checkpoint()
                series, own = np.divmod(some := usable[first : first + step], len(windows))
                starts, precision = stretch.starts[own], array.precision(*rows)[series]
                copies = values[series[:, None], starts[:, None] + np.arange(size)]
                found, status[entries[some]] = self.predicted(
                    WindowArray(copies, starts, array.times, precision),
                    (0, len(some)),
                    QualityFlags.blank(len(some)),
                    stretch.take(own),
                )
                for name, field in fields.items():
                    field[entries[some]] = found[name]
        return Output(fields | {"observed": observed.reshape(-1, self.steps)}, status)

    def _stretches(self, bounds: Bounds) -> Iterator[tuple[Ints, Stretch]]:
        """Windows that have values, breaks and covariates at the same steps, with their stretch."""
        grid, alike = self.grid, dict[tuple[object, ...], list[tuple[int, Stretch]]]()
        places, breaks = np.r_[grid.record, grid.wanted], grid.record[self.model.regressors.breaks]
        for window in np.flatnonzero(bounds.stops - bounds.starts >= bounds.min_periods).tolist():
            start, stop = bounds.starts[window], bounds.stops[window]
            own, size = places[start : stop + self.steps] - places[start], stop - start
            steps = slice(places[start], places[start] + own[-1] + 1)
            inside = breaks[(breaks > places[start]) & (breaks <= places[stop - 1])] - places[start]
            seasons, covariates = self.seasons(start, size, steps), grid.covariates[:, steps]
            clock = grid.clock[steps] - grid.clock[steps][:1]
            times = own[:size], own[size:], inside
            one = Stretch(np.array([start]), *times, seasons, covariates, clock)
            shared = (row.tobytes() for row in (own, inside, covariates, clock))
            key = *shared, len(seasons), seasons.any()
            alike.setdefault(key, []).append((window, one))
        for members in alike.values():
            windows, each = np.array([pair[0] for pair in members]), [pair[1] for pair in members]
            seasons = np.stack([one.seasons for one in each], axis=1)
            yield windows, each[0]._replace(starts=bounds.starts[windows], seasons=seasons)


def _moments(record: Record) -> tuple[Floats, Floats]:
    """By process, series and wanted step: the mean and the variance of the noise to come."""
    seasons = record.seasons
    seen = record.seen
    sizes = record.sizes
    residuals = record.residuals
    leads = record.wanted - one_if_equal(sizes)[:, None]
    if not seasons.any():
        seasons = (record.turns[:, None] * _SEASONS + 0.5).astype(np.int64) % _SEASONS
    means, variances = np.empty((2, PROCESSES, len(record.rows), leads.shape[1]))
    forecasts, shocks = list(record.forecasts()), np.empty(residuals.shape)
    for series, k, rows, expected in forecasts:
        shocks[series[k == PROCESSES // 2]] = expected.shocks[rows[k == PROCESSES // 2]]
    of_shocks, of_values = (
        seasonal_variance_ratios(rows, seasons, seen, sizes) for rows in (shocks, residuals)
    )
    overall = (np.einsum("it,it->i", residuals, residuals) / sizes)[:, None]
    for series, k, rows, expected in forecasts:
        spreads = np.array([of_shocks[series], np.ones((len(series), of_shocks.shape[1]))])
        seasonal, plain = expected.variances(rows, spreads)
        # Far ahead a forecast errs as the record varies in that season, whatever its shocks do.
        room = np.maximum(overall[series] - plain[:, :1], 0) + 1e-9 * plain[:, :1] + 1e-300
        far = np.clip((plain - plain[:, :1]) / room, 0, 1) * (record.hurst[series, k, None] < 1)
        blended = seasonal + far * (plain * of_values[series] - seasonal)
        own = rows_of(leads, series)
        means[k, series] = expected.forecasts[rows[:, None], own]
        variances[k, series] = blended[np.arange(len(rows))[:, None], own]
    variances *= recent_variance_ratio(shocks, seen)
    return means, variances


def _quantile(means: Floats, deviations: Floats, share: float, dof: Floats) -> Floats:
    """Of an even mixture of normals along the first axis, widened as Student's t is."""
    from scipy.special import ndtr, ndtri, stdtrit

    score = float(ndtri(share))
    each = means + score * deviations
    low, high, point = each.min(axis=0), each.max(axis=0), each.mean(axis=0)
    for _ in range(4):  # Newton's method, from between the members' own quantiles
        z = (point - means) / deviations
        density = (np.exp(-z * z / 2) / deviations).mean(axis=0) / np.sqrt(2 * np.pi)
        point = np.clip(point - (ndtr(z).mean(axis=0) - share) / (density + 1e-300), low, high)
    return np.asarray(point + (stdtrit(dof, share) - score) * deviations.mean(axis=0))


def seasonal_variance_ratios(rows: Floats, seasons: Ints, seen: Bools, sizes: Ints) -> Floats:
    """The variance at each step after so many of each row, over the usual.

    `seasons` has the axes series, cycle and step, and one entry may serve all the series.
    """
    factors = np.ones((len(rows), seasons.shape[2] - rows.shape[1]))
    for codes in seasons.swapaxes(0, 1) if seasons.any() else ():
        ahead = shifted(codes, sizes, factors.shape[1])
        factors *= np.take_along_axis(_relative_variances(rows, codes, seen), ahead, 1)
    return factors


def recent_variance_ratio(rows: Floats, seen: Bools) -> Floats:
    """A column with the variance of the last part of each row, over the usual."""
    counts = seen.cumsum(axis=1)
    return _relative_variances(rows, (counts - 1) * _PARTS // counts[:, -1:], seen)[:, -1:]


def _relative_variances(rows: Floats, codes: Ints, seen: Bools) -> Floats:
    """That of each code over that of all, shrunk by as much as chance explains their spread."""
    sums = np.zeros((3, len(rows), codes.max() + 1))
    whole = np.ascontiguousarray
    _add_up_powers(whole(rows), whole(codes), whole(seen), sums)
    n = sums[0].sum(axis=1, keepdims=True)
    members, usual = sums[0], sums[1].sum(axis=1, keepdims=True) / n + 1e-300
    excess = sums[1] / usual / np.maximum(members, 1) - (members > 0)
    between = (members * excess**2).sum(axis=1, keepdims=True)
    within = (sums[2].sum(axis=1, keepdims=True) / usual**2 - n - between) / n
    by_chance = within * ((members > 0).sum(axis=1, keepdims=True) - 1)
    return np.asarray(1 + excess * np.clip(1 - by_chance / (between + 1e-300), 0, 1))


@kernel
def _add_up_powers(rows: Floats, codes: Ints, seen: Bools, out: Floats) -> None:
    """For each code: the number of values, and the sums of their squares and fourth powers. Each
    row is first divided by its largest size, so that no unit can overflow.
    """
    for i in range(len(rows)):
        row, own, largest = rows[i], codes[min(i, len(codes) - 1)], 1e-300
        used = seen[min(i, len(seen) - 1)]
        for t in range(len(row)):
            largest = max(largest, abs(row[t]) * used[t])
        for t in range(len(row)):
            if used[t]:
                code, square = unsigned(own[t]), (row[t] * (1 / largest)) ** 2
                out[0, i, code] += 1
                out[1, i, code] += square
                out[2, i, code] += square * square
