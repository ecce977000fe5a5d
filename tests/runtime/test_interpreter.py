"""Kernels give the same as plain Python and compiled, and are compiled when that pays."""

import gc
import io
import operator
import os
import sys
import time
import uuid
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.runtime import jit, progress
from hurst_accessor.runtime.jit import compiling, kernel
from tests.helpers import METHODS, assert_close, compile_from_now_on, quietly, run_python

FLAWS = {
    "none": lambda x, rng: x,
    "gaps": lambda x, rng: np.where(rng.random(x.shape) < 0.1, np.nan, x),
    "infinities": lambda x, rng: np.where(rng.random(x.shape) < 0.03, x * np.inf, x),
    "constant": lambda x, rng: 0 * x + 3,
    "a flat stretch": lambda x, rng: np.where(np.arange(x.shape[-1]) < 70, 1.0, x),
    "a line": lambda x, rng: 0 * x + np.arange(x.shape[-1]),
    "huge": lambda x, rng: x * 1e305,
    "tiny": lambda x, rng: x * 1e-305,
    "a fill value": lambda x, rng: np.where(rng.random(x.shape) < 0.02, -9999, x),
    "ties": lambda x, rng: x.round(),
    "a cycle": lambda x, rng: x + 4 * np.sin(np.arange(x.shape[-1]) * np.pi / 6),
    "a walk": lambda x, rng: x.cumsum(axis=-1),
    "single precision": lambda x, rng: x.astype("float32"),
    "nothing": lambda x, rng: x * np.nan,
}
CALLS = {
    **{name: operator.methodcaller(name) for name in METHODS},
    **{
        name: operator.methodcaller(name)
        for name in ("fit", "memory_test", "trend_test", "diagnose", "mfdfa", "scaling")
    },
    "fit auto": lambda h: h.fit("auto", cycles=[7], breaks=["2005"]),
    "sen": lambda h: h.trend_test(null="fgn", slope="sen"),
    "short sen": lambda h: h.rolling(40, step=50).trend_test(null="ar1", slope="sen"),
    "difference": lambda h: h.difference_test(slice("1999"), slice("2003", None)),
    "correlation": lambda h: h.correlation_test(np.sin(np.arange(300) ** 2)),
    "change": lambda h: h.change_test(),
    "lo": lambda h: h.memory_test("lo"),
    "l1": lambda h: h.dfa(order=2, regression="l1", kind="walk"),
    "every start": lambda h: h.dfa(order=2, segments="all", missing="interpolate"),
    "prices": lambda h: h.ghe(kind="price"),
    "shifts": lambda h: h.local_whittle(shifts=True),
    "anomalies": lambda h: h.anomalies(season="month", trend=1),
    "standardized": lambda h: h.anomalies(season=12, harmonics=2, standardize=True),
    "rolling": lambda h: h.rolling(250, min_periods=200).compare(
        ["dfa", "rs", "av", "ghe", "whittle"]
    ),
    "expanding": lambda h: h.expanding(250).dfa(),
    "by time": lambda h: h.rolling("8000D", min_periods=250, step=3).dfa(order=2),
    "dcca": lambda h: h.dcca_correlation(np.sin(np.arange(300) ** 2)),
    "a stream": lambda h: ha.Stream(scales=[8, 16, 32]).extend(h._data),
}


def outcome(when, call, data):
    with compiling(when), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pd.DataFrame(call(data.hurst))
    assert {one.category for one in caught} <= {ha.HurstWarning}
    return result, [one.message.causes for one in caught]


