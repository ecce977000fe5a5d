"""An option takes the values that its help allows. Any other gets an error that names it."""

import decimal
import fractions
import inspect
import itertools
import numbers
import re
import sys
import traceback
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import hurst_accessor as ha
from hurst_accessor.api.accessors import PandasAccessor
from tests.helpers import run_python

LARGE = [10**4, 10**10, 2**63, 10**30, 10**5000, 1e18, 1e300, "9" * 30 + "D"]
ABSURD = [
    *(0, 1, -1, -(10**30), 0.5, 2.5, -0.5, 1e-320, np.nan, np.inf, -np.inf, True, None, 3j),
    *("", "x", "3", "-2D", b"dfa", [], [0], [[4, 8, 16]], [4, None, 16], (1, 2), {}, {4: 2}, ...),
    *(np.arange(3), np.array(5), np.float16(3), pd.NA, pd.NaT, pd.Series([1, 2]), object()),
    *(decimal.Decimal(3), fractions.Fraction(7, 2), np.timedelta64(1, "Y"), np.datetime64("2020")),
    *(pd.offsets.MonthEnd(), pd.Timedelta(0)),
]
X = pd.Series(ha.fgn(260, 0.7, rng=0), pd.date_range("2000", periods=260), name="x")
#: What a call needs besides the option under test.
NEEDS = {
    "rolling": {"window": 250},
    "groupby": {"by": np.zeros(260)},
    "expanding": {"min_periods": 250},
    "compare": {"methods": ["dfa"]},
    "anomalies": {"season": 30},
    "multifractal_test": {"surrogates": 1, "null": "shuffle"},
    "regress": {"trend": 1},
    "forecast": {"steps": 2},
    "simulate": {"size": 2, "steps": 2},
    "fracdiff": {"d": 0.4},
    "Stream": {"window": 100},
    "cascade": {"levels": 4, "weight": 0.7},
    **{name: {"other": X} for name in ("dcca", "dcca_correlation", "correlation_test")},
    "difference_test": {"first": slice("2000-01", "2000-03"), "second": slice("2000-06", None)},
    "optimal_partition": {"n": 1000, "min_scale": 4},
    **{name: {"n": 50, "hurst": 0.7} for name in ("fgn", "fbm", "arfima")},
}
# In a message, these words stand for an option.
ALSO = {
    "dim": "dim|axis",
    "methods": "method",
    "window": "window|axis",
    "min_periods": "min_periods|each needs",
}


def real(low=-np.inf, high=np.inf):
    def allowed(v):
        is_real = isinstance(v, numbers.Real) and not isinstance(v, bool | np.timedelta64)
        return is_real and abs(v) != np.inf and low <= v <= high

    return allowed


def whole(low, high=np.inf):
    return lambda v: real(low, high)(v) and v == int(v)


def each(member):
    return lambda v: (
        isinstance(v, list | tuple | dict | range | np.ndarray | pd.Series)
        and np.ndim(v if isinstance(v, np.ndarray) else [0]) == 1
        and all(map(member, itertools.islice(v, 9)))
    )


def either(*rules):
    return lambda v: any(rule(v) for rule in rules)


def is_flag(v):
    return isinstance(v, bool)


def is_span(v):
    return isinstance(v, str) and bool(re.fullmatch(r"\d*(D|W|h|min|s|ms|us|ns)", v.strip()))


def is_date(v):
    return isinstance(v, str | np.datetime64) and X.index[0] < pd.Timestamp(v) <= X.index[-1]


def is_later(v):
    return isinstance(v, str) and pd.Timestamp(v) > X.index[-1]


def is_seed(v):
    """Whatever numpy takes."""
    try:
        return bool(np.random.default_rng(v))
    except (TypeError, ValueError):
        return whole(0)(v)


def open_unit(v):
    return real(0, 1)(v) and 0 < v < 1


