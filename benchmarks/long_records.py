"""`auto` and `trend_test` with regressors, and on real records at any resolution.

Run `python -m benchmarks.long_records`, or name some parts: regressors resolutions.
The second needs the folder of real data in HURST_TEST_DATA.
"""

import itertools
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled
from benchmarks.real_data import PAGE
from benchmarks.report import publish, table
from benchmarks.worlds import MIXED_SLOW_WORLDS, MORE_SLOW_WORLDS, SLOW_WORLDS, WORLDS, relaxed

SERIES = 300
HURSTS = (0.5, 0.8)
EVERY = SLOW_WORLDS | MORE_SLOW_WORLDS | MIXED_SLOW_WORLDS | WORLDS


def drawn(world, n, hurst, count=SERIES):
    rng = np.random.default_rng([15, list(EVERY).index(world), n, round(100 * hurst)])
    return EVERY[world](count, n, hurst, rng)


def with_regressors(world, n, hurst, steps, covariates, count=SERIES):
    """Coverage and false trends, with steps at random times and covariates with slow memory."""
    rng, found = np.random.default_rng([16, n, steps, covariates]), []
    for noise in np.array_split(drawn(world, n, hurst, count), 10):
        breaks = np.sort(rng.choice(np.arange(1, n), steps, replace=False))
        indices = relaxed(rng.standard_normal((max(covariates, 1), n)), n / 50)[:covariates]
        columns = np.vstack([np.arange(n) >= breaks[:, None], indices])
        x = labelled(noise + rng.standard_normal((len(noise), len(columns))) @ columns)
        known = {"breaks": list(breaks) or None, "covariates": indices.T if covariates else None}
        false = 100 * float((x.hurst.trend_test(**known).p_value < 0.05).mean())
        found.append([covered(x.hurst.fit("auto", **known), hurst), false])
    return np.mean(found, axis=0)


def regressors():
    rows, plain = [], ("fGn", "AR 0.6", "measurement noise")
    for n, kinds in ((400, plain), (1300, plain), (4000, (*plain, "memory of n/250"))):
        for steps, covariates in ((2, 0), (10, 0), (0, 10), (5, 5)):
            cases = itertools.product(kinds, HURSTS)
            held, false = np.transpose(
                [with_regressors(world, n, hurst, steps, covariates) for world, hurst in cases]
            )
            cells = f"{held.mean():.1f}, {held.min():.1f}", f"{false.mean():.1f}, {false.max():.1f}"
            rows.append([f"{n:,}", steps, covariates, *cells])
    header = ["n", "breaks", "covariates", "coverage: mean, worst", "false trends: mean, worst"]
    publish(PAGE, "regressors", table(header, rows))


def real_records(folder):
    """Every record of 400 values or more that is no grid, and five cells of the daily grid."""

    def dated(name):
        return pd.read_csv(folder / name, index_col=0, parse_dates=True).select_dtypes("number")

    tables = ["tide_hillarys.csv", "cet_daily.csv.gz", "heads_ch.csv", "camels_us_daily_cfs.csv"]
    tables += ["camels_fr_daily_ls.csv", "cooper_creek_daily.csv", "acheron_daily.csv"]
    records = {f"{name} {key}": x for name in tables for key, x in dated(name).items()}
    records |= dict(np.log(dated("stock_prices.csv")).diff().items())
    for name in ("nile_minima", "nhemi_temp", "nino34_kaplan", "sealevel_monthly", "videoVBR"):
        records[name] = pd.read_csv(folder / f"{name}.csv").iloc[:, -1]
    for name in ("ethernetTraffic", "nn_intervals_60min"):
        records[name] = pd.read_csv(folder / f"{name}.csv").iloc[:, -1]
    for source, rows in pd.read_csv(folder / "global_temp_monthly.csv").groupby("Source"):
        records[source] = rows.set_index(pd.to_datetime(rows["Year"]))["Mean"].sort_index()
    records["beats"] = pd.read_csv(folder / "rhrv_beats.csv").iloc[:, -1].diff()
    records["gnss"] = pd.read_csv(folder / "gnss_dobs.mom", comment="#", sep=r"\s+", header=None)[1]
    grid = xr.load_dataset(folder / "tas_daily_noleap.nc")["tas"].values
    records |= {f"tas {k}": pd.Series(grid[:, k, k]) for k in range(5)}
    return {
        name: x.loc[x.first_valid_index() : x.last_valid_index()] for name, x in records.items()
    }


def at_each_resolution(record):
    """The fits of a record, and of its means over 3, 9, 27 ... values while 200 are left."""
    fits, size = {}, 1
    while len(record) // size >= 200:
        whole = record.iloc[: len(record) // size * size]
        means = whole.groupby(np.arange(len(whole)) // size).mean().set_axis(whole.index[::size])
        fits[size], size = means.hurst.fit("auto"), 3 * size
    return fits


def disjoint_pairs(folder):
    """For each record and two of its resolutions, whether their intervals are disjoint."""
    found = {}
    for name, record in real_records(folder).items():
        for (a, one), (b, two) in itertools.combinations(at_each_resolution(record).items(), 2):
            found[name, a, b] = not (one.ci_low <= two.ci_high and two.ci_low <= one.ci_high)
    return found


def resolutions():
    pairs = disjoint_pairs(Path(os.environ["HURST_TEST_DATA"]))
    print(*(pair for pair, apart in pairs.items() if apart), sep="\n")
    row = [len({name for name, *_ in pairs}), len(pairs), sum(pairs.values())]
    publish(PAGE, "resolutions", table(["records", "pairs of intervals", "disjoint"], [row]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    for part in sys.argv[1:] or ("regressors", "resolutions"):
        globals()[part]()
