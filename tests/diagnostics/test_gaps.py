"""The warning that closing gaps may move H."""

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from benchmarks.misleading import fit_each, with_gaps
from hurst_accessor.diagnostics.gaps import _shift
from tests.helpers import causes_of


@pytest.mark.parametrize(
    ("method", "hurst", "share", "run"),
    [("auto", 0.2, 0.1, 1), ("auto", 0.3, 0.6, 10), ("whittle", 0.8, 0.6, 1)],
)
def test_few_calls_miss_in_silence(method, hurst, share, run):
    assert fit_each(with_gaps(2000, hurst, share, run, 50), method, hurst)[0] <= 12


@pytest.mark.parametrize("method", ["auto", "dfa"])
@pytest.mark.parametrize("hurst", [0.5, 0.9])
def test_mild_gaps_get_no_warning(method, hurst):
    assert fit_each(with_gaps(1000, hurst, 0.1, 1, 50), method, hurst)[1] < 2


def test_the_shift_is_about_that_of_an_estimator_of_the_shortest_scales():
    x = with_gaps(4000, 0.8, 0.6, 1, 30)
    assert np.mean([*map(_shift, x)]) == pytest.approx(0.8 - ha.whittle(x).mean(), abs=0.02)


def test_windows_and_groups_warn_too():
    wide = pd.DataFrame(with_gaps(2000, 0.2, 0.3, 1, 2).T)
    windows = wide.hurst.rolling(1000, step=500, min_periods=500)
    groups = wide.melt().iloc[5:].hurst.groupby("variable")["value"]
    assert "gaps" in causes_of(lambda: windows.fit("auto"))[1]
    assert "gaps" in causes_of(lambda: groups.fit("auto"))[1]


def test_walks_pools_and_interpolation_warn_too():
    walk = ha.fbm(2000, 0.8, rng=0) + 0 * with_gaps(2000, 0.5, 0.4, 1, 1)[0]
    rough = pd.DataFrame(with_gaps(2000, 0.2, 0.1, 1, 10).T)
    one_of_many = pd.DataFrame(ha.fgn(2000, 0.2, 40, rng=0).T).drop(9).reindex(range(2000))
    one_of_many[13] = rough[0]
    for call in (
        lambda: ha.fit(walk, "whittle", kind="walk"),
        lambda: rough[0].hurst.fit("auto", missing="interpolate"),
        lambda: rough.hurst.pool().fit("auto"),
        lambda: rough.hurst.pool().fit("local_whittle"),
        lambda: one_of_many.hurst.fit("auto"),
    ):
        assert "gaps" in causes_of(call)[1]
