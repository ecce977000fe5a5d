"""Tables that come with the package, so that the usual first call simulates nothing.

They are what `tables.simulated_table` gives; `tools/make_tables.py` writes them.
"""

import functools
import json
from importlib import resources

import numpy as np

from hurst_accessor.estimators.base import Estimator
from hurst_accessor.numerics.types import Floats

from .models import NoiseModel

FOLDER = resources.files(__package__) / "shipped_tables"


def table_key(estimator: Estimator, model: NoiseModel) -> str:
    """Made of the names that users type, so that no renaming in the code can orphan a table."""
    return f"{model.name} {estimator.name} {json.dumps(estimator.options(), sort_keys=True)}"


@functools.cache
def catalogue() -> dict[str, tuple[str, list[int]]]:
    """For each `table_key`, its file and the length of each table in it."""
    listed = json.loads((FOLDER / "index.json").read_text(encoding="utf-8"))
    return {name: (entry["file"], entry["lengths"]) for name, entry in listed.items()}


def shipped_table(estimator: Estimator, model: NoiseModel, n: int) -> Floats | None:
    file, lengths = catalogue().get(table_key(estimator, model), ("", []))
    if n not in lengths:
        return None
    with (FOLDER / file).open("rb") as stream:
        table: Floats = np.load(stream)[lengths.index(n)].copy()
    return table
