"""What the tests of a weighted sum share: a trend, and a difference between two periods."""

import dataclasses
from typing import ClassVar, get_args

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.operation import WarningContext
from hurst_accessor.engine.results import Field
from hurst_accessor.engine.screen import WALK_LENGTH
from hurst_accessor.messages import Cause, Message
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.models.model import SHORTEST, SHORTEST_UNDER_NULL
from hurst_accessor.models.noise.nulls import NULLS_IN_WORDS, NoiseNull
from hurst_accessor.numerics.types import Bools, Floats
from hurst_accessor.operations.modelled import ModelAnalysis, flagged

from .memory import Alternative


@dataclasses.dataclass(frozen=True)
class UnderNull(ModelAnalysis):
    """An analysis with an interval, under a noise that the user may choose."""

    null: NoiseNull = dataclasses.field(default="auto", kw_only=True)

    has_level = True

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("null", self.null, get_args(NoiseNull))
        model = self.model.under(self.null, robust=self.withstands_outliers)
        object.__setattr__(self, "estimators", (model,))

    def settings(self) -> dict[str, object]:
        return super().settings() | {"null": self.null}

    def check_size(self, size: int, subject: str) -> None:
        if self.null == "auto" and size < SHORTEST:
            raise ValueError(
                f"{subject} has {size:,} values, and null='auto' needs at least {SHORTEST}. "
                f"null='fgn', 'ar1' and 'white' take {SHORTEST_UNDER_NULL} or more."
            )
        super().check_size(size, subject)


@dataclasses.dataclass(frozen=True)
class LinearTest(UnderNull):
    alternative: Alternative = dataclasses.field(default="two-sided", kw_only=True)

    has_kind = False
    flags: ClassVar[tuple[str, ...]] = ("may_wander",)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("alternative", self.alternative, get_args(Alternative))

    def settings(self) -> dict[str, object]:
        return super().settings() | {"alternative": self.alternative}

    def p_field(self, of: str) -> Field:
        sides = "two-sided" if self.alternative == "two-sided" else "one-sided"
        return Field("p_value", f"{sides} p-value of the {of} under {NULLS_IN_WORDS[self.null]}")

    def sided(self, two_sided: Floats, signs: Floats) -> Floats:
        """The p-value against this test's alternative."""
        if self.alternative == "two-sided":
            return two_sided
        towards = signs > 0 if self.alternative == "greater" else signs < 0
        return np.where(towards, two_sided / 2, 1 - two_sided / 2)

    def may_wander(self, fitted: FittedModel, p_values: Floats, hurst: Floats) -> Bools:
        """Whether a test found nothing because the series may be a random walk."""
        suspect = (p_values > 1 - self.level) & (hurst > 1) & (fitted.lengths >= WALK_LENGTH)
        return suspect & fitted.may_be_walks() if suspect.any() else suspect

    def messages(self, context: WarningContext) -> list[Message]:
        return super().messages(context) + flagged(context, "may_wander", Cause.RANDOM_WALK, 0.5)
