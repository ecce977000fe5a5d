"""Colours that are spent on the values that occur, with the neutral one kept for its value."""

import dataclasses
from typing import Literal, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import Colormap, ListedColormap, Normalize

from hurst_accessor import checks
from hurst_accessor.numerics.types import Floats

# If the values all lie far to one side of the neutral one, the colours start this far from its own.
_GAP = 0.12
# The darkest colours would hide the marks.
_DEEPEST = 0.45


class ColourScale(NamedTuple):
    cmap: Colormap
    norm: Normalize
    extend: Literal["neither", "min", "max", "both"]


@dataclasses.dataclass(frozen=True)
class Colours:
    """What the user asked for."""

    vmin: float | None = None
    vmax: float | None = None
    cmap: str | Colormap | None = None

    def __post_init__(self) -> None:
        for name in ("vmin", "vmax"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.real_number(name, value, -np.inf))
        if self.vmin is not None and self.vmax is not None and self.vmin >= self.vmax:
            raise ValueError(f"vmin={self.vmin:g} must be less than vmax={self.vmax:g}.")
        known = isinstance(self.cmap, str) and self.cmap in matplotlib.colormaps
        if not (known or self.cmap is None or isinstance(self.cmap, Colormap)):
            raise ValueError(
                f"cmap must be a matplotlib colormap or the name of one, not "
                f"{checks.shown(self.cmap)}.{checks.suggestion(self.cmap, matplotlib.colormaps)}"
            )

    def scale(self, values: Floats, neutral: float | None) -> ColourScale:
        values = values[np.isfinite(values)]
        low, high = self._ends(values, neutral)
        cmap = matplotlib.colormaps.get_cmap(
            self.cmap or ("viridis" if neutral is None else "RdBu_r")
        )
        result = ColourScale(cmap, Normalize(low, high), "neither")
        if neutral is not None and _diverges(cmap):
            result = self._about(neutral, low, high, cmap)
        below, above = (values < result.norm.vmin).any(), (values > result.norm.vmax).any()  # type: ignore[operator]
        return result._replace(
            extend="both" if below and above else "min" if below else "max" if above else "neither"
        )

    def _ends(self, values: Floats, neutral: float | None) -> tuple[float, float]:
        """The range of the values, without those that lie far beyond the middle nine tenths."""
        low = high = neutral or 0.0
        if len(values):
            low = np.quantile(values, 0.05, method="higher")
            high = np.quantile(values, 0.95, method="lower")
            near = values[np.abs(values - (low + high) / 2) <= 0.8 * abs(high - low)]
            low, high = float(near.min(initial=low)), float(near.max(initial=high))
        capacity = abs(high - low) or 0.1 * abs(high) or 1.0
        low = low if self.vmin is None else self.vmin
        high = high if self.vmax is None else self.vmax
        if low < high:
            return low, high
        if self.vmax is None:
            return low, low + capacity
        return max(high - capacity, 0) if high > 0 else high - capacity, high

    def _about(self, neutral: float, low: float, high: float, cmap: Colormap) -> ColourScale:
        """Equal steps of colour on each side of the neutral value, however far each side goes."""
        ends = np.array([low, high]) - neutral
        apart = (low > neutral and self.vmin is None) or (high < neutral and self.vmax is None)
        near = int(high < neutral)
        if apart and abs(ends[near]) > _GAP * np.abs(ends).max():
            ends[near] = _GAP * ends[1 - near]
        elif apart:
            low, high, ends[near] = min(low, neutral), max(high, neutral), 0
        shares = 0.5 + _DEEPEST * np.linspace(ends[0], ends[1], 256) / np.abs(ends).max()
        # What lies past an end on the far side of the neutral value must not take this side's hue.
        under = min(shares[0], 0.4) if ends[0] <= 0 else 0.5 if apart else shares[0]
        over = max(shares[-1], 0.6) if ends[1] >= 0 else 0.5 if apart else shares[-1]
        part = ListedColormap(cmap(shares), cmap.name).with_extremes(
            under=cmap(under), over=cmap(over)
        )
        return ColourScale(part, Normalize(low, high), "neither")


def _diverges(cmap: Colormap) -> bool:
    """Whether its middle is a grey that is lighter, or darker, than both its ends."""
    first, middle, last = np.asarray(cmap([0.0, 0.5, 1.0]))[:, :3]
    steps = (middle.sum() - first.sum()) * (middle.sum() - last.sum())
    return bool(steps > 0.1 and np.ptp(middle) < 0.3)
