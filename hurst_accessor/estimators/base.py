"""What the engine asks of every estimator."""

import dataclasses
import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.sums import von_neumann_ratios
from hurst_accessor.numerics.tiles import Tiles
from hurst_accessor.numerics.types import Floats, Ints

MIN_POINTS = 3
_MAX_RECORDED = 1000
# From this length on, no method reads white noise far off with its default scales.
_UNBIASED_LENGTH = 250


class ResidualStats(NamedTuple):
    """What is left of standardised series, for estimators that first remove part of them."""

    std: Floats
    #: var(diff x) / var(x).
    von_neumann_ratio: Floats
    #: The same, raised for a smooth series that is known to be no random walk.
    roughness: Floats

    @classmethod
    def empty(cls, count: int) -> "ResidualStats":
        return cls._make(np.full((3, count), np.nan))

    def describe(self, rows: Ints, residual: Floats, lengths: Ints) -> None:
        """Fill in some rows, from residuals with a mean of zero, and zeros after their ends."""
        squares = np.einsum("it,it->i", residual, residual)
        self.std[rows] = np.sqrt(squares / (lengths - 1))
        ratios = von_neumann_ratios(residual, lengths, squares)
        self.von_neumann_ratio[rows] = self.roughness[rows] = ratios


class Sensitivity(NamedTuple):
    """What calibration and its checks must know of an estimator at one length."""

    #: The frequencies, in cycles a sample, up to which a cycle and short memory move it.
    cycle_cutoff: float = 0.5
    memory_cutoff: float = 0.5
    #: The noise that it assumes: "fgn" or "arfima".
    model: str = "fgn"


