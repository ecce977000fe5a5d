"""What a label stands for, and how two series, periods, breaks and seasons meet it."""

import cf_units
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.timeline.spans import read_units, time_unit
from tests.helpers import assert_close, causes_of

MONTHS = pd.date_range("1980", periods=480, freq="MS")
X, Y = ha.fgn(480, 0.7, 2, rng=0)
DAILY = pd.Series(ha.fgn(3653, 0.5, rng=0), pd.date_range("1980", periods=3653))


def on(values, time, **attrs):
    return xr.DataArray(values, {"time": ("time", time, attrs)}, "time", name="x")


def spellings(starts, unit):
    """For each way to write these days, months or years: a function from values to data."""
    periods = starts.to_period(unit)
    ends, days = (periods + 1).to_timestamp(), (starts - pd.Timestamp("1950")).days.values
    middles = starts + (ends - starts) / 2
    digits = starts.strftime({"D": "%Y%m%d", "M": "%Y%m", "Y": "%Y"}[unit]).astype(int)
    indexes = {
        "start": starts,
        "middle": middles,
        "last": ends - pd.Timedelta("1h" if unit == "D" else "1D"),
        "periods": periods,
        "text": starts.strftime("%Y-%m-%d"),
        "digits": digits.rename("year" if unit == "Y" else "date"),
    }
    coordinates = {
        "days since": (days, {"units": "days since 1950-01-01"}),
        "3 hours since": (8 * days + 4, {"units": "3 hours since 1950-1-1 00:00:00"}),
        "cftime": (
            xr.CFTimeIndex(xr.coding.times.cftime.num2date(days, "days since 1950-1-1")),
            {},
        ),
    }
    if unit == "D":
        coordinates["CDO"] = (digits.values + 0.5, {"units": "day as %Y%m%d.%f"})
        shares = (starts.day_of_year - 0.5) / (365 + starts.is_leap_year)
        indexes["decimal years"] = pd.Index(np.round(starts.year + shares, 4), name="year")
    if unit == "M":
        count = 12 * (starts.year.values - 1960) + starts.month.values - 1
        coordinates["months since"] = (count + 0.5, {"units": "months since 1960-01-01"})
        indexes["decimal years"] = pd.Index(np.round(1960 + (count + 0.5) / 12, 3), name="year")
        levels = [starts.year, starts.month]
        indexes["levels"] = pd.MultiIndex.from_arrays(levels, names=["year", "month"])
    if unit == "Y":
        coordinates["YYYY"] = (starts.year.values, {"units": "YYYY"})
    made = {name: lambda x, i=index: pd.Series(x, i) for name, index in indexes.items()}
    return made | {k: lambda x, t=t, a=a: on(x, t, **a) for k, (t, a) in coordinates.items()}


@st.composite
def calendars(draw):
    unit = draw(st.sampled_from("DMY"))
    size, freq = {"D": (2200, "D"), "M": (360, "MS"), "Y": (70, "YS")}[unit]
    starts = pd.date_range(str(draw(st.integers(1940, 1975))), periods=size, freq=freq)
    first, length = draw(st.integers(1, 12)), draw(st.integers(3, 12))
    starts = starts if unit == "Y" else starts[(starts.month - first) % 12 < length]
    every = spellings(starts, unit)
    return starts, every, draw(st.sampled_from(list(every))), draw(st.sampled_from(list(every)))


@pytest.mark.slow
@settings(max_examples=100)
@given(calendars())
def test_every_spelling_gives_one_result(calendar):
    starts, every, name, other = calendar
    x, y = ha.fgn(len(starts), 0.7, 2, rng=0)
    years = [str(year) for year in starts.year.unique()]
    periods = slice(years[0], years[1]), slice(years[-3], years[-2])
    known = {"breaks": [f"{years[-1]}-01-01"], "cycles": False, "null": "white", "trend": 0}

    def results(one, two):
        data, partner = one(x), two(x + y)
        return [
            float(data.hurst.dfa()),
            float(data.hurst.dcca(partner)),
            float(data.hurst.difference_test(*periods, **known)["difference"]),
            float(data.hurst.auto(covariates=partner, cycles=False, trend=0)),
            *np.asarray(data.hurst.anomalies(reference=periods[0]))[:3],
        ]

    assert_close(results(every[name], every[other]), results(every["start"], every["start"]))


