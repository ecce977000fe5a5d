"""What forecasts and synthetic records share: the record on an even grid, under a few processes."""

import dataclasses
import functools
from abc import abstractmethod
from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.driver import add_flags
from hurst_accessor.engine.operation import Output, Transform, WarningContext
from hurst_accessor.engine.placement import Grid
from hurst_accessor.engine.prepare import Prepared
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import CONSTANT, INVALID, NONSTATIONARY, OK, OUT_OF_RANGE, Fields
from hurst_accessor.engine.screen import is_estimable, screen, status_by_length, update_status
from hurst_accessor.engine.sources import SeriesArray, Source
from hurst_accessor.estimators.auto import Auto, describe_residuals
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.prediction import ConditionalForecast, Terms, conditional_forecast
from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.modelled import flagged

from .scores import NormalScores

Rescaling: TypeAlias = Literal["log", "rank"] | None
#: Every result is a mixture of so many processes, at even quantiles of H.
PROCESSES = 5
# Gaps among so many of the latest steps are estimated with the mean. Older ones matter little, and
# are filled.
_EXACT_STEPS = 64
#: The copies of a series, its future included, that a prediction works on; and those of each
#: break, covariate or recent gap.
COPIES, _COPIES_OF_A_TERM = 60, 18


class Stretch(NamedTuple):
    """The part of the grid that some series or windows share, counted from its own first step."""

    #: For each of them, or one for all: the position of its first row on the axis.
    starts: Ints
    #: The step of each row, of each value that is wanted, and of each break.
    record: Ints
    wanted: Ints
    breaks: Ints
    #: The season of each step, by cycle of the calendar and as `starts`.
    seasons: Ints
    covariates: Floats

    def take(self, rows: Ints) -> "Stretch":
        if len(self.starts) == 1:
            return self
        return self._replace(starts=self.starts[rows], seasons=self.seasons[:, rows])


