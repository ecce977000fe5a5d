"""The same moments give the same results, however they are spelt and in whatever order."""

import datetime

import cftime
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from tests.helpers import assert_close, quietly

N = 130
HOUR = 3600 * 1000
DAY = 24 * HOUR
#: The usual step in milliseconds: the axis spans from a third of a second to 5,000 years.
STEPS = [1, 700, HOUR, DAY, 31 * DAY, 400 * DAY, 5000 * DAY]
EAST = datetime.timezone(datetime.timedelta(hours=9, minutes=30))


def in_nanoseconds(moments):
    reachable = moments.year.min() > 1678 and moments.year.max() < 2261
    return moments.as_unit("ns" if reachable else "us")


def objects(values):
    return pd.Index(list(values), dtype=object)


def texts(moments, suffix=""):
    return objects(text + suffix for text in np.datetime_as_string(moments.to_numpy()))


def as_cftime(moments):
    fields = ((*m.timetuple()[:6], m.microsecond) for m in moments.to_pydatetime())
    return xr.CFTimeIndex([cftime.DatetimeProlepticGregorian(*one) for one in fields])


SPELLINGS = {
    "milliseconds": lambda m: m.as_unit("ms"),
    "nanoseconds": in_nanoseconds,
    "zone": lambda m: m.tz_localize(EAST),
    "datetimes": lambda m: objects(m.to_pydatetime()),
    "zoned datetimes": lambda m: objects(one.replace(tzinfo=EAST) for one in m.to_pydatetime()),
    "timestamps": objects,
    "numpy objects": lambda m: objects(m.to_numpy()),
    "text": texts,
    "text with an offset": lambda m: texts(m, "-08:00"),
    "string type": lambda m: texts(m, "Z").astype("string"),
    "bytes": lambda m: objects(text.encode() for text in texts(m)),
    "categories of text": lambda m: pd.CategoricalIndex(texts(m)),
    "arrow": lambda m: pd.Index(m, dtype=pd.ArrowDtype(pa.timestamp("us"))),
    "arrow with a zone": lambda m: pd.Index(
        m.tz_localize(EAST), dtype=pd.ArrowDtype(pa.timestamp("us", "+09:30"))
    ),
    "periods": lambda m: m.to_period("ms"),
    "period objects": lambda m: objects(m.to_period("ms")),
    "cftime": as_cftime,
}


@st.composite
def series(draw):
    """Irregular moments with values, and an order for the rows."""
    step, rng = draw(st.sampled_from(STEPS)), np.random.default_rng(draw(st.integers(0, 999)))
    ticks = np.cumsum(rng.choice([1, 1, 1, 1, 2, 7], N) * step)
    start = np.datetime64("1990-01-31" if step < 400 * DAY else "1700-01-31", "ms")
    moments = pd.DatetimeIndex((start + ticks).astype("datetime64[us]"))
    order = draw(st.sampled_from([np.arange(N), np.arange(N)[::-1], rng.permutation(N)]))
    return pd.Series(ha.fgn(N, 0.7, rng=rng), moments), step, order


def results(data, step):
    """Those by row, and then the others."""
    hurst, span = data.hurst, f"{90 * step}ms"
    with quietly():
        by_row = [
            hurst.rolling(60).dfa(),
            hurst.rolling(span, min_periods=30, center=True).dfa(),
            hurst.anomalies(season="month", trend=2),
            hurst.anomalies(season=17.5, harmonics=2),
        ]
        slope = hurst.trend_test(per=span)["slope"]
        return by_row, [hurst.dfa(), hurst.dfa(max_scale=f"{20 * step}ms"), slope]


def assert_alike(spelt, plain, step, order):
    (rows, others), (expected_rows, expected) = results(spelt, step), results(plain, step)
    assert_close(others, expected)
    assert_close(rows, [values.to_numpy()[order] for values in expected_rows])


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
@settings(max_examples=7)
@given(series())
def test_an_index(spelling, drawn):
    plain, step, order = drawn
    spelt = plain.set_axis(SPELLINGS[spelling](plain.index)).iloc[order]
    assert_alike(spelt, plain, step, order)


@given(series(), st.sampled_from(list(SPELLINGS)))
def test_a_level_and_a_coordinate(drawn, spelling):
    plain, step, order = drawn
    labels, values = SPELLINGS[spelling](plain.index)[order], plain.to_numpy()[order]
    levels = pd.MultiIndex.from_arrays([["gauge"] * N, labels, np.arange(N)])
    assert_alike(pd.Series(values, levels), plain, step, order)
    coords = {"valid": ("row", np.asarray(labels, object)), "row": np.arange(N)}
    assert_alike(xr.DataArray(values, coords, "row"), plain, step, order)


