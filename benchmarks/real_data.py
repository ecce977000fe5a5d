"""`auto`, `trend_test`, `diagnose` and the options of `fit` on noise with the flaws of real data.

Run `python -m benchmarks.real_data`, or name some parts:
trends limits peers verdicts warned options.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import linalg, stats

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled
from benchmarks.report import publish, table
from benchmarks.worlds import OTHER_WORLDS, WORLDS, power_law

PAGE = "measurements/noise.md"
SERIES = 1000
HURSTS = (0.5, 0.7, 0.85)
LENGTHS = (400, 1000, 4000)
EVERY = WORLDS | OTHER_WORLDS


def drawn(world, n, hurst, count=SERIES):
    rng = np.random.default_rng([10, list(EVERY).index(world), n, round(100 * hurst)])
    return EVERY[world](count, n, hurst, rng)


def scored(x, hurst):
    """The coverage, each interval's width, and the RMSE."""
    result = labelled(x).hurst.fit("auto")
    error = float(np.sqrt(((result.H - hurst) ** 2).mean()))
    return covered(result, hurst), (result.ci_high - result.ci_low).values, error


def significant(x):
    return 100 * float((labelled(x).hurst.trend_test().p_value < 0.05).mean())


def summary(scores):
    """Mean and least coverage, with the case that has it; the median width; the mean RMSE."""
    coverage, widths, errors = zip(*scores.values(), strict=True)
    world, hurst = list(scores)[np.argmin(coverage)]
    worst = f"{min(coverage):.1f} ({world}, {hurst})"
    width = np.median(np.concatenate(widths))
    return [f"{np.mean(coverage):.1f}", worst, f"{width:.3f}", f"{np.mean(errors):.3f}"]


SUMMARY = ["mean coverage", "worst", "median width", "mean RMSE"]


def with_slope(n, hurst, errors, count=SERIES):
    """fGn with a slope of so many of its true standard errors."""
    time, lags = np.arange(n) - (n - 1) / 2, np.arange(n)
    covariance = ((lags + 1) ** (2 * hurst) + abs(lags - 1) ** (2 * hurst)) / 2 - lags ** (
        2 * hurst
    )
    error = np.sqrt(time @ linalg.matmul_toeplitz(covariance, time)) / (time @ time)
    return drawn("fGn", n, hurst, count) + errors * error * time


def trends():
    rows = []
    for n in LENGTHS:
        cases = [(world, hurst) for world in WORLDS if world != "trend" for hurst in HURSTS]
        alarms = {(world, hurst): significant(drawn(world, n, hurst)) for world, hurst in cases}
        worst = max(alarms, key=alarms.get)
        walks = np.random.default_rng([11, n]).standard_normal((SERIES, n)).cumsum(axis=1)
        power = " / ".join(f"{significant(with_slope(n, h, 4)):.0f}" for h in HURSTS)
        sizes = (
            f"{np.mean(list(alarms.values())):.1f}",
            f"{alarms[worst]:.1f} ({worst[0]}, {worst[1]})",
        )
        rows.append([f"{n:,}", *sizes, f"{significant(walks):.1f}", power])
    header = ["n", "mean false alarms", "worst", "random walks", "finds 4 standard errors"]
    publish(PAGE, "trends", table(header, rows))


def limits():
    rows = []
    for n, hursts in ((100, HURSTS), (200, HURSTS), (1000, (0.3,)), (1000, (1.2,))):
        scores = {(w, h): scored(drawn(w, n, h), h) for w in WORLDS for h in hursts}
        rows.append([f"{n:,}", ", ".join(map(str, hursts)), *summary(scores)])
    publish(PAGE, "limits", table(["n", "H", *SUMMARY], rows))


def peers():
    import pymannkendall as mk

    def least_squares(x):
        times = np.flatnonzero(np.isfinite(x))
        return stats.linregress(times, x[times]).pvalue

    names = (
        "original",
        "hamed_rao_modification",
        "yue_wang_modification",
        "pre_whitening_modification",
        "trend_free_pre_whitening_modification",
    )
    tests = {"least squares": least_squares}
    tests |= {f"`{name}_test`": lambda x, n=name: getattr(mk, f"{n}_test")(x).p for name in names}
    cases = [drawn(w, 400, h, 100) for w in WORLDS if w != "trend" for h in HURSTS]
    alarms = {"`trend_test`": list(map(significant, cases))}
    with np.errstate(invalid="ignore"):
        for name, test in tests.items():
            alarms[name] = [100 * np.mean([test(x) < 0.05 for x in case]) for case in cases]
    rows = [
        [name, f"{np.mean(shares):.1f}", f"{max(shares):.0f}"] for name, shares in alarms.items()
    ]
    publish(PAGE, "peers", table(["test", "mean false alarms", "worst"], rows))


