"""Has the level jumped, at a time that is not known, by more than the memory would move it?"""

import dataclasses

import numpy as np

from hurst_accessor.engine.operation import Output, WarningContext
from hurst_accessor.engine.results import (
    CONSTANT,
    COUNT,
    DATA_UNIT,
    HURST,
    NONSTATIONARY,
    OK,
    STATUS,
    Field,
    Fields,
    Schema,
)
from hurst_accessor.engine.screen import Screened
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.noise.nulls import NULLS_IN_WORDS
from hurst_accessor.models.steps import find_steps
from hurst_accessor.operations.modelled import flagged

from .fdr import FDR_CORRECTION, Q_VALUE
from .linear import UnderNull


@dataclasses.dataclass(frozen=True)
class StepTest(UnderNull):
    method = called = "step_test"
    has_kind = False
    flags = ("like_a_line", "settled", "exact")

    @property
    def schema(self) -> Schema:
        fields = (
            Field("step_at", "first value at the new level", unit=None, is_label=True),
            Field("earliest", "lower confidence limit of that time", unit=None, is_label=True),
            Field("latest", "upper confidence limit of that time", unit=None, is_label=True),
            Field("step", "new level less the old", unit=DATA_UNIT),
            Field("ci_low", "lower confidence limit of the step", unit=DATA_UNIT),
            Field("ci_high", "upper confidence limit of the step", unit=DATA_UNIT),
            Field("p_value", f"p-value of a step at any time under {NULLS_IN_WORDS[self.null]}"),
        )
        return Schema((*fields, Q_VALUE, HURST, COUNT, STATUS), across_series=FDR_CORRECTION)

    def evaluate(self, screened: Screened) -> Output:
        fields, status = super().evaluate(screened)
        # A large step makes any series look like a random walk.
        status[(status == NONSTATIONARY) & fields["settled"]] = OK
        status[fields["exact"]], fields["H"][fields["exact"]] = CONSTANT, np.nan
        return Output(fields, status)

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        found, unit = find_steps(fitted, self.level), 1 / fitted.given.inverse_std
        times = {"step_at": found.at, "earliest": found.earliest, "latest": found.latest}
        step, margin, no_room = found.size * unit, found.margin * unit, np.isnan(found.p_value)
        return {name: fitted.positions_of(at) for name, at in times.items()} | {
            "step": step,
            "ci_low": step - margin,
            "ci_high": step + margin,
            "p_value": found.p_value,
            "H": found.hurst,
            "too_short": no_room | ~fitted.spans_listed_cycles(),
            "like_a_line": found.like_a_line & (found.p_value < 1 - self.level),
            "settled": ~found.wanders,
            "exact": found.exact,
        }

    def messages(self, context: WarningContext) -> list[Message]:
        # Among many series some are significant by chance, and a line fits most of those.
        return super().messages(context) + flagged(context, "like_a_line", Cause.STEP_OR_LINE, 0.1)
