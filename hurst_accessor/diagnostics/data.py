"""The words for the signs of misread input."""

from collections.abc import Callable

import numpy as np

from hurst_accessor import checks
from hurst_accessor.engine.quality_flags import DIFFERENCED_TWICE, TIES, WALK, fill_values
from hurst_accessor.engine.sources import Source
from hurst_accessor.engine.status import some_names
from hurst_accessor.numerics.types import Codes, Flags

_SERIES_NAMED = 8
_WORDS = {
    DIFFERENCED_TWICE: (
        "differenced twice: {}. These look like returns or noise already, and kind={kind!r} "
        "differences them again, which pushes H towards 0: pass kind='noise'."
    ),
    TIES: (
        "ties: {}. Many values equal the one before, and ties mislead {methods}: use dfa, or "
        "sample less often."
    ),
    WALK: (
        "nonstationary: {}. As a whole this looks like a price or a cumulative sum, which windows "
        "this short cannot show: pass kind='price' or kind='walk', or remove the trend with "
        "anomalies()."
    ),
}


def counted(affected: Flags, name: Callable[[int], str]) -> str:
    where = np.flatnonzero(affected)
    return f"{len(where):,} of {len(affected):,} series ({some_names(where, name)})"


def marked(marks: Codes, sign: int, name: Callable[[int], str], **details: str) -> list[str]:
    affected = marks & sign != 0
    return [_WORDS[sign].format(counted(affected, name), **details)] if affected.any() else []


def fill_notes(source: Source, affected: Flags, name: Callable[[int], str]) -> list[str]:
    some = np.flatnonzero(affected)[:_SERIES_NAMED].tolist()
    found = (fill_values(source.load(i, i + 1), source.offsets(i, i + 1))[0] for i in some)
    if not (values := list(dict.fromkeys(map(_written, found)))):
        return []
    return [
        f"fill value: {counted(affected, name)}. The value {checks.a_few(values)} lies far from "
        "all the others, and distorts the result. If it marks missing data, make it NaN, as with "
        "x.where(x != value)."
    ]


def _written(value: float) -> str:
    """The fewest digits that give the value back, be it a float32."""
    single = np.float32(value if abs(value) < 1e38 else 0)
    return str(single if single == value else value).removesuffix(".0")
