"""The shortcuts for one short series give the values and the warnings of the general path."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hurst_accessor as ha
from hurst_accessor.streams import window
from tests.helpers import assert_close, causes_of, doubtful


@doubtful
@given(
    st.integers(24, 9000),
    st.sampled_from([{}, {"kind": "walk"}, {"scales": [4, 6, 8]}, {"min_scale": 3}, {"order": 2}]),
    st.sampled_from([1e-150, 1.0, 1e150]),
)
def test_one_series_gives_what_a_table_of_it_does(n, options, unit):
    x = ha.fgn(n + 12, 0.7, rng=n) * unit
    x = x.cumsum() if "kind" in options else x
    assert_close(ha.dfa(x, **options), ha.dfa(x[None], **options)[0], 0)


def test_an_ordinary_series_takes_the_shortcut(monkeypatch):
    monkeypatch.delattr("hurst_accessor.engine.driver.run")
    monkeypatch.delattr("hurst_accessor.estimators.loglog.fit_lines")
    assert abs(ha.dfa(ha.fgn(5000, 0.7, rng=0)) - 0.7) < 0.1


@doubtful
def test_a_scale_without_variation_gives_no_estimate():
    assert np.isnan(ha.dfa(ha.fgn(50, 0.7, rng=0).repeat(8), scales=[4, 8, 16]))


@pytest.mark.parametrize("method", ["dfa", "whittle", "rs"])
@pytest.mark.parametrize("kind", ["noise", "price"])
def test_a_stream_of_numbers_is_one_of_arrays(method, kind, monkeypatch):
    x = ha.fgn(900, 0.6, rng=0)
    x = np.exp(x.cumsum() / 100) if kind == "price" else x
    x[300], x[500], x[700] = np.nan, 9999.0, 60.0
    general, plain = [], window.SlidingWindow.take
    monkeypatch.setattr(window.SlidingWindow, "take", lambda *a: general.append(1) or plain(*a))
    quick, usual = (ha.Stream(method, 100, min_periods=90, kind=kind) for _ in "12")
    for step, value in enumerate(x):
        if step % 250 == 0:
            quick = pickle.loads(pickle.dumps(quick))
        found, causes = causes_of(lambda s=quick, v=value: s.update(v))
        expected, due = causes_of(lambda v=value: usual.update(np.array(v)))
        assert_close([found, quick.H, quick.n], [expected, usual.H, usual.n], 1e-11)
        assert causes == due
    assert len(general) - len(x) < 0.6 * len(x)
