"""Programs written against a release keep working, and the files that they saved keep opening."""

import collections
import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from hurst_accessor.models import regression
from hurst_accessor.models.noise import posterior
from hurst_accessor.operations.prediction.draws import Draws
from tests.helpers import quietly, tolerance
from tests.released.calls import calls, functions
from tests.released.record import FOLDER, SAVED, describe, saved_result, signature

CALLS, FUNCTIONS = calls(), functions()


def recorded(file):
    return [
        pytest.param(name, value, id=f"{path.parent.name} {name}")
        for path in sorted(FOLDER.glob(f"*/{file}"))
        for name, value in json.loads(path.read_text(encoding="utf-8")).items()
    ]


RESULTS = collections.defaultdict(dict)
for path in sorted(FOLDER.glob("*/results.json")):
    for name, value in json.loads(path.read_text(encoding="utf-8")).items():
        RESULTS[name][path.parent.name] = value

#: These releases had another model of the spectrum, and fewer fields.
BEFORE_THE_MODEL = ("7f291cd", "645fa7a", "e8db3e9")
TOLERANCE = 1e-9
#: What a release wrote that was wrong, and what stands for it now.
CORRECTED = {"K decade-1": "K (10 year)-1", "decade-1": "(10 year)-1", "sample-1": "1"}


def without_new_fields(result, new=("n_first", "n_second")):
    """A result may gain fields, after those that it had."""
    new = list(new)
    if isinstance(result, xr.Dataset):
        return result.drop_vars(new, errors="ignore")
    if isinstance(result, pd.Series) and new[0] in result.index:
        return result.drop(new)
    if hasattr(result, "map_partitions") and result.ndim == 1:
        return result.map_partitions(without_new_fields, new, meta=result._meta)
    columns = getattr(result, "columns", None)
    if isinstance(columns, pd.Index) and new[0] in columns.get_level_values(0):
        return result[[name for name in result.columns if np.ravel(name)[0] not in new]]
    return result


def assert_keeps(found, released, path="result"):
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in found, f"{path} has lost {key!r}"
            # The options of a slope on an axis without dates said "year".
            value = "sample" if (key, value, found[key]) == ("per", "year", "sample") else value
            assert_keeps(found[key], value, f"{path}[{key!r}]")
    elif isinstance(released, list):
        assert len(found) == len(released), f"{path}: {found} was {released}"
        for place, pair in enumerate(zip(found, released, strict=True)):
            assert_keeps(*pair, f"{path}[{place}]")
    elif isinstance(released, float):
        assert found == pytest.approx(released, rel=0, abs=TOLERANCE), path
    else:
        assert found == CORRECTED.get(released, released), path


def assert_keeps_each(result, releases, monkeypatch):
    """`releases` has a description for each commit."""
    for commit in releases.keys() - BEFORE_THE_MODEL:
        assert_keeps(describe(without_new_fields(result(), ["weighted"])), releases[commit])
    if earlier := [releases[commit] for commit in BEFORE_THE_MODEL if commit in releases]:
        assert_keeps_but_for_the_model(
            lambda: describe(without_new_fields(result())), earlier, monkeypatch
        )


def merged(released, found, moved):
    """What was released, but for the numbers that differ between the other two."""
    if isinstance(released, list) and len(released) == len(found) == len(moved):
        return list(map(merged, released, found, moved))
    return found if isinstance(released, float) and found != moved else released


def assert_keeps_but_for_the_draws(result, releases, monkeypatch):
    """The draws of be44331 went by rows, and gave all series one error of the mean. So the numbers
    that move with the draws may differ from its own. Labels, gaps, types and attributes may not.
    """
    found, key = describe(result()), Draws._key
    with monkeypatch.context() as patch:
        patch.setattr(Draws, "_key", lambda self, purpose: key(self, purpose) ^ 1)
        moved = describe(result())
    assert_keeps(found, merged(releases["be44331"], found, moved))
    assert_keeps_each(result, {k: v for k, v in releases.items() if k != "be44331"}, monkeypatch)


def assert_keeps_but_for_the_model(described, releases, monkeypatch):
    """0.3.0 corrected the model of the spectrum. What moves with its prior may differ; no more."""
    found = described()
    try:
        for released in releases:
            assert_keeps(found, released)
    except AssertionError:
        monkeypatch.setattr(posterior, "_PRIOR", posterior._PRIOR * (1 + posterior.GRID))
        moved = described()
        for released in releases:
            assert_keeps(found, merged(released, found, moved))


@pytest.mark.parametrize(("name", "released"), recorded("signatures.json"))
def test_signatures_only_grow(name, released):
    now = signature(FUNCTIONS[name])
    # What was required may gain a default.
    required = {entry[0]: entry for entry in released if "_empty" in entry[2]}
    now = [[*entry[:2], required.get(entry[0], entry)[2]] for entry in now]
    positional = [entry for entry in released if entry[1].startswith("POSITIONAL")]
    assert now[: len(positional)] == positional
    assert [entry for entry in released if entry not in now] == []
    for added in (entry for entry in now if entry not in released):
        assert added[1].startswith("VAR") or "_empty" not in added[2], f"{added[0]} is required"


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[pytest.mark.slow] * k.startswith("lazy long")) for k in CALLS]
)
def test_results_keep_their_values_labels_and_types(name, monkeypatch):
    assert RESULTS[name]
    if name == "ha.mle":  # its search has other nodes now, and a minimiser is good to this
        monkeypatch.setitem(globals(), "TOLERANCE", tolerance("mle"))
    # These regress a square on its root, whose shared volatility 0.3.0 did not allow for.
    if name.endswith("long groups: regress"):
        monkeypatch.setattr(regression, "volatility_of_sums", lambda *given: 1.0)
    draws = name.endswith((": futures", ": records", "ha.simulate"))
    check = assert_keeps_but_for_the_draws if draws else assert_keeps_each
    with quietly():
        check(CALLS[name], RESULTS[name], monkeypatch)


def test_no_recorded_call_is_dropped():
    assert RESULTS.keys() == CALLS.keys()


@pytest.mark.parametrize("kind", SAVED)
def test_saved_results_mean_what_new_ones_do(kind, tmp_path, monkeypatch):
    def reopened():
        with quietly():
            saved_result(kind).to_netcdf(tmp_path / "new.nc")
        return xr.load_dataset(tmp_path / "new.nc")

    files = FOLDER.glob(f"*/{kind.replace(' ', '_')}.nc")
    saved = {path.parent.name: describe(xr.load_dataset(path)) for path in files}
    assert saved
    check = assert_keeps_but_for_the_draws if kind == "futures" else assert_keeps_each
    check(reopened, saved, monkeypatch)
