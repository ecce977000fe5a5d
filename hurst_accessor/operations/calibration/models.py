"""The families of noise that calibration simulates."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, TypeAlias

import numpy as np

from hurst_accessor.models import processes
from hurst_accessor.numerics.types import Floats, Ints

#: Given a generator and an even count, yields that many rows at each node. A row may be longer
#: than asked. All nodes share their random numbers, which keeps tables smooth from node to node.
Sampler: TypeAlias = Callable[[np.random.Generator, int], Iterator[Floats]]


@dataclasses.dataclass(frozen=True)
class NoiseModel(ABC):
    name: ClassVar[str]
    #: The values of the parameter that are simulated.
    nodes: ClassVar[Floats]
    #: Past this length nothing is simulated, and tables are extrapolated.
    longest_simulated: ClassVar[float] = math.inf
    replication: ClassVar[int] = 1
    #: The top of the range of H.
    highest: ClassVar[float] = 1.0

    @abstractmethod
    def sampler(self, n: int) -> Sampler: ...

    @abstractmethod
    def coordinate(self, parameter: Floats) -> Floats:
        """A function of the parameter in which quantiles are smooth."""

    def interpolate(self, table: Floats, parameter: Floats, which: Ints | int = 0) -> Floats:
        """The rows of `table` between its nodes, by the cubic through the nearest four.

        If it is a stack of tables, each parameter says `which` is its own.
        """
        tables = table.reshape(-1, *table.shape[-2:])
        if len(self.nodes) == 1:
            return np.asarray(tables[which, np.zeros(len(parameter), np.int64)])
        known, wanted = self.coordinate(self.nodes), self.coordinate(parameter)
        first = np.clip(known.searchsorted(wanted) - 2, 0, len(known) - 4)
        out = np.zeros((len(wanted), table.shape[-1]))
        for k in range(4):
            weight = np.ones(len(wanted))
            for other in {0, 1, 2, 3} - {k}:
                weight *= (wanted - known[first + other]) / (
                    known[first + k] - known[first + other]
                )
            out += weight[:, None] * tables[which, first + k]
        return out


class FractionalNoise(NoiseModel):
    name = "fgn"
    nodes = np.array([1, 10, 40, 100, 200, 300, 400, 500, 600, 700, 800, 850, 900, 950, 999]) / 1000
    longest_simulated = 1_048_576

    def coordinate(self, parameter: Floats) -> Floats:
        return np.sqrt(parameter)

    def autocovariance(self, lags: int, hurst: float) -> Floats:
        return processes.fgn_autocovariance(lags, hurst)

    def sampler(self, n: int) -> Sampler:
        lags = processes.embedding_lags(n)
        amplitudes = [
            processes.embedding_amplitudes(self.autocovariance(lags, h)) for h in self.nodes
        ]

        def sample(rng: np.random.Generator, count: int) -> Iterator[Floats]:
            # Both halves of a draw serve. They share a level, which no estimator sees.
            white = processes.white_spectra(rng, count // 2, lags)
            return (processes.coloured(white, node).reshape(count, -1) for node in amplitudes)

        return sample


class ArfimaNoise(FractionalNoise):
    name = "arfima"

    def autocovariance(self, lags: int, hurst: float) -> Floats:
        return processes.arfima_autocovariance(lags, hurst)


class FgnOrFbm(FractionalNoise):
    """One family over 0 < H < 2, which is fGn below 1. Its differences are stationary."""

    name = "fgn_or_fbm"
    nodes = np.r_[0.001, 0.01, 0.04, np.arange(1, 20) / 10, 1.95, 1.999]
    highest = 2.0

    def autocovariance(self, lags: int, hurst: float) -> Floats:
        return processes.difference_autocovariance(lags, hurst)

    def sampler(self, n: int) -> Sampler:
        differences = super().sampler(n)
        return lambda rng, count: (steps.cumsum(axis=1) for steps in differences(rng, count))


class RedNoise(NoiseModel):
    """Stationary Gaussian AR(1); the parameter is its coefficient."""

    name = "ar1"
    nodes = np.tanh(np.arange(-6, 11) / 3)

    def coordinate(self, parameter: Floats) -> Floats:
        return np.arctanh(np.clip(parameter, self.nodes[0], self.nodes[-1]))

    def sampler(self, n: int) -> Sampler:
        def sample(rng: np.random.Generator, count: int) -> Iterator[Floats]:
            shocks = rng.standard_normal((count, n))
            return (_autoregress(shocks, phi) for phi in self.nodes)

        return sample


class WhiteNoise(RedNoise):
    name = "white"
    nodes = np.zeros(1)
    replication = 4


def _autoregress(shocks: Floats, phi: float) -> Floats:
    from scipy.signal import lfilter

    shocks = shocks.copy()
    shocks[:, 0] /= np.sqrt(1 - phi * phi)  # so that it starts in its stationary distribution
    return np.asarray(lfilter([1.0], [1.0, -phi], shocks))
