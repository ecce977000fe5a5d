"""The local Whittle likelihood: plain, tapered, or with terms for level shifts and noise."""

import dataclasses
import math

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.simd.exponential import small_exp
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import fusing_helper, kernel, reducing_helper

from .added_terms import fit_with_added_terms
from .band import BandEstimator
from .base import at_likeliest_level, squared_moduli
from .weighted_sums import SummingEstimator

LOCAL_BOUNDS = (-0.5, 2.0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LocalWhittle(BandEstimator, SummingEstimator):
    """Minimises log mean(λ^(2H-1) I) - (2H-1) mean(log λ) over the lowest frequencies."""

    taper: bool = False
    shifts: bool = False
    noise: bool = False

    name = "local_whittle"
    bounds = LOCAL_BOUNDS
    covariances = (1.0, 4 / 9, 1 / 36)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("taper", "shifts", "noise"):
            self._set(name, checks.flag(name, getattr(self, name)))
        term = "noise" if self.noise else "shifts"
        if self.taper and (self.shifts or self.noise):
            raise ValueError(f"Give either taper or {term}, not both: they fit different spectra.")
        if self.has_band and (self.taper or self.shifts or self.noise):
            raise ValueError(
                "A band has a taper of its own. With min_scale or max_scale, leave out taper and "
                f"{term}."
            )
        if self.shifts:  # at H = 1.5, memory and shifts have the same spectrum
            self._set("valid_above_1", False)
        if self.taper or self.has_band:
            self._set("max_window_step", 0)

    def options(self) -> dict[str, object]:
        return {k: v for k, v in super().options().items() if v or k != "noise"}

    def estimate_length(self, batch: Batch, n: int) -> RawEstimates:
        if not self.taper:
            return super().estimate_length(batch, n)
        power, logs = tapered(batch.standardised(n), batch.noise_floor, self.frequency_count(n))
        return RawEstimates.without_r2(fit_local_whittle(power, logs - logs.mean(), *LOCAL_BOUNDS))

    def from_periodogram(self, power: Floats, n: int) -> Floats:
        logs = self.log_frequencies(n)
        logs -= logs.mean()
        plain = fit_local_whittle(power, logs, *LOCAL_BOUNDS)
        if not (self.shifts or self.noise):
            return plain
        return fit_with_added_terms(power, logs, plain, LOCAL_BOUNDS, self.shifts, self.noise)

    def log_frequencies(self, n: int) -> Floats:
        return np.log(self.grid(n))

    def bias_and_error(self, n: int) -> tuple[float, float]:
        """With the terms in 1 / m of a regression with gamma errors (Cordeiro and McCullagh)."""
        x, worth = self.log_frequencies(n), 35 / 18
        x = -2 * (x - x.mean())
        bias = -worth / 2 * (x**3).sum() / (x**2).sum() ** 2
        return float(bias), super().bias_and_error(n)[1] * math.sqrt(1 + 2 * worth / len(x))

    def fitted_curve(self, n: int, hurst: float, curve: Floats) -> Floats:
        return at_likeliest_level(curve, self.grid(n) ** (1 - 2 * hurst))


def tapered(rows: Floats, noise_floor: Floats, count: int) -> tuple[Floats, Floats]:
    """Hurvich and Chen's periodogram of the differences, over λ², and the logs of λ.

    Their taper makes each ordinate the difference of two neighbouring plain ones.
    """
    from scipy.fft import fft

    size = rows.shape[1] - 1
    plain = fft(np.diff(rows, axis=1))[:, : count + 2]
    ordinates = plain[:, :-1] - np.exp(-1j * np.pi / size) * plain[:, 1:]
    power, angles = np.empty((len(rows), count)), 2 * np.pi * (np.arange(count) + 1.5) / size
    squared_moduli(ordinates, np.full(len(rows), size), noise_floor, power)
    return power / angles**2, np.log(angles)


@kernel
def fit_local_whittle(power: Floats, logs: Floats, bottom: float, top: float) -> Floats:
    """The objective is convex, so Newton's method inside a shrinking bracket finds its minimum."""
    out, terms = np.empty(len(power)), np.empty(len(logs))
    for i in range(len(power)):
        # The bracket starts outside the bounds, so that a bound is tried before it is returned.
        low, hurst, high = -np.inf, 0.5, np.inf
        for _ in range(100):
            if hurst != 0.5:
                _scale_by_power(power[i], 2 * hurst - 1, logs, terms)
            total, first, second = _moments(power[i] if hurst == 0.5 else terms, logs)
            if total == 0:
                hurst = np.nan
                break
            slope = first / total
            low, high = (low, hurst) if slope > 0 else (hurst, high)
            step = -slope / (2 * max(second / total - slope * slope, 1e-300))
            following = min(max(hurst + step, bottom), top)
            settled = abs(following - hurst) < 1e-7
            hurst = following if settled or low < following < high else (low + high) / 2
            if settled:
                break
        out[i] = hurst
    return out


@fusing_helper
def _scale_by_power(power: Floats, exponent: float, logs: Floats, out: Floats) -> None:
    for j in range(len(logs)):
        out[j] = power[j] * small_exp(exponent * logs[j])


@reducing_helper
def _moments(terms: Floats, logs: Floats) -> tuple[float, float, float]:
    total = first = second = 0.0
    for j in range(len(logs)):
        total += terms[j]
        first += terms[j] * logs[j]
        second += terms[j] * logs[j] ** 2
    return total, first, second
