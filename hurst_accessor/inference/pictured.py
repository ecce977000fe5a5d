"""What pictures need of the analyses, beyond their public results."""

import dataclasses
from typing import NamedTuple

import numpy as np

from hurst_accessor.engine.analysis import Outcome
from hurst_accessor.engine.prepare import Preparation
from hurst_accessor.engine.results import STATUS, Field, Result
from hurst_accessor.engine.screen import Screened, screen
from hurst_accessor.engine.sources import Block
from hurst_accessor.estimators.auto import Auto
from hurst_accessor.estimators.auto.shapes import points_in, prior_on
from hurst_accessor.inference.auto_fit import AutoFit
from hurst_accessor.inference.intervals import Fit
from hurst_accessor.inference.multifractal import Spectrum
from hurst_accessor.numerics.matmul import product
from hurst_accessor.numerics.types import Floats


class _WarnedFit(Fit):
    warns_of_statuses = True


class _WarnedAutoFit(AutoFit):
    warns_of_statuses = True


def warned(fit: Fit | AutoFit) -> Fit | AutoFit:
    """The same fit, with the warnings of bare estimates: curves and maps show those."""
    kind = _WarnedFit if isinstance(fit, Fit) else _WarnedAutoFit
    return kind(**{field.name: getattr(fit, field.name) for field in dataclasses.fields(fit)})


@dataclasses.dataclass(frozen=True)
class Exponents(Spectrum):
    """h(q) with a status, and a field for each q so that every container gives one table."""

    warns_of_statuses = True

    @property
    def names(self) -> list[str]:
        return [f"h({q})" for q in self.estimator.orders.tolist()]

    @property
    def result(self) -> Result:
        return Result((*(Field(name, "generalised Hurst exponent") for name in self.names), STATUS))

    def evaluate(self, screened: Screened) -> Outcome:
        hurst, flat, status = self.spectra(screened)
        return Outcome({**dict(zip(self.names, hurst.T, strict=True)), "flat": flat}, status)


class FittedShape(NamedTuple):
    #: In cycles a sample.
    frequencies: Floats
    #: In the unit of the periodogram.
    spectrum: Floats
    #: The frequencies of the waves that were removed.
    cycles: Floats


def fitted_shape(auto: Auto, preparation: Preparation, one: Block) -> FittedShape:
    """The posterior's mean of the log spectrum, for one series that has an estimate."""
    batch = screen(preparation.series(one, 0, 1, timed=True)).batch
    (piece,) = auto.pieces(batch)
    ((_, cells),), model, lines = piece.posteriors(), piece.model, piece.cleaned.lines
    weights = cells.density[0] * np.resize(prior_on(model.hurst), len(model.prior))
    spectra = product(np.eye(len(model.worth)), model.spectra) * cells.squares[0] / model.freedom
    spectrum = np.exp(np.average(np.log(spectra), axis=1, weights=weights)) / batch.gains[0] ** 2
    frequencies = np.exp(np.log(points_in(model.edges)).mean(axis=1)) / (2 * batch.lengths[0])
    return FittedShape(frequencies, spectrum, np.sort(lines.frequency[0, : lines.counts[0]]))
