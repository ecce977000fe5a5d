"""Label the engine's fields as xarray objects that save to netCDF and Zarr as they are."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from hurst_accessor.engine.analysis import Analysis, Comparison, Estimate, Scaling
from hurst_accessor.engine.status import STATUS_NAMES

_LONG_NAMES = {
    "H": "Hurst exponent",
    "H_corrected": "median-unbiased Hurst exponent",
    "ci_low": "lower confidence limit of the Hurst exponent",
    "ci_high": "upper confidence limit of the Hurst exponent",
    "r2": "squared correlation of the log-log curve",
    "p_value": "p-value of the memory test",
    "q_value": "Benjamini-Hochberg adjusted p-value",
    "n": "number of values used",
    "status": "status of the estimate",
}


def label_fields(
    analysis: Analysis,
    fields: dict[str, Any],
    dims: tuple[Hashable, ...],
    coords: xr.Coordinates,
    source: xr.DataArray,
    dim: Hashable,
    **settings: str,
) -> Any:
    """A DataArray for one field, a curve or a comparison; a Dataset for several fields."""
    options = {**analysis.settings(), "dim": str(dim), **settings}
    provenance = {
        "method": " ".join(estimator.label for estimator in analysis.estimators),
        "options": json.dumps(options, default=str),
    }

    def variable(name: str, values: Any, *extra: str, **attrs: Any) -> xr.DataArray:
        for new in extra or ([name] if len(fields) > 1 else []):
            if new in coords or new in dims:
                raise ValueError(
                    f"The result needs the name {new!r}. Rename that coordinate first."
                )
        attrs = attrs or {"long_name": _LONG_NAMES[name], "units": "1"}
        if name == "status":
            attrs["flag_values"] = np.arange(len(STATUS_NAMES), dtype=np.int8)
            attrs["flag_meanings"] = " ".join(STATUS_NAMES)
        array = xr.DataArray(values, dims=(*dims, *extra), name=name, attrs={**attrs, **provenance})
        array = array.assign_coords(coords)
        for own, theirs in ((array.attrs, source.attrs), (array.encoding, source.encoding)):
            if "grid_mapping" in theirs:
                own["grid_mapping"] = theirs["grid_mapping"]
        return array

    if isinstance(analysis, Scaling):
        estimator = analysis.estimator
        name, long_name = estimator.axis_name, estimator.statistic_name
        curve = variable(estimator.name, fields[estimator.name], name, long_name=long_name)
        unit = "samples" if name == "scale" else "cycles a sample"
        return curve.assign_coords(
            {name: (name, analysis.grid, {"long_name": f"{name} in {unit}"})}
        )
    if isinstance(analysis, Estimate):
        return variable("H", fields["H"])
    if isinstance(analysis, Comparison):
        stack = variable("H", np.stack(list(fields.values()), axis=-1), "method")
        return stack.assign_coords(method=np.array(list(fields), dtype=object))
    return xr.Dataset(
        {key: variable(key, values) for key, values in fields.items()}, attrs=provenance
    )
