"""One H from many series, and H between two scales.

Run `python -m benchmarks.pooling`, or name some parts: pool fields band.
"""

import sys
import warnings
from itertools import product

import numpy as np
import xarray as xr
from scipy import ndimage, signal

import hurst_accessor as ha
from benchmarks import worlds
from benchmarks.calibration import covered, labelled
from benchmarks.decisions import seeded
from benchmarks.model import SETS
from benchmarks.report import publish, table

PAGE = "measurements/pooling.md"


SIZES = (2, 10, 100, 1000)


def in_pools(x, size, most=200):
    count = min(len(x) // size, most)
    return xr.DataArray(x[: count * size].reshape(count, size, -1), dims=("pool", "run", "time"))


def score(runs, hurst, method="auto"):
    """The coverage of the pools, their median width, and the median of what they are worth."""
    found = runs.hurst.pool("run").fit(method)
    width = (found.ci_high - found.ci_low).median()
    return covered(found, hurst), float(width), float(found.n_effective.median())


def cell(scores):
    """From scores by kind and H."""
    held, width, _ = np.moveaxis(scores, -1, 0)
    return f"{held.mean():.0f} / {held.mean(axis=1).min():.0f} ({np.median(width):.2f})"


def pool():
    rows = []
    for name, (kinds, hursts) in list(SETS.items())[:2]:
        for n in (300, 1000, 4000):
            scores = np.empty((len(SIZES), len(kinds), len(hursts), 3))
            for (k, (kind, draw)), (j, h) in product(enumerate(kinds.items()), enumerate(hursts)):
                x = np.vstack([draw(1000, n, h, seeded("pool", kind, n, h, i)) for i in range(3)])
                scores[:, k, j] = [score(in_pools(x, size, 100), h) for size in SIZES]
            rows.append([name, f"{n:,}", *map(cell, scores)])
            print(*rows[-1], [list(kinds)[k] for k in scores[..., 0].mean(2).argmin(1)], flush=True)
    publish(PAGE, "pool", table(["noise", "n", *(f"{size:,} series" for size in SIZES)], rows))


def sharing_half(runs, common):
    return (runs + common) / np.sqrt(2)


def smooth_field(runs, _):
    """A square of cells, each correlated with its neighbours by about 0.9."""
    side = round(runs.shape[1] ** 0.5)
    square = np.nan_to_num(runs).reshape(len(runs), side, side, -1)
    smooth = ndimage.gaussian_filter(square, (0, 1.5, 1.5, 0), mode="wrap")
    return smooth.reshape(runs.shape) + 0 * runs  # with the gaps


def ragged(runs, _):
    """From an eighth of the length to all of it, with other means, and 5% gaps."""
    size, n = runs.shape[1:]
    kept = np.arange(n) < np.geomspace(n / 8, n, size)[:, None]
    kept = kept & (seeded("ragged").random(runs.shape) > 0.05)
    return np.where(kept, runs + 10 * np.arange(size)[:, None], np.nan)


#: How the series of a pool are related, and how many they are.
FIELDS = {
    "one series": (lambda runs, _: runs, 1),
    "ten independent ones": (lambda runs, _: runs, 10),
    "ten copies of one": (lambda runs, common: 0 * runs + common, 10),
    "thirty that share half their variance": (sharing_half, 30),
    "a smooth field of 100 cells": (smooth_field, 100),
    "eight of 250 to 2,000 values, with 5% gaps": (ragged, 8),
}


def related(name, draw, hurst, count, *case, n=2000):
    relate, size = FIELDS[name]
    x = draw(count * (size + 1), n, hurst, seeded("fields", name, *case)).reshape(count, -1, n)
    return xr.DataArray(relate(x[:, 1:], x[:, :1]), dims=("pool", "run", "time"))


def fields():
    rows, kinds = [], worlds.WORLDS | worlds.SLOW_WORLDS
    for name in FIELDS:
        scores = np.array(
            [
                [score(related(name, draw, h, 20, kind, h), h) for h in (0.5, 0.8)]
                for kind, draw in kinds.items()
            ]
        )
        plain = related(name, worlds.power_law, 0.7, 300)
        others = ("{:.0f} ({:.2f})".format(*score(plain, 0.7, m)) for m in ("dfa", "local_whittle"))
        rows.append([name, f"{np.median(scores[..., 2]):.1f}", cell(scores), *others])
        print(*rows[-1], flush=True)
    header = ["the pool", "`n_effective`", "`auto`", "`dfa`, on fGn", "`local_whittle`, on fGn"]
    publish(PAGE, "fields", table(header, rows))


def sloped(count, n, hurst, rng, outside=np.ones_like):
    """A part of a longer record whose spectrum is a power law, times `outside` of the period."""
    periods = 4 * n / np.arange(0.5, 2 * n + 1)
    spectrum = np.fft.rfft(rng.standard_normal((count, 4 * n)))
    return np.fft.irfft(spectrum * periods ** (hurst - 0.5) * np.sqrt(outside(periods)))[:, :n]


def through(order, period, kind):
    sections = signal.butter(order, 2 / period, kind, output="sos")
    return lambda count, n, *rest: signal.sosfiltfilt(sections, sloped(count, n + 2000, *rest))[
        :, 1000:-1000
    ]


def with_waves(count, n, *rest):
    x, time = sloped(count, n, *rest), np.arange(n)
    return x + 10 * x.std() * (np.sin(2 * np.pi * time / 170) + np.sin(time) + time / n)


#: What may lie outside a band from 10 to 100 samples.
OUTSIDE = {
    "the same power law": sloped,
    "a spectrum that is steeper by 3 on both sides": lambda *given: sloped(
        *given, lambda periods: (periods / np.clip(periods, 10, 100)) ** 3
    ),
    "nothing": lambda *given: sloped(*given, lambda periods: (periods >= 10) & (periods <= 100)),
    "a low-pass filter at 5 samples": through(4, 5, "low"),
    "a high-pass filter at 250": through(4, 250, "high"),
    "a trend, and waves of 6 and 170 samples, at ten times the spread": with_waves,
}


def band():
    rows, lengths = [], (600, 2000, 20_000)
    for name, draw in OUTSIDE.items():
        cells = {"local_whittle": [], "periodogram": []}
        for n in lengths:
            drawn = {
                h: labelled(draw(1500, n, h, seeded("band", name, n, h)))
                for h in (0.2, 0.7, 1.1, 1.5)
            }
            for method, own in cells.items():
                fits = {
                    h: x.hurst.fit(method, min_scale=10, max_scale=100) for h, x in drawn.items()
                }
                held = [covered(found, h) for h, found in fits.items()]
                width = float((fits[0.7].ci_high - fits[0.7].ci_low).median())
                own.append(f"{min(held):.1f} to {max(held):.1f} ({width:.2f})")
        rows += [[name, f"`{method}`", *own] for method, own in cells.items()]
    publish(
        PAGE, "band", table(["outside the band", "method", *(f"n = {n:,}" for n in lengths)], rows)
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ha.set_options(progress=False)
    for part in sys.argv[1:] or ["pool", "fields", "band"]:
        globals()[part]()
