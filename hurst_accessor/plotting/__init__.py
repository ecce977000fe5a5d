"""Every plot. Only this package needs matplotlib, and it is imported on first use."""

import importlib

try:
    importlib.import_module("matplotlib.pyplot")
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Run `pip install matplotlib`, or install hurst-accessor with its "
        "[plot] extra."
    ) from error
