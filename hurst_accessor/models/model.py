"""The options of the model, and its fit to a batch of series.

The mean is a polynomial, what the user knows of (`mean/regressors.py`) and any exact cycles. The
noise is a power law with short memory on top, or one of the simpler `nulls` of a test.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterator
from typing import Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch, distinct, rows_by_length
from hurst_accessor.numerics.padded import rows_of
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.threads import checkpoint

from .fitted import FittedModel
from .mean.cycles import fit_mean
from .mean.design import Decomposition
from .mean.regressors import Covariates, Cycle, Regressors, centred_bases
from .mean.resampling import EvenSteps, drifting
from .mean.seasons import LISTED_HARMONICS
from .noise.bins import upper_bin_count
from .noise.nulls import NoiseNull
from .noise.tables import edges_of

#: The fewest values for the whole model, and for a simpler null.
SHORTEST, SHORTEST_UNDER_NULL = 32, 10
MAX_DEGREE = 3
_MIN_COEFFICIENTS = 16
#: Python holds its lock for a while in each fit, so few are large, as far as memory allows.
VALUES_PER_FIT = 7 << 16
_BANDWIDTH = 0.75


@dataclasses.dataclass(frozen=True, kw_only=True)
class Model:
    trend: int = 1
    cycles: bool | tuple[Cycle, ...] = True
    bandwidth: float = _BANDWIDTH
    min_scale: int | None = None
    breaks: tuple[Hashable, ...] | None = None
    covariates: Covariates | None = None
    # The rest are no options of `auto`: see `under` and `with_regressors`.
    _null: NoiseNull = "auto"
    _robust: bool = False
    _resamples: bool = True
    _regressors: Regressors = dataclasses.field(default=Regressors(), compare=False, repr=False)

    def __post_init__(self) -> None:
        checked = {
            "trend": checks.whole_number("trend", self.trend, 0, MAX_DEGREE),
            "cycles": self.listed_cycles or checks.flag("cycles", self.cycles),
            "bandwidth": checks.real_number("bandwidth", self.bandwidth, 0, 1, ends="(]"),
        }
        if self.min_scale is not None:
            scale = checks.whole_number("min_scale", self.min_scale, 1, checks.MAX_LENGTH)
            checked["min_scale"] = scale
            if self.bandwidth != _BANDWIDTH:
                raise ValueError("Give either bandwidth or min_scale, not both.")
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def under(self, null: NoiseNull, *, robust: bool = False) -> Self:
        """With this noise. If `robust`, no wild value moves the mean."""
        return dataclasses.replace(self, _null=null, _robust=robust)

    def as_given(self) -> Self:
        """For the values on their own steps, even if those drift."""
        return dataclasses.replace(self, _resamples=False)

    def with_regressors(self, regressors: Regressors) -> Self:
        """With its cycles, breaks and covariates placed on an axis."""
        return dataclasses.replace(self, _regressors=regressors)

    @property
    def null(self) -> NoiseNull:
        return self._null

    @property
    def regressors(self) -> Regressors:
        return self._regressors

    @property
    def listed_cycles(self) -> tuple[Cycle, ...]:
        listed = self.cycles if isinstance(self.cycles, tuple) else ()
        return tuple(cycle for cycle in listed if isinstance(cycle, Cycle))

    @property
    def regressor_count(self) -> int:
        covariates = self.covariates.names if self.covariates else ()
        waves = 2 * LISTED_HARMONICS * len(self.listed_cycles)
        return len(self.breaks or ()) + len(covariates) + waves

    def options(self) -> dict[str, object]:
        given = {
            "cycles": [cycle.label for cycle in self.listed_cycles],
            "min_scale": self.min_scale,
            "breaks": self.breaks and list(self.breaks),
            "covariates": self.covariates and list(self.covariates.names),
        }
        usual = {"trend": self.trend, "cycles": self.cycles, "bandwidth": self.bandwidth}
        return usual | {name: value for name, value in given.items() if value}

    def band(self, n: int, samples_a_value: float = 1.0) -> int:
        """How many cosine coefficients count. The j-th has a period of 2n/j values."""
        if self.min_scale is not None:
            return min(math.floor(2 * n * samples_a_value / self.min_scale), n - 1)
        return min(math.floor(2 * n**self.bandwidth), n - 1) if self._null == "auto" else n - 1

    def band_error(self, n: int) -> str | None:
        """Why the options leave too little of `n` values, if they do."""
        left = self.band(n) - self.regressor_count
        if self._null != "auto":
            enough = left >= SHORTEST_UNDER_NULL - 2 + self.trend
            return None if enough else "its options leave too few values"
        if self.band(n) < _MIN_COEFFICIENTS:
            option = "bandwidth" if self.min_scale is None else "min_scale"
            return f"{option}={getattr(self, option)} leaves fewer than 8 frequencies"
        if left < _MIN_COEFFICIENTS:
            return "its cycles, breaks and covariates leave fewer than 8 frequencies"
        return None

    def fit(self, batch: Batch) -> Iterator[FittedModel]:
        """Yield the fit of some of the series at a time."""
        for whole in self.fit_means(batch):
            yield from (fitted for _, fitted in whole.with_like_noise_terms())

    def fit_means(self, batch: Batch) -> Iterator[FittedModel]:
        """As `fit`, for more series at a time. Of their noise, ask `with_like_noise_terms`."""
        # Simulated series have no dates.
        regressors = self._regressors if len(batch.time_index.times) else Regressors()
        for rows, series, columns, steps in self._alike(batch, regressors):
            for some, basis in centred_bases(columns, series.lengths):
                checkpoint()
                own = series.take(some), rows_of(columns, some)[..., : basis.shape[2]], basis
                yield self._fit_together(batch, regressors, rows[some], *own, steps)

    def _fit_together(
        self,
        batch: Batch,
        regressors: Regressors,
        rows: Ints,
        series: Batch,
        columns: Floats,
        basis: Floats,
        steps: EvenSteps | None,
    ) -> FittedModel:
        n = int(series.lengths.max())
        # Counts of samples are those of the series as it was given.
        ratio = 1.0 if steps is None else steps.width / steps.median_step
        split = functools.partial(
            fit_mean,
            degree=self.trend,
            cycles=bool(self.cycles) and n >= SHORTEST,
            regressors=regressors if steps is None else regressors._replace(clock=np.empty(0)),
            listed=[cycle.samples / ratio for cycle in self.listed_cycles if cycle.samples],
        )
        parts = split(series, series.standardised(n), columns=basis)
        parts, wild = _without_wild_values(parts, series, split) if self._robust else (parts, None)
        lengths, index = distinct(series.lengths)
        counts = np.array([self._count(length, ratio) for length in lengths])[index]
        given = series if steps is None else batch.take(rows)
        noise = counts, self._null
        return FittedModel(
            rows, given, series, steps, parts, columns, wild, self.trend, *noise, regressors, split
        )

    def _count(self, n: int, samples_a_value: float = 1.0) -> int:
        return min(max(self.band(n, samples_a_value), _MIN_COEFFICIENTS), n - 1)

    def _kind_of_length(self, n: int) -> int:
        """Lengths of one kind are fitted together: their spectra have as many bins."""
        if self._robust or n < SHORTEST:
            return -n
        edges = edges_of(self._count(n))
        return len(edges) + 1000 * upper_bin_count(n, int(edges[-1]))

    def _of_nearby_lengths(self, batch: Batch) -> Iterator[Ints]:
        """Some series at a time, in order of length."""
        lengths, index = distinct(batch.lengths)
        kinds = np.array([self._kind_of_length(n) for n in lengths], np.int64)
        order = np.argsort(batch.lengths, kind="stable")
        for _, alike in rows_by_length(kinds[index[order]]):
            rows = order[alike]
            step = max(1, VALUES_PER_FIT // int(batch.lengths[rows[-1]]))
            yield from (rows[first : first + step] for first in range(0, len(rows), step))

    def _alike(
        self, batch: Batch, regressors: Regressors
    ) -> Iterator[tuple[Ints, Batch, Floats, EvenSteps | None]]:
        """Series on even steps, with their steps and covariates."""
        # Only the spectrum needs even steps. Ranks and the simpler nulls take the values as given.
        resamples = self._null == "auto" and not self._robust and self._resamples
        for rows in self._of_nearby_lengths(batch):
            uneven = drifting(batch.take(rows)) if resamples else {}
            for i, (steps, series) in uneven.items():
                one = rows[i : i + 1]
                yield one, series, steps.means(regressors.columns(batch.take(one))[0])[None], steps
            if len(rows := np.delete(rows, list(uneven)) if uneven else rows):
                for some, columns in regressors.alike(batch.take(rows)):
                    yield rows[some], batch.take(rows[some]), columns, None


def _without_wild_values(
    parts: Decomposition, batch: Batch, split: Callable[..., Decomposition]
) -> tuple[Decomposition, Floats]:
    """Fit again, with the fitted mean for each value that could move it much.

    The residuals keep those values. It also returns by how much they exceed what stood in for them.
    """
    (count, n), rows = parts.residual.shape, np.arange(len(parts.residual))
    excess, wild, kept = np.zeros((count, n)), np.zeros((count, n), bool), n - max(2, n // 32)
    for _ in range(30):
        sizes = np.abs(parts.residual[rows])
        spread = np.sqrt((np.partition(sizes, kept)[:, :kept] ** 2).mean(axis=1, keepdims=True))
        wild[rows] |= sizes > max(5, math.sqrt(n) / 4) * spread
        unsettled = (wild[rows] & (sizes > 0.01 * spread + 1e-12)).any(axis=1)
        if len(rows := rows[unsettled]) == 0:
            break
        excess[rows] += parts.residual[rows] * wild[rows]
        values = parts.standardised[rows] - excess[rows]
        again = split(batch.take(rows), values, columns=rows_of(parts.columns, rows))
        parts = parts.with_rows(rows, again)
    parts.residual[:] += excess
    return parts, excess
