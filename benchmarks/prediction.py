"""`regress`, `mean_interval`, `forecast` and `simulate` on known noise, and on real records.

Run `python -m benchmarks.prediction`, or name some parts: regress mean forecast records ranks
simulate colorado. The real records are in the folder that HURST_TEST_DATA names.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtr

import hurst_accessor as ha
from benchmarks import worlds
from benchmarks.decisions import seeded
from benchmarks.report import publish, table

PAGE = "measurements/prediction.md"
SERIES = 200
LENGTHS = (100, 400, 1000, 4000)
LEADS = np.array([1, 5, 30])
SETS = {
    "sixteen common kinds": worlds.WORLDS,
    "seven slow kinds": worlds.SLOW_WORLDS,
    "ten other kinds": worlds.OTHER_WORLDS,
    "six kinds that are far from normal": worlds.NON_NORMAL_WORLDS,
}
WALKS = {"random walks": {"walk": lambda count, n, h, rng: ha.fbm(n, h - 0.2, count, rng)}}
HEADER = ["noise", *(f"n = {n:,}" for n in LENGTHS)]


def over_sets(measure, cell, sets=SETS, hursts=(0.5, 0.8)):
    """A table of what `cell` says of the measures of a set's kinds, which have a row each."""

    def of_kind(kind, draw, n):
        def drawn(h):
            return lambda size, count=SERIES, *case: draw(
                count, size, h, seeded("prediction", kind, n, h, *case)
            )

        return np.mean([measure(drawn(h), n, kind) for h in hursts], axis=0)

    def of_set(kinds, n):
        if kinds is worlds.SLOW_WORLDS and n < 400:  # their memories would be under one step
            return ""
        return cell(np.array([of_kind(kind, draw, n) for kind, draw in kinds.items()]))

    return table(
        HEADER, [[name, *(of_set(kinds, n) for n in LENGTHS)] for name, kinds in sets.items()]
    )


def drivers(n):
    time = np.arange(n) / n
    index = ha.fgn(n, 0.85, rng=seeded("index", n))
    return pd.DataFrame({"smooth": np.exp(3 * time), "cycle": np.sin(50 * time), "index": index})


def least_squares(x, columns):
    design = np.column_stack([columns, np.ones(len(columns))])
    if not np.isnan(x).any():
        return np.linalg.lstsq(design, x.T)[0].T
    return np.array([np.linalg.lstsq(design[row == row], row[row == row])[0] for row in x])


def regression(draw, n, kind):
    """For each of four terms that explain nothing: the coverage, and the error over that of OLS."""
    x, step, trend = draw(n), int(0.6 * n), int(kind == "trend")
    found = pd.DataFrame(x.T).hurst.regress(drivers(n), breaks=[step], trend=trend)
    terms = ["smooth", "cycle", "index", str(step)]
    value, low, high = (
        found[name].T[terms].values for name in ("coefficient", "ci_low", "ci_high")
    )
    columns = np.column_stack([drivers(n), np.arange(n) >= step, trend * np.arange(n)])
    plain = least_squares(x, columns)[:, :4]
    errors = np.sqrt(np.nanmean(value**2, axis=0) / (plain**2).mean(axis=0))
    return 100 * ((low < 0) & (high > 0)).mean(axis=0), errors


def regress():
    def cell(found):
        held, errors = found.swapaxes(0, 1)
        return f"{held.mean():.1f} / {held.min():.0f} ({errors.mean():.2f} / {errors.max():.2f})"

    publish(PAGE, "regress", over_sets(regression, cell))


def newey_west(x):
    """The standard error of the mean, with the usual 4 (n / 100)^(2/9) lags."""
    rest, n = np.nan_to_num(x - np.nanmean(x, axis=1, keepdims=True)), np.isfinite(x).sum(axis=1)
    lags = int(4 * (x.shape[1] / 100) ** (2 / 9))
    sums = [
        (1 - k / (lags + 1)) * (rest[:, k:] * rest[:, :-k]).sum(axis=1) for k in range(1, lags + 1)
    ]
    return np.sqrt((rest**2).sum(axis=1) + 2 * sum(sums)) / n


def of_the_mean(draw, n, kind):
    x, truth = draw(n), np.nanmean(draw(n, 10 * SERIES, "truth"))
    found = pd.DataFrame(x.T).hurst.mean_interval()
    misses = np.abs(found["mean"] - truth)
    width = np.nanmedian(found.ci_high - found.ci_low) / (2 * misses.quantile(0.95))
    held = (found.ci_low < truth) & (truth < found.ci_high)
    return (
        100 * held.mean(),
        100 * (misses < 1.96 * newey_west(x)).mean(),
        width,
        100 * found.ci_low.isna().mean(),
    )


