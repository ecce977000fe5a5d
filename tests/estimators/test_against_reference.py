import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests import reference
from tests.helpers import CALIBRATED, assert_close, quietly, tolerance

# The plain versions of these are cubic or quadratic in n, or hundreds of passes over the data.
LONGEST = {"mle": 700, "ks": 3000, "exact_whittle": 10_000, "dma": 20_000}
RANGES = [{"min_scale": 4}, {"max_scale": 64}, {"scales": [4, 8, 32, 64]}]
LINES = [*RANGES, {"regression": "l1"}]
PARTITIONS = [*LINES, {"scales": "optimal"}, {"scales": "optimal", "min_scale": 10}]
BANDS = [{"bandwidth": 0.5}, {"bandwidth": 1}, {"frequencies": 25}]
WAVELETS = [*LINES, {"wavelet": "sym4"}, {"wavelet": "bior2.2"}, {"levels": 8}, {"pad": True}]
WEIGHTS = [*RANGES, {"weight": 0}, {"weight": 4.5}, {"penalty": 0}, {"penalty": 3}]
OPTIONS = {
    "am": PARTITIONS,
    "av": PARTITIONS,
    "ghe": [*LINES, {"q": 1}, {"q": 0.5}, {"q": 4}],
    "higuchi": LINES,
    "dfa": PARTITIONS
    + [
        {"order": order, "segments": segments, "average": average}
        for order in (0, 1, 2, 4)
        for segments in ("forward", "both", "overlap", "all")
        for average in ("rms", "mean")
    ],
    "rs": [*PARTITIONS, {"correction": False}],
    "tta": LINES,
    "ta": LINES,
    "periodogram": [*BANDS, {"regression": "l1"}],
    "local_whittle": [
        *BANDS,
        {"taper": True},
        {"shifts": True},
        {"shifts": True, "bandwidth": 0.8},
    ],
    "exact_whittle": [*BANDS, {"trend": 1}, {"trend": 3}],
    "dma": [{"min_scale": 4}, {"max_scale": 64}, {"scales": [3, 9, 301]}, {"centred": False}],
    "awc": WAVELETS,
    "vvl": WAVELETS,
    "lssd": WEIGHTS,
    "lsv": WEIGHTS,
    "whittle": [{"model": "arfima"}],
    "mle": [{"restricted": False}],
    "ks": RANGES,
}
HARD = {
    "walk": lambda rng, n: rng.standard_normal(n).cumsum(),
    "trend": lambda rng, n: rng.standard_normal(n) + 10.0 * np.arange(n),
    "tails": lambda rng, n: rng.standard_cauchy(n),
    "zeros": lambda rng, n: rng.exponential(size=n) * (np.arange(n) * 7 // n % 2),
}


def check(method, x, atol, **options):
    with quietly():
        fast = getattr(ha, method)(x, **options)
    assert_close(fast, getattr(reference, method)(x, **options), atol)


@pytest.mark.parametrize(
    "n", [32, 33, 47, 100, 252, 1001, pytest.param(100_000, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("method", CALIBRATED)
def test_defaults(method, n):
    if n > 1001:
        n = LONGEST.get(method, n)
    for hurst in (0.05, 0.6, 0.95) if n < 1000 else (0.8,):
        check(method, ha.fgn(n, hurst, rng=n), tolerance(method))


@pytest.mark.parametrize(
    ("method", "options"), [(m, o) for m in CALIBRATED for o in OPTIONS[m]], ids=str
)
def test_options(method, options):
    for n in (601,) if method in ("mle", "ks") or "all" in options.values() else (601, 9001):
        if not (method == "periodogram" and "regression" in options and n > 1000):
            check(method, ha.fgn(n, 0.75, rng=n), tolerance(method), **options)


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("method", CALIBRATED)
@pytest.mark.slow
def test_hard_series(method, kind):
    for n in (300, LONGEST.get(method, 20_000)):
        check(method, HARD[kind](np.random.default_rng(n), n), 1e-6)


@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("options", [{}, {"order": 2}, {"segments": "overlap"}], ids=str)
def test_long_hard_series_in_dfa(kind, options):
    check("dfa", HARD[kind](np.random.default_rng(5), 100_000), 1e-8, **options)


@pytest.mark.parametrize("method", ["am", "av", "ghe", "higuchi", "dfa", "rs", "tta", "awc", "vvl"])
def test_the_curve_is_the_one_behind_the_estimate(method):
    series = pd.Series(7 * ha.fgn(500, 0.7, rng=1))
    curve = series.hurst.scaling(method)
    slope = reference.slope(curve.index, curve)
    halved = {"av": 1 + slope / 2, "ghe": slope / 2, "vvl": 0.5 + slope / 2}
    shifted = {"am": 1 + slope, "higuchi": 2 + slope, "awc": 0.5 + slope}
    assert_close({**halved, **shifted}.get(method, slope), series.hurst.estimate(method))


def test_curves_are_in_the_unit_of_the_data():
    x = 7 * ha.fgn(500, 0.7, rng=1)
    curve = pd.Series(x).hurst.scaling("dfa")
    assert_close(curve, [reference.fluctuation(x, m) for m in curve.index])
    angles, power = reference.low_spectrum(x)
    spectrum = pd.Series(x).hurst.scaling("periodogram")
    assert spectrum.index.name == "frequency"
    assert_close(spectrum.index, angles / (2 * np.pi))
    assert_close(spectrum, power)
