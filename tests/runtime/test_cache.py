"""The cache of compiled loops, the compiler beside the user's own, and the machine's limits."""

import ctypes
import os
import shutil
import subprocess
import sys
import types
import zipfile
from pathlib import Path

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from hurst_accessor import machine
from hurst_accessor.containers.dask import expressions, probe
from tests.helpers import run_python

ROOT = Path(__file__).parents[2]
#: One small kernel, and a helper of it in another file.
SUMS = """
import numpy as np
from hurst_accessor.numerics.sums import binned_squares
from hurst_accessor.runtime import compiler, jit
with jit.compiling("always"):
    total = binned_squares(np.ones((1, 4)), np.array([0, 4])).item()
    again = binned_squares(np.ones((1, 4), "float32"), np.array([0, 4])).item()
(dispatcher,) = compiler._dispatchers.values()
print(total + again, len(dispatcher.stats.cache_hits))
"""
UNWRITABLE = """
import tempfile
allowed = tempfile.TemporaryFile
def only_in_scratch(*args, dir=None, **kwargs):
    if "hurst-accessor-" not in str(dir):
        raise PermissionError("it is another user's")
    return allowed(*args, dir=dir, **kwargs)
tempfile.TemporaryFile = only_in_scratch
"""


@pytest.fixture(scope="module")
def full_cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    assert run_python(SUMS, NUMBA_CACHE_DIR=str(folder)) == "8.0 0"
    return folder


@pytest.mark.slow
def test_an_upgrade_that_changes_one_helper(tmp_path):
    def wheel(name, edit):
        source = tmp_path / name
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "hurst_accessor", source / "hurst_accessor", ignore=skipped)
        for file in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / file, source)
        helper = source / "hurst_accessor" / "numerics" / "sums.py"
        helper.write_text(edit(helper.read_text(encoding="utf-8")), encoding="utf-8")
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
        subprocess.run(build, cwd=source, check=True, capture_output=True)
        return next((source / "dist").glob("*.whl"))

    # The kernel is in change.py, which is the same in both.
    code = """
        import numpy as np, sys
        sys.path.remove("")
        from hurst_accessor.operations.hypothesis.change import __file__ as file, _lagged_products
        from hurst_accessor.runtime.jit import compiling
        x = np.random.default_rng(0).standard_t(2, (1, 300)).cumsum(axis=1)
        n = np.array([300])
        with compiling("always"):
            compiled = _lagged_products(x, n)[0, 0, 1]
        with compiling("never"):
            print(f"{compiled:.9g} {_lagged_products(x, n)[0, 0, 1]:.9g}", "site" in file)
    """
    results, site = [], tmp_path / "site"

    def halved(text):
        text = text.replace("total += a[t] * b[t]", "total += a[t] * b[t] * (1 + (len(a) < 300))")
        return text.replace(
            '"t,t", a, b[: len(a)])', '"t,t", a, b[: len(a)]) * (1 + (len(a) < 300))'
        )

    for name, edit in (("old", str), ("new", halved)):
        with zipfile.ZipFile(wheel(name, edit)) as archive:
            archive.extractall(site)
        for path in site.rglob("*.py"):  # as installers that keep the wheel's times do
            os.utime(path, (1e9, 1e9))
        environment = {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1"}
        printed = run_python(code, NUMBA_CACHE_DIR=str(tmp_path / "cache"), **environment)
        compiled, plain, is_installed = printed.split()
        assert (compiled, is_installed) == (plain, "True")
        results.append(compiled)
    assert results[0] != results[1]


@pytest.mark.slow
def test_only_an_edit_to_what_a_kernel_uses_renames_its_files(tmp_path):
    package, skipped = tmp_path / "hurst_accessor", shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "hurst_accessor", package, ignore=skipped)
    code = """
        import sys
        sys.path.remove("")
        from hurst_accessor.engine.screen import screen_ranges
        from hurst_accessor.numerics.batch import block_sums
        from hurst_accessor.runtime import disk_cache, linking
        print(*(disk_cache.name_of(linking.LINKED[f].source) for f in (screen_ranges, block_sums)))
    """

    def names_after(file, old, new):
        (package / file).write_text(
            (package / file).read_text(encoding="utf-8").replace(old, new), encoding="utf-8"
        )
        return run_python(code, PYTHONPATH=str(tmp_path), PYTHONDONTWRITEBYTECODE="1").split()

    first = names_after("messages.py", "", "")
    assert names_after("messages.py", "remedy", "cure") == first
    screen, sums = names_after("numerics/types.py", "2.0**-52", "2.0**-51")
    assert (screen != first[0], sums == first[1]) == (True, True)


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["*.nbi", "*.1.nbc", "*.2.nbc"])
def test_a_truncated_file_is_compiled_again(full_cache, tmp_path, pattern):
    folder = shutil.copytree(full_cache, tmp_path / "cache")
    (path,) = folder.rglob(pattern)
    path.write_bytes(path.read_bytes()[:100])
    assert run_python(SUMS, NUMBA_CACHE_DIR=str(folder)).startswith("8.0")
    assert all(path.stat().st_size > 100 for path in folder.rglob("*.nb?"))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot cap the size of a file")
