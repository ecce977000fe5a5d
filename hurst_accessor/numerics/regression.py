"""Straight lines, and pairs of lines that meet, through many short curves."""

import numpy as np

from hurst_accessor.runtime.jit import helper, kernel

from .types import Floats, Ints

# An L1 objective whose slope is below this is level: the best line is not unique.
_LEVEL = 1e-9
MIN_PER_LINE = 3


def fit_lines(
    x: Floats, counts: Ints, scale_rows: Ints, y: Floats, robust: bool
) -> tuple[Floats, Floats]:
    """Slopes and squared correlations of each `y[i]` against `x[scale_rows[i]]`.

    Row p of `x` ascends, and only its first `counts[p]` points count. A curve with a point that
    is not finite gives NaN. Curves stored point by point (in Fortran order) share one `x`.
    """
    if y.flags.c_contiguous:
        slopes, r2 = np.empty(len(y)), np.empty(len(y))
        least_squares_lines(x, counts, scale_rows, y, slopes, r2)
    else:
        lines = RunningLines(x[0], y.T[0])
        lines.add(x[0], y.T)
        slopes, r2 = lines.fitted()
    if robust:
        _least_deviations(x, counts, scale_rows, np.ascontiguousarray(y), slopes)
    return slopes, r2


@kernel
def least_squares_lines(
    x: Floats, counts: Ints, scale_rows: Ints, y: Floats, slopes: Floats, r2: Floats
) -> None:
    current, centre, sxx = -1, 0.0, 0.0
    for i in range(len(y)):
        p = scale_rows[i]
        count = counts[p]
        if p != current:
            current, centre, sxx = p, 0.0, 0.0
            for k in range(count):
                centre += x[p, k] / count
            for k in range(count):
                sxx += (x[p, k] - centre) * (x[p, k] - centre)
        sy = sxy = syy = 0.0
        for k in range(count):
            rise = y[i, k] - y[i, 0]
            sy += rise
            sxy += rise * (x[p, k] - centre)
            syy += rise * rise
        slope = sxy / sxx if abs(sy) < np.inf else np.nan
        slopes[i] = slope
        r2[i] = slope * sxy / (syy - sy * sy / count)


class RunningLines:
    """Least squares for curves that share `x`, and whose points come a few at a time."""

    def __init__(self, x: Floats, origins: Floats) -> None:
        """`origins` is any point of each curve. Sums about it keep their digits."""
        self._x, self._origins, self._sums = x, origins, np.zeros((3, len(origins)))

    def add(self, x: Floats, y: Floats) -> None:
        """`y` has a row for each of these `x`, and a column for each curve."""
        _add_points(x, self._x, y, self._origins, self._sums)

    def fitted(self) -> tuple[Floats, Floats]:
        slopes, r2 = np.empty((2, len(self._origins)))
        _solve(self._sums, self._x, slopes, r2)
        return slopes, r2


@kernel
def _add_points(x: Floats, every_x: Floats, y: Floats, origins: Floats, sums: Floats) -> None:
    sy, sxy, syy, centre = sums[0], sums[1], sums[2], every_x.mean()
    for k in range(len(x)):
        row, run = y[k], x[k] - centre
        for i in range(len(origins)):
            rise = row[i] - origins[i]
            sy[i] += rise
            sxy[i] += rise * run
            syy[i] += rise * rise


@kernel
def _solve(sums: Floats, x: Floats, slopes: Floats, r2: Floats) -> None:
    sy, sxy, syy, count, centre, sxx = sums[0], sums[1], sums[2], len(x), x.mean(), 0.0
    for k in range(count):
        sxx += (x[k] - centre) ** 2
    for i in range(len(slopes)):
        slopes[i] = sxy[i] / sxx if abs(sy[i]) < np.inf else np.nan
        r2[i] = slopes[i] * sxy[i] / (syy[i] - sy[i] * sy[i] / count)


