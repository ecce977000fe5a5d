"""Noise with a known H and one flaw of real data each. A world maps (count, n, H, rng) to rows."""

import functools

import numpy as np
from scipy import signal, stats

import hurst_accessor as ha

_SETTLING = 600


def power_law(count, n, hurst, rng):
    """fGn, or above H = 1 the cumulative sum of fGn."""
    return ha.fgn(n, hurst, count, rng) if hurst < 1 else ha.fbm(n, hurst - 1, count, rng)


def arma(count, n, hurst, rng, ar=(), ma=()):
    source = power_law(count, n + _SETTLING, hurst, rng)
    return signal.lfilter(np.r_[1, ma], np.r_[1, -np.array(ar)], source)[:, -n:]


def shaped(**terms):
    return functools.partial(arma, **terms)


def resonant(period, radius):
    return shaped(ar=[2 * radius * np.cos(2 * np.pi / period), -(radius**2)])


def fractionally_summed(shocks, n, hurst):
    """The last n values of ARFIMA(0, H - 1/2, 0) on these shocks."""
    k = np.arange(1, shocks.shape[1])
    response = np.r_[1, np.cumprod((k + hurst - 1.5) / k)]
    return signal.fftconvolve(shocks, response[None], axes=1)[:, : shocks.shape[1]][:, -n:]


def heavy_tails(count, n, hurst, rng):
    return fractionally_summed(rng.standard_t(3, (count, 4 * n)), n, hurst)


def garch(count, n, hurst, rng):
    shocks, variance = rng.standard_normal((4 * n, count)), np.ones(count)
    for now in shocks:
        now *= np.sqrt(variance)
        variance = 0.05 + 0.1 * now**2 + 0.85 * variance
    return fractionally_summed(shocks.T, n, hurst)


def noisy(count, n, hurst, rng):
    return power_law(count, n, hurst, rng) + rng.standard_normal((count, n))


def skewed(count, n, hurst, rng):
    x = power_law(count, n, hurst, rng)
    return np.exp(x if hurst < 1 else x / x.std(axis=1, keepdims=True))


reddish = shaped(ar=[0.4])


def trend(count, n, hurst, rng):
    return reddish(count, n, hurst, rng) + np.linspace(0, 3, n)


def season(count, n, hurst, rng, period=12, amplitude=3):
    angle = 2 * np.pi * (np.arange(n) / period + rng.random((count, 1)))
    return reddish(count, n, hurst, rng) + amplitude * (np.sin(angle) + 0.3 * np.sin(2 * angle + 1))


