"""Warn when the data breaks the model that `fit` simulates, at the scales that the call uses."""

import re
from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.prepare import NOISE, Preparation, Prepared
from hurst_accessor.engine.results import OK, OUT_OF_RANGE
from hurst_accessor.engine.screen import is_estimable, screen
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.leftovers import CLEAR_CURVE, CLEAR_STEP, PERSISTENT, leftovers
from hurst_accessor.models.mean.cycles import fit_mean
from hurst_accessor.models.mean.peaks import FALSE_CYCLE
from hurst_accessor.models.noise.short_memory import p_short_memory
from hurst_accessor.numerics.batch import Batch, TimeIndex
from hurst_accessor.numerics.dct import cosine_coefficients
from hurst_accessor.numerics.types import Bools, Ints

from .report import of_examined

_MAX_SERIES = 64
_MAX_VALUES = 1 << 18
_SHORTEST = 32
_ROUNDING = 1e-6
_SIGNIFICANT = 0.01
# Of calls whose data fits the model, about this share may be told of each cause.
_FALSE_ALARMS = 0.012
# Curves and steps are sought in so many series with the highest H, and so many others.
_HIGHEST, _SPREAD = 4, 8


class Sample(NamedTuple):
    batch: Batch
    #: For each member of the batch, its series' position in the source.
    series: Ints


