"""The coefficients of the mean, by least squares that is weighted by the fitted spectrum.

All of it is done on cosine coefficients, which are nearly independent. The result is a mixture over
some equally likely spectra, and over the cycles that the noise may have beside a driver's own.
"""

from typing import NamedTuple

import numpy as np

from hurst_accessor.numerics.dct import cosine_coefficients
from hurst_accessor.numerics.least_squares import orthonormal
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.sums import binned_products, binned_squares
from hurst_accessor.numerics.symmetric import inverses
from hurst_accessor.numerics.types import Floats, Ints

from .fitted import COLLINEAR, FittedModel
from .mean.sampling import jumps_at_gaps, places
from .noise.errors import Errors, Processes

_PROCESSES = 9
# A driver has a cycle if one sinusoid, of at least so many turns, explains this share of it.
_CYCLIC, _MIN_TURNS = 0.3, 3
# The noise has a cycle within one turn of the driver's with this prior chance. Those are its
# offsets in turns, and its powers over the noise's at that frequency.
_NEAR_CYCLE = 0.5
_OFFSETS, _POWERS = np.linspace(-1, 1, 13), 6.0 ** np.arange(1, 10)
_POWER_PRIOR = _POWERS**-0.3 / (_POWERS**-0.3).sum()
# A wave of which the drivers leave less than this share is their effect, unless it was found.
# One sinusoid leaves half of a wave with its period, and a sine and a cosine leave nothing.
_LEAST_LEFT = 0.35
# Several cycles within so many turns of it are more likely one resonance, and correct nothing.
_CROWD = 3
# Records whose gaps make them this many times longer have no sharp periodogram.
_MAX_SPAN = 32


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


class _NearCycle(NamedTuple):
    """By series: the chance of such a cycle. By coefficient too: the mean and the mean square of
    the correction that it calls for.
    """

    chance: Floats
    shift: Floats
    square: Floats


def _weighted(weights: Floats, sums: Floats) -> Floats:
    """Each set of `weights` times each set of `sums`, along the last axis of both."""
    size = sums.shape[-1]
    total = matmul(weights.reshape(-1, size), PackedMatrix.of(sums.reshape(-1, size).T))
    return np.ascontiguousarray(total).reshape(*weights.shape[:-1], *sums.shape[:-1])


def regression(
    fitted: FittedModel, rows: Ints, columns: Floats, cycles: list[float]
) -> tuple[Floats, Errors]:
    """For some series that share their waves: the coefficients of `columns` in the standardised
    series, and their errors along a first axis. One that cannot be told from the others is NaN.

    The noise may have a cycle near any of the drivers' own `cycles`.
    """
    parts, waves = fitted.parts, fitted.parts.waves
    numbers, count = parts.sample_numbers[rows[0]], waves.counts[rows[0]]
    frequencies, found = waves.frequency[rows[0], :count], waves.cycle[rows[0], :count] >= 0
    # A wave that was found beside a driver's cycle is as uncertain as any other there.
    doubtful, fixed, crowded = [], np.ones(count, bool), False
    for own in cycles:
        turns = np.abs(frequencies - own) * numbers[-1]
        near, known = found & (turns < 1), ~found & (turns < 0.5)
        # A simpler null says that the noise has no cycle but those that were found.
        if not known.any() and (fitted.null == "auto" or near.any()):
            doubtful.append(np.r_[own + _OFFSETS / numbers[-1], frequencies[near]])
            fixed &= ~near
            crowded |= len(set(waves.cycle[rows[0], :count][found & (turns < _CROWD)])) > 1
    jumps = jumps_at_gaps(numbers)
    design = np.vstack([jumps, *_waves(frequencies[fixed], numbers), columns - columns[:, :1]])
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
    found_sums, errors = _mixture(
        fitted, rows, design[kept], int(kept[: len(jumps)].sum()), doubtful, crowded
    )
    sums = np.full((len(rows), len(design)), np.nan)
    each = np.ones((*errors.shares.shape, len(design)))
    sums[:, kept], each[..., kept] = found_sums, errors.errors
    sums[:, inflation > COLLINEAR] = np.nan
    sums[~parts.spans_listed_cycles()[rows]] = np.nan
    each = np.moveaxis(each / sizes, 2, 0)[first:].copy()
    return (sums / sizes)[:, first:], errors._replace(errors=each)


def _mixture(
    fitted: FittedModel,
    rows: Ints,
    design: Floats,
    jumps: int,
    doubtful: list[Floats],
    crowded: bool,
) -> tuple[Floats, Errors]:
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
    cycles = []
    for frequencies in doubtful:
        cycle, products = _near_cycle(
            normal, 1 / spectra.mean(axis=1), _waves(frequencies, numbers)
        )
        plain -= np.einsum("ilb,kl->ik", products, to_plain)
        normal = normal._replace(products=normal.products - products)
        cycles.append(cycle)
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
    if cycles:
        chances, shifts, squares = map(np.array, zip(*cycles, strict=True))
        chance, mean = 1 - (1 - chances).prod(axis=0) + 1e-12, shifts.sum(axis=0)
        square = (squares - shifts**2).sum(axis=0) + mean**2 + 1e-300
        # A coefficient moves only as far as its share of such a cycle is certain.
        shift = (not crowded) * mean / (1 + (2 * square / (mean**2 + 1e-150) - 2) ** 2)
        spread = np.maximum((square - 2 * shift * mean) / chance + shift**2, 0)
        changes += shift - mean
        shares = np.hstack([shares * np.maximum(1 - chance, 0), shares * chance])
        variances = np.hstack([variances + shift[:, None] ** 2, variances + spread[:, None]])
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


