"""Ordinary data on which an interval may be narrow and wrong.

Run `python -m benchmarks.misleading`, or name some parts: gaps unmodelled.
"""

import sys
import warnings
from itertools import product

import numpy as np

import hurst_accessor as ha
from benchmarks.calibration import covered
from benchmarks.decisions import percent, seeded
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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ha.set_options(progress=False)
    for part in sys.argv[1:] or ["gaps", "unmodelled"]:
        globals()[part]()
