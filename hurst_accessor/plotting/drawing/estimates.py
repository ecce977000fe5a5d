"""One number for each series or window, as every kind of picture takes it."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.numerics.types import Array, Bools, Floats

from .style import guide_style


class PlotValues(NamedTuple):
    """Arrays of one shape. A doubtful estimate may have nothing but its `bare` value."""

    bare: Floats
    corrected: Floats
    low: Floats
    high: Floats
    doubtful: Bools
    significant: Bools

    def take(self, *index: Array | slice | int) -> "PlotValues":
        return PlotValues._make(field[index] for field in self)

    @property
    def doubtful_values(self) -> Floats:
        """The bare values of the doubtful estimates, and NaN for the others."""
        return np.where(self.doubtful, self.bare, np.nan)


class Captions(NamedTuple):
    """The words for some estimates."""

    label: str
    #: The value that means no memory, or no trend.
    neutral: float | None
    #: What `corrected` is; what `low` and `high` are, if there are any; what is `significant`.
    centre: str
    interval: str | None
    significance: str | None

    def mark(self, ax: Axes) -> None:
        if self.neutral is not None:
            ax.axhline(self.neutral, **guide_style())  # type: ignore[arg-type]
        ax.set_ylabel(self.label)
