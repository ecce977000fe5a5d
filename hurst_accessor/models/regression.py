"""The coefficients of the mean, by least squares that is ordinary or weighted by the spectrum.

All of it is done on cosine coefficients, which are nearly independent. The result is a mixture over
some equally likely spectra.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.dct import cosine_coefficients, cosines_of_sets
from hurst_accessor.numerics.least_squares import orthonormal_sets
from hurst_accessor.numerics.padded import (
    centred,
    common_rows,
    few_at_a_time,
    joined,
    rows_of,
    zero_after,
)
from hurst_accessor.numerics.sums import binned_grams, binned_products, binned_squares
from hurst_accessor.numerics.symmetric import inverses
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.numerics.volatility import volatility_of_sums

from .fitted import FittedModel
from .mean.design import COLLINEAR, Decomposition
from .mean.sampling import jumps_at_gaps, longer_gaps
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
    """The normal equations of some series, bin by bin. One design may serve them all."""

    edges: Ints
    #: The cosine coefficients of the design.
    columns: Floats
    products: Floats
    grams: Floats

    @classmethod
    def of(cls, edges: Ints, values: Floats, columns: Floats) -> "_Normal":
        products = binned_products(values, columns, edges)
        return cls(edges, columns, products, binned_grams(columns, edges))

    def solved(self, weights: Floats) -> tuple[Floats, Floats]:
        """The coefficients and their covariance, for weights by series, spectrum and bin."""
        covariances = inverses(_weighted(weights, self.grams))
        sums = np.einsum("ipb,ilb->ipl", weights, self.products)
        return np.einsum("ipkl,ipl->ipk", covariances, sums), covariances

    def misfit_by_band(self, weights: Floats, coefficients: Floats) -> tuple[Floats, Ints]:
        """By series and column: the score statistic against a coefficient for each band of
        frequencies (after Engle); and the number of bands.
        """
        ratios = self.edges[:, -1:] / centres(self.edges)
        bands = np.minimum(np.log(ratios) // np.log(3), _BANDS - 1)
        inside = (bands[..., None] == np.arange(_BANDS)) * 1.0
        scores = self.products - np.einsum("iklb,il->ikb", self.grams, coefficients)
        scores, information = (
            (weights[:, None] * sums) @ inside
            for sums in (scores, np.einsum("ikkb->ikb", self.grams))
        )
        misfit = (scores**2 / (information + 1e-300)).sum(axis=2)
        return misfit, inside.any(axis=1).sum(axis=1, keepdims=True)


def _weighted(weights: Floats, sums: Floats) -> Floats:
    """Each of a series' `weights` times each of its `sums`, along the last axis of both."""
    total = weights @ sums.reshape(len(sums), -1, sums.shape[-1]).swapaxes(1, 2)
    return total.reshape(*weights.shape[:2], *sums.shape[1:-1])


def regressions(
    fitted: FittedModel, times: Floats, columns: Floats, weighted: bool | None
) -> Iterator[tuple[Ints, Coefficients]]:
    """Some of the series at a time. If `weighted` is None, each gets that fit unless it rejects it.

    One row of `times`, or one set of `columns`, may serve all the series.
    """
    parts, count = fitted.parts, len(fitted.rows)
    keys: list[Array] = [parts.waves.frequency[:, : parts.waves.counts.max()], parts.week]
    keys += [times] * (len(times) > 1) + [np.arange(count)] * (len(fitted.columns) > 1)
    long = longer_gaps(parts.sample_numbers[: len(times)], parts.lengths[: len(times)])
    sizes = np.column_stack([np.broadcast_to(long.sum(axis=1), count), 2 * parts.waves.counts])
    for rows, shared in common_rows(np.column_stack(keys)):
        for alike in equal_rows(sizes[rows]):
            size = int(sizes[rows[alike[0]]].sum() + columns.shape[1]) * fitted.n
            for some in few_at_a_time(rows[alike], 0 if shared else size):
                own = some[:1] if shared else some
                given = rows_of(long, own), rows_of(columns, own)
                design = _design(parts, own, *given)
                yield from _regression(fitted, some, design, sizes[some[0]], weighted)


