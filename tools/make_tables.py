"""Remake the calibration tables in the package: `make tables`.

Run this after any change to an estimator's values, to a model of noise or to the simulation.
Given the names of some families, it keeps the others.
"""

import json
import sys
from pathlib import Path

import numpy as np

from hurst_accessor.estimators import make_estimator
from hurst_accessor.operations.calibration import shipped
from hurst_accessor.operations.calibration.lengths import TABLE_LENGTHS, table_lengths
from hurst_accessor.operations.calibration.models import (
    FgnOrFbm,
    FractionalNoise,
    RedNoise,
    WhiteNoise,
)
from hurst_accessor.operations.calibration.tables import table_at

SHORTEST, LONGEST = 100, 128_000
FITTED = ["dfa", "rs", "whittle", "local_whittle", "periodogram", "higuchi", "ghe", "lssd"]
FITTED += ["lsv", "am", "av", "tta", "dma", "exact_whittle"]
FAMILIES = {
    **{f"{name}-fgn": (make_estimator(name, {}), FractionalNoise()) for name in FITTED},
    **{
        f"{name}-fbm": (make_estimator(name, {}), FgnOrFbm())
        for name in ("dfa", "local_whittle", "exact_whittle")
    },
    "dfa2-fgn": (make_estimator("dfa", {"order": 2}), FractionalNoise()),
    **{
        f"{name}-{null}": (make_estimator(name, {}), model)
        for name in ("local_whittle", "dfa", "rs", "whittle")
        for null, model in (("ar1", RedNoise()), ("white", WhiteNoise()))
    },
}


def lengths_needed(estimator):
    """The rungs of the ladder, and the lengths at which the estimator changes its scales."""
    tried = {
        *range(SHORTEST, 2000),
        *TABLE_LENGTHS,
        *np.geomspace(2000, LONGEST, 200).astype(int).tolist(),
    }
    held = (n for n in tried if SHORTEST <= n <= LONGEST and estimator.supports_length(n))
    return sorted({rung for n in held for rung, _ in table_lengths(estimator, n)})


def main(names):
    folder = Path(str(shipped.FOLDER))
    index = json.loads((folder / "index.json").read_text(encoding="utf-8")) if names else {}
    shipped.catalogue().clear()  # so that every table is simulated
    for name in names or FAMILIES:
        estimator, model = FAMILIES[name]
        lengths = lengths_needed(estimator)
        file = f"{model.name}/{name.rpartition('-')[0]}.npy"
        (folder / model.name).mkdir(exist_ok=True)
        np.save(folder / file, [table_at(estimator, model, n) for n in lengths])
        index[shipped.table_key(estimator, model)] = {"file": file, "lengths": lengths}
        print(name, len(lengths), "tables", flush=True)
    lines = (f" {json.dumps(name)}: {json.dumps(entry)}" for name, entry in index.items())
    (folder / "index.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
