"""The interval of `fit("auto")` on each set of noise, and `trend_test` on records with gaps.

Run `python -m benchmarks.model`, or name some parts: coverage widths gaps.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import hurst_accessor as ha
from benchmarks import worlds
from benchmarks.decisions import alarms, holds, seeded
from benchmarks.real_data import HURSTS, PAGE, scored
from benchmarks.report import publish, table

SERIES = 300
LENGTHS = (400, 1000, 2000, 8000, 26_000)
#: Each set of worlds, with its values of H.
SETS = {
    "sixteen common kinds": (worlds.WORLDS, HURSTS),
    "seven slow kinds": (worlds.SLOW_WORLDS, (0.5, 0.8)),
    "ten other kinds": (worlds.OTHER_WORLDS, (0.5, 0.8)),
    "six kinds that are far from normal": (worlds.NON_NORMAL_WORLDS, (0.5, 0.8)),
    "fifteen more slow kinds": (worlds.MORE_SLOW_WORLDS, (0.5, 0.8)),
    "five mixed slow kinds": (worlds.MIXED_SLOW_WORLDS, (0.5, 0.8)),
    "three low-pass filters": (worlds.FILTERED_WORLDS, (0.5, 0.8)),
}


def by_kind(kinds, hursts, n, count=SERIES):
    """The coverage of each kind, and the widths of all the intervals."""
    scores = {
        kind: [scored(draw(count, n, h, seeded("model", kind, n, h)), h) for h in hursts]
        for kind, draw in kinds.items()
    }
    widths = np.concatenate([score[1] for each in scores.values() for score in each])
    return {kind: np.mean([score[0] for score in each]) for kind, each in scores.items()}, widths


def cells(kinds, hursts):
    for n in LENGTHS:
        covered, widths = by_kind(kinds, hursts, n)
        shares = list(covered.values())
        worst = f" / {min(shares):.0f}" if len(shares) > 1 else ""
        print(n, min(covered, key=covered.get), worst, flush=True)
        yield f"{np.mean(shares):.1f}{worst} ({np.median(widths):.2f})"


def coverage():
    header = ["noise", *(f"n = {n:,}" for n in LENGTHS)]
    rows = [[name, *cells(*both)] for name, both in SETS.items()]
    plain = {"fGn": worlds.power_law}
    rows += [[f"fGn, H = {h}", *cells(plain, (h,))] for h in (0.05, 0.1, 0.2, 0.3, 1.2)]
    publish(PAGE, "auto", table(header, rows))
    unseen = worlds.UNSEEN_WORLDS.items()
    rows = [[kind, *cells({kind: draw}, (0.5, 0.8))] for kind, draw in unseen]
    publish(PAGE, "unseen", table(header, rows))


def widths():
    lengths, rows = (100, 200, 400, 1000, 1400, 2000, 4000, 8000, 16_000, 30_000), []
    for n in lengths:
        scores = [scored(ha.fgn(n, h, SERIES, seeded("widths", n, h)), h) for h in HURSTS]
        held, width, error = zip(*scores, strict=True)
        rows.append([f"{np.mean(held):.0f}", f"{np.median(width):.3f}", f"{np.mean(error):.3f}"])
    names = zip(("coverage", "median width", "RMSE"), zip(*rows, strict=True), strict=True)
    header = ["n", *(f"{n:,}" for n in lengths)]
    publish(PAGE, "widths", table(header, [[name, *row] for name, row in names]))


def monthly_air(months, hurst, count, *case):
    """Temperatures with a season seven times as large as their noise."""
    dates = pd.date_range("1500", periods=months, freq="MS", unit="s")
    season = 14 * np.cos(np.pi * dates.month / 6 + 0.3) + 2 * np.cos(np.pi * dates.month / 3)
    noise = 2 * ha.fgn(months, hurst, count, seeded("air", months, hurst, *case))
    return pd.DataFrame((noise - season.values).T, dates)


def part_of_the_year(first, length, hurst, count=SERIES):
    air = monthly_air(840, hurst, count, first, length)
    return air[(air.index.month - first) % 12 < length]


def two_spells(one, gap, two, hurst, count=SERIES):
    return monthly_air(one + gap + two, hurst, count, gap).iloc[np.r_[:one, -two:0]]


def summarised(records):
    found = [
        (alarms(x.hurst.trend_test().p_value), holds(x.hurst.fit("auto"), h)) for x, h in records
    ]
    false, held = np.transpose(found)
    return [
        len(found),
        f"{false.mean():.1f}, {false.max():.1f}",
        f"{held.mean():.1f}, {held.min():.1f}",
    ]


def gaps():
    hursts, spells = (0.5, 0.65, 0.8), ((180, 204), (60, 60), (36, 300))
    parts = (
        (part_of_the_year(first, length, h), h)
        for first in range(1, 13)
        for length in range(2, 12)
        for h in hursts
    )
    apart = (
        (two_spells(one, gap, two, h), h)
        for one, two in spells
        for gap in (7, 30, 90, 200, 420, 1000, 5000)
        for h in hursts
    )
    rows = [
        ["each run of 2 to 11 months, for 70 years", *summarised(parts)],
        ["two spells of 3 to 25 years, 7 to 5,000 months apart", *summarised(apart)],
    ]
    header = ["record", "cases", "false trends: mean, worst", "coverage of H: mean, worst"]
    publish(PAGE, "gaps", table(header, rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", ha.HurstWarning)
    for part in sys.argv[1:] or ("coverage", "widths", "gaps"):
        globals()[part]()
