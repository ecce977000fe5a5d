"""From the arguments of the four tests of a decision to their analyses, for calls and plots."""

from typing import Any, cast

from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.auto import Auto, Detrending
from hurst_accessor.inference.hypothesis.change import ChangeTest, WholeRecord
from hurst_accessor.inference.hypothesis.correlation import CorrelationTest
from hurst_accessor.inference.hypothesis.difference import DifferenceTest
from hurst_accessor.inference.hypothesis.trend import TrendTest
from hurst_accessor.option_hints import check_options
from hurst_accessor.timeline.periods import checked_period
from hurst_accessor.timeline.spans import BY_DEFAULT, unit_of_time

_KNOWN = ("cycles", "breaks", "covariates")
#: The options of each, besides `kind`, `missing` and `level`.
OPTIONS = {
    "trend_test": ("null", "slope", "alternative", "per", *_KNOWN, "min_scale"),
    "difference_test": ("first", "second", "null", "trend", "alternative", *_KNOWN, "min_scale"),
    "correlation_test": ("other", "trend", *_KNOWN),
    "change_test": _KNOWN,
}


def decision(
    name: str, options: dict[str, Any], preparation: Preparation, level: float = 0.95
) -> Analysis:
    """`options` are in the estimators' own terms."""
    check_options(name, options, OPTIONS[name])
    of_auto = {k: v for k, v in options.items() if k in (*_KNOWN, "min_scale", "trend")}
    auto = cast(Auto, make_estimator("auto", of_auto))
    own = {k: options[k] for k in options.keys() - of_auto.keys()}
    if name == "change_test":
        return ChangeTest((auto.as_kind(WholeRecord),), preparation)
    if name == "correlation_test":
        return CorrelationTest((auto.as_kind(Detrending),), preparation, level)
    if preparation.kind != "noise":
        raise ValueError(f"{name} takes the values as they are. Leave kind out.")
    if name == "trend_test":
        per = unit_of_time(own.pop("per", BY_DEFAULT))
        return TrendTest((auto,), preparation, level, per, **own)
    own |= {key: checked_period(key, own.get(key)) for key in ("first", "second")}
    return DifferenceTest((auto,), preparation, level, **own)
