"""Parts of a year, and records in spells."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

import hurst_accessor as ha
from benchmarks import model
from benchmarks.decisions import alarms
from tests import reference
from tests.helpers import assert_close, doubtful

MONTHS = pd.date_range("1931", periods=804, freq="MS")
AIR = pd.Series(2 * ha.fgn(804, 0.65, rng=0) - 14 * np.cos(np.pi * MONTHS.month / 6), MONTHS)
NUMBERS = ["slope", "ci_low", "ci_high", "p_value", "H"]


@pytest.mark.parametrize("step", ["MS", "D"])
def test_the_springs_of_central_england_warmed(data_folder, step):
    cet = pd.read_csv(data_folder / "cet_daily.csv.gz", index_col=0, parse_dates=True)["temp"]
    means = cet["1900":"1969"].resample(step).mean()
    found = means[means.index.month.isin([3, 4, 5, 6])].hurst.trend_test(per="decade")
    assert found["slope"] == pytest.approx(0.09, abs=0.005)
    assert found["p_value"] > 0.01


@given(first=st.integers(1, 12), length=st.integers(2, 7), dated=st.booleans())
def test_the_slope_of_a_season_is_that_beside_a_mean_for_each_month(first, length, dated):
    kept = (MONTHS.month - first) % 12 < length
    # A season so steep that it shows in any two months.
    x = (AIR + 5 * (-1) ** MONTHS.month).where(kept)
    design = np.column_stack([np.arange(804), MONTHS.month.values[:, None] == np.arange(1, 13)])
    expected = np.linalg.lstsq(design[kept], x[kept])[0][0]
    if dated:
        found = x.dropna().hurst.trend_test(per="month")
    else:
        found = x.reset_index(drop=True).hurst.trend_test()
    assert found["slope"] == pytest.approx(expected, abs=2e-6)


@given(first=st.integers(30, 400), length=st.integers(1, 370))
def test_the_year_is_found_across_any_gap(first, length):
    x = AIR.mask((np.arange(804) >= first) & (np.arange(804) < first + length))
    listed = x.hurst.trend_test(cycles=["year"])[NUMBERS]
    for spelt in (x, x.dropna()):
        assert spelt.hurst.diagnose()["period"] == pytest.approx(12)
        assert_close(spelt.hurst.trend_test()[NUMBERS], listed)


def test_a_cycle_of_unknown_period_is_found_across_a_gap():
    x = AIR.mask((MONTHS.year >= 1946) & (MONTHS.year <= 1980))
    undated = x.reset_index(drop=True)
    assert undated.hurst.diagnose()["period"] == pytest.approx(12, abs=0.005)
    assert undated.hurst.auto() == pytest.approx(x.hurst.auto(), abs=0.02)


@pytest.mark.parametrize("months", [(2, 3), (7, 8), (1, 2, 12)])
def test_months_are_counted_whatever_their_lengths(months):
    x = (AIR + 5 * (-1) ** MONTHS.month)[MONTHS.month.isin(months)]
    usual_step = np.median(np.diff(np.flatnonzero(MONTHS.month.isin(months))))
    assert x.hurst.diagnose()["period"] * usual_step == pytest.approx(12)


@doubtful
@pytest.mark.parametrize("gap", [100, 2000])
def test_the_error_across_a_gap_is_that_of_dense_algebra(gap):
    times = np.r_[:150, 150 + gap : 300 + gap]
    x = pd.DataFrame(ha.fgn(300 + gap, 0.8, 200, rng=0).T).iloc[times].rename_axis("step")
    found = x.hurst.trend_test(null="fgn", cycles=False)
    weights = (times - times.mean()) / (times.var() * len(times))
    covariance = toeplitz(reference.autocovariance(300 + gap, 0.8))[np.ix_(times, times)]
    error = np.sqrt(weights @ covariance @ weights)
    assert (found.ci_high - found.slope).median() / 1.96 == pytest.approx(error, rel=0.12)


@doubtful
@pytest.mark.slow
def test_false_trends():
    parts = [(3, 4), (7, 2), (12, 3), (5, 6), (2, 9), (1, 11)]
    records = [model.part_of_the_year(*part, h, 200) for part in parts for h in (0.5, 0.8)]
    spells = [(180, 420, 204), (60, 90, 60), (36, 5000, 300)]
    records += [model.two_spells(*sizes, h, 200) for sizes in spells for h in (0.5, 0.8)]
    found = [alarms(x.hurst.trend_test().p_value) for x in records]
    assert 1 < np.mean(found) <= 6
    assert max(found) <= 12
