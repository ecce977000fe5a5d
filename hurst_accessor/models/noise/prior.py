"""What spectra are thought likely, before the data is seen.

    log spectrum = level + (1 - 2H) log(frequency) + departure

The departure is short memory: a Gaussian process that starts at an unknown frequency, its corner.
A cell is one family of departures with one corner. No corner lies below about eight cycles a
record, so what counts as short memory depends on the span of the record, and not on its sampling.
"""

import math

import numpy as np

from hurst_accessor.numerics.symmetric import outer
from hurst_accessor.numerics.types import Floats

MAX_HURST = 1.5
#: For each family: its share of the prior, and the power of the corner that divides that among its
#: cells. The first pair holds up to 1,000 values and the second from 16,000: a long record is
#: nearly always finely sampled, so slow memory is likelier. They were set on simulated noise.
FAMILIES = {
    "plain": ((0.21, 0.0), (0.14, 0.0)),
    "autoregression": ((0.17, 1.0), (0.07, 1.0)),
    "reservoir": ((0.22, 0.25), (0.12, 0.3)),
    "diffusion": ((0.03, -0.2), (0.065, -0.5)),
    "slow and quick flow": ((0.08, 0.0), (0.085, -0.15)),
    "negative feedback": ((0.08, 0.2), (0.055, 0.2)),
    "resonance": ((0.07, 0.8), (0.215, 0.65)),
    "low-pass filter": ((0.025, 0.1), (0.04, -0.2)),
    "white noise added": ((0.055, 1.0), (0.11, 0.3)),
    "red noise added": ((0.015, -0.25), (0.01, 0.0)),
    "white noise over a walk": ((0.01, -0.3), (0.01, -0.3)),
    "rough": ((0.035, -0.35), (0.09, -0.3)),
}
# Steps in the log of the frequency: between corners, and from one to a second bend.
_CORNER_STEP, _STEPS_APART = 0.4, 4
# No real spectrum is an exact power law: its slope wanders by this much in a factor of e.
_WANDER = 0.015


def on_hurst(hurst: Floats) -> Floats:
    """Flat where most series lie. Far from there, short memory more often mimics an H than not."""
    return np.asarray(np.interp(hurst, [0, 0.25, 0.5, 0.95, MAX_HURST], [0.35, 0.35, 1, 1, 0.2]))


def cells(n: float, u: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of each cell, and the mean of its departure and the triangle of its covariance.

    `u` has the logs of frequencies, counted in cosine coefficients: two to a cycle a record.
    """
    lowest = math.log(min(16, 1.45 * n**0.42))
    corners = np.arange(lowest, max(u[-1], lowest) + 1.2, _CORNER_STEP)
    departures, shares = _departures(u - corners[:, None]), []
    long = min(max(math.log(n / 1000, 16), 0), 1)
    for name, (means, *_) in departures.items():
        share, power = (a + long * (b - a) for a, b in zip(*FAMILIES[name], strict=True))
        parts = np.exp(power * corners[: len(means)])
        shares.append(share * parts / parts.sum())
    ramps = np.maximum(u - np.arange(lowest, u[-1], 0.5)[:, None], 0)
    means, sizes = (np.concatenate([one[k] for one in departures.values()]) for k in (0, 1))
    covariances, first = outer(sizes), 0
    for own, _, rest in departures.values():
        covariances[first : first + len(rest)] += rest
        first += len(own)
    covariances += _WANDER**2 * 0.5 * outer(ramps).sum(axis=0)
    return (every := np.concatenate(shares)) / every.sum(), means, covariances


def _departures(past: Floats) -> dict[str, tuple[Floats, Floats, Floats]]:
    """By corner and frequency, from the log of their ratio: the mean, the deviation that its
    unknown size gives, and the covariance of whatever may follow, if anything may.
    """

    def bump(at: float) -> Floats:
        return np.asarray(np.exp(-(((past - at) / 0.3) ** 2) / 2))

    def from_each_corner_on(*shapes: Floats) -> Floats:
        each = _CORNER_STEP * sum(map(outer, shapes[1:]), outer(shapes[0]))
        for corner in range(len(each) - 1, 0, -1):  # np.cumsum is slow along a first axis
            each[corner - 1] += each[corner]
        return each

    # A knee steepens the slope by 2, and a cliff by 4. A step is a knee that levels off again.
    knee, cliff = -np.logaddexp(0, 2 * past), -np.logaddexp(0, 4 * (past - 0.3))
    step, rise = knee + np.logaddexp(0, 2 * (past - 2)), -knee - np.logaddexp(0, 2 * (past - 1))
    square = np.exp(2 * (past - 0.5))
    peak = -np.log((1 - square) ** 2 + square / 1.5**2)
    # These three begin slowly, and so reach far below their corners.
    floor, fall = np.logaddexp(0, 0.7 * (past - 1)), -np.logaddexp(0, 0.7 * (past - 1.5)) / 0.7
    red = np.logaddexp(0, 2 - np.logaddexp(0, 2 * (past + 0.8)))
    # Any knees and bumps may follow: from the corner on, or from well past it.
    later = from_each_corner_on(knee, bump(0.6))
    far, none = later[_STEPS_APART:], later[:0]
    cliffs, ringing = from_each_corner_on(cliff, bump(1)), outer(0.6 * bump(0.6))
    ringing[: len(far)] += 0.5**2 * far
    return {
        "plain": (0 * knee[:1], 0 * knee[:1], none),
        "autoregression": (knee, 0.1 * knee, none),
        "reservoir": (knee, 0.3 * knee, 0.5**2 * far),
        "diffusion": (2 * fall, 0.5 * fall, 0.3**2 * far),
        "slow and quick flow": (step, 0.4 * step, 0.35**2 * far),
        "negative feedback": (rise, 0.4 * rise, none),
        "resonance": (peak, 0.15 * peak, ringing),
        "low-pass filter": (1.5 * cliff, 0.6 * cliff, 2**2 * cliffs),
        "white noise added": (floor, 0.3 * floor, 0.35**2 * far),
        "red noise added": (red, 0.4 * red, none),
        "white noise over a walk": (-knee, 0.2 * knee, none),
        "rough": (knee / 2, 0.4 * knee, 1.2**2 * later),
    }
