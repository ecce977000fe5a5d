"""Speed against `np.nanstd` and the peers, as ratios measured side by side in one run.

Run `python -m benchmarks.speed`, or name some parts: grid everyday windows cases stream fit
automatic profile sharing long_records predictions pipeline growth startup.
Set OPENBLAS_NUM_THREADS=1 first, as `make bench` does.
"""

import cProfile
import functools
import itertools
import os
import pstats
import subprocess
import sys
import tempfile
import tracemalloc
import warnings
from unittest import mock

import antropy
import hurst
import numpy as np
import pandas as pd
import pyelw
import pywt
import whittlehurst
import xarray as xr

import hurst_accessor as ha
from benchmarks.noise import METHODS
from benchmarks.report import best_times, machine, publish, seconds, table
from hurst_accessor.containers.base import AxisSpec
from hurst_accessor.estimators import ESTIMATORS, scale_tables
from hurst_accessor.models.noise import tables
from hurst_accessor.numerics.matmul import PackedMatrix, matmul

PAGE = "measurements/speed.md"
STEPS, CELLS = 1200, 20_000
LENGTHS = (1000, 10_957, 100_000)
rng = np.random.default_rng(0)


def ratio(top, bottom, rounds=7):
    first, second = best_times(top, bottom, rounds=rounds)
    return first / second


def peak_bytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def shown(value, most=None, least=None):
    """A figure for the manual. A missed target is told to whoever runs this."""
    text = f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"
    if (most is not None and value > most) or (least is not None and value < least):
        print(f"Missed: {text} against a target of {most or least:,}, in the table below.")
    return text


def cube(steps=STEPS, cells=CELLS):
    return xr.DataArray(rng.standard_normal((steps, cells), "float32"), dims=("time", "cell"))


def with_gaps(array):
    return array.where(rng.random(array.shape) >= 0.05)


def peer_dfa(x):
    return antropy.detrended_fluctuation(np.array(x))  # it rejects read-only arrays


def peer_rs(x):
    return hurst.compute_Hc(x, kind="change", simplified=False)[0]


# For each method: the peer's name, its call, how many series it is timed on, and our target.
PEERS = {
    "dfa": ("antropy", antropy.detrended_fluctuation, 500, 30),
    "higuchi": ("antropy", antropy.higuchi_fd, 8000, 2),
    "whittle": ("whittlehurst", whittlehurst.whittle, 100, 100),
    "local_whittle": ("pyelw", lambda x: pyelw.LW().fit(x, m=int(STEPS**0.65)), 200, 40),
    "rs": ("hurst", peer_rs, 40, 300),
}
LIMITS = {
    **dict.fromkeys(("higuchi", "am", "av", "ghe", "tta", "ta"), 2),
    **dict.fromkeys(("periodogram", "vvl", "lssd", "lsv"), 4),
    **{"dfa": 0.8, "rs": 3.5, "whittle": 2.5, "local_whittle": 2.5, "mle": 60},
}
GAP_LIMITS = {
    **{"dfa": 2, "rs": 3, "lssd": 3},
    **dict.fromkeys(("periodogram", "local_whittle", "whittle"), 10),
}


