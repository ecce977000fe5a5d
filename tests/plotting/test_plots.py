"""Pictures of a few series."""

import re
import sys

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import hurst_accessor as ha
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.operations import intervals
from tests.helpers import METHODS, assert_close, doubtful, warning_of
from tests.plotting.artists import crosses, legend

MONTHS = pd.date_range("1900", periods=1200, freq="MS", name="date")


def slope(line):
    return np.polyfit(*np.log(line.get_xydata()).T, 1)[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_the_law_runs_through_the_curve(method, monkeypatch):
    # Any interval will do here, and that of dfa needs no simulation.
    belt = intervals._confidence_belt
    monkeypatch.setattr(intervals, "_confidence_belt", lambda _, *rest: belt(DFA(), *rest))
    series = pd.Series(5 * ha.fgn(125, 0.7, rng=0))
    ax, fit = series.hurst.plot(method), series.hurst.fit(method)
    points, law = ax.lines[:2]
    words = legend(ax)
    assert words[0].startswith(f"H = {fit['H']:.3f}")
    assert f"({fit['ci_low']:.2f} to {fit['ci_high']:.2f})" in words[0]
    assert "H = 0.5" in words
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert_close(points.get_ydata(), series.hurst.scaling(method))
    assert 0.5 < np.median(points.get_ydata() / law.get_ydata()) < 1.5


@pytest.mark.parametrize(
    ("freq", "unit", "per_step"),
    [
        ("MS", "years", 1 / 12),
        ("D", "days", 1),
        ("B", "trading days", 1),
        ("10min", "hours", 1 / 6),
    ],
)
def test_scales_are_in_units_of_time(freq, unit, per_step):
    x = pd.Series(ha.fgn(1200, 0.7, rng=0), pd.date_range("1900", periods=1200, freq=freq))
    ax = x.hurst.plot()
    assert ax.get_xlabel() == f"scale ({unit})"
    assert_close(ax.lines[0].get_xdata(), x.hurst.scaling().index * per_step)
    assert_close(slope(ax.lines[-1]), 0.5)


def test_a_few_columns_and_their_names(frame):
    frame = frame.set_axis(["_hidden", r"$\frac$", "50%", "none"], axis=1).assign(none=np.nan)
    _, ax = plt.subplots()
    assert frame.hurst.plot(ax=ax) is ax
    names = [text.split(":")[0] for text in legend(ax)]
    assert names == ["_hidden", r"\$\frac\$", "50%", "none", "H = 0.5"]
    assert len(legend(dd.from_pandas(frame, 2).hurst.plot())) == 5
    assert legend(frame.add_prefix("a long name " * 9).hurst.plot())[2].startswith(
        "a long name a …"
    )


@pytest.mark.parametrize(
    "method", ["dfa", "local_whittle", "auto", "mfdfa", "crossover", "trend_test"]
)
def test_a_doubtful_series_is_drawn_and_marked(method, price):
    with (
        pytest.warns(ha.HurstWarning)
        if method in (*METHODS, "mfdfa", "trend_test")
        else np.errstate()
    ):
        ax = price.hurst.plot(method)
    assert "doubtful" in legend(ax)
    assert np.isfinite(crosses(ax)).any()


def test_spectra_are_binned_and_removed_harmonics_do_not_stretch_the_axis():
    x = pd.Series(ha.fgn(1200, 0.7, rng=1), MONTHS).hurst.anomalies(season="month")
    ax, power = x.hurst.plot("whittle"), x.hurst.scaling("whittle")
    assert power.min() < 1e-20
    assert np.divide(*ax.get_ylim()) > 1e-6
    assert ax.get_xlabel() == "frequency (cycles per year)"
    bins, edge = ax.lines[2], ax.lines[-1]
    assert 10 < len(bins.get_xdata()) <= 20
    top = power[(power.index > power.index[-1] * 599 ** (-1 / 20)) & (power > 1e-20)]
    assert_close(bins.get_ydata()[-1], top.mean())
    assert {1, 2, 3, 4, 5} <= set(edge.get_xdata().round(9))
    assert "below the axis" in legend(ax)


def test_auto_shows_its_shape_its_slope_and_its_cycles():
    red = lfilter([1], [1, -0.6], ha.fgn(1200, 0.7, rng=2))
    x = pd.Series(3 * red + 9 * np.sin(np.arange(1200) * np.pi / 6), MONTHS)
    ax = x.hurst.plot("auto")
    cloud, law, _, _, shape, cycle = ax.lines[:6]
    assert {"fitted shape", "cycles removed"} <= set(legend(ax))
    assert_close(slope(law), 1 - 2 * x.hurst.auto())
    assert_close(cycle.get_xdata(), [1, 1], 0.002)
    ratios = cloud.get_ydata() / np.interp(cloud.get_xdata(), *shape.get_data())
    assert_close([np.nanmean(half) for half in np.array_split(ratios, 2)], [1, 1], 0.2)


def test_auto_shows_where_the_power_law_ends_in_time():
    """A reservoir that forgets in four days has its corner at a period of 25 days."""
    level = lfilter([1], [1, -np.exp(-1 / 96)], ha.fgn(96_000, 0.5, rng=0))
    hourly, ends = pd.Series(level, pd.date_range("2000", periods=96_000, freq="h")), []
    for x in (hourly, hourly.resample("D").mean(), hourly.sample(frac=0.7, random_state=0)):
        words = legend(x.hurst.plot("auto"))
        assert "end of the power law" in words
        count, unit = re.search(r"power law beyond ([\d,.]+) (\w+)s", words[0]).groups()
        ends.append(float(count.replace(",", "")) / {"hour": 24, "day": 1, "year": 1 / 365}[unit])
    assert all(25 / 2 < end < 25 * 2 for end in ends), ends
    aged = pd.Series(level, pd.Index(np.arange(96_000) * 50, name="age"))
    assert re.search(r"beyond [23]\d,000 in age", legend(aged.hurst.plot("auto"))[0])
    assert "end of the power law" not in legend(
        pd.Series(ha.fgn(5000, 0.7, rng=0)).hurst.plot("auto")
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_trend_shows_its_steps(order):
    after = MONTHS[500] <= MONTHS
    x = pd.Series(ha.fgn(1200, 0.5, rng=3) + 4 * after + np.arange(1200) / 400, MONTHS)
    ax = x[::order].hurst.plot("trend_test", breaks=[MONTHS[500]], cycles=False)
    design = np.column_stack([np.ones(1200), np.arange(1200), after])
    assert_close(ax.lines[1].get_ydata(), design @ np.linalg.lstsq(design, x)[0], 0.001)


def test_mfdfa_and_crossover():
    cascade = pd.Series(ha.cascade(11, 0.7))
    line = cascade.hurst.plot("mfdfa", q=[-2, 0, 3]).lines[0]
    assert_close(line.get_xydata(), cascade.hurst.mfdfa(q=[-2, 0, 3]).H.reset_index())
    red = pd.Series(lfilter([1], [1, -0.85], ha.fgn(1000, 0.5, rng=0)))
    ax, found = red.hurst.plot("crossover"), red.hurst.crossover()
    x, y = np.log(ax.lines[1].get_xydata()).T
    assert_close([np.exp(x[1]), *np.diff(y) / np.diff(x)], found[["scale", "H_short", "H_long"]])
    assert legend(ax)[0].endswith(f"p = {found['p_value']:.2g}")


@pytest.mark.parametrize(
    "index", [MONTHS, MONTHS[::-1], pd.Index(1900 + np.arange(1200)[::-1] / 12, name="time")]
)
def test_a_trend_with_its_band(index):
    years = np.asarray(getattr(index, "year", index), float)
    x = pd.Series(ha.fgn(1200, 0.7, rng=3) + years / 50, index)
    ax, test = x.hurst.plot("trend_test"), x.hurst.trend_test()
    data, line = (one.get_ydata() for one in ax.lines)
    assert_close(data, x.sort_index())
    span, band = 1199 / 12, ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_close([np.mean(line), (line[-1] - line[0]) / span], [x.mean(), test["slope"]], 1e-5)
    assert_close(np.ptp(band) / span, test["ci_high"], 1e-5)
    assert legend(ax)[0].startswith(f"{test['slope']:.3g}")


@doubtful
@pytest.mark.parametrize(
    ("method", "against", "options"),
    [("auto", "bandwidth", {}), ("lw", "bandwidth", {}), ("dfa", "min_scale", {"trend": 1})],
)
def test_against_an_option(method, against, options):
    x = pd.Series(ha.fgn(125, 0.7, rng=4))
    ax = x.hurst.plot(method, against=against, **options)
    values, hurst = ax.lines[0].get_data()
    fits = [x.hurst.fit(method, **{against: value}, **options) for value in values]
    assert len(values) > 2
    assert_close(hurst, [fit["H_corrected"] for fit in fits])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_close(band.min(), min(fit["ci_low"] for fit in fits))
    assert ax.get_xlabel().startswith(against)


def test_bad_requests_draw_nothing(frame, grid):
    for call, words in [
        (lambda: frame.hurst.plot(against="bandwidth"), "against='min_scale' with one such"),
        (lambda: frame.hurst.plot(against="min_scale", scales=[8, 16, 32]), "Leave scales out"),
        (lambda: frame.hurst.plot("mfdfa", against="min_scale"), "cannot be drawn against"),
        (lambda: grid.hurst.plot(against="min_scale"), "Select"),
        (lambda: grid.hurst.plot(vmin=1, vmax=0), "less than"),
        (lambda: grid.hurst.plot(cmap="virdis"), "viridis"),
        (lambda: grid.expand_dims(member=2).hurst.plot(), "Select"),
        (lambda: frame.hurst.plot("trend_test", kind="price"), "no option .kind"),
        (lambda: frame.hurst.plot("mfdfa", trend=1), "no option .trend"),
        (lambda: frame[[]].hurst.plot(), "no series"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
    assert not plt.get_fignums()


def test_a_curve_still_warns_of_a_price(price):
    assert "nonstationary" in warning_of(lambda: price.hurst.plot())[1]


def test_without_matplotlib(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    for name in [name for name in sys.modules if name.startswith("hurst") and ".plot" in name]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        frame.hurst.plot()
