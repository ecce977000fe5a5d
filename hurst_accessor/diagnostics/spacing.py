"""Warn when a method that goes by position meets a record whose spacing drifts."""

import numpy as np

from hurst_accessor.engine.analysis import Analysis, WarningContext
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.time_index import RUN, coarse_step, may_drift, runs_one_way

from .report import some_names
from .sampling import spread

# With fewer values missing than this, gaps alone cannot make the spacing drift.
_MIN_MISSING = 0.06
_MAX_SERIES = 64


def spacing_messages(analysis: Analysis, context: WarningContext) -> list[Message]:
    source, sizes = context.source, context.quality.sizes
    if not (
        analysis.warns_of_drift and (source.has_times or sizes.min(initial=1 << 62) < source.length)
    ):
        return []
    methods = dict.fromkeys(one.label for one in analysis.estimators if not isinstance(one, Auto))
    drops = analysis.preparation.missing == "drop"
    gappy = drops & (sizes < (1 - _MIN_MISSING) * np.diff(source.offsets(0, source.count)))
    suspects = np.flatnonzero((gappy | source.has_times) & (sizes > 2 * RUN))
    if not methods or len(suspects) == 0:
        return []
    drifting, examined = [], spread(suspects, _MAX_SERIES).tolist()
    for i in examined:
        times = source.time_index(i, i + 1).times
        times = times[np.isfinite(source.load(i, i + 1))] if drops else times
        if (
            may_drift(np.abs(np.diff(times[::RUN])))
            and runs_one_way(times[::RUN])
            and coarse_step(times)
        ):
            drifting.append(i)
    if not drifting:
        return []
    names = some_names(np.array(drifting), context.name)
    series = f"{len(drifting):,} of {len(examined):,} series examined ({names})"
    return [Cause.DRIFTING_SPACING.message(series=series, method=", ".join(methods))]
