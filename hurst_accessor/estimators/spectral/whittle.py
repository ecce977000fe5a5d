"""Whittle's approximate likelihood, over the whole spectrum."""

import dataclasses
import itertools
from typing import Literal

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import Sensitivity
from hurst_accessor.models.processes import spectra
from hurst_accessor.numerics.matmul import PackedMatrix, matmul
from hurst_accessor.numerics.minimise import (
    BOUNDS,
    add_products,
    chebyshev_nodes,
    minimise_in_stages,
)
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.cache import cached_arrays

from .base import at_likeliest_level
from .weighted_sums import SummingEstimator

_MAX_IN_ONE_STAGE_LENGTH = 20_000
# Past the first _KEPT frequencies, the spectrum over a run is a quintic to twelve digits.
_KEPT, _RUN = 8192, 256
_KNOTS = (_RUN - 1) / 2 * (1 - np.cos(np.pi * (np.arange(6) + 0.5) / 6))


@dataclasses.dataclass(frozen=True, kw_only=True)
class Whittle(SummingEstimator):
    """Minimises log mean(I / f) + mean(log f), with f the model's exact spectrum."""

    model: Literal["fgn", "arfima"] = "fgn"

    name = "whittle"
    bounds = BOUNDS

    def __post_init__(self) -> None:
        checks.one_of("model", self.model, ("fgn", "arfima"))

    def from_periodogram(self, power: Floats, n: int) -> Floats:
        """The exponential of the objective has the same minimum, and is linear in I."""
        power = _condensed(power)

        def objective(rows: Ints | slice, nodes: Floats) -> Floats:
            sums = matmul(power[rows], _weights(self.model, n, tuple(nodes.tolist())))
            sums[sums[:, 0] == 0] = np.nan
            return sums

        if n > _MAX_IN_ONE_STAGE_LENGTH:
            return minimise_in_stages(objective, len(power))
        # The spectrum of fGn has a pole just below H = 0.
        nodes = chebyshev_nodes(48, "log" if self.model == "fgn" else "linear")
        return nodes.minimise(objective(slice(None), nodes.hurst))

    def sensitivity(self, n: int) -> Sensitivity:
        return Sensitivity(model=self.model)

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        return at_likeliest_level(curve, spectra(self.model, np.array([hurst]), self.grid(n))[0])


@cached_arrays(megabytes=64)
def _weights(model: str, n: int, hurst: tuple[float, ...]) -> PackedMatrix:
    """exp(mean(log f)) / f at each H, at the frequencies for which `_condensed` stands."""
    count = (n - 1) // 2
    runs = max(count - _KEPT, 0) // _RUN
    knots = (_KEPT + _RUN * np.arange(runs)[:, None] + _KNOTS).reshape(-1)
    index = np.concatenate(
        [np.arange(min(count, _KEPT)), knots, np.arange(_KEPT + runs * _RUN, count)]
    )
    density = spectra(model, np.array(hurst), (index + 1) / n)
    shares = _condensed(np.ones((1, count)))[0] / count
    return PackedMatrix.of(np.exp(np.einsum("hf,f->h", np.log(density), shares)) / density.T)


def _condensed(power: Floats) -> Floats:
    """Fewer terms with the same weighted sums, for any weight that is smooth in the frequency.

    Far from zero, a run of frequencies hands its power to a few knots by Lagrange's weights.
    """
    runs = max(power.shape[1] - _KEPT, 0) // _RUN
    if runs == 0:
        return power
    lagrange = np.ones((len(_KNOTS), _RUN))
    for knot, other in itertools.permutations(range(len(_KNOTS)), 2):
        lagrange[knot] *= (np.arange(_RUN) - _KNOTS[other]) / (_KNOTS[knot] - _KNOTS[other])
    end, knots = _KEPT + runs * _RUN, np.zeros((len(power) * runs, len(_KNOTS)))
    add_products(np.array(power[:, _KEPT:end]).reshape(-1, _RUN), lagrange, knots)
    return np.hstack([power[:, :_KEPT], knots.reshape(len(power), -1), power[:, end:]])
