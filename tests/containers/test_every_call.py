"""Every public call gives the same labelled result, warnings and errors on every container.

The calls are found on the accessor, so a new one is tested without being listed.
"""

import inspect

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hurst_accessor as ha
from hurst_accessor.api.accessors import GroupBy, PandasAccessor
from hurst_accessor.api.series import Windows
from hurst_accessor.estimators import ESTIMATORS
from tests.helpers import causes_of

DATES = pd.date_range("2001-01-01", periods=160, name="date", unit="us")
SITES = pd.Index(["bad", "empty", "flat", "gappy", "good", "one row"], name="site")
WIDE = pd.DataFrame(5 + ha.fgn(160, 0.7, len(SITES), rng=4).T, DATES, SITES)
WIDE.loc[DATES[50], "bad"], WIDE["flat"] = -9999, 3.0
WIDE["empty"] = WIDE.loc[DATES[[0, 70, 71]], "gappy"] = WIDE.loc[DATES[:-1], "one row"] = np.nan
LONG = WIDE.stack(future_stack=True).rename("x").reset_index().sample(frac=1, random_state=0)
LONG = LONG[LONG.x.notna() | (LONG.site == "gappy")].astype({"site": pd.CategoricalDtype(SITES)})
CUBE = xr.DataArray(WIDE, name="x")
DRIVER = pd.Series(ha.fgn(170, 0.8, rng=9), pd.date_range("2001", periods=170), name="rain")


def groups(table):
    return table.hurst.groupby("site", time="date", observed=False)["x"]


#: Each with the options that say which way time runs.
IN_MEMORY = {
    "rows": lambda: (WIDE.T.hurst, {"axis": 1}),
    "newest first": lambda: (WIDE[::-1].hurst, {}),
    "array": lambda: (CUBE.T.hurst, {}),
    "dataset": lambda: (CUBE.to_dataset().hurst, {}),
    "tree": lambda: (xr.DataTree.from_dict({"run": CUBE.to_dataset()}).hurst, {}),
    "groups": lambda: (groups(LONG), {}),
}
LAZY = {
    "lazy array": lambda: (CUBE.chunk(date=70, site=(4, 0, 2)).hurst, {}),
    "lazy frame": lambda: (dd.from_pandas(WIDE, 3).hurst, {}),
    "lazy groups": lambda: (groups(dd.from_pandas(LONG, 3, sort=False)), {}),
}
#: Given to every call that has a parameter of this name.
ARGUMENTS = {
    "other": DRIVER + 2 * WIDE["good"],
    "first": slice("2001-01", "2001-02"),
    "second": slice("2001-05", None),
    "steps": 3,
    "size": 2,
    "rng": 0,
    "d": 0.4,
    "surrogates": 3,
    "season": 7,
    "trend": 1,
}
KNOWN = {"breaks": ["2001-01-20"], "covariates": DRIVER.where(DRIVER.index != DATES[90], -9999)}
WRONG = {"breaks": ["1990"], "cycles": [5000], "level": 2, "missing": "skip"}
CUTS = {
    "whole": (PandasAccessor, lambda owner: owner),
    "windows": (Windows, lambda owner: owner.rolling(140, step=19, min_periods=130)),
    "pool": (WIDE.hurst.pool(), lambda owner: owner.pool()),
}


def parameters(owner, name):
    return inspect.signature(getattr(owner, name)).parameters


def calls(*extras):
    """With each of the `extras` whose options it has."""
    for cut, (owner, _) in CUTS.items():
        for name in (name for name in dir(owner) if name[0] != "_"):
            known = parameters(owner, name)
            if "dim" not in known or name in ("plot", "pool", "rolling", "expanding"):
                continue
            usual = name not in ESTIMATORS or name in ("dfa", "auto")
            marks = [] if usual and (cut == "whole" or "steps" in known) else [pytest.mark.slow]
            given = {key: value for key, value in ARGUMENTS.items() if key in known}
            for extra in (extra for extra in extras if extra.keys() <= known.keys()):
                label = " ".join([cut, name, *extra])
                yield pytest.param(cut, name, given | extra, id=label, marks=marks)


def outcomes(containers, cut, name, options):
    for container, opened in containers.items():
        owner, where = opened()
        if hasattr(GroupBy, name) or "groups" not in container or cut == "pool":
            method = getattr(CUTS[cut][1](owner), name)
            yield container, lambda method=method, where=where: method(**options, **where)


