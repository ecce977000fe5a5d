"""The standard error of a weighted sum of a series, such as its slope, and the test that it gives.

The error depends on the noise, which is not known. Under each process, a sum over its error is
Student's t. A test averages over the processes, by how well each fits the series.
"""

import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.dct import cosine_coefficients
from hurst_accessor.numerics.padded import rows_of
from hurst_accessor.numerics.sums import binned_squares, dot
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel

from .bins import centres, upper_bin_count

_NEGLIGIBLE = 1e-15
# Long gaps matter up to about this cosine coefficient, and so many blocks of values resolve it.
_SLOW, _BLOCKS = 64, 512
# Below this, a mean's error is that of the ends of the record, and no power law's.
_LEAST_HURST = 0.3


class Errors(NamedTuple):
    """A row for each series, and a column for each process."""

    shares: Floats
    errors: Floats
    dof: Floats

    def p_values(self, sums: Floats) -> Floats:
        """The chance of a sum that is larger in size."""
        from scipy.special import stdtr

        sizes = np.abs(sums)
        if self.shares.shape[1] == 1:
            return np.asarray(2 * stdtr(self.dof, -sizes / self.errors[:, 0]))
        return _p_values(self.shares, self.errors, sizes, self.dof)

    def margins(self, level: float, rough: bool = False) -> Floats:
        """The size of sum that is passed with the chance 1 - `level`: to ten digits, or three.

        `errors` may have a further first axis, which the result keeps.
        """
        from scipy.special import stdtrit

        scores = np.asarray(stdtrit(self.dof, (1 + level) / 2), np.float64)
        if self.shares.shape[1] == 1:
            return np.asarray(scores * self.errors[..., 0])
        each = self.errors.reshape(-1, *self.shares.shape)
        found = [_margins(self.shares, one, self.dof, 1 - level, scores, rough) for one in each]
        return np.reshape(found, self.errors.shape[:-1])