def sample(context: WarningContext, preparation: Preparation, length: int | None = None) -> Sample:
    """Series with an estimate, evenly spread; or stretches of `length` that do not overlap."""
    status = context.output.status.reshape(-1)
    estimated = is_estimable(status) | (status == OUT_OF_RANGE)

    capacity = min(_MAX_SERIES, max(1, _MAX_VALUES // max(context.source.length, 1)))
    chosen = spread(np.flatnonzero(context.by_series(estimated)), capacity)
    return _stretches(context, preparation, chosen, length)


def _stretches(
    context: WarningContext, preparation: Preparation, chosen: Ints, length: int | None
) -> Sample:
    parts = [preparation.series(context.source, i, i + 1, True) for i in chosen.tolist()]
    sizes: list[int] = []
    owners, starts, origin = [], [], 0
    for owner, part in enumerate(parts):
        n = int(part.lengths[0]) if part.status[0] == OK else 0
        size = max(1, min(n, length or n, _MAX_VALUES))
        for first in spread(np.arange(n // size), max(1, _MAX_SERIES // len(parts))).tolist():
            if len(sizes) * size < _MAX_VALUES:
                owners.append(owner)
                starts.append(origin + int(part.starts[0]) + first * size)
                sizes.append(size)
        origin += len(part.noise)
    noise = np.concatenate([np.empty(0), *(part.noise for part in parts)])
    index = TimeIndex(
        *(np.concatenate([np.empty(0), *(p.time_index[k] for p in parts)]) for k in (0, 1))
    )
    ranges = np.array(starts, np.int64), np.array(sizes, np.int64)
    rest = np.zeros(len(sizes)), np.zeros(len(sizes), np.int8)
    screened = screen(Prepared(noise, noise, NOISE, *ranges, *rest, index))
    rows = np.flatnonzero(is_estimable(screened.status))
    return Sample(screened.batch.take(rows), chosen[np.array(owners, np.int64)[rows]])


def spread(index: Ints, limit: int) -> Ints:
    count = min(limit, len(index))
    return index[(2 * np.arange(count) + 1) * len(index) // max(2 * count, 1)]


def model_messages(
    context: WarningContext, estimator: Estimator, preparation: Preparation, stationary: bool
) -> list[Message]:
    length = None
    if context.offsets is not None:
        counts = context.output.fields["n"][np.isfinite(context.output.fields["H"])]
        length = int(np.median(counts[:: 1 + len(counts) // 1000])) if len(counts) else None
    tested = 0
    with np.errstate(all="ignore"):
        batch, series = sample(context, preparation, length)
        period, short = np.full(len(series), np.nan), np.zeros(len(series), bool)
        for n, rows in batch.by_length(1 << 18):
            if n < _SHORTEST or not estimator.supports_length(n):
                continue
            sensitivity, tested = estimator.sensitivity(n), tested + len(rows)
            part = batch.take(rows)
            parts = fit_mean(part, part.standardised(n), 1, cycles=True)
            period[rows] = 1 / parts.strongest_frequency(below=sensitivity.cycle_cutoff)
            coefficients = cosine_coefficients(parts.residual)
            _, cutoff, noise = sensitivity
            p = p_short_memory(
                parts.residual, coefficients, part.lengths, noise, cutoff, stationary
            )
            if not stationary:  # above 1, the model is the cumulative sum of the noise
                steps = np.diff(parts.residual)
                steps -= steps.mean(axis=1, keepdims=True)
                own = steps, cosine_coefficients(steps), part.lengths - 1
                p = np.maximum(p, p_short_memory(*own, noise, cutoff))
            short[rows] = (p < _SIGNIFICANT) & (parts.residual.std(axis=1) > _ROUNDING)

    def affected(flags: Bools) -> str:
        unit = "series" if length is None else "windows"
        return of_examined(np.sort(series[flags]), tested, context.name, unit)

    messages, cyclic = [], np.isfinite(period)
    if _too_many(cyclic, tested, FALSE_CYCLE):
        details = {"period": np.nanmedian(period), "method": estimator.name}
        messages.append(Cause.CYCLE.message(series=affected(cyclic), **details))
    if _too_many(short, tested, _SIGNIFICANT):
        messages.append(Cause.SHORT_MEMORY.message(series=affected(short), method=estimator.name))
    return messages


def leftover_messages(
    context: WarningContext, model: Auto, preparation: Preparation
) -> list[Message]:
    """For a curve or a step that the mean has left in the noise of whole series.

    Of many series it looks at those with the highest H, and at a few others for what is widespread.
    """
    placed = len(model.regressors.breaks) > 0, len(model.regressors.covariates) > 0
    # Where each series has inputs of its own, this model lacks them.
    if context.offsets is not None or placed != (bool(model.breaks), bool(model.covariates)):
        return []
    hurst = context.output.fields["H"].reshape(-1)
    if len(suspects := np.flatnonzero(hurst > PERSISTENT)) == 0:
        return []
    room = max(_MAX_VALUES // (2 * max(context.source.length, 1)), 1)
    evenly = spread(suspects, min(_SPREAD, room))
    highest = suspects[np.argsort(-hurst[suspects], stable=True)[: min(_HIGHEST, room)]]
    with np.errstate(all="ignore"):
        batch, series = _stretches(context, preparation, np.union1d(highest, evenly), None)
        curve, step = np.zeros((2, len(series)), bool)
        p_values, positions, degrees = np.ones((3, len(series)))
        for fitted in model.fit(batch):
            found, rows = leftovers(fitted, preparation.n_differences == 0), fitted.rows
            curve[rows], step[rows], p_values[rows] = found.curve, found.step, found.p_value
            positions[rows], degrees[rows] = fitted.positions_of(found.at), found.degree
    messages, typical = [], np.isin(series, evenly)
    # What chance gives raises H too, so it all falls among the suspects.
    among_suspects = min(_SIGNIFICANT * np.isfinite(hurst).sum() / len(suspects), 1)
    for flags, chance in ((curve, CLEAR_CURVE), (step, CLEAR_STEP)):
        widespread = _too_many(flags[typical], len(evenly), among_suspects)
        if not (widespread or (p_values[flags] * len(hurst) < chance).any()):
            continue
        rows = np.flatnonzero(flags)[np.argsort(p_values[flags], stable=True)]
        affected = of_examined(series[rows], len(series), context.name)
        if flags is curve:
            degree = int(degrees[rows].max())
            shape = "A curved trend" if degree > 1 else "A trend"
            messages.append(Cause.TREND.message(series=affected, shape=shape, degree=degree))
        else:
            where = " in the first" * (len(rows) > 1)
            label = as_break(context.when(int(positions[rows[0]])))
            messages.append(Cause.SHIFTS.message(series=affected, where=where, label=label))
    return messages


def as_break(time: str) -> str:
    """A time as it is shown, in the form that `breaks` takes."""
    time = time.removeprefix("position ")
    return time.removesuffix(".0") if re.fullmatch(r"-?[\d.]+(e[+-]\d+)?", time) else repr(time)


def _too_many(flags: Bools, tested: int, chance: float) -> bool:
    from scipy.special import bdtrc

    count = np.count_nonzero(flags)
    return bool(count and bdtrc(count - 1, tested, chance) <= _FALSE_ALARMS)