def as_table(result):
    """In pandas, with words for codes, and with a series' name and time among the labels."""
    if hasattr(result, "compute"):
        result = result.compute()
    if isinstance(result, xr.DataTree):
        (leaf,) = result.leaves
        result = leaf.to_dataset()
    if isinstance(result, xr.DataArray | xr.Dataset):
        data = result.to_dataset(name="x") if isinstance(result, xr.DataArray) else result
        table = data.to_dataframe() if data.dims else data.expand_dims("all").to_dataframe()
        for name, field in data.items():
            if "flag_meanings" in field.attrs:
                table[name] = table[name].map(dict(enumerate(field.flag_meanings.split())))
        table = table.iloc[:, 0] if table.shape[1] == 1 else table
        return table if data.dims else table.iloc[0]
    if isinstance(result, pd.DataFrame) and "date" in result.columns.get_level_values(0):
        result = result.set_index([result.columns[0], result.columns[1]])
        return result.iloc[:, 0] if result.shape[1] == 1 else result
    if isinstance(result, pd.Series | pd.DataFrame) and result.index.equals(LONG.index):
        return result.set_axis(pd.MultiIndex.from_frame(LONG[["site", "date"]]))
    return result


def by_label(result, *more):
    """Each value that is there, by the set of all its labels."""
    table = as_table(result)
    if not isinstance(table, pd.Series | pd.DataFrame):
        return {frozenset(): table} if pd.notna(table) else {}
    columns = table.items() if table.ndim == 2 else [((), table)]

    def words(label):
        return map(str, label if isinstance(label, tuple) else [label])

    return {
        frozenset([*words(row), *words(column), *more]): value
        for column, values in columns
        for row, value in values.items()
        if pd.notna(value)
    }


def assert_same(found, expected, container):
    # Groups have no rows where the table has only NaN, and so no window or anomaly there.
    absent = {"empty", "one row"} if "groups" in container else set()
    past = set(map(str, DATES))
    expected = {k: v for k, v in expected.items() if k in found or not (k & absent and k & past)}
    found = {k: v for k, v in found.items() if k in expected or v != 0 or not k & past}
    assert found.keys() == expected.keys(), container
    for key, value in expected.items():
        close = pytest.approx(value, abs=1e-8) if isinstance(value, float) else value
        assert found[key] == close, (container, key)


@pytest.mark.parametrize(("cut", "name", "options"), [*calls({}, KNOWN)])
def test_values_labels_statuses_and_warnings(cut, name, options):
    result, causes = causes_of(lambda: getattr(CUTS[cut][1](WIDE.hurst), name)(**options))
    is_report = hasattr(result, "sentence")
    expected = result.sentence if is_report else by_label(result)
    assert expected
    for container, call in outcomes(IN_MEMORY | LAZY, cut, name, options):
        if cut == "windows" and "groups" in container:
            call = without_short_groups(container, name, options)
        found, warned = causes_of(call)
        if cut == "windows" and container == "groups":  # one is shorter than the window
            warned = [cause for cause in warned if cause != "too_short" or cause in causes]
        if is_report:
            assert found.sentence == expected, container
        else:
            assert_same(by_label(found), expected, container)
        # No worker can warn, so lazy data tells only of what the call itself shows.
        assert set(warned) <= set(causes) if container in LAZY else set(warned) == set(causes)
        assert "covariates" not in options or "fill_value" in warned, container
    if cut != "pool" and not is_report:
        alone, _ = causes_of(lambda: getattr(CUTS[cut][1](WIDE["gappy"].hurst), name)(**options))
        own = {k: v for k, v in expected.items() if "gappy" in k and "q_value" not in k}
        found = {k | {"gappy"}: v for k, v in by_label(alone).items() if "q_value" not in k}
        assert_same(found, own, "series")


def without_short_groups(container, name, options):
    """`step` counts from each group's own first row, so a short group has other windows."""
    table = LONG.assign(date=LONG.date.where(LONG.site != "one row", DATES[0]))
    table = dd.from_pandas(table, 3, sort=False) if "lazy" in container else table

    def call():
        result = as_table(getattr(CUTS["windows"][1](groups(table)), name)(**options))
        return result.drop("one row", level=0)

    return call


@pytest.mark.parametrize(("cut", "name", "options"), [*calls(*({k: v} for k, v in WRONG.items()))])
def test_a_wrong_option_raises_alike_at_the_call(cut, name, options):
    with pytest.raises((TypeError, ValueError)) as expected:
        getattr(CUTS[cut][1](WIDE.hurst), name)(**options)
    for container, call in outcomes(IN_MEMORY | LAZY, cut, name, options):
        with pytest.raises(expected.type) as raised:
            call()
        assert str(raised.value) == str(expected.value), container


@pytest.mark.parametrize(("cut", "name", "options"), [*calls({})])
def test_a_table_without_columns_gives_no_values(cut, name, options):
    result = getattr(CUTS[cut][1](WIDE[[]].hurst), name)(**options)
    assert cut == "pool" or hasattr(result, "sentence") or result.size == 0
