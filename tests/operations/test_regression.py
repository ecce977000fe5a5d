import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

import hurst_accessor as ha
from benchmarks import misleading, prediction, worlds
from tests.helpers import assert_close, causes_of, doubtful

ENDS = ["coefficient", "ci_low", "ci_high"]


@pytest.mark.parametrize("null", ["auto", "fgn"])
def test_the_sun_does_not_explain_the_warming(data_folder, null):
    drivers = pd.read_csv(data_folder / "warming_drivers.csv", index_col=0)
    warming = drivers.pop("temperature")
    found = warming.hurst.regress(drivers, null=null)
    assert_close(found.loc["anthro", ENDS], [0.44, 0.36, 0.52], 0.03)
    assert_close(found.loc["volcanic", ENDS], [0.06, 0.02, 0.11], 0.01)
    assert found.p_value.solar > 0.05 > warming.hurst.regress(drivers, null="white").p_value.solar
    assert (found.status == "ok").all()


def test_under_white_noise_it_is_ordinary_least_squares(frame):
    import statsmodels.api as sm

    theirs = sm.OLS(frame.a, sm.add_constant(frame[["d"]])).fit()
    found = frame.a.hurst.regress(frame[["d"]], null="white", cycles=False).loc["d"]
    assert_close(found[ENDS], [theirs.params.d, *theirs.conf_int().loc["d"]], 1e-6)
    assert found.p_value == pytest.approx(theirs.pvalues.d, abs=1e-4)


def test_under_fgn_it_is_near_a_dense_generalised_fit():
    x, drivers = pd.Series(ha.fgn(600, 0.8, rng=0)), prediction.drivers(600)
    found, lags = x.hurst.regress(drivers, null="fgn"), np.arange(600)
    power = 2 * found.H.iloc[0]
    covariance = linalg.toeplitz(((lags + 1) ** power + abs(lags - 1) ** power) / 2 - lags**power)
    design = np.column_stack([drivers, np.ones(600)])
    doubt = np.linalg.inv(design.T @ np.linalg.solve(covariance, design))
    best, errors = doubt @ design.T @ np.linalg.solve(covariance, x), np.sqrt(doubt.diagonal())
    assert_close((found.coefficient - best[:3]) / errors[:3], np.zeros(3), 0.2)
    assert_close((found.ci_high - found.ci_low) / (3.92 * errors[:3]), np.ones(3), 0.15)


def test_terms_are_in_the_units_of_the_data():
    dates = pd.date_range("1950", periods=600, freq="MS")
    years, driver = (
        (dates - dates.mean()).days / 365.2425,
        pd.Series(ha.fgn(600, 0.6, rng=1), dates),
    )
    x = (
        3 * years
        + 0.2 * years**2
        + 7 * (dates >= "1980")
        - 5 * driver
        + ha.fgn(600, 0.7, rng=0) / 100
    )
    found = x.hurst.regress(1000 * driver.rename("rain"), trend=2, breaks=["1980"], per="decade")
    assert found.index.tolist() == ["rain", "trend", "acceleration", "1980"]
    assert_close(found.coefficient / [-0.005, 30, 40, 7], np.ones(4), 0.005)


def test_a_term_that_repeats_another_has_no_coefficient(frame):
    with pytest.raises(ValueError, match="covariate"):
        frame.a.hurst.regress(pd.DataFrame({"one": frame.d, "two": 2 * frame.d}))
    with pytest.raises(ValueError, match="needs covariates, breaks, or a trend"):
        frame.a.hurst.regress()


def test_a_window_is_fitted_as_a_series_of_its_own(frame):
    rolled = frame.a.hurst.rolling(200, step=100).regress(frame.d, trend=1)
    alone = frame.a[101:301].hurst.regress(frame.d, trend=1)
    assert_close(rolled.iloc[3].unstack(0).loc[alone.index, ENDS], alone[ENDS], 1e-7)


@doubtful
def test_a_window_in_which_no_term_varies_has_no_coefficient():
    x = pd.Series(ha.fgn(600, 0.7, rng=0))
    windows, switch = x.hurst.rolling(200, step=199), pd.Series(1.0 * (x.index > 450), name="dam")
    for found in (windows.regress(breaks=[450]), windows.regress(switch)):
        assert np.isfinite(found.coefficient.values).ravel().tolist() == [False, False, False, True]


