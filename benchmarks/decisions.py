"""False alarms, power, coverage and speed of the four tests, beside the usual tools.

Run `python -m benchmarks.decisions`, or name some parts: trend sen_on_a_map difference correlation
change speed. Set OPENBLAS_NUM_THREADS=1 first, as `make decisions` does.
"""

import functools
import itertools
import sys
import warnings
import zlib

import numpy as np
import xarray as xr
from scipy import stats

import hurst_accessor as ha
from benchmarks.report import best_times, machine, publish, table
from benchmarks.worlds import (
    FILTERED_WORLDS,
    MIXED_SLOW_WORLDS,
    MORE_SLOW_WORLDS,
    NON_NORMAL_WORLDS,
    SLOW_WORLDS,
    UNSEEN_WORLDS,
    WORLDS,
    power_law,
)

PAGE = "measurements/tests.md"
SERIES = 1000
HURSTS = (0.5, 0.8)
#: Each set of worlds, with its length.
SETS = {
    "the sixteen kinds": (WORLDS, 700),
    "slow memory": (SLOW_WORLDS, 4000),
    "far from normal": (NON_NORMAL_WORLDS, 700),
    "mixed slow memory": (MIXED_SLOW_WORLDS, 4000),
    "five unseen kinds": (UNSEEN_WORLDS, 2000),
}


def seeded(*case):
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def percent(truths):
    return 100 * float(np.mean(np.asarray(truths)))


def alarms(p_values):
    return percent(np.asarray(p_values) < 0.05)


def holds(result, truth):
    return percent((result.ci_low <= truth) & (truth <= result.ci_high))


def mean_and_worst(by_case):
    (world, hurst), worst = max(by_case.items(), key=lambda case: case[1])
    return f"{np.mean(list(by_case.values())):.1f}; {worst:.1f} ({world}, H = {hurst})"


def rising(n, hurst, rise, count=SERIES):
    """fGn that rises by this many standard deviations from its first value to its last."""
    return power_law(count, n, hurst, seeded("trend", n, hurst, rise)) + np.linspace(0, rise, n)


def mann_kendall(rows):
    """The plain test, and that of Hamed and Rao."""
    import pymannkendall as mk

    tests = mk.original_test, mk.hamed_rao_modification_test
    return [[test(row).p for row in rows] for test in tests]


def trend():
    rows, covered = [], {"ols": [], "sen": []}
    cases = [(n, h, 0) for h in (0.5, 0.7, 0.85) for n in (12, 22, 45, 100)]
    for n, hurst, rise in [*cases, (22, 0.7, 3), (45, 0.7, 3)]:
        x = rising(n, hurst, rise, 10 * SERIES)  # 1,000 cannot tell 4% from 5%
        ours = {slope: ha.trend_test(x, null="fgn", slope=slope) for slope in covered}
        for slope, result in ours.items():
            covered[slope].append(holds(result, rise / (n - 1)))
        found = [*(result.p_value for result in ours.values()), *mann_kendall(x[:SERIES])]
        rows.append([rise or "none", hurst, n, *(f"{alarms(p):.1f}" for p in found)])
    header = ["rise", "H", "n", '`slope="ols"`', '`slope="sen"`', "Mann-Kendall", "Hamed-Rao"]
    ols, sen = (np.mean(shares) for shares in covered.values())
    text = f"The intervals hold the true slope in {ols:.1f}% (`ols`) and {sen:.1f}% (`sen`)."
    publish(PAGE, "trend", f"{table(header, rows)}\n\n{text}")


def with_wild_values(x):
    rng, wild = seeded("wild"), x.copy()
    wild[np.arange(len(x)), rng.integers(0, x.shape[1], len(x))] += rng.choice([-20, 20], len(x))
    return wild


def discoveries(x, **options):
    return int((ha.trend_test(x, **options).q_value < 0.05).sum())


def sen_on_a_map():
    x, rows = rising(45, 0.5, 2, 400), []
    for null, slope in (("auto", "ols"), ("fgn", "ols"), ("fgn", "sen")):
        found = [discoveries(cells, null=null, slope=slope) for cells in (x, with_wild_values(x))]
        rows.append([f'`"{null}"`', f'`"{slope}"`', *found])
    header = ["`null`", "`slope`", "cells found", "with a wild value in each"]
    publish(PAGE, "map", table(header, rows))


