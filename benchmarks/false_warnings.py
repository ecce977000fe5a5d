"""How often ordinary data gets a warning. Run `python -m benchmarks.false_warnings`.

The real series come from the folder that HURST_TEST_DATA names.
"""

import collections
import functools
import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

import hurst_accessor as ha
from benchmarks.report import publish, table
from benchmarks.worlds import WORLDS

CALLS = 1000
HURSTS = (0.2, 0.5, 0.7, 0.9)
LENGTHS = (250, 1000, 10_000)

UNDATED = (
    "NBSdiff1kg",
    "ethernetTraffic",
    "videoVBR",
    "nn_intervals_60min",
    "sealevel_monthly",
    "nile_minima",
)
DATED = {
    "rivers": (
        "acheron_daily.csv",
        "cooper_creek_daily.csv",
        "camels_fr_daily_ls.csv",
        "camels_us_daily_cfs.csv",
    ),
    "wells": ("heads_ch.csv",),
    "stock prices": ("stock_prices.csv",),
    "other single records": (
        "nhemi_temp.csv",
        "nino34_kaplan.csv",
        "tide_hillarys.csv",
        "cet_daily.csv.gz",
    ),
}
GRIDS = {"oisst_pacific_monthly.nc": "sst", "tas_daily_noleap.nc": "tas"}
OF_THE_AXIS = {"by_position", "row_labels", "unknown_unit", "slipping_season", "repeated_times"}


def gaussian(count, n, hurst, rng):
    return ha.fgn(n, hurst, count, rng)


def student(*shape):
    return stats.t.ppf(stats.norm.cdf(gaussian(*shape)), 4)


#: How to draw each, and its kind.
NOISES = {
    "fGn": (gaussian, "noise"),
    "its cumulative sum": (lambda *shape: gaussian(*shape).cumsum(axis=1), "walk"),
    "Student's t, 4 degrees": (student, "noise"),
    "Student's t, 3 degrees, summed fractionally": (WORLDS["heavy tails"], "noise"),
    "log-normal": (WORLDS["skewed"], "noise"),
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


def real_series(folder):
    """Those without known errors, each with its kind."""

    def read(name):
        return pd.read_csv(folder / name, index_col=0, parse_dates=True)

    for name in UNDATED:
        yield "other single records", pd.read_csv(folder / f"{name}.csv").iloc[:, -1], "noise"
    for label, names in DATED.items():
        for name in names:
            for _, column in read(name).items():
                yield label, column, "price" if label == "stock prices" else "noise"
    for _, rows in pd.read_csv(folder / "reaction_times.csv").groupby("participant"):
        yield "reaction times", rows["RT"], "noise"
    for name, variable in GRIDS.items():
        cube = xr.load_dataset(folder / name)[variable]
        cells = cube.values.reshape(len(cube), -1).T
        cells = cells[np.isfinite(cells).all(axis=1)]
        for cell in cells[:: 1 + len(cells) // 30]:
            yield "cells of grids", pd.Series(cell), "noise"


def causes_of(*calls):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ha.HurstWarning)
        for call in calls:
            call()
    return {cause for one in caught for cause in getattr(one.message, "causes", ())}


def real_rows(folder):
    counts = collections.defaultdict(collections.Counter)
    for label, series, kind in real_series(folder):
        dfa = functools.partial(series.hurst.dfa, kind=kind)
        causes = causes_of(dfa, series.hurst.trend_test, series.hurst.anomalies)
        counts[label].update(series=1, wild="outliers" in causes, axis=bool(causes & OF_THE_AXIS))
    return [[label, one["series"], one["wild"], one["axis"]] for label, one in counts.items()]


if __name__ == "__main__":
    header = ["real data", "series", "`outliers`", "any warning of the axis"]
    real = real_rows(Path(os.environ["HURST_TEST_DATA"]))
    publish("measurements/noise.md", "false-warnings-real", table(header, real))
    rows = [
        [noise, *(" / ".join(f"{warned_share(noise, n, h):.1f}" for h in HURSTS) for n in LENGTHS)]
        for noise in NOISES
    ]
    publish(
        "measurements/noise.md",
        "false-warnings",
        table(["data", *(f"n = {n:,}" for n in LENGTHS)], rows),
    )
