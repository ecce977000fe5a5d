from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels import datasets

import hurst_accessor as ha
from benchmarks import prediction, worlds
from hurst_accessor.operations.prediction.draws import Draws
from tests.helpers import assert_close, causes_of, doubtful


def test_futures_spread_as_the_forecast_says(frame):
    futures, forecast = (
        frame.c.hurst.simulate(8000, steps=20, rng=0),
        frame.c.hurst.forecast(20, level=0.8),
    )
    found = futures.quantile([0.5, 0.1, 0.9], axis=1).T
    assert_close(found, forecast[["forecast", "ci_low", "ci_high"]], 0.2)


@pytest.mark.parametrize("hurst", [0.3, 0.6, 0.85])
def test_other_records_have_the_memory_and_spread_of_this_one(hurst):
    x = pd.Series(5 + 2 * ha.fgn(4000, hurst, rng=0))
    members = x.hurst.simulate(50, rng=0)
    assert members.hurst.whittle().mean() == pytest.approx(hurst, abs=0.04)
    assert members.std().mean() == pytest.approx(x.std(), rel=0.06)
    assert members.mean().mean() == pytest.approx(x.mean(), abs=0.3)
    assert abs(members.corrwith(x).mean()) < 0.03


def test_heavy_tails_and_the_correlation_between_series_are_kept():
    shared, *own = np.random.default_rng(0).laplace(size=(3, 3000))
    pair = pd.DataFrame({"a": shared + own[0] / 2, "b": shared + own[1] / 2})
    members = pair.hurst.simulate(20, rng=0)
    a, b = (members.xs(name, axis=1, level=1) for name in "ab")
    assert a.corrwith(b).mean() == pytest.approx(0.8, abs=0.04)
    assert stats.kurtosis(a, axis=None) == pytest.approx(stats.kurtosis(pair.a), rel=0.2)
    assert_close(pair.b.hurst.simulate(20, rng=0), b)


def correlation(a, b):
    """The mean over members, on the labels that both have."""
    return a.corrwith(b).mean()


@doubtful
def test_independent_series_gain_no_correlation():
    table = pd.DataFrame(ha.fgn(120, 0.7, 20, rng=0).T)
    totals = table.hurst.simulate(1000, steps=60, rng=0).sum().unstack()
    assert abs(totals.corr().values[np.triu_indices(20, 1)].mean()) < 0.03


def test_the_totals_of_twins_stay_twins():
    x, own = ha.fgn(120, 0.7, 2, rng=0)
    totals = pd.DataFrame({0: x, 1: x + own / 10}).hurst.simulate(500, steps=60, rng=0).sum()
    assert totals.unstack().corr().loc[0, 1] > 0.95


@pytest.mark.parametrize("freq", ["D", "B", "h", "bh", "W", "MS"])
@pytest.mark.parametrize("steps", [None, 200])
def test_a_copy_one_step_later_stays_one(freq, steps):
    x = pd.Series(ha.fgn(3001, 0.8, rng=0), pd.date_range("1960", periods=3001, freq=freq))
    first, later = (one.hurst.simulate(20, steps=steps, rng=0) for one in (x, x.shift().dropna()))
    # The lag is lost at the end of each run of shocks, and runs of weeks or months are short.
    assert correlation(first.shift(), later) > (0.88 if freq in ("W", "MS") else 0.92)


@doubtful
@pytest.mark.parametrize("axis", ["D", "B", "bh", "QS-NOV", "SMS", "years"])
@pytest.mark.parametrize("steps", [None, 60])
def test_groups_that_start_on_other_dates_keep_their_correlation(axis, steps):
    times = np.arange(900) if axis == "years" else pd.date_range("1960", periods=900, freq=axis)
    x, own = ha.fgn(900, 0.7, 2, rng=0)
    wide = pd.DataFrame({"a": x, "b": x + own / 5}, pd.Index(times, name="year"))
    wide.iloc[:37, 1] = wide.iloc[[300, 555], 0] = np.nan
    long = wide.reset_index().melt("year").dropna()
    groups = long.hurst.groupby("variable", time="year")["value"]
    members = groups.simulate(200 if steps else 20, steps=steps, rng=0)
    if steps is None:
        members = members.set_axis(pd.MultiIndex.from_frame(long[["variable", "year"]]))
    assert correlation(members.loc["a"], members.loc["b"]) > 0.88


@doubtful
@pytest.mark.parametrize(
    ("freq", "n", "late"),
    [("D", 700, 10), ("D", 730, 40), ("D", 370, 10), ("W", 104, 6), ("h", 170, 5)],
)
@pytest.mark.parametrize("steps", [None, 365])
def test_a_late_start_keeps_the_correlation_at_any_length(freq, n, late, steps):
    x = pd.Series(ha.fgn(n, 0.7, rng=1), pd.date_range("2000", periods=n, freq=freq))
    # Futures of just the weeks that one record has once and the other twice share fewer draws.
    members = pd.DataFrame({"a": x, "b": x[late:]}).hurst.simulate(100, steps=steps, rng=0)
    assert correlation(*(members.xs(name, axis=1, level=1) for name in "ab")) > 0.8


def test_short_futures_do_not_repeat_each_other():
    x = pd.Series(ha.fbm(432, 0.5, rng=0), pd.date_range("1985", periods=432, freq="MS"))
    futures = x.hurst.simulate(1000, steps=12, rng=0, kind="walk")
    alike = np.corrcoef(futures.diff().dropna().T) > 0.99
    assert np.count_nonzero(~np.tril(alike, -1).any(axis=1)) > 900


