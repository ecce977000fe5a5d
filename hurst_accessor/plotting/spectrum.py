"""The spectrum that `auto` fitted to one series, for drawing."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.screen import screen
from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.auto.shapes import points_in, prior_on
from hurst_accessor.numerics.matmul import matmul
from hurst_accessor.numerics.types import Floats


class FittedShape(NamedTuple):
    #: In cycles a sample.
    frequencies: Floats
    #: In the unit of the periodogram.
    spectrum: Floats
    #: The frequencies of the waves that were removed.
    cycles: Floats


def fitted_shape(analysis: Analysis, series: Table) -> FittedShape | None:
    """The posterior's mean of the log spectrum, for one series that has an estimate by `auto`."""
    if not isinstance(auto := analysis.estimators[0], Auto):
        return None
    array = SeriesArray(series.values, series.axis.bind(analysis)[1], series.precision)
    batch = screen(analysis.preparation.series(array, 0, 1, timed=True)).batch
    (group,) = auto.batches(batch)
    ((_, cells),), table, waves = group.posteriors(), group.table, group.parts.waves
    weights = cells.density[0] * np.resize(prior_on(table.hurst), len(table.prior))
    spectra = matmul(np.eye(len(table.bin_weights)), table.spectra) * cells.squares[0] / table.dof
    logs = np.average(np.log(spectra), axis=1, weights=weights)
    spectrum = np.exp(logs) / batch.inverse_std[0] ** 2
    frequencies = np.exp(np.log(points_in(table.edges)).mean(axis=1)) / (2 * batch.lengths[0])
    return FittedShape(frequencies, spectrum, np.sort(waves.frequency[0, : waves.counts[0]]))