@kernel
def _least_deviations(x: Floats, counts: Ints, scale_rows: Ints, y: Floats, slopes: Floats) -> None:
    """Exact L1 slopes. Where a range of slopes ties, its middle, which rounding cannot move."""
    for i in range(len(y)):
        if np.isfinite(slopes[i]):
            xs, ys = x[scale_rows[i], : counts[scale_rows[i]]], y[i, : counts[scale_rows[i]]]
            lowest, rise = _corner(xs, ys, -_LEVEL)
            highest = lowest if rise > _LEVEL else _corner(xs, ys, _LEVEL)[0]
            slopes[i] = (lowest + highest) / 2


@helper
def _corner(x: Floats, y: Floats, threshold: float) -> tuple[float, float]:
    """The slope at which the L1 objective's derivative passes `threshold`, and the next derivative.

    With the best intercept, the objective is convex and piecewise linear in the slope. Crossing a
    falling piece with a rising one finds a new piece each time, until the two are neighbours.
    """
    left_value, left_rise = _piece(x, y, np.arange(len(x)))
    right_value, right_rise = -left_value, -left_rise
    slope = 0.0
    for _ in range(200):
        slope = (left_value - right_value) / (right_rise - left_rise)
        value, rise = _piece(x, y, np.argsort(y - slope * x))
        if not left_rise + 1e-12 < rise < right_rise - 1e-12:
            break
        if rise < threshold:
            left_value, left_rise = value, rise
        else:
            right_value, right_rise = value, rise
    return slope, right_rise


@helper
def _piece(x: Floats, y: Floats, order: Ints) -> tuple[float, float]:
    """The objective, as value + rise * slope, while the residuals stand in this order."""
    value = rise = 0.0
    for k in range(len(x) // 2):
        below, above = order[k], order[len(x) - 1 - k]
        value += y[above] - y[below]
        rise -= x[above] - x[below]
    return value, rise


def bends(x: Floats, knots: Floats) -> Floats:
    """For each knot, the weights that give a curve's change of slope there."""
    centred = x - x.mean()
    hinges = np.maximum(x - knots[:, None], 0)
    hinges -= hinges.mean(axis=1, keepdims=True)
    hinges -= np.einsum("kj,j->k", hinges, centred)[:, None] * centred / (centred * centred).sum()
    return np.asarray(hinges / (hinges * hinges).sum(axis=1, keepdims=True))


@kernel
def fit_broken_lines(x: Floats, curves: Floats) -> Floats:
    """For each curve: where the lines meet, and their two slopes.

    Between two points, the best knot is where the sides' own lines cross, or else an end (Hudson
    1966). Running sums make each split cost the same.
    """
    count, out, centre = len(x), np.full((len(curves), 3), np.nan), x.mean()
    u = x - centre
    spread = (u * u).sum()
    for i in range(len(curves)):
        y = curves[i] - curves[i].mean()
        slope = (u * y).sum() / spread
        # Sums over the right side, of what the single line leaves.
        size = su = suu = sy = suy = 0.0
        best = -1.0
        for split in range(count - 1, MIN_PER_LINE - 1, -1):
            rest = y[split] - slope * u[split]
            size, su, suu = size + 1, su + u[split], suu + u[split] ** 2
            sy, suy = sy + rest, suy + u[split] * rest
            if size < MIN_PER_LINE:
                continue
            others = count - size
            right = (suy - su * sy / size) / (suu - su * su / size)
            left = (-suy - su * sy / others) / (spread - suu - su * su / others)
            crossing = ((sy - right * su) / size + (sy - left * su) / others) / (left - right)
            low, high = u[split - 1], u[split]
            for knot in (low, high, crossing if low < crossing < high else low):
                total, along = su - size * knot, suu - knot * su
                squares = along - knot * total - total * total / count - along * along / spread
                bend = (suy - knot * sy) / squares
                if bend * bend * squares > best:
                    best, short = bend * bend * squares, slope - bend * along / spread
                    out[i, 0], out[i, 1], out[i, 2] = knot + centre, short, short + bend
    return out
