"""Set-up for the tests and for the examples in docstrings and pages."""

import gc
import os
from pathlib import Path

import pytest

_ROOT = Path(__file__).parent
os.environ.setdefault("NUMBA_CACHE_DIR", str(_ROOT / ".numba_cache"))
os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


# Numba and pytest keep millions of objects alive, and each full collection walks them all.
gc.set_threshold(100_000, 20, 100)


@pytest.fixture(autouse=True, scope="session")
def _compiled():
    """So that no value depends on which tests ran before. `test_interpreter.py` has the rest."""
    from tests.helpers import compile_from_now_on

    compile_from_now_on("always")


@pytest.fixture(autouse=True)
def _examples_write_elsewhere(request):
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


def pytest_collection_modifyitems(items):
    for item in items:
        # These examples compile at length, or start a cluster.
        if item.name in ("hurst_accessor.precompile", "peers.md", "large-data.md"):
            item.add_marker(pytest.mark.slow)