def _design(parts: Decomposition, rows: Ints, long: Bools, columns: Floats) -> Floats:
    """For some series with as many `long` gaps and waves. Each term has lost its mean."""
    jumps = jumps_at_gaps(parts.sample_numbers[rows[: len(long)]], long)
    used = np.arange(parts.waves.rank.shape[1]) < parts.waves.counts[:, None]
    waves = parts.wave_columns(rows, used, parts.sample_numbers, parts.clock)
    design = joined([jumps, waves[:, :, 0], waves[:, :, 1], columns - columns[..., :1]])
    return centred(zero_after(design, parts.lengths[rows]), parts.lengths[rows])


def _regression(
    fitted: FittedModel, rows: Ints, design: Floats, before: Ints, weighted: bool | None
) -> Iterator[tuple[Ints, Coefficients]]:
    """Some of the series at a time. So many jumps and waves come `before` the user's terms."""
    sizes, first = np.sqrt(np.einsum("ikt,ikt->ik", design, design)) + 1e-300, int(before.sum())
    design /= sizes[..., None]
    gram, count = design @ design.swapaxes(1, 2), design.shape[1]
    collinear = np.linalg.inv(gram + 1e-12 * np.eye(count)).diagonal(0, 1, 2) > COLLINEAR
    each_kept = sizes > 1e-6 * (np.arange(count) < first)
    if len(suspects := np.flatnonzero(collinear.any(axis=1))):
        each_kept[suspects] &= orthonormal_sets(design[suspects])[1]
    last = first + fitted.columns.shape[1]
    ends = before[0], first, last - len(fitted.regressors.covariates), last
    for some in equal_rows(each_kept) if len(design) > 1 else [np.arange(len(rows))]:
        kept, own, unit = rows_of(each_kept, some)[0], rows[some], rows_of(sizes, some)
        sums = np.full((len(own), count), np.nan)
        if not kept[first:].any():  # in a window, every term may be constant
            ones, none = np.ones((len(own), 1)), np.zeros(len(own), bool)
            errors = Errors(ones, np.ones((count - first, len(own), 1)), ones[:, 0])
            yield own, Coefficients(sums[:, first:], errors, none, fitted.hurst()[own])
            continue
        terms = _Terms(*(int(kept[:end].sum()) for end in ends))
        used = rows_of(design, some).compress(kept, axis=1)
        sums[:, kept], errors, chosen, hurst = _mixture(fitted, own, used, terms, weighted)
        each = np.ones((*errors.shares.shape, count))
        each[..., kept] = errors.errors
        sums[rows_of(collinear, some) | ~fitted.spans_listed_cycles()[own, None]] = np.nan
        errors = errors._replace(errors=np.moveaxis(each / unit[:, None], 2, 0)[first:].copy())
        yield own, Coefficients((sums / unit)[:, first:], errors, chosen, hurst)