def grid():
    clean = cube()
    land = clean.where(xr.DataArray(rng.random(CELLS) >= 0.7, dims="cell"))
    last = clean.copy().T.copy(data=np.ascontiguousarray(clean.values.T))
    variants = [clean, last, clean.astype(float), with_gaps(clean), land]
    series, rows = last.values[:8000].astype(float), []
    # Page faults can make np.nanstd several times slower, so every row gets its best time.
    quickest = best_times(lambda: np.nanstd(clean.values, axis=0), rounds=15)[0]
    for method in METHODS:
        calls = [lambda x=x, m=method: x.hurst.estimate(m) for x in variants]
        calls.append(lambda: np.nanstd(clean.values, axis=0))
        peer = PEERS.get(method)
        if peer:
            given = series[: peer[2]].cumsum(axis=1) if method == "higuchi" else series[: peer[2]]
            calls.append(lambda peer=peer, given=given: [peer[1](x) for x in given])
        elif method == "awc":
            calls.append(lambda: pywt.wavedec(clean.values, "db24", "periodization", 7, axis=0))
        if method in ("mle", "ks"):
            # Seconds a call: the clean grid alone.
            clean[:, :9].hurst.estimate(method)
            own = min(seconds(calls[0]) for _ in range(3 if method == "mle" else 1))
            rows.append(
                [f"`{method}`", shown(own), shown(own / quickest, LIMITS.get(method)), *[""] * 5]
            )
            continue
        own, last_time, double, gaps, masked, yardstick, *other = best_times(*calls, rounds=5)
        yardstick, against = min(yardstick, quickest), ""
        if peer:
            against = f"{shown(other[0] * CELLS / peer[2] / own, least=peer[3])} {peer[0]}"
        elif other:
            against = f"takes {shown(own / other[0], most=1.5)} × `pywt.wavedec`"
        rows.append(
            [
                f"`{method}`",
                f"{own:.3f}",
                shown(own / yardstick, most=LIMITS.get(method)),
                against,
                *(shown(t / own, most=1.5) for t in (last_time, double)),
                shown(gaps / own, most=GAP_LIMITS.get(method)),
                shown(masked / own, most=1),
            ]
        )
    header = [
        "method",
        "seconds",
        "× `np.nanstd`",
        "× faster than the peer",
        "time last",
        "float64",
        "5% gaps",
        "70% land",
    ]
    about = machine("numpy", "numba", "pandas", "xarray", "antropy")
    publish(
        PAGE, "grid", f"{table(header, rows)}\n\n{about} `np.nanstd` took {quickest * 1e3:.0f} ms."
    )


def everyday():
    clean = cube().assign_coords(time=pd.date_range("1900", periods=STEPS, freq="MS"))
    gappy, removed = with_gaps(clean), {"season": "month", "trend": 1}
    calls = {
        "`dfa(order=2)`": (lambda: clean.hurst.dfa(order=2), 2.5),
        "`dfa(order=3)`": (lambda: clean.hurst.dfa(order=3), 2.5),
        '`dfa(average="mean")`': (lambda: clean.hurst.dfa(average="mean"), 2.5),
        '`dfa(regression="l1")`': (lambda: clean.hurst.dfa(regression="l1"), None),
        '`anomalies(season="month", trend=1)`': (lambda: clean.hurst.anomalies(**removed), 2),
        "the same with 5% gaps": (lambda: gappy.hurst.anomalies(**removed), 2),
    }
    rows = beside(lambda: np.nanstd(clean.values, axis=0), calls)
    publish(PAGE, "everyday", table(["call", "seconds", "× `np.nanstd`"], rows))


def with_yardstick(yardstick, *calls, rounds=7):
    alone = best_times(yardstick, rounds=15)[0]  # page faults may slow it between the others
    base, *times = best_times(yardstick, *calls, rounds=rounds)
    return min(base, alone), *times


def beside(yardstick, calls):
    base, *times = with_yardstick(yardstick, *(call for call, _ in calls.values()))
    return [
        [name, shown(own), shown(own / base, most=most)]
        for (name, (_, most)), own in zip(calls.items(), times, strict=True)
    ]


def windows():
    wide = pd.DataFrame(rng.standard_normal((5000, 200)))
    rolled, gappy = wide.hurst.rolling(252), wide.mask(rng.random(wide.shape) < 0.02)
    calls = {
        "`dfa` with 2% gaps and `min_periods=200`": (
            gappy.hurst.rolling(252, min_periods=200).dfa,
            6,
        ),
        "`dfa(order=2)`": (lambda: rolled.dfa(order=2), 4),
        '`dfa(segments="all")`': (lambda: rolled.dfa(segments="all"), 2),
        "`whittle`": (rolled.whittle, 12),
        "`local_whittle`": (rolled.local_whittle, 12),
        "expanding `dfa`": (wide.hurst.expanding().dfa, 10),
    }
    text = table(["in windows", "seconds", "× rolling `dfa`"], beside(rolled.dfa, calls))

    def expand(n):
        scale_tables._choose.cache_clear()  # choosing the scales is part of the cost
        return pd.Series(rng.standard_normal(n)).hurst.expanding().dfa()

    short, long = best_times(lambda: expand(10_000), lambda: expand(100_000))
    text += (
        f"\n\nExpanding `dfa` on one series of 100,000 values takes {long:.2f} s, which is "
        f"{shown(long / short, most=20)} times what a tenth of it takes."
    )
    publish(PAGE, "windows", text)


