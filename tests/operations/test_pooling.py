import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.dataframe.utils import assert_eq
from hypothesis import given, settings
from hypothesis import strategies as st

import hurst_accessor as ha
from benchmarks import pooling, worlds
from hurst_accessor.engine import sources
from hurst_accessor.estimators import make_estimator
from hurst_accessor.models.noise.posterior import Mixture
from hurst_accessor.operations.pooling import base, effective_count, methods, sums
from tests.helpers import assert_close, causes_of, computing_nothing, doubtful

METHODS = ["auto", "dfa", "local_whittle"]
FIELDS = ["H", "H_corrected", "ci_low", "ci_high", "n"]
X = ha.fgn(600, 0.7, size=(3, 12), rng=0)
X[1, :4, 400:], X[1, 5], X[1, 6], X[2] = np.nan, np.nan, 7.0, np.nan
CUBE = xr.DataArray(X, {"site": list("abc"), "run": range(12)}, ("site", "run", "time"), "x")
RUNS = pd.DataFrame(X[0].T)
LONG = CUBE.to_dataframe().reset_index()


@doubtful
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "x", [X[0, 0], X[1, 0], X[0, 1, :40], X[0, 2].cumsum(), X[0, 3] + np.sin(np.arange(600) / 2)]
)
def test_a_pool_of_one_gives_that_series_own_result(method, x):
    alone, pool = pd.Series(x).hurst, pd.DataFrame({"x": x, "flat": 1.0}).hurst.pool()
    found, expected = pool.fit(method), alone.fit(method)
    assert_close(found[[*FIELDS, "r2"]], expected[[*FIELDS, "r2"]])
    assert found[["status", "n_series", "n_effective"]].tolist() == [expected.status, 1, 1]
    assert pool.estimate(method) == pytest.approx(alone.estimate(method), abs=1e-9)
    np.testing.assert_allclose(pool.scaling(method), alone.scaling(method))


@pytest.mark.parametrize("method", METHODS)
def test_copies_count_as_one(method):
    found = pd.DataFrame(np.outer(X[0, 0], range(-5, 6))).hurst.pool().fit(method)
    assert (found.n_series, found.n_effective) == (10, 1)
    assert_close(found[FIELDS[:4]], RUNS[0].hurst.fit(method)[FIELDS[:4]], 1e-3)


@doubtful
@settings(max_examples=15)
@given(st.sampled_from(METHODS), st.permutations(range(12)), st.integers(1, 12), st.integers(0, 99))
def test_levels_units_order_and_chunks_change_nothing(method, order, chunk, seed):
    units, levels = np.random.default_rng(seed).lognormal(0, 3, (2, 12, 1))
    other = ((CUBE + levels) * units).isel(run=list(order)).chunk(run=chunk, site=2, time=250)
    with computing_nothing():
        lazy = other.hurst.pool("run").fit(method)
    xr.testing.assert_allclose(lazy.compute(), CUBE.hurst.pool("run").fit(method), atol=1e-6)


@doubtful
def test_the_classical_methods_take_the_mean_by_length_in_tiles_too():
    x = pd.DataFrame(ha.fgn(500, 0.7, 70, rng=1).T + ha.fgn(500, 0.7, rng=2)[:, None])
    x.iloc[300:, :3] = np.nan
    found = x.hurst.pool().fit()
    assert pytest.approx(np.average(x.hurst.dfa(), weights=x.count())) == found.H
    in_batches = xr.DataArray(x, dims=("time", "run")).chunk(run=9).hurst.pool().fit().compute()
    assert found.n_effective == pytest.approx(float(in_batches.n_effective))
    assert 2 < found.n_effective < 8


@doubtful
@pytest.mark.parametrize("method", METHODS)
def test_every_container_gives_the_same_from_files(method, tmp_path):
    expected = CUBE.hurst.pool("run").fit(method).to_pandas()
    assert expected.n_series.tolist() == [12, 10, 0]
    assert expected.status.tolist() == [0, 0, 1]
    wide = CUBE.stack(series=["site", "run"]).to_pandas()
    dd.from_pandas(LONG.sample(frac=1, random_state=0), 3).to_parquet(tmp_path / "long")
    CUBE.to_netcdf(tmp_path / "cube.nc")
    tables = LONG, dd.read_parquet(tmp_path / "long")
    with xr.open_dataarray(tmp_path / "cube.nc", chunks={"run": 5}) as stored:
        with computing_nothing():
            pools = [t.hurst.groupby(["run", "site"], time="time")["x"].pool("run") for t in tables]
            every = [one.fit(method) for one in (*pools, stored.hurst.pool("run"))]
        every += [wide.hurst.pool("run").fit(method), wide.T.hurst.pool("run").fit(method, axis=1)]
        for found in every:
            found = found.compute() if hasattr(found, "compute") else found
            assert list(np.asarray(found.site if "site" in found else found.index)) == list("abc")
            for field in (*FIELDS, "n_series", "n_effective"):
                assert_close(found[field], expected[field], 1e-6)


