"""Values on real data, from the paper, other programs and an independent plain version."""

import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import assert_close, quietly, warning_of

PARTITION = {"scales": "optimal", "min_scale": 50}
PADDED = {"levels": 11, "pad": True}
UNPENALISED = {"max_scale": 10, "weight": 6, "penalty": 0}


@pytest.mark.parametrize(
    ("method", "options", "geometric", "poisson"),
    [
        ("am", PARTITION, 0.5007, 0.4971),
        ("av", PARTITION, 0.4966, 0.4931),
        ("dfa", PARTITION, 0.4992, 0.4974),
        ("rs", PARTITION, 0.4923, 0.4966),
        ("ghe", {}, 0.5003, 0.4999),
        ("higuchi", {"max_scale": 64}, 0.5155, 0.5020),
        ("tta", {"max_scale": 99}, 0.5101, 0.4940),
        ("periodogram", {"frequencies": 99}, 0.5105, 0.5019),
        ("awc", PADDED, 0.5086, 0.4978),
        ("vvl", PADDED, 0.4888, 0.5071),
        ("local_whittle", {"bandwidth": 1}, 0.5003, 0.5001),
        ("lssd", UNPENALISED, 0.5009, 0.4999),
        ("lsv", UNPENALISED, 0.5007, 0.5001),
    ],
)
def test_the_papers_table(data_folder, method, options, geometric, poisson):
    for name, expected in (("geometric", geometric), ("poisson", poisson)):
        frame = pd.read_csv(data_folder / f"paper_{name}.csv")
        frame = frame.tail(9900) if options is PARTITION else frame
        mean = frame.hurst.estimate(method, **options).mean()
        assert_close(mean, expected, 0.006 if method == "rs" else 0.0005)


NILE = {
    **{"am": 0.813636, "av": 0.839006, "ghe": 0.838983, "higuchi": 0.828107, "dfa": 0.844298},
    **{"rs": 0.804603, "tta": 0.859390, "periodogram": 0.949863, "awc": 0.855225, "vvl": 0.776587},
    **{"local_whittle": 0.909044, "lssd": 0.890053, "lsv": 0.876405, "ta": 0.863773},
    "mle": 0.836812,
}


def test_nile(data_folder):
    nile = pd.read_csv(data_folder / "nile_minima.csv", index_col="year")["level"].hurst
    assert_close(nile.compare(NILE), list(NILE.values()), 1e-6)
    assert_close(nile.local_whittle(frequencies=68), 0.909044, 1e-6)
    assert_close(nile.periodogram(frequencies=25), 1.003829, 1e-6)
    assert_close(nile.mle(restricted=False), 0.8315, 5e-5)
    assert_close(nile.whittle(), 0.83885, 5e-6)


def test_stocks(dated_table):
    prices = dated_table("stock_prices.csv").hurst
    assert_close(prices.dfa(kind="price")[["AAPL", "BABA"]], [0.527322, 0.525633], 1e-6)
    assert_close(prices.rs(kind="price")["AAPL"], 0.510183, 1e-6)


def test_stocks_wide_and_long(dated_table):
    wide = dated_table("stock_prices.csv")
    long = wide.reset_index().melt("date", var_name="ticker", value_name="close").dropna()
    close = long.hurst.groupby("ticker", time="date")["close"]
    assert_close(close.dfa(kind="price")[wide.columns], wide.hurst.dfa(kind="price"))
    long["H"] = close.rolling(252).dfa(kind="price")
    pivoted = long.pivot(index="date", columns="ticker", values="H")[wide.columns]
    assert_close(pivoted, wide.hurst.rolling(252).dfa(kind="price"))


def test_sea_temperatures(sst):
    with quietly():
        raw, anomalies = sst.hurst.dfa(), sst.hurst.anomalies(season="month").hurst.dfa()
    assert_close(raw.sel(lat=0.5, lon=240.5), 1.058329, 1e-6)
    assert_close(anomalies.sel(lat=0.5, lon=240.5), 1.199978, 1e-6)
    assert raw.isnull().sum() == anomalies.isnull().sum() == 259


def test_rolling_map_is_lazy(sst):
    lazy = sst.chunk(time=50, lon=70).hurst.rolling(time=120, step=12).dfa()
    assert lazy.chunks is not None
    with quietly():
        assert_close(lazy.isel(time=20), sst.isel(time=slice(121, 241)).hurst.dfa(), 1e-8)


def test_rivers(dated_table):
    dry = dated_table("camels_us_daily_cfs.csv")["09512280"]
    assert_close([dry.hurst.dfa(), dry.hurst.rs()], [0.698198, 0.609246], 1e-6)
    with pytest.warns(ha.HurstWarning, match="short_memory"):
        gappy = dated_table("camels_fr_daily_ls.csv")["E645651001"].hurst.fit()
    assert_close(gappy["H"], 1.356018, 1e-6)
    assert gappy["n"] == 6876


def test_a_dry_river_in_windows(dated_table):
    dry = dated_table("camels_us_daily_cfs.csv")["09512280"]
    with pytest.warns(ha.HurstWarning, match="constant") as caught:
        rolled = dry.hurst.rolling(200).dfa()
    assert len(caught) == 1
    assert rolled[dry.rolling(200).max() == 0].isna().all()


def test_reaction_times(data_folder):
    table = pd.read_csv(data_folder / "reaction_times.csv").sample(frac=1, random_state=0)
    found, words = warning_of(lambda: table.hurst.groupby("participant", time="word")["RT"].dfa())
    assert words.startswith("outliers: 'P5' at 1, ")
    assert_close(found["P1"], 0.564841, 1e-6)
    assert (found > 0.5).sum() == 20
