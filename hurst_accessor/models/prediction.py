"""What a process expects of the future, given a record and the terms of its mean.

For prediction a process is an autoregression, which has its short memory, of ARFIMA(0, d, 0). Both
are undone to give the record's shocks. The mean's terms are fitted to those by least squares, and
the best forecast is the future whose own shocks are zero.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import rows_by_length
from hurst_accessor.numerics.least_squares import levinson
from hurst_accessor.numerics.padded import joined, one_if_equal, rows_of, shifted, zero_after
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from .drifting_season import seasonal_weights
from .fractional import Innovations, filtered, filtered_directly, fractional_weights
from .noise.bins import centres

#: Gaps among so many of the latest steps are estimated with the mean. Older ones matter little, and
#: are filled.
EXACT_STEPS = 64
_MAX_ORDER = 256
_NEARLY_HALF = 0.495
# Fitting a spectrum costs a forecast about this many degrees of freedom.
_FITTED = 6
# The errors of so few terms are worked out at a time that they hold about this many values.
_ERROR_VALUES = 1 << 16


class Terms(NamedTuple):
    """The terms of the mean, by series, term and step, over the record and its future."""

    degree: int
    waves: Floats
    #: Steps and covariates.
    columns: Floats
    #: For each missing value that is to be estimated, the steps from it to the end of its record;
    #: and then zeros.
    gaps: Ints
    #: If the record is of seasonal differences: each series' D, and the period.
    memories: Floats
    period: int = 0

    def take(self, rows: Ints, length: int) -> "Terms":
        waves, columns = (rows_of(one, rows)[..., :length] for one in (self.waves, self.columns))
        gaps = rows_of(self.gaps, rows)
        gaps = gaps[:, : np.count_nonzero(gaps.any(axis=0))]
        return Terms(self.degree, waves, columns, gaps, self.memories[rows], self.period)


def autoregressions(spectra: Floats, hurst: Floats, edges: Ints, lengths: Ints) -> Floats:
    """By series and process, the filters that whiten what is left of binned spectra without their
    power laws. One length, with its edges, may serve all the series.
    """
    orders = np.minimum(np.minimum(1.5 * lengths**0.5, lengths // 4), _MAX_ORDER).astype(np.int64)
    knots = centres(edges)
    chords = 2 * np.sin(np.pi * knots / (2 * lengths[:, None]))
    short = spectra * chords[:, None] ** (2 * hurst[..., None] - 1)
    covariances = short @ _covariances(knots, lengths[:, None], int(orders.max()))
    covariances[..., 0] *= 1 + 1e-10  # so that no spectrum is singular
    filters = np.zeros(covariances.shape)
    for order, rows in rows_by_length(np.broadcast_to(orders, len(hurst))):
        own = covariances[rows, :, : order + 1]
        filters[rows, :, : order + 1] = levinson(own.reshape(-1, order + 1))[0].reshape(own.shape)
    return filters


def _covariances(knots: Floats, n: Ints, order: int) -> Floats:
    """By series, bin and lag: the autocovariance that each bin adds, if the spectrum is straight
    between the `knots` and is taken at four frequencies a coefficient.

    A straight stretch has no second difference, and that only multiplies a cosine sum by a factor.
    So each sum needs just the two frequencies beside each knot.
    """
    size = np.minimum(4 * n, 1 << 16)
    places = knots * size / n - 0.5
    below = np.floor(places.clip(0))
    share, angles = (places.clip(0) - below)[..., None], np.pi * np.arange(1, order + 1) / size
    here, further = (np.cos((below + k)[..., None] * angles[:, None]) for k in (0.5, 1.5))
    # Of a ramp that starts at each knot, as one less a term that is the same for all of them.
    cosines = (here + share * (further - here)) / (-4 * np.sin(angles[:, None] / 2) ** 2)
    totals = (size - 1 - below) * ((size + below) / 2 - places) - places.clip(max=0)
    ramps = np.dstack([totals, cosines]) / size[..., None]
    rises = -np.diff(ramps, axis=1) / np.diff(places)[..., None]
    level = np.broadcast_to(np.eye(1, order + 1), (len(knots), 1, order + 1))
    return np.asarray(-np.diff(rises, axis=1, prepend=level, append=0))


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


def _whitened(rows: Floats, filters: Floats, length: int) -> Floats:
    """Each series' rows by its filter, over so many steps. One set of rows may serve all."""
    reach, (count, width) = filters.shape[1] - 1, rows.shape[1:]
    padded = np.zeros((len(filters), count, reach + length))
    # Starting on the record's mirror image spares the filter a transient.
    padded[..., :reach], padded[..., reach : reach + width] = rows[..., :reach][..., ::-1], rows
    white = filtered_directly(padded.reshape(-1, reach + length), filters.repeat(count, axis=0))
    return white.reshape(len(filters), count, length)


