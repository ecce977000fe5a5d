"""Measure the coverage of `fit` and the size and power of `memory_test`, on fresh seeds.

Run `python -m benchmarks.calibration`, or name some parts: coverage long robustness memory.
"""

import sys

import numpy as np
import xarray as xr

import hurst_accessor as ha
from benchmarks import noise
from benchmarks.report import publish, table

PAGE = "measurements/calibration.md"
SERIES = 2000
HURSTS = (0.2, 0.5, 0.7, 0.9)
LENGTHS = (32, 100, 252, 1000, 10_000)
BETWEEN_RUNGS = (45, 150, 370, 1450)


def labelled(values):
    return xr.DataArray(values, dims=("series", "time"))


def covered(result, hurst):
    """The percentage of intervals that hold the truth. NaN is a miss."""
    return 100 * float(((result.ci_low <= hurst) & (hurst <= result.ci_high)).mean())


def median_error(result, hurst):
    """The error of the median, and what is allowed. NaN lies past the nearer end."""
    values = result.H_corrected.fillna(xr.where(result.H > 0.5, np.inf, -np.inf)).values
    low, middle, high = np.quantile(values, [0.4, 0.5, 0.6], method="nearest")
    standard_error = (high - low) / 0.2 * 0.5 / np.sqrt(len(values))
    return middle - hurst, max(0.01, 3 * standard_error)


def spread(values):
    return f"{min(values):.1f} to {max(values):.1f}"


def coverage():
    rows, misses = [], []
    for number, method in enumerate(noise.METHODS):
        at_95, at_80, errors = {}, [], []
        for n in LENGTHS + BETWEEN_RUNGS:
            for hurst in HURSTS if method != "mle" or n <= 1000 else ():
                data = labelled(ha.fgn(n, hurst, SERIES, rng=[1, number, n, int(10 * hurst)]))
                result = data.hurst.fit(method)
                at_95.setdefault(n, []).append(share := covered(result, hurst))
                if not 92.5 <= share <= 97.5:
                    misses.append(f"`{method}` covers {share:.1f}% at n = {n}, H = {hurst}")
                if n <= 1000:
                    at_80.append(covered(data.hurst.fit(method, level=0.8), hurst))
                if n >= 252:
                    error, allowed = median_error(result, hurst)
                    errors.append(abs(error))
                    if abs(error) > allowed:
                        misses.append(f"`{method}` errs by {error:.3f} at n = {n}, H = {hurst}")
        between = [share for n in BETWEEN_RUNGS for share in at_95.get(n, [])]
        cells = [spread(at_95[n]) if n in at_95 else "" for n in LENGTHS]
        rows.append([f"`{method}`", *cells, spread(between), spread(at_80), f"{max(errors):.4f}"])
        print(*rows[-1], flush=True)
    header = [
        "method",
        *(f"n = {n:,}" for n in LENGTHS),
        "interpolated",
        "level 0.8",
        "median error",
    ]
    verdict = f"Outside those limits: {'; '.join(misses) or 'none'}."
    publish(PAGE, "coverage", f"{table(header, rows)}\n\n{verdict}")


def long():
    rows = []
    for method in ("dfa", "rs", "av", "ghe", "local_whittle", "whittle", "vvl", "lsv"):
        rows.append([f"`{method}`"])
        for n, count in ((100_000, 400), (1_500_000, 100)):
            shares = []
            for hurst in (0.3, 0.8):
                parts = (ha.fgn(n, hurst, 20, rng=[2, n, part]) for part in range(count // 20))
                shares.append(
                    np.mean([covered(labelled(x).hurst.fit(method), hurst) for x in parts])
                )
            rows[-1].append(" / ".join(f"{share:.0f}" for share in shares))
        print(*rows[-1], flush=True)
    header = ["method", "n = 100,000 (400 series)", "n = 1,500,000 (100 series)"]
    publish(PAGE, "long", table(header, rows))


def robustness():
    kinds = (noise.heavy_tailed, noise.skewed, noise.garch, noise.short_memory)
    data = {
        (kind, hurst): labelled(kind(1000, hurst, SERIES, np.random.default_rng([3, number])))
        for number, kind in enumerate(kinds)
        for hurst in (0.5, 0.7)
    }

    def cell(method, kind):
        return " / ".join(f"{covered(data[kind, h].hurst.fit(method), h):.0f}" for h in (0.5, 0.7))

    rows = [[f"`{method}`", *(cell(method, kind) for kind in kinds)] for method in noise.METHODS]
    header = ["method", "heavy tails", "skewed", "GARCH", "short memory"]
    publish(PAGE, "robustness", table(header, rows))


def memory():
    rng, phis = np.random.default_rng(4), (0, 0.3, 0.6, 0.9)
    red = {
        n: [labelled(noise.autoregress(rng.standard_normal((SERIES, n)), phi)) for phi in phis]
        for n in (252, 1000)
    }
    persistent = labelled(ha.fgn(1000, 0.8, SERIES, rng))

    def rejected(data, method, **options):
        return 100 * float((data.hurst.memory_test(method, **options).p_value < 0.05).mean())

    rows = [
        [
            f"`{method}`",
            *(" / ".join(f"{rejected(x, method):.1f}" for x in red[n]) for n in red),
            f"{rejected(red[1000][0], method, null='white'):.1f}",
            f"{rejected(persistent, method):.1f}",
        ]
        for method in noise.METHODS
    ]
    header = ["method", "AR(1), n = 252", "AR(1), n = 1,000", "white null", "power"]
    grid = labelled(noise.autoregress(rng.standard_normal((200_000, 500)), 0.5))
    lines = []
    for alternative in ("greater", "less", "two-sided"):
        result = grid.hurst.memory_test(alternative=alternative)
        counts = [int((result.p_value < level).sum()) for level in (1e-2, 1e-3, 1e-4)]
        lines.append([alternative, *counts, int((result.q_value < 0.05).sum())])
    tails = ["alternative", "p < 0.01 (2,000)", "p < 0.001 (200)", "p < 0.0001 (20)", "q < 0.05"]
    publish(PAGE, "memory", table(header, rows))
    publish(PAGE, "tails", table(tails, lines))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("coverage", "long", "robustness", "memory"):
        globals()[part]()
