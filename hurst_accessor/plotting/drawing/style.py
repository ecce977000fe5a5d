"""What the pictures share."""

import matplotlib.pyplot as plt
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D


def axes(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def check_axes(ax: object) -> None:
    if ax is not None and not isinstance(ax, Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")


def text(label: object) -> str:
    """A user's label, which matplotlib must not read as mathematics."""
    joined = ", ".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return joined.replace("$", r"\$")


def brief(name: object, longest: int = 30) -> str:
    """As `text`, for a name among others. Its two ends tell it apart best."""
    label = ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)
    half = longest // 2
    return text(label if len(label) <= longest else f"{label[: half - 1]}…{label[-half:]}")


def guide_style() -> dict[str, object]:
    return {"color": "0.4", "ls": "--", "lw": 1}


def doubtful_handle() -> Line2D:
    return Line2D([], [], ls="", marker="x", color="0.3")


def tidy_logarithmic(axis: Axis) -> None:
    """Over a short range, powers of ten are too few to read, and their fractions too wide."""
    low, high = sorted(axis.get_view_interval())
    if high < 300 * low:
        subs = (1, 2, 5) if high > 4 * low else range(1, 10)
        axis.set_major_locator(ticker.LogLocator(subs=tuple(subs)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(ticker.NullFormatter())
