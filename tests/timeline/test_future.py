import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.timeline.axis import TimeAxis
from hurst_accessor.timeline.future import Steps, next_labels
from tests.helpers import assert_close, causes_of

X = ha.fgn(100, 0.7, rng=0)
N = 114
AXES = {
    **{
        freq: pd.date_range("1990-01-01", periods=N, freq=freq)
        for freq in ["MS", "ME", "QS-DEC", "YE", "BME", "B", "D", "W", "6h", "10min", "3D"]
    },
    "mid-month": pd.date_range("1990", periods=N, freq="MS") + pd.Timedelta("14D"),
    "days over a change of the clocks": pd.date_range("2020-07-13", periods=N, tz="Europe/Paris"),
    "hours over one": pd.date_range("2020-10-20 19:00", periods=N, freq="h", tz="Europe/Paris"),
    "periods": pd.period_range("1990Q1", periods=N, freq="Q"),
    "elapsed": pd.timedelta_range(0, periods=N, freq="250ms"),
    "noleap": xr.date_range("1999-11-15", periods=N, calendar="noleap", use_cftime=True),
    "360 days": xr.date_range("1990", periods=N, freq="ME", calendar="360_day", use_cftime=True),
    "years": pd.Index(range(1900, 1900 + N), name="year"),
    "every fifth year": pd.Index(range(1400, 1400 + 5 * N, 5), name="year"),
    "seconds": pd.Index(np.arange(N) / 4, name="time"),
    "positions": pd.RangeIndex(N),
}


@pytest.mark.parametrize("axis", AXES.values(), ids=list(AXES))
def test_the_next_labels_continue_the_axis(axis):
    record = pd.Series(X, axis[:100])
    for x in (record, record.drop(axis[[40, 41, 95]])):
        found = x.hurst.forecast(14, cycles=False)
        assert found.index.tolist() == axis[100:].tolist()
    some = x.hurst.forecast(axis[[101, 110]], cycles=False)
    assert_close(some.ci_high, found.ci_high.iloc[[1, 10]], 1e-7)


def test_trading_days_with_holidays_go_on_in_business_days(dated_table):
    close = dated_table("stock_prices.csv").AAPL
    found = close.hurst.forecast(5, kind="price").index
    assert found.equals(pd.bdate_range(close.index[-1], periods=6)[1:])


@pytest.mark.filterwarnings("ignore::hurst_accessor.HurstWarning")
def test_an_uneven_axis_needs_the_labels():
    x = pd.Series(X, pd.Index(np.random.default_rng(0).uniform(1, 2, 100).cumsum(), name="time"))
    with pytest.raises(ValueError, match=r"no next label.*Pass the labels that you want as steps"):
        x.hurst.forecast(3)
    assert x.hurst.forecast([160.0, 170.0]).forecast.notna().all()


@pytest.mark.parametrize("steps", [["1990-02-01"], ["2000-02", "2000-01"], [3, 4], [], ["soon"]])
def test_labels_must_follow_the_record(steps):
    with pytest.raises(ValueError, match="labels that follow 1998-04-01"):
        pd.Series(X, AXES["MS"][:100]).hurst.forecast(steps)


def labels_after(index, count, attrs=None):
    return next_labels(TimeAxis.of(index, len(index), attrs=attrs), count)


def plain(index):
    """Without the offset that made it."""
    return index[np.r_[1 : len(index), 0]].sort_values()


def where(freq, periods, keep, start="2015-01-01", **options):
    index = pd.date_range(start, periods=periods, freq=freq, **options)
    return index[keep(index)]


def midpoints(edges):
    return edges[:-1] + (edges[1:] - edges[:-1]) / 2


def shifted_forward(zone):
    return pd.date_range("2023-01-01", "2024-12-31").tz_localize(
        zone, np.ones(731, bool), "shift_forward"
    )