@pytest.mark.parametrize("period", [2, 19])
def test_a_cycle_that_the_drivers_span_is_their_effect(period):
    x, angles = pd.Series(ha.fgn(600, 0.7, rng=0)), 2 * np.pi * np.arange(600) / period
    waves = pd.DataFrame({"cosine": np.cos(angles), "sine": np.sin(angles)}).iloc[:, : period - 1]
    found, plain = (x.hurst.regress(waves, cycles=cycles) for cycles in (True, False))
    assert (found.ci_high - found.ci_low < 2 * (plain.ci_high - plain.ci_low)).all()


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("world", ["fGn", "AR 0.85", "long gaps", "memory of n/110"])
def test_intervals_hold_and_errors_are_no_larger_than_by_least_squares(world):
    draw = (worlds.WORLDS | worlds.SLOW_WORLDS)[world]
    rng = prediction.seeded("test", world)
    held, errors = prediction.regression(lambda n: draw(500, n, 0.8, rng), 500, world)
    assert held.mean() > 93
    assert held.min() > 85
    assert errors.max() < 1.05


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize(("world", "n"), [("oscillation", 100), ("slow oscillation", 100)])
def test_a_resonance_of_the_noise_is_not_credited_to_a_driver(world, n):
    draw, rng = (worlds.WORLDS | worlds.OTHER_WORLDS)[world], prediction.seeded("test", world)
    held, errors = prediction.regression(lambda n: draw(1000, n, 0.5, rng), n, world)
    assert held.min() > 85
    assert errors.max() < 1.05


@pytest.mark.parametrize("index", [None, pd.date_range("1990", periods=360, freq="MS")])
def test_a_seasonal_driver_is_judged_by_its_anomalies_if_the_noise_has_a_season(index):
    """The yardstick is a fit that is told of the season. A weak one would pass for the driver's."""
    angles = np.arange(360) * np.pi / 6
    driver = pd.Series(3 * np.sin(angles) + ha.fgn(360, 0.5, rng=1), index, name="rain")
    x = pd.DataFrame((ha.fgn(360, 0.7, 100, rng=0) + 50 * np.sin(angles + 0.2)).T, index)
    found, told = x.hurst.regress(driver), x.hurst.regress(driver, cycles=[12])
    for measure in (lambda fit: fit.coefficient, lambda fit: fit.ci_high - fit.ci_low):
        ours, best = (np.sqrt(np.mean(measure(fit).values ** 2)) for fit in (found, told))
        assert ours < 1.25 * best
    assert ((found.ci_low < 0) & (found.ci_high > 0)).values.mean() > 0.88


@given(st.floats(-1e3, 1e3))
def test_adding_a_driver_moves_only_its_own_coefficient(size):
    x, drivers = pd.Series(ha.fgn(200, 0.7, rng=0)), prediction.drivers(200)
    moved = (x + size * drivers.cycle).hurst.regress(drivers)[ENDS]
    moved.loc["cycle"] -= size
    assert_close(moved, x.hurst.regress(drivers)[ENDS], 1e-6)


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_the_interval_of_a_mean_is_that_of_theory(hurst):
    x = pd.DataFrame(ha.fgn(2000, hurst, 40, rng=0).T)
    for period, size in ((None, 2000), (slice(100, 199), 100)):
        found = x.hurst.mean_interval(period, null="fgn")
        assert_close(found["mean"], x.loc[period or slice(None)].mean())
        width = (found.ci_high - found.ci_low).median()
        assert width == pytest.approx(3.92 * size ** (hurst - 1), rel=0.1)
        assert found.n_effective.median() == pytest.approx(size ** (2 - 2 * hurst), rel=0.2)


@pytest.mark.slow
def test_the_interval_of_a_mean_holds_where_newey_and_wests_does_not():
    x = ha.fgn(500, 0.8, 300, rng=0)
    found = pd.DataFrame(x.T).hurst.mean_interval()
    assert ((found.ci_low < 0) & (found.ci_high > 0)).mean() > 0.88
    assert (abs(found["mean"]) < 1.96 * prediction.newey_west(x)).mean() < 0.65


def test_a_record_that_wanders_has_no_long_run_mean(price):
    found = price.hurst.mean_interval()
    assert found.status == "nonstationary"
    assert found[["ci_low", "ci_high", "n_effective"]].isna().all()
    assert found["mean"] == pytest.approx(price.mean())
    returns = price.hurst.mean_interval(kind="price")
    assert returns["mean"] == pytest.approx(np.log(price).diff().mean())


