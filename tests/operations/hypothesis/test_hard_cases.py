"""Ordinary input on which a test could give a plausible wrong number."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks import decisions, worlds
from tests.helpers import assert_close, causes_of, doubtful

DAYS = pd.date_range("2000", periods=1100)
X = pd.Series(ha.fgn(1100, 0.6, rng=0), DAYS)
PERIODS = slice("2000-01", "2000-09"), slice("2002-03", None)
ENDS = ["ci_low", "ci_high"]


def test_the_slope_on_a_smooth_driver_has_the_interval_of_its_errors():
    driver = np.exp(np.arange(175) / 45) / 18
    y = driver / 2 + 0.1 * np.random.default_rng(0).standard_normal((300, 175))
    found, causes = causes_of(lambda: ha.correlation_test(y, driver))
    assert causes == ("few_effective",)
    assert decisions.holds(found, 0.5) >= 92
    plain = 2 * 1.96 * 0.1 / driver.std() / np.sqrt(175)
    assert plain < (found.ci_high - found.ci_low).median() < 0.16


def test_the_remedy_for_too_few_effective_values_works():
    steps, own = ha.fgn(300, 0.5, 2, rng=0)
    driver = (steps + np.linspace(-3, 3, 300)).cumsum()
    y = pd.Series(driver + own.cumsum() + 0.003 * (np.arange(300) - 150) ** 2)
    found, causes = causes_of(lambda: y.hurst.correlation_test(driver, kind="walk"))
    assert causes == ()
    assert found["ci_low"] < 1 < found["ci_high"] < 1.3


@doubtful
@pytest.mark.parametrize("world", ["a smoothed product", "order 4 at a period of 8"])
def test_smooth_noise_has_no_change(world):
    x = (worlds.MIXED_SLOW_WORLDS | worlds.FILTERED_WORLDS)[world](
        150, 4000, 0.5, np.random.default_rng(0)
    )
    assert decisions.alarms(ha.change_test(x).p_value) <= 8


def test_a_change_in_smooth_noise_is_still_found():
    rough = decisions.changing(1)[0]
    found = ha.change_test(np.interp(np.arange(8000) / 8, np.arange(1000), rough))
    assert found["p_value"] < 0.05
    assert abs(found["change_at"] - 4000) < 800


def test_warming_may_be_a_random_walk(data_folder):
    warming = pd.read_csv(data_folder / "warming_drivers.csv", index_col=0)["temperature"]
    with pytest.warns(ha.HurstWarning, match="random walk cannot be ruled out.*null='fgn' assumes"):
        assert warming.hurst.trend_test()["p_value"] > 0.05
    assert warming.hurst.trend_test(null="fgn")["p_value"] < 1e-6


def test_so_may_a_difference():
    assert causes_of(lambda: (X - X.mean()).cumsum().hurst.difference_test(*PERIODS))[1] == (
        "random_walk",
    )


@doubtful
@given(
    first=st.integers(50, 700), length=st.integers(1, 300), null=st.sampled_from(["auto", "fgn"])
)
def test_halfway_is_the_same_without_the_missing_rows(first, length, null):
    x = (X + 3 * (DAYS > "2001-06")).mask(np.isin(np.arange(1100), range(first, first + length)))
    found, expected = (s.hurst.difference_test(*PERIODS, null) for s in (x.dropna(), x))
    assert_close(found[[*ENDS, "H"]], expected[[*ENDS, "H"]])


@doubtful
@pytest.mark.parametrize("size", [30, 1e3, -1e7])
@pytest.mark.parametrize("null", ["white", "fgn", "auto"])
@pytest.mark.parametrize(
    "known",
    [{"breaks": [28]}, {"covariates": ha.fgn(72, 0.8, rng=1)}, {"cycles": [12]}, {}],
    ids=["break", "covariate", "listed cycle", "cycle found"],
)
def test_sens_slope_withstands_a_wild_value_beside_regressors(known, null, size):
    season = 0 if known.keys() - {"cycles"} else 5 * np.sin(np.arange(72) * np.pi / 6)
    x = pd.Series(ha.fgn(72, 0.6, rng=0) + season)
    clean, wild = (
        s.hurst.trend_test(slope="sen", null=null, **known)
        for s in (x, x.mask(x.index == 33, size))
    )
    width = clean["ci_high"] - clean["ci_low"]
    assert_close(wild[["slope", *ENDS]], clean[["slope", *ENDS]], width / 4)


@pytest.mark.parametrize("slope", ["ols", "sen"])
def test_a_covariate_that_is_collinear_once_the_gaps_are_gone(slope):
    table = pd.DataFrame({"whole": X, "early": X[:500]})
    ramp = pd.Series(np.minimum(np.arange(1100), 600.0), DAYS)
    found = table.hurst.trend_test(covariates=ramp, slope=slope)
    assert found.status.tolist() == ["ok", "too_short"]
    assert found.slope.isna().tolist() == [False, True]


@pytest.mark.parametrize("days", [40, 120, 250])
def test_a_column_far_shorter_than_a_listed_cycle(days):
    table = pd.DataFrame({"whole": X, "short": X[:days]})
    periods = slice("2000-01-15"), slice("2000-01-25", None)
    for found in (
        table.hurst.trend_test(cycles=["year"]),
        table.hurst.difference_test(*periods, cycles=["year"]),
    ):
        assert found.status.tolist() == ["ok", "too_short"]
        assert found.p_value.isna().tolist() == [False, True]


@pytest.mark.parametrize("day", ["2000-11-01", "2001-06-16", "2002-02-01"])
def test_a_covariate_that_switches_between_the_periods_is_refused(day):
    switch, other = pd.Series(1.0 * (day <= DAYS), DAYS), pd.Series(ha.fgn(1100, 0.7, rng=1), DAYS)
    for covariates in (switch, pd.DataFrame({"a": other, "b": 2 * switch - other})):
        with pytest.raises(ValueError, match="switch between first and second"):
            X.hurst.difference_test(*PERIODS, covariates=covariates)


def test_one_that_does_so_once_the_gaps_are_gone_gives_a_status():
    switch = pd.Series(1.0 * (DAYS >= "2000-07"), DAYS)
    table = pd.DataFrame({"whole": X, "gappy": X.mask((DAYS >= "2000-07") & (DAYS < "2000-11"))})
    found = table.hurst.difference_test(*PERIODS, covariates=switch)
    assert found.status.tolist() == ["ok", "too_short"]


def test_an_error_of_length_names_the_call():
    for name, given_too in {"change_test": (), "diagnose": (), "correlation_test": (X,)}.items():
        with pytest.raises(ValueError, match=f"and {name} cannot use it"):
            getattr(X[:9].hurst, name)(*given_too)
