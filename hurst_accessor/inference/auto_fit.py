"""`fit("auto")`, and what it shares with the other analyses that rest on `auto`'s posterior."""

import dataclasses
from abc import abstractmethod
from typing import cast

import numpy as np

from hurst_accessor.engine.analysis import Analysis, BatchOutput
from hurst_accessor.engine.results import Display
from hurst_accessor.engine.screen import Screened, is_estimable, status_by_length, update_status
from hurst_accessor.estimators.auto import Auto, AutoBatch, posterior
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array

from .intervals import FIT_SCHEMA, checked_level


@dataclasses.dataclass(frozen=True)
class PosteriorAnalysis(Analysis):
    """Its one estimator is `auto`, whose statuses it reports."""

    @abstractmethod
    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Array]:
        """The fields, and H, for the series of `group`. `batch` holds those and no others."""

    def evaluate(self, screened: Screened) -> BatchOutput:
        auto, batch = cast(Auto, self.estimators[0]), screened.batch
        status, count = status_by_length(auto, screened), len(screened.status)
        fields = {"H": np.full(count, np.nan)} | self.schema.blanks((count,))
        usable, stats = np.flatnonzero(is_estimable(status)), ResidualStats.empty(count)
        for group in auto.batches(batch.take(usable)):
            rows = usable[group.rows]
            stats.describe(rows, group.parts.residual)
            for name, values in self.evaluate_posterior(batch.take(rows), group).items():
                fields[name][rows] = values
        update_status(auto, screened, RawEstimates(fields["H"], fields["H"], stats), status)
        failed = np.isnan(fields["H"])
        for field in self.schema.fields:
            fields[field.name][failed] = field.blank
        return BatchOutput(fields | {"n": batch.lengths}, status)


@dataclasses.dataclass(frozen=True)
class AutoFit(PosteriorAnalysis):
    """The median of the posterior, and an interval with equal tails."""

    level: float = 0.95
    schema = FIT_SCHEMA

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checked_level(self.level))

    @property
    def display(self) -> Display:
        return Display("scaling", f"H ({self.method})", "H", "H", "H", 0.5, self.level)

    def settings(self) -> dict[str, object]:
        return {**super().settings(), "level": self.level}

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Array]:
        shares = np.array([1 - self.level, 1, 1 + self.level]) / 2
        low, hurst, high = posterior.quantiles(group.marginals(), shares).T
        return {"H": hurst, "H_corrected": hurst, "ci_low": low, "ci_high": high}
