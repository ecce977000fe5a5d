"""Warn where closing the gaps of a series may move H by much of its interval.

Values that were not neighbours are less related, in either direction. So H moves toward 0.5: from
above at the shortest scales, and from below at all the longer ones.
"""

import numpy as np

from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.sources import Source
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.processes import fgn_autocovariance
from hurst_accessor.numerics.types import Floats

from .model import spread
from .report import of_examined

_SERIES, _MOST_VALUES, _LONG_SCALE = 4, 4096, 32
# A bias of this share of a 95% interval's width lowers its coverage to 91%.
_MUCH = 0.15


def gap_messages(context: WarningContext, preparation: Preparation) -> list[Message]:
    source, fields = context.source, context.output.fields
    if "ci_high" not in fields or preparation.missing not in ("drop", "interpolate"):
        return []
    lost = 1 - context.quality.sizes / np.maximum(np.diff(source.offsets(0, source.count)), 1)
    # Interpolation hides how many values a series has lost.
    if preparation.missing == "drop" and not lost.any():
        return []
    widths, known = np.nan_to_num(fields["ci_high"] - fields["ci_low"]), np.isfinite(fields["H"])
    gappy = (lost > 0) | (preparation.missing == "interpolate")
    suspects = np.flatnonzero(gappy & context.by_series(known.reshape(-1)))
    gappiest = suspects[np.argsort(-lost[suspects], stable=True)[:_SERIES]]
    examined = np.union1d(gappiest, spread(suspects, _SERIES))
    if len(examined) == 0:
        return []
    shifts = np.array([_shift(_noise(source, i, preparation)) for i in examined.tolist()])
    width = widths[examined] if context.offsets is None else np.median(widths[known])
    if not (moved := (shifts > _MUCH * width) & (width > 0)).any():
        return []
    series = of_examined(examined[moved], len(examined), context.name)
    return [Cause.GAPS.message(series=series, shift=shifts[moved].max())]


def _noise(source: Source, series: int, preparation: Preparation) -> Floats:
    """With NaN at the gaps."""
    values = source.load(series, series + 1)
    with np.errstate(all="ignore"):
        values = np.log(values) if preparation.kind == "price" else values
        return np.diff(values, preparation.n_differences)


def _shift(values: Floats) -> float:
    """How far these gaps move the H of fractional Gaussian noise whose true neighbours are as
    correlated: between the scales 1 and 2, or between two longer ones.
    """
    places = np.flatnonzero(np.isfinite(values))
    values, adjacent = values[places], np.diff(places) == 1
    if len(places) < 8 or adjacent.all() or not adjacent.any() or np.ptp(values) == 0:
        return 0.0
    values = values / np.abs(values).max()
    ratio = np.mean(np.diff(values)[adjacent] ** 2) / (2 * values.var())
    excess = np.log2(max(2 - ratio, 0.5)) / 2
    # Few values may have a true neighbour, so allow for the error that this adds.
    error = np.sqrt(1 / adjacent.sum() - 1 / len(adjacent)) / np.log(4)
    hurst = 0.5 + np.copysign(min(abs(excess) + error, 0.45), excess)
    lags = np.arange(1, min(_LONG_SCALE, len(places) // 4 * 2))
    firsts = spread(np.arange(len(places) - lags[-1]), _MOST_VALUES)
    apart = places[firsts + lags[:, None]] - places[firsts]
    closed = fgn_autocovariance(int(apart.max()) + 1, hurst)[apart].mean(axis=1)
    scales = np.array([[1, 2], [(len(lags) + 1) // 2, len(lags) + 1]])
    variances = scales + 2 * (np.maximum(scales[..., None] - lags, 0) * closed).sum(axis=-1)
    return float(
        np.abs(np.log2(variances[:, 1] / np.maximum(variances[:, 0], 1e-9)) / 2 - hurst).max()
    )