def test_a_full_disk(tmp_path):
    full = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
"""
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    assert run_python(full + SUMS, **environment) == "8.0 0"


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_is_still_read(full_cache):
    assert run_python(UNWRITABLE + SUMS, NUMBA_CACHE_DIR=str(full_cache)) == "8.0 2"


@pytest.mark.slow
@pytest.mark.parametrize("ours_first", [True, False])
def test_fast_math_stays_with_its_owner(tmp_path, ours_first):
    code = f"""
        import numba, numpy as np
        from hurst_accessor.runtime.jit import compiling, finite_reduction, kernel

        @kernel
        def is_nan(x):
            return np.isnan(x**2)

        def users(**options):
            return numba.njit(error_model="numpy", **options)(lambda x: np.isnan(x**2))(np.nan)

        if {ours_first}:
            with compiling("always"):
                finite_reduction(lambda x: x**2)(2.0)
            print(users())
        else:
            users(fastmath=True)
            with compiling("always"):
                print(is_nan(np.nan))
    """
    assert run_python(code, NUMBA_CACHE_DIR=str(tmp_path)) == "True"


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['hurst_accessor.numerics.simd.instructions'] = None",
        "del numba.core.compiler_lock.global_compiler_lock",
        "del numba.core.callconv.error_models",
        "del numba.core.dispatcher.Dispatcher.stats",
    ],
)
def test_a_numba_that_lacks_what_we_use(tmp_path, change):
    code = f"""
        import sys, numba, hurst_accessor as ha
        {change}
        for method in (ha.dfa, ha.rs, ha.dfa):
            try:
                method(ha.fgn(1000, 0.7, 100, rng=0))
            except RuntimeError as error:
                print(error)
    """
    lines = run_python(code, NUMBA_CACHE_DIR=str(tmp_path)).splitlines()
    assert len(lines) == 3
    assert len(set(lines)) == 1
    assert "do not compile with numba" in lines[0]


def test_a_newer_dask_is_tried_on_a_tiny_plan(monkeypatch):
    lazy = dd.from_pandas(pd.Series(ha.fgn(200, 0.7, rng=0)), 2)
    monkeypatch.setattr(dask, "__version__", "2099.1.0")
    assert np.isfinite(lazy.hurst.dfa().compute())
    # As a dask would that took our step for one that works row by row.
    monkeypatch.setattr(dask, "__version__", "2099.2.0")
    monkeypatch.setattr(probe, "with_tasks", lambda x, *_: x.map_partitions(pd.Series.cumsum))
    with pytest.raises(RuntimeError, match=r"dask 2099\.2\.0 .* Install dask"):
        lazy.hurst.dfa()
    monkeypatch.setattr(dask, "__version__", "{}.{}.0".format(*expressions.NEWEST_TESTED))
    assert np.isfinite(lazy.hurst.dfa().compute())


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"memory.max": "1000000", "cpu.max": "150000 100000"}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "1000000", "a/cpu.max": "2 1"}),
        (
            "3:memory:/docker/f00\n2:cpu,cpuacct:/docker/f00",
            {
                "memory/memory.limit_in_bytes": "1000000",
                "cpu,cpuacct/cpu.cfs_quota_us": "200000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
            },
        ),
    ],
)
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no control groups")
def test_the_limits_of_a_container(own, files, tmp_path, monkeypatch):
    for name, text in {"own": own, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n", encoding="utf-8")
    monkeypatch.setattr(machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_CGROUP", tmp_path / "own")
    monkeypatch.setattr(machine, "_quota", machine._quota.__wrapped__)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert (machine.available_memory(), machine.core_count()) == (1_000_000, 2)


def test_the_memory_of_windows(monkeypatch):
    def fill(status):
        assert status[0] == ctypes.sizeof(status)
        status[1] = 8 << 30
        return True

    kernel32 = types.SimpleNamespace(GlobalMemoryStatusEx=fill)
    monkeypatch.setattr(ctypes, "windll", types.SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(machine, "sys", types.SimpleNamespace(platform="win32"))
    assert machine.available_memory() == 8 << 30


def test_too_many_breaks_for_the_memory_are_refused(monkeypatch):
    monkeypatch.setattr("hurst_accessor.checks.available_memory", lambda: 4e9)
    with pytest.raises(ValueError, match=r"breaks and covariates would take \d+ GB"):
        ha.auto(np.arange(2e6) % 7, breaks=range(10_000, 1_010_000, 10_000))
