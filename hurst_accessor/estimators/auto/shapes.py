"""The spectra that `auto` compares in a short record: a power law times a short-memory shape.

With s = 4 sin²(λ/2), each is s^(1/2 - H) times a shape that is flat at the longest scales. A corner
is the √s at which the shape bends. A table has megabytes, so only its factors are cached.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix, matmul, pack_row
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel, seldom_kernel

from .dct import trend_coefficients
from .design import orthonormal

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


class _Shapes(NamedTuple):
    """Shape k at node h is `laws[kinds[k], :, h] * heights[k, h] * factors[k] + added[k]`."""

    laws: Floats
    kinds: Ints
    heights: Floats
    factors: Floats
    added: Floats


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
    dof: int
    #: The cosine coefficients of the trend's polynomials and any other regressors, one a row.
    trends: Floats
    #: For each cell, the lower triangle that makes those orthonormal under `weights`.
    whitener: Floats

    def spectra(self) -> PackedMatrix:
        return PackedMatrix(1 / self.weights.values, self.weights.columns)


def shape_table(n: int, count: int, degree: int, regressors: Floats | None = None) -> ShapeTable:
    """For `count` cosine coefficients, of which the j-th is at λ = πj/n.

    The trend is integrated out (REML), and so are any `regressors`, given as their coefficients.
    """
    edges, bin_weights, hurst, prior, _, *factors = _factors(n, count)
    if regressors is None:
        trends, scale, whitener = _polynomial_terms(n, count, degree)
    else:
        trends, scale, whitener = _regressor_terms(
            n, count, degree, regressors[:, : count + 1].tobytes()
        )
    dof = round(float((np.diff(edges) * bin_weights).sum())) - len(trends)
    weights = _weights(_Shapes(*factors), scale)
    return ShapeTable(
        edges, bin_weights, hurst, prior.repeat(len(hurst)), weights, dof, trends, whitener
    )


@cached_arrays(megabytes=96)
def _factors(n: int, count: int) -> tuple[Array, ...]:
    """The bins, their weights, the nodes, the priors, each cell's sum of logs, and the shapes."""
    edges = _edges(count)
    counts, inside = np.diff(edges), 4 * np.sin(np.pi * points_in(edges) / (2 * n)) ** 2
    logs = np.log(inside).mean(axis=1)
    bin_weights = 1 / (1 + counts * _MODEL_ERROR**2 / 2)
    bin_weights *= math.floor((counts * bin_weights).sum() + 1e-9) / (counts * bin_weights).sum()
    shares = counts * bin_weights

    # Nodes are 1.5 standard errors apart, for the narrowest posterior that there can be.
    information = (shares * (logs - np.average(logs, weights=shares)) ** 2).sum() / 2
    hurst = np.linspace(0, MAX_HURST, max(25, math.ceil(math.sqrt(information)) + 1))
    shapes, prior = _shapes(n, count + 1, inside, hurst)
    weights = _weights(shapes, np.ones(len(prior) * len(hurst)))
    log_spectra = -matmul(shares[None], PackedMatrix(np.log(weights.values), weights.columns))[0]
    return edges, bin_weights, hurst, prior, log_spectra, *shapes


@cached_arrays(megabytes=64)
def _polynomial_terms(n: int, count: int, degree: int) -> tuple[Floats, Floats, Floats]:
    trends = trend_coefficients(n, count, degree)
    return trends, *_restricted(n, count, trends)


@cached_arrays(megabytes=16)
def _regressor_terms(
    n: int, count: int, degree: int, given: bytes
) -> tuple[Floats, Floats, Floats]:
    regressors = np.frombuffer(given).reshape(-1, count + 1)
    rows = np.vstack([trend_coefficients(n, count, degree), regressors])
    trends = orthonormal(rows * (np.arange(count + 1) > 0))[0][: max(degree, count - 8)]
    return trends, *_restricted(n, count, trends)


def _restricted(n: int, count: int, trends: Floats) -> tuple[Floats, Floats]:
    """The scale of each cell's weights, and its whitener."""
    edges, bin_weights, _, _, penalty, *factors = _factors(n, count)
    k, dof = len(trends), round(float((np.diff(edges) * bin_weights).sum())) - len(trends)
    products = np.add.reduceat(trends[:, None] * trends, edges[:-1], axis=2) * bin_weights
    weights = _weights(_Shapes(*factors), np.ones(len(penalty)))
    whitener = matmul(products.reshape(k * k, len(bin_weights)), weights).reshape(
        k, k, len(penalty)
    )
    _invert_cholesky(whitener)
    scale = np.exp((penalty - 2 * np.log(np.einsum("kkc->kc", whitener)).sum(axis=0)) / dof)
    return scale, whitener / np.sqrt(scale)


