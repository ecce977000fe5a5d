"""The multifractal spectrum, and the fluctuation functions behind it."""

import dataclasses
from typing import Self, cast

import numpy as np

from hurst_accessor.diagnostics.report import series_with, some_names
from hurst_accessor.engine.analysis import Analysis, Outcome, Review
from hurst_accessor.engine.results import STATUS, Display, ExtraAxis, Field, Fields, Result
from hurst_accessor.engine.screen import Screened, admitted, varies
from hurst_accessor.engine.status import CONSTANT
from hurst_accessor.estimators.dfa.mfdfa import MultifractalDFA
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Codes, Floats, Ints

_SPECTRUM = (
    Field("H", "generalised Hurst exponent h(q)"),
    Field("tau", "mass exponent"),
    Field("alpha", "singularity exponent"),
    Field("f_alpha", "singularity spectrum"),
)


@dataclasses.dataclass(frozen=True)
class MultifractalAnalysis(Analysis):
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

    def notes(self, review: Review) -> list[Message]:
        if not (flat := cast(Fields, review.outcome.aside)["flat"].reshape(-1)).any():
            return []
        affected = flat > 0 if review.firsts is None else series_with(flat > 0, review.firsts)
        series = some_names(np.flatnonzero(affected), review.name)
        return [Cause.FLAT_BLOCKS.message(count=flat.sum(), series=series)]


@dataclasses.dataclass(frozen=True)
class Spectrum(MultifractalAnalysis):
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
class MomentCurves(MultifractalAnalysis):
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
class Exponents(MultifractalAnalysis):
    """For plots: h(q) with a field for each q, so that every container gives one table."""

    @property
    def names(self) -> list[str]:
        return [f"h({q})" for q in self.estimator.orders.tolist()]

    @property
    def result(self) -> Result:
        return Result((*(Field(name, name) for name in (*self.names, "Δh")), STATUS))

    @property
    def display(self) -> Display:
        first, last = self.estimator.orders[[0, -1]]
        return Display("moments", f"Δh = h({first:g}) - h({last:g})", "Δh", "Δh", "Δh", 0.0)

    def evaluate(self, screened: Screened) -> Outcome:
        hurst, flat, status = self.spectra(screened)
        fields = dict(zip(self.names, hurst.T, strict=True))
        return Outcome(fields | {"Δh": hurst[:, 0] - hurst[:, -1], "flat": flat}, status)
