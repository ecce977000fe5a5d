"""The estimators by name, and how to build one from a user's arguments."""

import dataclasses
import functools
import inspect
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from hurst_accessor import checks
from hurst_accessor.option_hints import check_options

from .auto import Auto
from .base import CurveEstimator, Estimator
from .custom import Custom
from .detrended import Detrended
from .dfa import DFA
from .spectral.exact_whittle import ExactWhittle
from .spectral.local_whittle import LocalWhittle
from .spectral.mle import MaximumLikelihood
from .spectral.periodogram import Periodogram
from .spectral.whittle import Whittle
from .time_domain.aggregation import AbsoluteMoments, AggregatedVariance
from .time_domain.dma import MovingAverage
from .time_domain.increments import GeneralisedHurst, Higuchi
from .time_domain.ks import KolmogorovSmirnov
from .time_domain.lssd_lsv import LSSD, LSV
from .time_domain.rs import RescaledRange
from .time_domain.triangles import MeanTriangleArea, TotalTriangleArea
from .wavelets import AverageWaveletCoefficient, VarianceVersusLevel

Method: TypeAlias = str | Callable[..., float]

_FROM_THE_PAPER: list[type[Estimator]] = [
    *(AbsoluteMoments, AggregatedVariance, GeneralisedHurst, Higuchi, DFA, RescaledRange),
    *(TotalTriangleArea, Periodogram, AverageWaveletCoefficient, VarianceVersusLevel),
    *(LocalWhittle, LSSD, LSV),
]
_OTHERS: list[type[Estimator]] = [
    *(Whittle, MaximumLikelihood, MeanTriangleArea, KolmogorovSmirnov),
    *(Auto, MovingAverage, ExactWhittle),
]
ESTIMATORS = {estimator.name: estimator for estimator in _FROM_THE_PAPER + _OTHERS}
COMPARED = (*(estimator.name for estimator in _FROM_THE_PAPER), "whittle")

_MAX_TREND = 10
_ALIASES = {"r/s": "rs", "hm": "higuchi", "pm": "periodogram", "lw": "local_whittle"}
_ELSEWHERE = {
    "mfdfa": ".hurst.mfdfa()",
    "dcca": ".hurst.dcca(other)",
    "lo": ".hurst.memory_test('lo')",
}
_OPTIONS = {
    name: [field.name for field in dataclasses.fields(estimator) if field.name[0] != "_"]
    for name, estimator in ESTIMATORS.items()
}


def make_estimator(method: Method, options: Mapping[str, object]) -> Estimator:
    """Build an estimator from its name in any letter case, or from a user's function."""
    if callable(method):
        return Custom(function=method, keywords=dict(options))
    if not isinstance(method, str):
        raise TypeError(
            f"method must be a name such as 'dfa', or a function, not {checks.shown(method)}."
        )
    name = _ALIASES.get(method.lower(), method.lower())
    if name in _ELSEWHERE:
        raise ValueError(
            f"The method {method!r} is not one estimate of H. Call {_ELSEWHERE[name]}."
        )
    if name not in ESTIMATORS:
        raise ValueError(
            f"Unknown method {method!r}.{checks.suggestion(name, ESTIMATORS)} "
            f"The method comes first, and is one of: {', '.join(ESTIMATORS)}."
        )
    check_options(name, options, _OPTIONS[name])
    return ESTIMATORS[name](**options) if options else _by_default(name)


def make_each(methods: Sequence[Method], options: Mapping[str, object]) -> tuple[Estimator, ...]:
    """Several estimators, each with those of the options that it has."""
    known = [_options_of(method) for method in methods]
    # The scales of a method in the time domain are no band for a spectral one beside it.
    plain = [
        [name for name in own if not name.endswith("_scale")] if "frequencies" in own else own
        for own in known
    ]
    if any(name.endswith("_scale") for own in plain for name in own):
        known = plain
    check_options(
        "compare, with these methods,", options, list(dict.fromkeys(itertools.chain(*known)))
    )
    return tuple(
        make_estimator(method, {name: value for name, value in options.items() if name in accepted})
        for method, accepted in zip(methods, known, strict=True)
    )


def _options_of(method: Method) -> list[str]:
    if not callable(method):
        return _OPTIONS[make_estimator(method, {}).name]
    try:
        parameters = list(inspect.signature(method).parameters.values())[1:]
    except (TypeError, ValueError):  # some built-in functions do not tell
        return []
    return [p.name for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]


@functools.cache
def _by_default(name: str) -> Estimator:
    return ESTIMATORS[name]()


def make_detrended(method: Method, trend: int | None, options: Mapping[str, object]) -> Estimator:
    """As `make_estimator`, for series less a polynomial of degree `trend`."""
    estimator = make_estimator(method, options)
    if trend is None or not isinstance(estimator, CurveEstimator):
        return estimator
    if "trend" in _OPTIONS[estimator.name]:
        return make_estimator(method, {**options, "trend": trend})
    trend = checks.whole_number("trend", trend, 0, _MAX_TREND)
    return Detrended(inner=estimator, trend=trend) if trend else estimator
