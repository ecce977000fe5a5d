"""A few wild values are named, and real heavy tails are left in peace."""

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import causes_of, warning_of


def spoilt(series, rows, factor):
    series = series.copy()
    series.iloc[rows] *= factor
    return series


@pytest.fixture
def dated(price):
    return price.set_axis(pd.bdate_range("2015", periods=1500))


@pytest.mark.parametrize("factor", [0.5, 0.01, 0.8, 3])
@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.hurst.fit("dfa", kind="price")["H"],
        lambda x: x[::-1].hurst.rs(kind="price"),
        lambda x: x.hurst.auto(kind="price"),
        lambda x: x.hurst.rolling(600, min_periods=500).dfa(kind="price").iloc[900],
        lambda x: pd.concat([x] * 40, axis=1).hurst.dfa(kind="price").iloc[39],
        lambda x: x.hurst.groupby(np.zeros(1500)).dfa(kind="price").iloc[0],
        lambda x: float(x.to_xarray().hurst.whittle(kind="price")),
    ],
)
def test_a_bad_tick_is_named_and_masking_it_mends_the_result(dated, factor, call):
    bad = spoilt(dated, 700, factor)
    with pytest.warns(ha.HurstWarning, match=f"at {dated.index[700]:%Y-%m-%d}[.;]") as caught:
        call(bad)
    assert caught[0].message.causes == ("outliers",)
    bad.iloc[700] = np.nan
    assert call(bad) == pytest.approx(call(dated), abs=0.03)


def test_a_split():
    price = pd.Series(100 * np.exp(ha.fbm(1500, 0.7, rng=0) / 100))
    split = spoilt(price, slice(700, None), 0.25)
    assert "at 700." in warning_of(lambda: split.hurst.dfa(kind="price"))[1]
    assert split.hurst.diagnose(kind="price")["verdict"] == "outliers"


@pytest.mark.parametrize("unit", [1e-120, 1, 1e120])
def test_missed_heartbeats(unit):
    beats = pd.Series(800 + 50 * ha.fgn(3000, 0.95, rng=0)) * unit
    missed = spoilt(beats, [300, 1100, 2222], 2)
    assert "300, 1100, 2222." in warning_of(lambda: missed.hurst.dfa(scales=range(4, 17)))[1]
    assert [x.hurst.diagnose()["verdict"] for x in (missed, beats)] == ["outliers", "ok"]


def test_one_cell_of_a_rainy_grid_and_a_stream(dated):
    rain = np.exp(ha.fgn(1000, 0.6, 500, rng=0))
    rain[321] = np.log(rain[321])
    rain[321, 77] = 80
    assert "at [321] at position 77" in warning_of(lambda: ha.dfa(rain))[1]
    stream = ha.Stream(window=500, kind="price")
    stream.extend(dated[:700].to_numpy())
    assert causes_of(lambda: stream.update(dated.iloc[700] / 100))[1] == ("outliers",)


def test_a_tick_that_rules_only_the_windows_around_it():
    price = spoilt(pd.Series(np.exp(ha.fbm(200_000, 0.5, rng=0) / 1000)), 5000, 0.96)
    assert "at 5000." in warning_of(lambda: price.hurst.rolling(252, step=99).dfa(kind="price"))[1]


def test_real_artefacts_and_real_extremes(data_folder, dated_table):
    beats = pd.read_csv(data_folder / "rhrv_beats.csv")["Time"].diff().dropna()
    assert causes_of(lambda: beats.hurst.dfa(scales=range(4, 17)))[1] == ("outliers",)
    assert beats.hurst.diagnose()["verdict"] == "outliers"
    prices = dated_table("stock_prices.csv")
    prices.hurst.dfa(kind="price")
    prices.hurst.rolling(252, step=20).dfa(kind="price")
    assert causes_of(lambda: spoilt(prices.GE, -400, 0.5).hurst.dfa(kind="price"))[1] == (
        "outliers",
    )
    for name in ("camels_fr_daily_ls.csv", "camels_us_daily_cfs.csv"):
        assert "outliers" not in causes_of(dated_table(name).hurst.dfa)[1]
