"""The few jobs of a stream's memory."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from hurst_accessor.engine.sources import SeriesArray
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array, Floats, Ints, Namer


class StreamEstimate(NamedTuple):
    hurst: Floats
    n: Ints
    messages: list[Message]


class StreamState(ABC):
    @abstractmethod
    def take(self, array: SeriesArray, name: Namer) -> StreamEstimate:
        """Add one or more steps of every series. `name` describes the series at a position."""

    def take_one(self, value: float) -> StreamEstimate | None:
        """Add one step of the only series by a shortcut; or give None, and change nothing."""
        return None

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """All the state. Users store this, so a change needs a new format version."""

    @abstractmethod
    def restore(self, arrays: dict[str, Array]) -> None: ...
