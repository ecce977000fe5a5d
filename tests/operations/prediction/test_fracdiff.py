import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import hurst_accessor as ha
from tests.helpers import assert_close, causes_of

X = 10 + ha.fbm(700, 0.5, rng=0)


@pytest.mark.parametrize(("window", "last"), [(None, 0.187613), (10, 1.42051), (100, 0.553083)])
def test_the_values_of_pythons_fracdiff(dated_table, window, last):
    found = np.log(dated_table("stock_prices.csv").AAPL).hurst.fracdiff(0.4, window=window)
    assert found.iloc[-1] == pytest.approx(last, rel=4e-6)


@given(st.floats(0, 3), st.sampled_from([None, 1, 7, 400]))
def test_it_is_the_binomial_series(d, window):
    lags = np.arange(window or len(X))
    expected = np.convolve(X, special.binom(d, lags) * (-1.0) ** lags)[: len(X)]
    expected[: (window or 1) - 1] = np.nan
    assert_close(ha.fracdiff(X, d, window=window), expected)


@given(st.floats(-1.5, 1.5))
def test_its_opposite_undoes_it(d):
    x = pd.Series(X).mask(np.arange(700) % 9 == 0)
    assert_close(x.hurst.fracdiff(d).hurst.fracdiff(-d), x, 1e-8)


@pytest.mark.parametrize("window", [None, 20, 400])
def test_it_never_looks_ahead(window):
    assert_close(ha.fracdiff(X[:500], 0.4, window=window), ha.fracdiff(X, 0.4, window=window)[:500])


def test_it_takes_rows_in_time_order_and_leaves_them_in_theirs(frame):
    shuffled = frame.sample(frac=1, random_state=0)
    assert_close(shuffled.hurst.fracdiff(0.3), frame.hurst.fracdiff(0.3).loc[shuffled.index])


def test_a_constant_and_a_single_value_are_differenced_too():
    assert_close(ha.fracdiff([2.0, 2, 2], 1), [2, 0, 0])
    assert_close(ha.fracdiff([2.0], 0.5), [2])


@pytest.mark.parametrize("window", [None, 400])
@pytest.mark.parametrize("d", [0.4, -0.3])
def test_a_far_larger_value_spoils_no_other_result(d, window):
    x = np.array([*ha.fgn(2000, 0.7, 3, rng=0) + 9, np.exp(np.linspace(0, 40, 2000))])
    x[0, -1] = x[1, 700] = 1e20
    weights = special.binom(d, np.arange(window or 2000)) * (-1) ** np.arange(window or 2000)
    expected = np.array([np.convolve(row, weights)[:2000] for row in x])
    found, first = causes_of(lambda: ha.fracdiff(x, d, window=window))[0], (window or 1) - 1
    np.testing.assert_allclose(found[:, first:], expected[:, first:], rtol=1e-7, atol=1e-9)
