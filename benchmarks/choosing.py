"""How the methods fare in each field, and their bias, error and cost: docs/methods.md."""

import warnings

import numpy as np
from scipy import stats

import hurst_accessor as ha
from benchmarks import noise
from benchmarks.calibration import labelled
from benchmarks.report import best_times, publish, table
from benchmarks.worlds import WORLDS

LENGTHS = (100, 1000, 10_000)
HURSTS = (0.2, 0.5, 0.7, 0.9)
SERIES = 200
FIELDS = [
    *(("climate", world, 0.7) for world in ("season", "trend", "AR 0.6")),
    *(("rivers", world, 0.85) for world in ("AR 0.85", "skewed", "long gaps")),
    *(("markets", world, 0.5) for world in ("GARCH", "heavy tails", "MA -0.5")),
    *(("physiology", world, 0.85) for world in ("oscillation", "measurement noise")),
]


def disturbed(rng, n=1000, count=500):
    """Series whose H is 0.5, each kind with one thing that is not long memory."""
    white, t = rng.standard_normal((count, n)), np.arange(n)
    return {
        "trend": white + t / n,
        "season": white + np.sqrt(2) * np.sin(2 * np.pi * (t / 12 + rng.random((count, 1)))),
        "AR(1)": noise.autoregress(white, 0.6),
        "heavy tails": stats.t(3).rvs((count, n), random_state=rng),
        "outliers": white + 10 * rng.choice([-1, 0, 1], (count, n), p=[0.005, 0.99, 0.005]),
    }


def fields():
    methods, rows = ("auto", "local_whittle", "dfa", "whittle"), []
    for number, (field, world, hurst) in enumerate(FIELDS):
        x, cells = (
            labelled(WORLDS[world](1000, 1000, hurst, np.random.default_rng([14, number]))),
            [],
        )
        for method in methods:
            fit = x.hurst.fit(method)
            held = 100 * float(((fit.ci_low <= hurst) & (hurst <= fit.ci_high)).mean())
            cells.append(f"{held:.0f} / {float(np.sqrt(((fit.H - hurst) ** 2).mean())):.2f}")
        rows.append([field, world, hurst, *cells])
    header = ["field", "noise", "H", *(f"`{method}`" for method in methods)]
    publish("measurements/methods.md", "fields", table(header, rows))


def main():
    rng = np.random.default_rng(5)
    samples = {n: np.array([ha.fgn(n, h, SERIES, rng) for h in HURSTS]) for n in LENGTHS}
    others, rows = disturbed(rng), []
    for method in noise.METHODS:
        cells = []
        for x in samples.values():
            errors = ha.estimate(x, method) - np.array(HURSTS)[:, None]
            worst = max(errors.mean(axis=1), key=abs)
            rounds = 1 if method in ("mle", "ks") else 5
            with ha.set_options(workers=1):
                (took,) = best_times(lambda x=x, m=method: ha.estimate(x, m), rounds=rounds)
            cells.append(
                f"{worst:+.2f} / {np.sqrt(np.mean(errors**2)):.3f} / {took / x.size * 1e9:.0f}"
            )
        readings = (f"{np.nanmean(ha.estimate(x, method)):.2f}" for x in others.values())
        rows.append([f"`{method}`", *cells, *readings])
    publish(
        "measurements/methods.md",
        "methods",
        table(["method", *(f"n = {n:,}" for n in LENGTHS), *others], rows),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    fields()
    main()
