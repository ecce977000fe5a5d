"""What the analyses that ask the fitted model share."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, cast

import numpy as np

from hurst_accessor.diagnostics.model import leftover_messages
from hurst_accessor.diagnostics.report import counted
from hurst_accessor.engine.operation import Analysis, Output, WarningContext
from hurst_accessor.engine.results import OUT_OF_RANGE, TOO_SHORT, Fields
from hurst_accessor.engine.screen import Screened, is_estimable, status_by_length, update_status
from hurst_accessor.estimators.auto import Auto, describe_residuals
from hurst_accessor.estimators.base import RawEstimates, ResidualStats
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.numerics.batch import Batch


@dataclasses.dataclass(frozen=True)
class ModelAnalysis(Analysis):
    """Its one estimator is `auto`, whose statuses it reports."""

    #: Truths about each series that `evaluate_model` may add to the fields, for `messages`.
    flags: ClassVar[tuple[str, ...]] = ()
    #: Whether to say what the mean has left in the noise.
    warns_of_leftovers: ClassVar[bool] = False

    @property
    def model(self) -> Auto:
        return cast(Auto, self.estimators[0])

    @property
    def goes_by_length(self) -> bool:
        return self.model.null != "auto" or self.withstands_outliers

    @abstractmethod
    def evaluate_model(self, fitted: FittedModel) -> Fields:
        """The fields, and H. The flag `too_short` takes a series' result away."""

    def fits(self, batch: Batch) -> Iterator[FittedModel]:
        return self.model.fit(batch)

    def evaluate(self, screened: Screened) -> Output:
        status, count = status_by_length(self.model, screened), len(screened.status)
        fields = {"H": np.full(count, np.nan)} | self.schema.blanks((count,))
        fields |= {flag: np.zeros(count, bool) for flag in ("too_short", "misfit", *self.flags)}
        usable, stats = np.flatnonzero(is_estimable(status)), ResidualStats.empty(count)
        for fitted in self.fits(screened.batch.take(usable)):
            rows = usable[fitted.rows]
            for name, values in self.evaluate_model(fitted).items():
                fields[name][rows] = values
            describe_residuals(fitted, stats, rows)
            fields["misfit"][rows] = fitted.null == "auto" and fitted.lacks_slow_power()
            del fitted  # before the next takes as much memory
        hurst = fields["H"] if fields["H"].ndim == 1 else fields["H"][:, 0].copy()
        update_status(self.model, screened, RawEstimates(hurst, hurst, stats), status)
        status[fields["too_short"]] = TOO_SHORT
        failed = np.isnan(hurst) | fields.pop("too_short")
        for field in self.schema.fields:
            fields[field.name][failed] = field.blank
        for flag in ("misfit", *self.flags):
            fields[flag][failed] = False
        status[fields["misfit"]] = OUT_OF_RANGE
        lengths = np.broadcast_to(screened.batch.lengths, fields["H"].shape[::-1]).T
        return Output(fields | {"n": lengths}, status)

    def messages(self, context: WarningContext) -> list[Message]:
        return flagged(context, "misfit", Cause.NO_SLOW_POWER, 0.1) or (
            leftover_messages(context, self.model, self.preparation)
            if self.warns_of_leftovers
            else []
        )


def flagged(context: WarningContext, flag: str, cause: Cause, share: float) -> list[Message]:
    """The message, if more than this share of the results have the flag."""
    flags = context.output.fields.get(flag, np.empty(0)).reshape(-1)
    status = context.output.status
    if np.count_nonzero(flags) <= share * (is_estimable(status) | (status == OUT_OF_RANGE)).sum():
        return []
    return [cause.message(series=counted(context.by_series(flags), context.name))]
