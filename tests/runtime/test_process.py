"""Importing, threads, progress and interruption."""

import io
import sys
import threading
import tracemalloc

import dask.array as da
import numpy as np
import pytest

import hurst_accessor as ha
from hurst_accessor.engine import driver
from hurst_accessor.options import worker_count
from hurst_accessor.runtime import progress, threads
from hurst_accessor.runtime.threads import checkpoint
from tests.helpers import run_python


def test_a_first_look_compiles_nothing_and_leaves_heavy_modules_alone(tmp_path):
    code = """
        import gc, sys, pandas, xarray
        gc.disable = gc.enable = None  # the collector is the user's to switch
        import hurst_accessor as ha
        x = pandas.Series(ha.fgn(2500, 0.7, rng=0), pandas.date_range("2000", periods=2500)).hurst
        x.diagnose(), x.trend_test(), x.fit("auto"), x.dfa(), x.rs()
        print(sorted({"numba", "dask.dataframe", "matplotlib", "pywt", "tqdm"} & set(sys.modules)))
    """
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "[]"


@pytest.mark.slow
def test_no_folder_is_writable():
    assert (
        run_python("""
        import os, tempfile
        def refuse(*args, **kwargs):
            raise PermissionError("read-only file system")
        os.makedirs = tempfile.TemporaryFile = refuse
        import hurst_accessor as ha
        print(*(round(ha.ghe(ha.fgn(n, 0.7, rng=0)), 1) for n in (5000, 60_000)))
    """)
        == "0.7 0.7"
    )


@pytest.mark.parametrize(
    "modules", ["hurst_accessor, dask.dataframe", "dask.dataframe, hurst_accessor"]
)
@pytest.mark.slow
def test_dask_frames_register_in_either_order(modules):
    check = "hasattr(dask.dataframe.Series, 'hurst') and hasattr(dask.dataframe.DataFrame, 'hurst')"
    assert run_python(f"import {modules}; print({check})") == "True"


def test_options():
    before = worker_count()
    with ha.set_options(workers=5):
        with ha.set_options(progress=False):
            assert worker_count() == 5
        with pytest.raises(ValueError, match="at least 1"):
            ha.set_options(workers=0)
    assert worker_count() == before


def test_workers_sets_the_threads():
    together = threading.Barrier(3, timeout=30)
    with ha.set_options(workers=3):
        threads.run_tasks(lambda task: together.wait(), range(3), "")
    seen = set()
    with ha.set_options(workers=1):
        threads.run_tasks(lambda task: seen.add(threading.get_ident()), range(9), "")
    assert seen == {threading.get_ident()}


def test_a_dask_task_uses_one_thread(monkeypatch):
    seen, work = set(), driver._in_tiles
    monkeypatch.setattr(driver, "_in_tiles", lambda *a: seen.add(threading.get_ident()) or work(*a))
    with ha.set_options(workers=4):
        ha.dfa(da.from_array(ha.fgn(500, 0.5, 8000, rng=0), chunks=-1)).compute(scheduler="sync")
    assert seen == {threading.get_ident()}


@pytest.mark.parametrize("workers", [1, 3])
def test_ctrl_c_and_errors_stop_the_remaining_tasks(workers):
    for error in (KeyboardInterrupt, ZeroDivisionError):
        done = []

        def work(task, error=error, done=done):
            done.append(task)
            if task == 3:
                raise error
            threading.Event().wait(0.01)

        with ha.set_options(workers=workers), pytest.raises(error):
            threads.run_tasks(work, range(1000), "")
        assert len(done) < 500


def test_one_slow_task_is_watched_and_can_be_interrupted(monkeypatch):
    updates, ended = [], threading.Event()

    def interrupt(self, done):
        updates.append(done)
        raise KeyboardInterrupt

    def work(task):
        try:
            while True:
                checkpoint()
        finally:
            ended.set()

    monkeypatch.setattr(progress.Progress, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        threads.run_tasks(work, [0], "", slow=True)
    assert updates == [0]
    assert ended.wait(30)


@pytest.mark.parametrize(
    ("terminal", "wanted", "delay", "shown"),
    [
        (True, True, 0, True),
        (False, True, 0, False),
        (True, False, 0, False),
        (True, True, 99, False),
    ],
)
def test_progress(monkeypatch, terminal, wanted, delay, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_DELAY_SECONDS", delay)
    with ha.set_options(progress=wanted, workers=1):
        ha.dfa(ha.fgn(500, 0.5, 3000, rng=0))
    assert ("Estimating H" in stream.getvalue()) == shown


def test_extra_memory_is_less_than_the_input():
    values = np.random.default_rng(0).standard_normal((600, 100, 200), dtype="float32")[:, :, :150]
    ha.dfa(values[:, 0], 0)
    tracemalloc.start()
    try:
        with ha.set_options(workers=1):
            ha.dfa(values, 0)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < values.nbytes / 2