@doubtful
def test_datasets_trees_value_columns_and_dask_frames_are_pooled():
    expected, both = CUBE.hurst.pool("run").dfa(), xr.Dataset({"x": CUBE, "y": 2 * CUBE})
    tree = xr.DataTree.from_dict({"node": both}).hurst.pool("run").dfa()
    assert_close(tree["node/y"], expected)
    assert "run" not in both.hurst.pool("run").dfa().dims
    groups = LONG.assign(y=LONG.x * 2).hurst.groupby(["site", "run"], time="time")[["x", "y"]]
    assert_close(groups.pool("run").dfa()["y"], expected)
    assert_close(groups.pool().dfa(), [CUBE.hurst.pool(["site", "run"]).dfa()] * 2)
    assert_close(dd.from_pandas(RUNS, 3).hurst.pool().dfa().compute(), expected[0])
    assert_close(CUBE[0].rename(time="t").hurst.pool("run").dfa(), expected[0])


@doubtful
@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("over", ["run", None])
def test_several_value_columns_have_their_own_pooled_curves(over, lazy):
    def curves(table, columns):
        found = table.hurst.groupby(["site", "run"], time="time")[columns].pool(over).scaling()
        if not hasattr(found, "compute"):
            return found
        assert_eq(found, found.compute(), check_divisions=False)  # it is as it was declared
        return found.compute()

    table = LONG.assign(y=3 * LONG.x)
    table = dd.from_pandas(table, 3) if lazy else table
    found = curves(table, ["x", "y"])
    assert_close(found["y"], 3 * found["x"])
    pd.testing.assert_series_equal(found["x"], curves(table, "x"), check_names=False)


def test_the_pooled_curve_has_the_pooled_slope():
    curve = RUNS.hurst.pool().scaling()
    slope = np.polyfit(np.log(curve.index), np.log(curve), 1)[0]
    assert slope == pytest.approx(RUNS.hurst.pool().dfa())


@doubtful
@pytest.mark.parametrize("method", METHODS)
def test_ragged_runs_with_gaps_and_other_means_read_their_true_h(method):
    runs = pooling.related(list(pooling.FIELDS)[-1], worlds.power_law, 0.7, 60, "test")
    found = runs.hurst.pool("run").fit(method)
    assert float(found.H_corrected.mean()) == pytest.approx(0.7, abs=0.02)
    assert pooling.covered(found, 0.7) >= 88


@doubtful
@pytest.mark.parametrize("name", list(pooling.FIELDS)[1:5])
def test_related_series_are_not_taken_for_new_evidence(name):
    draw = worlds.WORLDS["AR 0.6"]
    held, width, worth = pooling.score(pooling.related(name, draw, 0.7, 40, "test", n=1000), 0.7)
    one = pooling.score(pooling.related("one series", draw, 0.7, 40, "test", n=1000), 0.7)[1]
    assert held >= 90
    assert width <= one / 2 if "independent" in name else worth < 12


def as_rows(cosines):
    """Of series with a weight of 1 and one span."""
    return np.hstack(
        [np.tile(np.arange(sums.FIRST_OWN) == sums.WEIGHT, (len(cosines), 1)), cosines]
    )


def test_what_series_are_worth_follows_from_their_correlation():
    # With a correlation r between every two of m series, it is m / (1 + (m - 1) r²).
    rng, count = np.random.default_rng(0), 200
    cosines = rng.standard_normal((count, 30, 24)) + rng.standard_normal((count, 1, 24))
    found = effective_count.effective_counts(
        as_rows(cosines.reshape(-1, 24)), np.arange(count).repeat(30), count
    )
    assert np.median(found) == pytest.approx(30 / (1 + 29 / 4), rel=0.15)


