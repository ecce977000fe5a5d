"""Futures that continue a record, or other records like it, from the record's own shocks."""

import dataclasses
import functools
from typing import Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.diagnostics.report import some_names
from hurst_accessor.engine.operation import Output, WarningContext
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import DATA_UNIT, OK, ExtraAxis, Field, Fields, Schema
from hurst_accessor.engine.sources import Source
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fractional import Innovations
from hurst_accessor.models.records import PROCESSES, Record
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.threads import in_dask_task

from .draws import Draws
from .futures import Prediction
from .scores import NormalScores
from .swings import excess_swing

_WARM_UP = 200
# Past this H a record's level is so uncertain that its members take that of the record.
_FREE_LEVEL = 0.9
# So many further members, which come first, show how the scores of each season are distributed.
_TRIALS = 20 * PROCESSES
# The error of a term of the mean is a sum of so many shocks, which is near normal.
_SUMMED = 8
# A season with no more shocks than this has the mean and the spread of them all.
_FEW_SHOCKS = 4
# The check of the swings draws so many members, for the series of a task that hold so many values.
_CHECKED, _CHECKED_VALUES, _FEWEST_CHECKED = 8 * PROCESSES, 1 << 14, 4


@dataclasses.dataclass(frozen=True, kw_only=True)
class Simulation(Prediction):
    size: int
    seed: int

    method = called = "simulate"

    @property
    def schema(self) -> Schema:
        members = ExtraAxis("member", np.arange(self.size), "number of the synthetic record")
        return Schema((Field("simulate", "synthetic record", unit=DATA_UNIT),), members)

    @property
    def continues(self) -> bool:
        return self.steps is not None

    def settings(self) -> dict[str, object]:
        return super().settings() | {"size": self.size}

    def bound(self, placement: Placement) -> Self:
        if (grid := placement.grid) is not None:
            steps = int(grid.wanted[-1] - (grid.record.max(initial=0) if self.continues else 0))
            size = 48 * self.size * (steps + 256)
            checks.fits(f"size={self.size:,}", size, "Ask for fewer members at a time")
        return super().bound(placement)

    def messages(self, context: WarningContext) -> list[Message]:
        found, excess = super().messages(context), context.output.fields.get("swings", np.empty(0))
        if excess.any():
            names = some_names(np.flatnonzero(excess), context.name)
            ratio = np.exp(excess[np.abs(excess).argmax()])
            found.append(Cause.SWINGS.message(series=names, ratio=ratio))
        return found

    def evaluate(self, source: Source, rows: tuple[int, int], quality: QualityFlags) -> Output:
        fields, status = super().evaluate(source, rows, quality)
        excess, usable = np.zeros(len(status)), np.flatnonzero(status == OK)
        if len(usable) and not in_dask_task():  # which could not warn
            count = max(_CHECKED_VALUES // len(self.grid.record), _FEWEST_CHECKED)
            first, last = int(usable[0]), min(int(usable[0]) + count, len(status))
            excess[first:last] = self._excess_swings(source, (rows[0] + first, rows[0] + last))
        return Output(fields | {"swings": excess * (status == OK)}, status)

    def _excess_swings(self, source: Source, rows: tuple[int, int]) -> list[float]:
        """From other records like these, since futures may be too short or too few to tell."""
        grid, count = self.grid, rows[1] - rows[0]
        steps = slice(grid.record[-1] + 1)
        grid = grid._replace(
            wanted=grid.record, covariates=grid.covariates[:, steps], clock=grid.clock[steps]
        )
        placement = self.placement._replace(grid=grid)
        trial = dataclasses.replace(self, steps=None, size=_CHECKED, seed=0, placement=placement)
        with np.errstate(all="ignore"):
            drawn = Prediction.evaluate(trial, source, rows, QualityFlags.blank(count)).fields
            both = source.load(*rows).reshape(count, -1), drawn["simulate"]
            # A price moves in proportion to its level, and that of a member wanders far.
            pairs = zip(
                *map(np.log, both) if self.preparation.kind == "price" else both, strict=True
            )
            return [excess_swing(*pair, grid.record, self.season_lengths) for pair in pairs]

    def blanks(self, count: int, length: int) -> Fields:
        return self.schema.blanks((count, length))

    def predict(self, record: Record, scores: list[NormalScores]) -> Fields:
        n, end = record.residuals.shape[1], record.means.shape[1]
        first = n if self.continues else -_WARM_UP
        trials = _TRIALS if scores and not self.continues else 0
        size, wanted = trials + self.size, record.wanted.clip(0) - first
        plain = Draws(self.seed, self.grid.origin + record.first, n)
        draws = plain.with_seasons(self.grid.periods, self.season_lengths[len(self.grid.periods) :])
        ahead_of = int(record.wanted[-1] - record.wanted[0]) + 1 if self.continues else None
        times = draws.sources(0, size, first, end - first, run := draws.run(ahead_of))
        months = np.zeros(end, np.int64)
        if len(self.grid.calendar):
            months += self.grid.calendar[0, record.first : record.first + end]
        seasons, stand_ins = draws.seasons(months), draws.stand_ins(record.observed)

        @functools.cache
        def of_term(term: int) -> Ints:
            return plain.sources(1 + term, size, int(record.wanted[0]), _SUMMED, run)

        out = np.empty((len(record.rows), size, len(wanted)))
        for series, processes, expected in record.forecasts(lags=end - first):
            ahead = expected.innovations.after(n)
            if not self.continues:
                ahead = Innovations.of(ahead.d, end - first)
            terms = range(expected.errors.shape[1] if self.continues else 0)
            of_terms = np.array([of_term(term) for term in terms], np.int64)
            for j, (i, k) in enumerate(zip(series.tolist(), processes.tolist(), strict=True)):
                members = slice(k, None, PROCESSES)
                seen = expected.shocks[j, record.observed]
                units, spreads = _standardised(seen, seasons, record.observed, stand_ins, end)
                shocks = units * spreads[:n]
                spreads = spreads[n:] if self.continues else np.r_[np.ones(_WARM_UP), spreads]
                own = units[times[members]] * (spreads * np.sqrt(expected.scales[j]))
                values = ahead.values(own, expected.responses[j, : end - first])
                if self.continues:
                    values += expected.forecasts[j]
                elif record.hurst[i, k] > _FREE_LEVEL:
                    values -= values[:, record.observed - first].mean(axis=1, keepdims=True)
                if terms:  # the errors of two series' means correlate as their shocks do
                    errors = shocks[of_terms[:, members]].sum(axis=2) / np.sqrt(_SUMMED)
                    values += np.einsum("km,kt->mt", errors, expected.errors[j])
                out[i, members] = values[:, wanted]
        out += np.where(record.wanted >= 0, record.means[:, record.wanted.clip(0)], np.nan)[:, None]
        # The record's scores are normal in each season. Under one filter for all, these are not.
        for rows, table in zip(out, scores if trials else (), strict=False):
            table.make_normal(rows[trials:], rows[:trials], self.grid.wanted)
        return {self.schema.fields[0].name: out[:, trials:].swapaxes(1, 2)}


def _standardised(
    shocks: Floats, seasons: list[tuple[float, Ints]], observed: Ints, stand_ins: Ints, end: int
) -> tuple[Floats, Floats]:
    """A shock for every step of the record, without the mean and the spread of its season; and
    that spread at every step up to the `end`. Over the record, their product has a variance of one.

    A shock may come from the month next to its own, whose spread it must not bring along.
    """
    shocks = (shocks - shocks.mean()) / (shocks.std() + 1e-300)
    centred, variances = shocks.copy(), np.ones(end)
    for share, every in seasons:
        own, count = every[observed], every.max() + 1
        sizes = np.bincount(own, minlength=count)
        known, sizes = sizes > _FEW_SHOCKS, np.maximum(sizes, 1)
        means = np.bincount(own, shocks, count) / sizes * known
        squares = np.bincount(own, (shocks - means[own]) ** 2, count) / sizes
        centred -= share * means[own]
        variances += share * ((squares - 1) * known)[every]
    spreads = np.sqrt(np.maximum(variances, 1e-12))
    units, of_record = (centred / spreads[observed])[stand_ins], spreads[: len(stand_ins)]
    units -= units.mean()
    return units / ((units * of_record).std() + 1e-300), spreads
