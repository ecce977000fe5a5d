"""`trend_test` against stationary noise, on records as short as ten values."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import hurst_accessor as ha
from benchmarks import decisions
from hurst_accessor.models.processes import fgn_autocovariance
from tests.helpers import assert_close, doubtful

pytestmark = doubtful
SLOPES = ["ols", "sen"]


def by_dense_algebra(x, covariances, prior):
    """The p-value of the slope, averaged over the covariances by the restricted likelihood."""
    design = np.vander(np.arange(len(x)), 2)
    weights, logs, tails = np.linalg.pinv(design)[0], [], []
    contrasts = linalg.null_space(design.T)
    for covariance in map(linalg.toeplitz, covariances):
        inner, y = contrasts.T @ covariance @ contrasts, contrasts.T @ x
        variance = y @ np.linalg.solve(inner, y) / len(y)
        logs.append(-(np.linalg.slogdet(inner)[1] + len(y) * np.log(variance)) / 2)
        error = np.sqrt(variance * weights @ covariance @ weights)
        tails.append(2 * stats.t.sf(abs(weights @ x) / error, len(y)))
    return np.average(tails, weights=prior * np.exp(logs - np.max(logs)))


@pytest.mark.parametrize("n", [12, 45, 150])
def test_it_is_near_the_exact_likelihood(n):
    """Taking the cosine coefficients as independent moves the score by little."""
    gaps = np.geomspace(1, min(5 / n, 0.1), 10)
    nulls = {
        "fgn": ([fgn_autocovariance(n, h) for h in np.arange(0.5, 0.96, 0.05)], 1),
        "ar1": ([(1 - gap) ** np.arange(n) for gap in gaps], gaps),
    }
    x = decisions.rising(n, 0.7, 1, 8)
    for null, candidates in nulls.items():
        exact = [by_dense_algebra(row, *candidates) for row in x]
        found = ha.trend_test(x, null=null, cycles=False).p_value
        assert_close(stats.norm.isf(found / 2), stats.norm.isf(np.divide(exact, 2)), 0.1)


@given(seed=st.integers(0, 999), n=st.integers(10, 90))
def test_white_noise_gives_the_textbook_test(seed, n):
    rng = np.random.default_rng(seed)
    series = pd.Series(rng.normal(size=n), np.sort(rng.uniform(0, 50, n)))
    for alternative in ("two-sided", "greater", "less"):
        found = series.hurst.trend_test(null="white", alternative=alternative, cycles=False)
        expected = stats.linregress(series.index, series, alternative=alternative)
        assert_close(found[["slope", "p_value"]], [expected.slope, expected.pvalue])
    assert found["ci_high"] - found["slope"] == pytest.approx(
        stats.t.isf(0.025, n - 2) * expected.stderr
    )


@pytest.mark.parametrize("slope", SLOPES)
def test_false_alarms_and_power(slope):
    def found(*case):
        x = decisions.rising(*case, count=2000)
        return decisions.alarms(ha.trend_test(x, null="fgn", slope=slope).p_value)

    for n in (12, 22, 45):
        assert 0 < found(n, 0.5, 0) < found(n, 0.7, 0) <= 5
        assert found(n, 0.85, 0) <= 10
    assert found(22, 0.7, 3) >= 70
    assert found(45, 0.7, 3) >= 85


def test_a_rising_map_and_wild_values():
    cells = decisions.rising(45, 0.5, 2, 400)
    assert min(decisions.discoveries(cells, null="fgn", slope=slope) for slope in SLOPES) >= 250
    clean = decisions.rising(45, 0.7, 3)
    before, after, of_squares = (
        decisions.alarms(ha.trend_test(x, null="fgn", slope=slope).p_value)
        for x, slope in [
            (clean, "sen"),
            *((decisions.with_wild_values(clean), s) for s in SLOPES[::-1]),
        ]
    )
    assert after > 0.95 * before > 2 * of_squares


@pytest.mark.parametrize("slope", SLOPES)
@pytest.mark.parametrize("null", ["auto", "fgn", "ar1", "white"])
def test_sides_units_and_intervals(null, slope):
    x = decisions.rising(60, 0.5, 1, 200)
    both, up, down = (
        ha.trend_test(x, null=null, slope=slope, alternative=side)
        for side in ("two-sided", "greater", "less")
    )
    assert_close(up.p_value + down.p_value, np.ones(200))
    assert_close(2 * np.minimum(up.p_value, down.p_value), both.p_value)
    assert ((up.p_value < 0.4) <= (both.slope > 0)).all()
    assert decisions.holds(both, 1 / 59) >= 92
    rejected, clear = both.ci_low * both.ci_high > 0, abs(both.p_value - 0.05) > 0.005
    assert (rejected == (both.p_value < 0.05))[clear].all()
    other = ha.trend_test(7 - 1e6 * x, null=null, slope=slope)
    assert_close(other.p_value, both.p_value, 1e-7)
    assert_close(other.ci_low / 1e6, -both.ci_high)


def test_global_warming_and_greening(data_folder):
    table = pd.read_csv(data_folder / "global_temp_monthly.csv").query("Source == 'gcag'")
    annual = table.groupby(table.Year.str[:4].astype(int)).Mean.mean()
    with pytest.warns(ha.HurstWarning, match="random_walk"):
        assert 0.05 < annual.hurst.trend_test()["p_value"] < 0.1
    assert 1e-9 < annual.hurst.trend_test(null="fgn")["p_value"] < 3e-9
    with xr.open_dataarray(data_folder / "ndvi_bale_annual_max.nc") as ndvi:
        found = ndvi.hurst.trend_test(null="fgn", slope="sen", alternative="greater")
        cell = ndvi.dropna("time", how="all").stack(cell=ndvi.dims[1:]).dropna("cell")[:, 0]
    assert found.p_value.count() == (ndvi.count("time") >= 10).sum()
    expected = stats.theilslopes(cell, cell.time.dt.year).slope
    assert cell.hurst.trend_test(null="fgn", slope="sen").slope == pytest.approx(expected, rel=2e-3)


def test_too_short():
    with pytest.raises(ValueError, match="at least 10"):
        ha.trend_test(np.arange(9.0) ** 2, null="fgn")
    x = np.where(np.arange(20) < [[9], [10]], ha.fgn(20, 0.5, rng=0), np.nan)
    assert np.isnan(ha.trend_test(x, null="ar1").p_value).values.tolist() == [True, False]


@pytest.mark.parametrize("n", [30, 900])
def test_ties_lower_the_variance_of_kendalls_score(n):
    times = np.arange(n)
    x = np.round(np.random.default_rng(n).normal(size=n) + times / n**1.5 * 6)
    s = np.triu(np.sign(x - x[:, None])).sum()
    deviation = abs(s) / stats.norm.isf(stats.kendalltau(times, x, method="asymptotic")[1] / 2)
    found = ha.trend_test(x, null="white", slope="sen", cycles=False)
    assert found["p_value"] == pytest.approx(2 * stats.norm.sf((abs(s) - 1) / deviation), rel=1e-9)