@pytest.mark.parametrize("size", [2, 65, 300])
def test_effective_counts_are_those_of_the_plain_formula_in_any_order_and_in_parts(size):
    rng, apart = np.random.default_rng(size), ~np.eye(24, dtype=bool)
    rows, pools = as_rows(rng.standard_normal((3 * size, 24)) + 0.3), rng.permutation(3 * size) % 3
    products = np.array([rows[pools == k, -24:].T @ rows[pools == k, -24:] for k in range(3)])
    expected = [
        np.outer(*[p.diagonal()] * 2)[apart].sum() / (p[apart] ** 2).sum() for p in products
    ]
    assert_close(effective_count.effective_counts(rows, pools, 3), expected)
    parts = (effective_count.products_of(rows[s], pools[s], 3) for s in (slice(2), slice(2, None)))
    assert_close(effective_count.counts_of_products(sum(parts)), expected)


@doubtful
@pytest.mark.parametrize("method", METHODS)
def test_pools_are_the_same_a_few_at_a_time(method, monkeypatch):
    expected = CUBE.hurst.pool("site").fit(method)
    monkeypatch.setattr(base, "_POOLS_AT_ONCE", 5)
    xr.testing.assert_allclose(CUBE.hurst.pool("site").fit(method), expected, atol=1e-12)


def test_a_pool_over_a_middle_dimension_reads_the_data_where_it_lies(monkeypatch):
    values, seen, plain = np.ascontiguousarray(X[:1].repeat(4, 0).T), [], sources.tiles_of
    monkeypatch.setattr(sources, "tiles_of", lambda rows: seen.append(rows) or plain(rows))
    found = xr.DataArray(values, dims=("time", "run", "site")).hurst.pool("run").dfa()
    assert [np.shares_memory(rows, values) for rows in seen] == [True]
    assert_close(found, [RUNS.hurst.dfa().mean()] * 4)


def test_ragged_series_of_a_pool_are_fitted_together_as_if_alone(monkeypatch):
    ragged, sizes = RUNS.where(np.arange(600)[:, None] < 590 - np.arange(12)), []
    plain = methods.PooledAuto.evaluate_model
    monkeypatch.setattr(
        methods.PooledAuto, "evaluate_model", lambda *a: sizes.append(len(a[1].rows)) or plain(*a)
    )
    together = ragged.hurst.pool().fit("auto")
    assert sizes == [12]
    monkeypatch.setattr("hurst_accessor.models.model.VALUES_PER_FIT", 1)
    assert_close(together[FIELDS], ragged.hurst.pool().fit("auto")[FIELDS])
    assert sizes[1:] == [1] * 12


@pytest.mark.parametrize("method", METHODS)
def test_series_that_plainly_differ_are_warned_of(method):
    mixed = np.vstack([ha.fgn(2000, h, 5, rng=0) for h in (0.5, 0.85)])
    assert "different_h" in causes_of(lambda: pd.DataFrame(mixed.T).hurst.pool().fit(method))[1]
    alike = xr.DataArray(ha.fgn(1000, 0.85, (100, 10), rng=0), dims=("pool", "run", "time"))
    assert causes_of(lambda: alike.hurst.pool("run").estimate(method))[1] == ()


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_among_thousands_of_pools_only_those_that_truly_differ_are_named(method):
    runs = xr.DataArray(ha.fgn(1000, 0.5, (2500, 2), rng=0), dims=("cell", "run", "time"))
    assert causes_of(lambda: runs.hurst.pool("run").estimate(method))[1] == ()
    runs[7] = [ha.fgn(1000, hurst, rng=1) for hurst in (0.1, 0.95)]
    with pytest.warns(ha.HurstWarning, match=r"1 of 2,500 pools \(cell=7\)"):
        runs.hurst.pool("run").estimate(method)


@doubtful
@pytest.mark.parametrize("n", [40, 120, 300, 1200])
@pytest.mark.parametrize("method", METHODS[1:])
def test_series_are_compared_by_errors_that_are_no_smaller_than_the_true_ones(method, n):
    true = np.std(ha.estimate(ha.fgn(n, 0.85, 2000, rng=0), method))
    assert true < methods._standard_errors(make_estimator(method, {}), [n])[0] < 1.7 * true


