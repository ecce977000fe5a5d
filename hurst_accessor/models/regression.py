"""The coefficients of the mean, by least squares that is weighted by the fitted spectrum.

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
from hurst_accessor.numerics.types import Floats, Ints

from .fitted import FittedModel
from .mean.design import COLLINEAR
from .mean.sampling import jumps_at_gaps, places
from .noise.errors import Errors, Processes

_PROCESSES = 9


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


def _weighted(weights: Floats, sums: Floats) -> Floats:
    """Each set of `weights` times each set of `sums`, along the last axis of both."""
    size = sums.shape[-1]
    total = matmul(weights.reshape(-1, size), PackedMatrix.of(sums.reshape(-1, size).T))
    return np.ascontiguousarray(total).reshape(*weights.shape[:-1], *sums.shape[:-1])


def regressions(
    fitted: FittedModel, times: Floats, columns_at: Callable[[Floats], Floats]
) -> Iterator[tuple[Ints, Floats, Errors]]:
    """Some of the series at a time: the coefficients of some columns in the standardised series,
    and their errors along a first axis. One that cannot be told from the others is NaN.

    The columns depend on a series' `times`, of which one row may serve all.
    """
    parts, shared = fitted.parts, (times == times[0]).all()
    keys = np.column_stack([parts.waves.frequency[:, : parts.waves.counts.max()], parts.week])
    for rows in equal_rows(keys if shared else np.hstack([times, keys])):
        yield rows, *_regression(fitted, rows, columns_at(times[0 if shared else rows[0]]))


def _regression(fitted: FittedModel, rows: Ints, columns: Floats) -> tuple[Floats, Errors]:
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
        return np.full(shape, np.nan), Errors(ones, np.ones((*shape[::-1], 1)), ones[:, 0])
    found_sums, errors = _mixture(fitted, rows, design[kept], int(kept[: len(jumps)].sum()))
    sums = np.full((len(rows), len(design)), np.nan)
    each = np.ones((*errors.shares.shape, len(design)))
    sums[:, kept], each[..., kept] = found_sums, errors.errors
    sums[:, inflation > COLLINEAR] = np.nan
    sums[~parts.spans_listed_cycles()[rows]] = np.nan
    each = np.moveaxis(each / sizes, 2, 0)[first:].copy()
    return (sums / sizes)[:, first:], errors._replace(errors=each)


def _mixture(fitted: FittedModel, rows: Ints, design: Floats, jumps: int) -> tuple[Floats, Errors]:
    """The first rows of the design are `jumps` at gaps, which only the weighted fit needs."""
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
    if fitted.null == "auto":
        # Where weighting promises little, that is not worth the risk of a wrong spectrum, which
        # is greatest in a short record.
        trust = min(max((fitted.n / 100) ** 2, 1), 3)
        loads = binned_squares(to_plain @ normal.columns, processes.edges)
        excess = np.maximum(_weighted(spectra, loads) - variances, 0)
        unweighted = (1 + excess.sum(axis=1) / variances.sum(axis=1)) ** -trust
        changes *= 1 - unweighted
        variances += unweighted[:, None] ** 2 * excess
    if (gaps := places(numbers, parts.closed[rows[0]])) is not None:
        own = (np.linalg.inv(gram) @ design)[jumps:]
        variances[..., jumps:] *= _widening_by_gaps(processes.take(rows), own, gaps)[:, None] ** 2
    shares = np.full(variances.shape[:2], 1 / _PROCESSES)
    return plain + changes, Errors(shares, np.sqrt(variances), processes.dof[rows])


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
