import numpy as np
import pandas as pd
import pytest

import hurst_accessor as ha
from hurst_accessor.operations import intervals
from hurst_accessor.operations.calibration import shipped, tables
from tests.helpers import assert_close
from tools.make_tables import FAMILIES, lengths_needed


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.slow
def test_each_family_is_what_simulation_gives(name):
    """If this fails after a change to an estimator or a model, run `make tables`."""
    estimator, model = FAMILIES[name]
    assert shipped.catalogue()[shipped.table_key(estimator, model)][1] == lengths_needed(estimator)
    for n in [125, *([1000, 32_000] if name in ("dfa-fgn", "local_whittle-white") else [])]:
        remade = tables.simulated_table(estimator, model, n)
        assert_close(shipped.shipped_table(estimator, model, n), remade, 1e-6)


def test_default_calls_simulate_nothing(monkeypatch):
    monkeypatch.delattr(tables, "_simulate")
    tables.table_at.cache_clear()
    intervals._confidence_belt.cache_clear()
    for n in (100, 1000, 10_957, 100_000):
        x = pd.Series(ha.fgn(n, 0.5, rng=1))
        assert np.isfinite([x.hurst.fit()["ci_low"], x.hurst.memory_test()["p_value"]]).all()
    with pytest.raises(NameError):
        x.hurst.fit(order=3)


def test_the_tables_are_small():
    assert 1e5 < sum(file.stat().st_size for file in shipped.FOLDER.rglob("*.npy")) < 2e6


def test_tables_are_found_whatever_the_classes_are_called():
    estimator, model = FAMILIES["dfa-fgn"]
    renamed = (type("Other", (type(one),), {})() for one in (estimator, model))
    assert shipped.shipped_table(*renamed, 1000) is not None
