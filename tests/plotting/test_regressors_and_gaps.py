"""Pictures of regressions, and of records with covariates, long gaps or many names."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import hurst_accessor as ha
from tests.helpers import assert_close, doubtful
from tests.plotting.artists import dots, legend, ticks_overlap

pytestmark = doubtful
MONTHS = pd.date_range("2000", periods=240, freq="MS", name="time")
DRIVER = pd.Series(ha.fgn(240, 0.8, rng=99), MONTHS, name="nino")
NOISE = ha.fgn(240, 0.6, 48, rng=0)
TABLE = pd.DataFrame(NOISE.T, MONTHS, [f"station {k}" for k in range(48)])


def test_a_map_of_a_regression_names_its_term_and_marks_q_values():
    values = (NOISE + np.linspace(0, 0.2, 48)[:, None] * DRIVER.values).reshape(6, 8, 240)
    grid = xr.DataArray(values, {"time": MONTHS}, ("y", "x", "time"), attrs={"units": "K"})
    result = grid.hurst.regress(DRIVER, trend=1)
    first = result.sel(term="nino")
    assert ((first.p_value < 0.05) != (first.q_value < 0.05)).any()
    for ax in (ha.plot(result), grid.hurst.plot("regress", covariates=DRIVER, trend=1)):
        assert dots(ax) == {(x, y) for y, x in np.argwhere(first.q_value.values < 0.05)}
        assert "of nino (K per unit)" in ax.collections[0].colorbar.ax.get_ylabel()
    ax = ha.plot(result.sel(term="trend"), vmin=-1, vmax=2, cmap="viridis")
    assert "of trend (K per year)" in ax.collections[0].colorbar.ax.get_ylabel()
    assert (ax.collections[0].get_clim(), ax.collections[0].cmap.name) == ((-1, 2), "viridis")
    with pytest.raises(ValueError, match="is for a map"):
        ha.plot(TABLE.hurst.dfa(), transform=ax.transData)


@pytest.mark.parametrize("trend", [0, 1])
def test_many_regressions_are_points_with_intervals(trend):
    table = TABLE.iloc[:, :20]
    groups = table.melt(ignore_index=False).hurst.groupby("variable", sort=False)["value"]
    expected = table.hurst.regress(DRIVER, trend=trend)
    for data in (table.hurst, groups):
        ax = data.plot("regress", covariates=DRIVER, trend=trend)
        points = [line.get_ydata() for line in ax.lines if line.get_marker() == "o"]
        assert_close(points, expected["coefficient"].values)
        assert_close(
            np.array(ax.collections[0].get_segments())[:, 0, 1], expected["ci_low"].iloc[0]
        )
        assert "nino" in " ".join([ax.get_ylabel(), *legend(ax)])


def test_the_line_of_a_trend_goes_through_data_with_a_covariate():
    mean = 5 * DRIVER + np.arange(240) / 50 + 3 * (MONTHS.year >= 2012)
    x = mean + 0.1 * NOISE[0]
    ax = x.hurst.plot("trend_test", covariates=DRIVER.drop(MONTHS[7]), breaks=["2012"])
    assert_close(ax.lines[1].get_ydata(), mean.where(MONTHS[7] != MONTHS), 0.1)


@pytest.mark.parametrize(
    ("call", "options"),
    [
        ("trend_test", {}),
        ("change_test", {}),
        ("correlation_test", {"other": DRIVER}),
        ("simulate", {}),
    ],
)
def test_no_line_crosses_a_long_gap(call, options):
    ax = TABLE.iloc[:, 0].drop(MONTHS[100:160]).hurst.plot(call, **options)
    for line in ax.lines:
        x, y = line.get_xydata().T
        assert np.diff(x)[np.isfinite(np.diff(y))].max() < 32


def test_the_shape_of_a_pool_follows_its_points():
    ax = (
        pd.DataFrame(lfilter([1], [1, -0.9], ha.fgn(2000, 0.5, 10, rng=0)).T)
        .hurst.pool()
        .plot("auto")
    )
    assert "fitted shape" in legend(ax)
    (shape,) = (line for line in ax.lines if line.get_linewidth() == 3)
    frequencies, fitted = shape.get_xydata()[5:-30].T
    theory = 1 / np.abs(1 - 0.9 * np.exp(2j * np.pi * frequencies)) ** 2
    assert np.nanstd(np.log(fitted / theory)) < 0.15
    assert abs(np.nanmean(np.log(ax.lines[0].get_ydata()[5:-30] / fitted))) < 0.1


def test_a_power_law_beyond_the_record_is_not_claimed():
    smooth = lfilter([1], [1, -0.999], ha.fgn(65_520, 0.5, rng=0))
    x = pd.Series(smooth, pd.date_range("2000", periods=len(smooth), freq="h"))
    assert "not reached" in legend(x.hurst.plot("auto"))[0]


def test_every_name_is_shown_as_text():
    result = TABLE.hurst.dfa().rename("$a^$")
    ax = ha.plot(result)
    assert [label.get_text() for label in ax.get_xticklabels()] == list(TABLE)
    assert not ticks_overlap(ax)
    assert legend(ax) == [r"\$a^\$"]
