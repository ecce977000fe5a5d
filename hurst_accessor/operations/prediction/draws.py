"""From which step of its record each member takes each shock.

The choice depends on the seed, the member and the date, and on no values. So two series take their
shocks from the same dates, which keeps their correlation, even in separate calls. Where only one
record has the date that is drawn, the other draws again: it is consistent sampling, as by MinHash.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from hurst_accessor.models.mean.seasons import MIN_CALENDAR_TURNS
from hurst_accessor.numerics.types import Floats, Ints
from hurst_accessor.runtime.jit import helper, kernel, work_on

_MASK = (1 << 32) - 1
# Multiples of the golden ratio fall evenly, so runs have nearly one length.
_GOLDEN = 1_640_531_527
# No record has more steps than the first. Few have more turns than the second, which is quicker.
_REACH, _USUAL_TURNS = 1 << 28, 1 << 13
# Records with runs of one length keep more of their correlation, so most have the longest: the
# second, if a season has no more steps than a year has weeks.
_LONGEST_RUN, _LONGEST_COARSE_RUN, _WEEKS = 32, 12, 53
_SEASONS, _MOST_HOURS, _ATTEMPTS, _ENOUGH_DAYS = 12, 24, 64, 7


class Draws(NamedTuple):
    """For a record of `size` steps, whose first has the number `origin` on its calendar."""

    seed: int
    origin: int
    size: int
    #: The steps in a year, in a day or else a listed cycle, and in any day. Shocks keep their place
    #: in these as far as the record is long enough: see `shares`.
    year: float = 1.0
    cycle: float = 1.0
    day: int = 1
    #: The shares of the runs that keep to the year, and to the year or the cycle. They grow by
    #: degrees with the record, so that two of nearly one length make nearly the same draws.
    shares: tuple[float, float] = (0.0, 0.0)

    def with_seasons(self, calendar: Floats, listed: Floats) -> "Draws":
        """From the steps in a year, a week and a day, and in the listed cycles."""
        year, _, day = calendar if len(calendar) else (1.0, 1.0, 1.0)
        day = round(day) if day >= 2 else 1
        cycle = listed[0] if day == 1 and len(listed) else day

        def share(turn: float, enough: float) -> float:
            return float(np.interp(self.size / turn, [1, enough], [0, 1])) if turn >= 2 else 0.0

        yearly = share(year, MIN_CALENDAR_TURNS)
        either = max(share(cycle, _ENOUGH_DAYS if day > 1 else MIN_CALENDAR_TURNS), yearly)
        return self._replace(year=float(year), cycle=float(cycle), day=day, shares=(yearly, either))

    def seasons(self, months: Ints) -> list[tuple[float, Ints]]:
        """For the year and for the cycle: the share of the runs that keep to it, and the season of
        each step from the record's first on, whose `months` are given.
        """
        steps, parts = np.arange(len(months)), min(round(self.cycle), _MOST_HOURS)
        inner = (steps % self.cycle * parts // self.cycle).astype(np.int64)
        outer = months * parts + inner if self.day > 1 else months
        yearly, either = self.shares
        return [pair for pair in [(yearly, outer), (either - yearly, inner)] if pair[0]]

    def run(self, ahead: int | None) -> float:
        """How many shocks in a row stay together, which keeps a correlation at shorter lags.

        Where a run has few places to start, so many steps `ahead` take two or more, or members
        would repeat each other.
        """
        yearly, either = self.shares
        turn = self.year if yearly else self.cycle if either else 1.0
        coarse = self.day < turn < _WEEKS
        run = min(math.sqrt(self.size) * 2 / 3, _LONGEST_COARSE_RUN if coarse else _LONGEST_RUN)
        of_year, of_cycle = (min(one, self.day * _SEASONS) for one in (self.year, self.cycle))
        starts = self.size / (yearly * of_year + (either - yearly) * of_cycle + 1 - either)
        return max(run if ahead is None else min(run, max(ahead / 2, starts / 16)), 1.0)

    def sources(self, purpose: int, members: Ints, first: int, count: int, run: float) -> Ints:
        """For each of these members, and so many steps from `first` on."""
        out = np.empty((len(members), count), np.int64)
        with work_on(20 * out.size):
            _fill_runs(self, self._key(purpose), members, first, int(_MASK / run), out)
        return out

    def stand_ins(self, observed: Ints) -> Ints:
        """For each step, the number of an observed one: itself, or another of its season."""
        numbers = np.full(self.size, -1)
        numbers[observed] = np.arange(len(observed))
        out = numbers.copy()
        if len(observed) < self.size:
            _fill_gaps(self, self._key(-1), numbers, out)
        # A season that is seldom observed takes any.
        lost = np.flatnonzero(out < 0)
        out[lost] = (lost * _GOLDEN & _MASK) * len(observed) >> 32
        return out

    def _key(self, purpose: int) -> int:
        return _mixed(self.seed, purpose + 1)


@functools.lru_cache(maxsize=1024)
def _mixed(*numbers: int) -> int:
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])


@helper
def _hashed(key: int, number: int) -> int:
    """Of 32 bits. No product overflows, so compiled code and Python agree."""
    x = (key ^ (number & _MASK) * _GOLDEN) & _MASK
    x = (x ^ x >> 16) * 0x21F0AAAD & _MASK
    x = (x ^ x >> 15) * 0x735A2D97 & _MASK
    return x ^ x >> 15


@helper
def _between(key: int, low: int, high: int, reach: int) -> int:
    """Any number from `low` to `high`. Two ranges agree as often as they overlap.

    One is drawn from a vast range, which is cut there, and so on until one falls inside.
    """
    least, most = -reach, reach
    while True:
        key = _hashed(key, least + most)
        number = least + (key * (most - least + 1) >> 32)
        if number < low:
            least = number + 1
        elif number > high:
            most = number - 1
        else:
            return number


@helper
def _turn_and_day(draws: Draws, chance: float) -> tuple[float, int]:
    """The steps in the season that a run keeps to, and in any day inside that."""
    if chance < draws.shares[0]:
        return draws.year, draws.day
    if chance < draws.shares[1]:
        return draws.cycle, draws.day
    return 1.0, 1


@helper
def _source(draws: Draws, key: int, step: int) -> tuple[int, int]:
    """Some whole turns from `step`, give or take half a month, at the same time of day; and how
    far back the same season lies at the start of the record.
    """
    turn, day = _turn_and_day(draws, _hashed(key, -2) / (_MASK + 1))
    near = step + (_hashed(key, -1) / _MASK - 0.5) * turn / _SEASONS * (turn > day)
    low = math.ceil((-0.5 - near) / turn)
    high = max(math.floor((draws.size - 0.5 - near) / turn), low)
    usual = turn > day and max(-low, high) < _USUAL_TURNS
    turns = _between(key, low, high, _USUAL_TURNS if usual else _REACH)
    source = step + day * math.floor((near - step + turns * turn) / day + 0.5)
    back = day * math.floor(max(math.floor(draws.size / turn), 1) * turn / day)
    return source + day * (source < 0) - day * (source >= draws.size), back


@kernel
def _fill_runs(
    draws: Draws, key: int, members: Ints, first: int, threshold: int, out: Ints
) -> None:
    """A run starts at each date whose place on a circle is under the `threshold`. One that passes
    the end of the record goes on in the same season at its start.
    """
    for row, member in enumerate(members):
        own, step, source, back = _hashed(key, member), first, 0, 0
        while (((draws.origin + step) & _MASK) * _GOLDEN + own) & _MASK > threshold:
            step -= 1
        while step < first + out.shape[1]:
            date = (draws.origin + step) & _MASK
            if (date * _GOLDEN + own) & _MASK <= threshold:
                source, back = _source(draws, _hashed(own, date), step)
            if source >= draws.size:
                source -= back
            if step >= first:
                out[row, step - first] = source
            step, source = step + 1, source + 1


@kernel
def _fill_gaps(draws: Draws, key: int, numbers: Ints, out: Ints) -> None:
    for step in range(len(out)):
        attempt = 0
        while out[step] < 0 and attempt < _ATTEMPTS:
            own = _hashed(_hashed(key, attempt), draws.origin + step)
            out[step], attempt = numbers[_source(draws, own, step)[0]], attempt + 1
