"""A guess that would reorder or shift the data warns, and its remedy leads to the right answer."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of, quietly

X = ha.fgn(480, 0.6, rng=0) + np.arange(480) / 200
MONTHS = pd.date_range("1980", periods=480, freq="MS")
SLOPE = pd.Series(X, MONTHS).hurst.trend_test()["slope"]


@pytest.mark.parametrize("first", [1999, 1_700_000_000])
def test_row_labels_that_look_like_time(first):
    x = pd.Series(X[:250], first - np.arange(250))
    for call in (x.hurst.trend_test, x.hurst.dfa, x.hurst.rolling(100).dfa, x.hurst.anomalies):
        with pytest.warns(ha.HurstWarning, match="reset_index.*rename_axis.*guess"):
            call()
    assert x.reset_index(drop=True).hurst.trend_test()["slope"] > 0
    assert x.rename_axis("time").hurst.trend_test()["slope"] < 0
    assert x.sort_index().hurst.trend_test()["slope"] < 0


def test_so_do_those_of_groups():
    table = pd.DataFrame({"k": np.repeat([0, 1], 125), "x": X[:250]}, 1999 - np.arange(250))
    assert causes_of(table.hurst.groupby("k")["x"].dfa)[1] == ("guess",)


@pytest.mark.parametrize("months", [(6, 7, 8), (2, 3), (1, 2, 12), (10, 11, 12)])
@pytest.mark.parametrize("names", [["year", "month"], [None, None]])
def test_a_part_of_the_year_keeps_its_own_years(months, names):
    dated = pd.Series(X, MONTHS)[MONTHS.month.isin(months)]
    levels = pd.MultiIndex.from_arrays([dated.index.year, dated.index.month], names=names)
    period = slice("1985", "1990")
    found = dated.set_axis(levels).hurst.anomalies(reference=period)
    assert_close(found, dated.hurst.anomalies(reference=period))


def test_water_years_are_a_guess_unless_they_are_named():
    levels = pd.MultiIndex.from_arrays([MONTHS.year + (MONTHS.month >= 10), MONTHS.month])
    x = pd.Series(X, levels.set_names(["year", "month"]))
    assert causes_of(x.hurst.dfa) == (pytest.approx(ha.dfa(X)), ("guess",))
    assert x.rename_axis(["water year", "month"]).hurst.dfa() == pytest.approx(ha.dfa(X))


@pytest.mark.parametrize("wrong", [[199913], [0], [-9999], [19991], [999999], range(1, 481)])
def test_one_group_does_not_change_the_axis_of_another(wrong):
    digits = MONTHS.strftime("%Y%m").astype(int).values
    spoilt = np.r_[digits[: 480 - len(wrong)], wrong]
    table = pd.DataFrame({"k": np.repeat([0, 1], 480), "t": np.r_[digits, spoilt], "x": [*X, *X]})
    found, causes = causes_of(table.hurst.groupby("k", time="t")["x"].trend_test)
    assert found.slope[0] == pytest.approx(SLOPE)
    assert "suspect_dates" in causes
    with quietly():
        lazy = dd.from_pandas(table, 3).hurst.groupby("k", time="t")["x"].trend_test().compute()
    assert lazy.slope[0] == pytest.approx(SLOPE)


def test_a_thirteenth_month_is_named():
    digits = MONTHS.strftime("%Y%m").astype(int).rename("date")
    x = pd.concat([pd.Series(X, digits), pd.Series([0.0], [199913])]).sort_index()
    with pytest.warns(ha.HurstWarning, match="199913 cannot be one"):
        assert x.hurst.trend_test()["slope"] == pytest.approx(SLOPE, rel=0.01)
    assert x.drop(199913).hurst.trend_test()["slope"] == pytest.approx(SLOPE)


@pytest.mark.parametrize("strays", [["1970"], ["2099-12-31"], ["1900", "1900-01-02", "1970"]])
def test_a_stray_stamp(strays):
    times = pd.date_range("2022", periods=480, freq="h").to_numpy().copy()
    times[200 : 200 + len(strays)] = pd.to_datetime(strays, format="ISO8601")
    x = pd.Series(X, times)
    panel = x.rename("x").to_frame().assign(k=0).hurst.groupby("k")
    for call in (x.hurst.trend_test, panel.trend_test, lambda: x.hurst.anomalies(trend=1)):
        with pytest.warns(ha.HurstWarning, match=f"{strays[0][:4]}.* lies far from all"):
            call()
    assert x[x.index.year == 2022].hurst.trend_test()["p_value"] < 0.01


def test_a_stray_year():
    x = pd.Series(X[:100], pd.Index(np.r_[1901:2000, 9999], name="year"))
    assert causes_of(x.hurst.trend_test)[1] == ("suspect_dates",)


@pytest.mark.parametrize("sort", [False, True])
def test_years_of_two_digits(sort):
    true = pd.date_range("1950", periods=480, freq="MS")
    x = pd.Series(X, pd.to_datetime(true.strftime("%m/%y"), format="%m/%y"))
    x = x.sort_index() if sort else x
    with pytest.warns(ha.HurstWarning, match="2050-01-01 to 2068-12-01.*century"):
        x.hurst.trend_test()
    mended = x.set_axis(x.index.where(x.index.year < 2050, x.index - pd.DateOffset(years=100)))
    assert mended.hurst.trend_test()["slope"] == pytest.approx(SLOPE, rel=1e-3)


@pytest.mark.parametrize("step", ["D", "B", "MS", "h"])
def test_day_and_month_swapped(step):
    true = pd.date_range("2021", periods=480, freq=step)
    texts = true.strftime("%d/%m/%Y %H:%M")
    x = pd.Series(X, pd.to_datetime(texts, format="mixed"))
    with pytest.warns(ha.HurstWarning, match="day and month"):
        x.hurst.trend_test()
    assert (
        x.set_axis(pd.to_datetime(texts, format="%d/%m/%Y %H:%M")).hurst.trend_test()["slope"] > 0
    )


def test_shuffled_and_falling_dates_are_quiet():
    x = pd.Series(X, MONTHS)
    for same in (x[::-1], x.sample(frac=1, random_state=0)):
        assert same.hurst.trend_test()["slope"] == pytest.approx(SLOPE)