@pytest.mark.parametrize("name", ["decimal years", "months since", "days since", "levels"])
def test_seasons_and_cycles_on_numbers(name):
    air = X - 9 * np.cos(np.pi * MONTHS.month.values / 6)
    data, dated = spellings(MONTHS, "M")[name](air), pd.Series(air, MONTHS)
    assert_close(data.hurst.anomalies(season="month"), dated.hurst.anomalies(season="month"))
    for options in ({}, {"cycles": ["year"]}):
        assert_close(data.hurst.auto(**options), dated.hurst.auto(**options), 1e-6)
    data, dated = spellings(MONTHS, "M")[name](X), pd.Series(X, MONTHS)
    assert_close(data.hurst.dfa(min_scale="365D"), dated.hurst.dfa(min_scale=12))
    assert_close(data.hurst.rolling("3650D").dfa()[-1:], dated.hurst.rolling("3650D").dfa()[-1:])


@pytest.mark.parametrize("lazy", [False, True])
def test_spans_on_seconds(lazy):
    x = pd.Series(X, pd.Index(np.arange(480) / 2, name="seconds"))
    data, done = (dd.from_pandas(x, 3), lambda r: r.compute()) if lazy else (x, lambda r: r)
    assert_close(done(data.hurst.dfa(min_scale="5s")), x.hurst.dfa(min_scale=10))
    assert_close(done(data.hurst.rolling("100s").dfa())[-9:], x.hurst.rolling(200).dfa()[-9:])


@pytest.mark.parametrize("rule", ["MS", "ME", "W", "YS"])
def test_a_series_and_its_own_means_do_not_match(rule):
    days = pd.Series(ha.fgn(14_610, 0.5, rng=0), pd.date_range("1980", periods=14_610))
    means = days.resample(rule).mean()
    for call in (
        lambda: days.hurst.correlation_test(means),
        lambda: means.hurst.correlation_test(days.to_xarray()),
        lambda: days.hurst.auto(covariates=means),
    ):
        with pytest.warns(ha.HurstWarning, match=r"resample\('MS'\).*mismatch"):
            call()
    assert days.resample(rule).mean().hurst.correlation_test(means)["r"] == pytest.approx(1)


def test_matching_that_drops_much_is_warned_of():
    one, two = (DAILY.sample(frac=0.4, random_state=k).sort_index() for k in (0, 1))
    assert causes_of(lambda: one.hurst.correlation_test(two))[1] == ("mismatch",)
    for part in (DAILY.asfreq("B"), DAILY["1985":], DAILY[DAILY.index.month < 4], one):
        assert DAILY.hurst.correlation_test(part)["r"] == pytest.approx(1)


def test_equal_numbers_from_different_origins_are_different_times():
    long = ha.fgn(720, 0.7, rng=0)
    late = on(long[240:], np.arange(480), units="months since 1980")
    early = on(long[:480], np.arange(480), units="months since 1960")
    found = late.hurst.correlation_test(early)
    assert (float(found.r), int(found.n)) == (pytest.approx(1), 240)


def test_months_match_across_calendars():
    time = xr.date_range("1980", periods=480, freq="MS", calendar="360_day", use_cftime=True)
    assert float(on(X, time).hurst.correlation_test(pd.Series(X, MONTHS)).r) == pytest.approx(1)


def test_stamps_at_the_ends_of_their_months():
    ends, observed = MONTHS + pd.offsets.MonthBegin(), pd.Series(X + Y, MONTHS)
    file = on(X, ends, bounds="time_bnds").to_dataset()
    file["time_bnds"] = ("time", "two"), np.column_stack([MONTHS, ends])
    expected, period = pd.Series(X, MONTHS).hurst.dcca(observed), slice("1981", "1985")
    assert_close(file.hurst.dcca(observed).x, expected)
    left = pd.Series(X, MONTHS).hurst.anomalies(reference=period)
    assert_close(file.hurst.anomalies(reference=period).x, left)
    # A DataArray has no bounds, so this is a guess.
    found, causes = causes_of(lambda: file.x.hurst.dcca(observed))
    assert (float(found), causes) == (pytest.approx(expected), ("guess",))
    file = file.assign_coords(time=file.time_bnds[:, 0].values)
    assert_close(file.x.hurst.dcca(observed), expected)


