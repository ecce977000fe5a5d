"""Nothing here may give a plausible number in silence, or an error from inside a library."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from tests.helpers import METHODS, assert_close, doubtful, quietly

NOISE = ha.fgn(300, 0.6, rng=0)
T = np.arange(300)


def one_warning(match, call):
    with pytest.warns(ha.HurstWarning, match=match) as caught:
        result = call()
    assert [warning.filename for warning in caught] == [__file__]
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("x", "kind"),
    [
        (np.full(300, 0.1), "noise"),
        (np.zeros(300), "noise"),
        (np.where(T % 3, 0.3, 0.1 + 0.2), "noise"),
        (0.1 * T + 1e6, "walk"),
        (np.linspace(-1, 1, 300), "walk"),
        (np.linspace(0, 1, 300, dtype="float32"), "walk"),
        (np.full(300, 0.1).cumsum(), "walk"),
        (100 * 1.01**T, "price"),
        ((100 * 1.001**T).astype("float32"), "price"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_constant(method, x, kind):
    assert np.isnan(one_warning("constant", lambda: ha.estimate(x, method, kind=kind)))


@pytest.mark.parametrize(
    ("x", "method", "options"),
    [
        (np.tile([0.1, 0.7], 150), m, {})
        for m in (
            "am",
            "av",
            "ghe",
            "higuchi",
            "tta",
            "lssd",
            "lsv",
            "awc",
            "vvl",
            "local_whittle",
            "whittle",
            "ks",
        )
    ]
    + [(np.sin(T * np.pi / 6), "periodogram", {}), (0.1 * T, "dfa", {"order": 2})],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_scale_without_variation(x, method, options):
    assert np.isnan(one_warning("constant", lambda: ha.estimate(x, method, **options)))


@doubtful
@pytest.mark.parametrize("method", METHODS)
def test_shortest_lengths(method):
    fewest = {"dfa": 24, "awc": 32, "vvl": 32, "ks": 32, "auto": 32, "dma": 32}.get(method, 16)
    assert np.isfinite(ha.estimate(NOISE[:fewest], method))
    with pytest.raises(ValueError, match=f"at least {fewest} values"):
        ha.estimate(NOISE[: fewest - 1], method)
    with pytest.raises(ValueError, match=f"at least {fewest + 1} values"):
        ha.estimate(NOISE[:fewest], method, kind="walk")


@pytest.mark.parametrize("empty", [pd.DataFrame(), pd.DataFrame({"a": []}), pd.Series([])])
def test_empty(empty):
    with pytest.raises(ValueError, match="has 0 values"):
        empty.hurst.dfa()


def test_no_series_gives_no_results():
    assert ha.dfa(np.empty((0, 100))).shape == (0,)
    none = pd.DataFrame(index=T).hurst
    assert none.fit().shape == (0, 7)
    with quietly():
        assert none.rolling(50).dfa().shape == (300, 0)


def test_every_status_and_one_warning():
    prices = np.exp(NOISE.cumsum() / 100)
    frame = pd.DataFrame(
        {
            "ok": prices,
            "missing": np.nan,
            "invalid": np.where(T < 10, 0, np.nan),
            "too_short": np.where(T < 10, 1, np.nan),
            "constant": 2.0,
            "nonstationary": np.exp(NOISE.cumsum().cumsum() / 1e4),
            "out_of_range": np.exp(np.sin(T * 0.9) + NOISE / 1e3),
        }
    )
    found = one_warning(
        r"(?s)invalid: 1 of 7.*'invalid'.*too_short.*constant.*nonstationary.*kind='price'",
        lambda: frame.hurst.ghe(kind="price", q=1, max_scale=3).to_frame(),
    )
    assert found["H"].notna().tolist() == [True, False, False, False, False, True, True]
    fit = one_warning("cycle", lambda: frame.hurst.fit(kind="price", scales=[3, 4, 5]))
    assert fit["status"].tolist() == list(frame)


def test_all_missing_is_silent():
    assert np.isnan(ha.dfa(np.full(100, np.nan)))


@pytest.mark.parametrize("price", [0, -1])
def test_a_price_of_zero_or_less(price):
    prices = np.where(T == 100, price, np.exp(NOISE))
    assert np.isnan(one_warning("invalid", lambda: ha.dfa(prices, kind="price")))


def test_prices_passed_as_noise():
    assert one_warning("kind='price'", lambda: ha.dfa(100 + NOISE.cumsum())) > 1


@doubtful
@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("kind", ["noise", "walk", "price"])
def test_missing_policies(gap, kind):
    holes = np.isin(T, [0, 1, 50, 51, 52, 170, 299])
    x, clean = np.where(holes, gap, NOISE + 9), pd.Series(NOISE + 9).mask(holes)
    filled = clean.interpolate(limit_area="inside").dropna()
    assert ha.dfa(x, kind=kind) == ha.dfa(clean.dropna(), kind=kind)
    assert_close(ha.dfa(x, kind=kind, missing="interpolate"), ha.dfa(filled, kind=kind))
    assert np.isnan(ha.dfa(x, kind=kind, missing="propagate"))
    with pytest.raises(ValueError, match="missing='raise'"):
        ha.dfa(x, kind=kind, missing="raise")


def test_other_spellings_of_missing():
    expected = ha.dfa(NOISE[1:])
    assert ha.dfa([None, *NOISE[1:]]) == expected
    assert ha.dfa(np.ma.array(NOISE, mask=T == 0)) == expected
    for dtype in ("Float64", "double[pyarrow]", object):
        assert pd.Series([pd.NA, *NOISE[1:]], dtype=dtype).hurst.dfa() == expected


def test_an_interpolated_gap_is_flat_in_any_unit():
    walk = np.where((T > 100) & (T < 140), np.nan, NOISE.cumsum())
    found = [ha.rs(walk * unit, kind="walk", missing="interpolate") for unit in (1, 0.1, 7e5)]
    assert_close(found, [found[0]] * 3)


@pytest.mark.parametrize(
    "column",
    [
        pd.date_range("2000", periods=300),
        pd.to_timedelta(T, "D"),
        NOISE.astype(str),
        pd.Categorical(T),
        NOISE + 1j,
        np.array([*NOISE[1:], "n/a"], object),
    ],
    ids=["dates", "durations", "text", "categories", "complex", "mixed"],
)
def test_not_numeric(column):
    frame = pd.DataFrame({"good": NOISE, "bad": column})
    with pytest.raises(TypeError, match=r"'bad'.*numeric_only=True"):
        frame.hurst.dfa()
    with pytest.raises(TypeError, match="real numbers"):
        frame["bad"].hurst.dfa()
    with pytest.raises(TypeError, match="real numbers"):
        ha.dfa(column)
    assert frame.hurst.dfa(numeric_only=True).to_dict() == {"good": ha.dfa(NOISE)}


def test_a_file_with_the_newest_row_first(frame):
    text = io.StringIO(frame[::-1].to_csv())
    assert_close(pd.read_csv(text, index_col=0, parse_dates=True).hurst.dfa(), frame.hurst.dfa())


def test_repeated_and_missing_dates(frame):
    twice = pd.concat([frame, frame])
    with pytest.raises(ValueError, match=r"2001-01-01.*groupby"):
        twice.hurst.dfa()
    one_warning(r"(?s)groupby.*constant", lambda: twice.sort_index().assign(e=1).hurst.dfa())
    with pytest.raises(ValueError, match="NaT"):
        frame.set_axis(frame.index.insert(3, pd.NaT)[:-1]).hurst.dfa()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("dfaa", {}, "Did you mean 'dfa'"),
        (3, {}, "a name such as"),
        ("dfa", {"ordre": 2}, "Did you mean 'order'"),
        ("dfa", {"kind": "prices"}, "Did you mean 'price'"),
        ("dfa", {"missing": None}, "'drop'"),
        ("dfa", {"order": 1.5}, "whole number"),
        ("dfa", {"order": 11}, "at most 10"),
        ("dfa", {"segments": "back"}, "'forward'"),
        ("dfa", {"regression": "l2"}, "'ols'"),
        ("dfa", {"scales": [4, 8, 301]}, "at least 301 values"),
        ("dfa", {"scales": [4, 8, 8]}, "3 different"),
        ("dfa", {"scales": [2, 4, 8]}, "at least 3"),
        ("dfa", {"scales": [4, 8.5, 16]}, "whole number"),
        ("dfa", {"scales": 8}, "list"),
        ("dfa", {"scales": [4, 8, 16], "max_scale": 9}, "not both"),
        ("dfa", {"min_scale": 20, "max_scale": 10}, "further apart"),
        ("dfa", {"min_scale": 100}, "at least 1,020 values"),
        ("dfa", {"max_scale": 10**15}, "the largest is 300"),
        ("dfa", {"scales": "optimal", "min_scale": 50}, "divisors"),
        ("ghe", {"scales": "optimal"}, "am, av, dfa and rs"),
        ("ghe", {"min_scale": 20}, "Change the options"),
        ("ghe", {"q": 0}, "q must be"),
        ("rs", {"correction": "no"}, "True or False"),
        ("periodogram", {"frequencies": 151}, "at least 302 values"),
        ("periodogram", {"frequencies": 9, "bandwidth": 0.5}, "not both"),
        ("local_whittle", {"bandwidth": 68}, "bandwidth must be"),
        ("awc", {"wavelet": "morl"}, "discrete wavelet"),
        ("awc", {"levels": 9}, "at least 1,024 values"),
        ("vvl", {"scales": [2, 4, 6]}, "powers of two"),
        ("lssd", {"penalty": -1}, "penalty must be"),
        ("whittle", {"model": "arma"}, "'arfima'"),
        (lambda x: (0.5, 1), {}, "one number"),
    ],
)
def test_wrong_options(method, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ha.estimate(NOISE, method, **options)


@pytest.mark.parametrize(
    ("x", "axis", "message"),
    [
        (3.0, -1, "not an axis"),
        (NOISE, 1, "not an axis"),
        ([[1, 2], [1]], -1, "different lengths"),
        (pd.DataFrame({"a": NOISE}), -1, "x.hurst"),
    ],
    ids=["scalar", "axis", "ragged", "frame"],
)
def test_wrong_shapes(x, axis, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ha.dfa(x, axis)


def test_mle_refuses_long_series():
    with pytest.raises(ValueError, match=r"50,000.*whittle"):
        ha.mle(np.zeros(50_001))


@pytest.mark.parametrize("method", METHODS)
def test_numpys_error_mode_is_neither_felt_nor_changed(method):
    block = np.array([NOISE, np.tile([0.0, 1.0], 150), np.zeros(300), T * np.nan])
    with np.errstate(all="raise"), quietly():
        ha.estimate(block, method)
        filters = list(warnings.filters)
        assert np.isfinite(ha.estimate(block, method)[0])
        assert set(np.geterr().values()) == {"raise"}
        assert warnings.filters == filters


def test_a_whole_number_too_large_for_a_float():
    values = [4, 8, 10**400] * 20
    for call in (lambda: ha.dfa(values), pd.Series(values, dtype=object).hurst.dfa):
        with pytest.raises(ValueError, match="too large for a float"):
            call()
