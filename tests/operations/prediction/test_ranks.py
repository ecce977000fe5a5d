import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hurst_accessor as ha
from benchmarks import prediction
from tests.helpers import causes_of, doubtful

DAYS = pd.date_range("2020", periods=1100)


def shop(days=DAYS):
    sales = np.random.default_rng(0).normal(100, 10, len(days))
    return pd.Series(sales, days).where(days.day_of_week < 6, 0)


@doubtful
@pytest.mark.parametrize("years", [3, 6, 8, 10, 14, 21])
def test_intervals_hold_from_a_few_years_of_months(years):
    assert 92 <= prediction.held_by_ranks(prediction.skewed_months(years, 100)) <= 98


@doubtful
@pytest.mark.parametrize("zeros", [0.8, 0.95])
def test_intervals_hold_on_counts_that_are_mostly_zero(zeros):
    counts = prediction.rare_counts(zeros, 30)
    assert prediction.held_by_ranks(counts) >= 95
    found = counts[0].hurst.forecast(12, transform="rank")
    assert (found[["forecast", "ci_low"]] == 0).all(axis=None)
    assert found.ci_high.median() == pytest.approx(counts.stack().quantile(0.975), abs=2)


@doubtful
def test_members_of_counts_are_as_often_zero():
    counts = prediction.rare_counts(0.9, 6)
    for steps in (None, 365):
        members = counts.hurst.simulate(20, steps=steps, transform="rank", rng=0)
        assert (members < 0.5).mean(axis=None) == pytest.approx(0.9, abs=0.03)
        assert members.mean(axis=None) == pytest.approx(counts.mean(axis=None), rel=0.25)


@doubtful
def test_futures_of_counts_stay_near_the_largest():
    rng = np.random.default_rng(3)
    counts = pd.DataFrame(rng.poisson(3, (1000, 20)) * (rng.random((1000, 20)) > 0.9), DAYS[:1000])
    futures = counts.hurst.simulate(100, steps=30, transform="rank", rng=0)
    assert futures.max(axis=None) < 1.5 * counts.max(axis=None)


@pytest.mark.parametrize("size", [133, 200, 1100])
def test_a_shop_that_closes_on_sundays(size):
    found = shop()[:size].hurst.forecast(14, transform="rank").iloc[:, :3]
    closed = found.index.day_of_week == 6
    assert (found[closed] == 0).all(axis=None)
    assert found[~closed].mean().tolist() == pytest.approx([100, 80, 120], abs=4)
    members = shop()[:size].hurst.simulate(20, transform="rank", rng=0)
    assert ((members.index.day_of_week == 6) == (members == 0).T).all(axis=None)


@doubtful
@pytest.mark.parametrize("years", [8, 19])
def test_a_monsoon_keeps_its_months_in_a_short_record(years):
    means = np.tile([1, 1, 2, 5, 30, 200, 400, 350, 150, 30, 5, 1], years)[:, None]
    rain = means * np.random.default_rng(0).gamma(4, 0.25, (12 * years, 40))
    table = pd.DataFrame(rain, pd.date_range("2000", periods=len(rain), freq="MS"))
    october = table.hurst.forecast(12, transform="rank")["ci_high"].iloc[9]
    assert october.median() == pytest.approx(stats.gamma.ppf(0.975, 4, scale=7.5), rel=0.2)


def test_a_negative_median_of_a_positive_record_is_warned_of():
    falling = pd.Series(np.linspace(50, 5, 200) + ha.fgn(200, 0.5, rng=0))
    assert causes_of(lambda: falling.hurst.forecast(50, trend=1))[1] == ("negative",)
    assert causes_of(lambda: falling.hurst.rolling(99).forecast(50, trend=1))[1] == ("negative",)
    assert (falling.hurst.forecast(18, trend=1).ci_low < 0).any()  # a limit alone gives none
    assert (falling.hurst.forecast(50, trend=1, transform="log").ci_low > 0).all()
