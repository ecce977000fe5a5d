"""The coefficients of the mean, by least squares that is ordinary or weighted by the spectrum.

All of it is done on cosine coefficients, which are nearly independent. The result is a mixture over
some equally likely spectra.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.dct import cosine_coefficients
from hurst_accessor.numerics.least_squares import orthonormal
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import binned_products, binned_squares
from hurst_accessor.numerics.symmetric import inverses
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.numerics.volatility import volatility_of_sums

from .fitted import FittedModel
from .mean.design import COLLINEAR
from .mean.sampling import jumps_at_gaps, places
from .noise.bins import centres
from .noise.errors import Errors, Processes

_PROCESSES = 9
# The weighted fit is tested in so many bands of a factor of three, and at these levels.
_BANDS, _OF_BANDS, _OF_CONTRAST = 5, 0.001, 0.01


class Coefficients(NamedTuple):
    """By series and column, in the standardised series. One that cannot be told from the others is
    NaN. The errors have the columns along a first axis.
    """

    values: Floats
    errors: Errors
    #: Whether each series got the weighted fit.
    weighted: Bools
    hurst: Floats


class _Terms(NamedTuple):
    """Where each kind starts in a design, after the jumps at gaps that the weighted fit needs."""

    cycles: int
    steps: int
    covariates: int
    powers: int


class _Normal(NamedTuple):
    """The normal equations of some series with one design, bin by bin."""

    edges: Ints
    #: Cosine coefficients: a row for each series, and for each column of the design.
    values: Floats
    columns: Floats
    products: Floats
    grams: Floats

    @classmethod
    def of(cls, edges: Ints, values: Floats, columns: Floats) -> "_Normal":
        sums = (binned_products(rows, columns[None], edges) for rows in (values, columns))
        return cls(edges, values, columns, *sums)

    def solved(self, weights: Floats) -> tuple[Floats, Floats]:
        """The coefficients and their covariance, for weights by series, spectrum and bin."""
        covariances = inverses(_weighted(weights, self.grams))
        sums = np.einsum("ipb,ilb->ipl", weights, self.products)
        return np.einsum("ipkl,ipl->ipk", covariances, sums), covariances

    def misfit_by_band(self, weights: Floats, coefficients: Floats) -> tuple[Floats, int]:
        """By series and column: the score statistic against a coefficient for each band of
        frequencies (after Engle); and the number of bands.
        """
        ratios = self.edges[-1] / centres(self.edges)
        bands = np.minimum(np.log(ratios) // np.log(3), _BANDS - 1)
        inside = PackedMatrix.of((bands[:, None] == np.unique(bands)) * 1.0)
        scores = self.products - np.einsum("klb,il->ikb", self.grams, coefficients)
        scores, information = (
            matmul((weights[:, None] * sums).reshape(-1, len(bands)), inside)
            for sums in (scores, np.einsum("kkb->kb", self.grams))
        )
        misfit = (scores**2 / (information + 1e-300)).sum(axis=1)
        return misfit.reshape(coefficients.shape), scores.shape[1]


def _weighted(weights: Floats, sums: Floats) -> Floats:
    """Each set of `weights` times each set of `sums`, along the last axis of both."""
    size = sums.shape[-1]
    total = matmul(weights.reshape(-1, size), PackedMatrix.of(sums.reshape(-1, size).T))
    return np.ascontiguousarray(total).reshape(*weights.shape[:-1], *sums.shape[:-1])


def regressions(
    fitted: FittedModel,
    times: Floats,
    columns_at: Callable[[Floats], Floats],
    weighted: bool | None,
) -> Iterator[tuple[Ints, Coefficients]]:
    """Some of the series at a time. If `weighted` is None, each gets that fit unless it rejects it.

    The columns depend on a series' `times`, of which one row may serve all.
    """
    parts, shared = fitted.parts, (times == times[0]).all()
    keys = np.column_stack([parts.waves.frequency[:, : parts.waves.counts.max()], parts.week])
    for rows in equal_rows(keys if shared else np.hstack([times, keys])):
        yield rows, _regression(fitted, rows, columns_at(times[0 if shared else rows[0]]), weighted)


def _regression(
    fitted: FittedModel, rows: Ints, columns: Floats, weighted: bool | None
) -> Coefficients:
    """For series that share their waves."""
    parts = fitted.parts
    jumps, waves = jumps_at_gaps(parts.sample_numbers[rows[0]]), parts.wave_columns(rows[0])
    design = np.vstack([jumps, *waves.swapaxes(0, 1), columns - columns[:, :1]])
    design -= design.mean(axis=1, keepdims=True)
    sizes = np.sqrt(np.einsum("kt,kt->k", design, design)) + 1e-300
    design, first = design / sizes[:, None], len(design) - len(columns)
    inflation = np.linalg.inv(design @ design.T + 1e-12 * np.eye(len(design))).diagonal()
    kept = sizes > 1e-6 * (np.arange(len(sizes)) < first)
    if inflation.max(initial=0) > COLLINEAR:
        kept[orthonormal(design)[1]] = False
    if not kept[first:].any():  # in a window, every term may be constant
        shape, ones = (len(rows), len(columns)), np.ones((len(rows), 1))
        errors = Errors(ones, np.ones((*shape[::-1], 1)), ones[:, 0])
        return Coefficients(
            np.full(shape, np.nan), errors, np.zeros(len(rows), bool), fitted.hurst()[rows]
        )
    last = first + len(fitted.columns)
    ends = len(jumps), first, last - len(fitted.regressors.covariates), last
    terms = _Terms(*(int(kept[:end].sum()) for end in ends))
    found_sums, errors, chosen, hurst = _mixture(fitted, rows, design[kept], terms, weighted)
    sums = np.full((len(rows), len(design)), np.nan)
    each = np.ones((*errors.shares.shape, len(design)))
    sums[:, kept], each[..., kept] = found_sums, errors.errors
    sums[:, inflation > COLLINEAR] = np.nan
    sums[~parts.spans_listed_cycles()[rows]] = np.nan
    each = np.moveaxis(each / sizes, 2, 0)[first:].copy()
    return Coefficients((sums / sizes)[:, first:], errors._replace(errors=each), chosen, hurst)


def _mixture(
    fitted: FittedModel,
    rows: Ints,
    design: Floats,
    terms: _Terms,
    weighted: bool | None,
    tested: bool = True,
) -> Coefficients:
    from scipy.special import chdtri

    jumps = terms.cycles
    parts, processes = fitted.parts, fitted.at_all_frequencies
    numbers, spectra = parts.sample_numbers[rows[0]], processes.at_quantiles(_PROCESSES, rows)[1]
    gram, to_plain = design @ design.T, np.zeros((len(design), len(design)))
    to_plain[jumps:, jumps:] = np.linalg.inv(gram[jumps:, jumps:])
    span = parts.standardised[rows[0] : rows[-1] + 1]  # a copy of the rows would take as long
    plain = np.einsum("it,kt->ik", span, to_plain @ design)[rows - rows[0]]
    # Where only columns of the design were removed, the noise's coefficients spare a transform.
    if fitted.degree or parts.waves.counts[rows[0]]:
        values = cosine_coefficients(parts.standardised[rows])
    else:
        values = fitted.cosines(fitted.n)[rows]
    normal, weights = _Normal.of(processes.edges, values, cosine_coefficients(design)), 1 / spectra
    each, covariances = normal.solved(weights)
    changes = each.mean(axis=1)
    variances = np.einsum("ipkk->ipk", covariances) + (each - changes[:, None]) ** 2
    changes -= np.einsum("ilb,kl->ik", normal.products, to_plain)
    loads = binned_squares(to_plain @ normal.columns, processes.edges)
    plain_variances = _weighted(spectra, loads)
    excess = np.maximum(plain_variances - variances, 0)
    own = np.linalg.inv(gram) @ design
    volatility = np.ones((2, *plain.shape))
    if len(own[drivers := slice(terms.covariates, terms.powers)]) and fitted.null != "white":
        volatility[..., drivers] = volatility_of_sums(fitted.residual[rows], own[drivers])
    rejected = np.zeros(plain.shape, bool)
    if tested and not weighted and fitted.null != "white":
        misfit, bands = normal.misfit_by_band(weights.mean(axis=1), each.mean(axis=1))
        # Hausman's contrast of the two fits. Its variance is itself a small difference.
        contrast = changes**2 / (excess + 0.1 * variances).mean(axis=1)
        count = len(design) - terms.steps
        rejected = misfit > volatility[1] * chdtri(max(bands - 1, 1), _OF_BANDS / count)
        rejected |= contrast > volatility[1] * chdtri(1, _OF_CONTRAST / count)
    chosen = np.asarray(~rejected[:, terms.steps :].any(axis=1) & (weighted is not False))
    if fitted.null == "auto":
        # Where weighting promises little, that is not worth the risk of a wrong spectrum, which
        # is greatest in a short record.
        trust = min(max((fitted.n / 100) ** 2, 1), 3)
        unweighted = (1 + excess.sum(axis=1) / variances.sum(axis=1)) ** -trust
        changes *= 1 - unweighted
        variances += unweighted[:, None] ** 2 * excess
    changes[~chosen], variances[~chosen] = 0, plain_variances[~chosen]
    variances *= np.where(chosen[:, None], volatility[1], volatility[0])[:, None]
    if (gaps := places(numbers, parts.closed[rows[0]])) is not None:
        variances[..., jumps:] *= (
            _widening_by_gaps(processes.take(rows), own[jumps:], gaps)[:, None] ** 2
        )
    shares = np.full(variances.shape[:2], 1 / _PROCESSES)
    errors, hurst = np.sqrt(variances), fitted.hurst()[rows]
    # The noise was fitted with its own, weighted coefficient for each covariate.
    for some in equal_rows(rejected[:, drivers] * 1.0) if rejected[:, drivers].any() else ():
        if len(wrong := np.flatnonzero(rejected[some[0], drivers])):
            noise = fitted.take(rows[some]).ignoring_columns(wrong + terms.covariates - terms.steps)
            again = _mixture(noise, np.arange(len(some)), design, terms, False, tested=False)
            errors[some], hurst[some] = again.errors.errors, again.hurst
    return Coefficients(plain + changes, Errors(shares, errors, processes.dof[rows]), chosen, hurst)


def _widening_by_gaps(processes: Processes, weights: Floats, gaps: Floats) -> Floats:
    """By series and column: how much long gaps widen the interval of the sum with `weights`."""
    apart, closed = (
        [
            processes.errors(np.tile(row, (len(processes.dof), 1)), one).margins(0.95)
            for row in weights
        ]
        for one in (gaps, None)
    )
    return np.asarray(np.maximum(np.divide(apart, closed), 1).T)
