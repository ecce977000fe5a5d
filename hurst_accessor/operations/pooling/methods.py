"""How each method is pooled."""

import dataclasses
import functools
import math
from collections.abc import Hashable, Iterator, Sequence
from statistics import NormalDist
from typing import TypeAlias, cast

import numpy as np

from hurst_accessor.engine.operation import Analysis, FromEstimates, Output, WarningContext
from hurst_accessor.engine.results import OK, OUT_OF_RANGE, Fields
from hurst_accessor.engine.screen import Estimates, Screened, flag_range
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.messages import Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.noise import pooled
from hurst_accessor.models.noise.prior import MAX_HURST
from hurst_accessor.numerics.batch import Batch, block_sums, distinct, equal_rows, rows_by_length
from hurst_accessor.numerics.tiles import tiles_of
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.operations.auto_fit import AutoEstimate, AutoFit
from hurst_accessor.operations.estimates import Estimate, Scaling
from hurst_accessor.operations.intervals import Fit
from hurst_accessor.operations.modelled import ModelAnalysis
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel

from .base import TERMS, Pooled
from .effective_count import BLOCKS, COSINES, put_slow_cosines
from .sums import (
    ERROR,
    FIRST_OWN,
    HURST,
    KEY,
    LENGTH,
    OWN,
    SERIES,
    WEIGHTED_HURST,
    WEIGHTED_LENGTH,
    WEIGHTS,
    Sums,
)

POOLED_METHODS = ("auto", "dfa", "local_whittle")
# At most lengths, the standard error of a classical method is under this times its relative error.
_ERROR = 0.6
# Skew and added noise lower H in every series alike. A large pool's upper limit rises by this much
# for each standard error.
_HIDDEN = 0.018
#: The lengths of a pool's series, each with the weight of those that have it.
Members: TypeAlias = tuple[tuple[int, float], ...]


def pooling_of(analysis: Analysis, over: tuple[Hashable, ...] | None, weights: object) -> Pooled:
    kinds: dict[type, type[Pooled]] = {
        AutoEstimate: PooledAuto,
        AutoFit: PooledAuto,
        Estimate: PooledEstimate,
        Scaling: PooledScaling,
        FittedSpectrum: PooledSpectrum,
    }
    kind = kinds.get(type(analysis), PooledFit)
    shared = analysis.estimators, analysis.preparation
    return kind(*shared, level=analysis.level, alone=analysis, over=over, weights=weights)


@dataclasses.dataclass(frozen=True)
class PooledAuto(Pooled, ModelAnalysis):
    """The series share one spectrum, but for its level."""

    has_cosines = True

    @property
    def own_terms(self) -> int:
        # With min_scale, the band of a series on new steps may be wider.
        known = self.placement.size and not self.model.min_scale
        return pooled.term_count(self.model.band(self.placement.size) if known else None)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        keys, terms, slopes, errors = fitted.pooled_terms(self.own_terms)
        rows = np.empty((len(keys), self.schema.width))
        rows[:, KEY], rows[:, LENGTH] = keys, fitted.given.lengths
        rows[:, HURST], rows[:, ERROR], rows[:, FIRST_OWN:-COSINES] = slopes, errors, terms
        noise = Batch.of_rows(fitted.residual, fitted.batch.lengths, fitted.batch.noise_floor)
        put_slow_cosines(tiles_of(block_sums(noise, BLOCKS)), slopes, rows)
        return {TERMS: rows, "H": fitted.quantiles_if_smooth[0]}  # for the statuses

    def evaluate(self, screened: Screened) -> Output:
        fields, status = super().evaluate(screened)
        failed = np.isnan(fields["H"])
        fields[TERMS][failed], fields[TERMS][failed, HURST] = 0, np.nan
        return Output(fields, status)

    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        level = self.alone.level if isinstance(self.alone, AutoFit) else 0.0
        shares, used = np.array([1 - level, 1, 1 + level]) / 2, sums.terms[:, SERIES] > 0
        pools, terms = sums.pools[used], sums.terms[used]
        low, hurst, high = pooled.quantiles(pools, terms[:, KEY], terms[:, OWN:], weights, shares)
        unshared = 1 - np.maximum(out["n_effective"], 1) ** -0.5
        hidden = _HIDDEN * NormalDist().inv_cdf(shares[2]) * unshared
        out["H"][:], out["H_corrected"][:] = hurst, hurst
        out["ci_low"][:], out["ci_high"][:] = low, np.minimum(high + hidden, MAX_HURST)


