"""Save a stream of each kind: `python -m tests.released.streams`, once for each new format."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import hurst_accessor as ha

# Without a generator, whose numbers a later numpy might change.
PRICES = 50 + np.sin(np.arange(1.0, 601) ** 2).reshape(300, 2).cumsum(axis=0) / 10
PRICES[[20, 170], 1] = np.nan
SAVED_AT = 203
KINDS = {
    "window": (
        {"method": "dfa", "window": 100, "min_periods": 90, "kind": "price"},
        lambda x: pd.DataFrame(x, columns=["A", "B"]),
    ),
    "window-of-one": ({"method": "whittle", "window": 100, "kind": "walk"}, lambda x: x[:, 0]),
    "dfa": (
        {"method": "dfa", "scales": [8, 16, 50], "order": 2, "kind": "price"},
        lambda x: xr.DataArray(x, {"lat": [10.0, 20.0]}, ("time", "lat")),
    ),
    "rs": ({"method": "rs", "scales": [8, 16, 50]}, lambda x: (x * 1e4 % 1).astype("float32")),
}


def flawed_block():
    """A fill value, a constant series and a repeated date; and out of order if it comes twice."""
    noise = (PRICES[:100, 0] * 1e4 % 1).copy()
    noise[50] = -9999
    days = pd.Timestamp("2020") + pd.to_timedelta([0, *range(99)], "D")
    return pd.DataFrame({"filled": noise, "flat": 1.0}, days)


def save(name, stream):
    folder = Path(__file__).parent / f"streams-{stream.__getstate__()['format']}"
    folder.mkdir(exist_ok=True)
    if not (path := folder / f"{name}.pickle").exists():
        path.write_bytes(pickle.dumps(stream, protocol=4))


if __name__ == "__main__":
    for name, (settings, wrap) in KINDS.items():
        stream = ha.Stream(**settings)
        stream.extend(wrap(PRICES[:SAVED_AT]))
        save(name, stream)
    stream = ha.Stream(window=100)
    for _ in range(2):
        stream.extend(flawed_block())
    save("warned", stream)