CALENDARS = {
    "Sunday to Thursday": where("D", 400, lambda t: ~t.day_of_week.isin([4, 5])),
    "Monday to Saturday": where("D", 400, lambda t: t.day_of_week < 6),
    "Mondays and Thursdays": where("D", 900, lambda t: t.day_of_week.isin([0, 3])),
    "08 to 23": where("h", 900, lambda t: t.hour >= 8, "2021-03-01", tz="Europe/Paris"),
    "07, 14 and 21": where("h", 2000, lambda t: t.hour.isin([7, 14, 21])),
    "half of Saturday": where(
        "h", 2000, lambda t: (t.hour >= 9) & (t.hour < np.array([17] * 5 + [12, 0])[t.day_of_week])
    ),
    "a break for lunch": where(
        "30min", 3000, lambda t: t.hour.isin([9, 10, 13, 14]) & (t.day_of_week < 5)
    ),
    "weekdays as periods": pd.bdate_range("2020", periods=200).to_period("D"),
    "fiscal years": pd.period_range("1900", periods=120, freq="Y-JUN"),
    "dekads": where("D", 2000, lambda t: t.day.isin([1, 11, 21])),
    "ends of dekads": where("D", 2000, lambda t: t.day.isin([10, 20]) | t.is_month_end),
    "the 30th": where("D", 4000, lambda t: (t.day == 30) | ((t.month == 2) & t.is_month_end)),
    "summer months": where("MS", 600, lambda t: t.month.isin([6, 7, 8])),
    "April to October": where("D", 1560, lambda t: (t.month >= 4) & (t.month <= 10)),
    "no leap days": where("D", 4850, lambda t: (t.month != 2) | (t.day != 29), "2003-01-01"),
    "middles of months": midpoints(pd.date_range("1990", periods=200, freq="MS")),
    "middles of years": midpoints(pd.date_range("1850", periods=200, freq="YS")),
    "middles without leap days": xr.CFTimeIndex(
        midpoints(xr.date_range("1990", periods=200, freq="MS", calendar="noleap").values)
    ),
    "Santiago": shifted_forward("America/Santiago")[:640],
    "Cairo": shifted_forward("Africa/Cairo")[:500],
    "midnight in Greenwich": pd.date_range("2020", periods=330, tz="UTC").tz_convert("Asia/Beirut"),
    "no more Saturdays": where("D", 1500, lambda t: t.day_of_week < 5 + (t.year < 2017)),
}


@pytest.mark.parametrize("axis", CALENDARS.values(), ids=list(CALENDARS))
def test_the_next_labels_keep_to_the_records_own_calendar(axis):
    record = axis[:-60]
    for index in (record, record.delete([7, 8, 30])):
        assert labels_after(index, 60).tolist() == axis[-60:].tolist()


def test_a_falling_axis_of_unsigned_numbers():
    index = pd.Index(np.arange(400, 100, -1).astype("uint16"), name="depth")
    assert labels_after(index, 103).tolist() == list(range(100, -3, -1))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_months_that_are_written_as_days(calendar):
    months = xr.date_range("1990", periods=114, freq="MS", calendar=calendar, use_cftime=True)
    days = pd.Index([(month - months[0]).days for month in months], name="time")
    attrs = {"units": "days since 1990-01-01", "calendar": calendar}
    assert labels_after(days[:100], 14, attrs).equals(days[100:])


def test_every_third_hour_absent_leaves_whole_hours():
    hours = pd.date_range("2020", periods=304, freq="h")
    assert labels_after(hours[:299][np.arange(299) % 3 < 2], 5).equals(hours[299:])


def test_a_few_stamps_off_the_grid_do_not_spoil_it():
    grid = pd.date_range("2020", periods=510, freq="5min")
    strays = grid[[100, 300, 498]] + pd.to_timedelta([1, 2.5, 4], "min")
    restarted = (grid[:200] - pd.Timedelta("2min")).append(grid[200:500])
    for index in (grid[:500].union(strays), restarted):
        assert labels_after(index, 10).equals(grid[500:])


def test_the_last_trading_day_of_each_month(dated_table):
    days = dated_table("stock_prices.csv").index
    ends = pd.DatetimeIndex(days.to_series().groupby(days.to_period("M")).max()[:-1])
    expected = pd.date_range(ends[-1] + pd.Timedelta("9D"), periods=24, freq="BME")
    assert labels_after(ends, 24).tolist() == expected.tolist()


