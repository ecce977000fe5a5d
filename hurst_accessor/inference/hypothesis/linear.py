"""What the tests of a weighted sum share: a trend, and a difference between two periods."""

import dataclasses
from typing import cast, get_args

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.results import Field
from hurst_accessor.estimators.auto import Auto, Detrending
from hurst_accessor.inference.auto_fit import PosteriorAnalysis
from hurst_accessor.inference.intervals import checked_level, level_messages
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Floats

from .memory import Alternative
from .nulls import NULLS_IN_WORDS, NoiseNull


@dataclasses.dataclass(frozen=True)
class LinearTest(PosteriorAnalysis):
    level: float = 0.95
    null: NoiseNull = dataclasses.field(default="auto", kw_only=True)
    alternative: Alternative = dataclasses.field(default="two-sided", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checked_level(self.level))
        checks.one_of("null", self.null, get_args(NoiseNull))
        checks.one_of("alternative", self.alternative, get_args(Alternative))
        if self.null != "auto":
            object.__setattr__(self, "estimators", (self.auto.as_kind(Detrending),))

    @property
    def auto(self) -> Auto:
        return cast(Auto, self.estimators[0])

    @property
    def option_messages(self) -> list[Message]:
        return level_messages(self.level)

    def settings(self) -> dict[str, object]:
        own = {"level": self.level, "null": self.null, "alternative": self.alternative}
        return {k: v for k, v in (super().settings() | own).items() if k != "kind"}

    def check_size(self, size: int, subject: str) -> None:
        if self.null == "auto" and size < Auto.shortest:
            raise ValueError(
                f"{subject} has {size:,} values, and null='auto' needs at least {Auto.shortest}. "
                f"null='fgn', 'ar1' and 'white' take {Detrending.shortest} or more."
            )
        super().check_size(size, subject)

    def p_field(self, of: str) -> Field:
        sides = "two-sided" if self.alternative == "two-sided" else "one-sided"
        return Field("p_value", f"{sides} p-value of the {of} under {NULLS_IN_WORDS[self.null]}")

    def sided(self, two_sided: Floats, signs: Floats) -> Floats:
        """The p-value against this test's alternative."""
        if self.alternative == "two-sided":
            return two_sided
        towards = signs > 0 if self.alternative == "greater" else signs < 0
        return np.where(towards, two_sided / 2, 1 - two_sided / 2)
