"""The spectrum that `auto` fitted to one series, for drawing."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.containers.pandas.table import Table
from hurst_accessor.engine.analysis import Analysis
from hurst_accessor.engine.screen import screen
from hurst_accessor.engine.sources import Block
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.auto.shapes import points_in, prior_on
from hurst_accessor.numerics.matmul import product
from hurst_accessor.numerics.types import Floats


class FittedShape(NamedTuple):
    #: In cycles a sample.
    frequencies: Floats
    #: In the unit of the periodogram.
    spectrum: Floats
    #: The frequencies of the waves that were removed.
    cycles: Floats


def fitted_shape(analysis: Analysis, one: Table) -> FittedShape | None:
    """The posterior's mean of the log spectrum, for one series that has an estimate by `auto`."""
    if not isinstance(auto := analysis.estimators[0], Auto):
        return None
    block = Block(one.values, one.axis.bind(analysis)[1], one.precision)
    batch = screen(analysis.preparation.series(block, 0, 1, timed=True)).batch
    (piece,) = auto.pieces(batch)
    ((_, cells),), model, lines = piece.posteriors(), piece.model, piece.cleaned.lines
    weights = cells.density[0] * np.resize(prior_on(model.hurst), len(model.prior))
    spectra = product(np.eye(len(model.worth)), model.spectra) * cells.squares[0] / model.freedom
    spectrum = np.exp(np.average(np.log(spectra), axis=1, weights=weights)) / batch.gains[0] ** 2
    frequencies = np.exp(np.log(points_in(model.edges)).mean(axis=1)) / (2 * batch.lengths[0])
    return FittedShape(frequencies, spectrum, np.sort(lines.frequency[0, : lines.counts[0]]))
