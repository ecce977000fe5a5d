"""Speed on tables with gaps and ragged starts, on several cores, and on one short series.

Run `python -m benchmarks.real_tables`, or name some parts: tables cores single.
Set OPENBLAS_NUM_THREADS=1 first, as `make bench` does.
"""

import lrvx  # isort: skip - it must be loaded before numba is

import itertools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hurst_accessor as ha
from benchmarks.report import best_times, machine, publish, seconds, table
from benchmarks.speed import PAGE, STEPS, dated_cube, peak_bytes, ratio, shown, with_gaps

SERIES = 500
ON_THE_GRID = {
    "`dfa`": lambda x: x.hurst.dfa(),
    "`whittle`": lambda x: x.hurst.whittle(),
    '`fit("auto")`': lambda x: x.hurst.fit("auto"),
    "`trend_test`": lambda x: x.hurst.trend_test(),
    "`trend_test` with 5% gaps": lambda x: x.hurst.trend_test(),
    "`forecast(12)`": lambda x: x.hurst.forecast(12),
}


def tables():
    rng, months = np.random.default_rng(0), pd.date_range("1920", periods=STEPS, freq="MS")
    whole = pd.DataFrame(ha.fgn(STEPS, 0.7, SERIES, rng).T, months)
    gappy = whole.mask(rng.random(whole.shape) < 0.03)
    ragged = whole.mask(np.arange(STEPS)[:, None] < rng.integers(0, STEPS // 2, SERIES))
    drivers = pd.DataFrame(ha.fgn(STEPS, 0.8, 3, rng).T, months)
    calls = {
        "`forecast(12)`": lambda x: x.forecast(12),
        "`simulate(10)`": lambda x: x.simulate(10, rng=0),
        "`simulate(10, steps=12)`": lambda x: x.simulate(10, steps=12, rng=0),
        "`regress` with three covariates": lambda x: x.regress(drivers),
        "`mean_interval`": lambda x: x.mean_interval(),
        "`summary`": lambda x: x.summary(),
        "`trend_test`": lambda x: x.trend_test(),
        "`difference_test`": lambda x: x.difference_test(slice("1984"), slice("2000", None)),
        "`correlation_test`": lambda x: x.correlation_test(drivers[0]),
        "`change_test`": lambda x: x.change_test(),
        "`step_test`": lambda x: x.step_test(),
        "`memory_test`": lambda x: x.memory_test(),
        "`fracdiff(0.4)`": lambda x: x.fracdiff(0.4),
        '`trend_test(null="fgn")`': lambda x: x.trend_test(null="fgn"),
    }
    rows = []
    for name, call in calls.items():
        each = (lambda x=x, f=call: f(x.hurst) for x in (whole, gappy, ragged))
        base, *times = best_times(*each, rounds=5)
        rows.append([name, shown(1e3 * base), *(shown(t / base, most=4) for t in times)])
    header = ["call", "complete (ms)", "3% gaps", "ragged starts"]

    one, steps = pd.Series(ha.fgn(600, 0.7, rng=0)), 50_000
    sizes = []
    for x in (one, one.mask((one.index > 545) & (one.index <= 590))):
        x.hurst.forecast(steps)
        sizes.append(shown(peak_bytes(lambda x=x: x.hurst.forecast(steps)) / steps, most=600))
    memory = f"A forecast of {steps:,} steps takes {sizes[0]} bytes a step, and {sizes[1]} with 45"
    publish(PAGE, "tables", f"{table(header, rows)}\n\n{memory} recent gaps.")


def on_the_grid(name):
    """The call, once it has compiled what it needs."""
    warnings.simplefilter("ignore", ha.HurstWarning)
    ha.set_options(workers=1, progress=False)
    grid = with_gaps(dated_cube()) if "gaps" in name else dated_cube()
    ON_THE_GRID[name](grid)
    return lambda: ON_THE_GRID[name](grid)


def share_of_the_lock(call):
    """Of py-spy's samples, those that find Python's lock held."""
    counts = []
    for flags in ([], ["--gil"]):
        with tempfile.TemporaryDirectory() as folder:
            out, program = Path(folder) / "samples", Path(sys.executable).with_name("py-spy")
            options = f"record --nonblocking -r 500 -d 8 -f raw -p {os.getpid()}".split()
            spy = subprocess.Popen(
                [program, *options, "-o", out, *flags], stdout=subprocess.DEVNULL
            )
            while spy.poll() is None:
                call()
            lines = out.read_text(encoding="utf-8").splitlines()
        counts.append(sum(int(line.rsplit(" ", 1)[1]) for line in lines))
    return counts[1] / counts[0]


def keep_a_core_busy(name, wanted, ready):
    call = on_the_grid(name)
    ready.set()
    while wanted.wait():
        ready.clear()
        call()
        ready.set()


def cores():
    context, rows = multiprocessing.get_context("spawn"), []
    for name in ON_THE_GRID:
        call, wanted, ready = on_the_grid(name), context.Event(), context.Event()
        share = shown(100 * share_of_the_lock(call), most=12 if "gaps" in name else 8)
        other = context.Process(target=keep_a_core_busy, args=(name, wanted, ready))
        other.start()
        turns = []
        for _ in range(int(np.clip(4 / seconds(call), 3, 25))):
            ready.wait()
            alone = seconds(call)
            with ha.set_options(workers=2):
                threads = seconds(call)
            wanted.set()
            time.sleep(0.01)
            turns.append([alone, threads, seconds(call) / 2])
            wanted.clear()
        other.terminate()
        alone, threads, processes = np.median(turns, axis=0)
        gains = shown(alone / threads), shown(alone / processes)
        rows.append([name, share, *gains, shown(100 * processes / threads, least=85)])
    header = ["call", "lock held (%)", "two threads", "two processes", "threads, % of processes"]
    publish(PAGE, "cores", table(header, rows))


def single():
    x = ha.fgn(1000, 0.7, rng=0)
    stream, ticks, window = (
        ha.Stream("dfa", window=252),
        itertools.cycle(x.tolist()),
        x[:252].copy(),
    )
    stream.extend(x)

    def often(call):
        return lambda: [call() for _ in range(1000)]

    measured = {
        "`ha.dfa` of 1,000 values": shown(
            ratio(often(lambda: ha.dfa(x)), often(lambda: lrvx.hurst_dfa(x)), 30), most=1
        ),
        "One `Stream.update` of one series, with a window of 252": shown(
            ratio(
                often(lambda: stream.update(next(ticks))), often(lambda: lrvx.hurst_dfa(window)), 30
            ),
            most=3,
        ),
    }
    text = table(["call", "× lrvx's `hurst_dfa` of as many values"], measured.items())
    publish(PAGE, "single", f"{text}\n\n{machine('lrvx')}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    ha.set_options(workers=1, progress=False)
    for part in sys.argv[1:] or ["tables", "cores", "single"]:
        globals()[part]()
