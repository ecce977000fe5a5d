import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful

pytestmark = doubtful
HALVES = {"first": slice("1990", "1999"), "second": slice("2000", None)}


def pixels(ax):
    ax.set_title("")  # a result does not hold the data's name
    ax.figure.canvas.draw()
    return np.asarray(ax.figure.canvas.buffer_rgba())


@pytest.mark.parametrize(
    ("call", "options"),
    [
        ("fit", {"method": "auto", "level": 0.8}),
        ("trend_test", {"per": "decade", "null": "ar1"}),
        ("difference_test", HALVES),
        ("change_test", {}),
    ],
)
def test_a_reopened_result_gives_the_map_that_plot_would_have(grid, call, options, tmp_path):
    getattr(grid.hurst, call)(**options).to_netcdf(tmp_path / "result.nc")
    expected = grid.hurst.plot(**{"method": call} | options)
    with xr.open_dataset(tmp_path / "result.nc", chunks={}) as stored:
        np.testing.assert_array_equal(pixels(ha.plot(stored)), pixels(expected))


@pytest.mark.parametrize("count", [1, 3, 9])
def test_so_do_windows_and_many_series(count):
    days = pd.date_range("2000", periods=400, name="time")
    table = pd.DataFrame(ha.fgn(400, 0.7, count, rng=0).T, days).add_prefix("s")
    windows = table.hurst.rolling(200, step=10)
    np.testing.assert_array_equal(pixels(ha.plot(windows.fit())), pixels(windows.plot()))
    if count == 9:
        np.testing.assert_array_equal(
            pixels(ha.plot(table.hurst.fit())), pixels(table.hurst.plot())
        )


def test_any_field_is_drawn_and_codes_become_words(grid):
    result = grid.hurst.diagnose()
    mesh = ha.plot(result, "tied_share").collections[0]
    assert_close(mesh.get_array().filled(np.nan), result.tied_share.sortby("lat"))
    bar = ha.plot(result, "status").collections[0].colorbar
    assert [label.get_text() for label in bar.ax.get_yticklabels()][:2] == ["ok", "missing"]


def test_other_results_are_drawn_with_their_own_values(frame):
    x = frame["a"]
    for result, values in [
        (x.hurst.fit("auto"), [x.hurst.auto()]),
        (frame.hurst.dfa(), frame.hurst.dfa()),
        (x.hurst.scaling(), x.hurst.scaling()),
        (x.hurst.forecast(5), x.hurst.forecast(5).forecast),
        (x.hurst.rolling(300).dfa(), x.hurst.rolling(300).dfa()),
    ]:
        assert_close(ha.plot(result).lines[0].get_ydata(), values)


def test_a_tests_plot_names_its_null(frame):
    title = frame["a"].hurst.plot("trend_test", null="fgn").get_legend().get_title()
    assert "null='fgn'" in title.get_text()


def test_a_pool_draws_its_curve_and_many_pools_their_h(frame, grid):
    ax = frame.hurst.pool().plot()
    assert_close(ax.lines[0].get_ydata(), frame.hurst.pool().scaling())
    assert "from 4 series" in ax.get_legend().get_texts()[0].get_text()
    pools = grid.chunk(lon=2).hurst.pool("lon")
    assert_close(pools.plot("auto").lines[0].get_ydata(), pools.auto())


def test_what_cannot_be_drawn_is_refused(grid, panel):
    groups = panel.hurst.groupby("ticker", time="date")["volume"]
    for result, field, error, words in [
        (0.7, None, TypeError, "not a float"),
        (grid.hurst.fit(), "slope", ValueError, "field must be"),
        (grid.hurst.rolling(100).dfa(), None, ValueError, "two dimensions"),
        (groups.rolling(60).dfa(), None, TypeError, "several groups"),
    ]:
        with pytest.raises(error, match=words):
            ha.plot(result, field)


def test_a_lazy_frames_result_is_drawn_as_that_of_pandas(frame):
    def words(ax):
        legend = ax.get_legend()
        entries = [] if legend is None else [one.get_text() for one in legend.get_texts()]
        return " ".join(
            [*entries, *(one.get_xlabel() + one.get_ylabel() for one in ax.figure.axes)]
        )

    lazy = dd.from_pandas(frame, 3).hurst
    for call in (
        lambda x: x.trend_test(level=0.8),
        lambda x: x.rolling(200, step=50).fit("auto", level=0.8),
        lambda x: x.simulate(3, rng=0),
    ):
        assert words(ha.plot(call(lazy))) == words(ha.plot(call(frame.hurst)))
    stripped = frame.hurst.trend_test(level=0.8)
    assert "80% interval" in words(ha.plot(stripped))
    stripped.attrs = {}
    assert "% interval" not in words(ha.plot(stripped))