def stream():
    measured, last = {}, rng.standard_normal((1000, 252))
    last -= last.mean(axis=1, keepdims=True)  # so that prices do not jump when the ticks repeat
    for kind, ticks in (("noise", last.T), ("price", np.exp(last.T.cumsum(axis=0) / 100))):
        live, turn = ha.Stream("dfa", window=252, kind=kind), itertools.cycle(ticks)
        live.extend(ticks)
        theirs, ours = best_times(
            lambda: [antropy.detrended_fluctuation(x) for x in last],
            lambda live=live, turn=turn: [live.update(next(turn)) for _ in range(20)],
        )
        name = f'`update` of 1,000 series, `kind="{kind}"`: × faster than antropy on each window'
        measured[name] = shown(20 * theirs / ours, least=15)
    for name, options in (("a window", {"window": 252}), ("none", {"scales": [16, 32, 64, 128]})):
        young, old = ha.Stream(**options), ha.Stream(**options)
        young.extend(rng.standard_normal(1000))
        old.extend(rng.standard_normal(10**7))
        steps = [lambda s=s: [s.update(x) for x in last[0, :128]] for s in (old, young)]
        measured[f"A step at value 10⁷ × one at value 1,000, with {name}"] = shown(
            ratio(*steps), most=1.2
        )
    publish(PAGE, "stream", table(["case", "measured"], measured.items()))


def long_panel():
    lengths = rng.integers(200, 2001, 5000)
    days = np.concatenate([np.arange(n) for n in lengths])
    return pd.DataFrame(
        {
            "ticker": np.repeat([f"T{number:04}" for number in range(5000)], lengths),
            "date": days.astype("datetime64[D]").astype("datetime64[us]"),
            "x": rng.standard_normal(len(days)),
        }
    )


def cases():
    array, wide = cube(), pd.DataFrame(rng.standard_normal((5000, 200)))
    short, long = pd.Series(rng.standard_normal(1000)), pd.Series(rng.standard_normal(10**7))
    panel, plain = long_panel(), short.to_numpy(copy=True)

    def rolled(method, window=252):
        return lambda: wide.hurst.rolling(window).estimate(method)

    def by_apply(function, rows):
        return lambda: wide[0][: 251 + rows].rolling(252).apply(function, raw=True)

    def matrix(frame):
        return lambda: frame.hurst.dcca_correlation(scale=20)

    holed = wide.mask(np.broadcast_to(np.arange(5000)[:, None] % 100 == 7, wide.shape))
    windows = 200 * (5000 - 251)
    measured = {
        "Extra memory of `dfa` on the grid, × the input": shown(
            peak_bytes(array.hurst.dfa) / array.nbytes, most=1
        ),
        "Rolling `dfa`: × faster than `rolling().apply` over antropy": shown(
            ratio(by_apply(peer_dfa, 4749), rolled("dfa"), 15) * windows / 4749, least=300
        ),
        "Rolling `rs`: × faster than the same over hurst": shown(
            ratio(by_apply(peer_rs, 200), rolled("rs")) * windows / 200, least=2000
        ),
        "Rolling `dfa`, window 2,520: × the cost of a window of 252": shown(
            ratio(rolled("dfa", 2520), rolled("dfa")) * 4749 / 2481, most=3
        ),
        "Panel: × faster than `groupby().apply` over antropy": shown(
            ratio(
                lambda: panel.groupby("ticker")["x"].apply(peer_dfa),
                lambda: panel.hurst.groupby("ticker", time="date")["x"].dfa(),
                5,
            ),
            least=10,
        ),
        **{
            f"One series of 1,000, `{name}`: × faster than antropy": shown(
                ratio(lambda: antropy.detrended_fluctuation(plain), call, 2000), least=least
            )
            for name, call, least in (
                ("ha.dfa(x)", lambda: ha.dfa(plain), 1.5),
                ("s.hurst.dfa()", lambda: short.hurst.dfa(), 1.2),
            )
        },
        "Matrix of `dcca_correlation` with gaps that all columns share, × the clean one": shown(
            ratio(matrix(holed), matrix(wide)), most=2
        ),
        "One series of 10⁷: × faster than antropy": shown(
            ratio(lambda: peer_dfa(long), long.hurst.dfa, 1), least=5
        ),
        "One series of 10⁷: extra memory, × the series": shown(
            peak_bytes(long.hurst.dfa) / long.nbytes, most=5
        ),
    }
    publish(PAGE, "cases", table(["case", "measured"], measured.items()))


