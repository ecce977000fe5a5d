import numpy as np
import pytest
import xarray as xr

import hurst_accessor as ha
from tests.helpers import assert_close, computing_nothing, warning_of

CALLS = {
    "dfa": lambda x: x.hurst.dfa(),
    "by name": lambda x: x.hurst.estimate("rs", "time"),
    "compare": lambda x: x.hurst.compare(["dfa", "rs"]),
    "scaling": lambda x: x.hurst.scaling(),
    "rolling": lambda x: x.hurst.rolling(time=200, step=20).dfa(),
    "anomalies": lambda x: x.hurst.anomalies(season="month"),
}


@pytest.fixture
def tree(grid):
    model = grid.to_dataset().drop_vars("crs")
    nodes = {
        "model": model.drop_vars("tas"),
        "model/run": xr.Dataset({"tas": (grid.dims, grid.values)}),
        "station": xr.Dataset(
            {"flow": ("time", ha.fgn(220, 0.6, rng=0))}, {"time": grid.time.values[:220]}
        ),
        "static": xr.Dataset({"height": ("site", np.arange(99.0))}),
    }
    return xr.DataTree.from_dict(nodes, name="study")


@pytest.mark.parametrize("name", CALLS)
def test_each_node_is_treated_as_a_dataset(name, tree, tmp_path):
    found = CALLS[name](tree)
    assert (found.name, found.groups) == (tree.name, tree.groups)
    for path in ("model/run", "station"):
        expected = CALLS[name](tree[path].to_dataset())
        xr.testing.assert_equal(found[path].to_dataset(), expected)
    assert found["model/run"].lat.equals(tree["model"].lat)
    assert ("height" in found["static"]) == (name == "anomalies")
    with computing_nothing():
        lazy = CALLS[name](tree.chunk(time=100))
    xr.testing.assert_allclose(lazy.compute()["model/run/tas"], found["model/run/tas"])
    found.to_netcdf(tmp_path / "tree.nc")


def test_a_branch_a_selection_and_a_second_series(tree):
    flow, expected = tree["station/flow"], tree["model/run/tas"].hurst.dfa()
    xr.testing.assert_equal(tree["model"].hurst.dfa()["run/tas"], expected)
    windows = tree.hurst.rolling(200)["station/flow"]
    xr.testing.assert_identical(windows.fit(), flow.hurst.rolling(200).fit())
    assert tree["station"].hurst.dcca(flow)["flow"] == pytest.approx(flow.hurst.dfa().item())


def test_errors_and_warnings_name_the_node(tree):
    for call, words in [
        (tree.hurst.plot, "Pick one variable"),
        (lambda: tree.hurst.dfa("year"), "No node"),
        (lambda: tree.hurst.dfa(scales=[8, 16, 230]), "node '/station'"),
    ]:
        with pytest.raises((TypeError, ValueError), match=words):
            call()
    tree["station/flow"] = tree["station/flow"].cumsum()
    assert "node '/station'" in warning_of(lambda: tree.hurst.dfa())[1]


def test_several_fields_give_a_node_for_each_variable(grid, tmp_path):
    data = grid.to_dataset().assign(pr=2 * grid.variable[:, 1], mask=grid.variable[0] > 0)
    found = data.chunk(lon=2).hurst.trend_test()
    assert list(found.children) == ["tas", "pr"]
    assert_close(found["pr"].slope, 2 * found["tas"].slope[1])
    xr.testing.assert_identical(found["tas"].to_dataset().compute(), grid.hurst.trend_test())
    found.to_netcdf(tmp_path / "trends.nc")
    with xr.open_datatree(tmp_path / "trends.nc") as saved:
        assert_close(saved["tas"].p_value, found["tas"].p_value)
    tree = xr.DataTree.from_dict({"/": data[["tas"]], "run": data[["pr"]]}).hurst.forecast(2)
    assert [leaf.path for leaf in tree.leaves] == ["/tas", "/run/pr"]
    with pytest.raises(ValueError, match="cannot name a node"):
        data.rename(pr="a/b").hurst.fit()
