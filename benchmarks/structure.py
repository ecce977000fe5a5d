"""The size and power of the tests beyond one exponent, and the coverage of the further estimators.

Run `python -m benchmarks.structure`, or name some parts: tests coverage halts speed.
"""

import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import hurst_accessor as ha
from benchmarks.calibration import covered, labelled
from benchmarks.noise import autoregress
from benchmarks.report import best_times, publish, table
from benchmarks.worlds import WORLDS

PAGE = "measurements/tests.md"
SERIES = 1000
VARIANTS = [
    ("dfa", {"segments": "all"}),
    ("dfa", {"order": 0}),
    ("dma", {}),
    ("dma", {"centred": False}),
    ("exact_whittle", {}),
    ("exact_whittle", {"trend": 1}),
    ("local_whittle", {"taper": True}),
    ("local_whittle", {"shifts": True}),
]


def rejected(result):
    shares = 100 * (result.p_value <= 0.05).mean("series")
    return f"{shares:.1f}" if shares.ndim == 0 else f"{shares.min():.1f} to {shares.max():.1f}"


def tests():
    rng = np.random.default_rng(12)
    noises = {
        "fGn, H = 0.5": lambda: ha.fgn(1000, 0.5, SERIES, rng),
        "fGn, H = 0.8": lambda: ha.fgn(1000, 0.8, SERIES, rng),
        "heavy tails": lambda: WORLDS["heavy tails"](SERIES, 1000, 0.5, rng),
        "GARCH": lambda: WORLDS["GARCH"](SERIES, 1000, 0.5, rng),
        "AR 0.85": lambda: autoregress(rng.standard_normal((SERIES, 1000)), 0.85),
    }
    calls = {
        "`crossover`": lambda x, _: x.crossover(),
        "`multifractal_test`": lambda x, _: x.multifractal_test(),
        'with `null="shuffle"`': lambda x, _: x.multifractal_test("shuffle"),
        "`dcca_correlation`, by scale": lambda x, y: x.dcca_correlation(y),
        '`memory_test("lo")`': lambda x, _: x.memory_test("lo"),
    }
    drawn = [(labelled(draw()).hurst, labelled(draw())) for draw in noises.values()]
    rows = [[name, *(rejected(call(*pair)) for pair in drawn)] for name, call in calls.items()]
    red = labelled(autoregress(rng.standard_normal((SERIES, 4000)), 0.85)).hurst.crossover()
    power = f"In 4,000 values of AR 0.85, `crossover` rejects {rejected(red)}%."
    publish(PAGE, "tests", f"{table(['test', *noises], rows)}\n\n{power}")


def coverage():
    rows = []
    for method, options in VARIANTS:
        cells = []
        for n in (100, 1000):
            data = (
                (labelled(ha.fgn(n, h, 2 * SERIES, [n, int(10 * h)])), h) for h in (0.2, 0.5, 0.8)
            )
            cells.append(
                " / ".join(f"{covered(x.hurst.fit(method, **options), h):.1f}" for x, h in data)
            )
        rows.append([f"`{method}({', '.join(f'{k}={v!r}' for k, v in options.items())})`", *cells])
    publish(
        "measurements/calibration.md", "further", table(["method", "n = 100", "n = 1,000"], rows)
    )


def halts():
    prices = pd.read_csv(Path(os.environ["HURST_TEST_DATA"]) / "stock_prices.csv")["GE"]
    x = np.diff(np.log(prices.to_numpy()))
    starts, t = np.arange(0, len(x) - 32, 7)[:, None], np.arange(len(x))
    halted = np.where((starts <= t) & (t < starts + 32), 0, x)
    before, after = (labelled(one).hurst.mfdfa(q=-4).H.values for one in (x[None], halted))
    moves = np.abs(after - before)
    text = (
        f"Over {len(starts):,} places for a run of 32 zeros in GE's daily returns, h(-4) moves "
        f"by a median of {np.median(moves):.3f}, and by {moves.max():.3f} at most."
    )
    publish(PAGE, "halts", text)


def speed():
    import fathon
    import MFDFA
    import pyelw

    from benchmarks.speed import CELLS, STEPS, cube, shown

    grid, other = cube(), cube(cells=1).squeeze()
    series, q = np.ascontiguousarray(grid.values[:, :40].T, float), np.arange(-4.0, 5)
    profiles, partner = (
        np.cumsum(x - x.mean(-1, keepdims=True), -1) for x in (series, other.values.astype(float))
    )
    moments, scales = (grid[:, 0].hurst.scaling(method).scale.values for method in ("mfdfa", "dfa"))
    cases = {
        "`mfdfa`": (
            grid.hurst.mfdfa,
            {
                "MFDFA": lambda: [MFDFA.MFDFA(x, moments, 1, q) for x in series],
                "fathon": lambda: [fathon.MFDFA(y).computeFlucVec(moments, q) for y in profiles],
            },
        ),
        "`dcca_correlation`": (
            lambda: grid.hurst.dcca_correlation(other),
            {"fathon": lambda: [fathon.DCCA(y, partner).computeRho(scales) for y in profiles]},
        ),
        "`exact_whittle`": (
            grid.hurst.exact_whittle,
            {"pyelw": lambda: [pyelw.TwoStepELW().fit(x, m=int(STEPS**0.65)) for x in series]},
        ),
        "`crossover`": (grid.hurst.crossover, {}),
        "`dma`": (grid.hurst.dma, {}),
        '`dfa(segments="all")`': (lambda: grid.hurst.dfa(segments="all"), {}),
    }
    rows = []
    with ha.set_options(workers=1, progress=False):
        for name, (call, peers) in cases.items():
            own, yardstick, *others = best_times(
                call, lambda: np.nanstd(grid.values, axis=0), *peers.values(), rounds=3
            )
            against = (
                f"{shown(t * CELLS / len(series) / own)} {peer}"
                for peer, t in zip(peers, others, strict=True)
            )
            rows.append([name, shown(own / yardstick), ", ".join(against)])
    publish(
        "measurements/speed.md",
        "structure",
        table(["call", "× `np.nanstd`", "× faster than the peer"], rows),
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    for part in sys.argv[1:] or ("tests", "coverage", "halts", "speed"):
        globals()[part]()
