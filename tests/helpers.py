import contextlib
import contextvars
import os
import subprocess
import sys
import textwrap
import warnings

import dask
import numpy as np
import pytest

import hurst_accessor as ha
from hurst_accessor.estimators import ESTIMATORS
from hurst_accessor.runtime import jit

#: For tests of values on series so short, or options so extreme, that a warning is due.
doubtful = pytest.mark.filterwarnings("ignore::hurst_accessor.HurstWarning")
METHODS = list(ESTIMATORS)
CALIBRATED = [method for method in METHODS if method != "auto"]
MINIMISING = {"local_whittle", "exact_whittle", "lssd", "lsv", "whittle", "mle", "ks"}


def tolerance(method):
    return 1e-6 if method in MINIMISING else 1e-8


def assert_close(actual, expected, atol=1e-9):
    actual, expected = np.asarray(actual, float), np.asarray(expected, float)
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol)


@contextlib.contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ha.HurstWarning)
        yield


def compile_from_now_on(when):
    """In every thread of this process, which may be a worker of a cluster."""
    jit._when = contextvars.ContextVar("when", default=when)


def computing_nothing():
    def refuse(*args, **kwargs):
        raise AssertionError("a lazy call computed something")

    return dask.config.set(scheduler=refuse)


def warning_of(call):
    """The result of a call and the words of its one warning, which points at the caller."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    (warning,) = [one for one in caught if one.category is ha.HurstWarning]
    assert warning.filename == call.__code__.co_filename
    return result, str(warning.message)


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)],
        capture_output=True,
        encoding="utf-8",
        timeout=240,
        env=os.environ | {"PYTHONIOENCODING": "utf-8"} | environment,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def causes_of(call):
    """The result of a call, and the names of what it warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    warned = [one.message for one in caught if one.category is ha.HurstWarning]
    assert len(warned) <= 1
    return result, warned[0].causes if warned else ()
