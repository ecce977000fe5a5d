"""The H of the longest time scales, whatever else is in the series.

Remove a polynomial, what the user knows of (`design`) and any exact cycles (`cycles`). The spectrum
of the rest is a power law with short memory on top: one of many `shapes` in a short record, and a
smooth departure past one of many `corners` in a long one. H is the median of the posterior, and its
interval widens by itself where short and long memory look alike.
"""

import dataclasses
import math
from collections.abc import Hashable, Iterator
from typing import ClassVar, TypeVar

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.estimators.spectral.base import SpectralEstimator, at_likeliest_level
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array, Floats, Ints
from hurst_accessor.runtime.threads import checkpoint

from .cycles import decompose
from .design import Covariates, Design, Period, centred_basis
from .fitted import AutoBatch
from .known_cycles import LISTED_HARMONICS
from .resampling import EvenSteps, drifting
from .shapes import MAX_HURST

_MAX_DEGREE = 3
_MIN_COEFFICIENTS = 16
_VALUES_PER_BATCH = 1 << 17
_BANDWIDTH = 0.75
A = TypeVar("A", bound="Auto")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Auto(SpectralEstimator):
    trend: int = 1
    cycles: bool | tuple[Period, ...] = True
    bandwidth: float = _BANDWIDTH
    min_scale: int | None = None
    breaks: tuple[Hashable, ...] | None = None
    covariates: Covariates | None = None
    #: Those options on the axis at hand. It is no option itself.
    _design: Design = dataclasses.field(default=Design(), compare=False, repr=False)

    name = "auto"
    shortest = 32
    bounds = (0.0, MAX_HURST)
    highest = MAX_HURST
    valid_above_1 = True
    needs_times = True
    statistic_name = "periodogram, less trend and cycles"
    longest_table = 4_000
    #: Whether a series whose spacing drifts is averaged onto even steps.
    resamples: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._set("trend", checks.whole_number("trend", self.trend, 0, _MAX_DEGREE))
        if not self.periods:
            self._set("cycles", checks.flag("cycles", self.cycles))
        self._set("bandwidth", checks.real_number("bandwidth", self.bandwidth, 0, 1, ends="(]"))
        if self.min_scale is not None:
            scale = checks.whole_number("min_scale", self.min_scale, 1, checks.MAX_LENGTH)
            self._set("min_scale", scale)
            if self.bandwidth != _BANDWIDTH:
                raise ValueError("Give either bandwidth or min_scale, not both.")

    @property
    def periods(self) -> tuple[Period, ...]:
        listed = self.cycles if isinstance(self.cycles, tuple) else ()
        return tuple(period for period in listed if isinstance(period, Period))

    @property
    def has_regressors(self) -> bool:
        return bool(self.periods or self.breaks or self.covariates)

    @property
    def regressor_count(self) -> int:
        covariates = self.covariates.names if self.covariates else ()
        return len(self.breaks or ()) + len(covariates) + 2 * LISTED_HARMONICS * len(self.periods)

    @property
    def design(self) -> Design:
        return self._design

    def as_kind(self, kind: type[A]) -> A:
        """The same options on the same axis, for another kind of `Auto`."""
        return kind(**{field.name: getattr(self, field.name) for field in dataclasses.fields(self)})

    def with_design(self, design: Design) -> "Auto":
        return dataclasses.replace(self, _design=design)

    def options(self) -> dict[str, object]:
        given = {
            "cycles": [period.label for period in self.periods],
            "min_scale": self.min_scale,
            "breaks": self.breaks and list(self.breaks),
            "covariates": self.covariates and list(self.covariates.names),
        }
        usual = {"trend": self.trend, "cycles": self.cycles, "bandwidth": self.bandwidth}
        return usual | {name: value for name, value in given.items() if value}

    def band(self, n: int, samples_a_value: float = 1.0) -> int:
        """How many cosine coefficients count. The j-th has a period of 2n/j values."""
        if self.min_scale is None:
            return min(math.floor(2 * n**self.bandwidth), n - 1)
        return min(math.floor(2 * n * samples_a_value / self.min_scale), n - 1)

    def length_error(self, n: int) -> str | None:
        if n < self.shortest:
            return super().length_error(n)
        if self.band(n) < _MIN_COEFFICIENTS:
            option = "bandwidth" if self.min_scale is None else "min_scale"
            return f"{option}={getattr(self, option)} leaves fewer than 8 frequencies"
        if self.band(n) < _MIN_COEFFICIENTS + self.regressor_count:
            return "its cycles, breaks and covariates leave fewer than 8 frequencies"
        return None

    def batches(self, batch: Batch) -> Iterator[AutoBatch]:
        for rows, series, columns, steps in self._alike(batch):
            checkpoint()
            n, design = int(series.lengths[0]), self._design
            # Counts of samples are those of the series as it was given.
            ratio = 1.0 if steps is None else steps.width / steps.median_step
            listed = [period.samples / ratio for period in self.periods if period.samples]
            if len(series.time_index.times) == 0:  # simulated series have no dates
                design = Design()
            search = bool(self.cycles) and n >= Auto.shortest
            parts = decompose(series, n, self.trend, search, design, listed, columns)
            count = min(max(self.band(n, ratio), _MIN_COEFFICIENTS), n - 1)
            if not parts.has_slow_cycles():
                yield AutoBatch(rows, series, parts, self.trend, count, steps)
                continue
            for same in _equal_rows(np.hstack([parts.slow_frequencies(), parts.sample_numbers])):
                yield AutoBatch(
                    rows[same], series.take(same), parts.take(same), self.trend, count, steps
                )

    def _alike(self, batch: Batch) -> Iterator[tuple[Ints, Batch, Floats, EvenSteps | None]]:
        """Series of one length on even steps, with the steps and covariates that they share."""
        design, none = self._design, np.empty((0, 0))
        has_columns = design.has_columns and len(batch.time_index.times) > 0
        for n, rows in batch.by_length(_VALUES_PER_BATCH):
            uneven = drifting(batch.take(rows), n) if self.resamples else {}
            for i, (steps, series) in uneven.items():
                columns = none
                if has_columns:
                    columns = centred_basis(
                        steps.means(design.columns(design.positions(batch, rows[i])))
                    )
                yield rows[i : i + 1], series, columns, steps
            rows = np.delete(rows, list(uneven)) if uneven else rows
            if has_columns:
                for same in _equal_rows(design.positions_of(batch, rows, n)):
                    columns = centred_basis(design.columns(design.positions(batch, rows[same[0]])))
                    yield rows[same], batch.take(rows[same]), columns, None
            elif len(rows):
                yield rows, batch.take(rows), none, None

    def estimate(self, batch: Batch) -> RawEstimates:
        hurst, stats = np.empty(len(batch.starts)), ResidualStats.empty(len(batch.starts))
        for group in self.batches(batch):
            hurst[group.rows] = group.quantiles(0.5)[0]
            group.describe(stats, group.rows, batch.lengths[group.rows])
        return RawEstimates.without_r2(hurst, stats)

    def frequency_count(self, n: int) -> int:
        return self.band(n) // 2

    def series(self, batch: Batch, n: int) -> Floats:
        rows = np.zeros((len(batch.starts), n))
        for group in self.batches(batch):
            residual, length = group.parts.residual, batch.lengths[group.rows[0]]
            if group.even_steps is not None:  # back to its own number of values, evenly spread
                residual = residual[:, np.arange(length) * group.n // length]
            rows[group.rows, :length] = residual
        return rows

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape, low = self.grid(n) ** (1 - 2 * hurst), max(4, round(n**0.42))
        return shape * float(at_likeliest_level(curve[:low], shape[:low])[0] / shape[0])

    def relative_error(self, n: int) -> float:
        return float(self.band(n) ** -0.5)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Detrending(Auto):
    """Only the first step of `auto`: it removes the trend, the cycles and the regressors.

    The tests that have their own model of the noise use it, so it takes far shorter series.
    """

    shortest = 10
    bounds = (-math.inf, math.inf)
    resamples = False

    @property
    def in_range(self) -> tuple[float, float]:
        return self.bounds

    def band(self, n: int, samples_a_value: float = 1.0) -> int:
        return n - 1 if self.min_scale is None else super().band(n)

    def length_error(self, n: int) -> str | None:
        if n < self.shortest:
            return "it is too short"
        if self.band(n) < self.shortest - 2 + self.trend + self.regressor_count:
            return "its options leave too few values"
        return None


def _equal_rows(rows: Array) -> Iterator[Ints]:
    groups: dict[bytes, list[int]] = {}
    for i, row in enumerate(rows):
        groups.setdefault(row.tobytes(), []).append(i)
    return map(np.array, groups.values())