@seldom_kernel
def _invert_cholesky(grams: Floats) -> None:
    """Replace each cell's lower triangle by the inverse of its Cholesky factor."""
    size, _, cells = grams.shape
    for j in range(size):
        for k in range(j + 1):
            row, pivot = grams[j, k], grams[k, k]
            for m in range(k):
                one, two = grams[j, m], grams[k, m]
                for c in range(cells):
                    row[c] -= one[c] * two[c]
            for c in range(cells):
                row[c] = row[c] * pivot[c] if k < j else 1 / np.sqrt(row[c])
    total = np.empty(cells)
    for j in range(size):
        for k in range(j):
            total[:] = 0.0
            for m in range(k, j):
                one, two = grams[j, m], grams[m, k]
                for c in range(cells):
                    total[c] -= one[c] * two[c]
            for c in range(cells):
                grams[j, k, c] = total[c] * grams[j, j, c]


def _weights(shapes: _Shapes, scale: Floats) -> PackedMatrix:
    weights = PackedMatrix.empty(shapes.factors.shape[1], len(scale))
    _fill_weights(shapes, scale, weights.values)
    return weights


@kernel
def _fill_weights(shapes: _Shapes, scale: Floats, out: Floats) -> None:
    laws, kinds, heights, factors, added = shapes
    row, nodes = np.empty(len(scale)), heights.shape[1]
    for b in range(factors.shape[1]):
        for k in range(len(kinds)):
            kind, factor, plus, first = kinds[k], factors[k, b], added[k, b], unsigned(k * nodes)
            for h in range(unsigned(nodes)):
                row[first + h] = laws[kind, b, h] * heights[k, h] * factor + plus
        for c in range(len(row)):
            row[c] = scale[c] / row[c]
        pack_row(row, b, out)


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


def _shapes(n: int, count: int, inside: Floats, hurst: Floats) -> tuple[_Shapes, Floats]:
    """Every shape for `n` values and `count` coefficients at the s of `inside`, and its prior."""
    # A lower corner would let any power law pass for one of H - 1.
    lowest, end = 2 * math.sin(math.pi * 0.66 * n**-0.58), math.sqrt(inside.max())
    # Longer series tell nearer shapes apart.
    fineness = min(max(math.sqrt(count / 400), 1.0), 2.0)
    families: dict[str, list[tuple[Floats, Floats]]] = {family: [] for family in _FAMILIES}

    def add(
        family: str, low: float, high: float, ratio: float, shape: Callable[[Floats], Floats]
    ) -> None:
        """With corners from `low` times the lowest to `high` times the band's end."""
        first, last = low * lowest, max(high * end, ratio * low * lowest)
        steps = round(math.log(last / first, ratio))
        corners = first * (last / first) ** (np.arange(steps + 1) / steps)
        families[family].append((corners, shape(inside / corners[:, None, None] ** 2).mean(axis=2)))

    families["plain"].append((np.ones(1), np.ones((1, len(inside)))))
    add("knee", 1, 3, 1.2 ** (1 / fineness), lambda u: 1 / (1 + u))
    add("rise", 2, 3, 1.4, lambda u: 1 + u)
    for q in np.geomspace(0.6, 3.6, round(5 * fineness)).tolist():
        ratio = (1 + 0.22 * q**-0.65) ** (1 / fineness)
        add("resonance", max(1, q / 1.8), 1.3, ratio, functools.partial(_resonance, q))
    add("step", 1.6, 1, 1.45, lambda u: (1 + u / 2.5) / (1 + u))
    add("step", 1.6, 1, 1.45, lambda u: (1 + u / 7) / (1 + u))
    add("white noise", 1.3, 3, 1.6, np.ones_like)
    add("red noise", 2, 1, 1.6, lambda u: 1.4 / (1 + u))
    add("red noise", 2, 1, 1.6, lambda u: 5 / (1 + u))
    half, lengths = np.arcsin(np.sqrt(inside) / 2), np.array([3, 4, 5, 6, 7, 12])[:, None, None]
    response = np.sin(lengths * half) / (lengths * np.sin(half))
    families["running mean"].append((np.ones(len(lengths)), (response**2 + 0.002).mean(axis=2)))

    parts = []
    for family, (share, power) in _FAMILIES.items():
        corners, values = map(np.concatenate, zip(*families[family], strict=True))
        if family in _RESEMBLE_OTHER_H:
            share *= min(max(count / 360, 1.0), 4.0) ** 0.7
        prior = share * corners**power / (corners**power).sum()
        parts.append((corners, values, np.full(len(corners), family.endswith("noise")), prior))
    corners, values, is_added, prior = map(np.concatenate, zip(*parts, strict=True))
    # Noise is added to a power law that is one at the corner. Any other shape multiplies it.
    logs = np.array([np.log(inside).mean(axis=1), np.log(inside.mean(axis=1))])
    laws, added = np.exp(logs[:, :, None] * (0.5 - hurst)), is_added[:, None]
    heights = np.where(added, corners[:, None] ** (2 * hurst - 1), 1.0)
    factors = np.where(added, 1.0, values)
    return _Shapes(laws, is_added.astype(np.int64), heights, factors, values * added), prior


def _resonance(q: float, u: Floats) -> Floats:
    return 1 / ((1 - u) ** 2 + u / q**2)
