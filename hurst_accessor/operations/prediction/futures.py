"""What forecasts and synthetic records share: the record on an even grid, under a few processes."""

import dataclasses
import functools
from abc import abstractmethod
from typing import Literal, TypeAlias, cast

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
from hurst_accessor.models.leftovers import clear_curves
from hurst_accessor.models.records import Record, Stretch, records
from hurst_accessor.numerics.padded import ranges_of
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.modelled import flagged

from .scores import NormalScores

Rescaling: TypeAlias = Literal["log", "rank"] | None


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
        return [
            *flagged(context, "misfit", Cause.NO_SLOW_POWER, 0.1),
            *flagged(context, "unseen", Cause.UNSEEN_SEASON, 0),
            *flagged(context, "trend", Cause.TREND_LEFT_OUT, 0.1),
            *flagged(context, "negative", Cause.NEGATIVE, 0),
        ]

    @property
    def looks_for_a_trend(self) -> bool:
        """Whether to warn of a clear one that the values to come leave out."""
        return self.steps is not None and self.model.trend == self.preparation.n_differences == 0

    @abstractmethod
    def blanks(self, count: int, length: int) -> Fields:
        """The fields that `predict` gives, for series without a result."""

    @abstractmethod
    def predict(self, record: Record, scores: list[NormalScores]) -> Fields:
        """The fields of these series, on the scale on which they are modelled.

        If that is of ranks, each has its `scores`.
        """

    @functools.cached_property
    def whole(self) -> Stretch:
        record, wanted, _, days, covariates, clock, *_ = self.grid
        seasons = self.seasons(0, len(days), slice(0, wanted[-1] + 1))[:, None]
        breaks = record[self.model.regressors.breaks]
        return Stretch(np.zeros(1, np.int64), record, wanted, breaks, seasons, covariates, clock)

    @functools.cached_property
    def season_lengths(self) -> Floats:
        """In steps: those of the calendar, and of the cycles that were listed as counts."""
        listed = [cycle.samples for cycle in self.model.listed_cycles if cycle.samples]
        return np.asarray(np.r_[self.grid.periods, listed])

    def seasons(self, start: int, size: int, steps: slice) -> Ints:
        """A row for the month and one for the hour, if `size` rows from `start` on hold enough of
        each. Otherwise one row, for the first cycle that was listed as a count of samples. For
        ranks, a row for the weekday may follow.
        """
        rows, weekday = [], []
        if len(self.grid.calendar):
            days = self.grid.days[start + size - 1] - self.grid.days[start] // 1
            spanned = self.grid.record[start + size - 1] - self.grid.record[start] + 1
            enough = [700 < days < 300 * spanned, 7 < days < spanned / 2]
            rows = list(self.grid.calendar[:2, steps][enough])
            if self.rescaling == "rank" and 28 < days < 2 * spanned:
                weekday = [self.grid.calendar[2, steps]]
        numbers = np.arange(steps.stop - steps.start)
        listed = [cycle.samples for cycle in self.model.listed_cycles if cycle.samples]
        rows = rows or [numbers % period * min(period, 24) // period for period in listed[:1]]
        return np.array((rows or [0 * numbers]) + weekday, np.int64)

    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        return self.predicted(cast(SeriesArray, source), rows, quality, self.whole)

    def predicted(
        self, source: SeriesArray, rows: tuple[int, int], quality: QualityFlags, stretch: Stretch
    ) -> Output:
        count, length = rows[1] - rows[0], len(stretch.wanted)
        self.preparation.series(source, *rows, quality=quality)
        values = source.load(*rows).reshape(count, source.length)
        scores, never_negative = list[NormalScores](), ~(values < 0).any(axis=1)
        rounding = 1e-9 * np.max(values, axis=1, initial=0, where=np.isfinite(values))
        no_logarithm = self.takes_logs & ((values <= 0) & np.isfinite(values)).any(axis=1)
        values[no_logarithm] = 1.0
        if self.rescaling == "log" and self.preparation.kind != "price":
            values = np.log(values)
        elif self.rescaling == "rank":
            cycles = np.broadcast_to(
                stretch.seasons.swapaxes(0, 1), (count, *stretch.seasons.shape[::2])
            )
            pairs = zip(values, cycles, strict=True)
            scores = [NormalScores.replace(row, own, stretch.record) for row, own in pairs]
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
        usable, means = np.flatnonzero(is_estimable(status)), np.full((count, length), np.nan)
        misfit, unseen, trend = np.zeros((3, count), bool)
        if len(
            flat := np.flatnonzero((status == CONSTANT) & (prepared.sizes >= self.model.shortest))
        ):
            means[flat] = self._constant_paths(prepared.take(flat), stretch.take(flat))
        for fitted in self.model.fit(screened.batch.take(usable)):
            own = usable[fitted.rows]
            ranges = prepared.starts[own], prepared.sizes[own]
            positions = ranges_of(prepared.time_index.positions, *ranges).astype(np.int64)
            given = ranges_of(prepared.levels, *ranges), positions
            # Other records of a season that wanders would not be like this one.
            periods = self.season_lengths[: 0 if self.steps is None else None]
            for record in records(fitted, *given, stretch.take(own), periods):
                some = usable[record.rows]
                for name, found in self.predict(
                    record, scores and [scores[i] for i in some]
                ).items():
                    fields[name][some] = found
                means[some], unseen[some] = record.wanted_means(), record.unseen
            describe_residuals(fitted, stats, own)
            misfit[own] = fitted.lacks_slow_power()
            for clear, _, _ in clear_curves(fitted) if self.looks_for_a_trend else ():
                trend[own[clear]] = True
        defined = np.full(count, 0.5)
        update_status(self.model, screened, RawEstimates(defined, defined, stats), status)
        status[status == NONSTATIONARY] = OK  # the model allows for a series that wanders
        status[misfit & (status == OK)] = OUT_OF_RANGE
        for found in fields.values():
            # Without noise the forecast is the mean. Members would only repeat it, and have none.
            found[status == CONSTANT] = means[status == CONSTANT] if found.ndim == 2 else np.nan
        # The first field is the median, or the members.
        central = next(iter(fields.values()))
        for i, table in enumerate(scores):
            medians = central[i].copy() if self.has_level else None
            for found in fields.values():
                found[i] = table.values(found[i], stretch.wanted, medians)
        for found in fields.values() if self.takes_logs else ():
            np.exp(found, out=found)
        negative = never_negative & (-rounding > central.T).T.any(
            axis=tuple(range(1, central.ndim))
        )
        misfit &= status == OUT_OF_RANGE
        flags = {"negative": negative, "misfit": misfit, "unseen": unseen}
        return Output(fields | flags | {"trend": trend & (status == OK)}, status)

    def _constant_paths(self, prepared: Prepared, stretch: Stretch) -> Floats:
        """For series whose values, or whose differences, are all the same."""
        ends = np.array([prepared.starts, prepared.starts + prepared.sizes - 1])
        first, last = prepared.levels[ends]
        step = stretch.record[
            prepared.time_index.positions[ends[1]].astype(np.int64) - stretch.starts
        ]
        rise = (last - first) / (prepared.sizes - 1) * self.preparation.n_differences
        return np.asarray(last[:, None] + rise[:, None] * (stretch.wanted - step[:, None]))
