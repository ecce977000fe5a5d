"""Many estimates side by side, each with its interval."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hurst_accessor.plots.style import axes, mark_no_memory, text

_MOST_LABELS = 60


def draw_intervals(result: pd.DataFrame, method: str, level: float, ax: Axes | None) -> Axes:
    """`result` has the fields of `fit` as its columns."""
    ax, places = axes(ax), np.arange(len(result))
    dots = ax.plot(places, result["H_corrected"], "o", ms=4, label="corrected H")
    colour, label = dots[0].get_color(), f"{100 * level:g}% interval"
    ax.vlines(places, result["ci_low"], result["ci_high"], color=colour, alpha=0.6, label=label)
    doubtful = (result["status"] != "ok").to_numpy() & result["H"].notna().to_numpy()
    if doubtful.any():
        ax.plot(places[doubtful], result["H"][doubtful], "x", color="C3", label="doubtful bare H")
    shown = places[:: -(-len(places) // _MOST_LABELS)]
    ax.set_xticks(shown, [text(name) for name in result.index[shown]], rotation=90)
    ax.set_xlabel(", ".join(text(name) for name in result.index.names if name is not None))
    mark_no_memory(ax, method)
    ax.legend()
    return ax
