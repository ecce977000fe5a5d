"""Multifractal DFA: with v a block's mean squared residual, mean(v^(q/2))^(1/q) grows as m^h(q)."""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

import numpy as np

from hurst_accessor import checks
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.regression import fit_lines
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.option_hints import check_options

from . import DFA
from .residuals import Moments

DEFAULT_MOMENTS = range(-4, 5)
_MAX_Q = 50
_MAX_MOMENTS = 1000
_MIN_BY_DEFAULT_LENGTH = 128
_VALUES_PER_BATCH = 1 << 22


class MomentSlopes(NamedTuple):
    #: h(q), with a row for each series.
    hurst: Floats
    #: How many blocks of each series were left out.
    flat: Ints


@dataclasses.dataclass(frozen=True, kw_only=True)
class MultifractalDFA(DFA):
    q: Iterable[float] | float = DEFAULT_MOMENTS

    name = "mfdfa"
    task_values = 1 << 18

    @classmethod
    def of(cls, options: Mapping[str, object]) -> Self:
        check_options(
            cls.name, options, [f.name for f in dataclasses.fields(cls) if f.name != "average"]
        )
        return cls(**options)  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [self.q] if isinstance(self.q, numbers.Real | str) else self.q
        moments = [
            checks.real_number("Each q", one, -_MAX_Q, _MAX_Q, ends="[]") + 0.0
            for one in checks.listed("q", given, _MAX_MOMENTS, "numbers")
        ]
        if not moments:
            raise ValueError("q is empty. Give at least one moment, such as q=range(-4, 5).")
        if (np.diff(np.sort(moments)) < 1e-6).any():
            raise ValueError(f"q has a repeated value: {checks.shown(moments)}. Give each once.")
        self._set("q", tuple(sorted(moments)))

    @property
    def orders(self) -> Floats:
        return np.array(self.q, np.float64)

    def default_ends(self, n: int) -> tuple[int, int]:
        return 16, max(32, n // 10)

    def length_error(self, n: int) -> str | None:
        if n < _MIN_BY_DEFAULT_LENGTH and self.scales is None and self.max_scale is None:
            return "it is too short for the default scales"
        return super().length_error(n)

    def options(self) -> dict[str, object]:
        return {name: value for name, value in super().options().items() if name != "average"}

    def log_fluctuations(self, batch: Batch, scales: Ints, scale_rows: Ints) -> tuple[Floats, Ints]:
        """log F_q by series, scale and q, and the count of each series' flat blocks."""
        q, flat = self.orders, np.zeros(len(scale_rows), np.int64)
        checks.fits(
            "These scales and q", 16 * scales.shape[1] * len(q) * len(scale_rows), "Give fewer"
        )
        out = np.full((len(scale_rows), scales.shape[1], len(q)), np.nan)
        self.moments(batch, scales, scale_rows, Moments(q, True, out, flat))
        return out, flat

    def spectra(self, batch: Batch) -> MomentSlopes:
        (batch, table, scale_rows), count = self.planned(batch), len(self.orders)
        result = MomentSlopes(
            np.empty((len(scale_rows), count)), np.empty(len(scale_rows), np.int64)
        )
        step = max(1, _VALUES_PER_BATCH // (count * table.scales.shape[1]))
        for first in range(0, len(scale_rows), step):
            rows = slice(first, first + step)
            logs, result.flat[rows] = self.log_fluctuations(
                batch.take(rows), table.scales, scale_rows[rows]
            )
            curves = np.ascontiguousarray(logs.transpose(0, 2, 1)).reshape(-1, logs.shape[1])
            lines = table.logs, table.counts, scale_rows[rows].repeat(count), curves
            result.hurst[rows] = fit_lines(*lines, self.regression == "l1")[0].reshape(-1, count)
        return result

    def singularities(self, hurst: Floats) -> Floats:
        """alpha, the derivative of tau = q h(q) - 1."""
        q = self.orders
        return np.gradient(q * hurst - 1, q, axis=1) if len(q) > 1 else np.full_like(hurst, np.nan)
