import sys

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import METHODS, assert_close


@pytest.fixture(autouse=True)
def _never_shown(monkeypatch):
    monkeypatch.setattr(plt, "show", lambda: pytest.fail("plot called show"))
    yield
    plt.close("all")


def legend(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("method", METHODS)
def test_the_law_runs_through_the_curve(method):
    series = pd.Series(5 * ha.fgn(2000, 0.7, rng=0))
    ax = series.hurst.plot(method)
    points, law = ax.lines
    assert legend(ax) == [f"H = {series.hurst.estimate(method):.3f}"]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert_close(points.get_ydata(), series.hurst.scaling(method))
    assert 0.5 < np.median(points.get_ydata() / law.get_ydata()) < 1.5


def test_a_few_columns_and_their_names(frame):
    frame = frame.set_axis(["_hidden", r"$\frac$", "50%", "none"], axis=1).assign(none=np.nan)
    _, ax = plt.subplots()
    assert frame.hurst.plot(ax=ax) is ax
    names = [text.split(":")[0] for text in legend(ax)]
    assert names == ["_hidden", r"\$\frac\$", "50%", "none"]
    assert len(legend(dd.from_pandas(frame, 2).hurst.plot())) == 4


def test_many_columns_and_groups(panel):
    many = pd.DataFrame(ha.fgn(250, 0.6, 9, rng=0).T)
    ax = many.hurst.plot()
    ends = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert_close(ends, many.hurst.fit()[["ci_low", "ci_high"]])
    ax = panel.hurst.groupby("ticker", time="date")["close"].plot(kind="price")
    assert [label.get_text() for label in ax.get_xticklabels()] == list("ABCDE")


def test_map(grid):
    ax = grid.rename("$x^$").chunk(lat=2).hurst.plot("rs")
    ax.figure.canvas.draw()
    mesh = ax.collections[0]
    assert mesh.norm(0.5) == pytest.approx(0.5)
    assert mesh.get_array().mask.sum() == 1
    assert_close(mesh.get_array().filled(np.nan), grid.hurst.rs())
    with pytest.raises(ValueError, match="Select"):
        grid.expand_dims(member=2).hurst.plot()


def test_windows(frame, grid):
    ax = frame["a"].hurst.rolling(100).plot()
    assert_close(ax.lines[0].get_ydata(), frame["a"].hurst.rolling(100).fit()["H_corrected"])
    assert list(ax.lines[-1].get_ydata()) == [0.5, 0.5]
    assert len(ax.collections) == 1
    assert legend(frame.hurst.rolling(100).plot()) == list("abcd")
    months = xr.date_range("1900", periods=240, freq="MS", calendar="360_day", use_cftime=True)
    assert legend(grid[:, 2, 2].assign_coords(time=months).hurst.rolling(time=100).plot()) == [
        "tas"
    ]
    with pytest.raises(ValueError, match="Select"):
        grid.hurst.rolling(time=100).plot()


def test_without_matplotlib(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    for name in [name for name in sys.modules if name.startswith("hurst") and ".plot" in name]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        frame.hurst.plot()
