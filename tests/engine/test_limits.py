"""Scratch that stays bounded, forks, and threads that meet."""

import os
import sys
import threading
import time
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from hurst_accessor.estimators import loglog
from hurst_accessor.options import progress_wanted, worker_count
from tests.helpers import assert_close, doubtful, quietly, run_python


def peak_of(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@doubtful
@pytest.mark.parametrize(
    ("method", "options"),
    [("dfa", {}), ("dfa", {"regression": "l1"}), ("rs", {}), ("ghe", {}), ("av", {})],
)
def test_windows_take_many_scales_a_few_at_a_time(method, options, monkeypatch):
    monkeypatch.setattr(loglog, "_SLIDING_VALUES", 1 << 16)
    x, options = pd.Series(ha.fgn(3000, 0.7, rng=0)), {"scales": range(4, 400), **options}
    x[:1100].hurst.rolling(1000).estimate(method, **options)
    found, peak = peak_of(lambda: x.hurst.rolling(1000).estimate(method, **options))
    assert peak < 0.5 * 8 * 396 * 2000
    ends = [1000, 1777, 3000]
    expected = [x[end - 1000 : end].hurst.estimate(method, **options) for end in ends]
    assert_close(found.iloc[np.subtract(ends, 1)], expected)


def test_higuchi_keeps_no_pattern_for_each_long_scale():
    x, scales = ha.fgn(12_000, 0.7, rng=0), range(1, 3000)
    ha.higuchi(x)
    assert peak_of(lambda: ha.higuchi(x, scales=scales))[1] < 6e6
    y = np.cumsum(x - x.mean())
    lengths = [
        np.mean([np.abs(np.diff(y[k::m])).mean() for k in range(m)]) / m**2 for m in (5, 2100, 2900)
    ]
    slope = np.polyfit(np.log([5, 2100, 2900]), np.log(lengths), 1)[0]
    assert_close(ha.higuchi(x, scales=[5, 2100, 2900]), 2 + slope)


def test_absurd_sizes_are_refused():
    with pytest.raises(ValueError, match="scales may hold at most 1,000,000"):
        ha.dfa(np.arange(100.0), scales=range(4, 10**10))
    with pytest.raises(ValueError, match="n must be at most"):
        ha.optimal_partition(10**18, 10, keep=1)
    with pytest.raises(ValueError, match="Raise keep"):
        ha.optimal_partition(10**12, 10)
    with pytest.raises(ValueError, match="GB of memory"):
        ha.fgn(10**6, 0.7, size=10**9)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.slow
def test_a_fork_while_another_thread_calibrates():
    assert "children: 0 0" in run_python("""
        import os, signal, threading, pandas as pd, hurst_accessor as ha
        from hurst_accessor.operations.calibration import tables

        x, simulate, parent = pd.Series(ha.fgn(64, 0.7, rng=0)), tables._simulate, os.getpid()
        inside, forked = threading.Semaphore(0), threading.Event()

        def held_up(work):
            def wait(*arguments):
                if os.getpid() == parent:
                    inside.release()
                    forked.wait()
                return work(*arguments)
            return wait

        tables._simulate, own = held_up(simulate), held_up(len)
        calls, children = (x.hurst.fit, lambda: x.hurst.estimate(own)), []
        for call in calls:
            threading.Thread(target=call).start()
            inside.acquire()
            if (child := os.fork()) == 0:
                signal.alarm(100)
                call()
                os._exit(0)
            children.append(os.waitpid(child, 0)[1])
        forked.set()
        print("children:", *children)
    """)


def test_overlapping_options_are_restored():
    before = worker_count()
    first = ha.set_options(workers=77, progress=False).__enter__()
    entered, leave = threading.Event(), threading.Event()

    def second():
        with ha.set_options(workers=88):
            entered.set()
            leave.wait()

    thread = threading.Thread(target=second)
    thread.start()
    entered.wait()
    first.__exit__()
    between = worker_count(), progress_wanted()
    leave.set()
    thread.join()
    assert between == (88, True)
    assert worker_count() == before


def test_a_function_never_runs_twice_at_once_under_dask():
    running, most = [], []

    def own(x):
        running.append(1)
        time.sleep(0.002)
        most.append(len(running))
        running.pop()
        return 0.5

    with quietly():
        ha.estimate(da.from_array(ha.fgn(50, 0.7, 32, rng=0), chunks=(2, 50)), own).compute(
            num_workers=4
        )
    assert max(most) == 1


@pytest.mark.slow
def test_a_thread_that_outlives_the_main_one():
    assert (
        run_python("""
        import threading, hurst_accessor as ha

        def late():
            threading.main_thread().join()
            x = ha.fgn(1000, 0.7, 3000, rng=0)
            with ha.set_options(workers=2):
                print(ha.dfa(x).shape, ha.fit(x[0], "auto")["status"])

        threading.Thread(target=late).start()
    """)
        == "(3000,) ok"
    )


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_what_a_memory_cap_cannot_hold_is_refused():
    assert (
        run_python("""
        import resource, numpy as np, pandas as pd, xarray as xr, hurst_accessor as ha

        x, q = ha.fgn(200_000, 0.7, rng=0), np.linspace(-5, 5, 1000)
        many = np.broadcast_to(x[:20_000], (200_000, 20_000))
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
        for call in (
            lambda: pd.DataFrame(many[:100, :14_000]).hurst.dcca_correlation(scale=10),
            lambda: ha.mfdfa(many[:, :200], q=q),
            lambda: ha.mfdfa(x, q=q, scales=range(10, 200_000)),
            lambda: pd.Series(x).hurst.groupby(np.arange(200_000) // 999).rolling(200).mfdfa(q=q),
            lambda: ha.Stream(scales=[10, 100, 2e8]),
            lambda: ha.scaling(many, "whittle"),
            lambda: xr.DataArray(many).hurst.anomalies("dim_1"),
        ):
            try:
                call()
            except ValueError as error:
                print("GB of memory" in str(error), end=" ")
    """).split()
        == ["True"] * 7
    )
