"""Futures that continue a record, or other records like it, from the record's own shocks."""

import dataclasses
import functools
from typing import NamedTuple, Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.diagnostics.report import some_names
from hurst_accessor.engine.operation import Output, WarningContext
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.quality_flags import QualityFlags
from hurst_accessor.engine.results import DATA_UNIT, OK, ExtraAxis, Field, Fields, Schema
from hurst_accessor.engine.sources import Source
from hurst_accessor.messages import Cause, Message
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
# Past so many steps, those members would take more memory than the user has asked for.
_LONGEST_CHECKED = 1 << 17


class _Sampling(NamedTuple):
    """The draws from one record, without its seasons and with them, and what those give."""

    plain: Draws
    draws: Draws
    run: float
    observed: Ints
    seasons: list[tuple[float, Ints]]
    stand_ins: Ints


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
        short = self.grid.record.max(initial=0) < _LONGEST_CHECKED
        if len(usable) and short and not in_dask_task():  # which could not warn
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
            records, members = source.load(*rows).reshape(count, -1), drawn["simulate"]
            # A price moves in proportion to its level, and that of a member wanders far.
            if self.preparation.kind == "price":
                records, members = np.log(records), np.log(members)
            pairs = zip(records, members, strict=True)
            return [excess_swing(x, own, grid.record, self.season_lengths) for x, own in pairs]

    def blanks(self, count: int, length: int) -> Fields:
        return self.schema.blanks((count, length))

    def predict(self, record: Record, scores: list[NormalScores]) -> Fields:
        trials = _TRIALS if scores and not self.continues else 0
        size, wanted, lengths = trials + self.size, record.wanted, record.lengths.tolist()
        members = [np.arange(k, size, PROCESSES) for k in range(PROCESSES)]
        alike = len(record.seen) == 1

        @functools.cache
        def sampling(i: int) -> _Sampling:
            return self._sampling(record, i)

        @functools.lru_cache(maxsize=4 * PROCESSES)
        def sources(draws: Draws, k: int, first: int, count: int, run: float) -> Ints:
            return draws.sources(0, members[k], first, count, run)

        @functools.lru_cache(maxsize=16 * PROCESSES)
        def of_term(draws: Draws, k: int, term: int, first: int, run: float) -> Ints:
            return draws.sources(1 + term, members[k], first, _SUMMED, run)

        out = np.empty((len(record.rows), size, wanted.shape[1]))
        lags = 0 if self.continues else max(lengths) + _WARM_UP
        for series, processes, rows, expected in record.forecasts(lags):
            terms, errors = range(expected.term_count if self.continues else 0), []
            for i, k, j in zip(series.tolist(), processes.tolist(), rows.tolist(), strict=True):
                plain, draws, run, observed, seasons, stand_ins = sampling(0 if alike else i)
                n, end, steps = draws.size, lengths[i], wanted[min(i, len(wanted) - 1)].clip(0)
                first = n if self.continues else -_WARM_UP
                seen = expected.shocks[j, observed]
                units, spreads = _standardised(seen, seasons, observed, stand_ins, end)
                shocks = units * spreads[:n]
                spreads = spreads[n:] if self.continues else np.append(np.ones(_WARM_UP), spreads)
                own = units[sources(draws, k, first, end - first, run)]
                own *= spreads * np.sqrt(expected.scales[j])
                ahead = expected.innovations(max(first, 0), end - first)
                values = ahead.values(own, expected.responses[j, : end - first])
                if self.continues:
                    values += expected.forecasts[j, : end - first]
                elif record.hurst[i, k] > _FREE_LEVEL:
                    values -= values[:, observed - first].mean(axis=1, keepdims=True)
                out[i, k::PROCESSES] = values[:, steps - first]
                if terms:  # the errors of two series' means correlate as their shocks do
                    drawn = np.array(
                        [of_term(plain, k, term, int(steps[0]), run) for term in terms]
                    )
                    sums = shocks[drawn].sum(axis=2) / np.sqrt(_SUMMED)
                    errors.append((out[i, k::PROCESSES], sums, j, steps - first))
            for some, responses in expected.errors() if terms else ():
                for values, sums, j, steps in errors:
                    values += np.einsum("km,kt->mt", sums[some], responses[j][:, steps])
        out += record.wanted_means()[:, None]
        # The record's scores are normal in each season. Under one filter for all, these are not.
        for values, table in zip(out, scores if trials else (), strict=False):
            table.make_normal(values[trials:], values[:trials], self.grid.wanted)
        return {self.schema.fields[0].name: out[:, trials:].swapaxes(1, 2)}

    def _sampling(self, record: Record, i: int) -> _Sampling:
        first, end = int(record.firsts[i]), int(record.lengths[i])
        plain = Draws(self.seed, self.grid.origin + first, int(record.sizes[i]))
        draws = plain.with_seasons(self.grid.periods, self.season_lengths[len(self.grid.periods) :])
        ahead = int(self.grid.wanted[-1] - self.grid.wanted[0]) + 1 if self.continues else None
        months, observed = np.zeros(end, np.int64), np.flatnonzero(record.seen[i])
        if len(self.grid.calendar):
            months += self.grid.calendar[0, first : first + end]
        seasons, stand_ins = draws.seasons(months), draws.stand_ins(observed)
        return _Sampling(plain, draws, draws.run(ahead), observed, seasons, stand_ins)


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
