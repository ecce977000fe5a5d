"""Check each series for what can bias H: outliers, ties, cycles, trends, shifts, short memory."""

import dataclasses

import numpy as np

from hurst_accessor.diagnostics.outliers import find_wild_values, outlier_shares, tied_shares
from hurst_accessor.engine.quality_flags import MIN_KURTOSIS, measure_kurtosis
from hurst_accessor.engine.results import COUNT, STATUS, Field, Fields, Schema
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.leftovers import Leftovers, leftovers
from hurst_accessor.models.noise.short_memory import p_short_memory
from hurst_accessor.numerics.types import Bools, Floats, Ints

from .hypothesis.qu import p_shifts
from .modelled import ModelAnalysis

#: The codes are stored in users' files, so they never change.
VERDICTS = ("ok", "outliers", "ties", "cycle", "trend", "shifts", "short_memory")
_SIGNIFICANT = 0.01
_MAX_IN_OUTLIERS, _MAX_TIED = 0.5, 0.3
# Where many values are tied, as on a dry river, a few others rightly hold much of the variance.
_MAX_IN_OUTLIERS_AMONG_TIES = 0.95
_SCHEMA = Schema(
    (
        Field("outlier_share", "share of the variance in the few most extreme values"),
        Field("tied_share", "share of the commonest value"),
        Field("period", "period of the strongest exact cycle, in samples"),
        Field("p_trend", "p-value of the trend under long memory"),
        Field("p_shifts", "p-value of Qu's test against level shifts"),
        Field("p_short_memory", "p-value of the test against short memory"),
        Field("verdict", "first obstacle to a single power law", np.int8, categories=VERDICTS),
        COUNT,
        STATUS,
    )
)


@dataclasses.dataclass(frozen=True)
class Diagnosis(ModelAnalysis):
    warns_of_values = False  # the verdict tells
    schema = _SCHEMA
    called = "diagnose"
    warns_of_leftovers = True

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        return self.checked(fitted)[0]

    def checked(self, fitted: FittedModel) -> tuple[Fields, Leftovers]:
        # All the coefficients come first, since the model's are among them.
        lines, cosines, lengths = fitted.lines, fitted.cosines(fitted.n), fitted.lengths
        left = leftovers(fitted, self.preparation.n_differences == 0, self.level)
        outliers = outlier_shares(fitted.residual, fitted.standardised, lengths)
        given = fitted.standardised
        if fitted.even_steps is not None:
            given = fitted.given.standardised(fitted.given.lengths[0])
        ties, period = tied_shares(given, fitted.given.lengths), fitted.strongest_period()
        p_values = {
            "p_trend": fitted.errors(lines.weights).p_values(lines.rises),
            "p_shifts": p_shifts(lines.acyclic, lengths),
            "p_short_memory": p_short_memory(fitted.residual, cosines, lengths, "fgn"),
        }
        limit = np.where(ties > _MAX_TIED, _MAX_IN_OUTLIERS_AMONG_TIES, _MAX_IN_OUTLIERS)
        result = [
            (outliers > limit) | _have_wild_values(fitted.residual, lengths),
            ties > _MAX_TIED,
            np.isfinite(period),
            ((p_values["p_trend"] < _SIGNIFICANT) | left.curve) & ~left.step,
            (p_values["p_shifts"] < _SIGNIFICANT) | left.step,
            p_values["p_short_memory"] < _SIGNIFICANT,
        ]
        shares = {"outlier_share": outliers, "tied_share": ties, "period": period}
        verdict = np.select(result, list(range(1, len(VERDICTS))))
        return shares | p_values | {"verdict": verdict, "H": fitted.hurst()}, left


def _have_wild_values(rows: Floats, lengths: Ints) -> Bools:
    (count, n), kurtosis = rows.shape, np.zeros(len(rows))
    ranges = np.arange(count) * n, lengths
    measure_kurtosis(rows.reshape(-1), *ranges, np.zeros(count, np.int8), kurtosis)
    wild = kurtosis > MIN_KURTOSIS
    wild[wild] = [len(find_wild_values(rows[i, : lengths[i]])) > 0 for i in np.flatnonzero(wild)]
    return wild
