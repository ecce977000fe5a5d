"""All that `summary` says of a series, from one fit of the model."""

import dataclasses

import numpy as np

from hurst_accessor.diagnostics.gaps import gap_messages
from hurst_accessor.engine.operation import Analysis, Output, WarningContext
from hurst_accessor.engine.results import ExtraAxis, Field, Fields, Schema
from hurst_accessor.engine.screen import Screened
from hurst_accessor.messages import Message
from hurst_accessor.models.fitted import FittedModel

from .diagnosis import Diagnosis

MOST_CYCLES = 4
#: H and its interval without a curve or a step that is beyond doubt.
_WITHOUT = ("H without", "low without", "high without")
_OWN = (
    *("curve", "degree", "step", "step at", *_WITHOUT),
    *("H", "ci_low", "ci_high", "rise", "first", "last", "cycles", "harmonics"),
    *(f"{unit} {k}" for unit in ("steps", "time") for k in range(MOST_CYCLES)),
)
FACTS = (*_OWN, *Diagnosis.schema.names)


@dataclasses.dataclass(frozen=True)
class _Facts(Diagnosis):
    schema = Schema((*(Field(name, name) for name in _OWN), *Diagnosis.schema.fields))

    def evaluate_model(self, fitted: FittedModel) -> Fields:
        (fields, left), given = self.checked(fitted), fitted.given
        fields |= {"curve": left.curve, "degree": left.degree}
        fields |= {"step": left.step, "step at": fitted.positions_of(left.at)}
        fields |= dict(zip(_WITHOUT, left.hurst, strict=True))
        low, high = fitted.quantiles((1 - self.level) / 2, (1 + self.level) / 2)
        ends = given.starts, given.starts + given.lengths - 1 + self.preparation.n_differences
        first, last = (given.time_index.positions[end] for end in ends)
        fields |= {"ci_low": low, "ci_high": high, "first": first, "last": last}
        fields["rise"] = fitted.lines.rises / given.inverse_std
        periods, fields["harmonics"] = fitted.mean.periods()
        periods = np.pad(periods, ((0, 0), (0, MOST_CYCLES)), constant_values=np.nan)
        fields["cycles"] = np.isfinite(periods).sum(axis=1)
        step, median = np.abs(fitted.lines.spans) / fitted.spans, fitted.median_steps()
        for k in range(MOST_CYCLES):
            fields[f"steps {k}"] = periods[:, k] / median
            fields[f"time {k}"] = periods[:, k] * step
        return fields


@dataclasses.dataclass(frozen=True)
class Summary(Analysis):
    """The `FACTS` side by side, as one field, so that a Dataset gives them for each variable."""

    has_level = True
    called = "summary"
    reports_statuses = True
    schema = Schema(
        (Field("facts", "facts"),),
        ExtraAxis("hurst fact", np.arange(len(FACTS)), side_by_side=True),
    )

    @property
    def depends_on_unit(self) -> bool:
        return True

    def messages(self, context: WarningContext) -> list[Message]:
        fields = dict(zip(FACTS, context.output.fields["facts"].T, strict=True))
        return gap_messages(
            context._replace(output=Output(fields, context.output.status)), self.preparation
        )

    def evaluate(self, screened: Screened) -> Output:
        fields, status = _Facts(self.estimators, self.preparation, level=self.level).evaluate(
            screened
        )
        fields |= {"status": status}
        facts = np.column_stack([fields[name] for name in FACTS]).astype(np.float64)
        return Output({"facts": facts}, status)
