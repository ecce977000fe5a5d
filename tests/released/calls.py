"""A call of each kind on each container, through the public interface alone."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr

import hurst_accessor as ha

ESTIMATORS = (
    *("am", "av", "ghe", "higuchi", "dfa", "rs", "tta", "ta", "periodogram", "local_whittle"),
    *("whittle", "mle", "awc", "vvl", "lssd", "lsv", "ks", "auto", "dma", "exact_whittle"),
)
N = 130


def _noise():
    """Two series and a third with gaps, from arithmetic that no library version can change."""
    state, uniform = 12345, []
    for _ in range(3 * (N + 2)):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        uniform.append((state >> 11) / 2**53 - 0.5)
    shocks = np.reshape(uniform, (3, N + 2))
    values = shocks[:, 2:] + 0.4 * shocks[:, 1:-1] + 0.2 * shocks[:, :-2]
    values[2, [0, 1, 70]] = np.nan
    return values


def containers():
    values = _noise()
    dates = pd.date_range("2001-01-01", periods=N, name="date", unit="us")
    frame = pd.DataFrame(values.T, dates, pd.Index(list("abc"), name="site"))
    coords = {"date": dates, "site": ("site", [10, 20, 30], {"units": "m"}), "height": 2.0}
    array = xr.DataArray(values.T, coords, ("date", "site"), "tas", {"units": "K"})
    long = frame.reset_index().melt("date", value_name="x").assign(y=lambda t: t["x"] ** 2)
    long = long[long["site"] != "b"].iloc[::-1]
    return {
        "series": frame["a"],
        "frame": frame,
        "array": array,
        "dataset": xr.Dataset({"tas": array, "pr": array.copy(data=array.values**2)}),
        "tree": xr.DataTree.from_dict({"run": array.to_dataset()}),
        "lazy array": array.chunk(date=50, site=2),
        "lazy series": dd.from_pandas(frame["a"], 3),
        "lazy frame": dd.from_pandas(frame, 3),
        "long": long,
        "lazy long": dd.from_pandas(long, 3, sort=False),
    }


def owners():
    """Every object that has the methods."""
    data = containers()
    found = {name: value.hurst for name, value in data.items() if "long" not in name}
    for name in ("long", "lazy long"):
        found[f"{name} groups"] = data[name].hurst.groupby("site", time="date")
        found[f"{name} column"] = found[f"{name} groups"]["x"]
    return found


KINDS = {
    "estimate": lambda o: o.dfa(),
    "by name": lambda o: o.estimate("R/S", correction=False, missing="interpolate"),
    "own function": lambda o: o.estimate(np.std),
    "compare": lambda o: o.compare(["dfa", "lw"]),
    "scaling": lambda o: o.scaling(scales=[4, 8, 16]),
    "spectrum": lambda o: o.scaling("periodogram", frequencies=4),
    "fit": lambda o: o.fit("ghe", 0.9),
    "memory_test": lambda o: o.memory_test(),
    "anomalies": lambda o: o.anomalies(season=7, trend=1),
    "rolling": lambda o: o.rolling(64, step=40, min_periods=60).dfa(),
    "span": lambda o: o.rolling("60D", step=40, center=True).rs(),
    "expanding": lambda o: o.expanding(50, step=60).lsv(),
    "rolling compare": lambda o: o.rolling(64, step=64).compare(["dfa", "rs"]),
    "rolling fit": lambda o: o.rolling(100, step=125).fit("ghe"),
    "auto": lambda o: o.auto(),
    "fit auto": lambda o: o.fit("auto", 0.9, trend=2),
    "rolling auto": lambda o: o.rolling(100, step=125).fit("auto", cycles=False, bandwidth=0.8),
    "fit detrended": lambda o: o.fit("ghe", trend=1),
    "trend_test": lambda o: o.trend_test(per="decade"),
    "diagnose": lambda o: o.diagnose(),
    "lo": lambda o: o.memory_test("lo", "white", "two-sided"),
    "harmonics": lambda o: o.anomalies(season=7, harmonics=2, standardize=True),
    "mfdfa": lambda o: o.mfdfa(q=[-2, 0, 2], scales=["8D", "16D", "32D"]),
    "moment curves": lambda o: o.scaling("mfdfa", q=[1, 2], scales=[8, 16, 32]),
    "multifractal_test": lambda o: o.multifractal_test(surrogates=9, scales=[8, 16, 32]),
    "crossover": lambda o: o.crossover(),
    "dcca": lambda o: o.dcca(_other(), scales=[4, 8, 16]),
    "dcca_correlation": lambda o: o.dcca_correlation(_other(), scales=[8, 16]),
    "trend under fgn": lambda o: o.trend_test(null="fgn", alternative="less", per="month"),
    "sen": lambda o: o.trend_test(null="ar1", slope="sen", level=0.9),
    "mann-kendall": lambda o: o.trend_test(null="white", slope="sen", per="day"),
    "trend with a break": lambda o: o.trend_test(null="fgn", **_KNOWN),
    "trend with a covariate": lambda o: o.trend_test(null="ar1", covariates=_other()),
    "fit with a break": lambda o: o.fit("auto", min_scale="3D", **_KNOWN),
    "difference_test": lambda o: o.difference_test(*_PERIODS),
    "difference under fgn": lambda o: o.difference_test(*_PERIODS, "fgn", 0, 0.9, **_KNOWN),
    "correlation_test": lambda o: o.correlation_test(_other()),
    "change_test": lambda o: o.change_test(),
    "reference": lambda o: o.anomalies(season="dayofweek", reference=_PERIODS[0]),
    "several seasons": lambda o: o.anomalies(season=["dayofweek", "month"]),
    "band": lambda o: o.local_whittle(min_scale=3, max_scale=40),
    "month ends": lambda o: o.rolling(50, step="ME").dfa(),
    "regress": lambda o: o.regress(_other().rename("sum"), trend=1, breaks=["2001-03-01"]),
    "rolling regress": lambda o: o.rolling(100, step=125).regress(trend=1, null="fgn"),
    "mean_interval": lambda o: o.mean_interval(level=0.9),
    "mean of a period": lambda o: o.mean_interval(_PERIODS[1], null="fgn"),
    "forecast": lambda o: o.forecast(3, level=0.8),
    "forecast of a walk": lambda o: o.forecast(["2001-05-12", "2001-05-15"], kind="walk"),
    "forecast with a break": lambda o: o.forecast(2, trend=1, **_KNOWN),
    "futures": lambda o: o.simulate(2, steps=3, rng=0),
    "records": lambda o: o.simulate(2, rng=0),
    "fracdiff": lambda o: o.fracdiff(0.4),
    "fracdiff in a window": lambda o: o.fracdiff(0.4, window=9),
    "pool": lambda o: o.pool().dfa(),
    "pooled fit": lambda o: o.pool().fit("auto"),
    "pooled curve": lambda o: o.pool().scaling(scales=[4, 8, 16]),
}
_KNOWN = {"cycles": ["20D"], "breaks": ["2001-01-20"]}
_PERIODS = slice("2001-01", "2001-02-10"), slice("2001-04", None)
_SEVERAL_FIELDS = {
    *("fit", "memory_test", "rolling fit", "fit auto", "rolling auto", "fit detrended", "lo"),
    *("trend_test", "diagnose", "mfdfa", "multifractal_test", "crossover", "dcca_correlation"),
    *("trend under fgn", "sen", "mann-kendall", "trend with a break", "trend with a covariate"),
    *("fit with a break", "difference_test", "difference under fgn", "correlation_test"),
    *("change_test", "regress", "rolling regress", "mean_interval", "mean of a period"),
    *("forecast", "forecast of a walk", "forecast with a break", "pooled fit"),
}
_NOT_FOR_GROUPS = {
    *("scaling", "spectrum", "moment curves", "dcca", "dcca_correlation", "correlation_test"),
    "trend with a covariate",
}


def _other():
    return containers()["frame"].sum(axis=1)


def _offered(owner, kind):
    if owner in ("dataset", "tree"):
        return kind not in _SEVERAL_FIELDS
    return "long" not in owner or kind not in _NOT_FOR_GROUPS


def _streamed(frame, **options):
    stream = ha.Stream(**options)
    return stream.extend(frame[:-1]), stream.update(frame.iloc[-1]), stream.n


def calls():
    values, frame = _noise(), containers()["frame"]
    found = {
        f"{name}: {kind}": lambda owner=owner, call=call: call(owner)
        for name, owner in owners().items()
        for kind, call in KINDS.items()
        if _offered(name, kind)
    }
    for kind in ("estimate", "compare", "fit", "memory_test"):
        found[f"rows: {kind}"] = lambda kind=kind: getattr(frame.T.hurst, kind)(axis=1)
    for method in ESTIMATORS:
        found[f"ha.{method}"] = lambda method=method: getattr(ha, method)(values)
    for name in ("fit", "compare", "scaling", "diagnose", "trend_test", "memory_test", "crossover"):
        found[f"ha.{name} of one"] = lambda name=name: getattr(ha, name)(values[0])
        found[f"ha.{name} of many"] = lambda name=name: getattr(ha, name)(values)
    return found | {
        "ha.difference_test": lambda: ha.difference_test(values, slice(40), slice(90, None), "ar1"),
        "ha.correlation_test": lambda: ha.correlation_test(values[0], values[1]),
        "ha.change_test": lambda: ha.change_test(values),
        "ha.dcca": lambda: ha.dcca(values[0], values[0] + values[1]),
        "ha.dcca_correlation": lambda: ha.dcca_correlation(values[0], values[1], scale=8),
        "ha.multifractal_test": lambda: ha.multifractal_test(
            values[0], surrogates=9, scales=[8, 16, 32]
        ),
        "ha.regress": lambda: ha.regress(values[0], values[1]),
        "ha.mean_interval": lambda: ha.mean_interval(values),
        "ha.forecast": lambda: ha.forecast(values, 2),
        "ha.simulate": lambda: ha.simulate(values[0], 2, steps=2, rng=0),
        "ha.fracdiff": lambda: ha.fracdiff(values, 0.3),
        "ha.anomalies": lambda: ha.anomalies(values, season=7),
        "ha.mfdfa": lambda: ha.mfdfa(values[:2]),
        "matrix": lambda: frame.hurst.dcca_correlation(scale=8),
        "stream with a window": lambda: _streamed(frame, window=100, min_periods=90),
        "stream without": lambda: _streamed(frame, method="rs", scales=[8, 16, 32]),
        "cascade": lambda: ha.cascade(3, 0.7),
        "rows: scaling": lambda: frame.T.hurst.scaling(axis=1),
        "rows: rolling": lambda: frame.T.hurst.rolling(64, step=64, axis=1).fit("ghe"),
        "list": lambda: ha.dfa(values[0].tolist()),
        "walk": lambda: ha.dfa(values[0].cumsum(), kind="walk"),
        "price": lambda: ha.estimate(np.exp(values[0].cumsum()), "rs", kind="price"),
        "masked": lambda: ha.dfa(np.ma.masked_invalid(values.T), 0),
        "dask array": lambda: ha.dfa(da.from_array(values, (2, 50))),
        "fgn": lambda: ha.fgn(8, 0.7, size=2, rng=0),
        "fbm": lambda: ha.fbm(8, 0.7, rng=0),
        "arfima": lambda: ha.arfima(8, 0.7, rng=0),
        "optimal_partition": lambda: ha.optimal_partition(997, 20),
    }


def functions():
    """Everything that can be called, by the name under which it is recorded."""
    found = {f"ha.{name}": getattr(ha, name) for name in ha.__all__}
    every = owners()
    shown = {name: every[name] for name in ("frame", "array", "tree", "lazy frame", "long groups")}
    shown["windows"] = every["frame"].rolling(50)
    shown["pool"] = every["frame"].pool()
    shown["stream"] = ha.Stream(window=50)
    for label, owner in shown.items():
        found |= {f"{label}.{n}": getattr(owner, n) for n in dir(owner) if not n.startswith("_")}
    return {n: f for n, f in found.items() if callable(f) and f is not ha.HurstWarning}
