"""Ordinary data on which an interval may be narrow and wrong.

Run `python -m benchmarks.misleading`, or name some parts: gaps unmodelled regress.
"""

import sys
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import signal

import hurst_accessor as ha
from benchmarks import worlds
from benchmarks.calibration import covered
from benchmarks.decisions import percent, seeded
from benchmarks.prediction import drivers
from benchmarks.report import publish, table

PAGE = "measurements/misleading.md"


def with_gaps(n, hurst, share, run, count):
    rng = seeded("gaps", n, hurst, share, run)
    runs = rng.permuted(np.tile(np.arange(n // run), (count, 1)), axis=1) < share * n // run
    return np.where(runs.repeat(run, axis=1), np.nan, ha.fgn(n, hurst, count, rng=rng))


def fit_each(rows, method, hurst):
    """The percentages of the calls that miss H without a warning, and that warn of gaps."""
    silent, warned = [], []
    for x in rows:
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = ha.fit(x, method)
        silent.append(not caught and (found.ci_low > hurst or found.ci_high < hurst))
        warned.append(any("gaps" in one.message.causes for one in caught))
    return percent(silent), percent(warned)


def gaps():
    rows, cases = [], list(product((0.2, 0.35, 0.5, 0.7, 0.9), (0.1, 0.3, 0.6), (1, 10)))
    mild = [hurst >= 0.5 and share == 0.1 for hurst, share, _ in cases]
    for method, n in product(("auto", "whittle", "dfa"), (400, 2000)):
        scores = np.array([fit_each(with_gaps(n, *case, 300), method, case[0]) for case in cases])
        cells = (f"{one.mean():.1f} / {one.max():.1f}" for one in (scores[:, 0], scores[mild, 1]))
        rows.append([f"`{method}`", f"{n:,}", *cells])
    publish(PAGE, "gaps", table(["method", "n", "miss in silence", "warn of mild gaps"], rows))


def unmodelled(n=4000, count=500):
    rng, time = seeded("unmodelled"), np.linspace(-1, 1, n)
    white = rng.standard_normal((count, n))
    cases = {
        "H = 0.9 under white noise of five times its variance": (
            ha.fgn(n, 0.9, count, rng=rng) + 5**0.5 * white,
            0.9,
        ),
        "white noise with a step of one standard deviation": (white + (time > 0.2), 0.5),
        "white noise on a parabola with the same variance": (
            white + time**2 / np.std(time**2),
            0.5,
        ),
        "H = 0.2 with 10% of the values missing": (with_gaps(n, 0.2, 0.1, 1, count), 0.2),
    }
    rows = []
    for name, (x, hurst) in cases.items():
        found = ha.fit(x, "auto")
        silent = fit_each(x, "auto", hurst)[0]
        rows.append(
            [name, f"{np.median(found.H):.2f}", f"{covered(found, hurst):.0f}", f"{silent:.0f}"]
        )
    publish(PAGE, "unmodelled", table(["series", "median H", "coverage", "miss in silence"], rows))


def right_model(draw, n, kind, count=100):
    """Coverage by default, the share that falls back, and coverage of the ordinary fit."""
    x = pd.DataFrame(
        np.vstack([draw(count, n, h, seeded("right", kind, n, h)) for h in (0.5, 0.8)]).T
    )
    terms = {"covariates": drivers(n)[["smooth", "index"]], "breaks": [n * 3 // 5]}
    fits = (
        x.hurst.regress(**terms, trend=int(kind == "trend"), weighted=weighted).drop(
            "trend", errors="ignore"
        )
        for weighted in (None, False)
    )
    chosen, plain = fits
    held = [percent((one.ci_low < 0) & (one.ci_high > 0)) for one in (chosen, plain)]
    return 100 - percent(chosen.weighted), *held


def under_shared_volatility(n, weighted, count=80):
    """False alarms among unrelated series whose log volatility is one AR(1)."""
    rng, alarms = seeded("volatility", n), []
    for _ in range(count):
        logs = signal.lfilter([0.15], [1, -0.97], rng.standard_normal(n + 200))[200:]
        driver, *others = np.exp(logs) * rng.standard_normal((31, n))
        alarms.append(ha.regress(np.array(others), driver, weighted=weighted).p_value < 0.05)
    return percent(alarms)


def regress():
    rows = []
    for n in (100, 400, 2000):
        kinds = worlds.WORLDS | (worlds.SLOW_WORLDS if n >= 400 else {})
        back, *held = np.array([right_model(draw, n, kind) for kind, draw in kinds.items()]).T
        cells = [f"{one.mean():.1f} / {one.min():.0f}" for one in held]
        alarms = "; ".join(f"{under_shared_volatility(n, one):.1f}" for one in (None, False))
        rows.append([f"{n:,}", f"{back.mean():.1f} / {back.max():.1f}", *cells, alarms])
    header = ["n", "falls back", "coverage", "with `weighted=False`", "shared volatility"]
    publish(PAGE, "regress", table(header, rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ha.set_options(progress=False)
    for part in sys.argv[1:] or ["gaps", "unmodelled", "regress"]:
        globals()[part]()