def test_an_index_that_knows_its_holidays_skips_them():
    offset = pd.offsets.CustomBusinessDay(holidays=["2020-12-25"])
    days = pd.date_range("2020-06-01", "2020-12-31", freq=offset)
    assert labels_after(days[:-8], 8).equals(days[-8:])


def year_weeks(count):
    weeks = pd.date_range("2018-01-01", periods=count, freq="W-MON").isocalendar()
    return pd.Index((100 * weeks.year + weeks.week).to_numpy(int))


UNKNOWN = {
    "year-weeks": year_weeks(160),
    "one year of them": year_weeks(55),
    "year-quarters": pd.Index([10 * year + k for year in range(1990, 2020) for k in (1, 2, 3, 4)]),
    "eight days, anew each year": where("D", 1500, lambda t: t.day_of_year % 8 == 1),
}


@pytest.mark.parametrize("axis", UNKNOWN.values(), ids=list(UNKNOWN))
def test_other_calendars_are_asked_for_and_the_labels_are_then_single_steps(axis):
    values = ha.fgn(len(axis) - 5, 0.8, rng=0)
    x = pd.Series(values, axis[:-5]).rename_axis("time")
    with pytest.raises(ValueError, match="Pass the labels that you want as steps"):
        x.hurst.forecast(5)
    assert x.hurst.forecast(axis[-5:]).forecast.notna().all()
    steps = Steps.of(TimeAxis.of(x.index, len(x)), axis[-5:].rename("time"), ())
    assert steps.places.tolist() == list(range(len(axis)))


def test_a_listed_tide_runs_on_through_the_nights():
    hours = where("h", 1500, lambda t: (t.hour >= 6) & (t.hour < 22))
    tide = 5 * np.cos(2 * np.pi * ((hours - hours[0]) / pd.Timedelta("12.42h")).values)
    x = pd.Series(tide + 0.2 * ha.fgn(len(hours), 0.6, rng=0), hours)[:-30]
    assert_close(x.hurst.forecast(30, cycles=["12.42h"]).forecast.values, tide[-30:], 0.5)


@pytest.mark.parametrize(("own", "other"), [("MS", "ME"), ("ME", "MS"), ("QS", "QE"), ("QE", "QS")])
def test_labels_are_placed_by_the_span_that_they_stand_for(own, other):
    index, spelt = (pd.date_range("1990", periods=112, freq=freq) for freq in (own, other))
    x = pd.Series(X + 5 * np.cos(index[:100].month * np.pi / 6), index[:100])
    found = x.hurst.forecast(spelt[100:])
    assert found.index.equals(spelt[100:])
    assert_close(found.forecast.values, x.hurst.forecast(12).forecast.values)
    if spelt[99] > index[99]:
        with pytest.raises(ValueError, match="same span of time as the record's last"):
            x.hurst.forecast(spelt[99:])


def test_nine_rows_in_ten_absent_are_as_nan():
    days = pd.date_range("2000", periods=4000)
    x = pd.Series(ha.fgn(4000, 0.7, rng=0) + 5 * np.cos(2 * np.pi * days.day_of_year / 365), days)
    x[1:-1] = x[1:-1].where(np.random.default_rng(0).random(3998) < 0.1)
    found = x.dropna().hurst.forecast(365)
    pd.testing.assert_frame_equal(found, x.hurst.forecast(365), check_freq=False)
    assert np.ptp(found.forecast) > 9


@pytest.mark.filterwarnings("ignore::hurst_accessor.HurstWarning")
@pytest.mark.parametrize("days", [5, 8, 20])
def test_a_night_and_a_weekend_are_one_step(days):
    bars = where(
        "5min", 9000, lambda t: (t.hour >= 9) & (t.hour < 16) & (t.day_of_week < 5), "2024"
    )
    walk = ha.fbm(84 * days, 0.5, rng=0)
    found = pd.Series(walk, bars[: len(walk)]).hurst.forecast(bars[len(walk) :][:3], kind="walk")
    expected = pd.Series(walk).hurst.forecast(3, kind="walk")
    widths = [(one.ci_high - one.ci_low).values for one in (found, expected)]
    assert_close(widths[0] / widths[1], np.ones(3), 0.1)