def fit():
    clean, million = cube(), pd.Series(ha.fgn(10**6, 0.7, rng=0))
    gappy = with_gaps(clean)
    bare, repeat, with_holes = best_times(clean.hurst.dfa, clean.hurst.fit, gappy.hurst.fit)
    measured = {
        "`fit` on the grid, × the bare estimate": shown(repeat / bare, most=2),
        "The grid with 5% gaps, × the clean one": shown(with_holes / repeat, most=5),
        "First `fit` of 10⁶ values, in seconds": shown(seconds(million.hurst.fit)),
    }
    for method in ("local_whittle", "exact_whittle"):
        call = f'fit("{method}", stationary=False)'
        measured[f"First `{call}` of 5,000 values, in seconds"] = shown(
            first_call(call, 5000), most=2
        )
    for name, call in (
        ("Sen's slope", "trend_test(slope='sen')"),
        ("rolling `dfa`", "rolling(252).dfa()"),
    ):
        relative = first_call(call, 51_000) ** -1 * first_call(call, 49_000)
        measured[f"First {name} of 49,000 values, × that of 51,000"] = shown(relative, most=1.5)
    rows = [
        [f"{n:,}", *(shown(first_call(call, n)) for call in ("fit()", "memory_test()"))]
        for n in LENGTHS
    ]
    header = ["values", "first `fit`, in seconds", "first `memory_test`"]
    publish(
        PAGE, "fit", f"{table(['case', 'measured'], measured.items())}\n\n{table(header, rows)}"
    )


def first_call(call, n):
    """In a new process, after its imports. The first of the three fills the cache."""
    code = f"""
import timeit, pandas, hurst_accessor as ha
ha.set_options(workers=1)
x = pandas.Series(ha.fgn({n}, 0.7, rng=0))
print(timeit.timeit(lambda: x.hurst.{call}, number=1))
"""
    return min(float(subprocess.check_output([sys.executable, "-c", code])) for _ in "123")


def automatic():
    clean, months = dated_cube(), np.arange(STEPS)[:, None]
    seasonal = clean + (3 * np.sin(months * np.pi / 6)).astype("float32")
    grids = {"noise": clean, "with a season": seasonal, "5% gaps": with_gaps(clean)}
    calls = {
        '`fit("auto")`': (lambda x: x.hurst.fit("auto"), (10, None, 24)),
        "`trend_test`": (lambda x: x.hurst.trend_test(), (18, None, None)),
        "`diagnose`": (lambda x: x.hurst.diagnose(), (30, None, None)),
        "`change_test`": (lambda x: x.hurst.change_test(), (55, None, None)),
        "`step_test`": (lambda x: x.hurst.step_test(), (None, None, None)),
        "`decompose`": (lambda x: x.hurst.decompose(), (None, None, None)),
        "`rs`": (lambda x: x.hurst.rs(), (None, None, 3)),
        "`whittle`": (lambda x: x.hurst.whittle(), (None, None, 4)),
    }
    measured, quickest = {}, np.inf
    for name, (call, _) in calls.items():
        each = (lambda x=x, f=call: f(x) for x in grids.values())
        base, *times = with_yardstick(lambda: np.nanstd(clean.values, axis=0), *each, rounds=6)
        # Page faults slow the yardstick for minutes on end, which must not flatter a call.
        measured[name], quickest = times, min(quickest, base)
    rows = []
    for (name, (call, limits)), times in zip(calls.items(), measured.values(), strict=True):
        small, large = (peak_bytes(lambda x=x, f=call: f(x)) for x in (clean[:, :2000], clean))
        cells = [shown(t / quickest, most=m) for t, m in zip(times, limits, strict=True)]
        rows.append([name, shown(times[0]), *cells, f"{small / 1e6:.0f} / {large / 1e6:.0f}"])
    header = ["call", "seconds", *grids, "MB for 2,000 / 20,000 cells"]
    step, parts = (
        shown(measured[name][0] / measured["`trend_test`"][0], most)
        for name, most in (("`step_test`", 2.5), ("`decompose`", 1))
    )
    megabytes = shown(peak_bytes(clean.hurst.step_test) / 1e6, most=150)
    took = (
        f"`np.nanstd` took {quickest * 1e3:.0f} ms. On the noise, `step_test` costs {step} times "
        f"as much as `trend_test`, in {megabytes} MB, and `decompose` {parts} times. The memory "
        "of `decompose` is mostly its result."
    )
    publish(PAGE, "automatic", f"{table(header, rows)}\n\n{took}")


