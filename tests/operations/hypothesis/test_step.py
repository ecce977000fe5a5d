import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, linalg

import hurst_accessor as ha
from benchmarks import mean
from hurst_accessor.models import steps
from hurst_accessor.models.model import Model
from hurst_accessor.numerics.batch import Batch
from tests import reference
from tests.helpers import assert_close, doubtful

SIZE = ["step", "ci_low", "ci_high"]


def stepped(n, at, size, seed=0):
    return pd.Series(ha.fgn(n, 0.7, rng=seed) + size * (np.arange(n) >= at))


@doubtful
@given(n=st.integers(20, 150), trend=st.integers(0, 2), seed=st.integers(0, 999))
def test_under_white_noise_it_is_the_best_step_of_least_squares(n, trend, seed):
    x, driver = stepped(n, n // 3, 2, seed), ha.fgn(n, 0.5, rng=seed + 1)
    others, edge = (
        np.column_stack([np.vander(np.arange(n) / n, trend + 1), driver]),
        max(n // 50, 2),
    )
    fits = {
        at: np.linalg.lstsq(np.column_stack([np.arange(n) >= at, others]), x)[:2]
        for at in range(edge, n - edge + 1)
    }
    best = min(fits, key=lambda at: fits[at][1])
    found = x.hurst.step_test(null="white", trend=trend, cycles=False, covariates=driver)
    assert found["step_at"] == best
    assert found["step"] == pytest.approx(fits[best][0][0], abs=1e-8)


@pytest.mark.parametrize(("n", "degree"), [(101, 0), (400, 1), (333, 2)])
def test_the_scores_and_their_curve_are_those_of_a_dense_solve(n, degree):
    x = stepped(n, 60, 1).to_numpy()
    x = (x - x.mean()) / x.std()
    (fitted,) = Model(trend=degree, cycles=False).fit(Batch.of_rows(x[None], np.r_[n], np.r_[0.0]))
    scan = steps._scan(fitted, *fitted.log_spectrum())
    whiten = (
        scan.roots[0][:, None] * fft.dct(np.eye(n), axis=0, norm="ortho")[: scan.roots.shape[1]]
    )
    tried = np.arange(scan.first[0], n - scan.first[0] + 1)
    columns = whiten @ (np.arange(n)[:, None] >= tried)
    fixed = whiten @ np.vander(np.linspace(-1, 1, n), degree + 1)[:, :-1]
    columns -= fixed @ np.linalg.pinv(fixed) @ columns
    columns /= np.linalg.norm(columns, axis=0)
    assert_close(scan.squares[0, tried], (whiten @ x @ columns) ** 2, 1e-6)
    angles = np.arccos(np.abs((columns[:, 1:] * columns[:, :-1]).sum(axis=0)))
    assert scan.length[0] == pytest.approx(angles.sum(), rel=1e-3)


def test_under_fgn_the_step_is_near_that_of_generalised_least_squares():
    x = stepped(500, 200, 3)
    found = x.hurst.step_test(null="fgn")
    inverse = np.linalg.inv(linalg.toeplitz(reference.autocovariance(500, found["H"])))
    design = np.column_stack([np.arange(500) >= found["step_at"], np.ones(500)])
    doubt = np.linalg.inv(design.T @ inverse @ design)
    assert found["step"] == pytest.approx((doubt @ design.T @ inverse @ x)[0], abs=0.03)
    assert found["ci_high"] - found["step"] == pytest.approx(1.96 * doubt[0, 0] ** 0.5, rel=0.15)


@doubtful
@pytest.mark.parametrize(("null", "hurst"), [("auto", 0.7), ("fgn", 0.7), ("white", 0.5)])
def test_a_simulated_null_keeps_the_level(null, hurst):
    x = ha.fgn(400, hurst, 1000, rng=0)
    assert 0.01 < np.mean(ha.step_test(x, null=null)["p_value"] < 0.05) < 0.065
    assert np.mean(mean.pettitt(x) < 0.05) > (0.4 if hurst > 0.5 else 0.02)


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize(("n", "most"), [(100, 8), (400, 6)])
def test_false_alarms_on_many_kinds_of_noise(n, most):
    found = mean.false_steps(n, 100, [0.7])["step_test"]
    assert found.mean() <= most
    assert found.max() <= 25


@doubtful
@pytest.mark.parametrize(("n", "power"), [(400, 60), (2000, 95)])
def test_a_step_is_found_and_its_intervals_hold(n, power):
    found = mean.true_steps(n, 400_000 // n)
    assert found[0] >= power
    assert found[1:].min() >= 88


@pytest.mark.parametrize("size", [5, -1000])
def test_hurst_is_that_of_the_record_without_the_step(size):
    months = pd.date_range("1950", periods=600, freq="MS")
    x = (stepped(600, 250, size) + np.sin(np.arange(600) * np.pi / 6)).set_axis(months)
    x = x.mask(np.random.default_rng(0).random(600) < 0.05)
    found = x.hurst.step_test()
    assert found["earliest"] <= months[250] <= found["latest"]
    assert found["ci_low"] < size < found["ci_high"]
    assert found["H"] == pytest.approx(x.hurst.auto(trend=0, breaks=[found["step_at"]]), abs=0.02)
    assert found["status"] == "ok"


def test_the_nile_fell_in_1899():
    from statsmodels.datasets import nile

    flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    found = flow.hurst.step_test()
    assert (found["step_at"], found["step"]) == (1899, pytest.approx(-248, abs=10))


def test_the_gnss_station_has_the_step_that_its_header_names(data_folder):
    days, metres = np.loadtxt(data_folder / "gnss_dobs.mom", unpack=True)
    x = pd.Series(1000 * metres, pd.Timestamp("1858-11-17") + pd.to_timedelta(days, "D"))
    found = x.hurst.step_test(trend=1)
    assert found["earliest"] <= pd.Timestamp("2010-03-30 12:00") <= found["latest"]
    assert found["latest"] - found["earliest"] < pd.Timedelta("14D")
    assert found["p_value"] < 1e-6


def test_the_minima_of_the_nile_have_no_step(nile):
    assert nile.hurst.step_test()["p_value"] > 0.05


def test_with_breaks_it_finds_the_next_step():
    x = stepped(1000, 300, 20) - 6 * (np.arange(1000) >= 700)
    assert x.hurst.step_test()["step_at"] == 300
    found = x.hurst.step_test(breaks=[300])
    assert (found["step_at"], found["step"]) == (700, pytest.approx(-6, abs=0.7))
    assert x.hurst.step_test(breaks=[300, 700])["p_value"] > 0.05


def test_a_trend_is_taken_for_a_step_with_a_warning():
    x = pd.Series(ha.fgn(1000, 0.6, rng=0) + np.linspace(0, 3, 1000))
    with pytest.warns(ha.HurstWarning, match="trend=1"):
        assert x.hurst.step_test()["p_value"] < 0.05
    assert x.hurst.step_test(trend=1)["p_value"] > 0.05


def test_a_step_without_noise_has_no_hurst():
    found = ha.step_test(3.0 * (np.arange(200) >= 80))
    assert (found["step_at"], found["step"], found["status"]) == (80, pytest.approx(3), "constant")
    assert np.isnan(found["H"])


def test_a_record_that_is_too_short():
    with pytest.raises(ValueError, match="needs at least 32"):
        stepped(20, 10, 3).hurst.step_test()
    frame = pd.DataFrame({"long": stepped(200, 80, 5), "short": stepped(20, 10, 3)})
    found = frame.hurst.step_test()
    assert found["status"].tolist() == ["ok", "too_short"]
    assert found.loc["short", ["step_at", "earliest", "latest", "p_value", *SIZE]].isna().all()


@pytest.mark.filterwarnings("ignore::hurst_accessor.HurstWarning")
@pytest.mark.parametrize("year", [1994, 2003, 2014])
def test_a_gap_is_no_step_but_may_hold_one(data_folder, year):
    heads = pd.read_csv(data_folder / "heads_ch.csv", index_col=0, parse_dates=True)["Niederbipp"]
    heads = heads.where(heads.index.year != year)
    found = heads.hurst.step_test()
    assert found["step_at"].year != year + 1 or found["p_value"] > 0.01
    moved = 0 * heads + ha.fgn(len(heads), 0.7, rng=0) + 3 * (heads.index.year > year)
    assert moved.hurst.step_test()["p_value"] < 1e-6
