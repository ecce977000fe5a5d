"""The multifractal spectrum, its curves, and whether it is wider than chance makes it."""

import dataclasses
from typing import Literal, Self, TypeAlias, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.analysis import Analysis, Outcome, Review
from hurst_accessor.engine.results import COUNT, STATUS, ExtraAxis, Field, Result
from hurst_accessor.engine.screen import Screened, admitted, varies
from hurst_accessor.engine.status import CONSTANT, series_with, some_names
from hurst_accessor.estimators.mfdfa import MultifractalDFA
from hurst_accessor.inference.discoveries import FALSE_DISCOVERIES, Q_VALUE
from hurst_accessor.inference.surrogates import iaaft, shuffled
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.interrupt import checkpoint
from hurst_accessor.numerics.types import Codes, Floats, Ints

Surrogates: TypeAlias = Literal["iaaft", "shuffle"]

_MOST_SURROGATES = 100_000
_VALUES_AT_A_TIME = 1 << 15
_SPECTRUM = (
    Field("H", "generalised Hurst exponent h(q)"),
    Field("tau", "mass exponent"),
    Field("alpha", "singularity exponent"),
    Field("f_alpha", "singularity spectrum"),
)


@dataclasses.dataclass(frozen=True)
class _Multifractal(Analysis):
    @property
    def estimator(self) -> MultifractalDFA:
        return cast(MultifractalDFA, self.estimators[0])

    @property
    def moments(self) -> ExtraAxis:
        return ExtraAxis("q", self.estimator.orders, "order of the moment")

    def spectra(self, screened: Screened) -> tuple[Floats, Ints, Codes]:
        """h(q), the counts of flat blocks, and the statuses."""
        status, count = admitted(self.estimator, screened), len(screened.status)
        hurst, flat = (
            np.full((count, len(self.estimator.orders)), np.nan),
            np.zeros(count, np.int64),
        )
        if len(rows := np.flatnonzero(varies(status))):
            hurst[rows], flat[rows] = self.estimator.spectra(screened.batch.take(rows))
            status[rows[np.isnan(hurst[rows, 0])]] = CONSTANT
        return hurst, flat, status

    def notes(self, review: Review) -> list[str]:
        flat, notes = (
            cast(dict[str, Ints], review.outcome.aside)["flat"].reshape(-1),
            super().notes(review),
        )
        if not flat.any():
            return notes
        affected = flat > 0 if review.firsts is None else series_with(flat > 0, review.firsts)
        return [
            *notes,
            f"flat blocks: {flat.sum():,} were left out "
            f"({some_names(np.flatnonzero(affected), review.name)}), since they would rule the "
            "negative moments. The spectrum describes the rest; larger scales leave out less.",
        ]


@dataclasses.dataclass(frozen=True)
class Spectrum(_Multifractal):
    @property
    def result(self) -> Result:
        return Result(_SPECTRUM, self.moments)

    def evaluate(self, screened: Screened) -> Outcome:
        hurst, flat, status = self.spectra(screened)
        q, alpha = self.estimator.orders, self.estimator.singularities(hurst)
        tau = q * hurst - 1
        fields = {"H": hurst, "tau": tau, "alpha": alpha, "f_alpha": q * alpha - tau, "flat": flat}
        return Outcome(fields, status)


@dataclasses.dataclass(frozen=True)
class MomentCurves(_Multifractal):
    """F_q against the scales of `n` values, which is by default the length of the whole axis."""

    n: int = 0

    @property
    def result(self) -> Result:
        about = "fluctuation function F_q"
        fields = tuple(Field(f"q={q}", about, unit=None) for q in self.estimator.orders.tolist())
        scales = ExtraAxis("scale", self.estimator.grid(self.n), "scale in samples")
        return Result(fields, scales, across=self.moments)

    def along(self, size: int) -> Self:
        if self.n:
            return self
        self.check_size(size, "The axis")
        return dataclasses.replace(self, n=size - self.preparation.lost)

    def evaluate(self, screened: Screened) -> Outcome:
        estimator, result, status = self.estimator, self.result, screened.status
        fields, flat = result.blanks(status.shape), np.zeros(len(status), np.int64)
        if len(rows := np.flatnonzero(varies(status))):
            batch = screened.batch.take(rows)
            laid_out = estimator.on_grid(batch, self.n, estimator.grid(self.n))
            logs, flat[rows] = estimator.log_fluctuations(*laid_out)
            for place, name in enumerate(result.names):
                fields[name][rows] = np.exp(logs[:, :, place]) / batch.gains[:, None]
        return Outcome(fields | {"flat": flat}, status)


@dataclasses.dataclass(frozen=True)
class MultifractalTest(_Multifractal):
    null: Surrogates = "iaaft"
    surrogates: int = 99
    seed: int = 0

    def __post_init__(self) -> None:
        checks.one_of("null", self.null, ("iaaft", "shuffle"))
        count = checks.whole_number("surrogates", self.surrogates, 1, _MOST_SURROGATES)
        object.__setattr__(self, "surrogates", count)
        if len(self.estimator.orders) < 3:
            raise ValueError("A spectrum has a width only with three values of q or more.")

    @property
    def result(self) -> Result:
        width = Field("width", "width of the singularity spectrum")
        p_value = Field("p_value", "p-value of the multifractal test")
        return Result((width, p_value, Q_VALUE, COUNT, STATUS), overall=FALSE_DISCOVERIES)

    def settings(self) -> dict[str, object]:
        return {
            **super().settings(),
            "null": self.null,
            "surrogates": self.surrogates,
            "rng": self.seed,
        }

    @property
    def task_values(self) -> int:
        return max(1, super().task_values // (8 * self.surrogates))

    def check_limit(self, size: int) -> None:
        subject = f"surrogates={self.surrogates:,} of {size:,} values"
        checks.fits(subject, 8 * self.surrogates * size, "Use fewer surrogates")

    def evaluate(self, screened: Screened) -> Outcome:
        hurst, flat, status = self.spectra(screened)
        width, p, batch = self._widths(hurst), np.full(len(status), np.nan), screened.batch
        for i in np.flatnonzero(varies(status)).tolist():
            p[i] = (1 + self._as_wide(batch.take(slice(i, i + 1)), width[i])) / (
                1 + self.surrogates
            )
        return Outcome({"width": width, "p_value": p, "n": batch.lengths, "flat": flat}, status)

    def _widths(self, hurst: Floats) -> Floats:
        return np.asarray(np.ptp(self.estimator.singularities(hurst), axis=1))

    def _as_wide(self, one: Batch, width: float) -> int:
        """Every series gets the same permutations, so that none depends on its neighbours."""
        n, wide = int(one.lengths[0]), np.intp(0)
        x, rng = one.standardised(n)[0], np.random.default_rng([self.seed, n])
        step = max(1, _VALUES_AT_A_TIME // n)
        for first in range(0, self.surrogates, step):
            checkpoint()
            count = min(step, self.surrogates - first)
            rows = shuffled(x, count, rng)
            rows = iaaft(x, rows) if self.null == "iaaft" else rows
            ranges = np.arange(count) * n, np.full(count, n)
            batch = Batch(
                rows.reshape(-1), *ranges, np.zeros(count), np.ones(count), one.floors.repeat(count)
            )
            wide += np.count_nonzero(
                ~(self._widths(self.estimator.spectra(batch).hurst) < width - 1e-9)
            )
        return int(wide)
