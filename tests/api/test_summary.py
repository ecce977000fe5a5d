import html.parser

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import doubtful

MONTHS = pd.date_range("1950", periods=600, freq="MS")
X = pd.Series(ha.fgn(600, 0.8, rng=0), MONTHS, name="flow")
SEASON = 3 * np.sin(np.arange(600) * np.pi / 6)


def words(report):
    return " ".join(str(report).split())


def interval(fit, centre="H", label="95% interval "):
    return f"{fit[centre]:.2f} ({label}{fit.ci_low:.2f} to {fit.ci_high:.2f})"


def test_it_says_what_the_other_calls_find():
    x = (X + SEASON + np.linspace(0, 5, 600)).mask(np.arange(600) % 100 == 0)
    report, trend = x.hurst.summary(), x.hurst.trend_test()
    rise = trend.slope * (MONTHS[-1] - MONTHS[1]).days / 365.2425
    assert "594 values from 1950-02-01 to 1999-12-01, and 5 missing" in words(report)
    assert f"A linear rise of {rise:.3g} over the record (p < 0.001" in words(report)
    assert "A cycle, which auto allows for" in words(report)
    for part in (interval(x.hurst.fit("auto")), "a cycle of 1 year", ha.__version__):
        assert part in report.sentence


def test_it_gives_one_interval_and_warns_of_gaps():
    assert "whittle" not in words(X.hurst.summary())
    with pytest.warns(ha.HurstWarning, match="gaps"):
        pd.Series(ha.fgn(600, 0.2, rng=0)).mask(np.arange(600) % 5 == 0).hurst.summary()


def test_doubtful_series_are_counted_apart():
    x = ha.fgn(2000, 0.9, 12, rng=0)
    x[:3] = ha.fbm(2000, 0.5, 3, rng=1)
    fits = pd.DataFrame(x.T).hurst.fit("auto")
    above, doubtful = (fits.ci_low > 0.5) & (fits.status == "ok"), (fits.status != "ok").sum()
    sentence = pd.DataFrame(x.T).hurst.summary().sentence
    assert doubtful > 0
    assert f"above 0.5 for {above.sum()} of them" in sentence
    assert f"leaves out {doubtful} that" in sentence


def test_options_reach_the_model_and_the_sentence():
    index = pd.Series(ha.fgn(600, 0.5, rng=1), MONTHS, name="ENSO")["1960":]
    options = {"breaks": ["1980-01-01"], "covariates": index, "level": 0.9}
    sentence = X.hurst.summary(**options).sentence
    assert interval(X.hurst.fit("auto", **options), label="90% interval ") in sentence
    assert "480 values from 1960-01-01 to 1999-12-01" in sentence
    assert "the step at 1980-01-01 and the covariate ENSO" in sentence
    prices = np.exp(X.cumsum() / 100).hurst.summary(kind="price")
    assert "599 log returns from 1950-01-01 to 1999-12-01" in prices.sentence


@pytest.mark.parametrize(
    ("x", "why"),
    [
        (X * 0, "No estimate (constant)"),
        (X * np.nan, "No estimate (missing)"),
        (X.mask(MONTHS > "1951"), "No estimate (too_short)"),
        (X.cumsum(), "kind='price' or kind='walk'"),
    ],
)
def test_a_doubtful_estimate_gets_a_reason_and_no_sentence(x, why):
    assert why in words(report := x.hurst.summary())
    assert report.sentence == ""


def test_one_series_reads_the_same_in_every_container():
    array = X.rename_axis("time").to_xarray()
    every = X.to_frame(), dd.from_pandas(X, 3), array, array.chunk(100), array.to_dataset()
    for data in (X[::-1], *every, dd.from_pandas(X.to_frame(), 2)):
        assert str(data.hurst.summary()) == str(X.hurst.summary())
    assert interval(X.hurst.fit("auto"))[:4] in ha.summary(X.values).sentence


@doubtful
def test_many_series_give_their_spread_and_counts(sst, tmp_path):
    some = sst[:, ::4, ::4]
    fit, verdicts = some.hurst.fit("auto"), some.hurst.diagnose().verdict
    report = words(some.hurst.summary())
    assert f"The median is {float(fit.H.median()):.2f}" in report
    assert f"{int((fit.ci_low > 0.5).sum())} above 0.5" in report
    assert f"{int((fit.status == 1).sum())} missing" in report
    assert f"{int((verdicts == 3).sum())} cycle" in report
    long = some.to_dataframe().reset_index()
    long.to_parquet(tmp_path / "long.parquet")
    others = [
        some.chunk(time=50).hurst,
        xr.DataTree.from_dict({"sea": some.to_dataset()}).hurst,
        long.hurst.groupby(["lat", "lon"], time="time")[["sst"]],
        dd.read_parquet(tmp_path / "long.parquet").hurst.groupby(["lat", "lon"], time="time")[
            "sst"
        ],
    ]
    for data in others:
        assert words(data.summary()).partition("Data")[2] == report.partition("Data")[2]


def test_names_stay_text_in_html():
    tags, texts = set(), []

    class Reader(html.parser.HTMLParser):
        def handle_starttag(self, tag, attrs):
            tags.add(tag)

        def handle_data(self, data):
            texts.append(data)

    name = "<img src=x> & $a$"
    array = X.rename(name).rename_axis("time").to_xarray().assign_attrs(units="<i>")
    for data in (array, pd.DataFrame({name: X, "b": X})):
        texts.clear()
        Reader().feed(data.hurst.summary()._repr_html_())
        assert name in "".join(texts)
    assert tags == {"div", "p", "b", "table", "tr", "th", "td"}


def test_it_tells_the_tides_apart():
    hours = np.arange(5000)
    tides = np.sin(2 * np.pi * hours / 12.42) + np.sin(2 * np.pi * hours / 25.82)
    x = pd.Series(
        3 * tides + ha.fgn(5000, 0.6, rng=0), pd.date_range("2020", periods=5000, freq="h")
    )
    assert "cycles of 12.42 hours and 25.82 hours" in x.hurst.summary().sentence


@pytest.mark.parametrize(
    ("term", "choice", "named"),
    [
        (np.linspace(-1.8, 1.8, 1000) ** 2, {"trend": 2}, "pass trend=2"),
        (50.0 * (np.arange(1000) >= 366), {"breaks": ["2001"]}, "pass breaks=['2001-01-01']"),
    ],
)
def test_a_term_that_decides_hurst_comes_first_and_holds_back_the_sentence(term, choice, named):
    x = pd.Series(ha.fgn(1000, 0.6, rng=0) + term, pd.date_range("2000", periods=1000))
    report, fit = x.hurst.summary(), x.hurst.fit("auto", **choice)
    words = " ".join(str(report).split())
    assert words.index("Decide first") < words.index(named) < words.index("Removed")
    assert f"Without such terms, H is {fit['H']:.2f}" in words
    assert "walk" not in words
    assert "Short memory" not in words
    assert report.sentence == ""
    assert f"was {fit['H']:.2f}" in x.hurst.summary(**choice).sentence
    assert pd.DataFrame({"a": x, "b": -x}).hurst.summary().sentence == ""
