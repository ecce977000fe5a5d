import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, special

import hurst_accessor as ha
from benchmarks import prediction, worlds
from hurst_accessor.models.prediction import EXACT_STEPS, ConditionalForecast, Terms
from tests.helpers import assert_close, doubtful

ENDS = ["forecast", "ci_low", "ci_high"]


def arfima_covariance(d, n):
    """Hosking's, for shocks of unit variance."""
    lags = np.arange(1, n)
    ratios = np.r_[1, np.cumprod((lags - 1 + d) / (lags - d))]
    return linalg.toeplitz(ratios * special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2)


def under(x, hurst, steps, degree, ar=(), covariates=()):
    n, seen = len(x), ~np.isnan(x)
    ages = n - np.flatnonzero(~seen)
    # Older gaps are given as columns, so that all are estimated.
    spikes = np.arange(n + steps) == n - ages[ages > EXACT_STEPS, None]
    columns, recent = np.vstack([*covariates, spikes])[None] * 1.0, ages[None, ages <= EXACT_STEPS]
    terms = Terms(degree, np.empty((1, 0, n + steps)), columns, recent, np.zeros(1))
    record = np.nan_to_num(x)[None], seen[None], np.r_[n], np.r_[n + steps]
    return ConditionalForecast(*record, terms, hurst, np.r_[1, -np.array(ar)][None])


def test_the_nile_under_a_known_process_is_forecast_as_by_ltsa(nile):
    found = under(nile.values - 1150, 0.8, 100, degree=-1)
    shock = 90**2 / arfima_covariance(0.3, 1)[0, 0]
    errors = np.sqrt(found.variances(np.r_[0], np.ones((1, 100))) / found.scales * shock)
    assert_close(1150 + found.forecasts[0, [0, 9, 99]], [1141.38, 1159.77, 1156.41], 0.005)
    assert_close(errors[0, [0, 9, 99]], [78.4456, 86.0821, 88.5555], 5e-5)


@given(st.floats(0.1, 0.95), st.integers(0, 2), st.sets(st.integers(1, 118), max_size=30))
def test_a_forecast_with_gaps_is_that_of_a_dense_solve(hurst, degree, gaps):
    n, steps, driver = 120, 15, np.sin(np.arange(135) / 7)
    x = ha.fgn(n, 0.7, rng=0) + 3
    x[list(gaps)] = np.nan
    found, seen = under(x, hurst, steps, degree, covariates=[driver]), np.flatnonzero(x == x)
    every = arfima_covariance(hurst - 0.5, n + steps)
    design = np.column_stack([np.vander(np.arange(n + steps) / n, degree + 1), driver])
    inverse, cross = np.linalg.inv(every[np.ix_(seen, seen)]), every[n:, seen]
    doubt = np.linalg.inv(design[seen].T @ inverse @ design[seen])
    exposure = design[n:] - cross @ inverse @ design[seen]
    weights = cross @ inverse + exposure @ doubt @ design[seen].T @ inverse
    variances = every[n:, n:] - cross @ inverse @ cross.T + exposure @ doubt @ exposure.T
    assert_close(found.forecasts[0], weights @ x[seen], 1e-7)
    assert_close(
        found.variances(np.r_[0], np.ones((1, steps)))[0] / found.scales, variances.diagonal(), 1e-7
    )


def test_an_autoregression_decays_and_a_walk_stays():
    x = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(200))
    assert_close(under(x, 0.5, 5, -1, [0.8]).forecasts[0], x[-1] * 0.8 ** np.arange(1, 6))
    walk = under(x, 1.5, 5, 0)
    assert_close(walk.forecasts[0], np.full(5, x[-1]))
    assert_close(walk.variances(np.r_[0], np.ones((1, 5)))[0] / walk.scales, np.arange(1, 6))


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("world", ["fGn", "AR 0.85", "season", "long gaps", "walk"])
def test_intervals_hold_and_errors_are_near_the_best(world):
    draw = (worlds.WORLDS | prediction.WALKS["random walks"])[world]

    def drawn(n, count=600, *case):
        return draw(count, n, 0.7, prediction.seeded("test", world, *case))

    at_80, at_95, errors = prediction.forecasts(drawn, 400, world)
    assert abs(at_80.mean() - 80) < 4.5
    assert abs(at_95.mean() - 95) < 3
    if world != "long gaps":  # with gaps there is no best linear forecast to compare with
        assert errors.mean() <= 1.1


@given(st.floats(1e-6, 1e6), st.floats(-1e3, 1e3))
def test_a_forecast_follows_the_unit(scale, shift):
    x = pd.Series(ha.fgn(200, 0.8, rng=0))
    found = (scale * (x + shift)).hurst.forecast(3)[ENDS]
    assert_close(found / scale - shift, x.hurst.forecast(3)[ENDS], 1e-6)


