"""Futures that continue a record, or other records like it, from the record's own shocks."""

import dataclasses
import functools
import math
from typing import Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.placement import Placement
from hurst_accessor.engine.results import DATA_UNIT, ExtraAxis, Field, Fields, Schema
from hurst_accessor.models.fractional import Innovations
from hurst_accessor.models.records import PROCESSES, Record
from hurst_accessor.numerics.types import Floats, Ints

from .futures import Prediction
from .scores import NormalScores

_WARM_UP = 200
# Past this H a record's level is so uncertain that its members take that of the record.
_FREE_LEVEL = 0.9
# So many further members, which come first, show how the scores of each season are distributed.
_TRIALS = 20 * PROCESSES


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

    def blanks(self, count: int, length: int) -> Fields:
        return self.schema.blanks((count, length))

    @functools.cached_property
    def _seasons(self) -> Ints:
        seasons = self.whole.seasons[:, 0]
        return np.asarray(np.ravel_multi_index(tuple(seasons), seasons.max(axis=1) + 1))

    def _random(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose])

    def _times(self, first: int, size: int) -> Ints:
        """For each member and each step from `first` on, a step of the record in the same season.

        They do not depend on any series, so series keep their correlation. They come in short
        runs, which keep it where one series leads another.
        """
        seasons, record = self._seasons, self.grid.record
        by_season = record[np.argsort(seasons[record], kind="stable")]
        own = np.r_[np.full(max(-first, 0), -1), seasons[max(first, 0) :]]
        starts = np.asarray(seasons[by_season].searchsorted(own))
        stops = seasons[by_season].searchsorted(own, "right")
        counts = np.where(stops > starts, stops - starts, len(record))
        starts *= stops > starts

        def drawn(steps: Ints, purpose: int) -> Ints:
            shares = self._random(0, purpose).random(steps.shape)
            return by_season[starts[steps] + (shares * counts[steps]).astype(np.int64)]

        run = math.isqrt(len(record)) * 2 // 3
        heads = drawn(np.tile(np.arange(0, len(own), run), (size, 1)), 0)
        times = (heads[..., None] + np.arange(run)).reshape(size, -1)[:, : len(own)]
        held = np.r_[seasons[: record[-1] + 1], np.full(run, -2)]
        lost = np.nonzero((held[times] != own) & ((own >= 0) | (times > record[-1])))
        times[lost] = drawn(lost[1], 1)
        return times

    def predict(self, record: Record, scores: list[NormalScores]) -> Fields:
        n, end = record.residuals.shape[1], len(self._seasons)
        first = record.first + n if self.continues else -_WARM_UP
        trials = _TRIALS if self.rescaling == "rank" and not self.continues else 0
        size, wanted = trials + self.size, self.grid.wanted - first
        times, observed = self._times(first, size), record.first + record.observed - first
        out = np.empty((len(record.rows), size, len(wanted)))
        normals = functools.cache(lambda term: self._random(1, term).standard_normal(size))
        for series, processes, expected in record.forecasts(lags=end - first):
            ahead = expected.innovations.after(n)
            if not self.continues:
                ahead = Innovations.of(ahead.d, end - first)
            errors = np.array([normals(term) for term in range(expected.errors.shape[1])])
            for j, (i, k) in enumerate(zip(series.tolist(), processes.tolist(), strict=True)):
                members = slice(k, None, PROCESSES)
                shocks = self._shocks(expected.shocks[j], record) * np.sqrt(expected.scales[j])
                values = ahead.values(shocks[times[members]], expected.responses[j, : end - first])
                if self.continues:
                    values += expected.forecasts[j]
                    own = errors.reshape(-1, size)[:, members]
                    values += np.einsum("km,kt->mt", own, expected.errors[j])
                elif record.hurst[i, k] > _FREE_LEVEL:
                    values -= values[:, observed].mean(axis=1, keepdims=True)
                out[i, members] = values[:, wanted]
        steps = self.grid.wanted - record.first
        out += np.where(steps >= 0, record.means[:, np.maximum(steps, 0)], np.nan)[:, None]
        # The record's scores are normal in each season. Under one filter for all, these are not.
        for rows, table in zip(out, scores if trials else (), strict=False):
            table.make_normal(rows[trials:], rows[:trials], self.grid.wanted)
        return {self.schema.fields[0].name: out[:, trials:].swapaxes(1, 2)}

    def _shocks(self, shocks: Floats, record: Record) -> Floats:
        """At every step, with a variance of one. A gap borrows a shock of its own season."""
        steps, own = record.first + record.observed, shocks[record.observed]
        seasons, size = self._seasons[steps], self._seasons.max() + 1
        counts = np.bincount(seasons, minlength=size)
        means = np.bincount(seasons, own, size) / np.maximum(counts, 1)
        own = own - np.where(counts[seasons] > 4, means[seasons], own.mean())
        own /= own.std() + 1e-300
        starts, held = (counts.cumsum() - counts)[self._seasons], counts[self._seasons]
        picks = self._random(2).random(len(held)) * np.where(held, held, len(own))
        out = own[np.argsort(seasons, kind="stable")][starts * (held > 0) + picks.astype(np.int64)]
        out[steps] = own
        return np.asarray(out)