#: What each option may be, besides a default of None. One that is absent takes certain words only.
ALLOWED = {
    **dict.fromkeys(("standardize", "pad", "centred", "stationary", "sort"), is_flag),
    **dict.fromkeys(("observed", "dropna", "taper", "shifts", "restricted", "center"), is_flag),
    **dict.fromkeys(("correction", "progress", "noise", "weighted"), is_flag),
    "weights": each(real(0)),
    **dict.fromkeys(("min_scale", "max_scale", "scale"), either(whole(1), is_span)),
    "step": either(whole(1), is_span, lambda v: isinstance(v, pd.offsets.MonthEnd)),
    **dict.fromkeys(("harmonics", "levels", "surrogates", "n"), whole(1)),
    **dict.fromkeys(("dim", "axis"), either(whole(-1, 0), lambda v: v is None or v is False)),
    **dict.fromkeys(("trend", "order"), whole(0, 10)),
    **dict.fromkeys(("level", "hurst"), open_unit),
    **dict.fromkeys(("bandwidth", "keep"), either(open_unit, whole(1, 1))),
    **dict.fromkeys(("vmin", "vmax"), real()),
    "numeric_only": either(is_flag, whole(0, 1), lambda v: v is None),
    "scales": each(either(whole(1), is_span)),
    "season": either(whole(2), each(whole(2))),
    "cycles": either(is_flag, is_span, each(either(real(2), is_span))),
    "breaks": either(each(is_date), is_date),
    "frequencies": whole(3),
    "min_periods": whole(16),
    "window": either(whole(1), is_span),
    "per": is_span,
    "q": either(real(-50, 50), each(real(-50, 50))),
    "weight": real(0, 20),
    "penalty": real(0),
    "steps": either(whole(1), each(is_later)),
    "d": real(-3, 3),
    "rng": is_seed,
    "size": either(whole(0), each(whole(0))),
    "workers": either(whole(1), lambda v: v is None),
    "ignore_warnings": each(lambda name: False),
}


def calls():
    for name in dir(PandasAccessor):
        if name[0] != "_":
            yield name, getattr(X.hurst, name)
    yield "dfa", xr.DataArray(X).hurst.dfa
    cube = xr.DataArray(ha.fgn(260, 0.7, (2, 2), rng=0), dims=("y", "x", "time"))
    yield (
        "map",
        lambda vmin=None, vmax=None, cmap=None: cube.hurst.plot(
            ax=Figure().add_subplot(), vmin=vmin, vmax=vmax, cmap=cmap
        ),
    )
    yield "dfa", lambda axis: ha.dfa(X.to_numpy(), axis)
    for name in ha.__all__:
        function = getattr(ha, name)
        if callable(function) and name != "HurstWarning" and not hasattr(PandasAccessor, name):
            yield name, function


OPTIONS = [
    (name, call, option)
    for name, call in calls()
    for option, parameter in inspect.signature(call).parameters.items()
    if parameter.kind is not parameter.VAR_KEYWORD
]


def check(name, call, option, value):
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            ha.set_options(workers=None, progress=True, ignore_warnings=()),
        ):
            needs = {"ax": Figure().add_subplot()} if name == "plot" else NEEDS.get(name, {})
            result = call(**needs | {option: value})
            if name in ("rolling", "expanding", "groupby", "pool"):
                result.dfa()
    except (ValueError, TypeError, KeyError) as error:
        assert_ours(error, option)
    else:
        is_default = value is None and inspect.signature(call).parameters[option].default is None
        assert is_default or ALLOWED.get(option, lambda _: False)(value), "it was accepted"


def assert_ours(error, option):
    frame = traceback.extract_tb(error.__traceback__)[-1]
    assert "hurst_accessor" in frame.filename, repr(error)
    assert frame.line.startswith("raise"), repr(error)
    if isinstance(error, KeyError):  # as in pandas, and as released
        assert option in ("by", "time"), repr(error)
    else:
        assert re.search(ALSO.get(option, option), str(error)), repr(error)


def try_all(values):
    failures = []
    for (name, call, option), make in itertools.product(OPTIONS, values):
        try:
            check(name, call, option, make())
        except Exception as error:
            failures.append(f"{name} {option} {ha.checks.shown(make())}: {error!r:.250}")
    assert not failures, "\n".join(failures)


@pytest.mark.slow
def test_absurd_values():
    try_all([lambda value=value: value for value in ABSURD])


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.sampled_from(OPTIONS),
    st.recursive(
        st.integers(-300, 300) | st.floats(-1e3, 1e3) | st.text(max_size=4), st.lists, max_leaves=5
    ),
)
def test_any_small_value(option, value):
    check(*option, value)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_large_values_under_a_cap():
    run_python("""
        import itertools, resource
        from tests.api.test_absurd_options import LARGE, try_all
        resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))
        lists = [lambda: range(4, 10**10), lambda: range(10**30), lambda: itertools.count(4)]
        try_all([*lists, *(lambda v=v: v for v in LARGE), *(lambda v=v: [4, 8, v] for v in LARGE)])
    """)
