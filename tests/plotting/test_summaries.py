"""Pictures of many series, of grids and of windows."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from hurst_accessor.plotting.drawing.colours import Colours
from tests.helpers import assert_close, doubtful
from tests.plotting.artists import crosses, dots, hatched, legend, ticks_overlap


def centres(mask):
    found = mask.to_series()
    return {(lon, lat) for lat, lon in found.index[found]}


def test_many_columns_and_groups(panel):
    many = pd.DataFrame(ha.fgn(250, 0.6, 140, rng=0).T).add_prefix("gauge ")
    ax = many.hurst.plot()
    ends = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert_close(ends, many.hurst.fit()[["ci_low", "ci_high"]])
    assert legend(ax) == ["corrected H", "95% interval"]
    assert not ticks_overlap(ax)
    groups = panel.hurst.groupby("ticker", time="date")
    ax = groups["close"].plot(kind="price")
    assert [label.get_text() for label in ax.get_xticklabels()] == list("ABCDE")
    with pytest.raises(TypeError, match="one value column"):
        groups.plot(kind="price")
    assert legend(many.hurst.plot("mfdfa"))[:2] == ["140 series", "median"]


@doubtful
def test_a_transect_is_a_line_and_thousands_are_a_distribution(sst):
    anomalies = sst.hurst.anomalies(season="month")
    ax, fit = anomalies[:, 15].hurst.plot(), anomalies[:, 15].hurst.fit()
    assert_close(ax.lines[0].get_xydata(), np.c_[fit.lon, fit.H_corrected])
    assert_close(crosses(ax), fit.H.where(fit.status > 0))
    assert legend(ax)[-1] == "doubtful"
    assert not ticks_overlap(ax)
    cells = anomalies.stack(cell=["lat", "lon"])
    ax, fit = cells.hurst.plot(), cells.hurst.fit()
    assert sum(bar.get_height() for bar in ax.patches) == fit.H.count()
    assert f"doubtful ({int((fit.H.notnull() & (fit.status > 0)).sum()):,})" in legend(ax)


@doubtful
def test_a_map_stipples_and_hatches(grid):
    grid[:, 2, 1:3] = grid[:, 2, 1:3].cumsum("time")
    grid[:, 3] = np.random.default_rng(0).standard_normal((240, 5))
    ax, fit = grid.rename("$x^$").chunk(lat=2).T.hurst.plot(), grid.hurst.fit()
    ax.figure.canvas.draw()
    assert_close(ax.collections[0].get_array().filled(np.nan), fit.H)
    assert dots(ax) == centres((fit.ci_low > 0.5) | (fit.ci_high < 0.5)) != set()
    every = np.reshape(np.meshgrid(grid.lon, grid.lat), (2, -1)).T
    assert (hatched(ax, every) == (fit.status > 4).values.ravel()).all()
    assert hatched(ax, every).sum() >= 2


def test_a_map_of_trends(grid):
    grid = grid + grid.lon.values * np.linspace(0, 1, 240)[:, None, None]
    ax, test = grid.hurst.plot("trend_test", per="decade"), grid.hurst.trend_test(per="decade")
    assert_close(ax.collections[0].get_array().filled(np.nan), test.slope)
    assert set() < dots(ax) == centres(test.q_value < 0.05)


@pytest.mark.parametrize(("low", "high"), [(0.3, 0.7), (0.45, 1.0), (0.9, 1.3), (0.1, 0.2)])
@pytest.mark.parametrize("cmap", [None, "PuOr"])
def test_colours_go_to_the_values_that_occur(low, high, cmap):
    values = np.r_[np.linspace(low, high, 29), 9]
    scale = Colours(cmap=cmap).scale(values, 0.5)
    assert 0.87 < scale.norm(high) - scale.norm(low) <= 1 + 1e-9
    assert scale.extend == "max"
    assert_close(scale.cmap(scale.norm(0.5)), matplotlib.colormaps[cmap or "RdBu_r"](0.5), 0.02)


def test_limits_and_a_colormap_are_obeyed(grid):
    mesh = grid.hurst.plot(vmin=0.6, vmax=0.9, cmap="viridis").collections[0]
    assert (mesh.get_clim(), mesh.cmap) == ((0.6, 0.9), matplotlib.colormaps["viridis"])
    assert grid.hurst.plot(vmin=2).collections[0].get_clim()[0] == 2
    assert grid.hurst.plot(vmax=0).collections[0].get_clim()[1] == 0
    grid.where(False).hurst.plot().figure.canvas.draw()


@pytest.mark.parametrize(
    ("attrs", "down"),
    [({"positive": "down"}, True), ({"units": "hPa"}, True), ({"positive": "up"}, False)],
)
def test_the_vertical_runs_as_cf_says(attrs, down, grid):
    ax = grid.rename(lon="k").assign_coords(k=("k", [5.0, 9, 20, 50, 99], attrs)).hurst.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()[0]) == ("lat (degrees_north)", "k")
    assert ax.yaxis_inverted() == down


def test_two_dimensional_coordinates_across_the_date_line(grid):
    j, i = np.indices((4, 5))
    coords = {
        "lon": (("j", "i"), (356 + 2.0 * i + j) % 360 - 180),
        "lat": (("j", "i"), j + 0.1 * i),
    }
    ax = xr.DataArray(grid.values, coords, ("time", "j", "i")).hurst.plot()
    corners = ax.collections[0].get_coordinates()
    middles = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    assert_close(middles, np.stack([176 + 2 * i + j, j + 0.1 * i], axis=-1))


def test_windows(frame, grid):
    ax = frame["a"][::-1].hurst.rolling(100).plot()
    assert_close(ax.lines[0].get_ydata(), frame["a"].hurst.rolling(100).fit()["H_corrected"])
    assert list(ax.lines[-1].get_ydata()) == [0.5, 0.5]
    assert ax.get_title().splitlines()[0] == "Trailing windows of 100 values"
    assert legend(frame.hurst.rolling(100).plot())[:4] == list("abcd")
    months = xr.date_range("1900", periods=240, freq="MS", calendar="360_day", use_cftime=True)
    ax = grid[:, 2, 2].assign_coords(time=months).hurst.rolling(time="3600D", step=12).plot("auto")
    assert (legend(ax)[0], ax.get_xlabel()) == ("tas", "year")
    assert ax.get_title().splitlines()[0] == "Trailing windows of 3600 days, every 12 steps"


@doubtful
def test_every_window_of_el_nino_is_drawn(sst):
    windows = (
        sst[:, 13:17, 40:90].mean(["lat", "lon"]).hurst.anomalies(season="month").hurst.rolling(220)
    )
    ax, hurst = windows.plot(), windows.dfa()
    assert hurst.count() == 129
    assert_close(crosses(ax), hurst)
    assert ax.get_ylim()[1] > hurst.max()
    assert "doubtful" in legend(ax)


@doubtful
def test_more_than_six_series_in_windows_give_a_heat_map(grid):
    expected = grid.hurst.rolling(time=125, step=5).dfa().stack(cell=["lat", "lon"]).T[:, 25:]
    wide = (
        grid.stack(cell=["lat", "lon"])
        .to_pandas()
        .set_axis([f"c{k:02}" for k in range(20)], axis=1)
    )
    for data in (grid, wide):
        ax = data.hurst.rolling(125, step=5).plot()
        assert_close(ax.collections[0].get_array().filled(np.nan), expected)
        assert not ticks_overlap(ax)
    long = wide.reset_index().melt("time", var_name="cell").sample(frac=1, random_state=0)
    ax = long.hurst.groupby("cell", time="time")["value"].rolling(125, step=5).plot()
    assert_close(ax.collections[0].get_array().filled(np.nan), expected)


@doubtful
@pytest.mark.parametrize("name", ["mfdfa", "crossover", "trend_test"])
def test_each_analysis_has_each_picture(name, grid, panel):
    groups = panel.hurst.groupby("ticker", time="date")["close"]
    for owner in (
        grid.hurst,
        grid[:, 1].hurst.rolling(200, step=20),
        groups,
        groups.rolling(200, step=40),
    ):
        ax = owner.plot(name)
        ax.figure.canvas.draw()
        assert ax.has_data()
