"""The mean and its steps, on known noise and on cycles that do not keep their shape.

Run `python -m benchmarks.mean`, or name some parts: cycles steps power leftovers seasons.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import hurst_accessor as ha
from benchmarks import worlds
from benchmarks.decisions import seeded
from benchmarks.report import publish, table

PAGE = "measurements/mean.md"
SERIES = 200
LENGTHS = (100, 400, 2000)
CAUSES = ("trend", "shifts")
# The step of the dates, and periods in that step.
AXES = (
    (None, (2, 2.02, 3, 5, 7, 12, 12.42, 24, 52.18, 100, 168)),
    ("h", (2, 12, 12.42, 24, 24, 168)),
    ("D", (2, 7, 7, 30.4)),
    ("MS", (2, 3, 12, 12)),
    ("QS", (2, 4)),
)


def changing_cycle(rng):
    """A record whose cycle stops, starts, grows, fades or changes its shape; and its period."""
    step, periods = AXES[rng.integers(len(AXES))]
    period = periods[rng.integers(len(periods))]
    n = int(np.exp(rng.uniform(np.log(max(40, 3 * period)), np.log(900 if step == "QS" else 3000))))
    samples, share, index = np.arange(n), np.arange(n) / n, None
    if step:
        zone = "Europe/Amsterdam" if step in "hD" and rng.random() < 0.6 else None
        start = pd.Timestamp("2021-01-20" if step in "hD" else "1750") + pd.Timedelta(
            days=int(rng.integers(60))
        )
        index = pd.date_range(start, periods=n, freq=step, tz=zone)
        if step == "h":
            samples = np.asarray((index.tz_localize(None) - start) / pd.Timedelta("1h"))

    def shape():
        turns = (samples + rng.integers(200)) / period
        wave = np.cos(2 * np.pi * turns)
        shapes = wave, np.sign(wave), 2.0 * (turns % 1 < 1 / period - 1e-9), 2 * (turns % 1)
        return shapes[rng.integers(len(shapes))]

    at = rng.uniform(0.2, 0.8)
    changes = (share < at, share > at, share, np.exp(4 * (share - 1)), 1 - share)
    weight = changes[rng.integers(len(changes))]
    cycle = weight * shape() + (1 - weight) * shape() * (rng.random() < 0.3)
    noise = 10 ** rng.uniform(-2.5, 0) * ha.fgn(n, rng.uniform(0.5, 0.9), rng=rng)
    return pd.Series(10 + cycle + noise, index), period


def beyond_the_record(seed):
    """How far a forecast of two turns lies outside the record, over the record's range."""
    x, period = changing_cycle(seeded("changing cycle", seed))
    found = x.hurst.forecast(int(2 * period) + 8).forecast.to_numpy()
    return np.maximum(found - x.max(), x.min() - found).max() / np.ptp(x)


def cycles():
    found = np.array([beyond_the_record(seed) for seed in range(1000)])
    publish(
        PAGE,
        "cycles",
        f"Of 1,000 forecasts, {(found > 0.1).sum()} leave the record by over a tenth of its range. "
        f"The furthest leaves it by {found.max():.2f} of that range.",
    )


def pettitt(x):
    """The p-value of Pettitt's (1979) test, for each row without its gaps."""
    from scipy.stats import rankdata

    ranks, n = rankdata(x, axis=1, nan_policy="omit"), np.isfinite(x).sum(axis=1)
    largest = np.abs(np.nancumsum(2 * ranks - n[:, None] - 1, axis=1)).max(axis=1)
    return np.minimum(2 * np.exp(-6 * largest**2 / (n**3 + n**2.0)), 1)


def kinds_at(n):
    """Those without a trend. Slow memories would be under one step in a short record."""
    kinds = worlds.WORLDS | (worlds.SLOW_WORLDS if n >= 400 else {})
    return {name: draw for name, draw in kinds.items() if name != "trend"}


def false_steps(n, count=SERIES, hursts=(0.5, 0.8)):
    """By kind and H: the percentage with p < 0.05, by `step_test` and by Pettitt's test."""
    found = {}
    for name, draw in kinds_at(n).items():
        for hurst in hursts:
            x = draw(count, n, hurst, seeded("false steps", name, n, hurst))
            p_values = ha.step_test(x)["p_value"], pettitt(x)
            found[f"{name}, H = {hurst}"] = [100 * np.mean(p < 0.05) for p in p_values]
    return pd.DataFrame(found, ["step_test", "Pettitt"]).T