@pytest.mark.parametrize("code", [-9999, -99.99, 1e20])
def test_a_covariate_is_checked_as_the_data_is(code):
    index = pd.Series(Y, MONTHS, name="enso").mask(MONTHS.year == 1990, code)
    with pytest.warns(ha.HurstWarning, match="fill value.*the covariate 'enso'"):
        pd.Series(X + Y, MONTHS).hurst.fit("auto", covariates=index)
    found = pd.Series(X + Y, MONTHS).hurst.auto(covariates=index.where(index != code))
    assert found == pytest.approx(ha.auto(X), abs=0.03)


@pytest.mark.parametrize(
    "units",
    ["s", "µs", "ms", "3 hours", "min", "Days", "10 days", "s-1", "m s-1", "S", "Ms", "h2", "d/m"],
)
def test_units_are_those_of_udunits(units):
    unit, stated = cf_units.Unit(units), read_units(units)
    if (unit / cf_units.Unit("s")).is_dimensionless() and units != "Ms":
        seconds = time_unit(stated.name, count=stated.multiple).seconds
        assert seconds == pytest.approx(unit.convert(1, "s"))
    else:
        assert stated is None


def test_months_of_iso_8601_are_no_minutes():
    x = pd.Series(X, MONTHS)
    assert x.hurst.trend_test(per="P1M")["slope"] == x.hurst.trend_test(per="month")["slope"]
    assert x.hurst.trend_test(per="PT1M")["slope"] == x.hurst.trend_test(per="minute")["slope"]
    for call in (
        lambda: x.hurst.rolling("P6M"),
        lambda: x.hurst.trend_test(per="P2M"),
        lambda: x.hurst.dfa(min_scale="P1M2D"),
    ):
        with pytest.raises(ValueError, match=r"P\d"):
            call()


def test_a_break_on_a_falling_age_is_on_its_own_row():
    x = pd.Series(X + 50 * (np.arange(480) >= 200), pd.Index(1700 - np.arange(480), name="age"))
    assert_close(x.hurst.auto(breaks=[1500]), ha.auto(X, breaks=[200]), 1e-6)


def test_later_data_changes_no_window():
    hours = pd.date_range("2000", periods=300, freq="h")
    minutes = pd.date_range(hours[-1], periods=2000, freq="30min")[1:]
    x = pd.Series(ha.fgn(2299, 0.7, rng=0), hours.append(minutes))
    early = x[:300].hurst.rolling(200).dfa(min_scale="6h")
    whole, causes = causes_of(lambda: x.hurst.rolling(200).dfa(min_scale="6h"))
    assert causes == ("drifting_spacing",)
    assert_close(whole[:300], early)


def bars(days=30):
    opens = pd.bdate_range("2024-01-01 09:30", periods=days, normalize=False).values
    return pd.DatetimeIndex(np.add.outer(opens, np.arange(390).astype("m8[m]")).ravel())


def test_a_day_of_bars_is_its_rows():
    x = pd.Series(ha.fgn(11_700, 0.5, rng=0), bars())
    assert x.hurst.dfa(scales=["30min", "1D", "2D"]) == x.hurst.dfa(scales=[30, 390, 780])
    assert x.hurst.rolling(390, step="1D").dfa().equals(x.hurst.rolling(390, step=390).dfa())


def test_the_nights_of_minute_bars_are_no_bad_ticks():
    steps = ha.fgn(11_700, 0.5, rng=0) * np.where(np.arange(11_700) % 390, 1, 25)
    prices = pd.Series(np.exp(steps.cumsum() / 2000), bars())
    with pytest.warns(ha.HurstWarning, match="nights.*pool") as caught:
        prices.hurst.dfa(kind="price")
    assert caught[0].message.causes == ("nights",)


