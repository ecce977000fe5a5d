"""What forecasts and synthetic records share: the record on an even grid, under a few processes."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hurst_accessor.engine.analysis import BatchOutput
from hurst_accessor.engine.prepare import Preparation, Prepared
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import CONSTANT, NONSTATIONARY, OK, OUT_OF_RANGE, Fields
from hurst_accessor.engine.screen import is_estimable, screen, status_by_length, update_status
from hurst_accessor.engine.sources import SeriesArray, Timing
from hurst_accessor.engine.transform import BoundTransform
from hurst_accessor.estimators.auto import Auto, describe_residuals
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.prediction import ConditionalForecast, Terms, conditional_forecast
from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.types import Floats, Ints

from .scores import NormalScores

Rescaling: TypeAlias = Literal["log", "rank"] | None
#: Every result is a mixture of so many processes, at even quantiles of H.
PROCESSES = 5
# Gaps among so many of the latest steps are estimated with the mean. Older ones matter little, and
# are filled.
_EXACT_STEPS = 64


class Grid(NamedTuple):
    """The even steps on which a record and its future lie."""

    #: The step of each row of the record, and of each value that is wanted.
    record: Ints
    wanted: Ints
    #: A row for each cycle of the calendar, with the season of each step.
    seasons: Ints
    #: A row for each covariate, with its value at each step.
    covariates: Floats


class Record(NamedTuple):
    """Series that have values at the same steps, from `first` on. Arrays cover the future too."""

    rows: Ints
    first: int
    observed: Ints
    means: Floats
    residuals: Floats
    terms: Terms
    #: The turns that each series' strongest cycle has made, and by what share the cycles that
    #: are taken as known raise the error.
    turns: Floats
    inflation: Floats
    #: By series and process.
    hurst: Floats
    filters: Floats

    def forecasts(self, lags: int = 0) -> Iterator[tuple[Ints, Ints, ConditionalForecast]]:
        """Some series, the number of a process for each, and what that expects."""
        seen = np.isin(np.arange(self.residuals.shape[1]), self.observed)
        size = max((1 << 21) // self.terms.others.size, 1) if self.terms.others.size else 1 << 30
        for hurst in np.unique(self.hurst).tolist():
            pairs = np.argwhere(self.hurst == hurst)
            for first in range(0, len(pairs), size):
                series, k = pairs[first : first + size].T
                # Neighbouring quantiles of a series are often the same process.
                once, places, index = np.unique(series, return_index=True, return_inverse=True)
                own = self.residuals[once], seen, self.terms, hurst, self.filters[once, k[places]]
                found = conditional_forecast(*own, lags)
                yield series, k, found if len(once) == len(series) else found.take(index)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Prediction(BoundTransform):
    model: Auto
    preparation: Preparation
    rescaling: Rescaling
    grid: Grid

    @property
    def takes_logs(self) -> bool:
        return self.rescaling == "log" or self.preparation.kind == "price"

    @abstractmethod
    def predict(self, record: Record) -> Fields:
        """The fields of these series, on the scale on which they are modelled."""

    def evaluate(
        self, source: SeriesArray, rows: tuple[int, int], quality: QualityFlags
    ) -> BatchOutput:
        count, grid = rows[1] - rows[0], self.grid
        self.preparation.series(source, *rows, quality=quality)
        values = source.load(*rows).reshape(count, source.length)
        scores, never_negative = [], ~(values < 0).any(axis=1)
        if self.rescaling == "log" and self.preparation.kind != "price":
            values = np.log(values)
        elif self.rescaling == "rank":
            scores = [NormalScores.replace(row, grid.seasons[0, grid.record]) for row in values]
        rescaled = SeriesArray(values, Timing(times=source.times), source.precision(*rows))
        prepared = self.preparation.series(rescaled, 0, count, timed=True)
        screened, stats = screen(prepared), ResidualStats.empty(count)
        status, fields = (
            status_by_length(self.model, screened),
            self.schema.blanks((count, self.length)),
        )
        usable, misfit = np.flatnonzero(is_estimable(status)), np.zeros(count, bool)
        for fitted in self.model.fit(screened.batch.take(usable)):
            for record in self._records(fitted, prepared.take(usable[fitted.rows])):
                for name, found in self.predict(record).items():
                    fields[name][usable[record.rows]] = found
            describe_residuals(fitted, stats, usable[fitted.rows])
            misfit[usable[fitted.rows]] = fitted.lacks_slow_power()
        defined = np.full(count, 0.5)
        update_status(self.model, screened, RawEstimates(defined, defined, stats), status)
        status[status == NONSTATIONARY] = OK  # the model allows for a series that wanders
        status[misfit & (status == OK)] = OUT_OF_RANGE
        negative = np.zeros(count, bool)
        for name, found in fields.items():
            if name == "status":
                found[:] = status[:, None]
                continue
            found[status == CONSTANT] = np.nan
            for i, own in enumerate(scores):
                found[i] = own.values(found[i], grid.seasons[0, grid.wanted])
            if self.takes_logs:
                np.exp(found, out=found)
            negative |= never_negative & (found.reshape(count, -1) < 0).any(axis=1)
        return BatchOutput(fields | {"negative": negative}, status)

    def _records(self, fitted: FittedModel, prepared: Prepared) -> Iterator[Record]:
        index = prepared.starts[:, None] + np.arange(prepared.sizes[0])
        places = self.grid.record[prepared.time_index.positions[index].astype(np.int64)]
        sums, waves = self.preparation.n_differences, fitted.parts.waves
        hurst, filters = fitted.predictors(PROCESSES)
        # Waves with many turns are as good as known, unless they were fitted to differences.
        fitting = waves.frequency if sums else fitted.parts.slow_frequencies()
        for alike in equal_rows(
            fitting if (places == places[0]).all() else np.hstack([places, fitting])
        ):
            first, observed = int(places[alike[0], 0]), places[alike[0]] - places[alike[0], 0]
            parts, steps = fitted.parts.take(alike), np.arange(self.grid.seasons.shape[1] - first)
            numbers = steps * parts.sample_numbers[0, -1] / observed[-1 - sums]
            angles = 2 * np.pi * np.outer(np.trim_zeros(np.sort(fitting[alike[0]])), numbers)
            known = parts.waves.frequency * (fitting[alike] == 0)
            cycles = parts.wave_values(numbers, known > 0) / fitted.given.inverse_std[alike, None]
            breaks = self.grid.record[self.model.regressors.breaks] - first
            breaks = breaks[(breaks > 0) & (breaks <= observed[-1])]
            columns = np.vstack([steps >= breaks[:, None], self.grid.covariates[:, first:]])
            columns -= columns[:, observed].mean(axis=1, keepdims=True)
            gaps = np.setdiff1d(np.arange(observed[-1]), observed, assume_unique=True)
            terms = Terms(
                self.model.trend + sums,
                np.vstack([np.cos(angles), np.sin(angles)]),
                np.vstack([columns, steps == gaps[gaps > observed[-1] - _EXACT_STEPS, None]]),
            )
            seen = slice(len(observed)) if len(gaps) == 0 else observed  # a slice copies nothing
            rest = prepared.levels[index[alike]] - cycles[:, seen]
            means = _least_squares(rest, observed, terms._replace(others=columns))
            residuals = _filled(rest - means[:, seen], observed)
            turns = np.outer(np.nan_to_num(parts.strongest_frequency()), numbers)
            inflation = 2 * (known > 0).sum(axis=1) / fitted.n
            shared = fitted.rows[alike], first, observed, means + cycles, residuals, terms
            yield Record(*shared, turns, inflation, hurst[alike] + sums, filters[alike])


def _least_squares(rows: Floats, observed: Ints, terms: Terms) -> Floats:
    """The fit of the terms to values at the `observed` steps, at every step."""
    times = np.arange(terms.waves.shape[1]) * (2 / observed[-1]) - 1
    design = np.vstack([times ** np.arange(terms.degree + 1)[:, None], terms.waves, terms.others])
    design /= np.abs(design[:, observed]).max(axis=1, keepdims=True) + 1e-150
    weights = np.linalg.pinv(design[:, observed].T, rcond=1e-7)
    level = rows.mean(axis=1, keepdims=True)
    return np.asarray(
        level + np.einsum("ik,kt->it", np.einsum("it,kt->ik", rows - level, weights), design)
    )


def _filled(rows: Floats, observed: Ints) -> Floats:
    """Each gap runs straight between the means of as many values on its two sides."""
    if observed[-1] == len(observed) - 1:
        return rows
    out, totals = (
        np.empty((len(rows), observed[-1] + 1)),
        np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0))),
    )
    gaps = np.setdiff1d(np.arange(observed[-1]), observed, assume_unique=True)
    after = observed.searchsorted(gaps)
    width = observed[after] - observed[after - 1]
    low, high = np.maximum(after - width + 1, 0), np.minimum(after + width - 1, len(observed))
    left = (totals[:, after] - totals[:, low]) / (after - low)
    right = (totals[:, high] - totals[:, after]) / (high - after)
    out[:, observed], out[:, gaps] = (
        rows,
        left + (right - left) * (gaps - observed[after - 1]) / width,
    )
    return out