def flawed(hurst, count=SERIES, n=1000):
    """For each flaw, the verdict that it should get, and series that have it."""
    rng, noise = np.random.default_rng([12, round(100 * hurst)]), drawn("fGn", n, hurst, count)
    jumps, filled = np.zeros((count, n)), noise.copy()
    for row in range(count):
        jumps[row, rng.choice(n, 5, replace=False)] = rng.choice([-1, 1], 5)
        filled[row, rng.choice(n, 10, replace=False)] = -9999
    return {
        "fGn": ("ok", noise),
        "AR 0.6": ("short_memory", drawn("AR 0.6", n, hurst, count)),
        "a season": ("cycle", drawn("season", n, hurst, count)),
        "a trend of 3 standard deviations": ("trend", noise + np.linspace(0, 3, n)),
        "five shifts of 1 standard deviation": ("shifts", noise + jumps.cumsum(axis=1)),
        "ten fill values": ("outliers", filled),
        "90% ties": ("ties", noise * (rng.random(noise.shape) < 0.1)),
    }


def share_with(verdict, x):
    return 100 * float((pd.DataFrame(x.T).hurst.diagnose()["verdict"] == verdict).mean())


def verdicts():
    cases = [flawed(hurst) for hurst in HURSTS]
    rows = [
        [flaw, f"`{verdict}`", *(f"{share_with(*case[flaw]):.1f}" for case in cases)]
        for flaw, (verdict, _) in cases[0].items()
    ]
    publish(PAGE, "verdicts", table(["series", "verdict", *(f"H = {h}" for h in HURSTS)], rows))


def share_warned(calls, method="dfa"):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ha.HurstWarning)
        for x in calls:
            pd.DataFrame(x.T).hurst.fit(method)
    return 100 * len(caught) / len(calls)


def warned():
    rows = [
        [world, *(f"{share_warned(drawn(world, 1000, h)):.1f}" for h in HURSTS)]
        for world in ("fGn", "AR 0.6", "AR 0.85", "oscillation", "season", "GARCH", "heavy tails")
    ]
    rng = np.random.default_rng(13)
    for count, calls in ((10, 1000), (2000, 200)):
        # Calls share a pool of series, each call with its own choice from it.
        pools = [ha.fgn(1000, hurst, 20_000, rng) for hurst in HURSTS]
        shares = [
            np.mean(
                [share_warned([pool[rng.choice(len(pool), count, False)]]) for _ in range(calls)]
            )
            for pool in pools
        ]
        rows.append([f"fGn, {count:,} series a call", *(f"{share:.1f}" for share in shares)])
    publish(PAGE, "warned", table(["noise", *(f"H = {h}" for h in HURSTS)], rows))


def wandering(count, n, hurst, rng):
    """The family of `stationary=False`, by a Cholesky factor of its definition."""
    if hurst == 1:
        raise ValueError("H = 1 is a limit of the definition; take a value beside it.")
    if hurst < 1:
        return power_law(count, n, hurst, rng)
    lags = np.abs(np.arange(-2, n + 2, dtype=np.longdouble))
    factor = linalg.cholesky(linalg.toeplitz(np.diff(lags ** (2 * hurst), 4).astype(float)))
    return (rng.standard_normal((count, n)) @ factor).cumsum(axis=1)


def options():
    rng, rows = np.random.default_rng(14), []

    def row(name, draw, hursts, method, **keywords):
        cells = []
        for n in (100, 1000):
            results = ((labelled(draw(n, h)).hurst.fit(method, **keywords), h) for h in hursts)
            shares = [covered(*pair) for pair in results]
            cells.append(f"{min(shares):.1f} to {max(shares):.1f}")
        rows.append([f'`fit("{method}", {name})`', ", ".join(map(str, hursts)), *cells])

    def bent(n, hurst):
        return ha.fgn(n, hurst, 2 * SERIES, rng) + 5 * np.linspace(-1, 1.5, n) ** 3

    for method in ("dfa", "local_whittle", "whittle", "rs"):
        row("trend=3", bent, HURSTS, method, trend=3)
    for method in ("dfa", "local_whittle", "periodogram", "tta", "ta", "awc", "vvl"):
        draw = lambda n, h: wandering(2 * SERIES, n, h, rng)  # noqa: E731
        row("stationary=False", draw, (0.8, 1.01, 1.3, 1.5, 1.7), method, stationary=False)
    row(
        'model="arfima"',
        lambda n, h: ha.arfima(n, h, 2 * SERIES, rng),
        (0.2, *HURSTS),
        "whittle",
        model="arfima",
    )
    publish(PAGE, "options", table(["call", "H", "n = 100", "n = 1,000"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    for part in sys.argv[1:] or ("trends", "limits", "peers", "verdicts", "warned", "options"):
        globals()[part]()
