import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import hurst_accessor as ha
from hurst_accessor.operations import dcca as dcca_module
from tests import reference
from tests.helpers import assert_close, computing_nothing, doubtful, warning_of

SCALES = [8, 17, 50]


@pytest.fixture
def related(frame):
    """The frame, made to share a driver, and that driver."""
    driver = pd.Series(ha.fgn(400, 0.8, rng=9), frame.index, name="driver")
    return frame.add(2 * driver, axis=0), driver


def test_published_values(returns):
    scales = [16, 64, 256]
    found = returns.GE.hurst.dcca_correlation(returns.JPM, scales=scales)
    assert (found.index.name, list(found)) == ("scale", ["rho", "p_value"])
    assert_close(found.rho, [0.539139, 0.530536, 0.506241], 1e-6)
    assert_close(returns.GE.hurst.dcca(returns.JPM, scales=scales), 0.444889, 1e-6)
    matrix = returns.hurst.dcca_correlation(scale=16)
    assert_close([matrix.GE.JPM, matrix.JPM.GE], [0.539139] * 2, 1e-6)
    assert_close(matrix.FB, returns.hurst.dcca_correlation(returns.FB, scale=16).rho.loc[16])


@given(
    st.integers(100, 700), st.integers(0, 3), st.sampled_from(["forward", "both", "overlap", "all"])
)
def test_equals_the_plain_version(n, order, segments):
    x, y = ha.fgn(n, 0.4, rng=n), ha.fgn(n, 0.9, rng=n + 1)
    y, options = 1e5 * (y - 3 * x), {"order": order, "segments": segments}
    cross, sizes = reference.cross_covariances(x, y, SCALES, **options)
    hurst = pd.Series(x).hurst
    assert_close(hurst.dcca_correlation(y, scales=SCALES, **options).rho, cross / sizes)
    if (cross < 0).all():
        assert_close(hurst.dcca(y, scales=SCALES, **options), reference.slope(SCALES, -cross) / 2)


@given(st.integers(300, 1500), st.integers(1, 3), st.booleans())
def test_equals_fathon(n, order, both):
    x, noise = ha.fgn(n, 0.7, 2, rng=n)
    y, scales = x + noise / 2, np.array(SCALES)
    theirs = pytest.importorskip("fathon").DCCA(*(np.cumsum(v - v.mean()) for v in (x, y)))
    options = {"scales": scales, "order": order, "segments": "both" if both else "forward"}
    rho = theirs.computeRho(scales, polOrd=order, revSeg=both)[1]
    assert_close(pd.Series(x).hurst.dcca_correlation(y, **options).rho, rho, 1e-8)


def test_the_p_value_follows_the_traces():
    x, y = (pd.Series(ha.fgn(900, hurst, rng=seed)) for seed, hurst in enumerate((0.6, 0.9)))
    found, m = x.hurst.dcca_correlation(y, scale=30).iloc[0], 30
    summing, design = np.tri(m), np.vander(np.arange(m), 2)
    form = summing.T @ (np.eye(m) - design @ np.linalg.pinv(design)) @ summing
    lags = np.arange(m)
    one, two = (
        form @ linalg.toeplitz(((lags + 1) ** h + abs(lags - 1) ** h) / 2 - lags**h)
        for h in (2 * x.hurst.dfa(), 2 * y.hurst.dfa())
    )
    free = 30 * np.trace(one) * np.trace(two) / np.trace(one @ two) - 2
    expected = 2 * stats.t.sf(abs(found.rho) * np.sqrt(free / (1 - found.rho**2)), free)
    assert found.p_value == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_independent_series_are_seldom_correlated(hurst):
    x, y = (pd.DataFrame(one.T) for one in ha.fgn(1000, hurst, (2, 1500), rng=0))
    rejected = (x.hurst.dcca_correlation(y).p_value < 0.05).mean(axis=1)
    assert rejected.between(0.02, 0.08).all()


def test_a_change_of_sign_is_no_power_law():
    x, y = (pd.DataFrame(one.T) for one in ha.fgn(1000, 0.5, (2, 50), rng=0))
    found, words = warning_of(lambda: x.hurst.dcca(y))
    assert f"sign changes: {found.isna().sum()} of 50" in words
    assert found.isna().mean() > 0.8
    assert_close(x.hurst.dcca(-x), x.hurst.dfa())