@dataclasses.dataclass(frozen=True)
class FittedSpectrum(Scaling):
    """Asks a pool for the spectrum that `auto` fits, in place of the periodogram."""


@dataclasses.dataclass(frozen=True)
class PooledSpectrum(PooledAuto):
    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        used, grid = sums.terms[:, SERIES] > 0, cast(Scaling, self.alone).grid
        pools, terms = sums.pools[used], sums.terms[used]
        out[self.model.name][:] = pooled.spectra(
            pools, terms[:, KEY], terms[:, OWN:], weights, grid
        )


@dataclasses.dataclass(frozen=True)
class PooledEstimate(Pooled, FromEstimates):
    """The mean of the estimates, each by its length."""

    own_terms = 0

    def collect(self, estimates: Sequence[Estimates]) -> Output:
        (one,) = estimates
        return Output({"H": one.hurst, "n": one.n}, one.status)

    def after_batches(self, output: Output) -> Output:
        fields, (lengths, index) = output.fields, distinct(output.fields["n"])
        errors = _standard_errors(self.estimators[0], lengths)
        rows = fields.setdefault(TERMS, np.zeros((len(index), FIRST_OWN)))
        rows[:, LENGTH], rows[:, HURST], rows[:, ERROR] = fields["n"], fields["H"], errors[index]
        return super().after_batches(output)

    def messages(self, context: WarningContext) -> list[Message]:
        return self.alone.messages(context) + super().messages(context)

    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        out["H"][:] = totals[:, WEIGHTED_HURST] / totals[:, WEIGHTED_LENGTH]


def _standard_errors(estimator: Estimator, lengths: list[int]) -> Floats:
    """They are rough, so lengths are rounded down to five bits, and many share one."""
    each = [n - n % (1 << max(n.bit_length() - 5, 0)) for n in lengths]
    errors = {n: _standard_error(estimator, n) for n in set(each)}
    return np.array([errors[n] for n in each])


@functools.lru_cache(maxsize=4096)
def _standard_error(estimator: Estimator, n: int) -> float:
    if not estimator.supports_length(n):
        return 1.0
    relative = estimator.relative_error(n)
    # With few frequencies, local Whittle errs by more than its limit for many, which is a half.
    return relative * max(_ERROR, 0.52 + 1.1 * relative * (estimator.name == "local_whittle"))


@dataclasses.dataclass(frozen=True)
class PooledFit(PooledEstimate):
    """The confidence belt of the length-weighted mean."""

    own_terms = 1
    has_cosines = True
    blocks = BLOCKS

    def collect(self, estimates: Sequence[Estimates]) -> Output:
        (one,) = estimates
        rows = np.empty((len(one.n), self.schema.width))
        rows[:, KEY], rows[:, FIRST_OWN] = one.n, one.n * one.r2
        # The warnings of `Fit` ask whether the interval lies at 1, as it does if the estimate is.
        fields = {TERMS: rows, "H": one.hurst, "n": one.n, "ci_low": one.hurst - 0.1}
        return Output(fields, one.status)

    def add_block_sums(self, output: Output, sums: Floats) -> None:
        put_slow_cosines(sums, output.fields["H"], output.fields[TERMS])

    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        super().estimate_pools(sums, totals, weights, out)
        fit, status = cast(Fit, self.alone), out["status"]
        out["r2"][:], known = totals[:, OWN] / totals[:, WEIGHTED_LENGTH], totals[:, SERIES] > 0
        status[known & (status == OUT_OF_RANGE)] = OK
        flag_range(self.estimators[0], out["H"], status)
        # Pools of the same lengths share a belt, if their weights are within 2%.
        steps = np.round(np.log(np.where(known, weights, 1)) * 50).astype(np.int64)
        for members, alike in _by_members(sums):
            for step, rows in rows_by_length(steps[alike]):
                belt, rows = _belt_of_mean(fit, members, math.exp(step / 50)), alike[rows]
                found, status[rows] = fit.inverted(belt, out["H"][rows], status[rows])
                out["H_corrected"][rows], out["ci_low"][rows], out["ci_high"][rows] = found