@given(st.integers(40, 400), st.floats(0.2, 0.9), st.integers(0, 2), st.booleans())
def test_unweighted_it_is_least_squares(n, hurst, trend, gappy):
    import statsmodels.api as sm

    y, a, b = map(pd.Series, ha.fgn(n + 20, hurst, 3, rng=n))
    y, drivers = y.mask(gappy & (y.index // 10 == 2)), pd.DataFrame({"a": a, "b": b.cumsum()})
    options = {"trend": trend, "breaks": [n], "cycles": False, "weighted": False}
    found = causes_of(lambda: y.hurst.regress(drivers, **options))[0]
    powers = np.vander(np.linspace(-1, 1, len(y)), trend + 1)
    theirs = sm.OLS(y, np.column_stack([drivers, y.index >= n, powers]), missing="drop").fit()
    assert_close(found.coefficient[["a", "b", str(n)]], theirs.params.iloc[:3])
    assert not found.weighted.any()


def wrong_models():
    white, error = np.random.default_rng(0).standard_normal((2, 2001))
    red, other = signal.lfilter([0.3], [1, -0.95], ha.fgn(2000, 0.5, 2, rng=1))
    return {
        "its own past": (white[1:], white[:-1]),
        "measured with error": (red + other / 3, red + 0.3 * error[1:]),
        "slow": (signal.lfilter([0.05], [1, -0.95], red) + other / 3, red),
    }


@pytest.mark.parametrize("name", wrong_models())
def test_a_coefficient_that_differs_by_scale_gets_the_ordinary_fit(name):
    y, x = wrong_models()[name]
    found, causes = causes_of(lambda: ha.regress(y, x, cycles=False))
    assert "unweighted" in causes
    assert not found.weighted.item()
    assert_close(found.coefficient.item(), np.polyfit(x, y, 1)[0])
    forced, causes = causes_of(lambda: ha.regress(y, x, cycles=False, weighted=True))
    assert forced.weighted.item()
    assert "unweighted" not in causes


def test_a_drop_that_takes_a_month(data_folder):
    flow = pd.read_csv(data_folder / "camels_us_daily_cfs.csv", index_col=0, parse_dates=True)
    flow = flow["12114500"].dropna()
    days = np.arange(len(flow)) - len(flow) // 2
    flow -= 800 * np.clip(days / 30 + 0.5, 0, 1)
    found = causes_of(lambda: flow.hurst.regress(trend=1, breaks=flow.index[days == 0]))[0]
    assert found.ci_low.iloc[1] < -800 < found.ci_high.iloc[1] < -600


@doubtful
@pytest.mark.parametrize("kind", ["fGn", "AR 0.6", "GARCH"])
def test_the_right_model_keeps_its_weights(kind):
    back, *held = misleading.right_model(worlds.WORLDS[kind], 400, kind)
    assert back <= 2
    assert min(held) >= 93


@doubtful
@pytest.mark.parametrize("weighted", [None, False])
def test_shared_volatility_is_no_relation(weighted):
    assert misleading.under_shared_volatility(1000, weighted, 40) <= 7


def test_a_driver_of_prices_must_be_log_prices():
    market, own = ha.fgn(1000, 0.5, 2, rng=0) / 100
    stock, index = np.exp((1.5 * market + own).cumsum()), 3000 * np.exp(market.cumsum())
    for driver in (index, market):
        assert (
            "price_covariate" in causes_of(lambda x=driver: ha.regress(stock, x, kind="price"))[1]
        )
    assert_close(ha.regress(stock, np.log(index), kind="price").coefficient.item(), 1.5, 0.1)


@pytest.mark.parametrize("weighted", [None, False])
def test_the_ordinary_fit_has_the_noise_of_its_own_residuals(weighted):
    y, x = wrong_models()["its own past"]
    found = causes_of(lambda: ha.regress(y, x, weighted=weighted))[0].iloc[0]
    assert_close(found.H, ha.auto(y - found.coefficient * x, trend=0), 1e-6)
    assert_close(found.ci_high - found.coefficient, 1.96 / len(y) ** 0.5, 0.005)


@doubtful
def test_events_that_are_only_volatile_have_no_effect():
    events = 1.0 * (np.arange(1000) % 125 == 60)
    y = ha.fgn(1000, 0.5, 400, rng=0) * (1 + 2 * events)
    assert (ha.regress(y, events).p_value < 0.05).mean() < 0.12
