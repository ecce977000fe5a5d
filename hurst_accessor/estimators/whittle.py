"""Whittle's approximate likelihood, over the whole spectrum."""

import dataclasses
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import Fitted
from hurst_accessor.estimators.spectral import SpectralEstimator, at_likeliest_level
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.cache import cached_arrays
from hurst_accessor.numerics.minimise import BOUNDS, Nodes, add_weighted_sums, chebyshev_nodes
from hurst_accessor.numerics.types import Floats

_FREQUENCIES_AT_A_TIME = 1 << 13
_ALIAS_TERMS = 30


@dataclasses.dataclass(frozen=True, kw_only=True)
class Whittle(SpectralEstimator):
    """Minimises log mean(I / f) + mean(log f), with f the model's exact spectrum."""

    model: Literal["fgn", "arfima"] = "fgn"

    name = "whittle"
    bounds = BOUNDS

    def __post_init__(self) -> None:
        checks.one_of("model", self.model, ("fgn", "arfima"))

    def estimate_length(self, batch: Batch, n: int) -> Fitted:
        power, nodes = self.periodogram(batch, n), _nodes(self.model)
        sums, log_spectrum = np.zeros((len(power), len(nodes.hurst))), np.zeros(len(nodes.hurst))
        for first in range(0, power.shape[1], _FREQUENCIES_AT_A_TIME):
            weights, logs = _inverse_spectra(self.model, n, first)
            part = np.ascontiguousarray(power[:, first : first + _FREQUENCIES_AT_A_TIME])
            add_weighted_sums(part, weights, sums)
            log_spectrum += logs
        # The objective's exponential has the same minimum, and is far easier to interpolate.
        sums *= np.exp(log_spectrum / power.shape[1])
        sums[sums[:, 0] == 0] = np.nan
        return Fitted.without_r2(nodes.minimise(sums))

    def law(self, n: int, hurst: float, curve: Floats) -> Floats:
        return at_likeliest_level(curve, spectra(self.model, np.array([hurst]), self.grid(n))[0])


def _nodes(model: str) -> Nodes:
    # The spectrum of fGn has a pole just below H = 0.
    return chebyshev_nodes(48, "log") if model == "fgn" else chebyshev_nodes(32, "linear")


@cached_arrays(megabytes=64)
def _inverse_spectra(model: str, n: int, first: int) -> tuple[Floats, Floats]:
    last = min(first + _FREQUENCIES_AT_A_TIME, (n - 1) // 2)
    density = spectra(model, _nodes(model).hurst, np.arange(first + 1, last + 1) / n)
    return 1 / density, np.log(density).sum(axis=1)


def spectra(model: str, hurst: Floats, frequency: Floats) -> Floats:
    """The spectrum, up to a factor, with one row for each H. Frequency is in cycles a sample."""
    from scipy.special import binom, zeta

    chord = 2 * np.sin(np.pi * frequency)
    if model == "arfima":
        return np.asarray(np.exp(np.outer(1 - 2 * hurst, np.log(chord))))
    # The sum of abs(u + k)^-s over all k is two Hurwitz zetas. Their Taylor series about u = 0
    # has coefficients that do not depend on u, which makes it many times cheaper.
    s, even = 2 * hurst[:, None] + 1, 2 * np.arange(_ALIAS_TERMS)
    coefficients = 2 * binom(s + even - 1, even) * zeta(s + even)
    density: Floats = np.exp(-s * np.log(frequency))
    powers = np.vander(frequency**2, _ALIAS_TERMS, increasing=True)
    density += np.einsum("hk,fk->hf", coefficients, powers)
    return np.asarray(density * chord**2)
