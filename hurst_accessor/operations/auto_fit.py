"""`auto` and `fit("auto")`."""

import dataclasses

from hurst_accessor.diagnostics.estimates import estimate_messages
from hurst_accessor.diagnostics.gaps import gap_messages
from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.results import HURST, Fields, Schema
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel

from .intervals import FIT_SCHEMA
from .modelled import ModelAnalysis, flagged


@dataclasses.dataclass(frozen=True)
class AutoFit(ModelAnalysis):
    """The median of the posterior, and an interval with equal tails."""

    has_level = True
    schema = FIT_SCHEMA
    warns_of_leftovers = True

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        low, hurst, high = fitted.quantiles((1 - self.level) / 2, 0.5, (1 + self.level) / 2)
        return {"H": hurst, "H_corrected": hurst, "ci_low": low, "ci_high": high}

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) + gap_messages(context, self.preparation)


@dataclasses.dataclass(frozen=True)
class AutoEstimate(ModelAnalysis):
    """The bare median, with a warning where it hides a second peak."""

    schema = Schema((HURST,))
    flags = ("two_peaks",)
    warns_of_leftovers = True

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        return {"H": fitted.hurst(), "two_peaks": fitted.has_two_peaks()}

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) or [
            *estimate_messages(self.model, self.preparation.n_differences, context),
            *flagged(context, "two_peaks", Cause.TWO_PEAKS, 0.5),
        ]
