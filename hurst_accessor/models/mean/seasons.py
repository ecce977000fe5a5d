"""Cycles of known period: those that the user lists, and the year, the week and the day.

They follow the local clock, take as many harmonics as the record supports, and are known only at
the phases that it holds.
"""

import numpy as np

from hurst_accessor.numerics.batch import Batch
from hurst_accessor.numerics.least_squares import fill_wave, regress
from hurst_accessor.numerics.simd import unsigned
from hurst_accessor.numerics.sums import dot
from hurst_accessor.numerics.types import Bools, Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, seldom_kernel, seldom_work_on

from .design import (
    CALENDAR,
    LISTED,
    Decomposition,
    Waves,
    append,
    fill_fixed,
    follows_clock,
    is_new,
)

#: A listed cycle always loses this many harmonics, itself among them. Others must stand out.
LISTED_HARMONICS = 3
#: The chance that noise alone shows a cycle at one given frequency.
FALSE_AT_ONE = 0.005
#: Two years of days span a little less than two years.
MIN_CALENDAR_TURNS = 1.9
# The further harmonics that one series may have, and the values that their columns may hold.
_MOST_HARMONICS, _MOST_VALUES = 128, 1 << 24
# The log of the odds against noise that a shape needs, if its cycle is yet to be shown and if not.
# No harmonic counts for more than the last, so that one line near a harmonic is not taken for it.
_NEW_SEASON, _KNOWN_SEASON, _MOST_OF_ONE = 11.5, 7.0, 10.0
# In steps. Leap years move a date by up to three quarters of a day.
_SAME_SEASON = 0.8
# Scattered gaps leave holes of up to this share of a turn.
_CHANCE_HOLE = 1 / 48
# Phases are counted in buckets that are narrower than that.
_BUCKETS = 64
_NEIGHBOURS = 20
# The powers of the frequency by which the spectrum may fall near a slow cycle.
_SLOPES = (0.0, 0.5, 1.0, 1.5, 2.0, 3.0)


