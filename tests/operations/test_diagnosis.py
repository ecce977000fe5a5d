import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import hurst_accessor as ha
from benchmarks import real_data
from hurst_accessor.operations.hypothesis.qu import p_shifts, qu_statistic
from tests.helpers import assert_close

FLAWED = real_data.flawed(0.5, count=400)


@pytest.mark.parametrize("flaw", FLAWED)
def test_verdicts(flaw):
    """Within two standard errors of 400 series of what `make real-data` must show."""
    verdict, x = FLAWED[flaw]
    assert real_data.share_with(verdict, x) >= (93 if verdict == "ok" else 85 - 2 * 1.8)


def test_qus_statistic_on_the_nile(data_folder):
    nile = pd.read_csv(data_folder / "nile_minima.csv").iloc[:, -1].to_numpy(float)
    assert_close(qu_statistic(nile[None], np.r_[len(nile)], prewhiten=False), [0.982610], 1e-6)


@pytest.mark.parametrize("hurst", [0.3, 0.8])
def test_p_values_hold_on_fgn(hurst):
    x = ha.fgn(1000, hurst, 1000, rng=0)
    p = pd.DataFrame(x.T).hurst.diagnose()["p_short_memory"]
    assert stats.kstest(p, "uniform").statistic < 0.06
    assert 0.005 < (p_shifts(x, np.full(1000, 1000)) < 0.05).mean() <= 0.05


def test_shares():
    x = ha.fgn(1000, 0.5, rng=0)
    left = x - np.polyval(np.polyfit(np.arange(1000), x, 1), np.arange(1000))
    table = pd.DataFrame({"x": x, "rounded": x.round(), "filled": np.where(x > 1, -9999, x)})
    found = table.hurst.diagnose()
    assert found.loc["x", "outlier_share"] == pytest.approx(
        np.sort(left**2)[-5:].sum() / (left @ left)
    )
    assert_close(found["tied_share"], [table[c].value_counts().max() / 1000 for c in table])
    assert found["verdict"].tolist() == ["ok", "ties", "outliers"]
    with pytest.warns(ha.HurstWarning, match="fill value"):
        assert_close(found["p_trend"], table.hurst.trend_test()["p_value"])


def test_labels_and_containers(frame, grid, panel, tmp_path):
    found = frame.assign(e=np.nan, f=1.0).hurst.diagnose()
    assert list(found) == [
        *("outlier_share", "tied_share", "period", "p_trend", "p_shifts", "p_short_memory"),
        *("verdict", "n", "status"),
    ]
    assert found["verdict"].isna().tolist() == [False] * 4 + [True] * 2
    pd.testing.assert_frame_equal(
        dd.from_pandas(frame, 7).hurst.diagnose().compute(), found[:4], check_index_type=False
    )
    cube = grid.chunk(time=99, lon=2).hurst.diagnose()
    assert cube.verdict.flag_meanings == "ok outliers ties cycle trend shifts short_memory"
    cube.to_netcdf(tmp_path / "found.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "found.nc"), grid.hurst.diagnose())
    groups = panel.hurst.groupby("ticker", time="date")["close"].diagnose(kind="price")
    one = panel.query("ticker == 'C'").set_index("date")["close"].hurst.diagnose(kind="price")
    assert_close(groups.loc["C"][:6], one[:6])


def test_real_series(sst, dated_table):
    assert sst.sel(lat=10.5, lon=200.5, method="nearest").hurst.diagnose().period == pytest.approx(
        12, abs=0.1
    )
    assert dated_table("camels_us_daily_cfs.csv")["09512280"].hurst.diagnose()["verdict"] == "ties"