def test_a_series_that_ends_in_gaps_is_forecast_from_further_back():
    x = pd.Series(ha.fgn(300, 0.85, rng=0))
    pd.testing.assert_frame_equal(
        x.where(x.index < 280).hurst.forecast(5), x[:280].hurst.forecast(25)[20:], rtol=1e-4
    )


def test_absent_rows_are_gaps(frame):
    pd.testing.assert_frame_equal(frame.c.dropna().hurst.forecast(5), frame.c.hurst.forecast(5))


def test_a_forecast_depends_on_nothing_after_its_origin(frame):
    past, later = frame.a[:350], frame.d.copy()
    later[355:] *= -1
    short = past.hurst.forecast(5, covariates=frame.d[:355])[ENDS]
    assert_close(past.hurst.forecast(5, covariates=later)[ENDS], short)
    assert_close(past.hurst.forecast(50, covariates=later)[ENDS][:5], short)


def test_a_trend_a_break_a_season_and_a_driver_carry_on():
    dates, (noise, driver) = pd.date_range("1980", periods=492, freq="MS"), ha.fgn(492, 0.6, 2, 0)
    mean = np.arange(492) / 50 + 4 * (dates >= "2000") + 3 * np.cos(dates.month * np.pi / 6)
    mean, driver = pd.Series(mean + 2 * driver, dates), pd.Series(driver, dates)
    found = (mean + noise / 10)[:480].hurst.forecast(
        12, trend=1, breaks=["2000"], covariates=driver
    )
    assert_close(found.forecast, mean[480:], 0.12)
    assert (found.ci_high - found.ci_low).between(0.3, 0.55).all()


def test_the_interval_follows_the_spread_of_the_season():
    dates = pd.date_range("1900", periods=1200, freq="MS")
    spread = 1 + 0.6 * np.cos(dates.month * np.pi / 6)
    found = pd.Series(ha.fgn(1200, 0.5, rng=0) * spread, dates).hurst.forecast(12)
    assert_close((found.ci_high - found.ci_low) / (3.92 * spread[:12]), np.ones(12), 0.3)


def test_far_ahead_a_quiet_season_inherits_no_spread_from_a_wild_one():
    dates = pd.date_range("1800", periods=2400, freq="MS")
    spread = np.where(dates.month <= 3, 3.0, 1.0)
    noise = worlds.WORLDS["AR 0.6"](20, 2400, 0.5, np.random.default_rng(0)) * 0.8
    found = pd.DataFrame((noise * spread).T, dates).hurst.forecast(24)
    widths = (found.ci_high - found.ci_low).median(axis=1)[12:]
    assert_close(widths / (3.92 * spread[:12]), np.ones(12), 0.12)


def test_the_interval_follows_a_spread_that_has_changed():
    x = pd.DataFrame((ha.fgn(900, 0.5, 20, rng=0) * np.where(np.arange(900) < 450, 3, 1)).T)
    found = x.hurst.forecast(1, cycles=False)
    assert np.median(found.ci_high - found.ci_low) == pytest.approx(3.92, rel=0.15)


def test_prices_stay_prices(price):
    found = price.hurst.forecast(100, kind="price")
    assert found.forecast.iloc[0] == pytest.approx(price.iloc[-1], rel=0.003)
    assert np.log(found.ci_high / found.ci_low).iloc[-1] == pytest.approx(0.392, rel=0.3)
    assert_close(np.log(found[ENDS]), np.log(price).hurst.forecast(100, kind="walk")[ENDS])


def test_logs_come_back_in_the_unit_of_the_data(frame):
    found = np.exp(frame).hurst.forecast(3, transform="log")[ENDS]
    assert_close(np.log(found), frame.hurst.forecast(3)[ENDS], 1e-7)


def test_ranks_keep_a_river_that_is_often_dry_above_zero(data_folder):
    flow = pd.read_csv(data_folder / "cooper_creek_daily.csv", index_col=0, parse_dates=True)
    found = flow.iloc[:, 0].resample("MS").mean().hurst.forecast(24, transform="rank")
    assert (found.ci_low >= 0).all()
    assert (found.ci_low <= found.forecast).all()
    assert (found.forecast < found.ci_high).all()


def test_one_bad_series_has_a_status_and_spoils_no_other(frame):
    bad = frame.assign(b=np.nan, c=1.0, d=frame.d[:9])
    found = bad.hurst.forecast(2)
    assert found.status.iloc[0].tolist() == ["ok", "missing", "constant", "too_short"]
    assert found.forecast[["b", "d"]].isna().all(axis=None)
    assert (found.forecast.c == 1).all()
    assert_close(found.forecast.a, frame.a.hurst.forecast(2).forecast)