def test_other_is_matched_by_its_labels(related):
    data, driver = related
    driver = driver.mask(np.arange(400) == 300)
    other = driver[20:].sample(frac=1, random_state=0)
    found = data[:-10].hurst.dcca(other)
    for name, column in data.items():
        both = pd.concat([column[:-10], driver[20:]], axis=1, sort=True).dropna()
        assert_close(found[name], pd.Series(both.iloc[:, 0].values).hurst.dcca(both.driver.values))
    as_text = other.set_axis(other.index.strftime("%Y-%m-%d"))
    assert_close(data[:-10][::-1].hurst.dcca(as_text), found)
    assert_close(data[:-10].T.hurst.dcca(other, axis=1), found)
    pd.testing.assert_series_equal(other.hurst.dcca(data[:-10]), found)
    columns = pd.DataFrame({"z": other, "c": other, "a": other})
    pd.testing.assert_series_equal(data[:-10].hurst.dcca(columns), found[["a", "c"]])
    prices = [np.exp(x.cumsum() / 100) for x in (data.a, related[1])]
    assert_close(prices[0].hurst.dcca(prices[1], kind="price"), data.a[1:].hurst.dcca(related[1]))


def test_every_container_agrees(related, tmp_path):
    data, driver = related
    expected = data.hurst.dcca_correlation(driver[5:])
    array, other = xr.DataArray(data, dims=("date", "site")), driver[5:].to_xarray()
    data.to_parquet(tmp_path / "data.parquet")
    table = dd.read_parquet(tmp_path / "data.parquet").repartition(npartitions=3)
    with computing_nothing():
        cubes = [
            array.hurst.dcca_correlation(driver[5:]),
            array.chunk(date=90, site=3).hurst.dcca_correlation(other.chunk(50)),
            array.hurst.dcca_correlation(other.chunk(50)),
            other.hurst.dcca_correlation(array.chunk(site=1)),
        ]
        lazy = table.hurst.dcca_correlation(dd.from_pandas(driver[5:], npartitions=2))
    pd.testing.assert_frame_equal(lazy.compute(), expected)
    assert_close(table.a.hurst.dcca(driver).compute(), data.a.hurst.dcca(driver))
    for cube in cubes:
        assert cube.site.values.tolist() == list(data)
        assert_close(cube.rho.T, expected.rho)
    cubes[1].to_netcdf(tmp_path / "rho.nc")
    assert_close(xr.load_dataset(tmp_path / "rho.nc").p_value.T, expected.p_value)
    assert_close(array.to_dataset(name="x").hurst.dcca(other).x, data.hurst.dcca(driver[5:]))
    every_pair = array.hurst.dcca_correlation(array.rename(site="second"), scale=16).rho
    assert_close(every_pair.sel(scale=16), data.hurst.dcca_correlation(scale=16))


def test_sea_temperatures_follow_el_nino(sst):
    left = sst.hurst.anomalies(season="month")
    nino = left.where((abs(left.lat) < 5) & (abs(left.lon - 215) < 25)).mean(["lat", "lon"])
    found = left.chunk(time=100).hurst.dcca_correlation(nino, scale=48).sel(scale=48).compute()
    inside = found.sel(lat=0, lon=215, method="nearest")
    assert inside.rho > 0.9
    assert inside.p_value < 1e-6
    assert (found.rho.isnull() == left.isnull().all("time")).all()


def test_statuses_of_either_series(related):
    data, driver = related
    found, words = warning_of(lambda: data.hurst.dcca(driver * 0))
    assert found.isna().all()
    assert "constant: 4 of 4" in words
    filled = driver.mask(np.arange(400) == 390, -9999)
    assert (
        "(other). The value -9999" in warning_of(lambda: data.a.hurst.dcca_correlation(filled))[1]
    )


def test_refusals(related):
    data, driver = related
    later = driver.shift(1000, "D")
    for call, words in (
        (lambda: data.hurst.dcca(later), "shares no labels"),
        (lambda: data.hurst.dcca(driver.reset_index(drop=True)), "shares no labels"),
        (lambda: data.a.to_xarray().hurst.dcca(later.to_xarray()), "shares no labels"),
        (lambda: data.hurst.dcca(driver.to_frame()), "shares no columns"),
        (lambda: data.hurst.dcca(driver.tz_localize("UTC")), "time zone"),
        (lambda: data.hurst.dcca(driver.values[1:]), "array of 400 values"),
        (lambda: data.hurst.dcca_correlation(), "one scale"),
        (lambda: data.a.hurst.dcca_correlation(scale=16), "Pass other"),
        (lambda: data.hurst.dcca_correlation(scale=500), "too few for scale 500"),
    ):
        with pytest.raises((ValueError, TypeError), match=words):
            call()


