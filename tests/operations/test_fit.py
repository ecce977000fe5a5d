"""A small, seeded version of benchmarks/calibration.py."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled, median_error
from hurst_accessor.estimators import make_estimator
from hurst_accessor.estimators.dfa import DFA
from hurst_accessor.operations import intervals
from hurst_accessor.operations.calibration import lengths, tables
from hurst_accessor.operations.calibration.models import FractionalNoise
from tests.helpers import CALIBRATED, assert_close


@pytest.mark.parametrize("method", CALIBRATED)
@pytest.mark.slow
def test_coverage(method):
    for n in (32,) if method in ("mle", "ks") else (32, 150):
        for hurst in (0.2, 0.9):
            data = labelled(ha.fgn(n, hurst, 3000, rng=n))
            assert 92.5 <= covered(data.hurst.fit(method), hurst) <= 97.5
            assert 76 <= covered(data.hurst.fit(method, 0.8), hurst) <= 84


@pytest.mark.parametrize(
    ("method", "options", "n"),
    [
        ("dfa", {}, 252),
        ("dfa", {"scales": "optimal"}, 301),
        ("dfa", {"scales": [8, 32, 200]}, 390),
        ("dfa", {}, 45),
        ("dfa", {}, 79),
        ("rs", {"correction": False}, 252),
        ("tta", {}, 339),
        ("vvl", {}, 270),
    ],
    ids=str,
)
def test_bias_is_removed(method, options, n):
    for hurst in (0.2, 0.7):
        result = labelled(ha.fgn(n, hurst, 3000, rng=n)).hurst.fit(method, **options)
        error, allowed = median_error(result, hurst)
        assert abs(error) <= allowed
        assert 92.5 <= covered(result, hurst) <= 97.5


@dataclasses.dataclass(frozen=True, kw_only=True)
class EarlyDFA(DFA):
    longest_table = 2000


def test_long_series_get_extrapolated_tables():
    estimator, n, model = EarlyDFA(), 32_000, FractionalNoise()
    table = tables.table_at(estimator, model, n)[np.flatnonzero(model.nodes == 0.7)[0]]
    estimates = ha.dfa(ha.fgn(n, 0.7, 600, rng=0))
    low, high = np.interp([-1.96, 1.96], tables.SCORES, table)
    assert 0.915 <= np.mean((low <= estimates) & (estimates <= high)) <= 0.985


def test_ragged_lengths_need_few_tables():
    estimator = make_estimator("dfa", {})
    needed = {rung for n in range(200, 2001) for rung, _ in lengths.table_lengths(estimator, n)}
    assert needed == {180, 250, 500, 1000, 2000}


def test_results_are_reproducible(frame):
    results = []
    for workers in (1, 3):
        tables.table_at.cache_clear()
        intervals._confidence_belt.cache_clear()
        with ha.set_options(workers=workers):
            results.append(frame[:100][["a", "c"]].hurst.fit())
    pd.testing.assert_frame_equal(*results, check_exact=True)


def test_fields(frame):
    result = frame.hurst.fit()
    assert list(result) == ["H", "H_corrected", "ci_low", "ci_high", "r2", "n", "status"]
    assert result["n"].tolist() == frame.count().tolist()
    assert result["status"].dtype == "category"
    assert_close(result["H"], frame.hurst.dfa(), 0)
    curve = np.log(frame["a"].hurst.scaling())
    assert_close(result.loc["a", "r2"], stats.pearsonr(np.log(curve.index), curve)[0] ** 2)
    assert frame["b"].hurst.fit().to_dict() == result.loc["b"].to_dict()
    assert frame[:100].hurst.fit("whittle")["r2"].isna().all()


def test_ends_stop_at_zero_and_one():
    result = labelled(ha.fgn(32, 0.9, 500, rng=0)).hurst.fit("whittle")
    piled = result.where(result.H == 0.999, drop=True)
    assert piled.sizes["series"] > 50
    assert (piled.ci_high == 1).all()
    assert (piled.status == 6).all()
    assert result.H_corrected.max() <= 1
    assert result.ci_low.min() >= 0


def test_an_estimate_that_no_h_explains():
    with pytest.warns(ha.HurstWarning, match="pass kind"):
        walk = pd.Series(ha.fbm(250, 0.9, rng=0)).hurst.fit()
    assert walk["status"] == "nonstationary"
    assert walk[["H_corrected", "ci_low", "ci_high"]].isna().all()
    ramp = pd.Series(np.arange(80.0)).hurst.fit("higuchi", level=0.8)
    assert 0 < ramp["H"] < 1
    assert ramp["status"] == "out_of_range"
    assert np.isnan(ramp["H_corrected"])


def test_windows_and_groups(frame, panel):
    rolled = frame.hurst.rolling(100, step=3).fit()
    assert rolled["ci_low"].shape == frame.hurst.rolling(100, step=3).dfa().shape
    expected = frame.iloc[300:400].hurst.fit()
    for field in ("H", "H_corrected", "ci_low", "ci_high", "r2"):
        assert_close(rolled[field].iloc[-1][["a", "b"]], expected[field][["a", "b"]], 1e-8)
    assert rolled["status"].iloc[0].tolist() == ["too_short", "missing", "too_short", "too_short"]
    grown = frame["a"].hurst.expanding(250, step=399).fit()
    assert_close(grown["ci_low"].iloc[-1], frame["a"].hurst.fit()["ci_low"])
    groups = panel.hurst.groupby("ticker", time="date")["close"].fit(kind="price")
    one = panel.query("ticker == 'C'").set_index("date")["close"].hurst.fit(kind="price")
    assert groups.loc["C"].to_dict() == pytest.approx(one.to_dict())


def test_refusals(frame, grid):
    with pytest.raises(ValueError, match="level must be"):
        frame.hurst.fit(level=95)
    with pytest.raises(TypeError, match="dim='time'"):
        grid.hurst.fit("dfa", "time")
    with pytest.raises(TypeError, match="built-in"):
        frame.hurst.fit(np.std)
