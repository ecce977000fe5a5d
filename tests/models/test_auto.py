import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks import model, real_data
from benchmarks.worlds import WORLDS
from tests.helpers import assert_close, doubtful

ENDS = ["ci_low", "H", "ci_high"]


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize(("n", "width"), [(400, 0.55), (2000, 0.32), (8000, 0.22)])
def test_covers_on_the_sixteen_kinds(n, width):
    covered, widths = model.by_kind(WORLDS, real_data.HURSTS, n, 100)
    assert np.mean(list(covered.values())) >= 93
    assert np.median(widths) <= width


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("n", [400, 1000, 8000])
@pytest.mark.parametrize("name", list(model.SETS)[1:])
def test_covers_on_each_further_set(name, n):
    shares = list(model.by_kind(*model.SETS[name], n, 100)[0].values())
    assert np.mean(shares) >= (92 if name == "seven slow kinds" else 90)
    assert min(shares) >= 55


@pytest.mark.parametrize("hurst", [0.05, 0.3])
def test_covers_a_low_hurst(hurst):
    for n in (200, 2000):
        assert real_data.scored(ha.fgn(n, hurst, 300, rng=n), hurst)[0] >= 90


def test_the_interval_narrows_as_the_record_grows():
    lengths = (100, 400, 1000, 1400, 2000, 4000, 8000)
    plain = {"fGn": WORLDS["fGn"]}
    found = {n: np.median(model.by_kind(plain, real_data.HURSTS, n, 60)[1]) for n in lengths}
    assert (np.diff(list(found.values())) < 0).all()
    assert (found[1000] <= 0.33, found[2000] <= 0.27, found[8000] <= 0.17) == (True, True, True)


@given(degree=st.integers(0, 3), size=st.sampled_from([1, 1e3]), seed=st.integers(0, 999))
def test_adding_a_polynomial_changes_nothing(degree, size, seed):
    rng = np.random.default_rng(seed)
    series = pd.Series(WORLDS["season"](1, 500, 0.7, rng)[0]).mask(rng.random(500) < 0.1)
    bent = series + size * np.polyval(rng.standard_normal(degree + 1), np.linspace(-1, 2, 500))
    found, expected = (s.hurst.fit("auto", trend=degree) for s in (bent, series))
    assert_close(found[ENDS], expected[ENDS], 1e-8)
    assert found["status"] == "ok"


@pytest.mark.parametrize("period", [2, 7, 12, 12.345, 100, 365.25])
@pytest.mark.parametrize("amplitude", [3, 1000])
@pytest.mark.parametrize("lost", [0, 0.3])
def test_exact_cycles_are_removed(period, amplitude, lost):
    rng = np.random.default_rng(1)
    noise = np.where(rng.random((20, 3000)) < lost, np.nan, ha.fgn(3000, 0.7, 20, rng))
    angle = 2 * np.pi * np.arange(3000) / period
    cycle = amplitude * (np.cos(angle + 0.5) + 0.2 * np.cos(2 * angle) + 0.05 * np.sin(3 * angle))
    assert np.median(np.abs(ha.auto(noise + cycle) - ha.auto(noise))) < 0.02
    assert pd.Series(noise[0] + cycle).hurst.diagnose()["period"] == pytest.approx(period, rel=0.01)


def test_cycles_can_be_left_in():
    x = WORLDS["season"](20, 1000, 0.7, np.random.default_rng(0))
    assert np.abs(ha.auto(x, cycles=False) - ha.auto(x)).mean() > 0.05


@pytest.mark.parametrize("frequency", ["D", "B", "MS", "YS", "7h"])
def test_even_dates_are_positions_and_absent_rows_are_gaps(frequency):
    rng = np.random.default_rng(2)
    # With a period of 12, months would know its frequency where positions must find it.
    x = WORLDS["season"](1, 400, 0.7, rng, period=17)[0] + np.arange(400) / 50
    x[100:137] = x[rng.integers(0, 400, 30)] = np.nan
    series = pd.Series(x, pd.date_range("1800", periods=400, freq=frequency))
    assert_close([series.hurst.auto(), series.dropna().hurst.auto()], [ha.auto(x)] * 2)


