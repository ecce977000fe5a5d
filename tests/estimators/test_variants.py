"""dma, exact_whittle, and the further options of dfa and local_whittle."""

import pandas as pd
import pytest

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled
from tests.helpers import assert_close, doubtful

pytestmark = doubtful
ODD = {"scales": [5, 9, 17, 33, 65, 129]}
VARIANTS = [
    ("dfa", {"segments": "all"}),
    ("dfa", {"order": 0}),
    ("dma", {"centred": False}),
    ("local_whittle", {"taper": True}),
    ("local_whittle", {"shifts": True}),
    ("exact_whittle", {"trend": 1}),
]
each_variant = pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)


@pytest.mark.parametrize(
    ("name", "method", "options", "expected"),
    [
        ("nile", "dma", ODD, 0.886345),
        ("nile", "dma", {**ODD, "centred": False}, 0.908075),
        ("nile", "exact_whittle", {}, 0.907458),
        ("nile", "exact_whittle", {"trend": 1}, 0.897067),
        ("nhemi", "exact_whittle", {}, 0.980436),
        ("log price", "exact_whittle", {}, 1.526460),
        ("nile", "local_whittle", {"taper": True}, 0.933947),
        ("nhemi", "local_whittle", {"taper": True}, 0.982775),
        ("nile", "local_whittle", {"shifts": True}, 0.806068),
        ("nhemi", "local_whittle", {"shifts": True, "frequencies": 371}, 0.796937),
        ("nile", "dfa", {"scales": range(16, 65)}, 0.874139),
    ],
    ids=str,
)
def test_published_values(records, name, method, options, expected):
    found = records[name].hurst.estimate(method, **options)
    assert_close(found, expected, 2e-4 if "shifts" in options else 1e-6)


@each_variant
def test_the_laws_hold(method, options, frame, grid):
    def estimate(data, **more):
        return data.hurst.estimate(method, **options, **more)

    found = estimate(frame)
    assert_close(
        found, [ha.estimate(x.dropna().values, method, **options) for _, x in frame.items()]
    )
    assert_close(estimate(frame * 1e-200), found, 1e-7)
    assert_close(estimate(frame + 1e6), found, 1e-6)
    assert_close(
        estimate(pd.concat([frame.a[:1] * 0, frame.a.cumsum()], ignore_index=True), kind="walk"),
        found.a,
        1e-7,
    )
    assert_close(estimate(grid.chunk(time=70, lat=3)), estimate(grid))
    rolled = frame.hurst.rolling(200, min_periods=150).estimate(method, **options)
    assert_close(
        rolled.iloc[[250, 399]],
        [
            estimate(frame.iloc[end - 199 : end + 1]).where(
                lambda h, end=end: rolled.iloc[end].notna()
            )
            for end in (250, 399)
        ],
        1e-8,
    )


@each_variant
@pytest.mark.slow
def test_fit_covers(method, options):
    for hurst in (0.5, 0.8):
        result = labelled(ha.fgn(125, hurst, 2000, rng=1)).hurst.fit(method, **options)
        assert 92.5 <= covered(result, hurst) <= 97.5


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("dma", {"scales": [4, 9, 17]}, "odd scales"),
        ("local_whittle", {"taper": True, "shifts": True}, "not both"),
        ("mfdfa", {}, r"\.hurst\.mfdfa\(\)"),
    ],
)
def test_refusals(frame, method, options, words):
    with pytest.raises(ValueError, match=words):
        frame.hurst.estimate(method, **options)
