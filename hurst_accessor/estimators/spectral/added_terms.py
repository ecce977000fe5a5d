"""The local Whittle likelihood of λ^(1-2H) plus terms for level shifts and for added noise.

Shifts add θ λ^-2 (Hou and Perron 2014), and noise adds a constant (Hurvich, Moulines and Soulier
2005). Memory lies between the two: past either, it has only changed places with that term.
"""

import numpy as np

from hurst_accessor.numerics.types import Floats
from hurst_accessor.runtime.jit import helper, kernel, reducing_helper

_SCAN_STEPS = 20
_LOG_SHARES = (-30.0, 30.0)
_SHIFTS, _NOISE = range(2)


@kernel
def fit_with_added_terms(
    power: Floats,
    logs: Floats,
    plain: Floats,
    bounds: tuple[float, float],
    shifts: bool,
    noise: bool,
) -> Floats:
    """From the `plain` estimates, which stay where no term helps. There are several minima in H."""
    out, terms = plain.copy(), np.zeros((2, len(logs)))
    terms[_SHIFTS], terms[_NOISE] = np.exp(-2 * logs), 1.0
    scan, memory = np.linspace(bounds[0], bounds[1], _SCAN_STEPS + 1), np.empty(len(logs))
    shapes, added = np.exp(np.outer(1 - 2 * scan, logs)), np.empty(len(logs))
    slopes, shares = np.empty(len(scan)), np.empty((len(scan), 2))
    for i in range(len(power)):
        if np.isnan(plain[i]):
            continue
        y, added[:], own = power[i], 0.0, np.ones(2)
        _shape(plain[i], logs, memory)
        best = _objective(y, memory, added)
        for k in range(len(scan)):
            _fit_shares(y, shapes[k], terms, shifts, noise and scan[k] > 0.5, own, added)
            slopes[k], shares[k] = _slope(y, shapes[k], added, logs), own
        for k in range(len(scan) - 1):
            if not (slopes[k + 1] > 0 and (slopes[k] <= 0 or k == 0)):
                continue
            # False position, which halves the slope at an end that stays put.
            low, falling, high, rising, side = scan[k], slopes[k], scan[k + 1], slopes[k + 1], 0
            hurst, own[:] = low, shares[k]
            for _ in range(60):
                if falling < 0:
                    hurst = (low * rising - high * falling) / (rising - falling)
                _shape(hurst, logs, memory)
                _fit_shares(y, memory, terms, shifts, noise and hurst > 0.5, own, added)
                slope = _slope(y, memory, added, logs)
                if falling >= 0 or abs(slope) < 1e-12 or high - low < 1e-10:
                    break
                if slope > 0:
                    high, rising, falling, side = hurst, slope, falling / (1 + (side > 0)), 1
                else:
                    low, falling, rising, side = hurst, slope, rising / (1 + (side < 0)), -1
            value = _objective(y, memory, added)
            if own.any() and value < best - 1e-12 and (hurst < 1.5 or plain[i] > 1.5 or not shifts):
                best, out[i] = value, hurst
    return out


@helper
def _shape(hurst: float, logs: Floats, out: Floats) -> None:
    for j in range(len(logs)):
        out[j] = np.exp((1 - 2 * hurst) * logs[j])


@helper
def _fit_shares(
    power: Floats,
    memory: Floats,
    terms: Floats,
    shifts: bool,
    noise: bool,
    shares: Floats,
    added: Floats,
) -> None:
    """Update the `shares` of the terms in use, and give their sum as `added`. Two take turns."""
    used = (shifts, noise)
    for t in range(2):
        shares[t] *= used[t]
    for _ in range(100 if shifts and noise else 1):
        before = shares[_SHIFTS]
        for t in range(2):
            if used[t]:
                for j in range(len(added)):
                    added[j] = memory[j] + shares[1 - t] * terms[1 - t, j]
                shares[t] = _best_share(power, added, terms[t], shares[t])
        for j in range(len(added)):
            added[j] = shares[_SHIFTS] * terms[_SHIFTS, j] + shares[_NOISE] * terms[_NOISE, j]
        if abs(shares[_SHIFTS] - before) <= 1e-7 * before:
            break


@helper
def _objective(power: Floats, memory: Floats, added: Floats) -> float:
    total = logs = 0.0
    for j in range(len(power)):
        total += power[j] / (memory[j] + added[j])
        logs += np.log(memory[j] + added[j])
    return float(np.log(total) + logs / len(power))


@reducing_helper
def _slope(power: Floats, memory: Floats, added: Floats, logs: Floats) -> float:
    """Half the objective's derivative in H."""
    total = weighted = plain = 0.0
    for j in range(len(power)):
        inverse = 1 / (memory[j] + added[j])
        pull = memory[j] * inverse * logs[j]
        total += power[j] * inverse
        weighted += power[j] * inverse * pull
        plain += pull
    return weighted / total - plain / len(power)


@reducing_helper
def _in_share(power: Floats, memory: Floats, term: Floats, share: float) -> tuple[float, float]:
    """The objective's first two derivatives in the share, θ."""
    total = first = second = plain = squares = 0.0
    for j in range(len(power)):
        inverse = 1 / (memory[j] + share * term[j])
        ratio, weight = power[j] * inverse, term[j] * inverse
        total += ratio
        first += ratio * weight
        second += ratio * weight * weight
        plain += weight
        squares += weight * weight
    first /= total
    return plain / len(power) - first, 2 * second / total - first * first - squares / len(power)


@helper
def _best_share(power: Floats, memory: Floats, term: Floats, start: float) -> float:
    """Newton's method in log θ, inside a shrinking bracket."""
    if _in_share(power, memory, term, 0.0)[0] >= 0:
        return 0.0
    low, high = _LOG_SHARES
    point = np.log(start) if start > 0 else -4.0
    for _ in range(60):
        share = np.exp(point)
        slope, curvature = _in_share(power, memory, term, share)
        low, high = (low, point) if slope > 0 else (point, high)
        bend = share * curvature + slope
        step = min(max(-slope / bend, -3.0), 3.0) if bend > 0 else -3.0 * np.sign(slope)
        if abs(step) < 1e-7 or high - low < 1e-7:
            return float(np.exp(point + step * (abs(step) < 1e-7)))
        point = point + step if low < point + step < high else (low + high) / 2
    return float(np.exp(point))
