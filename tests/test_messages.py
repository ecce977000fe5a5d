"""Warnings that a program can tell apart, and silence one cause at a time."""

import pickle
import re
import string
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy.signal import lfilter

import hurst_accessor as ha
from hurst_accessor.engine.results import STATUS_NAMES
from hurst_accessor.messages import CAUSE_NAMES, Cause

X = ha.fgn(1000, 0.7, rng=0)
DAYS = pd.date_range("2000", periods=1000)
WEEKS, HALF_A_YEAR = pd.date_range("2000", periods=1000, freq="W"), slice("2000-01", "2000-06")
DAILY = pd.Series(X, DAYS)
REDDISH = lfilter([1], [1, -0.5], ha.fgn(1000, 0.8, rng=3))  # one of the few with two peaks
BOWL = np.linspace(-5, 5, 1000) ** 2
BARS = pd.DatetimeIndex(np.add.outer(DAYS[:10].values, np.arange(100).astype("m8[m]")).ravel())
GAPPING = (X * np.where(np.arange(1000) % 100, 1, 60)).cumsum()
FLAWED = pd.DataFrame({"walk": X.cumsum(), "flat": 1.0, "filled": np.r_[X[:500], -99, X[501:]]})


def twice():
    stream = ha.Stream(window=500)
    return stream.extend(DAILY), stream.extend(DAILY)


CALLS = {
    "invalid": lambda: ha.dfa(X.cumsum() - 50, kind="price"),
    "gaps": lambda: ha.fit(np.where(X > 1, np.nan, ha.fgn(1000, 0.2, rng=1)), "auto"),
    "looks_ahead": lambda: DAILY.where(X < 2).hurst.fracdiff(0.4, missing="interpolate"),
    "unweighted": lambda: ha.regress(X[1:], X[:-1]),
    "price_covariate": lambda: ha.regress(np.exp(X.cumsum() / 99), 50 + BOWL, kind="price"),
    "too_short": lambda: ha.dfa([X, np.r_[X[:9], X[9:] * np.nan]]),
    "constant": lambda: ha.dfa(0 * X),
    "nonstationary": lambda: ha.dfa(X.cumsum()),
    "out_of_range": lambda: ha.dfa(lfilter([1], [1, -0.9], X)),
    "fill_value": lambda: ha.dfa(FLAWED["filled"]),
    "differenced_twice": lambda: ha.rs(X, kind="walk"),
    "ties": lambda: ha.higuchi(X.repeat(2)),
    "biased": lambda: ha.dfa(X[:28]),
    "one_block": lambda: ha.dfa(X, scales=[8, 16, 32, 600]),
    "two_peaks": lambda: ha.auto(REDDISH),
    "random_walk": lambda: ha.trend_test((X - X.mean()).cumsum()),
    "few_effective": lambda: ha.correlation_test(X + BOWL, X[::-1] + BOWL),
    "guess": lambda: pd.Series(X[:200], 2000 - np.arange(200)).hurst.dfa(),
    "mismatch": lambda: DAILY.hurst.correlation_test(DAILY.resample("W").mean()),
    "bend": lambda: ha.fit(np.convolve(ha.fgn(4000, 0.5, rng=0), [1] * 9), "lw", min_scale=10),
    "different_h": lambda: pd.DataFrame({"a": X, "b": np.diff(X, prepend=0)}).hurst.pool().dfa(),
    "negative": lambda: np.exp(DAILY).hurst.simulate(9, rng=0),
    "swings": lambda: ha.simulate(np.exp(4 * np.sign(X) + X / 9), 2, rng=0, transform="log"),
    "nights": lambda: pd.Series(GAPPING, BARS).hurst.dfa(kind="walk"),
    "sparse_period": lambda: DAILY.hurst.difference_test(
        slice("1990", "2000-01"), slice("2001", "2002")
    ),
    "suspect_dates": lambda: DAILY.rename({DAYS[0]: pd.Timestamp("1970")}).hurst.trend_test(),
    "drifting_spacing": lambda: DAILY.iloc[np.r_[0:700:7, 700:1000]].hurst.dfa(),
    "cycle": lambda: ha.fit(X + np.sin(np.arange(1000))),
    "short_memory": lambda: ha.fit(lfilter([1], [1, -0.45], X)),
    "flat_blocks": lambda: ha.mfdfa(np.r_[X, np.zeros(40), X]),
    "sign_changes": lambda: DAILY.hurst.dcca(ha.fgn(1000, 0.5, rng=1)),
    "one_member": lambda: DAILY[:400].hurst.anomalies(season="dayofyear"),
    "weekends": lambda: DAILY.asfreq("B").hurst.anomalies(season=5, harmonics=1),
    "by_position": lambda: DAILY.set_axis(DAYS[::-1].strftime("%d/%m/%Y")).hurst.dfa(),
    "stacked": lambda: pd.concat({"a": DAILY, "b": DAILY}).hurst.dfa(),
    "repeated_times": lambda: DAILY.set_axis(DAYS[:500].repeat(2)).hurst.dfa(),
    "out_of_order": twice,
    "outliers": lambda: ha.dfa(X + 60 * (np.arange(1000) == 500)),
    "packed": lambda: DAILY.to_xarray().assign_attrs(scale_factor=0.01).hurst.anomalies(),
    "row_labels": lambda: pd.Series(X)[::5].hurst.trend_test(),
    "unknown_unit": lambda: ha.trend_test(X, per="year"),
    "slipping_season": lambda: DAILY.set_axis(WEEKS).hurst.anomalies(season=52),
    "no_reference": lambda: DAILY.hurst.anomalies(season="month", reference=HALF_A_YEAR),
    "trend": lambda: ha.auto(X + BOWL / 5),
    "shifts": lambda: ha.auto(X + 30 * (np.arange(1000) > 400)),
    "unseen_season": lambda: DAILY[DAYS.month > 5].hurst.forecast(["2003-03-01"]),
    "low_level": lambda: ha.trend_test(X, level=0.05),
    "table_axis": lambda: ha.dfa(pa.table({str(k): X[k::300][:3] for k in range(300)})),
    "chunked_in_time": lambda: ha.dfa(da.zeros((10**6, 1000), chunks=(-1, 10))),
}


