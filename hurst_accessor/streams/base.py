"""The few jobs of a stream's memory."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from hurst_accessor.engine.sources import Block
from hurst_accessor.messages import Message
from hurst_accessor.numerics.types import Array, Floats, Ints, Namer


class Reading(NamedTuple):
    hurst: Floats
    n: Ints
    notes: list[Message]


class Memory(ABC):
    @abstractmethod
    def take(self, block: Block, name: Namer) -> Reading:
        """Add one or more steps of every series. `name` describes the series at a place."""

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """All the state. Users store this, so a change needs a new format version."""

    @abstractmethod
    def restore(self, arrays: dict[str, Array]) -> None: ...
