"""The spectrum of a long record: a power law, and a smooth departure past an unknown corner.

    log spectrum = level + (1 - 2H) log(frequency) + departure

The departure is a Gaussian process that starts at the corner, anywhere from eight cycles a record
up. So what counts as short memory depends on the span of the record, and not on its sampling rate.
The log of a bin's mean square is nearly normal too, so each cell (a corner and a size of departure)
gives H in closed form, by generalised least squares. The posterior averages over the cells.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import multiply
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays
from hurst_accessor.runtime.jit import helper, kernel

from .shapes import MAX_HURST, prior_on

GRID = np.linspace(0, MAX_HURST, 151)
PRIOR = prior_on(GRID)
# Frequencies are numbers of cosine coefficients, two to a cycle a record, on a log scale.
_LOWEST_CORNER, _CORNER_STEP = math.log(16), 0.3


#: No real spectrum is an exact power law: its slope wanders by this much in a factor of e.
_WANDER = 0.025
# A second bend lies at least this many corners past the first, except in a rough spectrum.
_APART = 6
_BIN_RATIO, _MIN_BIN = 1.2, 4
# Lengths and variances this close share a table.
_LENGTH_RATIO, _VARIANCE_RATIO = 1.03, 1.35
# The variance of a bin that the regressors have emptied.
_UNKNOWN = 1e3
_NEGLIGIBLE = 1e-8


class CornerTable(NamedTuple):
    """With y the log powers of the bins, cell c has the residual r = y - means[c]."""

    noise: Floats
    means: Floats
    #: The cells' matrices R side by side: the inverse covariance, less what level and H explain.
    precision: PackedMatrix
    #: By cell: R times its mean, the weights of r that give H - 1/2, and the variance of that.
    offsets: Floats
    slopes: Floats
    variances: Floats
    #: For each cell, the log of its prior and of the likelihood's constant.
    constants: Floats


class CornerPosterior(NamedTuple):
    """A row for each series. Given its cell, H is normal until the prior on H is applied."""

    table: CornerTable
    edges: Ints
    logs: Floats
    #: R r, by cell and bin.
    scores: Floats
    centres: Floats
    #: The factor by which clustered volatility raises every variance.
    widening: Floats
    #: By cell: the log of the density at its centre, its share of the posterior, and its mean H.
    peaks: Floats
    shares: Floats
    mean_hurst: Floats
    #: On GRID.
    density: Floats

    def log_spectrum(self) -> Floats:
        """The posterior's mean, in each bin."""
        table, shifts = self.table, (self.mean_hurst - self.centres) / self.table.variances
        moved = np.einsum("ic,cb->ib", self.shares * shifts, table.slopes)
        noise = table.noise * (np.einsum("ic,icb->ib", self.shares, self.scores) - moved)
        return np.asarray(self.logs - noise)

    def log_variance(self, loads: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the sum of `loads` times the spectrum, by cell: its log where H is the cell's centre,
        the derivative of that by H, and its variance given H.
        """
        table, spectrum = self.table, self.log_spectrum()
        terms = loads * np.exp(spectrum)
        weights = terms / terms.sum(axis=1, keepdims=True)
        # To first order, the log of the sum is a weighted mean of the log spectrum.
        level = np.log(terms.sum(axis=1)) + np.einsum("ib,ib->i", weights, self.logs - spectrum)
        noisy = weights * table.noise
        explained = matmul(noisy, table.precision).reshape(self.scores.shape)
        covariance = np.einsum("ib,cb->ic", noisy, table.slopes)
        variance = np.einsum("ib,ib->i", weights, noisy)[:, None] - covariance**2 / table.variances
        variance -= np.einsum("icb,ib->ic", explained, noisy)
        mean = level[:, None] - np.einsum("icb,ib->ic", self.scores, noisy)
        return mean, covariance / table.variances, np.maximum(variance, 0) * self.widening[:, None]


@functools.lru_cache(maxsize=4096)
def bin_edges(count: int, degree: int) -> Ints:
    """Bins of the first `count` coefficients. The trend empties a first one of `degree` of them."""
    if count > 64:
        count = math.floor(_LENGTH_RATIO ** math.floor(math.log(count, _LENGTH_RATIO)))
    edges = [1, degree + 1] if degree else [1]
    while (following := max(edges[-1] + _MIN_BIN, round(edges[-1] * _BIN_RATIO))) <= count + 1:
        edges.append(following)
    return np.array([*edges[:-1], count + 1])


def compute(n: int, edges: Ints, power: Floats, dof: Floats, widening: Floats) -> CornerPosterior:
    """From each bin's mean square, made unbiased in the log, and its degrees of freedom."""
    length = _LENGTH_RATIO ** math.ceil(math.log(n, _LENGTH_RATIO))
    table = _table(length, tuple(edges.tolist()), tuple(dof.tolist()))
    logs = np.log(power)
    centred = logs - logs.mean(axis=1, keepdims=True)
    scores = matmul(centred, table.precision).reshape(len(logs), *table.means.shape) - table.offsets
    centres, peaks, shares, mean_hurst = np.empty((4, len(logs), len(table.means)))
    density = np.zeros((len(logs), len(GRID)))
    posterior = CornerPosterior(
        table, edges, logs, scores, centres, widening, peaks, shares, mean_hurst, density
    )
    _mix(centred, posterior)
    return posterior


def rounded_dof(dof: Floats, sizes: Ints) -> Floats:
    """Degrees of freedom on a coarse scale, so that series with like regressors share tables."""
    steps = np.rint(np.log(np.maximum(dof, 1e-9) / sizes) / math.log(_VARIANCE_RATIO))
    return np.where(dof < 0.4, 0.0, sizes * _VARIANCE_RATIO**steps)


@cached_arrays(megabytes=96)
def _table(n: float, edges: tuple[int, ...], dof: tuple[float, ...]) -> CornerTable:
    from scipy.special import polygamma

    every = np.log(2 * n / np.pi * np.sin(np.pi * np.arange(1, edges[-1]) / (2 * n)))
    u, free = np.add.reduceat(every, np.array(edges[:-1]) - 1) / np.diff(edges), np.array(dof)
    noise = np.where(free > 0, polygamma(1, np.maximum(free, 0.1) / 2) + 0.02**2, _UNKNOWN)
    priors, means, covariances = _cells(u)
    inverse = np.linalg.inv(covariances + np.diag(noise))
    design = np.array([np.ones(len(u)), -2 * (u - u.mean())])
    weighted = np.einsum("kb,cbd->ckd", design, inverse)
    information = np.einsum("ckb,lb->ckl", weighted, design)
    solution = np.linalg.solve(information, weighted)
    precision = inverse - np.einsum("ckb,ckd->cbd", weighted, solution)
    constants = np.log(priors) + (np.linalg.slogdet(inverse)[1] - np.log(information[:, 0, 0])) / 2
    packed = PackedMatrix.of(precision.reshape(-1, len(u)).T)
    offsets, variances = (
        np.einsum("cbd,cd->cb", precision, means),
        np.linalg.inv(information)[:, 1, 1],
    )
    return CornerTable(
        noise, means, packed, offsets, solution[:, 1].copy(), variances.copy(), constants
    )


def _cells(u: Floats) -> tuple[Floats, Floats, Floats]:
    """The prior of each cell, and the mean and covariance of its departure at log frequencies u.

    The numbers were tuned on the worlds that docs/real-data.md says they were.
    """

    def outer(rows: Floats) -> Floats:
        return rows[:, :, None] * rows[:, None]

    def shares(power: float) -> Floats:
        """In proportion to each corner's frequency to this power."""
        return np.asarray(np.exp(power * corners[:, 0]) / np.exp(power * corners).sum())

    ramps = np.maximum(u - np.arange(_LOWEST_CORNER, u[-1], 0.5)[:, None], 0)
    wander = _WANDER**2 * 0.5 * outer(ramps).sum(axis=0)
    corners = np.arange(_LOWEST_CORNER, max(u[-1], _LOWEST_CORNER) + 1.2, _CORNER_STEP)[:, None]
    past, slow = u - corners, shares(-0.3)
    # A knee steepens the slope by 2, and a step is a knee that levels off again.
    knee, bump = -np.logaddexp(0, 2 * past), np.exp(-(((past - 0.6) / 0.3) ** 2) / 2)
    step, rise = knee + np.logaddexp(0, 2 * (past - 2)), -knee - np.logaddexp(0, 2 * (past - 1))
    # These two begin slowly, and so reach far below their corners.
    floor, fall = np.logaddexp(0, 0.7 * (past - 1)), -np.logaddexp(0, 0.7 * (past - 1.5)) / 0.7
    # Any knees and bumps may follow: from the corner on, or from well past it.
    later = _CORNER_STEP * (outer(knee) + outer(bump))[::-1].cumsum(axis=0)[::-1]
    far = np.concatenate([later[_APART:], 0 * later[:_APART]])
    families = [
        (np.array([0.35]), 0 * knee[:1], 0 * later[:1]),  # a plain power law
        (0.25 * shares(-0.1), floor, outer(0.3 * floor) + 0.35**2 * far),  # a noisy gauge
        (0.2 * slow, knee, outer(0.3 * knee) + 0.5**2 * far),  # a reservoir
        (0.2 * slow, 2 * fall, outer(0.5 * fall) + 0.3**2 * far),  # diffusion, or many reservoirs
        (0.08 * slow, step, outer(0.4 * step) + 0.35**2 * far),  # slow flow beside quick flow
        (0.06 * slow[::2], rise[::2], outer(0.4 * rise[::2])),  # negative feedback
        (0.06 * slow, knee / 2, outer(0.4 * knee) + 1.2**2 * later),  # any rough spectrum
    ]
    priors, means, covariances = map(np.concatenate, zip(*families, strict=True))
    return priors / priors.sum(), means, covariances + wander


@kernel
def _mix(centred: Floats, out: CornerPosterior) -> None:
    """Fill in each cell's normal curve in H, and their sum."""
    table, curve = out.table, np.empty(len(GRID))
    means, slopes, scores = table.means, table.slopes, out.scores
    for i in range(len(centred)):
        y, density, highest, total = centred[i], out.density[i], -np.inf, 0.0
        for c in range(len(means)):
            squares, centre = 0.0, 0.5
            for b in range(len(y)):
                squares += (y[b] - means[c, b]) * scores[i, c, b]
                centre += (y[b] - means[c, b]) * slopes[c, b]
            out.centres[i, c] = centre
            out.peaks[i, c] = table.constants[c] - squares / (2 * out.widening[i])
            outside = max(-centre, centre - MAX_HURST, 0.0)
            drop = outside**2 / (2 * table.variances[c] * out.widening[i])
            highest = max(highest, out.peaks[i, c] - drop)
        for c in range(len(means)):
            out.peaks[i, c] -= highest
            variance, mass, moment = table.variances[c] * out.widening[i], 1e-300, 0.0
            first, last = fill_normal(out.peaks[i, c], out.centres[i, c], variance, curve)
            for g in range(unsigned(first), unsigned(last)):
                value = curve[g] * PRIOR[g]
                density[g] += value
                mass, moment = mass + value, moment + value * GRID[g]
            out.shares[i, c], out.mean_hurst[i, c] = mass, moment / mass
            total += mass
        multiply(out.shares[i], 1 / total)


@helper
def fill_normal(log_peak: float, centre: float, variance: float, out: Floats) -> tuple[int, int]:
    """A normal curve on GRID, and the range in which it is not negligible. Two products a point."""
    step = GRID[1]
    if not log_peak > math.log(_NEGLIGIBLE):
        return 0, 0
    reach = np.sqrt(2 * variance * (log_peak - math.log(_NEGLIGIBLE))) + step
    first = int(min(max((centre - reach) / step + 1, 0), len(GRID)))
    last = int(min(max((centre + reach) / step + 1, 0), len(GRID)))
    distance = first * step - centre
    value = np.exp(log_peak - distance**2 / (2 * variance))
    ratio, bend = np.exp(-step * (distance + step / 2) / variance), np.exp(-step * step / variance)
    for g in range(unsigned(first), unsigned(last)):
        out[g], value, ratio = value, value * ratio, ratio * bend
    return first, last