class Record(NamedTuple):
    """Series that have values at the same steps, from `first` on. Arrays cover the future too."""

    rows: Ints
    first: int
    observed: Ints
    wanted: Ints
    #: As in `Stretch`.
    seasons: Ints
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
class Prediction(Transform):
    rescaling: Rescaling

    needs_grid = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rescaling is not None:
            checks.one_of("transform", self.rescaling, ("log", "rank"))
        if self.rescaling == "rank" and self.preparation.kind != "noise":
            raise ValueError(
                "transform='rank' is for a series that keeps to a mean. Leave kind out."
            )
        object.__setattr__(self, "estimators", (self.model.as_given(),))

    @property
    def model(self) -> Auto:
        return cast(Auto, self.estimators[0])

    @property
    def grid(self) -> Grid:
        return cast(Grid, self.placement.grid)

    @property
    def takes_logs(self) -> bool:
        return self.rescaling == "log" or self.preparation.kind == "price"

    @property
    def withstands_outliers(self) -> bool:
        return self.rescaling == "rank"

    @property
    def task_values(self) -> int:
        growth = len(self.grid.wanted) * self.schema.width // max(len(self.grid.record), 1) // 8
        return (1 << 18) // max(growth, 1)

    def settings(self) -> dict[str, object]:
        steps = self.steps if self.steps is None else checks.as_whole(self.steps) or "labels"
        return {"steps": steps, "transform": self.rescaling} | super().settings()

    def messages(self, context: WarningContext) -> list[Message]:
        return flagged(context, "misfit", Cause.NO_SLOW_POWER, 0.1)

    @abstractmethod
    def blanks(self, count: int, length: int) -> Fields:
        """The fields that `predict` gives, for series without a result."""

    @abstractmethod
    def predict(self, record: Record) -> Fields:
        """The fields of these series, on the scale on which they are modelled."""

    @functools.cached_property
    def whole(self) -> Stretch:
        record, wanted, _, days, covariates, _ = self.grid
        seasons = self.seasons(0, len(days), slice(0, wanted[-1] + 1))[:, None]
        breaks = record[self.model.regressors.breaks]
        return Stretch(np.zeros(1, np.int64), record, wanted, breaks, seasons, covariates)

    def seasons(self, start: int, size: int, steps: slice) -> Ints:
        """A row for the month and one for the hour, if `size` rows from `start` on hold enough of
        each. Otherwise one row, for the first cycle that was listed as a count of samples.
        """
        if len(self.grid.calendar):
            days = self.grid.days[start + size - 1] - self.grid.days[start] // 1
            spanned = self.grid.record[start + size - 1] - self.grid.record[start] + 1
            if any(enough := [700 < days < 300 * spanned, 7 < days < spanned / 2]):
                return self.grid.calendar[:, steps][enough]
        numbers = np.arange(steps.stop - steps.start)
        listed = [cycle.samples for cycle in self.model.listed_cycles if cycle.samples]
        rows = [numbers % period * min(period, 24) // period for period in listed[:1]]
        return np.array(rows or [0 * numbers], np.int64)

    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        return self.predicted(cast(SeriesArray, source), rows, quality, self.whole)

    def predicted(
        self, source: SeriesArray, rows: tuple[int, int], quality: QualityFlags, stretch: Stretch
    ) -> Output:
        count, length = rows[1] - rows[0], len(stretch.wanted)
        self.preparation.series(source, *rows, quality=quality)
        values = source.load(*rows).reshape(count, source.length)
        scores, never_negative = [], ~(values < 0).any(axis=1)
        no_logarithm = self.takes_logs & ((values <= 0) & np.isfinite(values)).any(axis=1)
        values[no_logarithm] = 1.0
        ranked = np.broadcast_to(stretch.seasons[0], (count, stretch.seasons.shape[2]))
        if self.rescaling == "log" and self.preparation.kind != "price":
            values = np.log(values)
        elif self.rescaling == "rank":
            pairs = zip(values, ranked, strict=True)
            scores = [NormalScores.replace(row, own[stretch.record]) for row, own in pairs]
        # Wild values count on the scale of the model, and fill values as they were given.
        of_logs = quality._replace(flags=np.zeros(count, np.int8)) if self.takes_logs else None
        rescaled = source.with_values(values, rows[0])
        if self.grid.open_times is not None:
            rescaled.times = self.grid.open_times
        prepared = self.preparation.series(rescaled, 0, count, True, of_logs)
        prepared.status[no_logarithm] = INVALID
        screened, stats = screen(prepared), ResidualStats.empty(count)
        add_flags(self, prepared, screened, quality.flags)
        status, fields = status_by_length(self.model, screened), self.blanks(count, length)
        usable, misfit = np.flatnonzero(is_estimable(status)), np.zeros(count, bool)
        for fitted in self.model.fit(screened.batch.take(usable)):
            own = usable[fitted.rows]
            for record in self._records(fitted, prepared.take(own), stretch.take(own)):
                for name, found in self.predict(record).items():
                    fields[name][usable[record.rows]] = found
            describe_residuals(fitted, stats, own)
            misfit[own] = fitted.lacks_slow_power()
        defined = np.full(count, 0.5)
        update_status(self.model, screened, RawEstimates(defined, defined, stats), status)
        status[status == NONSTATIONARY] = OK  # the model allows for a series that wanders
        status[misfit & (status == OK)] = OUT_OF_RANGE
        negative = np.zeros(count, bool)
        for found in fields.values():
            found[status == CONSTANT] = np.nan
            for i, table in enumerate(scores):
                found[i] = table.values(found[i], ranked[i, stretch.wanted])
            if self.takes_logs:
                np.exp(found, out=found)
            negative |= never_negative & (found < 0).any(axis=tuple(range(1, found.ndim)))
        misfit &= status == OUT_OF_RANGE
        return Output(fields | {"negative": negative, "misfit": misfit}, status)

    def _records(
        self, fitted: FittedModel, prepared: Prepared, stretch: Stretch
    ) -> Iterator[Record]:
        index = prepared.starts[:, None] + np.arange(prepared.sizes[0])
        positions = prepared.time_index.positions[index].astype(np.int64)
        places = stretch.record[positions - stretch.starts[:, None]]
        sums, waves = self.preparation.n_differences, fitted.parts.waves
        hurst, filters = fitted.predictors(PROCESSES)
        # Waves with many turns are as good as known, unless they were fitted to differences.
        fitting = waves.frequency if sums else fitted.parts.slow_frequencies()
        for alike in equal_rows(
            fitting if (places == places[0]).all() else np.hstack([places, fitting])
        ):
            first, observed = int(places[alike[0], 0]), places[alike[0]] - places[alike[0], 0]
            parts, steps = fitted.parts.take(alike), np.arange(stretch.wanted[-1] + 1 - first)
            numbers = steps * parts.sample_numbers[0, -1] / observed[-1 - sums]
            angles = 2 * np.pi * np.outer(np.trim_zeros(np.sort(fitting[alike[0]])), numbers)
            known = parts.waves.frequency * (fitting[alike] == 0)
            cycles = parts.wave_values(numbers, known > 0) / fitted.given.inverse_std[alike, None]
            breaks = stretch.breaks - first
            breaks = breaks[(breaks > 0) & (breaks <= observed[-1])]
            columns = np.vstack([steps >= breaks[:, None], stretch.covariates[:, first:]])
            columns -= columns[:, observed].mean(axis=1, keepdims=True)
            gaps = np.setdiff1d(np.arange(observed[-1]), observed, assume_unique=True)
            recent = gaps[gaps > observed[-1] - _EXACT_STEPS]
            copies = COPIES + _COPIES_OF_A_TERM * (len(columns) + len(recent))
            subject = f"{self.method} over so many steps, with {len(recent)} recent gaps,"
            checks.fits(subject, 8 * copies * len(steps), "Ask for fewer steps")
            terms = Terms(
                self.model.trend + sums,
                np.vstack([np.cos(angles), np.sin(angles)]),
                np.vstack([columns, steps == recent[:, None]]),
            )
            seen = slice(len(observed)) if len(gaps) == 0 else observed  # a slice copies nothing
            rest = prepared.levels[index[alike]] - cycles[:, seen]
            means = _least_squares(rest, observed, terms._replace(others=columns))
            residuals = _filled(rest - means[:, seen], observed)
            turns = np.outer(np.nan_to_num(parts.strongest_frequency()), numbers)
            inflation = 2 * (known > 0).sum(axis=1) / fitted.n
            when = first, observed, stretch.wanted - first, stretch.take(alike).seasons[..., first:]
            mean = means + cycles, residuals, terms
            yield Record(
                fitted.rows[alike],
                *when,
                *mean,
                turns,
                inflation,
                hurst[alike] + sums,
                filters[alike],
            )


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
