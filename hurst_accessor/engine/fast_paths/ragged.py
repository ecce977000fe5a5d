"""The fast path for DFA in windows of many lengths: expanding ones, and those with gaps."""

import numpy as np

from hurst_accessor.engine.prepare import NOISE, Prepared
from hurst_accessor.engine.screen import Estimates
from hurst_accessor.estimators.base import Estimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.estimators.dfa.ragged import ExpandingSums, moving
from hurst_accessor.estimators.scale_tables import ScaleChoices, choose_scales
from hurst_accessor.numerics.sums import range_sums
from hurst_accessor.numerics.types import Bools, Codes, Floats, Ints
from hurst_accessor.runtime.jit import kernel
from hurst_accessor.runtime.threads import checkpoint

from .sliding import ScreenedWindows, accept, screen_window

_MIN_TO_SHARE = 32
_WINDOWS_PER_BATCH = 5000
_MAX_STATISTICS = 1 << 24
# A value at one scale costs about this many times what it does in a window, at all its scales.
_COST_OF_A_START = 1


def can_share_ragged(estimator: Estimator, longest: int) -> bool:
    if not isinstance(estimator, DFA) or estimator.order == 0 or estimator.scales == "optimal":
        return False
    return len(estimator.scales_at(longest)) <= 256


def can_share_expanding(estimator: Estimator, longest: int) -> bool:
    """Blocks from the end move as a window grows, and those at every start are too many."""
    fixed = getattr(estimator, "segments", None) in ("forward", "overlap")
    return fixed and can_share_ragged(estimator, longest)


def estimate_ragged(dfa: DFA, prepared: Prepared, pending: Bools, out: Estimates) -> None:
    """Fill `out` for pending windows, and clear `pending` where that worked."""
    if len(windows := np.flatnonzero(pending)) < _MIN_TO_SHARE:
        return
    choices = choose_scales(dfa, out.n[windows])
    windows, choices = windows[choices.rows >= 0], choices.take(choices.rows >= 0)
    starts, lengths = prepared.starts[windows], out.n[windows]
    can_grow, end = can_share_expanding(dfa, int(lengths.max(initial=0))), 0
    while end < len(windows):
        begin, end, grows = _next_run(starts, lengths, end, can_grow)
        if end - begin >= _MIN_TO_SHARE:
            run = slice(begin, end)
            _estimate_run(dfa, prepared, windows[run], choices.take(run), grows, pending, out)


def _estimate_run(
    dfa: DFA,
    prepared: Prepared,
    windows: Ints,
    choices: ScaleChoices,
    grows: bool,
    pending: Bools,
    out: Estimates,
) -> None:
    first, lengths, scales = prepared.starts[windows[0]], out.n[windows], choices.scales_used()
    starts = prepared.starts[windows] - first
    x = prepared.noise[first : first + starts[-1] + lengths[-1]]
    # Only a growing window's lines cost nothing to speak of, however many the scales.
    if not (grows and dfa.order == 1) and _COST_OF_A_START * len(scales) * len(x) > lengths.sum():
        return
    levels, precision = prepared.levels[first:], prepared.precision[windows]
    screened = _screen(levels, x, prepared.kind, starts, lengths, precision)
    growing = ExpandingSums.of(dfa, x, scales) if grows else None
    step = _WINDOWS_PER_BATCH if grows else _MAX_STATISTICS // choices.table.scales.shape[1]
    for part in (slice(at, at + step) for at in range(0, len(windows), step)):
        checkpoint()
        chosen = choices.take(part)
        if growing is None:
            statistic = moving(dfa, x, starts[part], lengths[part], chosen)
        else:
            statistic = growing.statistic(lengths[part], chosen)
        checked = ScreenedWindows._make(field[part] for field in screened)
        _mask_below_floor(statistic, checked.noise_floor**dfa.sliding_power)
        estimates = dfa.fit(chosen.table, chosen.rows, statistic, dfa.sliding_power)[:2]
        entries = np.arange(len(statistic))
        accept(windows[part], entries, estimates, checked, dfa.in_range, pending, out)


@kernel
def _next_run(starts: Ints, lengths: Ints, begin: int, can_grow: bool) -> tuple[int, int, bool]:
    """Windows that share their start, or else overlapping ones up to the next that do."""
    end, limit = begin, max(_WINDOWS_PER_BATCH, 2 * lengths[begin])
    while end < len(starts):
        ahead = end + _MIN_TO_SHARE - 1
        if can_grow and ahead < len(starts) and starts[ahead] == starts[end]:
            if end > begin:
                break
            while end < len(starts) and starts[end] == starts[begin]:
                end += 1
            return begin, end, True
        if end > begin and (
            starts[end] >= starts[end - 1] + lengths[end - 1] or starts[end] - starts[begin] > limit
        ):
            break
        end += 1
    return begin, end, False


@kernel
def _screen(
    levels: Floats, x: Floats, kind: int, starts: Ints, lengths: Ints, precision: Floats
) -> tuple[Codes, Floats, Floats]:
    """The `ScreenedWindows` of these ranges."""
    stops, noise_floor = starts + lengths, np.empty(len(starts))
    ratios = np.empty(len(starts))
    sums, squares = range_sums(x, starts, stops, 1), range_sums(x * x, starts, stops, 1)
    steps = range_sums((x[1:] - x[:-1]) ** 2, starts, stops - 1, 1)
    status = np.empty(len(starts), np.int8)
    for w in range(len(starts)):
        n, start, stop = lengths[w], starts[w], stops[w]
        drift = (x[stop - 1] - x[start]) / (n - 1)
        ends = (levels[start], levels[stop - (kind == NOISE)])
        means = sums[w] / n, squares[w] / n, steps[w] / (n - 1) - drift * drift
        status[w], noise_floor[w], ratios[w] = screen_window(kind, precision[w], n, means, ends)
    return status, noise_floor, ratios


@kernel
def _mask_below_floor(statistic: Floats, noise_floor: Floats) -> None:
    for w in range(len(noise_floor)):
        for k in range(statistic.shape[1]):
            value = statistic[w, k]
            statistic[w, k] = value if value > noise_floor[w] else np.nan
