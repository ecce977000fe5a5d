"""What a recipe that is common in vegetation studies reads on 34 years of known H."""

import numpy as np

import hurst_accessor as ha
from benchmarks.report import publish, table

YEARS, SERIES = 34, 1000


def recipe(rows):
    """Difference each row, then fit R/S of its first 2, 3, 4 ... values against their number."""
    steps, lengths, ratios = np.diff(rows), np.arange(2, rows.shape[1]), []
    for length in lengths:
        prefix = steps[:, :length]
        profile = (prefix - prefix.mean(axis=1, keepdims=True)).cumsum(axis=1)
        ratios.append(np.ptp(profile, axis=1) / prefix.std(axis=1))
    return np.polyfit(np.log(lengths), np.log(ratios), 1)[0]


def drawn(hurst):
    return ha.fgn(YEARS, hurst, SERIES, rng=round(100 * hurst))


def main():
    rows = []
    for hurst in (0.3, 0.5, 0.7, 0.9):
        found = recipe(drawn(hurst)), ha.whittle(drawn(hurst))
        rows.append([hurst, *(f"{one.mean():.2f} ± {one.std():.2f}" for one in found)])
    publish("measurements/methods.md", "raster", table(["true H", "the recipe", "`whittle`"], rows))


if __name__ == "__main__":
    ha.set_options(ignore_warnings=["out_of_range"])
    main()
