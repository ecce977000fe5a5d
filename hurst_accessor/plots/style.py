"""What the pictures share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes


def axes(ax: Axes | None) -> Axes:
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def text(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    words = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return words.replace("$", r"\$")


def mark_no_memory(ax: Axes, method: str) -> None:
    ax.axhline(0.5, color="0.4", ls="--", lw=1)
    ax.set_ylabel(f"H ({method})")
