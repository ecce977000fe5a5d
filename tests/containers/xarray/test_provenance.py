import json

import pytest
import xarray as xr

import hurst_accessor as ha


def used(result):
    return json.loads(result.attrs["hurst_used"])


def test_results_say_how_they_were_made(grid, tmp_path):
    anomalies = grid.hurst.anomalies(season="month").hurst.anomalies(trend=1)
    anomalies.hurst.fit().to_netcdf(tmp_path / "fit.nc")
    saved = xr.load_dataset(tmp_path / "fit.nc")
    for result in (saved, saved.ci_low):
        assert result.attrs["hurst_accessor_version"] == ha.__version__
        assert used(result) == {"n": 240, "scales": grid.hurst.scaling().scale.values.tolist()}
        removed = json.loads(result.attrs["hurst_anomalies"])
        assert removed == {"season": None, "trend": 1, "after": {"season": "month", "trend": None}}
    assert "hurst_anomalies" not in grid.hurst.dfa().attrs


def test_what_was_used(grid):
    frequencies = {"count": 35, "first": 1 / 240, "last": 35 / 240}
    assert used(grid.chunk(lat=1).hurst.local_whittle())["frequencies"] == pytest.approx(
        frequencies
    )
    rolled = grid[:, 2:].cumsum("time").hurst.rolling(time=201, step=20).rs(kind="walk")
    assert used(rolled) == used(grid[:200].hurst.rs())
    both = used(grid.hurst.compare(["ghe", "lw"]))
    assert both["ghe"] == {"scales": list(range(1, 11))}
    assert both["local_whittle"]["frequencies"]["count"] == 35
    assert used(grid.hurst.fit("dfa", trend=1, scales=[8, 16, 32]))["scales"] == [8, 16, 32]