def warning_from(call):
    with pytest.warns(ha.HurstWarning) as caught:
        call()
    (record,) = caught
    return record.message


@pytest.mark.parametrize("name", CAUSE_NAMES)
def test_each_cause_has_its_name_and_can_be_silenced(name):
    warning = warning_from(CALLS[name])
    assert warning.causes == (name,)
    assert str(warning).endswith(f"[{name}]")
    with ha.set_options(ignore_warnings=[name]):
        CALLS[name]()  # a warning would raise
    with ha.set_options(ignore_warnings=set(CAUSE_NAMES) - {name}):
        assert warning_from(CALLS[name]).causes == (name,)


def test_no_name_is_dropped():
    assert set(CALLS) == set(CAUSE_NAMES)
    assert set(STATUS_NAMES) - set(CAUSE_NAMES) == {"ok", "missing"}


def test_silencing_some_leaves_the_rest():
    assert warning_from(FLAWED.hurst.dfa).causes == ("fill_value", "constant", "nonstationary")
    with ha.set_options(ignore_warnings="nonstationary"):
        warning = warning_from(FLAWED.hurst.dfa)
    assert warning.causes == ("fill_value", "constant")
    assert "'walk'" not in str(warning)
    assert len(warning_from(FLAWED.hurst.dfa).causes) == 3


def test_a_stream_gives_a_cause_once_it_is_no_longer_silenced():
    stream = ha.Stream(window=100)
    with ha.set_options(ignore_warnings=["constant"]):
        stream.extend(0 * X)
    assert warning_from(lambda: stream.update(0.0)).causes == ("constant",)


def test_an_unknown_name_is_an_error_that_lists_them():
    with pytest.raises(ValueError, match="Did you mean 'nonstationary'") as caught:
        ha.set_options(workers=7, ignore_warnings=["ties", "non-stationary"])
    assert all(repr(name) in str(caught.value) for name in CAUSE_NAMES)
    assert warning_from(CALLS["ties"]).causes == ("ties",)


def test_causes_survive_a_pickle():
    warning = warning_from(FLAWED.hurst.dfa)
    assert pickle.loads(pickle.dumps(warning)).causes == warning.causes
    assert ha.HurstWarning("a user's own").causes == ()


def test_braces_in_a_name_stay_text():
    frame = pd.DataFrame({"{0} {series}": 0 * X})
    assert "'{0} {series}'" in str(warning_from(frame.hurst.dfa))


def test_every_wording_has_a_remedy_and_is_well_formed():
    for cause in Cause:
        assert cause.remedy.endswith((".", "}"))
        assert "" not in [field for _, field, *_ in string.Formatter().parse(cause.text)]


def test_the_manual_is_indexed_by_the_names():
    page = (Path(__file__).parent.parent / "docs" / "troubleshooting.md").read_text(
        encoding="utf-8"
    )
    section = page.partition("## Warnings")[2].partition("\n## ")[0]
    assert re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE) == list(CAUSE_NAMES)