def mean():
    def cell(found):
        held, theirs, _, lost = found.mean(axis=0)
        return f"{held:.1f} ({np.nanmedian(found[:, 2]):.1f}), {lost:.0f}; {theirs:.0f}"

    sets = {
        name: {k: v for k, v in kinds.items() if k != "trend"} if "trend" in kinds else kinds
        for name, kinds in SETS.items()
    }
    publish(PAGE, "mean", over_sets(of_the_mean, cell, sets, (0.5, 0.7, 0.85)))


def best_linear(draw, n, x):
    """Least squares on many other series of the process: the latest values, and older means."""
    first = n - n // 4
    edges = np.unique(np.r_[0:24, np.geomspace(24, first, 8).astype(int)])

    def past(rows, origins):
        sums = np.pad(rows.cumsum(axis=1), ((0, 0), (1, 0)))[:, origins[:, None] - edges]
        return np.dstack([np.diff(sums), np.ones(sums.shape[:2])]).reshape(-1, len(edges))

    others, origins = draw(n + 30, 2 * SERIES, "others"), np.linspace(first, n, 25).astype(int)
    ahead = others[:, origins[:, None] + LEADS - 1].reshape(-1, len(LEADS))
    return past(x, np.array([n])) @ np.linalg.lstsq(past(others, origins), ahead)[0]


def forecasts(draw, n, kind):
    """At each lead: how often the two intervals hold, and the error over that of the best."""
    x = draw(n + 30)
    record, truth, held = pd.DataFrame(x[:, :n].T), x[:, n + LEADS - 1], []
    for level in (0.8, 0.95):
        found = record.hurst.forecast(30, level=level, trend=int(kind == "trend"))
        middle, low, high = (
            found[k].values[LEADS - 1].T for k in ("forecast", "ci_low", "ci_high")
        )
        held.append(
            100 * ((low < truth) & (truth < high)).sum(axis=0) / np.isfinite(truth).sum(axis=0)
        )
    if np.isnan(x).any():
        return *held, np.full(len(LEADS), np.nan)
    ours, best = (
        ((guess - truth) ** 2).mean(axis=0) for guess in (middle, best_linear(draw, n, x))
    )
    return *held, np.sqrt(ours / best)


def forecast():
    def cell(found):
        each = np.nanmean(found, axis=0)
        return "; ".join(f"{a:.0f} / {b:.0f} ({c:.2f})" for a, b, c in each.T)

    publish(PAGE, "forecast", over_sets(forecasts, cell, SETS | WALKS, (0.55, 0.8)))


def skewed_months(years, count=SERIES):
    """Lognormal, with a season in the level and in the spread, and one more year to score."""
    months = pd.date_range("1950", periods=12 * years + 12, freq="MS")
    season = np.cos(np.arange(len(months)) * np.pi / 6)
    noise = ha.fgn(len(months), 0.7, count, seeded("months", years))
    return pd.DataFrame(np.exp(season + (0.6 + 0.2 * season) * noise).T, months)


def rare_counts(zeros, count=SERIES):
    """For 1,000 days and 12 more. The days that are not zero cluster."""
    noise = ha.fgn(1012, 0.7, count, seeded("days", zeros)).T
    sizes = 1 + seeded("sizes", zeros).poisson(3, noise.shape)
    return pd.DataFrame(sizes * (ndtr(noise) > zeros), pd.date_range("2000", periods=1012))


def held_by_ranks(x):
    found, truth = x[:-12].hurst.forecast(12, transform="rank"), x[-12:].values
    return 100 * ((found["ci_low"].values <= truth) & (truth <= found["ci_high"].values)).mean()


def ranks():
    cases = {f"{years} years of months": skewed_months(years) for years in (3, 6, 10, 20, 40)}
    cases |= {f"{zeros:.0%} zeros": rare_counts(zeros) for zeros in (0.6, 0.8, 0.95)}
    publish(PAGE, "ranks", table(cases, [[f"{held_by_ranks(x):.1f}" for x in cases.values()]]))