def test_uneven_dates():
    rng = np.random.default_rng(3)
    days = np.sort(rng.uniform(0, 3650, 1500))
    x = rng.standard_normal(1500) + 4 * np.sin(2 * np.pi * days / 365) + days / 500
    fit = pd.Series(x, pd.Timestamp("2000") + pd.to_timedelta(days, "D")).hurst.fit("auto")
    assert fit["ci_low"] < 0.5 < fit["ci_high"] < 0.75


@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_pure_trend_and_cycle_is_constant(dtype):
    t = np.arange(500)
    for x in (280 + t / 7, 280 + t / 70 + np.sin(t / 1.7)):
        fit = pd.Series(x.astype(dtype)).hurst.fit("auto")
        assert fit["status"] == "constant"
        assert fit[ENDS].isna().all()


def test_above_one_is_in_range_and_a_walk_is_named():
    frame = pd.DataFrame(real_data.wandering(30, 2000, 1.1, np.random.default_rng(0)).T)
    fit = frame.hurst.fit("auto")
    assert (fit["status"] == "ok").all()
    assert fit["H"].median() == pytest.approx(1.1, abs=0.05)
    assert fit["H"].equals(fit["H_corrected"])
    assert fit["r2"].isna().all()
    with pytest.warns(ha.HurstWarning, match="kind='price'"):
        assert ha.auto(ha.fbm(2000, 0.5, rng=0)) > 1.3


def test_fit_in_windows_groups_and_chunks(frame, panel, grid):
    rolled = frame["c"].hurst.rolling(150, min_periods=100, step=83).fit("auto")
    assert_close(rolled[ENDS].iloc[3], frame["c"][100:250].hurst.fit("auto")[ENDS])
    groups = panel.hurst.groupby("ticker", time="date")["close"].fit("auto", kind="price")
    one = panel.query("ticker == 'C'").set_index("date")["close"].hurst.fit("auto", kind="price")
    assert_close(groups.loc["C", ENDS], one[ENDS])
    assert groups.loc["A", "status"] == "too_short"
    lazy = grid.chunk(time=50, lon=2).hurst.fit("auto")
    xr.testing.assert_allclose(lazy.compute(), grid.hurst.fit("auto"), rtol=0, atol=1e-9)


@pytest.mark.slow
def test_memory_test_is_simulated():
    red = WORLDS["AR 0.6"](1000, 100, 0.5, np.random.default_rng(0))
    assert 0 < (pd.DataFrame(red.T).hurst.memory_test("auto")["p_value"] < 0.05).mean() <= 0.07


def holds(fit, value):
    return (fit["ci_low"] <= value) & (value <= fit["ci_high"])


def test_the_nile(data_folder):
    assert holds(pd.read_csv(data_folder / "nile_minima.csv").iloc[:, -1].hurst.fit("auto"), 0.84)


def test_the_ethernet_traffic(data_folder):
    traffic = pd.read_csv(data_folder / "ethernetTraffic.csv").iloc[:, -1]
    assert traffic.hurst.fit("auto")["ci_low"] > 0.6


def test_stocks(dated_table):
    assert holds(dated_table("stock_prices.csv").hurst.fit("auto", kind="price"), 0.5).sum() >= 17


def test_daily_and_monthly_rivers_agree(dated_table):
    daily = np.log(dated_table("camels_fr_daily_ls.csv")).hurst.anomalies(season="dayofyear")
    fine, coarse = daily.hurst.fit("auto"), daily.resample("MS").mean().hurst.fit("auto")
    overlap = (fine["ci_low"] <= coarse["ci_high"]) & (coarse["ci_low"] <= fine["ci_high"])
    assert overlap.sum() >= 17


@pytest.mark.parametrize(
    ("file", "name", "season"),
    [("oisst_pacific_monthly.nc", "sst", "month"), ("tas_daily_noleap.nc", "tas", "dayofyear")],
)
def test_raw_grids_agree_with_their_anomalies(data_folder, file, name, season):
    raw = xr.load_dataset(data_folder / file)[name]
    fit, has_data = raw.hurst.fit("auto"), raw.notnull().any("time").values
    distance = abs(fit.H - raw.hurst.anomalies(season=season).hurst.auto()).values[has_data]
    assert (distance < 0.05).mean() >= 0.9
    assert ((fit.ci_low < fit.ci_high).values == has_data).all()