def test_results_state_the_true_unit_of_a_slope():
    panel = pd.DataFrame({"k": 0, "t": MONTHS, "x": X})
    lazy = dd.from_pandas(panel, 2).hurst.groupby("k", time="t")["x"].trend_test(per="decade")
    assert lazy.compute().attrs["per"] == "decade"
    assert '"per": "sample"' in xr.DataArray(X).hurst.trend_test().attrs["options"]


@pytest.mark.parametrize("dropped", [False, True])
def test_a_period_that_is_nearly_empty(dropped):
    x = pd.Series(X, MONTHS).mask(MONTHS < "1990-11")
    x = x.dropna() if dropped else x
    periods = slice("1961", "1990"), slice("1991", "2020")
    found, causes = causes_of(lambda: x.hurst.difference_test(*periods))
    assert (found["n_first"], found["n_second"], causes) == (2, 348, ("sparse_period",))
    assert x.hurst.difference_test(slice("1991", "1992"), slice("1993", None))["n_first"] == 24


ANCHORS = st.sampled_from(["JAN", "FEB", "MAR", "JUN", "SEP", "NOV", "DEC"])


def anchored_spellings(periods):
    starts, ends = periods.to_timestamp(), (periods + 1).to_timestamp() - pd.Timedelta("1D")
    if periods.freqstr.startswith("W"):
        return [starts, ends, ends - pd.Timedelta("2D"), ends.tz_localize("Asia/Tokyo")]
    working = ends + pd.Timedelta("1D") - pd.offsets.BDay()
    middles = [starts + (ends - starts) / 2] if periods.freqstr.startswith("Q") else []
    return [periods, starts, ends, working, ends.tz_localize("Asia/Tokyo"), *middles]


@settings(max_examples=60)
@given(
    st.tuples(st.sampled_from("YQ"), ANCHORS)
    | st.tuples(st.just("W"), st.sampled_from(["SUN", "WED"])),
    st.data(),
)
def test_anchored_periods_match_however_they_are_spelt(anchor, data):
    periods = pd.period_range("1900", periods=80, freq="-".join(anchor))
    one, two = (data.draw(st.sampled_from(anchored_spellings(periods))) for _ in range(2))
    one = periods if anchor[0] == "W" else one  # only a period says which days a week has
    pair = [pd.Series(X[:80], one)[3:], pd.Series(X[:80], two).drop(two[[20, 79]])]
    first, second = data.draw(st.permutations(pair))
    found = first.hurst.correlation_test(second)
    assert (found["r"], found["n"]) == (pytest.approx(1), 75)


def test_stamps_in_the_middle_of_the_year_may_end_a_year_to_june():
    monthly = pd.Series(X, MONTHS)
    fiscal, calendar = (monthly.resample(rule).mean() for rule in ("YE-JUN", "YS"))
    assert "guess" in causes_of(lambda: fiscal.hurst.correlation_test(calendar))[1]
    midyear = calendar.set_axis(calendar.index + pd.offsets.YearEnd(month=6))
    for one, two in (
        (midyear.to_period("Y"), calendar),
        (fiscal, monthly.resample("YS-JUL").mean()),
    ):
        assert one.hurst.correlation_test(two)["r"] == pytest.approx(1)


@pytest.mark.parametrize("rules", [("YE-SEP", "YS"), ("YE-JUN", "YS-APR"), ("QE-NOV", "QE")])
def test_periods_that_only_overlap_do_not_match(rules):
    one, two = (pd.Series(X, MONTHS).resample(rule).mean() for rule in rules)
    for same in (one, one.to_period()):
        with pytest.raises(ValueError, match="shares no labels"):
            same.hurst.correlation_test(two)