@pytest.mark.parametrize("name", ["Sunday to Thursday", "Monday to Saturday", "08 to 23"])
def test_a_peak_stays_on_its_day_or_hour(name):
    axis = CALENDARS[name]
    peak = 10.0 * (axis.hour == 12 if axis.hour.any() else axis.day_of_week == 3)
    x = pd.Series(peak + 0.3 * ha.fgn(len(axis), 0.6, rng=0), axis)[:-20]
    assert_close(x.drop(axis[[50, 51, 200]]).hurst.forecast(20).forecast.values, peak[-20:], 1)


OFFSETS = [
    *["15min", "h", "6h", "D", "3D", "B", "2B", "W-WED", "2W", "bh", "SMS", "SME", "MS", "ME"],
    *["BMS", "BME", "2MS", "QS-NOV", "BQE", "YE-JUN", "BYS", "WOM-3FRI", "LWOM-THU"],
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"),
    pd.offsets.CustomBusinessHour(start="08:30", end="14:30", weekmask="Mon Tue Wed Thu Fri Sat"),
    pd.offsets.FY5253Quarter(weekday=5, startingMonth=1),
]


@st.composite
def records(draw):
    """The labels of an offset, of which the last 12 are to come, and the rows that are there."""
    offset, rng = draw(st.sampled_from(OFFSETS)), np.random.default_rng(draw(st.integers(0, 999)))
    zone = draw(st.sampled_from([None, "America/New_York", "Australia/Lord_Howe", "Asia/Tokyo"]))
    start = pd.Timestamp("2010-01-01") + pd.Timedelta(days=draw(st.integers(0, 1500)))
    n = draw(st.integers(110, 200))
    axis = plain(pd.date_range(start, periods=n + 12, freq=offset, tz=zone))
    days = axis[:n].normalize()
    holidays = rng.choice(days.unique(), draw(st.integers(0, min(3, days.nunique() // 10))))
    there = ~days.isin(holidays) & (rng.random(n) >= draw(st.sampled_from([0, 0.03, 0.3])))
    there[[0, -1]] = True
    return axis, there


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hurst_accessor.HurstWarning")
@settings(max_examples=40)
@given(records())
def test_the_next_labels_are_right_or_asked_for_and_absent_rows_are_as_nan(record):
    axis, there = record
    x = pd.Series(ha.fgn(len(there), 0.8, rng=0), axis[:-12]).where(there)
    try:
        found = x.dropna().hurst.forecast(12)
    except ValueError as error:
        assert "Pass the labels" in str(error)  # noqa: PT017
        assert np.diff(axis).max() > np.timedelta64(95, "D")  # quarters of 13 or 14 weeks
        return
    assert found.index.tolist() == axis[-12:].tolist()
    assert_close(found.iloc[:, :3].values, x.hurst.forecast(axis[-12:]).iloc[:, :3].values, 1e-9)
    x.iloc[:3] = np.nan
    for steps in (axis[-12:], None):
        absent, blank = (one.hurst.simulate(5, steps=steps, rng=0) for one in (x.dropna(), x))
        assert_close(absent, blank.loc[absent.index], 1e-9)


def test_the_jumps_of_the_nights_are_no_outliers():
    bars = where("5min", 9000, lambda t: (t.hour >= 9) & (t.hour < 16))
    jumps = (bars.hour + bars.minute / 60 == 9) * np.random.default_rng(0).normal(0, 30, len(bars))
    x = pd.Series(ha.fbm(len(bars), 0.5, rng=0) + jumps.cumsum(), bars)
    assert causes_of(lambda: x.hurst.forecast(3, kind="walk"))[1] == ("nights",)
    with pytest.warns(ha.HurstWarning, match="each day's first NaN"):
        x.hurst.forecast(3, kind="walk")
    found = x.diff().where(jumps == 0)[:-40].hurst.forecast(3)
    assert_close(found.ci_high - found.forecast, np.full(3, 1.96), 0.2)