def gaps(count, n, hurst, rng, runs=None):
    """A fifth of the values missing: one by one, or in stretches of n // runs."""
    run = 1 if runs is None else n // runs
    lost = (rng.random((count, n // run + 1)) < 0.2)[:, np.arange(n) // run]
    return np.where(lost, np.nan, reddish(count, n, hurst, rng))


def red_beside(count, n, hurst, rng):
    red = shaped(ar=[0.7])(count, n, 0.5, rng)
    return power_law(count, n, hurst, rng) + 0.7 * red


def dry_half(count, n, hurst, rng):
    return np.maximum(reddish(count, n, hurst, rng), 0)


def relaxed(x, memory):
    """The level of a linear reservoir that forgets in `memory` steps, at unit variance."""
    level = signal.lfilter([1.0], [1.0, -np.exp(-1 / memory)], x)
    return level / level.std()


def slow(respond):
    """Memories are shares of the record, so n only says how finely it is sampled."""

    def world(count, n, hurst, rng):
        forcing, white = (
            power_law(count, n + n // 4, hurst, rng),
            rng.normal(size=(count, n + n // 4)),
        )
        return respond(forcing, white, n)[:, -n:]

    return world


def running_mean(x, length):
    return signal.fftconvolve(x, np.full((1, length), 1 / length), "valid", axes=1)


#: Short memory that is slow, as in hourly sea level, daily sea temperature and groundwater.
SLOW_WORLDS = {
    "memory of n/800": slow(lambda x, _, n: relaxed(x, n / 800)),
    "memory of n/250": slow(lambda x, _, n: relaxed(x, n / 250)),
    "memory of n/110": slow(lambda x, _, n: relaxed(x, n / 110)),
    "two reservoirs in a row": slow(lambda x, _, n: relaxed(relaxed(x, n / 2500), n / 250)),
    "a reservoir and a noisy gauge": slow(lambda x, e, n: relaxed(x, n / 250) + e / 2),
    "a reservoir and weather": slow(lambda x, e, n: relaxed(x, n / 130) + relaxed(e, n / 5000)),
    "a running mean": slow(lambda x, _, n: running_mean(relaxed(x, 2), n // 150)),
}


def filtered(x, time, response):
    """Through a linear system, given by its response to s = iω `time`."""
    s = 2j * np.pi * np.fft.rfftfreq(x.shape[1]) * time
    return np.fft.irfft(np.fft.rfft(x) * response(s), x.shape[1])


def system(share, response):
    return slow(lambda x, _, n: filtered(x, share * n, response))


def swinging(x, period):
    radius = np.exp(-2 / period)
    return signal.lfilter([1], [1, -2 * radius * np.cos(2 * np.pi / period), radius**2], x)


def interpolated(x, step):
    times = np.arange(x.shape[1])
    return np.array([np.interp(times, times[::step], row[::step]) for row in x])


MORE_SLOW_WORLDS = {
    "three reservoirs in a row": slow(
        lambda x, _, n: relaxed(relaxed(relaxed(x, n / 500), n / 500), n / 500)
    ),
    "quick flow beside slow flow": slow(lambda x, _, n: relaxed(x, n / 2000) + relaxed(x, n / 150)),
    "diffusion into the ground": system(1 / 600, lambda s: np.exp(-np.sqrt(s))),
    "a swing of n/60": slow(lambda x, _, n: swinging(x, n / 60)),
    "a reservoir read 400 times, interpolated": slow(
        lambda x, _, n: interpolated(relaxed(x, n / 300), n // 400)
    ),
    "Cole-Cole relaxation": system(1 / 400, lambda s: 1 / (1 + s**0.75)),
    "Cole-Davidson relaxation": system(1 / 200, lambda s: (1 + s) ** -0.5),
    "a reservoir, weather and a noisy gauge": slow(
        lambda x, e, n: relaxed(x, n / 200) + 0.7 * relaxed(e, n / 1200) + 0.3 * e[::-1]
    ),
    "an echo": slow(lambda x, _, n: relaxed(x + 0.6 * np.roll(x, n // 200, axis=1), n / 700)),
    "slow negative feedback": system(1 / 300, lambda s: 1 - 0.6 / (1 + s)),
    "a reservoir that spills": slow(lambda x, _, n: np.minimum(relaxed(x, n / 300), 0.8)),
    "a lake's skewed outflow": slow(lambda x, e, n: np.exp(0.6 * relaxed(x, n / 400)) + e / 10),
    "dispersion along a river": system(1 / 300, lambda s: np.exp(2 - 2 * np.sqrt(1 + s))),
    "four aquifers side by side": system(
        1 / 180, lambda s: sum(1 / (1 + s / 3**k) for k in range(4))
    ),
    "a slow sensor, rounded": slow(
        lambda x, _, n: np.round(2 * relaxed(relaxed(x, n / 200), n / 900))
    ),
}
MIXED_SLOW_WORLDS = {
    "a reservoir with a season": slow(
        lambda x, _, n: relaxed(x, n / 200) + np.sin(40 * np.pi * np.arange(x.shape[1]) / n)
    ),
    "a lake with waves": slow(
        lambda x, e, n: relaxed(x, n / 350) + 0.7 * relaxed(swinging(e, n / 500), 0.1)
    ),
    "a smoothed product": slow(
        lambda x, e, n: relaxed(filtered(x, n / 400, lambda s: np.exp(s * s / 2)), 1) + e / 100
    ),
    "a reservoir that runs dry": slow(lambda x, _, n: np.maximum(relaxed(x, n / 220), -0.3)),
    "an ocean of two layers": system(1 / 160, lambda s: (1 + s / 3) / ((1 + s) * (1 + s / 12))),
}
WORLDS = {
    "fGn": power_law,
    "AR 0.3": shaped(ar=[0.3]),
    "AR 0.6": shaped(ar=[0.6]),
    "AR 0.85": shaped(ar=[0.85]),
    "AR -0.4": shaped(ar=[-0.4]),
    "MA 0.6": shaped(ma=[0.6]),
    "MA -0.5": shaped(ma=[-0.5]),
    "oscillation": resonant(14, 0.8),
    "measurement noise": noisy,
    "heavy tails": heavy_tails,
    "skewed": skewed,
    "GARCH": garch,
    "trend": trend,
    "season": season,
    "scattered gaps": gaps,
    "long gaps": functools.partial(gaps, runs=30),
}
#: Further kinds, measured apart from the sixteen.
OTHER_WORLDS = {
    "ARMA 0.7, -0.4": shaped(ar=[0.7], ma=[-0.4]),
    "ARMA 0.5, 0.5": shaped(ar=[0.5], ma=[0.5]),
    "AR 0.5, 0.3": shaped(ar=[0.5, 0.3]),
    "two AR 0.6": shaped(ar=[1.2, -0.36]),
    "mean of 5": shaped(ma=[1, 1, 1, 1]),
    "sharp oscillation": resonant(9, 0.9),
    "slow oscillation": resonant(30, 0.85),
    "red noise added": red_beside,
    "season of 52.18": functools.partial(season, period=52.18, amplitude=1),
    "dry half the time": dry_half,
}


def regimes(count, n, hurst, rng):
    """A level that is drawn anew about every 15 steps, as with blocking weather."""
    spell = (rng.random((count, n)) < 1 / 15).cumsum(axis=1)
    levels = np.take_along_axis(rng.standard_normal((count, n + 1)), spell, axis=1)
    return power_law(count, n, hurst, rng) + 0.7 * levels


def counts(count, n, hurst, rng):
    return rng.poisson(3 * np.exp(power_law(count, n, hurst, rng) / 2)).astype(float)


def showers(count, n, hurst, rng):
    return np.maximum(reddish(count, n, hurst, rng) - 0.3, 0) ** 1.5


def spread_by(envelope):
    return lambda count, n, hurst, rng: reddish(count, n, hurst, rng) * envelope(np.arange(n), n)


#: Noise that is far from normal.
NON_NORMAL_WORLDS = {
    "regimes": regimes,
    "counts": counts,
    "showers": showers,
    "stormy winters": spread_by(lambda t, n: 1 + 0.6 * np.cos(np.pi * t / 6)),
    "spread that doubles": spread_by(lambda t, n: 1 + (t > n / 2)),
    "a coarse gauge": lambda *arguments: np.round(reddish(*arguments) / 1.5),
}


def low_pass(order, period):
    """Butterworth's filter, forwards and back."""
    sections = signal.butter(order, 2 / period, output="sos")
    return lambda count, n, hurst, rng: signal.sosfiltfilt(
        sections, power_law(count, n + 400, hurst, rng)
    )[:, 200:-200]


_SECONDS = np.arange(1, 32)
FILTERED_WORLDS = {
    "order 2 at a period of 14": low_pass(2, 14),
    "order 4 at a period of 8": low_pass(4, 8),
    "a haemodynamic response": lambda count, n, hurst, rng: signal.lfilter(
        stats.gamma.pdf(_SECONDS, 6) - stats.gamma.pdf(_SECONDS, 16) / 6,
        1,
        power_law(count, n + 40, hurst, rng),
    )[:, 40:],
}


def soil_moisture(count, n, hurst, rng):
    """A bucket that leaks, spills when it is full, and cannot be less than empty."""
    levels, level = power_law(count, n + 100, hurst, rng).T.copy(), np.zeros(count)
    for now in levels:
        now[:] = level = np.clip(0.8 * level + now, -2, 1.5)
    return levels.T[:, 100:]


def alpha_rhythm(count, n, hurst, rng):
    rhythm = resonant(12.4, 0.97)(count, n, 0.5, rng)
    return power_law(count, n, hurst, rng) + rhythm / rhythm.std()


def bouncing_returns(count, n, hurst, rng):
    volatility = np.exp(0.4 * power_law(count, n, 0.9, rng))
    bounce = np.diff(rng.choice([-0.4, 0.4], (count, n + 1)))
    return fractionally_summed(volatility * rng.standard_normal((count, n)), n, hurst) + bounce


def storm_runoff(count, n, hurst, rng):
    """Storms whose rate has the long memory, each with a hydrograph that peaks after n/400."""
    storms = rng.poisson(2 * np.exp(0.7 * power_law(count, n + n // 4, hurst, rng)))
    hydrograph = stats.gamma.pdf(np.arange(0.5, n // 10), 3, scale=n / 800)
    return signal.fftconvolve(storms, hydrograph[None], "valid", axes=1)[:, -n:]


def stale_readings(count, n, hurst, rng):
    """A sensor that repeats its last reading three times in four."""
    read = np.maximum.accumulate(np.arange(n) * (rng.random((count, n)) < 0.25), axis=1)
    return np.take_along_axis(power_law(count, n, hurst, rng), read, axis=1)


#: Written after the model and the tests were fixed. Never tune them on these.
UNSEEN_WORLDS = {
    "soil moisture": soil_moisture,
    "an alpha rhythm": alpha_rhythm,
    "bouncing returns": bouncing_returns,
    "storm runoff": storm_runoff,
    "stale readings": stale_readings,
}
