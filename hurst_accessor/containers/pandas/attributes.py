"""Say on a pandas result how it was made, as xarray's attributes do."""

from collections.abc import Mapping

import pandas as pd

from hurst_accessor.engine.results import provenance


def set_attributes(result: object, method: str, settings: Mapping[str, object]) -> None:
    if isinstance(result, pd.Series | pd.DataFrame):
        # The axis has decided what a slope is per.
        per = {"per": result.attrs["per"]} if "per" in result.attrs.keys() & settings.keys() else {}
        result.attrs.update(provenance(method, {**settings, **per}))