class RawEstimates(NamedTuple):
    """One value a series. H is NaN where a scale has no variation."""

    hurst: Floats
    r2: Floats
    residual_stats: ResidualStats | None = None

    @classmethod
    def without_r2(cls, hurst: Floats, stats: ResidualStats | None = None) -> "RawEstimates":
        return cls(hurst, np.full(len(hurst), np.nan), stats)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Estimator(ABC):
    """A method and its options: frozen, hashable and picklable."""

    name: ClassVar[str]
    #: The ends of the search, for methods that minimise.
    bounds: ClassVar[tuple[float, float] | None] = None
    shortest: ClassVar[int] = 16
    #: An estimate of this or more is out of range.
    highest: ClassVar[float] = 1.0
    #: Whether the estimate goes on rising with H past 1.
    valid_above_1: ClassVar[bool] = False
    #: Whether it rests on absolute values, which many equal values mislead.
    tie_sensitive: ClassVar[bool] = False
    #: Values in one task. Slow methods take few, so that Ctrl-C is felt.
    task_values: ClassVar[int] = 1 << 19
    #: Whether series of one length share work. Tasks are then larger where there are gaps.
    goes_by_length: ClassVar[bool] = False
    thread_safe: ClassVar[bool] = True
    #: Whether batches must carry the time of each value.
    needs_times: ClassVar[bool] = False
    #: The longest series for which a whole sampling distribution is worth simulating.
    longest_table: ClassVar[int] = 16_000
    #: Windows of one length share their work while they are at most this far apart.
    max_window_step: ClassVar[int] = 0

    @abstractmethod
    def estimate(self, batch: Batch) -> RawEstimates:
        """Estimate series whose lengths this estimator `supports_length`."""

    def estimate_one(self, batch: Batch) -> float:
        """H of the only series; NaN if its residuals are yet to be judged."""
        with np.errstate(all="ignore"):
            hurst, _, residual_stats = self.estimate(batch)
        return float(hurst[0]) if residual_stats is None else math.nan

    def length_error(self, n: int) -> str | None:
        """Why a series of `n` values cannot be estimated, if it cannot."""
        return None if n >= self.shortest else "it is too short"

    def supports_length(self, n: int) -> bool:
        return self.length_error(n) is None

    def takes_tiles(self, n: int) -> bool:
        """Whether it is quicker for many series of this length, side by side."""
        return False

    @property
    def in_range(self) -> tuple[float, float]:
        """Only estimates strictly between these are ok."""
        low, high = self.bounds or (0.0, self.highest)
        return max(low, 0.0), min(high, self.highest)

    def bias_length(self, n: int) -> int | None:
        """A length that is cheap to simulate and has the bias of `n`; None if that is small."""
        return n if n < _UNBIASED_LENGTH else None

    def refuse_if_too_long(self, n: int) -> None:  # noqa: B027 - most methods have no limit
        """Raise if `n` values would take unreasonably long."""

    def min_length(self, above: int = 0) -> int | None:
        """The first length past `above` that this estimator holds."""
        low = high = max(self.shortest, above + 1)
        while not self.supports_length(high):
            low, high = high + 1, high + 1 + high // 8
            if high > checks.MAX_LENGTH:
                return None
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.supports_length(middle) else (middle + 1, high)
        return high

    def options(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def used(self, n: int) -> dict[str, object]:
        """The scales or frequencies that the options come to for `n` values, as plain values."""
        return {}

    @property
    def label(self) -> str:
        return self.name

    def _set(self, name: str, value: object) -> None:
        """Store the checked, plain form of an option while the object is being made."""
        object.__setattr__(self, name, value)

    # The rest tells calibration how the sampling distribution changes with the length.

    def sensitivity(self, n: int) -> Sensitivity:
        return Sensitivity()

    smooth_in_length: ClassVar[bool] = True

    def regime(self, n: int) -> object:
        """Lengths in one regime have distributions that may be interpolated."""
        return None

    def equivalent_length(self, n: int) -> int:
        """The shortest length whose estimates are distributed like those of `n` values."""
        return n

    def known_shift(self, n: int) -> float:
        """A part of the estimate that depends on `n` alone, and not smoothly."""
        return 0.0

    def relative_error(self, n: int) -> float:
        """A quantity of which the estimate's standard deviation is nearly a power."""
        return float(n**-0.5)


class TiledEstimator(Protocol):
    """What an estimator has if it `takes_tiles`."""

    def estimate_tiles(self, tiles: Tiles) -> RawEstimates:
        """As `estimate`. Any series may be declined with NaN; it then comes back in a batch."""


class SharingEstimator(Protocol):
    """What an estimator has if its `max_window_step` is not zero."""

    def max_starts(self, n: int) -> int:
        """How many windows `estimate_sliding` can take at once in bounded memory."""

    def estimate_sliding(self, noise: Floats, n: int, noise_floor: Floats) -> RawEstimates:
        """Estimate the window of `n` values at every start, or decline it with NaN.

        An amplitude of `noise_floor[s]` or less cannot be trusted in the window that starts at s.
        """


@dataclasses.dataclass(frozen=True, kw_only=True)
class CurveEstimator(Estimator):
    """An estimator with a curve behind it: a statistic against scale or frequency."""

    axis_name: ClassVar[str] = "scale"
    axis_unit: ClassVar[str] = "samples"
    statistic_name: ClassVar[str]
    #: The power of the data's unit that the statistic carries.
    unit_power: ClassVar[float] = 1

    @abstractmethod
    def grid(self, n: int) -> Ints | Floats:
        """The scales or frequencies for `n` values."""

    def used(self, n: int) -> dict[str, object]:
        grid = self.grid(n)
        if self.axis_name == "scale" and len(grid) <= _MAX_RECORDED:
            return {"scales": grid.tolist()}
        ends = {"count": len(grid), "first": grid[0].item(), "last": grid[-1].item()}
        return {"scales" if self.axis_name == "scale" else "frequencies": ends}

    @abstractmethod
    def curve(self, batch: Batch, n: int) -> Floats:
        """The statistic of standardised series on `grid(n)`; NaN where a series is too short."""

    @abstractmethod
    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        """The curve that `hurst` predicts on `grid(n)`, at the level of the observed one."""
