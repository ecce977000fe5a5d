"""Two straight lines that meet, fitted by least squares to many curves."""

import numpy as np

from hurst_accessor.runtime.jit import kernel

from .types import Floats

MIN_PER_LINE = 3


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
