"""`fit("auto")`, and what it shares with the other analyses that rest on `auto`'s posterior."""

import dataclasses
from abc import abstractmethod
from typing import cast

import numpy as np

from hurst_accessor.engine.analysis import Analysis, Outcome
from hurst_accessor.engine.results import Display, Result
from hurst_accessor.engine.screen import Screened, admitted, judge, varies
from hurst_accessor.estimators.auto import Auto, Piece, posterior
from hurst_accessor.estimators.base import Fitted, Leftover
from hurst_accessor.inference.intervals import FIT_RESULT, checked_level
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array


@dataclasses.dataclass(frozen=True)
class ByPieces(Analysis):
    """Its one estimator is `auto`, whose statuses it reports."""

    @abstractmethod
    def examine(self, batch: Batch, piece: Piece) -> dict[str, Array]:
        """The fields, and H, for the series of a piece. `batch` holds those and no others."""

    def evaluate(self, screened: Screened) -> Outcome:
        auto, batch = cast(Auto, self.estimators[0]), screened.batch
        status, count = admitted(auto, screened), len(screened.status)
        fields = {"H": np.full(count, np.nan)} | self.result.blanks((count,))
        usable, left = np.flatnonzero(varies(status)), Leftover.empty(count)
        for piece in auto.pieces(batch.take(usable)):
            rows = usable[piece.rows]
            left.describe(rows, piece.cleaned.residual)
            for name, values in self.examine(batch.take(rows), piece).items():
                fields[name][rows] = values
        judge(auto, screened, Fitted(fields["H"], fields["H"], left), status)
        failed = np.isnan(fields["H"])
        for field in self.result.fields:
            fields[field.name][failed] = field.blank
        return Outcome(fields | {"n": batch.lengths}, status)


@dataclasses.dataclass(frozen=True)
class AutoFit(ByPieces):
    """The median of the posterior, and an interval with equal tails."""

    level: float = 0.95

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checked_level(self.level))

    @property
    def result(self) -> Result:
        return FIT_RESULT

    @property
    def display(self) -> Display:
        return Display("scaling", f"H ({self.method})", "H", "H", "H", 0.5, self.level)

    def settings(self) -> dict[str, object]:
        return {**super().settings(), "level": self.level}

    def examine(self, batch: Batch, piece: Piece) -> dict[str, Array]:
        shares = np.array([1 - self.level, 1, 1 + self.level]) / 2
        low, hurst, high = posterior.quantiles(piece.marginals(), shares).T
        return {"H": hurst, "H_corrected": hurst, "ci_low": low, "ci_high": high}
