import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hurst_accessor as ha
from benchmarks import prediction, worlds
from tests.helpers import assert_close, causes_of, doubtful


def test_futures_spread_as_the_forecast_says(frame):
    futures, forecast = (
        frame.c.hurst.simulate(8000, steps=20, rng=0),
        frame.c.hurst.forecast(20, level=0.8),
    )
    found = futures.quantile([0.5, 0.1, 0.9], axis=1).T
    assert_close(found, forecast[["forecast", "ci_low", "ci_high"]], 0.2)


@pytest.mark.parametrize("hurst", [0.3, 0.6, 0.85])
def test_other_records_have_the_memory_and_spread_of_this_one(hurst):
    x = pd.Series(5 + 2 * ha.fgn(4000, hurst, rng=0))
    members = x.hurst.simulate(50, rng=0)
    assert members.hurst.whittle().mean() == pytest.approx(hurst, abs=0.04)
    assert members.std().mean() == pytest.approx(x.std(), rel=0.06)
    assert members.mean().mean() == pytest.approx(x.mean(), abs=0.3)
    assert abs(members.corrwith(x).mean()) < 0.03


def test_heavy_tails_and_the_correlation_between_series_are_kept():
    shared, *own = np.random.default_rng(0).laplace(size=(3, 3000))
    pair = pd.DataFrame({"a": shared + own[0] / 2, "b": shared + own[1] / 2})
    members = pair.hurst.simulate(20, rng=0)
    a, b = (members.xs(name, axis=1, level=1) for name in "ab")
    assert a.corrwith(b).mean() == pytest.approx(0.8, abs=0.04)
    assert stats.kurtosis(a, axis=None) == pytest.approx(stats.kurtosis(pair.a), rel=0.2)
    assert_close(pair.b.hurst.simulate(20, rng=0), b)


def test_rng_decides_the_members(frame):
    first, again, other = (frame.a.hurst.simulate(3, rng=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert (first != other).all(axis=None)
    assert frame.a.hurst.simulate(3, rng=np.random.default_rng(1)).equals(first)


def test_negative_values_of_a_positive_record_are_warned_of(frame):
    flow = np.exp(frame.a)
    assert causes_of(lambda: flow.hurst.simulate(20, rng=0))[1] == ("negative",)
    for transform in ("log", "rank"):
        assert (flow.hurst.simulate(20, rng=0, transform=transform) > 0).all(axis=None)


def test_the_colorado_comes_back(data_folder):
    ratios = prediction.river(prediction.read("colorado_monthly_af.csv"), 100)
    for name, each in ratios.items():
        if "totals" in name:
            assert (each.min(axis=-1) < 1).all()
            assert (each.max(axis=-1) > 1).all()
        else:
            assert np.abs(each.mean(axis=-1) - 1).max() < 0.1, name


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("world", ["fGn", "AR 0.6", "heavy tails"])
def test_the_next_total_lies_among_the_futures(world):
    def drawn(n, _):
        return worlds.WORLDS[world](500, n, 0.8, prediction.seeded("test", world))

    assert 85 <= prediction.totals(drawn, 400, world) <= 95
