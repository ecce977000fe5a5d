"""What a process expects of the future, given a record and the terms of its mean.

For prediction a process is an autoregression, which has its short memory, of ARFIMA(0, d, 0). Both
are undone to give the record's shocks. The mean's terms are fitted to those by least squares, and
the best forecast is the future whose own shocks are zero.
"""

import functools
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.least_squares import levinson
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import kernel

from .fractional import Innovations, filtered, filtered_directly, fractional_weights
from .noise.bins import centres

_MAX_ORDER = 256
_NEARLY_HALF = 0.495
# Fitting a spectrum costs a forecast about this many degrees of freedom.
_FITTED = 6


class Terms(NamedTuple):
    """The terms of the mean, one a row, over the record and its future."""

    degree: int
    waves: Floats
    #: Steps, covariates, and a spike for each missing value that is to be estimated.
    others: Floats


class ConditionalForecast(NamedTuple):
    """For some series, each under one process. They share its d."""

    innovations: Innovations
    #: Over the future: the forecast, and its response to a unit error in each term of the mean.
    forecasts: Floats
    errors: Floats
    #: The weights that turn shocks into values, and the shocks of the record.
    responses: Floats
    shocks: Floats
    #: The variance of a shock.
    scales: Floats

    def take(self, rows: Ints) -> "ConditionalForecast":
        each = self.forecasts[rows], self.errors[rows], self.responses[rows], self.shocks[rows]
        return ConditionalForecast(self.innovations, *each, self.scales[rows])

    def through(self, weights: Floats) -> "ConditionalForecast":
        """For each series after a further filter, which starts with the future."""
        near = weights[:, : self.forecasts.shape[1]]
        return self._replace(
            forecasts=filtered(self.forecasts, near),
            errors=filtered(self.errors, near[:, None]),
            responses=filtered(self.responses, weights),
        )

    def variances(self, spreads: Floats) -> Floats:
        """Of the forecasts, if the variance of each future shock is `spreads` times the usual."""
        _, gains, deviations = self.innovations.after(self.shocks.shape[1])
        weights = self.responses[:, : len(gains)] ** 2
        own = filtered(spreads * (deviations / gains) ** 2, weights) * gains**2
        return np.asarray(own * self.scales[:, None] + (self.errors**2).sum(axis=1))


def autoregressions(spectra: Floats, hurst: Floats, edges: Ints, n: int) -> Floats:
    """The filters that whiten what is left of binned spectra without their power laws."""
    order = min(int(1.5 * n**0.5), n // 4, _MAX_ORDER)
    chords = 2 * np.sin(np.pi * centres(edges) / (2 * n))
    short = spectra * chords ** (2 * hurst[:, None] - 1)
    covariances = matmul(short, _covariances(tuple(edges.tolist()), n, order))
    covariances[:, 0] *= 1 + 1e-10  # so that no spectrum is singular
    return levinson(np.ascontiguousarray(covariances))[0]


@cached_arrays(megabytes=32)
def _covariances(edges: tuple[int, ...], n: int, order: int) -> PackedMatrix:
    """The autocovariance that each bin adds, if the spectrum is straight between the bins."""
    from scipy.fft import dct

    knots, size = centres(np.array(edges)), min(4 * n, 1 << 16)
    positions = (np.arange(size) + 0.5) * n / size
    hats = np.array([np.interp(positions, knots, row) for row in np.eye(len(knots))])
    return PackedMatrix.of(dct(hats)[:, : order + 1] / (2 * size))


@kernel
def _inverse(filters: Floats, length: int) -> Floats:
    """The first weights of the filters that undo these."""
    count, size = filters.shape
    out, backwards = np.zeros((count, size - 1 + length)), np.empty(size - 1)
    for i in range(count):
        for k in range(size - 1):
            backwards[k] = filters[i, size - 1 - k]
        for t in range(length):
            out[i, size - 1 + t] = (t == 0) - dot(backwards, out[i, t:])
    return out[:, size - 1 :]


def conditional_forecast(
    residuals: Floats,
    observed: Bools,
    terms: Terms,
    hurst: float,
    filters: Floats,
    lags: int = 0,
) -> ConditionalForecast:
    """For series without their mean, each with its row of `filters`. H above 1 means a sum.

    The shocks at times that were not `observed` are left out of the scale. The response to a shock
    is given for the future, or for so many `lags`.
    """
    (count, n), length, degree = residuals.shape, terms.waves.shape[1], terms.degree
    while hurst >= 1:
        filters = np.diff(filters, prepend=0, append=0)
        hurst, degree = hurst - 1, degree - 1
    innovations = _innovations(min(max(hurst - 0.5, -_NEARLY_HALF), _NEARLY_HALF), length)

    def whitened(rows: Floats, own: Floats) -> Floats:
        # Starting on the record's mirror image spares the filter a transient.
        reach = own.shape[1] - 1
        padded = np.zeros((len(rows), reach + length))
        padded[:, :reach], padded[:, reach : reach + rows.shape[1]] = rows[:, :reach][:, ::-1], rows
        return filtered_directly(padded, own)

    # A short filter turns polynomials and waves into others of their kind, so those can skip it.
    powers = np.linspace(-1, 2 * length / n - 1, length) ** np.arange(degree + 1)[:, None]
    every = innovations.shocks(np.vstack([whitened(residuals, filters), powers, terms.waves]))
    shocks, columns = every[:count], every[None, count:]
    if size := len(terms.others):
        others = whitened(np.tile(terms.others, (count, 1)), filters.repeat(size, axis=0))
        others = innovations.shocks(others).reshape(count, size, length)
        columns = np.hstack([columns.repeat(count, axis=0), others])
    past = columns[..., :n]
    norms = np.sqrt(np.einsum("ikt,ikt->ik", past, past))[..., None] + 1e-150
    past, future = past / norms, columns[..., n:] / norms
    # Rows of `roots` are directions of error. Terms that repeat others have none.
    sizes, directions = np.linalg.eigh(past @ past.swapaxes(1, 2))
    roots = directions.swapaxes(1, 2) * np.where(sizes > 1e-11, np.abs(sizes) ** -0.5, 0)[..., None]
    roots = directions @ roots  # symmetric, so that rounding cannot turn the directions
    basis, exposures = roots @ past, roots @ future
    fits = np.einsum("ikt,it->ik", basis, shocks[:, :n])
    rest = shocks[:, :n] - np.einsum("ik,ikt->it", fits, basis)
    dof = np.count_nonzero(observed) - degree - 1 - len(terms.waves) - _FITTED
    scales = np.einsum("it,it,t->i", rest, rest, observed * 1.0) / max(dof, 1)

    ahead, undo = innovations.after(n), _inverse(filters, max(length - n, lags))
    unwanted = np.einsum("ik,ikt->it", fits, exposures) - shocks[:, n:]
    forecasts = filtered(ahead.values(unwanted), undo[:, : length - n])
    errors = filtered(ahead.values(exposures), undo[:, None, : length - n])
    responses = filtered(undo, fractional_weights(-innovations.d, undo.shape[1]))
    errors = errors * np.sqrt(scales)[:, None, None]
    return ConditionalForecast(innovations, forecasts, errors, responses, rest, scales)


@functools.lru_cache(maxsize=64)
def _innovations(d: float, length: int) -> Innovations:
    return Innovations.of(d, length)
