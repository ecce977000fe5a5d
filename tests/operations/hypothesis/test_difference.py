import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks import decisions
from benchmarks.worlds import SLOW_WORLDS, WORLDS
from tests.helpers import assert_close, computing_nothing, doubtful

pytestmark = doubtful
MONTHS = pd.date_range("1951", periods=840, freq="MS")
AIR = pd.Series(ha.fgn(840, 0.7, rng=0), MONTHS)
NORMALS = slice("1961", "1990"), slice("1991", "2020")
NUMBERS = ["difference", "ci_low", "ci_high", "p_value", "H"]


def test_the_nile(nile):
    found = ha.difference_test(nile.to_numpy(), slice(331), slice(331, None))
    assert list(found.index) == [*NUMBERS[:4], "q_value", "H", "n", "status", "n_first", "n_second"]
    assert found["difference"] == pytest.approx(46.277254, abs=1e-6)
    assert found["p_value"] == pytest.approx(0.3, abs=0.02)
    by_year = nile.hurst.difference_test(slice(622, 952), slice(953, None))
    assert_close(by_year[NUMBERS], found[NUMBERS])


@pytest.mark.slow
def test_false_alarms_and_power():
    sets = {"short": (WORLDS, 400), "slow": (dict(list(SLOW_WORLDS.items())[1::3]), 2000)}
    for _, (apart, halves, welch, _) in decisions.over_worlds(decisions.differences, sets, 60):
        assert 0.5 < np.mean([*apart.values(), *halves.values()]) <= 6 < np.mean([*welch.values()])
    found = ha.difference_test(decisions.shifted(200), *decisions.ends(700))
    assert decisions.alarms(found.p_value) >= 70
    assert decisions.holds(found, 1.5) >= 92


@given(
    jump=st.floats(-1e3, 1e3),
    null=st.sampled_from(["auto", "fgn", "ar1", "white"]),
    level=st.sampled_from([0.5, 0.95]),
)
def test_it_is_the_difference_of_means_and_the_interval_inverts_the_test(jump, null, level):
    later, gappy = MONTHS.year > 1990, AIR.mask(MONTHS.year == 1970)
    plain, moved = (
        x.hurst.difference_test(*NORMALS, null, level=level) for x in (gappy, gappy + jump * later)
    )
    assert plain["difference"] == pytest.approx(gappy[NORMALS[1]].mean() - gappy[NORMALS[0]].mean())
    assert_close(moved[NUMBERS[:3]], plain[NUMBERS[:3]] + jump, 1e-6)
    on_the_edge = (gappy - plain["ci_low"] * later).hurst.difference_test(*NORMALS, null)
    assert on_the_edge["p_value"] == pytest.approx(1 - level, rel=1e-5)
    swapped = gappy.hurst.difference_test(*NORMALS[::-1], null, level=level)
    assert_close(swapped[["difference", "ci_low"]], -plain[["difference", "ci_high"]])


def test_a_trend_counts_and_what_is_named_does_not():
    plain = AIR.hurst.difference_test(*NORMALS)
    rising = (AIR + np.arange(840) / 100).hurst.difference_test(*NORMALS)
    assert_close(rising[NUMBERS[:3]], plain[NUMBERS[:3]] + 3.6, 1e-3)
    index = pd.Series(ha.fgn(840, 0.9, rng=1), MONTHS)
    known = {"breaks": ["2005"], "covariates": index, "cycles": ["year"]}
    added = (
        5 * (MONTHS.year >= 2005)
        + 3 * index
        + 9 * np.cos(2 * np.pi * (MONTHS - MONTHS[0]).days / 365.2425).to_numpy()
    )
    parts = slice("1961-01", "1990-06"), slice("1991-07", "2020")
    without, with_them = (x.hurst.difference_test(*parts, **known) for x in (AIR, AIR + added))
    assert_close(with_them[NUMBERS], without[NUMBERS], 5e-3)


def test_a_series_that_misses_a_period_has_a_status():
    table = pd.DataFrame({"late": AIR["1995":], "flat": 1.0, "whole": AIR}, MONTHS)
    found = table.hurst.difference_test(*NORMALS)
    assert found.status.tolist() == ["too_short", "constant", "ok"]
    assert found[NUMBERS].isna().sum(axis=1).tolist() == [5, 5, 0]


@pytest.mark.parametrize(
    ("first", "second", "error", "words"),
    [
        (slice("1961", "1991"), NORMALS[1], ValueError, "overlap: both hold 1991"),
        (slice("1900", "1930"), NORMALS[1], ValueError, "first=.* holds no value.* from 1951"),
        (NORMALS[0], slice("2030", None), ValueError, "second=.* holds no value"),
        (("1961", "1990"), NORMALS[1], TypeError, "first must be a slice"),
        (slice(0, 100), NORMALS[1], ValueError, "slice of dates"),
    ],
)
def test_bad_periods_are_refused_at_the_call(first, second, error, words):
    array = AIR.rename_axis("time").to_xarray()
    for data in (AIR, array, array.chunk(time=100), dd.from_pandas(AIR, 3)):
        with computing_nothing(), pytest.raises(error, match=words):
            data.hurst.difference_test(first, second)


def test_other_refusals():
    with pytest.raises(ValueError, match="A break lies between"):
        AIR.hurst.difference_test(*NORMALS, breaks=["1991"])
    with pytest.raises(ValueError, match="holds none of the 840"):
        ha.difference_test(AIR.to_numpy(), slice(5, 5), slice(9, None))
    assert not hasattr(AIR.hurst.rolling(100), "difference_test")


def test_a_cycle_that_is_found_is_no_difference():
    parts = slice("1961-01", "1990-06"), slice("1991-07", "2020-06")
    wave = pd.Series(30 * np.sin(2 * np.pi * np.arange(840) / 12), MONTHS)
    assert abs(wave[parts[1]].mean() - wave[parts[0]].mean()) > 0.3
    plain, with_it = (x.hurst.difference_test(*parts) for x in (AIR, AIR + wave))
    assert with_it["difference"] == pytest.approx(plain["difference"], abs=0.01)
