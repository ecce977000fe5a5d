"""The multifractal spectrum, and the fluctuation functions behind it."""

import dataclasses
from typing import cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.diagnostics.report import some_names
from hurst_accessor.engine.operation import Analysis, Output, WarningContext
from hurst_accessor.engine.results import CONSTANT, STATUS, ExtraAxis, Field, Schema
from hurst_accessor.engine.screen import Screened, is_estimable, status_by_length
from hurst_accessor.estimators.dfa.mfdfa import MultifractalDFA
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.types import Codes, Floats, Ints

from .estimates import CurveAnalysis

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

    def check_limit(self, size: int) -> None:
        if self.estimator.scales is not None:
            needed = 32 * len(self.estimator.scales) * len(self.estimator.orders)
            checks.fits("These scales and q", needed, "Give fewer")

    def spectra(self, screened: Screened) -> tuple[Floats, Ints, Codes]:
        """h(q), the counts of flat blocks, and the statuses."""
        status, count = status_by_length(self.estimator, screened), len(screened.status)
        hurst = np.full((count, len(self.estimator.orders)), np.nan)
        flat = np.zeros(count, np.int64)
        if len(rows := np.flatnonzero(is_estimable(status))):
            hurst[rows], flat[rows] = self.estimator.spectra(screened.batch.take(rows))
            status[rows[np.isnan(hurst[rows, 0])]] = CONSTANT
        return hurst, flat, status

    def messages(self, context: WarningContext) -> list[Message]:
        if not (flat := context.output.fields["flat"].reshape(-1)).any():
            return []
        affected = context.by_series(flat > 0)
        series = some_names(np.flatnonzero(affected), context.name)
        return [Cause.FLAT_BLOCKS.message(count=flat.sum(), series=series)]


@dataclasses.dataclass(frozen=True)
class MultifractalSpectrum(MultifractalAnalysis):
    @property
    def schema(self) -> Schema:
        return Schema(_SPECTRUM, self.moments)

    def evaluate(self, screened: Screened) -> Output:
        hurst, flat, status = self.spectra(screened)
        q, alpha = self.estimator.orders, self.estimator.singularities(hurst)
        tau = q * hurst - 1
        fields = {"H": hurst, "tau": tau, "alpha": alpha, "f_alpha": q * alpha - tau, "flat": flat}
        return Output(fields, status)


@dataclasses.dataclass(frozen=True)
class MomentCurves(MultifractalAnalysis, CurveAnalysis):
    """F_q against the scales of `n` values, which is by default the length of the whole axis."""

    @property
    def schema(self) -> Schema:
        meaning = "fluctuation function F_q"
        fields = tuple(Field(f"q={q}", meaning, unit=None) for q in self.estimator.orders.tolist())
        scales = ExtraAxis("scale", self.estimator.grid(self.n), "scale in samples")
        return Schema(fields, scales, field_axis=self.moments)

    def evaluate(self, screened: Screened) -> Output:
        estimator, schema, status = self.estimator, self.schema, screened.status
        fields, flat = schema.blanks(status.shape), np.zeros(len(status), np.int64)
        if len(rows := np.flatnonzero(is_estimable(status))):
            batch = screened.batch.take(rows)
            laid_out = estimator.on_grid(batch, self.n, estimator.grid(self.n))
            logs, flat[rows] = estimator.log_fluctuations(*laid_out)
            for i, name in enumerate(schema.names):
                fields[name][rows] = np.exp(logs[:, :, i]) / batch.inverse_std[:, None]
        return Output(fields | {"flat": flat}, status)


@dataclasses.dataclass(frozen=True)
class Exponents(MultifractalAnalysis):
    """For plots: h(q) with a field for each q, so that every container gives one table."""

    @property
    def names(self) -> list[str]:
        return [f"h({q})" for q in self.estimator.orders.tolist()]

    @property
    def schema(self) -> Schema:
        return Schema((*(Field(name, name) for name in (*self.names, "Δh")), STATUS))

    def evaluate(self, screened: Screened) -> Output:
        hurst, flat, status = self.spectra(screened)
        fields = dict(zip(self.names, hurst.T, strict=True))
        return Output(fields | {"Δh": hurst[:, 0] - hurst[:, -1], "flat": flat}, status)
