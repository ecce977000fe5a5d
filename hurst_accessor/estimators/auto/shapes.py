"""The spectra that `auto` weighs against each other: a power law times a short-memory shape.

With s = 4 sin²(λ/2), each is s^(1/2 - H) times a shape that is flat at the longest scales. A corner
is the √s at which the shape bends.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays

MAX_HURST = 1.5
_BINS = 36
# No shape fits a real spectrum exactly, so even a very full bin is known only to this share.
_MODEL_ERROR = 0.03
#: Each family's prior, and the power of the corner that shares it out among the members. Most
#: resonances lie past the band, where they are a gentle rise that balances the knees there.
_FAMILIES = {
    "plain": (0.12, 0.0),
    "knee": (0.23, 0.1),
    "rise": (0.07, 0.9),
    "resonance": (0.5, 1.2),
    "step": (0.005, 0.6),
    "white noise": (0.068, 0.8),
    "red noise": (0.002, 0.0),
    "running mean": (0.005, 0.0),
}
# These look most like another H. Long series overrule them too readily, and so give them more.
_RESEMBLE_OTHER_H = ("white noise", "red noise", "step")


class _Shape(NamedTuple):
    family: str
    corner: float
    #: A row for each H and a column for each bin.
    spectrum: Floats


class ShapeTable(NamedTuple):
    """For series of one length. A cell is a shape and a value of H, and H varies fastest."""

    #: Bin b is the cosine coefficients `edges[b]:edges[b + 1]`, each weighted `bin_weights[b]`.
    edges: Ints
    bin_weights: Floats
    hurst: Floats
    #: For each cell, that of its shape.
    prior: Floats
    #: For each bin and cell, one over the spectrum, scaled so that a cell's likelihood is its
    #: weighted sum of squares to the power -dof / 2.
    weights: PackedMatrix
    spectra: PackedMatrix
    dof: int
    #: The cosine coefficients of the trend's polynomials, one a row.
    trends: Floats
    #: For each cell, the lower triangle that makes those polynomials orthonormal under `weights`.
    whitener: Floats


def band(n: int, bandwidth: float) -> int:
    """How many cosine coefficients count. The j-th is at λ = πj/n."""
    return min(math.floor(2 * n**bandwidth), n - 1)


@cached_arrays(megabytes=96)
def shape_table(n: int, degree: int, bandwidth: float) -> ShapeTable:
    from scipy.fft import dct

    edges = _edges(band(n, bandwidth))
    counts, inside = np.diff(edges), 4 * np.sin(np.pi * points_in(edges) / (2 * n)) ** 2
    logs = np.log(inside).mean(axis=1)
    bin_weights = 1 / (1 + counts * _MODEL_ERROR**2 / 2)
    dof = math.floor((counts * bin_weights).sum() + 1e-9) - degree
    bin_weights *= (dof + degree) / (counts * bin_weights).sum()
    shares = counts * bin_weights

    # Nodes are 1.5 standard errors apart, for the narrowest posterior that there can be.
    information = (shares * (logs - np.average(logs, weights=shares)) ** 2).sum() / 2
    hurst = np.linspace(0, MAX_HURST, max(25, math.ceil(math.sqrt(information)) + 1))
    shapes = list(_shapes(n, int(edges[-1]), inside, hurst))
    weights = 1 / np.concatenate([shape.spectrum for shape in shapes]).T
    penalty = -(shares[:, None] * np.log(weights)).sum(axis=0)

    # The trend is integrated out (REML).
    legendre = np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree).T[1:]
    trends = np.ascontiguousarray(dct(legendre, norm="ortho")[:, : edges[-1]], np.float64)
    products = np.add.reduceat(trends[:, None] * trends, edges[:-1], axis=2) * bin_weights
    factor = np.linalg.cholesky(np.einsum("klb,bc->ckl", products, weights))
    penalty += 2 * np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)
    scale = np.exp(penalty / dof)
    whitener = np.linalg.inv(factor).transpose(1, 2, 0) / np.sqrt(scale)
    weights *= scale
    tables = PackedMatrix.of(weights), PackedMatrix.of(1 / weights)
    prior = _priors(shapes, int(edges[-1])).repeat(len(hurst))
    return ShapeTable(
        edges, bin_weights, hurst, prior, *tables, dof, trends, np.ascontiguousarray(whitener)
    )


def points_in(edges: Ints) -> Floats:
    """Four evenly spread positions in each bin, over which to average a spectrum."""
    sizes = np.diff(edges)[:, None]
    spread = sizes * (np.arange(4) + 0.5) / 4 - 0.5
    return np.asarray(edges[:-1, None] + np.where(sizes > 1, spread, 0))


def prior_on(hurst: Floats) -> Floats:
    """Flat where most series lie. Far from there, a shape more often mimics an H than not."""
    return np.minimum(hurst / 0.5, 1.0) ** 1.5 * np.interp(hurst, [0.95, MAX_HURST], [1, 0.2])


def _edges(count: int) -> Ints:
    """Bins of single coefficients at first, and then of equal width in the logarithm."""
    edges = [1]
    while edges[-1] <= count:
        growth = ((count + 1) / edges[-1]) ** (1 / (_BINS + 1 - len(edges)))
        edges.append(max(edges[-1] + 1, round(edges[-1] * growth)))
    return np.array(edges)


def _shapes(n: int, count: int, inside: Floats, hurst: Floats) -> Iterator[_Shape]:
    """Every shape for `n` values, of which `count` coefficients are used, at the s of `inside`."""
    law = np.exp(np.outer(0.5 - hurst, np.log(inside).mean(axis=1)))
    # A lower corner would let any power law pass for one of H - 1.
    lowest, end = 2 * math.sin(math.pi * 0.66 * n**-0.58), math.sqrt(inside.max())
    # Longer series tell nearer shapes apart.
    fineness = min(max(math.sqrt(count / 400), 1.0), 2.0)

    def corners(low: float, high: float, ratio: float) -> Iterator[tuple[float, Floats]]:
        """Corners from `low` times the lowest to `high` times the band's end, with s / corner²."""
        first, last = low * lowest, max(high * end, ratio * low * lowest)
        for corner in np.geomspace(first, last, round(math.log(last / first, ratio)) + 1):
            yield corner, inside / corner**2

    def shaped(factor: Floats) -> Floats:
        return np.asarray(law * factor.mean(axis=1))

    def beside(u: Floats, other: Floats | float) -> Floats:
        """The power law, at one where u is, and something added to it."""
        return np.asarray(u.mean(axis=1) ** (0.5 - hurst[:, None]) + other)

    yield _Shape("plain", 1.0, law)
    for corner, u in corners(1, 3, 1.2 ** (1 / fineness)):
        yield _Shape("knee", corner, shaped(1 / (1 + u)))
    for corner, u in corners(2, 3, 1.4):
        yield _Shape("rise", corner, shaped(1 + u))
    for q in np.geomspace(0.6, 3.6, round(5 * fineness)):
        for corner, u in corners(max(1, q / 1.8), 1.3, (1 + 0.22 * q**-0.65) ** (1 / fineness)):
            yield _Shape("resonance", corner, shaped(1 / ((1 - u) ** 2 + u / q**2)))
    for depth in (2.5, 7):
        for corner, u in corners(1.6, 1, 1.45):
            yield _Shape("step", corner, shaped((1 + u / depth) / (1 + u)))
    for corner, u in corners(1.3, 3, 1.6):
        yield _Shape("white noise", corner, beside(u, 1.0))
    for height in (1.4, 5):
        for corner, u in corners(2, 1, 1.6):
            yield _Shape("red noise", corner, beside(u, (height / (1 + u)).mean(axis=1)))
    half = np.arcsin(np.sqrt(inside) / 2)
    for length in (3, 4, 5, 6, 7, 12):
        response = np.sin(length * half) / (length * np.sin(half))
        yield _Shape("running mean", 1.0, shaped(response**2 + 0.002))


def _priors(shapes: list[_Shape], count: int) -> Floats:
    priors = np.empty(len(shapes))
    for family, (share, power) in _FAMILIES.items():
        members = np.array([shape.family == family for shape in shapes])
        weights = np.array([shape.corner for shape in shapes])[members] ** power
        if family in _RESEMBLE_OTHER_H:
            share *= min(max(count / 360, 1.0), 4.0) ** 0.7
        priors[members] = share * weights / weights.sum()
    return priors
