"""`auto` at any sampling rate."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.fft import dct

import hurst_accessor as ha
from benchmarks import long_records, real_data
from benchmarks.calibration import labelled
from benchmarks.worlds import MIXED_SLOW_WORLDS, SLOW_WORLDS, WORLDS
from hurst_accessor.numerics.dct import cosine_coefficients
from tests.helpers import assert_close, doubtful

ENDS = ["ci_low", "H", "ci_high"]


@given(n=st.integers(1001, 6000), share=st.floats(0.01, 1))
def test_cosine_coefficients_are_scipys(n, share):
    x, count = np.random.default_rng(n).standard_normal((2, n)), int(share * n)
    assert_close(cosine_coefficients(x, count)[:, :count], dct(x, norm="ortho")[:, :count], 1e-6)


@doubtful
@pytest.mark.slow
@pytest.mark.parametrize("n", [4000, 26_000])
@pytest.mark.parametrize(
    ("worlds", "mean", "worst"), [(SLOW_WORLDS, 92, 80), (MIXED_SLOW_WORLDS, 90, 55)]
)
def test_covers_on_slow_worlds(worlds, mean, worst, n):
    cases = [(long_records.drawn(w, n, h), h) for w in worlds for h in long_records.HURSTS]
    coverage, widths, _ = zip(*(real_data.scored(*case) for case in cases), strict=True)
    assert np.mean(coverage) >= mean
    assert min(coverage) >= worst
    assert worlds is MIXED_SLOW_WORLDS or np.median(widths) <= 0.62
    assert np.mean([real_data.significant(x) for x, _ in cases]) <= 8


def test_plain_noise_keeps_a_narrow_interval():
    coverage, widths, error = real_data.scored(ha.fgn(18_000, 0.7, 60, rng=0), 0.7)
    assert (coverage >= 93, np.median(widths) <= 0.16, error <= 0.03) == (True, True, True)


def test_a_record_and_its_block_means_agree():
    apart = []
    for world in [*SLOW_WORLDS, "fGn", "AR 0.85", "measurement noise", "season"]:
        x = long_records.drawn(world, 12_960, 0.8, 15)
        means = (x.reshape(15, -1, size).mean(axis=2) for size in (1, 3, 10, 30))
        for one, two in itertools.combinations([labelled(m).hurst.fit("auto") for m in means], 2):
            apart.append((one.ci_low > two.ci_high) | (two.ci_low > one.ci_high))
    assert np.mean(apart) <= 1 / 50


@pytest.mark.slow
@doubtful
def test_real_records_and_their_block_means_agree(data_folder):
    pairs = long_records.disjoint_pairs(data_folder)
    assert len(pairs) > 300
    assert np.mean(list(pairs.values())) <= 1 / 50
    assert not any(apart for (name, *_), apart in pairs.items() if "tide" in name)


@pytest.mark.parametrize("world", ["fGn", "AR 0.85", "memory of n/110"])
def test_an_expanding_window_has_no_jump(world):
    """Lengths share tables, and these pass from one to the next several times."""
    frame = pd.DataFrame(long_records.drawn(world, 1700, 0.7, 12).T)
    hurst = [frame[:n].hurst.fit("auto", cycles=False)["H"] for n in range(960, 1121, 4)]
    assert np.abs(np.diff(hurst, axis=0)).mean(axis=1).max() < 0.04


def test_a_value_does_not_depend_on_the_other_series():
    x = np.vstack([WORLDS[w](2, 2500, 0.7, np.random.default_rng(0)) for w in WORLDS])
    frame = pd.DataFrame(x.T, pd.date_range("2000", periods=2500))
    for options in ({}, {"breaks": ["2003-02-01"], "cycles": ["year"]}):
        together = frame.hurst.trend_test(**options).drop(columns=["q_value", "status"])
        alone = [frame[k].hurst.trend_test(**options)[together.columns] for k in frame]
        assert_close(together, np.array(alone, float), 1e-10)


def test_min_scale_is_a_bandwidth_in_time():
    x = pd.Series(ha.fgn(10_000, 0.7, rng=0), pd.date_range("2000", periods=10_000, freq="h"))
    expected = x.hurst.auto(bandwidth=0.50001)
    assert_close([x.hurst.auto(min_scale=100), x.hurst.auto(min_scale="100h")], [expected] * 2)
    assert abs(expected - x.hurst.auto()) > 1e-3
    with pytest.raises(ValueError, match="not both"):
        x.hurst.auto(min_scale=100, bandwidth=0.5)
    with pytest.raises(ValueError, match="min_scale"):
        x.hurst.fit("auto", min_scale="100D")


@pytest.fixture(scope="module")
def cet(data_folder):
    return pd.read_csv(data_folder / "cet_daily.csv.gz", index_col=0, parse_dates=True)["temp"]


def test_central_england_at_any_resolution(cet):
    found = [x.hurst.auto() for x in (cet, cet.resample("7D").mean(), cet.resample("MS").mean())]
    assert_close(found, [0.65] * 3, 0.05)


def test_the_year_is_found_in_two_years(cet):
    slices = [cet[str(year) : str(year + 1)] for year in range(1772, 2010, 2)]
    assert 0.55 <= np.median([x.hurst.fit("auto")["H"] for x in slices]) <= 0.75
    assert_close([x.hurst.diagnose()["period"] for x in slices[::6]], [365.25] * 20, 0.1)


@pytest.mark.parametrize(("step", "n"), [("D", 750), ("h", 400), ("MS", 60), ("D", 3000)])
def test_the_calendar_is_seldom_found_in_noise(step, n):
    frame = pd.DataFrame(ha.fgn(n, 0.85, 600, rng=1).T, pd.date_range("2000", periods=n, freq=step))
    assert frame.hurst.diagnose()["period"].notna().mean() < 0.04


def test_the_wells_have_a_period_of_a_year(data_folder):
    wells = pd.read_csv(data_folder / "heads_ch.csv", index_col=0, parse_dates=True)
    wells = wells[["Davos", "Kestenholz", "Niederbipp", "Wilchingen"]]
    uneven = wells.sample(frac=0.8, random_state=0).sort_index()
    uneven = uneven.set_axis(uneven.index + pd.to_timedelta(np.arange(len(uneven)) % 5, "min"))
    for heads in (wells, uneven):
        assert_close(heads.hurst.diagnose()["period"], [365.25] * 4, 2)


def test_a_period_counts_minute_bars():
    days = pd.date_range("2024-01-01 09:30", periods=30)
    times = pd.DatetimeIndex(np.add.outer(days.values, np.arange(390).astype("m8[m]")).ravel())
    x = np.tile(np.linspace(-1, 1, 390) ** 2, 30) * 3 + ha.fgn(len(times), 0.5, rng=0)
    period = pd.Series(x, times).hurst.diagnose()["period"]
    assert period == pytest.approx(24 * 60, rel=0.001)


def monthly_then_daily():
    days = pd.date_range("1970", "2009-12-31")
    return days, (days.day == 1) | (days.year >= 2004)


@doubtful
def test_drifting_spacing_is_allowed_for():
    days, kept = monthly_then_daily()
    frame = pd.DataFrame(ha.fbm(len(days), 0.2, 200, rng=0).T, days)[kept]
    fit = frame.hurst.fit("auto")
    assert ((fit["ci_low"] <= 1.2) & (fit["ci_high"] >= 1.2)).mean() >= 0.9
    assert (frame.hurst.trend_test()["p_value"] < 0.05).mean() <= 0.1


def test_other_methods_warn_of_drifting_spacing_until_it_is_resampled():
    days, kept = monthly_then_daily()
    x = pd.Series(ha.fgn(len(days), 0.7, rng=0), days)
    for uneven in (x[kept], x.where(kept)):
        with pytest.warns(ha.HurstWarning, match="resample") as caught:
            uneven.hurst.dfa()
        assert caught[0].message.causes == ("drifting_spacing",)
        assert 0.5 < uneven.resample("MS").first().hurst.dfa() < 0.7


def test_gaps_weekends_nights_and_heartbeats_are_quiet():
    rng, hours = np.random.default_rng(0), pd.date_range("2020", periods=20_000, freq="h")
    x = pd.Series(ha.fgn(len(hours), 0.5, rng=rng), hours)
    open_hours = (hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour < 16)
    beats = 0.8 * np.exp(0.15 * ha.fgn(len(hours), 0.95, rng=rng))
    for even in (
        x[rng.random(len(x)) < 0.5],
        x.mask(rng.random(len(x)) < 0.5),
        x[open_hours],
        x.iloc[np.r_[:5000, 15_000:20_000]],
        x.set_axis(pd.to_timedelta(beats.cumsum(), "s")),
    ):
        assert abs(even.hurst.dfa() - 0.5) < 0.06  # a warning would raise


def test_the_ice_core(data_folder):
    core = pd.read_csv(data_folder / "edc3deuttemp2007.csv", index_col=0)["Temperature"]
    fit = core.hurst.fit("auto")
    assert (fit["ci_low"] < 0.95, fit["ci_high"] > 0.63) == (True, True)


def test_global_temperature_has_two_readings(data_folder):
    table = pd.read_csv(data_folder / "global_temp_monthly.csv").query("Source == 'gcag'")
    with pytest.warns(ha.HurstWarning, match=r"fit\('auto'\).*two_peaks"):
        table.set_index("Year")["Mean"]["1979":].hurst.auto()
