"""The names that people type. These may grow, and never change."""

import dataclasses
import inspect
import pickle

import dask.dataframe as dd
import numpy as np
import pytest

import hurst_accessor as ha
from hurst_accessor.estimators import ESTIMATORS
from tests.helpers import METHODS


def test_exports():
    others = "HurstWarning __version__ arfima estimate fbm fgn optimal_partition set_options"
    others += " cascade Stream compare crossover diagnose fit memory_test mfdfa scaling trend_test"
    others += " dcca dcca_correlation multifractal_test precompile"
    others += " change_test correlation_test difference_test"
    others += " regress mean_interval forecast simulate fracdiff anomalies summary plot"
    assert sorted(ha.__all__) == sorted([*METHODS, *others.split()])
    assert len(METHODS) == 20


@pytest.mark.parametrize("method", METHODS)
def test_every_object_has_every_estimator_with_its_options(method, frame, grid, panel):
    groups = panel.hurst.groupby("ticker")
    owners = [ha, frame.hurst, grid.hurst, dd.from_pandas(frame).hurst, groups, groups.rolling(50)]
    for owner in owners:
        function = getattr(owner, method)
        parameters = inspect.signature(function).parameters
        assert method in dir(owner)
        for field in dataclasses.fields(ESTIMATORS[method]):
            if field.name.startswith("_"):
                continue
            assert parameters[field.name].default == field.default
            assert parameters[field.name].kind is inspect.Parameter.KEYWORD_ONLY
            assert f"\n{field.name} : " in function.__doc__
    assert getattr(frame["a"].hurst, method)() == ha.estimate(frame["a"].values, method.upper())


def test_the_papers_names(frame):
    names = {"R/S": "rs", "HM": "higuchi", "pm": "periodogram", "LW": "local_whittle"}
    assert list(frame.hurst.compare(names)) == list(names.values())


def test_own_function(frame):
    def share_above(noise, threshold):
        assert noise.dtype == np.float64
        return np.mean(noise > threshold)

    found = frame.hurst.estimate(share_above, threshold=1)
    assert found.to_dict() == ((frame > 1).sum() / frame.count()).to_dict()


def test_reprs(frame, panel):
    assert repr(frame.hurst.rolling("365D", step=5)) == (
        "<rolling('365 days', step=5) on .hurst of a DataFrame>"
    )
    assert repr(panel.hurst.groupby("ticker", time="date")["close"].expanding(50)) == (
        "<expanding(min_periods=50) on .hurst.groupby('ticker', time='date')['close'] "
        "of a DataFrame>"
    )


def test_pickling(grid):
    expected = grid.hurst.dfa()
    assert pickle.loads(pickle.dumps(grid)).hurst.dfa().identical(expected)
    assert pickle.loads(pickle.dumps(ha.dfa)) is ha.dfa