@given(series(), st.sampled_from(list(SPELLINGS)))
def test_groups(drawn, spelling):
    plain, step, order = drawn
    one = pd.DataFrame({"t": SPELLINGS[spelling](plain.index), "x": plain.to_numpy()}).iloc[order]
    table = pd.concat([one.assign(key=1), one.assign(key=0, x=-one.x)], ignore_index=True)
    for groups in (
        table.hurst.groupby("key", time="t"),
        table.set_index(["t", "key"]).hurst.groupby(level=1),
    ):
        rows, others = results(type("Data", (), {"hurst": groups["x"]}), step)
        expected_rows, expected = results(plain, step)
        assert_close([one[1] for one in others], expected)
        assert_close([r.iloc[:N] for r in rows], [r.to_numpy()[order] for r in expected_rows])


@given(series(), st.booleans())
def test_time_windows_hold_what_those_of_pandas_do(drawn, center):
    plain, step, _ = drawn
    span = f"{70 * min(step, 31 * DAY)}ms"
    plain = plain.set_axis(
        plain.index[0] + (plain.index - plain.index[0]) // max(1, step // (31 * DAY))
    )
    if plain.index.year.max() < 2261:
        plain.index = plain.index.as_unit("ns")
    expected = plain.rolling(span, min_periods=16, center=center).sum()
    with quietly():
        found = plain.hurst.rolling(span, min_periods=16, center=center).estimate(np.sum)
    assert_close(found, expected)


def test_order_is_by_the_instant_and_seasons_by_the_local_date():
    local = pd.date_range("2020-01-01", periods=2400, freq="10h", tz="America/Los_Angeles")
    x = pd.Series(ha.fgn(len(local), 0.7, rng=0), local)
    expected = x - x.groupby(local.month).transform("mean")
    # Summer and winter have different offsets, so these share no zone.
    written = objects(moment.isoformat() for moment in local)
    for index in (written, objects(map(datetime.datetime.fromisoformat, written))):
        assert_close(x.set_axis(index)[::-1].hurst.anomalies(season="month"), expected[::-1])
    hours = pd.date_range("2020-11-01", periods=300, freq="min", tz="America/Los_Angeles")
    twice = pd.Series(x.to_numpy()[:300], objects(moment.isoformat() for moment in hours))
    assert twice.sort_index().hurst.dfa() == ha.dfa(twice.to_numpy())


def test_durations_as_objects():
    x = pd.Series(ha.fgn(300, 0.7, rng=0), pd.to_timedelta(np.arange(300), "s"))
    spelt = x.set_axis(objects(x.index.to_pytimedelta()))[::-1]
    assert_close(spelt.hurst.rolling("200s").dfa()[::-1][200:], x.hurst.rolling("200s").dfa()[200:])


def test_iso_text_newest_first_does_not_look_ahead(wide, tmp_path):
    expected = wide.A.hurst.rolling(252).dfa(kind="price")
    wide[::-1].to_csv(tmp_path / "prices.csv", index_label="day")
    read = pd.read_csv(tmp_path / "prices.csv", index_col="day")
    found = read.A.hurst.rolling(252).dfa(kind="price")
    assert np.isnan(found.iloc[-251:]).all()
    assert_close(found[::-1], expected)
    lazy = dd.from_pandas(read, npartitions=4, sort=False).A.hurst.rolling(252).dfa(kind="price")
    assert_close(lazy.compute(), found)


def test_the_dimension_with_a_coordinate_of_dates_is_time(grid):
    bare = (
        grid.rename(time="step").assign_coords(valid=("step", grid.time.values)).drop_vars("step")
    )
    assert_close(bare[::-1].chunk().hurst.whittle(), grid.hurst.whittle())
    assert_close(grid.drop_indexes("time")[::-1].hurst.dfa(), grid.hurst.dfa())


@pytest.mark.parametrize(
    "offset", ["3MS", "MS", "3ME", "3M", "1Y", "2QS", "90B", "2W-FRI", "1MS2D"]
)
def test_calendar_offsets_are_no_spans(wide, offset):
    with pytest.raises(ValueError, match="Calendar offsets"):
        wide.hurst.rolling(offset)
    with pytest.raises(ValueError, match=r"max_scale=.*Calendar offsets"):
        wide.hurst.dfa(max_scale=offset)
