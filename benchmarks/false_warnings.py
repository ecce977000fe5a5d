"""How often a bare `dfa` warns of ordinary data. Run `python -m benchmarks.false_warnings`."""

import warnings

import numpy as np
import pandas as pd
from scipy import stats

import hurst_accessor as ha
from benchmarks.report import publish, table
from benchmarks.worlds import WORLDS

CALLS = 1000
HURSTS = (0.2, 0.5, 0.7, 0.9)
LENGTHS = (250, 1000, 10_000)


def gaussian(count, n, hurst, rng):
    return ha.fgn(n, hurst, count, rng)


def student(*shape):
    return stats.t.ppf(stats.norm.cdf(gaussian(*shape)), 4)


#: How to draw each, and its kind.
NOISES = {
    "fGn": (gaussian, "noise"),
    "its cumulative sum": (lambda *shape: gaussian(*shape).cumsum(axis=1), "walk"),
    "Student's t, 4 degrees": (student, "noise"),
    "GARCH returns": (WORLDS["GARCH"], "noise"),
    "GARCH prices": (
        lambda *shape: 100 * np.exp(WORLDS["GARCH"](*shape).cumsum(axis=1) / 100),
        "price",
    ),
    "a river, dry half the time": (lambda *shape: np.expm1(gaussian(*shape)).clip(0), "noise"),
    "whole flows, dry 70% of the time": (
        lambda *shape: (30 * np.expm1(gaussian(*shape) - 0.5)).clip(0).round(),
        "noise",
    ),
    "0/1 data": (lambda *shape: gaussian(*shape) > 0.5, "noise"),
}


def warned_share(noise, n, hurst, calls=CALLS):
    draw, kind = NOISES[noise]
    rng = np.random.default_rng([11, list(NOISES).index(noise), n, round(100 * hurst)])
    series = draw(calls, n, hurst, rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ha.HurstWarning)
        for x in series:
            pd.Series(x).hurst.dfa(kind=kind)
    return 100 * len(caught) / calls


if __name__ == "__main__":
    rows = [
        [noise, *(" / ".join(f"{warned_share(noise, n, h):.1f}" for h in HURSTS) for n in LENGTHS)]
        for noise in NOISES
    ]
    publish(
        "real-data.md", "false-warnings", table(["data", *(f"n = {n:,}" for n in LENGTHS)], rows)
    )