def totals(draw, n, kind):
    x = draw(n + 60, SERIES // 2)
    futures = ha.simulate(x[:, :n], 200, steps=60, rng=0, trend=int(kind == "trend")).values
    seen = np.isfinite(x[:, n:])
    low, high = np.quantile((futures * seen[..., None]).sum(axis=1), [0.05, 0.95], axis=1)
    truth = np.nansum(x[:, n:], axis=1)
    return 100 * ((low <= truth) & (truth <= high))[seen.any(axis=1)].mean()


def simulate():
    publish(PAGE, "simulate", over_sets(totals, lambda held: f"{held.mean():.1f}", SETS | WALKS))


def read(name):
    return pd.read_csv(Path(os.environ["HURST_TEST_DATA"]) / name, index_col=0, parse_dates=True)


def har(x, steps):
    """Corsi's regression on the means of the last 1, 5 and 22 values, iterated."""
    x = list(x)
    means = np.column_stack([pd.Series(x).rolling(k).mean() for k in (1, 5, 22)])
    weights = least_squares(np.array([x[22:]]), means[21:-1])[0]
    for _ in range(steps):
        x.append(weights @ [x[-1], np.mean(x[-5:]), np.mean(x[-22:]), 1])
    return np.array(x[-steps:])


def auto_arima(x, steps):
    from statsforecast.models import AutoARIMA

    return AutoARIMA().forecast(np.array(x), steps)["mean"]


def from_origins(series, length, steps, count, **options):
    """The squared errors of three forecasters. The peers get a series without its gaps, and
    without the mean of each month if it is monthly.
    """
    rows = []
    for end in np.linspace(length, len(series) - steps, count).astype(int):
        past, future = series[end - length : end], series[end : end + steps]
        ours = past.hurst.forecast(future.index, **options)
        means = past.groupby(past.index.month).mean() * ("trend" in options)
        rest, back = (
            (past - means[past.index.month].values).dropna(),
            means[future.index.month].values,
        )
        guesses = {
            "ours": ours.forecast,
            "HAR": har(rest, steps) + back,
            "AutoARIMA": auto_arima(rest, steps) + back,
        }
        errors = pd.DataFrame({name: (guess - future) ** 2 for name, guess in guesses.items()})
        rows.append(errors.dropna())
    return pd.concat(rows)


def held(series, length, steps, **options):
    """Whether our interval held. A season needs more origins than the peers have time for."""
    rows = []
    for end in range(length, len(series) - steps, 1 if len(series) < 3000 else 5):
        future = series[end : end + steps]
        ours = series[end - length : end].hurst.forecast(future.index, **options)
        rows.append(future.between(ours.ci_low, ours.ci_high)[future.notna()] * 100.0)
    return pd.concat(rows)


def records():
    variance, england = np.log(read("realized_variance.csv")), read("cet_daily.csv.gz").temp
    variance = variance.replace(-np.inf, np.nan)
    monthly = 480, 12, 200, {"trend": 1}
    cases = {
        "log realized variance of four indices: 500 days, then 20": (
            [variance[name] for name in variance],
            500,
            20,
            75,
            {},
        ),
        "Central England: 480 months, then 12": ([england.resample("MS").mean()], *monthly),
        "the northern hemisphere: 480 months, then 12": (
            [read("nhemi_temp.csv").anomaly],
            *monthly,
        ),
    }
    rows = []
    for name, (each, length, steps, count, options) in cases.items():
        mean = pd.concat(from_origins(x, length, steps, count, **options) for x in each).mean()
        inside = pd.concat(held(x, length, steps, **options) for x in each)
        seasons = inside.groupby(inside.index.month % 12 // 3).mean()
        ratios = (f"{mean.ours / mean[peer]:.3f}" for peer in ("HAR", "AutoARIMA"))
        rows.append(
            [name, *ratios, f"{inside.mean():.1f}", f"{seasons.min():.1f} to {seasons.max():.1f}"]
        )
    header = [
        "record",
        "squared error, × HAR's",
        "× AutoARIMA's",
        "95% intervals held",
        "by season",
    ]
    publish(PAGE, "records", table(header, rows))


def river_statistics(flow):
    """Of an array with the axes month, gauge and member, in whole years."""
    by_month = flow.reshape(-1, 12, *flow.shape[1:])
    scores, years = (by_month - by_month.mean(axis=0)) / by_month.std(axis=0), by_month.sum(axis=1)
    decades = years[: len(years) // 10 * 10].reshape(-1, 10, *flow.shape[1:]).sum(axis=1)
    return {
        "each month's mean": by_month.mean(axis=0),
        "each month's spread": by_month.std(axis=0),
        "the gauges' correlations": (scores * np.roll(scores, 1, axis=2)).mean(axis=(0, 1)),
        "the spread of yearly totals": years.std(axis=0),
        "the spread of ten-year totals": decades.std(axis=0),
    }


def river(record, size=200):
    """The statistics of members, over those of the record."""
    record = record[: len(record) // 12 * 12]
    members = record.hurst.simulate(size, rng=0, transform="rank")
    members = np.stack([members.xs(gauge, axis=1, level=1) for gauge in record], axis=1)
    own = river_statistics(record.to_numpy(float)[..., None])
    return {name: values / own[name] for name, values in river_statistics(members).items()}


def colorado():
    rows = []
    for name, ratios in river(read("colorado_monthly_af.csv")).items():
        means, below = ratios.mean(axis=-1), 100 * (ratios < 1).mean(axis=-1)
        rows.append(
            [
                name,
                f"{means.min():.2f} to {means.max():.2f}",
                f"{below.min():.0f} to {below.max():.0f}",
            ]
        )
    publish(
        PAGE,
        "colorado",
        table(
            ["statistic", "the members' mean, × the record's", "% of members below the record"],
            rows,
        ),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ha.set_options(progress=False)
    parts = "regress", "mean", "forecast", "records", "ranks", "simulate", "colorado"
    for part in sys.argv[1:] or parts:
        globals()[part]()