def profile():
    """Where the time goes, in the calls that are furthest from `np.nanstd`."""
    clean, daily = dated_cube(), daily_cube()
    gappy, rows = with_gaps(clean), []
    calls = {
        '`fit("auto")`': (clean, lambda: clean.hurst.fit("auto")),
        "`trend_test`": (clean, clean.hurst.trend_test),
        "`change_test`": (clean, clean.hurst.change_test),
        '`fit("auto")` on the daily grid': (daily, lambda: daily.hurst.fit("auto")),
        "`rs` with 5% gaps": (clean, gappy.hurst.rs),
        "`whittle` with 5% gaps": (clean, gappy.hurst.whittle),
    }
    for name, (array, call) in calls.items():
        base = best_times(lambda x=array: np.nanstd(x.values, axis=0), rounds=15)[0]
        times = np.min([seconds_by_stage(call) for _ in range(4)], axis=0)
        rows.append([name, *(f"{time / base:.1f}" for time in times)])
    publish(PAGE, "profile", table(["call", *STAGES, "the rest"], rows))


#: Each stage, with the files whose own time it is.
STAGES = {
    "loading and screening": ("/engine/",),
    "Fourier transforms": ("pocketfft", "/dct.py"),
    "the mean": ("/mean/", "/time_index.py"),
    "the posterior": ("/noise/", "/matmul.py"),
}


def seconds_by_stage(call):
    profiler, times = cProfile.Profile(), np.zeros(len(STAGES) + 1)
    profiler.runcall(call)
    for (file, _, name), (_, _, own, *_) in pstats.Stats(profiler).stats.items():
        stages = (any(part in file + name for part in parts) for parts in STAGES.values())
        times[[*stages, True].index(True)] += own
    return times


