"""The rules of the mean: what enters it, how it is shaped, and what it does not know."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks import mean
from tests.helpers import assert_close, causes_of, doubtful

ENDS = ["forecast", "ci_low", "ci_high"]


def noise(n, seed=0):
    return ha.fgn(n, 0.7, rng=seed)


def yearly(dates):
    return np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365.25)


# A term enters only if the record can tell it from those before it.


@doubtful
@given(seed=st.integers(0, 999))
def test_a_cycle_that_stopped_is_not_forecast_to_explode(seed):
    t = np.arange(4000)
    x = pd.Series(10 + 3 * (t % 12 == 0) * (t < 1600) + 0.1 * noise(4000, seed))
    assert_close(x.hurst.forecast(4).forecast, np.full(4, 10), 0.6)


@doubtful
@pytest.mark.slow
def test_no_changing_cycle_is_forecast_far_outside_its_record():
    assert np.max([mean.beyond_the_record(seed) for seed in range(250)]) < 0.5


@doubtful
def test_a_growing_season_of_tourists_is_forecast_as_one(data_folder):
    rows = pd.read_parquet(data_folder / "wild.parquet").query("series == 'tourism Q370'")
    x = pd.Series(rows.value.to_numpy(), pd.DatetimeIndex(rows.time.to_numpy()))
    for end in (-24, -16, -8):
        assert (x[:end].hurst.forecast(8).forecast / x[end:][:8]).between(0.5, 2).all()


def test_office_hours_get_a_mean_each_though_their_harmonics_repeat_each_other():
    times = pd.date_range("2021-01-04", periods=10 * 168, freq="h")
    times = times[(times.hour > 8) & (times.hour < 18) & (times.day_of_week < 5)]
    week = 10 + 5 * (times.hour == 12) + 3 * ((times.day_of_week == 4) & (times.hour > 14))
    x = pd.Series(week + noise(len(times)) / 3, times)
    assert_close(x[:-45].hurst.forecast(times[-45:]).forecast, week[-45:], 0.6)


def test_a_covariate_that_varies_only_in_the_future_is_refused():
    x = pd.Series(10 + noise(120))
    with pytest.raises(ValueError, match="collinear"):
        x.hurst.forecast(4, covariates=pd.Series(np.arange(124) >= 122))


def test_a_series_has_no_forecast_where_a_covariate_first_varies():
    x = pd.DataFrame({"long": pd.Series(noise(120)), "late": pd.Series(noise(120, 1))[50:]})
    switch = pd.Series((np.arange(124) < 30) | (np.arange(124) >= 122), name="switch")
    found = x.hurst.forecast(4, covariates=switch)
    assert found.status["late"].tolist() == ["ok", "ok", "too_short", "too_short"]
    assert found.forecast.notna().equals(found.status == "ok")
    assert found.forecast.abs().max(axis=None) < 3


# A driver's cycle is the driver's effect.


@pytest.mark.parametrize("years", [6, 15, 25])
def test_no_cycle_is_sought_beside_a_drivers(years):
    t, days = np.arange(365 * years), pd.date_range("2000", periods=365 * years)
    drivers = pd.DataFrame({f.__name__: f(2 * np.pi * t / 365.25) for f in (np.sin, np.cos)}, days)
    x = 9 * drivers["cos"] + 3 * np.sin(2 * np.pi * t / 351 + 1) + 2 * noise(len(t))
    found, plain = (x.hurst.regress(drivers, cycles=cycles) for cycles in (True, False))
    assert_close(found.coefficient, plain.coefficient, 0.05)


def test_the_season_keeps_the_phase_that_a_driver_lacks():
    days = pd.date_range("2000", periods=3000)
    angles = 2 * np.pi * np.arange(3000) / 365.25 + 1.3
    sun = pd.Series(np.cos(angles), days, name="sun")
    x = 8 * sun + 4 * np.sin(angles) + noise(3000)
    assert x.hurst.regress(sun).coefficient["sun"] == pytest.approx(8, abs=0.3)
    assert x.hurst.auto(covariates=sun) == pytest.approx(0.7, abs=0.07)


# The calendar's seasons follow the local clock, and may have any shape.

SPRING = pd.date_range("2021-02-01", "2021-04-15", freq="h", tz="Europe/Amsterdam")


@pytest.mark.parametrize(
    ("zone", "end"), [(SPRING.tz, "2021-04-10"), (SPRING.tz, "2021-03-26"), ("UTC", "2021-04-10")]
)
def test_the_day_follows_the_clock_or_the_sun_as_the_record_does(zone, end):
    hours = SPRING.tz_convert(zone).hour
    day = pd.Series(50 - 15 * np.cos(np.pi * hours / 12) + 8 * (hours == 8), SPRING)
    found = (day + noise(len(day)))[:end].hurst.forecast(72).forecast
    assert_close(found, day[found.index], 1)


def test_readings_at_fixed_hours_of_the_clock_are_not_shifted_again():
    times = SPRING[SPRING.hour % 6 == 0]
    day = pd.Series(np.array([0, 9, 4, 1.0])[times.hour // 6], times)
    assert_close((day + noise(len(day)) / 10).hurst.decompose().noise, 0 * day, 0.4)


@pytest.mark.parametrize("n", [36, 41, 120])
@pytest.mark.parametrize("spread", [0.1, 3])
def test_a_dip_in_december(n, spread):
    months = pd.date_range("2000", periods=n, freq="MS")
    found = pd.Series(100 - 40 * (months.month == 12) + spread * noise(n), months).hurst.forecast(
        12
    )
    assert_close(found.forecast, 100 - 40 * (found.index.month == 12), 2 * spread)
    assert (found.ci_high - found.ci_low < 8 * spread).all()


def test_a_weekend_with_its_own_hours():
    times = pd.date_range("2021-01-04", periods=14 * 168, freq="h")
    rush, noon = (sum(np.exp(-((times.hour - h) ** 2) / 2) for h in at) for at in ([8, 17], [12]))
    x = pd.Series(30 * np.where(times.day_of_week < 5, rush, noon) + 2 * noise(len(times)), times)
    errors = x[:-168].hurst.forecast(168).forecast - x[-168:]
    assert errors.abs().mean() < 0.9 * x.diff(168)[-168:].abs().mean()


@pytest.mark.parametrize(("step", "n"), [("MS", 36), ("D", 1000), ("h", 400)])
def test_dates_seldom_give_noise_a_season(step, n):
    x = pd.DataFrame(ha.fgn(n, 0.8, 300, rng=0).T, pd.date_range("2000", periods=n, freq=step))
    assert (x.hurst.decompose().cycles.abs().max() > 0).mean() < 0.04


@pytest.mark.parametrize("pattern", [[5.0], [0, 3, 3, 3, 3, 9, 1.0]])
def test_an_exact_pattern_goes_on(pattern):
    values = np.resize(pattern, 130)
    found = pd.Series(values[:120], pd.date_range("2000", periods=120)).hurst.forecast(10)
    assert_close(found[ENDS], np.tile(values[120:, None], 3), 1e-8)
    assert (found.status == "constant").all()


def test_a_season_that_changes_slowly_is_named_once():
    times = pd.date_range("2000", periods=3 * 8760, freq="h")
    day = (2 + yearly(times)) * (np.cos(np.pi * times.hour / 12) + np.cos(np.pi * times.hour / 6))
    words = " ".join(str(pd.Series(day + noise(len(times)), times).hurst.summary()).split())
    assert "a cycle of 1 day with harmonics" in words


# A season that was never observed is not known.


@pytest.mark.parametrize("transform", [None, "rank"])
@pytest.mark.parametrize("step", ["MS", "D"])
def test_summers_say_nothing_of_the_winter(step, transform):
    dates = pd.date_range("2000", "2009-12-31", freq=step)
    x = pd.Series(10 - 8 * yearly(dates) + noise(len(dates)), dates)
    summers = x[dates.month.isin(range(4, 11))]
    with pytest.warns(ha.HurstWarning, match="unseen season"):
        found = summers.hurst.forecast(["2010-01-01", "2010-07-01"], transform=transform)
    assert found.status.tolist() == ["too_short", "ok"]
    assert found[ENDS].iloc[0].isna().all()
    assert found.forecast.iloc[1] == pytest.approx(18, abs=1.5)


@doubtful
@pytest.mark.parametrize("length", [45, 105, 315])
def test_a_sharp_season_stays_in_range_at_the_edges_of_a_part_of_the_year(length):
    days = pd.date_range("2000", periods=1500)
    since = (days.day_of_year - 100) % 365
    x = pd.Series(np.sign(np.sin(since / 7)) + noise(1500) / 50, days).where(since < length)
    parts = x.hurst.decompose()
    for found in (parts.trend + parts.cycles, x.hurst.forecast(365).forecast):
        assert found.abs().max() < 2


@pytest.mark.parametrize("case", [("D", 2.5, 0), ("MS", 10.5, 0), ("MS", 40, 30)])
def test_the_long_run_mean_counts_each_season_once(case):
    assert mean.seasonal_means(*case, count=100) >= 90


def test_the_mean_of_summers_is_said_to_be_that():
    months = pd.date_range("1970", periods=480, freq="MS")
    x = pd.Series(10 - 8 * yearly(months) + noise(480), months)[months.month.isin([6, 7, 8])]
    with pytest.warns(ha.HurstWarning, match="unseen season"):
        found = x.hurst.mean_interval()
    assert x.mean() - 1 < found.ci_low < x.mean() < found.ci_high < x.mean() + 1


def test_an_unrelated_covariate_leaves_the_interval_of_a_period_alone():
    days, summer = pd.date_range("2000", periods=2000), slice("2003-06", "2003-08")
    x = pd.Series(10 - 8 * yearly(days) + noise(2000), days)
    plain, beside = (
        x.hurst.mean_interval(summer, covariates=covariates)[["ci_low", "ci_high"]]
        for covariates in (None, pd.Series(noise(2000, 1), days))
    )
    assert_close(beside, plain, 0.1)
    assert plain.ci_low < 10 < plain.ci_high


# What is left in the noise is said.

PARABOLA = np.linspace(-1, 1, 1000) ** 2 / 0.3


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_a_curve_is_named_with_the_option_that_removes_it(hurst):
    x = pd.Series(ha.fgn(1000, hurst, rng=0) + PARABOLA)
    for call in (x.hurst.auto, lambda: x.hurst.fit("auto"), x.hurst.diagnose):
        with pytest.warns(ha.HurstWarning, match="trend=2") as caught:
            call()
        assert caught[0].message.causes == ("trend",)
    assert x.hurst.auto(trend=2) == pytest.approx(hurst, abs=0.1)


@pytest.mark.parametrize("size", [5, 20, 50])
def test_a_step_is_named_with_its_time(size):
    days = pd.date_range("2000", periods=1000)
    x = pd.Series(noise(1000) + size * (days >= "2001-02-03"), days)
    for call in (lambda: x.hurst.fit("auto"), x.hurst.diagnose):
        with pytest.warns(ha.HurstWarning, match=r"breaks=\['2001-02-03'\]") as caught:
            found = call()
        assert caught[0].message.causes == ("shifts",)
    assert found["verdict"] == "shifts"
    assert x.hurst.auto(breaks=["2001-02-03"]) == pytest.approx(0.7, abs=0.1)


def test_a_walk_with_a_jump_is_still_a_walk():
    with pytest.warns(ha.HurstWarning) as caught:
        ha.auto(ha.fbm(1000, 0.5, rng=0) + 20 * (np.arange(1000) > 600))
    assert caught[0].message.causes == ("nonstationary",)


def test_a_forecast_names_the_trend_that_it_leaves_out():
    x = pd.Series(50 + np.arange(480) / 15 + 2 * noise(480))
    with pytest.warns(ha.HurstWarning, match="trend=1"):
        x.hurst.forecast(120)
    assert x.hurst.forecast(120, trend=1).forecast.iloc[-1] == pytest.approx(90, abs=2)


@pytest.mark.slow
def test_ordinary_noise_is_seldom_said_to_have_a_curve_or_a_step():
    kinds = mean.worlds.WORLDS.items()
    found = [mean.warned(draw(25, 1000, 0.7, mean.seeded("test", name))) for name, draw in kinds]
    assert np.mean(found, axis=0).sum() < 2
    assert mean.warned(ha.fgn(1000, 0.7, 100, rng=0) + PARABOLA)[0] >= 95


STEPS = np.arange(1000)
LEFT_IN = {
    "two steps up": ("shifts", 5.0 * (STEPS >= 300) + 5 * (STEPS >= 700)),
    "up and down": ("shifts", 20.0 * (STEPS >= 300) - 20 * (STEPS >= 700)),
    "a curve and a step": ("shifts", 3 * (STEPS / 500 - 1) ** 2 + 5 * (STEPS > 600)),
    "a late step": ("shifts", 20.0 * (STEPS >= 985)),
    "a cubic": ("trend", 9 * (STEPS / 500 - 1) ** 3),
}


@pytest.mark.parametrize("name", LEFT_IN)
def test_several_terms_do_not_hide_each_other(name):
    cause, shape = LEFT_IN[name]
    x = pd.Series(ha.fgn(1000, 0.5, rng=0) + shape)
    assert causes_of(x.hurst.auto)[1] == (cause,)
    report = causes_of(x.hurst.summary)[0]
    words = " ".join(str(report).split())
    assert not report.sentence
    assert abs(float(words.split("such terms, H is ")[1][:4]) - 0.5) < 0.1
    assert ("trend=3" in words) == (cause == "trend")


@doubtful
@pytest.mark.parametrize("seed", range(4))
def test_scattered_gaps_leave_no_season_unseen(seed):
    days, rng = pd.date_range("2018", "2019-12-31"), np.random.default_rng(seed)
    x = pd.Series(8 * (days.month == 12) + rng.normal(size=730), days).mask(rng.random(730) < 0.4)
    found = x.hurst.forecast(365)["forecast"]
    assert found.between(x.min(), x.max()).all()


def test_the_mean_of_summers_says_that_it_is_one():
    months = pd.date_range("2000", periods=240, freq="MS")
    x = pd.Series(noise(240) - 8 * yearly(months), months).where(months.month.isin([6, 7, 8]))
    assert "unseen_season" in causes_of(x.hurst.mean_interval)[1]


@pytest.mark.parametrize("step", ["3h", "6h"])
@pytest.mark.parametrize(
    "day", [lambda hour: (hour >= 8) & (hour < 18), lambda hour: np.sin(hour * np.pi / 12)]
)
def test_a_clock_that_shifts_by_part_of_a_step(step, day):
    times = pd.date_range("2021-02-01", "2021-05-15", freq=step, tz="Europe/Amsterdam")
    x = pd.Series(50 + 20 * day(times.hour) + ha.fgn(len(times), 0.5, rng=0), times)
    found = x.hurst.forecast(48)["forecast"]
    assert_close(found, 50 + 20 * day(found.index.hour), 0.5)
