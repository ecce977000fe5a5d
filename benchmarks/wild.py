"""`forecast` and `simulate`, with their defaults, on real series of every kind.

Run `python -m benchmarks.wild`. It reads wild.parquet from the folder that HURST_TEST_DATA names,
and also prints the worst series, which deserve a look.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hurst_accessor as ha
from benchmarks import worlds
from benchmarks.decisions import seeded
from benchmarks.prediction import PAGE
from benchmarks.report import publish, table

ORIGINS, SHORTEST_BLOCK, MEMBERS = 3, 8, 40


def each_series():
    data = pd.read_parquet(Path(os.environ["HURST_TEST_DATA"]) / "wild.parquet")
    for name, rows in data.groupby("series"):
        values = rows.set_index("time")["value"].rename(name)
        dated = values.index.notna().any()
        yield rows["subject"].iloc[0], values if dated else values.reset_index(drop=True)


def period_of(x):
    """The rows in a day, or in a year if they are months or longer. Without dates it is 1."""
    if not isinstance(x.index, pd.DatetimeIndex):
        return 1
    step = x.index.diff().median()
    return round(pd.Timedelta(days=365.25 if step.days > 20 else 1) / step)


def score_forecasts(x, period, steps):
    scored = []
    for origin in len(x) - steps * np.arange(1, ORIGINS + 1):
        past = x.iloc[:origin]
        found = past.hurst.forecast(steps).drop(columns="status")
        scored.append(
            found.assign(
                observed=x.values[origin : origin + steps],
                naive=past.ffill().values[origin - period + np.arange(steps) % period],
                ranges=(found.forecast - (past.max() + past.min()) / 2) / (past.max() - past.min()),
            )
        )
    rows = pd.concat(scored).dropna()
    # The floor is for a series that the naive forecast gets exactly.
    ours, naive = (
        rows[["forecast", "naive"]].sub(rows.observed, axis=0).abs().mean() + x.std() / 1e3
    )
    return {
        "error": ours / naive,
        "held": rows.observed.between(rows.ci_low, rows.ci_high).mean(),
        "far": rows.ranges.abs().max() > 2.5,
    }


def simulated(x, size=MEMBERS):
    """The members, and the causes of any warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        members = x.hurst.simulate(size, rng=0)
    return members, {cause for one in caught for cause in getattr(one.message, "causes", ())}


def score_members(x, block):
    (members, causes), whole = simulated(x), len(x) // block * block
    both = pd.DataFrame(np.column_stack([x, members])[:whole])
    swings = both.groupby(both.index // block).mean().diff().std()
    return {"swings": swings[1:].median() / swings[0], "warned": "swings" in causes}


def survey():
    rows = {}
    for subject, x in each_series():
        period = period_of(x)
        block = max(period, SHORTEST_BLOCK)
        rows[x.name] = row = {"subject": subject, "dated": period > 1, "refused": False}
        try:
            row |= score_forecasts(x, period, block) | score_members(x, block)
        except ValueError:
            row["refused"] = True
    return pd.DataFrame.from_dict(rows, orient="index")


def false_warnings():
    return np.mean(
        [
            "swings" in simulated(pd.Series(x), 1)[1]
            for kind, draw in worlds.WORLDS.items()
            for n in (100, 400, 2000)
            for hurst in (0.55, 0.85)
            for x in draw(5, n, hurst, seeded("swings", kind, n, hurst))
        ]
    )


def main():
    every = survey()
    found = every[~every.refused].infer_objects()
    off = np.abs(np.log(found.swings))
    for badness in (found.error, -found.held, off[~found.warned]):
        worst = found.loc[badness.nlargest(8).index, ["subject", "error", "held", "swings"]]
        print(worst.round(2).to_string())

    def error(rows):
        return f"{np.exp(np.log(found.error[rows]).mean()):.3f}"

    subjects = ("tourism", "hydrology")
    figures = {
        "series; those that are refused": f"{len(every)}; {every.refused.sum()}",
        "series with a forecast over twice the record's range beyond it": found.far.sum(),
        "error, × the naive forecast's: with dates": error(found.dated),
        **{f"the same, in {k}": error(found.dated & (found.subject == k)) for k in subjects},
        "the same, without dates": error(~found.dated),
        "series with over twice the naive error": f"{(found.error > 2).mean():.1%}",
        "95% intervals that held": f"{found.held.mean():.1%}",
        "simulations with the `swings` warning": f"{found.warned.mean():.1%}",
        "of the others, those whose swings are off by 1.5 times": (
            f"{(off[~found.warned] > np.log(1.5)).mean():.1%}"
        ),
        "that warning on the sixteen common kinds of noise": f"{false_warnings():.1%}",
    }
    publish(PAGE, "wild", table(["", "measured"], figures.items()))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ha.set_options(progress=False)
    main()
