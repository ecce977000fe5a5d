"""A tour on real data that ships in Python packages. Run it with `make demo`."""

import sys
import warnings

import iris_sample_data
import matplotlib.pyplot as plt
import pandas as pd
import xarray as xr
from statsmodels import datasets

import hurst_accessor as ha

warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"
pd.set_option("display.precision", 3)
picture = sys.argv[1] if sys.argv[1:] else "demo.png"

print("Yearly air temperature over North America, 1860-2099 (Met Office model, A1B scenario)")
path = iris_sample_data.path + "/A1B_north_america.nc"
air = xr.open_dataset(path, chunks={"time": 60}).air_temperature
hurst = air.hurst.auto(trend=3).compute()
print(f"  H of {hurst.size:,} cells, allowing for the warming:", end=" ")
print(f"from {hurst.min():.2f} to {hurst.max():.2f}, median {hurst.median():.2f}")
century = air.sel(time=slice("1950", "2049"))
trends = century.hurst.trend_test(per="decade").compute()
significant = trends.q_value < 0.05
print(f"  From 1950 to 2049, {int(significant.sum()):,} cells warm more than memory explains")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
air.hurst.plot("auto", trend=3, ax=left).set_title("H, 1860-2099")
ha.plot(trends, ax=right).set_title("Trends, 1950-2049")
figure.savefig(picture, dpi=100)
print(f"  The maps are in {picture}")
anomalies = air.hurst.anomalies(trend=3)

nile = datasets.nile.load_pandas().data.set_index("year")["volume"]
pacific = datasets.elnino.load_pandas().data.set_index("YEAR").mean(axis=1)
places = {"Chicago": (41.9, 272.4), "Labrador Sea": (57.5, 305.6)}
table = pd.DataFrame({"Nile flow": nile, "El Niño SST": pacific})
for name, (latitude, longitude) in places.items():
    cell = anomalies.sel(latitude=latitude, longitude=longitude, method="nearest")
    table = table.join(
        pd.Series(cell.values, cell.time.dt.year.values * 1.0, name=name), how="outer"
    )

print(f"\n{nile.rename('the Nile').hurst.summary()}")

observed = table[["Nile flow", "El Niño SST"]]
print('\nIs the trend real? trend_test(null="fgn", slope="sen", per="decade")')
trend = observed.hurst.trend_test(null="fgn", slope="sen", per="decade")
print(trend[["slope", "ci_low", "ci_high", "p_value"]])

print("\nDoes the Nile's flow in 1941-1970 differ from that in 1871-1900? difference_test()")
difference = nile.hurst.difference_test(slice(1871, 1900), slice(1941, 1970), null="fgn")
print("  {difference:.0f} ({ci_low:.0f} to {ci_high:.0f}), p = {p_value:.2g}".format(**difference))

print("\nDo Chicago and the Labrador Sea move together? correlation_test()")
together = table["Chicago"].hurst.correlation_test(table["Labrador Sea"])
print("  r = {r:.2f}, p = {p_value:.2g}".format(**together))

print("\nWhat comes next on the Nile? forecast(2)")
print(nile.hurst.forecast(2).round().rename(index=int))

print("\nTo compare with published work: the paper's 13 estimates, and Whittle's")
print(table.hurst.compare().T)

print("\nH over time: dfa in windows of 100 years, every 60 years")
print(table[list(places)].hurst.rolling(100, step=60).dfa().dropna().rename(index=int).T)