@kernel
def frequencies_of(batch: Batch, sample_numbers: Floats, periods: Floats) -> Floats:
    """Periods of time as cycles a sample, with a row for each series."""
    out, times = np.zeros((len(sample_numbers), len(periods))), batch.time_index.times
    for i in range(len(out)):
        first, n, numbers = batch.starts[i], batch.lengths[i], sample_numbers[i]
        step, uneven = abs(times[first + n - 1] - times[first]) / numbers[n - 1], False
        for t in (1, 2, 5, n // 3, n // 2):
            uneven |= abs(abs(times[first + t] - times[first]) - step * numbers[t]) > 1e-6 * step
        for k in range(len(periods)):
            samples = periods[k] / step
            # A year is 12 months and a week 5 trading days, though those steps are not all equal.
            miss = abs(1 - np.rint(samples) / samples)
            whole = uneven and samples < 60 and miss < min(0.02, 2.1 / numbers[n - 1])
            out[i, k] = 1 / (np.rint(samples) if whole else samples)
    return out


@kernel
def append_listed(parts: Decomposition, frequencies: Floats) -> None:
    for i in range(len(frequencies)):
        width = 0.05 / parts.sample_numbers[i, -1]
        for multiple in range(1, LISTED_HARMONICS + 1):
            for frequency in frequencies[i] * multiple:
                if 0 < frequency <= 0.5 and is_new(parts.waves, i, frequency, width):
                    append(parts.waves, i, LISTED, float(multiple), frequency)


@helper
def append_calendar(waves: Waves, i: int, frequency: float, width: float, most: int) -> None:
    """With its harmonics, as if it were listed: a test may miss those, and they bias H."""
    for multiple in range(1, LISTED_HARMONICS + 1):
        harmonic = multiple * frequency
        if harmonic <= 0.5 and waves.counts[i] < most and is_new(waves, i, harmonic, width):
            append(waves, i, CALENDAR, float(multiple), harmonic)


@helper
def p_slow_cycle(parts: Decomposition, i: int, frequency: float, degree: int) -> float:
    """The chance that noise gives as large a sinusoid with so few turns.

    Its neighbours lie mostly above it, so the test averages over the slope of the spectrum. They
    are measured with the sinusoid removed, since it would leak into them.
    """
    n, span = parts.lengths[i], parts.closed[i, -1]
    numbers, residual = parts.sample_numbers[i, :n], parts.residual[i, :n]
    first = degree + 1 + parts.columns.shape[1]
    columns, rest, turns = np.empty((first + 2, n)), np.empty(n), frequency * span
    cosine, sine = columns[first], columns[first + 1]
    fill_fixed(parts, i, degree, columns)
    fill_wave(numbers, frequency, cosine, sine)
    regress(columns, first + 2, residual, rest)
    power = (dot(residual, residual) - dot(rest, rest)) / 2
    sums, count, logs = np.zeros(len(_SLOPES)), 0, 0.0
    for k in range(2, min(_NEIGHBOURS + 3, n // 2)):
        if abs(k - turns) > 0.9 and is_new(parts.waves, i, k / span, 1 / span):
            fill_wave(numbers, k / span, cosine, sine)
            neighbour = (dot(cosine, rest) ** 2 + dot(sine, rest) ** 2) / n
            for s, slope in enumerate(_SLOPES):
                sums[s] += neighbour * (k / turns) ** slope
            count, logs = count + 1, logs + np.log(k / turns)
    chance = total = 0.0
    for s, slope in enumerate(_SLOPES):
        likelihood = np.exp(slope * logs - count * np.log(sums[s] / sums[0]))
        chance, total = chance + likelihood * (1 + power / sums[s]) ** -count, total + likelihood
    return chance / total


# The local clock.


def on_local_clock(
    parts: Decomposition, batch: Batch, offsets: Floats, weeks: Floats
) -> Decomposition:
    """With the clock of each series that has several values a day, unless it keeps to the sun.

    `offsets` is how far the clock is ahead at each position, in weeks, whose frequencies are given.
    """
    clock, weeks = parts.sample_numbers.copy(), weeks * (7 * weeks < 0.51)
    for i in np.flatnonzero(weeks).tolist():
        n, (positions, times) = parts.lengths[i], batch.time_index
        own = slice(batch.starts[i], batch.starts[i] + n)
        ahead, numbers = offsets[positions[own].astype(np.int64)], parts.sample_numbers[i, :n]
        shifts = (ahead - ahead[0]) / weeks[i]
        if not shifts.any():
            continue
        # Readings at fixed hours of the clock were numbered by it already.
        t = int(np.flatnonzero(shifts)[0])
        elapsed = (times[own][t] - times[own][t - 1]) / np.ptp(times[own]) * numbers[-1]
        numbered = abs(numbers[t] - numbers[t - 1] - elapsed) > abs(shifts[t]) / 2
        by_sun, by_clock = (
            _left_by_the_day(parts.residual[i, :n], 7 * weeks[i], one)
            for one in (numbers, numbers + shifts)
        )
        if numbered or by_clock > by_sun * (1 + 4 / n):  # by two standard errors
            weeks[i] = 0
        else:
            clock[i, :n] += shifts
    return parts._replace(clock=clock, week=weeks)


def _left_by_the_day(residual: Floats, frequency: float, numbers: Floats) -> float:
    """The sum of squares about a mean for each time of day. Changes keep slow noise out of it."""
    count, changes = min(round(1 / frequency), 48), np.diff(residual)
    if count < 24:  # the clock then shifts by a part of a step, which only the waves can follow
        angles = np.outer(2 * np.pi * frequency * numbers, np.arange(1, count // 2 + 1))
        waves = np.diff(np.hstack([np.cos(angles), np.sin(angles)]), axis=0)
        return float(((changes - waves @ np.linalg.lstsq(waves, changes, 1e-6)[0]) ** 2).sum())
    hours = (numbers[1:] * frequency * count + 0.501).astype(np.int64) % count
    explained = np.bincount(hours, changes) ** 2 / np.maximum(np.bincount(hours), 1)
    return float((changes**2).sum() - explained.sum())


# The shape of a season.


def room_for_harmonics(frequencies: Floats, lengths: Ints) -> Ints:
    """How many each series may gain. Their columns leave a third of its values free."""
    possible = (0.5 / np.where(frequencies > 0, frequencies, 1) + 1e-9).astype(np.int64).sum(axis=1)
    most = np.minimum(np.minimum(lengths // 3, _MOST_VALUES // (2 * lengths)), _MOST_HARMONICS)
    return np.asarray(np.minimum(possible, most))


def add_harmonics(
    parts: Decomposition, rows: Ints, frequencies: Floats, cycle: int, size: int, room: Ints
) -> None:
    """Give a cycle of these series all the harmonics up to the last that pays its way (Akaike).

    One by one they may not stand out, as each has the others for neighbours. So they are measured
    against the periodogram, of this `size`, of what a mean for each season leaves.
    """
    from scipy.fft import rfft

    own = frequencies[rows]
    turns = own * parts.sample_numbers[rows, -1]
    if len(rows := rows[(turns > MIN_CALENDAR_TURNS) & (own <= 0.25) & (room[rows] > 0)]) == 0:
        return
    powers, rest = np.zeros((len(rows), _MOST_HARMONICS + 1)), np.zeros((len(rows), size))
    with seldom_work_on(rest.size):
        _fold(parts, rows, frequencies, powers, rest)
        noise = rfft(rest, overwrite_x=True).view(np.float64)
        _append_harmonics(parts, rows, frequencies, cycle, size, powers, noise, room)


@helper
def _widest_chance_hole(members: Floats) -> int:
    """In seasons. A wave whose half turn is shorter would swing freely inside it."""
    widest = run = 0
    for season in range(len(members)):
        if members[season] > 0 and run < _CHANCE_HOLE * len(members):
            widest = max(widest, run)
        run = 0 if members[season] > 0 else run + 1
    return widest


@seldom_kernel
def _fold(
    parts: Decomposition, rows: Ints, frequencies: Floats, powers: Floats, rest: Floats
) -> None:
    """The power at each harmonic that is not yet fitted, after the share of the values that a mean
    for each season leaves free; and what those means leave, with zeros in the gaps.
    """
    for k in range(len(rows)):
        i = rows[k]
        n, frequency, residual = parts.lengths[i], frequencies[i], parts.residual[i]
        local = follows_clock(parts.week[i], frequency)
        numbers, count = (parts.clock if local else parts.sample_numbers)[i], round(1 / frequency)
        seasons, table = np.empty(n, np.int64), np.zeros((5, count))
        sums, members, places, cosine, sine = table[0], table[1], table[2], table[3], table[4]
        for t in range(n):
            turns = numbers[t] * frequency + 0.5 / count
            seasons[t] = min(int((turns - np.floor(turns)) * count), count - 1)
        for t in range(n):
            sums[unsigned(seasons[t])] += residual[t]
            members[unsigned(seasons[t])] += 1
        powers[k, 0] = 1.0
        for season in range(count):
            places[season] = season
            powers[k, 0] -= (members[season] > 0) / n
        highest = int(0.5 / frequency / (_widest_chance_hole(members) + 1) + 1e-9)
        for m in range(1, min(highest, powers.shape[1] - 1) + 1):
            if is_new(parts.waves, i, m * frequency, 0.5 / parts.sample_numbers[i, -1]):
                fill_wave(places, m / count, cosine, sine)
                # The highest frequency has one column, and so a heavier tail.
                power = dot(cosine, sums) ** 2 + dot(sine, sums) ** 2
                powers[k, m] = power / (1 + (2 * m == count)) + 1e-300
        for season in range(count):
            sums[season] /= max(members[season], 1)
        row, closed = rest[k], parts.closed[i]
        for t in range(n):
            row[unsigned(closed[t] + 0.5)] += residual[t] - sums[unsigned(seasons[t])]


@seldom_kernel
def _append_harmonics(
    parts: Decomposition,
    rows: Ints,
    frequencies: Floats,
    cycle: int,
    size: int,
    powers: Floats,
    noise: Floats,
    room: Ints,
) -> None:
    """`noise` has the real and the imaginary part of each ordinate in turn."""
    for k in range(len(rows)):
        i, free = rows[k], powers[k, 0]
        total = gain = evidence = 0.0
        count = last = 0
        for m in range(1, powers.shape[1] if free > 0.25 else 0):
            if powers[k, m] == 0 or count == room[i]:
                continue
            j = round(m * frequencies[i] * size)
            reach = min(max(j // 2, 6), 32)
            near = noise[k, 2 * max(j - reach, 1) : 2 * (j + reach + 1)]
            # Under noise alone, each of these is exponential with a mean of one.
            score = free * len(near) / 2 * np.log1p(powers[k, m] / (dot(near, near) + 1e-20))
            total, count = total + min(score, _MOST_OF_ONE), count + 1
            if total - 2 * count > gain:
                gain, last = total - 2 * count, m
                # With few turns the harmonics share their neighbours, and count for less.
                evidence = free * (total - count - count * np.log(total / count))
        if evidence > (_NEW_SEASON if powers[k, 1] else _KNOWN_SEASON):
            for m in range(1, max(last, LISTED_HARMONICS) + 1):
                if powers[k, m] and room[i]:
                    append(parts.waves, i, cycle, float(m), m * frequencies[i])
                    room[i] -= 1


# Seasons that were never observed.


def unseen(
    parts: Decomposition, calendar: Floats, numbers: Floats, clock: Floats, fitted: bool = True
) -> Bools:
    """By series and time: whether it lies in a part of some known cycle that the record never has.

    A fit bridges a quarter turn of its highest harmonic. The frequencies of the `calendar` count,
    and those that were `fitted`. One row of times may serve all the series.
    """
    spans = parts.sample_numbers[:, -1]
    out = np.zeros((len(spans), numbers.shape[1]), bool)
    steps = np.diff(parts.sample_numbers[gappy := np.flatnonzero(spans != parts.lengths - 1)])
    if len(rows := gappy[steps.max(axis=1) > 1.1]) == 0:
        return out
    waves = Waves._make(field[rows] for field in parts.waves)
    known = (waves.cycle < 0) & (waves.rank > 0) & fitted
    cycles, calendar = waves.frequency / np.where(known, waves.multiple, np.inf), calendar[rows]
    shown = (calendar * spans[rows, None] > MIN_CALENDAR_TURNS) & (calendar <= 0.5)
    every = np.hstack([calendar * shown, cycles * (waves.multiple == 1)])
    every[:, calendar.shape[1] :] *= (cycles[..., None] != (calendar * shown)[:, None]).all(axis=2)
    for frequencies in every.T[every.any(axis=0)]:
        own = np.abs(cycles - frequencies[:, None]) <= 1e-3 * frequencies[:, None]
        highest = np.max(waves.multiple, axis=1, initial=1, where=own & known)
        widest = np.maximum(
            np.maximum(2 * _SAME_SEASON * frequencies, 0.25 / highest), _CHANCE_HOLE
        )
        _mark_holes(parts, rows, frequencies, widest, numbers, clock, np.empty((2, _BUCKETS)), out)
    return out


@kernel
def _mark_holes(
    parts: Decomposition,
    rows: Ints,
    frequencies: Floats,
    widest: Floats,
    numbers: Floats,
    clock: Floats,
    work: Floats,
    out: Bools,
) -> None:
    """The times well inside any part of a turn that holds no value and is wider than `widest`.

    Such a part runs from the highest phase in one bucket to the lowest in another: none is sorted.
    """
    lowest, highest = work[0], work[1]
    for k, i in enumerate(rows):
        frequency, reach = frequencies[k], _SAME_SEASON * frequencies[k]
        if frequency == 0:
            continue
        local = follows_clock(parts.week[i], frequency)
        own, wanted = (parts.clock[i], clock) if local else (parts.sample_numbers[i], numbers)
        times, previous = wanted[min(i, len(wanted) - 1)], -1.0
        lowest[:], highest[:] = 2.0, -1.0
        for t in range(parts.lengths[i]):
            phase = own[t] * frequency - np.floor(own[t] * frequency)
            b = min(int(phase * _BUCKETS), _BUCKETS - 1)
            lowest[b], highest[b] = min(lowest[b], phase), max(highest[b], phase)
            previous = max(previous, phase - 1)
        for b in range(_BUCKETS):
            if highest[b] >= 0:
                width = lowest[b] - previous
                for t in range(len(times) if width > widest[k] else 0):
                    since = times[t] * frequency - previous
                    out[i, t] |= reach < since - np.floor(since) < width - reach
                previous = highest[b]
