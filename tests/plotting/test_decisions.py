import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful
from tests.plotting.artists import dots

pytestmark = doubtful
YEARS = pd.Index(np.arange(1700, 2000), name="year")
X = pd.Series(np.r_[ha.fgn(150, 0.3, rng=0), 1 + ha.fgn(150, 0.9, rng=1)], YEARS, name="$x$")
PERIODS = {"first": slice(1700, 1799), "second": slice(1900, None)}


def drawn(accessor, *arguments, **options):
    ax = accessor.plot(*arguments, ax=Figure().add_subplot(), **options)
    ax.figure.draw_without_rendering()
    return ax


def legend(ax):
    return " ".join(text.get_text() for text in ax.get_legend().get_texts())


def test_sens_line():
    ax = drawn(X.hurst, "trend_test", null="fgn", slope="sen")
    slope = X.hurst.trend_test(null="fgn", slope="sen")["slope"]
    assert_close(np.diff(ax.lines[1].get_ydata()), np.full(299, slope))
    assert np.median(X - ax.lines[1].get_ydata()) == pytest.approx(0, abs=1e-9)


def test_a_spectrum_on_years_is_in_years():
    yearly, by_decade = (drawn(x.hurst, "auto") for x in (X, X.set_axis(10 * YEARS)))
    assert yearly.get_xlabel() == by_decade.get_xlabel() == "frequency (cycles per year)"
    assert_close(yearly.get_xlim(), np.multiply(by_decade.get_xlim(), 10))


def test_the_means_of_two_periods():
    levels = pd.Series(drawn(X.hurst, "difference_test", **PERIODS).lines[1].get_ydata(), YEARS)
    assert levels.loc[1800:1899].isna().all()
    for period in PERIODS.values():
        assert_close(levels.loc[period], np.full(100, X.loc[period].mean()))


def test_the_levels_around_a_step():
    x = (X + 6 * (YEARS >= 1850))[::-1]
    ax, found = drawn(x.hurst, "step_test"), x.hurst.step_test()
    levels = pd.Series(ax.lines[1].get_ydata(), YEARS)
    assert_close(levels.diff()[1:], found["step"] * (YEARS[1:] == 1850))
    assert levels.mean() == pytest.approx(x.mean())
    assert "at 1850" in legend(ax)


def test_the_mean_runs_through_the_data_and_its_gaps():
    x = (X + 3 * np.sin(YEARS / 2)).mask(YEARS // 10 == 185)
    parts, (data, mean, slow) = x.hurst.decompose(), drawn(x.hurst, "decompose").lines
    assert_close(data.get_ydata(), x)
    assert_close(mean.get_ydata(), parts.trend + parts.cycles)
    assert_close(slow.get_ydata(), parts.trend)


def test_the_place_of_a_change():
    ax, found = drawn(X.hurst, "change_test"), X.hurst.change_test()
    assert ax.lines[1].get_xdata()[0] == found["change_at"]
    assert f"{found['H_before']:.2f} up to {found['change_at']:.0f}" in legend(ax)


def test_the_series_that_were_correlated():
    other = (X + ha.fgn(300, 0.7, rng=2) + YEARS / 10).iloc[20:]
    ax, r = drawn(X.hurst, "correlation_test", other=other), X.hurst.correlation_test(other)["r"]
    assert np.corrcoef([line.get_ydata() for line in ax.lines])[0, 1] == pytest.approx(r)
    assert f"r = {r:.2f}" in legend(ax)


def test_many_series_ring_what_is_significant():
    table = pd.DataFrame(ha.fgn(300, 0.7, 7, rng=3).T, YEARS, list("abcdefg")).assign(x=X)
    rings = drawn(table.hurst, "correlation_test", other=X).lines[1].get_ydata()
    assert np.isfinite(rings).tolist() == [False] * 7 + [True]


def test_a_rolling_plot_says_whether_h_has_changed():
    x = pd.Series(ha.fgn(600, 0.5, rng=0))
    p_value = x.hurst.change_test()["p_value"]
    assert f"p = {p_value:.2g}" in drawn(x.hurst.rolling(200)).get_title()
    with pytest.raises(TypeError, match="whole series"):
        drawn(x.hurst.rolling(200), "change_test")


@pytest.mark.parametrize("name", ["difference_test", "correlation_test", "change_test"])
def test_maps_show_the_result_and_mark_what_is_significant(name, grid):
    grid = grid.copy()
    grid[:, 3, 4] = np.r_[ha.fgn(120, 0.1, rng=0), 9 + ha.fgn(120, 0.9, rng=1)] - 9 * (
        name == "change_test"
    ) * (np.arange(240) >= 120)
    options = {
        "difference_test": {"first": slice("1990", "1999"), "second": slice("2000", None)},
        "correlation_test": {"other": grid[:, 3, 4].reset_coords(drop=True)},
    }.get(name, {})
    found, ax = getattr(grid.hurst, name)(**options), drawn(grid.hurst, name, **options)
    shown = found.H_after - found.H_before if "H_after" in found else found[next(iter(found))]
    assert_close(ax.collections[0].get_array().filled(np.nan), shown, 1e-6)
    assert found.q_value[3, 4] < 0.05
    marked = np.argwhere((found.q_value < 0.05).values)
    assert dots(ax) == {(lon, lat) for lat, lon in marked.tolist()}