@pytest.mark.parametrize("name", [None, "depth", "time_s"])
def test_numbers_that_were_rounded_apart_match(name):
    exact = pd.Series(X, pd.Index(np.arange(480) / 10, name=name))
    steps = np.r_[0, np.full(479, 0.1)]
    for labels in (np.arange(480) * 0.1, steps.cumsum(), exact.index.astype("float32")):
        x = pd.Series(X, pd.Index(labels, name=name))
        assert x.hurst.correlation_test(exact[1:])["n"] == 479
        assert x.hurst.auto(breaks=[5.1]) == pytest.approx(ha.auto(X, breaks=[51]), abs=1e-4)
        assert x.hurst.mean_interval(slice(0.8, 30.7))["mean"] == pytest.approx(X[8:308].mean())
    with pytest.raises(ValueError, match="shares no labels"):
        exact.hurst.correlation_test(exact.set_axis(exact.index + 0.01))


@pytest.mark.parametrize(
    "units",
    [
        "kyr",
        "Myr",
        "kiloyears",
        "common_years",
        "leap_year",
        "Julian_year",
        "millisec",
        "microsecs",
        "fortnight",
    ],
)
def test_prefixes_and_kinds_of_year_are_those_of_udunits(units):
    name, multiple, _ = read_units(units)
    expected = cf_units.Unit(units).convert(1, "s")
    assert time_unit(name, count=multiple).seconds == pytest.approx(expected, rel=1e-6)


def test_cycles_and_slopes_in_thousands_of_years():
    x = on(X + 5 * np.sin(2 * np.pi * np.arange(480) * 2 / 41), np.arange(480) * 2.0, units="kyr")
    assert_close(x.hurst.auto(cycles=["41kyr"]), ha.auto(x.values, cycles=[20.5]), 1e-6)
    slopes = [x.hurst.trend_test(per=per).slope for per in ("kyr", "century")]
    assert_close(slopes[0], 10 * slopes[1])


def test_spans_with_a_fraction():
    hourly = DAILY.hurst.trend_test(per="hour")["slope"]
    for span, hours in (("PT1.5H", 1.5), ("PT1,5H", 1.5), ("P0.5DT30M", 12.5), ("1.5h", 1.5)):
        assert DAILY.hurst.trend_test(per=span)["slope"] == pytest.approx(hours * hourly)
    for span in ("1,5h", "1 5h", "PT1.5.5H", "PT"):
        with pytest.raises(ValueError, match="per must be"):
            DAILY.hurst.trend_test(per=span)


@pytest.mark.parametrize(("name", "units"), [("age", "ka"), ("time", "Ma")])
def test_geological_dates_count_back(name, units):
    warming = xr.DataArray(ha.fgn(200, 0.5, rng=0) - np.arange(200), {name: np.arange(200.0)})
    warming[name].attrs["units"] = units
    slope = warming.hurst.trend_test(per="century")["slope"]
    assert float(slope) == pytest.approx({"ka": 0.1, "Ma": 1e-4}[units], rel=0.01)


def test_business_months_of_every_second_day():
    x = pd.Series(ha.fgn(400, 0.5, rng=0), pd.date_range("2020", periods=400, freq="2D"))
    ends = x.hurst.rolling(64, step="BME").dfa().index[:-1]
    assert (ends + pd.Timedelta("2D") > ends + pd.offsets.BMonthEnd(0)).all()
    assert (ends + pd.offsets.BMonthEnd(0)).month.equals(ends.month)


def test_steps_may_be_periods():
    x = pd.Series(ha.fgn(120, 0.5, rng=0), pd.date_range("2010", periods=120, freq="MS"))
    found = x.hurst.forecast(pd.period_range("2020-01", periods=2, freq="M"))
    np.testing.assert_allclose(found["forecast"], x.hurst.forecast(2)["forecast"])


def test_a_closed_label_spoils_no_other():
    days = pd.bdate_range("2020", periods=403)
    x = pd.Series(ha.fgn(403, 0.5, rng=0) / 10 + 5 * (days.day_of_week == 0), days)
    with pytest.warns(ha.HurstWarning, match="always closed"):
        found = x.hurst.forecast(["2021-07-17", "2021-07-19"])
    np.testing.assert_allclose(found["forecast"].iloc[1], x.hurst.forecast(1)["forecast"].iloc[0])
