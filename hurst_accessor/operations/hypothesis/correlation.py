"""Do two series move together by more than their own memories would make them?

With a and b the cosine coefficients of what is left of each after its trend and cycles, they are
worth 1 + Σa² Σb² / Σa²b² independent values (Bartlett's formula, by frequency). That is lowered
where both are volatile at the same times, and Pearson's r is then tested by Student's t.
"""

import dataclasses
from typing import cast

import numpy as np

from hurst_accessor.engine.operation import Output, Paired, WarningContext
from hurst_accessor.engine.results import CONSTANT, COUNT, OK, STATUS, Field, Fields, Schema
from hurst_accessor.engine.screen import Screened, is_estimable, update_status
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.model import SHORTEST
from hurst_accessor.numerics.dct import cosine_coefficients
from hurst_accessor.numerics.padded import within_an_octave
from hurst_accessor.numerics.types import Codes, Floats, Ints
from hurst_accessor.numerics.volatility import shared_volatility
from hurst_accessor.operations.modelled import flagged

from .fdr import FDR_CORRECTION, Q_VALUE

_SCHEMA = Schema(
    (
        Field("r", "correlation without the trend and the cycles"),
        Field("slope", "slope of the data on the other series", unit=None),
        Field("ci_low", "lower confidence limit of the slope", unit=None),
        Field("ci_high", "upper confidence limit of the slope", unit=None),
        Field("p_value", "two-sided p-value of the correlation"),
        Q_VALUE,
        Field("n_effective", "number of independent values that the pair is worth"),
        COUNT,
        STATUS,
    ),
    across_series=FDR_CORRECTION,
)
_MIN_DOF = 0.5
# With fewer independent values, even r = 0.8 is not significant at 5%.
_FEWEST_EFFECTIVE = 6


@dataclasses.dataclass(frozen=True)
class CorrelationTest(Paired):
    has_level = True
    method = called = "correlation_test"
    schema = _SCHEMA

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "estimators", (cast(Auto, self.estimators[0]).under("fgn"),))

    def _fits(self, screened: Screened, rows: Ints) -> tuple[list[FittedModel], Floats, Codes]:
        """Of some series: their fits, what those leave, and the status of that."""
        model, batch = cast(Auto, self.estimators[0]), screened.batch.take(rows)
        fits, residual = list(model.fit_means(batch)), np.zeros((len(rows), batch.lengths.max()))
        for fitted in fits:
            residual[fitted.rows, : fitted.n] = fitted.residual
        stats, status = ResidualStats.empty(len(rows)), screened.status[rows]
        stats.describe(np.arange(len(rows)), residual, batch.lengths)
        part = Screened(batch, status, stats.von_neumann_ratio, screened.precision[rows])
        defined = np.zeros(len(rows))
        update_status(model, part, RawEstimates(defined, defined, stats), status)
        return fits, residual, status

    def evaluate_pair(self, x: Screened, y: Screened, status: Codes) -> Output:
        fields, usable = self.schema.blanks(status.shape), np.flatnonzero(is_estimable(status))
        for rows in (usable[some] for some in within_an_octave(x.batch.lengths[usable])):
            (fits, ours, one), (_, theirs, two) = self._fits(x, rows), self._fits(y, rows)
            # The test allows for a series that wanders. Two such are likely to be prices.
            status[rows] = np.where(one == two, one, OK)
            status[rows[(one == CONSTANT) | (two == CONSTANT)]] = CONSTANT
            found = self._test(fits, ours, theirs, x.batch.lengths[rows])
            unit = y.batch.inverse_std[rows] / x.batch.inverse_std[rows]
            for name, values in found.items():
                values = values * unit if name in ("slope", "ci_low", "ci_high") else values
                fields[name][rows] = np.where(status[rows] == CONSTANT, np.nan, values)
        blind = (fields["n_effective"] < _FEWEST_EFFECTIVE) & (fields["p_value"] > 1 - self.level)
        fields |= {"blind": blind & (x.batch.lengths >= SHORTEST)}
        return Output(fields | {"n": x.batch.lengths}, status)

    def messages(self, context: WarningContext) -> list[Message]:
        return flagged(context, "blind", Cause.FEW_EFFECTIVE, 0.5)

    def _test(self, fits: list[FittedModel], x: Floats, y: Floats, lengths: Ints) -> Fields:
        from scipy.special import betainc, stdtrit

        a, b = (cosine_coefficients(side, None, lengths)[:, 1:] for side in (x, y))
        xx, yy, xy = (np.einsum("it,it->i", *pair) for pair in ((x, x), (y, y), (x, y)))
        r = np.clip(xy / np.sqrt(xx * yy), -1, 1)
        plain = _worth(a, b)
        worth = plain / shared_volatility(x, y, r, lengths)
        dof, slope = np.maximum(worth - 1, _MIN_DOF), xy / yy
        margin = stdtrit(dof, (1 + self.level) / 2) * np.sqrt((1 - r * r) / dof * xx / yy)
        # The formula takes the errors to be like x. Where y accounts for most of the slow swings of
        # x they are not, and the fitted model of the errors themselves gives the margin.
        unlike = (_worth(a - slope[:, None] * b, b) > 2 * plain) & (r * r < 1 - 1e-12)
        for fitted in fits:
            if len(some := np.flatnonzero((unlike & (lengths >= SHORTEST))[fitted.rows])):
                for _, one in fitted.take(some).with_like_noise_terms():
                    errors = one.errors_of_slopes(y[one.rows, : one.n])
                    margin[one.rows] = errors.margins(self.level)
        ends = {"slope": slope, "ci_low": slope - margin, "ci_high": slope + margin}
        return {
            "r": r,
            **ends,
            "p_value": betainc(dof / 2, 0.5, 1 - r * r),
            "n_effective": 1 + worth,
        }


def _worth(a: Floats, b: Floats) -> Floats:
    a, b = a * a, b * b
    return np.asarray(a.sum(axis=1) * b.sum(axis=1) / np.einsum("ij,ij->i", a, b))