def _by_members(sums: Sums) -> Iterator[tuple[Members, Ints]]:
    """The pools that have as many series of each length. Those that have none are left out."""
    used = sums.terms[:, SERIES] > 0
    (lengths, index), pools = distinct(sums.terms[used, KEY].astype(np.int64)), sums.pools[used]
    counts = np.zeros((sums.pools[-1] + 1, len(lengths)))
    counts[pools, index] = sums.terms[used, WEIGHTS]
    for rows in equal_rows(counts):
        if len(held := np.flatnonzero(own := counts[rows[0]])):
            yield tuple((lengths[k], float(own[k])) for k in held), rows


@cached_arrays(megabytes=8)
def _belt_of_mean(fit: Fit, members: Members, weight: float) -> Floats:
    lengths, counts = map(np.array, zip(*members, strict=True))
    belts, shares = np.array([fit.belt(n) for n in lengths.tolist()]), lengths / (lengths @ counts)
    lower, median, upper = belts[:, 1:].swapaxes(0, 1)
    # The mean of many estimates centres on their mean, not their median (Cornish and Fisher).
    score = max(NormalDist().inv_cdf((1 + fit.level) / 2), 1)
    skew = (lower + upper - 2 * median) / (2 * score**2) * (1 - min(1 / (weight * counts.sum()), 1))
    centre = np.maximum.accumulate((shares * counts) @ (median + skew))
    below, above = (
        np.sqrt((shares**2 * counts / weight) @ (edge - median - score**2 * skew) ** 2)
        for edge in (lower, upper)
    )
    lower = np.minimum.accumulate((centre - below)[::-1])[::-1]
    return np.array([belts[0, 0], lower, centre, np.maximum.accumulate(centre + above)])


@dataclasses.dataclass(frozen=True)
class PooledScaling(Pooled):
    """The geometric mean of the curves. Each counts by its length, and apart from its level."""

    @property
    def own_terms(self) -> int:
        return 1 + 2 * len(cast(Scaling, self.alone).grid)

    def evaluate(self, screened: Screened) -> Output:
        scaling = dataclasses.replace(cast(Scaling, self.alone), estimators=self.estimators)
        (curves, status), lengths = scaling.evaluate(screened), screened.batch.lengths
        logs = np.log(curves[scaling.estimator.name])
        # A shorter series lacks the longest times, so its level is taken at the shortest.
        size, spectral = logs.shape[1], scaling.estimator.axis_name == "frequency"
        rows = np.zeros((len(logs), self.schema.width))
        _put_curves(logs, lengths, (size * 3 // 4, size) if spectral else (0, 1), rows)
        return Output({TERMS: rows}, status)

    def estimate_pools(self, sums: Sums, totals: Floats, weights: Floats, out: Fields) -> None:
        counts, logs = np.split(totals[:, OWN + 1 :], 2, axis=1)
        levels = totals[:, OWN] / totals[:, WEIGHTED_LENGTH]
        out[self.estimators[0].name][:] = np.exp(logs / counts + levels[:, None])


@kernel
def _put_curves(logs: Floats, lengths: Ints, shortest: tuple[int, int], rows: Floats) -> None:
    """The own terms are the level, each point's weight, and its height above the level."""
    for i in range(len(rows)):
        own, total, count = rows[i, FIRST_OWN:], 0.0, 0
        for k in range(shortest[0], shortest[1]):
            if abs(logs[i, k]) < np.inf:
                total, count = total + logs[i, k], count + 1
        rows[i, LENGTH], rows[i, HURST], rows[i, ERROR] = lengths[i], 0.0 if count else np.nan, 1.0
        level = total / max(count, 1)
        own[0] = lengths[i] * level
        for k in range(logs.shape[1]):
            if abs(logs[i, k]) < np.inf:
                own[1 + k] = lengths[i]
                own[1 + logs.shape[1] + k] = lengths[i] * (logs[i, k] - level)
