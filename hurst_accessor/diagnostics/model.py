"""Warn when the data breaks the model that `fit` simulates, at the scales that the call uses."""

import numpy as np

from hurst_accessor.diagnostics.report import some_names
from hurst_accessor.diagnostics.sampling import sample
from hurst_accessor.diagnostics.short_memory import p_short_memory
from hurst_accessor.engine.analysis import Review
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.estimators.auto.cycles import FALSE_CYCLE, clean
from hurst_accessor.estimators.auto.posterior import cosine_coefficients
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Flags

_SHORTEST = 32
_ROUNDING = 1e-6
_SIGNIFICANT = 0.01
# Of calls whose data fits the model, about this share may be told of each cause.
_FALSE_ALARMS = 0.012


def misfit_notes(
    review: Review, estimator: Estimator, preparation: Preparation, stationary: bool
) -> list[Message]:
    length = None
    if review.firsts is not None:
        counts = review.outcome.fields["n"][np.isfinite(review.outcome.fields["H"])]
        length = int(np.median(counts[:: 1 + len(counts) // 1000])) if len(counts) else None
    tested = 0
    with np.errstate(all="ignore"):
        batch, series = sample(review, preparation, length)
        period, short = np.full(len(series), np.nan), np.zeros(len(series), bool)
        for n, rows in batch.by_length(1 << 18):
            if n < _SHORTEST or not estimator.holds(n):
                continue
            traits, tested = estimator.traits(n), tested + len(rows)
            cleaned = clean(batch.take(rows), n, 1, cycles=True)
            period[rows] = 1 / cleaned.strongest_frequency(below=traits.feels_cycles_to)
            coefficients = cosine_coefficients(cleaned.residual)
            p = p_short_memory(
                cleaned.residual, coefficients, traits.model, traits.feels_memory_to, stationary
            )
            short[rows] = (p < _SIGNIFICANT) & (cleaned.residual.std(axis=1) > _ROUNDING)

    def affected(flags: Flags) -> str:
        unit = "series" if length is None else "windows"
        names = some_names(np.unique(series[flags]), review.name)
        return f"{np.count_nonzero(flags):,} of {tested:,} {unit} examined ({names})"

    notes, cyclic = [], np.isfinite(period)
    if _too_many(cyclic, tested, FALSE_CYCLE):
        details = {"period": np.nanmedian(period), "method": estimator.name}
        notes.append(Cause.CYCLE.message(series=affected(cyclic), **details))
    if _too_many(short, tested, _SIGNIFICANT):
        notes.append(Cause.SHORT_MEMORY.message(series=affected(short), method=estimator.name))
    return notes


def _too_many(flags: Flags, tested: int, chance: float) -> bool:
    from scipy.special import bdtrc

    count = np.count_nonzero(flags)
    return bool(count and bdtrc(count - 1, tested, chance) <= _FALSE_ALARMS)
