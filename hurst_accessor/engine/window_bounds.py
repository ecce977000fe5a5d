"""Windows as the engine sees them: ranges of positions."""

from typing import NamedTuple

from hurst_accessor.numerics.types import Ints


class Bounds(NamedTuple):
    """The window for row `rows[w]` is `starts[w]:stops[w]`. All three never decrease."""

    rows: Ints
    starts: Ints
    stops: Ints
    min_periods: int

    @property
    def longest(self) -> int:
        return int((self.stops - self.starts).max(initial=0))

    def take(self, which: Ints | slice, origin: int = 0) -> "Bounds":
        """Some of the windows, counted from position `origin`."""
        rows, starts, stops = (field[which] - origin for field in self[:3])
        return Bounds(rows, starts, stops, self.min_periods)
