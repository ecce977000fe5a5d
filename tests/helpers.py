import contextlib
import warnings

import dask
import numpy as np

import hurst_accessor as ha
from hurst_accessor.estimators import ESTIMATORS

METHODS = list(ESTIMATORS)
CALIBRATED = [method for method in METHODS if method != "auto"]
MINIMISING = {"local_whittle", "lssd", "lsv", "whittle", "mle", "ks"}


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


def computing_nothing():
    def refuse(*args, **kwargs):
        raise AssertionError("a lazy call computed something")

    return dask.config.set(scheduler=refuse)