@pytest.mark.parametrize(("freq", "field"), [("D", "month"), ("MS", "month"), ("h", "hour")])
def test_shocks_keep_to_their_season(freq, field):
    times = pd.date_range("1900", periods=3000, freq=freq)
    spread = np.where(getattr(times, field) <= 6, 4, 1)
    members = pd.Series(spread * ha.fgn(3000, 0.5, rng=0), times).hurst.simulate(30, rng=0)
    found = members.groupby(getattr(times, field)).std().mean(axis=1)
    assert found[[3, 4, 9, 10]].tolist() == pytest.approx([4, 4, 1, 1], rel=0.2)


@doubtful
@pytest.mark.parametrize("freq", ["D", "B", "W"])
@pytest.mark.parametrize("steps", [None, 365])
def test_a_wild_month_leaves_the_others_their_spread(freq, steps):
    times = pd.date_range("2000", periods=3000, freq=freq)
    x = pd.Series(np.where(times.month == 7, 10, 1) * ha.fgn(3000, 0.5, rng=0), times)
    members = x.hurst.simulate(100, steps=steps, rng=0)
    found = members.var(axis=1).groupby(members.index.month).mean() ** 0.5
    ratios = found / x.groupby(times.month).std()
    assert ratios.drop(8).tolist() == pytest.approx([1] * 11, rel=0.2)
    assert 0.8 < ratios[8] < 1.5  # the fitted memory carries some of July into August


@settings(max_examples=20)
@given(
    st.integers(160, 400), st.sampled_from([1.0, 4.0, 12.0, 52.177]), st.integers(-(2**40), 2**40)
)
def test_every_step_of_a_record_is_drawn_about_as_often(size, turn, origin):
    draws = Draws(0, origin, size).with_seasons(np.array([turn, 0, 0]), np.empty(0))
    sources = draws.sources(0, np.arange(200), size, 209, draws.run(None))
    shares = np.bincount(sources.ravel(), minlength=size) * size / sources.size
    assert len(shares) == size
    # No run comes back to the part of a turn with which a record begins.
    assert shares[int(size % turn) + 1 :].min() > 0.4
    assert shares.max() < 2.5


def test_rng_decides_the_members(frame):
    first, again, other = (frame.a.hurst.simulate(3, rng=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert (first != other).all(axis=None)
    assert frame.a.hurst.simulate(3, rng=np.random.default_rng(1)).equals(first)


def test_negative_values_of_a_positive_record_are_warned_of(frame):
    flow = np.exp(frame.a)
    assert causes_of(lambda: flow.hurst.simulate(20, rng=0))[1] == ("negative",)
    for transform in ("log", "rank"):
        assert (flow.hurst.simulate(20, rng=0, transform=transform) > 0).all(axis=None)


def on_and_off(n):
    """Its logs are far from normal, so members have peaks that it never has."""
    x = ha.fgn(n, 0.7, rng=0)
    return pd.Series(np.exp(4 * np.sign(x) + x / 9))


@pytest.mark.parametrize("steps", [None, 3])
def test_members_that_swing_too_much_are_warned_of(steps):
    call = partial(on_and_off(1000).hurst.simulate, 2, steps=steps, rng=0)
    assert causes_of(partial(call, transform="log"))[1] == ("swings",)
    call(transform="rank")  # a warning would raise


def test_the_check_does_not_hang_on_where_a_record_starts():
    """Every eighth year from 1871, the Nile at Aswan happens to swing half as much as usual."""
    flow = datasets.nile.load_pandas().data["volume"]
    for first in range(4):
        flow[first:].hurst.simulate(2, rng=0, transform="log")  # a warning would raise


def test_snowmelt_by_the_day_is_warned_of_and_by_the_month_is_not(data_folder):
    """Members of both rivers swing 1.4 times too much, which is at the edge of what is seen."""
    flow = prediction.read("camels_us_daily_cfs.csv")[["12114500", "13331500"]]
    assert causes_of(lambda: flow.hurst.simulate(2, transform="log", rng=0))[1] == ("swings",)
    flow.resample("MS").mean().hurst.simulate(2, transform="log", rng=0)


def test_a_price_is_checked_by_its_logarithm(data_folder):
    price = prediction.read("stock_prices.csv").FB[:"2016-12-22"]
    price.dropna().hurst.simulate(2, kind="price", rng=0)  # a warning would raise


def test_groups_with_their_own_dates_are_checked_too():
    long = pd.DataFrame({"x": on_and_off(2000), "t": np.r_[:1000, 5:1005]})
    groups = long.assign(site=long.index // 1000).hurst.groupby("site", time="t")["x"]
    assert causes_of(lambda: groups.simulate(2, rng=0, transform="log"))[1] == ("swings",)


def test_the_colorado_comes_back(data_folder):
    ratios = prediction.river(prediction.read("colorado_monthly_af.csv"), 100)
    for name, each in ratios.items():
        if "totals" in name:
            assert (each.min(axis=-1) < 1).all()
            assert (each.max(axis=-1) > 1).all()
        else:
            assert np.abs(each.mean(axis=-1) - 1).max() < 0.1, name


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("world", ["fGn", "AR 0.6", "heavy tails"])
def test_the_next_total_lies_among_the_futures(world):
    def drawn(n, _):
        return worlds.WORLDS[world](500, n, 0.8, prediction.seeded("test", world))

    assert 85 <= prediction.totals(drawn, 400, world) <= 95
