"""`fit("auto")`, and what it shares with the other analyses that rest on `auto`'s posterior."""

import dataclasses
from abc import abstractmethod
from typing import cast

import numpy as np

from hurst_accessor.diagnostics.estimates import estimate_messages
from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.analysis import Analysis, BatchOutput, WarningContext
from hurst_accessor.engine.results import HURST, Display, Fields, Schema
from hurst_accessor.engine.screen import Screened, is_estimable, status_by_length, update_status
from hurst_accessor.engine.status import TOO_SHORT
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.auto.fitted import AutoBatch
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.messages import Cause, Message
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.types import Array

from .intervals import FIT_SCHEMA, checked_level, level_messages


@dataclasses.dataclass(frozen=True)
class PosteriorAnalysis(Analysis):
    """Its one estimator is `auto`, whose statuses it reports."""

    @abstractmethod
    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Array]:
        """The fields, and H, for the series of `group`. `batch` holds those as they were given.

        H is NaN for a series without a result, and `too_short` may say that this is why.
        """

    def evaluate(self, screened: Screened) -> BatchOutput:
        auto, batch = cast(Auto, self.estimators[0]), screened.batch
        status, count = status_by_length(auto, screened), len(screened.status)
        fields = {"H": np.full(count, np.nan)} | self.schema.blanks((count,))
        usable, stats = np.flatnonzero(is_estimable(status)), ResidualStats.empty(count)
        for group in auto.batches(batch.take(usable)):
            rows = usable[group.rows]
            group.describe(stats, rows, batch.lengths[rows])
            for name, values in self.evaluate_posterior(batch.take(rows), group).items():
                fields.setdefault(name, np.zeros(count, values.dtype))[rows] = values
        update_status(auto, screened, RawEstimates(fields["H"], fields["H"], stats), status)
        if "too_short" in fields:
            status[fields.pop("too_short")] = TOO_SHORT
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

    @property
    def option_messages(self) -> list[Message]:
        return level_messages(self.level)

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Array]:
        low, hurst, high = group.quantiles((1 - self.level) / 2, 0.5, (1 + self.level) / 2)
        return {"H": hurst, "H_corrected": hurst, "ci_low": low, "ci_high": high}


@dataclasses.dataclass(frozen=True)
class AutoEstimate(PosteriorAnalysis):
    """The bare median, with a warning where it hides a second peak."""

    schema = Schema((HURST,))

    def evaluate_posterior(self, batch: Batch, group: AutoBatch) -> dict[str, Array]:
        return {"H": group.quantiles(0.5)[0], "two_peaks": group.has_two_peaks()}

    def evaluate(self, screened: Screened) -> BatchOutput:
        fields, status, _ = super().evaluate(screened)
        return BatchOutput({"two_peaks": np.zeros(len(status), bool)} | fields, status)

    def messages(self, context: WarningContext) -> list[Message]:
        messages = estimate_messages(self.estimators[0], self.preparation.n_differences, context)
        estimated = np.isfinite(context.output.fields["H"]).reshape(-1)
        split = cast(Fields, context.output.undeclared)["two_peaks"].reshape(-1) & estimated
        if 2 * np.count_nonzero(split) > np.count_nonzero(estimated):
            series = counted(context.by_series(split), context.name)
            messages.append(Cause.TWO_PEAKS.message(series=series))
        return messages
