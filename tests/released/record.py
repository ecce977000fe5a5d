"""Describe signatures and results as plain values.

`python -m tests.released.record COMMIT`, run at a release, writes that release's record and the
files that it saves. Records are never rewritten.
"""

import inspect
import json
import sys
import warnings
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import xarray as xr

from tests.released.calls import KINDS, calls, functions, owners

FOLDER = Path(__file__).parent
SAVED = (
    *("estimate", "compare", "scaling", "fit", "memory_test", "rolling fit", "fit auto"),
    *("trend_test", "diagnose", "mfdfa", "multifractal_test", "crossover", "dcca_correlation"),
    *("anomalies", "sen", "fit with a break", "difference_test", "correlation_test", "change_test"),
    *("regress", "mean_interval", "forecast", "futures", "fracdiff", "pooled fit"),
)
_MOST_VALUES = 16
_JSON = ("options", "hurst_anomalies", "hurst_used")


def signature(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, "unset" if type(p.default) is object else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _values(values):
    """A bounded sample of the values that are present, after their places and their count."""
    flat = np.asarray(values).ravel()
    places = np.flatnonzero(pd.notna(flat))
    kept = places[:: len(places) // _MOST_VALUES + 1]
    if flat.dtype.kind == "f":
        sample = [round(value, 10) for value in flat[kept].tolist()]
    else:
        sample = [str(pd.Timestamp(v) if flat.dtype.kind == "M" else v) for v in flat[kept]]
    return [len(flat), len(places), int(places.sum()), sample]


def _type(dtype):
    """The kinds of text, and the resolutions of dates, differ between versions of pandas."""
    if isinstance(dtype, pd.CategoricalDtype):
        return list(dtype.categories)
    return {"O": "text", "U": "text", "T": "text", "M": "date"}.get(dtype.kind, str(dtype))


def _index(index):
    levels = map(index.get_level_values, range(index.nlevels))
    return [[level.name, _type(level.dtype), _values(level)] for level in levels]


def _attrs(attrs):
    """The version is the one attribute that a release changes."""
    plain = {k: np.asarray(v).tolist() for k, v in attrs.items() if k != "hurst_accessor_version"}
    return {k: json.loads(v) if k in _JSON else v for k, v in plain.items()}


def _variable(array):
    return [list(array.dims), _type(array.dtype), _values(array.values), _attrs(array.attrs)]


def describe(result):
    """Lists must stay as they are. Dictionaries hold attributes, which may gain entries."""
    if isinstance(result, xr.DataTree):
        return ["DataTree", *([node.path, describe(node.to_dataset())] for node in result.subtree)]
    if dask.is_dask_collection(result):
        computed = result.compute()
        if isinstance(computed, pd.DataFrame) and computed.columns.get_level_values(0)[0] == "site":
            # A shuffle leaves the rows of a long table in no promised order.
            computed = computed.sort_values(list(computed.columns[:2]), ignore_index=True)
        return ["lazy", type(result).__name__, describe(computed)]
    kind = type(result).__name__
    if isinstance(result, pd.Series):
        mixed = result.dtype == object
        values = list(map(describe, result)) if mixed else _values(result)
        return [kind, result.name, _index(result.index), _type(result.dtype), values]
    if isinstance(result, pd.DataFrame):
        columns = [[_type(column.dtype), _values(column)] for _, column in result.items()]
        return [kind, _index(result.index), _index(result.columns), columns]
    if isinstance(result, xr.DataArray | xr.Dataset):
        coords = [[name, _variable(result[name])] for name in sorted(result.coords)]
        if isinstance(result, xr.DataArray):
            return [kind, result.name, _variable(result), coords]
        variables = [[name, _variable(array)] for name, array in result.items()]
        return [kind, variables, coords, _attrs(result.attrs)]
    if isinstance(result, np.ndarray):
        return [kind, list(result.shape), _type(result.dtype), _values(result)]
    if isinstance(result, tuple | list):
        return [kind, *map(describe, result)]
    return [kind, float(result) if isinstance(result, float) and result == result else str(result)]


def saved_result(kind):
    result = KINDS[kind](owners()["array"])
    return result if isinstance(result, xr.Dataset) else result.to_dataset()


def _write(path, entries):
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    folder = FOLDER / sys.argv[1]
    folder.mkdir()
    _write(folder / "signatures.json", {name: signature(f) for name, f in functions().items()})
    _write(folder / "results.json", {name: describe(call()) for name, call in calls().items()})
    for name in SAVED:
        saved_result(name).to_netcdf(folder / f"{name.replace(' ', '_')}.nc")
