"""Estimators that measure a statistic at several scales, and those that then fit a line."""

import dataclasses
import functools
import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, Literal, NamedTuple, cast

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch, distinct
from hurst_accessor.numerics.regression import RunningLines, fit_lines
from hurst_accessor.numerics.scales import best_partition, log_scales
from hurst_accessor.numerics.tiles import Tiles
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.threads import checkpoint

from .base import MIN_POINTS, CurveEstimator, RawEstimates, Sensitivity

_MAX_PARTITION_SEARCH = 1 << 24
MAX_SCALES = 1_000_000
_MAX_SCALE = 10**18
# Of the statistics of overlapping windows, this many are held at once.
_SLIDING_VALUES = 1 << 24
_SCALES_PER_BATCH = 64


@dataclasses.dataclass(frozen=True, kw_only=True)
class ScaleEstimator(CurveEstimator):
    """Options -> scales -> statistic. Subclasses give the default rule and the kernel."""

    scales: Sequence[int] | Literal["optimal"] | None = None
    min_scale: int | None = None
    max_scale: int | None = None

    partitions: ClassVar[bool] = False
    smallest_scale: ClassVar[int] = 1
    #: On log-log axes, H = intercept + slope / slope_per_hurst.
    intercept: ClassVar[float] = 0.0

    def __post_init__(self) -> None:
        optimal = isinstance(self.scales, str)  # then max_scale only filters
        for name, highest in (
            ("min_scale", _MAX_SCALE),
            ("max_scale", None if optimal else _MAX_SCALE),
        ):
            if (value := getattr(self, name)) is not None:
                self._set(name, checks.whole_number(name, value, self.smallest_scale, highest))
        low, high = self.min_scale, self.max_scale
        if low and high and len(self.between(low, min(high, 64 * low))) < MIN_POINTS:
            raise ValueError(
                f"min_scale={low} and max_scale={high} leave {self.name} fewer than "
                f"{MIN_POINTS} scales. Move them further apart."
            )
        if isinstance(self.scales, str):
            if self.scales != "optimal" or not self.partitions:
                raise ValueError(
                    f"scales must be a list of whole numbers, not {checks.shown(self.scales)}; "
                    "'optimal' is for am, av, dfa and rs."
                )
        elif self.scales is not None:
            self._set("scales", self._checked(self.scales))
        self._set("smooth_in_length", not optimal)

    def _checked(self, scales: object) -> tuple[int, ...]:
        if self.min_scale is not None or self.max_scale is not None:
            raise ValueError("Give either a list of scales, or min_scale and max_scale; not both.")
        result = {
            checks.whole_number("Each of the scales", m, self.smallest_scale, _MAX_SCALE)
            for m in checks.listed("scales", scales, MAX_SCALES, "whole numbers")
        }
        if len(result) < MIN_POINTS:
            raise ValueError(f"scales must hold at least {MIN_POINTS} different values.")
        return tuple(sorted(result))

    @property
    def slope_per_hurst(self) -> float:
        return self.unit_power

    @property
    def has_own_scales(self) -> bool:
        """Whether the user chose the range."""
        return isinstance(self.scales, tuple) or (self.min_scale or self.max_scale) is not None

    def largest_scale(self, n: int) -> int:
        return n // 2

    @abstractmethod
    def default_ends(self, n: int) -> tuple[int, int]: ...

    def between(self, low: int, high: int) -> Sequence[int]:
        return log_scales(low, high)

    @abstractmethod
    def statistic(self, batch: Batch, scales: Ints, scale_rows: Ints, out: Floats) -> None:
        """Fill `out[i, k]` for scale `scales[scale_rows[i], k]`; a zero scale ends the row.

        A statistic that is only rounding error is written as zero.
        """

    def length_and_scales(self, n: int) -> tuple[int, Sequence[int]]:
        """How many of `n` values are used, and at which scales."""
        return _scale_chooser(self)(n)

    def scales_at(self, n: int) -> Sequence[int]:
        return _scale_chooser(self)(n)[1]

    def length_error(self, n: int) -> str | None:
        if n < self.shortest:
            return super().length_error(n)
        scales = self.scales_at(n)
        if len(scales) < MIN_POINTS and self.scales == "optimal":
            return (
                f"no length within 1% of it has {MIN_POINTS} divisors to serve as scales "
                "(lower min_scale, or leave scales='optimal' out)"
            )
        if len(scales) < MIN_POINTS:
            low, high = self.ends(n)
            return (
                f"the range from {low} to {high} has fewer than {MIN_POINTS} scales "
                "(see min_scale and max_scale)"
            )
        if scales[-1] > self.largest_scale(n):
            return (
                f"it is too short for scale {scales[-1]}{self._top_set_by}; the largest is "
                f"{self.largest_scale(n)}"
            )
        return None

    @property
    def _top_set_by(self) -> str:
        given = [name for name in ("scales", "max_scale", "levels") if getattr(self, name, None)]
        return f" (see {given[0]})" if given else ""

    def bias_length(self, n: int) -> int | None:
        # A fixed top scale keeps its bias however long the series.
        fixed = self._top_set_by and self.smooth_in_length and self.scales_at(n)[-1] <= 128
        if fixed or (n <= 1024 and self != type(self)()):
            return min(n, 1024)
        return super().bias_length(n)

    def ends(self, n: int) -> tuple[int, int]:
        low, high = self.default_ends(n)
        return self.min_scale or low, self.max_scale or high

    def min_length(self, above: int = 0) -> int | None:
        if self.scales != "optimal":
            return super().min_length(above)
        # Having divisors is no matter of size, so bisection does not apply.
        first = max(above + 1, (self.min_scale or 2) ** 2)
        if first > _MAX_PARTITION_SEARCH:
            return None
        return next((n for n in range(first, first + 2000) if self.supports_length(n)), None)

    def grid(self, n: int) -> Ints:
        return np.array(self.scales_at(n), np.int64)

    def planned(self, batch: Batch) -> tuple[Batch, "ScaleTable", Ints]:
        """The values that are used, each length's own scales, and each series' row of those."""
        lengths, scale_rows = distinct(batch.lengths)
        table = scale_table(self, tuple(lengths))
        if self.scales == "optimal":
            batch = batch.truncated(table.used[scale_rows])
        return batch, table, scale_rows

    def on_grid(self, batch: Batch, n: int, grid: Ints) -> tuple[Batch, Ints, Ints]:
        """As `planned`, with as much of the `grid` for `n` values as each length holds."""
        if (used := self.length_and_scales(n)[0]) < n:
            batch = batch.truncated(np.minimum(batch.lengths, used))
        lengths, scale_rows = distinct(batch.lengths)
        scales = np.array([grid * (grid <= self.largest_scale(m)) for m in lengths])
        return batch, scales, scale_rows

    def curve(self, batch: Batch, n: int) -> Floats:
        return self.statistic_table(*self.on_grid(batch, n, self.grid(n)))

    def statistic_table(self, batch: Batch, scales: Ints, scale_rows: Ints) -> Floats:
        out = np.empty((len(scale_rows), scales.shape[1]))
        out.fill(np.nan)
        self.statistic(batch, scales, scale_rows, out)
        return out

    def sensitivity(self, n: int) -> Sensitivity:
        # A block responds to periods down to about a third of its length.
        top = min(0.5, 3 / self.scales_at(n)[0])
        return Sensitivity(top, top)

    def regime(self, n: int) -> object:
        # Steps matter at the small end, and in the first few blocks of a fixed largest scale.
        scales = self.scales_at(n)
        blocks = min(n // scales[-1], 8) if self.scales or self.max_scale else None
        return scales[0], min(scales[-1], 8), blocks

    def equivalent_length(self, n: int) -> int:
        if self.scales != "optimal":
            return n
        used = self.length_and_scales(n)[0]
        return used if self.length_and_scales(used) == self.length_and_scales(n) else n

    def relative_error(self, n: int) -> float:
        # The slope's error, if the error at a scale falls with the root of its number of blocks
        # and fades over an octave or two.
        grid = self.grid(n)
        grid = grid[:: 1 + len(grid) // 256]
        logs = np.log(grid)
        weights = (logs - logs.mean()) / (logs.var() * len(logs)) / np.sqrt(n // grid)
        correlation = np.exp(-np.abs(logs[:, None] - logs))
        return float(np.sqrt((weights[:, None] * correlation * weights).sum()))


@functools.lru_cache(maxsize=16)
def _scale_chooser(estimator: ScaleEstimator) -> Callable[[int], tuple[int, Sequence[int]]]:
    """A panel has thousands of lengths, so they are looked up without hashing the estimator."""
    return functools.lru_cache(maxsize=1 << 12)(functools.partial(_length_and_scales, estimator))


def _length_and_scales(estimator: ScaleEstimator, n: int) -> tuple[int, Sequence[int]]:
    if estimator.scales is None:
        return n, estimator.between(*estimator.ends(n))
    if not isinstance(estimator.scales, str):
        return n, estimator.scales
    used, divisors = best_partition(n, max(2, estimator.ends(n)[0]))
    return used, [m for m in divisors if m <= (estimator.max_scale or n)]


@dataclasses.dataclass(frozen=True, kw_only=True)
class LogLogEstimator(ScaleEstimator):
    """H is a linear function of the slope of log statistic against log scale."""

    regression: Literal["ols", "l1"] = "ols"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("regression", self.regression, ("ols", "l1"))

    def estimate(self, batch: Batch) -> RawEstimates:
        batch, table, scale_rows = self.planned(batch)
        return self.fit(table, scale_rows, self.statistic_table(batch, table.scales, scale_rows))

    def fit(
        self, table: "ScaleTable", scale_rows: Ints, statistic: Floats, power: int = 1
    ) -> RawEstimates:
        """Turn curves, raised to `power`, into estimates. This overwrites `statistic`."""
        y = np.log(statistic, out=statistic)
        slopes, r2 = fit_lines(table.logs, table.counts, scale_rows, y, self.regression == "l1")
        return RawEstimates(self.intercept + slopes / (power * self.slope_per_hurst), r2)

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        shape = self.grid(n).astype(np.float64) ** ((hurst - self.intercept) * self.slope_per_hurst)
        return at_level_of(curve, shape, self.regression == "l1")


@dataclasses.dataclass(frozen=True, kw_only=True)
class SlidingEstimator(LogLogEstimator):
    """Overlapping windows share the terms of their statistics."""

    max_window_step = 2

    @property
    def sliding_power(self) -> int:
        """`sliding` gives the statistic to this power, which can spare a root."""
        return 1

    @abstractmethod
    def sliding(self, noise: Floats, n: int, noise_floor: Floats, out: Floats) -> None:
        """Fill `out[k, s]` with the statistic at scale k of the `n` values that start at s.

        Any factor that is the same for all of a window's scales may be left out. An amplitude of
        `noise_floor[s]` or less is written as zero, and the engine estimates that window alone.
        """

    def max_starts(self, n: int) -> int:
        count = _SCALES_PER_BATCH if self._slides_in_parts(n) else len(self.scales_at(n))
        return max(1, _SLIDING_VALUES // count)

    def _slides_in_parts(self, n: int) -> bool:
        many = len(self.scales_at(n)) > _SCALES_PER_BATCH
        return many and self.regression == "ols" and self.scales != "optimal"

    def estimate_sliding(self, noise: Floats, n: int, noise_floor: Floats) -> RawEstimates:
        if self._slides_in_parts(n):
            return self._sliding_in_parts(noise, n, noise_floor)
        table = scale_table(self, (n,))
        statistic = np.empty((table.counts[0], len(noise_floor)))
        self.sliding(noise[: len(noise) - n + table.used[0]], n, noise_floor, statistic)
        return self.fit(
            table, np.zeros(len(noise_floor), np.int64), statistic.T, self.sliding_power
        )

    def _sliding_in_parts(self, noise: Floats, n: int, noise_floor: Floats) -> RawEstimates:
        """Least squares needs only three sums, so the scales can be taken a few at a time."""
        scales, line = self.grid(n), None
        for part in np.array_split(scales, -(-len(scales) // _SCALES_PER_BATCH)):
            checkpoint()
            subset = dataclasses.replace(self, scales=part.tolist(), min_scale=None, max_scale=None)
            statistic = np.empty((len(part), len(noise_floor)))
            subset.sliding(noise, n, noise_floor, statistic)
            y = np.log(statistic, out=statistic)
            line = line or RunningLines(np.log(scales), y[0].copy())
            line.add(np.log(part), y)
        slopes, r2 = cast(RunningLines, line).fitted()
        return RawEstimates(
            self.intercept + slopes / (self.sliding_power * self.slope_per_hurst), r2
        )


@dataclasses.dataclass(frozen=True, kw_only=True)
class TiledScaleEstimator(SlidingEstimator):
    """Many series of one length go side by side too."""

    @abstractmethod
    def tile_statistic(self, tiles: Tiles, scales: Ints) -> Floats:
        """As `statistic`, with a row for each scale. Zero or NaN declines a series."""

    def takes_tiles(self, n: int) -> bool:
        used, scales = self.length_and_scales(n)
        return used == n and len(scales) <= _SCALES_PER_BATCH

    def estimate_tiles(self, tiles: Tiles) -> RawEstimates:
        table = scale_table(self, (tiles.values.shape[1],))
        statistic = self.tile_statistic(tiles, table.scales[0])
        return self.fit(table, np.zeros(len(tiles.inverse_std), np.int64), statistic.T.copy())


@dataclasses.dataclass(frozen=True, kw_only=True)
class DyadicEstimator(ScaleEstimator):
    """Uses the scales 2, 4, 8, ..."""

    shortest = 32
    smallest_scale = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(int(m) & (int(m) - 1) for m in self.scales or ()):
            raise ValueError(f"The scales of {self.name} must be powers of two: 2, 4, 8, ...")

    def between(self, low: int, high: int) -> Sequence[int]:
        return [1 << level for level in range(1, high.bit_length()) if 1 << level >= low]

    def regime(self, n: int) -> object:
        return len(self.scales_at(n)), super().regime(n)


class ScaleTable(NamedTuple):
    """The scales for some lengths, one row a length, padded with zeros."""

    used: Ints
    counts: Ints
    scales: Ints
    logs: Floats


@functools.lru_cache(maxsize=32)
def scale_table(estimator: ScaleEstimator, lengths: tuple[int, ...]) -> ScaleTable:
    return table_of(map(_scale_chooser(estimator), lengths))


def table_of(choices: Iterable[tuple[int, Sequence[int]]]) -> ScaleTable:
    used, rows = zip(*choices, strict=True)
    counts = np.array([len(row) for row in rows])
    scales = np.zeros((len(rows), counts.max()), np.int64)
    scales[np.arange(scales.shape[1]) < counts[:, None]] = [*itertools.chain(*rows)]
    return ScaleTable(np.array(used), counts, scales, np.log(np.maximum(scales, 1)))


def at_level_of(curve: Floats, shape: Floats, robust: bool = False) -> Floats:
    """Scale `shape` to pass through `curve` on log-log axes."""
    gaps = np.log(curve / shape)
    gaps = gaps[np.isfinite(gaps)]
    return shape * float(np.exp(np.median(gaps) if robust else gaps.mean()))
