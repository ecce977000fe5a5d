"""Redraw the picture in the README: `make pictures`."""

import matplotlib.pyplot as plt
from statsmodels.datasets import nile

import hurst_accessor  # noqa: F401 - registers .hurst

flow = nile.load_pandas().data.set_index("year")["volume"]
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
flow.hurst.plot("trend_test", ax=left).set(title="The Nile at Aswan", ylabel="volume (10⁸ m³)")
flow.hurst.plot("auto", ax=right).set_title("Its spectrum")
figure.savefig("docs/pictures/first.png", dpi=100)
