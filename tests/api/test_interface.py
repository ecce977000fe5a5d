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
    others += " decompose step_test change_test correlation_test difference_test"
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


def test_first_guesses_get_a_hint(panel):
    for table in (panel, dd.from_pandas(panel.reset_index(drop=True), 2)):
        with pytest.raises(TypeError, match=r"Name a method: \.hurst\.summary\(\)"):
            table.hurst()
        with pytest.raises(AttributeError, match=r"groupby\(\.\.\.\)\['close'\]"):
            _ = table.hurst.groupby("ticker", time="date").close
        with pytest.raises(AttributeError, match=r"data\['close'\]\.hurst"):
            _ = table.hurst.close
        with pytest.raises(AttributeError, match="Did you mean 'trend_test'"):
            table.hurst.trendtest()
    assert dir(ha) == sorted(ha.__all__)


@pytest.mark.parametrize("call", [lambda x, **k: ha.fracdiff(x, 0.4, **k), ha.anomalies])
def test_an_array_of_a_few_columns_is_warned_of(call):
    x = ha.fgn(200, 0.7, 3, rng=0)
    with pytest.warns(ha.HurstWarning, match="Pass axis=0"):
        call(x.T)
    np.testing.assert_allclose(call(x.T, axis=0), call(x).T)
    assert call(x.T, axis=1).shape == (200, 3)


def test_a_part_of_one_result_rounds_as_floats():
    result = ha.fit(ha.fgn(200, 0.7, rng=0))
    assert (
        result[["H", "ci_low"]]
        .astype(float)
        .round(2)
        .equals(result.round(2)[["H", "ci_low"]].astype(float))
    )
