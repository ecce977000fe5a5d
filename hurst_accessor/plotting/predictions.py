"""Pictures of what the memory is used for: a fan of forecasts, members, and coefficients."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes

from hurst_accessor.engine.results import ExtraAxis
from hurst_accessor.timeline.future import ordered_labels

from .drawing.coordinates import PlotAxis
from .drawing.style import Entry, add_legend, axes, brief, guide_style, text
from .inputs import Few

_MEMBERS_SHOWN = 5
# A forecast is shown after so many times as much of the record, or this many values.
_HISTORY, _LEAST_HISTORY = 5, 60


def ahead(few: Few, ax: Axes | None) -> Axes:
    table, plan = few.table, few.plan
    past, n = ordered_labels(table.axis), table.axis.size
    rising, along = PlotAxis.of(past if plan.future is None else past.append(plan.future))
    x, ax, entries = along.coords[np.argsort(rising)], axes(ax), list[Entry]()
    shown = slice(
        0 if plan.future is None else max(n - max(_HISTORY * len(plan.future), _LEAST_HISTORY), 0),
        n,
    )
    later = x if plan.future is None else x[n:]
    for i, series in enumerate(table.each()):
        fields = {name: values[i] for name, values in few.fields.items()}
        values = series.values if table.axis.order is None else series.values[table.axis.order]
        (line,) = ax.plot(
            *along._replace(coords=x[shown]).broken_at_gaps(values[shown]),
            lw=1,
            color=f"C{i}",
            zorder=3,
        )
        name = "record" if series.name is None else brief(series.name)
        entries.append((line, name))
        if "forecast" in fields:
            band = ax.fill_between(
                later, fields["ci_low"], fields["ci_high"], color=f"C{i}", alpha=0.25, lw=0
            )
            (median,) = ax.plot(later, fields["forecast"], color=f"C{i}", lw=1.6, ls="--")
            entry: Entry = (band, median), f"forecast, with {few.captions.interval}"
        else:
            colour = "0.55" if table.labels is None else f"C{i}"
            members = fields["simulate"][:, :_MEMBERS_SHOWN]
            drawn = along._replace(coords=later).broken_at_gaps(members)
            lines = ax.plot(*drawn, color=colour, lw=0.6, alpha=0.6)
            entry = lines[0], f"{len(lines)} simulated members"
    along._replace(downward=along.downward or table.axis.reading.is_backwards).mark(ax.xaxis)
    ax.set_ylabel(text(few.unit))
    add_legend(ax, [*entries, entry])
    return ax


def terms(few: Few, ax: Axes | None) -> Axes:
    """Each coefficient with its interval, and a row for each term."""
    names = cast(ExtraAxis, few.plan.schema.axis).values
    ax, entries, each = axes(ax), list[Entry](), list(few.table.each())
    value, low, high = (
        few.fields[k].reshape(len(each), -1) for k in ("coefficient", "ci_low", "ci_high")
    )
    for i, series in enumerate(each):
        rows = np.arange(len(names)) + 0.6 * ((i + 0.5) / len(each) - 0.5)
        ax.hlines(rows, low[i], high[i], color=f"C{i}")
        (dots,) = ax.plot(value[i], rows, "o", color=f"C{i}")
        entries.append((dots, "coefficient" if series.name is None else brief(series.name)))
    ax.axvline(0, gid="upright", **guide_style())  # type: ignore[arg-type]
    ax.set_yticks(range(len(names)), [brief(name) for name in names])
    ax.set(
        ylim=(len(names) - 0.5, -0.5),
        xlabel=f"coefficient, with {few.captions.interval}",
    )
    if len(each) > 1:
        add_legend(ax, entries)
    return ax
