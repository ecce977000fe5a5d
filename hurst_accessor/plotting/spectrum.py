"""What `auto` fitted to one series, for drawing: its spectrum, and its regressors' effects."""

from typing import NamedTuple, cast

import numpy as np

from hurst_accessor.containers.arrays.parts import parts_of
from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.operation import Operation
from hurst_accessor.engine.screen import screen
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.models.fitted import FittedModel
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.time_index import times_of
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.binding import Call, Plan, bind
from hurst_accessor.timeline.dates import SECOND
from hurst_accessor.timeline.spacing import DisplayUnit, display_unit, usual_spacings

# The power law ends where the fitted spectrum has left it by this factor: the half-power point.
_DEPARTURE = 2.0


class FittedShape(NamedTuple):
    #: In cycles a value, over the whole record.
    frequencies: Floats
    #: In the unit of the periodogram.
    spectrum: Floats
    #: The frequencies of the waves that were removed.
    cycles: Floats

    def power_law(self, frequencies: Floats, hurst: float) -> Floats:
        return np.asarray(self.spectrum[0] * (frequencies / self.frequencies[0]) ** (1 - 2 * hurst))

    def end_of_law(self, hurst: float) -> float | None:
        """The frequency at which the spectrum leaves the power law, if it does."""
        distance = np.abs(np.log(self.spectrum / self.power_law(self.frequencies, hurst)))
        if (first := int((distance > np.log(_DEPARTURE)).argmax())) == 0:
            return None
        around = slice(first - 1, first + 1)
        return float(np.interp(np.log(_DEPARTURE), distance[around], self.frequencies[around]))


def prepared(operation: Operation, series: Table) -> tuple[Plan, Batch]:
    """One series as the operation gets it, with its own breaks and covariates."""
    plan = series.own.bind(series.axis, Call(operation), checked=False)
    if plan.in_parts:
        part = plan.call._replace(own=next(parts_of(series.axis, np.empty(0), series.own)).own)
        plan = bind(series.axis, part._replace(is_part=True), checked=False)
    array = SeriesArray(series.values, plan.timing, series.precision)
    return plan, screen(operation.preparation.series(array, 0, array.count, timed=True)).batch


def _fitted(plan: Plan, batch: Batch) -> FittedModel:
    return next(cast(Auto, plan.operation.estimators[0]).fit(batch))


def fitted_shape(analysis: Operation, series: Table) -> FittedShape | None:
    """The posterior's mean of the log spectrum, for one series that has an estimate by `auto`."""
    if not isinstance(analysis.estimators[0], Auto):
        return None
    fitted = _fitted(*prepared(analysis, series))
    (frequencies, spectra), cycles = fitted.spectrum(), fitted.mean.frequencies(0)
    span = (fitted.spans[0] + 1) / fitted.given.lengths[0]
    return FittedShape(frequencies, spectra[0], cycles * span)


def mean_step(analysis: Operation, series: Table) -> float:
    """In the axis' usual steps. `auto` counts cycles a record, so gaps stretch its frequencies."""
    spacings = usual_spacings(series.axis) / SECOND / (series.axis.index_unit().seconds or 1)
    if not isinstance(analysis.estimators[0], Auto):
        return 1.0
    batch = prepared(analysis, series)[1]
    times, positions = (
        row[batch.starts[0] :][: batch.lengths[0]] for row in batch.time_index[::-1]
    )
    trading = display_unit(series.axis, 1).name == "trading day"
    steps = np.ptp(positions) if trading or len(spacings) == 0 else np.ptp(times) / spacings[0]
    return float(steps / (len(times) - 1))


def period_in_words(analysis: Operation, series: Table, values: float, unit: DisplayUnit) -> str:
    """So many values as a span of time, or of a measured coordinate such as age."""
    period, name = values * unit.per_step * mean_step(analysis, series), f"{unit.name}s"
    own = series.axis.index_unit()
    if series.axis.dates is None and own.name not in ("sample", "index"):
        batch = prepared(analysis, series)[1]
        period = values * np.ptp(times_of(batch, batch.lengths[0])) / (batch.lengths[0] - 1)
        name = f"{own.name}s" if own.seconds else f"in {own.name}"
        name = "× " * name[0].isdigit() + name
    return f"{float(f'{period:.2g}'):,g} {name}"


def fitted_effects(analysis: Operation, series: Table) -> Floats:
    """For each value in the order of reading, what its breaks and covariates add to the mean.

    NaN where a covariate is.
    """
    (plan, batch), effects = prepared(analysis, series), np.zeros(series.axis.size)
    if not (regressors := cast(Auto, plan.operation.estimators[0]).regressors).has_columns:
        return effects
    fitted, rows = _fitted(plan, batch), np.arange(len(effects)) if plan.kept is None else plan.kept
    breaks = fitted.mean.breaks
    columns = np.array([*(np.arange(len(rows)) >= breaks[:, None]), *regressors.covariates], float)
    effects[:] = np.nan
    effects[rows] = fitted.mean.effects[0] @ columns.reshape(-1, len(rows))
    return effects