def _mixture(
    fitted: FittedModel,
    rows: Ints,
    design: Floats,
    terms: _Terms,
    weighted: bool | None,
    tested: bool = True,
) -> Coefficients:
    from scipy.special import chdtri

    jumps, lengths = terms.cycles, fitted.lengths[rows]
    parts, processes = fitted.parts, fitted.at_all_frequencies
    edges = rows_of(processes.edges, rows[: len(design)])
    spectra, gram = processes.at_quantiles(_PROCESSES, rows)[1], design @ design.swapaxes(1, 2)
    to_plain = np.zeros(gram.shape)
    to_plain[:, jumps:, jumps:] = np.linalg.inv(gram[:, jumps:, jumps:])
    every = rows if len(rows) < len(fitted.rows) else slice(None)  # a slice copies nothing
    plain = np.einsum(
        "ikl,il->ik", to_plain, np.einsum("it,ikt->ik", parts.standardised[every], design)
    )
    # Where only columns of the design were removed, the noise's coefficients spare a transform.
    if fitted.degree or parts.waves.counts[rows[0]]:
        values = cosine_coefficients(parts.standardised[every], None, lengths)
    else:
        values = fitted.cosines(fitted.n)[every]
    columns = cosines_of_sets(design, fitted.n, lengths[: len(design)])
    normal, weights = _Normal.of(edges, values, columns), 1 / spectra
    each, covariances = normal.solved(weights)
    changes = each.mean(axis=1)
    variances = np.einsum("ipkk->ipk", covariances) + (each - changes[:, None]) ** 2
    changes -= np.einsum("ilb,ikl->ik", normal.products, to_plain)
    loads = binned_squares(
        (to_plain @ columns).reshape(-1, columns.shape[2]),
        edges.repeat(gram.shape[1] if len(edges) > 1 else 1, axis=0),
    )
    plain_variances = _weighted(spectra, loads.reshape(*gram.shape[:2], -1))
    excess = np.maximum(plain_variances - variances, 0)
    to_own, volatility = np.linalg.inv(gram), np.ones((2, *plain.shape))
    drivers = slice(terms.covariates, terms.powers)
    if terms.covariates < terms.powers and fitted.null != "white":
        own = to_own[:, drivers] @ design
        volatility[..., drivers] = volatility_of_sums(fitted.residual[every], own, lengths)
    rejected = np.zeros(plain.shape, bool)
    if tested and not weighted and fitted.null != "white":
        misfit, bands = normal.misfit_by_band(weights.mean(axis=1), each.mean(axis=1))
        # Hausman's contrast of the two fits. Its variance is itself a small difference.
        contrast = changes**2 / (excess + 0.1 * variances).mean(axis=1)
        count = design.shape[1] - terms.steps
        rejected = misfit > volatility[1] * chdtri(np.maximum(bands - 1, 1), _OF_BANDS / count)
        rejected |= contrast > volatility[1] * chdtri(1, _OF_CONTRAST / count)
    chosen = np.asarray(~rejected[:, terms.steps :].any(axis=1) & (weighted is not False))
    if fitted.null == "auto":
        # Where weighting promises little, that is not worth the risk of a wrong spectrum, which
        # is greatest in a short record.
        trust = np.clip((lengths[:, None] / 100) ** 2, 1, 3)
        unweighted = (1 + excess.sum(axis=1) / variances.sum(axis=1)) ** -trust
        changes *= 1 - unweighted
        variances += unweighted[:, None] ** 2 * excess
    changes[~chosen], variances[~chosen] = 0, plain_variances[~chosen]
    variances *= np.where(chosen[:, None], volatility[1], volatility[0])[:, None]
    if (gaps := fitted.places) is not None:
        widening = _widening_by_gaps(processes.take(rows), to_own[:, jumps:] @ design, gaps)
        variances[..., jumps:] *= widening[:, None] ** 2
    shares = np.full(variances.shape[:2], 1 / _PROCESSES)
    errors, hurst = np.sqrt(variances), fitted.hurst()[rows]
    # The noise was fitted with its own, weighted coefficient for each covariate.
    for some in equal_rows(rejected[:, drivers] * 1.0) if rejected[:, drivers].any() else ():
        if len(wrong := np.flatnonzero(rejected[some[0], drivers])):
            noise = fitted.take(rows[some]).ignoring_columns(wrong + terms.covariates - terms.steps)
            own = rows_of(design, some)[..., : noise.n]
            again = _mixture(noise, np.arange(len(some)), own, terms, False, tested=False)
            errors[some], hurst[some] = again.errors.errors, again.hurst
    return Coefficients(plain + changes, Errors(shares, errors, processes.dof[rows]), chosen, hurst)


def _widening_by_gaps(processes: Processes, weights: Floats, gaps: Floats) -> Floats:
    """By series and column: how much long gaps widen the interval of the sum with `weights`."""
    apart, closed = (
        [
            processes.errors(rows, one).margins(0.95)
            for rows in joined([weights], len(processes.dof)).swapaxes(0, 1)
        ]
        for one in (gaps, None)
    )
    return np.asarray(np.maximum(np.divide(apart, closed), 1).T)
