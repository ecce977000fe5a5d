"""The fitted model: a mean, and weighted processes for the noise around it.

`auto`, `diagnose`, the tests and their plots all ask this, and nothing else.
"""

import dataclasses
import functools
from collections.abc import Callable, Iterator

import numpy as np

from hurst_accessor.numerics.batch import Batch, equal_rows, rows_by_length
from hurst_accessor.numerics.dct import cosine_coefficients, cosines_of_sets, trend_coefficients
from hurst_accessor.numerics.least_squares import orthonormal_sets
from hurst_accessor.numerics.padded import (
    centred,
    few_at_a_time,
    joined,
    one_if_equal,
    rows_of,
    zero_after,
)
from hurst_accessor.numerics.sums import block_means, von_neumann_ratios
from hurst_accessor.numerics.time_index import distinct_times
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.numerics.volatility import clustering
from hurst_accessor.runtime.jit import seldom_work_on

from .mean.components import FittedMean
from .mean.design import COLLINEAR, Decomposition
from .mean.fitting import restore_noise
from .mean.regressors import Regressors
from .mean.resampling import EvenSteps
from .mean.sampling import places
from .mean.weights import Lines, weights_of_term, weights_without
from .noise.errors import Errors, Processes
from .noise.misfit import lacks_slow_power
from .noise.nulls import NoiseNull, processes_under
from .noise.pooled import terms_of
from .noise.posterior import Posterior
from .prediction import autoregressions

# With n var(diff x) / var(x) above this, or an H surely below this, no series is a random walk.
_SMOOTH, _WALK_HURST = 70, 1.3