def _waves(frequencies: Floats, numbers: Floats) -> Floats:
    """The cosines, and the sines."""
    angles = 2 * np.pi * np.outer(frequencies, numbers)
    return np.array([np.cos(angles), np.sin(angles)])


def cycles_of(drivers: Floats, numbers: Floats) -> list[float]:
    """The frequencies of those that are largely one sinusoid, at least a turn apart."""
    from scipy.fft import next_fast_len, rfft

    n, span = len(numbers), numbers[-1]
    if len(drivers) == 0 or span > _MAX_SPAN * n:
        return []
    size, line = next_fast_len(4 * int(span + 1), real=True), numbers - numbers.mean()
    rest = drivers - drivers.mean(axis=1, keepdims=True)
    rest -= np.einsum("kt,t->k", rest, line / (line**2).sum())[:, None] * line
    steps, found = np.rint(numbers).astype(np.int64), list[float]()
    for row in rest:
        power = np.abs(rfft(np.bincount(steps, row, size))) ** 2
        frequency = int(power.argmax()) / size
        sharp = 2 * power.max() > _CYCLIC * n * (row**2).sum() and frequency * span >= _MIN_TURNS
        if sharp and all(abs(frequency - other) * span > 1 for other in found):
            found.append(frequency)
    return found


def _near_cycle(normal: _Normal, weights: Floats, waves: Floats) -> tuple[_NearCycle, Floats]:
    """Whether the noise has one of these waves, and the `products` of its expected value.

    The driver has taken most of such a wave, so a search seldom finds it. What is left tells how
    large it may be.
    """
    cosines, count = cosine_coefficients(waves.reshape(-1, waves.shape[2])), waves.shape[1]
    (sums,), (covariance,) = (one.swapaxes(0, 1) for one in normal.solved(weights[:, None]))
    products = binned_products(normal.columns, cosines[None], normal.edges)
    shared = _weighted(weights, products)
    scores = np.einsum(
        "iwb,ib->iw", binned_products(normal.values, cosines[None], normal.edges), weights
    )
    scores = (scores - np.einsum("ikw,ik->iw", shared, sums)).reshape(-1, 2, count)
    taken = np.einsum("ikl,ilw->ikw", covariance, shared).reshape(*shared.shape[:2], 2, count)
    pairs = cosines.reshape(2, count, -1)
    own = np.array([binned_products(part, pairs.swapaxes(0, 1), normal.edges) for part in pairs])
    own = _weighted(weights, own.swapaxes(1, 2))
    left = own - np.einsum("ikaw,ikbw->iabw", shared.reshape(taken.shape), taken)
    # From here on, the last two axes are the wave and its power.
    ridge = (own[:, 0, 0] + own[:, 1, 1])[..., None] / (2 * _POWERS)
    a, b, c = (
        left[:, 0, 0, :, None] + ridge,
        left[:, 0, 1, :, None],
        left[:, 1, 1, :, None] + ridge,
    )
    determinants = np.maximum(a * c - b * b, ridge**2)
    doubts = np.array([[c, -b + 0 * a], [-b + 0 * a, a]]) / determinants
    sizes = np.einsum("abiwp,ibw->aiwp", doubts, scores)
    logs = (np.einsum("aiwp,iaw->iwp", sizes, scores) - np.log(determinants / ridge**2)) / 2
    taken_up = np.einsum("iaaw->iw", left) < _LEAST_LEFT * np.einsum("iaaw->iw", own)
    logs[taken_up & (np.arange(count) < len(_OFFSETS))] = -np.inf
    top = np.maximum(logs.max(axis=(1, 2), keepdims=True), 0)
    odds = np.exp(logs - top) * (_POWER_PRIOR * _NEAR_CYCLE / count)
    odds /= odds.sum(axis=(1, 2), keepdims=True) + (1 - _NEAR_CYCLE) * np.exp(-top)
    squares = np.einsum("iwp,abiwp->iabw", odds, doubts + sizes[:, None] * sizes)
    expected = np.einsum("iwp,aiwp->iaw", odds, sizes)
    cycle = _NearCycle(
        odds.sum(axis=(1, 2))[:, None],
        -np.einsum("ikaw,iaw->ik", taken, expected),
        np.einsum("ikaw,iabw,ikbw->ik", taken, squares, taken),
    )
    return cycle, _weighted(expected.reshape(len(expected), -1), products.swapaxes(1, 2))
