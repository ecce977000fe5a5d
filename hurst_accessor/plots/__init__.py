"""A finished result in, a picture out. Only this package needs matplotlib."""

import importlib

try:
    importlib.import_module("matplotlib.pyplot")
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Run `pip install matplotlib`, or install hurst-accessor with its "
        "[plot] extra."
    ) from error
