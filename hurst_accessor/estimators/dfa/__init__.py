"""Detrended fluctuation analysis (Peng and others 1994).

Cut the profile (the cumulative sum of the centred series) into blocks of m values and fit a
polynomial to each. The fluctuation F(m), the root mean square of the residuals, grows as m^H.

`residuals.block_residual` is that definition for one block. The other kernels give it faster:

| data                               | order 1          | other orders         |
| ---------------------------------- | ---------------- | -------------------- |
| whole series                       | `prefix_sums`    | `residuals`          |
| 32 or more series of one length    | `tiles`          | `tiles`              |
| overlapping windows of one length  | `sliding_linear` | `sliding_polynomial` |
| windows with gaps, or that expand  | `ragged`         | `ragged`             |

On whole series, `average="mean"` and `mfdfa` use `residuals` at every order, and `segments="all"`
uses `sliding_polynomial`.
"""

import dataclasses
import math
from typing import Literal, TypeAlias, get_args

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.loglog import TiledScaleEstimator, scale_table
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.regression import least_squares_lines
from hurst_accessor.numerics.tiles import Tiles
from hurst_accessor.numerics.types import Floats, Ints

from .prefix_sums import linear_dfa
from .residuals import Moments, Segmentation, block_moments
from .sliding_linear import BlockAverage, average_blocks, merge_schedule, sliding_linear_dfa
from .sliding_polynomial import moments_of_all, residuals_at_every_start
from .tiles import fluctuations

Segments: TypeAlias = Literal["forward", "both", "overlap", "all"]

_MAX_ORDER = 10
_USUAL = 1, "forward", "rms", "ols"
_FIRST = np.zeros(1, np.int64)
_STARTS_PER_BLOCK = {"forward": 1, "both": 1, "overlap": 2, "all": 1 << 62}


def default_range(n: int) -> tuple[int, int]:
    return min(6, max(4, n // 8)), max(n // 10, min(n // 4, 64))


@dataclasses.dataclass(frozen=True, kw_only=True)
class DFA(TiledScaleEstimator):
    order: int = 1
    segments: Segments = "forward"
    average: Literal["rms", "mean"] = "rms"

    name = "dfa"
    statistic_name = "fluctuation"
    partitions = True
    valid_above_1 = True
    max_window_step = 10

    def __post_init__(self) -> None:
        self._set("order", checks.whole_number("order", self.order, 0, _MAX_ORDER))
        checks.one_of("segments", self.segments, get_args(Segments))
        checks.one_of("average", self.average, ("rms", "mean"))
        self._set("smallest_scale", self.order + 2)
        if self.order == 0:
            # A block then keeps the slope of the profile, which depends on the window's mean.
            self._set("max_window_step", 0)
            self._set("valid_above_1", False)
        super().__post_init__()

    def largest_scale(self, n: int) -> int:
        return n

    def default_ends(self, n: int) -> tuple[int, int]:
        low, high = default_range(n)
        return low + max(self.order - 1, 0), high

    def regime(self, n: int) -> object:
        # While the scales are few and close together, one more moves the slope's scatter.
        return super().regime(n), min(len(self.scales_at(n)), 10)

    def estimate_one(self, batch: Batch) -> float:
        """The same sums, without the steps for many lengths, which would take longer."""
        usual = (self.order, self.segments, self.average, self.regression) == _USUAL
        if not usual or self.scales == "optimal":
            return super().estimate_one(batch)
        table = scale_table(self, (batch.lengths.item(),))
        y, line = np.empty(table.scales.shape), np.empty(1)
        linear_dfa(batch, table.scales, _FIRST, False, 1, y)
        if not min(np.sqrt(y, y)[0].tolist()) > batch.noise_floor.item():
            return math.nan
        least_squares_lines(table.logs, table.counts, _FIRST, np.log(y, y), line, np.empty(1))
        return line.item()

    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        if self.average == "rms":
            self.mean_squares(batch, scales, scale_rows, out)
            np.sqrt(out, out=out)
        else:
            self.moments(batch, scales, scale_rows, _one_moment(1.0, out))
            out *= np.sqrt(scales / np.maximum(scales - 1, 1))[scale_rows]
        out *= out > batch.noise_floor[:, None]

    def mean_squares(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        """F(m)², as `statistic` lays it out."""
        if self.order != 1 or self.segments == "all":
            return self.moments(batch, scales, scale_rows, _one_moment(2.0, out))
        linear_dfa(batch, scales, scale_rows, False, _STARTS_PER_BLOCK[self.segments], out)
        if self.segments == "both":
            from_end = out.copy()
            linear_dfa(batch, scales, scale_rows, True, 1, from_end)
            out[:] = (out + from_end) / 2

    def moments(self, batch: Batch, scales: Ints, scale_rows: Ints, moments: Moments) -> None:
        if self.segments == "all":
            return moments_of_all(batch, scales, scale_rows, self.order, moments)
        block_moments(
            batch, scales, scale_rows, scale_rows.argsort(kind="stable"), self.segmentation, moments
        )

    @property
    def segmentation(self) -> Segmentation:
        return Segmentation(self.order, self.segments == "both", _STARTS_PER_BLOCK[self.segments])

    def takes_tiles(self, n: int) -> bool:
        return self.segments != "all" and super().takes_tiles(n)

    def tile_statistic(self, tiles: Tiles, scales: Ints) -> Floats:
        result = fluctuations(tiles.values, scales, self.segmentation, self.average == "mean")
        result *= tiles.inverse_std
        return np.where(result > 2 * tiles.noise_floor, result, np.nan)

    @property
    def sliding_power(self) -> int:
        return 2 if self.average == "rms" else 1

    def sliding(self, noise: Floats, n: int, noise_floor: Floats, out: Floats) -> None:
        """A block's residual does not depend on the window, so it is found once for each start."""
        (used, scales) = self.length_and_scales(n)
        starts_per_block = _STARTS_PER_BLOCK[self.segments]
        averaging = BlockAverage(
            used, self.segments == "both", starts_per_block, self.average == "mean"
        )
        average = averaging, noise_floor**self.sliding_power
        if self.order == 1:
            joins, slots = merge_schedule(tuple(scales))
            sliding_linear_dfa(noise, joins, slots, *average, out)
            return
        for k, residuals in residuals_at_every_start(noise, scales, self.order):
            average_blocks(residuals, scales[k], *average, out[k])


def _one_moment(q: float, out: Floats) -> Moments:
    return Moments(np.array([q]), False, out.reshape(*out.shape, 1), np.empty(0, np.int64))
