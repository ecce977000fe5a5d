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

if __name__ == "__main__":
    for name, (settings, wrap) in KINDS.items():
        stream = ha.Stream(**settings)
        stream.extend(wrap(PRICES[:SAVED_AT]))
        folder = Path(__file__).parent / f"streams-{stream.__getstate__()['format']}"
        folder.mkdir(exist_ok=True)
        with (folder / f"{name}.pickle").open("xb") as file:
            pickle.dump(stream, file, protocol=4)