def pools():
    def ensemble(members):
        cells = dated_cube(cells=9000)
        values = cells.values.reshape(STEPS, members, -1)
        return xr.DataArray(values, {"time": cells.time}, ("time", "member", "cell")).hurst

    def subjects(runs):
        keys = np.repeat(np.arange(600), rng.integers(200, 2000, 600))
        table = {"subject": keys // runs, "run": keys % runs, "x": rng.standard_normal(len(keys))}
        return pd.DataFrame(table).hurst.groupby(["subject", "run"])["x"]

    cases = {
        "all the cells of the grid": (dated_cube().hurst, "cell"),
        "30 members in each of 300 cells": (ensemble(30), "member"),
        "2 members in each of 4,500 cells": (ensemble(2), "member"),
        "20 runs of 200 to 2,000 values, for each of 30 subjects": (subjects(20), "run"),
        "3 such runs, for each of 200 subjects": (subjects(3), "run"),
        "30 series in all": (dated_cube(cells=30).hurst, "cell"),
    }
    calls = {
        '`fit("auto")`': lambda x: x.fit("auto"),
        "`dfa`": lambda x: x.dfa(),
        "`local_whittle`": lambda x: x.local_whittle(),
        '`fit("dfa")`': lambda x: x.fit(),
    }
    rows = []
    for name, (series, over) in cases.items():
        rows.append([name])
        for call in calls.values():
            both = [functools.partial(call, x) for x in (series.pool(over), series)]
            # The two differ by less than the machine's speed does, so each turn gives a ratio.
            rounds = int(np.clip(3 / best_times(*both, rounds=2).max(), 9, 400))
            ratios = [seconds(both[0]) / seconds(both[1]) for _ in range(rounds)]
            rows[-1].append(shown(np.median(ratios), most=1.2))
    publish(PAGE, "pools", table(["the pools", *calls], rows))


def sharing():
    """Groups with the same dates, and the matrix product."""
    grid, measured = dated_cube(), {}
    wide = grid[:, :500].to_pandas().set_axis(pd.date_range("1900", periods=STEPS, freq="MS"))
    long = wide.rename_axis("time").stack().swaplevel().sort_index().reset_index(name="x")
    groups, periods = (
        long.hurst.groupby("cell", time="time")["x"],
        (slice("1930"), slice("1970", None)),
    )
    for name, call in (
        ("trend_test(breaks=...)", lambda x: x.trend_test(breaks=["1950"])),
        ("difference_test", lambda x: x.difference_test(*periods)),
    ):
        both = (functools.partial(call, x) for x in (groups, wide.hurst))
        measured[f"`{name}` on 500 groups, × the wide table"] = shown(ratio(*both), most=2)
    left, right = rng.standard_normal((112, 351)), rng.standard_normal((351, 128))
    packed = PackedMatrix.of(right)
    measured["Our matrix product at `auto`'s size, × numpy's"] = shown(
        ratio(lambda: matmul(left, packed), lambda: left @ right, 500)
    )
    for name, times in (("our", lambda x: matmul(x, packed)), ("numpy's", lambda x: x @ right)):
        alone = np.vstack([times(row[None]) for row in left])
        changed = (alone != times(left)).any(axis=1).sum()
        measured[
            f"Of 112 rows, those whose last digits depend on the others, in {name} product"
        ] = changed
    publish(PAGE, "sharing", table(["case", "measured"], measured.items()))


def daily_cube():
    days = pd.date_range("1990", periods=10_227)
    year = (8 * np.sin(2 * np.pi * np.arange(len(days)) / 365.25)[:, None]).astype("float32")
    return (cube(len(days), 2000) + year).assign_coords(time=days)


def forget_tables():
    for part in (tables._prior, tables._first_fit, tables._cells):
        part.cache_clear()


def long_records():
    daily = daily_cube()
    gappy = with_gaps(daily)
    calls = {
        '`fit("auto")`': (lambda: daily.hurst.fit("auto"), 10),
        "`trend_test`": (daily.hurst.trend_test, 30),
        "`diagnose`": (daily.hurst.diagnose, 45),
        '`fit("auto")` with 5% gaps': (lambda: gappy.hurst.fit("auto"), 60),
        '`anomalies(season="dayofyear")`, then `dfa(order=2)`': (
            lambda: daily.hurst.anomalies(season="dayofyear").hurst.dfa(order=2),
            4,
        ),
    }
    rows = beside(lambda: np.nanstd(daily.values, axis=0), calls)

    def grouped(lengths):
        keys = np.repeat(np.arange(len(lengths)), lengths)
        panel = pd.DataFrame({"key": keys, "x": rng.standard_normal(len(keys))})
        return lambda: panel.hurst.groupby("key")["x"].fit("auto")

    def fitted(n):
        array = cube(n, 100)
        return lambda: array.hurst.fit("auto")

    lengths = rng.integers(200, 2401, 700)
    ragged, even = grouped(lengths), grouped(np.full(700, 1300))
    forget_tables()  # whatever ran before
    first, (again, base) = seconds(ragged), best_times(ragged, even)
    building = min(forget_tables() or seconds(ragged) for _ in range(3)) - again
    measured = {
        "700 groups of 200 to 2,400 rows, × 700 groups of 1,300": shown(again / base, most=3),
        "The same, the first time that it meets those lengths": shown(first / base, most=8),
        "Of that, building the model's tables": shown(building / base),
    }
    for n in (1000, 10_000):
        name = f"100 series of {10 * n:,} values, × those of {n:,}"
        measured[name] = shown(ratio(fitted(10 * n), fitted(n)), most=15)
    both = (
        table(["call", "seconds", "× `np.nanstd`"], rows),
        table(['`fit("auto")`', "measured"], measured.items()),
    )
    publish(PAGE, "long-records", "\n\n".join(both))


def dated_cube(steps=STEPS, cells=CELLS):
    return cube(steps, cells).assign_coords(
        time=pd.date_range("1000", periods=steps, freq="MS", unit="s")
    )


def predictions():
    from fracdiff import fdiff
    from statsforecast.models import AutoARIMA

    grid = dated_cube()
    one, rows = (
        pd.Series(ha.fgn(STEPS, 0.8, rng=0), grid.time),
        grid.values.T.astype(float, order="C"),
    )
    drivers = pd.DataFrame(ha.fgn(STEPS, 0.8, 3, rng=1).T, grid.time)
    base, forecast, theirs, regress, trend = with_yardstick(
        lambda: np.nanstd(grid.values, axis=0),
        lambda: grid.hurst.forecast(12),
        lambda: [AutoARIMA().forecast(x, 12) for x in rows[:20]],
        lambda: grid.hurst.regress(drivers),
        grid.hurst.trend_test,
        rounds=6,
    )
    # Each month wanders on its own, from year to year.
    years = np.random.default_rng(0).standard_normal((STEPS // 12, 12, CELLS // 10)).cumsum(axis=0)
    drifting = grid[:, : CELLS // 10] + years.reshape(STEPS, -1).astype(grid.dtype) / 2

    def held_fixed():
        with mock.patch("hurst_accessor.models.records.MIN_TURNS", STEPS):
            drifting.hurst.forecast(12)

    measured = {
        "`forecast(12)` on the grid, × `np.nanstd`": shown(forecast / base, most=100),
        "The same, × faster than a loop over AutoARIMA": shown(
            theirs / 20 * CELLS / forecast, least=200
        ),
        "A grid whose season drifts, × the same with its season held fixed": shown(
            ratio(lambda: drifting.hurst.forecast(12), held_fixed, rounds=3), most=1.5
        ),
        "`regress` with three covariates, × `trend_test`": shown(regress / trend, most=2),
        "1,000 members of one series, × `ha.fgn` of as many values": shown(
            ratio(lambda: one.hurst.simulate(1000), lambda: ha.fgn(STEPS, 0.8, 1000)), most=3
        ),
    }
    for window in (10, 100, None):
        calls = (
            lambda w=window: fdiff(rows[:2000], 0.4, window=w or STEPS),
            lambda w=window: ha.fracdiff(rows[:2000], 0.4, window=w),
        )
        name = f"`fracdiff(0.4, window={window})`, × faster than Python's fracdiff"
        measured[name] = shown(ratio(*calls), least=1)
    short, long = dated_cube(STEPS, 200), dated_cube(10 * STEPS, 200)
    calls = {
        "regress": {"trend": 1},
        "mean_interval": {},
        "forecast": {"steps": 12},
        "simulate": {"size": 5},
        "fracdiff": {"d": 0.4},
    }
    for name, options in calls.items():
        both = (functools.partial(getattr(x.hurst, name), **options) for x in (long, short))
        measured[f"`{name}` on ten times the length, × the time"] = shown(ratio(*both, 3), most=15)
    publish(PAGE, "predictions", table(["case", "measured"], measured.items()))


def pipeline():
    """Groups that share their dates beside the wide table, and windows beside a loop."""
    months = pd.date_range("1970", periods=600, freq="MS", name="time")
    wide = pd.DataFrame(ha.fgn(600, 0.7, 1000, rng=0).T, months)
    long = wide.melt(ignore_index=False).reset_index()
    calls = {
        "dfa()": lambda x: x.dfa(),
        'fit("auto")': lambda x: x.fit("auto"),
        "trend_test()": lambda x: x.trend_test(),
        "difference_test(...)": lambda x: x.difference_test(slice("1989"), slice("2000", None)),
        "regress(trend=1)": lambda x: x.regress(trend=1),
        "rolling(120, step=12).dfa()": lambda x: x.rolling(120, step=12).dfa(),
        "anomalies(season=12)": lambda x: x.anomalies(season=12),
        "fracdiff(0.4)": lambda x: x.fracdiff(0.4),
        "forecast(12)": lambda x: x.forecast(12),
        "simulate(10, steps=12)": lambda x: x.simulate(10, steps=12, rng=0),
    }
    groups, rows = long.hurst.groupby("variable", time="time")["value"], []
    for name, call in calls.items():
        on_groups, on_table, grouping = best_times(
            lambda call=call: call(groups),
            lambda call=call: call(wide.hurst),
            lambda: groups._open(AxisSpec()),
        )
        beyond = shown((on_groups - grouping) / on_table, most=2)
        rows.append([f"`{name}`", f"{1e3 * on_table:,.1f}", f"{1e3 * grouping:.1f}", beyond])
    header = ["call", "wide table (ms)", "grouping (ms)", "groups less grouping, × the table"]
    text, gains = table(header, rows), []
    for x in (wide[0], wide[0] + 3 * np.sin(np.arange(600) * np.pi / 6)):
        gains.append(
            ratio(
                lambda x=x: [x.iloc[k : k + 201].hurst.forecast(12) for k in range(400)],
                lambda x=x: x.hurst.rolling(201).forecast(12),
                rounds=2,
            )
        )
    plain, seasonal = (shown(gain, least=5) for gain in gains)
    words = f"Forecasts from 400 windows are {plain} times as fast as a loop over slices"
    publish(PAGE, "pipeline", f"{text}\n\n{words}, and {seasonal} times with a season.")


def growth():
    arrays, rows = [cube(1200, 500), cube(1200, 5000), cube(12_000, 500)], []
    for method in METHODS:
        calls = [
            lambda x=x, m=method: x.hurst.estimate(m) for x in arrays[: 2 if method == "mle" else 3]
        ]
        base, *times = best_times(*calls, rounds=1 if method in ("mle", "ks") else 9)
        least, *peaks = map(peak_bytes, calls)
        cells = [shown(t / base, most=most) for t, most in zip(times, (12, 20), strict=False)]
        rows.append([f"`{method}`", *[*cells, ""][:2], shown(max(peaks) / least, most=10)])
    header = ["method", "10 × the series", "10 × the length", "memory, the worse of the two"]
    publish(PAGE, "growth", table(header, rows))


def startup():
    # An installed package has its bytecode; a checkout must be allowed to write it.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

    def process(code, folder=None):
        """A new process, whose cache is empty unless it is given a folder."""
        with tempfile.TemporaryDirectory() as empty:
            cache = {"NUMBA_CACHE_DIR": folder or empty}
            subprocess.run([sys.executable, "-c", code], check=True, env=environment | cache)

    def ours(code):
        head = "import numpy as np, pandas as pd, hurst_accessor as ha\nha.set_options(workers=1)\n"
        return functools.partial(process, head + code)

    def series(n):
        return f"x = pd.Series(ha.fgn({n}, 0.7, rng=0), pd.date_range('2000', periods={n})).hurst\n"

    look = ours(series(2500) + "x.diagnose(), x.trend_test(), x.fit('auto'), x.dfa(), x.rs()")
    names = [m for m in ESTIMATORS if m not in ("mle", "ks")]
    names += ["fit", "memory_test", "trend_test", "diagnose", "mfdfa", "compare", "anomalies"]
    imports = functools.partial(process, "import pandas, xarray")
    base, first, *each = best_times(
        imports, look, *(ours(f"{series(1000)}x.{name}()") for name in names), rounds=2
    )
    slowest = int(np.argmax(each))
    rows = [
        ["`import pandas, xarray` alone", base, None],
        ['`diagnose`, `trend_test`, `fit("auto")`, `dfa` and `rs` on 2,500 values', first, 4],
        ["`dfa` on 1,000 values", each[names.index("dfa")], 4],
        [
            f"The slowest default method on them (`{names[slowest]}`), `mle` and `ks` aside",
            each[slowest],
            4,
        ],
    ]
    grid = f"x = np.random.default_rng(0).standard_normal(({STEPS}, {CELLS}), 'float32')\n"
    auto, season = "ha.fit(x, 'auto', axis=0)", "x += np.arange(len(x))[:, None] % 12\n"
    for name, call, most in (
        ("`dfa` on the grid", "ha.dfa(x, 0)", None),
        ('`fit("auto")` on the grid', auto, 14),
        ("The same with a season", season + auto, 25),
    ):
        rows.append([name, min(seconds(ours(grid + call)) for _ in "12"), most])
    loop = "for x in ha.fgn(500, 0.7, 10_000, rng=0): ha.dfa(x)"
    at_once = f"from hurst_accessor.runtime import jit\nwith jit.compiling('always'):\n  {loop}"
    by_itself, first = (min(seconds(ours(code)) for _ in "12") for code in (loop, at_once))
    shown(by_itself / first, most=2)
    rows += [["10,000 calls of `dfa` on 500 values", by_itself, None]]
    rows += [["The same, compiled from the first call", first, None]]
    with tempfile.TemporaryDirectory() as folder:
        rows.append(["`ha.precompile()`", seconds(lambda: ours("ha.precompile()")(folder)), None])
        after = ours(grid + "ha.dfa(x, 0)")
        rows.append(["`dfa` on the grid, after that", seconds(lambda: after(folder)), None])
    cells = [[name, shown(time), shown(time / base, most=most)] for name, time, most in rows]
    header = ["in a new process, with nothing compiled", "seconds", "× the import"]
    publish(PAGE, "startup", f"{table(header, cells)}\n\n{machine('numba', 'pandas', 'xarray')}")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Level value")
    ha.set_options(workers=1, progress=False, ignore_warnings=["out_of_range"])
    parts = (
        "grid everyday windows cases stream fit automatic profile pools sharing "
        "long_records predictions pipeline growth startup"
    )
    for part in sys.argv[1:] or parts.split():
        globals()[part]()
