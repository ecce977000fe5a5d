"""Fit an analysis to the axis that it runs on. Every call passes through here."""

import dataclasses
from typing import TypeVar

import numpy as np

from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.sources import Timing
from hurst_accessor.estimators.auto import Auto

from .axis import Labels, TimeAxis
from .periods import inside_each, lengths_of
from .regressors import regressors_on

A = TypeVar("A", bound=Analysis)


def bind(axis: TimeAxis, analysis: A) -> tuple[A, Timing]:
    """The analysis as it runs on an axis, and how to read the values for it."""
    if not analysis.timed:
        return analysis, Timing(axis.order, axis.times() if axis.may_drift() else None)
    # An empty axis stands for rows that are not yet known.
    if axis.size:
        analysis = analysis.with_units(axis.index_unit(), axis.slope_unit(analysis.asked_per))
    order, times, estimators, kept = axis.order, axis.times(), list(analysis.estimators), None
    for k, auto in enumerate(estimators):
        if isinstance(auto, Auto):
            placed, kept = regressors_on(auto, axis, analysis.preparation.n_differences > 0)
            estimators[k] = auto.with_regressors(placed)
            if kept is not None:
                order = kept if axis.order is None else axis.order[kept]
                times = kept.astype(np.float64) if times is None else times[kept]
    analysis = dataclasses.replace(analysis, estimators=tuple(estimators))
    if analysis.periods and axis.size:
        inside = inside_each(analysis.periods, axis)
        lengths = lengths_of(analysis.periods, inside, axis)
        inside = inside if kept is None else [period[kept] for period in inside]
        analysis = analysis.with_periods(inside, lengths, axis.edges)
    return analysis.with_labels(Labels(axis, kept)), Timing(order, times)
