"""The `q_value` of every test: its p-value, allowing for all the other series in the call."""

import numpy as np

from hurst_accessor.engine.results import AcrossSeries, Field
from hurst_accessor.numerics.types import Floats


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's adjustment, over all the values that are not NaN."""
    # Not scipy's false_discovery_control: importing scipy.stats would add 0.8 s to a
    # process' first test, and it refuses NaN.
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum.accumulate(scaled[::-1])[::-1]
    return adjusted


Q_VALUE = Field("q_value", "Benjamini-Hochberg adjusted p-value")
FDR_CORRECTION = (AcrossSeries("q_value", "p_value", q_values),)
