"""What `auto` fitted to one series, for drawing: its spectrum, and its steps."""

from typing import NamedTuple, cast

import numpy as np

from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.screen import screen
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.auto.fitted import AutoBatch
from hurst_accessor.estimators.auto.resampling import times_of
from hurst_accessor.estimators.auto.shapes import points_in, prior_on
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.matmul import matmul
from hurst_accessor.numerics.types import Floats
from hurst_accessor.timeline.dates import SECOND
from hurst_accessor.timeline.regressors import at_or_after, bind, design_on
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


def _prepared(analysis: Analysis, series: Table) -> tuple[Auto, Batch]:
    analysis, timing = bind(series.axis, analysis)
    array = SeriesArray(series.values, timing, series.precision)
    batch = screen(analysis.preparation.series(array, 0, 1, timed=True)).batch
    return cast(Auto, analysis.estimators[0]), batch


def _fitted(analysis: Analysis, series: Table) -> tuple[Batch, AutoBatch]:
    auto, batch = _prepared(analysis, series)
    (group,) = auto.batches(batch)
    return batch, group


def fitted_shape(analysis: Analysis, series: Table) -> FittedShape | None:
    """The posterior's mean of the log spectrum, for one series that has an estimate by `auto`."""
    if not isinstance(analysis.estimators[0], Auto):
        return None
    batch, group = _fitted(analysis, series)
    if group.long_share > 0.5:
        ((_, corners),) = group.long_posteriors
        edges, logs = corners.edges, corners.log_spectrum()[0]
    else:
        ((_, cells),), table = group.short_posteriors(), group.table
        weights = cells.density[0] * np.resize(prior_on(table.hurst), len(table.prior))
        spectra = matmul(np.eye(len(table.bin_weights)), table.spectra()) * cells.squares[0]
        edges, logs = table.edges, np.average(np.log(spectra / table.dof), axis=1, weights=weights)
    n, waves, span = batch.lengths[0], group.parts.waves, group.parts.sample_numbers[0, -1] + 1
    frequencies = np.exp(np.log(points_in(edges)).mean(axis=1)) / (2 * n)
    spectrum = np.exp(logs) / batch.inverse_std[0] ** 2 * n / group.n
    cycles = np.sort(waves.frequency[0, : waves.counts[0]]) * span / n
    return FittedShape(frequencies, spectrum, cycles)


def mean_step(analysis: Analysis, series: Table) -> float:
    """In the axis' usual steps. `auto` counts cycles a record, so gaps stretch its frequencies."""
    spacings = usual_spacings(series.axis) / SECOND
    if not isinstance(analysis.estimators[0], Auto):
        return 1.0
    batch = _prepared(analysis, series)[1]
    times, positions = (
        row[batch.starts[0] :][: batch.lengths[0]] for row in batch.time_index[::-1]
    )
    trading = display_unit(series.axis, 1).name == "trading day"
    steps = np.ptp(positions) if trading or len(spacings) == 0 else np.ptp(times) / spacings[0]
    return float(steps / (len(times) - 1))


def period_in_words(analysis: Analysis, series: Table, values: float, unit: DisplayUnit) -> str:
    """So many values as a span of time, or of a measured coordinate such as age."""
    period, name = values * unit.per_step * mean_step(analysis, series), f"{unit.name}s"
    own = series.axis.index_unit()
    if series.axis.dates is None and own.name not in ("sample", "index"):
        batch = _prepared(analysis, series)[1]
        period = values * np.ptp(times_of(batch, 0)) / (batch.lengths[0] - 1)
        name = f"{own.name}s" if own.seconds else f"in {own.name}"
    return f"{float(f'{period:.2g}'):,g} {name}"


def fitted_steps(analysis: Analysis, series: Table, slope: float) -> Floats:
    """For each value in the order of reading, the sum of the jumps so far.

    `slope` is per unit of the axis' times. The jumps are those that go with it.
    """
    auto, axis = cast(Auto, analysis.estimators[0]), series.axis
    sides = np.array([at_or_after(label, axis) for label in auto.breaks or ()], np.float64)
    if len(sides) == 0:
        return np.zeros(axis.size)
    batch, group = _fitted(analysis, series)
    design, kept = design_on(auto, axis, False)
    positions, waves = design.positions(batch, 0), group.parts.waves
    steps = sides[:, positions if kept is None else kept[positions]]
    columns = np.vstack(
        [steps, *(row[positions] for row in design.covariates), np.ones(len(positions))]
    )
    if group.even_steps is not None:
        columns = group.even_steps.means(columns)
    angles = 2 * np.pi * waves.frequency[0, : waves.counts[0], None] * group.parts.sample_numbers[0]
    rest = group.parts.standardised[0] / batch.inverse_std[0] - slope * times_of(group.batch, 0)
    columns = np.vstack([columns, np.cos(angles), np.sin(angles)])
    return np.asarray(np.linalg.lstsq(columns.T, rest)[0][: len(sides)] @ sides)
