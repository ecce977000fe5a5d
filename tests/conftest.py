import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, settings

import hurst_accessor as ha

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=15,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    if not os.environ.get("HURST_TEST_DATA"):
        pytest.skip("HURST_TEST_DATA does not name the folder of real data")
    return Path(os.environ["HURST_TEST_DATA"])


@pytest.fixture(scope="session")
def dated_table(data_folder):
    return lambda name: pd.read_csv(data_folder / name, index_col="date", parse_dates=True)


@pytest.fixture(scope="session")
def returns(dated_table):
    return np.log(dated_table("stock_prices.csv")).diff().iloc[1:]


@pytest.fixture(scope="session")
def records(data_folder, returns):
    nile, nhemi = (
        pd.read_csv(data_folder / name).iloc[:, 1] for name in ("nile_minima.csv", "nhemi_temp.csv")
    )
    log_price = (
        returns.GE.reindex([returns.index[0] - pd.Timedelta("4D"), *returns.index])
        .fillna(0)
        .cumsum()
    )
    return {"nile": nile, "nhemi": nhemi, "GE": returns.GE, "log price": log_price}


@pytest.fixture
def sst(data_folder):
    with xr.open_dataset(data_folder / "oisst_pacific_monthly.nc") as dataset:
        yield dataset.sst


@pytest.fixture(scope="session")
def client():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    preload = "import tests.helpers; tests.helpers.compile_from_now_on('always')"
    with (
        LocalCluster(n_workers=2, preload=[preload], **options) as cluster,
        Client(cluster, set_as_default=False) as c,
    ):
        yield c


@pytest.fixture
def frame():
    """Four daily series: one starts late and one has gaps."""
    index = pd.date_range("2001-01-01", periods=400, name="date")
    frame = pd.DataFrame(ha.fgn(400, 0.7, size=4, rng=1).T.copy(), index, list("abcd"))
    frame.iloc[:130, 1] = frame.iloc[[7, 200, 201, 333], 2] = np.nan
    return frame


@pytest.fixture
def price():
    return pd.Series(100 * np.exp(ha.fbm(1500, 0.5, rng=0) / 100))


@pytest.fixture
def wide(price):
    days = pd.bdate_range("2020", periods=750)
    return pd.DataFrame({"A": price[:750].values, "B": price[750:].values}, days)


@pytest.fixture
def grid():
    """A small monthly cube with a masked cell and a gap."""
    values = np.moveaxis(ha.fgn(240, 0.7, size=(4, 5), rng=2), -1, 0).astype("float32")
    values[:, 0, 0] = values[17, 1, 1] = np.nan
    coords = {
        "time": pd.date_range("1990-01-01", periods=240, freq="MS"),
        "lat": ("lat", np.arange(4.0), {"units": "degrees_north"}),
        "lon": np.arange(5.0),
        "area": (("lat", "lon"), np.ones((4, 5)), {"units": "m2"}),
        "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
        "month": ("time", np.arange(240) % 12),
    }
    attrs = {"units": "K", "grid_mapping": "crs", "standard_name": "air_temperature"}
    return xr.DataArray(values, coords, ("time", "lat", "lon"), "tas", attrs)


@pytest.fixture
def panel():
    """Prices of five tickers of different lengths, one too short, in shuffled rows."""
    rng, parts = np.random.default_rng(3), []
    for ticker, n in zip("EBACD", (300, 180, 10, 260, 90), strict=True):
        dates = pd.bdate_range(end="2020-12-31", periods=n)
        close, volume = np.exp(ha.fbm(n, 0.6, size=2, rng=rng) / 50)
        parts.append(
            pd.DataFrame({"ticker": ticker, "date": dates, "close": close, "volume": volume})
        )
    return pd.concat(parts).sample(frac=1, random_state=0)


@pytest.fixture(scope="session")
def nile(data_folder):
    return pd.read_csv(data_folder / "nile_minima.csv", index_col=0).iloc[:, 0].astype(float)
