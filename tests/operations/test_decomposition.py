import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close

DAYS = pd.date_range("2000", periods=900)
MEAN = ["trend", "cycles", "steps", "covariates"]


@given(seed=st.integers(0, 999), trend=st.integers(0, 3), lost=st.sampled_from([0, 0.2]))
def test_the_parts_are_those_of_least_squares_at_gaps_too(seed, trend, lost):
    rng, t = np.random.default_rng(seed), np.arange(900)
    angles = 2 * np.pi * np.outer([1, 2, 3], t) / 50.5
    driver = pd.Series(400 + ha.fgn(900, 0.8, rng=rng), DAYS)
    terms = {
        "trend": np.vander(t / 900, trend + 1).T,
        "cycles": np.vstack([np.cos(angles), np.sin(angles)]),
        "steps": np.array([t >= 200, t >= 610]),
        "covariates": driver.to_numpy()[None],
    }
    design = np.vstack([*terms.values()]).T
    x = pd.Series(design @ rng.standard_normal(design.shape[1]) + ha.fgn(900, 0.6, rng=0), DAYS)
    x = x.mask(np.random.default_rng(0).random(900) < lost)
    sizes = np.linalg.lstsq(design[x.notna()], x.dropna())[0]
    sizes = np.split(sizes, np.cumsum([len(term) for term in terms.values()])[:-1])
    found = x.hurst.decompose(
        trend=trend, cycles=[50.5], breaks=DAYS[[200, 610]], covariates=driver
    )
    assert found.columns.tolist() == [*MEAN, "noise"]
    for (name, term), size in zip(terms.items(), sizes, strict=True):
        assert_close(found[name], size @ term, 1e-6)
    assert_close(found.sum(axis=1, skipna=False), x)


def test_a_cycle_that_was_found_runs_through_the_gaps_and_past_the_ends():
    wave = pd.Series(3 * np.sin(np.arange(900) * 0.37), DAYS)
    x = (20 + wave + ha.fgn(900, 0.6, rng=0) / 5).mask((DAYS.month == 1) & (DAYS.year < 2002))
    found = x.hurst.decompose()
    assert_close(found.cycles, wave, 0.1)
    assert_close(found.trend, np.full(900, 20), 0.1)
    assert found.noise.isna().equals(x.isna())
    assert_close(found.loc[x.notna()], x.dropna().hurst.decompose())


def test_office_hours_keep_their_shape_across_a_change_of_the_clocks():
    times = pd.date_range("2021-03-01", "2021-05-01", freq="h", tz="Europe/Amsterdam")
    times = times[(times.hour > 8) & (times.hour < 18) & (times.day_of_week < 5)]
    day = 10 + 5 * (times.hour == 9)
    x = pd.Series(day + ha.fgn(len(times), 0.6, rng=0) / 5, times)
    found = x.mask(np.arange(len(x)) == 90).hurst.decompose()
    assert_close(found.trend + found.cycles, day, 0.3)


def test_a_missing_covariate_leaves_only_its_own_part_and_the_noise_unknown():
    x, driver = (pd.Series(ha.fgn(900, 0.6, rng=seed), DAYS) for seed in (0, 1))
    found = x.hurst.decompose(covariates=driver.drop(DAYS[100:110]))
    assert found.isna().sum().tolist() == [0, 0, 0, 10, 10]


def test_a_season_that_was_never_observed_has_no_cycle():
    days = pd.date_range("2000", "2005-12-31")
    x = pd.Series(10 - 8 * np.cos(days.day_of_year / 58.13) + ha.fgn(len(days), 0.6, rng=0), days)
    x = x.where(days.month.isin([6, 7, 8]))
    with pytest.warns(ha.HurstWarning, match="unseen season"):
        found = x.hurst.decompose()
    assert found.cycles[days.month == 1].isna().all()
    assert_close(found.trend, np.full(len(days), x.mean()), 0.5)
    assert_close(found.sum(axis=1, skipna=False), x)


def test_a_constant_is_all_trend_and_a_short_series_has_no_parts():
    frame = pd.DataFrame(
        {"flat": pd.Series(np.full(100, 3.0)), "short": pd.Series(ha.fgn(9, 0.6, rng=0))}
    )
    with pytest.warns(ha.HurstWarning, match="too_short"):
        found = frame.hurst.decompose()
    assert_close(found.xs("flat", axis=1, level=1), np.tile([3, 0, 0, 0, 0], (100, 1)))
    assert found.xs("short", axis=1, level=1).isna().all(axis=None)
