"""No way of doing less work changes a value. What it saves is in the benchmarks."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.engine import driver
from hurst_accessor.estimators.spectral import mle
from hurst_accessor.estimators.time_domain import rs
from hurst_accessor.models.mean import cycles, fitting
from hurst_accessor.models.noise import cells
from hurst_accessor.numerics import minimise
from hurst_accessor.operations.calibration import tables
from hurst_accessor.operations.intervals import _confidence_belt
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
    found, first_look = x.hurst.auto(), cycles.keep_peaked
    assert 20 < len(searched[0][1]) < 60
    assert not filled

    def keep_all(*arguments):
        arguments[-1][:] = True
        return first_look(*arguments)

    monkeypatch.setattr(cycles, "keep_peaked", keep_all)
    assert_close(x.hurst.auto(), found, 0)


def test_series_with_the_same_season_share_its_columns(monkeypatch):
    x, fits = X.iloc[:, :5].add(3 * np.sin(np.arange(300) * np.pi / 6), axis=0), []
    linked = LINKED[fitting._fit_one]
    plain = interpreter._as_python(linked)
    monkeypatch.setattr(linked, "twin", lambda *a: fits.append(a) or plain(*a))
    interpreter._as_python.cache_clear()
    try:
        with compiling("never"):
            found = x.hurst.trend_test()["H"]
    finally:
        interpreter._as_python.cache_clear()
    assert len(fits) == 1
    assert_close(found, [x[k].hurst.auto() for k in x])


@pytest.mark.slow
@doubtful
@pytest.mark.parametrize("options", [{}, {"trend": 0}, {"trend": 3, "cycles": [7.5]}])
def test_series_of_nearby_lengths_are_fitted_together(options):
    rng, days = np.random.default_rng(0), pd.date_range("2000", periods=1150)
    x = pd.DataFrame(ha.fgn(1150, 0.8, 60, rng).T, days)
    x.iloc[:, ::4] += 3 * np.sin(np.arange(1150) * 2 * np.pi / 365.25)[:, None]
    x.iloc[:, ::5] += 3 * np.sin(np.arange(1150) * 0.3)[:, None]
    x.iloc[:, 7], x.iloc[:, 8] = x[7].cumsum(), x[8].diff().diff()
    x.iloc[:, ::3] = x.iloc[:, ::3].mask(rng.random((1150, 20)) < 0.05)
    x.iloc[300:750, 9:12] = np.nan
    x = x.where(np.arange(1150)[:, None] < np.arange(970, 1150, 3))
    found = x.hurst.fit("auto", **options)
    alone = pd.DataFrame([x[k].hurst.fit("auto", **options) for k in x])
    assert_close(found[["H", "ci_low", "ci_high"]], alone[["H", "ci_low", "ci_high"]])
    assert found.status.tolist() == alone.status.tolist()


@doubtful
@given(st.lists(st.integers(32, 1300), min_size=2, max_size=12), st.integers(0, 99))
def test_no_series_depends_on_the_lengths_beside_it(lengths, seed):
    lengths = [*lengths, *(n + n // 20 for n in lengths)]
    parts = [
        ha.fgn(n, 0.7, rng=[seed, k]) + seed % 3 * np.cos(range(n)) for k, n in enumerate(lengths)
    ]
    panel = pd.DataFrame({"x": np.concatenate(parts), "key": np.arange(len(parts)).repeat(lengths)})
    assert_close(panel.hurst.groupby("key")["x"].auto(), [ha.auto(x) for x in parts])


def test_a_spectrum_leaves_out_the_cells_that_do_not_count(calls):
    spectra, x = calls(cells, "_mean_spectra"), pd.Series(ha.fgn(5000, 0.5, rng=0))
    found = x.hurst.trend_test()
    used = spectra[0][6]
    assert used[:, -1].mean() < 0.7 * (used.shape[1] - 1)
    with compiling("never"):  # which adds up them all
        assert_close(found[:4], x.hurst.trend_test()[:4], 1e-10)


def test_a_pool_in_tiles_reads_its_series_once(calls):
    again = calls(driver, "block_sums")
    found = X.hurst.pool().fit()
    assert not again
    long = X.melt().hurst.groupby("variable")["value"]
    assert_close(found[:8].drop("n"), long.pool().fit()[:8].drop("n"))


@doubtful
@pytest.mark.parametrize(
    "call",
    [
        lambda x: x.trend_test(breaks=["1960"]),
        lambda x: x.difference_test(slice("1958"), slice("1965", None)),
        lambda x: x.regress(X[199].rename("index"), breaks=["1960"]),
    ],
)
def test_groups_of_one_length_keep_their_own_dates(call):
    wide = X.iloc[:, :12].copy()
    # As many values as each other, but not at the same dates.
    wide.iloc[:24, 10], wide.iloc[-24:, 11] = np.nan, np.nan
    long = wide.reset_index().melt("time").dropna().hurst.groupby("variable", time="time")["value"]
    found = call(long)
    assert_close(np.ravel(found["p_value"]), np.ravel(call(wide.hurst)["p_value"].T))


def test_gappy_series_of_one_length_go_side_by_side_in_rs(calls):
    x = GAPPY.copy()
    x.iloc[40:90, :50] *= 0  # a flat block sends a series back
    alone = calls(rs, "_rescaled_ranges")
    found = x.hurst.rs()
    assert 50 <= len(alone[0][1]) < 90
    assert_close(found[::7], [ha.rs(x[k]) for k in x.columns[::7]])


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


def test_a_grid_of_seasons_does_not_try_python_first(monkeypatch):
    when, plain = [], fitting._fit_rows
    monkeypatch.setattr(fitting, "_fit_rows", lambda *a: when.append(jit._when.get()) or plain(*a))
    with compiling("if it pays"):
        X.add(3 * np.sin(np.arange(300) * np.pi / 6), axis=0).hurst.auto()
    assert when[0] == "always"
