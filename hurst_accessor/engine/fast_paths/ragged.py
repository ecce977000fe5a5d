"""The quick path for DFA in windows of many lengths: expanding ones, and those with gaps.

Like `sliding`, it settles only the plain cases, and leaves the others waiting.
"""

import numpy as np

from hurst_accessor.engine.fast_paths.screening import ScreenedWindows, accept, screen_window
from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.screen import Measured
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.estimators.dfa.ragged import Growing, moving
from hurst_accessor.estimators.scale_tables import Plans, plans_for
from hurst_accessor.numerics.sums import range_sums
from hurst_accessor.numerics.types import Codes, Flags, Floats, Ints
from hurst_accessor.runtime.interrupt import checkpoint
from hurst_accessor.runtime.jit import kernel

_FEWEST_TO_SHARE = 32
_WINDOWS_AT_A_TIME = 5000
_MOST_STATISTICS = 1 << 24
# A value at one scale costs about this many times what it does in a window, at all its scales.
_COST_OF_A_START = 1


def shares_uneven(estimator: Estimator, longest: int) -> bool:
    if not isinstance(estimator, DFA) or estimator.order == 0 or estimator.scales == "optimal":
        return False
    return len(estimator.plan(longest)[1]) <= 256


def shares_growing(estimator: Estimator, longest: int) -> bool:
    """Blocks from the end move as a window grows, and those at every start are too many."""
    fixed = getattr(estimator, "segments", None) in ("forward", "overlap")
    return fixed and shares_uneven(estimator, longest)


def measure_uneven(dfa: DFA, prepared: Prepared, waiting: Flags, out: Measured) -> None:
    """Fill `out` for waiting windows, and clear `waiting` where that worked."""
    if len(windows := np.flatnonzero(waiting)) < _FEWEST_TO_SHARE:
        return
    plans = plans_for(dfa, out.n[windows])
    windows, plans = windows[plans.rows >= 0], plans.take(plans.rows >= 0)
    starts, lengths = prepared.starts[windows], out.n[windows]
    can_grow, end = shares_growing(dfa, int(lengths.max(initial=0))), 0
    while end < len(windows):
        begin, end, grows = _next_run(starts, lengths, end, can_grow)
        if end - begin >= _FEWEST_TO_SHARE:
            own = slice(begin, end)
            _measure_run(dfa, prepared, windows[own], plans.take(own), grows, waiting, out)


def _measure_run(
    dfa: DFA,
    prepared: Prepared,
    windows: Ints,
    plans: Plans,
    grows: bool,
    waiting: Flags,
    out: Measured,
) -> None:
    first, lengths, scales = prepared.starts[windows[0]], out.n[windows], plans.scales_used()
    starts = prepared.starts[windows] - first
    x = prepared.noise[first : first + starts[-1] + lengths[-1]]
    # Only a growing window's lines cost nothing to speak of, however many the scales.
    if not (grows and dfa.order == 1) and _COST_OF_A_START * len(scales) * len(x) > lengths.sum():
        return
    levels, precision = prepared.levels[first:], prepared.precision[windows]
    screened = _screen(levels, x, prepared.kind, starts, lengths, precision)
    growing = Growing.of(dfa, x, scales) if grows else None
    step = _WINDOWS_AT_A_TIME if grows else _MOST_STATISTICS // plans.table.scales.shape[1]
    for part in (slice(at, at + step) for at in range(0, len(windows), step)):
        checkpoint()
        own = plans.take(part)
        if growing is None:
            statistic = moving(dfa, x, starts[part], lengths[part], own)
        else:
            statistic = growing.statistic(lengths[part], own)
        checked = ScreenedWindows._make(field[part] for field in screened)
        _drop_faint(statistic, checked.floors**dfa.sliding_power)
        estimates = dfa.fit(own.table, own.rows, statistic, dfa.sliding_power)[:2]
        entries = np.arange(len(statistic))
        accept(windows[part], entries, estimates, checked, dfa.in_range, waiting, out)


@kernel
def _next_run(starts: Ints, lengths: Ints, begin: int, can_grow: bool) -> tuple[int, int, bool]:
    """Windows that share their start, or else overlapping ones up to the next that do."""
    end, most = begin, max(_WINDOWS_AT_A_TIME, 2 * lengths[begin])
    while end < len(starts):
        ahead = end + _FEWEST_TO_SHARE - 1
        if can_grow and ahead < len(starts) and starts[ahead] == starts[end]:
            if end > begin:
                break
            while end < len(starts) and starts[end] == starts[begin]:
                end += 1
            return begin, end, True
        if end > begin and (
            starts[end] >= starts[end - 1] + lengths[end - 1] or starts[end] - starts[begin] > most
        ):
            break
        end += 1
    return begin, end, False


@kernel
def _screen(
    levels: Floats, x: Floats, kind: int, starts: Ints, lengths: Ints, precision: Floats
) -> tuple[Codes, Floats, Floats]:
    """The `ScreenedWindows` of these ranges."""
    stops, floors, roughness = starts + lengths, np.empty(len(starts)), np.empty(len(starts))
    sums, squares = range_sums(x, starts, stops, 1), range_sums(x * x, starts, stops, 1)
    steps = range_sums((x[1:] - x[:-1]) ** 2, starts, stops - 1, 1)
    status = np.empty(len(starts), np.int8)
    for w in range(len(starts)):
        n, start, stop = lengths[w], starts[w], stops[w]
        drift, ends = (
            (x[stop - 1] - x[start]) / (n - 1),
            (levels[start], levels[stop - (kind == NOISE)]),
        )
        means = sums[w] / n, squares[w] / n, steps[w] / (n - 1) - drift * drift
        status[w], floors[w], roughness[w] = screen_window(kind, precision[w], n, means, ends)
    return status, floors, roughness


@kernel
def _drop_faint(statistic: Floats, floors: Floats) -> None:
    for w in range(len(floors)):
        for k in range(statistic.shape[1]):
            value = statistic[w, k]
            statistic[w, k] = value if value > floors[w] else np.nan
