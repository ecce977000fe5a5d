"""Series of one length side by side, so that a kernel's vector lanes each hold one."""

from typing import NamedTuple

import numpy as np

from hurst_accessor.runtime.jit import kernel

from .simd import LANES, aligned, load, load_columns, store, store_columns, unsigned
from .types import Array, Floats

# A processor fetches ahead in only so many rows of a time-first array at once.
_STEPS_PER_PASS = 8


class Tiles(NamedTuple):
    """Finite series about their means: series i is `values[i // LANES, :, i % LANES]`.

    The rest has a value for each series, and means what it does in a `Batch`.
    """

    values: Floats
    means: Floats
    inverse_std: Floats
    noise_floor: Floats


def empty_tiles(count: int, n: int) -> Floats:
    return aligned(count, n, LANES)


def tiles_of(rows: Array) -> Floats:
    """A float64 copy of float series in any layout. Spare lanes repeat the last series."""
    tiles, source = empty_tiles(-(-len(rows) // LANES), rows.shape[1]), rows.view()
    source.flags.writeable = False  # one compiled version then serves every array
    if rows.strides[0] == rows.itemsize:
        _gather_adjacent(source, tiles.reshape(-1, LANES))
    else:
        _gather(source, _steps(rows), tiles)
    if rest := len(rows) % LANES:
        tiles[-1] = rows[np.minimum(np.arange(LANES), rest - 1) - rest].T
    return tiles


def untile(tiles: Floats, rows: Floats) -> None:
    """The reverse of `tiles_of`."""
    _scatter(tiles, rows)


def _steps(rows: Array) -> int:
    return _STEPS_PER_PASS if abs(rows.strides[0]) < abs(rows.strides[1]) else rows.shape[1]


@kernel
def _gather_adjacent(rows: Array, tiles: Floats) -> None:
    count, n = rows.shape
    for first in range(0, n, _STEPS_PER_PASS):
        last = first + _STEPS_PER_PASS if first + _STEPS_PER_PASS < n else n
        for tile in range(count // LANES):
            for step in range(first, last):
                store(tiles, tile * n + step, load_columns(rows, tile * LANES, step))


@kernel
def _gather(rows: Array, steps: int, tiles: Floats) -> None:
    count, n = rows.shape
    for first in range(0, n, steps):
        for j in range(unsigned(count // LANES)):
            for t in range(unsigned(first), unsigned(min(first + steps, n))):
                for lane in range(unsigned(LANES)):
                    tiles[j, t, lane] = rows[j * unsigned(LANES) + lane, t]


@kernel
def _scatter(tiles: Floats, rows: Floats) -> None:
    (count, n), adjacent = rows.shape, rows.strides[0] == rows.itemsize
    every = tiles.reshape(-1, LANES)
    for step in range(n if adjacent else 0):
        for tile in range(count // LANES):
            store_columns(rows, tile * LANES, step, load(every, tile * n + step))
    for j in range(unsigned(0 if adjacent else count // LANES)):
        for t in range(unsigned(n)):
            for lane in range(unsigned(LANES)):
                rows[j * unsigned(LANES) + lane, t] = tiles[j, t, lane]
    for i in range(count // LANES * LANES, count):
        for step in range(n):
            rows[i, step] = tiles[-1, step, i % LANES]
