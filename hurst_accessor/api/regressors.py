"""Read the options that name cycles, breaks and covariates, and check them at the call."""

from collections.abc import Callable

from hurst_accessor.containers.covariates import read_covariates
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.messages import Message
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.regressors import (
    check_cover,
    check_regressors,
    covariate_messages,
    read_breaks,
    read_cycles,
)

_READERS: dict[str, Callable[[object], object]] = {
    "cycles": read_cycles,
    "breaks": read_breaks,
    "covariates": read_covariates,
}


def read_regressors(options: dict[str, object]) -> dict[str, object]:
    if _READERS.keys().isdisjoint(options):
        return options
    return {k: _READERS[k](v) if k in _READERS else v for k, v in options.items()}


def check_known(
    analysis: Analysis, axes: Callable[[], list[TimeAxis]], windowed: bool
) -> list[Message]:
    """Refuse cycles, breaks and covariates that do not suit the data, before any work is done.

    It returns what to warn of in those that do.
    """
    messages: list[Message] = []
    for auto in analysis.estimators:
        if not (isinstance(auto, Auto) and auto.regressor_count):
            continue
        if auto.covariates and windowed and not analysis.covariates_in_parts:
            raise ValueError(
                "covariates work on whole series, not in windows or groups. Select one series."
            )
        if auto.covariates and len(analysis.estimators) > 1:
            raise ValueError("compare takes no covariates. Call auto with them on its own.")
        for axis in axes():
            check_regressors(auto, axis, analysis.preparation.n_differences > 0)
            if windowed:
                check_cover(auto, axis)
            messages += covariate_messages(auto, axis)
    return messages
