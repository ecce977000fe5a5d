"""What stands between a series and a single power law."""

import dataclasses

import numpy as np

from hurst_accessor.diagnostics.outliers import outlier_shares, tied_shares
from hurst_accessor.diagnostics.short_memory import p_short_memory
from hurst_accessor.engine.results import COUNT, STATUS, Field, Result
from hurst_accessor.estimators.auto import Piece
from hurst_accessor.inference.auto_fit import ByPieces
from hurst_accessor.inference.hypothesis.qu import p_shifts
from hurst_accessor.inference.hypothesis.trend import find_trends
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array

#: The codes are stored in users' files, so they never change.
VERDICTS = ("ok", "outliers", "ties", "cycle", "trend", "shifts", "short_memory")
_SIGNIFICANT = 0.01
_MOST_IN_OUTLIERS, _MOST_TIED = 0.5, 0.3
# Where many values are tied, as on a dry river, a few others rightly hold much of the variance.
_MOST_IN_OUTLIERS_AMONG_TIES = 0.95
_RESULT = Result(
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
class Diagnosis(ByPieces):
    warns_of_fills = False  # the verdict tells

    @property
    def result(self) -> Result:
        return _RESULT

    def examine(self, batch: Batch, piece: Piece) -> dict[str, Array]:
        cleaned, trends = piece.cleaned, find_trends(batch, piece)
        outliers = outlier_shares(cleaned.residual, cleaned.standardised)
        ties, period = tied_shares(cleaned.standardised), 1 / cleaned.strongest_frequency()
        p_values = {
            "p_trend": trends.p_value,
            "p_shifts": p_shifts(trends.acyclic),
            "p_short_memory": p_short_memory(cleaned.residual, piece.coefficients, "fgn"),
        }
        found = [
            outliers > np.where(ties > _MOST_TIED, _MOST_IN_OUTLIERS_AMONG_TIES, _MOST_IN_OUTLIERS),
            ties > _MOST_TIED,
            np.isfinite(period),
            *(p < _SIGNIFICANT for p in p_values.values()),
        ]
        shares = {"outlier_share": outliers, "tied_share": ties, "period": period}
        verdict = np.select(found, list(range(1, len(VERDICTS))))
        return shares | p_values | {"verdict": verdict, "H": trends.hurst}