def assert_alike(call, data):
    (plain, said), (native, expected) = (outcome(when, call, data) for when in ("never", "always"))
    assert said == expected
    size = np.nanmax(np.abs(native.select_dtypes(float).to_numpy()), initial=0)
    pd.testing.assert_frame_equal(
        plain, native, rtol=1e-9, atol=1e-9 * min(size, 1e290) ** (size > 1e9)
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
@settings(max_examples=int(os.environ.get("HURST_EXAMPLES", 3)), phases=[Phase.generate])
@given(seed=st.integers(0, 999))
def test_plain_and_compiled_agree(name, seed):
    rng = np.random.default_rng([seed, *name.encode()])
    flaws = rng.choice(list(FLAWS), 4, replace=False)
    table = pd.DataFrame({flaw: FLAWS[flaw](ha.fgn(300, 0.7, rng=rng), rng) for flaw in flaws})
    assert_alike(CALLS[name], table.set_axis(pd.date_range("1990", periods=300, freq="MS")))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dfa", "l1", "rs", "anomalies"])
def test_in_tiles(name):
    rng = np.random.default_rng(0)
    rows = [flaw(x, rng) for flaw, x in zip(FLAWS.values(), ha.fgn(260, 0.7, 14, rng), strict=True)]
    values = np.vstack([rows, ha.fgn(260, 0.7, 21, rng)])
    assert_alike(CALLS[name], pd.DataFrame(values.T, pd.date_range("1990", periods=260, freq="MS")))


@pytest.mark.parametrize("name", ["fit auto", "trend_test", "diagnose"])
def test_on_a_long_record(name):
    days = pd.date_range("2003", periods=1800)
    x = ha.fgn(1800, 0.8, rng=0) + 3 * np.sin(2 * np.pi * np.arange(1800) / 365.25)
    assert_alike(
        CALLS[name], pd.DataFrame({"x": x, "gaps": np.where(days.day == 3, np.nan, x)}, days)
    )


@pytest.mark.slow
@pytest.mark.parametrize("when", ["never", "if it pays"])
def test_on_a_cluster(client, grid, when):
    client.run(compile_from_now_on, when)
    try:
        for name in ("dfa", "rs", "diagnose"):
            found = CALLS[name](grid.chunk(lat=2).hurst).compute(scheduler=client)
            with quietly():
                xr.testing.assert_allclose(found, CALLS[name](grid.hurst), rtol=1e-9, atol=1e-9)
    finally:
        client.run(compile_from_now_on, "always")


@pytest.mark.parametrize("collecting", [True, False])
def test_no_garbage_is_collected_while_a_kernel_compiles(monkeypatch, collecting):
    from numba.core import event

    def doubled(x):
        return 2 * x

    doubled.__name__, during = f"doubled_{uuid.uuid4().hex}", []
    (gc.enable if collecting else gc.disable)()
    try:
        with event.install_recorder("numba:run_pass") as recorder:
            monkeypatch.setattr(recorder, "on_start", lambda _: during.append(gc.isenabled()))
            assert kernel(doubled)(2.0) == 4
        assert (set(during), gc.isenabled()) == ({False}, collecting)
    finally:
        gc.enable()


def counter(monkeypatch):
    """A new kernel that works in place, and a list of the calls that were not plain Python."""
    monkeypatch.setattr(jit, "_TO_COMPILE", 10_000)
    monkeypatch.setattr(jit, "_TO_COMPILE_A_BYTE", 0)
    monkeypatch.setattr(jit, "_TO_START", 0)
    monkeypatch.setattr(jit, "_TO_LOAD", 0)
    monkeypatch.setattr(jit.disk_cache, "holds", lambda _: False)
    monkeypatch.setattr(jit._Kernel, "started", False)
    native, run = [], jit._Kernel.run_native
    monkeypatch.setattr(jit._Kernel, "run_native", lambda *a, **k: native.append(1) or run(*a, **k))

    @kernel
    def count(out, rounds):
        for _ in range(rounds):
            for t in range(len(out)):
                out[t] += 1

    return count, native


def test_a_kernel_that_runs_too_long_starts_again_compiled(monkeypatch):
    (count, native), out = counter(monkeypatch), np.zeros(100)
    with compiling("if it pays"):
        count(out, 3)
        assert not native
        count(out, 10**6)
    assert native
    assert (out == 10**6 + 3).all()


@pytest.mark.parametrize(("size", "calls"), [(1000, 10), (1, 201)])
def test_a_loop_of_small_calls_ends_up_compiled(monkeypatch, size, calls):
    (count, native), out = counter(monkeypatch), np.zeros(size)
    with compiling("if it pays"):
        for call in range(calls):
            assert not native, call
            count(out, 1)
    assert native
    assert (out == calls).all()


def test_threads_may_meet_a_kernel_that_is_being_compiled(monkeypatch):
    count, rows = counter(monkeypatch)[0], np.zeros((40, 500))

    def work(row):
        with compiling("if it pays"):
            count(row, 5)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, rows))
    assert (rows == 5).all()


@pytest.mark.parametrize(
    ("terminal", "wanted", "delay"), [(1, 1, 0), (0, 1, 0), (1, 0, 0), (1, 1, 99)]
)
def test_a_long_wait_for_the_compiler_shows_a_line(monkeypatch, terminal, wanted, delay):
    stream, step = io.StringIO(), time.time()  # a new value, which the cache cannot have
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", delay)
    with ha.set_options(progress=bool(wanted)), progress.OneCall():
        assert kernel(lambda x: x + step)(0.0) == step
    assert ("Compiling" in stream.getvalue()) == (terminal and wanted and not delay)


@pytest.mark.slow
def test_numba_can_be_disabled():
    code = """
        import sys, hurst_accessor as ha
        x = ha.fgn(400, 0.7, 150, rng=0)
        print(ha.dfa(x)[7], ha.fit(x[0], "auto")["ci_low"], "numba" in sys.modules)
    """
    *found, imported = run_python(code, NUMBA_DISABLE_JIT="1").split()
    x = ha.fgn(400, 0.7, 150, rng=0)
    assert_close(found, [ha.dfa(x[7]), ha.fit(x[0], "auto")["ci_low"]])
    assert imported == "False"


@pytest.mark.slow
def test_after_precompile_a_new_process_compiles_nothing():
    ha.precompile()
    code = """
        import numpy as np, pandas as pd, xarray as xr, hurst_accessor as ha
        from numba.core import event
        x, days = ha.fgn(1700, 0.7, 50, rng=1), pd.date_range("1990", periods=1700)
        with event.install_recorder("numba:compile") as recorder:
            for values in (x.T.astype("float32", "C"), x.T):
                cube = xr.DataArray(values, {"time": days}, ("time", "x")).hurst
                cube.dfa(), cube.fit("auto"), cube.trend_test(), cube.diagnose(), cube.rs()
                cube.anomalies(season="month"), cube.rolling(252).dfa()
            for _ in range(300):
                ha.dfa(x[0])
        print(sorted({one.data["dispatcher"].py_func.__name__ for _, one in recorder.buffer}))
    """
    assert run_python(code) == "[]"
