import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dct

import hurst_accessor as ha
from benchmarks import real_data
from benchmarks.worlds import WORLDS
from hurst_accessor.estimators.auto import posterior, shapes
from hurst_accessor.numerics.volatility import clustering
from tests.helpers import assert_close

ENDS = ["ci_low", "H", "ci_high"]


def plain_posterior(x, degree):
    """The restricted likelihood of every shape, by dense algebra on a fine grid of H."""
    n = len(x)
    edges = shapes.shape_table(n, min(int(2 * n**0.75), n - 1), degree).edges
    design = np.vander(np.linspace(-1, 1, n), degree + 1)
    residual = x - design @ np.linalg.lstsq(design, x, rcond=None)[0]
    y, trends = (dct(v, norm="ortho", axis=0)[1 : edges[-1]] for v in (x, design[:, :-1]))
    counts, hurst = np.diff(edges), np.linspace(0, 1.5, 151)
    worth = 1 / (1 + counts * 0.03**2 / 2)
    freedom = int((counts * worth).sum()) - degree
    worth = np.repeat(worth * (freedom + degree) / (counts * worth).sum(), counts)
    power = round(freedom / (2 * clustering(residual[None], int(n**0.5))[0]))
    inside = 4 * np.sin(np.pi * shapes.points_in(edges) / (2 * n)) ** 2
    (family, priors), logs = shapes._shapes(n, edges[-1], inside, hurst), []
    for kind, height, factor, added in zip(*family[1:], strict=True):
        f = np.repeat(family.laws[kind].T * height[:, None] * factor + added, counts, axis=1)
        gram = np.einsum("hj,jk,jl->hkl", worth / f, trends, trends)
        cross = (worth / f * y) @ trends
        fitted = np.einsum("hk,hk->h", cross, np.linalg.solve(gram, cross[..., None])[..., 0])
        deviance = freedom * np.log((worth / f) @ y**2 - fitted)
        deviance += np.log(f) @ worth + np.linalg.slogdet(gram)[1]
        logs.append(-deviance * power / freedom)
    density = priors @ np.exp(logs - np.max(logs)) * shapes.prior_on(hurst)
    below = np.r_[0, np.cumsum(density[1:] + density[:-1])]
    return np.interp([0.025, 0.5, 0.975], below / below[-1], hurst)


@given(
    world=st.sampled_from(["fGn", "AR 0.6", "oscillation", "GARCH", "trend"]),
    n=st.sampled_from([32, 97, 400]),
    degree=st.integers(0, 3),
    seed=st.integers(0, 999),
)
def test_equals_a_plain_posterior(world, n, degree, seed):
    (x,) = WORLDS[world](1, n, 0.7, np.random.default_rng(seed))
    found = pd.Series(x).hurst.fit("auto", trend=degree, cycles=False)
    assert_close(found[ENDS], plain_posterior(x, degree), 0.003)


@pytest.mark.slow
def test_covers_on_the_sixteen_kinds():
    """A case that looks low is measured again, to 0.6 points.

    The worst, measurement noise at H = 0.85, covers 89.0% of 10,000 series.
    """
    cases = [(world, hurst) for world in WORLDS for hurst in real_data.HURSTS]
    scores = {(w, h): real_data.scored(real_data.drawn(w, 1000, h, 150), h) for w, h in cases}
    low = [case for case, score in scores.items() if score[0] < 91]
    for world, hurst in low:
        x = WORLDS[world](3000, 1000, hurst, np.random.default_rng(1))
        assert real_data.scored(x, hurst)[0] >= 89 - 3 * 0.6, (world, hurst)
    coverage, widths, errors = zip(*scores.values(), strict=True)
    assert 95 <= np.mean(coverage) <= 97
    assert np.median(widths) <= 0.33
    assert np.mean(errors) <= 0.10
    plain = [real_data.scored(real_data.drawn("fGn", 1000, h), h)[2] for h in real_data.HURSTS]
    assert np.mean(plain) <= 0.06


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
    x = WORLDS["season"](1, 400, 0.7, rng)[0] + np.arange(400) / 50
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


def test_quantiles_are_exact_for_a_straight_density():
    shares, rising = np.array([0.025, 0.3, 0.5, 0.975]), np.arange(4.0)
    found = posterior.quantiles(np.array([rising, rising[::-1]]), shares)
    assert_close(found / posterior.MAX_HURST, [np.sqrt(shares), 1 - np.sqrt(1 - shares)])