def steps():
    def cells(found):
        return [f"{one.mean():.1f}; {one.max():.0f} ({one.idxmax()})" for _, one in found.items()]

    rows = [[f"{n:,}", *cells(false_steps(n))] for n in LENGTHS]
    publish(PAGE, "steps", table(["n", "`step_test`", "Pettitt's test"], rows))


def true_steps(n, count, **options):
    """In percent: the power for a step of one standard deviation; and of those found, how many have
    the time, the size and both in their intervals.
    """
    rng = seeded("true steps", n)
    at = rng.integers(n // 4, 3 * n // 4, count)
    found = ha.step_test(ha.fgn(n, 0.7, count, rng) + (np.arange(n) >= at[:, None]), **options)
    time = (found["earliest"] <= at) & (at <= found["latest"])
    size, seen = (found["ci_low"] < 1) & (found["ci_high"] > 1), found["p_value"] < 0.05
    return 100 * np.array([seen.mean(), *(held[seen].mean() for held in (time, size, time & size))])


def power():
    cases = {"default": {}, '`null="fgn"`': {"null": "fgn"}, "`trend=1`": {"trend": 1}}
    rows = [
        [name, f"{n:,}", *(f"{share:.0f}" for share in true_steps(n, 2000, **options))]
        for name, options in cases.items()
        for n in LENGTHS
    ]
    header = ["call", "n", "found", "time held", "size held", "both"]
    publish(PAGE, "power", table(header, rows))


def warned(rows):
    """The percentage of series for which `fit("auto")` warns of a curve, and of a step."""
    causes = []
    for row in rows:
        with warnings.catch_warnings(record=True, action="always") as caught:
            ha.fit(row, "auto")
        causes.append({cause for one in caught for cause in getattr(one.message, "causes", ())})
    return np.array([100 * np.mean([name in one for one in causes]) for name in CAUSES])


def leftovers():
    def row(name, found):
        return [name, *(f"{share:.1f}" for share in found)]

    n, rows = 1000, []
    parabola, step = np.linspace(-1, 1, n) ** 2, np.arange(n) >= 400
    for size in (100, 400, 1000, 4000):
        found = [
            warned(draw(40, size, hurst, seeded("leftovers", name, size, hurst)))
            for name, draw in worlds.WORLDS.items()
            for hurst in (0.5, 0.8)
        ]
        rows.append(row(f"the sixteen kinds, n = {size:,}", np.mean(found, axis=0)))
    added = {
        "a parabola of one standard deviation": parabola / parabola.std(),
        **{f"a step of {size} standard deviations": size * step for size in (2, 5, 50)},
    }
    for name, term in added.items():
        noise = ha.fgn(n, 0.7, SERIES, seeded("leftovers", name))
        rows.append(row(f"{name}, n = {n:,}, H = 0.7", warned(noise + term)))
    publish(PAGE, "leftovers", table(["record", *(f"`{name}`" for name in CAUSES)], rows))


def seasonal_means(step, years, ungauged, count=SERIES):
    """The coverage of `mean_interval`, if so many `years` have no values from December to March."""
    dates = pd.date_range("1990", periods=round(years * {"MS": 12, "D": 365.25}[step]), freq=step)
    rng, turns = seeded("seasonal means", step, years, ungauged), dates.day_of_year / 365.25
    season = 4 * np.sin(2 * np.pi * (turns.to_numpy() + rng.random((count, 1))))
    x = pd.DataFrame((10 + season + ha.fgn(len(dates), 0.7, count, rng)).T, dates)
    found = x[(dates.year >= 1990 + ungauged) | (dates.month % 12 > 3)].hurst.mean_interval()
    return 100 * ((found.ci_low < 10) & (found.ci_high > 10)).mean()


def seasons():
    cases = [("D", 2.5, 0), ("D", 5.3, 0), ("MS", 10.5, 0), ("D", 10, 7), ("MS", 40, 30)]
    names = {"D": "days", "MS": "months"}
    rows = [[names[case[0]], *case[1:], f"{seasonal_means(*case):.0f}"] for case in cases]
    publish(PAGE, "seasons", table(["values", "years", "without winters", "coverage"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    for part in sys.argv[1:] or ["cycles", "steps", "power", "leftovers", "seasons"]:
        globals()[part]()