@dataclasses.dataclass
class FittedModel:
    """For series of nearby lengths that hold the same breaks. Arrays have a row for each series,
    with zeros after its end. `n` is the greatest length.

    They have one length if they have long gaps, or are fitted robustly or under a simpler null.
    """

    #: Where they are in the batch that was fitted; as they were given, and as they are analysed.
    rows: Ints
    given: Batch
    batch: Batch
    #: The steps onto which the series was averaged, if its spacing drifts.
    even_steps: EvenSteps | None
    parts: Decomposition
    #: As `Regressors.columns` has them.
    columns: Floats
    #: After a robust fit: the part of each value that the mean ignores.
    wild: Floats | None
    degree: int
    #: How many cosine coefficients of each series count.
    counts: Ints
    null: NoiseNull
    regressors: Regressors
    #: Fits the same kind of mean to other values at the times of some of the series.
    fit_mean: Callable[..., Decomposition]
    #: The cosine coefficients of one more term that each series has lost.
    own_term: Floats | None = None

    @property
    def n(self) -> int:
        return int(self.parts.residual.shape[1])

    @property
    def count(self) -> int:
        return int(self.counts.max())

    def take(self, rows: Ints) -> "FittedModel":
        parts = self.parts.take(rows)
        some = dataclasses.replace(
            self,
            rows=self.rows[rows],
            given=self.given.take(rows),
            batch=self.batch.take(rows),
            parts=parts,
            columns=rows_of(self.columns, rows)[..., : parts.residual.shape[1]],
            wild=None if self.wild is None else self.wild[rows],
            counts=self.counts[rows],
            own_term=None if self.own_term is None else self.own_term[rows],
        )
        if "_cosines" in vars(self):
            some._cosines = self._cosines[rows, : some.n]
        return some

    def with_like_noise_terms(self) -> Iterator[tuple[Ints, "FittedModel"]]:
        """Some of the series at a time. Slow cycles and long gaps add terms to the noise's fit, of
        which the series must have as many. A simpler null needs the very same.
        """
        parts, slow, simple = self.parts, self.parts.slow_frequencies(), self.null != "auto"
        keys = [np.count_nonzero(slow, axis=1)]
        if (apart := parts.has_long_gaps() | (simple & slow.any(axis=1))).any():
            own = [parts.lengths, np.sort(slow), parts.sample_numbers, parts.clock]
            keys.append(np.column_stack(own) * apart[:, None])
        if simple:
            keys.append(parts.lengths)
        if simple and len(parts.columns) > 1:
            keys.append(parts.columns.reshape(len(slow), -1))
        for alike in equal_rows(np.column_stack(keys)):
            size = 2 * int(keys[0][alike[0]]) * self.n
            shared = size == 0 or parts.share_slow_waves(alike, parts.sample_numbers, parts.clock)
            sets = [alike] if shared else alike[:, None] if simple else few_at_a_time(alike, size)
            for rows in sets:
                yield rows, self if len(rows) == len(slow) else self.take(rows)

    # The mean.

    @functools.cached_property
    def mean(self) -> FittedMean:
        series = self.given, self.batch, self.even_steps
        return FittedMean(self.parts, self.degree, self.regressors, self.columns, *series)

    @property
    def standardised(self) -> Floats:
        """The series as they are analysed. A shorter one ends in zeros."""
        return self.parts.standardised

    @property
    def residual(self) -> Floats:
        """What the mean leaves of those."""
        return self.parts.residual

    @property
    def lengths(self) -> Ints:
        return self.parts.lengths

    @property
    def spans(self) -> Floats:
        """The samples from the first value of each series to its last, gaps included."""
        return self.parts.sample_numbers[:, -1]

    def positions_of(self, values: Ints) -> Floats:
        """For the number of one analysed value of each series, its position on the axis."""
        values = values if self.even_steps is None else self.even_steps.firsts[values]
        return np.asarray(self.given.time_index.positions[self.given.starts + values])

    def spans_listed_cycles(self) -> Bools:
        return self.parts.spans_listed_cycles()

    def strongest_period(self) -> Floats:
        """Of the cycles that were not listed, in median steps; NaN if there is none."""
        return np.asarray(1 / (self.parts.strongest_frequency() * self.median_steps()))

    def without(
        self, columns: Floats, cosines: Floats, searched: Bools
    ) -> Iterator[tuple[Ints, "FittedModel"]]:
        """Some of the series at a time, with their own row of `columns` as one more term. In those
        that are `searched`, the cycles are sought again without it.
        """
        parts = self.parts
        if self.degree or parts.column_count or parts.waves.counts.any():
            own = weights_of_term(parts, columns, self.degree)
        else:
            own = centred(columns, parts.lengths)
        squares = np.einsum("it,it->i", own, own)
        sizes = np.einsum("it,it->i", own, parts.residual) / squares
        rest = parts._replace(residual=parts.residual - sizes[:, None] * own)
        if len(rows := np.flatnonzero(searched)):
            sizes = sizes[rows] * squares[rows] / np.einsum("it,it->i", own[rows], columns[rows])
            values = parts.standardised[rows] - sizes[:, None] * columns[rows]
            again = self.fit_mean(
                self.batch.take(rows), values, columns=rows_of(parts.columns, rows)
            )
            rest = rest.with_rows(rows, again)
        return dataclasses.replace(self, parts=rest, own_term=cosines).with_like_noise_terms()

    def with_next_degree(self) -> tuple[Floats, "FittedModel"]:
        """The weights whose sum with each series is the next term of its polynomial, and the fit
        that has that term.
        """
        parts = self.parts
        powers = (2 * parts.sample_numbers / self.spans[:, None] - 1) ** (self.degree + 1)
        weights = weights_of_term(parts, powers, self.degree)
        sizes = np.einsum("it,it->i", weights, parts.residual) / (weights**2).sum(axis=1)
        rest = parts._replace(residual=parts.residual - sizes[:, None] * weights)
        return weights, dataclasses.replace(self, parts=rest, degree=self.degree + 1)

    def without_curve_and_steps(self, steps: list[int]) -> "FittedModel":
        """Of one series: with a cubic, and with steps at these values, fitted to its noise."""
        powers = np.vander(2 * self.parts.sample_numbers[0] / self.spans[0] - 1, 4)
        columns, noise = np.hstack([powers, np.arange(self.n)[:, None] >= steps]), self.residual[0]
        rest = noise - columns @ np.linalg.lstsq(columns, noise)[0]
        return dataclasses.replace(self, parts=self.parts._replace(residual=rest[None]), degree=3)

    def ignoring_columns(self, which: Ints | None = None) -> "FittedModel":
        """With no allowance for the little noise that the steps and covariates took with them."""
        numbers = np.arange(self.parts.column_count)
        kept = self.parts.columns.compress(
            ~np.isin(numbers, numbers if which is None else which), 1
        )
        return dataclasses.replace(self, parts=self.parts._replace(columns=kept))

    @functools.cached_property
    def lines(self) -> Lines:
        times, count = distinct_times(self.batch, self.n), len(self.rows)
        spans = times[np.arange(len(times)), self.lengths[: len(times)] - 1]
        times /= spans[:, None]
        weights = weights_of_term(self.parts, times)
        rises = np.einsum("it,it->i", weights, self.without_outliers)
        spans = np.broadcast_to(spans, count)
        return Lines(rises, spans, weights, times, self.parts.residual, self.lengths)

    @property
    def without_outliers(self) -> Floats:
        return self.parts.standardised if self.wild is None else self.parts.standardised - self.wild

    def acyclic_values(self) -> Floats:
        """As `Lines.acyclic`, but where nothing was removed, ties stay ties."""
        fitted = (self.parts.waves.counts > 0) | (self.parts.column_count > 0)
        return np.where(fitted[:, None], self.lines.acyclic, self.parts.standardised)

    def weights_without(self, weights: Floats, removed: Bools) -> Floats:
        """For a weighted sum of the values as given, less their cycles and some of the columns."""
        if self.even_steps is not None:
            weights = np.add.reduceat(weights, self.even_steps.firsts, axis=1)
        columns = centred(self.columns, self.lengths[: len(self.columns)])
        columns /= np.abs(columns).max(axis=2, keepdims=True, initial=1e-300)
        return weights_without(weights, self.parts._replace(columns=columns), removed, self.degree)

    def can_tell(self, weights: Floats, plain_squares: Floats | float) -> Bools:
        """Whether a sum can be told from the other terms, without which its weights would have this
        sum of squares. No sum can, in a series that is far shorter than a listed cycle.
        """
        inflation = np.einsum("it,it->i", weights, weights) / plain_squares
        return np.asarray((inflation < COLLINEAR) & self.parts.spans_listed_cycles())

    def with_values(self, rows: Floats) -> "FittedModel":
        """The same regressors for other values, from which a straight line is yet to be removed."""
        centred = self.lines.times - self.lines.times.mean(axis=1, keepdims=True)
        slopes = np.einsum("it,it->i", rows, centred) / np.einsum("it,it->i", centred, centred)
        residual = rows - rows.mean(axis=1, keepdims=True) - slopes[:, None] * centred
        parts = self.parts._replace(standardised=rows, residual=residual)
        return dataclasses.replace(self, parts=parts, wild=None)

    def median_steps(self) -> Floats:
        """The median step of each series as it was given, in the samples that are analysed."""
        numbers = self.parts.sample_numbers
        if self.even_steps is not None:
            span = abs(self.batch.time_index.times[-1] - self.batch.time_index.times[0])
            return numbers[:, -1] * float(self.even_steps.median_step / span)
        steps, inside = np.ones(len(numbers)), np.arange(1, self.n) < self.lengths[:, None]
        each = np.where(inside, np.diff(numbers), np.inf)
        if len(gappy := np.flatnonzero(((each != 1) & inside).any(axis=1))):
            # Sorting is quicker than np.median, which is slow on many equal values.
            middle = (self.lengths[gappy, None] - np.array([2, 1])) // 2
            steps[gappy] = np.take_along_axis(np.sort(each[gappy]), middle, 1).mean(axis=1)
        return steps

    # The noise.

    @functools.cached_property
    def squares(self) -> Floats:
        """The residual sum of squares."""
        return np.asarray(np.einsum("it,it->i", self.parts.residual, self.parts.residual))

    @functools.cached_property
    def von_neumann_ratios(self) -> Floats:
        """Of the residuals: var(diff x) / var(x)."""
        return von_neumann_ratios(self.parts.residual, self.parts.lengths, self.squares)

    def cosines(self, count: int) -> Floats:
        """At least the first `count` cosine coefficients of the noise."""
        known: Floats | None = self.__dict__.get("_cosines")
        if known is None or known.shape[1] < count:
            known = self._cosines = cosine_coefficients(
                self.parts.residual, count, self.parts.lengths
            )
            if self.parts.waves.counts.any():
                with seldom_work_on(int(np.count_nonzero(self.parts.waves.counts)) * self.n):
                    restore_noise(self.parts.waves, self.parts.closed[:, -1].copy(), known)
        return known

    @functools.cached_property
    def fixed(self) -> Floats:
        """Orthonormal cosine coefficients of the terms that take a share of the slow noise.

        There is one set of them for each series, or one for all. Some may be zero.
        """
        parts, size, long = self.parts, self.count + 1, self.parts.has_long_gaps()[0]
        slow = parts.slow_columns(parts.sample_numbers, parts.clock).swapaxes(1, 2)
        own = slice(max(len(one_if_equal(parts.lengths)), len(parts.columns), len(slow)))
        lengths, counts = parts.lengths[own], self.counts[own]
        fixed = trend_coefficients(lengths, counts, self.degree)
        if not (parts.column_count or long or slow.size):
            return fixed
        rows = [parts.columns, slow.reshape(len(slow), -1, self.n)]
        if long:  # a polynomial then jumps where the gaps are closed
            powers = np.arange(1, self.degree + 1)[:, None]
            rows.insert(1, (2 * parts.sample_numbers[:1, None] / self.spans[0] - 1) ** powers)
            fixed = fixed[:, :0]
        fixed = np.hstack([fixed, cosines_of_sets(joined(rows, len(lengths)), size, lengths)])
        fixed[..., 0] = 0
        fixed, kept = orthonormal_sets(zero_after(fixed, counts + 1))
        # Some degrees of freedom must be left.
        kept &= kept.cumsum(axis=1) <= np.maximum(self.degree, counts - 6)[:, None]
        fixed[~kept] = 0
        return fixed.compress(kept.any(axis=0), axis=1)

    def _with_own_term(self, fixed: Floats) -> Floats:
        if self.own_term is None:
            return fixed
        own = self.own_term[:, None, : fixed.shape[2]]
        return joined([fixed, own / np.sqrt(np.einsum("ikj,ikj->ik", own, own))[..., None]])

    def _posterior_given(self, fixed: Floats) -> Posterior:
        # The lowest frequencies decide H, and only slow changes of volatility affect those.
        lengths = self.parts.lengths
        blocks = np.maximum(np.sqrt(lengths).astype(np.int64), lengths // 32)
        widening = clustering(self.parts.residual, blocks, lengths)
        return Posterior(lengths, self.counts, self.cosines(self.count + 1), fixed, widening)

    @functools.cached_property
    def _posterior(self) -> Posterior:
        return self._posterior_given(self._with_own_term(self.fixed))

    @functools.cached_property
    def processes(self) -> Processes:
        if self.null == "auto":
            return self._posterior.processes()
        cosines = self.cosines(self.count + 1)[:, : self.count + 1]
        return processes_under(self.null, self.n, cosines, self.fixed[0])

    def log_spectrum(self) -> tuple[Ints, Floats]:
        """The edges of some bins, as in `Processes`, and each series' mean log spectrum in them."""
        if self.null != "auto":
            return self.processes.edges, self.processes.log_spectrum()[1]
        return self._posterior.edges, self._posterior.log_spectrum(vars(self).get("processes"))

    def beside_a_line(self) -> "FittedModel":
        """With noise that is judged without the slowest swing, as beside a straight line."""
        if self.degree:
            return self
        other = dataclasses.replace(self, degree=1)
        other._cosines = self.cosines(self.count + 1)
        return other

    def quantiles(self, *shares: float) -> Floats:
        """Of H under the whole model, with a row for each share."""
        return self._posterior.quantiles(np.array(shares))

    def hurst(self) -> Floats:
        if self.null == "auto":
            return np.asarray(self.quantiles(0.5)[0])
        if self.null == "fgn":
            return np.asarray(np.einsum("ik,k->i", self.processes.shares, self.processes.hurst))
        return np.full(len(self.rows), 0.5)

    def pooled_terms(self, width: int) -> tuple[Ints, Floats, Floats, Floats]:
        """As `pooled.terms_of`."""
        return terms_of(self._posterior, width)

    def has_two_peaks(self) -> Bools:
        return self._posterior.has_two_peaks()

    def may_be_walks(self) -> Bools:
        return np.asarray(self.quantiles(0.975)[0] > _WALK_HURST)

    @functools.cached_property
    def quantiles_if_smooth(self) -> Floats:
        """The median of H and its upper limit for the smooth series, and 1/2 for the others. Only
        those could be random walks, and a pool wants no more of the series' own posteriors.
        """
        found, smooth = np.full((2, len(self.rows)), 0.5), self._is_smooth()
        if smooth.any():
            found[:, smooth] = self._posterior.of_some(smooth).quantiles(np.array([0.5, 0.975]))
        return found

    def lacks_slow_power(self) -> Bools:
        lengths, cosines = self.parts.lengths, self.cosines(self.count + 1)
        return lacks_slow_power(cosines, self.counts, lengths, self.squares / lengths)

    def errors(self, weights: Floats) -> Errors:
        """Of the sum of each standardised series times its row of `weights`, which add up to 0."""
        parts = self.parts
        if self.null == "white" and self.count == self.n - 1:
            dof = np.full(len(weights), self.n - 1.0 - self.degree - parts.column_count)
            squares = np.einsum("it,it->i", weights, weights) * self.squares
            variances = squares / np.maximum(dof - 2 * parts.waves.counts, 1)
            return Errors(np.ones((len(dof), 1)), np.sqrt(variances + 1e-300)[:, None], dof)
        return self.processes.errors(weights, self.places)

    def errors_of_slopes(self, others: Floats) -> Errors:
        """Of the slope of each series on its row of `others`, which has lost the same terms."""
        squares = np.einsum("it,it->i", others, others)[:, None]
        slopes = np.einsum("it,it->i", self.parts.residual, others)[:, None] / squares
        residual = self.parts.residual - slopes * others
        rest = dataclasses.replace(
            self,
            parts=self.parts._replace(residual=residual),
            counts=self.parts.lengths - 1,
            null="auto",
            own_term=cosine_coefficients(others),
        )
        return rest.processes.errors(others / squares, self.places)

    @property
    def places(self) -> Floats | None:
        """As `sampling.places`."""
        return places(self.parts.sample_numbers[0], self.parts.closed[0])

    @functools.cached_property
    def at_all_frequencies(self) -> Processes:
        cosines = self.cosines(self.n)
        return self.processes.extended(cosines)

    def errors_of_mean(self, sizes: Ints) -> Errors:
        """Of the mean of so many neighbours, as an estimate of the long-run mean."""
        return self.at_all_frequencies.errors_of_mean(sizes)

    def predictors(self, count: int) -> tuple[Floats, Floats]:
        """For so many equally likely processes: H, and the filter that whitens the short memory."""
        processes = self.at_all_frequencies
        hurst, spectra = processes.at_quantiles(count, np.arange(len(self.rows)))
        lengths = self.lengths[: len(processes.edges)]
        return hurst, autoregressions(spectra, hurst, processes.edges, lengths)

    def spectrum(self) -> tuple[Floats, Floats]:
        """Of one series: frequencies, in cycles a given value, and the fitted periodogram."""
        (positions, logs), n = self.processes.log_spectrum(), self.given.lengths[0]
        scales = (n / self.n) / self.given.inverse_std[:, None] ** 2
        return positions[0] / (2 * n), np.exp(logs) * scales

    def _is_smooth(self) -> Bools:
        return np.asarray(self.parts.lengths * self.von_neumann_ratios < _SMOOTH)

    def has_no_noise(self) -> Bools:
        """Whether the mean leaves only rounding."""
        return np.asarray(self.squares < self.lengths * (self.batch.noise_floor + 1e-11) ** 2)

    def looks_like_a_walk(self) -> Bools:
        return np.asarray((self.roughness() < _SMOOTH) & ~self.has_no_noise())

    def roughness(self) -> Floats:
        """The von Neumann ratios times the lengths, raised where they would call smooth noise a
        random walk. A smooth series looks ever more like one as it is sampled more finely.
        """
        lengths = self.parts.lengths
        ratios = self.von_neumann_ratios * lengths
        smooth = np.flatnonzero(self._is_smooth() & (lengths >= 2000))
        for n, alike in rows_by_length(lengths[smooth]):
            means = block_means(self.parts.residual[rows := smooth[alike], :n], n // 1000)
            coarse = means.shape[1] * np.diff(means).var(axis=1) / means.var(axis=1)
            ratios[rows] = np.maximum(ratios[rows], coarse)
        if self.null == "auto" and (ratios < _SMOOTH).any():
            ratios[self.quantiles_if_smooth[1] <= _WALK_HURST] += _SMOOTH
        return np.asarray(ratios)
