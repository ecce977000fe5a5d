"""The posterior of H and of the spectrum, from the cosine coefficients of the noise.

Those are nearly independent normals whose variance is the spectrum, for H above 1 too (Whittle's
likelihood). About a first fit, that likelihood is nearly normal in the log spectrum of each bin.
So each cell of the `prior` gives H in closed form, and the posterior is their mixture.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.batch import equal_rows
from hurst_accessor.numerics.matmul import matmul
from hurst_accessor.numerics.padded import rows_of
from hurst_accessor.numerics.sums import binned_grams, binned_products, binned_squares
from hurst_accessor.numerics.symmetric import inverses
from hurst_accessor.numerics.types import Array, Bools, Floats, Ints
from hurst_accessor.runtime.jit import kernel

from . import prior
from .cells import GRID, STEP, STRIDE, Cells
from .errors import Processes
from .tables import FirstFit, PriorTable, edges_of, rounded_dof, rung_of

_PRIOR = prior.on_hurst(GRID)
# A valley under this share of the lower peak parts two, if each has this share of the posterior.
_VALLEY, _SMALLER_PEAK = 0.6, 0.2
_SERIES_IN_CACHE = 96


class _Sums(NamedTuple):
    """By bin: the squares of a series, its products with each regressor, and theirs."""

    squares: Floats
    products: Floats
    grams: Floats

    @classmethod
    def of(cls, coefficients: Floats, regressors: Floats, edges: Ints) -> "_Sums":
        products = binned_products(coefficients, regressors, edges)
        grams = binned_grams(regressors, edges)
        squares = binned_squares(coefficients, edges)
        # A spectrum with exact zeros must not give infinite logs.
        squares += 1e-30 * squares.max(axis=1, keepdims=True) + 1e-200
        return cls(squares, products, grams)

    def leverages(self, weights: Floats) -> tuple[Floats, Floats]:
        """Under weighted least squares: the coefficients' worth that each bin loses to the
        regressors, and the covariance of those.
        """
        normal = np.einsum("ib,iklb->ikl", weights, self.grams)
        diagonal = np.einsum("ikk->ik", normal)
        diagonal += 1e-12 * diagonal + (diagonal == 0)
        covariance = 1 / normal if normal.shape[1] == 1 else inverses(normal)
        return weights * np.einsum("ikl,iklb->ib", covariance, self.grams), covariance

    def relative_power(self, logs: Floats, sizes: Ints, dof: Floats) -> Floats:
        """Each bin's power over that of the log spectrum `logs`, by restricted likelihood.

        Ordinary least squares would spread its error at the lowest frequencies over all others.
        """
        weights = np.exp(-logs)
        lost, covariance = self.leverages(weights)
        slopes = np.einsum(
            "ikl,il->ik", covariance, np.einsum("ilb,ib->il", self.products, weights)
        )
        fitted = np.einsum("iklb,il->ikb", self.grams, slopes)
        squares = self.squares + np.einsum("ik,ikb->ib", slopes, fitted - 2 * self.products)
        left = sizes - lost
        lacking = np.maximum(dof - left, 0) + 1e-9
        ratios = (weights * np.maximum(squares, 1e-12 * self.squares) + lacking) / (left + lacking)
        return np.where(dof > 0, ratios, 1.0)


class WorkingLogs(NamedTuple):
    """Some series that share a table. A one follows each row of logs."""

    rows: Ints
    logs: Floats
    table: PriorTable


class Mixture:
    """The posterior, from the working log powers of some series. Its `edges` are as in `Processes`.

    Where volatility clusters, the coefficients are not independent, and count for less by the
    factor `widening`.
    """

    def __init__(
        self, lengths: Array, edges: Ints, logs: list[WorkingLogs], widening: Floats
    ) -> None:
        self.lengths, self.edges, self.working_logs, self.widening = lengths, edges, logs, widening

    def of_some(self, chosen: Bools) -> "Mixture":
        places = chosen.cumsum() - 1
        groups = [
            WorkingLogs(places[rows[own]], logs[own], table)
            for rows, logs, table in self.working_logs
            if (own := chosen[rows]).any()
        ]
        some = Mixture(
            self.lengths[chosen], rows_of(self.edges, chosen), groups, self.widening[chosen]
        )
        if "density" in vars(self):
            some.density = self.density[chosen]
        return some

    def _alike(self, most: int) -> Iterator[tuple[Ints, Cells, Floats]]:
        for rows, logs, table in self.working_logs:
            cells = table.cells
            for first in range(0, len(rows), most):
                yield rows[first : first + most], cells, logs[first : first + most]

    @functools.cached_property
    def density(self) -> Floats:
        """Of H on GRID, up to a factor."""
        density = np.empty((len(self.widening), len(GRID)))
        for rows, cells, logs in self._alike(2 * _SERIES_IN_CACHE):
            density[rows] = cells.likelihoods(logs, self.widening[rows], False)[0] * _PRIOR
        return density

    def processes(self) -> Processes:
        """For each of some values of H, its share and the mean of the log spectrum given it."""
        hurst, count, bins = GRID[::STRIDE], len(self.widening), self.edges.shape[1] - 1
        density, variances = np.empty((count, len(GRID))), np.empty((count, len(hurst)))
        spectra = np.empty((count, len(hurst), bins))
        for rows, cells, logs in self._alike(_SERIES_IN_CACHE):
            widening = self.widening[rows]
            total, each = cells.likelihoods(logs, widening, True)
            density[rows] = total * _PRIOR
            # Neighbouring rows are written where they belong.
            apart = rows[-1] - rows[0] >= len(rows)
            own = spectra[rows] if apart else spectra[rows[0] : rows[-1] + 1]
            among, within = cells.spectra(logs, each, total, own)
            if apart:
                spectra[rows] = own
            # How well the level of the slowest swings is known.
            variances[rows] = among + within * widening[:, None]
        self.density = density
        # A random walk's drift must not pass for a trend. It lies on the very end of the range of
        # H, so it gets a share of the prior to itself: more in long series, where that is cheap.
        walk = np.minimum(self.lengths / 320, 10) / (_PRIOR[-1] * STRIDE * STEP)
        # Too low an H makes an error far too small, so low values count for less here.
        shares = density[:, ::STRIDE] * np.minimum(hurst + STEP, 1)
        shares[:, -1] *= walk
        shares /= shares.sum(axis=1, keepdims=True)
        dof = 2 / np.einsum("ik,ik->i", shares, variances)
        # Below H = 1/2 a slope errs mostly by the ends of the record, which the law leaves out.
        low = spectra[:, : hurst.searchsorted(0.5)]
        low[..., 0] = np.maximum(low[..., 0], low[..., 1])
        return Processes(
            self.lengths, self.edges, hurst, shares, spectra, np.ones(shares.shape), dof
        )

    def log_spectrum(self, processes: Processes | None) -> Floats:
        """Its mean in each bin, without the caution that a test's shares have. It comes from the
        `processes` if they are known, and otherwise costs less than they would.
        """
        if processes is not None:
            shares = self.density[:, ::STRIDE] / self.density[:, ::STRIDE].sum(axis=1)[:, None]
            return processes._replace(shares=shares).log_spectrum()[1]
        out = np.empty((len(self.widening), self.edges.shape[1] - 1))
        for rows, cells, logs in self._alike(_SERIES_IN_CACHE):
            each = cells.likelihoods(logs, self.widening[rows], True)[1]
            out[rows] = cells.mean_logs(logs, each, _PRIOR[::STRIDE])
        return out

    def quantiles(self, shares: Floats) -> Floats:
        """A row for each share: the H below which it lies. The density is straight in a step."""
        out = np.empty((len(shares), len(self.density)))
        _quantiles(self.density, shares, np.zeros(len(GRID)), out)
        return out

    def has_two_peaks(self) -> Bools:
        density = self.density
        below = density.cumsum(axis=1) / density.sum(axis=1, keepdims=True)
        left, right = np.maximum.accumulate(density, 1), np.maximum.accumulate(density[:, ::-1], 1)
        valley = density < _VALLEY * np.minimum(left, right[:, ::-1])
        return np.asarray((valley & (np.abs(below - 0.5) < 0.5 - _SMALLER_PEAK)).any(axis=1))


class Posterior(Mixture):
    """For series of these `lengths`, from their first `counts` coefficients and those of
    `regressors`. Those have the axes (series, regressor, coefficient), and one entry may serve all.

    The series must have as many bins as each other. A regressor of zeros counts for nothing.
    """

    def __init__(
        self,
        lengths: Ints,
        counts: Ints,
        coefficients: Floats,
        regressors: Floats,
        widening: Floats,
    ) -> None:
        self.counts, every = counts, np.arange(len(lengths))
        # One row of each serves all the series, unless they differ in length or regressors.
        ragged = (lengths != lengths[0]).any()
        own = every if len(regressors) > 1 or ragged else every[:1]
        edges = np.array([edges_of(count) for count in counts[own].tolist()])
        sums, sizes = _Sums.of(coefficients, regressors, edges), np.diff(edges)
        # A usual spectrum is near enough to say which bins the regressors empty.
        dof = rounded_dof(sizes - sums.leverages(np.sqrt(edges[:, :-1]))[0], sizes)
        rungs = [rung_of(n) for n in lengths[own].tolist()]
        alike = list(equal_rows(np.column_stack([rungs, edges[:, -2:], dof])))
        tables = [PriorTable.of(lengths[rows[0]], edges[rows[0]], dof[rows[0]]) for rows in alike]
        alike = alike if len(alike) > 1 else [every]
        logs = _working_logs(sums, sizes, dof, alike, [table.first_fit for table in tables])
        groups = [
            WorkingLogs(rows, logs[rows], table) for rows, table in zip(alike, tables, strict=True)
        ]
        self.logs, self.dof = logs, dof
        super().__init__(lengths, edges if ragged else edges[:1], groups, widening)


@kernel
def _quantiles(densities: Floats, shares: Floats, below: Floats, out: Floats) -> None:
    last = len(below) - 1
    for i in range(len(densities)):
        for g in range(last):
            below[g + 1] = below[g] + (densities[i, g + 1] + densities[i, g])
        for k in range(len(shares)):
            wanted, g = shares[k] * below[last], 0
            while g < last - 1 and below[g + 1] < wanted:
                g += 1
            rest, left, right = wanted - below[g], densities[i, g], densities[i, g + 1]
            root = np.sqrt(max(left * left + (right - left) * rest, 0.0))
            out[k, i] = STEP * (g + min(rest / (left + root + 1e-300), 1.0))


def _working_logs(
    sums: _Sums, sizes: Ints, dof: Floats, alike: list[Ints], fits: list[FirstFit]
) -> Floats:
    """Fisher's scoring: a fit of the log spectrum, plus each bin's relative error about it.

    Each set of rows that are `alike` has one of the `fits`.
    """
    logs, fitted = np.ones((len(sums.squares), sizes.shape[1] + 1)), np.empty(sums.squares.shape)
    index = np.zeros(len(logs) if len(fits) > 1 else 1, np.int64)
    for k, rows in enumerate(alike[1:], 1):
        index[rows] = k
    noise, bias, lognormal_correction = np.array([fit[:3] for fit in fits])[index].swapaxes(0, 1)
    plain = np.log(sums.squares / sizes) - bias
    first = plain[np.arange(len(plain)), (dof > 0).argmax(axis=1), None]
    logs[:, :-1] = np.where(dof > 0, plain, first)
    # Steps and covariates may have spread their errors far, which takes longer to undo.
    many = np.einsum("ikkb->ikb", sums.grams).any(axis=2).sum(axis=1, keepdims=True) > 1
    for attempt in range(4 if many.any() else 2):
        for rows, fit in zip(alike, fits, strict=True):
            fitted[rows] = matmul(logs[rows], fit.smoothers[attempt > 0])
        ratios = sums.relative_power(fitted - lognormal_correction, sizes, dof)
        excess = np.log(ratios)
        # A bin far from the fit is no small step away, so it enters nearly as its own log.
        most = excess + np.where(excess > 0, 1.5, 7) * np.sqrt(noise)
        np.add(fitted, np.minimum(ratios - 1, most), out=logs[:, :-1], where=many | (attempt < 2))
    return logs
