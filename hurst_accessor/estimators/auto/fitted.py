"""The posterior of some series, under the model of short records, that of long ones, or both."""

import dataclasses
import functools
import math
from collections.abc import Iterator

import numpy as np

from hurst_accessor.estimators.base import ResidualStats
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.numerics.volatility import clustering

from . import binning, posterior
from .corners import GRID, CornerPosterior
from .dct import cosine_coefficients, trend_coefficients
from .resampling import EvenSteps
from .shapes import ShapeTable, shape_table
from .sinusoids import Decomposition, restore_noise

#: Between these lengths, one model gives way to the other. Below, bins hold too few coefficients
#: for their logs to be normal. Above, the list of shapes leaves out too much slow memory.
SHORT, LONG = 1000, 1600
_SERIES_PER_BATCH = 8
# With n var(diff x) / var(x) above this, no series is taken for a random walk.
_SMOOTH = 70


@dataclasses.dataclass
class AutoBatch:
    """Series of one length that share their regressors."""

    #: Where they are in the batch that was given, and the series as they are analysed.
    rows: Ints
    batch: Batch
    parts: Decomposition
    degree: int
    #: How many cosine coefficients count.
    count: int
    #: The steps onto which the series was averaged, if its spacing drifts.
    even_steps: EvenSteps | None = None
    #: Whether to compute all the coefficients, and not only those that count.
    complete: bool = False

    @property
    def n(self) -> int:
        return int(self.parts.residual.shape[1])

    def with_series(self, rows: Floats, times: Floats) -> "AutoBatch":
        """The same regressors for other values, from which a straight line is yet to be removed."""
        centred = times - times.mean(axis=1, keepdims=True)
        slopes = np.einsum("it,it->i", rows, centred) / np.einsum("it,it->i", centred, centred)
        residual = rows - rows.mean(axis=1, keepdims=True) - slopes[:, None] * centred
        return dataclasses.replace(
            self, parts=self.parts._replace(standardised=rows, residual=residual)
        )

    @property
    def long_share(self) -> float:
        """The weight of the model of long records."""
        x = min(max(math.log(self.n / SHORT) / math.log(LONG / SHORT), 0.0), 1.0)
        return x * x * (3 - 2 * x)

    @functools.cached_property
    def coefficients(self) -> Floats:
        wanted = None if self.complete else self.count + 1
        coefficients = cosine_coefficients(self.parts.residual, wanted)
        if self.parts.waves.counts.any():
            restore_noise(self.parts, coefficients)
        return coefficients

    @functools.cached_property
    def regressors(self) -> Floats | None:
        """The cosine coefficients of the steps, the covariates and the slow cycles."""
        if len(self.parts.columns) == 0 and not self.parts.has_slow_cycles():
            return None
        frequencies = self.parts.slow_frequencies()[0]
        angles = 2 * np.pi * frequencies[frequencies > 0, None] * self.parts.sample_numbers[0]
        rows = np.vstack([self.parts.columns.reshape(-1, self.n), np.cos(angles), np.sin(angles)])
        return cosine_coefficients(rows, self.count + 1)[:, : self.count + 1]

    @functools.cached_property
    def table(self) -> ShapeTable:
        return shape_table(self.n, self.count, self.degree, self.regressors)

    def short_posteriors(self) -> Iterator[tuple[slice, posterior.Posterior]]:
        """A few series at a time, since each has thousands of cells."""
        widening, marginals = clustering(self.parts.residual, math.isqrt(self.n)), []
        for first in range(0, len(self.rows), _SERIES_PER_BATCH):
            subset = slice(first, first + _SERIES_PER_BATCH)
            cells = posterior.compute(self.coefficients[subset], widening[subset], self.table)
            marginals.append(posterior.marginal(cells, self.table))
            yield subset, cells
        self._short_density = posterior.density_of(np.concatenate(marginals))

    @property
    def short_density(self) -> Floats:
        if not hasattr(self, "_short_density"):
            for _ in self.short_posteriors():
                pass
        return self._short_density

    @functools.cached_property
    def long_posteriors(self) -> list[tuple[Ints, CornerPosterior]]:
        regressors = self.regressors
        # A straight line lies nearly all in the first coefficient, so that is simply left out.
        if regressors is not None or self.degree > 1:
            trends = trend_coefficients(self.n, self.count, self.degree)
            regressors = trends if regressors is None else np.vstack([trends, regressors])
        # The lowest frequencies decide H, and only slow changes of volatility affect those.
        widening = clustering(self.parts.residual, self.n // 32)
        shape = self.n, self.count, self.degree
        return list(binning.posteriors(*shape, self.coefficients, regressors, widening))

    @functools.cached_property
    def long_density(self) -> Floats:
        density = np.empty((len(self.rows), len(GRID)))
        for rows, cells in self.long_posteriors:
            density[rows] = cells.density
        return density

    def quantiles(self, *shares: float) -> Floats:
        """Of H, with a row for each share. Blending quantiles, not densities, leaves no jump."""
        wanted, long = np.array(shares), self.long_share
        blend = long * posterior.quantiles(self.long_density, wanted) if long else 0.0
        if long < 1:
            blend += (1 - long) * posterior.quantiles(self.short_density, wanted)
        return np.transpose(blend)

    def has_two_peaks(self) -> Bools:
        density = self.long_density if self.long_share > 0.5 else self.short_density
        return posterior.has_two_peaks(density)

    def median_steps(self) -> Floats:
        """The median step of each series as it was given, in the samples that are analysed."""
        numbers = self.parts.sample_numbers
        if self.even_steps is not None:
            span = abs(self.batch.time_index.times[-1] - self.batch.time_index.times[0])
            return numbers[:, -1] * float(self.even_steps.median_step / span)
        steps, gappy = np.ones(len(numbers)), (numbers != np.arange(self.n)).any(axis=1)
        steps[gappy] = np.median(np.diff(numbers[gappy]), axis=1)
        return steps

    def describe(self, stats: ResidualStats, rows: Ints, lengths: Ints) -> None:
        """Fill in `rows` of `stats`, for series that were given with these `lengths`."""
        stats.describe(rows, self.parts.residual)
        ratios, size = stats.von_neumann_ratio[rows] * self.n, self.n // SHORT
        # A smooth series looks ever more like a random walk as it is sampled more finely.
        if size > 1 and (smooth := ratios < _SMOOTH).any():
            blocks = self.parts.residual[smooth, : self.n // size * size]
            means = blocks.reshape(len(blocks), -1, size).mean(axis=2)
            coarse = means.shape[1] * np.diff(means).var(axis=1) / means.var(axis=1)
            ratios[smooth] = np.maximum(ratios[smooth], coarse)
        stats.von_neumann_ratio[rows] = ratios / lengths
