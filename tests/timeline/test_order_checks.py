"""Rows that are read by position warn where that may not be the order of time."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import warning_of

FORMS = ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y", "%m/%d/%y %H:%M", "%Y.%m.%d"]


@pytest.mark.parametrize("form", FORMS)
def test_other_text_warns_unless_it_rises(wide, form):
    x = wide.A.set_axis(wide.index.strftime(form))
    assert x.hurst.dfa(kind="price") == wide.A.hurst.dfa(kind="price")
    found, words = warning_of(lambda: x[::-1].hurst.dfa(kind="price"))
    assert "pd.to_datetime" in words
    assert found == ha.dfa(x.to_numpy()[::-1], kind="price")


def test_text_that_is_no_date_is_read_in_silence():
    x = ha.fgn(300, 0.7, rng=0)
    for labels in ([f"plot {k}" for k in range(300, 0, -1)], [f"{k}" for k in range(300, 0, -1)]):
        assert pd.Series(x, labels).hurst.dfa() == ha.dfa(x)


@pytest.mark.parametrize(
    "written", [lambda d: d, lambda d: d.strftime("%d/%m/%Y"), lambda d: d.date]
)
def test_dates_in_a_skipped_column(wide, written):
    table = wide.assign(day=written(wide.index)).reset_index(drop=True)
    table.hurst.dfa(kind="price", numeric_only=True)
    _, words = warning_of(
        lambda: table[::-1].hurst.rolling(252).dfa(kind="price", numeric_only=True)
    )
    assert "set_index('day')" in words
    long = table.melt("day")
    _, words = warning_of(lambda: long.hurst.dfa(kind="price", numeric_only=True))
    assert "groupby(key, time='day')" in words
    long.hurst.groupby("variable")["value"].dfa(kind="price")
    _, words = warning_of(lambda: long[::-1].hurst.groupby("variable")["value"].dfa(kind="price"))
    assert "time='day'" in words


def test_unused_dates_on_other_containers(wide):
    table = wide[::-1].reset_index(names="day")
    lazy, dataset = dd.from_pandas(table, npartitions=2), xr.Dataset.from_dataframe(table)
    assert "'day'" in warning_of(lambda: lazy.hurst.dfa(kind="price", numeric_only=True))[1]
    assert "'day'" in warning_of(lambda: dataset.hurst.dfa(kind="price"))[1]


def test_a_stacked_panel_shows_the_call_that_works(wide):
    ticks = wide.stack()
    ticks.index = pd.MultiIndex.from_arrays(
        [pd.date_range("2020", periods=1500, freq="s"), ticks.index.get_level_values(1)]
    )
    for stacked, level in (
        (wide.stack(), 1),
        (wide.rename_axis(columns="ticker").T.stack(), "ticker"),
        (wide.reset_index(drop=True).stack(), 1),
        (ticks, 1),
    ):
        _, words = warning_of(lambda x=stacked: x.hurst.dfa(kind="price"))
        assert f".hurst.groupby(level={level!r})" in words
        by_ticker = stacked.hurst.groupby(level=level).dfa(kind="price")
        assert by_ticker.to_dict() == wide.hurst.dfa(kind="price").to_dict()


def test_years_by_months_are_one_series():
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    x = ha.fgn(600, 0.7, rng=0)
    for columns in (months, range(1, 13)):
        table = pd.DataFrame(x.reshape(50, 12), range(1950, 2000), columns)
        assert table.stack().hurst.dfa() == ha.dfa(x)


def test_iso_text_that_repeats_out_of_order_is_read_by_position():
    days = pd.date_range("2020", periods=200).strftime("%Y-%m-%d")
    x = pd.Series(ha.fgn(400, 0.7, rng=0), np.tile(days, 2))
    found, words = warning_of(lambda: x.hurst.dfa())
    assert found == ha.dfa(x.to_numpy())
    assert "groupby" in words
