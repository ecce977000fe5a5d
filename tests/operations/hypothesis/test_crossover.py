import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks.noise import autoregress
from hurst_accessor.numerics.regression import fit_broken_lines
from tests.helpers import assert_close

FIELDS = ["scale", "H_short", "H_long", "p_value", "q_value", "n", "status"]


def two_lines(x, y, knot):
    design = np.column_stack([np.ones(len(x)), np.minimum(x - knot, 0), np.maximum(x - knot, 0)])
    coefficients = np.linalg.lstsq(design, y, rcond=None)[0]
    return np.sum((design @ coefficients - y) ** 2), coefficients[1:]


@given(st.integers(6, 30), st.integers(0, 999))
def test_no_knot_fits_better(count, seed):
    rng = np.random.default_rng(seed)
    x, y = np.cumsum(rng.random(count) + 0.1), rng.standard_normal(count).cumsum()
    knot, *slopes = fit_broken_lines(x, y[None])[0]
    loss, expected = two_lines(x, y, knot)
    assert x[2] - 1e-9 <= knot <= x[-3] + 1e-9
    assert_close(slopes, expected)
    assert loss <= min(two_lines(x, y, k)[0] for k in np.linspace(x[2], x[-3], 300)) + 1e-9


@pytest.mark.parametrize(
    ("method", "intercept", "per_hurst"), [("dfa", 0, 1), ("av", 1, 2), ("lsv", 0, 2)]
)
def test_the_lines_are_those_of_the_curve(frame, method, intercept, per_hurst):
    found, curve = frame.a.hurst.crossover(method), frame.a.hurst.scaling(method)
    assert list(found.index) == FIELDS
    slopes = two_lines(np.log(curve.index), np.log(curve.values), np.log(found.scale))[1]
    assert_close([found.H_short, found.H_long], intercept + slopes / per_hurst)


@pytest.mark.parametrize("method", ["dfa", "rs"])
@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_fgn_seldom_has_one(method, hurst):
    p = pd.DataFrame(ha.fgn(1000, hurst, 2000, rng=0).T).hurst.crossover(method).p_value
    assert 0.025 <= (p < 0.05).mean() <= 0.08


def test_red_noise_has_one():
    red = pd.DataFrame(autoregress(np.random.default_rng(0).standard_normal((200, 4000)), 0.85).T)
    found = red.hurst.crossover()
    assert (found.p_value < 0.05).mean() >= 0.9
    assert 20 < found.scale.median() < 100
    assert found.H_short.median() > 1 > 0.8 > found.H_long.median()


def test_a_real_river_has_one(dated_table):
    found = np.log(dated_table("camels_fr_daily_ls.csv").iloc[:, 0]).hurst.crossover()
    assert found.p_value < 0.01
    assert found.H_short > found.H_long


def test_laws(frame, grid):
    numbers, found = FIELDS[:4], frame.hurst.crossover()
    assert_close(frame.b.dropna().hurst.crossover()[numbers], found.loc["b", numbers])
    assert_close((1e-150 * frame).hurst.crossover()[numbers], found[numbers], 1e-7)
    pd.testing.assert_frame_equal(
        dd.from_pandas(frame, npartitions=3).hurst.crossover().compute(), found
    )
    rolled = frame.a.hurst.rolling(400).crossover()
    assert_close(rolled[numbers].iloc[-1], found.loc["a", numbers])
    assert_close(
        grid.chunk(time=99, lat=1).hurst.crossover().q_value, grid.hurst.crossover().q_value
    )
    odd = frame.assign(flat=1.0, few=frame.a[:26]).hurst.crossover().status
    assert odd[["flat", "few"]].tolist() == ["constant", "too_short"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scales": [8, 16, 32, 64, 100]}, "at least 6 scales"),
        ({"method": "whittle"}, "no curve against scale"),
        ({"regression": "l1"}, "least squares"),
    ],
)
def test_refusals(frame, options, words):
    with pytest.raises(ValueError, match=words):
        frame.hurst.crossover(**options)