@doubtful
@pytest.mark.parametrize(("walks", "expected"), [(0, [1]), (2, [2, 1])])
def test_a_pool_works_out_one_posterior_and_those_of_walks(walks, expected, monkeypatch):
    sizes, plain = [], Mixture.quantiles

    def counted(self, shares):
        sizes.append(len(self.widening))
        return plain(self, shares)

    monkeypatch.setattr(Mixture, "quantiles", counted)
    runs = X[0].copy()
    runs[5 : 5 + walks] = ha.fgn(600, 0.5, 2, rng=0).cumsum(axis=1)[:walks]
    pd.DataFrame(runs.T).hurst.pool().auto()
    assert sizes == expected


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: RUNS.hurst.pool().rs(), TypeError, "These can: auto, dfa, local_whittle"),
        (lambda: RUNS.hurst.pool().fit("whittle"), TypeError, "whittle cannot be pooled"),
        (lambda: RUNS.hurst.pool().estimate(np.std), TypeError, "cannot be pooled"),
        (lambda: RUNS.hurst.pool().trend_test(), AttributeError, "trend_test cannot be pooled"),
        (lambda: RUNS.hurst.pool("run").dfa(), ValueError, "dim='run' is no key or level"),
        (lambda: CUBE.chunk().hurst.pool("runs").dfa(), ValueError, "Did you mean 'run'"),
        (lambda: CUBE.hurst.pool("time").dfa(), ValueError, "Time is 'time'"),
        (lambda: CUBE.hurst.pool([]), ValueError, "dim is empty"),
    ],
)
def test_what_cannot_be_pooled_is_refused(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("method", METHODS)
@given(st.lists(st.integers(0, 3), min_size=4, max_size=4).filter(any))
@settings(max_examples=8)
def test_a_weight_counts_as_copies(method, weights):
    runs = RUNS.iloc[:, :4].assign(short=RUNS[4][200:])
    found = runs.hurst.pool(weights=[*weights, 1]).fit(method)
    copies = runs.iloc[:, np.repeat(range(5), [*weights, 1])].hurst.pool().fit(method)
    assert_close(found[FIELDS[:4]].astype(float), copies[FIELDS[:4]].astype(float), 1e-3)
    assert_close(found.H, copies.H, 1e-3 if method == "auto" else 1e-9)
    assert found.n_effective <= found.n_series == np.count_nonzero(weights) + 1


@doubtful
def test_weights_are_matched_by_label(tmp_path):
    weights = xr.DataArray(np.linspace(0.1, 2, 12), {"run": range(12)})
    expected = CUBE.hurst.pool("run", weights=weights.values * xr.ones_like(weights)).fit("auto")
    assert abs(expected.H[0] - CUBE.hurst.pool("run").fit("auto").H[0]) > 1e-3
    CUBE.to_netcdf(tmp_path / "runs.nc")
    with xr.open_dataarray(tmp_path / "runs.nc", chunks={"run": 5}) as cube, computing_nothing():
        lazy = cube.hurst.pool("run", weights=weights[::-1] * 1e9).fit("auto")
    assert_close(lazy.ci_low, expected.ci_low)
    by_run = weights.to_series()[::-1]
    for table in (LONG, dd.from_pandas(LONG, 3)):
        groups = table.hurst.groupby(["site", "run"], time="time")["x"]
        assert_close(np.asarray(groups.pool("run", weights=by_run).fit("auto").H), expected.H)
    assert_close(RUNS.hurst.pool(weights=by_run.to_dict()).fit("auto").H, expected.H[0])


@pytest.mark.parametrize(
    ("data", "weights", "words"),
    [
        (RUNS, [-1] + [1] * 11, "0 or more"),
        (RUNS, [0] * 12, "not all 0"),
        (RUNS, [np.nan] + [1] * 11, "missing"),
        (RUNS, [1, 2], "for 12 series"),
        (RUNS, pd.Series(1, range(1, 13)), "no value for 0"),
        (CUBE, xr.DataArray([1, 2], {"run": [0, 1]}), "lacks some of the data's labels"),
        (CUBE, xr.ones_like(CUBE), "one weight for each series"),
    ],
)
def test_bad_weights_are_refused(data, weights, words):
    with pytest.raises(ValueError, match=words):
        data.hurst.pool(weights=weights).dfa()


@pytest.mark.parametrize("method", ["auto", "dfa"])
def test_swings_are_compared_by_date(method):
    def staggered(values):
        wide = pd.DataFrame(values.T, pd.date_range("2000", periods=1000, name="time"))
        return wide.where(np.arange(1000)[:, None] >= 10 * np.arange(20)).rename_axis(columns="k")

    own = ha.fgn(1000, 0.7, 20, rng=1)
    assert staggered(own).hurst.pool().fit(method).n_effective > 15
    copies = staggered(ha.fgn(1000, 0.7, rng=0) + own / 10)
    found = copies.hurst.pool().fit(method).n_effective
    assert found < 2
    long = copies.melt(ignore_index=False).dropna().reset_index()
    for data in (
        long.hurst.groupby("k", time="time")["value"],
        xr.DataArray(copies).chunk(k=7).hurst,
    ):
        assert_close(float(data.pool().fit(method).n_effective), found, 1e-6)
