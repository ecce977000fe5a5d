"""The local Whittle likelihood: plain, tapered, or with a term for level shifts."""

import dataclasses
import math

import numpy as np

from hurst_accessor import checks
from hurst_accessor.estimators.base import RawEstimates
from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.simd.exponential import small_exp
from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import fusing_helper, helper, kernel, reducing_helper

from .band import BandEstimator
from .base import at_likeliest_level, squared_moduli
from .weighted_sums import SummingEstimator

LOCAL_BOUNDS = (-0.5, 2.0)
_SCAN_STEPS = 20
_LOG_SHARES = (-30.0, 30.0)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LocalWhittle(BandEstimator, SummingEstimator):
    """Minimises log mean(λ^(2H-1) I) - (2H-1) mean(log λ) over the lowest frequencies."""

    taper: bool = False
    shifts: bool = False

    name = "local_whittle"
    bounds = LOCAL_BOUNDS
    covariances = (1.0, 4 / 9, 1 / 36)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set("taper", checks.flag("taper", self.taper))
        self._set("shifts", checks.flag("shifts", self.shifts))
        if self.taper and self.shifts:
            raise ValueError("Give either taper or shifts, not both: they fit different spectra.")
        if self.has_band and (self.taper or self.shifts):
            raise ValueError(
                "A band has a taper of its own. With min_scale or max_scale, leave out taper and "
                "shifts."
            )
        if self.shifts:  # at H = 1.5, memory and shifts have the same spectrum
            self._set("valid_above_1", False)
        if self.taper or self.has_band:
            self._set("max_window_step", 0)

    def takes_tiles(self, n: int) -> bool:
        return not (self.taper or self.has_band)

    def estimate_length(self, batch: Batch, n: int) -> RawEstimates:
        if not self.taper:
            return super().estimate_length(batch, n)
        power, logs = tapered(batch.standardised(n), batch.noise_floor, self.frequency_count(n))
        return RawEstimates.without_r2(fit_local_whittle(power, logs - logs.mean(), *LOCAL_BOUNDS))

    def from_periodogram(self, power: Floats, n: int) -> Floats:
        logs = self.log_frequencies(n)
        minimise = _minimise_with_shifts if self.shifts else fit_local_whittle
        return minimise(power, logs - logs.mean(), *LOCAL_BOUNDS)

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


@kernel
def _minimise_with_shifts(power: Floats, logs: Floats, bottom: float, top: float) -> Floats:
    """Hou and Perron's spectrum, λ^(1-2H) + θ λ^-2. The objective has several minima in H."""
    out, steep = fit_local_whittle(power, logs, bottom, top), np.exp(-2 * logs)
    scan, memory = np.linspace(bottom, top, _SCAN_STEPS + 1), np.empty(len(logs))
    shapes = np.exp(np.outer(1 - 2 * scan, logs))
    slopes = np.empty(len(scan))
    for i in range(len(power)):
        if np.isnan(out[i]):
            continue
        y = power[i]
        _shape(out[i], logs, memory)
        best, share = _objective(y, memory, steep, 0.0), 1.0
        plain, shares = out[i], np.empty(len(scan))
        for k in range(len(scan)):
            share = shares[k] = _best_share(y, shapes[k], steep, share)
            slopes[k] = _slope(y, shapes[k], steep, share, logs)
        for k in range(len(scan) - 1):
            if not (slopes[k + 1] > 0 and (slopes[k] <= 0 or k == 0)):
                continue
            # False position, which halves the slope at an end that stays put.
            low, falling, high, rising, side = scan[k], slopes[k], scan[k + 1], slopes[k + 1], 0
            hurst, share = low, shares[k]
            for _ in range(60):
                if falling < 0:
                    hurst = (low * rising - high * falling) / (rising - falling)
                _shape(hurst, logs, memory)
                share = _best_share(y, memory, steep, share)
                slope = _slope(y, memory, steep, share, logs)
                if falling >= 0 or abs(slope) < 1e-12 or high - low < 1e-10:
                    break
                if slope > 0:
                    high, rising, falling, side = hurst, slope, falling / (1 + (side > 0)), 1
                else:
                    low, falling, rising, side = hurst, slope, rising / (1 + (side < 0)), -1
            value = _objective(y, memory, steep, share)
            # Shifts are the steeper part. Otherwise the two terms have only changed places.
            if share > 0 and value < best - 1e-12 and (hurst < 1.5 or plain > 1.5):
                best, out[i] = value, hurst
    return out


@helper
def _shape(hurst: float, logs: Floats, out: Floats) -> None:
    for j in range(len(logs)):
        out[j] = np.exp((1 - 2 * hurst) * logs[j])


@helper
def _objective(power: Floats, memory: Floats, steep: Floats, share: float) -> float:
    total = logs = 0.0
    for j in range(len(power)):
        spectrum = memory[j] + share * steep[j]
        total += power[j] / spectrum
        logs += np.log(spectrum)
    return float(np.log(total) + logs / len(power))


@reducing_helper
def _slope(power: Floats, memory: Floats, steep: Floats, share: float, logs: Floats) -> float:
    """Half the objective's derivative in H."""
    total = weighted = plain = 0.0
    for j in range(len(power)):
        inverse = 1 / (memory[j] + share * steep[j])
        pull = memory[j] * inverse * logs[j]
        total += power[j] * inverse
        weighted += power[j] * inverse * pull
        plain += pull
    return weighted / total - plain / len(power)


@reducing_helper
def _in_share(power: Floats, memory: Floats, steep: Floats, share: float) -> tuple[float, float]:
    """The objective's first two derivatives in the share, θ."""
    total = first = second = plain = squares = 0.0
    for j in range(len(power)):
        inverse = 1 / (memory[j] + share * steep[j])
        ratio, weight = power[j] * inverse, steep[j] * inverse
        total += ratio
        first += ratio * weight
        second += ratio * weight * weight
        plain += weight
        squares += weight * weight
    first /= total
    return plain / len(power) - first, 2 * second / total - first * first - squares / len(power)


@helper
def _best_share(power: Floats, memory: Floats, steep: Floats, start: float) -> float:
    """Newton's method in log θ, inside a shrinking bracket."""
    if _in_share(power, memory, steep, 0.0)[0] >= 0:
        return 0.0
    low, high = _LOG_SHARES
    point = np.log(start) if start > 0 else -4.0
    for _ in range(60):
        share = np.exp(point)
        slope, curvature = _in_share(power, memory, steep, share)
        low, high = (low, point) if slope > 0 else (point, high)
        bend = share * curvature + slope
        step = min(max(-slope / bend, -3.0), 3.0) if bend > 0 else -3.0 * np.sign(slope)
        if abs(step) < 1e-7 or high - low < 1e-7:
            return float(np.exp(point + step * (abs(step) < 1e-7)))
        point = point + step if low < point + step < high else (low + high) / 2
    return float(np.exp(point))
