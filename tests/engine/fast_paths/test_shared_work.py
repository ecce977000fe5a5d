"""Each way of doing less work is taken where it should be, and changes no value."""

import io
import sys

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from hurst_accessor.engine import whole
from hurst_accessor.estimators.spectral import mle
from hurst_accessor.estimators.time_domain import rs
from hurst_accessor.inference.calibration import tables
from hurst_accessor.inference.intervals import _confidence_belt
from hurst_accessor.inference.prediction import futures
from hurst_accessor.models import fitted, model, regression
from hurst_accessor.models.mean import cycles, sampling, sinusoids
from hurst_accessor.numerics import minimise
from hurst_accessor.runtime import interpreter, jit, progress
from hurst_accessor.runtime.jit import compiling
from hurst_accessor.runtime.linking import LINKED
from tests.helpers import assert_close, doubtful, run_python

MONTHS = pd.date_range("1950", periods=300, freq="MS", name="time")
X = pd.DataFrame(ha.fgn(300, 0.7, 200, rng=0).T, MONTHS)
GAPPY = X.mask(np.random.default_rng(0).random(X.shape) < 0.05)


@pytest.fixture
def calls(monkeypatch):
    def of(module, name):
        seen, plain = [], getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, **k: seen.append(a) or plain(*a, **k))
        return seen

    return of


def test_only_series_with_a_peak_are_searched_for_cycles(calls, monkeypatch):
    x = X + np.outer(np.sin(np.arange(300) * np.pi / 6), np.linspace(0, 1, 200) ** 8)
    searched, filled = calls(cycles, "_add_sinusoids"), calls(cycles, "_zero_filled")
    found, first_look = x.hurst.auto(), cycles._keep_peaked
    assert 20 < len(searched[0][1]) < 60
    assert not filled

    def keep_all(*arguments):
        arguments[-2][:] = True
        first_look(*arguments)

    monkeypatch.setattr(cycles, "_keep_peaked", keep_all)
    assert_close(x.hurst.auto(), found, 0)


def test_series_with_the_same_season_share_its_columns(monkeypatch):
    x, fits = X.iloc[:, :5].add(3 * np.sin(np.arange(300) * np.pi / 6), axis=0), []
    linked = LINKED[sinusoids._fit_sinusoids]
    plain = interpreter._as_python(linked)
    monkeypatch.setattr(linked, "twin", lambda *a: fits.append(a) or plain(*a))
    interpreter._as_python.cache_clear()
    try:
        with compiling("never"):
            found = x.hurst.auto()
    finally:
        interpreter._as_python.cache_clear()
    assert len(fits) == 1
    assert_close(found, [x[k].hurst.auto() for k in x])


def test_scattered_gaps_are_not_searched_for_long_ones(calls):
    sorts = calls(sampling.np, "partition")
    GAPPY.iloc[:, :20].hurst.auto(cycles=False)
    assert not [one for one in sorts if np.ndim(one[0]) == 2]


@doubtful
@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.trend_test(breaks=["1960"]),
        lambda x: x.difference_test(slice("1958"), slice("1965", None)),
        lambda x: x.regress(X[199].rename("index"), breaks=["1960"]),
    ],
)
def test_groups_with_the_same_dates_share_a_fit(calls, call):
    wide = X.iloc[:, :12].copy()
    # As many values as each other, but not at the same dates.
    wide.iloc[:24, 10], wide.iloc[-24:, 11] = np.nan, np.nan
    long = wide.reset_index().melt("time").dropna().hurst.groupby("variable", time="time")["value"]
    fits = calls(model, "decompose")
    found = call(long)
    assert len(fits) == 3
    assert_close(np.ravel(found["p_value"]), np.ravel(call(wide.hurst)["p_value"].T))


def test_gappy_series_of_one_length_go_side_by_side_in_rs(calls):
    x = GAPPY.copy()
    x.iloc[40:90, :50] *= 0  # a flat block sends a series back
    alone = calls(rs, "_rescaled_ranges")
    found = x.hurst.rs()
    assert 50 <= len(alone[0][1]) < 90
    assert_close(found[::7], [ha.rs(x[k]) for k in x.columns[::7]])


def test_gaps_make_tasks_larger(calls, monkeypatch):
    monkeypatch.setattr(rs.RescaledRange, "task_values", 300 * 20)
    batches = calls(whole, "_screened")
    GAPPY.hurst.rs()
    assert len(batches) == 4


@pytest.mark.parametrize("n", [100, 300])
@doubtful
def test_mle_looks_only_near_whittles_estimate(calls, monkeypatch, n):
    x = np.vstack([ha.fgn(n, h, 8, rng=0) for h in (0.02, 0.3, 0.7, 0.98)])
    nodes = calls(mle, "_factorise")
    ha.mle(X[0])
    assert len(nodes) == 6
    found = ha.mle(x)
    monkeypatch.setattr(mle, "minimise_near", lambda f, g: minimise.minimise_in_stages(f, len(g)))
    assert_close(found, ha.mle(x), 1e-6)


@pytest.mark.parametrize("method", ["dfa", "local_whittle", "exact_whittle"])
def test_the_usual_intervals_above_one_simulate_nothing(monkeypatch, method):
    monkeypatch.delattr(tables, "_simulate")
    found = ha.fit(ha.fbm(5000, 0.3, rng=0), method, stationary=False)
    assert 1.1 < found.ci_low < 1.3 < found.ci_high < 1.5


def test_a_simulation_that_lasts_shows_a_bar(monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
    for cached in (tables.table_at, _confidence_belt):
        cached.cache_clear()
    with ha.set_options(progress=True):
        ha.fit(X[0][:64], "local_whittle", bandwidth=0.7, stationary=False)
    assert "Calibrating local_whittle" in stream.getvalue()


@pytest.mark.slow
def test_a_full_cache_is_used_before_much_time_goes_by_in_python(tmp_path):
    code = """
        import pandas as pd, hurst_accessor as ha
        from hurst_accessor.runtime import interpreter, jit
        turns, spend = [], interpreter.spend
        interpreter.spend = lambda count: (spend(count), turns.append(count))
        with ha.set_options(workers=1), jit.compiling({!r}):
            pd.Series(ha.fgn(49_000, 0.7, rng=0)).hurst.rolling(252).dfa()
        print(sum(turns))
    """
    run_python(code.format("always"), NUMBA_CACHE_DIR=str(tmp_path))
    assert int(run_python(code.format("if it pays"), NUMBA_CACHE_DIR=str(tmp_path))) <= 300_000


def test_a_forecast_works_out_each_of_a_series_processes_once(calls):
    outlooks = calls(futures, "outlook")
    ha.forecast(ha.fgn(20_000, 0.7, rng=0), 2)
    assert sum(len(arguments[0]) for arguments in outlooks) < futures.PROCESSES


def test_a_regression_transforms_each_series_once(calls):
    transforms = [calls(module, "cosine_coefficients") for module in (fitted, regression)]
    X.iloc[:, :50].hurst.regress(X[199], cycles=False)
    assert [len(arguments[0]) for seen in transforms for arguments in seen].count(50) == 1


def test_a_grid_of_seasons_does_not_try_python_first(monkeypatch):
    when, plain = [], cycles.fit_rows
    monkeypatch.setattr(cycles, "fit_rows", lambda *a: when.append(jit._when.get()) or plain(*a))
    with compiling("if it pays"):
        X.add(3 * np.sin(np.arange(300) * np.pi / 6), axis=0).hurst.auto()
    assert when[0] == "always"