def test_dates_with_an_offset_pair_only_with_zoned_ones():
    zoned = pd.date_range("2020", periods=600, freq="h", tz="Asia/Tokyo")
    x, noise = ha.fgn(600, 0.5, 2, rng=0)
    ours, y = pd.Series(x, zoned), x + 0.3 * noise
    expected = ours.hurst.dcca_correlation(y, scale=16)
    for written in ([t.isoformat() for t in zoned], pd.Index(zoned.to_pydatetime(), dtype=object)):
        assert_close(ours.hurst.dcca_correlation(pd.Series(y, written), scale=16), expected)
        with pytest.raises(ValueError, match="only one has a time zone"):
            ours.tz_localize(None).hurst.dcca(pd.Series(y, written))


def test_a_data_array_keeps_its_dates_and_its_fill_value():
    days, (x, noise) = pd.date_range("2020", periods=600), ha.fgn(600, 0.5, 2, rng=0)
    ours, y = pd.Series(x, days), np.where(np.arange(600) % 50, x + 0.3 * noise, -5.0)
    other = xr.DataArray(y, {"valid": ("row", days)}, "row", attrs={"_FillValue": -5.0})[::-1]
    expected = ours.hurst.dcca_correlation(np.where(y == -5, np.nan, y), scale=16)
    assert expected["rho"].item() > 0.9
    for data in (ours, dd.from_pandas(ours, 2)):
        for one in (other, other.chunk(200)):
            assert_close(dask.compute(data.hurst.dcca_correlation(one, scale=16))[0], expected)


def test_plain_functions_of_two_series():
    x, noise = ha.fgn(600, 0.7, (2, 3), rng=0)
    y = x + noise / 3
    expected = [pd.Series(a).hurst.dcca(b) for a, b in zip(x, y, strict=True)]
    assert ha.dcca(x[0], y[0]) == ha.dcca(list(x[0]), pd.Series(y[0], range(5, 605))) == expected[0]
    assert_close(ha.dcca(x, y), expected)
    assert_close(ha.dcca(x.T, y.T, axis=0), expected)
    found = ha.dcca_correlation(x, y[1], scale=20).rho[1]
    assert_close(found, ha.dcca_correlation(x[1], y[1], scale=20)["rho"])
    with pytest.raises(ValueError, match="shape of x"):
        ha.dcca(x, y[:2])


@pytest.mark.parametrize("missing", ["drop", "interpolate"])
def test_a_matrix_whose_columns_share_gaps(missing, monkeypatch):
    table = pd.DataFrame(ha.fgn(500, 0.7, 7, rng=0).T)
    table.iloc[[0, 9, 200]] = table.iloc[:40, 4:6] = table.iloc[77, 6] = np.nan
    options = {"scale": 20, "missing": missing}
    pairs = [table.hurst.dcca_correlation(table[k], **options)["rho"].iloc[0] for k in table]
    assert_close(table.hurst.dcca_correlation(**options), pairs)
    calls, original = [], dcca_module.run
    monkeypatch.setattr(dcca_module, "run", lambda *a: calls.append(1) or original(*a))
    table.iloc[:, :4].hurst.dcca_correlation(**options)
    assert not calls  # no pair is worked out alone


@doubtful
def test_shared_volatility_equals_the_plain_version(returns, monkeypatch):
    found, measure, scales = [], dcca_module._volatility, [9, 30, 90]
    monkeypatch.setattr(
        dcca_module, "_volatility", lambda *a: found.append(measure(*a)) or found[-1]
    )
    pair = returns[["GE", "JPM"]].dropna()
    pair.GE.hurst.dcca_correlation(pair.JPM, scales=scales)
    x, n = stats.zscore(pair.to_numpy(), ddof=1), len(pair) - 1
    shocks = x[1:] - (x[1:] * x[:-1]).mean(axis=0) * x[:-1]
    expected = []
    for run in np.floor_divide(scales, 3):
        energy = np.add.reduceat(shocks**2, np.arange(0, n, run))
        by_chance = run * energy.sum(axis=0).prod() + 2 * shocks.prod(axis=1).sum() ** 2
        expected.append(n * energy.prod(axis=1).sum() / by_chance)
    assert min(expected) > 1.5
    assert_close(found[0][0], expected)