class ConditionalForecast:
    """For series without their mean, each under its row of `filters`. They share their H, which
    above 1 means a sum.

    Each has so many `sizes` of steps, and its future ends at its `lengths`. The shocks at steps
    that were not `seen` are left out of the scale. The response to a shock is given for the future,
    or for so many `lags`.
    """

    def __init__(
        self,
        residuals: Floats,
        seen: Bools,
        sizes: Ints,
        lengths: Ints,
        terms: Terms,
        hurst: float,
        filters: Floats,
        lags: int = 0,
    ) -> None:
        n, length, degree = residuals.shape[1], terms.waves.shape[2], terms.degree
        while hurst >= 1:
            filters = np.diff(filters, prepend=0, append=0)
            hurst, degree = hurst - 1, degree - 1
        d, horizon = min(max(hurst - 0.5, -_NEARLY_HALF), _NEARLY_HALF), length - n
        self._innovations, self._filters, self._terms = _innovations(d, length), filters, terms
        self._sizes = sizes = one_if_equal(sizes)
        self._ahead = self._innovations.after(sizes, horizon)

        # A short filter turns polynomials and waves into others of their kind, so those skip it.
        step = one_if_equal(2 * lengths / sizes / (lengths - 1)) if degree > 0 else np.zeros(1)
        powers = (step[:, None, None] * np.arange(length) - 1) ** np.arange(degree + 1)[:, None]
        columns = self._shocks(joined([powers, terms.waves]))
        white = self._shocks(_whitened(residuals[:, None], filters, length))
        if terms.columns.size:
            columns = joined([columns, self._shocks(_whitened(terms.columns, filters, length))])
        self._future = shifted(columns, sizes, horizon)
        unwanted = shifted(white, sizes, horizon)
        past = zero_after(joined([columns[..., :n]], len(sizes)), sizes)
        #: Those of the record, which the terms leave.
        self.shocks = zero_after(white[:, 0, :n].copy(), sizes)
        coefficients = self._fit(past)
        dof = np.count_nonzero(seen, axis=1) - degree - 1 - terms.waves.shape[1] - _FITTED
        #: The variance of a shock.
        self.scales = np.einsum("it,it->i", self.shocks * seen, self.shocks) / np.maximum(dof, 1)

        undo = _inverse(filters, max(horizon, lags))
        if 0 < terms.period < undo.shape[1]:
            undo = filtered(undo, seasonal_weights(-terms.memories, terms.period, undo.shape[1]))
        self._undo = undo[:, None, :horizon]
        #: The weights that turn shocks into values.
        self.responses = filtered(undo, fractional_weights(-d, undo.shape[1]))
        self.forecasts = self._values(self._future_shocks(coefficients[:, None]) - unwanted)[:, 0]

    def errors(self) -> Iterator[tuple[slice, Floats]]:
        """Some terms at a time, and by series, term and step, the forecast's response to a unit
        error in each.
        """
        size = self.forecasts.size + len(self.scales) * self._tail * (self._terms.gaps.size > 0)
        step = max(_ERROR_VALUES // max(size, 1), 1)
        for first in range(0, self._roots.shape[1], step):
            errors = self._values(self._future_shocks(self._roots[:, first : first + step]))
            yield slice(first, first + step), errors * np.sqrt(self.scales)[:, None, None]

    def innovations(self, first: int, count: int) -> Innovations:
        """For so many values that follow `first` others."""
        length = max(self.responses.shape[1], self._terms.waves.shape[2])
        d, gains, deviations = _innovations(self._ahead.d, length)
        return Innovations(d, gains[first:][:count], deviations[first:][:count])

    @property
    def term_count(self) -> int:
        return int(self._roots.shape[1])

    def variances(self, rows: Ints, spreads: Floats) -> Floats:
        """Of the forecasts in these rows, if the variance of each future shock is `spreads` times
        the usual.
        """
        gains, deviations = (rows_of(one[:, 0], rows) for one in self._ahead[1:])
        weights = self.responses[rows, : gains.shape[1]] ** 2
        own = filtered(spreads * (deviations / gains) ** 2, weights) * gains**2
        of_terms = np.zeros(self.forecasts.shape)
        for _, errors in self.errors():
            of_terms += np.einsum("ikt,ikt->it", errors, errors)
        return np.asarray(own * self.scales[rows, None] + of_terms[rows])

    def _fit(self, past: Floats) -> Floats:
        """Remove the terms and the gaps from the shocks by least squares; give the coefficients."""
        shocks, count, gaps = self.shocks, past.shape[1], self._terms.gaps.shape[1]
        gram, products = past @ past.swapaxes(1, 2), np.einsum("ikt,it->ik", past, shocks)
        if gaps:
            spikes = self._of_gaps(np.eye(gaps)[None], self._tail)
            zero_after(spikes, self._sizes - self._tail_starts)
            near = joined([shifted(past, self._tail_starts, self._tail), spikes])
            rows = spikes @ near.swapaxes(1, 2)
            gram = np.dstack([joined([gram, rows[..., :count]]), rows.swapaxes(1, 2)])
            tail = (
                np.arange(len(shocks))[:, None],
                self._tail_starts[:, None] + np.arange(self._tail),
            )
            products = np.hstack([products, np.einsum("ikt,it->ik", spikes, shocks[tail])])
        norms = np.sqrt(np.einsum("ikk->ik", gram))[:, None] + 1e-150
        # Rows of `_roots` are directions of error. Terms that repeat others have none.
        sizes, directions = np.linalg.eigh(gram / norms / norms.swapaxes(1, 2))
        roots = directions * np.where(sizes > 1e-11, np.abs(sizes) ** -0.5, 0)[:, None]
        # Symmetric, so that rounding cannot turn the directions.
        self._roots = roots @ directions.swapaxes(1, 2) / norms * (norms > 1e-150)
        fits = np.einsum("ikl,il->ik", self._roots, products)
        coefficients: Floats = np.einsum("ik,ikl->il", fits, self._roots)
        shocks -= np.einsum("ik,ikt->it", coefficients[:, :count], past)
        if gaps:
            shocks[tail] -= np.einsum("ik,ikt->it", coefficients[:, count:], spikes)
        return coefficients

    @property
    def _tail(self) -> int:
        """The steps at the end of a record in which its gaps are felt, even in its mirror image."""
        return int(min(EXACT_STEPS + self._filters.shape[1], self.shocks.shape[1]))

    @property
    def _tail_starts(self) -> Ints:
        return np.asarray(np.maximum(self._sizes - self._tail, 0))

    def _of_gaps(self, amounts: Floats, count: int) -> Floats:
        """So many shocks from the start of the tail on, for each set of `amounts` in the gaps."""
        terms, starts = self._terms, self._tail_starts
        # A gap just before a record of seasonal differences shows in the turns that follow it.
        early = EXACT_STEPS * (terms.period > 0)
        places = np.where(terms.gaps, (self._sizes - starts + early)[:, None] - terms.gaps, -1)
        rows = np.zeros((max(len(places), len(amounts)), amounts.shape[1], early + count + 1))
        np.put_along_axis(rows, places[:, None], amounts, axis=2)
        rows = rows[..., :-1]
        if terms.period:
            weights = seasonal_weights(terms.memories, terms.period, rows.shape[2])
            rows = filtered(rows, weights[:, None])[..., early:]
        return self._innovations.after(starts, count).shocks(_whitened(rows, self._filters, count))

    def _shocks(self, sets: Floats) -> Floats:
        rows = sets.reshape(-1, sets.shape[2])
        return self._innovations.shocks(rows).reshape(sets.shape) if len(rows) else sets

    def _future_shocks(self, coefficients: Floats) -> Floats:
        """For each series and each set of its coefficients, those of the terms and the gaps."""
        count, horizon = self._future.shape[1:]
        shocks: Floats = coefficients[..., :count] @ self._future
        if self._terms.gaps.size:
            of_gaps = self._of_gaps(coefficients[..., count:], self._tail + horizon)
            shocks += shifted(of_gaps, self._sizes - self._tail_starts, horizon)
        return shocks

    def _values(self, shocks: Floats) -> Floats:
        return filtered(self._ahead.values(shocks), self._undo)


@functools.lru_cache(maxsize=64)
def _innovations(d: float, length: int) -> Innovations:
    return Innovations.of(d, length)