def over_worlds(test, sets=SETS, count=SERIES):
    """For each set, what `test(draw, n, world)` gives in each case. `draw()` gives new series."""
    for name, (worlds, n) in sets.items():
        found = {}
        for world, hurst in itertools.product(worlds, HURSTS):
            draw = functools.partial(worlds[world], count, n, hurst, seeded(name, world, hurst))
            if (figures := test(draw, n, world)) is not None:
                found[world, hurst] = figures
        columns = zip(*found.values(), strict=True)
        yield f"{name}, n = {n:,}", [dict(zip(found, column, strict=True)) for column in columns]


def ends(n):
    """The first and the last two sevenths of a record."""
    return slice(0, 2 * n // 7), slice(n - 2 * n // 7, n)


def welch(x, first, second):
    return stats.ttest_ind(x[:, first], x[:, second], axis=1, equal_var=False, nan_policy="omit")[1]


def differences(draw, n, world):
    """False alarms for periods far apart and for halves; those of Welch's test; coverage."""
    if world == "trend":  # its periods do differ
        return None
    x = draw()
    apart, halves = (
        ha.difference_test(x, *p) for p in (ends(n), (slice(n // 2), slice(n // 2, n)))
    )
    return (
        alarms(apart.p_value),
        alarms(halves.p_value),
        alarms(welch(x, *ends(n))),
        holds(apart, 0),
    )


def shifted(count=SERIES):
    return power_law(count, 700, 0.75, seeded("shift")) + 1.5 * (np.arange(700) >= 350)


def with_coverage(found):
    return [
        [name, *map(mean_and_worst, columns[:-1]), f"{np.mean(list(columns[-1].values())):.1f}"]
        for name, columns in found
    ]


def difference():
    header = ["noise", "first and last 2/7", "two halves", "Welch's test, 2/7", "coverage"]
    power = alarms(ha.difference_test(shifted(), *ends(700)).p_value)
    text = (
        "It finds a difference of 1.5 standard deviations between the first and the last 200 of "
        f"700 values, at H = 0.75, in {power:.0f}%."
    )
    publish(
        PAGE, "difference", f"{table(header, with_coverage(over_worlds(differences)))}\n\n{text}"
    )


def by_xskillscore(x, y):
    import xskillscore

    a, b = (xr.DataArray(side, dims=("series", "time")) for side in (x, y))
    return xskillscore.pearson_r_eff_p_value(a, b, dim="time", skipna=True)


def correlations(draw, n, world, peer=by_xskillscore):
    """False alarms, those of the peer, and how often the interval holds a true slope of 0.5."""
    x, y = draw()
    covered = holds(ha.correlation_test(x + y / 2, y), 0.5)
    return alarms(ha.correlation_test(x, y).p_value), alarms(peer(x, y)), covered


def in_pairs(test):
    return lambda draw, n, world: test(lambda: (draw(), draw()), n, world)


def volatile_pair(hurst, count=SERIES, n=700):
    """Two unrelated series that are calm and wild at the same times, as markets are."""
    rng = seeded("volatility", hurst)
    spread = np.exp(0.6 * power_law(count, n, 0.9, rng))
    return spread * power_law(count, n, hurst, rng), spread * power_law(count, n, hurst, rng)


def related_pair(count=SERIES):
    x, y = np.split(power_law(2 * count, 700, 0.75, seeded("related")), 2)
    return 0.2 * y + np.sqrt(1 - 0.2**2) * x, y


def correlation():
    shared = {
        ("shared volatility", hurst): correlations(functools.partial(volatile_pair, hurst), 700, "")
        for hurst in HURSTS
    }
    columns = [dict(zip(shared, one, strict=True)) for one in zip(*shared.values(), strict=True)]
    rows = with_coverage(
        [*over_worlds(in_pairs(correlations)), ("shared volatility, n = 700", columns)]
    )
    power = alarms(ha.correlation_test(*related_pair()).p_value)
    dcca = [alarms(ha.dcca_correlation(*volatile_pair(h), scale=10).p_value) for h in HURSTS]
    text = (
        f"It finds r = 0.2 in 700 values, at H = 0.75, in {power:.0f}%. Under shared volatility, "
        f"`dcca_correlation(scale=10)` gives {dcca[0]:.1f}% and {dcca[1]:.1f}% false alarms at the "
        "two values of H."
    )
    header = ["noise", "`correlation_test`", "xskillscore", "coverage"]
    publish(PAGE, "correlation", f"{table(header, rows)}\n\n{text}")


def changes(draw, n, world):
    return (alarms(ha.change_test(draw()).p_value),)


def changing(count=SERIES):
    rng = seeded("change")
    return np.hstack([power_law(count, 500, hurst, rng) for hurst in (0.5, 0.7)])


def change():
    sets = {name: (worlds, max(n, 1000)) for name, (worlds, n) in SETS.items()}
    sets |= {
        "more slow memory": (MORE_SLOW_WORLDS, 4000),
        "low-pass filters": (FILTERED_WORLDS, 1000),
    }
    rows = [[name, mean_and_worst(found)] for name, (found,) in over_worlds(changes, sets)]
    result = ha.change_test(changing())
    text = (
        f"It finds a change from H = 0.5 to 0.7 halfway through 1,000 values in "
        f"{alarms(result.p_value):.0f}%, and half the time puts it within "
        f"{float(abs(result.change_at - 499).median()):.0f} values of its place."
    )
    publish(PAGE, "change", f"{table(['noise', '`change_test`'], rows)}\n\n{text}")


def reversion():
    from scipy.signal import lfilter
    from statsmodels.tsa.stattools import adfuller

    rows = []
    for half_life in (7, 14, 30, np.inf):
        shocks = seeded("reversion", half_life).standard_normal((SERIES, 1500))
        x = lfilter([1], [1, -(0.5 ** (1 / half_life))], shocks)[:, 500:]
        found = (
            ha.fit(x, "auto", 0.9, kind="walk").ci_high < 0.5,
            ha.memory_test(x, kind="walk", null="white", alternative="less").p_value < 0.05,
            [adfuller(row, 1, autolag=None)[1] < 0.05 for row in x],
        )
        name = "none: a random walk" if half_life == np.inf else half_life
        rows.append([name, *(f"{100 * np.mean(np.asarray(one)):.1f}" for one in found)])
    header = ["half-life", '`fit("auto")`', "`memory_test`", "`adfuller`"]
    publish(PAGE, "reversion", table(header, rows))


def speed():
    import pymannkendall as mk

    from benchmarks.speed import cube, peak_bytes, shown

    years, grid, long = cube(40, 100_000), cube(), ha.fgn(100_000, 0.7, rng=0)
    sample, rows = np.ascontiguousarray(years.values[:, :500].T, float), []
    for null in ("white", "fgn", "auto"):
        theirs, ours = best_times(
            lambda: [mk.original_test(x) for x in sample],
            functools.partial(years.hurst.trend_test, null=null, slope="sen"),
            rounds=3 if null == "auto" else 7,
        )
        faster = shown(theirs * 200 / ours, least=100)
        name = f'`slope="sen"`, `null="{null}"`, 40 years × 100,000 cells'
        rows.append([name, shown(ours), f"{faster} × faster than a loop over pymannkendall"])
    one = functools.partial(ha.trend_test, long, slope="sen")
    memory = f"{shown(peak_bytes(one) / 1e6, most=200)} MB"
    rows.append(['`slope="sen"`, one series of 100,000', shown(best_times(one)[0]), memory])
    calls = {
        "trend_test": ((), None),
        "difference_test": ((slice(0, 359), slice(840, None)), 1),
        "correlation_test": ((grid[:, 0].copy(),), 1),
    }
    each = (functools.partial(getattr(grid.hurst, k), *given) for k, (given, _) in calls.items())
    times = best_times(*each, rounds=4)
    for (name, (_, most)), time in zip(calls.items(), times, strict=True):
        relative = f"{shown(time / times[0], most=most)} × `trend_test`" if most else ""
        rows.append([f"`{name}` on the grid", shown(time), relative])
    text = f"{table(['call', 'seconds', ''], rows)}\n\n{machine('numba', 'pymannkendall')}"
    publish("measurements/speed.md", "decisions", text)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ha.set_options(workers=1, progress=False)
    for part in sys.argv[1:] or [
        "trend",
        "sen_on_a_map",
        "difference",
        "correlation",
        "change",
        "reversion",
        "speed",
    ]:
        globals()[part]()