class Processes(NamedTuple):
    """The noise of some series, as weighted processes."""

    lengths: Ints
    #: A row for each series, or one for all if they have one length.
    edges: Ints
    hurst: Floats
    #: By series and process.
    shares: Floats
    #: The variance of a cosine coefficient is `spectra[series, process, bin]` times
    #: `scales[series, process]`. One entry of `spectra` may serve all the series.
    spectra: Floats
    scales: Floats
    #: For each series, the degrees of freedom with which a process knows its own scale.
    dof: Floats

    def errors(self, weights: Floats, places: Floats | None = None) -> Errors:
        """Of the sum of each series times its row of `weights`, which add up to zero.

        If the series share long gaps, `places` says where their values stand, in their usual step.
        """
        unlike = (weights != weights[0]).any(axis=1)  # without gaps, most series have the same
        own, rows = np.append(0, np.flatnonzero(unlike)), np.cumsum(unlike) * unlike
        distinct, edges = weights[own], rows_of(self.edges, own)
        cosines = cosine_coefficients(distinct, int(edges.max()), self.lengths[own])
        loads = binned_squares(cosines, edges)
        # The last bin stands for all higher frequencies.
        loads[:, -1] = np.maximum(
            np.einsum("it,it->i", distinct, distinct) - loads[:, :-1].sum(axis=1), 0
        )
        variances = np.zeros(self.shares.shape)
        if places is not None:
            variances += (
                self._beyond_the_record(distinct, places, loads)[rows] * self.spectra[..., 1]
            )
        variances += np.einsum("ib,ikb->ik", loads[rows], self.spectra)
        return Errors(self.shares, np.sqrt(variances * self.scales), self.dof)

    def _beyond_the_record(self, weights: Floats, places: Floats, loads: Floats) -> Floats:
        """Across a long gap, a sum feels swings that are slower than any in the values alone.

        There each process follows its power law. This gives the load of those frequencies, in units
        of the second bin, and puts the other slow `loads` right.
        """
        from scipy.fft import next_fast_len, rfft

        n = len(places)
        width = -(-n // _BLOCKS)
        blocks = (np.rint(places) // width).astype(np.int64)
        size = next_fast_len(4 * int(blocks[-1] + 1), real=True)
        spread = np.array([np.bincount(blocks, row, size) for row in weights])
        power = np.abs(rfft(spread)[:, 1:]) ** 2 * (2 / (size * width))
        power[:, 0] *= 1.5  # it stands for the frequencies down to zero
        positions = np.arange(1, power.shape[1] + 1) * (2 * n / (size * width))
        slow = self.edges[0, :-1][self.edges[0, :-1] <= _SLOW]
        ends = positions.searchsorted(slow[1:] - 0.5)
        loads[:, 0], loads[:, 1 : len(slow) - 1] = 0, np.diff(power.cumsum(axis=1)[:, ends - 1])
        laws = (positions[: ends[0], None] / centres(self.edges[0])[1]) ** (1 - 2 * self.hurst)
        return np.asarray(np.einsum("ij,jk->ik", power[:, : ends[0]], laws))

    def extended(self, cosines: Floats) -> "Processes":
        """Up to the last coefficient. Bins there are so full that they need no model."""
        n, first = self.lengths[: len(self.edges)], self.edges[:, -1]
        if (count := upper_bin_count(int(n[0]), int(first[0]))) == 0:
            return self._replace(edges=np.column_stack([self.edges[:, :-1], n]))
        edges = np.geomspace(first, n, count + 1).round().astype(np.int64).T.copy()
        power = binned_squares(cosines, edges) / (np.diff(edges) - 1) + 1e-300
        upper = power[:, None] / self.scales[..., None]
        lower = np.broadcast_to(self.spectra, (*self.scales.shape, self.spectra.shape[2]))
        edges = np.hstack([self.edges, edges[:, 1:]])
        return self._replace(edges=edges, spectra=np.dstack([lower, upper]))

    def at_quantiles(self, count: int, rows: Ints) -> tuple[Floats, Floats]:
        """The H and the spectrum of so many equally likely processes, for each of some series."""
        below, rows = self.shares[rows].cumsum(axis=1)[:, None, :-1], rows[:, None]
        chosen = (below < (np.arange(count)[:, None] + 0.5) / count).sum(axis=2)
        spectra = self.spectra[rows * (len(self.spectra) > 1), chosen]
        return self.hurst[chosen], spectra * self.scales[rows, chosen, None]

    def errors_of_mean(self, sizes: Ints) -> Errors:
        """Of the mean of so many neighbours, under the processes that have one. One size may serve
        all the series.
        """
        from scipy.special import gamma

        kept, n, size = self.hurst < 1, self.lengths[: len(self.edges), None], sizes[:, None]
        hurst, spectra = np.maximum(self.hurst[kept], _LEAST_HURST), self.spectra[:, kept]
        angles = np.pi * centres(self.edges) / n
        laws = np.exp(np.log(angles / angles[:, 1:2])[:, None] * (1 - 2 * hurst[:, None]))
        # The power law's own share is known exactly, down to the frequency zero.
        plain = (size * angles[:, 1:2]) ** (2 * hurst - 1) / (
            size * gamma(2 * hurst + 1) * np.sin(np.pi * hurst)
        )
        halves = np.pi * np.r_[1, 1 : self.edges.max()] / (2 * n)
        loads = binned_squares(np.sin(size * halves) / (size * np.sin(halves)), self.edges) / n
        rest = np.einsum("ib,ikb->ik", loads[:, 2:], (spectra / spectra[..., 1:2] - laws)[..., 2:])
        variances = spectra[..., 1] * np.maximum(plain + rest, plain / size) * self.scales[:, kept]
        shares = self.shares[:, kept] + 1e-300
        return Errors(shares / shares.sum(axis=1, keepdims=True), np.sqrt(variances), self.dof)

    def take(self, rows: Ints) -> "Processes":
        edges, spectra = rows_of(self.edges, rows), rows_of(self.spectra, rows)
        rest = self.shares[rows], spectra, self.scales[rows], self.dof[rows]
        return Processes(self.lengths[rows], edges, self.hurst, *rest)

    def log_spectrum(self) -> tuple[Floats, Floats]:
        """Positions among the cosine coefficients, and each series' mean log spectrum there."""
        logs = np.log(self.spectra * self.scales[..., None])
        return centres(self.edges), np.einsum("ik,ikb->ib", self.shares, logs)


@kernel
def _p_values(shares: Floats, errors: Floats, sizes: Floats, dof: Floats) -> Floats:
    out = np.empty(len(sizes))
    for i in range(len(sizes)):
        out[i] = min(_tail(shares[i], errors[i], sizes[i], dof[i])[0], 1.0)
    return out


@kernel
def _margins(
    shares: Floats, errors: Floats, dof: Floats, alpha: float, scores: Floats, rough: bool
) -> Floats:
    margins = np.empty(len(shares))
    for i in range(len(shares)):
        weights, own = shares[i], errors[i]
        point = np.log(1.1 * scores[i] * dot(weights, own))
        low, high = point - 40, point + 40
        for _ in range(100):  # Newton's method on the logs, inside a shrinking bracket
            chance, slope, bend = _tail(weights, own, np.exp(point), dof[i])
            low, high = (point, high) if chance > alpha else (low, point)
            step = np.log(alpha / chance) * chance / slope
            if not rough:  # Halley's correction, which saves half the steps
                step /= max(1 + step * (bend / slope - slope / chance) / 2, 0.5)
            if abs(step) < (0.03 if rough else 5e-4):
                point += step
                break
            point = point + step if low < point + step < high else (low + high) / 2
        margins[i] = np.exp(point)
    return margins


@helper
def _tail(weights: Floats, errors: Floats, size: float, dof: float) -> tuple[float, float, float]:
    """Both tails of the mixture of t (in Wallace's form), and two derivatives by log size."""
    chance = slope = bend = 0.0
    shrink = dof * ((8 * dof + 1) / (8 * dof + 3)) ** 2
    for k in range(len(weights)):
        if weights[k] > _NEGLIGIBLE:
            ratio = (size / errors[k]) ** 2 / dof
            score = np.sqrt(shrink * np.log1p(ratio))
            chance += weights[k] * math.erfc(score / np.sqrt(2))
            growth = shrink * ratio / ((1 + ratio) * (score + 1e-300))
            fall = weights[k] * np.sqrt(2 / np.pi) * np.exp(-score * score / 2) * growth
            slope -= fall
            bend -= fall * (2 / (1 + ratio) - growth * (score + 1 / (score + 1e-300)))
    return chance, slope, bend
